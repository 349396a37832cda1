"""From plans to the solutions and the dispatch of a result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timezone
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve

from hubplan.engine.running.dispatch import Piece, dispatch_room
from hubplan.engine.running.runner import Runner
from hubplan.engine.solving.instance import Instance
from hubplan.messages.errors import listing
from hubplan.messages.figures import written
from hubplan.model.invoices import BillLine
from hubplan.model.ledger import Ledger
from hubplan.results.result import Solution
from hubplan.search.answer import Answer, Operation, weighted_sum
from hubplan.search.problem import Problem
from hubplan.solving.plan import Goal, Plan
from hubplan.study.given_series import zone_of
from hubplan.study.inputs import SPLIT_WORDS
from hubplan.study.register import staged_values
from hubplan.study.study import Study

_NOISE = 1e-6  # a figure below this is the solver's
ROLLING = "rolling"


def pieces(problem: Problem, answer: Answer, runner: Runner, solve: bool = True) -> list[Piece]:
    """The plans with their variables. A search does not keep those, but solving again gives the same."""
    parts = problem.periods.scenarios().values() if answer.by_scenario else [problem.periods]
    instances = [Instance(problem.study, periods) for periods in parts]
    programs = list(map(runner.cache.program, instances))
    wanted = [at for at, plan in enumerate(answer.plans[: dispatch_room(programs)]) if solve and plan.feasible]
    found = []
    for instance, program in zip(instances, programs, strict=True):
        plans = [evolve(plan, values=None) if answer.by_scenario else plan for plan in answer.plans]
        lacking = [at for at in wanted if plans[at].values is None]
        jobs = [(instance, evolve(plans[at].goal, dispatch=True, explained=True)) for at in lacking]
        for at, plan in zip(lacking, runner.solve(jobs), strict=True):
            plans[at] = plan
        found.append(Piece(program, plans))
    return found


def _is_kept(parts: Sequence[Piece], at: int) -> bool:
    return all(plans[at].values is not None for _, plans in parts)


def _mean(problem: Problem, parts: Sequence[Piece], at: int, amounts: Callable[[Ledger, Any], Any]) -> dict[str, Any]:
    """Of one plan's amounts by component. There are none where its variables were not kept."""
    if not _is_kept(parts, at):
        return {}
    probabilities = problem.study.probabilities(program.scenarios[0] for program, _ in parts)
    return weighted_sum([amounts(program.ledger, plans[at].values) for program, plans in parts], probabilities)


def _with_lots(plan: Plan, solved_again: Plan) -> Plan:
    """An optimizer may have made up a plan from a design alone."""
    return plan if plan.lots else evolve(plan, lots=solved_again.lots)


def _with_bills(plan: Plan, parts: Sequence[Piece], at: int) -> Plan:
    bills: list[BillLine] = []
    for program, plans in parts:
        if (values := plans[at].values) is None:
            return plan
        bills += program.ledger.invoices.read(values)
    return evolve(plan, bills=bills)


def as_planned(problem: Problem, answer: Answer, parts: Sequence[Piece]) -> list[Operation]:
    """The plans' operation on the periods that they were planned on."""
    return [
        Operation(
            {"": _with_bills(_with_lots(plan, parts[0].plans[at]), parts, at)},
            plan.metrics,
            yearly=_mean(problem, parts, at, Ledger.yearly) if _is_kept(parts, at) else None,
        )
        for at, plan in enumerate(answer.plans)
    ]


def _figures(operation: Operation) -> dict[str, Any]:
    if operation.feasible:
        return dict(operation.metrics)
    failed = {name: plan for name, plan in operation.scenarios.items() if not plan.feasible}
    found = [shortfall for plan in failed.values() for shortfall in plan.shortfalls]
    if all(plan.status == "unknown" for plan in failed.values()):
        return {"status": "unknown", "causes": ["the solver stopped before it had an answer"]}
    shortfall = operation.violation if np.isfinite(operation.violation) else None
    figures = {"status": "infeasible", "shortfall": shortfall, "causes": [cause.message for cause in found]}
    return figures | {"summary": found[0].summary or found[0].message} if found else figures


def _changes(problem: Problem, plan: Plan) -> dict[str, dict[str, list[Any]]]:
    """For each decided capacity, what happens to it in each stage."""
    space, register = problem.space, problem.space.register
    if not plan.metrics or not len(space):
        return {}
    lots = problem.lots(plan)
    most = staged_values(list(space.decided.values()), "max", lots.added.shape[1])
    parts = {
        "existing": register.existing,
        "added": lots.added,
        "closed": lots.closed.sum(axis=1),
        "ended": register.ended(lots),
        "at_max": np.isclose(np.reshape(plan.design or (), most.shape), most) & (lots.added.cumsum(axis=1) > 0),
        "may_close": register.may_close.any(axis=1),
    }
    return {
        name: {kind: values[at].tolist() for kind, values in parts.items()} for at, name in enumerate(space.decided)
    }


