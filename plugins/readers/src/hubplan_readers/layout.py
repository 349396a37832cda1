"""Finding the header and the body among a file's titles and notes."""

import math
import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from hubplan_readers.guide import Guide
from hubplan_readers.numbers import is_amount
from hubplan_readers.sheet import Rows
from hubplan_readers.spelling import MISSING, PLAIN, TIME_WORDS, read_number, read_stamp, tidy
from hubplan_readers.title_units import looks_like_unit
from hubplan_readers.units import read_rare_unit

SAMPLE_ROWS = 200  # the header lies within this many rows
SUMMARY = re.compile(r"(totals?|sum|summe|gesamt|mean|average|合计|总计)\b")
_ROUNDING = 0.01  # how far a stated total may be from that of the rounded cells
_UNIT = re.compile(r"|[\[(].*[\])]|([kmg]?(wh?|va|varh?)|°c|degc|c|%|-|eur|usd|€|\$|m|m3|t|kg|utc)(/\w+)?")


class Layout(NamedTuple):
    header: int | None
    body: slice
    read: int  # characters in the sample that read as numbers or times
    usual: str  # the shape of a row of data

    @property
    def time_column(self) -> int | None:
        return self.usual.index("t") if "t" in self.usual else None


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    if PLAIN.fullmatch(cell) or is_amount(cell):
        return "n"
    return "t" if read_stamp(cell) else " " if tidy(cell) in MISSING else "x"


def shape_of(cells: list[str]) -> str:
    """For each cell, `n` for a number, `t` for a time, a space for an empty one and `x` for other text."""
    return "".join(map(_kind, cells))


def is_unit(cell: str) -> bool:
    if not cell.strip("[]()- "):
        return False
    # Single letters and currencies are titles as well.
    return bool(_UNIT.fullmatch(tidy(cell))) or (looks_like_unit(cell) and ("/" in cell or not read_rare_unit(cell)))


def find_layout(rows: Rows, guide: Guide) -> Layout | None:
    """Locate the table in rows that are not empty. A damaged row stays in it, so that it is reported later."""
    first = next((at for at, (line, _) in enumerate(rows) if line >= (guide.header or 0)), len(rows))
    sample = _Sample([cells for _, cells in rows[first : first + SAMPLE_ROWS]], guide)
    if not sample.usual or (guide.header and rows[first][0] != guide.header) or not (found := sample.top(guide.header)):
        return None
    header, start = found
    read = sum(
        len(cell) + 1
        for cells, shape in zip(sample.rows[start:], sample.shapes[start:], strict=True)
        for cell, kind in zip(cells, shape, strict=True)
        if kind in "nt"
    )
    start, stop = first + start, len(rows)
    width = 1 + max((at for at, title in enumerate(sample.rows[header or 0]) if title.strip()), default=0)
    while stop > start + 1:
        cells = rows[stop - 1][1]
        is_beside_the_table = header is not None and not any(map(str.strip, cells[: max(width, sample.key + 1)]))
        if not (is_beside_the_table or _is_note(cells, sample.key, sample.timed)):
            break
        stop -= 1
    stop -= _count_summaries(rows[start:stop]) if not sample.timed and sample.key else 0
    return Layout(None if header is None else first + header, slice(start, stop), read, sample.usual)


class _Sample:
    """The first rows of a file."""

    def __init__(self, rows: list[list[str]], guide: Guide) -> None:
        self.rows, self.shapes = rows, list(map(shape_of, rows))
        self.names = {tidy(name) for name in guide.wanted}
        below = self.shapes[1:] if guide.header else self.shapes
        counts = Counter(shape.rstrip() for shape in reversed(below) if "n" in shape or shape.startswith("t "))
        self.usual = max(
            counts,
            key=lambda shape: counts[shape] * (len(shape.replace(" ", "")) + (10 if "t" in shape else 0)),
            default="",
        )
        self.timed = "t" in self.usual
        self.key = max(self.usual.find("t" if self.timed else "n"), 0)  # the column that marks a row as data
        mark = self.usual[self.key : self.key + 1]
        self.is_data = [
            shape[self.key : self.key + 1] == mark or not (self.timed or shape.strip()) for shape in self.shapes
        ]
        # The first row is a header even with numbers in it, if those are names that the study uses.
        first = rows[0] if rows else []
        numbers = {tidy(cell) for cell in first if _kind(cell) == "n"}
        self.is_first_named = not self.timed and numbers <= self.names and not self.names.isdisjoint(_titles(first))
        if self.is_first_named and guide.header != 0:
            self.is_data[0] = False

    def top(self, header_line: int | None) -> tuple[int | None, int] | None:
        """The positions of the header and of the first row of data."""
        if header_line == 0:
            rows = (at for at, shape in enumerate(self.shapes) if self.is_data[at] and len(shape) >= len(self.usual))
            return None, next(rows)
        if header_line:
            return 0, next(at for at in range(1, len(self.rows)) if self.is_data[at] or "n" in self.shapes[at])
        for start in (at for at in range(1, len(self.rows)) if self.is_data[at] and not self.is_data[at - 1]):
            above = self._possible_headers(start)
            # Without times, only its width or its names tell the table from a block of facts above it.
            is_named = any(self._names_in(at) and len(self.rows[at]) == len(self.rows[start]) for at in above[:1])
            widths = [len(self.shapes[at].rstrip()) for at in (start, *above[:1])]
            if above and (self.timed or is_named or len(self.usual) in widths):
                header = max(above, key=self._rank)
                return header, next((at for at in range(header + 1, start) if "n" in self.shapes[at]), start)
        return None

    def _possible_headers(self, start: int) -> list[int]:
        """The nearest first. One with many untitled columns needs a name that is wanted, or a title for its times."""
        near = [at for at in range(start - 1, max(start - 4, -1), -1) if self._has_words(at)]
        fewest = max(len(self.usual.replace(" ", "")) - 1, 1)
        wide = [at for at in near if len(self.rows[at]) >= len(self.usual)]
        titled = [at for at in wide if sum(bool(_titles([cell])) for cell in self.rows[at]) >= fewest]
        if named := [at for at in near if at in titled or (self._names_in(at) and (at in wide or not titled))]:
            return named
        worded = (
            at for at in near if set(self.shapes[at].replace(" ", "")) == {"x"} and len(_titles(self.rows[at])) > 1
        )
        return [at for at in worded if self.timed and TIME_WORDS.search(tidy(self.rows[at][self.key]))]

    def _has_words(self, at: int) -> bool:
        if self.is_data[at] or len(self.rows[at]) <= self.key:
            return False
        return not self.rows[at][self.key].strip()[:1].isdigit() or (at == 0 and self.is_first_named)

    def _names_in(self, at: int) -> int:
        return len(self.names & _titles(self.rows[at]))

    def _rank(self, at: int) -> tuple[int, bool, bool]:
        cells = self.rows[at]
        units_only = all(map(is_unit, _titles(cells[1:]) or ["x"])) and not TIME_WORDS.search(tidy(cells[0]))
        return self._names_in(at), not units_only, "n" not in self.shapes[at]


def _is_note(cells: list[str], key: int, timed: bool) -> bool:
    """Whether a row at the end is a note, or a total whose label stands where a time or a number belongs."""
    shape, text = shape_of(cells), tidy(cells[key]) if key < len(cells) else ""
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
