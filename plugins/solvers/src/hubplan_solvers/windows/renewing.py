"""Scheduling under limits on the whole year, with their prices renewed from week to week.

At fixed prices, the weeks together use a little more or less of a limit than there is, and that can be dear to mend.
Here the relaxation is solved again after each week, so the later weeks make up for the earlier ones. That needs a
relaxation that is quick to solve, and the weeks cannot be shared among workers.
"""

import numpy as np

from hubplan_solvers.windows.linear import Relaxed
from hubplan_solvers.windows.scheduling import Scheduler

_JUMP = 0.2  # of a limit's price; a week that moves it so far has taken more than the others can spare
_FINE_GAP = 0.2  # of a window's usual gap: a plan made at renewed prices has little more than that left to gain


class RenewingScheduler(Scheduler):
    def planned(self, relaxed: Relaxed) -> Relaxed | None:
        is_done, latest = np.zeros(self._weeks.count, bool), relaxed
        for week in np.concatenate(list(self._batches(self._windows, relaxed.prices))).tolist():
            latest = self._best_after(week, latest, is_done)
            if latest.prices is None:
                return super().planned(relaxed)
            is_done[week] = True
        return self.polished(latest.values)

    def _best_after(self, week: int, before: Relaxed, is_done: np.ndarray) -> Relaxed:
        """Where prices jump, the week is also tried at the new ones, and within its own share of each limit."""
        assert before.values is not None and before.prices is not None
        after = self._after(week, before.values, is_done, before.prices)
        if after.prices is not None:
            old, new = before.prices[self._weeks.is_limit], after.prices[self._weeks.is_limit]
            if np.allclose(new, old, rtol=_JUMP):
                return after
        other_prices = [None] if after.prices is None else [after.prices, None]
        others = [self._after(week, before.values, is_done, prices) for prices in other_prices]
        return min(after, *others, key=lambda relaxed: self._task.value(relaxed.values))

    def _after(self, week: int, values: np.ndarray, is_done: np.ndarray, prices: np.ndarray | None) -> Relaxed:
        """The relaxation once this week is scheduled too."""
        values, is_done = values.copy(), is_done.copy()
        if not self._schedule([week], values, is_done, prices):
            return Relaxed(np.inf)
        return self._relaxed_with(self._schedules_of(is_done), values)

    def improved(self, plan: Relaxed, window_of_step: np.ndarray) -> Relaxed | None:
        """Each window gets the prices of the plan with that window relaxed. Its answer is kept if the year gains."""
        assert plan.values is not None
        values, windows = plan.values, self._columns_of(window_of_step)
        for at, columns in enumerate(windows):
            if not self._solver.goes_on(at, len(windows)):
                break
            is_held = self._lp.integer.copy()
            is_held[columns] = False
            prices = self._relaxed_with(is_held, values).prices
            piece = self._piece(values, self._lp.matrix @ values, columns, self._bounds, prices)
            (solved,) = self._solver.solve([piece._replace(start=values[columns], gap=_FINE_GAP * piece.gap)])
            if solved.values is not None:
                tried = values.copy()
                tried[columns] = solved.values
                operated = self._relaxed_with(self._lp.integer, tried).values
                if operated is not None and self._task.value(operated) < self._task.value(values):
                    values = operated
        return self.polished(values)

    def _relaxed_with(self, is_held: np.ndarray, values: np.ndarray) -> Relaxed:
        """The relaxation, with some whole numbers held at these values."""
        return self._linear.relax(self._task, self._bounds.fixing(is_held, values.round()), np.inf, np.inf)
