"""Ending a worker whose solver ignores its time limit.

The limit holds for each run of the solver, and one solve may take any number of runs. So each run is timed by itself.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from attrs import frozen

from hubplan import Engine, LinearProgram, Run, SolverSettings, Task, hookimpl
from hubplan_workers import process

_ATTEMPTS = 4  # in one run, each with the whole limit: with and without presolve, then both again for feasibility
_GRACE_SECONDS = 30.0
_SECONDS_AN_ENTRY = 1e-4  # of the matrix, for solvers that are handed a file: their clock starts after reading it
_FAREWELL_SECONDS = 1.0  # for the worker to send its answer before it ends

_solver_threads = ThreadPoolExecutor()


@frozen
class Watchdog:
    """Ends a worker in which one run of the solver takes far longer than `time_limit`."""

    @hookimpl(trylast=True)
    def load(
        self, program: LinearProgram, settings: SolverSettings, inner: Callable[[LinearProgram], Engine]
    ) -> Engine | None:
        if not (settings.time_limit and process.is_worker.is_set()):
            return None
        if settings.methods and not settings.methods[-1].endswith("watchdog"):  # a later one may make many runs of one
            return None
        allowed = _ATTEMPTS * settings.time_limit + _GRACE_SECONDS + _SECONDS_AN_ENTRY * program.matrix.nnz
        return _WatchedEngine(inner(program), allowed)


class _WatchedEngine(Engine):
    def __init__(self, inner: Engine, allowed_seconds: float) -> None:
        self._inner, self._allowed_seconds = inner, allowed_seconds
        self.starts_from_basis = inner.starts_from_basis

    def run(self, task: Task) -> Run:
        running = _solver_threads.submit(self._inner.run, task)
        try:
            return running.result(self._allowed_seconds)
        except TimeoutError:
            threading.Timer(_FAREWELL_SECONDS, process.end).start()  # a solver can only be ended with its process
            raise

    def duals(self) -> np.ndarray | None:
        return self._inner.duals()

    def basis(self) -> Any:
        return self._inner.basis()

    def restart(self, basis: Any = None) -> None:
        self._inner.restart(basis)
