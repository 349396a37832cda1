"""The example `district-heating`."""

from importlib.resources import files

from hubplan_standard import as_csv, synthetic_series


def district_heating() -> dict[str, str]:
    series = synthetic_series("2025-04-01", days=30, seed=4).resample("4h").mean()
    columns = {"heat_load": 130 * series.heat, "power_price": series.price}
    return {
        "study.yaml": files(__name__).joinpath("district-heating.yaml").read_text("utf-8"),
        "pipelines.yaml": files(__name__).joinpath("pipelines.yaml").read_text("utf-8"),
        "synthetic.csv": as_csv(columns),
    }
