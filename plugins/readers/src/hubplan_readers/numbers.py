"""Reading a column of numbers, with any decimal and thousands mark."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from hubplan_readers.sheet import STORED, Sheet
from hubplan_readers.spelling import MISSING, SPELLINGS, signed


def _marks(cells: Iterable[str]) -> list[str]:
    """The decimal mark of each cell that can be read in one way only."""
    readings = ([mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(signed(cell)[0])] for cell in cells)
    return [marks[0] for marks in readings if len(marks) == 1]


def _decimal_mark(sheet: Sheet, at: int, cells: pd.Series) -> str:
    """What the column itself shows, or else the rest of the file."""
    marked = [cell for cell in cells.unique() if ("." in cell or "," in cell) and not cell.endswith(STORED)]
    if own := next((marks for cell in marked if (marks := _marks([cell]))), None):
        return own[0]
    if not marked or not SPELLINGS["."].fullmatch(signed(marked[0])[0]):
        return "."
    others = set(_marks(cell for column in sheet.columns if column.dtype == object for cell in column[:2000]))
    if len(others) == 1:
        return others.pop()
    if not others and sheet.separator == "," and "," not in marked[0]:
        return "."
    message = f"{sheet.header[at]} has {marked[0].strip()}, whose mark may be for decimals or thousands."
    raise sheet.fault(f'{message} Set decimal to "." or ",".', int(np.argmax(cells == marked[0])))


def read_numbers(sheet: Sheet, at: int, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """A column's values, with NaN for empty cells, and the rows that hold something other than a number."""
    cells = sheet.columns[at]
    if cells.dtype.kind in "fiub":
        values = cells.to_numpy(float, na_value=np.nan)
        return values, np.flatnonzero(np.isinf(values))
    cells = cells.astype(str) if cells.dtype.kind == "M" else cells
    decimal = decimal or _decimal_mark(sheet, at, cells)
    if decimal == ".":
        with suppress(ValueError):  # the usual case, at full speed
            values = cells.to_numpy().astype(float)
            return values, np.flatnonzero(np.isinf(values))

    def read(cell: str) -> float:
        if re.fullmatch(rf"-?\d+\.\d+{STORED}", cell):
            return float(cell)
        text, factor = signed(cell)
        if not SPELLINGS[decimal].fullmatch(text):
            return np.nan if text in MISSING else np.inf
        return factor * float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))

    codes, distinct = pd.factorize(cells)
    values = np.array([read(cell) for cell in distinct])[codes]
    return values, np.flatnonzero(np.isinf(values))
