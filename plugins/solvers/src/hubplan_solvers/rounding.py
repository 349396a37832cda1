"""A large MILP, by way of its relaxation.

Over a long horizon, the relaxation leaves all but a few whole numbers whole. Settling those few most often gives a
plan within the gap of the relaxation's own bound. That is a proof, for a fraction of the work that the solver would
put into the whole program first, above all where a row as long as a metric's feeds its cuts.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from attrs import frozen

from hubplan import Engine, LinearProgram, Run, SolverSettings, Task, hookimpl, relative_gap
from hubplan_solvers.wrapper import Wrapper

_MANY_WHOLE, _MANY_COLUMNS = 200, 10_000  # below both, the solver is faster on its own
_DIVE_RUNS = 60
_DEAR = 0.003  # a share of the objective, for one rounding
_WHOLE = 1e-6  # how near to a whole number counts as one
_METHOD = "rounding the relaxation"


@frozen
class Rounding:
    """Rounds the relaxation of a large mixed-integer program first, which often proves the gap at once."""

    rank: ClassVar[int] = 10

    @hookimpl
    def load(
        self, program: LinearProgram, settings: SolverSettings, inner: Callable[[LinearProgram], Engine]
    ) -> Engine | None:
        count = program.integer.sum()
        is_large = count > _MANY_WHOLE or (count and len(program.integer) > _MANY_COLUMNS)
        return RoundingEngine(inner(program), program.integer, settings.mip_gap) if is_large else None


def is_fractional(values: np.ndarray) -> np.ndarray:
    return np.abs(values - values.round()) > _WHOLE


def _linear(task: Task) -> Task:
    return Task(task.costs, task.offset, task.bounds)


class RoundingEngine(Wrapper):
    def __init__(self, inner: Engine, integer: np.ndarray, gap: float) -> None:
        super().__init__(inner)
        self._integer, self._gap = integer, gap

    def run(self, task: Task) -> Run:
        if not task.whole:
            return self.inner.run(task)
        relaxed = self.inner.run(_linear(task))
        if relaxed.status == "infeasible":
            return relaxed
        if relaxed.status != "optimal" or relaxed.values is None:
            return self.inner.run(task)
        best = self._plan_near(relaxed, task)
        if best is not None and not self._settles(task, best, relaxed):  # search where it and the relaxation disagree
            agreed = self._integer & (np.abs(relaxed.values - best) < _WHOLE)
            nearby = self.inner.run(task._replace(bounds=task.bounds.fixing(agreed, best.round()), start=best))
            best = min(best, nearby.values, key=task.value)
        if self._settles(task, best, relaxed):
            return Run("optimal", best, task.value(best), relaxed.bound, _METHOD)
        run = self.inner.run(task._replace(start=best))
        if run.values is None and best is not None:
            return Run("stopped", best, task.value(best), relaxed.bound)
        return run._replace(bound=max(run.bound, relaxed.bound))

    def without_branching(self, task: Task) -> Run:
        """As far as linear programs get. It is `stopped` where they leave the task open."""
        relaxed = self.inner.run(_linear(task))
        if relaxed.status != "optimal" or relaxed.values is None:
            return relaxed if relaxed.status == "infeasible" else Run("stopped", task.start)
        best = self._plan_near(relaxed, task)
        status = "optimal" if self._settles(task, best, relaxed) else "stopped"
        return Run(status, best, task.value(best), relaxed.bound, _METHOD)  # type: ignore[arg-type]

    def _is_proved(self, task: Task, plan: np.ndarray | None, relaxed: Run) -> bool:
        return relative_gap(task.value(plan), relaxed.bound) <= self._gap

    def _settles(self, task: Task, plan: np.ndarray | None, relaxed: Run) -> bool:
        return plan is not None and (not task.prove or self._is_proved(task, plan, relaxed))

    def _plan_near(self, relaxed: Run, task: Task) -> np.ndarray | None:
        best = task.start
        if not self._is_proved(task, best, relaxed):
            best = min(best, self._dive(_linear(task), relaxed), key=task.value)
        if best is not None and not self._is_proved(task, best, relaxed):  # operate its numbers for this objective
            operated = self.inner.run(_linear(task)._replace(bounds=task.bounds.fixing(self._integer, best.round())))
            best = min(best, operated.values, key=task.value)
        return best

    def _dive(self, task: Task, run: Run) -> np.ndarray | None:
        """Round the fractions that are nearest to whole, solve again, and repeat.

        Where whole numbers are few, as for capacities, one rounding can be dear: it may close a pipeline of which a
        tenth is needed. Then fewer are rounded at once, and a single one goes to its cheaper side. The later runs
        take whatever is feasible, in order to come to an end.
        """
        are_few = self._integer.sum() <= max(_MANY_WHOLE, len(self._integer) / 100)
        careful_runs, share = (_DIVE_RUNS if are_few else 0), 0.5
        for turn in range(careful_runs + _DIVE_RUNS):
            assert run.values is not None
            distance = np.abs(run.values - run.values.round())
            fractions = np.flatnonzero(self._integer & is_fractional(run.values))
            if not len(fractions):
                return run.values
            chosen = fractions[np.argsort(distance[fractions], kind="stable")][: max(int(share * len(fractions)), 1)]
            allowed = run.objective + _DEAR * abs(run.objective) if turn < careful_runs else np.inf
            tries = self._rounded(task, run.values, chosen, allowed)
            if any(tried.status == "stopped" for tried, _ in tries):
                return None
            is_single = len(chosen) == 1
            good = [
                (tried, rounded)
                for tried, rounded in tries
                if tried.status == "optimal" and (is_single or tried.objective <= allowed)
            ]
            if good:
                run, task = min(good, key=lambda attempt: attempt[0].objective)
                share = min(2 * share, 0.5)
            elif is_single:
                return None
            else:
                share /= 4
        return None

    def _rounded(self, task: Task, values: np.ndarray, chosen: np.ndarray, allowed: float) -> list[tuple[Run, Task]]:
        """Solve with the chosen numbers rounded. A single one that costs too much is also tried the other way."""
        nearest = task._replace(bounds=task.bounds.fixing(chosen, values.round()))
        tries = [(self.inner.run(nearest), nearest)]
        if len(chosen) == 1 and not (tries[0][0].status == "optimal" and tries[0][0].objective <= allowed):
            farther = task._replace(
                bounds=task.bounds.fixing(chosen, np.floor(values) + np.ceil(values) - values.round())
            )
            tries.append((self.inner.run(farther), farther))
        return tries
