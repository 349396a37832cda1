"""Where a process keeps its built models and loaded solvers."""

import hashlib
import json
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan.data.periods import Periods
from hubplan.errors import HubplanError
from hubplan.model.build import build, count_steps
from hubplan.model.digest import digest
from hubplan.model.model import Cut
from hubplan.model.program import Program
from hubplan.solving import pricing
from hubplan.solving.diagnose import Diagnosis
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.solving.solver import Solver, rows_needed
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

T = TypeVar("T")

_KEPT_ENTRIES = 16_000_000  # matrix entries in all kept models and solvers; about 4 GB at most
_ENTRIES_A_STEP = 6  # of one component, in its model and its solver
_KEPT_ITEMS = 64
_CUT_ROUNDS = 100


class Case:
    """A study on some periods: all that a process needs to build the model.

    `warm` says that many designs will be tried on it, so that a loaded solver and a basis to start from pay off.
    """

    def __init__(self, study: Study, periods: Periods, warm: bool = True) -> None:
        self.study = evolve(study, data=(), scenario_generator=None, reducer=None, optimizer=None, reporters=None)
        self.periods, self.warm = evolve(periods, sections={}), warm

    @cached_property
    def key(self) -> str:
        found = hashlib.sha256(json.dumps([unstructure(self.study), self.periods.order, self.warm]).encode())
        for period in self.periods.periods:
            found.update(
                repr((period.scenario, period.name, float(period.weight), period.repeats, list(period.series))).encode()
            )
            for values in (
                period.series.to_numpy(),
                period.hours,
                pd.DatetimeIndex(period.series.index).as_unit("s").values,
            ):
                found.update(np.ascontiguousarray(values).tobytes())
        return found.hexdigest()


def stays_loaded(study: Study, periods: Periods) -> bool:
    """Whether a process can keep the models and solvers of all these periods at once, by a rough count."""
    return _ENTRIES_A_STEP * len(study.components) * count_steps(study, periods) <= _KEPT_ENTRIES


class Workshop:
    def __init__(self) -> None:
        self._kept: dict[tuple[Any, ...], tuple[Any, int]] = {}
        self._digests: dict[str, str] = {}

    def _keep(self, key: tuple[Any, ...], make: Callable[[], T], size: Callable[[T], int]) -> T:
        """Make a thing once. When memory runs short, the longest unused go."""
        if key in self._kept:
            self._kept[key] = self._kept.pop(key)
            return self._kept[key][0]
        made = make()
        self._kept[key] = made, size(made)
        while len(self._kept) > _KEPT_ITEMS or (
            len(self._kept) > 2 and sum(n for _, n in self._kept.values()) > _KEPT_ENTRIES
        ):
            del self._kept[next(iter(self._kept))]
        return made

    def program(self, case: Case) -> Program:
        return self._keep((case.key,), lambda: build(case.study, case.periods), lambda program: program.lp.matrix.nnz)

    def digest(self, case: Case) -> str:
        """What identifies the program that this process builds for a case."""
        if case.key not in self._digests:
            self._digests[case.key] = digest(self.program(case))
        return self._digests[case.key]

    def solve(self, case: Case, goal: Goal) -> Plan:
        program = self.program(case)
        if goal.design is not None and (cuts := _broken(program, goal.design)):
            return _cut_off(goal, cuts)
        plan = self._solve(case, program, goal, kept=True)
        for _ in range(_CUT_ROUNDS):
            if goal.design is not None or not plan.feasible or not (cuts := _broken(program, plan.design)):
                return plan
            program = program.with_cuts(cuts)  # for this goal only, so that no later one depends on it
            plan = self._solve(case, program, goal, kept=False)
        raise HubplanError(
            f"{cuts[0].subject} still fails after {_CUT_ROUNDS} rounds of cuts. Give the capacities a max."
        )

    def _solve(self, case: Case, program: Program, goal: Goal, kept: bool) -> Plan:
        def obtain(key: tuple[Any, ...], make: Callable[[], T]) -> T:
            return self._keep((case.key, *key), make, lambda _: program.lp.matrix.nnz) if kept and case.warm else make()

        def solved(own: Program, asked: Goal) -> Plan:
            kind = (asked.design is not None, rows_needed(asked))
            return obtain((*kind, tuple(own.signs)), partial(Solver, own, case.study.solver, *kind, case.warm)).solve(
                asked
            )

        if goal.prices:
            names = pricing.priced_bounds(goal)
            wider = obtain(("priced", names), partial(pricing.with_excess, program, names))
            plan = pricing.restored(solved(wider, pricing.plain_goal(goal)), goal, program)
        else:
            plan = solved(program, goal)
        if plan.status != "infeasible" or goal.bounds.keys() - goal.prices.keys():  # those are there to be probed
            return plan
        for rules in (False, True):
            if explained := obtain((rules,), partial(Diagnosis, program, case.study, rules, case.warm)).explain(goal):
                return explained
        return plan


def _broken(program: Program, design: Any) -> list[Cut]:
    return [cut for cuts in program.separators for cut in cuts(np.array(design))]


def _cut_off(goal: Goal, cuts: list[Cut]) -> Plan:
    amount, worst = max(((float(cut.slopes @ goal.design - cut.most), cut) for cut in cuts), key=lambda pair: pair[0])
    shortfall = Shortfall(subject=worst.subject, amount=amount, message=f"{worst.subject} is missed by {amount:.6g}")
    gradient = worst.slopes if goal.gradient else None
    return Plan(status="infeasible", goal=goal, design=goal.design, shortfalls=(shortfall,), gradient=gradient)
