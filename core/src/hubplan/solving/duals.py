"""Checking a solver's duals, before a slope rests on them."""

import numpy as np
import scipy.sparse as sp

from hubplan.model.program import LinearProgram
from hubplan.solving.engine import Bounds, Engine, Task
from hubplan.solving.highs import HighsEngine
from hubplan.study.study import SolverSettings

_TOLERANCE = 1e-6  # relative to the size of the terms


def proved_duals(
    engine: Engine, lp: LinearProgram, task: Task, values: np.ndarray, settings: SolverSettings
) -> np.ndarray | None:
    """The duals of an engine's last run, if they prove its values. Else HiGHS's, or else None."""
    duals = engine.duals()
    if duals is not None and proves(lp.matrix, task.costs, task.bounds, values, duals):
        return duals
    afresh = HighsEngine(lp, SolverSettings(time_limit=settings.time_limit))
    if afresh.run(Task(task.costs, task.offset, task.bounds)).status != "optimal":
        return None
    duals = afresh.duals()
    return duals if proves(lp.matrix, task.costs, task.bounds, values, duals) else None


def proves(matrix: sp.csr_array, costs: np.ndarray, bounds: Bounds, values: np.ndarray, duals: np.ndarray) -> bool:
    """Whether the rows' duals are feasible, and leave no duality gap to these values."""
    if not np.isfinite(duals).all():
        return False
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
    return bool(gap <= _TOLERANCE * (1 + np.abs(costs) @ np.abs(values)))
