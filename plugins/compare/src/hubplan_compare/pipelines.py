"""From a pipelines file to one checked study for each pipeline."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import Factory, evolve, fields, frozen
from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError

import hubplan
from hubplan import Fault, HubplanError, Study, StudyError, refuse
from hubplan_compare.fingerprint import fingerprint

Changes = Mapping[str, Any]
PipelinesLike = Mapping[str, Changes | None] | str | os.PathLike[str]

_SHARED = ("seed", "data", "scenarios", "typical_days", "steps", "repeats_per_year")
# These change how a plan is found or shown, and not what it costs to operate.
_METHODS = ("scenario_generator", "reducer", "repair", "optimizer", "objectives", "solver")
_SHOWING = ("name", "reporters", "baseline", "appraisal_years", "foresight")
_MOST_BYTES = 2**20


@frozen(eq=False)
class Pipeline:
    """`study` is None where it cannot be loaded, and `faults` then say why.

    `rules` are the keys of its study that decide what a plan costs, and `budget` is its optimizer's `evaluations`.
    """

    name: str
    changes: Changes
    study: Study | None = None
    faults: tuple[Fault, ...] = ()
    fingerprint: str = ""
    rules: Mapping[str, Any] = Factory(dict)
    budget: int | None = None


def load_pipelines(study: Any, pipelines: PipelinesLike, overrides: Changes) -> list[Pipeline]:
    """A pipeline with faults of its own is kept. If none is sound, their faults are raised."""
    file = "pipelines" if isinstance(pipelines, Mapping) else str(pipelines)
    stated = pipelines if isinstance(pipelines, Mapping) else _read(Path(pipelines))
    refuse(evolve(fault, file=file) for fault in _faults(stated))
    loaded = [_load(study, overrides, str(name), changes or {}, file) for name, changes in stated.items()]
    if not any(pipeline.study for pipeline in loaded):
        refuse(fault for pipeline in loaded for fault in pipeline.faults)
    return loaded


def _first_part(dotted: str) -> str:
    return dotted.partition(".")[0]


def _read(path: Path) -> Any:
    text, _ = hubplan.decode_text(hubplan.read_bytes(path, _MOST_BYTES), str(path))
    try:
        stated = hubplan.parse_value(text)
        YAML(typ="safe", pure=True).load(text)  # a value keeps only the first of two equal keys, without a word
    except StudyError as error:
        raise StudyError(*(evolve(fault, file=str(path)) for fault in error.faults)) from None
    except DuplicateKeyError as error:
        message = "repeats a name or a key. Rename or remove one."
        raise StudyError(Fault(message, file=str(path), line=error.problem_mark.line + 1)) from None
    return stated


def _faults(stated: Any) -> Iterator[Fault]:
    if not isinstance(stated, Mapping) or not stated:
        yield Fault("names no pipeline. Write one to a line, such as `twelve days: {reducer: kmedoids}`.")
        return
    for name, changes in stated.items():
        if not str(name).strip():
            yield Fault("has a pipeline without a name. Give it one.")
        if not isinstance(changes, Mapping | None) or not all(isinstance(key, str) for key in changes or ()):
            message = "must map keys of the study to their values, such as {optimizer: exact}. {} changes nothing."
            yield Fault(message, (str(name),))
            continue
        for key in changes or ():
            if _first_part(key) in _SHARED:
                message = "must be the same for all pipelines. Set it in the study, or with --set."
                yield Fault(message, (str(name), key))


def _load(study: Any, overrides: Changes, name: str, changes: Changes, file: str) -> Pipeline:
    # A dict keeps a key's first place, and the pipeline's keys must come last.
    in_order = {key: value for key, value in overrides.items() if key not in changes} | dict(changes)
    try:
        loaded = hubplan.load(study, {"reporters": [], **in_order})
        problem = hubplan.open_problem(loaded, {"scenario_generator": None})  # for the data, with nothing trained
    except StudyError as error:
        return Pipeline(name, changes, faults=tuple(_placed(fault, name, changes, file) for fault in error.faults))
    except HubplanError as error:
        return Pipeline(name, changes, faults=(Fault(str(error), file=file),))
    names = [field.name for field in fields(Study) if field.name not in ("data", "_source")]
    keys = {key: problem.study.get(key) for key in names} | {"scenario_generator": loaded.get("scenario_generator")}
    budget = keys["optimizer"].pop("evaluations", None)
    rules = {key: value for key, value in keys.items() if key not in (*_METHODS, *_SHOWING)}
    del keys["seed"]
    return Pipeline(name, changes, loaded, (), fingerprint(loaded, keys, problem.splits), rules, budget)


def _placed(fault: Fault, name: str, changes: Changes, file: str) -> Fault:
    """The core takes each change for one from the command line."""
    if fault.file == "--set" and fault.key and str(fault.key[0]) in {_first_part(key) for key in changes}:
        return evolve(fault, file=file, key=(name, *fault.key))
    return fault
