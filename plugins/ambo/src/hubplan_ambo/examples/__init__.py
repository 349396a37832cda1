"""The example `cold-region`, with the paper's five sets of equipment."""

import re
from importlib.resources import files

from hubplan_standard import as_csv, synthetic_series

_SOURCES = ("electric_boiler", "tank", "heat_pump", "storage_heater")
_CASES = {2: ("electric_boiler", "tank"), 3: ("heat_pump", "storage_heater"), 4: ("electric_boiler",), 5: ("tank",)}


def cold_region() -> dict[str, str]:
    series = synthetic_series("2024-11-01", days=181, seed=2, mean_temperature=4, swing=21, latitude=46)
    columns = {"heat_load": 620 * series.heat, "power_load": 640 * series.power, "wind": series.wind, "sun": series.sun}
    study = files(__name__).joinpath("cold-region.yaml").read_text("utf-8")
    written = {"study.yaml": study, "synthetic.csv": as_csv(columns)}
    written["pipelines.yaml"] = files(__name__).joinpath("pipelines.yaml").read_text("utf-8")
    for number, kept in _CASES.items():
        left_out = "|".join(name for name in _SOURCES if name not in kept)
        case = re.sub(rf"(?m)^  ({left_out}):\n(    .*\n)+", "", study)
        written[f"case-{number}.yaml"] = case.replace("all four heat sources", " and ".join(kept).replace("_", " "))
    return written
