"""Bound propagation: what the rows of a program imply for each of its variables."""

import numpy as np
import scipy.sparse as sp

from hubplan.model.program import LinearProgram

_ROUNDS = 12  # enough to pass from a load through a few converters; a longer chain only gives looser bounds
_ROUNDING = 1e-12  # what a sum may be off by, as a share of its terms


def extremes(matrix: sp.csr_array, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each row can be, for variables within these bounds."""
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    return positive @ lower + negative @ upper, positive @ upper + negative @ lower


def propagate(lp: LinearProgram) -> tuple[np.ndarray, np.ndarray]:
    """A lower and an upper bound on each variable, which every feasible point keeps."""
    # As rows of the one form: matrix @ x <= limit.
    capped, floored = np.isfinite(lp.row_upper), np.isfinite(lp.row_lower)
    entries = sp.vstack([lp.matrix[capped], -lp.matrix[floored]], format="coo")
    entries.eliminate_zeros()
    limit = np.append(lp.row_upper[capped], -lp.row_lower[floored])
    row, column, factor = entries.row, entries.col, entries.data
    rising = factor > 0

    def row_sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(row, values, len(limit))[row]

    lower, upper = lp.lower, lp.upper
    for _ in range(_ROUNDS):
        least = factor * np.where(rising, lower[column], upper[column])
        endless = np.isinf(least)
        least[endless] = 0
        others = row_sums(least) - least - _ROUNDING * row_sums(np.abs(least))
        others[row_sums(endless) > endless] = -np.inf
        implied = (limit[row] - others) / factor
        new_lower, new_upper = lower.copy(), upper.copy()
        np.minimum.at(new_upper, column[rising], implied[rising])
        np.maximum.at(new_lower, column[~rising], implied[~rising])
        if (new_lower > new_upper).any():  # there is no feasible point, and further rounds would run away
            break
        if np.array_equal(new_lower, lower) and np.array_equal(new_upper, upper):
            break
        lower, upper = new_lower, new_upper
    return lower, upper
