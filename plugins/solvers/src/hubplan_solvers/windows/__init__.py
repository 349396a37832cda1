"""Windows of time: a plan and a proved bound for long programs with whole numbers in operation."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from attrs import frozen

from hubplan import Engine, LinearProgram, Run, Session, SolverSettings, Task, hookimpl
from hubplan_solvers.decomposition.lp import use_threads
from hubplan_solvers.rounding import RoundingEngine
from hubplan_solvers.windows.linear import LinearSolver
from hubplan_solvers.windows.search import Search
from hubplan_solvers.windows.weeks import Weeks, usual_length

_LEAST_WEEKS = 6


@frozen
class Windows:
    """Solves a long program with whole numbers in operation week by week, and proves how far that is from the best."""

    rank: ClassVar[int] = 5

    @hookimpl
    def load(
        self,
        program: LinearProgram,
        settings: SolverSettings,
        inner: Callable[[LinearProgram], Engine],
        session: Session,
    ) -> Engine | None:
        if settings.name != "highs" or not program.has_long_schedule:
            return None
        weeks = Weeks(program, usual_length(program))
        return WindowsEngine(weeks, settings, inner, session) if weeks.count >= _LEAST_WEEKS else None


class WindowsEngine(Engine):
    starts_from_basis = False

    def __init__(
        self, weeks: Weeks, settings: SolverSettings, inner: Callable[[LinearProgram], Engine], session: Session
    ) -> None:
        self._weeks, self._settings, self._inner, self._session = weeks, settings, inner, session
        self._linear = LinearSolver(weeks.lp, settings, inner, session, self._say)
        self._search: Search | None = None
        self._duals: np.ndarray | None = None

    @cached_property
    def _whole(self) -> Engine:
        return self._inner(self._weeks.lp)

    def _say(self, detail: str) -> None:
        if self._search:
            self._search.say(detail)

    def restart(self, basis: Any = None) -> None:
        self._linear.restart()

    def duals(self) -> np.ndarray | None:
        return self._duals

    def run(self, task: Task) -> Run:
        self._duals, integer = None, self._weeks.lp.integer
        if threads := self._settings.options.get("threads"):
            use_threads(threads)
        if (task.bounds.lower == task.bounds.upper)[integer].all():
            return self._with_its_schedule(task)
        if not task.whole:
            run = self._linear.relaxation.run(task)
            self._duals = self._linear.relaxation.duals() if run.status == "optimal" else None
            return run
        if task.start is not None and not task.prove:
            run = self._with_its_schedule(task._replace(bounds=task.bounds.fixing(integer, task.start.round())))
            best = min(run.values, task.start, key=task.value)
            return Run("optimal", best, task.value(best))
        if self._linear.is_quick:
            rounded = RoundingEngine(self._linear.relaxation, integer, self._settings.mip_gap).without_branching(task)
            return self._by_windows(task._replace(start=rounded.values)) if rounded.status == "stopped" else rounded
        return self._by_windows(task)

    def _with_its_schedule(self, task: Task) -> Run:
        bound, values, self._duals = self._linear.with_schedule(task, task.bounds)
        if values is None:
            return Run("infeasible" if bound == np.inf else "stopped")
        return Run("stopped" if self._duals is None else "optimal", values, task.value(values), bound)

    def _by_windows(self, task: Task) -> Run:
        deadline = time.monotonic() + (self._settings.time_limit or np.inf)
        self._search = Search(self._weeks, task, self._settings.mip_gap, deadline, self._linear, self._session)
        run, self._search = self._search.run(), None
        is_out_of_time = self._session.is_interrupted() or time.monotonic() > deadline
        if run.values is not None or run.status == "infeasible" or is_out_of_time:
            return run
        self._session.report(task, run.bound, np.inf, "solving the program whole, since its windows gave no plan")
        whole = self._whole.run(task)
        return whole._replace(bound=max(whole.bound, run.bound))
