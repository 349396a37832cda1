"""Solving a mixed-integer program so that its plan holds with truly whole numbers, and its bound is true.

1. Big-M factors that are generous are tightened: by what the rows imply, and by the capacities that can still beat a
   first plan. A row whose factor stays too large to trust is dropped, which keeps the bound valid.
2. The solver's answer is rounded, and operated again with the rounded numbers.
3. If that costs more than the gap allows, the search branches on the number that did the harm.
"""

import heapq
import itertools
import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from hubplan.engine.compiling.program import row_scale
from hubplan.engine.solving.big_m import GENEROUS
from hubplan.engine.solving.loaded import Loaded
from hubplan.messages.gap import relative_gap
from hubplan.solving.engine import Bounds, Engine, Run, Task

_TRIAL_SIZES = (1e1, 1e3, 1e5, 1e7)  # of the factors for a first plan, in peak loads
_TRUSTED = 1e5  # the largest factor that a solver gets, in units of the system's size
_FEASIBLE = 1e-6  # what a solver may miss a row by
_NOISE = 1e-12  # a whole number that is off by no more than this needs no second look
_MARGIN = 1.001  # on a bound that a solver has computed
_MOST_NODES = 500
_MOST_CULPRITS = 40  # with more numbers to branch on than this, branching would not come to an end


