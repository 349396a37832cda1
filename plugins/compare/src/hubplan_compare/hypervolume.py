"""The hypervolume of fronts. Points are rows, and less is better in each column."""

from collections.abc import Sequence

import numpy as np

_BEYOND = 0.1  # the reference point lies this share of the extent beyond the worst
_NOISE = 1e-7  # of a figure


def nondominated(points: np.ndarray) -> np.ndarray:
    """The rows that no other beats, each once, sorted by the first column."""
    kept = points[:0]
    for point in np.unique(points, axis=0):  # sorted, so only an earlier one can beat it
        if not (kept <= point).all(axis=1).any():
            kept = np.vstack([kept, point])
    return kept


def reference_point(fronts: Sequence[np.ndarray]) -> np.ndarray:
    """Beyond every plan of every front, so that each of them counts."""
    points = np.vstack([nondominated(front) for front in fronts])
    worst, extent = points.max(axis=0), np.ptp(points, axis=0)
    size = np.maximum(np.abs(worst), 1)
    # Where all agree in an objective, the solver's noise in it must not decide.
    return worst + _BEYOND * np.where(extent > _NOISE * size, extent, size)


def hypervolume(points: np.ndarray, reference: np.ndarray) -> float:
    """The volume of all that some point beats, up to the reference point."""
    points = nondominated(points[(points < reference).all(axis=1)])
    if len(points) < 2:
        return float((reference - points).prod(axis=1).sum())
    if len(reference) == 2:
        widths = np.diff(points[:, 0], append=reference[0])
        return float(widths @ (reference[1] - points[:, 1]))
    # In the order of the first objective, each point adds a prism. Its base is what no earlier point has covered.
    volume, bases, corner = 0.0, points[:, 1:], reference[1:]
    for at, base in enumerate(bases):
        uncovered = (corner - base).prod() - hypervolume(np.maximum(bases[:at], base), corner)
        volume += (reference[0] - points[at, 0]) * uncovered
    return float(volume)
