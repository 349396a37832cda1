"""Times of day that are numbers: hours from 0 or from 1, settlement periods, or 0630 for half past six."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import DataFile
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import TIME_WORDS, is_number
from hubplan_readers.stamps import DAY, HOUR, require
from hubplan_readers.titles import NAMES_THINGS, PERIOD, marks_end, words_of

_STEPS_PER_DAY = (24, 48, 96, 144, 288)
_LONGEST_DAY = 25  # hours


class Count(NamedTuple):
    columns: list[int]
    seconds: np.ndarray  # since midnight, on the local clock
    ending: bool | None  # None where the numbers do not tell which end of its step each marks


def whole_column(sheet: Sheet, at: int) -> np.ndarray:
    values = read_numbers(sheet, at, "," if any("," in cell for cell in sheet.head(at, 4)) else ".")
    require(sheet, at, np.abs(values) < 1e7)
    return values


def steps_per_day(highest: float) -> int | None:
    """That of a day with this many steps, give or take the hour of a clock change."""
    return next((count for count in _STEPS_PER_DAY if abs(highest - count) <= count / 24), None)


def read_count(
    sheet: Sheet,
    entry: DataFile,
    days: pd.DatetimeIndex,
    parts: Mapping[str, int],
    taken: Collection[int],
    *,
    has_date: bool,
) -> Count | None:
    """What tells the rows of one day apart."""
    titles, named = words_of(sheet), entry.time_parts
    is_a_row_a_day = not days.has_duplicates and (len(days) > 2 or "hour" not in parts)
    if has_date and is_a_row_a_day and not (named.get("hour") or named.get("period")):
        return None
    free = [at for at in range(len(titles)) if at not in taken and at != parts.get("hour")]
    free = [at for at in free if all(map(is_number, sheet.head(at, 3)))]
    periods = (at for at in free if PERIOD.fullmatch(titles[at]) and has_date and "period" not in named)
    period = next((at for at in periods if sheet.cells(at).groupby(days).nunique().max() > 1), parts.get("period"))
    if "hour" in parts:
        minute = parts.get("minute")
        if minute is None or not ("minute" in named or (minute in free and _are_minutes(sheet, minute, parts["hour"]))):
            minute = None
        may_be_periods = has_date and minute is None and period is None
        if may_be_periods and _are_periods(whole_column(sheet, parts["hour"]), titles[parts["hour"]], days):
            return _periods(sheet, entry, days, parts["hour"])
        return _read_hours(sheet, entry, days, parts["hour"], minute, period)
    if period is not None:
        return _periods(sheet, entry, days, period)
    for at in [] if named.keys() & {"hour", "period"} else free:
        numbers = read_numbers(sheet, at, ".")
        if TIME_WORDS.search(titles[at]) and (seconds := _as_clock(numbers)) is not None:
            return Count([at], seconds, None)
        if not NAMES_THINGS.search(titles[at]) and _counts_each_day(numbers, days):
            sheet.notes.append(
                f"numbers the steps of each day in the column {sheet.header[at]}. If not, set time_parts."
            )
            return _periods(sheet, entry, days, at)
    return None


def _are_minutes(sheet: Sheet, at: int, hour: int) -> bool:
    """Whether a column that may be titled as a minimum splits the hour evenly."""
    if words_of(sheet)[at] != "min":
        return True
    distinct = np.unique(read_numbers(sheet, at, "."))
    if len(distinct) == 1:
        return distinct[0] in (0, 30, 59, 60)
    if 4 * (np.diff(sheet.coded(hour)[1]) == 0).sum() < len(sheet.lines):  # a row an hour
        return False
    step = np.diff(distinct).min()
    is_on_grid = 60 % step == 0 and step >= 1 and not (distinct % step).any() and 0 <= distinct[0] < distinct[-1] <= 60
    return bool(is_on_grid and (step >= 5 or distinct[-1] >= 55))


def _are_periods(hours: np.ndarray, title: str, days: pd.DatetimeIndex) -> bool:
    """Whether a column that is titled as hours counts half hours or less."""
    if hours.max() <= _LONGEST_DAY or _as_clock(hours) is not None or _runs_on(hours, days):
        return False
    return title == "hh" or steps_per_day(hours.max()) is not None


def _runs_on(numbers: np.ndarray, days: pd.DatetimeIndex) -> bool:
    """Whether they go on counting from day to day."""
    new_day = days[1:] > days[:-1]
    return bool(new_day.any() and (np.diff(numbers)[new_day] == 1).all())


def _counts_each_day(numbers: np.ndarray, days: pd.DatetimeIndex) -> bool:
    if numbers.min() not in (0, 1) or not steps_per_day(numbers.max() + 1 - numbers.min()):
        return False
    return bool((np.diff(numbers) == 1).mean() > 0.9) and not _runs_on(numbers, days)


def _as_clock(numbers: np.ndarray) -> np.ndarray | None:
    """Seconds, from numbers such as 630 for half past six, or from Excel's fractions of a day."""
    if numbers.min() >= 0 and numbers.max() <= 1 and (numbers % 1).any():
        return np.round(numbers * DAY / 60) * 60
    is_clock = numbers.min() >= 0 and 100 <= numbers.max() <= 2400 and (numbers % 100 < 60).all()
    return numbers // 100 * HOUR + numbers % 100 * 60 if is_clock else None


