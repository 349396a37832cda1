"""A point deep inside a set of linear constraints: the interior point method, with no objective and no crossover."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from hubplan import Bounds
from hubplan_solvers.decomposition.lp import INFEASIBLE, loaded

# The middle of a set takes some twenty iterations. Where the set has no inside, the method may never end by itself.
_OPTIONS = {"solver": "ipx", "run_crossover": "off", "presolve": "off", "ipm_iteration_limit": 80}
_MOST_MISSED = 1e-6


def interior_point(matrix: sp.csr_array, bounds: Bounds) -> np.ndarray | None:
    """None where the solver finds none."""
    highs = loaded(np.zeros(matrix.shape[1]), matrix, bounds, **_OPTIONS)
    highs.run()
    solution = highs.getSolution()
    is_inside = highs.getModelStatus() != INFEASIBLE and highs.getInfo().max_primal_infeasibility <= _MOST_MISSED
    return np.array(solution.col_value).clip(bounds.lower, bounds.upper) if solution.value_valid and is_inside else None


def onto_equations(values: np.ndarray, equations: sp.csr_array, sides: np.ndarray, bounds: Bounds) -> np.ndarray:
    """An interior point misses them by more than a plan may. The values with most room to a bound make up for it."""
    missed = sides - equations @ values
    if not missed.any():
        return values
    room = np.minimum(values - bounds.lower, bounds.upper - values).clip(max=1) ** 0.25
    return values + room * lsqr(equations * room, missed)[0]
