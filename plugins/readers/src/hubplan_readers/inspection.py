"""Showing how a file is read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubplan import DataFile, Fault, StudyError, refuse
from hubplan_readers.columns import read_columns, read_groups
from hubplan_readers.formats import read_sheet
from hubplan_readers.labels import Labels, read_labels
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.steps import HOUR


def inspect(file: Path, source: DataFile) -> dict[str, Any]:
    sheet = read_sheet(file, source)
    labels = read_labels(sheet, source)
    others = [at for at, title in enumerate(sheet.header) if title and not (labels and at in labels.columns)]
    by = _repeating_blocks(sheet, labels, others)
    numeric, faults = {}, list[Fault]()
    for at in (at for at in others if at not in by):
        values = read_numbers(sheet, at, source.decimal)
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
        pairs = pd.DataFrame({"block": sheet.cells(at), "time": labels.times})
        if pairs["block"].nunique() <= pairs["time"].value_counts().max() and not pairs.duplicated().any():
            sheet.notes.append(f"repeats its times for each {sheet.header[at]}.")
            return [at]
    return []
