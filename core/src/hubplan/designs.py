"""Reading a table of designs."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from hubplan.errors import Fault, listing, refuse, suggest
from hubplan.files.reader import read_columns
from hubplan.files.sheet import from_frame, read_sheet
from hubplan.files.spelling import tidy
from hubplan.model.space import Space
from hubplan.results.result import OWN_COLUMNS
from hubplan.study.inputs import DataFile
from hubplan.study.study import Study


def read_designs(table: pd.DataFrame | str | os.PathLike[str], study: Study) -> np.ndarray:
    """One design a row. A column is `name`, or `name@stage`. A `solutions.csv` is such a table."""
    space, source = Space(study), DataFile(file="")
    stages = {label: [f"{label}@{stage.name}" for stage in study.timeline] for label in (*space.decided, *space.fixed)}
    if isinstance(table, pd.DataFrame):
        sheet = from_frame("designs", table.reset_index(drop=True))
    else:
        sheet = read_sheet(Path(table), source, [*stages, *space.names])
    sheet.header = [title.removeprefix("'") for title in sheet.header]
    columns = {}
    for label, names in stages.items():
        for name in names:
            if (at := next((at for at in map(sheet.find, (name, label)) if at is not None), None)) is not None:
                columns[name] = at
    faults = [
        Fault("holds no design. Correct or remove the line.", file=sheet.name, line=line)
        for line in sheet.skipped
        if line > sheet.lines[0]
    ]
    ignored = {"", *OWN_COLUMNS, *study.all_metrics()}
    for at, title in enumerate(sheet.header):
        if at not in columns.values() and tidy(title) not in ignored and not title.startswith(("full.", "extra.")):
            faults.append(
                Fault(
                    f"has the column {title}, which is no capacity. {suggest(title, [*space.decided, *space.names])}",
                    file=sheet.name,
                    line=1,
                )
            )
    wanted = [name for label in space.decided for name in stages[label]]
    if lacking := [name.removesuffix("@") for name in wanted if name not in columns]:
        faults.append(
            Fault(f"lacks the capacities {listing(lacking)}. Add a column for each.", file=sheet.name, line=1)
        )
    values = read_columns(sheet, columns, source, faults)

    def objections(name: str, wrong: np.ndarray, reason: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            message = (
                f"{name.removesuffix('@')} is {values[name][row]:g} (lines "
                f"{listing(sheet.lines[wrong], 5)}), but {reason}"
            )
            faults.extend(sheet.fault(message, row).faults)

    for name in columns:
        objections(name, values[name].isna().to_numpy(), "must be a number. Fill the cell.")
    for label, size in space.fixed.items():
        for name in set(stages[label]) & set(columns):
            objections(
                name,
                np.abs(values[name].to_numpy() - size) > 1e-9 * size,
                f"the study fixes it at {size:g}. To vary it, make its capacity a mapping.",
            )
    refuse(faults)
    designs = values[wanted].to_numpy(float)
    nearest = space.nearest(designs)
    for at, off in enumerate(space.distance(designs).T > 0):
        objections(
            wanted[at],
            off,
            f"its capacity does not allow that. The nearest allowed total is {nearest[off.argmax(), at]:g}.",
        )
    refuse(faults)
    return designs
