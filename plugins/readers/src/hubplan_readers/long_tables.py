"""A long table, in which a key names the series that each row belongs to."""

import re
from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import DataFile, listing
from hubplan_readers.clocks import seconds_of
from hubplan_readers.labels import Labels
from hubplan_readers.numbers import is_amount
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import MISSING, tidy
from hubplan_readers.stated_units import UNIT_TITLE
from hubplan_readers.titles import NAMES_THINGS, PERIOD, words_of

_SAMPLE = 200  # cells
_CALENDAR = ("year", "month", "day", "hour")
_WHOLE = re.compile(r"\s*\d+(\.0)?\s*")
_MOST_CLOCK_REPEATS = 12  # the five-minute steps of the hour that comes twice


class Series(NamedTuple):
    column: int
    rows: np.ndarray
    key: str = ""  # the value of the key, in a long table


class LongTable(NamedTuple):
    keys: list[int]
    rows: dict[str, np.ndarray]  # of each key's value
    values: list[int]

    def series(self, sheet: Sheet, short: bool = True) -> dict[str, Series]:
        """By name. Unless it may be `short`, that has the column's title even where there is only one."""
        return {
            key if short and len(self.values) == 1 else f"{key}.{sheet.header[at]}": Series(at, rows, key)
            for key, rows in self.rows.items()
            for at in self.values
        }


def holds_numbers(sheet: Sheet, at: int) -> bool:
    if sheet.kind(at) != "O":
        return sheet.kind(at) != "M"
    cells = [cell for cell in set(sheet.head(at, _SAMPLE)) or () if tidy(cell) not in MISSING]
    cells = cells or [cell for cell in sheet.cells(at).unique() if tidy(cell) not in MISSING]
    return 2 * sum(map(is_amount, cells[:20])) >= max(len(cells[:20]), 1)


def find_long_table(
    sheet: Sheet, entry: DataFile, labels: Labels, by: Sequence[int], wanted: Collection[str]
) -> LongTable | None:
    """`by` are the columns of scenarios and typical days, within each of which the times are told apart."""
    slots = _joined(pd.factorize(seconds_of(labels.times))[0], *(sheet.coded(at)[1] for at in by))
    if entry.series_by == () or not (wanted or _repeats(slots) or entry.series_by or sheet.keyed_by is not None):
        return None
    titles, names = words_of(sheet), {tidy(name) for name in wanted}
    free = [at for at in range(len(titles)) if at not in (*labels.columns, *by) and at not in sheet.valued_by]
    numeric = [at for at in free if holds_numbers(sheet, at)]
    identifiers = [
        at for at in numeric if NAMES_THINGS.search(titles[at]) and all(map(_WHOLE.fullmatch, sheet.head(at, _SAMPLE)))
    ]
    texts = [at for at in free if at not in numeric] + identifiers

    def names_wanted(at: int) -> bool:
        keys = {tidy(key) for key in pd.unique(sheet.keys(at))} - {""}
        return any(name in keys or name.rpartition(".")[0] in keys for name in names)

    texts.sort(key=lambda at: (not names_wanted(at), bool(UNIT_TITLE.fullmatch(titles[at])), at))
    # A number may be a key if a value follows it.
    candidates = texts + [at for at in numeric[: None if sheet.valued_by else -1] if at not in identifiers]
    if entry.series_by:
        keys = [sheet.named(name, "series_by") for name in entry.series_by]
    else:
        keys = [sheet.keyed_by] if sheet.keyed_by is not None else _keys(sheet, slots, candidates, texts)
    keys = keys or [at for at in texts[:1] if names_wanted(at) and all(sheet.keys(at))]
    others = {*keys, *identifiers, *(at for at in numeric if PERIOD.fullmatch(titles[at]) or titles[at] in _CALENDAR)}
    values = list(sheet.valued_by) or [at for at in numeric if at not in others]
    if not keys or not values:
        return None
    cells = [sheet.keys(at) for at in keys]
    for at, key_cells in zip(keys, cells, strict=True):
        if (key_cells == "").any():
            remedy = "Name the row's series, or set series_by to the columns that do."
            raise sheet.fault(
                f"{sheet.header[at] or f'column {at + 1}'} is empty. {remedy}", int((key_cells == "").argmax())
            )
    if not (labels.has_date or entry.series_by) and set(keys) <= set(numeric):
        sheet.notes.append(
            f"has no date, and repeats its times for each {listing(sheet.header[at] for at in keys)}. "
            "If those are parts of the date, name them under time_parts."
        )
    joined = reduce(lambda first, second: first + "." + second, cells)
    rows = pd.Series(joined, dtype=object).groupby(joined, sort=False).indices
    return LongTable(keys, {key: np.asarray(rows[key]) for key in pd.unique(joined)}, values)


def _joined(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """One code for each combination of codes."""
    for codes in others:
        first = pd.factorize(first * (codes.max() + 2) + codes)[0]
    return first


def _repeats(codes: np.ndarray) -> int:
    return int(len(codes) - codes.max() - 1)


def _keys(sheet: Sheet, slots: np.ndarray, candidates: list[int], texts: list[int]) -> list[int]:
    """The one or two columns that tell apart the rows of one time."""
    repeats = _repeats(slots)
    if 3 * repeats < len(slots) and (repeats <= _MOST_CLOCK_REPEATS or 20 * repeats < len(slots)):
        return []
    most_at_once = np.bincount(slots).max()
    codes = {at: pd.factorize(sheet.keys(at))[0] for at in candidates}
    # A key has few values, each in many rows. One that is a number has no more than there are rows at one time.
    limits = {at: len(slots) / 2 if at in texts else min(most_at_once, len(slots) / 2) for at in candidates}
    codes = {at: column_codes for at, column_codes in codes.items() if 1 < column_codes.max() + 1 <= limits[at]}
    if not codes:
        return []
    first = min(codes, key=lambda at: _repeats(_joined(slots, codes[at])))
    slots = _joined(slots, codes[first])
    second = min(codes, key=lambda at: _repeats(_joined(slots, codes[at])))
    left = _repeats(_joined(slots, codes[second]))
    if 2 * left < _repeats(slots) and (5 * _repeats(slots) > len(slots) or _repeats(slots) > 100 * most_at_once):
        return sorted([first, second])
    return [first] if 2 * _repeats(slots) <= repeats else []
