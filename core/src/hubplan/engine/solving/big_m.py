"""Big-M rows: rules that a binary lifts, through a factor M that stands for "more than can happen".

A solver takes a binary of 0.000001 for 0. With an M far above the system's size, that lifts the rule for free, and
the solver's own arithmetic fails too. So such factors are taken out of the matrix, and put back for each solve as
small as that solve allows.
"""

import numpy as np
import scipy.sparse as sp
from attrs import evolve, frozen

from hubplan.model.program import NO_LIMIT, LinearProgram
from hubplan.model.propagation import extremes, propagate
from hubplan.solving.engine import Bounds

GENEROUS = 1e3  # times the peak load: from here on, a solver's tolerance is worth a thousandth of that load


@frozen(eq=False)
class BigM:
    """Each of `rows` says: sign x row <= sign x its bound + factor x lifted, where lifted is a binary or 1 less it."""

    rows: np.ndarray
    sign: np.ndarray  # 1 for an upper bound, -1 for a lower one
    binary: np.ndarray  # its column
    lifts_at: np.ndarray  # its value that lifts the row
    factor: np.ndarray  # infinite for no limit
    weight: np.ndarray  # the sum of the row's other coefficients: what the row is when each variable in it is 1

    def __len__(self) -> int:
        return len(self.rows)

    def within(self, rows: np.ndarray, columns: np.ndarray) -> "BigM":
        """The same, for the part of the program that has these rows and columns."""
        return evolve(self, rows=np.searchsorted(rows, self.rows), binary=np.searchsorted(columns, self.binary))

    def _limits(self, bounds: Bounds) -> np.ndarray:
        return np.where(self.sign > 0, bounds.row_upper[self.rows], -bounds.row_lower[self.rows])

    def is_strict(self, bounds: Bounds) -> np.ndarray:
        """Where the bounds keep the binary from lifting its row."""
        return np.where(self.lifts_at == 1, bounds.upper[self.binary] < 0.5, bounds.lower[self.binary] > 0.5)

    def loosened(self, bounds: Bounds, amounts: np.ndarray) -> Bounds:
        row_lower, row_upper = bounds.row_lower.copy(), bounds.row_upper.copy()
        row_upper[self.rows] += np.where(self.sign > 0, amounts, 0)
        row_lower[self.rows] -= np.where(self.sign < 0, amounts, 0)
        return bounds._replace(row_lower=row_lower, row_upper=row_upper)

    def lifted(self, bounds: Bounds) -> Bounds:
        """The bounds for the program without the factors: each row is lifted unless its binary cannot do that."""
        return self.loosened(bounds, np.where(self.is_strict(bounds), 0, self.factor))

    def excess(self, lp: LinearProgram, bounds: Bounds, values: np.ndarray) -> np.ndarray:
        """How far each row is lifted."""
        return self.sign * (lp.matrix[self.rows] @ values) - self._limits(bounds)

    def tightest(self, lp: LinearProgram, bounds: Bounds) -> np.ndarray:
        """The least factors that cut off nothing within these bounds."""
        lower, upper = propagate(evolve(lp, **self.lifted(bounds)._asdict()))
        least, most = extremes(lp.matrix[self.rows], lower, upper)
        needed = np.where(self.sign > 0, most, -least) - self._limits(bounds)
        return np.minimum(self.factor, 1.001 * needed.clip(0))

    def put_back(self, lp: LinearProgram, factors: np.ndarray) -> LinearProgram:
        """The program with these factors. An infinite one is left out, and `bounds_for` then drops its row."""
        values = np.where(np.isinf(factors), 0, factors) * self.sign * np.where(self.lifts_at == 1, -1, 1)
        return evolve(lp, matrix=lp.matrix + sp.csr_array((values, (self.rows, self.binary)), lp.matrix.shape))

    def bounds_for(self, bounds: Bounds, factors: np.ndarray) -> Bounds:
        dropped = np.where(self.is_strict(bounds), 0, np.inf)
        return self.loosened(bounds, np.where(np.isinf(factors), dropped, np.where(self.lifts_at == 0, factors, 0)))


def take_out(lp: LinearProgram, peak_load: float) -> tuple[LinearProgram, BigM]:
    """The program with each generous big-M row in its strict form, and those rows."""
    is_binary = lp.integer & (lp.lower == 0) & (lp.upper == 1)
    entries = lp.matrix.tocoo() if is_binary.any() else sp.coo_array(lp.matrix.shape)
    on_binary = is_binary[entries.col]
    others = ~on_binary & (entries.col > 0)
    weights = np.bincount(entries.row[others], np.abs(entries.data[others]), lp.matrix.shape[0])

    # The largest factor on a binary in each row that has one bound.
    one_sided = np.isinf(lp.row_lower) != np.isinf(lp.row_upper)
    candidates = np.flatnonzero(on_binary & one_sided[entries.row])
    candidates = candidates[np.argsort(-np.abs(entries.data[candidates]), kind="stable")]
    rows, first = np.unique(entries.row[candidates], return_index=True)
    binary, value = entries.col[candidates[first]], entries.data[candidates[first]]

    sign = np.where(np.isfinite(lp.row_upper[rows]), 1.0, -1.0)
    lifts_at = np.where(sign * value < 0, 1, 0)
    strict = np.where(sign > 0, lp.row_upper[rows], lp.row_lower[rows]) - value * (lifts_at == 0)
    factor = np.where(np.abs(value) < NO_LIMIT, np.abs(value), np.inf)
    # Where the strict bound is as large as the factor, that is a real size, as in a large unit's least load.
    generous = (factor > GENEROUS * np.maximum(peak_load * weights[rows], np.abs(strict))) & (weights[rows] > 0)
    found = BigM(*(part[generous] for part in (rows, sign, binary, lifts_at, factor, weights[rows])))
    if not len(found):
        return lp, found

    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    row_upper[found.rows] = np.where(found.sign > 0, strict[generous], np.inf)
    row_lower[found.rows] = np.where(found.sign < 0, strict[generous], -np.inf)
    matrix = lp.matrix - sp.csr_array((value[generous], (found.rows, found.binary)), lp.matrix.shape)
    return evolve(lp, matrix=matrix, row_lower=row_lower, row_upper=row_upper), found
