"""A point deep inside a set of linear constraints: the interior point method, with no objective.

Clarabel finds it. It factorises the master's chain of blocks directly, so its time grows in step with the years.
"""

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from hubplan import Bounds

_MOST_ITERATIONS = 80  # the middle of a set takes up to about forty; a set without an inside may take any number
_MOST_MISSED = 1e-6
_NO_ENTRY = 1e-9  # a smaller one is noise, which the simplex method drops too


def interior_point(matrix: sp.csr_array, bounds: Bounds) -> np.ndarray | None:
    """None where the solver finds none."""
    count = matrix.shape[1]
    rows = sp.vstack([matrix * (abs(matrix) > _NO_ENTRY), sp.eye_array(count)], format="csr")
    lower, upper = np.append(bounds.row_lower, bounds.lower), np.append(bounds.row_upper, bounds.upper)
    is_equation = lower == upper
    has_upper, has_lower = np.isfinite(upper) & ~is_equation, np.isfinite(lower) & ~is_equation

    # Clarabel takes the equations first, and then rows that have only an upper side.
    stacked = sp.vstack([rows[is_equation], rows[has_upper], -rows[has_lower]], format="csc")
    sides = np.r_[upper[is_equation], upper[has_upper], -lower[has_lower]]
    cones = [clarabel.ZeroConeT(is_equation.sum()), clarabel.NonnegativeConeT(has_upper.sum() + has_lower.sum())]
    no_objective = sp.csc_array((count, count)), np.zeros(count)
    values = np.array(clarabel.DefaultSolver(*no_objective, stacked, sides, cones, _settings()).solve().x)

    activity = rows @ values
    is_inside = (np.maximum(lower - activity, activity - upper) <= _MOST_MISSED).all()
    return values.clip(bounds.lower, bounds.upper) if is_inside else None


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, _MOST_ITERATIONS
    settings.direct_solve_method = "qdldl"  # which keeps to one thread
    settings.iterative_refinement_enable = False
    return settings


def onto_equations(values: np.ndarray, equations: sp.csr_array, sides: np.ndarray, bounds: Bounds) -> np.ndarray:
    """An interior point misses them by more than a plan may. The values with most room to a bound make up for it."""
    missed = sides - equations @ values
    if not missed.any():
        return values
    room = np.minimum(values - bounds.lower, bounds.upper - values).clip(max=1) ** 0.25
    return values + room * lsqr(equations * room, missed)[0]
