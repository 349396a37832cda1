"""Each plugin in an environment that holds only what it declares. `make test-install` runs this.

The distributions are linked in from this environment, since installing torch anew for each would take long.
"""

import sys
import sysconfig
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from processes import run
from systems import frame, write

ROOT = Path(__file__).parents[2]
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
    "load_shift": {"components": {"works": {"type": "load_shift", "bus": "power", "profile": "load", "hours": 6}}},
    "mga": {"optimizer": "mga"},
    "report": {"reporters": ["html"]},
    "seagull": {"optimizer": {"type": "seagull", "evaluations": 20}},
    "seasonal_cap": {
        "formulations": [{"type": "seasonal_cap", "bus": "power", "components": ["grid"], "months": [1], "max": 9e3}]
    },
    "commands": {},
    "readers": {},
    "solvers": {},
    "standard": {},
    "thermal": {
        "components": {"pump": {"type": "heat_pump", "input": "power", "bus": "heat", "cop": 3, "capacity": 1}}
    },
}
IMPORT_ALL = """
import importlib, pkgutil, sys
package = importlib.import_module(sys.argv[1])
for module in pkgutil.walk_packages(package.__path__, sys.argv[1] + "."):
    importlib.import_module(module.name)
"""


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


@pytest.mark.parametrize("name", sorted(folder.parent.name for folder in ROOT.glob("plugins*/*/pyproject.toml")))
def test_a_plugin_needs_only_what_it_declares(name, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    python, packages = tmp_path / "bin/python", Path(sysconfig.get_path("purelib", vars={"base": tmp_path}))
    link(Requirement(f"hubplan_{name}"), packages, set())
    run(python, "-c", IMPORT_ALL, f"hubplan_{name}")
    assert (packages / "torch").exists() == (name in ("ambo", "bgan", "bo_aggregation"))

    link(Requirement("hubplan-standard"), packages, set())  # a study needs equipment
    parts = {
        "town": {"type": "demand", "bus": "power", "profile": "load"},
        "grid": {"type": "market", "bus": "power", "buy_price": 1, "buy_limit": 9, "emissions": 1},
        "plant": {"type": "generator", "bus": "power", "capacity": {"max": 2, "fixed_cost": 5000}},
    }
    keys = USES[name] | {"buses": ["power", "heat"], "components": parts | USES[name].get("components", {})}
    series = frame(6, "2022-01-01", load=np.random.default_rng(0).uniform(0, 2, 4 * 1096))
    keys = {"scenarios": {"by": "year"}, "reducer": {"type": "kmedoids", "periods": 3}} | keys
    run(python, "-m", "hubplan", "run", write(tmp_path / "study", keys, series), "--out", tmp_path / "out")
    assert (tmp_path / "out/result.json").exists()
    assert (tmp_path / "out/report.html").exists() == (name == "report")
