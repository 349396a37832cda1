"""From plans to the solutions and the dispatch of a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from attrs import evolve

from hubplan.model.program import Program
from hubplan.results.result import Solution
from hubplan.search.problem import Operation, Problem
from hubplan.solving.plan import Plan

_DISPATCH_VALUES = 50_000_000  # 400 MB


def dispatch_room(problem: Problem) -> int:
    """How many solutions' dispatch a result keeps."""
    return max(_DISPATCH_VALUES // max(problem._program.dispatch.shape), 1)


def with_values(problem: Problem, plans: Sequence[Plan]) -> list[Plan]:
    """The plans with all their variables. A search does not keep those, but solving again gives the same."""
    lacking = [at for at, plan in enumerate(plans[: dispatch_room(problem)]) if plan.feasible and plan._values is None]
    again = dict(
        zip(lacking, problem.minimise_all(evolve(plans[at].goal, dispatch=True) for at in lacking), strict=True)
    )
    return [evolve(plan, values=again[at]._values) if at in again else plan for at, plan in enumerate(plans)]


def _figures(operation: Operation) -> dict[str, Any]:
    if operation.feasible:
        return dict(operation.metrics)
    failed = {name: plan for name, plan in operation.scenarios.items() if not plan.feasible}
    causes = [shortfall.message for plan in failed.values() for shortfall in plan.shortfalls]
    if all(plan.status == "unknown" for plan in failed.values()):
        return {"status": "unknown", "causes": ["time ran out before it was solved"]}
    shortfall = operation.violation if np.isfinite(operation.violation) else None
    return {"status": "infeasible", "shortfall": shortfall, "causes": causes}


def solutions(
    problem: Problem, plans: Sequence[Plan], full: Mapping[str, Sequence[Operation]], proved: bool
) -> tuple[Solution, ...]:
    stands: list[bool | None] = [None] * len(plans)
    if "train" in full:
        scores = problem.scores(full["train"])
        margin = 1e-9 * np.abs(np.nan_to_num(scores, posinf=0))
        beaten = [
            ((scores <= own + off).all(axis=1) & (scores < own - off).any(axis=1)).any()
            for own, off in zip(scores, margin, strict=True)
        ]
        stands = [operation.feasible and not lost for operation, lost in zip(full["train"], beaten, strict=True)]
    ledger, found = problem._program.ledger, []
    for at, plan in enumerate(plans):
        own = {split: operations[at] for split, operations in full.items()}
        elsewhere = [
            f"on the full {split} data, {w}"
            for split, run in own.items()
            for w in next((p.warnings for p in run.scenarios.values() if p.warnings), ())
        ]
        found.append(
            Solution(
                status="feasible" if plan.feasible and not proved else plan.status,
                metrics=plan.metrics,
                capacities=problem.space.capacities(plan.design or ()),
                full={split: _figures(operation) for split, operation in own.items()},
                scenarios={
                    split: {
                        name: _figures(Operation({name: one}, one.metrics)) for name, one in operation.scenarios.items()
                    }
                    for split, operation in own.items()
                    if problem.study.scenarios
                },
                stands=stands[at],
                bound=plan.bound,
                gap=plan.gap,
                violation=plan.violation if plan.shortfalls else None,
                shortfalls=plan.shortfalls,
                components={} if plan._values is None else ledger.by_component(plan._values),
                extra=plan.extra,
                warnings=(*plan.warnings, *elsewhere),
            )
        )
    return tuple(found)


def dispatch(problem: Problem, plans: Sequence[Plan]) -> xr.Dataset:
    """The series of each plan. Those of a plan that cannot run are NaN."""
    program: Program = problem._program
    plans = plans[: dispatch_room(problem)]
    series = np.full((len(plans), len(program.traces), len(program.steps)), np.nan)
    for at, plan in enumerate(plans):
        if plan._values is not None:
            series[at] = (program.dispatch @ plan._values).reshape(series.shape[1:]) + 0.0
    coords: dict[str, Any] = {"solution": range(len(plans)), "step": program.steps.index}
    for name, column in program.steps.items():
        coords[str(name)] = ("step", column.to_numpy(None if column.dtype.kind in "iufM" else object))
    ports = [at for at, trace in enumerate(program.traces) if trace.is_flow]
    for name, part in (("component", 0), ("bus", 1)):
        coords[name] = ("port", np.array([program.traces[at][part] for at in ports], object))
    data = {
        "flow": (
            ("solution", "port", "step"),
            series[:, ports],
            {"units": problem.study.units.power, "long_name": "power into the bus"},
        )
    }
    for quantity in dict.fromkeys(trace.quantity for trace in program.traces if not trace.is_flow):
        own = [at for at, trace in enumerate(program.traces) if trace[1:] == (quantity, False)]
        coords[f"{quantity}_of"] = np.array([program.traces[at].component for at in own], object)
        data[quantity] = (("solution", f"{quantity}_of", "step"), series[:, own], {})
    return xr.Dataset(data, coords)
