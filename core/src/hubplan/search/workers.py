"""Solving in other processes: on this machine, or behind a Dask scheduler.

A task carries its study and series, so workers need no shared disk. Each keeps the models that it built.
"""

import os
import signal
import threading
import time
from bisect import insort
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from attrs import evolve

from hubplan.errors import Fault, HubplanError, StudyError
from hubplan.solving.plan import Goal, Plan
from hubplan.solving.workshop import Case, Workshop

Job = tuple[Case, Goal]

_TRIES = 3
_TASK_SECONDS = 0.1  # quick solves travel together, up to this much work
_GRACE_SECONDS = 30.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # loky would take the kept models for a leak, and restart
_own = threading.local()


class _Done(NamedTuple):
    plans: list[Plan]
    seconds: float  # for each
    program: str  # the digest of what was solved


def _allowed_seconds(case: Case, goal: Goal) -> float | None:
    """When a solve has overrun: each aim, the tie-break and a diagnosis may all take the limit, twice."""
    limit = case.study.solver.time_limit
    return limit and 2 * limit * (len(goal.order) + 4) + _GRACE_SECONDS


def _work(case: Case, goals: Sequence[Goal], allowed: float | None) -> _Done:
    workshop = _own.__dict__.setdefault("workshop", Workshop())
    program = workshop.digest(case)
    plans, began = [], time.monotonic()
    for goal in goals:
        # A solver that ignores its limit can only be ended with its process.
        watchdog = threading.Timer(allowed, os._exit, [1]) if allowed else None
        if watchdog:
            watchdog.start()
        try:
            plans.append(evolve(workshop.solve(case, goal), goal=Goal()))
        finally:
            if watchdog:
                watchdog.cancel()
    return _Done(plans, (time.monotonic() - began) / len(goals), program)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Local:
    """One process. It has a pool to itself, so that its death costs no other its models."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        import loky

        self.executor: Executor = loky.ProcessPoolExecutor(
            1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD | _NO_LEAK_CHECK
        )
        self.executor.submit(int)  # start it now

    def close(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]


class _Task(NamedTuple):
    jobs: list[int]
    slot: int
    began: float


class Workers:
    def __init__(self, count: int, scheduler: str | None) -> None:
        self._seconds: dict[str, float] = {}  # a solve's time, by case
        self._lost: tuple[type[BaseException], ...] = (BrokenExecutor,)
        self._client: Any = None
        self._slots, self._idle, self._turn = 0, list[int](), threading.Lock()
        self._locals = [] if scheduler else [_Local() for _ in range(count)]
        if scheduler:
            try:
                from distributed import Client, KilledWorker

                self._client, self._lost = Client(scheduler, timeout=15, set_as_default=False), (KilledWorker,)
            except ImportError:
                raise StudyError(
                    Fault('--scheduler needs Dask. In the Hubplan checkout, run: pip install ".[dask]"')
                ) from None
            except (OSError, ValueError) as error:
                raise StudyError(
                    Fault(f"no Dask scheduler answers at {scheduler} ({error}). Start one, or correct the address.")
                ) from None
            self._remote = self._client.get_executor(pure=False)

    def close(self) -> None:
        for pool in (*self._locals, *filter(None, [self._client])):
            with suppress(OSError):
                pool.close()

    def _count_slots(self) -> None:
        """A cluster may have grown."""
        now = max(sum(self._client.nthreads().values()), 1) if self._client else len(self._locals)
        self._idle += range(self._slots, now)
        self._slots = max(self._slots, now)

    def take_turns(self, work: Callable[[], None]) -> None:
        """Run `work` once for each worker. Only one runs at a time: the others wait for their solves."""
        failures: list[BaseException] = []

        def turns() -> None:
            with self._turn:
                try:
                    work()
                except BaseException as error:
                    failures.append(error)

        self._count_slots()
        threads = [threading.Thread(target=turns, daemon=True) for _ in range(self._slots)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if failures:
            raise failures[0]

    def _finished(self, running: Collection[Future[Any]]) -> set[Future[Any]]:
        taking_turns = self._turn.locked()
        if taking_turns:
            self._turn.release()
        try:
            if not running:  # another run holds every worker
                time.sleep(0.02)
            return wait(running, return_when=FIRST_COMPLETED).done
        finally:
            if taking_turns:
                self._turn.acquire()

    def solve(self, jobs: Sequence[Job]) -> Iterator[tuple[int, str | None, Plan]]:
        """Each job's position, the digest of the program that was solved and its plan, as they finish."""
        self._count_slots()
        waiting, idle, deaths = deque(range(len(jobs))), self._idle, [0] * len(jobs)
        running: dict[Future[_Done], _Task] = {}
        while waiting or running:
            while waiting and idle:
                case = jobs[waiting[0]][0]
                size = min(_TASK_SECONDS / self._seconds.get(case.key, _TASK_SECONDS), len(waiting) / len(idle))
                own = [waiting.popleft()]
                while len(own) < size and waiting and jobs[waiting[0]][0] is case and not deaths[own[0]]:
                    own.append(waiting.popleft())
                task = _Task(own, idle.pop(0), time.monotonic())
                running[self._submit(task.slot, case, [jobs[at][1] for at in own])] = task
            for future in self._finished(running):
                task = running.pop(future)
                insort(idle, task.slot)
                case, goal = jobs[task.jobs[0]]
                try:
                    plans, seconds, program = future.result()
                except self._lost:
                    if len(task.jobs) == 1 and time.monotonic() - task.began > (
                        _allowed_seconds(case, goal) or float("inf")
                    ):
                        yield task.jobs[0], None, Plan(status="unknown", goal=goal, design=goal.design)
                        continue
                    for at in task.jobs:
                        deaths[at] += 1
                    if deaths[task.jobs[0]] >= _TRIES:
                        raise HubplanError(
                            f"A worker died {_TRIES} times on one solve, perhaps out of memory. "
                            "Use fewer workers, or a reducer."
                        ) from None
                    waiting.extendleft(task.jobs)
                else:
                    self._seconds[case.key] = max(seconds, 1e-4)
                    for at, plan in zip(task.jobs, plans, strict=True):
                        yield at, program, evolve(plan, goal=jobs[at][1])

    def _submit(self, slot: int, case: Case, goals: list[Goal]) -> Future[_Done]:
        task = partial(_work, case, goals, max((_allowed_seconds(case, goal) or 0 for goal in goals), default=0))
        if not self._locals:
            return self._remote.submit(task)
        try:
            return self._locals[slot].executor.submit(task)
        except BrokenExecutor:
            self._locals[slot].restart()
            return self._locals[slot].executor.submit(task)
