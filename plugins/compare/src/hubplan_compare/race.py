"""The way from a study and its pipelines to a comparison."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hubplan import Fault, Study, refuse
from hubplan_compare import folder
from hubplan_compare.comparison import Comparison, compared
from hubplan_compare.page import page
from hubplan_compare.pipelines import Pipeline, PipelinesLike, load_pipelines
from hubplan_compare.runs import Entry, run_all


def compare(
    study: Study | Mapping[str, Any] | str | os.PathLike[str],
    pipelines: PipelinesLike,
    out: str | os.PathLike[str] | None = None,
    *,
    seeds: int = 6,
    evaluations: int | Sequence[int] = (),
    overrides: Mapping[str, Any] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> Comparison:
    """Run each pipeline on the same seeds, and judge its plans on the full data. With `out`, write or resume there.

    `pipelines` maps each name to the dotted keys of the study that it replaces, or is a file that does. `evaluations`
    is the budget of every search. Of several budgets the largest is ranked, and the others draw its curve.
    """
    budgets = sorted(set(evaluations)) if isinstance(evaluations, Sequence) else [evaluations]
    refuse([*_count_faults("seeds", [seeds]), *_count_faults("evaluations", budgets)])
    loaded = load_pipelines(study, pipelines, overrides or {})
    first_seed = next(pipeline.study.seed for pipeline in loaded if pipeline.study)
    # Seed by seed, so that whatever else slows the machine slows all pipelines alike.
    entries = [
        Entry(pipeline, seed, budget)
        for seed in range(first_seed, first_seed + seeds)
        for pipeline in loaded
        for budget in _budgets(pipeline, budgets)
    ]
    with ExitStack() as stack:
        place = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        stack.enter_context(folder.held(place, loaded, overwrite))
        outcomes = run_all(entries, place, workers, scheduler, progress)
        outcomes.sort(key=lambda outcome: loaded.index(outcome.entry.pipeline))
        ranked = [run for run in outcomes if run.entry.budget == _budgets(run.entry.pipeline, budgets)[-1]]
        on_the_way = [run for run in outcomes if run not in ranked]
        found = compared(ranked, on_the_way, overrides or {})
        if out is not None:
            tables = {folder.TABLE: found.table, folder.PLANS: found.plans}
            if on_the_way:
                tables[folder.CURVES] = found.curves
            # A pipeline that has no run can be mended without --overwrite.
            have_run = (run.entry.pipeline for run in outcomes if run.status != "failed")
            folder.write(place, tables, page(found), {pipeline.name: pipeline.fingerprint for pipeline in have_run})
    return found


def _count_faults(name: str, counts: Sequence[object]) -> Iterator[Fault]:
    for count in counts:
        if not isinstance(count, Integral) or int(count) < 1:
            yield Fault(f"is {count}, but must be a whole number from 1 up.", (name,))


def _budgets(pipeline: Pipeline, asked: Sequence[int]) -> Sequence[int | None]:
    return asked if asked and pipeline.budget is not None else [pipeline.budget]
