"""Windows on the local clock, such as weekday afternoons in summer."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from attrs import Factory, frozen

from hubplan.data.months import MONTHS

_WEEKDAYS = np.arange(1, 8)
_WEEK = 168.0
_NOISE = 1e-6  # hours


@frozen(eq=False)
class Window:
    """The times that a charge or a price applies in. `is_open[month, weekday, part]` starts with January and Monday.

    The parts of a day lie between the `edges`, which run from 0 to 24. By default they are the 24 hours.
    """

    is_open: np.ndarray
    edges: np.ndarray = Factory(lambda: np.arange(25.0))

    @classmethod
    def of(cls, hours: Sequence[float] = (), weekdays: Collection[int] = (), months: Collection[int] = ()) -> "Window":
        """Where all that is named holds. `hours` are pairs of from and until, which may pass midnight."""
        edges = np.union1d(hours, [0.0, 24.0])
        in_hours = np.full(len(edges) - 1, not hours)
        for start, end in zip(hours[::2], hours[1::2], strict=True):
            in_hours |= ((edges[:-1] + edges[1:]) / 2 - start) % 24 < ((end - start) % 24 or 24)
        in_weekdays = np.isin(_WEEKDAYS, list(weekdays) or _WEEKDAYS)
        in_months = np.isin(MONTHS, list(months) or MONTHS)
        return cls(in_months[:, None, None] & in_weekdays[:, None] & in_hours, edges)

    def holds_at(self, clock: pd.DataFrame) -> np.ndarray:
        """For each row, which has a `month`, a `weekday` and an `hour`."""
        part = np.searchsorted(self.edges, clock.hour, side="right") - 1
        return self.is_open[clock.month - 1, clock.weekday - 1, part]

    def shares(self, month: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """How much of each stretch of time is inside. Times are in hours after some Monday's midnight."""
        week_edges = np.append(0, 24 * (_WEEKDAYS[:, None] - 1) + self.edges[1:])
        inside = np.zeros(len(month))
        for number in np.unique(month):
            so_far = np.append(0, (self.is_open[number - 1] * np.diff(self.edges)).cumsum())
            weeks, rest = np.divmod([start[month == number], end[month == number]], _WEEK)
            before, until = (weeks - weeks[0]) * so_far[-1] + np.interp(rest, week_edges, so_far)
            inside[month == number] = until - before
        shares = inside / (end - start)
        return np.where(np.abs(shares - shares.round()) * (end - start) < _NOISE, shares.round(), shares)
