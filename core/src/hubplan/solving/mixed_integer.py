"""Solving a mixed-integer program so that its plan holds with truly whole numbers, and its bound is true.

1. Big-M factors that are generous are tightened: by what the rows imply, and by the capacities that can still beat a
   first plan. A row whose factor stays too large to trust is dropped, which keeps the bound valid.
2. The solver's answer is rounded, and operated again with the rounded numbers.
3. If that costs more than the gap allows, the search branches on the number that did the harm.
"""

import heapq
import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.model.program import LinearProgram, row_scale
from hubplan.solving.big_m import GENEROUS, BigM
from hubplan.solving.engine import Bounds, Engine, Run
from hubplan.solving.rounding import rounded_first
from hubplan.study.study import SolverSettings

_TRIAL_SIZES = (1e1, 1e3, 1e5, 1e7)  # of the factors for a first plan, in peak loads
_TRUSTED = 1e5  # the largest factor that a solver gets, in units of the system's size
_FEASIBLE = 1e-6  # what a solver may miss a row by
_MOST_NODES = 500
_MOST_CULPRITS = 40  # with more numbers to branch on than this, branching would not come to an end
_MANY_WHOLE, _MANY_COLUMNS = 200, 10_000  # from here on, rounding the relaxation comes first


class Task(NamedTuple):
    """One objective to minimise. Without `prove`, a large program's plan need only be good."""

    costs: np.ndarray
    offset: float
    bounds: Bounds
    prove: bool

    def value(self, plan: np.ndarray | None) -> float:
        return np.inf if plan is None else float(self.costs @ plan + self.offset)


