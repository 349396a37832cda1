"""Operating given designs."""

import hashlib
from collections.abc import Mapping
from typing import Any

import pandas as pd
from attrs import evolve

from hubplan.engine.running.dispatch import dispatch_room
from hubplan.engine.solving.instance import Instance
from hubplan.jobs.collect import with_limited_foresight
from hubplan.jobs.designs import read_designs
from hubplan.jobs.job import PathLike, open_job, pool
from hubplan.jobs.loading import StudyLike, prepare
from hubplan.jobs.problems import fitted, planning_scenarios
from hubplan.messages.progress import showing_progress, track
from hubplan.messages.section import Section
from hubplan.plugins.hooks import call
from hubplan.results.result import Result
from hubplan.results.swap import settled
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.search.watch import Watch

_FEW = 200  # designs, up to which each gets its prices and its business case


def evaluate(
    study: StudyLike,
    designs: pd.DataFrame | PathLike,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> Result:
    """Operate each row's capacities on the study's periods: one solution a row, in order."""
    if out is not None:
        settled(out)  # the study or the designs may be read from there
    inputs = prepare(study, overrides)
    rows, added = read_designs(designs, inputs.study)
    digest = hashlib.sha256(rows.tobytes() + (b"" if added is None else added.tobytes())).hexdigest()
    with (
        pool(workers, scheduler) as shared,
        showing_progress(progress),
        open_job(inputs, out, shared, "", overwrite, designs=digest) as job,
    ):
        scenarios = planning_scenarios(inputs, job.folder)
        with track("Evaluating designs", len(rows)) as advance:
            problem = Problem(
                fitted(inputs.study, scenarios), scenarios, inputs.splits, job.runner, Watch(inputs.study, advance)
            )
            is_few = len(rows) <= _FEW
            room = dispatch_room([job.runner.cache.program(Instance(problem.study, problem.periods))])
            first, later = (None, None) if added is None else (added[:room], added[room:])
            plans = problem.evaluate(rows[:room], dispatch=True, explained=is_few, added=first)
            plans += problem.evaluate(rows[room:], added=later)
        warning = "the designs were operated on the reducer's periods. For the full data, set reducer: null."
        answer = Answer(plans, warnings=[warning] if inputs.study.reducer else [])
        if is_few:
            answer = evolve(answer, sections=_assessed(problem, answer))
        return job.stored(job.result(problem, answer, with_limited_foresight(problem, plans), appraised=is_few))


def _assessed(problem: Problem, answer: Answer) -> dict[str, Section]:
    sections: dict[str, Section] = {}
    for formulation in problem.study.formulations:
        sections |= call(formulation, "assess_designs", problem=problem, answer=answer) or {}
    return sections
