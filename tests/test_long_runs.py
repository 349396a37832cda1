"""Resuming, workers and Dask. All processes and the scheduler are started here, on loopback."""

import random
import signal
import socket
import subprocess
import sys
import threading
import time

import pandas as pd
import psutil
import pytest
from attrs import frozen
from systems import study, trade_off, write

import hubplan
from hubplan.search import journal, workers

TWO = ["cost", "co2"]
OPTIMIZERS = {
    "exact": ({}, ["cost"]),
    "benders": ({}, ["cost"]),
    "mga": ({}, ["cost"]),
    "e1": ({"cells": 5}, TWO),
    "e2a": ({"resolution": 0.2}, TWO),
    "e2b": ({"splits": 3}, TWO),
    "bo_aggregation": ({"evaluations": 3, "initial": 2, "ranges": {"periods": [1, 3]}}, ["cost"]),
    "ambo": ({"evaluations": 8}, TWO),
    "nehvi": ({"evaluations": 8}, TWO),
    "parego": ({"evaluations": 8}, TWO),
    "seagull": ({"evaluations": 100, "birds": 10}, ["cost"]),
    "nsga2": ({"evaluations": 100, "front_size": 5}, TWO),
    "ga": ({"evaluations": 100, "population": 10}, ["cost"]),
    "sobol": ({"evaluations": 100, "front_size": 5}, TWO),
}


def saved(folder, name, **more):
    (parts, data), (settings, objectives) = trade_off(), OPTIMIZERS[name]
    keys = {"buses": ["power"], "components": parts, "repeats_per_year": 1, "reporters": [], "objectives": objectives}
    keys |= {
        "scenarios": {"by": "weather", "validation": [1]},
        "reducer": {"type": "kmedoids", "periods": 3, "period_hours": 1},
    }
    years = pd.concat(data.assign(weather=at, load=data.load + at) for at in range(2))
    return write(folder, keys | {"optimizer": {"type": name, **settings, **more}}, years)


def same(first, second):
    return (first.solutions, first.sections, first.status) == (second.solutions, second.sections, second.status)


def records(folder):
    path = folder / "journal.jsonl"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


def start(*words):
    return subprocess.Popen(
        [sys.executable, "-m", "hubplan", *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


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


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_real_kill_or_ctrl_c(stop, tmp_path):
    path, out = saved(tmp_path, "nsga2", evaluations=1500), tmp_path / "out"
    process = start("run", path, "--out", out)
    until(lambda: records(out) > 150)
    process.send_signal(stop)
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


@pytest.fixture
def scheduler():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    commands = [
        [
            *dask,
            "scheduler",
            "--host",
            "127.0.0.1",
            "--port",
            str(port),
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
    ]
    commands += [
        [*dask, "worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    ] * 2
    processes = [subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for words in commands]
    from distributed import Client

    try:
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_workers_and_dask_give_the_same_result_also_when_a_worker_is_killed(scheduler, tmp_path):
    path, (address, remote) = saved(tmp_path, "nsga2", evaluations=600), scheduler
    alone = hubplan.run(path)

    def local():
        return next(child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline()))

    for name, options, victim in (
        ("local", {"workers": 2}, local),
        ("dask", {"scheduler": address}, lambda: remote[0]),
    ):
        killed = []

        def kill():
            until(lambda: records(tmp_path / name) > 50)
            victim().kill()
            killed.append(records(tmp_path / name))

        killer = threading.Thread(target=kill)
        killer.start()
        result = hubplan.run(path, tmp_path / name, **options)
        killer.join()
        assert same(result, alone) and killed[0] < result.run.solves == alone.run.solves


def test_a_sweep_on_workers_gives_the_same_table(tmp_path):
    path, vary = saved(tmp_path, "exact"), {"components.grid.buy_price": [5, 20, 40]}
    assert hubplan.sweep(path, vary, workers=2).equals(hubplan.sweep(path, vary))


@frozen
class Stubborn:
    """Stands for a solver that ignores its time limit."""

    @hubplan.hookimpl
    def formulate(self, model):
        model.constrain_design(lambda design: time.sleep(600 * (list(design) == [1, 1])) or [])


def test_a_solve_that_overruns_its_time_limit_is_ended(monkeypatch):
    import cloudpickle

    monkeypatch.setitem(sys.modules, __name__, sys.modules.get(__name__) or type(sys)(__name__))
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    monkeypatch.setattr(workers, "_GRACE_SECONDS", 0.5)
    system = study(*trade_off(), formulations=[Stubborn()], solver={"time_limit": 0.1})
    result = hubplan.evaluate(system, pd.DataFrame({"wind": [1], "sun": [1]}), workers=2)
    assert result.status == "unknown"


def test_a_worker_that_keeps_large_models_is_not_restarted():
    def grow(megabytes):
        import builtins
        import os

        builtins.__dict__.setdefault("kept", []).append(b"x" * megabytes * 2**20)
        time.sleep(1.1)  # loky looks at the memory once a second
        return os.getpid()

    worker = workers._Local()
    try:
        assert len({worker.executor.submit(grow, megabytes).result() for megabytes in (0, 400, 0)}) == 1
    finally:
        worker.close()
