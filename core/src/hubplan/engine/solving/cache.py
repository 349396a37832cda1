"""Where a process keeps its built models and loaded solvers, and solves goals on them."""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from hubplan.data.periods import Periods
from hubplan.engine.compiling.build import build, count_steps
from hubplan.engine.compiling.digest import digest
from hubplan.engine.compiling.program import Program
from hubplan.engine.solving import pricing
from hubplan.engine.solving.diagnose import Diagnosis
from hubplan.engine.solving.instance import Instance
from hubplan.engine.solving.rolling import Rolling
from hubplan.engine.solving.solver import Solver, rows_needed
from hubplan.messages.errors import HubplanError
from hubplan.model.program import Cut
from hubplan.model.rules import Rule
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.solving.session import Session
from hubplan.study.study import Study

T = TypeVar("T")

_KEPT_ENTRIES = 16_000_000  # matrix entries in all kept models and solvers; about 4 GB at most
_ENTRIES_A_STEP = 6  # of one component, in its model and its solver
_KEPT_ITEMS = 64
_CUT_ROUNDS = 100


def stays_loaded(study: Study, periods: Periods) -> bool:
    """Whether a process can keep the models and solvers of all these periods at once, by a rough count."""
    return _ENTRIES_A_STEP * len(study.components) * count_steps(study, periods) <= _KEPT_ENTRIES


