"""Finding the columns that tell the time, and joining them to one label for each row."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from hubplan import DataFile, listing, suggest
from hubplan_readers import numbered
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import NOMINAL_YEAR, is_interval
from hubplan_readers.stamps import DAY, Kind, Stamps, counts_time, kind_of, read_stamps, require
from hubplan_readers.titles import ISSUED, START, date_parts, fixed_zone, marks_end, stated_zone, words_of

_PLAIN_TITLES = ("time", "timestamp", "time stamp", "datetime", "date time", "date", "datum", "zeit", "index", "")
_SAMPLE = 200  # cells
_MOST_HOURS = 8784  # of a year
_QUARTER = 900  # seconds


@frozen
class Labels:
    times: pd.DatetimeIndex  # with a zone only where the cells state one
    ending: bool  # each marks the end of its step
    columns: tuple[int, ...]  # all that hold times
    zone: str | None = None  # the zone that the file's titles or its format name
    may_be_middles: bool = False  # nothing in the file says which point of its step each marks


def _counts_hours(sheet: Sheet, at: int) -> bool:
    """Whether a column begins with the bare hours of a day, and then ends or starts again."""
    cells = [str(cell).removesuffix(".0") for cell in sheet.head(at, 25)]
    return any(
        cells[:24] == [*map(str, range(first, first + 24))] and cells[24:] in ([], cells[:1]) for first in (0, 1)
    )


def _named_hours(sheet: Sheet, entry: DataFile) -> int | None:
    """The column that the entry names for the time, if its numbers are too small to be Excel's days."""
    if entry.time is None or (at := sheet.find(entry.time)) is None or kind_of(sheet, at):
        return None
    return at if np.abs(read_numbers(sheet, at, entry.decimal)).max(initial=0) <= _MOST_HOURS else None


def read_labels(sheet: Sheet, entry: DataFile, taken: Collection[int] = ()) -> Labels | None:
    """The time of each row, or None where the file has no times. `taken` are columns known to hold something else."""
    titles = words_of(sheet)
    kinds = {at: kind for at in range(len(titles)) if (kind := kind_of(sheet, at))}
    parts = {part: at for part, at in date_parts(titles).items() if at not in kinds}
    clocks = [at for at in kinds if kinds[at] == "clock"]
    if len(clocks) > 1:  # a duration, or the time of sunrise, stays the same throughout a day
        clocks.sort(key=lambda at: (len(set(sheet.head(at, _SAMPLE))) == 1, *_doubt(titles[at])))
    has_parts = "month" in parts and "day" in parts
    if len(clocks) == len(kinds) and not has_parts:
        kinds |= {at: "both" for at in range(len(titles)) if at not in taken and counts_time(sheet, at)}

    if not kinds and "hour" not in parts and "time" in titles and _counts_hours(sheet, titles.index("time")):
        parts["hour"] = titles.index("time")

    if (hours := _named_hours(sheet, entry)) is not None:
        parts["hour"], entry = hours, evolve(entry, time=None, step_hours=None)

    if (date := _date_column(sheet, entry, titles, kinds)) is not None:
        used, stamps = [date], read_stamps(sheet, date, entry)
    elif has_parts:
        used = [parts[part] for part in ("year", "month", "day") if part in parts]
        stamps = Stamps(_from_parts(sheet, parts), np.zeros(len(sheet.lines)))
    elif entry.step_hours is None and (clocks or "hour" in parts):
        used, stamps = [], Stamps(pd.DatetimeIndex([f"{NOMINAL_YEAR}-01-01"]).repeat(len(sheet.lines)), np.zeros(1))
    else:
        return None

    days, seconds, offsets = stamps
    ending = None
    if not seconds.any() and days.tz is None:
        if clocks:
            used.append(clocks[0])
            _, seconds, offsets = read_stamps(sheet, clocks[0], entry)
        elif count := (
            numbered.read_count(sheet, entry, days, parts, {*taken, *used, *kinds})
            if used
            else numbered.read_hours(sheet, entry, days, parts["hour"], parts.get("minute"))
        ):
            used += count.columns
            seconds, ending = count.seconds, count.ending
    seconds = _midnight_last(days, np.round(seconds))
    may_be_middles = ending is None and (entry.labels == "middle" or not _names_an_edge(sheet, titles, used, kinds))
    if ending is None:
        is_marked = any(marks_end(titles[at]) for at in used) or (seconds.max() == DAY and seconds.min() > 0)
        ending = bool(is_marked) if entry.labels is None else entry.labels == "end"
    if ending and (seconds % _QUARTER == _QUARTER - 60).all():  # the step's last minute, as in 00:14 or 00:59
        seconds = seconds + 60

    times = (days + pd.to_timedelta(seconds, unit="s")).as_unit("s")
    zone = stated_zone(sheet, [f"{titles[at]} {sheet.units.get(at, '').lower()}" for at in used])
    if offsets is not None:
        times = _with_offsets(sheet, entry, times, offsets)
    zone = zone or (sheet.zone if entry.timezone else None)
    return Labels(times, ending, (*used, *kinds), zone, may_be_middles and not ending)


