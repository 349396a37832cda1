"""The example `staged-park`."""

from importlib.resources import files

import pandas as pd

from hubplan_standard import synthetic_series


def staged_park() -> dict[str, str]:
    series = synthetic_series("2025-01-01", days=365, seed=5, mean_temperature=12, swing=15, latitude=39)
    seasons = {"winter": (1, 2, 11, 12), "transition": (3, 4, 5, 10), "summer": (6, 7, 8, 9)}
    days = []
    for season, months in seasons.items():
        of_season = series[series.index.month.isin(months)]
        day = of_season.groupby(of_season.index.hour).mean()
        columns = {"season": season, "hour": day.index, "power_load": 3000 * day.power, "heat_load": 3200 * day.heat}
        days.append(pd.DataFrame(columns | {"irradiance": day.irradiance, "temperature": day.temperature}))
    return {
        "study.yaml": files(__name__).joinpath("staged-park.yaml").read_text("utf-8"),
        "pipelines.yaml": files(__name__).joinpath("pipelines.yaml").read_text("utf-8"),
        "synthetic.csv": pd.concat(days).round(1).to_csv(index=False, lineterminator="\n"),
    }
