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
from hubplan.engine.solving.lazy import LazyRows, raised_to_fit
from hubplan.engine.solving.rolling import Rolling
from hubplan.engine.solving.solver import Solver, rows_needed
from hubplan.engine.solving.warm_start import WarmStart
from hubplan.messages.errors import HubplanError
from hubplan.messages.figures import written
from hubplan.messages.progress import report_progress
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
_DIAGNOSIS_ROUNDS, _ROLLING_ROUNDS = 20, 8  # of adding the rows of lazy rules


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
        if goal.rolling and goal.design is not None:
            return self._with_limited_foresight(instance, goal)
        return self.solve_with_cuts(instance, goal)[0]

    def _with_limited_foresight(self, instance: Instance, goal: Goal) -> Plan:
        """Stores start as with perfect foresight: within the limits, or else without them."""
        if instance.study.foresight is None:
            raise HubplanError("A rolling goal needs the study's foresight. Set that.")
        perfect = Goal(design=goal.design, added=goal.added)
        planned, program = self.solve_with_cuts(instance, perfect)
        keeps_its_rules = planned.values is not None
        if not keeps_its_rules:
            planned, program = (
                self.solve(instance, evolve(perfect, baseline=True)),
                self._program_for(instance, perfect)[0],
            )
        if planned.values is None:
            return evolve(planned, goal=goal, nearest=None)
        lazy = LazyRows(program, perfect, _absent(self.program(instance), perfect))
        if keeps_its_rules:  # a window must see a reserve ahead, even one that the kept steps never run into
            at_rest = np.where(
                program.lp.column_step < 0, planned.values, np.clip(0, program.lp.lower, program.lp.upper)
            )
            program = lazy.added_to(program, at_rest) or program
        for rounds_left in reversed(range(_ROLLING_ROUNDS if keeps_its_rules else 1)):
            plan = Rolling(program, instance.study, planned.values, self._session).operate(goal)
            if plan.values is None:
                return evolve(plan, nearest=None)
            if not rounds_left or (with_more := lazy.added_to(program, plan.values)) is None:
                break
            program = with_more
        broken = [] if rounds_left or plan.values is None else lazy.broken(plan.values)
        return evolve(plan, values=None, warnings=(*plan.warnings, *(f"it does not keep {rule}." for rule in broken)))

    def _program_for(self, instance: Instance, goal: Goal) -> tuple[Program, tuple[Any, ...]]:
        """Without the rows that do not hold for this goal, and what tells that from the instance's other programs."""
        whole = self.program(instance)
        drops_rules, absent = goal.baseline and whole.binds_only_plans, _absent(whole, goal)
        if not drops_rules and not absent:
            return whole, ()

        def make() -> Program:
            program = whole.for_the_baseline() if drops_rules else whole
            return program.as_built(absent) if absent else program

        variant = drops_rules, absent
        return self._keep((instance.model_key, variant), make, lambda program: program.lp.matrix.nnz), variant

    def solve_with_cuts(self, instance: Instance, goal: Goal) -> tuple[Plan, Program]:
        """Solve, and add rows until the plan keeps its convex constraints and its lazy rules.

        The rows are for this goal only, so that no later one depends on them.
        """
        program, variant = self._program_for(instance, goal)
        if goal.design is not None and (cuts := _broken_cuts(program, goal.design)):
            return _cut_off(goal, cuts), program
        lazy = LazyRows(program, goal, _absent(self.program(instance), goal))
        asked = evolve(goal, dispatch=True) if program.lazy_rules else goal  # lazy rules read the values
        kept_as: tuple[Any, ...] | None = variant if instance.warm else None
        warm_start = WarmStart() if lazy.rules else None
        if lazy.rules and goal.design is None and goal.near:  # without any row, the first plan would be far from there
            guess = self._solve(instance, program, Goal(design=goal.near, as_planned=True), None, None)
            if guess.values is not None and (seeded := lazy.added_to(program, guess.values)):
                asked = evolve(asked, near=raised_to_fit(seeded, goal.near, len(program.lp.row_lower)))
                program, kept_as = seeded, None
        for done in range(1, _CUT_ROUNDS + 1):
            plan = self._solve(instance, program, asked, kept_as, warm_start)
            if not plan.feasible:
                return self._explained(instance, program, evolve(plan, goal=goal), lazy, kept_as), program
            if goal.design is None and (cuts := _broken_cuts(program, plan.design)):
                with_more: Program | None = program.with_cuts(cuts)
            else:
                with_more = None if plan.values is None else lazy.added_to(program, plan.values)
            if with_more is None:
                return (_as_asked(plan, goal, lazy) if program.lazy_rules else plan), program
            if self._session.is_interrupted():  # a plan that breaks a rule is no best plan so far
                return Plan(status="unknown", goal=goal, design=goal.design), program
            program, kept_as = with_more, None
            if lazy.rules and goal.design is None:
                report_progress(f"adding rows for {program.rows.rules[-1]}, round {done}")
                asked = evolve(asked, near=plan.design, start=None)
        raise HubplanError(
            f"{program.rows.rules[-1]} still fails after {_CUT_ROUNDS} rounds of cuts. Give the capacities a max."
        )

    def _obtain(
        self, instance: Instance, program: Program, goal: Goal, key: tuple[Any, ...] | None, make: Callable[[], T]
    ) -> T:
        """Make a solver or the like, and keep it under the key if there is one."""
        if key is None:
            return make()
        key = (instance.key, program.relaxable, *key)
        if goal.design is None and (program.lp.is_long or program.lp.has_long_schedule):
            self._long_planners.add(key)
        return self._keep(key, make, lambda _: program.lp.matrix.nnz)

    def _solve(
        self,
        instance: Instance,
        program: Program,
        goal: Goal,
        kept_as: tuple[Any, ...] | None,
        warm_start: WarmStart | None,
    ) -> Plan:
        """`kept_as` tells the program from the instance's others. It is None for one that is solved only once."""
        program = _relaxed_for_slopes(program, goal)

        def obtain(key: tuple[Any, ...], make: Callable[[], T]) -> T:
            return self._obtain(instance, program, goal, None if kept_as is None else (kept_as, *key), make)

        def solved(own_program: Program, own_goal: Goal) -> Plan:
            operating, bounded = own_goal.design is not None, rows_needed(own_goal)
            warm = kept_as is not None
            make = partial(Solver, own_program, instance.study.solver, operating, bounded, warm, self._session)
            return obtain(("solver", operating, bounded, tuple(own_program.signs)), make).solve(own_goal, warm_start)

        if not goal.prices:
            return solved(program, goal)
        names = pricing.priced_bounds(goal)
        with_excess = obtain(("priced", names), partial(pricing.with_excess, program, names))
        return pricing.restored(solved(with_excess, pricing.plain_goal(goal)), goal, program)

    def _explained(
        self, instance: Instance, program: Program, plan: Plan, lazy: LazyRows, kept_as: tuple[Any, ...] | None
    ) -> Plan:
        """What a goal without a plan misses. Rows are added here too, or a part that has none could be blamed."""
        goal = plan.goal
        if plan.status != "infeasible" or goal.bounds.keys() - goal.prices.keys():  # those are there to be probed
            return plan
        for _ in range(_DIAGNOSIS_ROUNDS):
            plan = self._diagnosed(instance, program, goal, kept_as) or plan
            if plan.nearest is None:
                return plan
            nearest = plan.nearest
            if self._session.is_interrupted() or (with_more := lazy.added_to(program, nearest)) is None:
                break
            program, kept_as = with_more, None
        shortfalls = tuple(lazy.in_their_words(plan.shortfalls, nearest))
        return evolve(plan, shortfalls=shortfalls, nearest=nearest if goal.dispatch else None)

    def _diagnosed(
        self, instance: Instance, program: Program, goal: Goal, kept_as: tuple[Any, ...] | None
    ) -> Plan | None:
        program = _relaxed_for_slopes(program, goal)
        for rules in (False, True):
            key = None if kept_as is None else (kept_as, "diagnosis", rules)
            make = partial(Diagnosis, program, instance.study, rules, kept_as is not None, self._session)
            if explained := self._obtain(instance, program, goal, key, make).explain(goal):
                return explained
        return None


