"""Reading a column of numbers, with any decimal and thousands mark."""

import numpy as np
import pandas as pd

from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import is_ambiguous, read_number, shown_mark

_FIRST_CELLS = 50  # which mostly tell the mark, so that the others need no look
SET_DECIMAL = 'Set decimal to "." or ",".'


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
