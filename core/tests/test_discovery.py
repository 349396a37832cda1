"""Plugins that are broken, clash, or were made for another core."""

import sys

import pytest
from systems import cost, faults, hubplan_command, study

import hubplan
from hubplan.engine.solving import engines
from hubplan.plugins import discovery, hooks

HOOKS, PUBLIC_NAMES = 28, 89
PARTS = "town: {type: demand, bus: b, profile: 1}\ngrid: {type: market, bus: b, buy_price: 1}"
SOUND = """
import attrs, hubplan
@attrs.frozen
class Plugin:
    @hubplan.hookimpl
    def optimize(self, problem):
        return hubplan.Answer([problem.minimise(hubplan.Goal())])
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def clear():
        for cached in (discovery._entries, discovery.installed, discovery._load_installed, discovery._entry_of):
            cached.cache_clear()
        sys.modules.pop("outsider", None)

    def install(name, source, core=">=0.1", kind="optimizer"):
        (info := tmp_path / "outsider-1.dist-info").mkdir()
        (info / "METADATA").write_text(
            f"Metadata-Version: 2.1\nName: outsider\nVersion: 1\nRequires-Dist: hubplan-core{core}\n"
        )
        (info / "entry_points.txt").write_text(f"[hubplan.{kind}]\n{name} = outsider:Plugin\n")
        (tmp_path / "outsider.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        clear()

    yield install
    clear()


@pytest.mark.parametrize(
    ("source", "core", "message"),
    [
        ("import nothing_of_the_kind", ">=0.1", "comes from outsider, which is broken (ModuleNotFoundError"),
        (SOUND.replace("self, problem", "self, problem, future"), ">=0.1", "future"),
        (SOUND.replace("optimize", "optimise"), ">=0.1", "unknown hook"),
        (SOUND.replace("@hubplan.hookimpl", ""), ">=0.1", "Put @hubplan.hookimpl above it"),
        (SOUND, ">=7", "was made for hubplan-core>=7, but this is 0."),
    ],
    ids=["import", "argument", "hook", "unmarked", "version"],
)
def test_a_bad_plugin_stops_only_the_studies_that_name_it(install, source, core, message):
    install("mine", source, core)
    assert message in faults(PARTS, optimizer="mine")
    assert cost(PARTS) == 2
    assert "mine" in hubplan_command("plugins")[1]


def test_a_clash_is_resolved_by_the_distribution(install):
    install("exact", SOUND)
    assert "Write hubplan-standard:exact or outsider:exact" in faults(PARTS, optimizer="exact")
    assert cost(PARTS, optimizer="outsider:exact") == cost(PARTS, optimizer="hubplan-standard:exact") == 2


def test_a_broken_reporter_costs_no_result(install, tmp_path):
    install("mine", "1 / 0", kind="reporter")
    result = hubplan.run(study(PARTS), tmp_path / "out")
    assert "the reporter mine failed" in result.warnings[-1]
    assert hubplan.Result.load(tmp_path / "out").status == "optimal"


@pytest.mark.parametrize("kind", ["extension", "solver_method"])
def test_a_default_plugin_that_fails_to_load_is_named_with_its_error(install, kind):
    install("mine", "1 / 0", kind=kind)
    (warning,) = hubplan.run(study(PARTS)).warnings
    assert "mine is left out of this run" in warning and "ZeroDivisionError" in warning


def test_a_reporter_can_warn_of_a_study_and_refuse_one(install):
    source = """
import attrs, hubplan
@attrs.frozen
class Plugin:
    @hubplan.hookimpl
    def report(self): ...
    @hubplan.hookimpl
    def warn(self):
        return [hubplan.Fault("is printed in black")]
    @hubplan.hookimpl(specname="check")
    def needs_a_name(self, study):
        return [] if study.name else [hubplan.Fault("is needed for the title", ("name",))]
"""
    install("mine", source, kind="reporter")
    assert "name is needed for the title" in faults(PARTS, reporters=["mine"])
    assert hubplan.check(study(PARTS, name="A town")) == ["is printed in black"]


@pytest.mark.parametrize(
    ("name", "mark", "rank", "place"), [("zzz", "", 0, 1), ("aaa", "", 25, 4), ("aaa", "trylast=True", 99, 6)]
)
def test_solver_methods_stand_where_they_say_whatever_their_names(install, name, mark, rank, place):
    source = f"""
import attrs, hubplan
@attrs.frozen
class Plugin:
    rank = {rank}
    @hubplan.hookimpl({mark})
    def load(self): ...
"""
    install(name, source, kind="solver_method")
    expected = ["Decomposition", "Windows", "Rounding", "Subproblems", "TrustRegion", "Watchdog"]
    expected.insert(place, "Plugin")
    assert [type(method).__name__ for method in engines._methods(hubplan.SolverSettings())] == expected


def test_the_contract_grows_only_by_a_decision():
    """Each hook and public name must be kept for ever. Change these counts only if the new one is worth that."""
    hook_names = [name for name in vars(hooks.Hooks) if not name.startswith("_")]
    assert (len(hook_names), len(hubplan.__all__)) == (HOOKS, PUBLIC_NAMES)


def test_a_missing_plugin_of_ours_gets_its_install_command(monkeypatch):
    everything = discovery.installed
    monkeypatch.setattr(discovery, "installed", lambda kind: [own for own in everything(kind) if own.name != "seagull"])
    discovery._load_installed.cache_clear()
    assert 'pip install ".[seagull]"' in faults(PARTS, optimizer="seagull")