def _absent(program: Program, goal: Goal) -> tuple[int, ...]:
    """A slope must hold for all designs, and so for those that have what this one lacks."""
    return () if goal.design is None or goal.as_planned or goal.gradient else program.absent_in(goal.design)


def _relaxed_for_slopes(program: Program, goal: Goal) -> Program:
    """A slope holds for all designs only if no whole number among the capacities is held."""
    return evolve(program, relaxable=True) if goal.gradient else program


def _as_asked(plan: Plan, goal: Goal, lazy: LazyRows) -> Plan:
    """A plan that was solved with its values, without them if the goal wants none."""
    assert plan.values is not None
    plan = evolve(plan, goal=goal, breaks=(*plan.breaks, *lazy.dropped_and_broken(plan.values)))
    if goal.dispatch or plan.status != "optimal":
        return plan
    return evolve(plan, values=None, shadow_prices=None, bus_prices=None)


def _broken_cuts(program: Program, design: Any) -> list[Cut]:
    return [cut for separator in program.separators for cut in separator.cuts(np.array(design))]


def _cut_off(goal: Goal, cuts: list[Cut]) -> Plan:
    amounts = [float(cut.slopes @ goal.design - cut.most) for cut in cuts]
    amount, worst = max(amounts), cuts[int(np.argmax(amounts))]
    rule = Rule(kind="cut", name=worst.subject)
    message = f"{rule} is missed by {written(amount)}"
    shortfall = Shortfall(subject=str(rule), amount=amount, message=message, rule=rule)
    gradient = worst.slopes if goal.gradient else None
    return Plan(status="infeasible", goal=goal, design=goal.design, shortfalls=(shortfall,), gradient=gradient)
