"""A data file as named columns of cells, each row with its line."""

import csv
import gc
import io
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import Factory, define

from hubplan import DataFile, Fault, HubplanError, StudyError, decode_text, listing, read_bytes, suggest
from hubplan_readers.layout import Rows, find_layout, split_text
from hubplan_readers.spelling import tidy

MAX_BYTES = 256 * 2**20  # after unzipping
MAX_CELLS = 100_000_000
STORED = "e0"  # ends a number that a workbook stored as one, so that its point is never taken for thousands

# The EnergyPlus weather fields that planners use: position, name and the code for a missing value.
_EPW = {0: ("year", ""), 1: ("month", ""), 2: ("day", ""), 3: ("hour ending", ""), 4: ("minute", "")}
_EPW |= {6: ("temp_air", "99.9"), 7: ("temp_dew", "99.9"), 8: ("relative_humidity", "999")}
_EPW |= {9: ("pressure", "999999"), 13: ("ghi", "9999"), 14: ("dni", "9999"), 15: ("dhi", "9999")}
_EPW |= {20: ("wind_direction", "999"), 21: ("wind_speed", "999")}


@define
class Sheet:
    name: str
    header: list[str]
    columns: list["pd.Series[Any]"]  # text, or what a binary format stored
    lines: np.ndarray
    above: Rows = Factory(list)  # the titles above the header
    separator: str = ","
    skipped: list[int] = Factory(list)  # lines outside the table
    notes: list[str] = Factory(list)

    def fault(self, message: str, row: int | None = None) -> StudyError:
        return StudyError(Fault(message, file=self.name, line=None if row is None else int(self.lines[row])))

    def find(self, name: str) -> int | None:
        """The position of a column. Letter case and stray spaces count only where they tell two apart."""
        found = [at for at, title in enumerate(self.header) if title == name]
        found = found or [at for at, title in enumerate(self.header) if tidy(title) == tidy(name)]
        if len(found) > 1:
            raise self.fault(f"has {len(found)} columns named {name}. Rename all but one.")
        return found[0] if found else None


