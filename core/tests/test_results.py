"""The command line, and what it leaves in a result's folder."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
from filelock import FileLock
from pytest import approx
from systems import components, frame, hubplan_command, study, write

import hubplan

pytestmark = pytest.mark.usefixtures("build_once")

PARTS = components("""
town: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: 10, buy_limit: 3}
"=plant": {type: generator, bus: power, capacity: {max: 9, capex: 15, lifetime: 1}}""")
KEYS = {"buses": ["power"], "components": PARTS, "repeats_per_year": 1, "reporters": []}


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, KEYS, frame(load=[2, 4]))


def contents(folder):
    return {own.name: own.read_bytes() for own in folder.iterdir()}


@pytest.mark.parametrize("many", [0, 200], ids=["a line for each component", "a line for each key"])
def test_run_writes_a_result_that_loads_again_and_a_study_that_runs_again(path, tmp_path, many, monkeypatch):
    monkeypatch.setattr("hubplan.results.folder._MANY_COMPONENTS", many)
    code, printed = hubplan_command("run", path, "--out", tmp_path / "out")
    raw = json.loads((tmp_path / "out/result.json").read_text("utf-8"))
    assert (code, raw["format"], raw["status"]) == (0, 1, "optimal")
    assert "=plant (MW)" in printed and "Cost (EUR a year)" in printed
    assert (raw["solutions"][0]["capacities"], raw["solutions"][0]["gap"]) == ({"=plant": 2}, 0)
    assert {"hubplan-core", "hubplan-standard", "highspy"} <= raw["run"]["versions"].keys()
    assert xr.load_dataset(tmp_path / "out/dispatch.nc").flow.shape == (1, 3, 2)
    loaded, again = hubplan.Result.load(tmp_path / "out"), hubplan.run(tmp_path / "out/study.resolved.yaml")
    assert loaded.solutions == again.solutions
    assert loaded.dispatch.flow.sel(component="grid").values.ravel() == approx([0, 2])
    assert pd.read_csv(tmp_path / "out/solutions.csv").loc[0, ["cost", "'=plant"]].tolist() == [50, 2]


def test_a_study_from_dataframes_is_stored_with_its_data(tmp_path):
    result = hubplan.run(study(PARTS, frame(load=[2, 4]).tz_localize("Asia/Tokyo"), reporters=[]), tmp_path)
    assert hubplan.run(tmp_path / "study.resolved.yaml").solutions == result.solutions
    assert "=plant" in result._repr_html_()


def test_evaluate_gives_one_solution_a_row_in_order(path, tmp_path):
    (tmp_path / "designs.csv").write_text("=plant\n4\n0\n1\n4\n")
    assert hubplan_command("evaluate", path, "--designs", tmp_path / "designs.csv", "--out", tmp_path / "out")[0] == 0
    plans = hubplan.Result.load(tmp_path / "out").solutions
    assert [plan.metrics.get("cost") for plan in plans] == [60, None, 55, 60]
    assert (plans[1].status, plans[1].violation) == ("infeasible", approx(1))
    assert hubplan.evaluate(path, tmp_path / "out/solutions.csv").solutions == plans


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("plant\n1\n", "Did you mean =plant"),
        ("=plant\n1\n10\n", "designs.csv:3: =plant is 10"),
        ("=plant\n1\n\n2\n", "designs.csv:3: =plant is nan"),
        ("=plant\n1\nmany\n", "designs.csv:3: holds no design"),
    ],
)
def test_bad_designs_are_refused(path, tmp_path, table, message):
    (tmp_path / "designs.csv").write_text(table)
    code, printed = hubplan_command("evaluate", path, "--designs", tmp_path / "designs.csv", "--out", tmp_path / "out")
    assert (code, message in printed) == (2, True), printed


def test_another_study_or_other_data_never_overwrites_a_result(path, tmp_path):
    out = tmp_path / "out"
    hubplan.run(path, out)
    before = contents(out)
    code, printed = hubplan_command("run", path, "--out", out, "--set", "components.grid.buy_price=11")
    assert (code, "components.grid.buy_price was 10.0, now 11.0" in printed) == (2, True)
    write(tmp_path, KEYS, frame(load=[2, 5]))
    assert "the content of data.0 changed" in hubplan_command("run", path, "--out", out)[1]
    assert contents(out) == before


def test_other_files_and_a_folder_in_use_are_left_alone(path, tmp_path):
    (tmp_path / "result.json").write_text("mine")
    assert "holds result.json of something else" in hubplan_command("run", path, "--out", tmp_path)[1]
    assert hubplan_command("run", path, "--out", path)[0] == 2
    with FileLock(tmp_path / "busy/.lock"):
        assert "in use by another run" in hubplan_command("run", path, "--out", tmp_path / "busy")[1]


def test_an_infeasible_study_exits_with_3_and_leaves_the_folder_free(path, tmp_path):
    code, printed = hubplan_command("run", path, "--out", tmp_path / "out", "--set", "components.town.profile=13")
    assert (code, "bus power is short of up to 1 MW" in printed, "2024-01-01T01:00" in printed) == (3, True, True)
    assert hubplan_command("run", path, "--out", tmp_path / "out")[0] == 0


def test_a_failed_write_leaves_the_earlier_result_whole(path, tmp_path, monkeypatch):
    hubplan.run(path, tmp_path / "out")
    before = contents(tmp_path / "out")

    def full_disk(self, **_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", full_disk)
    code, printed = hubplan_command("run", path, "--out", tmp_path / "out")
    assert (code, "Free some space" in printed, contents(tmp_path / "out")) == (1, True, before)


def test_a_result_of_a_later_format_or_a_damaged_one_is_refused(tmp_path):
    for text, message in (
        ('{"format": 2}', "Upgrade"),
        ('{"format": 1}', "no readable result"),
        ("[", "no readable result"),
    ):
        (tmp_path / "result.json").write_text(text)
        with pytest.raises(hubplan.StudyError, match=message):
            hubplan.Result.load(tmp_path)


def test_sweep(path, tmp_path):
    assert (
        hubplan_command("sweep", path, "--out", tmp_path / "out", "--vary", "components.grid.buy_price=+-60%")[0] == 0
    )
    assert pd.read_csv(tmp_path / "out/sweep.csv")["cost"].tolist() == approx([15 + 4 * 4, 50, 60])
    table = hubplan.sweep(
        path, {"components.=plant.capacity.max": [0.5, 1], "components.town.profile": "±25%"}, grid=True
    )
    assert table["status"].tolist() == ["optimal", "infeasible", "infeasible", "optimal", "optimal", "infeasible"]
    assert table["cost"][[0, 3]].tolist() == approx([7.5 + 35, 15 + 25])


def test_an_example_never_replaces_a_changed_file(tmp_path):
    assert "harbour" in hubplan_command("example")[1]
    assert [hubplan_command("example", "harbour", tmp_path)[0] for _ in range(2)] == [0, 0]
    (tmp_path / "study.yaml").write_text("mine")
    assert (hubplan_command("example", "harbour", tmp_path)[0], (tmp_path / "study.yaml").read_text("utf-8")) == (
        2,
        "mine",
    )


@pytest.mark.parametrize("words", [["--help"], ["plugins"]])
def test_light_commands_import_nothing_heavy(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hubplan", *words], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"linopy", "torch", "numpy", "hubplan_standard"}
