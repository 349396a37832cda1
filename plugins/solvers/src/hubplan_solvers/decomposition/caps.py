"""Rows that only cap one column, such as a flow by its capacity. As bounds, a warm start handles them much faster."""

import numpy as np
import scipy.sparse as sp

from hubplan import Bounds
from hubplan_solvers.decomposition.lp import UnsuitableError
from hubplan_solvers.decomposition.structure import Layout

_CROSSING = 1e-4  # by which two bounds may cross through rounding errors


def resting_rows(layout: Layout, bounds: Bounds, seen_lower: np.ndarray, seen_upper: np.ndarray) -> np.ndarray:
    """Which rows have one side, and always allow their columns' values nearest to 0. No two of them can contradict."""
    matrix = layout.matrix
    is_one_sided = np.isinf(bounds.row_lower) != np.isinf(bounds.row_upper)
    rows = np.flatnonzero(is_one_sided & (np.arange(matrix.shape[0]) < len(layout.rows)))
    sign = np.where(np.isfinite(bounds.row_upper[rows]), 1.0, -1.0)  # that makes each row an upper limit
    limit = np.where(sign > 0, bounds.row_upper[rows], -bounds.row_lower[rows])
    coupling = sp.csr_array(layout.coupling[rows] * sign[:, None])
    most_taken = coupling.maximum(0) @ seen_upper + coupling.minimum(0) @ seen_lower
    at_rest = sign * (matrix[rows] @ np.clip(0, bounds.lower, bounds.upper))
    return np.isin(np.arange(matrix.shape[0]), rows[at_rest + most_taken <= limit])


class Caps:
    """`columns` are those that the `rows` cap."""

    def __init__(self, layout: Layout, rows: np.ndarray, bounds: Bounds) -> None:
        entry = layout.matrix.indptr[rows]
        columns, self._column_of = np.unique(layout.matrix.indices[entry], return_inverse=True)
        self.rows, self.columns = rows, columns.astype(np.int32)
        self._factor, self._coupling = layout.matrix.data[entry], layout.coupling[rows]
        has_upper = np.isfinite(bounds.row_upper[rows])
        self._sides = np.where(has_upper, bounds.row_upper[rows], bounds.row_lower[rows])
        self._from_above = has_upper == (self._factor > 0)
        self._own = bounds.lower[columns], bounds.upper[columns]

    def bounds_at(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        caps, above = (self._sides - self._coupling @ point) / self._factor, self._from_above
        lower, upper = self._own[0].copy(), self._own[1].copy()
        np.minimum.at(upper, self._column_of[above], caps[above])
        np.maximum.at(lower, self._column_of[~above], caps[~above])
        if (upper < lower - _CROSSING * (1 + np.abs(lower))).any():
            raise UnsuitableError("a capacity can contradict a bound")
        self._is_tight = np.where(above, caps <= upper[self._column_of], caps >= lower[self._column_of])
        return lower, np.maximum(upper, lower)

    def duals(self, reduced_costs: np.ndarray) -> np.ndarray:
        """For the last bounds. A bound's dual belongs to the row that set it; to just one, where several did."""
        reduced = reduced_costs[self.columns][self._column_of]
        setters = np.flatnonzero(self._is_tight & np.where(self._from_above, reduced < 0, reduced > 0))
        setters = setters[np.unique(self._column_of[setters], return_index=True)[1]]
        duals = np.zeros(len(self.rows))
        duals[setters] = reduced[setters] / self._factor[setters]
        return duals
