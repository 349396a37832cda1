"""Finding the separator, the header and the body among a file's titles and notes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from hubplan_readers.spelling import MISSING, is_number, read_stamp, tidy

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

    def score(separator: str) -> float:
        layout = find_layout([row for row in _split(head, separator) if any(row[1])], wanted)
        return layout.read / (1 + (separator == " ")) if layout else -1  # spaces also follow other separators

    # The last, which no text holds, leaves a single column.
    separator = max([*(mark for mark in "\t;|, " if mark in head), "\x1f"], key=score)
    return separator, _split(text, separator)


def _split(text: str, separator: str) -> Rows:
    lines = io.StringIO(text, newline=None)
    if separator == " ":  # a time of day stays with its date
        return [(at + 1, re.split(r"\s+(?!\s|\d\d?:\d\d)", line.strip())) for at, line in enumerate(lines)]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader]


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    """`n` for a number, `t` for a time, a space for an empty cell and `x` for other text."""
    return "n" if is_number(cell) else "t" if read_stamp(cell) else " " if tidy(cell) in MISSING else "x"


def find_layout(rows: Rows, wanted: Collection[str]) -> Layout | None:
    """Locate the table in rows that are not empty. A damaged row stays in it, so that it is reported later."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    shapes = ["".join(map(_kind, cells)) for cells in sample]
    counts = Counter(shape.rstrip() for shape in reversed(shapes) if "n" in shape or shape.startswith("t "))
    if not counts:
        return None
    usual = max(counts, key=lambda shape: counts[shape] * (len(shape) + 10 * ("t" in shape)))
    timed = "t" in usual
    key = usual.index("t" if timed else "n")  # the column that marks a row as data
    is_data = [shape[key : key + 1] == usual[key] or not (timed or shape.strip()) for shape in shapes]
    names = {tidy(name) for name in wanted}

    def could_head(at: int) -> bool:
        wide = len(sample[at]) >= len(usual) and len(_titles(sample[at])) >= max(len(usual.replace(" ", "")) - 1, 1)
        return wide and not is_data[at] and not sample[at][key].strip()[:1].isdigit()

    def rank(at: int) -> tuple[int, bool, bool]:
        units_only = all(map(_UNIT.fullmatch, _titles(sample[at][1:]) or ["x"]))
        return len(names & _titles(sample[at])), not units_only, "n" not in shapes[at]

    for start in (at for at in range(1, len(sample)) if is_data[at] and not is_data[at - 1]):
        above = [at for at in range(start - 1, max(start - 4, -1), -1) if could_head(at)]
        # Without times, only its width tells the table from a block of facts above it.
        if above and (timed or len(usual) in (len(shapes[start].rstrip()), len(shapes[above[0]].rstrip()))):
            header = max(above, key=rank)
            start = next((at for at in range(header + 1, start) if "n" in shapes[at]), start)
            stop = len(rows)
            while stop > start + 1 and _is_note(rows[stop - 1][1], key, timed):
                stop -= 1
            read = sum(len(cell) + 1 for cells in sample[start:] for cell in cells if _kind(cell) in "nt")
            return Layout(header, slice(start, stop), read)
    return None


def _is_note(cells: list[str], key: int, timed: bool) -> bool:
    """Whether a row at the end is a note or a total."""
    shape, text = "".join(map(_kind, cells)), tidy(cells[key]) if key < len(cells) else ""
    if _SUMMARY.match(tidy(cells[0])):
        return True
    if not timed:
        return "n" not in shape and "x" in shape
    if text[:1].isdigit():  # a numbered footnote, unless it is a time that is sound or cut off
        return "n" not in shape and "t" not in shape and re.search(r"[^\W\d]{3}", text) is not None
    return shape[key : key + 1] != "t" and (bool(text) or "n" not in shape)


def _titles(cells: list[str]) -> set[str]:
    return {tidy(cell) for cell in cells if re.search(r"[\w%€$]", cell)}
