"""Running a study.

files -> tables -> scenarios -> [generator] -> [reducer] -> periods -> program -> problem
optimizer(problem) -> plans -> operated on the full data -> result -> reporters
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from attrs import evolve

from hubplan.data.scenarios import Scenarios
from hubplan.engine.running.dispatch import KEPT_VALUES
from hubplan.engine.running.workers import Workers
from hubplan.jobs.collect import with_limited_foresight
from hubplan.jobs.job import Job, PathLike, open_job, pool
from hubplan.jobs.loading import Inputs, StudyLike, prepare
from hubplan.jobs.problems import fitted, planning_scenarios
from hubplan.messages.errors import HubplanError, InfeasibleError
from hubplan.messages.figures import written
from hubplan.messages.progress import showing_progress, track
from hubplan.plugins.discovery import all_of, name_of
from hubplan.plugins.hooks import EXTENSION, call
from hubplan.plugins.specs.traits import Budgeted
from hubplan.results.result import Result
from hubplan.results.swap import settled
from hubplan.search.answer import Answer, Operation
from hubplan.search.problem import Problem
from hubplan.search.watch import Watch

_SERIES_A_COMPONENT = 2  # on the mean


def run(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    validate: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> Result:
    """Plan, then operate the plans on the full data. With `out`, write the result there, or resume there.

    `overwrite` lets it replace the result of another study.
    """
    if out is not None:
        settled(out)  # the study may be read from there
    with pool(workers, scheduler) as shared, showing_progress(progress):
        return run_on(shared, prepare(study, overrides), out, validate, overwrite)


def run_on(
    workers: Workers | None, inputs: Inputs, out: PathLike | None, validate: bool, overwrite: bool = False
) -> Result:
    with open_job(inputs, out, workers, name_of(type(inputs.study.optimizer)), overwrite) as job:
        problem, answer = _plan(job, planning_scenarios(inputs, job.folder))
        return concluded(job, problem, answer, validate)


def concluded(job: Job, problem: Problem, answer: Answer, validate: bool, assess: bool = True) -> Result:
    """The stored result of some plans. `validate` operates them on the full data, and lets methods `assess`."""
    with _stored_if_interrupted(job, problem, lambda: answer):
        full = _operate(job, problem, answer) if validate else {}
        assessed = _assess(problem, answer) if validate and assess else answer
        result = job.result(problem, assessed, full)
    return job.stored(result)


def _plan(job: Job, scenarios: Scenarios) -> tuple[Problem, Answer]:
    """The optimizer's plans, and the problem that they were planned on, now with all the splits."""
    study, splits = fitted(job.inputs.study, scenarios), job.inputs.splits
    visible = {name: split for name, split in splits.items() if name != "test"}  # no optimizer sees that
    budget = study.optimizer.evaluations if isinstance(study.optimizer, Budgeted) else None
    with track(f"Planning with {job.optimizer}", budget) as advance:
        watch = Watch(study, advance)
        problem = Problem(study, scenarios, visible, job.runner, watch)
        with _stored_if_interrupted(job, problem, watch.best):
            answer = _first_answer(problem)
            for extension in all_of(EXTENSION):
                answer = call(extension, "revise", problem=problem, answer=answer, seed=study.seed) or answer
    planned = answer.problem or problem
    return Problem(planned.study, planned.scenarios, splits, job.runner, periods=planned.periods), answer


def _first_answer(problem: Problem) -> Answer:
    """A reducer's periods can rule out every plan where the full data does not, as when two seasons' rules meet."""
    study = problem.study
    try:
        return _feasible(problem.optimized(study.optimizer, study.seed))
    except InfeasibleError as error:
        if study.reducer is None:
            raise
        if not study.repair or problem.whole_operation:
            raise InfeasibleError(
                f"{error}\nThat is on the reducer's periods. The full data may still allow a plan."
            ) from None
    unreduced = problem.reduced(None)
    answer = _feasible(unreduced.optimized(study.optimizer, study.seed))
    warning = "the reducer's periods allowed no plan, so repair planned on the full data."
    return evolve(answer, problem=answer.problem or unreduced, warnings=[warning, *answer.warnings])


def _operate(job: Job, problem: Problem, answer: Answer) -> dict[str, Sequence[Operation]]:
    """The plans on the full data of each split that they were not planned on."""
    splits = [split for split in problem.splits if split != "train" or not job.is_on_full_data(problem)]
    name, year = next(iter(problem.splits["train"].frames.items()))
    values = _SERIES_A_COMPONENT * len(problem.study.components) * len(problem.study.timeline) * len(year)
    kept = [name] if len(answer.plans) * values <= KEPT_VALUES else []
    full = {split: problem.operate(answer.plans, split, series=kept if split == "train" else ()) for split in splits}
    return {**full, **with_limited_foresight(problem, answer.plans)}


def _assess(problem: Problem, answer: Answer) -> Answer:
    sections = dict(answer.sections)
    for method in problem.study.methods():
        sections |= call(method, "assess", problem=problem, answer=answer) or {}
    return evolve(answer, sections=sections)


@contextmanager
def _stored_if_interrupted(job: Job, problem: Problem, best: Callable[[], Answer]) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        answer = best()
        if answer.plans and job.folder:
            job.stored(job.result_so_far(answer.problem or problem, answer))
        raise


def _feasible(answer: Answer) -> Answer:
    if plans := [plan for plan in answer.plans if plan.feasible]:
        return evolve(answer, plans=plans)
    if any(plan.status == "unknown" for plan in answer.plans):
        raise HubplanError(
            f"Time ran out, or the solver gave up, before any plan was found or ruled out. {_proved_so_far(answer)}"
            "Raise solver.time_limit, use a reducer, or look for extreme numbers in the study."
        )
    nearest = min(answer.plans, key=lambda plan: plan.violation, default=None)
    searched = nearest is None or (nearest.goal.design is not None and not answer.proved)
    head = "No design that was tried is feasible. The nearest:" if searched else "The study is infeasible:"
    causes = [f"  {shortfall.message}" for shortfall in (nearest.shortfalls if nearest else ())]
    remedy = "Add supply or capacity, give demands an unserved_cost, or loosen the limits."
    if nearest and any(shortfall.rule and shortfall.rule.kind == "event" for shortfall in nearest.shortfalls):
        remedy = "Add supply or storage that the event leaves working, or give the event fewer hours or less to serve."
    raise InfeasibleError(
        "\n".join([head, *(causes or ["  the bounds of its variables or of the search contradict each other"]), remedy])
    )


def _proved_so_far(answer: Answer) -> str:
    """The bound of a solve that was stopped without a plan, as a sentence."""
    for plan in answer.plans:
        if plan.bound is not None and not plan.goal.bounds:
            return f"By its bound, no plan's {plan.goal.order[0]} is better than {written(plan.bound)}. "
    return ""
