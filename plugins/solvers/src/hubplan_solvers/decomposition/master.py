"""The master problem of one task: the shared columns, the shares, and below each block's cost its cuts.

The simplex method gives its least cost, which is the bound. The interior point method gives the next point.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from hubplan import Bounds, Task
from hubplan_solvers.decomposition.cuts import Cut
from hubplan_solvers.decomposition.lp import INFEASIBLE, OPTIMAL, UnsuitableError, loaded, positions
from hubplan_solvers.decomposition.structure import Layout, Structure

_BOX, _GROWTH, _ENDLESS = 1e3, 1e2, 1e9  # in sizes of the system: for what has no bound, or a generous one
# The middle of a set takes some twenty iterations. Where the set has no inside, the method may never end by itself.
_INTERIOR = {"solver": "ipx", "run_crossover": "off", "presolve": "off", "ipm_iteration_limit": 80}
_STEEPEST = 1e6  # a cut's row is scaled down to this slope
_INHERITED_ROUNDS = 6

Range = tuple[np.ndarray, np.ndarray]  # the least and the most


class Lowest(NamedTuple):
    bound: float
    point: np.ndarray
    is_held: bool  # by the box, so that the bound holds only within it


class Proof(NamedTuple):
    """A bound, as a sum of the master's own rows and of cuts."""

    rows: np.ndarray
    row_duals: np.ndarray
    cuts: Sequence[Cut]
    weights: np.ndarray


