"""Resuming a run that was stopped."""

import random
import signal
import sys

import pytest
from long_runs import OPTIMIZERS, records, same, saved, start, until
from tiers import long_after

import hubplan
from hubplan.engine.running import journal

pytestmark = pytest.mark.usefixtures("build_once")


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_a_run_resumed_from_any_moment_gives_the_unbroken_result(name, tmp_path):
    """A kill leaves nothing but the journal up to some byte, so cutting it there is a kill at that moment."""
    path, out = saved(tmp_path, name), tmp_path / "out"
    unbroken, whole = hubplan.run(path, out), (out / "journal.jsonl").read_bytes()
    for leftover in ("result.json", "solutions.csv", "dispatch.nc", "study.resolved.yaml"):
        (out / leftover).unlink()
    (out / "journal.jsonl").write_bytes(whole[: random.Random(name).randrange(len(whole) // 3, len(whole) - 1)])
    kept, resumed = records(out), hubplan.run(path, out)
    assert same(resumed, unbroken)
    assert resumed.run.solves == unbroken.run.solves - kept > 0
    assert (out / "journal.jsonl").read_bytes() == whole


@pytest.mark.parametrize("stop", long_after(1, [signal.SIGTERM, signal.SIGINT]))
def test_a_real_kill_or_ctrl_c(stop, tmp_path):
    if stop == signal.SIGINT and sys.platform == "win32":
        pytest.skip("Windows sends Ctrl-C only to a whole console")
    path, out = saved(tmp_path, "nsga2", evaluations=1500), tmp_path / "out"
    process = start("run", path, "--out", out)
    until(lambda: records(out) > 150)
    process.send_signal(stop) if stop == signal.SIGINT else process.kill()
    assert process.wait() != 0
    if stop == signal.SIGINT:
        so_far = hubplan.Result.load(out)
        assert so_far.run.interrupted and so_far.status == "feasible" and len(so_far.solutions) > 1
    kept, resumed, unbroken = records(out), hubplan.run(path, out), hubplan.run(path)
    assert same(resumed, unbroken) and resumed.run.solves == unbroken.run.solves - kept


def test_a_larger_budget_extends_a_finished_run(tmp_path):
    path = saved(tmp_path, "seagull", gap=False)
    first, more = hubplan.run(path, tmp_path / "out"), {"optimizer.evaluations": 150}
    longer = hubplan.run(path, tmp_path / "out", overrides=more)
    assert same(longer, hubplan.run(path, overrides=more))
    assert (first.run.evaluations, longer.run.evaluations) == (100, 150) and longer.run.reused >= 100


def test_a_full_disk_stops_the_run_and_loses_one_record(tmp_path, monkeypatch):
    path, append = saved(tmp_path, "sobol"), journal.Journal._append

    class Full:
        def __init__(self, file):
            self.seek, self.write = file.seek, lambda line: file.write(line[:9])

    def filling(self, record):
        self._file = Full(self._file) if len(self._places) == 40 else self._file
        return append(self, record)

    with monkeypatch.context() as patch, pytest.raises(hubplan.HubplanError, match="run the same command to continue"):
        patch.setattr(journal.Journal, "_append", filling)
        hubplan.run(path, tmp_path / "out")
    resumed, unbroken = hubplan.run(path, tmp_path / "out"), hubplan.run(path)
    assert same(resumed, unbroken) and resumed.run.solves == unbroken.run.solves - 40
