"""The example `power-gas`."""

from importlib.resources import files

import pandas as pd

from hubplan_standard import synthetic_series


def power_gas() -> dict[str, str]:
    hourly, daily = [], []
    for year in range(1, 7):
        series = synthetic_series("2050-01-01", days=364, seed=year, mean_temperature=9, swing=13, latitude=43)
        load = series.power + 0.5 * series.heat
        columns = {"load_coast": 2600 * load, "load_inland": 1100 * load, "solar": series.sun, "wind": series.wind}
        hourly.append(pd.DataFrame(columns).resample("3h").mean().assign(weather_year=year))
        daily.append((4200 * series.heat).resample("D").mean().to_frame("gas_load").assign(weather_year=year))
    stored = ("plants.csv", "study.yaml", "pipelines.yaml")
    written = {name: files(__name__).joinpath(name).read_text("utf-8") for name in stored}
    tables = {"synthetic-power.csv": hourly, "synthetic-gas.csv": daily}
    return written | {name: pd.concat(years).round(3).to_csv(lineterminator="\n") for name, years in tables.items()}
