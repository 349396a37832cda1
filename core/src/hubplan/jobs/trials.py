"""What the conformance checks need of the engine."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from hubplan.engine.running.runner import Runner
from hubplan.engine.running.workers import Job
from hubplan.engine.solving import duals
from hubplan.engine.solving.highs import HighsEngine
from hubplan.model.program import LinearProgram
from hubplan.plugins.hooks import call
from hubplan.search.problem import Problem
from hubplan.solving.engine import Engine, Run, Task
from hubplan.solving.plan import Plan
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings


class Log(NamedTuple):
    """What a problem has been asked. `plans` are under the key of the study and periods that they are for."""

    evaluations: int
    plans: dict[str, list[Plan]]


class _LoggingRunner(Runner):
    def __init__(self) -> None:
        super().__init__()
        self._plans: dict[str, list[Plan]] = {}

    def solve(self, jobs: Sequence[Job], finished: Callable[[Plan], None] = lambda _: None) -> list[Plan]:
        plans = super().solve(jobs, finished)
        for (instance, _), plan in zip(jobs, plans, strict=True):
            self._plans.setdefault(instance.key, []).append(plan)
        return plans

    def log(self) -> Log:
        return Log(self.evaluations, {key: list(plans) for key, plans in self._plans.items()})


def logged(problem: Problem) -> tuple[Problem, Callable[[], Log]]:
    """The same problem afresh, and a function that says what it has been asked so far."""
    runner = _LoggingRunner()
    return Problem(problem.study, problem.scenarios, problem.splits, runner), runner.log


def highs(settings: SolverSettings) -> Callable[[LinearProgram], Engine]:
    """What a solver plugin gets as `inner`."""
    return partial(HighsEngine, settings=evolve(settings, name="highs"))


def loaded_by(solver: Any, program: LinearProgram, settings: SolverSettings) -> Engine:
    """A program in a solver plugin, with only HiGHS behind it."""
    inner = highs(settings)
    return call(solver, "load", program=program, settings=settings, inner=inner, session=Session()) or inner(program)


def is_proved(program: LinearProgram, task: Task, run: Run, row_duals: np.ndarray) -> bool:
    """Whether the engine would accept these duals as proof of the run's bound."""
    return duals.proves(program.matrix, task, run, row_duals)
