"""The cells of Excel and OpenDocument workbooks, as text."""

import datetime
import io
import re
import zipfile
from typing import Any

from hubplan_readers.sheet import Rows
from hubplan_readers.spelling import STORED

_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_DAY_ONE = datetime.date(1900, 1, 1)  # Excel stores 24:00 as the number 1, which is also this day
_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def is_workbook(content: bytes) -> bool:
    if not content.startswith(_ZIP):
        return content.startswith(_OLD_EXCEL)
    return any(name == "mimetype" or name.startswith("xl/") for name in zipfile.ZipFile(io.BytesIO(content)).namelist())


def unpacked_size(content: bytes) -> int:
    if not content.startswith(_ZIP):
        return len(content)
    return sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())


def read_sheets(content: bytes, only: str | None = None) -> dict[str, Rows]:
    """The rows of each sheet. With `only`, those of the others are left empty."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for title in book.sheet_names:
        cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False) if only in (None, title) else []
        sheets[title] = [(at + 1, list(map(_text, row))) for at, row in enumerate(cells)]
    return sheets


def failed_cells(content: bytes, position: int) -> list[tuple[str, int]]:
    """The column and row of each cell of a sheet whose formula failed or was never worked out. It reads as empty."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
    part = f"xl/worksheets/sheet{position + 1}.xml"
    if archive is None or part not in archive.namelist():
        return []
    return [(column.decode(), int(row)) for column, row in _WITHOUT_VALUE.findall(archive.read(part))]


def _text(cell: Any) -> str:
    if isinstance(cell, float) and "e" not in repr(cell):
        return str(int(cell)) if cell.is_integer() else f"{cell!r}{STORED}"
    if isinstance(cell, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, datetime.date) and str(cell).removesuffix(" 00:00:00") == str(_DAY_ONE):
        return "24:00"
    return str(cell)
