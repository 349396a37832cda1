"""Write the studies that the methods' pages race on. `hubplan compare` does all the rest.

python benchmarks/races.py FOLDER
"""

import copy
import json
import shutil
import sys
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import ROOT, measured
from measured_systems import BEDFORD_FILE, GERMANY_FILE, NEW_ENGLAND_FILE, new_england
from power_and_gas import power_and_gas
from ruamel.yaml import YAML

import hubplan

PROVINCE_SCALE = 26
Keys = dict[str, Any]


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(measured(name), index_col=0, parse_dates=True)


def _example(name: str, folder: Path) -> Keys:
    """Its keys. Its files are written too, the pipelines among them."""
    return YAML(typ="safe").load(hubplan.write_example(name, folder / name))


def heating_season(scale: float = 1) -> pd.DataFrame:
    """For `cold-region`: Flensburg's heat and Germany's power from November 2017 to April 2018."""
    data = _read(GERMANY_FILE)
    shares = (data / data.max()).loc["2017-11":"2018-04"]
    series = {"heat_load": 560 * scale * shares.heat_flensburg_mw, "power_load": 600 * scale * shares.load_de_mw}
    return pd.DataFrame(series | {"wind": shares.wind_onshore_de_mw, "sun": shares.solar_de_mw})


def _on_its_typical_days(keys: Keys, series: pd.DataFrame) -> tuple[Keys, pd.DataFrame]:
    """The study with the reducer's days as its full data, on which a search meets no error."""
    days = hubplan.open_problem(keys | {"data": [series]}).periods.periods
    weights = {f"day {at}": float(day.weight) for at, day in enumerate(days)}
    frames = [day.series.assign(day=name) for name, day in zip(weights, days, strict=True)]
    changes = {"reducer": None, "repeats_per_year": None, "typical_days": {"by": "day", "days": weights}}
    return keys | changes, pd.concat(frames)


def _province(keys: Keys) -> tuple[Keys, pd.DataFrame]:
    """The cold region with 53 CHPs and 32 other units, each with its own size and costs. All else grows to match."""
    parts, rng = copy.deepcopy(keys["components"]), np.random.default_rng(0)
    *chps, condensing = (parts.pop(name) for name in ("chp_1", "chp_2", "condensing"))
    for name, part in parts.items():
        if isinstance(part.get("capacity"), dict):
            part["capacity"]["max"] *= PROVINCE_SCALE
        elif name in ("wind", "pv", "network"):
            part["inertia" if name == "network" else "capacity"] *= PROVINCE_SCALE
    for at, unit in enumerate([*islice(cycle(chps), 53), *[condensing] * 32]):
        varied = [key for key in unit if key == "capacity" or key.endswith("_cost")]
        parts[f"unit {at}"] = unit | {key: unit[key] * rng.uniform(0.75, 1.25) for key in varied}
    return _on_its_typical_days(keys | {"components": parts}, heating_season(PROVINCE_SCALE))


def _write(folder: Path, name: str, keys: Keys, *tables: pd.DataFrame | str, **reading: float) -> None:
    """A table is a DataFrame, or the path of a file."""
    data = []
    for at, table in enumerate(tables):
        file = table if isinstance(table, str) else f"{name}-{at}.csv"
        if isinstance(table, pd.DataFrame):
            table.to_csv(folder / file)
        data.append({"file": file, **reading})
    study = keys | {"name": name, "data": data, "baseline": False}
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False
    yaml.dump(json.loads(json.dumps(study, default=float)), folder / f"{name}.yaml")  # without NumPy's numbers


def write_all(folder: Path) -> None:
    shutil.copytree(ROOT / "benchmarks" / "pipelines", folder / "pipelines", dirs_exist_ok=True)
    cold_region = _example("cold-region", folder)
    _write(folder, "flensburg-season", cold_region, heating_season(), step_hours=4)
    _write(folder, "flensburg-days", *_on_its_typical_days(cold_region, heating_season()), step_hours=1)
    _write(folder, "province", *_province(cold_region), step_hours=1)

    week = _read(GERMANY_FILE).loc["2018-01-01":"2018-01-07"]
    series = pd.DataFrame({"heat_load": 0.35 * week.heat_flensburg_mw, "power_price": week.power_price_de_eur_mwh})
    _write(folder, "flensburg-week", _example("district-heating", folder), series.resample("4h").mean(), step_hours=4)

    _example("power-gas", folder)
    years = {"train": [2001, 2002, 2003], "validation": [2006, 2007, 2008], "test": [2016, 2017, 2018]}
    tuner = {"type": "bo_aggregation", "evaluations": 24, "initial": 8}
    tuner["ranges"] = {"periods": [5, 30], "extreme_periods": [0, 4], "scarce_periods": [0, 15]}
    keys = new_england() | {"scenarios": {"by": "weather_year", **years}, "optimizer": tuner}
    _write(folder, "new-england", keys, str(measured(NEW_ENGLAND_FILE)), step_hours=6)
    networks = power_and_gas()
    _write(folder, "power-and-gas", networks, *networks["data"])

    _example("cchp-park", folder)
    village = YAML(typ="safe").load(ROOT / "benchmarks" / "studies" / "bedford.yaml")
    _write(folder, "bedford", village, str(measured(BEDFORD_FILE)), step_hours=3)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