def _names_an_edge(sheet: Sheet, titles: list[str], used: list[int], kinds: Collection[int]) -> bool:
    """Whether the titles speak of a start or an end, or the cells give both."""
    is_titled = any(START.search(titles[at]) or marks_end(titles[at]) for at in (*used, *kinds))
    return is_titled or any(is_interval(sheet.head(at, 1)[0]) for at in used)


def _doubt(title: str) -> tuple[bool, ...]:
    """Orders titles from the likeliest for the start of a step to the least likely."""
    is_issued = bool(ISSUED.search(title))
    return is_issued, marks_end(title), "utc" not in title, not START.search(title), title not in _PLAIN_TITLES


def _date_column(sheet: Sheet, entry: DataFile, titles: list[str], kinds: Mapping[int, Kind]) -> int | None:
    if entry.time is not None:
        if (named := sheet.find(entry.time)) is None or kinds.get(named) == "clock":
            dated = [sheet.header[at] for at in kinds if kinds[at] != "clock"]
            raise sheet.fault(
                f"has no column of dates named {entry.time}. {suggest(entry.time, dated or sheet.header)}"
            )
        return named
    dated_at = [at for at in kinds if kinds[at] != "clock"]
    if len(dated_at) < 2:
        return next(iter(dated_at), None)

    distinct = {at: sheet.cells(at).nunique() for at in dated_at}

    def rank(at: int) -> tuple[bool, ...]:
        is_issued, *others = _doubt(titles[at])
        most = max(distinct[other] for other in dated_at if kinds[other] == kinds[at] or distinct[at] == 1)
        is_once_a_day = kinds[at] == "both" and "clock" in kinds.values() and distinct[at] <= min(distinct.values())
        return (
            is_issued,
            2 * distinct[at] <= most or (is_once_a_day and "date" in kinds.values()),
            kinds[at] == "date",
            *others,
        )

    best, *rivals = sorted(dated_at, key=rank)
    tied = [at for at in rivals if rank(at) == rank(best) and not sheet.cells(at).equals(sheet.cells(best))]
    if tied:
        best = _confirmed(sheet, entry, [best, *tied])
    if others := [at for at in dated_at if at != best and kinds[at] == kinds[best] and not marks_end(titles[at])]:
        passed_over = listing(sheet.header[at] for at in others)
        sheet.notes.append(f"takes its times from {sheet.header[best]}, not {passed_over}. To choose, set time.")
    return best


def _confirmed(sheet: Sheet, entry: DataFile, candidates: list[int]) -> int:
    """Of columns that their titles do not tell apart: the one with even steps, or the start beside its end."""
    seconds = {}
    for at in candidates:
        days, within, offsets = read_stamps(sheet, at, entry)
        seconds[at] = days.as_unit("s").asi8 + within - (0 if offsets is None else 3600 * offsets)
    steps = {at: np.unique(np.diff(np.unique(times))) for at, times in seconds.items()}
    even = [at for at in candidates if len(steps[at]) == min(map(len, steps.values()))]
    first = min(even, key=lambda at: seconds[at].min())
    if all(np.isin(seconds[at] - seconds[first], [0, *steps[first]]).all() for at in even):
        return first
    names = listing(sheet.header[at] for at in even)
    raise sheet.fault(f"has different times in the columns {names}. Set time to the one that labels the steps.")


def _from_parts(sheet: Sheet, parts: Mapping[str, int]) -> pd.DatetimeIndex:
    month, day = (numbered.whole_column(sheet, parts[part]) for part in ("month", "day"))
    has_leap_day = ((month == 2) & (day == 29)).any()
    nominal = NOMINAL_YEAR + 2 if has_leap_day else NOMINAL_YEAR
    year = numbered.whole_column(sheet, parts["year"]) if "year" in parts else nominal
    days = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce"))
    require(sheet, parts["day"], days.notna())
    return days


def _midnight_last(days: pd.DatetimeIndex, seconds: np.ndarray) -> np.ndarray:
    """Where each day runs from 00:15 to 00:00 under one date, its 00:00 is 24:00."""
    follows = (seconds[1:] == 0) & (seconds[:-1] > 0) & (days[1:] == days[:-1])
    if not follows.any():
        return seconds
    by_day = pd.Series(seconds).groupby(days)
    earliest = pd.Series(np.where(seconds > 0, seconds, DAY)).groupby(days).min()
    rises = (by_day.first() == earliest) & (earliest < by_day.max())
    return np.where(seconds == 0, DAY, seconds) if rises[by_day.min() == 0].all() else seconds


def _with_offsets(sheet: Sheet, entry: DataFile, times: pd.DatetimeIndex, offsets: np.ndarray) -> pd.DatetimeIndex:
    if np.ptp(offsets) and not entry.timezone:
        sheet.notes.append(
            "changes its UTC offset. Days and tariffs follow the first; set timezone for the local clock."
        )
    in_utc = (times - pd.to_timedelta(offsets, unit="h")).tz_localize("UTC")
    return in_utc.tz_convert(fixed_zone(offsets[0])).as_unit("s")
