"""Finding the header and the body among a file's titles and notes."""

import math
import re
from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from hubplan import Fault, StudyError, listing
from hubplan_readers.sheet import Rows, Sheet, from_cells
from hubplan_readers.spelling import MISSING, PLAIN, TIME_WORDS, is_number, read_number, read_stamp, tidy
from hubplan_readers.units import read_unit

SAMPLE_ROWS = 200  # the header lies within this many rows
SUMMARY = re.compile(r"(totals?|sum|summe|gesamt|mean|average|合计|总计)\b")
_ROUNDING = 0.01  # how far a stated total may be from that of the rounded cells
_UNIT = re.compile(r"|[\[(].*[\])]|([kmg]?(wh?|va|varh?)|°c|degc|c|%|-|eur|usd|€|\$|m|m3|t|kg|utc)(/\w+)?")


class Layout(NamedTuple):
    header: int
    body: slice
    read: int  # characters in the sample that read as numbers or times


def from_rows(name: str, rows: Rows, separator: str, wanted: Collection[str]) -> Sheet:
    filled = [row for row in rows if any(map(str.strip, row[1]))]
    layout = find_layout(filled, wanted)
    if layout is None:
        raise StudyError(Fault("has no header with rows of numbers below it. Name the columns in one row.", file=name))
    header = [" ".join(title.split()) for title in filled[layout.header][1]]
    header[0] = header[0].lstrip("# ")
    below_header = filled[layout.header + 1 : layout.body.start]
    body, between = _without_repeated_headers(filled[layout.body], filled[layout.header][1])
    last_title, last = filled[layout.body.start - 1][0], body[-1][0]
    if len(header) == 1:  # an empty line is an empty cell here; skipping it would shift all that follows
        body = [row for row in rows if body[0][0] <= row[0] <= last]
    for line, cells in body:
        if len(cells) > len(header) and any(map(str.strip, cells[len(header) :])):
            message = f"has {len(cells)} cells, but the header has {len(header)}. Quote cells that hold a separator."
            raise StudyError(Fault(message, file=name, line=line))

    sheet = from_cells(name, header, body)
    sheet.above, sheet.separator = filled[: layout.header], separator
    sheet.units = {
        at: cell.strip("[]() ") for _, cells in below_header for at, cell in enumerate(cells) if is_unit(cell)
    }
    if len(filled) < len(rows):
        inside = (row for row in rows if last_title < row[0] < last and len(row[1]) > 1)
        sheet.empty = [line for line, cells in inside if not any(map(str.strip, cells))]
    if skipped := [*sheet.above, *below_header, *between, *filled[layout.body.stop :]]:
        sheet.skipped = [line for line, _ in skipped]
        sheet.notes.append(f"has titles or notes that were skipped, on lines {listing(sheet.skipped, 6)}.")
    label = "".join(body[-1][1][:1])
    if SUMMARY.match(tidy(label)) and sheet.head(0, len(body)).count(label) == 1:
        sheet.notes.append(f"ends with the row {label}, which was read as data: it does not sum up the others.")
    return sheet


def _without_repeated_headers(body: Rows, header: list[str]) -> tuple[Rows, Rows]:
    """Exports that are joined, or that have a block for each day, repeat the header, at times below a caption."""
    repeats = {at for at, (_, cells) in enumerate(body) if cells == header and len(header) > 1}
    if not repeats or len(repeats) * 2 > len(body):
        return body, []
    repeats |= {
        at - 1 for at in repeats if at > 1 and len(_titles(body[at - 1][1])) == 1 and body[at - 1][1][0][:1].isalpha()
    }
    return [row for at, row in enumerate(body) if at not in repeats], [body[at] for at in sorted(repeats)]


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    """`n` for a number, `t` for a time, a space for an empty cell and `x` for other text."""
    if PLAIN.fullmatch(cell) or is_number(cell):
        return "n"
    return "t" if read_stamp(cell) else " " if tidy(cell) in MISSING else "x"


def is_unit(cell: str) -> bool:
    return bool(cell.strip("[]()- ")) and bool(_UNIT.fullmatch(tidy(cell)) or read_unit(cell))


