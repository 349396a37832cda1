"""Finding the columns that tell the time, and reading them as they are written."""

import re
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import DataFile
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import NOMINAL_YEAR, read_stamp, tidy

_TIME = re.compile(r"time|date|datum|zeit|snapshot|epoch|时间|日期")
_END = re.compile(r"\b(end|ending|ende|bis|until|to|he)\b")
_PARTS = {
    "year": "year|yr|yyyy|jahr|年|年份",
    "month": "month|mo|mon|mm|monat|月|月份",
    "day": "day|dy|dd|tag|日",
    "hour": r"(hour|hr|hh|he|stunde|时|小时)( ?(ending|beginning|of day))?( ?\(.*\))?",
    "minute": "minute|min|mi|分",
}


@frozen
class Labels:
    times: pd.DatetimeIndex  # with a zone only where the file states one
    ending: bool  # each marks the end of its step
    columns: tuple[int, ...]
    zone: str | None = None  # the zone that the file's titles name


def read_labels(sheet: Sheet, source: DataFile) -> Labels | None:
    """The time of each row, or None where the file has no times."""
    titles = [tidy(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title)) for title in sheet.header]
    firsts = {at: _first_stamp(sheet, at, title) for at, title in enumerate(titles)}
    stamped = sorted(
        (at for at in firsts if firsts[at]), key=lambda at: (bool(_END.search(titles[at])), "utc" not in titles[at])
    )
    parts = {
        part: at
        for part, names in _PARTS.items()
        for at, title in enumerate(titles)
        if re.fullmatch(names, title) and at not in stamped
    }
    date = next((at for kind in ("both", "date") for at in stamped if firsts[at] == kind), None)
    clock = next((at for at in stamped if firsts[at] == "clock"), None)
    used: list[int] = []

    def part(name: str, default: float) -> np.ndarray:
        if name not in parts:
            return np.full(len(sheet.lines), default)
        used.append(parts[name])
        values = read_numbers(sheet, parts[name], ".")
        _require(sheet, parts[name], np.isfinite(values))
        return values

    seconds, offsets = np.zeros(len(sheet.lines)), None
    if date is not None:
        used.append(date)
        days, seconds, offsets = _stamps(sheet, date, source)
    elif "month" in parts and "day" in parts:
        month, day = part("month", 1), part("day", 1)
        year = part("year", NOMINAL_YEAR + 2 * ((month == 2) & (day == 29)).any())
        days = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce"))
        _require(sheet, parts["day"], days.notna())
    elif source.step_hours is None and (clock is not None or "hour" in parts):
        days = pd.DatetimeIndex([f"{NOMINAL_YEAR}-01-01"] * len(sheet.lines))
    else:
        return None
    ending = False
    if not seconds.any() and days.tz is None and clock is not None:
        used.append(clock)
        _, seconds, offsets = _stamps(sheet, clock, source)
    elif not seconds.any() and days.tz is None and "hour" in parts:
        hour, minute = part("hour", 0), part("minute", 0)
        ending = hour.min() == 1 and (hour.max() >= 24 or bool(_END.search(titles[parts["hour"]])))
        if hour.min() == 1 and not ending and source.labels is None:
            raise sheet.fault(
                "counts hours from 1, which may mean the first hour or the second. Set labels to end or start.", 0
            )
        seconds = 3600 * hour + 60 * (
            minute * (np.ptp(minute) > 0) - 60 * (minute.max() == 60 > minute.min()) if ending else minute
        )
        ending = ending and (np.ptp(minute) == 0 or minute.max() == 60)
        seconds -= 3600 * (hour.min() == 1 and hour.max() == 24 and not ending)
    ending = ending or any(_END.search(titles[at]) for at in used) or (seconds.max() == 86400 and seconds.min() > 0)
    times = (days + pd.to_timedelta(np.round(seconds), unit="s")).as_unit("s")
    if offsets is None and any(re.search(r"\b(utc|gmt)\b(?![+-])", titles[at]) for at in used) and times.tz is None:
        offsets = np.zeros(len(times))
    if offsets is not None:
        times = (
            (times - pd.to_timedelta(offsets, unit="h")).tz_localize("UTC").tz_convert(_fixed(offsets[0])).as_unit("s")
        )
        if np.ptp(offsets) and not source.timezone:
            sheet.notes.append(
                "changes its UTC offset. Days and tariffs follow the first; set timezone for the local clock."
            )
    ending = ending if source.labels is None else source.labels == "end"
    return Labels(times, bool(ending), (*used, *stamped), _titled_zone(sheet))


