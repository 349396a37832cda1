"""The problem, as optimizers see it: as a black box, as a program, and on other data."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
from attrs import evolve

from hubplan.data.periods import Periods, loses_nothing, whole
from hubplan.data.scenarios import Scenarios
from hubplan.messages.errors import Fault, StudyError
from hubplan.model.lazy import LazyRule
from hubplan.model.program import LinearProgram, NamedProgram
from hubplan.model.space import Space
from hubplan.plugins.hooks import call
from hubplan.search.answer import Answer, Operation
from hubplan.search.bench import Bench, Runner
from hubplan.search.front import nondominated, scores
from hubplan.search.watch import Watch
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.study.inputs import SPLIT_WORDS
from hubplan.study.register import Lots
from hubplan.study.study import Study

_OUTSIDE = "the design is not one that the capacities allow"


class Problem:
    """A `study` on some periods. Caching, the journal, progress and workers are all behind its calls.

    `scenarios` is what is planned on, before any reducer. `splits` is the real data that may be looked at. `space`
    describes the designs. `signs` is 1 for each metric that is minimised, and -1 for the others.
    `objectives` are the study's.
    """

    def __init__(
        self,
        study: Study,
        scenarios: Scenarios,
        splits: Mapping[str, Scenarios],
        runner: Runner,
        watch: Watch | None = None,  # of the search; None once that is over
        periods: Periods | None = None,
    ) -> None:
        self.study, self.scenarios, self.splits, self.space = study, scenarios, dict(splits), Space(study)
        self.objectives: tuple[str, ...] = study.objectives
        self.signs = {name: metric.sign for name, metric in study.all_metrics().items()}
        self._runner, self._searching, self._watch, self._periods = runner, bool(watch), watch or Watch(study), periods
        self._full: dict[str, Problem] = {}

    @cached_property
    def periods(self) -> Periods:
        """What the model is built on: the reducer's periods, or else every step."""
        if self._periods or self.study.reducer is None:
            return self._periods or whole(self.scenarios, self.study)
        periods = call(self.study.reducer, "reduce", scenarios=self.scenarios, study=self.study, seed=self.study.seed)
        if loses_nothing(periods, self.scenarios):  # pooled, it would still hold limits only for the mean
            periods = periods.by_scenario()
        for unit in self.study.components.values():
            periods = call(unit, "adapt", periods=periods) or periods
        return periods.weighted(self.study)

    @cached_property
    def _bench(self) -> Bench:
        return self._runner.bench(self.study, self.periods)

    def evaluate(
        self,
        designs: npt.ArrayLike,
        *,
        dispatch: bool = False,
        explained: bool = False,
        added: np.ndarray | None = None,
    ) -> list[Plan]:
        """Operate each design, one a row, at least cost. One that cannot run is a plan with its violation.

        `added` has each one's `Goal.added`.
        """
        designs = np.atleast_2d(np.asarray(designs, float))
        if designs.shape[1] != len(self.space) or not np.isfinite(designs).all():
            raise ValueError(f"A design is {len(self.space)} finite numbers: {self.space.names}.")
        self._runner.count_evaluations(len(designs))
        distances = self.space.distance(designs).sum(axis=1)
        allowed = self.space.nearest(designs[distances == 0])
        additions = [None] * len(allowed) if added is None else added[distances == 0]
        goals = (
            Goal(design=design, added=amounts, dispatch=dispatch, explained=explained)
            for design, amounts in zip(allowed, additions, strict=True)
        )
        operated = iter(self.minimise_all(goals))
        return [
            _outside(design, distance) if distance else next(operated)
            for design, distance in zip(designs, distances.tolist(), strict=True)
        ]

    def minimise(self, goal: Goal) -> Plan:
        """Solve the program for one goal."""
        return self.minimise_all([goal])[0]

    def minimise_all(self, goals: Iterable[Goal]) -> list[Plan]:
        """Solve goals that do not depend on each other, so that workers can share them."""
        return self._bench.solve(goals, self._watch.see)

    def by_scenario(self, goals: Sequence[Goal], *, series: Collection[str] | None = None) -> list[Operation]:
        """Solve each goal in each scenario on its own. `series` names the scenarios whose dispatch is kept."""
        return self._bench.by_scenario(goals, series)

    def reduced(self, reducer: Any) -> "Problem":
        """The same problem under another reducer, or under None."""
        return self._derived(reducer, self.scenarios)

    def variant(self, study: Study) -> "Problem":
        """Another study of the same columns, on the same periods and data."""
        return Problem(study, self.scenarios, self.splits, self._runner, periods=self.periods)

    def full(self, split: str) -> "Problem":
        """The same problem on every step of a split's real data."""
        if split not in self.splits:
            raise StudyError(Fault(f"has no {split} split, but the optimizer needs one. Add it.", ("scenarios",)))
        if split not in self._full:
            self._full[split] = self._derived(None, self.splits[split])
        return self._full[split]

    def _derived(self, reducer: Any, scenarios: Scenarios) -> "Problem":
        watch = self._watch.progress_only() if self._searching else None
        return Problem(evolve(self.study, reducer=reducer), scenarios, self.splits, self._runner, watch)

    def operate(self, plans: Sequence[Plan], split: str, *, series: Collection[str] = ()) -> list[Operation]:
        """Run plans on a split's full data, as their owner would.

        A plan that gave up cost for other figures pays for those what it paid at the margin, and no more.
        `series` names the scenarios whose dispatch is kept.
        """
        goals, full = self._bench.policies(plans), self.full(split)._bench  # noqa: SLF001 (of this class)
        return full.operate(goals, f"Operating on the full {SPLIT_WORDS[split]} data", series, self._searching)

    def scores(self, plans: Sequence[Plan | Operation]) -> np.ndarray:
        """The objectives, one row a plan, signed so that less is better. They are infinite where it is not feasible."""
        return scores(plans, {name: self.signs[name] for name in self.objectives})

    def front(self, plans: Sequence[Plan], tolerance: float = 1e-9) -> list[Plan]:
        """The feasible plans that no other beats or equals, sorted by the first objective. `tolerance` is relative."""
        return [plans[at] for at in nondominated(self.scores(plans), tolerance)]

    def best(self, plans: Sequence[Plan]) -> list[Plan]:
        """The front, or else the plan that is nearest to feasible."""
        return self.front(plans) or sorted(plans, key=lambda plan: plan.violation)[:1]

    def optimized(self, optimizer: Any, seed: int) -> Answer:
        """An optimizer's answer to this problem."""
        return call(optimizer, "optimize", problem=self, seed=seed)

    def keep(self, answer: Answer) -> None:
        """Name the best answer so far, for Ctrl-C. Needed only where plans come from other problems than this."""
        self._watch.keep(answer)

    def program(self) -> NamedProgram:
        """The program whose optimum is the least cost, in the study's names."""
        return self._bench.named_program()

    def sizing(self) -> tuple[LinearProgram, np.ndarray, np.ndarray]:
        """The capacities alone, for a master problem: their program, its investment costs and the design's columns."""
        return self._bench.sizing()

    @property
    def is_long(self) -> bool:
        """Whether its program is one to solve in blocks of time, for which a rough plan is no help."""
        return self._bench.is_long()

    @property
    def peak_load(self) -> float:
        """The most that any bus must take or give in a step of the first scenario, or 1: the size of the system."""
        return self._bench.peak_load()

    @property
    def whole_operation(self) -> list[str]:
        """The rules that make operating a given design take whole numbers, such as `boiler.commitment`."""
        return self._bench.whole_operation()

    @property
    def binds_only_plans(self) -> bool:
        """Whether the study has any rule that the baseline drops."""
        return self._bench.binds_only_plans()

    def lazy_rules(self, scenario: str | None = None) -> Sequence[LazyRule]:
        """The model's own, which can read a plan's `values` or `nearest`. For a plan of one scenario, name that."""
        return self._bench.lazy_rules(scenario)

    def lots(self, plan: Plan) -> Lots:
        """What a plan adds and closes. Where all lots with its totals are free, those of least change."""
        register, simplest = self.space.register, self.space.lots(plan.design or ())
        if plan.lots is None:
            return register.without_noise(simplest)
        sizes = self.space.decided.values()
        matters = register.closable & [
            bool(size.retire_cost) or (size.grant < 1 and not size.is_free) for size in sizes
        ]
        added = np.where(matters[:, None], plan.lots.added, simplest.added)
        return register.without_noise(Lots(added, np.where(matters[:, None, None], plan.lots.closed, simplest.closed)))


def _outside(design: np.ndarray, distance: float) -> Plan:
    shortfall = Shortfall(subject="capacity", amount=distance, message=_OUTSIDE)
    return Plan(status="infeasible", design=design, shortfalls=(shortfall,))