class Master:
    """`size` is a typical value of a column. The variables are held in units of that, and of a block's cost."""

    def __init__(self, structure: Structure, layouts: Sequence[Layout], task: Task, size: float) -> None:
        self._structure, self._layouts, self._offset = structure, layouts, task.offset
        shared, usage, bounds = structure.shared, structure.usage, task.bounds
        self._integer = np.flatnonzero(structure.lp.integer[shared]).astype(np.int32)
        self.capacities = np.flatnonzero(structure.column_block[shared] < 0)
        self._share_sides = np.isfinite([bounds.row_lower[structure.share_row], bounds.row_upper[structure.share_row]])
        is_active = self._share_sides.any(axis=0)
        least_use, most_use = _extremes(usage, bounds.lower, bounds.upper)
        self._lower = np.r_[bounds.lower[shared], np.where(is_active, least_use, 0)]
        self._upper = np.r_[bounds.upper[shared], np.where(is_active, most_use, 0)]
        self.costs = np.r_[
            task.costs[shared] * (structure.column_block[shared] < 0), np.zeros(len(structure.share_row))
        ]

        shared_units = np.where(structure.lp.integer[shared], 1, size)
        self._units = np.r_[shared_units, size * np.sqrt((usage * usage).sum(axis=1)).clip(1e-300)]
        self._rows = np.append(structure.master_rows, structure.long_rows)
        self._rules = self._own_rows() * self._units
        self._row_units = (
            abs(self._rules).max(axis=1).toarray().ravel() if self._rules.shape[1] else np.ones(len(self._rows))
        )
        self._row_units[self._row_units == 0] = 1
        self._sides = bounds.row_lower[self._rows] / self._row_units, bounds.row_upper[self._rows] / self._row_units

        timed = np.flatnonzero(structure.column_block >= 0)
        by_block = sp.csr_array(
            (task.costs[timed], (structure.column_block[timed], timed)), (structure.count, len(task.costs))
        )
        self._least_costs = _extremes(by_block, bounds.lower, bounds.upper)[0]
        self._box, self._fixed = _BOX, np.zeros(0)
        self._cuts: list[Cut] = []
        self._cut_units: list[float] = []
        self.load(1.0)

    def _own_rows(self) -> sp.csr_array:
        """Its rows of the program. In a long one, each block's columns give way to that block's share."""
        structure = self._structure
        shared, count = structure.shared, len(structure.share_row)
        rules = structure.lp.matrix[structure.master_rows][:, shared]
        untimed = structure.lp.matrix[structure.long_rows][:, shared] * (structure.column_block[shared] < 0)
        rows = np.searchsorted(structure.long_rows, structure.share_row)
        shares = sp.csr_array((np.ones(count), (rows, np.arange(count))), (len(structure.long_rows), count))
        return sp.csr_array(
            sp.vstack([sp.hstack([rules, sp.csr_array((rules.shape[0], count))]), sp.hstack([untimed, shares])])
        )

    def load(self, cost_unit: float) -> None:
        """Load it afresh, with no cuts. The last of its own rows is the level."""
        self._cost_unit, self._cuts, self._cut_units = cost_unit, [], []
        self._shapes_steps, self._row_duals = np.zeros(0, bool), np.zeros(len(self._rows))
        count = self._structure.count
        self._objective = np.r_[self.costs * self._units / cost_unit, np.ones(count)]
        rules = sp.hstack([self._rules / self._row_units[:, None], sp.csr_array((len(self._rows), count))])
        matrix = sp.vstack([rules, sp.csr_array(self._objective[None])], format="csr")
        bounds = Bounds(
            *self._column_bounds(self._box), np.append(self._sides[0], -np.inf), np.append(self._sides[1], np.inf)
        )
        self._simplex = loaded(self._objective, matrix, bounds)
        self._own_matrix, self._cut_matrix, self._cut_sides = matrix, sp.csr_array((0, matrix.shape[1])), np.zeros(0)

    def _column_bounds(self, box: float) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self._lower / self._units, self._upper / self._units
        centre = np.clip(0, lower, upper)
        reach = np.full(len(lower), box)
        reach[self._integer] = np.inf
        lower, upper = np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
        if len(self._fixed):
            lower[self._integer] = upper[self._integer] = self._fixed
        return np.r_[lower, self._least_costs / self._cost_unit], np.r_[upper, np.full(self._structure.count, np.inf)]

    def _pass_bounds(self, box: float) -> None:
        self._simplex.changeColsBounds(len(self._objective), positions(len(self._objective)), *self._column_bounds(box))

    def allows(self, cut: Cut) -> bool:
        """Whether another task's cut holds in this one. It must not lean on a side of a long row that is open now."""
        shares = self._layouts[cut.block].shares
        slopes, (has_lower, has_upper) = cut.slopes[len(cut.slopes) - len(shares) :], self._share_sides[:, shares]
        return bool(((slopes <= 0) | has_lower).all() and ((slopes >= 0) | has_upper).all())

    def inherit(self, cuts: Sequence[Cut]) -> None:
        """Begin with other tasks' cuts. The older ones would slow each step, and count in it only once they bind."""
        self.add(cuts)
        self._shapes_steps[: -_INHERITED_ROUNDS * self._structure.count] = False

    def add(self, cuts: Sequence[Cut]) -> None:
        if not cuts:
            return
        columns, values, sides = [], [], []
        for cut in cuts:
            seen = self._layouts[cut.block].seen
            slopes = cut.slopes * self._units[seen]
            unit = max(self._cost_unit, np.abs(slopes).max(initial=0) / _STEEPEST)
            columns.append(np.append(seen[slopes != 0], len(self._units) + cut.block))
            values.append(np.append(slopes[slopes != 0], -self._cost_unit) / unit)
            sides.append(-cut.intercept / unit)
            self._cut_units.append(unit)
        self._cuts += cuts
        self._shapes_steps = np.append(self._shapes_steps, np.ones(len(cuts), bool))
        starts = np.cumsum([0, *map(len, columns[:-1])], dtype=np.int32)
        entries = (starts, np.concatenate(columns).astype(np.int32), np.concatenate(values))
        self._simplex.addRows(len(cuts), np.full(len(cuts), -np.inf), np.array(sides), len(entries[2]), *entries)
        rows = sp.csr_array(
            (entries[2], entries[1], np.append(starts, len(entries[2]))), (len(cuts), len(self._objective))
        )
        self._cut_matrix, self._cut_sides = (
            sp.vstack([self._cut_matrix, rows], format="csr"),
            np.append(self._cut_sides, sides),
        )

    def fix_whole_numbers(self, point: np.ndarray | None) -> None:
        self._fixed = np.zeros(0) if point is None else point[self._integer].round()
        self._pass_bounds(self._box)

    def grow(self) -> None:
        if self._box > _ENDLESS:
            raise UnsuitableError("it may be unbounded")
        self._box *= _GROWTH
        self._pass_bounds(self._box)

    def lowest(self) -> Lowest | None:
        """The least cost that the cuts allow. None where the master's own rows cannot hold."""
        highs = self._simplex
        highs.run()
        if highs.getModelStatus() not in (OPTIMAL, INFEASIBLE):
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() == INFEASIBLE:
            return self._lowest_in_a_larger_box()
        if highs.getModelStatus() != OPTIMAL:
            raise UnsuitableError("its master cannot be solved")
        self._note_duals()
        solution = highs.getSolution()
        reduced = np.array(solution.col_dual)
        (low, high), (true_low, true_high) = self._column_bounds(self._box), self._column_bounds(np.inf)
        values = np.array(solution.col_value)
        is_held = (reduced > 1e-9) & (low > true_low) & np.isclose(values, low)
        is_held |= (reduced < -1e-9) & (high < true_high) & np.isclose(values, high)
        return Lowest(self._offset + self._cost_unit * highs.getObjectiveValue(), self._point(values), is_held.any())

    def _lowest_in_a_larger_box(self) -> Lowest | None:
        if self._box > _ENDLESS or np.array_equal(self._column_bounds(self._box), self._column_bounds(np.inf)):
            return None
        self.grow()
        return self.lowest()

    def lowest_whole(self, gap: float, seconds: float) -> Lowest | None:
        """As `lowest`, with whole numbers and no box."""
        self.fix_whole_numbers(None)
        highs = highspy.Highs()
        highs.silent()
        highs.passModel(self._simplex.getLp())
        highs.changeColsBounds(len(self._objective), positions(len(self._objective)), *self._column_bounds(np.inf))
        highs.changeColsIntegrality(len(self._integer), self._integer, np.ones(len(self._integer), np.uint8))
        highs.changeObjectiveOffset(self._offset / self._cost_unit)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("time_limit", seconds)
        highs.run()
        if highs.getModelStatus() == INFEASIBLE:
            return None
        if not highs.getSolution().value_valid:
            raise UnsuitableError("its master has no solution in whole numbers yet")
        bound = self._cost_unit * highs.getInfo().mip_dual_bound
        return Lowest(bound, self._point(highs.getSolution().col_value), False)

    def _narrowed(self, box: float, capacities: Range | None) -> Range:
        lower, upper = self._column_bounds(box)
        if capacities is not None:
            own, (least, most) = self.capacities, self._column_bounds(self._box)
            lower[own], upper[own] = (np.clip(side / self._units[own], least[own], most[own]) for side in capacities)
        return lower, upper

    def at_a_bound(self, point: np.ndarray) -> np.ndarray:
        """Which of a point's capacities are at their least or their most."""
        return (np.isclose(point, self._lower) | np.isclose(point, self._upper))[self.capacities]

    def lowest_within(self, capacities: Range) -> float:
        """The least cost that the cuts allow for capacities in this range."""
        highs, count = self._simplex, len(self._objective)
        highs.changeColsBounds(count, positions(count), *self._narrowed(self._box, capacities))
        highs.run()
        least = np.inf
        if highs.getModelStatus() == OPTIMAL:
            least = self._cost_unit * highs.getObjectiveValue()
            self._note_duals()
        self._pass_bounds(self._box)
        return self._offset + least

    def first_point(self, capacities: Range | None = None) -> np.ndarray | None:
        """Before any cut: a point in the middle of its own rows, with no variable far beyond the system's size."""
        point = self._centre(np.inf, self._narrowed(1.0, capacities), self._sides)
        return point if point is not None else self.centre(np.inf, capacities)

    def centre(self, level: float, capacities: Range | None = None, unshared: float = 0) -> np.ndarray | None:
        """A point deep inside what the cuts let cost no more than `level`, if the solver finds one.

        It leaves as much of the limits unshared as is worth `unshared`.
        """
        return self._centre(level, self._narrowed(self._box, capacities), self._sides_inside(unshared))

    def _centre(self, level: float, column_bounds: Range, sides: Range) -> np.ndarray | None:
        cuts = np.flatnonzero(self._shapes_steps)
        matrix = sp.vstack([self._own_matrix, self._cut_matrix[cuts]])
        row_lower = np.append(sides[0], np.full(1 + len(cuts), -np.inf))
        row_upper = np.r_[sides[1], (level - self._offset) / self._cost_unit, self._cut_sides[cuts]]
        bounds = Bounds(*column_bounds, row_lower, row_upper)
        highs = loaded(0 * self._objective, matrix, bounds, **_INTERIOR)
        highs.run()
        solution = highs.getSolution()
        is_inside = highs.getModelStatus() != INFEASIBLE and highs.getInfo().max_primal_infeasibility <= 1e-6
        if not (solution.value_valid and is_inside):
            return None
        return self._point(self._on_its_equations(np.array(solution.col_value), column_bounds))

    def _on_its_equations(self, values: np.ndarray, column_bounds: Range) -> np.ndarray:
        """An interior point misses them by more than a plan may. Those with the most room to a bound make up for it."""
        values, equations = values.clip(*column_bounds), np.flatnonzero(self._sides[0] == self._sides[1])
        matrix = self._own_matrix[equations]
        room = np.minimum(values - column_bounds[0], column_bounds[1] - values).clip(max=1) ** 0.25
        missed = self._sides[0][equations] - matrix @ values
        return values + room * lsqr(matrix * room, missed)[0] if missed.any() else values

    def _sides_inside(self, worth: float) -> Range:
        """The sides of its own rows, with the long ones that bind moved inward by what is worth this much in all."""
        lower, upper = self._sides
        prices = np.where(lower < upper, self._row_duals, 0)
        prices[: len(self._structure.master_rows)] = 0
        each = worth / self._cost_unit / max(np.count_nonzero(prices), 1)
        moves = np.divide(each, prices, np.zeros(len(prices)), where=prices != 0)
        return np.minimum(lower + moves.clip(min=0), upper), np.maximum(upper + moves.clip(max=0), lower)

    def _note_duals(self) -> None:
        duals = np.array(self._simplex.getSolution().row_dual)
        self._row_duals = duals[: len(self._rows)]
        self._shapes_steps |= duals[len(self._rows) + 1 :] != 0

    def _point(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        point = (np.array(values)[: len(self._units)] * self._units).clip(self._lower, self._upper)
        if len(self._fixed):
            point[self._integer] = self._fixed
        return point

    def share_prices(self) -> np.ndarray:
        """For each share: what one unit of its row was worth in the last `lowest`."""
        structure, prices = self._structure, np.abs(self._row_duals) * self._cost_unit / self._row_units
        return prices[len(structure.master_rows) + np.searchsorted(structure.long_rows, structure.share_row)]

    def proof(self) -> Proof:
        """Of the last `lowest`."""
        duals = np.array(self._simplex.getSolution().row_dual) * self._cost_unit
        weights = -duals[len(self._rows) + 1 :] / self._cut_units
        used = np.flatnonzero(weights)
        of_rows = duals[: len(self._rows)] / self._row_units
        return Proof(self._rows, of_rows, [self._cuts[at] for at in used], weights[used])


def _extremes(matrix: sp.csr_array, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    return positive @ lower + negative @ upper, positive @ upper + negative @ lower
