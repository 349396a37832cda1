"""Workers and Dask. All processes and the scheduler are started here, on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import psutil
import pytest
from attrs import frozen
from long_runs import records, same, saved, until
from pytest import approx
from systems import frame, hubplan_command, random_system, study, trade_off

import hubplan
import hubplan_solvers.decomposition as decomposition
from hubplan.model import program
from hubplan.plugins import local as local_plugins
from hubplan_business import appraisal
from hubplan_workers import Workers, local, process, watchdog

pytestmark = pytest.mark.usefixtures("build_once")

on_the_cluster = pytest.mark.xdist_group("dask")
# Dask's command line, in a process that cannot import some modules.
DASK_WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv.pop(1).split()))
from dask.__main__ import main
main()
"""


class Cluster:
    """Its scheduler has no Hubplan, and its workers lack the thermal equipment."""

    def __init__(self, folder):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.address, self.folder, self.processes = f"tcp://127.0.0.1:{port}", folder, []
        self.scheduler = self._start("hubplan hubplan_workers", "scheduler", "--port", port)

    def _start(self, lacking, *words, **variables):
        words = [*words, "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-c", DASK_WITHOUT, lacking, *map(str, words)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=os.environ | variables, **quiet))
        return self.processes[-1]

    def workers(self, count, lacking="hubplan_thermal", **variables):
        """Have just this many."""
        from distributed import Client

        alive = [own for own in self.processes[1:] if own.poll() is None]
        for worker in alive[count:]:
            worker.kill()
            worker.wait()
        words = ("worker", self.address, "--nthreads", 1, "--no-nanny")
        alive += [self._start(lacking, *words, **variables) for _ in range(count - len(alive))]
        with Client(self.address, timeout=120, set_as_default=False) as client:
            until(lambda: time.sleep(0.1) or len(client.nthreads()) == count)
        return alive[:count]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("dask"))
    yield started
    for own in started.processes:
        own.kill()
        own.wait()


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    """A study of many solves, and its result without workers."""
    path = saved(tmp_path_factory.mktemp("search"), "nsga2", evaluations=600)
    return path, hubplan.run(path)


@contextmanager
def killing(victim, out):
    """Kill a process in the middle of a run. Yields a list, which gets the number of solves by then."""
    solves = []

    def kill():
        until(lambda: records(out) > 50)
        victim().kill()
        solves.append(records(out))

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    yield solves
    killer.join()


def failure(*words):
    code, printed = hubplan_command("run", *words)
    assert code == 1 and "run the same command to continue" in printed and "Traceback" not in printed, printed
    return printed


@on_the_cluster
def test_a_scheduler_without_workers_is_waited_for_aloud_and_not_for_ever(cluster, search, tmp_path, monkeypatch):
    cluster.workers(0)
    monkeypatch.setenv("HUBPLAN_WAIT_SECONDS", "3")
    printed = failure(search[0], "--out", tmp_path, "--scheduler", cluster.address)
    assert "has no worker. Waiting up to 3 s" in printed and f"dask worker {cluster.address}" in printed


@on_the_cluster
def test_a_worker_of_another_version_is_refused_on_connecting(cluster, tmp_path):
    (tmp_path / "hubplan_core-0.0.9.dist-info").mkdir()
    (tmp_path / "hubplan_core-0.0.9.dist-info/METADATA").write_bytes(b"Name: hubplan-core\nVersion: 0.0.9\n")
    cluster.workers(0)
    cluster.workers(1, "hubplan hubplan_workers", PYTHONPATH=str(tmp_path))
    printed = failure("unread.yaml", "--out", tmp_path / "out", "--scheduler", cluster.address)
    cluster.workers(0)
    assert "has hubplan-core 0.0.9 in place of" in printed


@on_the_cluster
@pytest.mark.long
def test_a_worker_that_lacks_a_plugin_says_so_and_lives_on(cluster, search, tmp_path):
    remote, pump = cluster.workers(2), "components.pump={type: heat_pump, input: power, bus: heat, cop: 3, capacity: 1}"
    changes = ("--set", pump, "--set", "buses=[power, heat]")
    assert "hubplan_thermal" in failure(search[0], "--out", tmp_path, "--scheduler", cluster.address, *changes)
    assert [worker.poll() for worker in remote] == [None, None]


