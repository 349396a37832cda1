"""Where a series' unit is stated: in the study, in its title, or elsewhere in its file."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from hubplan import listing
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import is_number, tidy
from hubplan_readers.units import read_unit, unit_in

UNIT_TITLE = re.compile(r"(\w+ )?(units?( of measure(ment)?)?|uom|einheit|unit[eé]|unidad|eenheid|单位):?")


def stated_unit(sheet: Sheet, given: Mapping[str, str], name: str, column: int, rows: np.ndarray, key: str) -> str:
    """`given` are the study's, by tidied name. `key` names the series in a long table. Without a unit, it is empty."""
    title = sheet.header[column]
    for known in (name, key, title):
        if known and tidy(known) in given:
            return given[tidy(known)]
    if unit := unit_in(title):
        return unit.label
    return sheet.units.get(column) or next(_elsewhere(sheet, column, rows, key), "")


def _elsewhere(sheet: Sheet, column: int, rows: np.ndarray, key: str) -> Iterator[str]:
    if (beside := _unit_column(sheet, column)) is not None:
        stated = [text for text in pd.unique(sheet.cells(beside).to_numpy()[rows]) if text.strip()]
        if len({read_unit(text) for text in stated}) > 1:
            raise sheet.fault(f"gives {key or sheet.header[column]} in {listing(stated)}. Convert it to one unit.")
        yield from (text.strip() for text in stated)
    if unit := unit_in(key):
        yield unit.label
    title = tidy(sheet.header[column])
    facts = [
        (name, text)
        for (_, names), (_, texts) in pairwise(sheet.above)
        for name, text in zip(names, texts, strict=False)
    ]
    for cells in (*(cells for _, cells in sheet.above), *facts):  # a fact stands beside its name, or below it
        line = tidy(" ".join(cells))
        if said := re.search(rf"(?<!\w){re.escape(title)} in (\S+)", line):
            yield from (unit.label for unit in [read_unit(said[1])] if unit)
        label, _, text = line.rpartition(" ")
        # One unit for the whole file is that of its amounts, not of a column such as "Cost" or "Air (°C)".
        if UNIT_TITLE.fullmatch(label) and (unit := read_unit(text)) and not re.search(r"[(\[]|cost|price|temp", title):
            yield unit.label


def _unit_column(sheet: Sheet, column: int) -> int | None:
    """A column of units tells that of the numbers just before it. Where there are none, that of the next ones."""

    def is_unit(at: int) -> bool:
        return at < len(sheet.header) and bool(UNIT_TITLE.fullmatch(tidy(sheet.header[at]))) and not is_value(at)

    def is_value(at: int) -> bool:
        return sheet.kind(at) != "O" or any(map(is_number, sheet.head(at, 3)))

    if is_unit(column + 1):
        return column + 1
    if sheet.valued_by == column:
        return next(filter(is_unit, range(column)), None)
    before = next(
        (at for at in reversed(range(column)) if is_unit(at) or (sheet.kind(at) != "M" and is_value(at))), None
    )
    return before if before is not None and is_unit(before) and not (before and is_value(before - 1)) else None
