"""A data file as named columns of cells, each row with its line."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from attrs import Factory, define, evolve, field

from hubplan import Fault, StudyError, suggest
from hubplan_readers.spelling import THREE_DECIMALS, as_name, shown_mark, tidy

Rows = list[tuple[int, list[str]]]  # each row's line and cells


_SAMPLE_CELLS = 2000  # of a column, which show how it is spelt


@define
class Sheet:
    """A column holds text, or what a binary format stored. That of a large file stays with polars until it is read."""

    name: str
    header: list[str]
    _columns: list[Any]
    lines: np.ndarray
    above: Rows = Factory(list)  # the titles above the header
    below: Rows = Factory(list)  # the other lines that are no data
    former: dict[int, str] = Factory(dict)  # the file's own title, of a column that the study names by its position
    units: dict[int, str] = Factory(dict)  # what the file states beside its titles, by column
    zone: str | None = None  # the clock that its format prescribes
    keyed_by: int | None = None  # the column that names each row's series, where its format has one
    valued_by: tuple[int, ...] = ()  # the columns of values, likewise
    day_zero: str = "1899-12-30"  # from which a spreadsheet counts its days
    has_keys: bool = True  # a data entry says how it is read, so that a message may advise keys
    separator: str = ","
    skipped: list[int] = Factory(list)  # lines outside the table
    empty: list[int] = Factory(list)  # lines within it whose cells are all empty
    notes: list[str] = Factory(list)
    _coded: dict[int, tuple[np.ndarray, np.ndarray]] = field(factory=dict, init=False)

    def fault(self, message: str, row: int | None = None) -> StudyError:
        return StudyError(Fault(message, file=self.name, line=None if row is None else int(self.lines[row])))

    def find(self, name: str) -> int | None:
        """The position of a column. Letter case and stray spaces count only where they tell two apart."""
        alike = self._positions.get(tidy(name), [])
        found = [at for at in alike if self.header[at] == name] or alike
        if any(not self.cells(at).equals(self.cells(found[0])) for at in found[1:]):
            choices = " or ".join(f'{{"{name}": {at + 1}}}' for at in found[:4])
            remedy = (
                f"Choose one by its position: set columns to {choices}." if self.has_keys else "Rename all but one."
            )
            raise self.fault(f"has {len(found)} columns named {name}. {remedy}")
        return found[0] if found else None

    def named(self, name: str, key: str) -> int:
        """The position of a column that a key of the data entry names."""
        if (at := self.find(name)) is None:
            raise self.fault(f"has no column {name}, which {key} names. {suggest(name, filter(None, self.header))}")
        return at

    def title(self, at: int) -> str:
        """What the file calls a column, or else the study."""
        return self.former.get(at) or self.header[at]

    def with_names(self, positions: Mapping[str, int]) -> "Sheet":
        """`positions` count from 1. Another column with one of these names gives it up."""
        header, former = list(self.header), {}
        for name, position in positions.items():
            if position > len(header):
                raise self.fault(f"has {len(header)} columns, but columns puts {name} at {position}. Correct that.")
            for at in self._positions.get(tidy(name), []):
                header[at], former[at] = f"{self.header[at]}, column {at + 1}", self.header[at]
        for name, position in positions.items():
            header[position - 1], former[position - 1] = name, self.header[position - 1]
        return evolve(self, header=header, former=former)

    def with_rows(self, keep: np.ndarray) -> "Sheet":
        if not keep.any():
            raise self.fault("has no rows left. Check skip_lines.")
        columns = [self.cells(at)[keep].reset_index(drop=True) for at in range(len(self.header))]
        return evolve(self, columns=columns, lines=self.lines[keep])

    @cached_property
    def facts(self) -> list[tuple[str, str]]:
        """Labels with their values, from the lines around the table. A value stands beside its label, or below it."""
        rows = [cells for _, cells in (*self.above, *self.below)]
        beside = [pair for cells in rows for pair in pairwise(filter(str.strip, cells))]
        within = [said.groups() for cells in rows for cell in cells if (said := re.match("(.*?)[:=：](.*)", cell))]
        beneath = [
            pair for (_, labels), (_, texts) in pairwise(self.above) for pair in zip(labels, texts, strict=False)
        ]
        return [(label.strip("# :"), text.strip()) for label, text in (*beside, *within, *beneath)]

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions = defaultdict(list)
        for at, title in enumerate(self.header):
            positions[tidy(title)].append(at)
        return positions

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that its columns of text show beyond doubt."""
        columns = (at for at in range(len(self.header)) if self.kind(at) == "O")
        return {mark for at in columns if (mark := shown_mark(self.head(at, _SAMPLE_CELLS)))}

    def kind(self, at: int) -> str:
        """NumPy's letter for what a column holds. That for text is O."""
        return getattr(self._columns[at].dtype, "kind", "O")

    def cells(self, at: int) -> "pd.Series[Any]":
        if not isinstance(self._columns[at], pd.Series):
            self._columns[at] = pd.Series(self._columns[at].to_numpy(), dtype=object)
        column: pd.Series[Any] = self._columns[at]
        return column

    def head(self, at: int, count: int) -> list[str]:
        column = self._columns[at]
        return list(map(str, column.to_numpy()[:count] if isinstance(column, pd.Series) else column[:count].to_list()))

    def shown(self, at: int, row: int) -> str:
        """A cell, for a message."""
        cell = self.cells(at)[row]
        return "empty" if pd.isna(cell) else as_name(str(cell).strip())[:40] or "empty"

    def coded(self, at: int) -> tuple[np.ndarray, np.ndarray]:
        """A column's different cells, in order, and for each row the position of its own among them."""
        if at not in self._coded:
            codes, distinct = pd.factorize(self.cells(at).to_numpy(), use_na_sentinel=False)
            self._coded[at] = distinct, codes
        return self._coded[at]

    def keys(self, at: int) -> np.ndarray:
        """A column's cells as names."""
        distinct, codes = self.coded(at)
        cells = pd.Series(distinct)  # which shows a stored time as pandas does
        names = ["" if pd.isna(cell) else as_name(str(cell).strip()).removesuffix(".0") for cell in cells]
        return np.array(names, object)[codes]

    def marked(self, at: int) -> list[str]:
        """The different cells that hold a point or a comma. In a large file, one stands for all that are like 1.234."""
        column = self._columns[at]
        if isinstance(column, pd.Series):
            return [cell for cell in column.unique() if "." in cell or "," in cell]
        column = column.filter(column.str.contains("[.,]"))
        tells_nothing = column.str.contains(f"^{THREE_DECIMALS.pattern}$")
        return [*column.filter(tells_nothing)[:1], *column.filter(~tells_nothing).unique(maintain_order=True)]

    def floats(self, at: int) -> np.ndarray | None:
        """A column's values at full speed, where each cell is empty or as Python would write it."""
        column = self._columns[at]
        if not isinstance(column, pd.Series):
            values = column.cast(float, strict=False)
            return values.to_numpy() if values.null_count() == (column == "").sum() else None
        if self.kind(at) != "O":
            return column.to_numpy(float, na_value=np.nan) if self.kind(at) in "fiub" else None
        with suppress(ValueError):
            cells = column.to_numpy()
            return np.where(cells == "", "nan", cells).astype(float)
        return None


def from_frame(name: str, frame: pd.DataFrame) -> Sheet:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame
        frame = frame.reset_index(allow_duplicates=True)
    columns = [frame.iloc[:, at].reset_index(drop=True) for at in range(frame.shape[1])]
    columns = [c if c.dtype.kind in "fiubM" else c.astype(object).fillna("").map(str).astype(object) for c in columns]
    if frame.empty:
        raise StudyError(Fault("has no rows. Add data.", file=name))
    return Sheet(name, [str(title).strip() for title in frame.columns], columns, np.arange(len(frame)) + 1)


def from_cells(name: str, header: list[str], body: Rows, positions: Sequence[int] = ()) -> Sheet:
    """`positions` picks the header's columns from longer rows."""
    transposed = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    empty = ("",) * len(body)
    columns = [
        pd.Series(transposed[at] if at < len(transposed) else empty, dtype=object)
        for at in positions or range(len(header))
    ]
    return Sheet(name, header, columns, np.array([line for line, _ in body]))
