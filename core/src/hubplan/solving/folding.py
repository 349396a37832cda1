"""Taking known values out of a linear program.

Once capacities are known, most rows hold one variable only, and are really bounds on it. A warm start
skips the solver's presolve, so this does that part of it once, for all the designs to come.
"""

import numpy as np

from hubplan.model.program import LinearProgram
from hubplan.solving.engine import Bounds

_TOLERANCE = 1e-7  # the solver's own


class Folded:
    """`lp` is the program in the `free` columns, and `at` gives its bounds for values of the `known` ones.

    `rows` are those that it has. They include `protected`, however few variables are left in those.
    """

    def __init__(self, whole: LinearProgram, known: np.ndarray, protected: np.ndarray) -> None:
        self._whole, self.known, self.free = whole, np.flatnonzero(known), np.flatnonzero(~known)
        self._shift, rest = whole.matrix[:, self.known], whole.matrix[:, self.free]
        counts = np.diff(rest.indptr)
        counts[protected] = 2
        self._empty, self._single, self.rows = (np.flatnonzero(rows) for rows in (counts == 0, counts == 1, counts > 1))
        self._column, self._factor = rest.indices[rest.indptr[self._single]], rest.data[rest.indptr[self._single]]
        # The sides of each single row that bound its variable from below and from above.
        sides = whole.row_lower[self._single], whole.row_upper[self._single]
        self._below, self._above = np.where(self._factor > 0, sides, sides[::-1])
        self.lp = whole.part(self.rows, self.free)

    def _implied(self, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = shift[self._single]
        return (self._below - own) / self._factor, (self._above - own) / self._factor

    def at(self, values: np.ndarray) -> Bounds | None:
        """None where the known values alone rule out a solution."""
        shift, lp = self._shift @ values, self.lp
        lower, upper = lp.lower.copy(), lp.upper.copy()
        below, above = self._implied(shift)
        np.maximum.at(lower, self._column, below)
        np.minimum.at(upper, self._column, above)
        if (crossed := lower > upper).any():
            if (lower[crossed] - upper[crossed] > _TOLERANCE * (1 + np.abs(lower[crossed]))).any():
                return None
            upper[crossed] = lower[crossed]
        if len(self._empty):
            own = shift[self._empty]
            allowed = own.clip(self._whole.row_lower[self._empty], self._whole.row_upper[self._empty])
            if (np.abs(own - allowed) > _TOLERANCE * (1 + np.abs(allowed))).any():
                return None
        own = shift[self.rows]
        return Bounds(lower, upper, lp.row_lower - own, lp.row_upper - own)

    def unfold(self, values: np.ndarray, solution: np.ndarray) -> np.ndarray:
        whole = np.empty(len(self.known) + len(self.free))
        whole[self.known], whole[self.free] = values, solution
        return whole

    def gradient(
        self, values: np.ndarray, bounds: Bounds, column_duals: np.ndarray, row_duals: np.ndarray
    ) -> np.ndarray:
        """The slope of the optimum in the known values, apart from their own cost."""
        duals = np.zeros(self._shift.shape[0])
        duals[self.rows] = row_duals
        # A bound's dual belongs to the row that set it; to just one, where several did.
        below, above = self._implied(self._shift @ values)
        own = column_duals[self._column]
        sets = np.where(own > 0, below >= bounds.lower[self._column], above <= bounds.upper[self._column])
        setters = np.flatnonzero(sets)[np.unique(self._column[sets], return_index=True)[1]]
        duals[self._single[setters]] = own[setters] / self._factor[setters]
        return -(duals @ self._shift)