@contextmanager
def _without_collection() -> Iterator[None]:
    """A large file is a list for each row. Python would search those for cycles again and again, and find none."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def read_sheet(path: Path, source: DataFile, wanted: Collection[str] = ()) -> Sheet:
    """Read a file by what it holds, whatever its ending. `wanted` helps to find the header."""
    name, content = str(path), read_bytes(path, MAX_BYTES)
    try:
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _from_rows(name, _workbook(content, name, source, wanted), "", wanted)
        if content.startswith(b"PAR1"):
            return from_frame(name, _parquet(content))
        if content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            return from_frame(name, _netcdf(content))
    except HubplanError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise StudyError(Fault(f"cannot be read ({error}). Save it again, or as CSV.", file=name)) from error
    text, guess = decode_text(content, name, source.encoding, wanted)
    try:
        separator, rows = split_text(text, wanted)
    except csv.Error as error:
        raise StudyError(Fault(f"cannot be split into cells ({error}). Check its quotes.", file=name)) from None
    sheet = _epw(name, rows) if text.startswith("LOCATION,") else _from_rows(name, rows, separator, wanted)
    if guess:
        sheet.notes.append(f"is not UTF-8, and was read as {guess}. If names look wrong, set encoding.")
    return sheet


def from_frame(name: str, frame: pd.DataFrame) -> Sheet:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame
        frame = frame.reset_index(allow_duplicates=True)
    columns = [frame.iloc[:, at].reset_index(drop=True) for at in range(frame.shape[1])]
    columns = [c if c.dtype.kind in "fiubM" else c.astype(object).fillna("").map(str) for c in columns]
    if frame.empty:
        raise StudyError(Fault("has no rows. Add data.", file=name))
    return Sheet(name, [str(title).strip() for title in frame.columns], columns, np.arange(len(frame)) + 1)


def _from_rows(name: str, rows: Rows, separator: str, wanted: Collection[str]) -> Sheet:
    filled = [row for row in rows if any(map(str.strip, row[1]))]
    layout = find_layout(filled, wanted)
    if layout is None:
        raise StudyError(Fault("has no header with rows of numbers below it. Name the columns in one row.", file=name))
    header, body = [" ".join(title.split()) for title in filled[layout.header][1]], filled[layout.body]
    header[0] = header[0].lstrip("# ")
    if len(header) == 1:  # an empty line is an empty cell here; skipping it would shift all that follows
        body = [row for row in rows if body[0][0] <= row[0] <= body[-1][0]]
    for line, cells in body:
        if any(map(str.strip, cells[len(header) :])):
            message = f"has {len(cells)} cells, but the header has {len(header)}. Quote cells that hold a separator."
            raise StudyError(Fault(message, file=name, line=line))
    sheet = _from_cells(name, header, body)
    sheet.above, sheet.separator = filled[: layout.header], separator
    skipped = [*filled[: layout.header], *filled[layout.header + 1 : layout.body.start], *filled[layout.body.stop :]]
    if skipped:
        sheet.skipped = [line for line, _ in skipped]
        sheet.notes.append(f"has titles or notes that were skipped, on lines {listing(sheet.skipped, 6)}.")
    return sheet


def _from_cells(name: str, header: list[str], body: Rows, positions: Sequence[int] = ()) -> Sheet:
    transposed = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    empty = ("",) * len(body)
    columns = [
        pd.Series(transposed[at] if at < len(transposed) else empty, dtype=object)
        for at in positions or range(len(header))
    ]
    return Sheet(name, header, columns, np.array([line for line, _ in body]))


def _epw(name: str, rows: Rows) -> Sheet:
    body = [row for row in rows[8:] if row[1]]
    if not body:
        raise StudyError(Fault("has no rows below its eight header lines. Download it again.", file=name))
    sheet = _from_cells(name, [title for title, _ in _EPW.values()], body, list(_EPW))
    for at, (_, missing) in enumerate(_EPW.values()):
        if missing:
            sheet.columns[at] = sheet.columns[at].mask(pd.to_numeric(sheet.columns[at], "coerce") >= float(missing), "")
    return sheet


def _workbook(content: bytes, name: str, source: DataFile, wanted: Collection[str]) -> Rows:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        _within(sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()), 4 * MAX_BYTES)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if source.sheet is not None and source.sheet not in book.sheet_names:
        raise StudyError(Fault(f"has no sheet {source.sheet}. {suggest(source.sheet, book.sheet_names)}", file=name))

    def text(cell: Any) -> str:
        if hasattr(cell, "total_seconds"):
            return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
        if not isinstance(cell, float) or "e" in repr(cell):
            return str(cell)
        return str(int(cell)) if cell.is_integer() else f"{cell!r}{STORED}"

    tables = {}
    for title in [source.sheet] if source.sheet else book.sheet_names:
        cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        tables[title] = [(at + 1, list(map(text, row))) for at, row in enumerate(cells)]
    usable = [title for title, rows in tables.items() if find_layout([r for r in rows if any(r[1])], wanted)]
    if len(usable) > 1:
        raise StudyError(Fault(f"has data on the sheets {listing(usable)}. Set sheet to one of them.", file=name))
    return tables[usable[0]] if usable else []


def _parquet(content: bytes) -> pd.DataFrame:
    import polars as pl

    table = pl.scan_parquet(content)
    _within(table.select(pl.len()).collect().item() * len(table.collect_schema()), MAX_CELLS)
    frame = {}
    for column in table.collect():
        zone = getattr(column.dtype, "time_zone", None)
        values = pd.Series(column.to_numpy())
        frame[column.name] = values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values
    return pd.DataFrame(frame)


def _netcdf(content: bytes) -> pd.DataFrame:
    import netCDF4
    import xarray as xr

    with xr.open_dataset(xr.backends.NetCDF4DataStore(netCDF4.Dataset("data", memory=content))) as data:
        series = data[
            [name for name in data.data_vars if data[name].ndim and not str(name).endswith(("_bnds", "_bounds"))]
        ]
        _within(int(np.prod(list(series.sizes.values()), dtype=float)) * len(series), MAX_CELLS)
        return series.to_dataframe()


def _within(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"it unpacks to {size:,} cells or bytes, beyond the limit of {limit:,}")
