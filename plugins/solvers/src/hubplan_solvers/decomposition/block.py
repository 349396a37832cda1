"""One block, loaded and warm: its least cost for a point of the master, and a cut below that cost.

A block may miss a row at a penalty. That is a relaxation, so its cuts are valid whatever the penalty is.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan import Bounds
from hubplan_solvers.decomposition.caps import Caps
from hubplan_solvers.decomposition.cuts import RowDuals
from hubplan_solvers.decomposition.lp import OPTIMAL, UnsuitableError, loaded, positions
from hubplan_solvers.decomposition.structure import Layout

_MISSED = 1e-7  # the solver's own tolerance
_KEPT_BASES = 3
_DEAREST = 1e6  # costs are scaled down to this; with 1e9, the simplex method stalls or fails


class Setup(NamedTuple):
    """What a task means for one block."""

    costs: np.ndarray
    bounds: Bounds  # of all its rows, for a master's point of 0
    penalty: float  # for each unit of a typical column, in the rows that the master's point enters
    last_resort: float  # the same for its other rows
    overdrafts: np.ndarray  # for each unit of its shares, where that comes to less


class Solved(NamedTuple):
    cost: float  # with the penalties
    penalties: float
    slopes: np.ndarray  # in the variables that it sees
    values: np.ndarray  # of its own columns
    duals: RowDuals  # of the program's rows that it holds


class Block:
    """`is_resting` marks rows that need no slack, such as ramps. Those on one column are passed as its bounds.

    A block that does not `stay_loaded` keeps only its basis between solves, which takes longer but far less memory.
    """

    def __init__(self, layout: Layout, is_resting: np.ndarray, stay_loaded: bool) -> None:
        is_cap = is_resting & (np.diff(layout.matrix.indptr) == 1)
        self._layout, self._stay_loaded = layout, stay_loaded
        self._capping, self._kept = positions(len(is_cap))[is_cap], positions(len(is_cap))[~is_cap]
        self._coupled = np.flatnonzero(np.diff(layout.coupling[self._kept].indptr)).astype(np.int32)
        self._shifts, self._to_slopes = layout.coupling[self._kept[self._coupled]], layout.coupling.T
        self._highs: Any = None
        self._setup: Setup
        self._usually_elastic = self._coupled[~is_resting[self._kept[self._coupled]]]
        self._elastic = self._usually_elastic  # the rows that may be missed
        self._basis: Any = None  # to begin from, once it is loaded
        self._bases: dict[int, tuple[int, Any]] = {}  # for other costs, each with its number of elastic rows

    def set_up(self, setup: Setup, cold: bool) -> None:
        """Unless `cold`, the bounds of its columns and of the program's rows are as before."""
        if cold:
            self._setup, self._elastic = setup, self._usually_elastic
            self._highs, self._basis, self._bases = None, None, {}
            return
        basis = self._basis_for(setup.costs)
        self._setup, self._basis = setup, basis or self._basis
        if self._highs is not None:
            self._pass_costs()
            if basis is not None:
                self._highs.setBasis(basis)

    def _basis_for(self, costs: np.ndarray) -> Any:
        """A front turns from cost to another objective and back. Each goes on from where it left off."""
        key, old_key = hash(costs.tobytes()), hash(self._setup.costs.tobytes())
        if key == old_key:
            return None
        count, basis = self._bases.pop(key, (-1, None))
        self._bases[old_key] = len(self._elastic), self.basis(self._shape)
        self._bases = dict(list(self._bases.items())[-_KEPT_BASES:])
        return basis if count == len(self._elastic) else None

    def start_from(self, other: "Block") -> None:
        """Take a neighbour's basis, if this one has none. It fits where the two have the same rows and columns."""
        if self._highs is None and self._basis is None:
            self._basis = other.basis(self._shape)

    def basis(self, shape: tuple[int, int]) -> Any:
        if shape != self._shape:
            return None
        return self._basis if self._highs is None else self._highs.getBasis()

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._kept), len(self._layout.columns) + 2 * len(self._elastic)

    def _load(self) -> None:
        """Each elastic row gets a slack in both directions, in units of its typical column."""
        bounds, matrix = self._setup.bounds, self._layout.matrix[self._kept]
        rows, counts = self._elastic.repeat(2), np.diff(matrix.indptr)
        self._slack_sizes = ((abs(matrix).sum(axis=1) + (counts == 0)) / counts.clip(1))[rows]
        entries = np.resize([1, -1], len(rows)) * self._slack_sizes, (rows, positions(len(rows)))
        slack = sp.csr_array(entries, (len(counts), len(rows)))
        lower, upper = np.pad(bounds.lower, (0, len(rows))), np.append(bounds.upper, np.full(len(rows), np.inf))
        with_slack = Bounds(lower, upper, bounds.row_lower[self._kept], bounds.row_upper[self._kept])
        # The strategy is primal or dual, as suits.
        self._highs = loaded(np.zeros(len(lower)), sp.hstack([matrix, slack]), with_slack, simplex_strategy=0)
        self._pass_costs()
        self._caps = Caps(self._layout, self._capping, bounds)
        if self._basis is not None:
            self._highs.setBasis(self._basis)

    def _pass_costs(self) -> None:
        setup, rows = self._setup, self._elastic.repeat(2)
        overdrafts = np.append(np.full(len(self._kept) - len(setup.overdrafts), np.inf), setup.overdrafts)
        usual = np.where(np.isin(rows, self._usually_elastic), setup.penalty, setup.last_resort)
        self._penalties = np.minimum(usual, overdrafts[rows] * self._slack_sizes)
        self._cost_unit = 2 ** np.ceil(np.log2(np.abs(setup.costs).max(initial=_DEAREST) / _DEAREST))
        costs = np.append(setup.costs, self._penalties) / self._cost_unit
        self._highs.changeColsCost(len(costs), positions(len(costs)), costs)

    def solve(self, point: np.ndarray) -> Solved:
        self._run(point)
        highs, layout, (rows, columns) = self._highs, self._layout, self._shape
        solution, duals = highs.getSolution(), np.zeros(layout.matrix.shape[0])
        duals[self._kept] = np.fromiter(solution.row_dual, float, rows)
        duals[self._capping] = self._caps.duals(np.fromiter(solution.col_dual, float, columns))
        duals *= self._cost_unit
        values = np.fromiter(solution.col_value, float, columns)
        slack = values[len(layout.columns) :]
        if not self._stay_loaded:
            self._basis, self._highs = highs.getBasis(), None
            del self._caps
        return Solved(
            cost=self._cost_unit * highs.getObjectiveValue(),
            penalties=float(self._penalties @ np.where(slack > _MISSED, slack, 0)),
            slopes=-(self._to_slopes @ duals),
            values=values[: layout.owned],
            duals=RowDuals.of(duals[: len(layout.rows)]),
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