def _stands(problem: Problem, operations: Sequence[Operation]) -> list[bool]:
    """Whether each plan runs, and no other beats it."""
    scores = problem.scores(operations)
    noise = 1e-9 * np.abs(np.nan_to_num(scores, posinf=0))
    stands = []
    for operation, score, margin in zip(operations, scores, noise, strict=True):
        beats_it = (scores <= score + margin).all(axis=1) & (scores < score - margin).any(axis=1)
        stands.append(operation.feasible and not beats_it.any())
    return stands


def _where(split: str) -> str:
    return "with limited foresight" if split == ROLLING else f"on the full {SPLIT_WORDS[split]} data"


def with_limited_foresight(problem: Problem, plans: Sequence[Plan]) -> dict[str, Sequence[Operation]]:
    """The plans' entry in `full`, if the study asks for it."""
    if problem.study.foresight is None:
        return {}
    lots = (plan.lots.added.ravel() if plan.lots else plan.goal.added for plan in plans)
    goals = [
        Goal(design=plan.design, added=added, rolling=True, dispatch=False)
        for plan, added in zip(plans, lots, strict=True)
    ]
    return {ROLLING: problem.full("train").by_scenario(goals)}


def _warnings(operations: Mapping[str, Operation]) -> Iterator[str]:
    """Those of the first scenario of each split that has any."""
    for split, operation in operations.items():
        first = next((plan.warnings for plan in operation.scenarios.values() if plan.warnings), ())
        yield from (f"{_where(split)}, {warning}" for warning in first)


def _by_scenario(operation: Operation) -> dict[str, dict[str, Any]]:
    return {name: _figures(Operation({name: plan}, plan.metrics)) for name, plan in operation.scenarios.items()}


def solutions(
    problem: Problem,
    answer: Answer,
    full: Mapping[str, Sequence[Operation]],
    parts: Sequence[Piece],
    with_changes: bool,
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
                scenarios={
                    split: _by_scenario(operation) for split, operation in operations.items() if problem.study.scenarios
                },
                stands=stands[at] if stands else None,
                bound=plan.bound if plan.goal.order[0] == problem.objectives[0] else None,
                gap=plan.gap,
                method=plan.method,
                violation=plan.violation if plan.shortfalls else None,
                shortfalls=plan.shortfalls,
                components=_mean(problem, parts, at, Ledger.by_component),
                changes=_changes(problem, _with_lots(plan, parts[0].plans[at])) if with_changes else {},
                shadow_prices={} if answer.by_scenario else parts[0].plans[at].shadow_prices or {},
                extra=plan.extra,
                warnings=(*plan.warnings, *_warnings(operations)),
            )
        )
    return tuple(found)


def unserved_warnings(found: Sequence[Solution], unit: str) -> list[str]:
    """Shedding load can look like a saving of cost or CO2, so it never goes without a word."""
    warnings = []
    for split in (None, *(found[0].full if found else ())):
        amounts = [(solution.full[split] if split else solution.metrics).get("unserved", 0) for solution in found]
        if plans := [at for at, amount in enumerate(amounts) if amount > _NOISE]:
            who = "the plan leaves" if len(found) == 1 else f"plan {plans[0]} leaves"
            who = f"plans {listing(plans)} leave up to" if len(plans) > 1 else who
            where = f" {_where(split)}" if split else ". To forbid that, set limits: {unserved: {max: 0}}"
            warnings.append(f"{who} {written(max(amounts))} {unit} of demand unserved{where}.")
    return warnings


def failure_warnings(found: Sequence[Solution], study: Study) -> list[str]:
    can_repair = study.reducer and not study.repair
    remedies = {"train": " Set repair: true to plan again with the periods that hurt." if can_repair else ""}
    remedies |= dict.fromkeys(("validation", "test"), " Plan on more scenarios, or give demands an unserved_cost.")
    remedies[ROLLING] = " Let it see more hours, or name stores under foresight.guide."
    warnings = []
    for split, remedy in remedies.items():
        failed = [at for at, plan in enumerate(found) if plan.full.get(split, {}).get("status") == "infeasible"]
        if split != "train":  # that a plan cannot run at all is said once
            failed = [at for at in failed if "cost" in found[at].full.get("train", found[at].metrics)]
        if failed:
            noun = "plans" if len(failed) > 1 else "plan"
            who = "the plan" if len(found) == 1 else f"{noun} {listing(failed)}"
            warnings.append(f"{who} cannot run {_where(split)}.{remedy}")
    return warnings


def zone_of_times(problem: Problem) -> str | None:
    """The clock of the periods planned on, as a name or a fixed offset. None where their times have no zone."""
    times = pd.DatetimeIndex(problem.periods.periods[0].series.index)
    offset = None if times.tz is None else times.tz.utcoffset(None)
    return zone_of(times) or (None if offset is None else str(timezone(offset)))


def full_dispatch(operations: Sequence[Operation]) -> xr.Dataset | None:
    """The series of the plans that have them, under their numbers."""
    kept = {at: operation.dispatch for at, operation in enumerate(operations) if operation.dispatch is not None}
    if not kept:
        return None
    return xr.concat(kept.values(), pd.Index(list(kept), name="solution"), coords="minimal", compat="override")
