"""Taking known values out of a linear program.

Once capacities are known, most rows hold one variable only, and are really bounds on it. A warm start
skips the solver's presolve, so this does that part of it once, for all the designs to come.
"""

import numpy as np

from hubplan.model.program import LinearProgram
from hubplan.solving.engine import Bounds

_TOLERANCE = 1e-7  # the solver's own


class Presolved:
    """`lp` is the program in the `free` columns, and `bounds` gives its bounds for values of the `known` ones.

    `rows` are those that it has. They include `protected`, however few variables are left in those.
    """

    def __init__(self, whole: LinearProgram, known: np.ndarray, protected: np.ndarray) -> None:
        self.known, self.free = np.flatnonzero(known), np.flatnonzero(~known)
        self._known_part, free_part = whole.matrix[:, self.known], whole.matrix[:, self.free]
        counts = np.diff(free_part.indptr)
        counts[protected] = 2
        self.rows, self._empty, self._single = (np.flatnonzero(mask) for mask in (counts > 1, counts == 0, counts == 1))
        self._empty_sides = whole.row_lower[self._empty], whole.row_upper[self._empty]
        entry = free_part.indptr[self._single]
        self._column, self._factor = free_part.indices[entry], free_part.data[entry]
        # The sides of each single row that bound its variable from below and from above.
        sides = whole.row_lower[self._single], whole.row_upper[self._single]
        self._below, self._above = np.where(self._factor > 0, sides, sides[::-1])
        self.lp = whole.part(self.rows, self.free)

    def _implied(self, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        single = shift[self._single]
        return (self._below - single) / self._factor, (self._above - single) / self._factor

    def bounds(self, known: np.ndarray) -> Bounds | None:
        """None where the known values alone rule out a solution."""
        shift, lp = self._known_part @ known, self.lp
        lower, upper = lp.lower.copy(), lp.upper.copy()
        below, above = self._implied(shift)
        np.maximum.at(lower, self._column, below)
        np.minimum.at(upper, self._column, above)
        if (crossed := lower > upper).any():
            if (lower[crossed] - upper[crossed] > _TOLERANCE * (1 + np.abs(lower[crossed]))).any():
                return None
            upper[crossed] = lower[crossed]
        if len(self._empty):
            allowed = shift[self._empty].clip(*self._empty_sides)
            if (np.abs(shift[self._empty] - allowed) > _TOLERANCE * (1 + np.abs(allowed))).any():
                return None
        return Bounds(lower, upper, lp.row_lower - shift[self.rows], lp.row_upper - shift[self.rows])

    def postsolve(self, known: np.ndarray, free: np.ndarray) -> np.ndarray:
        values = np.empty(len(self.known) + len(self.free))
        values[self.known], values[self.free] = known, free
        return values

    def duals(self, known: np.ndarray, bounds: Bounds, reduced_costs: np.ndarray, row_duals: np.ndarray) -> np.ndarray:
        """The duals of all the original rows, from those of `lp`."""
        duals = np.zeros(self._known_part.shape[0])
        duals[self.rows] = row_duals
        # A bound's dual belongs to the row that set it; to just one, where several did.
        below, above = self._implied(self._known_part @ known)
        reduced = reduced_costs[self._column]
        sets = np.where(reduced > 0, below >= bounds.lower[self._column], above <= bounds.upper[self._column])
        setters = np.flatnonzero(sets)[np.unique(self._column[sets], return_index=True)[1]]
        duals[self._single[setters]] = reduced[setters] / self._factor[setters]
        return duals

    def slopes(self, duals: np.ndarray) -> np.ndarray:
        """The slope of the optimum in the known values, apart from their own cost."""
        return -(duals @ self._known_part)