def _first_stamp(sheet: Sheet, at: int, title: str) -> str | None:
    """Whether a column holds dates, clock times or both, judged by its first cells."""
    if sheet.kind(at) == "M":
        return "both"
    column = pd.Series(sheet.head(at, 3))
    for cell in map(str, column[:3]):
        if stamp := read_stamp(cell, digits=bool(_TIME.search(title))):
            return "clock" if not stamp.dated else "date" if stamp.seconds is None else "both"
    counted = pd.to_numeric(column[:3].astype(str).str.replace(",", "."), errors="coerce").min()
    return "both" if _TIME.search(title) and (20_000 < counted < 80_000 or 1e8 < counted < 5e12) else None


def _stamps(sheet: Sheet, at: int, source: DataFile) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray | None]:
    """A column's dates, its seconds since midnight, and its hours ahead of UTC where it states them."""
    column, none = sheet.cells(at), np.zeros(len(sheet.lines))
    if column.dtype.kind == "M" or not any(read_stamp(str(cell), digits=True) for cell in column[:3]):
        times = (
            pd.DatetimeIndex(column) if column.dtype.kind == "M" else _counted(read_numbers(sheet, at, source.decimal))
        )
        _require(sheet, at, times.notna())
        return (
            (times, none, None)
            if times.tz
            else (times.normalize(), np.asarray((times - times.normalize()).total_seconds()), None)
        )
    codes, distinct = pd.factorize(column.astype(str))
    read = [read_stamp(cell, digits=True) for cell in distinct]
    dated = next(stamp.dated for stamp in read if stamp)
    _require(sheet, at, np.array([bool(stamp and stamp.dated == dated) for stamp in read])[codes])
    day_first, month_first, clock, zones = zip(*read, strict=True)
    seconds, offsets = np.nan_to_num(np.array(clock, float))[codes], np.array(zones, float)[codes]
    if np.isnan(offsets).any() and not np.isnan(offsets).all() and not source.timezone:
        raise sheet.fault(
            "gives some times with a zone and some without. Set timezone.", int(np.isnan(offsets).argmax())
        )
    readings = {order: pd.DatetimeIndex(dates)[codes] for order, dates in ((True, day_first), (False, month_first))}
    days = readings[True] if not dated or day_first == month_first else _day_order(sheet, at, readings, seconds, source)
    return days, seconds, None if np.isnan(offsets).any() else offsets


def _counted(values: np.ndarray) -> pd.DatetimeIndex:
    """Excel's days since 1900, or Unix seconds or milliseconds."""
    values = np.where(np.abs(values) < 5e12, values, np.nan)
    if np.nanmax(values) < 1e5:
        return pd.DatetimeIndex(pd.Timestamp("1899-12-30") + pd.to_timedelta(np.round(values * 86400), unit="s"))
    return pd.DatetimeIndex(pd.to_datetime(values, unit="ms" if np.nanmax(values) > 1e10 else "s", utc=True))


def _day_order(
    sheet: Sheet, at: int, readings: dict[bool, pd.DatetimeIndex], seconds: np.ndarray, source: DataFile
) -> pd.DatetimeIndex:
    possible = [order for order, days in readings.items() if days.notna().all()]
    if source.day_first is None and len(possible) == 2:
        # Steps within a day run on into the next day in one order only.
        unbroken = [o for o in possible if (np.abs(np.diff(readings[o])) <= np.timedelta64(1, "D")).all()]
        if len(unbroken) != 1 or not np.ptp(seconds):
            row = int(np.argmax(readings[True] != readings[False]))
            raise sheet.fault(
                f"has the date {sheet.cells(at)[row]}, whose day may come first or second. "
                "Set day_first to true or false.",
                row,
            )
        possible = unbroken
        sheet.notes.append(
            f"was read {'day' if unbroken[0] else 'month'} first, as only then do its days follow each other."
        )
    order = source.day_first if source.day_first is not None else (possible or [readings[True].notna().mean() > 0.5])[0]
    _require(sheet, at, readings[order].notna())
    return readings[order]


def _require(sheet: Sheet, at: int, valid: Any) -> None:
    if not np.all(valid):
        row = int(np.argmin(valid))
        cell = str(sheet.cells(at)[row]).strip()[:40] or "empty"
        raise sheet.fault(
            f"{sheet.header[at] or 'the time'} is {cell}, which is no valid time. Correct or remove the row.", row
        )


def _fixed(hours: float) -> str:
    return f"{'+-'[int(hours < 0)]}{int(abs(hours)):02}:{round(abs(hours) * 60) % 60:02}" if hours else "UTC"


def _titled_zone(sheet: Sheet) -> str | None:
    """The zone that weather services state above the header."""
    for (_, names), (_, values) in zip(sheet.above, sheet.above[1:], strict=False):
        stated = dict(zip(map(tidy, names), values, strict=False))
        for name, per_hour in (("time zone", 1), ("utc_offset_seconds", 3600)):
            if re.fullmatch(r"[+-]?\d+(\.\d+)?", stated.get(name, "")):
                return _fixed(float(stated[name]) / per_hour)
    return "UTC" if any("time in utc" in tidy(cell) for _, cells in sheet.above for cell in cells) else None
