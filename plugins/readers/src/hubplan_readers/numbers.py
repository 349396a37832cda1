"""Reading a column of numbers, with any decimal and thousands mark."""

import re

import numpy as np
import pandas as pd

from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import is_ambiguous, is_number, read_number, shown_mark
from hubplan_readers.title_units import looks_like_unit
from hubplan_readers.units import DURATION, read_rare_unit

_FIRST_CELLS = 50  # which mostly tell the mark, so that the others need no look
_WITH_UNIT = re.compile(r"\s*([-+−]?[\d.,'\s]*\d)\s*([^\d\s.,:%/-].{0,15}?)\s*")
SET_DECIMAL = 'Set decimal to "." or ",".'


def _number_and_unit(cell: str) -> tuple[str, str]:
    """Of a cell such as `10.5 kW`. Any other has no unit."""
    parts = _WITH_UNIT.fullmatch(cell)
    if parts is None or not is_number(parts[1]) or not looks_like_unit(parts[2]):
        return cell, ""
    rare = read_rare_unit(parts[2])
    # 15min is the length of a step, and 12k or 5p may be anything.
    is_doubtful = rare is not None and (rare.kind == DURATION or len(parts[2]) == 1)
    return (cell, "") if is_doubtful else (parts[1], parts[2])


def is_amount(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    return is_number(cell) or bool(_number_and_unit(cell)[1])


def read_amounts(sheet: Sheet, at: int, decimal: str | None) -> tuple[np.ndarray, np.ndarray | None]:
    """A column's values, and each cell's unit if any has one."""
    values = read_numbers(sheet, at, decimal)
    if sheet.kind(at) != "O" or not np.isinf(values).any():
        return values, None
    distinct, codes = sheet.coded(at)
    numbers, units = (np.array(part, object)[codes] for part in zip(*map(_number_and_unit, distinct), strict=True))
    if not any(units):
        return values, None
    bare = Sheet(
        sheet.name, [sheet.header[at]], [pd.Series(numbers, dtype=object)], sheet.lines, separator=sheet.separator
    )
    return read_numbers(bare, 0, decimal), units


def _decimal_mark(sheet: Sheet, at: int, remedy: str) -> str:
    """What the column itself shows, or else the rest of the file."""
    if mark := shown_mark(sheet.head(at, _FIRST_CELLS)):
        return mark
    marked = sheet.marked(at)
    doubtful = next(filter(is_ambiguous, marked), None)
    if (mark := shown_mark(marked)) or doubtful is None:
        return mark or "."
    if len(sheet.decimal_marks) == 1:
        return next(iter(sheet.decimal_marks))
    if not sheet.decimal_marks and sheet.separator == "," and "," not in doubtful:
        return "."
    message = f"{sheet.header[at]} has {doubtful.strip()}, whose mark may be for decimals or thousands."
    raise sheet.fault(f"{message} {remedy}", int(np.argmax(sheet.cells(at) == doubtful)))


def read_numbers(sheet: Sheet, at: int, decimal: str | None, remedy: str = SET_DECIMAL) -> np.ndarray:
    """A column's values: NaN for an empty cell, and infinite for one that holds something other than a number."""
    if sheet.kind(at) == "M":
        return np.full(len(sheet.lines), np.inf)
    mark = "." if sheet.kind(at) != "O" else decimal or _decimal_mark(sheet, at, remedy)
    if mark == "." and (values := sheet.floats(at)) is not None:
        return values
    codes, distinct = pd.factorize(sheet.cells(at))
    return np.array([read_number(cell, mark) for cell in distinct])[codes]
