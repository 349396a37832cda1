"""Running variants of a study on shared workers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from hubplan.jobs.hold import Held, stage_faults
from hubplan.jobs.job import PathLike, pool
from hubplan.jobs.loading import Inputs, StudyLike, prepare
from hubplan.jobs.run import run_on
from hubplan.messages.errors import Fault, InfeasibleError, StudyError, refuse
from hubplan.messages.progress import showing_progress, track
from hubplan.plugins.discovery import needed_plugin
from hubplan.results.folder import write_csv
from hubplan.results.own_files import SWEEP, OwnFiles, store_sweep
from hubplan.results.result import Result, Solution

T = TypeVar("T")


def run_each(
    study: StudyLike,
    variants: Sequence[tuple[Mapping[str, Any], PathLike | None]],
    keep: Callable[[Result | InfeasibleError], T],
    *,
    hold: Callable[[Result], Solution] | None = None,
    validate: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> list[T]:
    """Run a study with each variant's overrides, into its folder. Returns what `keep` makes of each outcome.

    No run starts before all are known to be sound. With `hold`, only the first variant is planned. `hold` picks a plan
    of its result, which the other variants then operate.
    """
    prepared, faults = [], list[Fault]()
    for overrides, _ in variants:
        try:
            prepared.append(prepare(study, overrides))
        except StudyError as error:
            faults += error.faults
    refuse(faults)
    if hold:
        refuse(fault for inputs in prepared for fault in stage_faults(prepared[0].study, inputs.study))
    waiting, kept = iter(range(len(variants))), dict[int, T]()

    def work(run: Callable[..., Result]) -> None:
        for at in waiting:
            try:
                kept[at] = keep(run(shared, prepared[at], variants[at][1], validate, overwrite))
            except InfeasibleError as error:
                kept[at] = keep(error)
            advance()

    with (
        pool(workers, scheduler) as shared,
        showing_progress(progress),
        track("Running variants", len(variants)) as advance,
    ):
        run: Callable[..., Result] = run_on
        if hold and variants:
            first = next(waiting)
            planned = run_on(shared, prepared[first], variants[first][1], validate, overwrite)
            run, kept[first] = Held(prepared[first].study, planned, hold(planned)).run, keep(planned)
            advance()
        if shared:
            shared.take_turns(partial(work, run))
        else:
            work(run)
    return [kept[at] for at in range(len(variants))]


def sweep(
    study: StudyLike,
    vary: Mapping[str, Sequence[Any] | str],
    out: PathLike | None = None,
    *,
    grid: bool = False,
    hold: bool = False,
    overrides: Mapping[str, Any] | None = None,
    validate: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run a study for each value of each dotted key, and return one row for each plan.

    A key gets a list of values, or a text such as "±10%". Keys vary one at a time, or with `grid` all together.
    `hold` keeps the unchanged study's leading plan in every run, and adds how far each change moves its NPV.
    """
    options = {"validate": validate, "workers": workers, "scheduler": scheduler, "progress": progress}
    options["overwrite"] = overwrite
    if out is not None and OwnFiles(Path(out), "sweep").place_for(SWEEP) != SWEEP:
        message = "is a file of your own, or one that you edited. Rename it, or choose another folder with --out."
        raise StudyError(Fault(message, file=str(Path(out, SWEEP))))
    command = needed_plugin("command", "sweep")
    value_at = partial(_value_at, prepare(study, overrides))
    table, runs, charts = command.table(study, value_at, vary, out, grid, hold, dict(overrides or {}), options)
    if out is not None:
        store_sweep(Path(out), {SWEEP: partial(write_csv, table), **charts}, runs, overwrite)
    return table


def _value_at(inputs: Inputs, key: str) -> Any:
    """A key's value, with any conversion of units as its `scale`. A series that states one is not converted again."""

    def with_own_series(converted: Any, given: Any) -> Any:
        if isinstance(given, pd.Series):
            return converted | {"column": given} if isinstance(converted, dict) else given
        if isinstance(given, dict):
            return {name: with_own_series(converted[name], part) for name, part in given.items()}
        if isinstance(given, list):
            return list(map(with_own_series, converted, given))
        return converted

    return with_own_series(inputs.study.get(key), inputs.as_given.get(key))
