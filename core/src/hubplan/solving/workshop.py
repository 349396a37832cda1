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
from hubplan.model.build import build
from hubplan.model.program import Program
from hubplan.solving.diagnose import Diagnosis
from hubplan.solving.plan import Goal, Plan
from hubplan.solving.solver import Solver, rows_needed
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

T = TypeVar("T")

_KEPT_ENTRIES = 12_000_000  # matrix entries in all kept models and solvers; about 3 GB at most
_KEPT_ITEMS = 64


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


class Workshop:
    def __init__(self) -> None:
        self._kept: dict[tuple[Any, ...], tuple[Any, int]] = {}

    def _keep(self, key: tuple[Any, ...], make: Callable[[], T], size: Callable[[T], int]) -> T:
        """Make a thing once. When memory runs short, the longest unused go."""
        if key in self._kept:
            self._kept[key] = self._kept.pop(key)
            return self._kept[key][0]  # type: ignore[no-any-return]
        made = make()
        self._kept[key] = made, size(made)
        while len(self._kept) > _KEPT_ITEMS or (
            len(self._kept) > 2 and sum(n for _, n in self._kept.values()) > _KEPT_ENTRIES
        ):
            del self._kept[next(iter(self._kept))]
        return made

    def program(self, case: Case) -> Program:
        return self._keep((case.key,), lambda: build(case.study, case.periods), lambda program: program.lp.matrix.nnz)

    def solve(self, case: Case, goal: Goal) -> Plan:
        program, kind = self.program(case), (goal.design is not None, rows_needed(goal))
        size = program.lp.matrix.nnz
        make = partial(Solver, program, case.study.solver, *kind, case.warm)
        plan = (self._keep((case.key, *kind), make, lambda _: size) if case.warm else make()).solve(goal)
        if plan.status != "infeasible" or goal.bounds:  # a goal's own bounds are there to be probed
            return plan
        for rules in (False, True):
            diagnosis = self._keep(
                (case.key, rules), lambda: Diagnosis(program, case.study, rules, case.warm), lambda _: size
            )
            if explained := diagnosis.explain(goal):
                return explained
        return plan
