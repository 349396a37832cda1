"""From a study file, or a study built in Python, to checked inputs."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

import hubplan.checks as checks
from hubplan.data.assemble import assemble, read_files
from hubplan.data.scenarios import Scenarios
from hubplan.errors import Fault, StudyError, refuse
from hubplan.plugins.discovery import installed
from hubplan.plugins.hooks import call
from hubplan.solving.choice import solver_faults
from hubplan.study.fields import ColumnName, settings_of
from hubplan.study.source import Source, override, read_study
from hubplan.study.structure import Walk
from hubplan.study.study import DEFAULT_FORMULATION, Study
from hubplan.study.tables import expand_tables

StudyLike = Study | str | os.PathLike[str]


@frozen
class Inputs:
    study: Study
    splits: dict[str, Scenarios]
    hashes: list[str]  # of each data file
    warnings: list[str]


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
        source = evolve(study._source, places=dict(study._source.places), faults=[])
        raw = {found.key: getattr(study, found.name) for found in settings_of(Study)}
    else:
        raw, source = read_study(Path(study))
    for dotted, value in (overrides or {}).items():
        source.overridden(override(raw, dotted, value))
    data = raw.get("data")
    data = [data] if isinstance(data, str | os.PathLike | pd.DataFrame) else data
    if isinstance(data, list | tuple):
        raw["data"] = [{"file": item} if isinstance(item, str | os.PathLike | pd.DataFrame) else item for item in data]
    expand_tables(raw, source)
    return raw, source


def prepare(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> Inputs:
    """Read and check a study and its data. All faults are raised at once."""
    raw, source = plain(study, overrides)
    with located(source):
        if isinstance(raw.get("format"), int) and raw["format"] > 1:
            raise StudyError(Fault(f"is {raw['format']}, but this Hubplan reads format 1. Upgrade it.", ("format",)))
        walk = Walk(faults=list(source.faults))
        built: Study = evolve(walk.settings(raw, Study, ()), source=source)
        # Where it is not installed, neither is any equipment that needs it.
        available = any(entry.name == DEFAULT_FORMULATION for entry in installed("formulation"))
        default = walk.plugin(DEFAULT_FORMULATION, "formulation", ("formulations",)) if available else None
        faults, references = walk.faults, walk.references
        broken = {str(fault.key[0]) for fault in faults if fault.key} | {
            key for key in ("data", "buses") if key not in raw
        }
        faults += checks.name_faults(built, references, broken)
        faults += checks.study_faults(built, references, broken)
        faults += solver_faults(built.solver)
        if not faults:
            for plugin in (*built.equipment_types(), *built.methods()):
                faults += call(plugin, "check", study=built) or ()
        wanted = dict.fromkeys(found.name for found in references if found.kind is ColumnName)
        files = [] if "data" in broken else read_files(built, wanted, faults)
        faults += checks.column_faults(built, references, files)
        if (
            files
            and len(files) == len(built.data)
            and all(file.tables for file in files)
            and not broken & {"scenarios", "typical_days", "tariffs"}
        ):
            try:
                splits = assemble(built, files)
            except StudyError as error:
                faults += error.faults
        refuse(faults)
    if default and not any(isinstance(formulation, type(default)) for formulation in built.formulations):
        built = evolve(built, formulations=(*built.formulations, default))
    notes = source.notes + [
        Fault(note, file=file.sheet.name) for file in files for note in dict.fromkeys(file.sheet.notes)
    ]
    notes += map(source.locate, checks.warnings(built, splits))
    for plugin in (*built.equipment_types(), *built.methods()):
        notes += map(source.locate, call(plugin, "warn", study=built) or ())
    return Inputs(built, splits, [file.digest() for file in files], list(map(str, notes)))


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file and check it with its data. `overrides` sets dotted keys, as `--set` does."""
    return prepare(path, overrides).study