@on_the_cluster
@pytest.mark.long
def test_dask_workers_hold_the_blocks_of_a_decomposition(cluster, monkeypatch):
    cluster.workers(2)
    monkeypatch.setattr(program, "_LONG_PROGRAM", 0)
    monkeypatch.setattr(decomposition, "_STEPS_A_SQUARED_LEVEL", 0)
    for name, value in {"_BLOCK_COLUMNS": 1, "_LEAST_STEPS": 3, "_LEAST_BLOCKS": 2, "_MOST_LINKS": 9}.items():
        monkeypatch.setattr(decomposition, name, value)
    keys, series = random_system(0, 24)
    planned, places, solve = hubplan.Study(**keys, data=[series]), set(), decomposition.crew.Crew.solve

    def watched(crew, points):
        answers = solve(crew, points)
        places.update(crew._places)
        return answers

    alone = hubplan.run(planned).solutions
    monkeypatch.setattr(decomposition.crew.Crew, "solve", watched)
    shared = hubplan.run(planned, scheduler=cluster.address).solutions
    assert shared == alone and shared[0].method.startswith("decomposition")
    assert len(places - {None}) == 2  # a worker that is lost leaves None in its place


@on_the_cluster
@pytest.mark.long
def test_workers_and_dask_give_the_same_result_also_when_a_worker_is_killed(cluster, search, tmp_path):
    (path, alone), remote = search, cluster.workers(2)

    def local_worker():
        return next(
            child
            for child in psutil.Process().children()
            if "loky" in " ".join(child.cmdline()) and "tracker" not in " ".join(child.cmdline())
        )

    for name, options, victim in (
        ("local", {"workers": 2}, local_worker),
        ("dask", {"scheduler": cluster.address}, lambda: remote[0]),
    ):
        with killing(victim, tmp_path / name) as solves:
            result = hubplan.run(path, tmp_path / name, **options)
        assert same(result, alone) and solves[0] < result.run.solves == alone.run.solves


class Threads:
    """A cluster of two workers within this process, which starts in a moment."""

    def __init__(self):
        from distributed import LocalCluster

        keys = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
        self.dask = LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **keys)
        self.address, self.workers = self.dask.scheduler_address, list(self.dask.workers.values())

    def pause(self, worker):
        """As Dask does when its memory runs short."""
        from distributed import Status

        self.dask.loop.add_callback(setattr, worker, "status", Status.paused)
        until(lambda: self.dask.scheduler.workers[worker.address].status == Status.paused)

    def close(self):
        from distributed import Status

        if self.dask.scheduler.status != Status.running:
            self.dask.scheduler_comm = None  # or it would try for half a minute to reach a scheduler that has died
        self.dask.close()


@pytest.fixture
def threads(monkeypatch):
    monkeypatch.setenv("HUBPLAN_WAIT_SECONDS", "3")
    monkeypatch.setattr("hubplan_workers.cluster._PAUSE_SECONDS", 1)
    started = Threads()
    yield started
    started.close()


@pytest.mark.long
def test_a_paused_worker_is_told_of_and_finishes_what_it_has_begun_but_nothing_waits_for_it(threads, capsys):
    first, second = threads.workers
    with Workers().start_workers(1, threads.address) as executors:
        both = executors()
        begun = [executor.submit(time.sleep, 3) for executor in both]
        until(
            lambda: all(
                worker.metrics["task_counts"].get("executing") for worker in threads.dask.scheduler.workers.values()
            )
        )
        threads.pause(first)
        assert [future.result() for future in begun] == [None, None]
        lost = [executor.submit(int).exception() for executor in both]
        assert sorted(isinstance(error, BrokenExecutor) for error in lost) == [False, True]
        assert executors() == [both[lost.index(None)]]
        assert capsys.readouterr().err.count(f"Dask has paused the worker at {first.address}") == 1

        threads.pause(second)
        with pytest.raises(hubplan.HubplanError, match="only paused workers for 3 s. Restart them with a higher"):
            until(lambda: not executors())
        assert "has only paused workers. Waiting up to 3 s" in capsys.readouterr().err


def test_a_scheduler_that_dies_during_the_baseline_is_an_error_and_no_missing_baseline(threads, tmp_path, monkeypatch):
    def dying(*args, operate=appraisal.operate_baseline):
        threads.dask.sync(threads.dask.scheduler.close)
        return operate(*args)

    planned = study(*trade_off(), baseline={}, reporters=[])
    with monkeypatch.context() as patch, pytest.raises(hubplan.HubplanError, match="no longer answers") as error:
        patch.setattr(appraisal, "operate_baseline", dying)
        hubplan.run(planned, tmp_path, scheduler=threads.address)
    assert error.value.exit_code == 1 and not (tmp_path / "result.json").exists()
    resumed = hubplan.run(planned, tmp_path)
    assert resumed.run.reused and resumed.baseline["cost"] == approx(10 * (3 + 5 + 6 + 4))


