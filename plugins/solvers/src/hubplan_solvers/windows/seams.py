"""From the weeks' own schedules to a plan for the whole time, and from one plan to a better one.

1. Hold the whole numbers in the middle of each week, and solve the rest as a linear program. That joins the levels,
   keeps the limits, and sizes what is not counted in units.
2. Make the numbers around each edge whole, in a window from the middle of one week to the middle of the next.
3. Hold all whole numbers, and solve the linear program again.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from hubplan import Bounds, Task
from hubplan_solvers.decomposition.stitching import broken_rows
from hubplan_solvers.windows.linear import LinearSolver, Relaxed
from hubplan_solvers.windows.pieces import Piece, PieceSolver, is_fractional
from hubplan_solvers.windows.weeks import Weeks

_MARGINS = (1 / 7, 2 / 7, np.inf)  # the share of a week at each of its ends that is left open, tried in turn
_MOST_WIDENINGS = 4  # of a window without a solution


class Seams:
    """`gap` is absolute, and is shared among the windows."""

    def __init__(self, weeks: Weeks, task: Task, gap: float, linear: LinearSolver, solver: PieceSolver) -> None:
        self._weeks, self._task, self._gap, self._linear, self._solver = weeks, task, gap / weeks.count, linear, solver
        self._lp, self._by_column = weeks.lp, weeks.lp.matrix.tocsc()

    def joined(self, schedule: np.ndarray, bounds: Bounds) -> Relaxed | None:
        """A plan within bounds that hold the design's whole numbers. None where none was found."""
        weeks = self._weeks
        from_an_edge = weeks.for_columns(weeks.steps_from_an_edge)
        for margin in _MARGINS:
            is_held = self._lp.integer & ~np.isnan(schedule) & (from_an_edge > margin * weeks.steps_a_week - 1)
            held = bounds.fixing(is_held, schedule)
            between = self._linear.with_schedule(self._task, held)
            if between.values is None:
                continue
            if plan := self.polished(self._made_whole(between.values, held, bounds, between.prices), bounds):
                return plan
            if weeks.is_limit.any():  # their prices did not keep them
                return self.polished(self._made_whole(between.values, held, bounds, None), bounds)
        return None

    def improved(self, plan: Relaxed, bounds: Bounds, window_of_step: np.ndarray) -> Relaxed | None:
        """Solve each window again, with all else as it is."""
        assert plan.values is not None
        values, windows = plan.values.copy(), self._weeks.for_columns(window_of_step)
        self._sweep(values, windows, np.unique(windows[windows >= 0]), bounds, plan.prices, is_a_plan=True)
        return self.polished(values, bounds)

    def polished(self, values: np.ndarray | None, bounds: Bounds) -> Relaxed | None:
        """The best plan with these whole numbers."""
        if values is None:
            return None
        whole = np.where(self._lp.integer, values.round(), values)
        plan = self._linear.with_schedule(self._task, bounds.fixing(self._lp.integer, whole))
        for candidate in (plan, Relaxed(-np.inf, whole)):
            if candidate.values is not None and not len(broken_rows(self._lp, bounds, candidate.values)):
                return candidate
        return None

    def _is_fractional(self, values: np.ndarray) -> np.ndarray:
        return self._lp.integer & is_fractional(values)

    def _made_whole(
        self, values: np.ndarray, held: Bounds, bounds: Bounds, prices: np.ndarray | None
    ) -> np.ndarray | None:
        values, seams = values.copy(), self._weeks.for_columns(self._weeks.seam_of_step)
        self._sweep(values, seams, np.unique(seams[self._is_fractional(values)]), held, prices, is_a_plan=False)
        for seam in np.unique(seams[self._is_fractional(values)]):
            if not self._mend(values, seams, seam, bounds):
                return None
        return values

    def _mend(self, values: np.ndarray, seams: np.ndarray, seam: int, bounds: Bounds) -> bool:
        """A window without a solution gets its neighbours and the design to work with."""
        neighbours, inside = self._neighbours(seams), np.arange(seams.max() + 1) == seam
        for _ in range(_MOST_WIDENINGS):
            still_to_come = np.setdiff1d(seams[self._is_fractional(values)], [seam])
            columns = np.flatnonzero(np.append(inside, True)[seams])
            piece = self._piece(values, self._lp.matrix @ values, columns, bounds, None)
            (solved,) = self._solver.solve(
                [piece._replace(integer=piece.integer & ~np.isin(seams[columns], still_to_come))]
            )
            if solved.values is not None:
                values[columns] = solved.values
                return True
            inside = neighbours @ inside + inside > 0
        return False

    def _sweep(
        self,
        values: np.ndarray,
        windows: np.ndarray,
        chosen: np.ndarray,
        bounds: Bounds,
        prices: np.ndarray | None,
        *,
        is_a_plan: bool,
    ) -> None:
        """Solve the chosen windows. Without prices they share the limits, so they have to take turns."""
        must_take_turns = prices is None and self._weeks.is_limit.any()
        for batch in chosen[:, None] if must_take_turns else self._batches(windows, chosen):
            activity, columns = self._lp.matrix @ values, [np.flatnonzero(windows == window) for window in batch]
            pieces = [self._piece(values, activity, part, bounds, prices) for part in columns]
            if is_a_plan:
                pieces = [piece._replace(start=values[part]) for piece, part in zip(pieces, columns, strict=True)]
            for part, solved in zip(columns, self._solver.solve(pieces), strict=True):
                if solved.values is not None:
                    values[part] = solved.values

    def _piece(
        self, values: np.ndarray, activity: np.ndarray, columns: np.ndarray, bounds: Bounds, prices: np.ndarray | None
    ) -> Piece:
        """The program in some columns, with all others at their values. With prices, those stand for the limits."""
        matrix, costs = self._by_column[:, columns], self._task.costs[columns]
        rows = np.unique(matrix.indices)
        if prices is not None:
            limits, rows = rows[self._weeks.is_limit[rows]], rows[~self._weeks.is_limit[rows]]
            costs = costs - prices[limits] @ matrix[limits]
        matrix = matrix[rows]
        others, sides = activity[rows] - matrix @ values[columns], bounds.part(rows, columns)
        sides = sides._replace(row_lower=sides.row_lower - others, row_upper=sides.row_upper - others)
        return Piece(costs, matrix, sides, self._lp.integer[columns], self._gap)

    def _neighbours(self, windows: np.ndarray) -> np.ndarray:
        """[window, window]: whether a row other than a limit reads both."""
        columns = np.flatnonzero(windows >= 0)
        members = sp.csr_array((np.ones(len(columns)), (columns, windows[columns])), (len(windows), windows.max() + 1))
        reads = abs(self._lp.matrix[~self._weeks.is_limit]) @ members
        return (reads.T @ reads).toarray() > 0

    def _batches(self, windows: np.ndarray, chosen: np.ndarray) -> Iterator[list[int]]:
        """Groups in which no two are neighbours, so that they can be solved at once."""
        neighbours, left = self._neighbours(windows), chosen.tolist()
        while left:
            batch: list[int] = []
            for window in left:
                if not neighbours[window, batch].any():
                    batch.append(window)
            left = [window for window in left if window not in batch]
            yield batch
