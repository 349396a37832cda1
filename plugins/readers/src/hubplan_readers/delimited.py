"""From delimited text to a sheet."""

import csv
import io
import re

import numpy as np
from attrs import evolve

from hubplan import Fault, StudyError
from hubplan_readers import spaces
from hubplan_readers.guide import Guide
from hubplan_readers.layout import SAMPLE_ROWS, SUMMARY, find_layout, shape_of
from hubplan_readers.sheet import Rows, Sheet
from hubplan_readers.spelling import tidy
from hubplan_readers.table_rows import from_rows

NO_SEPARATOR = "\x1f"  # which no text holds, so that it leaves a single column
_FIRST_COLUMNS = 12  # among which the time stands
_LARGE = 2**20  # characters, from which polars saves more than its import costs


def from_text(name: str, text: str, guide: Guide) -> Sheet:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if guide.skips_lines:
        lines = text.split("\n")
        text = "\n".join(np.where(guide.keeps(range(1, len(lines) + 1)), np.array(lines, object), ""))
    head = text[: _after_lines(text, SAMPLE_ROWS + (guide.header or 0))]
    separator = guide.separator or _separator(head, guide)
    if separator == " ":
        return from_rows(name, spaces.in_columns(name, text, guide), separator, guide)
    is_large = len(text) > _LARGE and separator != NO_SEPARATOR and not guide.skips_lines
    if is_large and (sheet := _large(name, text, head, separator, guide)):
        return sheet
    try:
        rows = split(text, separator, name)
    except StudyError as error:
        if (mended := _without_open_quote(text, separator, error.faults[0].line or 1)) is None:
            raise
        rows = split(mended, separator, name)
    return from_rows(name, rows, separator, guide)


def _without_open_quote(text: str, separator: str, line: int) -> str | None:
    """Where the quote is part of a remark. In a number or in the last line, it shows that something is cut off."""
    start, end = _after_lines(text, line - 1), _after_lines(text, line)
    before, _, after = text[start:end].rpartition('"')
    if not text[end:].strip() or shape_of(after.strip().split(separator)[:1]) != "x":
        return None
    return text[:start] + before + after + text[end:]


def split(text: str, separator: str, name: str | None = None) -> Rows:
    """Each row with the line on which it starts. With a file's `name`, a quote that is never closed is refused."""
    if separator == " ":
        return spaces.split(text)
    end = "" if name is None else f"\n{NO_SEPARATOR}"  # a row of its own, unless an open quote swallows it
    reader = csv.reader(io.StringIO(text + end, newline=None), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:  # a cell has outgrown what the module allows
        rows.append((line, ["?"]))
    if name is not None:
        line, cells = rows.pop()
        if "".join(cells).strip(NO_SEPARATOR):
            raise StudyError(Fault("opens a quote that is never closed. Close or remove it.", file=name, line=line))
    return rows


def _after_lines(text: str, count: int, start: int = 0) -> int:
    for _ in range(count):
        start = text.find("\n", start) + 1
        if not start:
            return len(text)
    return start


def _separator(head: str, guide: Guide) -> str:
    """The one under which the most of the text reads as a table."""

    def score(separator: str) -> float:
        layout = find_layout([row for row in split(head, separator) if any(row[1])], guide)
        if not layout:
            return -1
        return layout.read / 2 if separator == " " else layout.read  # spaces also follow other separators

    return max([*(mark for mark in "\t;|, " if mark in head), NO_SEPARATOR], key=score)


def _large(name: str, text: str, head: str, separator: str, guide: Guide) -> Sheet | None:
    """Find the table in the first and last lines, and let polars split it. None where its rows are not all alike."""
    import polars as pl

    tail_start = len(text)
    for _ in range(SAMPLE_ROWS):
        tail_start = max(text.rfind("\n", 0, tail_start), 0)
    tail_start += 1
    if tail_start <= len(head):
        return None
    before = text.count("\n", 0, tail_start)
    tail = [(before + line, cells) for line, cells in split(text[tail_start:], separator)]
    try:
        ends = from_rows(name, split(head, separator) + tail, separator, guide)
    except StudyError:
        return None
    first, last = int(ends.lines[0]), int(ends.lines[-1])
    # Whether a last row is a total shows only beside all the others.
    if last <= before or first > SAMPLE_ROWS or SUMMARY.match(tidy(ends.shown(0, len(ends.lines) - 1))):
        return None
    body = text[_after_lines(text, first - 1) : _after_lines(text, last - before, tail_start)]
    if '"' in body and re.search(rf'[^{separator}\n]"[^{separator}\n]', body):  # a quote within a cell
        return None
    try:
        schema = {str(at): pl.String for at in range(len(ends.header))}
        table = pl.read_csv(body.encode(), has_header=False, separator=separator, schema=schema).fill_null("")
    except pl.exceptions.PolarsError:
        return None
    is_odd = pl.all_horizontal(pl.nth(0, 1).str.strip_chars() == "") | pl.nth(0).eq(ends.header[0])
    for at in range(min(table.width, _FIRST_COLUMNS)):
        if shape_of(ends.head(at, 1)) == "t":  # a caption or a total stands where the time belongs
            is_odd |= ~pl.nth(at).str.contains(r"^\s*\d" if ends.head(at, 1)[0].strip()[0].isdigit() else r"\d")
            break
    if table.height != last - first + 1 or table.width < 2 or table.select(is_odd.any()).item():
        return None
    return evolve(ends, columns=table.rechunk().get_columns(), lines=np.arange(first, last + 1))
