from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from hubplan import Fault, HubplanError, Operation, Problem, Result, Solution, Space, Study, hookimpl
from hubplan_business import cash
from hubplan_business.baseline import baseline_design, baseline_faults, operate_baseline, unlimited

_NOISE = 1e-7  # of the baseline's figure


@frozen
class Appraisal:
    """Compares each plan with the baseline, on the same data."""

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        return baseline_faults(study) if study.baseline else iter(())

    @hookimpl
    def appraise(self, problem: Problem, result: Result, operations: Sequence[Operation], full: bool) -> Result:
        study = problem.study
        solutions = [evolve(own, changes=_changes(problem.space, own)) for own in result.solutions]
        if study.baseline is False:
            return evolve(result, solutions=tuple(solutions))
        try:
            baseline = operations[0] if _is_the_baseline(problem, operations) else operate_baseline(problem, full)
        except HubplanError as error:  # the plans stand all the same
            return evolve(result, solutions=tuple(solutions), no_baseline=" ".join(str(error).split()))
        if not baseline.feasible:
            return evolve(result, solutions=tuple(solutions), no_baseline=_why_not(baseline))

        paid = cash.payments(unlimited(study), baseline_design(study), baseline.yearly or {})
        for at, (solution, operation) in enumerate(zip(solutions, operations, strict=True)):
            if operation.feasible and operation.yearly is not None:
                saved = paid - cash.payments(study, _design(problem.space, solution), operation.yearly) + 0.0
                business = _business(study, saved, baseline.metrics, operation.metrics)
                flows = saved.assign(net=saved.sum(axis=1)).reset_index().astype(float)
                solutions[at] = evolve(solution, business=business, cash_flows=flows.to_dict("list"))
        return evolve(result, solutions=tuple(solutions), baseline=dict(baseline.metrics))


def _is_the_baseline(problem: Problem, operations: Sequence[Operation]) -> bool:
    study = problem.study
    only_cost = study.objectives == ("cost",) and len(operations) == 1
    return only_cost and not len(problem.space) and unlimited(study) == study


def _why_not(baseline: Operation) -> str:
    causes = (shortfall.message for plan in baseline.scenarios.values() for shortfall in plan.shortfalls)
    return next(causes, "the solver found no way to operate it")


def _design(space: Space, solution: Solution) -> np.ndarray:
    return np.concatenate([[], *(np.atleast_1d(solution.capacities[name]) for name in space.decided)])


def _changes(space: Space, solution: Solution) -> dict[str, dict[str, list[Any]]]:
    if not solution.metrics:
        return {}
    design = _design(space, solution)
    added, closed = cash.changes(space, design)
    most = np.array([np.broadcast_to(size.max, added.shape[1]) for size in space.decided.values()]).reshape(added.shape)
    at_max = np.isclose(design.reshape(added.shape), most) & (added.cumsum(axis=1) > 0)
    parts = {"existing": space.existing.reshape(added.shape), "added": added, "closed": closed, "at_max": at_max}
    return {name: {key: own[at].tolist() for key, own in parts.items()} for at, name in enumerate(space.decided)}


def _business(
    study: Study, saved: pd.DataFrame, baseline: dict[str, float], plan: dict[str, float]
) -> dict[str, float | None]:
    """`saved` is what the baseline pays less what the plan pays."""
    running = (saved.fixed + saved.operation).to_numpy()[1:]
    saving = float(running.mean() if study.stages else running[0])
    saving *= abs(saving) > _NOISE * abs(baseline["cost"])
    outlay, flows, avoided = -saved.outlay.sum(), saved.sum(axis=1).to_numpy(), baseline["co2"] - plan["co2"]
    avoids = avoided > _NOISE * abs(baseline["co2"])
    return {
        "outlay": float(outlay) + 0.0,
        "saving": saving + 0.0,
        "payback_years": float(outlay / saving) if saving > 0 and outlay > 0 else None,
        "npv": cash.present_value(flows, study.discount_rate),
        "irr": cash.internal_rate(flows) if outlay > 0 else None,
        "co2_avoided": avoided,
        "cost_per_co2": (plan["cost"] - baseline["cost"]) / avoided if avoids else None,
    }