class ModelCache:
    def __init__(self, session: Session | None = None) -> None:
        self._session = session or Session()
        self._kept: dict[tuple[Any, ...], tuple[Any, int]] = {}
        self._digests: dict[str, str] = {}
        self._long_planners: set[tuple[Any, ...]] = set()

    def _keep(self, key: tuple[Any, ...], make: Callable[[], T], entries: Callable[[T], int]) -> T:
        """Make a thing once. When memory runs short, the longest unused go."""
        if key in self._kept:
            self._kept[key] = self._kept.pop(key)
            return self._kept[key][0]
        item = make()
        self._kept[key] = item, entries(item)
        while self._is_too_full():
            del self._kept[next(iter(self._kept))]
        return item

    def _is_too_full(self) -> bool:
        entries = sum(count for _, count in self._kept.values())
        return len(self._kept) > _KEPT_ITEMS or (len(self._kept) > 2 and entries > _KEPT_ENTRIES)

    def program(self, instance: Instance) -> Program:
        make = partial(build, instance.study, instance.periods)
        return self._keep((instance.model_key,), make, lambda program: program.lp.matrix.nnz)

    def digest(self, instance: Instance) -> str:
        """What identifies the program that this process builds for an instance."""
        if instance.model_key not in self._digests:
            self._digests[instance.model_key] = digest(self.program(instance))
        return self._digests[instance.model_key]

    def _make_room(self, instance: Instance) -> None:
        """A solver that planned a long program holds much memory, and is done once another instance is solved."""
        for key in [key for key in self._long_planners if key[0] != instance.key]:
            self._long_planners.remove(key)
            self._kept.pop(key, None)
            gc.collect()

    def solve(self, instance: Instance, goal: Goal) -> Plan:
        self._make_room(instance)
        if goal.design is None:
            return self.solve_with_cuts(instance, goal)[0]
        if goal.rolling:
            return self._with_limited_foresight(instance, goal)
        program, variant = self._program_for(instance, goal)
        if cuts := _broken_cuts(program, goal.design):
            return _cut_off(goal, cuts)
        return self._solve(instance, program, goal, keep=instance.warm, variant=variant)

    def _with_limited_foresight(self, instance: Instance, goal: Goal) -> Plan:
        """Stores start as with perfect foresight: within the limits, or else without them."""
        if instance.study.foresight is None:
            raise HubplanError("A rolling goal needs the study's foresight. Set that.")
        perfect = Goal(design=goal.design, added=goal.added)
        planned = self.solve(instance, perfect)
        if planned.values is None:
            planned = self.solve(instance, evolve(perfect, baseline=True))
        if planned.values is None:
            return evolve(planned, goal=goal)
        program, _ = self._program_for(instance, perfect)
        return Rolling(program, instance.study, planned.values, self._session).operate(goal)

    def _program_for(self, instance: Instance, goal: Goal) -> tuple[Program, tuple[Any, ...]]:
        """Without the rows that do not hold for this goal, and what tells that from the instance's other programs."""
        whole = self.program(instance)
        drops_rules = goal.baseline and whole.binds_only_plans
        # A slope must hold for all designs, and so for those that have what this one lacks.
        absent = () if goal.design is None or goal.as_planned or goal.gradient else whole.absent_in(goal.design)
        if not drops_rules and not absent:
            return whole, ()

        def make() -> Program:
            program = whole.for_the_baseline() if drops_rules else whole
            return program.as_built(absent) if absent else program

        variant = drops_rules, absent
        return self._keep((instance.model_key, variant), make, lambda program: program.lp.matrix.nnz), variant

    def solve_with_cuts(self, instance: Instance, goal: Goal) -> tuple[Plan, Program]:
        """Solve with free capacities, and add cuts until the design keeps its convex constraints."""
        program, variant = self._program_for(instance, goal)
        plan = self._solve(instance, program, goal, keep=instance.warm, variant=variant)
        for _ in range(_CUT_ROUNDS):
            if not plan.feasible or not (cuts := _broken_cuts(program, plan.design)):
                return plan, program
            program = program.with_cuts(cuts)  # for this goal only, so that no later one depends on it
            plan = self._solve(instance, program, goal, keep=False)
        raise HubplanError(
            f"{cuts[0].subject} still fails after {_CUT_ROUNDS} rounds of cuts. Give the capacities a max."
        )

    def _solve(
        self, instance: Instance, program: Program, goal: Goal, keep: bool, variant: tuple[Any, ...] = ()
    ) -> Plan:
        if goal.gradient:  # a slope holds for all designs only if no whole number among the capacities is held
            program = evolve(program, relaxable=True)

        def obtain(key: tuple[Any, ...], make: Callable[[], T]) -> T:
            key = (instance.key, variant, program.relaxable, *key)
            if goal.design is None and (program.lp.is_long or program.lp.has_long_schedule):
                self._long_planners.add(key)
            return self._keep(key, make, lambda _: program.lp.matrix.nnz) if keep else make()

        def solved(own_program: Program, own_goal: Goal) -> Plan:
            operating, bounded = own_goal.design is not None, rows_needed(own_goal)
            make = partial(Solver, own_program, instance.study.solver, operating, bounded, instance.warm, self._session)
            return obtain(("solver", operating, bounded, tuple(own_program.signs)), make).solve(own_goal)

        if goal.prices:
            names = pricing.priced_bounds(goal)
            with_excess = obtain(("priced", names), partial(pricing.with_excess, program, names))
            plan = pricing.restored(solved(with_excess, pricing.plain_goal(goal)), goal, program)
        else:
            plan = solved(program, goal)
        if plan.status != "infeasible" or goal.bounds.keys() - goal.prices.keys():  # those are there to be probed
            return plan
        for rules in (False, True):
            diagnosis = obtain(
                ("diagnosis", rules), partial(Diagnosis, program, instance.study, rules, instance.warm, self._session)
            )
            if explained := diagnosis.explain(goal):
                return explained
        return plan


def _broken_cuts(program: Program, design: Any) -> list[Cut]:
    return [cut for separator in program.separators for cut in separator.cuts(np.array(design))]


def _cut_off(goal: Goal, cuts: list[Cut]) -> Plan:
    amounts = [float(cut.slopes @ goal.design - cut.most) for cut in cuts]
    amount, worst = max(amounts), cuts[int(np.argmax(amounts))]
    rule = Rule(kind="cut", name=worst.subject)
    message = f"{rule} is missed by {amount:.6g}"
    shortfall = Shortfall(subject=str(rule), amount=amount, message=message, rule=rule)
    gradient = worst.slopes if goal.gradient else None
    return Plan(status="infeasible", goal=goal, design=goal.design, shortfalls=(shortfall,), gradient=gradient)
