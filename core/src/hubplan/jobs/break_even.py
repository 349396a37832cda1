"""Which plan and which capacities get a break-even capex, and when that is worth its solves."""

from typing import Any

import numpy as np
from attrs import evolve

from hubplan.engine.compiling.program import Program
from hubplan.engine.running.runner import Runner
from hubplan.engine.solving.break_even import BreakEven, NotProvedError
from hubplan.engine.solving.instance import Instance
from hubplan.messages.errors import HubplanError
from hubplan.messages.progress import track
from hubplan.results.result import Result, Solution
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.solving import interrupt
from hubplan.solving.plan import Plan
from hubplan.study.register import staged_values
from hubplan.study.study import SolverSettings, Study

# What is done unasked. These are counts and not seconds, so that every machine gives the same figures.
_COLUMNS, _COLUMNS_IN_ALL = 100_000, 400_000  # of a linear program; and times the capacities
_FEW_COLUMNS_IN_ALL = 10_000  # with whole numbers, or with a budget that binds
_WHOLE_NUMBERS_IN_ALL = 200
_ITERATIONS, _NODES = 30_000, 200  # of one solve: without whole numbers, and with them
# With Devex pricing. Where capacities are free, an iteration of the primal method takes five times as long.
_DUAL_SIMPLEX = {"simplex_strategy": 1, "simplex_dual_edge_weight_strategy": 1}


def with_break_even(result: Result, problem: Problem, answer: Answer, runner: Runner) -> Result:
    """The result, with the figures of its plan of least cost, if that is proved."""
    study, (first, *others) = problem.study, result.solutions
    is_cheapest = study.objectives[0] == "cost" and first.status == "optimal" and answer.proved
    if study.break_even is False or not is_cheapest or not (unbuilt := _unbuilt(problem, first)):
        return result
    if answer.by_scenario and not study.break_even:  # all scenarios were never in one program
        return result
    program = runner.cache.program(Instance(study, problem.periods))
    if not (study.break_even or _is_quick(program, len(unbuilt))):
        return result

    try:
        figures = _figures(problem, program, answer.plans[0], unbuilt)
    except NotProvedError:
        return result
    except HubplanError as error:  # the plan stands without them
        return evolve(result, warnings=(*result.warnings, f"there is no break_even. {error}"))
    return evolve(result, solutions=(evolve(first, break_even=figures), *others))


def _figures(problem: Problem, program: Program, plan: Plan, unbuilt: dict[str, int]) -> dict[str, float]:
    study, figures = problem.study, dict[str, float]()
    capex = staged_values(list(problem.space.decided.values()), "capex", len(study.timeline))
    may_reload = study.break_even or len(program.waste) * len(unbuilt) <= _FEW_COLUMNS_IN_ALL
    with track("Seeking each break-even capex", len(unbuilt)) as advance, interrupt.deferred():
        break_even = BreakEven(program, _settings(study, program), plan.design or (), may_reload)
        if not break_even.is_about(plan.metrics["cost"], study.solver.mip_gap):  # as on a front that was cut short
            return {}
        for name, at in unbuilt.items():
            if (figure := break_even.of(at, capex[at])) is not None:
                figures[name] = figure
            advance()
    return figures


def _settings(study: Study, program: Program) -> SolverSettings:
    """HiGHS on the whole program and without a gap, since the figure rests on small differences of cost."""
    has_whole_numbers = program.lp.integer.any()
    options: dict[str, Any] = {} if has_whole_numbers else dict(_DUAL_SIMPLEX)
    if not study.break_even:
        options |= {"mip_max_nodes": _NODES} if has_whole_numbers else {"simplex_iteration_limit": _ITERATIONS}
    return SolverSettings(methods=(), mip_gap=0, time_limit=study.solver.time_limit, options=options)


def _unbuilt(problem: Problem, plan: Solution) -> dict[str, int]:
    """The capacities that have a capex and room to grow, and to which the plan adds nothing, with their positions."""
    space = problem.space
    has_room = (space.upper > space.existing).reshape(space.register.existing.shape).any(axis=1)
    return {
        name: at
        for at, (name, size) in enumerate(space.decided.items())
        if np.any(size.capex) and has_room[at] and not any(plan.changes[name]["added"])
    }


def _is_quick(program: Program, capacities: int) -> bool:
    columns, whole_numbers = len(program.lp.integer), program.lp.integer.sum()
    if not whole_numbers:
        return columns <= _COLUMNS and columns * capacities <= _COLUMNS_IN_ALL
    return whole_numbers * capacities <= _WHOLE_NUMBERS_IN_ALL and columns * capacities <= _FEW_COLUMNS_IN_ALL
