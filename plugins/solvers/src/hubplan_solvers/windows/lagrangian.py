"""Each week solved by itself, with the rows that cross its edges replaced by their prices.

    bound = sum over the crossing rows of price x side + sum over the weeks of their least priced cost

Each week has its own copy of the design, and pays a share of its cost. This Lagrangian bound holds for any prices of
the right sign, and for any shares. With the relaxation's prices it is never below the relaxation's.
"""

from collections.abc import Iterable

import numpy as np

from hubplan import Bounds, Task
from hubplan_solvers.rounding import is_fractional
from hubplan_solvers.windows.pieces import Piece, PieceSolver, Solved
from hubplan_solvers.windows.weeks import Weeks

_WEEKS_AT_ONCE = 8  # before the bound is looked at again


class WeeksApart:
    """`gap` is absolute, and is shared among the weeks."""

    def __init__(self, weeks: Weeks, task: Task, bounds: Bounds, prices: np.ndarray, gap: float) -> None:
        lp, self._weeks = weeks.lp, weeks
        side = np.where(prices > 0, bounds.row_lower, bounds.row_upper)
        is_priced = weeks.crosses & np.isfinite(side)
        costs = task.costs - prices[is_priced] @ lp.matrix[is_priced]
        design, design_rows = np.flatnonzero(weeks.is_design), np.flatnonzero(weeks.is_design_row)

        def piece(rows: np.ndarray, columns: np.ndarray, design_costs: np.ndarray) -> Piece:
            rows, with_design = np.append(design_rows, rows), np.append(design, columns)
            matrix, sides = lp.matrix[rows][:, with_design].tocsc(), bounds.part(rows, with_design)
            return Piece(
                np.append(design_costs, costs[columns]), matrix, sides, lp.integer[with_design], gap / weeks.count
            )

        shares = [prices[rows] @ lp.matrix[rows][:, design] for rows, _ in weeks.members]  # what the design is worth
        self._pieces = [piece(*members, share) for members, share in zip(weeks.members, shares, strict=True)]
        self._unshared = piece(np.zeros(0, int), np.zeros(0, int), costs[design] - sum(shares))
        self._constant = task.offset + prices[is_priced] @ side[is_priced]
        self._solved: dict[int, Solved] = {}

    def bound(self, solver: PieceSolver, enough: float) -> float:
        """Once it is `enough`, the other weeks count with their relaxations. The most fractional ones come first."""
        linear = [piece._replace(integer=np.zeros_like(piece.integer)) for piece in self._pieces]
        *relaxed, unshared = solver.solve([*linear, self._unshared])
        order = np.argsort([-_fractions(*pair) for pair in zip(self._pieces, relaxed, strict=True)], kind="stable")

        def total() -> float:
            bounds = [max(week.bound, self._solved.get(at, week).bound) for at, week in enumerate(relaxed)]
            return np.inf if np.inf in (*bounds, unshared.bound) else self._constant + unshared.bound + sum(bounds)

        for first in range(0, len(order), _WEEKS_AT_ONCE):
            if total() < enough:
                self._solve(order[first : first + _WEEKS_AT_ONCE].tolist(), solver)
        return total()

    def _solve(self, weeks: Iterable[int], solver: PieceSolver) -> None:
        left = [week for week in weeks if week not in self._solved]
        self._solved.update(zip(left, solver.solve([self._pieces[week] for week in left]), strict=True))


def _fractions(piece: Piece, relaxed: Solved) -> int:
    values = np.zeros(0) if relaxed.values is None else relaxed.values[piece.integer]
    return int(is_fractional(values).sum())
