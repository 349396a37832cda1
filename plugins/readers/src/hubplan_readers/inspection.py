"""Showing how a file is read."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubplan import DataFile, StudyError, Table, listing, refuse
from hubplan_readers.day_rows import unfolded
from hubplan_readers.formats import read_sheet
from hubplan_readers.labels import read_labels
from hubplan_readers.long_tables import LongTable, Series, find_long_table, holds_numbers
from hubplan_readers.series import check_named_columns, read_groups, read_values
from hubplan_readers.source import Source
from hubplan_readers.stamps import HOUR
from hubplan_readers.title_units import unit_text_in
from hubplan_readers.titles import words_of
from hubplan_readers.units import ENERGY, POWER, power_of, read_rare_unit, read_unit

# No study says here what a key means. With such a title, its blocks are shown as one series, not as one each.
_SCENARIO = re.compile(r"\b(s[cz]enario|weather|year|season|day|case|sample|member|variant|run)\b")


def inspect(file: Path, entry: DataFile) -> dict[str, Any]:
    """A column with faults becomes a note, as long as another one is sound."""
    sheet = unfolded(read_sheet(file, entry), entry, ())
    source = Source(sheet, entry, read_labels(sheet, entry))
    long = find_long_table(sheet, entry, source.labels, (), ()) if source.labels else None
    series, by = _all_series(source, long)
    try:
        frames = read_values(source, series, by, None if by else long) or [pd.DataFrame(index=range(len(sheet.lines)))]
        parts = [list(read_groups(source, frame, by).values()) for frame in frames]
    except StudyError as error:
        raise StudyError(*source.faults.values(), *error.faults) from None
    # Where only spaces separate the cells, an empty one casts doubt on its neighbours too.
    if not series.keys() - source.faults.keys() or sheet.separator == " ":
        refuse(source.faults.values())

    figures: dict[str, dict[str, Any]] = {}
    for tables in parts:
        frame = pd.concat([table.frame for table in tables])
        figures |= {name: _figures(source, name, frame[name].to_numpy(), tables[0]) for name in frame}
        if (tables[0].span, tables[0].step) != (parts[0][0].span, parts[0][0].step):
            extent = f"{len(frame)} steps of {tables[0].step / HOUR:g} h from {tables[0].times[0].isoformat()}"
            sheet.notes.append(f"has {extent} for {listing(frame, 4)}.")
    if strange := [f"{name} in {unit}" for name, unit in source.units.items() if _is_not_understood(unit)]:
        sheet.notes.append(f"has {listing(strange, 4)}. That is no unit that can be converted: name one under units.")
    faults = [f"{fault.message} Until then a study cannot use that column." for fault in source.faults.values()]
    return {
        "rows": sum(len(table.frame) for table in parts[0]),
        "step_hours": parts[0][0].step / HOUR,
        "first": parts[0][0].times[0].isoformat() if source.labels else None,
        "columns": {name: figures[name] for name in series if figures[name]},
        "notes": [*(f"The file {note}" for note in dict.fromkeys(sheet.notes)), *faults],
    }


def _all_series(source: Source, long: LongTable | None) -> tuple[dict[str, Series], list[int]]:
    """The series, and the columns that tell scenarios apart."""
    sheet, labels = source.sheet, source.labels
    check_named_columns(source, long)
    by = long.keys if long else []
    if long:
        keys = listing(sheet.header[at] for at in by)
        if source.entry.series_by or not all(_SCENARIO.search(words_of(sheet)[at]) for at in by):
            sheet.notes.append(f"is a long table, with a series for each {keys}. To choose, set series_by.")
            return long.series(sheet), []
        sheet.notes.append(f"repeats its times for each {keys}.")

    series, rows = {}, np.arange(len(sheet.lines))
    others = [
        at for at, title in enumerate(sheet.header) if title and at not in (*by, *(labels.columns if labels else ()))
    ]
    for at in sheet.valued_by or others:
        if not holds_numbers(sheet, at):
            sheet.notes.append(f"has no numbers in the column {sheet.header[at]}.")
            continue
        try:
            sheet.find(sheet.header[at])
            series[sheet.header[at]] = Series(at, rows)
        except StudyError as error:
            source.faults[sheet.header[at]] = error.faults[0]
    return series, by


def _is_not_understood(unit: str) -> bool:
    """Whether a text is like a unit of power or energy, but is none as a whole."""
    return bool(unit_text_in(f"({unit})")) and not (read_unit(unit) or read_rare_unit(unit))


def _figures(source: Source, name: str, values: np.ndarray, table: Table) -> dict[str, Any]:
    """Nothing for a series whose fault is more than empty cells."""
    known = values[~np.isnan(values)]
    if not len(known) or (name in source.faults and "is empty" not in source.faults[name].message):
        return {}
    figures: dict[str, Any] = {"sum": float(known.sum()), "min": float(known.min()), "max": float(known.max())}
    if len(known) < len(values):
        figures["empty"] = len(values) - len(known)
    if name in source.units:
        figures["unit"] = source.units[name]
    if (unit := read_unit(source.units.get(name, ""))) and unit.kind in (POWER, ENERGY):
        power = power_of(unit)
        factor = unit.size / power.size / source.metered_hours.get(name, 1)
        figures |= {"energy": figures["sum"] * factor * table.step / HOUR, "energy_unit": f"{power.label}h"}
        figures |= {"peak": figures["max"] * factor, "peak_unit": power.label}
    return figures
