"""The hooks that a plan is made with: equipment, reducers, formulations and optimizers, and what goes with those."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from hubplan.plugins.specs import hookspec

if TYPE_CHECKING:
    from pathlib import Path

    from hubplan.data.periods import Periods
    from hubplan.data.scenarios import Scenarios
    from hubplan.messages.errors import Fault
    from hubplan.messages.section import Section
    from hubplan.model.model import Model
    from hubplan.model.units import Units
    from hubplan.search.answer import Answer
    from hubplan.search.problem import Problem
    from hubplan.study.metrics import Metric
    from hubplan.study.study import Study


class Equipment(Protocol):
    """A type of component."""

    @hookspec
    def build(self, units: Units[Any], model: Model) -> None:
        """Equipment, as a static method: add all components of this type to the model."""

    @hookspec
    def adapt(self, periods: Periods) -> Periods | None:
        """Equipment, optional: the periods that this component needs in place of the reducer's."""

    @hookspec
    def delays(self, study: Study) -> Iterable[float]:
        """Equipment, optional: the hours by which its type moves flows in time. Steps are split to keep them exact."""

    @hookspec
    def derive(self, study: Study, scenarios: Scenarios, name: str) -> tuple[Any, Scenarios, Sequence[Fault]] | None:
        """Equipment, optional: add series that need each step's real time, before any reducer merges or moves steps.

        Returns the settings that read them, the scenarios with those columns, and warnings. It is asked again for
        generated scenarios, and must then add the same columns.
        """


class Reducer(Protocol):
    """Stands in for the data with fewer steps."""

    @hookspec
    def reduce(self, scenarios: Scenarios, study: Study, seed: int) -> Periods:
        """Reducer: stand in for the scenarios with fewer steps."""


class Formulation(Protocol):
    """Rules of operation."""

    @hookspec
    def formulate(self, model: Model) -> None:
        """Formulation: add rules of operation to the model, after the equipment."""

    @hookspec
    def assess_designs(self, problem: Problem, answer: Answer) -> Mapping[str, Section]:
        """Formulation, optional: as `assess`, for the designs of `evaluate`. Their plans may be infeasible."""


class Optimizer(Protocol):
    """Searches for plans."""

    @hookspec
    def optimize(self, problem: Problem, seed: int) -> Answer:
        """Optimizer: find plans."""


class ScenarioGenerator(Protocol):
    """Makes the scenarios to plan on."""

    @hookspec
    def generate(self, scenarios: Scenarios, study: Study, seed: int, folder: Path | None) -> Scenarios:
        """Scenario generator: learn from the scenarios and make new ones. `folder` may keep a model."""


class AnyKind(Protocol):
    """Hooks that several kinds may have."""

    @hookspec
    def check(self, study: Study) -> Iterable[Fault]:
        """Any kind, optional: the reasons why it cannot work in this study."""

    @hookspec
    def warn(self, study: Study) -> Iterable[Fault]:
        """Any kind, optional: what is allowed in this study, but is likely a slip."""

    @hookspec
    def fit(self, study: Study, scenarios: Scenarios, name: str) -> Any:
        """Equipment or formulation, optional: settings to use instead, having seen all that is planned on."""

    @hookspec
    def declare_metrics(self) -> Mapping[str, Metric]:
        """Equipment or formulation, optional: the metrics that it adds."""

    @hookspec
    def assess(self, problem: Problem, answer: Answer) -> Mapping[str, Section]:
        """Any method, optional: what it adds to the result once the plans are known."""
