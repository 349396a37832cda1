"""The example `harbour`."""

from importlib.resources import files

from hubplan_standard.synthetic import as_csv, synthetic_series


def harbour() -> dict[str, str]:
    series = synthetic_series("2025-01-01", days=365, seed=1)
    columns = {
        "heat_load": 60 * series.heat,
        "power_load": 25 * series.power,
        "wind": series.wind,
        "price": series.price,
    }
    return {"study.yaml": files(__name__).joinpath("harbour.yaml").read_text("utf-8"), "synthetic.csv": as_csv(columns)}
