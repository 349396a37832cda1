"""The two promises: programs written for a release keep working, and what it stored opens, resumes and runs again.

Each folder in `released` was made at the commit that names it, and is never changed.
"""

import json
import runpy
import shutil
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import hubplan

HERE = Path(__file__).with_name("released")
SURFACE = runpy.run_path(str(HERE / "surface.py"))
RELEASES = sorted(file.parent.name for file in HERE.glob("*/surface.json"))
STORED_RUNS = sorted(file.parent.relative_to(HERE).as_posix() for file in HERE.glob("*/*/study.yaml"))
flags_of = cache(SURFACE["flags"])

PROGRAM_GIVES = {
    # 20 MWh: the engine gives 8 at 1 + 1 in tax and pays 12 for standing by, and the grid 12 at 10 + 2.
    # Without CO2 it takes 6 MW of sun at 100. With 4 MW, the engine gives the 4 MWh that are left.
    "75b443d": {
        "costs": approx([172, 612]),
        "full": approx(172),
        "engine": approx(8),
        "warning": "engine runs on in 4 steps.",
        "given": approx(420),
        "swept": approx([112, 172, 232]),
        "rows": 4,
        "designs": [[4.5]],
    },
    # 20 MWh: the well may give 10 at 1, from 2.5 MW at 4 a year. The grid gives the rest at 10 + 2 for CO2.
    # The fee is 12 x 7. One more MWh of water saves 12 - 1, and needs a quarter of a MW.
    "81b020b": {
        "months": [1, 1, 2, 2],
        "in_february": [0, 0, 1, 1],
        "real_hours": 4,
        "peak": 6,
        "plugins": ["released_fee"],
        "cost": approx(10 + 10 + 120 + 84),
        "baseline": approx(240 + 84),
        "outlay": approx(20),
        "added": approx([2.5]),
        "water_price": approx(10),
        "warnings": [True, "well runs in 4 steps."],
        "exported": approx(224),
        "rounded": approx(226),
        "reported": [],
        "value": [1, 2],
        "has_highs": True,
    },
}

# The figures of `result.json` that have changed on purpose, under the row of docs/upgrading.md that says why.
# Each has the amount by which it rises, or None where it only follows from the others or from training.
TRAINED_ANEW = "A newly trained `bgan` or `gan`"
FROM_MADE_SCENARIOS = dict.fromkeys(["solutions.0.metrics.*cost", "solutions.0.bound", "solutions.0.components.grid.operating_cost", "sections.*"])  # fmt: skip
CORRECTED = {
    "75b443d/front": {"The `bound` of a plan in a front": {"solutions.2.bound": None}},
    "75b443d/generated": {TRAINED_ANEW: FROM_MADE_SCENARIOS},
    "81b020b/generated": {TRAINED_ANEW: FROM_MADE_SCENARIOS},
    "81b020b/billed": {
        # The week's days in January and in February have peaks that are 0.1 MW apart. Six bills had the lower one.
        "Data of under a month that repeats": dict.fromkeys(
            ["solutions.0.metrics.*cost", "solutions.0.bound", "solutions.0.components.grid.operating_cost", "baseline.*cost"],
            6 * 0.1 * 1000,
        ),
    },
    "81b020b/committed": {
        "The baseline": dict.fromkeys(
            ["baseline.*cost", "baseline.co2", "baseline.chp_heat", "solutions.0.business.*", "solutions.0.cash_flows.*"]
        ),
    },
    "81b020b/staged": {
        # Closing 5 MW at 20,000 is paid a year sooner, at 5 %.
        "`cost` with a `retire_cost`": dict.fromkeys(
            ["solutions.0.metrics.cost", "solutions.0.metrics.investment", "solutions.0.bound", "solutions.0.components.coal.investment"],
            5 * 20_000 * 0.05,
        ),
        "`npv`, `irr` and the `residual`": dict.fromkeys(
            ["solutions.0.business.npv", "solutions.0.business.irr", "solutions.0.cash_flows.residual.5", "solutions.0.cash_flows.net.5"]
        ),
        "`cost_per_co2` with stages": {"solutions.0.business.cost_per_co2": None},
    },
}  # fmt: skip


def takes_the_same_calls(old, new):
    """Whether each old parameter is still there, in its place, and each new one has a default."""
    now = {name: (kind, optional) for name, kind, optional in new}
    in_order = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    kept = all(name in now and (now[name][1] or not optional) for name, _, optional in old)
    added = [own for name, own in now.items() if name not in [own[0] for own in old]]
    placed = [name for name, kind, _ in new if kind.startswith("POSITIONAL")][: len(in_order)] == in_order
    return kept and placed and all(optional or kind.startswith("VAR") for kind, optional in added)


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_hook_plugin_and_flag_is_still_there(release):
    old, new = json.loads((HERE / release / "surface.json").read_text("utf-8")), SURFACE["names"]()
    assert [name for name in old["names"] if name not in new] == []
    hooks = {name for name in old["names"] if name.startswith("hook")}
    assert [name for name in hooks if not {own[0] for own in old["names"][name]} <= {own[0] for own in new[name]}] == []
    assert [
        name for name, own in old["names"].items() if name not in hooks and not takes_the_same_calls(own, new[name])
    ] == []
    assert set(old["plugins"]) <= set(SURFACE["plugins"]())
    for command, flags in old["commands"].items():
        assert set(flags) <= set(flags_of(command)), command


