"""Reading chosen columns of a sheet as series, and showing how a file is read."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubplan.errors import Fault, StudyError, listing, refuse
from hubplan.files.labels import Labels, read_labels
from hubplan.files.numbers import read_numbers
from hubplan.files.sheet import Sheet, read_sheet
from hubplan.files.steps import HOUR, Table, at_step, even_steps
from hubplan.study.inputs import DataFile
from hubplan.study.structure import Walk

Group = tuple[str, ...]


def read_columns(sheet: Sheet, columns: Mapping[str, int], source: DataFile, faults: list[Fault]) -> pd.DataFrame:
    """Columns as numbers. A cell that is none gets a fault and a stand-in, so that the checks can go on."""
    read = {}
    for name, at in columns.items():
        values, wrong = read_numbers(sheet, at, source.decimal)
        if len(wrong):
            cell = str(sheet.columns[at][wrong[0]]).strip()[:40]
            message = (
                f"{name} is {cell}, which is no number (lines {listing(sheet.lines[wrong], 5)}). Correct the cells."
            )
            faults += sheet.fault(message, wrong[0]).faults
            finite = values[np.isfinite(values)]
            values = np.where(np.isinf(values), finite[0] if len(finite) else 0, values)
        read[name] = values
    return pd.DataFrame(read, range(len(sheet.lines)))


def read_groups(
    sheet: Sheet, frame: pd.DataFrame, labels: Labels | None, by: Sequence[int], source: DataFile
) -> dict[Group, Table]:
    """One table for each value of the columns `by`."""
    keys = [sheet.columns[at].astype(str).str.strip().str.removesuffix(".0") for at in by]
    for at, key in zip(by, keys, strict=True):
        if (empty := key.isna() | (key == "")).any():
            raise sheet.fault(f"{sheet.header[at]} is empty. Name the row's scenario or day.", int(empty.argmax()))
    tables = {}
    for group, rows in frame.groupby(keys, sort=False) if keys else [((), frame)]:
        table = even_steps(rows, labels, sheet, source)
        tables[group] = at_step(table, round(source.step_hours * HOUR) if source.step_hours else table.step, sheet)
    return tables


def inspect(file: str | os.PathLike[str], **keys: Any) -> dict[str, Any]:
    """How a file is read: its rows, its step, its first time and each column of numbers. `keys` are a data entry's."""
    walk = Walk()
    source = walk.settings({"file": file, **keys}, DataFile, ())
    refuse(walk.faults)
    sheet = read_sheet(Path(file), source)
    labels = read_labels(sheet, source)
    others = [at for at, title in enumerate(sheet.header) if title and not (labels and at in labels.columns)]
    by = _repeating_blocks(sheet, labels, others)
    numeric, faults = {}, list[Fault]()
    for at in (at for at in others if at not in by):
        values, _ = read_numbers(sheet, at, source.decimal)
        if np.isfinite(values).sum() > np.isinf(values).sum():
            numeric[sheet.header[at]] = sheet.find(sheet.header[at]) or at
        else:
            sheet.notes.append(f"has no numbers in the column {sheet.header[at]}.")
    try:
        tables = list(read_groups(sheet, read_columns(sheet, numeric, source, faults), labels, by, source).values())
    except StudyError as error:
        faults += error.faults
    refuse(faults)
    frame = pd.concat([table.frame for table in tables])
    return {
        "rows": len(frame),
        "step_hours": tables[0].step / HOUR,
        "first": tables[0].times[0].isoformat() if labels else None,
        "columns": {
            name: {figure: float(frame[name].agg(figure)) for figure in ("sum", "min", "max")} for name in numeric
        },
        "notes": [f"The file {note}" for note in dict.fromkeys(sheet.notes)],
    }


def _repeating_blocks(sheet: Sheet, labels: Labels | None, others: Sequence[int]) -> list[int]:
    """The column that tells scenarios apart, where whole blocks of times repeat."""
    if labels is None or labels.times.duplicated().mean() < 1 / 3:
        return []
    for at in others:
        pairs = pd.DataFrame({"block": sheet.columns[at], "time": labels.times})
        if pairs["block"].nunique() <= pairs["time"].value_counts().max() and not pairs.duplicated().any():
            sheet.notes.append(f"repeats its times for each {sheet.header[at]}.")
            return [at]
    return []
