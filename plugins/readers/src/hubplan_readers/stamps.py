"""Reading one column of dates, times of day or both, as it is written."""

import datetime
import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from hubplan import DataFile
from hubplan_readers.guide import as_ranges
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import TIME_WORDS, Stamp, read_number, read_stamp, tidy
from hubplan_readers.stated_zones import StatedZone, zone_of_rows
from hubplan_readers.title_units import unit_in
from hubplan_readers.zones import ZONE

HOUR, DAY = 3600, 86400
Kind = Literal["both", "date", "clock"]

_SAMPLE = 200  # cells
_HOUR_RANGE = re.compile(r"\s*(\d\d?)h?\s*[-–]\s*(\d\d?)\s*(?:h|uhr)?\s*", re.IGNORECASE)
_MOST_OFFSETS = 3  # a clock has two, and may once have moved to another zone
_EXCEL_DAYS, _UNIX_TIMES = (20_000, 80_000), (1e8, 5e12)  # from 1954 to 2119, and from 1973 on
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Stamps(NamedTuple):
    days: pd.DatetimeIndex  # whole times, where the column stores them with a zone
    seconds: np.ndarray  # since midnight
    offsets: np.ndarray | None = None  # hours ahead of UTC, where the cells state them
    zone: StatedZone | None = None  # where they name it, as in 10:00 PDT


def hour_range(cell: str) -> str | None:
    """The start of an hour that is written as `00 - 01`."""
    found = _HOUR_RANGE.fullmatch(cell)
    return f"{found[1]}:00" if found and (int(found[2]) - int(found[1])) % 24 == 1 else None


def _has_hour_ranges(sheet: Sheet, at: int) -> bool:
    return all(map(hour_range, sheet.head(at, 3)))


def kind_of(sheet: Sheet, at: int, *, is_time: bool = False) -> Kind | None:
    """Whether a column holds dates, times of day or both, judged by its first cells. `is_time` if that is known."""
    if sheet.kind(at) == "M":
        return "both"
    if _has_hour_ranges(sheet, at):
        return "clock"
    title = tidy(sheet.header[at])
    digits = is_time or (
        bool(TIME_WORDS.search(title) or re.fullmatch("day|tag|y+mmdd(hh)?(mm)?", title)) and unit_in(title) is None
    )
    first = next(filter(None, (read_stamp(cell, digits) for cell in sheet.head(at, 3))), None)
    if first is None or not first.dated:
        return first and "clock"
    stamps = [read_stamp(cell, digits) for cell in set(sheet.head(at, _SAMPLE))]
    if 2 * sum(map(bool, stamps)) < len(stamps):  # numbers, some of which happen to read as 20240131
        return None
    return "both" if any(stamp and stamp.seconds is not None for stamp in stamps) else "date"


def counts_time(sheet: Sheet, at: int) -> bool:
    """Whether a column holds Excel's or Unix's numbers for times. Its title must say so, and its steps confirm it."""
    title = tidy(sheet.header[at])
    if not TIME_WORDS.search(title) or unit_in(title):
        return False
    values = np.array([read_number(cell.replace(",", "."), ".") for cell in sheet.head(at, _SAMPLE)])
    values = values[np.isfinite(values)]
    if not any(len(values) and low < values.min() and values.max() < high for low, high in (_EXCEL_DAYS, _UNIX_TIMES)):
        return False
    steps = np.abs(np.diff(pd.unique(_counted(sheet, values).as_unit("s").asi8)))
    usual = np.median(steps) if len(steps) else DAY
    return usual <= 7 * DAY and 2 * np.isclose(steps, usual, rtol=0.1).sum() >= len(steps)


