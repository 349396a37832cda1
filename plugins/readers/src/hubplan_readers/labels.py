"""Finding the columns that tell the time, and joining them to one label for each row."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from hubplan import DataFile, StudyError, listing, suggest
from hubplan_readers import numbered, split_dates
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import NOMINAL_YEAR, is_interval, tidy
from hubplan_readers.stamps import DAY, HOUR, Kind, Stamps, counts_time, kind_of, read_stamps
from hubplan_readers.stated_zones import StatedZone, zone_column, zone_of_column, zone_of_table
from hubplan_readers.titles import ENDS_OF_STEPS, ISSUED, START, date_parts, marks_end, words_of
from hubplan_readers.zones import clocks_of, fixed_zone

_PLAIN_TITLES = ("time", "timestamp", "time stamp", "datetime", "date time", "date", "datum", "zeit", "index", "")
_SAMPLE = 200  # cells
_MOST_HOURS = 8784  # of a year
_QUARTER = 900  # seconds


@frozen
class Labels:
    times: pd.DatetimeIndex  # with a zone only where the cells state one
    ending: bool  # each marks the end of its step
    columns: tuple[int, ...]  # all that hold times
    clocks: tuple[str, ...] = ()  # the zones that the file's words can mean, with the likeliest first
    may_be_middles: bool = False  # nothing in the file says which point of its step each marks
    has_date: bool = True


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
    if (hours := _named_hours(sheet, entry)) is not None:
        entry = evolve(entry, time=None, step_hours=None)
    parts = _parts(sheet, entry, kinds, taken, hours)

    if "date" in parts:
        used, stamps = [parts["date"]], read_stamps(sheet, parts["date"], entry)
    elif split_dates.has_date(parts):
        used = [parts[part] for part in split_dates.DATE_PARTS if part in parts]
        stamps = Stamps(split_dates.read_days(sheet, parts), np.zeros(len(sheet.lines)))
    elif (entry.step_hours is None or entry.time_parts or entry.uneven) and parts.keys() & {"clock", "hour", "period"}:
        used, stamps = [], Stamps(pd.DatetimeIndex([f"{NOMINAL_YEAR}-01-01"]).repeat(len(sheet.lines)), np.zeros(1))
    else:
        return None

    has_date, ending = bool(used), None
    days, seconds, offsets, zone = stamps
    if not seconds.any() and days.tz is None:
        if "clock" in parts and not _is_no_time_of_its_row(sheet, entry, days, parts["clock"]):
            used.append(parts["clock"])
            _, seconds, offsets, zone = read_stamps(sheet, parts["clock"], entry)
        elif count := numbered.read_count(sheet, entry, days, parts, {*taken, *used, *kinds}, has_date=has_date):
            used += count.columns
            seconds, ending = count.seconds, count.ending
    seconds = _midnight_last(days, np.round(seconds))
    is_unmarked = ending is None and (entry.labels == "middle" or not _names_an_edge(sheet, titles, used, kinds))
    if ending is None:
        is_marked = any(marks_end(titles[at]) for at in used) or (seconds.max() == DAY and seconds.min() > 0)
        ending = bool(is_marked) if entry.labels is None else entry.labels == "end"
    if ending and (seconds % _QUARTER == _QUARTER - 60).all():  # the step's last minute, as in 00:14 or 00:59
        seconds = seconds + 60

    times = (days + pd.to_timedelta(seconds, unit="s")).as_unit("s")
    keys = (sheet.named(name, "series_by") for name in entry.series_by or ())
    zones = zone_column(sheet, {*taken, *used, *kinds, *keys})
    if entry.file_timezone:
        times, zone = (
            times.tz_localize(None),
            StatedZone(clocks_of(entry.file_timezone, None)[:1] or (entry.file_timezone,)),
        )
    elif offsets is not None or times.tz is not None:
        zone = StatedZone(offsets=offsets)
    elif zone is None:
        zone = (None if zones is None else zone_of_column(sheet, entry, zones)) or zone_of_table(sheet, entry, used)
    if zone.offsets is not None:
        times = _with_offsets(sheet, entry, times, zone.offsets)
    if is_unmarked and not ending and entry.labels is None and _changes_as_ends_do(times, zone, entry):
        sheet.notes.append("changes its clock as only the ends of steps do. If they are starts, set labels: start.")
        ending = True
    if is_unmarked and not ending and entry.labels is None:
        _note_talk_of_ends(sheet)
    columns = (*used, *kinds, *([] if zones is None else [zones]))
    return Labels(times, ending, columns, zone.clocks, is_unmarked and not ending, has_date)


def _parts(
    sheet: Sheet, entry: DataFile, kinds: dict[int, Kind], taken: Collection[int], hours: int | None
) -> dict[str, int]:
    """The column for each part of the time: those of `time_parts`, and `clock` for a time of day such as 06:30."""
    titles = words_of(sheet)
    named = {part: sheet.named(name, "time_parts") for part, name in entry.time_parts.items() if name is not None}
    parts = {part: at for part, at in date_parts([*map(tidy, sheet.header)]).items() if at not in kinds}
    parts |= {part: at for part, at in date_parts(titles).items() if at not in kinds}
    parts = {
        part: at for part, at in parts.items() if part not in entry.time_parts and at not in named.values()
    } | named
    clocks = [at for at in kinds if kinds[at] == "clock"]
    if len(clocks) > 1:  # a duration, or the time of sunrise, stays the same throughout a day
        clocks.sort(key=lambda at: (len(set(sheet.head(at, _SAMPLE))) == 1, *_doubt(titles[at])))
    if len(clocks) == len(kinds) and not split_dates.has_date(parts):
        kinds |= {at: "both" for at in range(len(titles)) if at not in taken and counts_time(sheet, at)}
    if not kinds and "hour" not in parts and "time" in titles and _counts_hours(sheet, titles.index("time")):
        parts["hour"] = titles.index("time")
    if hours is not None:
        parts["hour"] = hours

    if named.keys() & {"month", "day", "day_of_year"}:
        if not split_dates.has_date(parts):
            raise sheet.fault("has a date that lacks a part. Under time_parts, name both its month and its day.")
    elif "date" not in entry.time_parts and (date := _date_column(sheet, entry, titles, kinds)) is not None:
        parts["date"] = date
    elif not split_dates.has_date(parts) and not entry.time_parts.keys() & {"date", *split_dates.DATE_PARTS}:
        found = split_dates.parts_by_values(sheet, entry, clocks, taken)
        parts |= {part: at for part, at in found.items() if part not in entry.time_parts}

    if "hour" in named and named["hour"] in kinds:
        parts["clock"] = parts.pop("hour")
    elif clocks and not entry.time_parts.keys() & {"hour", "period"}:
        parts["clock"] = clocks[0]
    return parts


def _is_no_time_of_its_row(sheet: Sheet, entry: DataFile, days: pd.DatetimeIndex, at: int) -> bool:
    """Whether a time of day is like that of a peak or of sunrise, in a table with a row for each day."""
    if "hour" in entry.time_parts or len(days) < 3 or days.has_duplicates or len(sheet.coded(at)[0]) == 1:
        return False
    sheet.notes.append(f"has a row for each day, so {sheet.header[at]} was not used. To use it, set time_parts.hour.")
    return True


def _changes_as_ends_do(times: pd.DatetimeIndex, zone: StatedZone, entry: DataFile) -> bool:
    """Where a clock goes back at 03:00, the starts of steps have 02:00 twice, and their ends have 03:00 twice.

    Where it goes forward at 02:00, ends run from 01:45 over 02:00 to 03:15.
    """
    clock = zone.clocks[-1] if zone.clocks else entry.timezone
    if clock is None or times.tz is not None:
        return False
    counts = times.value_counts()
    distinct, second = pd.DatetimeIndex(counts.index), pd.Timedelta(seconds=1)
    is_odd, follows_odd = (each.tz_localize(clock, "NaT", "NaT").isna() for each in (distinct, distinct - second))
    comes_twice = (distinct - second).tz_localize(clock, "NaT", "shift_forward").isna()
    if len(autumn := distinct[comes_twice & ~is_odd]):
        return bool((counts[autumn].to_numpy() == 2 * counts.reindex(autumn - HOUR * second).to_numpy()).all())
    is_skipped = distinct.tz_localize(clock, np.ones(len(distinct), bool), "NaT").isna()
    is_within_hours = (distinct.minute != 0).any()
    is_only_its_start = is_skipped.any() and not (is_skipped & follows_odd).any()
    return bool(
        is_only_its_start and is_within_hours and not (distinct[is_skipped] + HOUR * second).isin(distinct).any()
    )


def _note_talk_of_ends(sheet: Sheet) -> None:
    lines = (tidy(" ".join(cells)) for _, cells in (*sheet.above, *sheet.below))
    if said := next(filter(None, map(ENDS_OF_STEPS.search, lines)), None):
        sheet.notes.append(f'says "{said[0]}", but its times were taken as starts. If they are ends, set labels: end.')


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
    seconds: dict[int, np.ndarray] = {}
    for at in candidates:
        try:
            days, within, offsets, _ = read_stamps(sheet, at, entry)
        except StudyError:
            if not seconds and at == candidates[-1]:
                return candidates[0]  # whose fault is reported when it is read
            continue
        seconds[at] = days.as_unit("s").asi8 + within - (0 if offsets is None else 3600 * offsets)
    steps = {at: np.unique(np.diff(np.unique(times))) for at, times in seconds.items()}
    even = [at for at in steps if len(steps[at]) == min(map(len, steps.values()))]
    first = min(even, key=lambda at: seconds[at].min())
    if all(np.isin(seconds[at] - seconds[first], [0, *steps[first]]).all() for at in even):
        return first
    names = listing(sheet.header[at] for at in even)
    raise sheet.fault(f"has different times in the columns {names}. Set time to the one that labels the steps.")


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
