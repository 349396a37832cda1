"""The baseline: adding and closing nothing, operated at least cost without the study's rules."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve, fields

from hubplan import Capacity, Fault, Goal, Operation, Plan, Problem, Result, Rule, Space, Study

_NOISE = 1e-9  # of a total


class Baseline(NamedTuple):
    """Its operation, the problem that it was operated in, and what it does not keep of the study's rules and
    capacities' bounds.

    `ruled_out_by` is a limit on risk that binds it, and that it breaks.
    """

    operation: Operation
    problem: Problem
    rules_broken: tuple[str, ...] = ()
    bounds_broken: tuple[str, ...] = ()
    ruled_out_by: str = ""

    @property
    def breaks(self) -> tuple[str, ...]:
        return self.rules_broken + self.bounds_broken


def baseline_plan(problem: Problem) -> tuple[Problem, Plan]:
    """The problem in which the baseline is allowed, and the baseline as a plan for `Problem.operate`."""
    study = problem.study
    if any(_bounds_broken(study)):
        problem = problem.variant(_without_bounds(study))
    goal = Goal(design=_design(study), baseline=True, dispatch=False, explained=True)
    return problem, Plan(status="feasible", goal=goal, design=goal.design)


def operate_baseline(
    problem: Problem, operations: Sequence[Operation], full: bool, series: Collection[str] = ()
) -> Baseline:
    """`operations` are the plans' own, on the full data or not. `series` are the scenarios whose dispatch is kept."""
    study = problem.study
    if study.objectives == ("cost",) and len(operations) == 1 and not (len(problem.space) or problem.binds_only_plans):
        return Baseline(operations[0], problem)
    problem, plan = baseline_plan(problem)
    if full:
        (operation,) = problem.operate([plan], "train", series=series)
    else:
        (operation,) = problem.by_scenario([plan.goal], series=series)
    risks = list(_risks_broken(study, operation))
    broken = [*(rule for operated in operation.scenarios.values() for rule in operated.breaks), *map(str, risks)]
    binding = next((str(rule) for rule in risks if rule.in_baseline), "")
    return Baseline(operation, problem, tuple(dict.fromkeys(broken)), tuple(_bounds_broken(study)), binding)


def scenarios_with_series(result: Result) -> list[str]:
    """Those in which the plans have a dispatch, on the data that they are compared on."""
    is_checked = any("train" in plan.full for plan in result.solutions)
    series = result.full_dispatch if is_checked else result.dispatch
    return [] if series is None else list(dict.fromkeys(series.scenario.values))


def _risks_broken(study: Study, operation: Operation) -> Iterator[Rule]:
    """A risk is known only once all scenarios are operated."""
    metrics = study.all_metrics()
    for name, limit in study.limits.items() if operation.feasible else ():
        if (
            metrics[name].is_risk
            and limit.max is not None
            and operation.metrics[name] - limit.max > 1e-6 * abs(limit.max)
        ):
            yield Rule(kind="limit", name=name, side="max", bound=limit.max, in_baseline=limit.in_baseline)


def baseline_faults(study: Study) -> Iterator[Fault]:
    space = Space(_without_bounds(study))
    distances = space.distance(_design(study)).reshape(len(space.decided), len(study.timeline))
    for name in study.baseline or ():
        if name in space.fixed:
            yield Fault("is not decided, so the baseline has it as it is. Remove it.", ("baseline", name))
        elif distances[list(space.decided).index(name)].any():
            yield Fault("is a total that its capacity does not allow. Correct one of the two.", ("baseline", name))


def _design(study: Study) -> np.ndarray:
    space, stages = Space(study), len(study.timeline)
    totals = dict(zip(space.decided, space.register.existing, strict=True))
    totals |= {name: np.broadcast_to(total, stages) for name, total in (study.baseline or {}).items() if name in totals}
    return np.concatenate([[], *totals.values()])


def _bounds_broken(study: Study) -> Iterator[str]:
    decided = Space(study).decided
    for (name, size), totals in zip(decided.items(), _design(study).reshape(-1, len(study.timeline)), strict=True):
        if (totals < np.multiply(size.min, 1 - _NOISE)).any():
            yield f"{name}.min"
        if (totals > np.multiply(size.max, 1 + _NOISE)).any():
            yield f"{name}.max"


def _without_bounds(study: Study) -> Study:
    """The study with capacities that allow what exists and what the baseline names, whatever their min and max."""

    named = {key: np.max((study.baseline or {}).get(label, 0.0)) for label, key, _, _ in study.sizes()}

    def loosened(size: Capacity, total: float) -> Capacity:
        most = np.maximum(size.max, max(size.existing, total)).tolist()
        return evolve(size, min=0.0, max=tuple(most) if isinstance(most, list) else most)

    components = {}
    for name, unit in study.components.items():
        settings = {field.alias: getattr(unit, field.name) for field in fields(type(unit))}
        sizes = {key: size for key, size in settings.items() if isinstance(size, Capacity)}
        looser = {key: loosened(size, named.get(("components", name, key), 0.0)) for key, size in sizes.items()}
        components[name] = evolve(unit, **looser)
    return evolve(study, components=components)
