"""Finding the separator, the header and the body among a file's titles and notes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from hubplan.files.spelling import MISSING, is_number, read_stamp, tidy

Rows = list[tuple[int, list[str]]]  # each row's line and cells

_SAMPLE = 200  # the header lies within this many rows
_SUMMARY = re.compile(r"(total|sum|summe|gesamt|mean|average|合计|总计)\b")
_UNIT = re.compile(r"|[\[(].*[\])]|([kmg]?wh?|°c|c|%|-|eur|usd|€|\$|m|t|kg|utc)(/\w+)?")


class Layout(NamedTuple):
    header: int
    body: slice
    read: int  # characters in the sample that read as numbers or times


def split_text(text: str, wanted: Collection[str]) -> tuple[str, Rows]:
    """Split at the separator under which the most of the text reads as a table."""
    head = "".join(text[: 2**20].splitlines(keepends=True)[:_SAMPLE])

    def score(separator: str) -> int:
        layout = find_layout([row for row in _split(head, separator) if any(row[1])], wanted)
        return layout.read if layout else -1

    # The last, which no text holds, leaves a single column.
    separator = max([*(mark for mark in "\t;|, " if mark in head), "\x1f"], key=score)
    return separator, _split(text, separator)


def _split(text: str, separator: str) -> Rows:
    lines = io.StringIO(text, newline=None)
    if separator == " ":  # a time of day stays with its date
        return [(at + 1, re.split(r"\s+(?!\s|\d\d?:\d\d)", line.strip())) for at, line in enumerate(lines)]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader]


def find_layout(rows: Rows, wanted: Collection[str]) -> Layout | None:
    """Locate the table in rows that are not empty."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    kinds = [
        "".join("n" if is_number(c) else "t" if read_stamp(c) else "x" if c.strip() else " " for c in cells)
        for cells in sample
    ]
    shapes = Counter(kind.rstrip() for kind in reversed(kinds) if "n" in kind or kind.startswith("t "))
    if not shapes:
        return None
    usual = max(shapes, key=lambda shape: shapes[shape] * (len(shape) + 10 * ("t" in shape)))
    kind = "t" if "t" in usual else "n"
    key = usual.index(kind)  # the column that marks a row as data

    def cell(cells: list[str]) -> str:
        return tidy(cells[key]) if key < len(cells) else ""

    def is_data(at: int) -> bool:
        if kind == "t":  # a damaged time beside numbers is still a row of data, and is reported as such
            return kinds[at][key : key + 1] == "t" or (cell(sample[at])[:1].isdigit() and "n" in kinds[at])
        return kinds[at][key : key + 1] == "n" or (
            cell(sample[at]) in MISSING and "x" not in kinds[at][:key] and not _texts(sample[at])
        )

    def is_note(cells: list[str]) -> bool:
        text, numbers = cell(cells), any(map(is_number, cells))
        if _SUMMARY.match(tidy(cells[0])):
            return True
        if kind == "n":
            return not numbers and (text not in MISSING or bool(_texts(cells)))
        damaged = numbers if not text[:1].isdigit() else numbers or not re.search(r"[^\W\d]{3}", text)
        return not read_stamp(text) and not (damaged and (not text or text[:1].isdigit()))

    names = {tidy(name) for name in wanted}
    for start in range(1, len(sample)):
        if not is_data(start) or is_data(start - 1):
            continue
        above = [at for at in range(start - 1, max(start - 4, -1), -1) if not is_data(at)]
        above = [
            at
            for at in above
            if len(sample[at]) >= len(usual) and len(_titles(sample[at])) >= max(len(usual.replace(" ", "")) - 1, 1)
        ]
        if above and (
            kind == "t"
            or len(kinds[start].rstrip()) == len(usual)
            or not kinds[start].count("n")
            or len(_titles(sample[above[0]])) == len(usual)
        ):
            header = max(
                above,
                key=lambda at: (
                    len(names & _titles(sample[at])),
                    not all(map(_UNIT.fullmatch, _titles(sample[at][1:]) or ["x"])),
                ),
            )
            start = next((at for at in range(header + 1, start) if "n" in kinds[at]), start)  # a damaged first row
            stop = len(rows)
            while stop > start + 1 and is_note(rows[stop - 1][1]):
                stop -= 1
            read = sum(
                len(c) + 1
                for cells, row in zip(sample[start:], kinds[start:], strict=True)
                for c, k in zip(cells, row, strict=True)
                if k in "nt"
            )
            return Layout(header, slice(start, stop), read)
    return None


def _titles(cells: list[str]) -> set[str]:
    return {tidy(cell) for cell in cells if re.search(r"[\w%€$]", cell)}


def _texts(cells: list[str]) -> list[str]:
    return [cell for cell in cells if tidy(cell) not in MISSING and not is_number(cell)]
