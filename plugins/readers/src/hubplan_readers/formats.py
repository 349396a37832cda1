"""Opening a file by what it holds, whatever its ending."""

import gc
import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from hubplan import DataFile, Fault, HubplanError, StudyError, decode_text, listing, read_bytes, suggest
from hubplan_readers import nem12, workbooks
from hubplan_readers.delimited import from_text, split
from hubplan_readers.layout import find_layout, from_rows
from hubplan_readers.sheet import Rows, Sheet, from_cells, from_frame

MAX_BYTES = 256 * 2**20  # after unzipping
MAX_CELLS = 100_000_000

# The EnergyPlus weather fields that planners use: position, name and the code for a missing value.
_EPW = {0: ("year", ""), 1: ("month", ""), 2: ("day", ""), 3: ("hour ending", ""), 4: ("minute", "")}
_EPW |= {6: ("temp_air", "99.9"), 7: ("temp_dew", "99.9"), 8: ("relative_humidity", "999")}
_EPW |= {9: ("pressure", "999999"), 13: ("ghi", "9999"), 14: ("dni", "9999"), 15: ("dhi", "9999")}
_EPW |= {20: ("wind_direction", "999"), 21: ("wind_speed", "999")}
_EPW_HEADER_LINES = 8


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


@contextmanager
def damage_refused(name: str) -> Iterator[None]:
    try:
        yield
    except HubplanError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise StudyError(Fault(f"cannot be read ({error}). Save it again, or as CSV.", file=name)) from error


def read_content(path: Path, entry: DataFile | None, limit: int) -> bytes:
    """A file's bytes, or those of the one file that it is an archive of."""
    content = read_bytes(path, limit)
    with damage_refused(str(path)):
        if content.startswith(b"PK\x03\x04") and not workbooks.is_workbook(content):
            content = _unzipped(content, str(path), entry, limit)
        if workbooks.is_workbook(content):
            _within(workbooks.unpacked_size(content), 4 * limit)
    return content


@_without_collection()
def read_sheet(path: Path, entry: DataFile | None, wanted: Collection[str] = ()) -> Sheet:
    """`wanted` helps to find the header. A file without an `entry` has no keys that a message could advise."""
    name, content = str(path), read_content(path, entry, MAX_BYTES)
    with damage_refused(name):
        if workbooks.is_workbook(content):
            return from_rows(name, _sheet_of_workbook(content, name, entry, wanted), "", wanted)
        if content.startswith(b"PAR1"):
            return from_frame(name, _parquet(content))
        if content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            return from_frame(name, _netcdf(content))
    text, guess = decode_text(content, name, entry.encoding if entry else None, wanted)
    if text.startswith("LOCATION,"):
        sheet = _epw(name, split(text, ",", name))
    elif nem12.START.match(text):
        sheet = nem12.from_records(name, split(text, ",", name))
    else:
        sheet = from_text(name, text, wanted)
    if guess:
        remedy = "set encoding" if entry else "save it as UTF-8"
        sheet.notes.append(f"is not UTF-8, and was read as {guess}. If names look wrong, {remedy}.")
    return sheet


def _chosen(names: list[str], kind: str, name: str, entry: DataFile | None) -> str:
    """The one sheet of a workbook, or file of an archive, that is to be read."""
    if entry and entry.sheet is not None:
        if entry.sheet not in names:
            raise StudyError(Fault(f"has no {kind} {entry.sheet}. {suggest(entry.sheet, names)}", file=name))
        return entry.sheet
    if len(names) > 1:
        remedy = "Set sheet to one of them." if entry else "Keep one of them."
        raise StudyError(Fault(f"has data in the {kind}s {listing(names)}. {remedy}", file=name))
    if not names:
        raise StudyError(Fault("has no header with rows of numbers below it. Name the columns in one row.", file=name))
    return names[0]


def _unzipped(content: bytes, name: str, entry: DataFile | None, limit: int) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [Path(item) for item in archive.namelist() if not item.endswith("/")]
    files = [file for file in files if not file.name.lower().startswith((".", "readme", "licen"))]
    member = archive.getinfo(_chosen([file.as_posix() for file in files], "file", name, entry))
    _within(member.file_size, limit)
    return archive.read(member)


def _sheet_of_workbook(content: bytes, name: str, entry: DataFile | None, wanted: Collection[str]) -> Rows:
    named = entry.sheet if entry else None
    sheets = workbooks.read_sheets(content, only=named)
    usable = [
        title for title, rows in sheets.items() if named or find_layout([row for row in rows if any(row[1])], wanted)
    ]
    return sheets[_chosen(usable, "sheet", name, entry)]


def _epw(name: str, rows: Rows) -> Sheet:
    body = [row for row in rows if row[0] > _EPW_HEADER_LINES and row[1]]
    if not body:
        raise StudyError(Fault("has no rows below its eight header lines. Download it again.", file=name))
    sheet = from_cells(name, [title for title, _ in _EPW.values()], body, list(_EPW))
    for at, (_, missing) in enumerate(_EPW.values()):
        if missing:
            cells = sheet.cells(at)
            cells[pd.to_numeric(cells, "coerce") >= float(missing)] = ""
    return sheet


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
