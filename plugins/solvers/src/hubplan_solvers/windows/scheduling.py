"""From the relaxation to a plan, one week at a time, and from one plan to a better one.

A week's window reaches from the middle of the week before to the middle of the week after. Within it the week's own
numbers must be whole, those of earlier windows are held, and all else is free. Outside it everything stays as it is, so
the year fits together after each window. Only limits on the whole year are replaced by their prices. A last linear
program, with all whole numbers held, keeps those limits and sizes what is not counted in units.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from hubplan import Bounds, Task
from hubplan_solvers.decomposition.stitching import broken_rows
from hubplan_solvers.rounding import is_fractional
from hubplan_solvers.windows.linear import LinearSolver, Relaxed
from hubplan_solvers.windows.pieces import Piece, PieceSolver
from hubplan_solvers.windows.weeks import Weeks

_MOST_WIDENINGS = 4  # of a window without a solution


class Scheduler:
    """`bounds` hold the design's whole numbers. `gap` is absolute, and is shared among the windows."""

    def __init__(
        self, weeks: Weeks, task: Task, bounds: Bounds, gap: float, linear: LinearSolver, solver: PieceSolver
    ) -> None:
        self._weeks, self._task, self._bounds, self._gap = weeks, task, bounds, gap / weeks.count
        self._linear, self._solver = linear, solver
        self._lp, self._by_column = weeks.lp, weeks.lp.matrix.tocsc()
        self._week_of_row = np.append(weeks.of_step, -1)[self._lp.row_step]

    @cached_property
    def _windows(self) -> list[np.ndarray]:
        return [self._weeks.window(week) for week in range(self._weeks.count)]

    def planned(self, relaxed: Relaxed) -> Relaxed | None:
        """A plan near the relaxation. None where none was found."""
        assert relaxed.values is not None
        plan = self.polished(self._made_whole(relaxed.values, relaxed.prices))
        if plan is None and self._weeks.is_limit.any():  # their prices did not keep them
            return self.polished(self._made_whole(relaxed.values, None))
        return plan

    def improved(self, plan: Relaxed, window_of_step: np.ndarray) -> Relaxed | None:
        """Solve each window again, with all else as it is."""
        assert plan.values is not None
        values, windows = plan.values.copy(), self._columns_of(window_of_step)
        for batch in self._batches(windows, plan.prices):
            activity = self._lp.matrix @ values
            pieces = [
                self._piece(values, activity, windows[at], self._bounds, plan.prices)._replace(
                    start=values[windows[at]]
                )
                for at in batch
            ]
            for at, solved in zip(batch, self._solver.solve(pieces), strict=True):
                if solved.values is not None:
                    values[windows[at]] = solved.values
        return self.polished(values)

    def polished(self, values: np.ndarray | None) -> Relaxed | None:
        """The best plan with these whole numbers."""
        if values is None:
            return None
        whole = np.where(self._lp.integer, values.round(), values)
        plan = self._linear.with_schedule(self._task, self._bounds.fixing(self._lp.integer, whole))
        for candidate in (plan, Relaxed(-np.inf, whole)):
            if candidate.values is not None and not len(broken_rows(self._lp, self._bounds, candidate.values)):
                return candidate
        return None

    def _columns_of(self, window_of_step: np.ndarray) -> list[np.ndarray]:
        window_of_column = self._weeks.for_columns(window_of_step)
        return [np.flatnonzero(window_of_column == window) for window in np.unique(window_of_step)]

    def _schedules_of(self, is_done: np.ndarray) -> np.ndarray:
        """Marks the whole numbers of these weeks."""
        return self._lp.integer & np.append(is_done, False)[self._weeks.of_column]

    def _made_whole(self, relaxed: np.ndarray, prices: np.ndarray | None) -> np.ndarray | None:
        values, is_done = relaxed.copy(), np.zeros(self._weeks.count, bool)
        for batch in self._batches(self._windows, prices):
            if not self._schedule(batch, values, is_done, prices):
                return None
        return values

    def _schedule(self, batch: list[int], values: np.ndarray, is_done: np.ndarray, prices: np.ndarray | None) -> bool:
        """Make these weeks whole, in `values` and `is_done`. False where one has no solution."""
        activity, due = self._lp.matrix @ values, np.intersect1d(batch, self._unsettled(values)).tolist()
        is_done[np.setdiff1d(batch, due)] = True
        pieces = [self._of_week(week, self._windows[week], values, activity, is_done, prices) for week in due]
        for week, solved in zip(due, self._solver.solve(pieces), strict=True):
            if solved.values is not None:
                values[self._windows[week]], is_done[week] = solved.values, True
        return all(self._mend(week, values, is_done, prices) for week in batch if not is_done[week])

    def _unsettled(self, values: np.ndarray) -> np.ndarray:
        """The weeks with a fraction, or with a row that the relaxation was allowed to break."""
        with_fractions = self._weeks.of_column[self._lp.integer & is_fractional(values)]
        return np.union1d(with_fractions, self._week_of_row[broken_rows(self._lp, self._bounds, values)])

    def _of_week(
        self,
        week: int,
        columns: np.ndarray,
        values: np.ndarray,
        activity: np.ndarray,
        is_done: np.ndarray,
        prices: np.ndarray | None,
    ) -> Piece:
        """A broken row of another week need only get no worse. That week's own window will mend it."""
        weeks, bounds, is_elsewhere = self._weeks, self._bounds, self._week_of_row != week
        is_elsewhere &= ~weeks.is_limit
        lenient = bounds._replace(
            row_lower=np.where(is_elsewhere, np.minimum(bounds.row_lower, activity), bounds.row_lower),
            row_upper=np.where(is_elsewhere, np.maximum(bounds.row_upper, activity), bounds.row_upper),
        )
        piece = self._piece(values, activity, columns, lenient.fixing(self._schedules_of(is_done), values), prices)
        return piece._replace(integer=piece.integer & (weeks.of_column[columns] == week))

    def _mend(self, week: int, values: np.ndarray, is_done: np.ndarray, prices: np.ndarray | None) -> bool:
        """A week without a solution gets ever more to work with: a wider window, the design, and others' schedules."""
        weeks, activity = self._weeks, self._lp.matrix @ values
        for widenings in range(1, _MOST_WIDENINGS + 1):
            columns, is_held = weeks.window(week, widenings), is_done
            if widenings > 1:
                columns, is_held = np.append(np.flatnonzero(weeks.is_design), columns), np.zeros_like(is_done)
            piece = self._of_week(week, columns, values, activity, is_held, prices)
            stays_whole = self._schedules_of(is_done)[columns]
            (solved,) = self._solver.solve([piece._replace(integer=piece.integer | stays_whole)])
            if solved.values is not None:
                values[columns], is_done[week] = solved.values, True
                return True
        return False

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

    def _batches(self, windows: Sequence[np.ndarray], prices: np.ndarray | None) -> Iterator[list[int]]:
        """Groups of windows that share no row, so that they can be solved at once. A priced limit is no row."""
        entries = np.concatenate(windows), np.repeat(np.arange(len(windows)), list(map(len, windows)))
        members = sp.csr_array((np.ones(len(entries[0])), entries), (len(self._lp.lower), len(windows)))
        rows = self._lp.matrix if prices is None else self._lp.matrix[~self._weeks.is_limit]
        reads = abs(rows) @ members
        share_a_row, left = (reads.T @ reads).toarray() > 0, list(range(len(windows)))
        while left:
            batch: list[int] = []
            for window in left:
                if not share_a_row[window, batch].any():
                    batch.append(window)
            left = [window for window in left if window not in batch]
            yield batch
