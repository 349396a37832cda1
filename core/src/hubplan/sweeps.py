"""Running a study again and again, over values of some keys."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hubplan.errors import Fault, InfeasibleError, StudyError, refuse
from hubplan.loading import Inputs, StudyLike, prepare
from hubplan.pipeline import PathLike, pool, run_on
from hubplan.progress import showing_progress, track
from hubplan.results.folder import publish, write_csv
from hubplan.study.source import descend
from hubplan.study.structure import unstructure

_SHARE = re.compile(r"(?:±|\+-|\+/-) ?(\d+(?:\.\d+)?) ?%")


def sweep(
    study: StudyLike,
    vary: Mapping[str, Sequence[Any] | str],
    out: PathLike | None = None,
    *,
    grid: bool = False,
    overrides: Mapping[str, Any] | None = None,
    validate: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run a study for each value of each dotted key, and return one row for each plan.

    A key gets a list of values, or a text such as "±10%". Keys vary one at a time, or with `grid` all together.
    """
    overrides = dict(overrides or {})
    base = unstructure(prepare(study, overrides).study)
    values = {key: _values(base, key, own) for key, own in vary.items()}
    changes = [{key: value} for key, own in values.items() for value in own]
    if grid:
        changes = [dict(zip(values, own, strict=True)) for own in itertools.product(*values.values())]
    runs, faults = list[Inputs](), list[Fault]()
    for change in changes:  # no run starts before all are known to be sound
        try:
            runs.append(prepare(study, overrides | change))
        except StudyError as error:
            faults += error.faults
    refuse(faults or [Fault("nothing is varied. Name a key and its values.")] * (not runs))
    tables: list[Any] = [None] * len(runs)

    with pool(workers, scheduler) as shared, showing_progress(progress), track("Sweeping", len(runs)) as advance:
        waiting = iter(range(len(runs)))

        def work() -> None:
            for at in waiting:
                try:
                    table = (
                        run_on(shared, runs[at], out and Path(out, f"run-{at + 1:03}"), validate).table().reset_index()
                    )
                except InfeasibleError as error:
                    table = pd.DataFrame([{"status": "infeasible", "cause": " ".join(str(error).split())}])
                given = {
                    key: value if isinstance(value, int | float | str) else str(value)
                    for key, value in changes[at].items()
                }
                tables[at] = pd.DataFrame({"run": at + 1, **dict.fromkeys(values), **given}, table.index).join(
                    table, rsuffix=" (result)"
                )
                advance()

        if shared:
            shared.take_turns(work)
        else:
            work()
    table = pd.concat(tables, ignore_index=True)
    if out is not None:
        publish(Path(out), {"sweep.csv": lambda path: write_csv(table, path)})
    return table


def _values(base: dict[str, Any], key: str, given: Sequence[Any] | str) -> list[Any]:
    if not isinstance(given, str):
        return list(given)
    container, parts = descend(base, key)
    now = container.get(parts[-1]) if isinstance(container, dict) else container[parts[-1]]
    if not (share := _SHARE.fullmatch(given.strip())):
        raise StudyError(
            Fault(f"is to vary over {given}. Give a list such as [1, 2], or a share such as +-10%.", parts, "--vary")
        )

    def times(value: Any, factor: float) -> Any:
        value = {"column": value, "scale": 1.0} if isinstance(value, str) else value
        if isinstance(value, dict) and "scale" in value:
            return value | {"scale": times(value["scale"], factor)}
        if isinstance(value, list):
            return [times(own, factor) for own in value]
        if not isinstance(value, int | float) or isinstance(value, bool):
            raise StudyError(
                Fault("has no number or series to take a share of. Give a list of values.", parts, "--vary")
            )
        return float(f"{value * factor:.12g}") if isinstance(value, float) else round(value * factor)

    return [times(now, 1 + sign * float(share[1]) / 100) for sign in (-1, 0, 1)]
