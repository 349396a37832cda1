"""What `run` and `evaluate` share: a folder that is held, a runner, and the way from plans to a stored result."""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from attrs import Factory, evolve, frozen

from hubplan.engine.running.dispatch import Piece, dispatch
from hubplan.engine.running.runner import Runner
from hubplan.engine.running.workers import Workers
from hubplan.jobs import collect
from hubplan.jobs.break_even import with_break_even
from hubplan.jobs.loading import Inputs, located
from hubplan.plugins.discovery import all_of, distributions_of, needed_plugin
from hubplan.plugins.hooks import EXTENSION, call
from hubplan.results.claim import Claim, claimed, fingerprint
from hubplan.results.flows import ZONE
from hubplan.results.folder import JOURNAL
from hubplan.results.result import FORMAT, Result, RunRecord, Solution
from hubplan.search.answer import Answer, Operation
from hubplan.search.problem import Problem
from hubplan.solving.plan import Status
from hubplan.study.files import component_files
from hubplan.study.metrics import Metric

PathLike = str | os.PathLike[str]


@contextmanager
def pool(workers: int, scheduler: str | None) -> Iterator[Workers | None]:
    if workers <= 1 and not scheduler:
        yield None
        return
    offers = (call(plugin, "start_workers", count=workers, scheduler=scheduler) for plugin in all_of(EXTENSION))
    started = next(filter(None, offers), None)
    # Where none offers any, asking for ours by name says why it is missing.
    with started or needed_plugin(EXTENSION, "workers")().start_workers(workers, scheduler) as executors:
        yield Workers(executors)


@frozen(eq=False)
class Job:
    inputs: Inputs
    claim: Claim | None
    runner: Runner
    optimizer: str
    identity: dict[str, Any]  # what makes two runs the same
    began: float = Factory(time.monotonic)

    @property
    def folder(self) -> Path | None:
        """Where the run may keep files to resume from."""
        return self.claim.work if self.claim else None

    def is_on_full_data(self, problem: Problem) -> bool:
        """Whether a problem of this job has every step of the real training data."""
        return problem.study.reducer is None and self.inputs.study.scenario_generator is None

    def result(
        self, problem: Problem, answer: Answer, full: Mapping[str, Sequence[Operation]], appraised: bool = True
    ) -> Result:
        pieces = collect.pieces(problem, answer, self.runner)
        result = self._collected(problem, answer, full, pieces, with_changes=appraised)
        if appraised:
            result = with_break_even(result, problem, answer, self.runner)
            operations = full.get("train") or collect.as_planned(problem, answer, pieces)
            result = _appraised(result, problem, operations, "train" in full or self.is_on_full_data(problem))
        return evolve(result, run=self._record(interrupted=False))  # which now counts the baseline's solves too

    def result_so_far(self, problem: Problem, answer: Answer) -> Result:
        result = self._collected(problem, answer, {}, collect.pieces(problem, answer, self.runner, solve=False))
        warning = "the run was interrupted. This is the best so far, and is not checked on the full data."
        return evolve(result, warnings=(*result.warnings, warning))

    def _collected(
        self,
        problem: Problem,
        answer: Answer,
        full: Mapping[str, Sequence[Operation]],
        pieces: Sequence[Piece],
        with_changes: bool = True,
    ) -> Result:
        study = self.inputs.study
        series, solutions = (
            dispatch(pieces, study.units),
            collect.solutions(problem, answer, full, pieces, with_changes),
        )
        if zone := collect.zone_of_times(problem):
            series.attrs[ZONE] = zone
        program, priced = pieces[0].program, {name for solution in solutions for name in solution.shadow_prices}
        warnings = [*collect.failure_warnings(solutions, study), *self.inputs.warnings, *self.runner.notes()]
        warnings += [str(study.source.locate(note)) for note in program.notes]
        warnings += [*answer.warnings, *collect.unserved_warnings(solutions, study.units.of("energy"))]
        if len(solutions) > (room := series.sizes["solution"]):
            warnings.append(
                f"the dispatch is kept for the first {room} solutions only. Evaluate others on their own to see theirs."
            )
        metrics = study.all_metrics().items()
        units = {label: study.units.of(unit or "power") for label, _, _, unit in study.sizes()}
        return Result(
            format=FORMAT,
            name=study.name,
            status=_status(solutions),
            objectives=study.objectives,
            metrics={
                name: Metric(unit=study.units.of(metric.unit), maximise=metric.maximise) for name, metric in metrics
            },
            decided={label: units[label] for label in problem.space.decided},
            stages=tuple(stage.name for stage in study.stages),
            solutions=solutions,
            sections={**problem.scenarios.sections, **problem.periods.sections, **answer.sections},
            warnings=tuple(warnings),
            run=self._record(interrupted=True),
            assumptions=json.loads(json.dumps(self.identity["stated"]), parse_constant=str),
            limits={name: rules[0].in_all_scenarios for name, rules in program.priced.items() if name in priced},
            relaxed=program.relaxed,
            dispatch=series,
            full_dispatch=collect.full_dispatch(full.get("train", ())),
        )

    def _record(self, interrupted: bool) -> RunRecord:
        study, runner = self.inputs.study, self.runner
        distributions = distributions_of([*study.components.values(), *study.methods()])
        hashes = {"study": hashlib.sha256(json.dumps(self.identity["study"]).encode()).hexdigest()}
        hashes |= {f"data[{at}]": digest for at, digest in enumerate(self.inputs.hashes)}
        hashes |= component_files(study)
        return RunRecord(
            optimizer=self.optimizer,
            evaluations=runner.evaluations,
            solves=runner.solves,
            reused=runner.reused,
            seconds=round(time.monotonic() - self.began, 3),
            interrupted=interrupted,
            seed=study.seed,
            versions={name: version(name) for name in ("hubplan-core", *distributions, "linopy", "highspy")},
            inputs=hashes,
        )

    def stored(self, result: Result) -> Result:
        """Write the result and its reports, if there is a folder. What a reporter failed at becomes a warning."""
        if self.claim is None:
            return result
        failures = self.claim.store(result, self.inputs.study)
        if not result.run.interrupted:
            self.runner.drop_checkpoints()
        return evolve(result, warnings=(*result.warnings, *failures))


def _appraised(result: Result, problem: Problem, operations: Sequence[Operation], full: bool) -> Result:
    for extension in all_of(EXTENSION):
        result = call(extension, "appraise", problem=problem, result=result, operations=operations, full=full) or result
    return result


def _status(solutions: Sequence[Solution]) -> Status:
    statuses = {solution.status for solution in solutions}
    if statuses == {"optimal"}:
        return "optimal"
    if statuses & {"optimal", "feasible"}:
        return "feasible"
    return "unknown" if "unknown" in statuses else "infeasible"


@contextmanager
def open_job(
    inputs: Inputs, out: PathLike | None, workers: Workers | None, optimizer: str, overwrite: bool, **more: str
) -> Iterator[Job]:
    """`more` is what tells this job from others of the same study."""
    identity = fingerprint(inputs.study, inputs.hashes, **more)
    with ExitStack() as stack:
        stack.enter_context(located(inputs.study.source))
        claim = None if out is None else stack.enter_context(claimed(Path(out), identity, overwrite))
        runner = Runner(claim.work / JOURNAL if claim else None, workers)
        stack.callback(runner.journal.close)
        yield Job(inputs, claim, runner, optimizer, identity)