class MixedInteger:
    def __init__(self, loaded: Loaded) -> None:
        self._lp, self._big_m, self._engine, self._load = loaded.lp, loaded.big_m, loaded.engine, loaded.load
        self._settings, self._capacities = loaded.settings, loaded.design_columns
        self._usual = loaded.program.peak_load * self._big_m.weight  # the size of each big-M row at the peak load
        self._usual_capacity = _TRIAL_SIZES[0] * loaded.program.peak_load
        self._magnitudes = abs(self._lp.matrix)

    def minimise(self, task: Task) -> tuple[Run, Any]:
        """The run, and the big-M rows that lack a safe factor, where those are why it is not proved."""
        if task.start is not None and not self._holds(task.start, task):  # it is only a hint
            task = task._replace(start=None)
        if not len(self._big_m):
            return self._search(self._engine, self._big_m.factor, task)
        factors, best = self.safe_factors(task)
        return self._search(self._load(self._big_m.put_back(self._lp, factors)), factors, task._replace(start=best))

    def safe_factors(self, task: Task) -> tuple[np.ndarray, np.ndarray | None]:
        """Factors that cut off no optimum, infinite where none can be trusted, and the best plan met on the way."""
        big_m, best = self._big_m, task.start
        factors = big_m.tightest(self._lp, task.bounds)
        if not (factors > GENEROUS * self._usual).any():
            return factors, best
        best, size = min(best, self._first_plan(factors, task), key=task.value), self._usual
        if best is not None:
            factors = big_m.tightest(self._lp, self._capacities_that_pay(factors, task, best))
            largest_value = (self._magnitudes[big_m.rows] @ np.abs(best) / big_m.weight).max()
            size = np.maximum(size, largest_value * big_m.weight)
        return np.where(factors > _TRUSTED * size, np.inf, factors), best

    def _first_plan(self, factors: np.ndarray, task: Task) -> np.ndarray | None:
        """The best plan under small factors. They grow for as long as they hold it back."""
        big_m, plan = self._big_m, None
        for size in _TRIAL_SIZES:
            trial = np.minimum(factors, size * self._usual)
            run = self._run(self._load(big_m.put_back(self._lp, trial)), trial, task, plan)
            found = None if run.values is None else self._made_whole(run.values, task)
            if found is not None and task.value(found) < task.value(plan):
                plan = found
                at_its_factor = big_m.excess(self._lp, task.bounds, plan) * _MARGIN >= trial
                if not (at_its_factor & (trial < factors)).any():
                    break
            elif plan is not None or run.status in ("stopped", "unbounded") or (trial == factors).all():
                break
        return plan

    def _capacities_that_pay(self, factors: np.ndarray, task: Task, plan: np.ndarray) -> Bounds:
        """The bounds, with each generous capacity held to the most that a relaxation as good as `plan` can have."""
        factors = np.where(factors > GENEROUS * self._usual, np.inf, factors)
        costs = sp.csr_array(task.costs[None])
        scale, most = row_scale(costs), task.costs @ plan + _FEASIBLE * (np.abs(task.costs) @ np.abs(plan))
        engine = self._load(self._big_m.put_back(self._lp, factors).with_rows(scale * costs))
        lower, upper, row_lower, row_upper = self._big_m.bounds_for(task.bounds, factors)
        as_good = Bounds(lower, upper, np.append(row_lower, -np.inf), np.append(row_upper, scale * most))
        upper = upper.copy()
        for column in self._capacities[upper[self._capacities] > self._usual_capacity]:
            largest = engine.run(Task(-np.eye(1, len(upper), column)[0], 0, as_good))
            if largest.status == "optimal":
                upper[column] = min(upper[column], max(-largest.bound, plan[column]) * _MARGIN + _FEASIBLE)
        return task.bounds._replace(upper=upper)

    def _run(self, engine: Engine, factors: np.ndarray, task: Task, start: np.ndarray | None) -> Run:
        bounds = self._big_m.bounds_for(task.bounds, factors)
        if start is not None and not _within(start, bounds):
            start = None
        return engine.run(task._replace(bounds=bounds, whole=True, start=start))

    def _search(self, engine: Engine, factors: np.ndarray, task: Task) -> tuple[Run, Any]:
        """Branch and bound around the solver. Most often its first answer holds, and that is all."""
        deadline, order = time.monotonic() + (self._settings.time_limit or np.inf), itertools.count(1)
        best = task.start
        nodes, bound, stopped = [(-np.inf, 0, task)], np.inf, False
        method = ""
        for _ in range(_MOST_NODES):
            if not nodes or stopped or self._closes(task.value(best), nodes[0][0]):
                break
            inherited, _, node = heapq.heappop(nodes)
            run = self._run(engine, factors, node, best)
            method = method or run.method
            if run.status == "infeasible":
                if node is task and best is not None:  # the solver is wrong, so nothing is proved
                    return Run("stopped", best, task.value(best)), ()
                continue
            if run.values is not None:
                best = min(self._made_whole(run.values, task), best, key=task.value)
                culprits = self._culprits(run.values, node)
            else:
                culprits = self._big_m.binary[np.isinf(factors)]
            culprits = culprits[node.bounds.lower[culprits] < node.bounds.upper[culprits]]
            if run.status == "unbounded" and not len(culprits):
                return run, ()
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
            return Run("infeasible"), ()
        proved = self._closes(task.value(best), bound) or (best is not None and not task.prove and not stopped)
        unsafe = () if proved or stopped else self._big_m.rows[np.isinf(factors)]
        return Run("optimal" if proved else "stopped", best, task.value(best), bound, method), unsafe

    def _closes(self, value: float, bound: float) -> bool:
        """Whether a plan of this value is proved by this bound."""
        return relative_gap(value, bound, noise=1e-5) <= self._settings.mip_gap + 1e-7

    def _fixed(self, rounded: np.ndarray, task: Task) -> Bounds:
        return self._big_m.lifted(task.bounds.fixing(self._lp.integer, rounded))

    def _missed(self, rounded: np.ndarray, task: Task) -> np.ndarray:
        """By how much each row is missed, beyond what a solver may."""
        fixed = self._fixed(rounded, task)
        activity = self._lp.matrix @ rounded
        excess = np.maximum(fixed.row_lower - activity, activity - fixed.row_upper)
        return (excess - _FEASIBLE - 1e-9 * (self._magnitudes @ np.abs(rounded))).clip(0)

    def _holds(self, values: np.ndarray, task: Task) -> bool:
        rounded = np.where(self._lp.integer, values.round(), values)
        is_whole = np.abs(rounded - values).max() < _NOISE
        return bool(is_whole and _within(values, task.bounds) and not self._missed(rounded, task).any())

    def _made_whole(self, values: np.ndarray, task: Task) -> np.ndarray | None:
        """The plan with whole numbers, operated again if need be. None if it cannot run."""
        rounded = np.where(self._lp.integer, values.round(), values)
        if self._holds(values, task):
            return rounded
        run = self._engine.run(Task(task.costs, task.offset, self._fixed(rounded, task)))
        if run.values is not None:
            return np.where(self._lp.integer, rounded, run.values)  # a solver may leave even a fixed one by a hair
        return None if self._missed(rounded, task).any() else rounded

    def _culprits(self, values: np.ndarray, task: Task) -> np.ndarray:
        """The whole numbers in the rows that rounding breaks, the worst first."""
        rounded = np.where(self._lp.integer, values.round(), values)
        missed, big_m = self._missed(rounded, task), self._big_m
        harm = (missed @ self._magnitudes) * np.abs(rounded - values)
        np.maximum.at(harm, big_m.binary, missed[big_m.rows] / big_m.weight)
        return np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)]


def _within(values: np.ndarray, bounds: Bounds) -> bool:
    return bool(((values >= bounds.lower - _FEASIBLE) & (values <= bounds.upper + _FEASIBLE)).all())


def _branches(task: Task, column: int, value: float) -> tuple[Task, Task]:
    bounds = task.bounds
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    upper[column] = np.clip(np.floor(value), np.ceil(lower[column] - _FEASIBLE), upper[column] - 1)
    lower[column] = upper[column] + 1
    return task._replace(bounds=bounds._replace(upper=upper)), task._replace(bounds=bounds._replace(lower=lower))
