"""The jobs that users ask for: run, evaluate and check.

files -> scenarios -> [generator] -> [reducer] -> periods -> model -> problem
optimizer(problem) -> plans -> operated on the full data -> result -> report
"""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve

from hubplan.data.scenarios import Scenarios, with_tariffs
from hubplan.designs import read_designs
from hubplan.errors import Fault, HubplanError, InfeasibleError, StudyError
from hubplan.loading import Inputs, StudyLike, located, prepare
from hubplan.plugins.discovery import distributions_of, load_plugin, name_of, usable_names
from hubplan.plugins.hooks import call
from hubplan.progress import showing_progress, track
from hubplan.results import collect
from hubplan.results.folder import JOURNAL, claimed, fingerprint, write_result
from hubplan.results.result import FORMAT, Result, RunRecord
from hubplan.search.problem import Answer, Operation, Problem
from hubplan.search.runner import Runner
from hubplan.search.workers import Workers
from hubplan.study.metrics import Metric

PathLike = str | os.PathLike[str]


def check(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> list[str]:
    """Raise every fault of a study and its data, without solving or training. Returns the warnings."""
    inputs = prepare(study, overrides)
    with located(inputs.study._source):
        problem = _problem(inputs, inputs.splits["train"], Runner())
        _ = problem._program  # some faults show only once the equipment meets the periods
    return inputs.warnings


def open_problem(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> Problem:
    """The problem of a study, for driving it by hand."""
    inputs = prepare(study, overrides)
    return _problem(inputs, planning_scenarios(inputs, None), Runner())


def run(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    validate: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Plan, then operate the plans on the full data. With `out`, write the result there, or resume there."""
    with pool(workers, scheduler) as shared, showing_progress(progress):
        return run_on(shared, prepare(study, overrides), out, validate)


def run_on(workers: Workers | None, inputs: Inputs, out: PathLike | None, validate: bool) -> Result:
    study, name = inputs.study, name_of(type(inputs.study.optimizer))
    with _job(inputs, out, workers) as job:
        problem = _problem(inputs, planning_scenarios(inputs, job.folder), job.runner)
        problem.splits.pop("test", None)  # no optimizer sees it
        answer = None
        try:
            with track(f"Planning with {name}", getattr(study.optimizer, "evaluations", None)) as job.runner.advance:
                answer = _feasible(call(study.optimizer, "optimize", problem=problem, seed=study.seed))
            job.runner.advance, job.runner.searching = lambda: None, False
            problem = answer.problem or problem
            problem.splits = inputs.splits
            planned_on_train = problem.study.reducer is None and study.scenario_generator is None
            splits = [split for split in inputs.splits if validate and not (split == "train" and planned_on_train)]
            full = {split: problem.operate(answer.plans, split) for split in splits}
            parts = collect.pieces(problem, answer)
            sections = dict(answer.sections)
            for method in problem.study.methods() if validate else ():
                sections |= call(method, "assess", problem=problem, answer=answer) or {}
        except KeyboardInterrupt:
            answer = answer or problem._best or Answer(problem.front(problem._seen))
            if answer.plans and job.folder:
                problem = answer.problem or problem
                job.finish(problem, answer, collect.pieces(problem, answer, solve=False), {}, name, interrupted=True)
            raise
        return job.finish(problem, evolve(answer, sections=sections), parts, full, name)


def evaluate(
    study: StudyLike,
    designs: pd.DataFrame | PathLike,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Operate each row's capacities on the study's periods: one solution a row, in order."""
    inputs = prepare(study, overrides)
    rows = read_designs(designs, inputs.study)
    digest = hashlib.sha256(rows.tobytes()).hexdigest()
    with (
        pool(workers, scheduler) as shared,
        showing_progress(progress),
        _job(inputs, out, shared, designs=digest) as job,
    ):
        problem = _problem(inputs, planning_scenarios(inputs, job.folder), job.runner)
        with track("Evaluating designs", len(rows)) as job.runner.advance:
            room = collect.dispatch_room([problem._program])
            plans = problem.evaluate(rows[:room], dispatch=True) + problem.evaluate(rows[room:])
        return job.finish(problem, Answer(plans), collect.pieces(problem, Answer(plans)), {}, "")


def scenarios(study: StudyLike, overrides: Mapping[str, Any] | None = None, *, progress: bool = False) -> Scenarios:
    """What the study's scenario generator makes, with the sections in which it judges that."""
    inputs = prepare(study, overrides)
    generator = inputs.study.scenario_generator
    with located(inputs.study._source), showing_progress(progress):
        if generator is None:
            raise StudyError(
                Fault(
                    "is not set, so there is nothing to make. Add one; `hubplan plugins` lists them.",
                    ("scenario_generator",),
                )
            )
        made = planning_scenarios(inputs, None)
        problem = Problem(inputs.study, made, inputs.splits, Runner())
        return evolve(
            made, sections=made.sections | (call(generator, "assess", problem=problem, answer=Answer([])) or {})
        )


def _problem(inputs: Inputs, scenarios: Scenarios, runner: Runner) -> Problem:
    def fitted(plugin: Any, name: str = "") -> Any:
        return call(plugin, "fit", study=study, scenarios=scenarios, name=name) or plugin

    study = inputs.study
    study = evolve(study, components={name: fitted(unit, name) for name, unit in study.components.items()})
    return Problem(evolve(study, formulations=tuple(map(fitted, study.formulations))), scenarios, inputs.splits, runner)


def planning_scenarios(inputs: Inputs, folder: Path | None) -> Scenarios:
    study, train = inputs.study, inputs.splits["train"]
    if study.scenario_generator is None:
        return train
    measured = evolve(
        train, frames={name: frame.drop(columns=list(study.tariffs)) for name, frame in train.frames.items()}
    )
    made = call(study.scenario_generator, "generate", scenarios=measured, study=study, seed=study.seed, folder=folder)
    return with_tariffs(made, study.tariffs)


def report(result: Result, folder: Path, reporters: Sequence[Any] | None = None) -> list[str]:
    """Let the reporters write their files. Returns what went wrong: no reporter may cost the user a result."""
    failures = []
    for reporter in [name for name, _ in usable_names("reporter")] if reporters is None else reporters:
        try:
            call(
                load_plugin("reporter", reporter)() if isinstance(reporter, str) else reporter,
                "report",
                result=result,
                folder=folder,
            )
        except Exception as error:
            failures.append(
                f"the reporter {reporter if isinstance(reporter, str) else name_of(type(reporter))} failed: {error}"
            )
    return failures


@contextmanager
def pool(workers: int, scheduler: str | None) -> Iterator[Workers | None]:
    shared = Workers(workers, scheduler) if workers > 1 or scheduler else None
    try:
        yield shared
    finally:
        if shared:
            shared.close()


def _feasible(answer: Answer) -> Answer:
    if plans := [plan for plan in answer.plans if plan.feasible]:
        return evolve(answer, plans=plans)
    if any(plan.status == "unknown" for plan in answer.plans):
        raise HubplanError(
            "Time ran out, or the solver gave up, before any plan was found or ruled out. "
            "Raise solver.time_limit, use a reducer, or look for extreme numbers in the study."
        )
    nearest = min(answer.plans, key=lambda plan: plan.violation, default=None)
    searched = nearest is None or (nearest.goal.design is not None and not answer.proved)
    head = "No design that was tried is feasible. The nearest:" if searched else "The study is infeasible:"
    causes = [f"  {shortfall.message}" for shortfall in (nearest.shortfalls if nearest else ())]
    remedy = "Add supply or capacity, give demands an unserved_cost, or loosen the limits."
    raise InfeasibleError(
        "\n".join([head, *(causes or ["  the bounds of its variables or of the search contradict each other"]), remedy])
    )


class _Job:
    def __init__(self, inputs: Inputs, folder: Path | None, runner: Runner, identity: dict[str, Any]) -> None:
        self.inputs, self.folder, self.runner, self.identity, self.began = (
            inputs,
            folder,
            runner,
            identity,
            time.monotonic(),
        )

    def finish(
        self,
        problem: Problem,
        answer: Answer,
        parts: Sequence[collect.Piece],
        full: Mapping[str, Sequence[Operation]],
        optimizer: str,
        interrupted: bool = False,
    ) -> Result:
        study, runner = self.inputs.study, self.runner
        plans, warnings = answer.plans, [*self.inputs.warnings, *runner.notes(), *answer.warnings]
        if interrupted:
            warnings.append("the run was interrupted. This is the best so far, and is not checked on the full data.")
        dispatch = collect.dispatch(parts, study.units.power)
        if len(plans) > (room := dispatch.sizes["solution"]):
            warnings.append(
                f"the dispatch is kept for the first {room} solutions only. Evaluate others on their own to see theirs."
            )
        solutions = collect.solutions(problem, answer, full, parts)
        warnings += collect.unserved_warnings(solutions, study.units.of("energy"))
        statuses = {solution.status for solution in solutions}
        hashes = {"study": hashlib.sha256(json.dumps(self.identity["study"]).encode()).hexdigest()}
        hashes |= {f"data[{at}]": digest for at, digest in enumerate(self.inputs.hashes)}
        plugins = [*study.components.values(), *study.methods()]
        result = Result(
            format=FORMAT,
            name=study.name,
            status="optimal"
            if statuses == {"optimal"}
            else "feasible"
            if statuses & {"optimal", "feasible"}
            else max(statuses),
            objectives=study.objectives,
            metrics={
                name: Metric(unit=study.units.of(m.unit), maximise=m.maximise)
                for name, m in study.all_metrics().items()
            },
            decided={
                label: study.units.of(unit or "power")
                for label, _, _, unit in study.sizes()
                if label in problem.space.decided
            },
            stages=tuple(stage.name for stage in study.stages),
            solutions=solutions,
            sections={**problem.scenarios.sections, **problem.periods.sections, **answer.sections},
            warnings=tuple(warnings),
            run=RunRecord(
                optimizer=optimizer,
                evaluations=runner.evaluations,
                solves=runner.solves,
                reused=runner.reused,
                seconds=round(time.monotonic() - self.began, 3),
                interrupted=interrupted,
                seed=study.seed,
                versions={
                    name: version(name) for name in ("hubplan-core", *distributions_of(plugins), "linopy", "highspy")
                },
                inputs=hashes,
            ),
            dispatch=dispatch,
        )
        if self.folder:
            write_result(self.folder, result, self.inputs)
            result.warnings += tuple(report(result, self.folder, study.reporters))
        return result


@contextmanager
def _job(inputs: Inputs, out: PathLike | None, workers: Workers | None, **more: str) -> Iterator[_Job]:
    folder, identity = None if out is None else Path(out), fingerprint(inputs, **more)
    with ExitStack() as stack:
        stack.enter_context(located(inputs.study._source))
        if folder:
            stack.enter_context(claimed(folder, identity))
        runner = Runner(folder and folder / JOURNAL, workers)
        stack.callback(runner.journal.close)
        yield _Job(inputs, folder, runner, identity)
