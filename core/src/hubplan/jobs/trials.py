"""What the conformance checks need of the engine."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from hubplan.engine.running.runner import Runner
from hubplan.engine.solving import duals
from hubplan.engine.solving.highs import HighsEngine
from hubplan.model.program import LinearProgram
from hubplan.plugins.hooks import call
from hubplan.search.problem import Problem
from hubplan.solving.engine import Engine, Run, Task
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings


def counting(problem: Problem) -> tuple[Problem, Callable[[], int]]:
    """The same problem afresh, and a function that says how many designs it has been asked to evaluate."""
    runner = Runner()
    return Problem(problem.study, problem.scenarios, problem.splits, runner), lambda: runner.evaluations


def loaded_by(solver: Any, program: LinearProgram, settings: SolverSettings) -> Engine:
    """A program in a solver plugin, with only HiGHS behind it."""
    inner = partial(HighsEngine, settings=evolve(settings, name="highs"))
    return call(solver, "load", program=program, settings=settings, inner=inner, session=Session()) or inner(program)


def is_proved(program: LinearProgram, task: Task, run: Run, row_duals: np.ndarray) -> bool:
    """Whether the engine would accept these duals as proof of the run's bound."""
    return duals.proves(program.matrix, task, run, row_duals)
