"""Opening a file by what it holds, whatever its ending."""

import gc
import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from attrs import evolve

from hubplan import DataFile, Fault, HubplanError, StudyError, decode_text, listing, read_bytes, suggest
from hubplan_readers import green_button, nem12, stored, workbooks
from hubplan_readers.delimited import from_text, split
from hubplan_readers.guide import Guide
from hubplan_readers.layout import find_layout
from hubplan_readers.sheet import Rows, Sheet, from_cells, from_frame
from hubplan_readers.stored import within
from hubplan_readers.table_rows import from_rows
from hubplan_readers.zones import fixed_zone

MAX_BYTES = 256 * 2**20  # after unzipping
_NO_TABLES = {
    r"<(!doctype html|html|table)": "a web page",
    r"<[?\w]+[\s>]": "XML",
    r'\[?\s*\{\s*"': "JSON",
    "%PDF": "a PDF",
}
_CODE_PAGES = "cp1250 (Central European), cp1251 (Cyrillic), cp932 (Japanese), cp949 (Korean) or big5"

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
            within(workbooks.unpacked_size(content), 4 * limit)
    return content


@_without_collection()
def read_sheet(
    file: Path | pd.DataFrame, entry: DataFile | None, wanted: Collection[str] = (), name: str = ""
) -> Sheet:
    """`wanted` helps to find the header, and `name` is what messages call a DataFrame."""
    guide = Guide(wanted, entry)
    sheet = from_frame(name, file) if isinstance(file, pd.DataFrame) else _opened(file, guide)
    sheet.has_keys = entry is not None
    if guide.skips_lines and not (keep := guide.keeps(sheet.lines)).all():
        sheet = sheet.with_rows(keep)
    return sheet.with_names(entry.columns) if entry and entry.columns else sheet


def _opened(path: Path, guide: Guide) -> Sheet:
    entry = guide.entry
    name, content = str(path), read_content(path, entry, MAX_BYTES)
    with damage_refused(name):
        if workbooks.is_workbook(content):
            sheet = from_rows(name, _sheet_of_workbook(content, name, guide), "", guide)
            return evolve(sheet, day_zero="1904-01-01") if workbooks.counts_from_1904(content) else sheet
        if content.startswith(b"PAR1"):
            return stored.from_parquet(name, content)
        if content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            return stored.from_netcdf(name, content, entry)
    text, guess = decode_text(content, name, entry.encoding if entry else None, guide.wanted)
    sheet = _of_text(name, text, guide)
    if guess:
        remedy = f"set encoding, such as {_CODE_PAGES}" if entry else "save it as UTF-8"
        sheet.notes.append(f"is not UTF-8, and was read as {guess}. If names look wrong, {remedy}.")
    return sheet


def _of_text(name: str, text: str, guide: Guide) -> Sheet:
    if guide.header is None and text.startswith("LOCATION,"):
        return _epw(name, split(text, ",", name), guide.entry)
    if guide.header is None and nem12.START.match(text):
        return nem12.from_records(name, split(text, ",", name))
    if green_button.is_green_button(text):
        with damage_refused(name):
            return green_button.from_xml(name, text)
    try:
        return from_text(name, text, guide)
    except StudyError:
        start = text[:1000].lstrip()
        if kind := next((kind for mark, kind in _NO_TABLES.items() if re.match(mark, start, re.IGNORECASE)), None):
            raise StudyError(Fault(f"is {kind}, which is not read. Download the data as CSV.", file=name)) from None
        raise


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
        raise StudyError(Fault("is an archive without a data file. Download it again.", file=name))
    return names[0]


def _unzipped(content: bytes, name: str, entry: DataFile | None, limit: int) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [Path(item) for item in archive.namelist() if not item.endswith("/")]
    files = [file for file in files if not file.name.lower().startswith((".", "readme", "licen"))]
    member = archive.getinfo(_chosen([file.as_posix() for file in files], "file", name, entry))
    within(member.file_size, limit)
    return archive.read(member)


def _sheet_of_workbook(content: bytes, name: str, guide: Guide) -> Rows:
    named = guide.entry.sheet if guide.entry else None
    sheets = workbooks.read_sheets(content, only=named)
    usable = [
        title for title, rows in sheets.items() if named or find_layout([row for row in rows if any(row[1])], guide)
    ]
    if not usable:
        raise guide.no_table(name)
    return sheets[_chosen(usable, "sheet", name, guide.entry)]


def _epw(name: str, rows: Rows, entry: DataFile | None) -> Sheet:
    body = [row for row in rows if row[0] > _EPW_HEADER_LINES and row[1]]
    if not body:
        raise StudyError(Fault("has no rows below its eight header lines. Download it again.", file=name))
    sheet = from_cells(name, [title for title, _ in _EPW.values()], body, list(_EPW))
    for at, (_, missing) in enumerate(_EPW.values()):
        if missing:
            cells = sheet.cells(at)
            cells[pd.to_numeric(cells, "coerce") >= float(missing)] = ""
    if re.fullmatch(r"\s*[+-]?(\d|1[0-4])(\.\d+)?\s*", hours := "".join(rows[0][1][8:9])):
        sheet.zone = fixed_zone(float(hours))
        if entry and not (entry.timezone or entry.file_timezone):
            sheet.notes.append(f"is on the standard time of UTC{float(hours):+g}, which counts once it has a timezone.")
    return sheet
