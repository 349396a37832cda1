"""The engine's side of a problem: one study on some periods."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from hubplan.data.periods import Periods
from hubplan.engine.compiling.program import Program
from hubplan.engine.running import policy
from hubplan.engine.running.by_scenario import ByScenario
from hubplan.engine.solving.cache import stays_loaded
from hubplan.engine.solving.export import named_program
from hubplan.engine.solving.instance import Instance
from hubplan.model.lazy import LazyRule
from hubplan.model.program import LinearProgram, NamedProgram
from hubplan.search.answer import Operation
from hubplan.solving.plan import Goal, Plan
from hubplan.study.study import Study

if TYPE_CHECKING:
    from hubplan.engine.running.runner import Runner


class Bench:
    """What `hubplan.search.bench` specifies."""

    def __init__(self, study: Study, periods: Periods, runner: "Runner") -> None:
        self._study, self._periods, self._runner = study, periods, runner
        self._instance, self._operators = Instance(study, periods), dict[bool, ByScenario]()

    @cached_property
    def _by_scenario(self) -> ByScenario:
        return ByScenario(self._study, self._periods, self._runner)

    @property
    def _program(self) -> Program:
        return self._runner.cache.program(self._instance)

    @property
    def _first_scenario(self) -> Program:
        return self._runner.cache.program(next(iter(self._by_scenario.instances.values())))

    def solve(self, goals: Iterable[Goal], finished: Callable[[Plan], None] = lambda _: None) -> list[Plan]:
        return self._runner.solve([(self._instance, goal) for goal in goals], finished)

    def by_scenario(self, goals: Sequence[Goal], series: Collection[str] | None = None) -> list[Operation]:
        return self._by_scenario.each(goals, "Operating each scenario", series)

    def policies(self, plans: Sequence[Plan]) -> list[Goal]:
        goals = policy.policies(self._study, plans, self.solve, lambda: not self._program.lp.integer.any())
        return [evolve(goal, explained=True) for goal in goals]

    def operate(self, goals: Sequence[Goal], label: str, series: Collection[str], in_a_search: bool) -> list[Operation]:
        # A basis to start from takes a solve of its own, which only a search or a front pays back.
        warm = len(goals) > 2 or (in_a_search and stays_loaded(self._study, self._periods))
        if warm not in self._operators:
            self._operators[warm] = ByScenario(self._study, self._periods, self._runner, warm)
        return self._operators[warm].operate(goals, label, series)

    def named_program(self) -> NamedProgram:
        return named_program(self._instance, self._runner.cache)

    def sizing(self) -> tuple[LinearProgram, np.ndarray, np.ndarray]:
        program = self._first_scenario
        columns = slice(program.sizing)
        has_operation = np.diff(program.lp.matrix[:, program.sizing :].indptr) > 0
        rows = ~has_operation & (program.rows.step < 0)
        investment = program.ledger.row({"investment": 1}).toarray()[0, columns]
        return program.lp.part(rows, columns), investment, program.design

    def lazy_rules(self, scenario: str | None) -> Sequence[LazyRule]:
        instance = self._instance if scenario is None else self._by_scenario.instances[scenario]
        return self._runner.cache.program(instance).lazy_rules

    def is_long(self) -> bool:
        return self._program.lp.is_long

    def peak_load(self) -> float:
        return self._first_scenario.peak_load

    def whole_operation(self) -> list[str]:
        program = self._first_scenario
        whole = program.lp.integer & (np.arange(len(program.waste)) >= program.sizing)
        rules = program.rows.rules_of(abs(program.lp.matrix) @ whole > 0)
        of_plugins = [rule for rule in rules if rule.kind in ("physics", "own rule")]
        return list(map(str, of_plugins or rules))

    def binds_only_plans(self) -> bool:
        return self._program.binds_only_plans