@pytest.mark.parametrize("release", RELEASES)
def test_a_users_program_runs(release, tmp_path):
    assert runpy.run_path(str(HERE / release / "program.py"))["main"](tmp_path) == PROGRAM_GIVES[release]


def holds(old, new):
    if isinstance(old, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    return len(old) == len(new) and all(map(holds, old, new)) if isinstance(old, list) else old == new


@pytest.mark.parametrize("stored_run", STORED_RUNS)
def test_a_stored_result_opens_whole(stored_run, tmp_path):
    folder = shutil.copytree(HERE / stored_run / "result", tmp_path / "result")
    result = hubplan.Result.load(folder)
    assert holds(json.loads((folder / "result.json").read_text("utf-8")), json.loads(result.to_json()))
    table = pd.read_csv(folder / "solutions.csv", index_col=0)
    pd.testing.assert_frame_equal(result.table()[list(table)].astype(table.dtypes), table, check_index_type=False)
    assert (result.dispatch.flow.values == xr.load_dataset(folder / "dispatch.nc").flow.values).all()
    if (folder / "dispatch-full.nc").exists():
        assert (result.full_dispatch.flow.values == xr.load_dataset(folder / "dispatch-full.nc").flow.values).all()
    assert result.figures()


def figures(value, path=""):
    """The numbers, flags and statuses of a result, by dotted path. Other text is for people, and may be reworded."""
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {
            name: figure for key, part in parts for name, figure in figures(part, f"{path}.{key}".lstrip(".")).items()
        }
    is_text = isinstance(value, str) and not path.endswith("status")
    return {} if is_text or path.startswith("run.") else {path: value}


def check_the_same_but_for_corrections(stored_run, result, corrections):
    old = figures(json.loads((HERE / stored_run / "result/result.json").read_text("utf-8")))
    new = figures(json.loads(result.to_json()))
    assert len(result.solutions) == len({name.split(".")[1] for name in old if name.startswith("solutions.")})
    wanted = {
        name: approx(value, rel=1e-5, abs=1e-4) if isinstance(value, float) else value for name, value in old.items()
    }
    changed = {name for name in old if new.get(name) != wanted[name]}
    for reason, rises in corrections.items():
        explained = {name: rise for pattern, rise in rises.items() for name in changed if fnmatchcase(name, pattern)}
        assert explained, f"No figure differs because of: {reason}"
        for name, rise in explained.items():
            assert rise is None or new[name] - old[name] == approx(rise), name
        changed -= explained.keys()
    assert {name: (old[name], new.get(name)) for name in changed} == {}


@pytest.mark.parametrize("stored_run", STORED_RUNS)
def test_a_stored_study_gives_the_same_answer_anew(stored_run, build_once):
    result = hubplan.run(HERE / stored_run / "study.yaml")
    check_the_same_but_for_corrections(stored_run, result, CORRECTED.get(stored_run, {}))


@pytest.mark.parametrize("stored_run", STORED_RUNS)
def test_a_stored_run_resumes(stored_run, tmp_path, monkeypatch, build_once):
    monkeypatch.setattr("hubplan_bgan.networks.train", None)  # the stored generator must do
    folder = shutil.copytree(HERE / stored_run, tmp_path / "run")
    study = "study.yaml" if stored_run.endswith("generated") else "result/study.resolved.yaml"
    result = hubplan.run(folder / study, folder / "result")
    corrections = {reason: rises for reason, rises in CORRECTED.get(stored_run, {}).items() if reason != TRAINED_ANEW}
    check_the_same_but_for_corrections(stored_run, result, corrections)
    if stored_run.startswith("75b443d"):
        assert any("cannot be verified" in warning for warning in result.warnings)
    elif stored_run in ("81b020b/billed", "81b020b/staged"):  # their corrections change the program
        assert any("were of another model" in warning for warning in result.warnings)
    else:
        stored = hubplan.Result.load(HERE / stored_run / "result").run
        assert result.run.reused > stored.reused, "Nothing was read from the stored journal."


def test_each_correction_is_in_the_manual():
    manual = (HERE.parents[1] / "docs/upgrading.md").read_text("utf-8")
    assert [reason for reasons in CORRECTED.values() for reason in reasons if f"\n| {reason} |" not in manual] == []
