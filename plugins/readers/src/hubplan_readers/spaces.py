"""Columns that only spaces separate. Nothing marks an empty cell there, so each cell's column has to be confirmed."""

import re

from hubplan import Fault, StudyError
from hubplan_readers.guide import Guide
from hubplan_readers.layout import find_layout
from hubplan_readers.sheet import Rows

Span = tuple[int, int]

_CLOCK = r"\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?"
_BRACKETS = r"(?: [(\[][^\d)\]][^)\]]*[)\]])?"  # a title's unit
_WITH_CLOCK = re.compile(rf"\S+(?:\s+{_CLOCK})*{_BRACKETS}")  # a time of day stays with its date
_WORDS = re.compile(rf"{_CLOCK}|\S+{_BRACKETS}")
_PADDED = re.compile(r"\S+(?: \S+)*")  # titles of several words, two spaces apart


def split(text: str) -> Rows:
    return [(at + 1, _WITH_CLOCK.findall(line)) for at, line in enumerate(text.split("\n"))]


def in_columns(name: str, text: str, guide: Guide) -> Rows:
    """The rows, with each cell of the table below its own title."""
    rows, lines = split(text), ["", *text.expandtabs().split("\n")]
    filled = [row for row in rows if row[1]]
    layout = find_layout(filled, guide)
    if layout is None or layout.header is None:
        return rows
    header_line, body = filled[layout.header][0], [line for line, _ in filled[layout.body]]
    header = re.sub(r"^#", " ", lines[header_line])
    fullest = max((lines[line] for line in body), key=lambda line: len(line.split()))
    for of_titles, of_cells in ((_WORDS, _WITH_CLOCK), (_PADDED, _WITH_CLOCK), (_WORDS, _WORDS), (_PADDED, _WORDS)):
        titles = list(of_titles.finditer(header))
        if len(titles) == len(of_cells.findall(fullest)):
            break
    else:
        if len(_WORDS.findall(header)) < len(_WITH_CLOCK.findall(fullest)):
            return rows  # a row is too long, which is reported as in any file
        message = "has more titles than its rows have cells. Set header: 0, and name the columns under columns."
        raise StudyError(Fault(message, file=name, line=header_line))

    rows[header_line - 1] = (header_line, [title[0] for title in titles])
    spans = [title.span() for title in titles]
    is_aligned = "  " in header + fullest and _columns_of(fullest, of_cells, spans) == list(range(len(spans)))
    for line in range(header_line + 1, body[-1] + 1):
        cells = of_cells.findall(lines[line])
        if 0 < len(cells) < len(titles):
            columns = _columns_of(lines[line], of_cells, spans) if is_aligned else None
            if layout.time_column is not None and line > body[0] and not re.search(r"\d", lines[line]):
                continue  # a caption
            if columns is None and line >= body[0]:
                message = f"has {len(cells)} cells for {len(titles)} titles. Write NaN for the one that is empty."
                message += f" Or set skip_lines: [{line}], and fill." if guide.entry else ""
                raise StudyError(Fault(message, file=name, line=line))
            # A row of units has none for the times, which come first.
            placed = dict(zip(columns or range(len(titles) - len(cells), len(titles)), cells, strict=True))
            cells = [placed.get(at, "") for at in range(len(titles))]
        rows[line - 1] = (line, cells)
    return rows


def _columns_of(line: str, of_cells: re.Pattern[str], titles: list[Span]) -> list[int] | None:
    """The title that each cell stands below, if each stands below one of its own."""
    columns = []
    for cell in of_cells.finditer(line):
        above = [at for at, (start, end) in enumerate(titles) if start < cell.end() and cell.start() < end]
        if len(above) != 1 or above[0] in columns:
            return None
        columns += above
    return columns
