"""The master problem of one task, with its cuts below each block's cost.

The simplex method gives its least cost, which is the bound. The interior point method gives the next point.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from hubplan import Bounds, Task
from hubplan_solvers.decomposition.cuts import Cut
from hubplan_solvers.decomposition.interior import interior_point, onto_equations
from hubplan_solvers.decomposition.lp import INFEASIBLE, OPTIMAL, UnsuitableError, loaded, positions
from hubplan_solvers.decomposition.master_program import MasterProgram, Range
from hubplan_solvers.decomposition.structure import Layout, Structure

_BOX, _GROWTH, _ENDLESS = 1e3, 1e2, 1e9  # in sizes of the system: for what has no bound, or a generous one
_STEEPEST = 1e6  # a cut's row is scaled down to this slope
_NO_SLOPE = 1e-9  # a reduced cost below this is noise
_INHERITED_ROUNDS = 6  # the latest of another task, whose cuts shape this one's steps from the start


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
        self._program = MasterProgram(structure, task, size)
        self.capacities, self.costs = self._program.capacities, self._program.costs
        self._box, self._fixed = _BOX, np.zeros(0)
        self._cuts: list[Cut] = []
        self._cut_units: list[float] = []
        self.load(1.0)

    def load(self, cost_unit: float) -> None:
        """Load it afresh, with no cuts. Each block's cost is one more variable, and the level one more row."""
        program, count = self._program, self._structure.count
        self._cost_unit, self._cuts, self._cut_units = cost_unit, [], []
        self._shapes_steps, self._row_duals = np.zeros(0, bool), np.zeros(len(program.rows))
        self._objective = np.r_[self.costs * program.units / cost_unit, np.ones(count)]
        rules = sp.hstack([program.matrix, sp.csr_array((len(program.rows), count))])
        self._own_matrix = sp.vstack([rules, sp.csr_array(self._objective[None])], format="csr")
        self._cut_matrix, self._cut_sides = sp.csr_array((0, len(self._objective))), np.zeros(0)
        row_lower, row_upper = np.append(program.sides[0], -np.inf), np.append(program.sides[1], np.inf)
        bounds = Bounds(*self._column_bounds(self._box), row_lower, row_upper)
        self._simplex = loaded(self._objective, self._own_matrix, bounds)

    def _column_bounds(self, box: float) -> Range:
        program = self._program
        lower, upper = program.lower / program.units, program.upper / program.units
        centre = np.clip(0, lower, upper)
        reach = np.full(len(lower), box)
        reach[program.whole] = np.inf
        lower, upper = np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
        if len(self._fixed):
            lower[program.whole] = upper[program.whole] = self._fixed
        least_costs = program.least_block_costs / self._cost_unit
        return np.r_[lower, least_costs], np.r_[upper, np.full(len(least_costs), np.inf)]

    def _pass_bounds(self, box: float) -> None:
        self._simplex.changeColsBounds(len(self._objective), positions(len(self._objective)), *self._column_bounds(box))

    def allows(self, cut: Cut) -> bool:
        """Whether another task's cut holds in this one. It must not lean on a side of a long row that is open now."""
        shares = self._layouts[cut.block].shares
        slopes = cut.slopes[len(cut.slopes) - len(shares) :]
        has_lower, has_upper = self._program.share_sides[:, shares]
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
            slopes = cut.slopes * self._program.units[seen]
            unit = max(self._cost_unit, np.abs(slopes).max(initial=0) / _STEEPEST)
            columns.append(np.append(seen[slopes != 0], len(self._program.units) + cut.block))
            values.append(np.append(slopes[slopes != 0], -self._cost_unit) / unit)
            sides.append(-cut.intercept / unit)
            self._cut_units.append(unit)
        self._cuts += cuts
        self._shapes_steps = np.append(self._shapes_steps, np.ones(len(cuts), bool))
        starts = np.cumsum([0, *map(len, columns[:-1])], dtype=np.int32)
        indices, data = np.concatenate(columns).astype(np.int32), np.concatenate(values)
        self._simplex.addRows(len(cuts), np.full(len(cuts), -np.inf), np.array(sides), len(data), starts, indices, data)
        rows = sp.csr_array((data, indices, np.append(starts, len(data))), (len(cuts), len(self._objective)))
        self._cut_matrix = sp.vstack([self._cut_matrix, rows], format="csr")
        self._cut_sides = np.append(self._cut_sides, sides)

    def fix_whole_numbers(self, point: np.ndarray | None) -> None:
        self._fixed = np.zeros(0) if point is None else point[self._program.whole].round()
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
        is_held = (reduced > _NO_SLOPE) & (low > true_low) & np.isclose(values, low)
        is_held |= (reduced < -_NO_SLOPE) & (high < true_high) & np.isclose(values, high)
        return Lowest(self._offset + self._cost_unit * highs.getObjectiveValue(), self._point(values), is_held.any())

    def _lowest_in_a_larger_box(self) -> Lowest | None:
        if self._box > _ENDLESS or np.array_equal(self._column_bounds(self._box), self._column_bounds(np.inf)):
            return None
        self.grow()
        return self.lowest()

    def lowest_whole(self, gap: float, seconds: float, near: np.ndarray | None = None) -> Lowest | None:
        """As `lowest`, with whole numbers and no box. With `near`, they are that point's, rounded up or down."""
        self.fix_whole_numbers(None)
        highs = highspy.Highs()
        highs.silent()
        highs.passModel(self._simplex.getLp())
        highs.changeColsBounds(len(self._objective), positions(len(self._objective)), *self._column_bounds(np.inf))
        whole = self._program.whole
        if near is not None:
            highs.changeColsBounds(len(whole), whole, np.floor(near[whole]), np.ceil(near[whole]))
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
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
            columns, (least, most) = self.capacities, self._column_bounds(self._box)
            units = self._program.units[columns]
            lower[columns], upper[columns] = (
                np.clip(side / units, least[columns], most[columns]) for side in capacities
            )
        return lower, upper

    def at_a_bound(self, point: np.ndarray) -> np.ndarray:
        """Which of a point's capacities are at their least or their most."""
        return (np.isclose(point, self._program.lower) | np.isclose(point, self._program.upper))[self.capacities]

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
        point = self._centre(np.inf, self._narrowed(1.0, capacities), self._program.sides)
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
        if (values := interior_point(matrix, bounds)) is None:
            return None
        lower, upper = self._program.sides
        equations = np.flatnonzero(lower == upper)
        return self._point(onto_equations(values, self._own_matrix[equations], lower[equations], bounds))

    def _sides_inside(self, worth: float) -> Range:
        """The sides of its own rows, with the long ones that bind moved inward by what is worth this much in all."""
        lower, upper = self._program.sides
        prices = np.where(lower < upper, self._row_duals, 0)
        prices[: len(self._structure.master_rows)] = 0
        each = worth / self._cost_unit / max(int(np.count_nonzero(prices)), 1)
        moves = np.divide(each, prices, np.zeros(len(prices)), where=prices != 0)
        return np.minimum(lower + moves.clip(min=0), upper), np.maximum(upper + moves.clip(max=0), lower)

    def _note_duals(self) -> None:
        duals = np.array(self._simplex.getSolution().row_dual)
        self._row_duals = duals[: len(self._program.rows)]
        self._shapes_steps |= duals[len(self._program.rows) + 1 :] != 0

    def _point(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        program = self._program
        point = (np.array(values)[: len(program.units)] * program.units).clip(program.lower, program.upper)
        if len(self._fixed):
            point[program.whole] = self._fixed
        return point

    def share_prices(self) -> np.ndarray:
        """For each share: what one unit of its row was worth in the last `lowest`."""
        structure, prices = self._structure, np.abs(self._row_duals) * self._cost_unit / self._program.row_units
        return prices[len(structure.master_rows) + np.searchsorted(structure.long_rows, structure.share_row)]

    def proof(self) -> Proof:
        """Of the last `lowest`."""
        duals = np.array(self._simplex.getSolution().row_dual) * self._cost_unit
        weights = -duals[len(self._program.rows) + 1 :] / self._cut_units
        used = np.flatnonzero(weights)
        of_rows = duals[: len(self._program.rows)] / self._program.row_units
        return Proof(self._program.rows, of_rows, [self._cuts[at] for at in used], weights[used])
