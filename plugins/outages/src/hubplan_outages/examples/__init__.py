"""The example `hospital`."""

from importlib.resources import files

from hubplan_standard import as_csv, synthetic_series


def hospital() -> dict[str, str]:
    series = synthetic_series("2025-01-01", days=365, seed=11, mean_temperature=12, latitude=45)
    columns = {
        "power_load": 1500 * series.power,
        "heat_load": 1800 * series.heat,
        "spot_price": series.price / 1000,
        "sun": series.sun,
    }
    return {
        "study.yaml": files(__name__).joinpath("hospital.yaml").read_text("utf-8"),
        "synthetic.csv": as_csv(columns),
    }
