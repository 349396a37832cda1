"""Installing as users do, into a clean environment outside the checkout. `make test-install` runs this.

Every library there has the lowest version that a member declares, since all other tests have the newest.
"""

import json
import sys
import sysconfig
from pathlib import Path

import pytest
from environments import ROOT, floors, link
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from processes import run

from hubplan.plugins.hooks import KINDS

DEFAULT = ("standard", "business", "commands", "compare", "readers", "solvers", "workers")
CASE = ROOT / "tests/cases/weight-is-not-duration/study.yaml"


def install(environment, *words):
    run(environment / "pip", "install", "--no-compile", "-c", environment.parent / "floors.txt", *words)


def installed(environment):
    listed = json.loads(run(environment / "pip", "list", "--format", "json"))
    return {canonicalize_name(own["name"]): Version(own["version"]) for own in listed}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """One with the default install, from a git URL."""
    folder = tmp_path_factory.mktemp("clean")
    run(sys.executable, "-m", "venv", folder)
    (folder / "floors.txt").write_text("".join(f"{name}=={own}\n" for name, own in floors().items()), "utf-8")
    install(folder / "bin", f"git+file://localhost{ROOT}", "pytest", "hatchling")
    return folder / "bin"


def test_the_default_install_runs_and_has_no_torch(environment, tmp_path):
    assert "4,650" in run(environment / "hubplan", "run", CASE, "--out", tmp_path)
    assert "torch" not in run(environment / "pip", "list")


def test_wheels_install_and_a_plugin_can_be_removed(environment, tmp_path):
    for member in (".", "core", *(f"plugins/{name}" for name in (*DEFAULT, "e2b", "benders"))):
        run(
            sys.executable,
            "-m",
            "build",
            "--wheel",
            "--no-isolation",
            "-o",
            tmp_path,
            ROOT / member,
            HUBPLAN_RELEASE="1",
        )
    run(environment / "pip", "uninstall", "-y", "hubplan", "hubplan-core", *(f"hubplan-{name}" for name in DEFAULT))
    run(environment / "pip", "install", "--no-index", "--find-links", tmp_path, "hubplan[e2b,benders]")
    run(environment / "pip", "uninstall", "-y", "hubplan-e2b")
    assert "4,650" in run(environment / "hubplan", "run", CASE, "--out", tmp_path / "out", "--set", "optimizer=benders")


def test_the_lowest_declared_versions_work(environment):
    """torch takes too long to install, so it is borrowed. The floors of botorch and PyPSA are their newest releases."""
    plugins = [ROOT / "plugins" / name for name in ("chance", "dtw", "evolutionary", "report", "thermal")]
    install(environment, "--no-build-isolation", *plugins, "distributed", "hypothesis", "openpyxl", "pyarrow")
    install(environment, "--no-build-isolation", "--no-deps", ROOT / "plugins/bgan")
    packages, versions = Path(sysconfig.get_path("purelib", vars={"base": environment.parent})), installed(environment)
    assert {name for name, own in floors().items() if versions.get(name) != own} == {"torch", "botorch", "pypsa"}
    link(Requirement("torch"), packages, {(name, "") for name in versions})
    tests = ("tests/install/lowest.py", "plugins/readers/tests/test_data_files.py")
    run(environment / "pytest", "-q", "-p", "no:cacheprovider", *tests, cwd=ROOT)


def test_a_new_plugin_of_each_kind_installs_passes_its_tests_and_runs_in_a_study(environment, tmp_path):
    for kind in KINDS:
        run(environment / "hubplan", "new-plugin", f"my_{kind}", "--kind", kind, cwd=tmp_path)
    run(environment / "pip", "install", "--no-build-isolation", "--no-deps", *tmp_path.iterdir())
    assert " passed" in run(environment / "pytest", "-q", cwd=tmp_path)
    keys = [
        "buses=[power, heat]",
        "components.pump={type: my_equipment, input: power, bus: heat, capacity: {max: 5, capex: 1, lifetime: 1}}",
        "components.store.capacity.max=5",
        "reducer={type: my_reducer, period_hours: 2}",
        "formulations=[my_formulation]",
        "scenario_generator=my_scenario_generator",
        "optimizer=my_optimizer",
        "solver.name=my_solver",
    ]
    run(
        environment / "hubplan",
        "run",
        CASE,
        "--out",
        tmp_path / "out",
        *(word for key in keys for word in ("--set", key)),
    )
    assert "pump" in (tmp_path / "out/my_reporter.txt").read_text("utf-8")
    assert "1 results" in run(environment / "hubplan", "my-command", tmp_path)
