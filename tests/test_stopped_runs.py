"""Stopping a run at each of its writes. The folder must then open as the old result or the new, with nothing lost.

A kill leaves on the disk just what is there at that moment. So one run, whose folder is copied at each write, gives
the outcome of every kill. Ctrl-C is raised at each write in a run of its own.
"""

import builtins
import io
import json
import os
import shutil
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

import pytest
from attrs import frozen
from filelock import FileLock
from pytest import approx
from systems import components, frame, hubplan_command, study
from tiers import long_after

import hubplan
from hubplan.engine.running.journal import Journal
from hubplan.jobs.loading import prepare
from hubplan.jobs.run import run_on
from hubplan.results.folder import _one_line

pytestmark = pytest.mark.usefixtures("build_once")

# The load is 2, then 4. The plant's first 2 MW cost 30, and the grid gives the other 2 MWh.
PARTS = components("""
town: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: 10, buy_limit: 3}
plant: {type: generator, bus: power, capacity: {max: 9, capex: 15, lifetime: 1}}""")
USERS = {"notes.txt": b"mine", "pages/mine.txt": b"mine", "edited.txt": b"mine"}
RELEASED = Path(__file__).parent / "released/81b020b/generated/result"


@pytest.fixture(autouse=True)
def plain_formats(monkeypatch):
    """netCDF and YAML take most of a small run's time, and the same series do not always give the same netCDF bytes."""

    def write_series(series, path):
        path.write_bytes(series["flow"].values.tobytes() + series["price"].values.tobytes())

    monkeypatch.setattr("hubplan.results.folder._write_series", write_series)
    monkeypatch.setattr(
        "hubplan.results.folder._write_yaml", lambda keys, path: path.write_bytes(_one_line(keys).encode())
    )


@frozen
class Page:
    file: str

    @hubplan.hookimpl
    def report(self, result, folder):
        (folder / self.file).parent.mkdir(exist_ok=True)
        (folder / self.file).write_text(f"{result.name}: {result.solutions[0].metrics['cost']:g}", "utf-8")


@frozen
class Trained:
    weights: str

    @hubplan.hookimpl
    def generate(self, scenarios, folder):
        hubplan.publish(folder, {"generator.npz": partial(Path.write_text, data=self.weights, encoding="utf-8")})
        return scenarios


def planning(price=10, overwrite=False, **keys):
    """A run, as a function of its folder."""
    parts = PARTS | {"grid": PARTS["grid"] | {"buy_price": price}}
    inputs = prepare(study(parts, frame(load=[2, 4]), name=f"at {price}", **keys))
    return lambda out: run_on(None, inputs, out, True, overwrite)


def nothing(out):
    out.mkdir()


def finished(out):
    planning(reporters=[Page("old.txt"), Page("pages/both.txt"), Page("edited.txt")])(out)


def generated(out):
    planning(reporters=[Page("old.txt"), Page("pages/both.txt")], scenario_generator=Trained("old"))(out)


def released(out):
    shutil.copytree(RELEASED, out)
    (out / "report.html").write_bytes(b"<p>Made with hubplan-core 0.1.0</p>")


def reporting(out):
    return hubplan.write_reports(hubplan.Result.load(out), out, [Page("pages/both.txt"), Page("new.txt")])


CASES = {
    "first run": (nothing, lambda: planning(reporters=[Page("new.txt")])),
    "rerun without reporters": (finished, lambda: planning(reporters=[])),
    "overwrite": (
        generated,
        lambda: planning(11, True, reporters=[Page("pages/both.txt")], scenario_generator=Trained("new")),
    ),
    "overwrite of the last release's": (released, lambda: planning(overwrite=True, reporters=[])),
    "report": (finished, lambda: reporting),
}


@contextmanager
def at_each_write(folder, stop):
    """Call `stop` before each change to the disk, and after a file has been opened and is still empty."""
    is_stopping = False

    def stopping():
        nonlocal is_stopping
        if not is_stopping:
            is_stopping = True
            try:
                stop()
            finally:
                is_stopping = False

    def changing(change):
        return lambda *args, **keys: stopping() or change(*args, **keys)

    def making(path, *args, mkdir=os.mkdir):
        return mkdir(path, *args) if Path(path).is_dir() else changing(mkdir)(path, *args)

    def opening(file, mode="r", *args, unwatched=io.open, **keys):
        opened = unwatched(file, mode, *args, **keys)
        if mode[0] in "wax" and str(file).startswith(str(folder)):
            try:
                stopping()
            except KeyboardInterrupt:
                opened.close()
                raise
        return opened

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink", "remove", "rmdir"):
            patch.setattr(os, name, changing(getattr(os, name)))
        patch.setattr(os, "mkdir", making)
        patch.setattr(os, "fsync", lambda _: None)  # it guards against a power cut only
        patch.setattr(Journal, "_append", changing(Journal._append))
        patch.setattr(io, "open", opening)
        patch.setattr(builtins, "open", opening)
        yield


