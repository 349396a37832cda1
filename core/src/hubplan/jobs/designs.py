"""Reading a table of designs."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hubplan.data.reading import Reading
from hubplan.messages.errors import Fault, listing, refuse, suggest
from hubplan.model.space import Space
from hubplan.plugins.discovery import needed_plugin
from hubplan.plugins.hooks import call
from hubplan.results.result import OWN_COLUMNS
from hubplan.study.inputs import DEFAULT_READER
from hubplan.study.study import Study


def read_designs(table: pd.DataFrame | str | os.PathLike[str], study: Study) -> np.ndarray:
    """One design a row. A column is `name`, or `name@stage`. A `solutions.csv` is such a table."""
    space = Space(study)
    labels = {f"{label}@{stage.name}": label for label in (*space.decided, *space.fixed) for stage in study.timeline}
    file = table if isinstance(table, pd.DataFrame) else Path(table)
    titles = {name: (name, label) for name, label in labels.items()}
    reading: Reading = call(needed_plugin("reader", DEFAULT_READER)(), "read_numbers", file=file, columns=titles)
    cells, wanted = reading.numbers, [name for name, label in labels.items() if label in space.decided]

    faults = [*reading.faults, *_title_faults(reading, study, space, wanted)]
    for name, values in cells.items():
        faults += _objections(reading, str(name), values.isna().to_numpy(), "must be a number. Fill the cell.")
        if (size := space.fixed.get(labels[str(name)])) is not None:
            reason = f"the study fixes it at {size:g}. To vary it, make its capacity a mapping."
            faults += _objections(reading, str(name), np.abs(values.to_numpy() - size) > 1e-9 * size, reason)
    refuse(faults)

    designs = cells[wanted].to_numpy(float)
    for name, is_off, nearest in zip(wanted, space.distance(designs).T > 0, space.nearest(designs).T, strict=True):
        reason = f"its capacity does not allow that. The nearest allowed total is {nearest[is_off.argmax()]:g}."
        faults += _objections(reading, name, is_off, reason)
    refuse(faults)
    return designs


def _title_faults(reading: Reading, study: Study, space: Space, wanted: list[str]) -> Iterator[Fault]:
    ignored = {name.casefold() for name in (*OWN_COLUMNS, *study.all_metrics())}
    for title in reading.titles:
        if title.casefold() not in ignored and not title.startswith(("full.", "extra.", "business.")):
            remedy = suggest(title, [*space.decided, *space.names])
            yield Fault(f"has the column {title}, which is no capacity. {remedy}", file=reading.file, line=1)
    if lacking := [name.removesuffix("@") for name in wanted if name not in reading.numbers]:
        yield Fault(f"lacks the capacities {listing(lacking)}. Add a column for each.", file=reading.file, line=1)


def _objections(reading: Reading, name: str, is_wrong: np.ndarray, reason: str) -> Iterator[Fault]:
    wrong = reading.numbers[name][is_wrong]
    if len(wrong):
        message = f"{name.removesuffix('@')} is {wrong.iloc[0]:g} (lines {listing(wrong.index, 5)}), but {reason}"
        yield Fault(message, file=reading.file, line=int(wrong.index[0]))
