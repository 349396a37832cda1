"""Reading a column of numbers, with any decimal and thousands mark."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from hubplan.files.sheet import STORED, Sheet
from hubplan.files.spelling import MISSING, tidy


def _spelling(decimal: str, other: str) -> re.Pattern[str]:
    gap, fraction = f"[{other} '’]", rf"(?:[{decimal}]\d*)?"
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{gap}\d\d)*{gap}\d{{3}})+{fraction}"  # also as in India: 1,00,000
    return re.compile(rf"[+-]?(?=[{decimal}]?\d)(?:{grouped}|\d*{fraction}(?:e[+-]?\d+)?)")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def _signed(cell: str) -> tuple[str, float]:
    """A number's digits, and the factor that a trailing minus, brackets or a percent sign stands for."""
    text = tidy(cell).replace("−", "-").replace("–", "-")
    if text.endswith("%"):
        return text[:-1].strip(), 0.01
    negative = re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", text)
    return (negative[1] or negative[2], -1.0) if negative else (text, 1.0)


def _marks(cells: Iterable[str]) -> list[str]:
    """The decimal mark of each cell that can be read in one way only."""
    readings = (
        [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(_signed(cell)[0])] for cell in cells
    )
    return [marks[0] for marks in readings if len(marks) == 1]


def _decimal_mark(sheet: Sheet, at: int, cells: pd.Series) -> str:
    """What the column itself shows, or else the rest of the file."""
    marked = [cell for cell in cells.unique() if ("." in cell or "," in cell) and not cell.endswith(STORED)]
    if own := next((marks for cell in marked if (marks := _marks([cell]))), None):
        return own[0]
    if not marked or not _SPELLINGS["."].fullmatch(_signed(marked[0])[0]):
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
        text, factor = _signed(cell)
        if not _SPELLINGS[decimal].fullmatch(text):
            return np.nan if text in MISSING else np.inf
        return factor * float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))

    codes, distinct = pd.factorize(cells)
    values = np.array([read(cell) for cell in distinct])[codes]
    return values, np.flatnonzero(np.isinf(values))
