"""A date whose year, month and day stand in columns of their own."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from hubplan import DataFile, listing
from hubplan_readers.numbered import whole_column
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import NOMINAL_YEAR, month_of, tidy
from hubplan_readers.stamps import require

DATE_PARTS = ("year", "month", "day", "day_of_year")
_ORDERS = (
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
    ("month", "day"),
    ("day", "month"),
)
_RANGES = {"year": (1900, 2200), "month": (1, 12), "day": (1, 31), "hour": (0, 25), "minute": (0, 60)}
_FIRST_COLUMNS = 12  # among which the date stands


def has_date(parts: Collection[str]) -> bool:
    return "day_of_year" in parts or ("month" in parts and "day" in parts)


def read_days(sheet: Sheet, parts: Mapping[str, int]) -> pd.DatetimeIndex:
    days = _days(sheet, parts)
    require(sheet, parts["day" if "day" in parts else "day_of_year"], days.notna())
    return days


def _days(sheet: Sheet, parts: Mapping[str, int]) -> pd.DatetimeIndex:
    if "month" in parts and "day" in parts:
        month, day = _months(sheet, parts["month"]), whole_column(sheet, parts["day"])
        year = _years(sheet, parts, has_leap_day=bool(((month == 2) & (day == 29)).any()))
        return pd.DatetimeIndex(pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce"))
    day = whole_column(sheet, parts["day_of_year"])
    require(sheet, parts["day_of_year"], (day >= 1) & (day <= 366) & (day % 1 == 0))
    year = _years(sheet, parts, has_leap_day=bool(day.max() == 366))
    new_year = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": 1, "day": 1}, errors="coerce"))
    return new_year + pd.to_timedelta(day - 1, unit="D")


def _years(sheet: Sheet, parts: Mapping[str, int], *, has_leap_day: bool) -> np.ndarray:
    if "year" not in parts:
        return np.full(len(sheet.lines), NOMINAL_YEAR + 2 if has_leap_day else NOMINAL_YEAR)
    years = _whole_numbers(sheet, parts["year"])
    require(sheet, parts["year"], np.isfinite(years))
    return years + np.select([years < 70, years < 100], [2000, 1900])


def _whole_numbers(sheet: Sheet, at: int) -> np.ndarray:
    """A spreadsheet may have given the year a mark for thousands."""
    return read_numbers(sheet, at, "," if re.fullmatch(r"[12]\.\d{3}", sheet.head(at, 1)[0].strip()) else ".")


def _months(sheet: Sheet, at: int) -> np.ndarray:
    """From numbers or names."""
    numbers = read_numbers(sheet, at, ".")
    if sheet.kind(at) == "O" and np.isinf(numbers).any():
        distinct, codes = sheet.coded(at)
        numbers = np.where(np.isinf(numbers), np.array([_month(cell) for cell in distinct])[codes], numbers)
    require(sheet, at, np.isfinite(numbers))
    return numbers


def _month(cell: str) -> float:
    numbered = re.fullmatch(r"(\d\d?) ?[月월]", tidy(cell))
    return int(numbered[1]) if numbered else month_of(tidy(cell).removesuffix(".")) or np.nan


def parts_by_values(sheet: Sheet, entry: DataFile, clocks: Collection[int], taken: Collection[int]) -> dict[str, int]:
    """Neighbouring columns that count through the calendar, whatever their titles. Hours and minutes may follow."""
    found = []
    for order in _ORDERS:
        for first in range(min(len(sheet.header), _FIRST_COLUMNS) - len(order) + 1):
            parts = {part: first + at for at, part in enumerate(order)}
            is_free = all(at not in taken or part == "year" for part, at in parts.items())
            if is_free and all(_fits(sheet, at, part) for part, at in parts.items()):
                parts |= _time_of_day(sheet, parts, clocks, taken)
                if _is_calendar(sheet, parts, has_clock=bool(clocks)):
                    found.append(parts)
    found = [parts for parts in found if ("year" in parts) == ("year" in found[0])]
    if len(found) > 1 and entry.day_first is not None:
        found = [parts for parts in found if (parts["day"] < parts["month"]) == entry.day_first] or found
    if not found:
        return {}
    named = listing(f"{part}: {sheet.header[at]}" for part, at in found[0].items())
    if len(found) > 1:
        raise sheet.fault(
            f"has a date whose parts could stand in several orders. Name them, as in time_parts: {{{named}}}."
        )
    sheet.notes.append(f"has its time in several columns ({named}). If it has not, set time_parts.")
    return found[0]


def _fits(sheet: Sheet, at: int, part: str) -> bool:
    """Whether a column has only whole numbers that such a part may be."""
    low, high = _RANGES[part]
    first = sheet.head(at, 1)[0].strip().removesuffix(".0")
    first = re.sub(r"(?<=^[12])\W(?=\d{3}$)", "", first)
    if not first.isdecimal():
        return (
            part == "month" and sheet.kind(at) == "O" and np.isfinite([*map(_month, sheet.coded(at)[0])]).all().item()
        )
    if not low <= int(first) <= high:
        return False
    values = _whole_numbers(sheet, at)
    return bool(((values >= low) & (values <= high)).all() and not (values % 1).any())


def _time_of_day(
    sheet: Sheet, parts: Mapping[str, int], clocks: Collection[int], taken: Collection[int]
) -> dict[str, int]:
    found: dict[str, int] = {}
    for at, part in enumerate(("hour", "minute"), max(parts.values()) + 1):
        if clocks or at >= len(sheet.header) - 1 or at in taken or not _fits(sheet, at, part):
            break
        rows = pd.DataFrame({column: sheet.coded(column)[1] for column in (*parts.values(), *found.values())})
        if 3 * rows.duplicated().sum() < len(rows) or len(sheet.coded(at)[0]) == 1:  # it tells no rows apart
            break
        found[part] = at
    return found


def _is_calendar(sheet: Sheet, parts: Mapping[str, int], *, has_clock: bool) -> bool:
    """Whether nearly each new date is the day after the last. One date will do if it has a year and times of day."""
    days = _days(sheet, parts)
    if days.hasnans:
        return False
    moves = np.abs(np.diff(days.to_numpy())) / np.timedelta64(1, "D")
    moves = moves[moves > 0]
    if has_clock or "hour" in parts:
        return bool((moves == 1).mean() >= 0.8) if len(moves) else "year" in parts
    return "year" in parts and len(moves) > 1 and bool((np.diff(days.unique()) == np.timedelta64(1, "D")).mean() >= 0.9)
