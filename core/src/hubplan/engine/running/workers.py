"""Dealing solves out to workers, which a plugin starts.

A task carries its study and series, so workers need no shared disk. Each keeps the models that it built.
"""

import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any, NamedTuple

from attrs import evolve

from hubplan.engine.solving.cache import ModelCache
from hubplan.engine.solving.instance import Instance
from hubplan.messages.errors import HubplanError
from hubplan.plugins.discovery import PluginError
from hubplan.solving.plan import Goal, Plan

Job = tuple[Instance, Goal]

_TRIES = 3
_TASK_SECONDS = 0.1  # quick solves travel together, up to this much work
_OVERRUN = "the solver ran far past solver.time_limit, and its worker was ended."
_kept = threading.local()


class _Done(NamedTuple):
    plans: list[Plan]
    seconds: float  # for each
    program: str  # the digest of what was solved


def _work(run: str, instance: Instance, goals: Sequence[Goal]) -> _Done:
    """On a worker: the plans of the goals, or of those up to one that overran its time limit."""
    if getattr(_kept, "run", None) != run:  # a cluster's worker outlives a run, but its models must not
        _kept.run, _kept.cache = run, ModelCache()
    program = _kept.cache.digest(instance)
    plans, began = [], time.monotonic()
    for goal in goals:
        try:
            plans.append(evolve(_kept.cache.solve(instance, goal), goal=Goal()))
        except PluginError as error:
            raise HubplanError(f"On a worker, the study's solver or one of its methods {error}") from None
        except TimeoutError:
            _kept.run = None  # the solver is still at work on the kept model
            plans.append(Plan(status="unknown", goal=Goal(), design=goal.design, warnings=(_OVERRUN,)))
            break
    return _Done(plans, (time.monotonic() - began) / len(plans), program)


def _count_death(batch: list[int], deaths: list[int]) -> None:
    for position in batch:
        deaths[position] += 1
    if deaths[batch[0]] >= _TRIES:
        message = f"A worker died {_TRIES} times on one solve, perhaps out of memory. Use fewer workers, or a reducer."
        raise HubplanError(message) from None


class Workers:
    """`executors` gives one for each worker. A cluster may grow and shrink between two calls."""

    def __init__(self, executors: Callable[[], Sequence[Executor]]) -> None:
        self.executors, self._run = executors, uuid.uuid4().hex
        self._seconds: dict[str, float] = {}  # a solve's time, by instance
        self._busy, self._turn = set[Executor](), threading.Lock()

    @property
    def takes_turns(self) -> bool:
        return self._turn.locked()

    def take_turns(self, work: Callable[[], None]) -> None:
        """Run `work` once for each worker. Only one runs at a time: the others wait for their solves."""
        failures: list[BaseException] = []

        def turns() -> None:
            with self._turn:
                try:
                    work()
                except BaseException as error:
                    failures.append(error)

        threads = [threading.Thread(target=turns, daemon=True) for _ in self.executors()]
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

    def solve(self, jobs: Sequence[Job]) -> Iterator[tuple[int, str, Plan]]:
        """Each job's position, the digest of the program that was solved and its plan, as they finish."""
        waiting, deaths = deque(range(len(jobs))), [0] * len(jobs)
        running: dict[Future[_Done], tuple[Executor, list[int]]] = {}
        try:
            while waiting or running:
                idle = deque(worker for worker in self.executors() if worker not in self._busy) if waiting else deque()
                while waiting and idle:
                    batch, worker = self._next_batch(jobs, waiting, deaths, len(idle)), idle.popleft()
                    goals = [jobs[position][1] for position in batch]
                    running[worker.submit(_work, self._run, jobs[batch[0]][0], goals)] = worker, batch
                    self._busy.add(worker)
                for future in self._finished(running):
                    worker, batch = running.pop(future)
                    self._busy.remove(worker)
                    try:
                        done = future.result()
                    except BrokenExecutor:
                        _count_death(batch, deaths)
                        waiting.extendleft(batch)
                        continue
                    self._seconds[jobs[batch[0]][0].key] = max(done.seconds, 1e-4)
                    waiting.extendleft(batch[len(done.plans) :])
                    for position, plan in zip(batch, done.plans, strict=False):
                        yield position, done.program, evolve(plan, goal=jobs[position][1])
        finally:  # or after a failure, the other runs of a sweep would wait for these for ever
            self._busy -= {worker for worker, _ in running.values()}

    def _next_batch(self, jobs: Sequence[Job], waiting: deque[int], deaths: list[int], idle: int) -> list[int]:
        """Jobs of one instance, as many as make a task. One that has killed a worker goes alone."""
        instance = jobs[waiting[0]][0]
        worth_a_task = _TASK_SECONDS / self._seconds.get(instance.key, _TASK_SECONDS)
        size = 1 if deaths[waiting[0]] else min(worth_a_task, len(waiting) / idle)
        batch = [waiting.popleft()]
        while len(batch) < size and waiting and jobs[waiting[0]][0] is instance:
            batch.append(waiting.popleft())
        return batch
