"""What surviving adds to the cost: each plan against the same plan, made without an event."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

from attrs import evolve

from hubplan import Answer, Goal, Plan, Problem

if TYPE_CHECKING:
    from hubplan_outages.formulation import Outages

_SLACK = 1e-9  # of a figure


def compared_with(plan: Plan, answer: Answer, were_planned: bool) -> str:
    if plan.goal.design is None or _is_proved_alone(answer, were_planned):
        return "the best plan without it"
    return "the same design, holding nothing back for it"


def _is_proved_alone(answer: Answer, were_planned: bool) -> bool:
    """Its optimizer is then asked again, since it may reach the optimum by other goals than the plan's."""
    return were_planned and answer.proved and len(answer.plans) == 1 and answer.plans[0].goal.order[0] == "cost"


def _like_for_like(problem: Problem, plan: Plan) -> Goal:
    """One that is best in another objective is compared with the cheapest that is as good, or else cost could rise."""
    goal = evolve(plan.goal, start=None, dispatch=False, explained=False)
    if goal.design is not None or goal.order[0] == "cost":
        return goal
    bounds = dict(goal.bounds)
    for name in (name for name in problem.objectives if name != "cost"):
        figure, slack = plan.metrics[name], _SLACK * (1 + abs(plan.metrics[name]))
        bounds[name] = (-math.inf, figure + slack) if problem.signs[name] > 0 else (figure - slack, math.inf)
    return Goal(bounds=bounds, dispatch=False)


def added_costs(
    outages: "Outages", events: Collection[str], problem: Problem, answer: Answer, were_planned: bool
) -> list[float | None]:
    """For each plan, by these events. It is None where either of the two plans is lacking."""
    study = problem.study
    left = {name: event for name, event in outages.events.items() if name not in events}
    others = tuple(formulation for formulation in study.formulations if formulation is not outages)
    variant = problem.variant(evolve(study, formulations=(*others, evolve(outages, events=left)) if left else others))
    feasible = [plan for plan in answer.plans if plan.feasible]
    if _is_proved_alone(answer, were_planned):
        found = list(variant.optimized(study.optimizer, study.seed).plans[:1])
    else:
        found = variant.minimise_all(_like_for_like(problem, plan) for plan in feasible)
    without = dict(zip(feasible, found, strict=False))
    return [
        plan.metrics["cost"] - without[plan].metrics["cost"] if plan in without and without[plan].feasible else None
        for plan in answer.plans
    ]