def _read_hours(
    sheet: Sheet, entry: DataFile, days: pd.DatetimeIndex, at: int, minute: int | None, period: int | None
) -> Count:
    """`period` is the column that numbers the intervals of each hour."""
    within = period if minute is None else minute
    hours, titles = whole_column(sheet, at), words_of(sheet)
    if (seconds := _as_clock(hours)) is not None and hours.max() > 1:
        return Count([at], seconds, None)

    used, minutes = [at], np.zeros(1)
    if within is not None and 0 <= (numbers := whole_column(sheet, within)).min() <= numbers.max() <= 60:
        used.append(within)
        minutes = (numbers - numbers.min()) * 60 / (np.ptp(numbers) + 1) if minute is None else numbers
    from_one = _counts_from_one(sheet, entry, days, hours, titles[at])
    elapsed = (hours - from_one) * HOUR
    if hours.max() > _LONGEST_DAY:  # the hours of the year
        seconds = elapsed % DAY if days[0] != days[-1] else elapsed
    else:
        seconds = _on_local_clock(sheet, entry, days, elapsed, HOUR, at)
    if not from_one:
        return Count(used, seconds + 60 * minutes, None)
    if np.ptp(minutes):
        return Count(used, seconds + 60 * minutes, minutes.max() == 60)
    return Count(used, seconds, False) if entry.labels == "start" else Count(used, seconds + HOUR, True)


def _counts_from_one(sheet: Sheet, entry: DataFile, days: pd.DatetimeIndex, hours: np.ndarray, title: str) -> bool:
    if hours.min() < 1:
        return False
    if hours.max() >= 24 or hours.min() > 1:
        return bool(hours.max() >= 24 and (hours.min() == 1 or hours.max() <= _LONGEST_DAY))
    is_short_day = hours.max() == 23 and (_day_lengths(days, entry) == DAY - HOUR).all()
    if entry.labels is None and not (marks_end(title) or is_short_day):
        message = "counts hours from 1, which may mean the first hour or the second. Set labels to end or start."
        raise sheet.fault(message, 0)
    return entry.labels != "start"


def _periods(sheet: Sheet, entry: DataFile, days: pd.DatetimeIndex, at: int) -> Count:
    numbers, title = whole_column(sheet, at), words_of(sheet)[at]
    first = min(numbers.min(), 1)
    if _runs_on(numbers, days):
        numbers = (numbers - first) % days.value_counts().max() + first
    count = steps_per_day(numbers.max() + 1 - first)
    if title == "hh" or "half" in title or ("settlement" in title and count in (None, 24)):
        count = 48 if numbers.max() <= 50 else count
    if count is None and entry.step_hours is None:
        message = f"counts {sheet.header[at]} to {numbers.max():g}, which does not tell how long each is."
        raise sheet.fault(f"{message} Set step_hours.", 0)
    step = DAY // count if count else round((entry.step_hours or 1) * HOUR)
    return Count([at], _on_local_clock(sheet, entry, days, (numbers - first) * step, step, at), False)


def _day_lengths(days: pd.DatetimeIndex, entry: DataFile) -> np.ndarray:
    """In seconds, on the local clock."""
    start, end = (_midnights(dates, entry).as_unit("s").asi8 for dates in (days, days + pd.Timedelta(days=1)))
    return np.asarray(end - start)


def _midnights(days: pd.DatetimeIndex, entry: DataFile) -> pd.DatetimeIndex:
    return days.tz_localize(entry.timezone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")


def _on_local_clock(
    sheet: Sheet, entry: DataFile, days: pd.DatetimeIndex, elapsed: np.ndarray, step: int, at: int
) -> np.ndarray:
    """A day whose numbers run to 23 or 25 counts its steps from midnight. Any other numbers them by the clock."""
    lengths = _day_lengths(days, entry)
    ends = pd.Series(elapsed + step).groupby(days).transform("max").to_numpy()
    is_counted = (lengths != DAY) & (ends == lengths)
    if (beyond := (elapsed >= DAY) & ~is_counted & (whole_column(sheet, at) > DAY / step)).any():
        row = int(beyond.argmax())
        message = (
            f"has {sheet.header[at]} {sheet.cells(at)[row]} on {days[row]:%Y-%m-%d}, which is beyond a day of 24 h."
        )
        if entry.timezone:
            raise sheet.fault(
                f"{message} No clock goes back then in {entry.timezone}. Check the date and the zone.", row
            )
        raise sheet.fault(f"{message} If its clock goes back then, set timezone.", row)
    local = (_midnights(days, entry) + pd.to_timedelta(elapsed, unit="s")).tz_localize(None)
    return np.where(is_counted, (local - days).total_seconds(), elapsed)