def read_stamps(sheet: Sheet, at: int, entry: DataFile) -> Stamps:
    if sheet.kind(at) == "M" or kind_of(sheet, at, is_time=True) is None:
        stored = sheet.kind(at) == "M"
        times = pd.DatetimeIndex(sheet.cells(at)) if stored else _counted(sheet, read_numbers(sheet, at, entry.decimal))
        require(sheet, at, times.notna())
        days = times if times.tz else times.normalize()
        return Stamps(days, np.asarray((times - days).total_seconds()))

    distinct, codes = sheet.coded(at)
    cells = [hour_range(cell) or cell for cell in distinct] if _has_hour_ranges(sheet, at) else map(str, distinct)
    read: list[Any] = [read_stamp(cell, digits=True) for cell in cells]
    dated = next(stamp.dated for stamp in read if stamp)
    require(sheet, at, np.array([bool(stamp and stamp.dated == dated) for stamp in read])[codes])
    day_first, month_first, clock, _, words = zip(*read, strict=True)
    seconds = np.nan_to_num(np.array(clock, float))[codes]
    days = _days(day_first)[codes]
    if day_first != month_first:
        days = _day_order(sheet, at, {True: days, False: _days(month_first)[codes]}, seconds, entry)
    if entry.file_timezone:
        return Stamps(days, seconds)
    names = {word for word in set(words) if ZONE.fullmatch(word) or re.fullmatch("(?!dst)[a-z]{2,3}t", word)}
    if names - {"utc", "gmt"}:
        return Stamps(days, seconds, zone=zone_of_rows(sheet, entry, words, codes, sheet.header[at] or "its times"))
    return Stamps(days, seconds, _offsets(sheet, read, codes, entry))


def _days(dates: tuple[datetime.date | None, ...]) -> pd.DatetimeIndex:
    seconds = [(date.toordinal() - _EPOCH) * DAY if date else pd.NaT.value for date in dates]
    return pd.DatetimeIndex(np.array(seconds).astype("datetime64[s]"))


def _offsets(sheet: Sheet, stamps: list[Stamp], codes: np.ndarray, entry: DataFile) -> np.ndarray | None:
    offsets = np.array([stamp.offset for stamp in stamps], float)
    lacking = np.isnan(offsets)
    if lacking.any() and not lacking.all() and not entry.timezone:
        raise sheet.fault("gives some times with a zone and some without. Set timezone.", int(lacking[codes].argmax()))
    # In `2024-01-31 06:00-07:00`, what looks like an offset is the step's end if it moves on with the time.
    return None if lacking.any() or len(set(offsets)) > _MOST_OFFSETS else offsets[codes]


def _counted(sheet: Sheet, values: np.ndarray) -> pd.DatetimeIndex:
    """A spreadsheet's days, or Unix seconds or milliseconds."""
    values = np.where(np.abs(values) < _UNIX_TIMES[1], values, np.nan)
    largest = np.nanmax(values, initial=0)
    if largest < 1e5:
        return pd.DatetimeIndex(pd.Timestamp(sheet.day_zero) + pd.to_timedelta(np.round(values * DAY), unit="s"))
    return pd.DatetimeIndex(pd.to_datetime(values, unit="ms" if largest > 1e10 else "s", utc=True))


def _day_order(
    sheet: Sheet, at: int, readings: dict[bool, pd.DatetimeIndex], seconds: np.ndarray, entry: DataFile
) -> pd.DatetimeIndex:
    possible = [order for order, days in readings.items() if days.notna().all()]
    if entry.day_first is None and len(possible) == 2:
        # Steps within a day run on into the next day in one order only.
        spans = {order: np.diff(np.unique(readings[order])) for order in possible}
        unbroken = [order for order in possible if (spans[order] <= np.timedelta64(1, "D")).all()]
        is_within_days = np.ptp(seconds) or len(seconds) >= 23 * (len(spans[True]) + 1)
        if len(unbroken) != 1 or not is_within_days:
            row = int(np.argmax(readings[True] != readings[False]))
            message = f"has the date {sheet.cells(at)[row]}, whose day may come first or second."
            raise sheet.fault(f"{message} Set day_first to true or false.", row)
        possible = unbroken
        sheet.notes.append(
            f"was read {'day' if unbroken[0] else 'month'} first, as only then do its days follow each other."
        )
    order = entry.day_first if entry.day_first is not None else (possible or [readings[True].notna().mean() > 0.5])[0]
    require(sheet, at, readings[order].notna())
    return readings[order]


def require(sheet: Sheet, at: int, valid: Any) -> None:
    if not np.all(valid):
        row = int(np.argmin(valid))
        remedy = f"Correct it, or leave it out with skip_lines: {as_ranges(sheet.lines[~np.asarray(valid)])}."
        if 2 * np.sum(valid) < len(valid):
            remedy = "If the times are in other columns, name those under time or time_parts."
        found = f"{sheet.header[at] or 'the time'} is {sheet.shown(at, row)}"
        raise sheet.fault(f"{found}, which is no valid time. {remedy}", row)
