"""Reading the series that a study names from one sheet."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import DataFile, Fault, Reading, StudyError, listing
from hubplan_readers.day_rows import unfolded
from hubplan_readers.labels import read_labels
from hubplan_readers.long_tables import LongTable, Series, find_long_table
from hubplan_readers.series import check_named_columns, joined, read_groups, read_values
from hubplan_readers.sheet import Sheet
from hubplan_readers.source import Source
from hubplan_readers.spelling import tidy


def read_series(sheet: Sheet, entry: DataFile, wanted: Sequence[str], by: Sequence[str]) -> Reading:
    """As far as it goes: a file with faults still tells which columns it has, and what is in them."""
    sheet = unfolded(sheet, entry, wanted)
    all_rows = np.arange(len(sheet.lines))
    series = {name: Series(at, all_rows) for name, at in _positions(sheet, wanted).items()}
    grouping, titles = _positions(sheet, by), list(sheet.header)
    source, faults, tables, frames = Source(sheet, entry, None), list[Fault](), {}, []
    try:
        source.labels = read_labels(sheet, entry, [*(place.column for place in series.values()), *grouping.values()])
        if source.labels and grouping.get("year") in source.labels.columns:
            del grouping["year"]  # it is part of the date
        groups, lacking = list(grouping.values()), [name for name in wanted if name not in series]
        long = find_long_table(sheet, entry, source.labels, groups, lacking) if source.labels else None
        if long:
            titles += long.series(sheet)
            series = _of_long_table(source, long, series, lacking)
        check_named_columns(source, long)
        unused_rows = next(iter(long.rows.values())) if long else all_rows
        frames = read_values(source, series, groups, long) or [pd.DataFrame(index=unused_rows)]
        tables = joined(source, [read_groups(source, frame, groups) for frame in frames])
    except StudyError as error:
        faults += error.faults

    if len(frames) == 1 and not source.registers:
        numbers = frames[0].set_axis(sheet.lines[frames[0].index])
    else:
        by_line = [table.frame.set_axis(table.lines) for table in tables.values()]
        numbers = pd.concat(by_line) if by_line else pd.DataFrame(columns=list(series), dtype=float)
    return Reading(
        file=sheet.name,
        titles=titles,
        tables=tables,
        by=tuple(grouping),
        numbers=numbers,
        timed=source.labels is not None,
        units=source.units,
        metered_hours=source.metered_hours,
        notes=sheet.notes,
        faults=[*source.faults.values(), *faults],
    )


def names_in_file(entry: DataFile, columns: Sequence[str]) -> list[str]:
    """What the file calls these columns. One that is renamed no longer goes by its old name."""
    old = {new: old for old, new in entry.rename.items()}
    return [old.get(name, name) for name in columns if name in old or tidy(name) not in map(tidy, entry.rename)]


def renamed(reading: Reading, names: Mapping[str, str]) -> Reading:
    if not names:
        return reading
    tidied = {tidy(old): new for old, new in names.items()}
    return evolve(
        reading,
        titles=[tidied.get(tidy(title), title) for title in reading.titles],
        tables={
            group: evolve(table, frame=table.frame.rename(columns=names)) for group, table in reading.tables.items()
        },
        numbers=reading.numbers.rename(columns=names),
        units={names.get(name, name): unit for name, unit in reading.units.items()},
        metered_hours={names.get(name, name): hours for name, hours in reading.metered_hours.items()},
    )


def _positions(sheet: Sheet, names: Sequence[str]) -> dict[str, int]:
    return {name: position for name in names if (position := sheet.find(name)) is not None}


def _of_long_table(
    source: Source, long: LongTable, columns: dict[str, Series], lacking: list[str]
) -> dict[str, Series]:
    """The series that the key names, beside those of the whole `columns` that do not depend on the key."""
    sheet = source.sheet
    exact = long.series(sheet, short=False) | long.series(sheet)
    tidied = {tidy(name): place for name, place in exact.items()}
    series = {name: place for name in lacking if (place := exact.get(name) or tidied.get(tidy(name)))}
    if source.entry.duplicates or len(long.rows) == 1:
        return series | columns
    rows = max(long.rows.values(), key=len)
    for name, column in columns.items():
        pairs = pd.DataFrame({"time": source.labels and source.labels.times, "cell": sheet.cells(column.column)})
        if len(pairs.drop_duplicates()) > len(rows):
            keys, names = listing(sheet.header[at] for at in long.keys), listing(long.series(sheet), 6)
            source.spoil(
                name,
                f"has a value for each {keys} at each time. In its place, name one of the series {names}. "
                f"If {keys} names scenarios or days, give it as by under scenarios or typical_days. "
                "If it is no long table, set series_by: [].",
            )
        series[name] = Series(column.column, rows)
    return series
