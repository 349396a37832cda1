"""Each week solved by itself, with the rows that cross its edges replaced by their prices.

    bound = sum over the crossing rows of price x side + sum over the weeks of their least priced cost

Each week has its own copy of the design, and pays a share of its cost. This Lagrangian bound holds for any prices of
the right sign, and for any shares. With the relaxation's prices it is never below the relaxation's.
"""

from typing import NamedTuple

import numpy as np

from hubplan import Bounds, Task
from hubplan_solvers.windows.pieces import Piece, PieceSolver
from hubplan_solvers.windows.weeks import Weeks


class Apart(NamedTuple):
    """The `bound`, and each week's values, which need not fit together. They are NaN where a week has none."""

    bound: float
    schedule: np.ndarray


def weeks_apart(weeks: Weeks, task: Task, bounds: Bounds, prices: np.ndarray, gap: float, solver: PieceSolver) -> Apart:
    """`gap` is absolute, and is shared among the weeks."""
    lp = weeks.lp
    side = np.where(prices > 0, bounds.row_lower, bounds.row_upper)
    is_priced = weeks.crosses & np.isfinite(side)
    costs = task.costs - prices[is_priced] @ lp.matrix[is_priced]
    design, design_rows = np.flatnonzero(weeks.is_design), np.flatnonzero(weeks.is_design_row)

    def piece(rows: np.ndarray, columns: np.ndarray, design_costs: np.ndarray) -> Piece:
        rows, all_columns = np.append(design_rows, rows), np.append(design, columns)
        matrix, sides = lp.matrix[rows][:, all_columns].tocsc(), bounds.part(rows, all_columns)
        return Piece(np.append(design_costs, costs[columns]), matrix, sides, lp.integer[all_columns], gap / weeks.count)

    pieces, unshared = [], costs[design]
    for rows, columns in weeks.members:
        share = prices[rows] @ lp.matrix[rows][:, design]  # what the design is worth to this week
        pieces.append(piece(rows, columns, share))
        unshared = unshared - share
    nothing = np.zeros(0, int)
    solved = solver.solve([*pieces, piece(nothing, nothing, unshared)])

    schedule = np.full(len(costs), np.nan)
    for (_, columns), week in zip(weeks.members, solved, strict=False):
        if week.values is not None:
            schedule[columns] = week.values[len(design) :]
    if any(week.bound == np.inf for week in solved):
        return Apart(np.inf, schedule)
    return Apart(task.offset + prices[is_priced] @ side[is_priced] + sum(week.bound for week in solved), schedule)