class MixedInteger:
    """`engine` holds `lp`, from which the factors of `big_m` are left out. `capacities` are columns of it."""

    def __init__(
        self,
        lp: LinearProgram,
        big_m: BigM,
        engine: Engine,
        load: Callable[[LinearProgram], Engine],
        settings: SolverSettings,
        capacities: np.ndarray,
        peak_load: float,
    ) -> None:
        self._lp, self._big_m, self._engine, self._load = lp, big_m, engine, load
        self._settings, self._capacities, self._peak_load = settings, capacities, peak_load
        self._magnitudes = abs(lp.matrix)

    def minimise(self, task: Task, start: np.ndarray | None) -> Run:
        """`start` is a feasible plan, if one is known."""
        big_m = self._big_m
        if not len(big_m):
            return self._search(self._engine, big_m.factor, task, start)
        factors = big_m.tightest(self._lp, task.bounds)
        if self._is_generous(factors).any():
            start = min(start, self._first_plan(factors, task), key=task.value)
            if start is not None:
                factors = big_m.tightest(self._lp, self._capacities_that_pay(factors, task, start))
            size = big_m.weight * self._peak_load
            if start is not None:
                size = np.maximum(
                    size, (self._magnitudes[big_m.rows] @ np.abs(start) / big_m.weight).max() * big_m.weight
                )
            factors = np.where(factors > _TRUSTED * size, np.inf, factors)
        return self._search(self._load(big_m.put_back(self._lp, factors)), factors, task, start)

    def _is_generous(self, factors: np.ndarray) -> np.ndarray:
        return factors > GENEROUS * self._peak_load * self._big_m.weight

    def _first_plan(self, factors: np.ndarray, task: Task) -> np.ndarray | None:
        """The best plan under small factors. They grow for as long as they hold it back."""
        big_m, plan = self._big_m, None
        for size in _TRIAL_SIZES:
            trial = np.minimum(factors, size * self._peak_load * big_m.weight)
            run = self._run(self._load(big_m.put_back(self._lp, trial)), trial, task, plan)
            found = None if run.values is None else self._made_whole(run.values, task)
            if found is None or task.value(found) >= task.value(plan):
                if plan is not None or run.status in ("stopped", "unbounded") or (trial == factors).all():
                    break
                continue
            plan = found
            if not (big_m.excess(self._lp, task.bounds, plan) >= 0.99 * trial)[trial < factors].any():
                break
        return plan

    def _capacities_that_pay(self, factors: np.ndarray, task: Task, plan: np.ndarray) -> Bounds:
        """The bounds, with each generous capacity held to the most that a relaxation as good as `plan` can have."""
        upper = task.bounds.upper.copy()
        factors = np.where(self._is_generous(factors), np.inf, factors)
        relaxed, row = self._big_m.put_back(self._lp, factors), sp.csr_array(task.costs[None])
        scale = row_scale(row)
        most = scale * (task.costs @ plan + _FEASIBLE * (np.abs(task.costs) @ np.abs(plan)))
        bounds = self._big_m.bounds_for(task.bounds, factors)
        bounds = bounds._replace(
            row_lower=np.append(bounds.row_lower, -np.inf), row_upper=np.append(bounds.row_upper, most)
        )
        matrix = sp.vstack([relaxed.matrix, scale * row], format="csr")
        engine = self._load(evolve(relaxed, matrix=matrix, **bounds._asdict()))
        for column in self._capacities[upper[self._capacities] > _TRIAL_SIZES[0] * self._peak_load]:
            run = engine.run(-np.eye(1, len(upper), column)[0], 0, bounds, False)
            if run.status == "optimal":
                upper[column] = min(upper[column], max(-run.objective, plan[column]) * 1.001 + _FEASIBLE)
        return task.bounds._replace(upper=upper)

    def _run(self, engine: Engine, factors: np.ndarray, task: Task, start: np.ndarray | None) -> Run:
        integer, bounds = self._lp.integer, self._big_m.bounds_for(task.bounds, factors)
        if start is not None and ((start < bounds.lower - _FEASIBLE) | (start > bounds.upper + _FEASIBLE)).any():
            start = None
        if integer.sum() > _MANY_WHOLE or len(integer) > _MANY_COLUMNS:
            gap = self._settings.mip_gap
            return rounded_first(engine, integer, gap, task.costs, task.offset, bounds, start, task.prove)
        return engine.run(task.costs, task.offset, bounds, True, start)

    def _search(self, engine: Engine, factors: np.ndarray, task: Task, best: np.ndarray | None) -> Run:
        """Branch and bound around the solver. Most often its first answer holds, and that is all."""
        deadline, order = time.monotonic() + (self._settings.time_limit or np.inf), itertools.count(1)
        nodes, bound, stopped = [(-np.inf, 0, task)], np.inf, False
        for _ in range(_MOST_NODES):
            if not nodes or stopped or self._closes(task.value(best), nodes[0][0]):
                break
            inherited, _, node = heapq.heappop(nodes)
            run = self._run(engine, factors, node, best)
            if run.status == "infeasible":
                continue
            if run.values is not None:
                best = min(self._made_whole(run.values, task), best, key=task.value)
                culprits = self._culprits(run.values, node)
            else:
                culprits = self._big_m.binary[np.isinf(factors)]
            culprits = culprits[node.bounds.lower[culprits] < node.bounds.upper[culprits]]
            if run.status == "unbounded" and not len(culprits):
                return run
            own_bound = max(inherited, run.bound)
            stopped = run.status == "stopped" or time.monotonic() > deadline
            if stopped or self._closes(task.value(best), own_bound) or not 0 < len(set(culprits)) <= _MOST_CULPRITS:
                bound = min(bound, own_bound)
                continue
            value = 0.0 if run.values is None else run.values[culprits[0]]
            for branch in _branches(node, culprits[0], value):
                heapq.heappush(nodes, (own_bound, next(order), branch))
        bound = min([bound, task.value(best), *(node[0] for node in nodes)])
        if best is None and bound == np.inf:
            return Run("infeasible")
        proved = self._closes(task.value(best), bound) or (best is not None and not task.prove and not stopped)
        unsafe = () if proved or stopped else self._big_m.rows[np.isinf(factors)]
        return Run("optimal" if proved else "stopped", best, task.value(best), bound, unsafe)

    def _closes(self, value: float, bound: float) -> bool:
        """Whether a plan of this value is proved by this bound."""
        if not np.isfinite([value, bound]).all():
            return False
        return value - bound <= (self._settings.mip_gap + 1e-7) * max(abs(value), abs(bound)) + 1e-5

    def _missed(self, rounded: np.ndarray, task: Task) -> np.ndarray:
        """By how much each row is missed, beyond what a solver may."""
        fixed = self._big_m.lifted(self._fixing(rounded, task.bounds))
        activity = self._lp.matrix @ rounded
        excess = np.maximum(fixed.row_lower - activity, activity - fixed.row_upper)
        return (excess - _FEASIBLE - 1e-9 * (self._magnitudes @ np.abs(rounded))).clip(0)

    def _fixing(self, rounded: np.ndarray, bounds: Bounds) -> Bounds:
        integer = self._lp.integer
        return bounds._replace(
            lower=np.where(integer, rounded, bounds.lower), upper=np.where(integer, rounded, bounds.upper)
        )

    def _made_whole(self, values: np.ndarray, task: Task) -> np.ndarray | None:
        """The plan with whole numbers, operated again if need be. None if it cannot run."""
        rounded = np.where(self._lp.integer, values.round(), values)
        if np.abs(rounded - values).max() < 1e-12 and not self._missed(rounded, task).any():
            return rounded
        run = self._engine.run(task.costs, task.offset, self._big_m.lifted(self._fixing(rounded, task.bounds)), False)
        return run.values if run.values is not None or self._missed(rounded, task).any() else rounded

    def _culprits(self, values: np.ndarray, task: Task) -> np.ndarray:
        """The whole numbers in the rows that rounding breaks, the worst first."""
        rounded = np.where(self._lp.integer, values.round(), values)
        missed, big_m = self._missed(rounded, task), self._big_m
        harm = (missed @ self._magnitudes) * np.abs(rounded - values)
        np.maximum.at(harm, big_m.binary, missed[big_m.rows] / big_m.weight)
        return np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)]


def _branches(task: Task, column: int, value: float) -> tuple[Task, Task]:
    bounds = task.bounds
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    upper[column] = np.clip(np.floor(value), np.ceil(lower[column] - _FEASIBLE), upper[column] - 1)
    lower[column] = upper[column] + 1
    return task._replace(bounds=bounds._replace(upper=upper)), task._replace(bounds=bounds._replace(lower=lower))
