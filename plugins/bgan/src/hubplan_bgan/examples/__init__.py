"""The example `cchp-park`."""

from importlib.resources import files

from hubplan_standard import as_csv, synthetic_series


def cchp_park() -> dict[str, str]:
    series = (
        synthetic_series("2021-01-01", days=1826, seed=7, mean_temperature=16, swing=12, latitude=30)
        .resample("3h")
        .mean()
    )
    columns = {"temperature": series.temperature, "irradiance": series.irradiance, "works": 14 * series.power}
    return {
        "study.yaml": files(__name__).joinpath("cchp-park.yaml").read_text("utf-8"),
        "pipelines.yaml": files(__name__).joinpath("pipelines.yaml").read_text("utf-8"),
        "synthetic.csv": as_csv(columns),
    }
