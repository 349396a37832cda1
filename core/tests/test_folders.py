"""A result's folder on a planner's machine: their own files, Excel, moving it, and `--overwrite`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from attrs import frozen
from pytest import approx
from systems import components, frame, hubplan_command, study, write

import hubplan
from hubplan_commands.options import pairs

pytestmark = pytest.mark.usefixtures("build_once")

# The load is 2, then 4. Each of the plant's first 2 MW saves twice the price and costs 15; the grid gives up to 3.
PARTS = components("""
town: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: 10, buy_limit: 3}
a=b: {type: generator, bus: power, capacity: {max: 9, capex: 15, lifetime: 1}}""")
KEYS = {"buses": ["power"], "components": PARTS, "repeats_per_year": 1, "reporters": []}
DEARER = {"components.grid.buy_price": 11}
RELEASED = Path(__file__).parents[2] / "tests/released/75b443d"


@frozen
class Notes:
    """A reporter that writes straight into the folder, and reads the result there."""

    file: str = "notes.txt"

    @hubplan.hookimpl
    def report(self, folder):
        (folder / self.file).write_text(str(pd.read_csv(folder / "solutions.csv")["cost"][0]), "utf-8")


@frozen
class Same:
    """A scenario generator that keeps a file."""

    @hubplan.hookimpl
    def generate(self, scenarios, folder):
        (folder / "generator.npz").write_bytes(b"weights")
        return scenarios


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "project", KEYS, frame(load=[2, 4]))


def contents(folder):
    files = (own for own in folder.rglob("*") if own.is_file() and ".hubplan-next" not in own.parts)
    return {own.relative_to(folder).as_posix(): own.read_bytes() for own in files if own.name != ".lock"}


def cost(folder):
    return hubplan.Result.load(folder).solutions[0].metrics["cost"]


def hold_open(patch, name):
    """As Windows treats a file that Excel has open: it can be neither renamed nor replaced."""

    def replace(source, target, unheld=Path.replace):
        if name in (source.name, target.name) and ".hubplan-" not in str(target.parent):
            raise PermissionError(13, "Access is denied")
        return unheld(source, target)

    patch.setattr(Path, "replace", replace)


def test_a_legacy_locale_gives_the_same_files_and_every_encoding_is_named(tmp_path):
    parts = PARTS | {"Wärme ₂": {"type": "demand", "bus": "power", "profile": 0}}
    keys = KEYS | {"name": "CO₂ plan", "components": parts, "reporters": None}
    path = write(tmp_path, keys, frame(load=[2, 4]))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "cp1252"}
    # Only Hubplan's own modules are held to this.
    program = """
import sys, warnings
warnings.filterwarnings("error", category=EncodingWarning, module="hubplan")
import hubplan.cli
study, out = sys.argv[1:]
for words in (["run", study, "--out", out], ["report", out], ["example", "harbour", out + "/example"],
              ["sweep", study, "--out", out, "--vary", "seed=[1]"], ["export", study, "--out", study + ".lp"],
              ["check", out + "/study.resolved.yaml"], ["inspect", study.replace("study.yaml", "series.csv")]):
    sys.argv[1:] = words
    try:
        hubplan.cli.main()
    except SystemExit as done:
        assert not done.code, words
