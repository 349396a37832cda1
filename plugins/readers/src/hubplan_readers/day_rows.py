"""A table with a row for each day and a column for each interval."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import DataFile
from hubplan_readers.layout import SUMMARY
from hubplan_readers.numbered import steps_per_day
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import is_number, read_stamp, tidy
from hubplan_readers.stamps import hour_range, kind_of
from hubplan_readers.titles import PERIOD, date_parts, words_of
from hubplan_readers.units import unit_in

VALUE = "value"
_FEWEST_CLOCKS = 4
_RATING = re.compile(r"\d ?[kKmM]?[wW]")
_NUMBERED = re.compile(
    r"(?:h[ehr]?|hour(?: ending)?|hora|stunde|p|sp|period|interval|int|q|qh|value|kwh?|mwh?)?[ .]?(\d{1,3}) ?h?"
)


def unfolded(sheet: Sheet, entry: DataFile, wanted: Collection[str]) -> Sheet:
    """Such a table with a row for each interval, and the column `value`. Any other sheet stays as it is."""
    titles = [re.sub(r" ?(?:[(\[].*[)\]]|(?<=\d) [km]wh?)$", "", title) for title in words_of(sheet)]
    clocks = {at: clock for at, title in enumerate(titles) if (clock := _clock(title))}
    intervals = clocks if len(clocks) >= _FEWEST_CLOCKS else _numbers(titles)
    others = [at for at in range(len(titles)) if at not in intervals]
    is_named = not {tidy(sheet.header[at]) for at in intervals}.isdisjoint(map(tidy, wanted))
    if not intervals or is_named or not _has_day_rows(sheet, titles, others):
        return sheet

    cells = np.column_stack([sheet.cells(at).astype(object) for at in intervals])
    is_empty = pd.isna(cells) | (np.char.strip(cells.astype(str)) == "")
    is_spare = _spare(list(intervals.values()), is_empty, intervals is clocks, entry)
    rows, columns = np.nonzero(~(is_empty & is_spare))
    is_stored = all(sheet.kind(at) != "O" for at in intervals)
    values = pd.Series(cells[rows, columns], dtype=float if is_stored else object)
    labels = pd.Series(np.array(list(intervals.values()), object)[columns], dtype=object)

    units = _units(sheet, next(iter(intervals)))
    sheet.notes.append(
        f"has a row for each day and {len(intervals)} columns of intervals. They are the series {VALUE}."
    )
    return evolve(
        sheet,
        header=[*(sheet.header[at] for at in others), "time of day" if intervals is clocks else "interval", VALUE],
        columns=[*(sheet.cells(at).iloc[rows].reset_index(drop=True) for at in others), labels, values],
        lines=sheet.lines[rows],
        units={len(others) + 1: units.pop()} if len(units) == 1 else {},
        valued_by=len(others) + 1,
    )


def _units(sheet: Sheet, first_interval: int) -> set[str]:
    """Those in the titles of intervals and totals, and in captions. One with a number, such as a rating, is not it."""
    texts = [sheet.header[first_interval], *sheet.units.values()]
    texts += [title for title in sheet.header if SUMMARY.search(tidy(title))]
    texts += [
        cell for _, row in sheet.above if not any(map(is_number, row)) for cell in row if not _RATING.search(cell)
    ]
    return {unit.label for text in texts if (unit := unit_in(text))}


def _clock(title: str) -> str | None:
    stamp = read_stamp(title) if ":" in title or title.endswith(("am", "pm")) else None
    return title if stamp and not stamp.dated else hour_range(title)


def _numbers(titles: list[str]) -> dict[int, str]:
    """The columns that are numbered through one day."""
    found = {at: int(match[1]) for at, title in enumerate(titles) if (match := _NUMBERED.fullmatch(title))}
    numbers = list(found.values())
    is_day = steps_per_day(len(numbers)) and numbers[0] <= 1 and (np.diff(numbers) == 1).all()
    return {at: str(number) for at, number in found.items()} if is_day else {}


def _has_day_rows(sheet: Sheet, titles: list[str], others: list[int]) -> bool:
    """Whether its rows have a date, and nothing that tells a time of day."""
    kinds, parts = {at: kind for at in others if (kind := kind_of(sheet, at))}, date_parts(titles)
    if "hour" in parts or any(PERIOD.fullmatch(titles[at]) and len(set(sheet.head(at, 3))) > 1 for at in others):
        return False
    stamps = [read_stamp(cell.partition(".000")[0], digits=True) for at in kinds for cell in sheet.head(at, 30)]
    return bool(kinds or "day" in parts) and not any(stamp and stamp.seconds for stamp in stamps)


def _spare(labels: list[str], is_empty: np.ndarray, are_clocks: bool, entry: DataFile) -> np.ndarray:
    """The cells that only the day of a clock change fills, or leaves empty."""
    if are_clocks:
        return np.asarray(pd.Index(labels).duplicated())
    regular = steps_per_day(len(labels)) or len(labels)
    positions, short = np.arange(len(labels)), regular - regular // 24
    is_short_day = is_empty[:, short:].all(axis=1, keepdims=True) & (entry.timezone is not None)
    return np.asarray(positions >= np.where(is_short_day, short, regular))
