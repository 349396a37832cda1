"""For the tests of installing: the lowest declared versions, borrowed libraries, and a study for each plugin."""

import tomllib
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from systems import frame, write

ROOT = Path(__file__).parents[2]
PLUGINS = {file.parent.name: file.parent for file in sorted(ROOT.glob("plugins*/*/pyproject.toml"))}
FRONT = {"objectives": ["cost", "co2"]}
# What makes a study use each plugin.
USES = {
    "ambo": FRONT | {"optimizer": {"type": "ambo", "evaluations": 8, "initial": 6}},
    "benders": {"optimizer": "benders"},
    "bgan": {"scenario_generator": {"type": "bgan", "count": 1, "steps": 4}},
    "bo_aggregation": {
        "scenarios": {"by": "year", "validation": [2024]},
        "optimizer": {"type": "bo_aggregation", "evaluations": 3, "initial": 2},
    },
    "chance": {"formulations": [{"type": "chance", "buses": ["power"], "beta": 0.9}]},
    "dtw": {"reducer": {"type": "dtw_kmeans", "periods": 3}},
    "e2b": FRONT | {"optimizer": "e2b"},
    "evolutionary": FRONT | {"optimizer": {"type": "nsga2", "evaluations": 20}},
    "hydro_contract": {
        "components": {
            "weir": {"type": "run_of_river", "bus": "power", "flow": "load", "capacity": 1},
            "deal": {"type": "supply_contract", "bus": "power", "power": 1, "price": 0.5},
        }
    },
    "load_shift": {"components": {"works": {"type": "load_shift", "bus": "power", "profile": "load", "hours": 6}}},
    "mga": {"optimizer": "mga"},
    "outages": {"formulations": [{"type": "outages", "events": {"trip": {"out": ["plant"], "hours": 12}}}]},
    "report": {"reporters": ["html"]},
    "seagull": {"optimizer": {"type": "seagull", "evaluations": 20}},
    "seasonal_cap": {
        "formulations": [{"type": "seasonal_cap", "bus": "power", "components": ["grid"], "months": [1], "max": 9e3}]
    },
    "business": {"reporters": ["xlsx"]},
    "commands": {},
    "compare": {},
    "pypsa": {},
    "readers": {},
    "solvers": {},
    "standard": {},
    "workers": {},
    "thermal": {
        "components": {"pump": {"type": "heat_pump", "input": "power", "bus": "heat", "cop": 3, "capacity": 1}}
    },
}


def study_using(name, folder):
    parts = {
        "town": {"type": "demand", "bus": "power", "profile": "load"},
        "grid": {"type": "market", "bus": "power", "buy_price": 1, "buy_limit": 9, "emissions": 1},
        "plant": {"type": "generator", "bus": "power", "capacity": {"max": 2, "fixed_cost": 5000}},
    }
    keys = USES[name] | {"buses": ["power", "heat"], "components": parts | USES[name].get("components", {})}
    series = frame(6, "2022-01-01", load=np.random.default_rng(0).uniform(0, 2, 4 * 1096))
    return write(folder, {"scenarios": {"by": "year"}, "reducer": {"type": "kmedoids", "periods": 3}} | keys, series)


def link(requirement, into, seen):
    """Link a distribution, and all that it requires."""
    for extra in ("", *requirement.extras):
        if (key := (canonicalize_name(requirement.name), extra)) not in seen:
            seen.add(key)
            found = distribution(requirement.name)
            for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (into / top).exists():
                    (into / top).symlink_to(found.locate_file(top))
            for needed in map(Requirement, found.requires or ()):
                if not needed.marker or needed.marker.evaluate({"extra": extra}):
                    link(needed, into, seen)


def floors():
    """The lowest declared version of each library. Where two members name a library, the higher floor holds."""
    lowest = {}
    for file in (ROOT / "core/pyproject.toml", *ROOT.glob("plugins*/*/pyproject.toml")):
        project = tomllib.loads(file.read_text("utf-8"))["project"]
        extras = [need for needs in project.get("optional-dependencies", {}).values() for need in needs]
        for need in map(Requirement, (*project["dependencies"], *extras)):
            versions = [Version(bound.version) for bound in need.specifier if bound.operator == ">="]
            if versions and not need.name.startswith("hubplan"):
                lowest.setdefault(canonicalize_name(need.name), []).extend(versions)
    return {name: max(versions) for name, versions in lowest.items()}