"""
    out = tmp_path / "Müller"
    words = [sys.executable, "-X", "warn_default_encoding", "-c", program, path, out]
    done = subprocess.run(words, env=os.environ | ascii_only, capture_output=True)
    assert done.returncode == 0 and b"failed" not in done.stdout, (done.stdout + done.stderr).decode("cp1252")
    result = hubplan.Result.load(out)
    assert (result.name, result.solutions[0].metrics["cost"]) == ("CO₂ plan", approx(50))
    assert "Wärme ₂" in result.dispatch.component and "CO₂ plan" in (out / "report.html").read_text("utf-8")


def test_a_project_can_be_moved(path, tmp_path):
    if os.name != "nt":  # where anyone may make links
        (path.parent / "series.csv").symlink_to((path.parent / "series.csv").rename(tmp_path / "shared.csv"))
    hubplan.run(path, path.parent / "out")
    (tmp_path / "elsewhere").mkdir()
    moved = path.parent.rename(tmp_path / "elsewhere/project") / "out"
    assert not [name for name, content in contents(moved).items() if tmp_path.name.encode() in content]
    again = hubplan.run(moved / "study.resolved.yaml", moved)
    assert (again.run.solves, again.solutions[0].metrics["cost"]) == (0, approx(50))


def test_a_plugins_own_path_holds_from_the_results_folder(path):
    hubplan.run(path, path.parent / "first")
    compared = {"optimizer": {"type": "benders", "compare": "first"}}
    hubplan.run(path, path.parent / "runs/second", overrides=compared)
    assert hubplan.load(path.parent / "runs/second/study.resolved.yaml").optimizer.compare == "../../first"


def test_overwrite_replaces_all_of_the_earlier_run_and_nothing_of_the_users(path, tmp_path):
    out, mine = tmp_path / "out", {"notes.txt": b"mine", "study.data0.csv": b"mine", "run-001/why.txt": b"mine"}
    hubplan.publish(out, {name: lambda file: file.write_bytes(b"mine") for name in mine})
    reporters = [Notes(), Notes("kept.txt"), Notes("stale.txt")]
    first = hubplan.run(study(PARTS, frame(load=[2, 4]), reporters=reporters, scenario_generator=Same()), out)
    assert "notes.txt is a file of your own" in first.warnings[-1] and (out / "notes-2.txt").read_bytes() == b"50.0"
    hubplan.sweep(path, {"seed": [1]}, out)
    (out / "kept.txt").write_bytes(b"mine")
    assert {"generator.npz", "study.data0-2.csv", "sweep.csv", "run-001/result.json"} <= contents(out).keys()

    hubplan.run(path, out, overrides=DEARER | {"reporters": [Notes("new.txt")]}, overwrite=True)
    hubplan.run(path, tmp_path / "fresh", overrides=DEARER | {"reporters": [Notes("new.txt")]})
    others = {name: own for name, own in contents(out).items() if name not in contents(tmp_path / "fresh")}
    others.pop("run-001/.hubplan-files.json", None)
    assert others == mine | {"kept.txt": b"mine"} and not (out / ".hubplan-next").exists()
    assert (cost(out), (out / "new.txt").read_bytes()) == (approx(52), b"52.0")
    assert hubplan.run(path, out, overrides=DEARER).run.solves == 0


def test_a_failed_overwrite_leaves_the_earlier_result_whole_and_resumes(path, tmp_path, monkeypatch):
    out = tmp_path / "out"
    hubplan.run(path, out, overrides={"reporters": [Notes()]})
    before = contents(out)
    with pytest.raises(hubplan.InfeasibleError):
        hubplan.run(path, out, overrides={"components.town.profile": 13}, overwrite=True)
    assert contents(out) == before and not (out / ".hubplan-next").exists()

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("hubplan.jobs.run._assess", interrupt)
        hubplan.run(path, out, overrides=DEARER, overwrite=True)
    assert contents(out) == before

    with monkeypatch.context() as patch, pytest.raises(hubplan.HubplanError) as error:
        hold_open(patch, "dispatch.nc")  # which is not the first to be replaced
        hubplan.run(path, out, overrides=DEARER, overwrite=True)
    assert "dispatch.nc is open in another program" in str(error.value) and "space" not in str(error.value)
    assert contents(out) == before
    resumed = hubplan.run(path, out, overrides=DEARER, overwrite=True)
    assert (resumed.run.solves, cost(out), (out / "notes.txt").exists()) == (0, approx(52), False)


def test_a_sweep_keeps_the_users_table_and_with_overwrite_drops_stale_runs(path, tmp_path):
    out, key = tmp_path / "out", "components.a=b.capacity.max"
    hubplan.publish(out, {"sweep.csv": lambda file: file.write_bytes(b"run,status\n")})
    words = ("sweep", path, "--out", out, "--overwrite", "--vary")
    code, printed = hubplan_command(*words, f"{key}=[1, 2, 3]")
    assert (code, "a file of your own" in printed, contents(out)) == (2, True, {"sweep.csv": b"run,status\n"})
    (out / "sweep.csv").unlink()
    assert hubplan_command(*words, f"{key}=[1, 2, 3]")[0] == 0
    assert pd.read_csv(out / "sweep.csv")["cost"].tolist() == approx([55, 50, 50])
    assert hubplan_command(*words, f"{key}=[1, 0]")[0] == 0
    assert pd.read_csv(out / "sweep.csv")["status"].tolist() == ["optimal", "infeasible"]
    assert [own.name for own in out.glob("run-*")] == ["run-001"]


def test_reports_of_the_last_release_are_ours_and_one_that_is_open_is_a_warning(tmp_path, monkeypatch):
    out = shutil.copytree(RELEASED / "front/result", tmp_path / "out")
    result, page = hubplan.Result.load(out), out / "report.html"
    page.write_bytes(b"<p>Made with hubplan-core 0.1.0</p>")
    assert hubplan.write_reports(result, out, [Notes("report.html")]) == []
    assert float(page.read_bytes()) == approx(result.solutions[0].metrics["cost"])
    hold_open(monkeypatch, "report.html")
    assert "report.html is open in another program" in hubplan.write_reports(result, out, [Notes("report.html")])[0]


def test_names_that_start_with_an_apostrophe_come_back_from_solutions_csv(tmp_path):
    sizes = {"'t Hooft": 1, "'a'": 2, "'=x": 3, "=x": 4}
    plant = {"type": "generator", "bus": "power"}
    parts = {
        name: plant | {"capacity": {"min": size, "max": 9, "capex": 1, "lifetime": 1}} for name, size in sizes.items()
    }
    planned = study(parts | {"town": PARTS["town"]}, frame(load=[2, 4]), reporters=[])
    table = hubplan.run(planned, tmp_path).table()
    for designs in (tmp_path / "solutions.csv", table):
        assert hubplan.evaluate(planned, designs).solutions[0].capacities == approx(sizes)


def test_set_reaches_a_name_with_an_equals_sign(path, tmp_path):
    words = ("--set", "components.a=b.capacity=4", "--set", "name=x=y")
    assert hubplan_command("run", path, "--out", tmp_path / "out", *words)[0] == 0
    assert (hubplan.Result.load(tmp_path / "out").name, cost(tmp_path / "out")) == ("x=y", approx(0))
    texts = ["components.=p.cop=3", "components.a=b={x: a=b}", "components.a=c", "components.new\\=one.bus=b"]
    assert pairs(texts, "--set", ["=p", "a=b"]) == {
        "components.=p.cop": "3",
        "components.a=b": "{x: a=b}",
        "components.a": "c",
        "components.new=one.bus": "b",
    }
