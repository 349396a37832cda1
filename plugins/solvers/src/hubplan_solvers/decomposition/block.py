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
    """`is_cap` marks the rows that are passed to the solver as bounds.

    A block that does not `stay_loaded` keeps only its basis between solves, which takes longer but far less memory.
    """

    def __init__(self, layout: Layout, is_cap: np.ndarray, stay_loaded: bool) -> None:
        self._layout, self._stay_loaded = layout, stay_loaded
        self._capping, self._kept = np.flatnonzero(is_cap), np.flatnonzero(~is_cap)
        self._coupled = np.flatnonzero(np.diff(layout.coupling[self._kept].indptr)).astype(np.int32)
        self._shifts = layout.coupling[self._kept[self._coupled]]
        self._highs: Any = None
        self._setup: Setup
        self._elastic = self._coupled  # the rows that may be missed
        self._basis: Any = None
        self._bases: dict[int, tuple[int, Any]] = {}  # for other costs, each with its number of elastic rows

    def set_up(self, setup: Setup, cold: bool) -> None:
        if cold:
            self._elastic, self._basis, self._bases = self._coupled, None, {}
        elif (key := hash(setup.costs.tobytes())) != (old_key := hash(self._setup.costs.tobytes())):
            # A front turns from cost to another objective and back. Each goes on from where it left off.
            count, basis = self._bases.pop(key, (-1, None))
            self._bases = dict([*self._bases.items(), (old_key, (len(self._elastic), self._basis))][-_KEPT_BASES:])
            self._basis = basis if count == len(self._elastic) else self._basis
        self._setup, self._highs = setup, None

    def start_from(self, other: "Block") -> None:
        """Take a neighbour's basis, if this one has none. It fits where the two have the same rows and columns."""
        if self._basis is None:
            self._basis = other.basis(self._shape)

    def basis(self, shape: tuple[int, int]) -> Any:
        return self._basis if shape == self._shape else None

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._kept), len(self._layout.columns) + 2 * len(self._elastic)

    def _load(self) -> None:
        """Each elastic row gets a slack in both directions, in units of its typical column."""
        setup, bounds, matrix = self._setup, self._setup.bounds, self._layout.matrix[self._kept]
        rows, counts = self._elastic.repeat(2), np.diff(matrix.indptr)
        sizes = (abs(matrix).sum(axis=1) + (counts == 0)) / counts.clip(1)
        slack = sp.csr_array(
            (np.resize([1, -1], len(rows)) * sizes[rows], (rows, range(len(rows)))), (len(sizes), len(rows))
        )
        self._penalties = np.where(np.isin(rows, self._coupled), setup.penalty, setup.last_resort)
        lower, upper = np.pad(bounds.lower, (0, len(rows))), np.append(bounds.upper, np.full(len(rows), np.inf))
        own = Bounds(lower, upper, bounds.row_lower[self._kept], bounds.row_upper[self._kept])
        costs = np.append(setup.costs, self._penalties)
        self._highs = loaded(costs, sp.hstack([matrix, slack]), own, simplex_strategy=0)  # primal or dual, as suits
        self._caps = Caps(self._layout, self._capping, bounds)
        if self._basis is not None:
            self._highs.setBasis(self._basis)

    def solve(self, point: np.ndarray) -> Solved:
        self._run(point)
        highs, layout = self._highs, self._layout
        solution, duals = highs.getSolution(), np.zeros(layout.matrix.shape[0])
        duals[self._kept] = solution.row_dual
        duals[self._capping] = self._caps.duals(np.fromiter(solution.col_dual, float))
        values = np.fromiter(solution.col_value, float)
        slack, rows = values[len(layout.columns) :], np.flatnonzero(duals[: len(layout.rows)]).astype(np.int32)
        self._basis = highs.getBasis()
        if not self._stay_loaded:
            self._highs = None
            del self._caps
        return Solved(
            cost=highs.getObjectiveValue(),
            penalties=float(self._penalties @ np.where(slack > _MISSED, slack, 0)),
            slopes=-(duals @ layout.coupling),
            values=values[: layout.owned],
            duals=sp.coo_array((duals[rows], (rows,)), (len(layout.rows),)),
        )

    def _run(self, point: np.ndarray) -> None:
        """A block that cannot run, as when demand must be served, gets slack in all its rows from then on."""
        if self._is_solved_at(point):
            return
        self._elastic, self._basis, self._highs = positions(len(self._kept)), None, None
        if not self._is_solved_at(point):
            raise UnsuitableError("a block has no optimum")

    def _is_solved_at(self, point: np.ndarray) -> bool:
        if self._highs is None:
            self._load()
        highs, bounds = self._highs, self._setup.bounds
        highs.changeColsBounds(len(self._caps.columns), self._caps.columns, *self._caps.bounds_at(point))
        rows, shifts = self._kept[self._coupled], self._shifts @ point
        highs.changeRowsBounds(
            len(rows), self._coupled, bounds.row_lower[rows] - shifts, bounds.row_upper[rows] - shifts
        )
        highs.run()
        return highs.getModelStatus() == OPTIMAL
