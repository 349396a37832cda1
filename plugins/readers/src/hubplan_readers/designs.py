"""A table of designs, one a row."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import Fault, Space, Study, listing, refuse, suggest
from hubplan_readers.formats import read_sheet
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import NO_KEY_FOR_MARK, REMARKS, tidy

_RESULT_GROUPS = ("full.", "extra.", "business.")
_ADDED = "added."


def read_designs(file: Path | pd.DataFrame, study: Study, ignored: Collection[str]) -> np.ndarray:
    """A column is `name`, or `name@stage`. A `solutions.csv` is such a table."""
    space = Space(study)
    labels = {f"{label}@{stage.name}": label for label in (*space.decided, *space.fixed) for stage in study.timeline}
    wanted = [name for name, label in labels.items() if label in space.decided]
    sheet = _open(file, [*labels, *labels.values(), *study.all_metrics()])
    found = {name: sheet.find(name) if sheet.find(name) is not None else sheet.find(labels[name]) for name in labels}
    positions = {name: at for name, at in found.items() if at is not None}
    cells = {name: read_numbers(sheet, at, None, NO_KEY_FOR_MARK) for name, at in positions.items()}

    faults = list(_table_faults(sheet, positions.values(), [*ignored, *study.all_metrics()], space))
    if lacking := [name.removesuffix("@") for name in wanted if name not in cells]:
        faults.append(
            Fault(f"lacks the capacities {listing(lacking)}. Add a column for each.", file=sheet.name, line=1)
        )
    for name, values in cells.items():
        faults += _objections(sheet, positions[name], ~np.isfinite(values), "must be a number. Correct the cell.")
        if (size := space.fixed.get(labels[name])) is not None:
            reason = f"the study fixes it at {size:g}. To vary it, make its capacity a mapping."
            faults += _objections(sheet, positions[name], np.abs(values - size) > 1e-9 * size, reason)
    refuse(faults)

    designs = pd.DataFrame(cells, sheet.lines)[wanted].to_numpy(float)
    for name, is_off, nearest in zip(wanted, space.distance(designs).T > 0, space.nearest(designs).T, strict=True):
        reason = f"its capacity does not allow that. The nearest allowed total is {nearest[is_off.argmax()]:g}."
        faults += _objections(sheet, positions[name], is_off, reason)
    refuse(faults)
    return designs


def read_additions(file: Path | pd.DataFrame, study: Study, designs: np.ndarray) -> np.ndarray | None:
    """A column `added.name`, or `added.name@stage`, says which lots make up the totals."""
    space = Space(study)
    if not space.register.closable.any():
        return None
    sheet = _open(file, [*space.names, *space.decided])
    titles = {entry: _ADDED + name for entry, name in enumerate(space.names) if _ADDED + name not in space.names}
    positions = {entry: at for entry, title in titles.items() if (at := sheet.find(title)) is not None}
    if not positions:
        return None
    given = np.full(designs.shape, np.nan)
    for entry, at in positions.items():
        given[:, entry] = read_numbers(sheet, at, None, NO_KEY_FOR_MARK)
    possible = np.array([space.lots(*row).added.ravel() for row in zip(designs, given, strict=True)])
    is_off = np.abs(possible - given) > 1e-5 * np.maximum(np.abs(designs).max(axis=1, keepdims=True), 1)
    reason = "no lots with that give these totals. Correct it, or empty the cell to take the cheapest lots."
    refuse(fault for entry, at in positions.items() for fault in _objections(sheet, at, is_off[:, entry], reason))
    return np.where(np.isnan(given), np.nan, possible)


def _open(file: Path | pd.DataFrame, titles: list[str]) -> Sheet:
    table = file.reset_index(drop=True) if isinstance(file, pd.DataFrame) else file
    sheet = read_sheet(table, None, [*titles, *(f"'{title}" for title in titles)], "designs")
    # An apostrophe keeps a name from being a formula. A name that starts with one has two, but not in older files.
    known = set(map(tidy, titles))
    bare = [title.removeprefix("'") for title in sheet.header]
    as_written = [title if tidy(title) in known else plain for title, plain in zip(sheet.header, bare, strict=True)]
    return evolve(sheet, header=max(as_written, bare, key=lambda header: len(known.intersection(map(tidy, header)))))


def _table_faults(sheet: Sheet, used: Collection[int], ignored: list[str], space: Space) -> Iterator[Fault]:
    for line in sheet.skipped:
        if line > sheet.lines[0]:
            yield Fault("holds no design. Correct or remove the line.", file=sheet.name, line=line)
    known = {"", "name", *REMARKS, *map(tidy, [*ignored, *(_ADDED + name for name in space.names)])}
    for at, title in enumerate(sheet.header):
        if at not in used and tidy(title) not in known and not title.startswith(_RESULT_GROUPS):
            remedy = suggest(title, [*space.decided, *space.names])
            yield Fault(f"has the column {title}, which is no capacity. {remedy}", file=sheet.name, line=1)


def _objections(sheet: Sheet, at: int, is_wrong: np.ndarray, reason: str) -> Iterator[Fault]:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        cell = "nan, or empty" if sheet.shown(at, row) == "empty" else sheet.shown(at, row)
        found = f"{sheet.header[at]} is {cell} (lines {listing(sheet.lines[is_wrong], 5)})"
        yield from sheet.fault(f"{found}, but {reason}", row).faults
