"""The cells of Excel and OpenDocument workbooks, as text."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable
from html import unescape
from typing import Any

from hubplan_readers.sheet import Rows
from hubplan_readers.spelling import STORED

NOT_CALCULATED = "#NOT_CALCULATED!"  # stands for a formula that was saved without its value

_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_DAY_ONE = datetime.date(1900, 1, 1)  # Excel stores 24:00 as the number 1, which is also this day
_FROM_1904 = re.compile(rb'date1904="(?:1|true)"|null-date [^>]*"1904-01-01"')
_OLD_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"  # the record of the date mode, and the start of the next
_WITHOUT_VALUE = re.compile(rb'<c r="(\w+)"(?![^>]* t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_OPEN_ERROR = re.compile(rb'office:string-value=""([^>]*calcext:value-type=)"error"([^>]*>\s*<text:p>([^<]*))')
_CELL, _ROW = re.compile(rb'<c r="([A-Z]+)(\d+)"'), re.compile(rb'<row r="(\d+)"')
_MOST_BLANK_CELLS = 1_000_000
_WIDEST_GAP = 50  # of empty rows or columns, where a sheet is drawn together


def is_workbook(content: bytes) -> bool:
    if not content.startswith(_ZIP):
        return content.startswith(_OLD_EXCEL)
    return any(name == "mimetype" or name.startswith("xl/") for name in zipfile.ZipFile(io.BytesIO(content)).namelist())


def unpacked_size(content: bytes) -> int:
    if not content.startswith(_ZIP):
        return len(content)
    return sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())


def hides_errors(content: bytes) -> bool:
    """Whether it is in one of Excel's binary formats, in which a failed formula reads as an empty cell."""
    return not content.startswith(_ZIP) or "xl/workbook.bin" in zipfile.ZipFile(io.BytesIO(content)).namelist()


def counts_from_1904(content: bytes) -> bool:
    if not content.startswith(_ZIP):
        return _OLD_FROM_1904 in content
    archive = zipfile.ZipFile(io.BytesIO(content))
    return any(
        _FROM_1904.search(archive.read(part)) for part in {"xl/workbook.xml", "content.xml"} & {*archive.namelist()}
    )


def read_sheets(content: bytes, only: str | None = None) -> dict[str, Rows]:
    """The rows of each sheet. With `only`, those of the others are left empty. A failed formula shows its error."""
    from python_calamine import CalamineWorkbook

    content, moved = _prepared(content) if content.startswith(_ZIP) else (content, {})
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for title in book.sheet_names:
        cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False) if only in (None, title) else []
        lines = moved.get(title)
        rows = ((at + 1, list(map(_text, row))) for at, row in enumerate(cells))
        sheets[title] = list(rows) if lines is None else [(lines[line], row) for line, row in rows if line in lines]
    return sheets


def _prepared(content: bytes) -> tuple[bytes, dict[str, dict[int, int]]]:
    """The workbook as calamine can read it, and by sheet the true line of each row, where rows were moved."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    changed, moved = {}, {}
    for title, part in _parts(archive).items():
        xml = original = archive.read(part)
        xml = (
            _OPEN_ERROR.sub(rb'office:string-value="\3"\1"string"\2', xml)
            if part == "content.xml"
            else _with_errors_as_text(xml)
        )
        if _is_mostly_blank(xml):
            xml, moved[title] = _drawn_together(xml)
        if xml != original:
            changed[part] = xml
    if not changed:
        return content, moved
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            copy.writestr(part, changed.get(part) or archive.read(part))
    return stream.getvalue(), moved


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file in the archive that holds each sheet."""
    names = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        return {"": "content.xml"} if "content.xml" in names else {}

    def elements(part: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(
            rf"<(?:\w+:)?{tag}\s((?:\"[^\"]*\"|[^>\"])*)>", archive.read(part).decode("utf-8", "replace")
        )
        return [{key: unescape(text) for key, text in re.findall(r'(\w+)="([^"]*)"', each)} for each in found]

    targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    paths = {sheet["name"]: targets[sheet["id"]] for sheet in elements("xl/workbook.xml", "sheet")}
    parts = {title: path[1:] if path.startswith("/") else f"xl/{path}" for title, path in paths.items()}
    return {title: part for title, part in parts.items() if part in names}


def _with_errors_as_text(xml: bytes) -> bytes:
    if b"<f" in xml:
        xml = _WITHOUT_VALUE.sub(rb'<c r="\1" t="str"><v>%s</v></c>' % NOT_CALCULATED.encode(), xml)
    return re.sub(rb'(<(?:\w+:)?c\s[^>]*?\b)t="e"', rb'\1t="str"', xml) if b't="e"' in xml else xml


def _is_mostly_blank(xml: bytes) -> bool:
    """calamine reserves each cell up to the furthest one, be that a stray space in the last row."""
    stated = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4096])
    corners = [corner for corner in (stated, _CELL.match(xml, max(xml.rfind(b'<c r="'), 0))) if corner]
    area = max((_column_number(corner[1]) * int(corner[2]) for corner in corners), default=0)
    return area > _MOST_BLANK_CELLS and area > _MOST_BLANK_CELLS + 2 * xml.count(b"<c ")


def _drawn_together(xml: bytes) -> tuple[bytes, dict[int, int]]:
    """The sheet without its wide gaps, and the line that each row had."""
    rows = _closed_up(map(int, _ROW.findall(xml)))
    columns = _closed_up(map(_column_number, {letters for letters, _ in _CELL.findall(xml)}))
    xml = re.sub(rb"<dimension [^>]*/>", b"", xml)
    xml = _ROW.sub(lambda row: b'<row r="%d"' % rows[int(row[1])], xml)
    xml = _CELL.sub(lambda cell: b'<c r="%s%d"' % (_letters(columns[_column_number(cell[1])]), rows[int(cell[2])]), xml)
    unmoved = {line: line for line in range(1, max((old for old, new in rows.items() if old == new), default=0))}
    return xml, unmoved | {new: old for old, new in rows.items()}


def _closed_up(numbers: Iterable[int]) -> dict[int, int]:
    places, last_old, last_new = {}, 0, 0
    for number in sorted(numbers):
        places[number] = last_new = last_new + min(number - last_old, _WIDEST_GAP)
        last_old = number
    return places


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _letters(number: int) -> bytes:
    return _letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""


def _text(cell: Any) -> str:
    if isinstance(cell, float) and "e" not in repr(cell):
        return str(int(cell)) if cell.is_integer() else f"{cell!r}{STORED}"
    if isinstance(cell, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, datetime.date) and str(cell).removesuffix(" 00:00:00") == str(_DAY_ONE):
        return "24:00"
    return str(cell)
