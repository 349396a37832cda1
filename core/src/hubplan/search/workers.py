"""Solving in other processes: on this machine, or behind a Dask scheduler.

A task carries its study and series, so workers need no shared disk. Each keeps the models that it built.
"""

import os
import signal
import threading
import time
import uuid
from bisect import insort
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from attrs import evolve

from hubplan.messages.errors import Fault, HubplanError, StudyError
from hubplan.solving.cache import ModelCache
from hubplan.solving.instance import Instance
from hubplan.solving.plan import Goal, Plan

Job = tuple[Instance, Goal]

_TRIES = 3
_TASK_SECONDS = 0.1  # quick solves travel together, up to this much work
_GRACE_SECONDS = 30.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # loky would take the kept models for a leak, and restart
_kept = threading.local()


class _Done(NamedTuple):
    plans: list[Plan]
    seconds: float  # for each
    program: str  # the digest of what was solved


def _allowed_seconds(instance: Instance, goal: Goal) -> float | None:
    """When a solve has overrun: each objective, the tie-break and a diagnosis may all take the limit, twice."""
    limit = instance.study.solver.time_limit
    return limit and 2 * limit * (len(goal.order) + 4) + _GRACE_SECONDS


def _work(run: str, instance: Instance, goals: Sequence[Goal], allowed: float | None) -> _Done:
    if getattr(_kept, "run", None) != run:  # a cluster's worker outlives a run, but its models must not
        _kept.run, _kept.cache = run, ModelCache()
    cache = _kept.cache
    program = cache.digest(instance)
    plans, began = [], time.monotonic()
    for goal in goals:
        # A solver that ignores its limit can only be ended with its process.
        watchdog = threading.Timer(allowed, os._exit, [1]) if allowed else None
        if watchdog:
            watchdog.start()
        try:
            plans.append(evolve(cache.solve(instance, goal), goal=Goal()))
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


def _has_overrun(task: _Task, instance: Instance, goal: Goal) -> bool:
    """Whether it was its own watchdog that ended a worker."""
    allowed = _allowed_seconds(instance, goal)
    return len(task.jobs) == 1 and allowed is not None and time.monotonic() - task.began > allowed


def _count_death(task: _Task, deaths: list[int]) -> None:
    for at in task.jobs:
        deaths[at] += 1
    if deaths[task.jobs[0]] >= _TRIES:
        message = f"A worker died {_TRIES} times on one solve, perhaps out of memory. Use fewer workers, or a reducer."
        raise HubplanError(message) from None


class Workers:
    def __init__(self, count: int, scheduler: str | None) -> None:
        self._run = uuid.uuid4().hex
        self._seconds: dict[str, float] = {}  # a solve's time, by instance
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

    @property
    def takes_turns(self) -> bool:
        return self._turn.locked()

    def executors(self) -> list[Executor]:
        """One for each worker process."""
        if self._client is None:
            return [local.executor for local in self._locals]
        return [
            self._client.get_executor(workers=[address], allow_other_workers=True, pure=False)
            for address in self._client.nthreads()
        ]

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
        taking_turns = self.takes_turns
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
        waiting, deaths = deque(range(len(jobs))), [0] * len(jobs)
        running: dict[Future[_Done], _Task] = {}
        while waiting or running:
            while waiting and self._idle:
                batch = self._next_batch(jobs, waiting, deaths)
                task = _Task(batch, self._idle.pop(0), time.monotonic())
                running[self._submit(task.slot, jobs[batch[0]][0], [jobs[at][1] for at in batch])] = task
            for future in self._finished(running):
                task = running.pop(future)
                insort(self._idle, task.slot)
                instance, goal = jobs[task.jobs[0]]
                try:
                    done = future.result()
                except self._lost:
                    if _has_overrun(task, instance, goal):
                        yield task.jobs[0], None, Plan(status="unknown", goal=goal, design=goal.design)
                    else:
                        _count_death(task, deaths)
                        waiting.extendleft(task.jobs)
                    continue
                self._seconds[instance.key] = max(done.seconds, 1e-4)
                for at, plan in zip(task.jobs, done.plans, strict=True):
                    yield at, done.program, evolve(plan, goal=jobs[at][1])

    def _next_batch(self, jobs: Sequence[Job], waiting: deque[int], deaths: list[int]) -> list[int]:
        """Jobs of one instance, as many as make a task. One that has killed a worker goes alone."""
        instance = jobs[waiting[0]][0]
        worth_a_task = _TASK_SECONDS / self._seconds.get(instance.key, _TASK_SECONDS)
        size = 1 if deaths[waiting[0]] else min(worth_a_task, len(waiting) / len(self._idle))
        batch = [waiting.popleft()]
        while len(batch) < size and waiting and jobs[waiting[0]][0] is instance:
            batch.append(waiting.popleft())
        return batch

    def _submit(self, slot: int, instance: Instance, goals: list[Goal]) -> Future[_Done]:
        task = partial(
            _work, self._run, instance, goals, max((_allowed_seconds(instance, goal) or 0 for goal in goals), default=0)
        )
        if not self._locals:
            return self._remote.submit(task)
        try:
            return self._locals[slot].executor.submit(task)
        except BrokenExecutor:
            self._locals[slot].restart()
            return self._locals[slot].executor.submit(task)
