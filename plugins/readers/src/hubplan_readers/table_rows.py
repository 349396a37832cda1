"""From a file's rows to a sheet: its titles, its units, and its data without the lines in between."""

import re
from itertools import compress, groupby, pairwise

from hubplan import Fault, StudyError, listing
from hubplan_readers.guide import Guide
from hubplan_readers.layout import SUMMARY, Layout, find_layout, is_unit, shape_of
from hubplan_readers.sheet import Rows, Sheet, from_cells
from hubplan_readers.spelling import TIME_WORDS, tidy
from hubplan_readers.stated_units import UNIT_TITLE, as_unit
from hubplan_readers.title_units import unit_text_in

_DIGIT = re.compile(r"\d")


def from_rows(name: str, rows: Rows, separator: str, guide: Guide) -> Sheet:
    if guide.skips_lines:
        rows = list(compress(rows, guide.keeps([line for line, _ in rows])))
    filled = [row for row in rows if any(map(str.strip, row[1]))]
    layout = find_layout(filled, guide)
    if layout is None:
        raise guide.no_table(name)
    body = filled[layout.body]
    if layout.header is None:
        above, below_header = filled[: layout.body.start], []
        titles = [f"column {at + 1}" for at in range(max(len(cells) for _, cells in body))]
    else:
        above, below_header = filled[: layout.header], filled[layout.header + 1 : layout.body.start]
        titles = filled[layout.header][1]
    header = [" ".join(title.split()) for title in titles]
    header[0] = header[0].lstrip("# ")
    body, between = _without_captions(name, body, titles, below_header, layout)
    last_title, last = filled[layout.body.start - 1][0] if layout.body.start else 0, body[-1][0]
    if len(header) == 1:  # an empty line is an empty cell here; skipping it would shift all that follows
        body = [row for row in rows if body[0][0] <= row[0] <= last]
    long = [row for row in body if len(row[1]) > len(header) and any(map(str.strip, row[1][len(header) :]))]
    if long and guide.header is None:
        _refuse_shifted_cells(name, long, header, separator, layout, guide)
    header += [""] * (max((len(cells) for _, cells in long), default=0) - len(header))

    sheet = from_cells(name, header, body)
    sheet.above, sheet.below, sheet.separator = above, [*between, *filled[layout.body.stop :]], separator
    _take_units(sheet, below_header)
    if separator == " ":  # outside the table, spaces part words and not cells
        sheet.above, sheet.below = (
            [(line, [" ".join(cells)]) for line, cells in part] for part in (above, sheet.below)
        )
    if len(filled) < len(rows):
        inside = (row for row in rows if last_title < row[0] < last and len(row[1]) > 1)
        sheet.empty = [line for line, cells in inside if not any(map(str.strip, cells))]
    sheet.skipped = sorted({line for line, _ in (*above, *below_header, *sheet.below)})
    if sheet.skipped:
        sheet.notes.append(f"has titles or notes that were skipped, on lines {listing(sheet.skipped, 6)}.")
    if long:
        lines = listing((line for line, _ in long), 5)
        sheet.notes.append(f"has cells beyond its last title, on lines {lines}.")
    label = "".join(body[-1][1][:1])
    if SUMMARY.match(tidy(label)) and sheet.head(0, len(body)).count(label) == 1:
        sheet.notes.append(f"ends with the row {label}, which was read as data: it does not sum up the others.")
    return sheet


def _take_units(sheet: Sheet, below_header: Rows) -> None:
    """From a row of units above the titles or below them, and from a second row of titles."""
    unit_rows = [row for row in sheet.above[-2:] if len(row[1]) == len(sheet.header) > 2 and _is_row_of_units(row[1])]
    for _, cells in (*unit_rows, *below_header):
        has_units = any(map(is_unit, cells))
        for at, cell in enumerate(cells):
            if has_units and cell.strip("[]()- "):
                sheet.units[at] = as_unit(cell)
            elif unit := as_unit(cell) if is_unit(cell) else unit_text_in(cell):
                sheet.units[at] = unit
    sheet.below += [row for row in below_header if not any(map(is_unit, row[1]))]


