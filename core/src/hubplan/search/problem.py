"""The problem, as optimizers see it: as a black box, as a program, and on other data."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
from attrs import evolve, field, frozen

from hubplan.data.periods import Periods, whole
from hubplan.data.scenarios import Scenarios
from hubplan.errors import Fault, StudyError
from hubplan.model.build import count_steps
from hubplan.model.program import LinearProgram, Program
from hubplan.model.space import Space
from hubplan.plugins.hooks import call
from hubplan.progress import track
from hubplan.search import policy
from hubplan.search.runner import Runner
from hubplan.section import Section
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.solving.workshop import Case, stays_loaded
from hubplan.study.study import Study

_TOGETHER = 1_000_000  # components times steps, up to which a split's scenarios are operated as one program


@frozen(eq=False)
class Answer:
    """What an optimizer returns.

    `proved` claims that plans with the status `optimal` are optimal among all designs. `problem` is the one
    that they were planned on, if that is not the one given. With no feasible plan, give the nearest miss.
    """

    plans: Sequence[Plan]
    proved: bool = field(default=False, kw_only=True)
    sections: Mapping[str, Section] = field(factory=dict, kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)
    problem: "Problem | None" = field(default=None, kw_only=True)
    by_scenario: bool = field(default=False, kw_only=True)  # its plans were only ever operated scenario by scenario
    notes: Any = field(default=None, kw_only=True)  # for the optimizer's own `assess`


@frozen(eq=False)
class Operation:
    """One plan, operated in each scenario of a split. `metrics` are the means; there are none unless it runs in all."""

    scenarios: dict[str, Plan]
    metrics: dict[str, float]

    @property
    def feasible(self) -> bool:
        return all(plan.feasible for plan in self.scenarios.values())

    @property
    def violation(self) -> float:
        return float(np.mean([plan.violation for plan in self.scenarios.values()]))


class Problem:
    """A study on some periods. Caching, the journal, progress and workers are all behind its calls.

    `scenarios` is what is planned on, before any reducer. `splits` is the real data that may be looked at.
    """

    def __init__(self, study: Study, scenarios: Scenarios, splits: Mapping[str, Scenarios], runner: Runner) -> None:
        self.study, self.scenarios, self.splits, self.space = study, scenarios, dict(splits), Space(study)
        self.objectives: tuple[str, ...] = study.objectives
        self.signs = {name: -1.0 if metric.maximise else 1.0 for name, metric in study.all_metrics().items()}
        self._runner, self._full, self._seen = runner, dict[str, Problem](), list[Plan]()
        self._best: Answer | None = None
        self._cases: dict[bool, dict[str, Case]] = {}
        self._direction = -1

    @cached_property
    def periods(self) -> Periods:
        if self.study.reducer is None:
            return whole(self.scenarios, self.study.typical_days)
        periods = call(self.study.reducer, "reduce", scenarios=self.scenarios, study=self.study, seed=self.study.seed)
        for unit in self.study.components.values():
            periods = call(unit, "adapt", periods=periods) or periods
        return periods

    @cached_property
    def _case(self) -> Case:
        return Case(self.study, self.periods)

    def _scenario_cases(self, warm: bool = True) -> dict[str, Case]:
        if warm not in self._cases:
            self._cases[warm] = {name: Case(self.study, own, warm) for name, own in self.periods.scenarios().items()}
        return self._cases[warm]

    @property
    def _program(self) -> Program:
        return self._runner.workshop.program(self._case)

    @property
    def _one_scenario(self) -> Program:
        return self._runner.workshop.program(next(iter(self._scenario_cases().values())))

    def evaluate(self, designs: npt.ArrayLike, *, dispatch: bool = False) -> list[Plan]:
        """Operate each design, one a row, at least cost. One that cannot run is a plan with its violation."""
        designs = np.atleast_2d(np.asarray(designs, float))
        if designs.shape[1] != len(self.space) or not np.isfinite(designs).all():
            raise ValueError(f"A design is {len(self.space)} finite numbers: {self.space.names}.")
        distances = self.space.distance(designs).sum(axis=1)
        allowed = iter(
            self.minimise_all(Goal(design=d, dispatch=dispatch) for d in self.space.nearest(designs[distances == 0]))
        )
        self._runner.evaluations += len(designs)
        message = "the design is not one that the capacities allow"
        return [
            Plan(
                status="infeasible",
                design=design,
                shortfalls=(Shortfall(subject="capacity", amount=float(distance), message=message),),
            )
            if distance
            else next(allowed)
            for design, distance in zip(designs, distances, strict=True)
        ]

    def minimise(self, goal: Goal) -> Plan:
        """Solve the program for one goal."""
        return self.minimise_all([goal])[0]

    def minimise_all(self, goals: Iterable[Goal]) -> list[Plan]:
        """Solve goals that do not depend on each other, so that workers can share them."""

        def finished(plan: Plan) -> None:
            self._runner.advance()
            self._seen.append(plan)
            if len(self._seen) >= 500:  # only the front is needed, and only after Ctrl-C
                front = self.front(self._seen)
                self._seen = front[:: 1 + len(front) // 250]

        return self._runner.solve([(self._case, goal) for goal in goals], finished)

    def by_scenario(self, goals: Sequence[Goal]) -> list[Operation]:
        """Solve each goal in each scenario on its own."""
        return self._by_scenario(goals, "Operating each scenario", warm=True)

    def _by_scenario(self, goals: Sequence[Goal], label: str, warm: bool) -> list[Operation]:
        if not goals:
            return []
        cases = self._scenario_cases(warm)
        jobs = [(case, goal) for case in cases.values() for goal in goals]
        # To and fro: where memory does not hold every model, a pass begins with those that it still holds.
        self._direction *= -1
        with track(label, len(jobs)) as advance:
            plans = self._runner.solve(jobs[:: self._direction], lambda _: advance())[:: self._direction]
        own = [plans[at :: len(goals)] for at in range(len(goals))]
        return [Operation(dict(zip(cases, each, strict=True)), self._overall(each)) for each in own]

    def _overall(self, plans: Sequence[Plan]) -> dict[str, float]:
        if not all(plan.feasible for plan in plans):
            return {}
        values = {name: np.array([plan.metrics[name] for plan in plans]) for name in self.signs}
        return {
            name: float(metric._of_costs(values["cost"]) if metric._of_costs else values[name].mean())
            for name, metric in self.study.all_metrics().items()
        }

    def reduced(self, reducer: Any) -> "Problem":
        """The same problem under another reducer, or under None."""
        return Problem(evolve(self.study, reducer=reducer), self.scenarios, self.splits, self._runner)

    def full(self, split: str) -> "Problem":
        """The same problem on every step of a split's real data."""
        if split not in self.splits:
            raise StudyError(Fault(f"has no {split} split, but the optimizer needs one. Add it.", ("scenarios",)))
        if split not in self._full:
            self._full[split] = Problem(evolve(self.study, reducer=None), self.splits[split], self.splits, self._runner)
        return self._full[split]

    def operate(self, plans: Sequence[Plan], split: str) -> list[Operation]:
        """Run plans on a split's full data, as their owner would.

        A plan that gave up cost for other figures pays for those what it paid at the margin, and no more.
        """
        goals = policy.policies(self.study, plans, self._quietly, lambda: not self._program.lp.integer.any())
        # A basis to start from takes a solve of its own, which only a search or a front pays back.
        full, label = self.full(split), f"Operating on the full {split} data"
        warm = len(plans) > 2 or (self._runner.searching and stays_loaded(self.study, full.periods))
        coupled = [at for at, goal in enumerate(goals) if goal.bounds and len(full.scenarios.frames) > 1]
        operations = dict(zip(coupled, full._to_the_mean([goals[at] for at in coupled], label, warm), strict=True))
        rest = [at for at in range(len(goals)) if operations.get(at) is None]
        operations |= zip(rest, full._by_scenario([goals[at] for at in rest], label, warm), strict=True)
        return [operations[at] for at in range(len(goals))]  # type: ignore[misc]

    def _quietly(self, goals: Sequence[Goal]) -> list[Plan]:
        return self._runner.solve([(self._case, goal) for goal in goals], lambda _: None)

    def _to_the_mean(self, goals: Sequence[Goal], label: str, warm: bool) -> list[Operation | None]:
        """Operate all scenarios by bounds on their mean. None for a goal that does not run in all."""
        if not goals:
            return []
        if count_steps(self.study, self.periods) * len(self.study.components) > _TOGETHER:
            return [self._one_by_one(goal, label, warm) for goal in goals]
        limits = {name: own for name, own in self.study.limits.items() if not self.study.all_metrics()[name].is_risk}
        case = Case(evolve(self.study, objectives=("cost",), limits=limits), self.periods, warm)
        with track(label, len(goals)) as advance:
            plans = self._runner.solve([(case, goal) for goal in goals], lambda _: advance())
        found = [{name: evolve(plan, metrics=own) for name, own in (plan.scenarios or {}).items()} for plan in plans]
        return [Operation(each, self._overall(list(each.values()))) if each else None for each in found]

    def _one_by_one(self, goal: Goal, label: str, warm: bool) -> Operation | None:
        """As `_to_the_mean`, for scenarios that are too large to solve together."""
        # A price without a bound is on the metric's own worse side.
        one_sided = {name for name, sides in goal.bounds.items() if np.isinf(sides[self.signs[name] < 0])}
        bounds = {name: sides for name, sides in goal.bounds.items() if name not in one_sided}
        (paying,) = self._by_scenario([evolve(goal, bounds=bounds)], label, warm)
        if not paying.feasible or not any(
            least < paying.metrics[name] < most for name, (least, most) in goal.bounds.items()
        ):
            return paying
        cases = self._scenario_cases(warm)
        jobs = list(zip(cases.values(), policy.shared_out(goal, list(paying.scenarios.values())), strict=True))
        plans = self._runner.solve(jobs, lambda _: None)
        return Operation(dict(zip(cases, plans, strict=True)), self._overall(plans))

    def scores(self, plans: Sequence[Plan | Operation]) -> np.ndarray:
        """The objectives, one row a plan, signed so that less is better. They are infinite where it is not feasible."""
        found = [plan.metrics for plan in plans]
        rows = [
            [self.signs[name] * metrics[name] if metrics else np.inf for name in self.objectives] for metrics in found
        ]
        return np.array(rows).reshape(len(plans), len(self.objectives))

    def front(self, plans: Sequence[Plan], tolerance: float = 1e-9) -> list[Plan]:
        """The feasible plans that no other beats or equals, sorted by the first objective. `tolerance` is relative."""
        return [plans[at] for at in nondominated(self.scores(plans), tolerance)]

    def best(self, plans: Sequence[Plan]) -> list[Plan]:
        """The front, or else the plan that is nearest to feasible."""
        return self.front(plans) or sorted(plans, key=lambda plan: plan.violation)[:1]

    def keep(self, answer: Answer) -> None:
        """Name the best answer so far, for Ctrl-C. Needed only where plans come from other problems than this."""
        self._best = answer

    def sizing(self) -> tuple[LinearProgram, np.ndarray, np.ndarray]:
        """The capacities alone, for a master problem: their program, its investment costs and the design's columns."""
        program = self._one_scenario
        lp, own = program.lp, slice(program.sizing)
        rows = (np.diff(lp.matrix[:, program.sizing :].indptr) == 0) & (program.rows.step < 0)
        rows &= ~np.char.startswith(program.rows.subject.astype(str), "limit")  # these may differ by scenario
        return lp.part(rows, own), program.ledger.row({"investment": 1}).toarray()[0, own], program.design

    @property
    def peak_load(self) -> float:
        """The most that any bus must take or give in a step of the first scenario, or 1: the size of the system."""
        return self._one_scenario.peak_load

    @property
    def whole_operation(self) -> list[str]:
        """The rules that make operating a given design take whole numbers, such as `boiler.commitment`."""
        program = self._one_scenario
        whole = program.lp.integer & (np.arange(len(program.waste)) >= program.sizing)
        return list(dict.fromkeys(program.rows.subject[abs(program.lp.matrix) @ whole > 0]))


def nondominated(scores: np.ndarray, tolerance: float) -> list[int]:
    """Positions of the finite rows that no other beats, ascending. Of rows equal within the tolerance, the first."""
    kept: list[int] = []
    for at in np.lexsort(scores.T[::-1]):
        if np.isfinite(scores[at]).all():
            margin = tolerance * np.abs(scores[at])
            if not (scores[kept] <= scores[at] + margin).all(axis=1).any():
                beaten = (scores[at] <= scores[kept] + margin).all(axis=1)
                kept = [other for other, lost in zip(kept, beaten, strict=True) if not lost] + [int(at)]
    return kept
