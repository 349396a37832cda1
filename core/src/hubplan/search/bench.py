"""What a problem asks of the engine. The jobs hand it a runner, so the problem itself imports none of that."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Protocol

import numpy as np

from hubplan.data.periods import Periods
from hubplan.model.lazy import LazyRule
from hubplan.model.program import LinearProgram, NamedProgram
from hubplan.search.answer import Operation
from hubplan.solving.plan import Goal, Plan
from hubplan.study.study import Study


class Bench(Protocol):
    """One study on some periods, ready to be solved. `Problem` documents what it passes on."""

    def solve(self, goals: Iterable[Goal], finished: Callable[[Plan], None]) -> list[Plan]:
        """One plan for each goal. `finished` sees each as soon as it is there."""

    def by_scenario(self, goals: Sequence[Goal], series: Collection[str] | None = None) -> list[Operation]: ...

    def policies(self, plans: Sequence[Plan]) -> list[Goal]:
        """For each plan that was made here, the goal by which its owner would operate it."""

    def operate(self, goals: Sequence[Goal], label: str, series: Collection[str], in_a_search: bool) -> list[Operation]:
        """Operate by those goals in each scenario. In a search, more calls will come."""

    def named_program(self) -> NamedProgram: ...

    def sizing(self) -> tuple[LinearProgram, np.ndarray, np.ndarray]: ...

    def lazy_rules(self, scenario: str | None) -> Sequence[LazyRule]: ...

    def is_long(self) -> bool: ...

    def peak_load(self) -> float: ...

    def whole_operation(self) -> list[str]: ...

    def binds_only_plans(self) -> bool: ...


class Runner(Protocol):
    """One run's caches, journal and workers."""

    def bench(self, study: Study, periods: Periods) -> Bench: ...

    def count_evaluations(self, count: int) -> None: ...
