"""Making the blocks' solutions fit together, where they miss each other by a little."""

from collections.abc import Callable

import numpy as np

from hubplan import Bounds, Engine, LinearProgram, Task

_TOLERANCE = 1e-6  # as a share of a row's terms; a tenth of what the core allows
_REACHES = (6, 24, 96, 384)  # the steps to each side of a broken row that are solved again, in turn


def broken_rows(lp: LinearProgram, bounds: Bounds, values: np.ndarray) -> np.ndarray:
    activity = lp.matrix @ values
    excess = np.maximum(bounds.row_lower - activity, activity - bounds.row_upper)
    rows = np.flatnonzero(excess > _TOLERANCE)
    # A long row is a limit, which the core holds to a smaller share of its terms.
    share = np.where(lp.row_step[rows] < 0, 1e-2, 1) * _TOLERANCE
    return rows[excess[rows] > share * (abs(lp.matrix[rows]) @ np.abs(values))]


def stitched(
    lp: LinearProgram,
    task: Task,
    values: np.ndarray,
    suspect_steps: np.ndarray,
    good_enough: float,
    load: Callable[[LinearProgram], Engine],
) -> np.ndarray | None:
    """A true solution near these values, or None. `suspect_steps` are where a row without a step may have been missed.

    The steps around the broken rows are solved again, at first with the capacities held. All else stays as it is.
    """
    broken = broken_rows(lp, task.bounds, values)
    if not len(broken):
        return values
    is_broken = np.zeros(max(lp.column_step.max(), lp.row_step.max()) + 1, bool)
    for row in broken[lp.row_step[broken] >= 0]:
        steps = lp.column_step[lp.matrix.indices[lp.matrix.indptr[row] : lp.matrix.indptr[row + 1]]]
        is_broken[[lp.row_step[row], *steps[steps >= 0]]] = True
    if (lp.row_step[broken] < 0).any():
        is_broken[suspect_steps] = True

    best, is_movable = None, (lp.column_step < 0) & ~lp.integer
    for reach in _REACHES:
        is_near = np.convolve(is_broken, np.ones(2 * reach + 1))[reach:-reach] > 0
        is_free = np.append(is_near, False)[lp.column_step]
        for free in [is_free, is_free | is_movable] if is_movable.any() else [is_free]:
            best = min(best, _solved_again(lp, task, values, free, broken, load), key=task.value)
            if best is not None and task.value(best) <= good_enough:
                return best
        if best is not None or is_near.mean() > 0.5:  # wider than that, more rounds are the cheaper way
            break
    return best


def _solved_again(
    lp: LinearProgram,
    task: Task,
    values: np.ndarray,
    is_free: np.ndarray,
    broken: np.ndarray,
    load: Callable[[LinearProgram], Engine],
) -> np.ndarray | None:
    has_free = abs(lp.matrix) @ is_free > 0
    if not has_free[broken].all():
        return None
    rows, held = np.flatnonzero(has_free), np.where(is_free, 0, values)
    bounds, shift = task.bounds.part(rows, is_free), (lp.matrix @ held)[rows]
    bounds = bounds._replace(row_lower=bounds.row_lower - shift, row_upper=bounds.row_upper - shift)
    run = load(lp.part(rows, is_free)).run(Task(task.costs[is_free], 0, bounds))
    if run.values is None:
        return None
    held[is_free] = run.values
    return held
