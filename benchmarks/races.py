"""Write the studies on measured data that the methods' pages race on. `hubplan compare` does all the rest.

python benchmarks/races.py FOLDER
"""

import shutil
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from common import ROOT, measured
from measured_systems import BEDFORD_FILE, NEW_ENGLAND_FILE, new_england
from ruamel.yaml import YAML

import hubplan

GERMANY = "flensburg-heat-power/heat_power_de_2017_2019.csv.gz"
Keys = dict[str, Any]


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(measured(name), index_col=0, parse_dates=True)


def _example(name: str, folder: Path) -> Keys:
    """Its keys. Its files are written too, the pipelines among them."""
    return YAML(typ="safe").load(hubplan.write_example(name, folder / name))


def heating_season() -> pd.DataFrame:
    """For `cold-region`: Flensburg's heat and Germany's power from November 2017 to April 2018."""
    data = _read(GERMANY)
    shares = (data / data.max()).loc["2017-11":"2018-04"]
    series = {"heat_load": 560 * shares.heat_flensburg_mw, "power_load": 600 * shares.load_de_mw}
    return pd.DataFrame(series | {"wind": shares.wind_onshore_de_mw, "sun": shares.solar_de_mw})


def _on_its_typical_days(keys: Keys, series: pd.DataFrame) -> tuple[Keys, pd.DataFrame]:
    """The study with the reducer's days as its full data, on which a search meets no error."""
    days = hubplan.open_problem(keys | {"data": [series]}).periods.periods
    weights = {f"day {at}": float(day.weight) for at, day in enumerate(days)}
    frames = [day.series.assign(day=name) for name, day in zip(weights, days, strict=True)]
    changes = {"reducer": None, "repeats_per_year": None, "typical_days": {"by": "day", "days": weights}}
    return keys | changes, pd.concat(frames)


def _write(folder: Path, name: str, keys: Keys, series: pd.DataFrame | str, step_hours: float) -> None:
    if isinstance(series, pd.DataFrame):
        series.to_csv(folder / f"{name}.csv")
        series = f"{name}.csv"
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False
    data = [{"file": series, "step_hours": step_hours}]
    yaml.dump(keys | {"name": name, "data": data, "baseline": False}, folder / f"{name}.yaml")


def write_all(folder: Path) -> None:
    shutil.copytree(ROOT / "benchmarks" / "pipelines", folder / "pipelines", dirs_exist_ok=True)
    cold_region = _example("cold-region", folder)
    _write(folder, "flensburg-season", cold_region, heating_season(), 4)
    _write(folder, "flensburg-days", *_on_its_typical_days(cold_region, heating_season()), 1)

    week = _read(GERMANY).loc["2018-01-01":"2018-01-07"]
    series = pd.DataFrame({"heat_load": 0.35 * week.heat_flensburg_mw, "power_price": week.power_price_de_eur_mwh})
    _write(folder, "flensburg-week", _example("district-heating", folder), series.resample("4h").mean(), 4)

    _example("power-gas", folder)
    years = {"train": [2001, 2002, 2003], "validation": [2006, 2007, 2008], "test": [2016, 2017, 2018]}
    tuner = {"type": "bo_aggregation", "evaluations": 24, "initial": 8}
    tuner["ranges"] = {"periods": [5, 30], "extreme_periods": [0, 4], "scarce_periods": [0, 15]}
    keys = new_england() | {"scenarios": {"by": "weather_year", **years}, "optimizer": tuner}
    _write(folder, "new-england", keys, str(measured(NEW_ENGLAND_FILE)), 6)

    _example("cchp-park", folder)
    village = YAML(typ="safe").load(ROOT / "benchmarks" / "studies" / "bedford.yaml")
    _write(folder, "bedford", village, str(measured(BEDFORD_FILE)), 3)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
