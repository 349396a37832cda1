"""Chosen columns of a sheet, as numbers and as series on even steps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hubplan import DataFile, Fault, Table, listing
from hubplan_readers.labels import Labels
from hubplan_readers.numbers import read_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.steps import HOUR, even_steps

Group = tuple[str, ...]


def read_columns(sheet: Sheet, columns: Mapping[str, int], source: DataFile, faults: list[Fault]) -> pd.DataFrame:
    """Columns as numbers. A cell that is none gets a fault and a stand-in, so that the checks can go on."""
    read = {}
    for name, at in columns.items():
        values = read_numbers(sheet, at, source.decimal)
        wrong = np.flatnonzero(np.isinf(values))
        if len(wrong):
            cell = str(sheet.cells(at)[wrong[0]]).strip()[:40]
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
    keys = [pd.Series(sheet.keys(at), dtype=object) for at in by]
    for at, key in zip(by, keys, strict=True):
        if (empty := key.isna() | (key == "")).any():
            raise sheet.fault(f"{sheet.header[at]} is empty. Name the row's scenario or day.", int(empty.argmax()))
    tables = {}
    for group, rows in frame.groupby(keys, sort=False) if keys else [((), frame)]:
        table = even_steps(rows, labels, sheet, source)
        tables[group] = table.at_step(round(source.step_hours * HOUR) if source.step_hours else table.step)
    return tables
