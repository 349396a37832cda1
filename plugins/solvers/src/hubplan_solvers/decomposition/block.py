"""One block, loaded and warm: its least cost for a point of the master, and a cut below that cost.

A block may miss a row at a penalty. That is a relaxation, so its cuts are valid whatever the penalty is.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan import Bounds
from hubplan_solvers.decomposition.caps import Caps
from hubplan_solvers.decomposition.lp import OPTIMAL, UnsuitableError, loaded, positions
from hubplan_solvers.decomposition.structure import Layout

_MISSED = 1e-7  # the solver's own tolerance
_KEPT_BASES = 3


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
    """`is_cap` marks the rows that are passed to the solver as bounds."""

    def __init__(self, layout: Layout, is_cap: np.ndarray) -> None:
        self._layout, self._capping, self._kept = layout, np.flatnonzero(is_cap), np.flatnonzero(~is_cap)
        self._matrix = layout.matrix[self._kept]
        self._coupled = np.flatnonzero(np.diff(layout.coupling[self._kept].indptr)).astype(np.int32)
        self._shifts = layout.coupling[self._kept[self._coupled]]
        self._transposed = sp.csr_array(layout.coupling.T)
        counts = np.diff(self._matrix.indptr)
        self._row_size = (abs(self._matrix) @ np.ones(len(layout.columns)) + (counts == 0)) / counts.clip(1)
        self._highs: Any = None
        self._bases: dict[int, tuple[tuple[int, int], Any]] = {}  # for other costs, with the shape that each had

    def set_up(self, setup: Setup, cold: bool) -> None:
        if self._highs is not None and not cold:
            self._change_basis(self._setup.costs, setup.costs)
        self._setup, bounds = setup, setup.bounds
        self._caps = Caps(self._layout, self._capping, bounds)
        self._row_lower, self._row_upper = bounds.row_lower[self._kept], bounds.row_upper[self._kept]
        if self._highs is None or cold:
            own = Bounds(bounds.lower, bounds.upper, self._row_lower, self._row_upper)
            self._highs = loaded(setup.costs, self._matrix, own, simplex_strategy=0)  # primal or dual, as suits
            self._bases = {}
            self._elastic, self._is_cold = np.zeros(0, int), True
            self._make_elastic(self._coupled)
        else:
            self._highs.changeColsBounds(len(setup.costs), positions(len(setup.costs)), bounds.lower, bounds.upper)
            self._highs.changeRowsBounds(len(self._kept), positions(len(self._kept)), self._row_lower, self._row_upper)
            self._pass_costs()

    def _change_basis(self, old: np.ndarray, new: np.ndarray) -> None:
        """A front turns from cost to another objective and back. Each goes on from where it left off."""
        if (key := hash(new.tobytes())) != (old_key := hash(old.tobytes())):
            shape, basis = self._bases.pop(key, (None, None))
            self._bases = dict([*self._bases.items(), (old_key, (self._shape, self._highs.getBasis()))][-_KEPT_BASES:])
            if shape == self._shape and basis.valid:
                self._highs.setBasis(basis)

    def start_from(self, other: "Block") -> None:
        """Take a neighbour's basis, if this one has none. It fits where the two have the same rows and columns."""
        if self._is_cold and (basis := other.basis(self._shape)):
            self._highs.setBasis(basis)

    def basis(self, shape: tuple[int, int]) -> Any:
        return self._highs.getBasis() if shape == self._shape else None

    @property
    def _shape(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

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
        highs, columns = self._highs, len(self._setup.costs)
        highs.changeColsBounds(len(self._caps.columns), self._caps.columns, *self._caps.bounds_at(point))
        shifts, rows = self._shifts @ point, self._coupled
        highs.changeRowsBounds(len(rows), rows, self._row_lower[rows] - shifts, self._row_upper[rows] - shifts)
        self._run()
        self._is_cold = False

        solution = highs.getSolution()
        values, duals = np.fromiter(solution.col_value, float), np.zeros(self._layout.matrix.shape[0])
        duals[self._kept] = solution.row_dual
        duals[self._capping] = self._caps.duals(np.fromiter(solution.col_dual, float))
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
