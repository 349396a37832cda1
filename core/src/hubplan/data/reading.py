"""What a reader gives: tables on even steps, with where each value stood."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import Factory, evolve, frozen

from hubplan.messages.errors import Fault, StudyError

HOUR = 3600


def _seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return times.as_unit("s").asi8


@frozen(eq=False)
class Table:
    """Series in even steps, indexed by each step's start."""

    file: str
    frame: pd.DataFrame
    step: int  # seconds
    lines: np.ndarray = Factory(
        lambda self: np.arange(len(self.frame)) + 1, takes_self=True
    )  # of each step in the file

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step."""
        return pd.DatetimeIndex(self.frame.index)

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The start of its first step and the end of its last. Days keep to the local clock."""
        last = self.times[-1]
        days, rest = divmod(self.step, 24 * HOUR)
        is_daily = not rest and last == last.normalize()
        return self.times[0], last + (pd.DateOffset(days=days) if is_daily else pd.Timedelta(seconds=self.step))

    def at_step(self, step: int, energies: Collection[str] = ()) -> "Table":
        """Its means over steps of this many seconds. `energies` are as for `at_times`."""
        if step == self.step:
            return self
        first, end = self.span
        if (seconds := (end - first).total_seconds()) % step:
            message = f"covers {seconds / HOUR:g} h, which is no whole number of steps of {step / HOUR:g} h."
            raise StudyError(Fault(f"{message} Cut it with from and to.", file=self.file))
        times = pd.date_range(first, end, freq=f"{step}s", inclusive="left", unit="s")
        has_leap_day = ((self.times.month == 2) & (self.times.day == 29)).any()
        if not has_leap_day and self.step <= 24 * HOUR:
            times = times[(times.month != 2) | (times.day != 29)]
        return self.at_times(times, step, energies)

    def at_times(self, times: pd.DatetimeIndex, step: int, energies: Collection[str] = ()) -> "Table":
        """Its means over other steps, which lie within its span.

        The columns `energies` keep each day's amount where a change of the clock gives that day 23 or 25 hours.
        """
        row_starts, starts = _seconds(self.times), _seconds(times)
        if step == self.step and np.array_equal(row_starts, starts):
            return evolve(self, frame=self.frame.set_axis(times))
        edges = np.union1d(row_starts[(row_starts > starts[0]) & (row_starts < starts[-1] + step)], starts)
        target, origin = np.searchsorted(starts, edges, "right") - 1, np.searchsorted(row_starts, edges, "right") - 1
        length = np.minimum(np.append(edges[1:], np.inf), starts[target] + step).clip(edges) - edges
        share = length / np.bincount(target, length)[target]
        seconds = np.diff(np.append(row_starts, _seconds(pd.DatetimeIndex([self.span[1]]))))
        is_stretched = (step < 24 * HOUR <= self.step) & (np.abs(seconds - self.step) <= HOUR)
        of_energy = share * np.where(is_stretched, self.step / seconds, 1)[origin]
        means = {
            name: np.bincount(target, (of_energy if name in energies else share) * self.frame[name].to_numpy()[origin])
            for name in self.frame
        }
        lines = self.lines[np.searchsorted(row_starts, starts, "right") - 1]
        return Table(self.file, pd.DataFrame(means, times), step, lines)


def _numbers_of(reading: "Reading") -> pd.DataFrame:
    frames = [table.frame.set_axis(table.lines) for table in reading.tables.values()]
    return pd.concat(frames) if frames else pd.DataFrame()


@frozen(eq=False, kw_only=True)
class Reading:
    """A file, as far as it could be read.

    `tables` has one entry for each value of the columns `by`, which are those of the asked ones that the file has.
    Without any, its one key is `()`. `titles` are all the file's columns. `numbers` are the cells of the wanted ones,
    by line. `timed` is false where the times are made up. A note or a fault continues a sentence that starts with
    the file's name. `units` are those that the file states. `metered_hours` is the step that a column of energy is
    for, where its table was resampled to another.
    """

    file: str
    titles: Sequence[str]
    tables: dict[tuple[str, ...], Table] = Factory(dict)
    by: tuple[str, ...] = ()
    numbers: pd.DataFrame = Factory(_numbers_of, takes_self=True)
    timed: bool = True
    units: Mapping[str, str] = Factory(dict)
    metered_hours: Mapping[str, float] = Factory(dict)
    notes: Sequence[str] = ()
    faults: Sequence[Fault] = ()
