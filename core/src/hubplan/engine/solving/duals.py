"""Checking a solver's duals, before a bound or a slope rests on them."""

import numpy as np
import scipy.sparse as sp

from hubplan.engine.solving.highs import HighsEngine
from hubplan.model.program import LinearProgram
from hubplan.solving.engine import Engine, Run, Task
from hubplan.study.study import SolverSettings

_TOLERANCE = 1e-6  # relative to the size of the terms


def proved_duals(
    engine: Engine, lp: LinearProgram, task: Task, run: Run, settings: SolverSettings
) -> np.ndarray | None:
    """The duals of an engine's last run, if they prove its bound. Else HiGHS's, or else None."""
    if proves(lp.matrix, task, run, duals := engine.duals()):
        return duals
    if lp.is_long:  # solving it whole could take hours
        return None
    afresh = HighsEngine(lp, SolverSettings(time_limit=settings.time_limit))
    again = afresh.run(Task(task.costs, task.offset, task.bounds))
    return afresh.duals() if again.status == "optimal" and proves(lp.matrix, task, run, afresh.duals()) else None


def proves(matrix: sp.csr_array, task: Task, run: Run, duals: np.ndarray | None) -> bool:
    """Whether the rows' duals are feasible, and leave no larger duality gap than the run admits to."""
    return bool(np.isfinite(run.bound) and proved_bound(matrix, task, run, duals) >= min(run.bound, run.objective))


def proved_bound(matrix: sp.csr_array, task: Task, run: Run, duals: np.ndarray | None) -> float:
    """A run's objective less the duality gap that these duals leave. They prove nothing unless they are feasible."""
    if duals is None or run.values is None or not np.isfinite(duals).all():
        return -np.inf
    costs, bounds, values = task.costs, task.bounds, run.values
    reduced = costs - duals @ matrix
    noise = _TOLERANCE * (1 + np.abs(costs) + np.abs(duals) @ abs(matrix))
    reduced[np.abs(reduced) <= noise] = 0
    duals = np.where(np.abs(duals) <= _TOLERANCE, 0, duals)

    # A multiplier times the distance to the bound that it belongs to. It is infinite where there is no such bound.
    gap = 0.0
    for multipliers, levels, lower, upper in (
        (reduced, values, bounds.lower, bounds.upper),
        (duals, matrix @ values, bounds.row_lower, bounds.row_upper),
    ):
        active = multipliers != 0
        distance = np.where(multipliers > 0, levels - lower, upper - levels)[active]
        gap += np.abs(multipliers[active]) @ (distance - _TOLERANCE).clip(0)
    return float(run.objective - gap + _TOLERANCE * (1 + np.abs(costs) @ np.abs(values)))
