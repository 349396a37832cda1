"""Where to cut time into blocks: into parts of about one size, at the steps where the fewest rows cross."""

import numpy as np

from hubplan import LinearProgram


def blocks_of_steps(lp: LinearProgram, size: int) -> np.ndarray:
    """Long periods are cut into parts, and short ones are joined. No block ends without need inside a period."""
    crossings = _crossings(lp)
    steps = len(crossings)
    starts = lp.period_starts[lp.period_starts < steps]
    edges = [0]
    for start, end in zip(starts, [*starts[1:], steps], strict=True):
        for edge in (*start + _cuts(crossings[start:end], size), end):
            if edge - edges[-1] > size / 2 or edge == steps:
                edges.append(edge)
    block = np.searchsorted(edges, np.arange(steps), side="right") - 1
    in_use = np.unique(block[lp.column_step[lp.column_step >= 0]])
    return np.searchsorted(in_use, block).clip(max=len(in_use) - 1)


def _crossings(lp: LinearProgram) -> np.ndarray:
    """For each step: how many rows read both an earlier step, and this or a later one."""
    count, matrix = max(lp.column_step.max(), lp.row_step.max()) + 1, lp.matrix
    steps = lp.column_step[matrix.indices]
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
    first, last = np.minimum.reduceat(np.where(steps < 0, count, steps), starts), np.maximum.reduceat(steps, starts)
    spans = first < last
    changes = np.bincount(first[spans] + 1, minlength=count + 1) - np.bincount(last[spans] + 1, minlength=count + 1)
    return changes.cumsum()[:count]


def _cuts(crossings: np.ndarray, size: int) -> np.ndarray:
    """Inside one period. Where the best places have a rhythm, as with a daily balance, the size follows it."""
    parts = round(len(crossings) / size)
    if parts < 2:
        return np.zeros(0, int)
    best_places = np.flatnonzero(crossings <= np.sort(crossings)[parts // 2])
    rhythm = np.median(np.diff(best_places))
    length = rhythm * max(round(size / rhythm), 1) if rhythm <= 2 * size else size
    even = np.linspace(0, len(crossings), max(round(len(crossings) / length), 2) + 1).round().astype(int)[1:-1]
    shifts = np.array(sorted(range(-int(length // 2), int(length // 2) + 1), key=abs))
    nearby = (even[:, None] + shifts).clip(1, len(crossings) - 1)
    return nearby[np.arange(len(even)), crossings[nearby].argmin(axis=1)]