def _is_row_of_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells[1:] if cell.strip()]
    is_labelled = not cells[0].strip() or UNIT_TITLE.fullmatch(tidy(cells[0]))
    return bool(is_labelled) and len(filled) > 1 and 2 * sum(map(is_unit, filled)) >= len(filled)


def _without_captions(
    name: str, body: Rows, header: list[str], below_header: Rows, layout: Layout
) -> tuple[Rows, Rows]:
    """Exports that are joined, or that have a block for each day, repeat the header, with captions and totals."""
    repeats = {at for at, (_, cells) in enumerate(body) if cells == header and len(header) > 1}
    if len(repeats) * 2 > len(body):
        return body, []
    if (key := layout.time_column) is None:
        captions = {at - 1 for at in repeats if at > 1 and shape_of(body[at - 1][1]).strip() == "x"}
    else:
        known = [header, *(cells for _, cells in below_header)]
        captions = {at for run in _runs_without_times(body, key) for at in _captions(name, body, run, known, layout)}
    if not (others := repeats | captions) or len(others) == len(body):
        return body, []
    return [row for at, row in enumerate(body) if at not in others], [body[at] for at in sorted(others)]


def _runs_without_times(body: Rows, key: int) -> list[list[int]]:
    """The positions of neighbouring rows that have no time. Most rows show at a glance that they have one."""
    usual = len(body[0][1][key]) if key < len(body[0][1]) else 0
    doubtful = (
        at
        for at, (_, cells) in enumerate(body)
        if key >= len(cells)
        or not (cells[key].lstrip()[:1].isdigit() or (len(cells[key]) == usual and _DIGIT.search(cells[key])))
    )
    untimed = [at for at in doubtful if shape_of(body[at][1][key : key + 1]) != "t"]
    return [[at for _, at in run] for _, run in groupby(enumerate(untimed), key=lambda pair: pair[1] - pair[0])]


def _captions(name: str, body: Rows, run: list[int], known: list[list[str]], layout: Layout) -> list[int]:
    """Those rows of a run that are no data. Away from a header, one with numbers is data with a damaged time."""
    has_header = any(body[at][1] == known[0] for at in run)
    captions = []
    for at in run:
        line, cells = body[at]
        shape = shape_of(cells[: len(known[0])])
        titled = [kind for kind, usual in zip(shape, layout.usual, strict=False) if usual == "n"]
        has_titles = (
            bool(titled) and set(titled) == {"x"} and all(re.search(r"\w", cell) for cell in cells[: len(layout.usual)])
        )
        if has_titles and cells not in known and not (has_header and at < max(run) and not any(map(is_unit, cells))):
            message = f"starts a table with other titles or units. To read only the first, set skip_lines: [{line}-]."
            raise StudyError(Fault(message, file=name, line=line))
        has_values = any(kind == "n" and title.strip() for kind, title in zip(shape, known[0], strict=False))
        if has_header or not has_values or SUMMARY.match(tidy(cells[0])):
            captions.append(at)
    return captions


def _refuse_shifted_cells(
    name: str, long: Rows, header: list[str], separator: str, layout: Layout, guide: Guide
) -> None:
    """Cells beyond the titles are harmless, unless a separator within a cell has pushed the others along."""
    key = layout.time_column
    has_titled_times = key is not None and key < len(header) and TIME_WORDS.search(tidy(header[key]))
    for line, cells in long:
        shape = shape_of(cells)
        is_in_place = all(
            kind == usual or " " in (kind, usual)
            for kind, usual in zip(shape[: len(header)], layout.usual, strict=False)
        )
        may_be_split = separator in ", " and any(
            re.fullmatch(r"\s*-?[\d.]+", whole) and part.isdecimal() for whole, part in pairwise(cells)
        )
        if may_be_split or not is_in_place or ("n" in shape[len(header) :] and not has_titled_times):
            message = f"has {len(cells)} cells, but the header has {len(header)}. Quote cells that hold a separator."
            if guide.entry:
                message += " If the last cells are only columns without titles, set header to the line of the titles."
            raise StudyError(Fault(message, file=name, line=line))
