"""The master problem before any cut: its variables and its own rows.

Its variables are the shared columns, and then each block's share of each long row. A solver sees them in `units`, in
which all are about 1.
"""

import numpy as np
import scipy.sparse as sp

from hubplan import Task
from hubplan_solvers.decomposition.structure import Structure

Range = tuple[np.ndarray, np.ndarray]  # the least and the most


class MasterProgram:
    """`size` is a typical value of a column."""

    def __init__(self, structure: Structure, task: Task, size: float) -> None:
        shared, usage, bounds = structure.shared, structure.usage, task.bounds
        is_capacity, is_whole = structure.column_block[shared] < 0, structure.lp.integer[shared]
        self.capacities = np.flatnonzero(is_capacity)
        self.whole = np.flatnonzero(is_whole).astype(np.int32)
        self.costs = np.r_[task.costs[shared] * is_capacity, np.zeros(len(structure.share_row))]
        self.least_block_costs = _least_block_costs(structure, task)

        # For each share: whether its row has a lower side, and an upper one. The shares of a row with neither stay 0.
        self.share_sides = np.isfinite([bounds.row_lower[structure.share_row], bounds.row_upper[structure.share_row]])
        is_active = self.share_sides.any(axis=0)
        least_use, most_use = _extremes(usage, bounds.lower, bounds.upper)
        self.lower = np.r_[bounds.lower[shared], np.where(is_active, least_use, 0)]
        self.upper = np.r_[bounds.upper[shared], np.where(is_active, most_use, 0)]
        share_units = size * np.sqrt((usage * usage).sum(axis=1)).clip(1e-300)
        self.units = np.r_[np.where(is_whole, 1, size), share_units]

        self.rows = np.append(structure.master_rows, structure.long_rows)  # their positions in the whole program
        matrix = _own_rows(structure) * self.units
        self.row_units = abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[1] else np.ones(len(self.rows))
        self.row_units[self.row_units == 0] = 1
        self.matrix = matrix / self.row_units[:, None]
        self.sides: Range = bounds.row_lower[self.rows] / self.row_units, bounds.row_upper[self.rows] / self.row_units


def _own_rows(structure: Structure) -> sp.csr_array:
    """The master's rows of the program. In a long one, each block's columns give way to that block's share."""
    shared, count = structure.shared, len(structure.share_row)
    rules = structure.lp.matrix[structure.master_rows][:, shared]
    untimed = structure.lp.matrix[structure.long_rows][:, shared] * (structure.column_block[shared] < 0)
    rows = np.searchsorted(structure.long_rows, structure.share_row)
    shares = sp.csr_array((np.ones(count), (rows, np.arange(count))), (len(structure.long_rows), count))
    no_shares = sp.csr_array((rules.shape[0], count))
    return sp.csr_array(sp.vstack([sp.hstack([rules, no_shares]), sp.hstack([untimed, shares])]))


def _least_block_costs(structure: Structure, task: Task) -> np.ndarray:
    """What each block costs at least, by its columns' bounds alone."""
    timed = np.flatnonzero(structure.column_block >= 0)
    entries = (task.costs[timed], (structure.column_block[timed], timed))
    by_block = sp.csr_array(entries, (structure.count, len(task.costs)))
    return _extremes(by_block, task.bounds.lower, task.bounds.upper)[0]


def _extremes(matrix: sp.csr_array, lower: np.ndarray, upper: np.ndarray) -> Range:
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    return positive @ lower + negative @ upper, positive @ upper + negative @ lower
