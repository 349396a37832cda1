"""Plugins that are broken, clash, or were made for another core."""

import sys

import pytest
from systems import cost, faults, hubplan_command, study

import hubplan
from hubplan.plugins import discovery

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


def test_a_missing_plugin_of_ours_gets_its_install_command(monkeypatch):
    everything = discovery.installed
    monkeypatch.setattr(discovery, "installed", lambda kind: [own for own in everything(kind) if own.name != "seagull"])
    discovery._load_installed.cache_clear()
    assert 'pip install ".[seagull]"' in faults(PARTS, optimizer="seagull")
