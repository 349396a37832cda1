"""The example `campus`."""

from importlib.resources import files

from hubplan_standard import as_csv, synthetic_series


def campus() -> dict[str, str]:
    series = synthetic_series("2025-01-01", days=365, seed=7)
    columns = {
        "power_load": 3800 * series.power,
        "heat_load": 5200 * series.heat,
        "spot_price": series.price / 1000,
        "temperature": series.temperature,
        "irradiance": series.irradiance,
    }
    return {"study.yaml": files(__name__).joinpath("campus.yaml").read_text("utf-8"), "synthetic.csv": as_csv(columns)}
