"""From a study file, or a study built in Python, to checked inputs."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from hubplan.data import checks as data_checks
from hubplan.data.assemble import assemble, digest, read_files, with_typical_years
from hubplan.data.derived import with_derived
from hubplan.data.from_series import at_its_setting, clash_faults, level_faults, with_series_as_data
from hubplan.data.reading import Reading
from hubplan.data.scenarios import Scenarios
from hubplan.data.units import converted, keep_stated_scales, settled, with_values
from hubplan.engine.solving.engines import solver_faults
from hubplan.messages.errors import Fault, StudyError, listing, refuse
from hubplan.plugins.discovery import all_of, failures_in, installed
from hubplan.plugins.hooks import EXTENSION, SOLVER_METHOD, call
from hubplan.plugins.local import with_functions_gathered
from hubplan.study import checks
from hubplan.study.fields import ColumnName, settings_of
from hubplan.study.given_series import GivenSeries
from hubplan.study.inputs import DEFAULT_READER, DataFile, default_reader
from hubplan.study.source import Source, override, read_study
from hubplan.study.structure import Reference, Walk
from hubplan.study.study import DEFAULT_FORMULATION, Study
from hubplan.study.tables import expand_tables

StudyLike = Study | Mapping[str, Any] | str | os.PathLike[str]

# A resolved study spells out every key. One with these but without `convert` is from before columns were converted.
_SPELT_OUT = {"timezone", "from", "to", "step_hours", "fill", "duplicates", "labels", "day_first", "decimal", "sheet"}


@frozen
class Inputs:
    study: Study  # with its columns converted, by their scales
    splits: dict[str, Scenarios]
    hashes: list[str]  # of each data file
    warnings: list[str]
    as_given: Study
    derived: list[str]  # the columns that equipment has added to the splits


@contextmanager
def located(source: Source) -> Iterator[None]:
    """Give the faults raised inside their file and line, in the file's order."""
    try:
        yield
    except StudyError as error:
        faults = sorted(
            map(source.locate, error.faults),
            key=lambda fault: (fault.file != source.places.get((), [None])[0], fault.line or 0),
        )
        raise StudyError(*faults) from None


