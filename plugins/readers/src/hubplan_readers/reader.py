import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from hubplan import DataFile, Fault, Reading, StudyError, decode_text, hookimpl, read_bytes
from hubplan_readers import inspection
from hubplan_readers.columns import read_columns, read_groups
from hubplan_readers.formats import read_sheet
from hubplan_readers.labels import read_labels
from hubplan_readers.sheet import Sheet, from_frame
from hubplan_readers.spelling import tidy

_CELL_TABLE_BYTES = 2 * 2**20


@frozen
class Tables:
    """Delimited text, workbooks, Parquet, netCDF, EPW and DataFrames. It tells the format by the content."""

    @hookimpl
    def read(
        self, file: Path | pd.DataFrame, entry: DataFile, columns: Sequence[str], by: Sequence[str], name: str
    ) -> Reading:
        sheet = from_frame(name, file) if isinstance(file, pd.DataFrame) else read_sheet(file, entry, [*columns, *by])
        wanted, grouping = _positions(sheet, columns), _positions(sheet, by)
        faults: list[Fault] = []
        numbers, tables, timed = (
            pd.DataFrame(columns=list(wanted), index=range(len(sheet.lines)), dtype=float),
            {},
            True,
        )
        try:
            numbers = read_columns(sheet, wanted, entry, faults)
            labels = read_labels(sheet, entry)
            timed = labels is not None
            if labels and grouping.get("year") in labels.columns:
                del grouping["year"]  # it is part of the date
            tables = read_groups(sheet, numbers, labels, list(grouping.values()), entry)
        except StudyError as error:
            faults += error.faults
        return Reading(
            file=sheet.name,
            titles=sheet.header,
            tables=tables,
            by=tuple(grouping),
            numbers=numbers.set_axis(sheet.lines),
            timed=timed,
            notes=sheet.notes,
            faults=faults,
        )

    @hookimpl
    def inspect(self, file: Path, entry: DataFile) -> dict[str, Any]:
        return inspection.inspect(file, entry)

    @hookimpl
    def read_numbers(self, file: Path | pd.DataFrame, columns: Mapping[str, Sequence[str]]) -> Reading:
        """Its `titles` are those that none of the columns goes by."""
        entry = DataFile(file="")
        if isinstance(file, pd.DataFrame):
            sheet = from_frame("designs", file.reset_index(drop=True))
        else:
            sheet = read_sheet(file, entry, [title for titles in columns.values() for title in titles])
        sheet = evolve(
            sheet, header=[title.removeprefix("'") for title in sheet.header]
        )  # which keeps a name from being a formula
        found = {name: list(_positions(sheet, titles).values()) for name, titles in columns.items()}
        positions = {name: own[0] for name, own in found.items() if own}
        below = [line for line in sheet.skipped if line > sheet.lines[0]]
        faults = [Fault("holds no design. Correct or remove the line.", file=sheet.name, line=line) for line in below]
        numbers = read_columns(sheet, positions, entry, faults).set_axis(sheet.lines)
        others = [title for at, title in enumerate(sheet.header) if tidy(title) and at not in positions.values()]
        return Reading(file=sheet.name, titles=others, numbers=numbers, timed=False, faults=faults)

    @hookimpl
    def read_cells(self, file: Path) -> Iterator[tuple[int, dict[str, str] | None]]:
        text, _ = decode_text(read_bytes(file, _CELL_TABLE_BYTES), str(file))
        separator = max(",;\t", key=text.partition("\n")[0].count)
        rows = csv.DictReader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        header = rows.fieldnames = [title.strip() for title in rows.fieldnames or ()]
        if "name" not in header or any(title and header.count(title) > 1 for title in header):
            raise StudyError(Fault("needs the column name, and each column once.", file=str(file), line=1))
        for row in rows:
            cells = {title: cell.strip() for title, cell in row.items() if title and cell and cell.strip()}
            if cells:
                yield rows.line_num, None if any(row.get(None, ())) else cells


def _positions(sheet: Sheet, names: Sequence[str]) -> dict[str, int]:
    return {name: position for name in names if (position := sheet.find(name)) is not None}
