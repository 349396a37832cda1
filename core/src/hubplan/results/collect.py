"""From plans to the solutions and the dispatch of a result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve

from hubplan.messages.errors import listing
from hubplan.model.program import Program
from hubplan.results.result import Solution
from hubplan.search.answer import Answer, Operation
from hubplan.search.problem import Problem
from hubplan.search.runner import Runner
from hubplan.solving.instance import Instance

_NOISE = 1e-6  # a figure below this is the solver's
_DISPATCH_VALUES = 50_000_000  # 400 MB


class Piece(NamedTuple):
    """A program, and each plan's values in it. Most answers have one; one made by scenario has one for each."""

    program: Program
    values: list[np.ndarray | None]


def dispatch_room(programs: Iterable[Program]) -> int:
    """How many solutions' dispatch a result keeps."""
    return max(_DISPATCH_VALUES // sum(max(program.dispatch.shape) for program in programs), 1)


def pieces(problem: Problem, answer: Answer, runner: Runner, solve: bool = True) -> list[Piece]:
    """The plans' variables. A search does not keep them, but solving again gives the same."""
    parts = problem.periods.scenarios().values() if answer.by_scenario else [problem.periods]
    instances = [Instance(problem.study, periods) for periods in parts]
    programs = list(map(runner.cache.program, instances))
    wanted = [at for at, plan in enumerate(answer.plans[: dispatch_room(programs)]) if solve and plan.feasible]
    found = []
    for instance, program in zip(instances, programs, strict=True):
        values = [None if answer.by_scenario else plan.values for plan in answer.plans]
        lacking = [at for at in wanted if values[at] is None]
        jobs = [(instance, evolve(answer.plans[at].goal, dispatch=True)) for at in lacking]
        for at, plan in zip(lacking, runner.solve(jobs), strict=True):
            values[at] = plan.values
        found.append(Piece(program, values))
    return found


def _by_component(parts: Sequence[Piece], at: int) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for program, values in parts:
        for name, amounts in ({} if (own := values[at]) is None else program.ledger.by_component(own)).items():
            for metric, amount in amounts.items():
                found[name][metric] = found.setdefault(name, {}).get(metric, 0) + amount / len(parts)
    return found


def _figures(operation: Operation) -> dict[str, Any]:
    if operation.feasible:
        return dict(operation.metrics)
    failed = {name: plan for name, plan in operation.scenarios.items() if not plan.feasible}
    causes = [shortfall.message for plan in failed.values() for shortfall in plan.shortfalls]
    if all(plan.status == "unknown" for plan in failed.values()):
        return {"status": "unknown", "causes": ["the solver stopped before it had an answer"]}
    shortfall = operation.violation if np.isfinite(operation.violation) else None
    return {"status": "infeasible", "shortfall": shortfall, "causes": causes}


def _stands(problem: Problem, operations: Sequence[Operation]) -> list[bool]:
    """Whether each plan runs, and no other beats it."""
    scores = problem.scores(operations)
    noise = 1e-9 * np.abs(np.nan_to_num(scores, posinf=0))
    stands = []
    for operation, own, margin in zip(operations, scores, noise, strict=True):
        beats_it = (scores <= own + margin).all(axis=1) & (scores < own - margin).any(axis=1)
        stands.append(operation.feasible and not beats_it.any())
    return stands


def _warnings(operations: Mapping[str, Operation]) -> Iterator[str]:
    """Those of the first scenario of each split that has any."""
    for split, operation in operations.items():
        first = next((plan.warnings for plan in operation.scenarios.values() if plan.warnings), ())
        yield from (f"on the full {split} data, {warning}" for warning in first)


def _by_scenario(operation: Operation) -> dict[str, dict[str, Any]]:
    return {name: _figures(Operation({name: plan}, plan.metrics)) for name, plan in operation.scenarios.items()}


def solutions(
    problem: Problem, answer: Answer, full: Mapping[str, Sequence[Operation]], parts: Sequence[Piece]
) -> tuple[Solution, ...]:
    stands = _stands(problem, full["train"]) if "train" in full else None
    found = []
    for at, plan in enumerate(answer.plans):
        operations = {split: of_split[at] for split, of_split in full.items()}
        found.append(
            Solution(
                status="feasible" if plan.feasible and not answer.proved else plan.status,
                metrics=plan.metrics,
                capacities=problem.space.capacities(plan.design or ()),
                full={split: _figures(operation) for split, operation in operations.items()},
                scenarios={split: _by_scenario(own) for split, own in operations.items() if problem.study.scenarios},
                stands=stands[at] if stands else None,
                bound=plan.bound,
                gap=plan.gap,
                method=plan.method,
                violation=plan.violation if plan.shortfalls else None,
                shortfalls=plan.shortfalls,
                components=_by_component(parts, at),
                extra=plan.extra,
                warnings=(*plan.warnings, *_warnings(operations)),
            )
        )
    return tuple(found)


def unserved_warnings(found: Sequence[Solution], unit: str) -> list[str]:
    """Shedding load can look like a saving of cost or CO2, so it never goes without a word."""
    warnings = []
    for split in (None, *(found[0].full if found else ())):
        amounts = [(own.full[split] if split else own.metrics).get("unserved", 0) for own in found]
        if plans := [at for at, amount in enumerate(amounts) if amount > _NOISE]:
            who = "the plan leaves" if len(found) == 1 else f"plan {plans[0]} leaves"
            who = f"plans {listing(plans)} leave up to" if len(plans) > 1 else who
            where = f" on the full {split} data" if split else ". To forbid that, set limits: {unserved: {max: 0}}"
            warnings.append(f"{who} {max(amounts):,.6g} {unit} of demand unserved{where}.")
    return warnings


def dispatch(parts: Sequence[Piece], unit: str) -> xr.Dataset:
    """The series of each plan. Those of a plan that cannot run are NaN."""
    traces, steps = parts[0].program.traces, pd.concat([program.steps for program, _ in parts])
    count = min(len(parts[0].values), dispatch_room(program for program, _ in parts))
    series, done = np.full((count, len(traces), len(steps)), np.nan), 0
    for program, values in parts:
        own, done = slice(done, done + len(program.steps)), done + len(program.steps)
        for at, solution in enumerate(values[:count]):
            if solution is not None:
                series[at, :, own] = (program.dispatch @ solution).reshape(len(traces), -1) + 0.0
    coords: dict[str, Any] = {"solution": range(count), "step": range(len(steps))}
    for name, column in steps.items():
        coords[str(name)] = ("step", column.to_numpy(None if column.dtype.kind in "iufM" else object))
    ports = [at for at, trace in enumerate(traces) if trace.is_flow]
    for name, part in (("component", 0), ("bus", 1)):
        coords[name] = ("port", np.array([traces[at][part] for at in ports], object))
    data = {
        "flow": (("solution", "port", "step"), series[:, ports], {"units": unit, "long_name": "power into the bus"})
    }
    for quantity in dict.fromkeys(trace.quantity for trace in traces if not trace.is_flow):
        recorded = [at for at, trace in enumerate(traces) if trace[1:] == (quantity, False)]
        coords[f"{quantity}_of"] = np.array([traces[at].component for at in recorded], object)
        data[quantity] = (("solution", f"{quantity}_of", "step"), series[:, recorded], {})
    return xr.Dataset(data, coords)
