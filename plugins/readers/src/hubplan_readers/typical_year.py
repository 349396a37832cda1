"""Laying a typical year on the calendar of a study's other files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import Fault, Reading, StudyError, Table
from hubplan_readers.clocks import seconds_of, show
from hubplan_readers.stamps import DAY
from hubplan_readers.zones import standard_offset

_LEAP_DAY = 59  # days before 29 February
_YEAR = 366 * DAY


def laid_on(reading: Reading, others: Sequence[Reading]) -> Reading:
    """Each step gets the values of the same day and time. 29 February repeats the 28th where the year lacks it."""
    calendars = [other for other in others if other.timed and other is not reading]
    if not calendars:
        return reading
    leader = max(calendars, key=lambda other: len(other.by))
    by = tuple(dict.fromkeys((*leader.by, *reading.by)))
    tables, notes = {}, list(reading.notes)
    for their_group, calendar in leader.tables.items():
        for own_group, table in reading.tables.items():
            theirs, ours = dict(zip(leader.by, their_group, strict=True)), dict(zip(reading.by, own_group, strict=True))
            if all(theirs.get(name, value) == value for name, value in ours.items()):
                tables[tuple((theirs | ours)[name] for name in by)] = _on_calendar(table, calendar, notes)
    note = f"is a typical year, and was laid on the calendar of {leader.file}."
    if any(table.times.tz is None for table in reading.tables.values()) and next(iter(leader.tables.values())).times.tz:
        note += " Its times were taken as that file's standard time."
    return evolve(reading, tables=tables, by=by, timed=True, notes=[*notes, note])


def _on_calendar(table: Table, calendar: Table, notes: list[str]) -> Table:
    step = int(np.gcd(table.step, calendar.step))
    times = calendar.at_step(step).times
    if table.times.tz is not None and times.tz is None:
        raise _fault(table, f"has times with a zone, but {calendar.file} has none. Give that file its timezone.")
    if table.times.tz is None and str(times.tz) == "UTC":
        raise _fault(table, f"has times without a zone, but {calendar.file} is in UTC. Set its timezone.")
    # Summer time starts on another day each year, so both are compared on a clock that has none.
    offset = standard_offset(times[0] if table.times.tz is None else table.times[0])
    typical = _place_in_year(table.times, offset)
    if len(np.unique(typical)) < len(typical):
        raise _fault(table, "is longer than a year, so it is no typical one. Let from and to mark one year.")

    def rows_at(moments: pd.DatetimeIndex) -> np.ndarray:
        rows, is_covered = _rows_at(typical, table.step, _place_in_year(moments, offset))
        if not is_covered.all():
            message = f"is a typical year without the day and time of {show(moments[int(is_covered.argmin())])}"
            raise _fault(table, f"{message}, which {calendar.file} has. Complete it, or shorten that file.")
        return rows

    rows = rows_at(times)
    frame = table.frame.iloc[rows].set_axis(times)
    lag = int(typical[0] - _place_in_year(times[:1], offset)[0]) % step
    if lag and step < DAY:  # each step lies across two rows
        following = table.frame.iloc[rows_at(times + pd.Timedelta(seconds=lag))].set_axis(times)
        frame += (following - frame) * (1 - lag / step)
        notes.append(
            f"has steps that start {lag / 60:g} min after those of {calendar.file}, so neighbouring rows were averaged."
        )
    return Table(table.file, frame, step, table.lines[rows])


def _rows_at(typical: np.ndarray, step: int, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each wanted place in the year, the last row that starts no later, and whether it lasts until then."""
    if (typical // DAY == _LEAP_DAY).sum() * step < DAY:
        is_lacking = (wanted // DAY == _LEAP_DAY) & ~np.isin(wanted, typical)
        wanted = np.where(is_lacking, wanted - DAY, wanted)
    order = np.argsort(typical)
    rows = order[np.searchsorted(typical[order], wanted, "right") - 1]  # before the first comes the year's last
    since = (wanted - typical[rows]) % _YEAR
    since -= DAY * ((typical[rows] // DAY == _LEAP_DAY - 1) & (since >= DAY) & (step < DAY))
    return rows, since < step


def _place_in_year(times: pd.DatetimeIndex, offset: pd.Timedelta) -> np.ndarray:
    """Seconds since New Year, as if each year had a 29 February."""
    clock = times if times.tz is None else times.tz_convert(None) + offset
    days = clock.dayofyear.to_numpy() - 1 + (~clock.is_leap_year & (clock.month > 2))
    return np.asarray(days.astype(int) * DAY + seconds_of(clock) % DAY)


def _fault(table: Table, message: str) -> StudyError:
    return StudyError(Fault(message, file=table.file))