def find_layout(rows: Rows, wanted: Collection[str]) -> Layout | None:
    """Locate the table in rows that are not empty. A damaged row stays in it, so that it is reported later."""
    sample = [cells for _, cells in rows[:SAMPLE_ROWS]]
    shapes = ["".join(map(_kind, cells)) for cells in sample]
    counts = Counter(shape.rstrip() for shape in reversed(shapes) if "n" in shape or shape.startswith("t "))
    if not counts:
        return None
    usual = max(counts, key=lambda shape: counts[shape] * (len(shape) + (10 if "t" in shape else 0)))
    timed = "t" in usual
    key = usual.index("t" if timed else "n")  # the column that marks a row as data
    is_data = [shape[key : key + 1] == usual[key] or not (timed or shape.strip()) for shape in shapes]
    names = {tidy(name) for name in wanted}
    # The first row is a header even with numbers in it, if those are names that the study uses.
    numbers = {tidy(cell) for cell in sample[0] if _kind(cell) == "n"}
    is_first_named = not timed and numbers <= names and not names.isdisjoint(_titles(sample[0]))
    is_data[0] &= not is_first_named

    def could_head(at: int) -> bool:
        wide = len(sample[at]) >= len(usual) and len(_titles(sample[at])) >= max(len(usual.replace(" ", "")) - 1, 1)
        return wide and not is_data[at] and (not sample[at][key].strip()[:1].isdigit() or (at == 0 and is_first_named))

    def rank(at: int) -> tuple[int, bool, bool]:
        units_only = all(map(is_unit, _titles(sample[at][1:]) or ["x"])) and not TIME_WORDS.search(tidy(sample[at][0]))
        return len(names & _titles(sample[at])), not units_only, "n" not in shapes[at]

    for start in (at for at in range(1, len(sample)) if is_data[at] and not is_data[at - 1]):
        above = [at for at in range(start - 1, max(start - 4, -1), -1) if could_head(at)]
        # Without times, only its width or its names tell the table from a block of facts above it.
        is_named = any(names & _titles(sample[at]) and len(sample[at]) == len(sample[start]) for at in above[:1])
        if above and (timed or is_named or len(usual) in (len(shapes[at].rstrip()) for at in (start, above[0]))):
            header = max(above, key=rank)
            start = next((at for at in range(header + 1, start) if "n" in shapes[at]), start)
            stop = len(rows)
            while stop > start + 1 and _is_note(rows[stop - 1][1], key, timed):
                stop -= 1
            stop -= _count_summaries(rows[start:stop]) if not timed and key else 0
            read = sum(
                len(cell) + 1
                for cells, shape in zip(sample[start:], shapes[start:], strict=True)
                for cell, kind in zip(cells, shape, strict=True)
                if kind in "nt"
            )
            return Layout(header, slice(start, stop), read)
    return None


def _is_note(cells: list[str], key: int, timed: bool) -> bool:
    """Whether a row at the end is a note, or a total whose label stands where a time or a number belongs."""
    shape, text = "".join(map(_kind, cells)), tidy(cells[key]) if key < len(cells) else ""
    if SUMMARY.match(tidy(cells[0])) and shape[key : key + 1] != ("t" if timed else "n"):
        return True
    if not timed:
        return "n" not in shape and "x" in shape
    if text[:1].isdigit():  # a numbered footnote, unless it is a time that is sound or cut off
        return "n" not in shape and "t" not in shape and re.search(r"[^\W\d]{3}", text) is not None
    return shape[key : key + 1] != "t" and (bool(text) or "n" not in shape)


def _count_summaries(body: Rows) -> int:
    """How many of the last rows sum up the others, where a name leads each row. Their values must confirm it."""
    labels = [tidy(cells[0]) for _, cells in body]
    end = len(body)
    while end > 2 and SUMMARY.fullmatch(labels[end - 1].rstrip(":")) and labels.count(labels[end - 1]) == 1:
        end -= 1

    def sums_up(cell: str, column: int, mark: str) -> bool:
        total = sum(read_number(cells[column], mark) for _, cells in body[:end] if column < len(cells))
        return any(
            math.isclose(read_number(cell, mark), summary, rel_tol=_ROUNDING) for summary in (total, total / end)
        )

    stated = [(cell, at) for _, cells in body[end:] for at, cell in enumerate(cells) if _kind(cell) == "n"]
    confirmed = sum(sums_up(cell, at, ".") or sums_up(cell, at, ",") for cell, at in stated)
    return len(body) - end if 2 * confirmed >= len(stated) else 0


def _titles(cells: list[str]) -> set[str]:
    return {tidy(cell) for cell in cells if re.search(r"[\w%€$]", cell)}