def on_disk(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def restored(files, folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def shown(files):
    """What a user sees, but for the journal, which grows, and for what differs from run to run."""
    seen = {name: content for name, content in files.items() if name[0] != "." and name != "journal.jsonl"}
    if "result.json" in seen:
        result = json.loads(seen["result.json"])
        seen["result.json"] = result | {"run": result["run"]["interrupted"]}
    return seen


def opened(folder):
    with suppress(hubplan.StudyError):
        hubplan.Result.load(folder)
    return shown(on_disk(folder))


def kills(action, folder):
    """All that the folder holds at one of an action's writes."""
    states = []
    with at_each_write(folder, lambda: states.append(on_disk(folder))):
        action(folder)
    return [state for at, state in enumerate(states) if state not in states[:at]]


class Case:
    def __init__(self, name, tmp_path):
        before, action = CASES[name]
        self.action, self.out = action(), tmp_path / "out"
        before(self.out)
        self.start = on_disk(self.out) | USERS
        self.kills = kills(self.action, restored(self.start, self.out))
        self.old, self.new = shown(self.start), shown(on_disk(self.out))
        assert self.old != self.new and USERS.items() <= self.new.items()

    def outcome(self):
        found = opened(self.out)
        if "result.json" not in self.old and "result.json" not in found:
            found.pop("inputs.json", None)  # there is nothing yet but what resuming needs
        assert found in (self.old, self.new)
        return "old" if found == self.old else "new"

    def check_that_it_resumes(self):
        self.action(self.out)
        assert shown(on_disk(self.out)) == self.new
        assert {path.name for path in self.out.glob(".*")} <= {".lock", ".hubplan-files.json"}


@pytest.mark.parametrize("name", CASES)
def test_a_kill_at_any_write_leaves_one_whole_result(name, tmp_path):
    case, outcomes = Case(name, tmp_path), []
    for at, state in enumerate(case.kills):
        unopened = shown(state).items()
        assert any(all(whole.get(file) == content for file, content in unopened) for whole in (case.old, case.new))
        restored(state, case.out)
        outcomes.append(case.outcome())
        if at % 9 == 0:
            restored(state, case.out)
            case.check_that_it_resumes()
    assert outcomes == ["old"] * outcomes.count("old") + ["new"] * outcomes.count("new") and len(set(outcomes)) == 2


def ctrl_c_at(write):
    writes = count()

    def stop():
        if next(writes) == write:
            raise KeyboardInterrupt

    return stop


@pytest.mark.parametrize("name", long_after(1, ["rerun without reporters", "overwrite", "report"]))
def test_ctrl_c_at_any_write_leaves_one_whole_result_without_opening_it(name, tmp_path):
    case, outcomes = Case(name, tmp_path), set()
    for write in count():
        restored(case.start, case.out)
        with suppress(KeyboardInterrupt), at_each_write(case.out, ctrl_c_at(write)):
            case.action(case.out)
            break
        assert shown(on_disk(case.out)) in (case.old, case.new)
        outcomes.add(case.outcome())
    assert outcomes == {"old", "new"} and write >= len(case.kills) - 1


@pytest.fixture
def cut_off(tmp_path):
    """An overwrite that was killed when it had just begun to count."""
    case = Case("overwrite", tmp_path)
    restored(next(state for state in case.kills if ".hubplan-swap/list.json" in state), case.out)
    return case


def test_completing_a_swap_may_be_killed_too(cut_off):
    states = kills(hubplan.Result.load, cut_off.out)
    assert len(states) > 10 and all(opened(restored(state, cut_off.out)) == cut_off.new for state in states)


def test_what_the_user_edits_after_a_kill_is_kept(cut_off):
    for name in ("old.txt", "pages/both.txt"):
        (cut_off.out / name).write_bytes(b"mine")
    assert opened(cut_off.out) == cut_off.new | {"old.txt": b"mine", "pages/both-yours-1.txt": b"mine"}


@pytest.mark.parametrize("listed", [{"going": {}, "coming": ["../beside.txt"]}, {"going": {"../beside.txt": None}}, []])
def test_a_damaged_list_moves_nothing(cut_off, listed):
    (cut_off.out / ".hubplan-swap/list.json").write_text(json.dumps(listed), "utf-8")
    with pytest.raises(hubplan.StudyError, match="is damaged, or names files outside"):
        hubplan.Result.load(cut_off.out)
    assert shown(on_disk(cut_off.out)) == cut_off.old


def test_the_resolved_study_runs_again_though_a_kill_fell_between_the_old_and_the_new(tmp_path):
    out = tmp_path / "out"
    planning(reporters=[])(out)
    again = partial(hubplan.run, out / "study.resolved.yaml")
    restored(next(state for state in kills(again, out) if "study.resolved.yaml" not in state), out)
    assert again(out).solutions[0].metrics["cost"] == approx(30 + 2 * 10)


def test_no_report_is_written_while_a_run_holds_the_folder(tmp_path):
    planning(reporters=[])(tmp_path)
    with FileLock(tmp_path / ".lock"):
        code, printed = hubplan_command("report", tmp_path)
    assert (code, "in use by another run" in printed, (tmp_path / "result.xlsx").exists()) == (1, True, False)


@frozen
class Interrupting:
    @hubplan.hookimpl
    def report(self):
        raise KeyboardInterrupt


def test_ctrl_c_in_a_reporter_keeps_a_first_result_without_its_reports(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        planning(reporters=[Page("new.txt"), Interrupting()])(tmp_path)
    assert not hubplan.Result.load(tmp_path).run.interrupted and not (tmp_path / "new.txt").exists()


def test_the_best_so_far_replaces_neither_a_finished_result_nor_one_that_came_further(tmp_path, monkeypatch):
    def searching(evaluations, stop_at=None):
        stop, add = ctrl_c_at(stop_at), Journal.add
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(Journal, "find", lambda *_: None)  # as when a plugin has changed, so that all is solved again
            patch.setattr(Journal, "add", lambda *args: stop() or add(*args))
            planning(optimizer={"type": "sobol", "evaluations": evaluations}, reporters=[])(tmp_path)
        run = hubplan.Result.load(tmp_path).run
        return run.interrupted, run.solves

    assert [searching(20, stop_at) for stop_at in (8, 4, 12)] == [(True, 8), (True, 8), (True, 12)]
    whole = searching(20)
    before = shown(on_disk(tmp_path))
    assert whole[0] is False and searching(40, 35) == whole and shown(on_disk(tmp_path)) == before
