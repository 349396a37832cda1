"""Solving goals in each scenario of some periods."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from hubplan.data.periods import Periods
from hubplan.engine.compiling.build import count_steps
from hubplan.engine.running import policy
from hubplan.engine.running.dispatch import Piece, dispatch
from hubplan.engine.solving.instance import Instance
from hubplan.messages.progress import track
from hubplan.search.answer import Operation, weighted_sum
from hubplan.solving.plan import Goal, Plan
from hubplan.study.study import Study

if TYPE_CHECKING:
    from hubplan.engine.running.runner import Runner

_TOGETHER = 1_000_000  # components times steps, up to which the scenarios are operated as one program


class ByScenario:
    """`instances` has one for each scenario. `warm` is as for those."""

    def __init__(self, study: Study, periods: Periods, runner: "Runner", warm: bool = True) -> None:
        self._study, self._periods, self._runner, self._warm = study, periods, runner, warm
        self._metrics = study.all_metrics()
        self.instances = {name: Instance(study, part, warm) for name, part in periods.scenarios().items()}
        self._direction = -1

    def each(self, goals: Sequence[Goal], label: str, series: Collection[str] | None = None) -> list[Operation]:
        """Solve each goal in each scenario on its own. `series` are the scenarios whose dispatch is wanted."""
        if not goals:
            return []
        jobs = [(self.instances[name], _asking(goal, name, series)) for name in self.instances for goal in goals]
        # To and fro: where memory does not hold every model, a pass begins with those that it still holds.
        self._direction *= -1
        with track(label, len(jobs)) as advance:
            plans = self._runner.solve(jobs[:: self._direction], lambda _: advance())[:: self._direction]
        return [self._operation(plans[at :: len(goals)], series) for at in range(len(goals))]

    def operate(self, goals: Sequence[Goal], label: str, series: Collection[str]) -> list[Operation]:
        """As `each`, but a goal's bounds are on the mean of the scenarios."""
        coupled = [at for at, goal in enumerate(goals) if goal.bounds and len(self.instances) > 1]
        on_the_mean = self._to_the_mean([goals[at] for at in coupled], label, series) if coupled else []
        operations = {at: operation for at, operation in zip(coupled, on_the_mean, strict=True) if operation}
        rest = [at for at in range(len(goals)) if at not in operations]
        operations |= zip(rest, self.each([goals[at] for at in rest], label, series), strict=True)
        return [operations[at] for at in range(len(goals))]

    def _operation(self, plans: Sequence[Plan], series: Collection[str] | None) -> Operation:
        named, probabilities = dict(zip(self.instances, plans, strict=True)), self._study.probabilities(self.instances)
        if not all(plan.feasible for plan in plans):
            return Operation(named, {}, probabilities=probabilities)
        figures = {name: np.array([plan.metrics[name] for plan in plans]) for name in self._metrics}
        means = {
            name: metric.over_scenarios(figures[name], figures["cost"], probabilities)
            for name, metric in self._metrics.items()
        }
        yearly = weighted_sum([plan.yearly or {} for plan in plans], probabilities)
        pieces = [Piece(self._runner.cache.program(self.instances[name]), [named[name]]) for name in series or ()]
        kept = dispatch(pieces, self._study.units).isel(solution=0, drop=True) if pieces else None
        return Operation(named, means, yearly=yearly, dispatch=kept, probabilities=probabilities)

    def _to_the_mean(self, goals: Sequence[Goal], label: str, series: Collection[str]) -> list[Operation | None]:
        """None for a goal that does not run in all scenarios."""
        study = self._study
        if count_steps(study, self._periods) * len(study.components) > _TOGETHER:
            return [self._apart(goal, label, series) for goal in goals]
        limits = {name: limit for name, limit in study.limits.items() if not self._metrics[name].is_risk}
        together = Instance(evolve(study, objectives=("cost",), limits=limits), self._periods, self._warm)
        jobs = [(together, evolve(goal, dispatch=bool(series))) for goal in goals]
        with track(label, len(goals)) as advance:
            plans = self._runner.solve(jobs, lambda _: advance())
        return [self._of_all_together(together, plan, series) for plan in plans]

    def _of_all_together(self, together: Instance, plan: Plan, series: Collection[str]) -> Operation | None:
        if not plan.scenarios:
            return None
        operation = self._operation([evolve(plan, metrics=figures) for figures in plan.scenarios.values()], ())
        if not series:
            return operation
        every = dispatch([Piece(self._runner.cache.program(together), [plan])], self._study.units)
        return evolve(operation, dispatch=every.isel(solution=0, step=every.scenario.isin(list(series)), drop=True))

    def _apart(self, goal: Goal, label: str, series: Collection[str]) -> Operation:
        """For scenarios that are too large to solve together: all pay the full price, then share what room is left."""
        # A price without a bound is on the metric's own worse side.
        on_that_side = {
            name
            for name, (least, most) in goal.bounds.items()
            if np.isinf(most if self._metrics[name].maximise else least)
        }
        other_bounds = {name: sides for name, sides in goal.bounds.items() if name not in on_that_side}
        (paying,) = self.each([evolve(goal, bounds=other_bounds)], label, series)
        if not paying.feasible or not any(
            low < paying.metrics[name] < high for name, (low, high) in goal.bounds.items()
        ):
            return paying
        goals = zip(self.instances, policy.shared_out(goal, paying), strict=True)
        jobs = [(self.instances[name], _asking(share, name, series)) for name, share in goals]
        return self._operation(self._runner.solve(jobs), series)


def _asking(goal: Goal, scenario: str, series: Collection[str] | None) -> Goal:
    return goal if series is None else evolve(goal, dispatch=scenario in series)
