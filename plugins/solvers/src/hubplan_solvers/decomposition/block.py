"""One block, loaded and warm: its least cost for a point of the master, and a cut below that cost.

A block may miss a row at a penalty. That is a relaxation, so its cuts are valid whatever the penalty is.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan import Bounds
from hubplan_solvers.decomposition.lp import OPTIMAL, UnsuitableError, loaded, positions
from hubplan_solvers.decomposition.structure import Layout

_MISSED = 1e-7  # the solver's own tolerance


class Setup(NamedTuple):
    """What a task means for one block. A penalty is per unit of a typical column of the missed row."""

    costs: np.ndarray
    bounds: Bounds  # of all its rows, for a master's point of 0
    penalty: float  # for the rows that the master's point enters
    last_resort: float  # for its other rows


class Solved(NamedTuple):
    cost: float  # with the penalties
    penalties: float
    slopes: np.ndarray  # in the variables that it sees
    values: np.ndarray  # of its own columns
    duals: sp.coo_array  # of the program's rows that it holds, as one row


class Block:
    """`as_bounds` are the rows that only cap one column. They are passed as bounds, which a warm start handles faster."""

    def __init__(self, layout: Layout, as_bounds: np.ndarray) -> None:
        self._layout, self._capping, self._kept = layout, np.flatnonzero(as_bounds), np.flatnonzero(~as_bounds)
        entry = layout.matrix.indptr[self._capping]
        self._factor = layout.matrix.data[entry]
        self._capped, self._cap_of = np.unique(layout.matrix.indices[entry], return_inverse=True)
        self._capped = self._capped.astype(np.int32)
        self._caps, self._matrix = layout.coupling[self._capping], layout.matrix[self._kept]
        self._coupled = np.flatnonzero(np.diff(layout.coupling[self._kept].indptr)).astype(np.int32)
        self._shifts = layout.coupling[self._kept[self._coupled]]
        self._transposed = sp.csr_array(layout.coupling.T)
        counts = np.diff(self._matrix.indptr)
        self._row_size = (abs(self._matrix) @ np.ones(len(layout.columns)) + (counts == 0)) / counts.clip(1)
        self._highs: Any = None

    def set_up(self, setup: Setup, cold: bool) -> None:
        self._setup, bounds = setup, setup.bounds
        self._cap_sides = np.where(self._factor > 0, bounds.row_upper[self._capping], bounds.row_lower[self._capping])
        self._row_lower, self._row_upper = bounds.row_lower[self._kept], bounds.row_upper[self._kept]
        if self._highs is None or cold:
            own = Bounds(bounds.lower, bounds.upper, self._row_lower, self._row_upper)
            self._highs = loaded(setup.costs, self._matrix, own)
            self._elastic, self._is_cold = np.zeros(0, int), True
            self._make_elastic(self._coupled)
        else:
            self._highs.changeColsBounds(len(setup.costs), positions(len(setup.costs)), bounds.lower, bounds.upper)
            self._highs.changeRowsBounds(len(self._kept), positions(len(self._kept)), self._row_lower, self._row_upper)
            self._pass_costs()

    def start_from(self, other: "Block") -> None:
        """Take a neighbour's basis, if this one has none. It fits where the two have the same rows and columns."""
        shapes = [(own.getNumRow(), own.getNumCol()) for own in (self._highs, other.highs)]
        if self._is_cold and shapes[0] == shapes[1]:
            self._highs.setBasis(other.highs.getBasis())

    @property
    def highs(self) -> Any:
        return self._highs

    def _make_elastic(self, rows: np.ndarray) -> None:
        """Give each of these rows a slack in both directions."""
        rows, count = rows.repeat(2).astype(np.int32), 2 * len(rows)
        signs = np.resize([1.0, -1.0], count)
        self._highs.addCols(
            count,
            np.zeros(count),
            np.zeros(count),
            np.full(count, np.inf),
            count,
            positions(count),
            rows,
            signs * self._row_size[rows],
        )
        self._elastic = np.append(self._elastic, rows)
        self._pass_costs()

    def _pass_costs(self) -> None:
        is_coupled = np.arange(len(self._elastic)) < 2 * len(self._coupled)
        self._penalties = np.where(is_coupled, self._setup.penalty, self._setup.last_resort)
        costs = np.append(self._setup.costs, self._penalties)
        self._highs.changeColsCost(len(costs), positions(len(costs)), costs)

    def solve(self, point: np.ndarray) -> Solved:
        highs, bounds, columns = self._highs, self._setup.bounds, len(self._setup.costs)
        caps = (self._cap_sides - self._caps @ point) / self._factor
        lower, upper = bounds.lower[self._capped], bounds.upper[self._capped]
        np.minimum.at(upper, self._cap_of, caps)
        if (upper < lower - 1e3 * _MISSED * (1 + np.abs(lower))).any():
            raise UnsuitableError("a capacity can contradict a bound")
        highs.changeColsBounds(len(self._capped), self._capped, lower, np.maximum(upper, lower))
        shifts, rows = self._shifts @ point, self._coupled
        highs.changeRowsBounds(len(rows), rows, self._row_lower[rows] - shifts, self._row_upper[rows] - shifts)
        self._run()
        self._is_cold = False

        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), np.zeros(self._layout.matrix.shape[0])
        duals[self._kept] = solution.row_dual
        # A bound's dual belongs to the row that set it; to just one, where several did.
        reduced = np.array(solution.col_dual)[self._capped]
        setting = np.flatnonzero((reduced[self._cap_of] < 0) & (caps <= upper[self._cap_of]))
        setting = setting[np.unique(self._cap_of[setting], return_index=True)[1]]
        duals[self._capping[setting]] = reduced[self._cap_of[setting]] / self._factor[setting]
        slack = values[columns:]
        return Solved(
            cost=highs.getObjectiveValue(),
            penalties=float(self._penalties @ np.where(slack > _MISSED, slack, 0)),
            slopes=-(self._transposed @ duals),
            values=values[: self._layout.owned],
            duals=sp.coo_array(duals[: len(self._layout.rows)]),
        )

    def _run(self) -> None:
        """A block that cannot run, as when demand must be served, gets slack in all its rows from then on."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != OPTIMAL and len(self._elastic) < 2 * len(self._kept):
            self._make_elastic(np.setdiff1d(np.arange(len(self._kept)), self._coupled))
            highs.run()
        if highs.getModelStatus() != OPTIMAL:
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != OPTIMAL:
            raise UnsuitableError("a block has no optimum")


def rows_as_bounds(layout: Layout, bounds: Bounds, seen_lower: np.ndarray, seen_upper: np.ndarray) -> np.ndarray:
    """The rows that cap one column, and can never put that cap below its lower bound."""
    matrix, coupling = layout.matrix, layout.coupling
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (np.arange(matrix.shape[0]) < len(layout.rows)))
    column, factor = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    signed = sp.csr_array(coupling[rows] * np.sign(factor)[:, None])
    most_taken = signed.maximum(0) @ seen_upper + signed.minimum(0) @ seen_lower
    side = np.where(factor > 0, bounds.row_upper[rows], -bounds.row_lower[rows])
    other_side = np.where(factor > 0, bounds.row_lower[rows], bounds.row_upper[rows])
    with np.errstate(invalid="ignore"):
        is_safe = (side - most_taken) / np.abs(factor) >= bounds.lower[column]
    chosen = np.zeros(matrix.shape[0], bool)
    chosen[rows[np.isinf(other_side) & is_safe]] = True
    return chosen