@on_the_cluster
def test_a_dead_scheduler_ends_the_run_which_then_resumes(cluster, search, tmp_path, monkeypatch):
    """This is the cluster's last test."""
    path, alone = search
    cluster.workers(1)
    monkeypatch.setenv("HUBPLAN_WAIT_SECONDS", "5")
    with killing(lambda: cluster.scheduler, tmp_path):
        assert "no longer answers" in failure(path, "--out", tmp_path, "--scheduler", cluster.address)
    kept, resumed = records(tmp_path), hubplan.run(path, tmp_path)
    assert same(resumed, alone) and 0 < resumed.run.solves == alone.run.solves - kept


@pytest.mark.long
def test_a_sweep_on_workers_gives_the_same_table(tmp_path):
    path, vary = saved(tmp_path, "exact"), {"components.grid.buy_price": [5, 20, 40]}
    assert hubplan.sweep(path, vary, workers=2).equals(hubplan.sweep(path, vary))


@frozen
class Slow:
    """A solver that ignores its time limit."""

    @hubplan.hookimpl
    def load(self, program, settings, inner):
        engine = inner(program)
        run = engine.run
        engine.run = lambda task: time.sleep(settings.options["seconds"]) or run(task)
        return engine


@pytest.fixture
def ended(monkeypatch):
    """A thread stands in for a worker, so this event is set where its process would end."""
    event, is_worker = threading.Event(), threading.Event()
    is_worker.set()
    monkeypatch.setitem(local_plugins.plugins, ("solver", "slow"), Slow)
    monkeypatch.setattr(process, "is_worker", is_worker)
    monkeypatch.setattr(process, "end", event.set)
    with ThreadPoolExecutor(1) as thread:
        monkeypatch.setattr(local, "started", lambda count: nullcontext(lambda: [thread]))
        yield event


def test_a_run_of_the_solver_that_overruns_ends_its_worker(ended, monkeypatch):
    monkeypatch.setattr(watchdog, "_GRACE_SECONDS", 0.1)
    system = study(*trade_off(), solver={"name": "slow", "time_limit": 0.01, "options": {"seconds": 2}})
    result = hubplan.evaluate(system, frame(wind=[1], sun=[1]).reset_index(drop=True), workers=2)
    assert result.status == "unknown" and "its worker was ended" in result.solutions[0].warnings[0]
    assert ended.wait(60)


@pytest.mark.long
def test_a_sound_solve_of_many_runs_is_not_ended(ended, monkeypatch):
    @frozen
    class Again:
        """A method that makes 30 runs of each."""

        @hubplan.hookimpl
        def load(self, program, inner):
            engine = inner(program)
            run = engine.run
            engine.run = lambda task: [run(task) for _ in range(30)][-1]
            return engine

    monkeypatch.setitem(local_plugins.plugins, ("solver_method", "again"), Again)
    monkeypatch.setattr(watchdog, "_GRACE_SECONDS", 1)
    parts = "town: {type: demand, bus: b, profile: 3}\ngrid: {type: market, bus: b, buy_price: 10}\nplant: {type: generator, bus: b, marginal_cost: 20, capacity: 1}"
    for methods in (["again", "watchdog"], ["watchdog", "again"]):
        solver = {"name": "slow", "time_limit": 0.05, "methods": methods, "options": {"seconds": 0.05}}
        plan = hubplan.run(study(parts, solver=solver), workers=2).solutions[0]
        assert plan.metrics["cost"] == approx(60) and not ended.is_set()


@pytest.mark.long
def test_a_worker_that_keeps_large_models_is_not_restarted():
    def grow(megabytes):
        import builtins
        import os

        builtins.__dict__.setdefault("kept", []).append(b"x" * megabytes * 2**20)
        time.sleep(1.1)  # loky looks at the memory once a second
        return os.getpid(), process.is_worker.is_set()

    with Workers().start_workers(1, None) as executors:
        [(_, is_worker)] = {executors()[0].submit(grow, megabytes).result() for megabytes in (0, 400, 0)}
    assert is_worker


def test_a_worker_and_its_solver_do_not_outlive_a_killed_parent():
    script = """
import os, subprocess, sys, time
from hubplan_workers.local import LocalWorker
def start_solver():
    return os.getpid(), subprocess.Popen([sys.executable, "-c", "import time; time.sleep(150)"]).pid
worker = LocalWorker()
print(os.getpid(), *worker.submit(start_solver).result(), flush=True)
worker.submit(time.sleep, 150).result()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        parent, *others = (psutil.Process(int(pid)) for pid in run.stdout.readline().split())
        parent.kill()

    def is_gone(own):
        try:
            return own.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(others) == 2
    until(lambda: all(map(is_gone, others)))
