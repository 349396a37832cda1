"""The series of a sheet, as numbers and as tables on even steps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import StudyError, Table, listing, suggest
from hubplan_readers import cautions, turns
from hubplan_readers.clocks import seconds_of, show
from hubplan_readers.gaps import is_coarser, without_codes
from hubplan_readers.long_tables import LongTable, Series
from hubplan_readers.numbers import read_amounts
from hubplan_readers.source import Source
from hubplan_readers.spelling import ERROR, tidy
from hubplan_readers.stamps import HOUR
from hubplan_readers.stated_units import StatedUnits
from hubplan_readers.steps import even_steps

Group = tuple[str, ...]


def check_named_columns(source: Source, long: LongTable | None) -> None:
    """A misspelt name in the data entry must not pass as if nothing had been said."""
    sheet, entry = source.sheet, source.entry
    for key, names in (("units", entry.units), ("cumulative", entry.cumulative), ("rename", entry.rename)):
        known = [*sheet.header, *long.rows, *long.series(sheet, short=False)] if long and names else sheet.header
        for name in names:
            if tidy(name) not in map(tidy, known):
                raise sheet.fault(f"has no column {name}, which {key} names. {suggest(name, known)}")


def read_values(
    source: Source, series: Mapping[str, Series], by: Sequence[int], long: LongTable | None
) -> list[pd.DataFrame]:
    """Frames by row of the sheet. The series of one frame have the same times."""
    sheet, entry, labels = source.sheet, source.entry, source.labels
    units = StatedUnits(sheet, entry.units, {*by, *(labels.columns if labels else ())})
    cumulative = set(map(tidy, entry.cumulative))
    columns = _columns(source, series)
    groups = [sheet.coded(at)[1] for at in by]
    partners = turns.of_keys(long, series, turns.slots_of(labels.times, groups)) if long and labels else {}
    alike: dict[object, tuple[np.ndarray, dict[str, np.ndarray]]] = {}
    for name, place in series.items():
        at, rows, key = place
        numbers, cell_units = columns[at]
        unit, factors = units.of(name, at, rows, key, cell_units)
        if unit:
            source.units[name] = unit
        if not cumulative.isdisjoint(map(tidy, (name, key, sheet.header[at]))):
            source.registers.add(name)
        values = _only_numbers(source, name, at, rows, without_codes(source, name, at, numbers[rows], rows)) * factors
        is_empty = np.isnan(values)

        if name in source.registers:
            pass  # a register that rests keeps its reading
        elif long and key in partners:
            source.turns[name] = partners[key]
            rows = np.sort(np.concatenate([rows, *(long.rows[other] for other in partners[key])]))
            values = pd.Series(values, place.rows).reindex(rows).to_numpy()
        elif is_empty.any() and (others := turns.of_columns(source, place, is_empty)):
            source.turns[name] = others
        elif is_empty.any() and is_coarser(source, name, rows, is_empty):
            rows, values = rows[~is_empty], values[~is_empty]

        clock: object = None
        if (key or rows is not place.rows) and labels:
            clock = tuple(label[rows].tobytes() for label in (seconds_of(labels.times), *groups))
            # A series with empty cells keeps its own rows, so that a fault names its lines.
            clock = key if np.isnan(values).any() or name in source.registers else clock
        alike.setdefault(clock, (rows, {}))[1][name] = values
    units.note_passed_over()
    cautions.note_flags(sheet, series)
    cautions.note_multipliers(sheet, series)
    return [pd.DataFrame(values, rows) for rows, values in alike.values()]


def _columns(source: Source, series: Mapping[str, Series]) -> dict[int, tuple[np.ndarray, np.ndarray | None]]:
    """One whose decimal mark is in doubt gets a fault and stand-ins, so that the others can still be read."""
    columns = {}
    for at in dict.fromkeys(place.column for place in series.values()):
        try:
            columns[at] = read_amounts(source.sheet, at, source.entry.decimal)
        except StudyError as error:
            source.faults |= {name: error.faults[0] for name, place in series.items() if place.column == at}
            columns[at] = np.ones(len(source.sheet.lines)), None
    return columns


def _only_numbers(source: Source, name: str, at: int, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A cell that is no number gets a fault and a stand-in, so that the checks can go on."""
    wrong = rows[np.isinf(values)]
    if not len(wrong):
        return values
    cell, lines = source.sheet.shown(at, wrong[0]), listing(source.sheet.lines[wrong], 5)
    remedy = "Correct the cells. If that stands for no value, list it under missing, and set fill."
    if ERROR.fullmatch(cell):
        remedy = "Mend the formulas, or set fill to treat them as empty."
    source.spoil(name, f"is {cell}, which is no number (lines {lines}). {remedy}", wrong[0])
    return np.where(np.isinf(values), next(iter(values[np.isfinite(values)]), 0), values)


def read_groups(source: Source, frame: pd.DataFrame, by: Sequence[int]) -> dict[Group, Table]:
    """One table for each value of the columns `by`."""
    sheet, step_hours = source.sheet, source.entry.step_hours
    keys = [pd.Series(sheet.keys(at)[frame.index], frame.index, object) for at in by]
    for at, key in zip(by, keys, strict=True):
        if (empty := key == "").any():
            raise sheet.fault(f"{sheet.header[at]} is empty. Name the row's scenario or day.", int(empty.idxmax()))
    tables = {}
    for group, rows in frame.groupby(keys, sort=False) if keys else [((), frame)]:
        table = even_steps(source, rows)
        for name in filter(source.is_energy, frame.columns):  # in all groups, it is the energy of the same length
            hours = source.metered_hours.setdefault(name, table.step / HOUR)
            if hours != table.step / HOUR:
                table.frame[name] *= hours / (table.step / HOUR)
        tables[group] = table.at_step(round(step_hours * HOUR) if step_hours else table.step, source.metered_hours)
    return tables


def joined(source: Source, parts: Sequence[dict[Group, Table]]) -> dict[Group, Table]:
    """The series of a long table, at the finest step among them. They must cover the same span."""
    if len(parts) == 1:
        return parts[0]
    tables = {}
    for group in dict.fromkeys(group for part in parts for group in part):
        if lacking := [next(iter(part.values())).frame.columns[0] for part in parts if group not in part]:
            raise source.sheet.fault(f"has no rows of {listing(lacking)} for {listing(group)}. Add them.")
        of_group = [part[group] for part in parts]
        clock = min(of_group, key=lambda table: table.step)
        if other := next((table for table in of_group if table.span != clock.span), None):
            spans = [f"{table.frame.columns[0]} from {' to '.join(map(show, table.span))}" for table in (clock, other)]
            raise source.sheet.fault(f"has {' and '.join(spans)}. Let from and to mark a span that both cover.")
        frames = [table.at_times(clock.times, clock.step, source.metered_hours).frame for table in of_group]
        tables[group] = evolve(clock, frame=pd.concat(frames, axis=1))
    return tables
