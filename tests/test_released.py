"""The two promises: programs written for a release keep working, and what it stored opens whole.

Each folder in `released` was made at the commit that names it, and is never changed.
"""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import hubplan

HERE = Path(__file__).with_name("released")
SURFACE = runpy.run_path(str(HERE / "surface.py"))
pytestmark = pytest.mark.parametrize(
    "release", [own.parent for own in HERE.glob("*/surface.json")], ids=lambda own: own.name
)


def takes_the_same_calls(old, new):
    """Whether each old parameter is still there, in its place, and each new one has a default."""
    now = {name: (kind, optional) for name, kind, optional in new}
    in_order = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    kept = all(name in now and (now[name][1] or not optional) for name, _, optional in old)
    added = [own for name, own in now.items() if name not in [own[0] for own in old]]
    placed = [name for name, kind, _ in new if kind.startswith("POSITIONAL")][: len(in_order)] == in_order
    return kept and placed and all(optional or kind.startswith("VAR") for kind, optional in added)


def test_every_name_hook_plugin_and_flag_is_still_there(release):
    old, new = json.loads((release / "surface.json").read_text("utf-8")), SURFACE["names"]()
    assert [name for name in old["names"] if name not in new] == []
    hooks = {name for name in old["names"] if name.startswith("hook")}
    assert [name for name in hooks if not {own[0] for own in old["names"][name]} <= {own[0] for own in new[name]}] == []
    assert [
        name for name, own in old["names"].items() if name not in hooks and not takes_the_same_calls(own, new[name])
    ] == []
    assert set(old["plugins"]) <= set(SURFACE["plugins"]())
    for command, flags in old["commands"].items():
        assert set(flags) <= set(SURFACE["flags"](command)), command


def test_a_users_program_runs(release, tmp_path):
    # 20 MWh: the engine gives 8 at 1 + 1 in tax and pays 12 for standing by, and the grid 12 at 10 + 2.
    # Without CO2 it takes 6 MW of sun at 100. With 4 MW, the engine gives the 4 MWh that are left.
    assert runpy.run_path(str(release / "program.py"))["main"](tmp_path) == {
        "costs": approx([172, 612]),
        "full": approx(172),
        "engine": approx(8),
        "warning": "engine runs on in 4 steps.",
        "given": approx(420),
        "swept": approx([112, 172, 232]),
        "rows": 4,
        "designs": [[4.5]],
    }


def holds(old, new):
    if isinstance(old, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    return len(old) == len(new) and all(map(holds, old, new)) if isinstance(old, list) else old == new


@pytest.mark.parametrize("name", ["front", "generated"])
def test_a_stored_result_opens_whole(release, name, tmp_path):
    folder = shutil.copytree(release / name / "result", tmp_path / "result")
    result = hubplan.Result.load(folder)
    assert holds(json.loads((folder / "result.json").read_text("utf-8")), json.loads(result.to_json()))
    table = pd.read_csv(folder / "solutions.csv", index_col=0)
    pd.testing.assert_frame_equal(result.table()[list(table)], table, check_index_type=False)
    assert (result.dispatch.flow.values == xr.load_dataset(folder / "dispatch.nc").flow.values).all()
    assert result.figures()


@pytest.mark.parametrize(("name", "study"), [("front", "result/study.resolved.yaml"), ("generated", "study.yaml")])
def test_a_stored_run_resumes(release, name, study, tmp_path, monkeypatch):
    monkeypatch.setattr("hubplan_bgan.networks.train", None)  # the stored generator must do
    folder = shutil.copytree(release / name, tmp_path / name)
    stored = hubplan.Result.load(folder / "result")
    again = hubplan.run(folder / study, folder / "result")
    assert again.table()["cost"].tolist() == approx(stored.table()["cost"].tolist(), rel=1e-5)
    assert any("cannot be verified" in warning for warning in again.warnings)
