"""Each plugin in an environment that holds only what it declares. `make test-install` runs this.

The distributions are linked in from this environment, since installing torch anew for each would take long.
"""

import sys
import sysconfig
from pathlib import Path

import pytest
from environments import PLUGINS, link, study_using
from packaging.requirements import Requirement
from processes import run

IMPORT_ALL = """
import importlib, pkgutil, sys
package = importlib.import_module(sys.argv[1])
for module in pkgutil.walk_packages(package.__path__, sys.argv[1] + "."):
    importlib.import_module(module.name)
"""
NETWORK = """
import sys, pypsa
network = pypsa.Network(snapshots=range(2))
network.add("Bus", "b")
network.add("Load", "town", bus="b", p_set=1)
network.add("Generator", "plant", bus="b", p_nom=2, marginal_cost=3)
network.export_to_netcdf(sys.argv[1])
"""


@pytest.mark.parametrize("name", PLUGINS)
def test_a_plugin_needs_only_what_it_declares(name, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    python, packages = tmp_path / "bin/python", Path(sysconfig.get_path("purelib", vars={"base": tmp_path}))
    link(Requirement(f"hubplan_{name}"), packages, set())
    run(python, "-c", IMPORT_ALL, f"hubplan_{name}")
    assert (packages / "torch").exists() == (name in ("ambo", "bgan", "bo_aggregation"))

    link(Requirement("hubplan-standard"), packages, set())  # a study needs equipment
    study, workers = study_using(name, tmp_path / "study"), 2 if name == "workers" else 1
    run(python, "-m", "hubplan", "run", study, "--out", tmp_path / "out", "--workers", workers)
    assert (tmp_path / "out/result.json").exists()
    assert (tmp_path / "out/result.xlsx").exists() == (name != "report")  # whose study names only its own
    assert (tmp_path / "out/report.html").exists() == (name == "report")
    if name == "pypsa":
        run(python, "-c", NETWORK, tmp_path / "network.nc")
        run(python, "-m", "hubplan", "import", tmp_path / "network.nc", tmp_path / "imported")
        assert "no faults" in run(python, "-m", "hubplan", "check", tmp_path / "imported/study.yaml")