def plain(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> tuple[dict[str, Any], Source]:
    """A study's keys and values, with the overrides applied and the short forms spelt out."""
    if isinstance(study, Study):
        source = evolve(study.source, places=dict(study.source.places), faults=[])
        raw = {found.key: getattr(study, found.name) for found in settings_of(Study)}
    elif isinstance(study, Mapping):
        raw, source = dict(study), Source()
    else:
        raw, source = read_study(Path(study))
    for dotted, value in (overrides or {}).items():
        source.overridden(override(raw, dotted, value))
    if source.file is None and raw.get("data", ()) is None:
        del raw["data"]
    data = raw.get("data")
    data = [data] if isinstance(data, str | os.PathLike | pd.DataFrame | pd.Series) else data
    if isinstance(data, list | tuple):
        raw["data"] = list(map(_data_entry, data))
    if "formulations" in raw:
        raw["formulations"] = with_functions_gathered(raw["formulations"])
    expand_tables(raw, source)
    return raw, source


def _data_entry(item: Any) -> Any:
    if isinstance(item, str | os.PathLike | pd.DataFrame):
        return {"file": item}
    return {"convert": False, **item} if isinstance(item, dict) and item.keys() >= _SPELT_OUT else item


def prepare(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> Inputs:
    """Read and check a study and its data. All faults are raised at once."""
    raw, source = plain(study, overrides)
    with located(source):
        if isinstance(raw.get("format"), int) and raw["format"] > 1:
            raise StudyError(Fault(f"is {raw['format']}, but this Hubplan reads format 1. Upgrade it.", ("format",)))
        walk = Walk(faults=list(source.faults))
        stated: Study = evolve(walk.settings(raw, Study, ()), source=source)
        series = walk.series.found
        walk.faults += _lack_of_data(raw, source, walk)
        built = with_series_as_data(stated, series)
        default = _default_formulation(walk)
        # A part with faults of its own would only give more that follow from them.
        broken = {str(fault.key[0]) for fault in walk.faults if fault.key} | ({"buses"} - raw.keys())
        if not built.data and walk.faults:  # its Series may be among what is at fault
            broken.add("data")
        faults = _study_faults(built, walk, broken)
        readings, splits, data_faults = _read_data(built, walk.references, series, broken)
        if unclear := [*level_faults(built, series), *clash_faults(built, series, walk.references, readings)]:
            refuse([*faults, *unclear])  # the data's faults would follow from these
        data_faults = [at_its_setting(fault, series) for fault in data_faults]
        if default and not any(isinstance(formulation, type(default)) for formulation in built.formulations):
            built = evolve(built, formulations=(*built.formulations, default))

        in_units, references, notes = built, walk.references, list[Fault]()
        if splits and not faults:
            keep_stated_scales(raw, built, references)
            in_units, references, notes = converted(_optional_reader(), built, references, readings)
        refuse([*faults, *data_faults, *data_checks.column_faults(in_units, references, readings)])
        refuse(data_checks.made_faults(in_units, references, splits))
        read = splits["train"].columns
        in_units, splits, doubts = with_derived(in_units, splits)
    derived = [column for column in splits["train"].columns if column not in read]
    if derived and not any(reading.timed for reading in readings):
        message = f"has no times, which {listing(derived)} needs. It was taken to start at midnight on 1 January."
        doubts.append(Fault(message, ("data",)))
    notes = [*source.notes, *notes, *_warnings(built, readings, splits), *doubts]
    warnings = [str(source.locate(note)) for note in notes]
    held = {key: given.series for given in series for key in given.keys}
    as_given = with_values(evolve(built, data=stated.data), held)
    return Inputs(settled(in_units), splits, list(map(digest, readings)), warnings, as_given, derived)


def _lack_of_data(raw: Mapping[str, Any], source: Source, walk: Walk) -> Iterator[Fault]:
    if "data" not in raw and not walk.series.found and (source.file or not walk.faults):
        yield Fault("lacks the key data. Add it: the time series, as files or, from Python, as DataFrames or Series.")


def _optional_reader() -> Any:
    """A study whose files all have readers of their own runs without it."""
    return default_reader() if any(entry.name == DEFAULT_READER for entry in installed("reader")) else None


def _default_formulation(walk: Walk) -> Any:
    """None where it is not installed. Then neither is any equipment that needs it."""
    is_installed = any(entry.name == DEFAULT_FORMULATION for entry in installed("formulation"))
    return walk.plugin(DEFAULT_FORMULATION, "formulation", ("formulations",)) if is_installed else None


def _study_faults(study: Study, walk: Walk, broken: set[str]) -> list[Fault]:
    faults = [
        *walk.faults,
        *checks.name_faults(study, walk.references, broken),
        *checks.study_faults(study, walk.references, broken),
        *solver_faults(study),
    ]
    return faults or list(_from_plugins(study, "check"))


def _from_plugins(study: Study, hook: str) -> Iterator[Fault]:
    reporters = all_of("reporter") if study.reporters is None else study.reporters
    for plugin in (*study.equipment_types(), *study.methods(), *reporters, *all_of(EXTENSION)):
        yield from call(plugin, hook, study=study) or ()


def _read_data(
    study: Study, references: list[Reference], series: list[GivenSeries], broken: set[str]
) -> tuple[list[Reading], dict[str, Scenarios], list[Fault]]:
    wanted = dict.fromkeys(use.name for use in references if use.kind is ColumnName)
    readings, faults = ([], []) if "data" in broken else read_files(study, wanted, series)
    all_read = len(readings) == len(study.data) > 0 and all(reading.tables for reading in readings)
    if not all_read or broken & {"scenarios", "typical_days", "tariffs"}:
        return readings, {}, faults
    try:
        readings = with_typical_years(study, readings)
        return readings, assemble(study, readings), faults
    except StudyError as error:
        return readings, {}, [*faults, *error.faults]


def _warnings(study: Study, readings: list[Reading], splits: dict[str, Scenarios]) -> Iterator[Fault]:
    yield from (Fault(note, file=reading.file) for reading in readings for note in dict.fromkeys(reading.notes))
    yield from data_checks.warnings(study, splits)
    yield from call(_optional_reader(), "warn", study=study) or ()
    yield from _from_plugins(study, "warn")
    yield from failures_in(EXTENSION)
    if study.solver.methods is None:
        yield from failures_in(SOLVER_METHOD)


def inspect(file: str | os.PathLike[str], **keys: Any) -> dict[str, Any]:
    """How a file is read: its rows, its step, its first time and each column of numbers. `keys` are a data entry's."""
    walk = Walk()
    entry = walk.settings({"file": file, **keys}, DataFile, ())
    refuse(walk.faults)
    found = call(entry.reader or default_reader(), "inspect", file=Path(file), entry=entry)
    if found is None:
        raise StudyError(Fault("cannot show how it reads a file. Use `hubplan check` on a study.", ("reader",)))
    return found


def load(path: StudyLike, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file or dict, and check it with its data. `overrides` sets dotted keys, as `--set` does."""
    return prepare(path, overrides).as_given
