"""The study: its data, its system and its methods."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from attrs import field, frozen

from hubplan.messages.errors import Fault, Key
from hubplan.plugins.hooks import call
from hubplan.study.account import Account
from hubplan.study.capacity import Capacity, Size
from hubplan.study.fields import (
    CapacityName,
    Column,
    ColumnName,
    ComponentName,
    Derived,
    MetricName,
    Series,
    Staged,
    by_stage,
    setting,
    settings_of,
)
from hubplan.study.finance import Finance
from hubplan.study.inputs import DataFile, Splits, Steps, Tariff, TypicalDays
from hubplan.study.metrics import METRICS, CapacityLimit, FlowSum, Limit, Metric
from hubplan.study.source import Source, descend
from hubplan.study.structure import unstructure
from hubplan.study.summary import study_html, study_text

# The formulation that operates whatever the study's own formulations leave alone.
DEFAULT_FORMULATION = "economic_dispatch"


class _Assumed(str):
    """A default that can be told from the same text where a study states it."""


@frozen(kw_only=True)
class UnitLabels:
    """The units of the study's numbers. Where `power` is stated, columns in other units are converted to these."""

    power: str = setting(_Assumed("MW"), doc="Energy is power times hours.")
    currency: str = setting("EUR", doc="Of all costs and prices.")
    emissions: str = setting("t", doc="Of `co2`.")

    @property
    def states_power(self) -> bool:
        return not isinstance(self.power, _Assumed)

    def of(self, unit: str) -> str:
        labels = {"power": self.power, "energy": f"{self.power}h", "currency": self.currency}
        return {**labels, "emissions": self.emissions}.get(unit, unit)


@frozen(kw_only=True)
class Bus:
    """A place where one carrier balances. A plain name balances in every step."""

    name: str = setting(doc="The name that components use.")
    balance_hours: float | None = setting(
        None, above=0, unit="hours", doc="Balance only over windows of this length, such as 24 for gas."
    )


@frozen(kw_only=True)
class Stage:
    """Years that share one set of capacities."""

    name: str = setting(doc="The stage's name in the results.")
    years: int = setting(min=1, max=1000, unit="years", doc="Its length.")
    scale: dict[ColumnName, float] = setting({}, doc="Factors on columns of the data.")
    limits: dict[MetricName, Limit] = setting({}, doc="Limits on each year of this stage, or on its `capital`.")
    cost_weight: float | None = setting(None, above=0, doc="What a year's cost counts. Default: its years, discounted.")


@frozen(kw_only=True)
class Foresight:
    """How far an operator sees. Each plan is then also operated window by window, on the full training data."""

    hours: float = setting(above=0, unit="hours", doc="How far each window sees ahead.")
    every: float = setting(above=0, unit="hours", doc="How much of a window is kept, before the next one starts.")
    guide: tuple[ComponentName, ...] = setting((), doc="Stores that end each window at least at their planned level.")

    def faults(self) -> Iterator[Fault]:
        if self.every > self.hours:
            yield Fault("is more than the hours that a window sees. Lower it, or raise hours.", ("every",))


@frozen(kw_only=True)
class SolverSettings:
    """The solver, and when it stops."""

    name: str = setting("highs", doc="An installed solver. `hubplan plugins` lists them.")
    methods: tuple[str, ...] | None = setting(
        None, doc="What may take over a program of its shape, in this order. Default: all that are installed."
    )
    mip_gap: float = setting(1e-4, min=0, max=1, unit="share", doc="The gap at which a plan counts as optimal.")
    time_limit: float | None = setting(None, above=0, unit="seconds", doc="For each run of the solver.")
    prove_order: bool | None = setting(
        None,
        doc="Prove each objective of an order to the gap, not only the first. Default: up to 10,000 whole numbers.",
    )
    curve_tolerance: float = setting(
        1e-3, min=1e-6, max=0.1, unit="share", doc="How far a quadratic cost may be overstated by its linear pieces."
    )
    options: dict[str, bool | int | float | str] = setting({}, doc="The solver's own options.")


@frozen(kw_only=True, repr=False)
class Study:
    """Everything that a run needs. From Python, a field also takes what a study file would write."""

    format: Literal[1] = setting(1, doc="The version of this format.")
    name: str = setting("", doc="The title of the results.")
    units: UnitLabels = setting(UnitLabels(), doc="The units of its numbers.")
    discount_rate: float = setting(0.0, min=0, max=1, unit="share", doc="For annuities and stages.")
    data: tuple[DataFile, ...] = setting(
        (), doc="The time series. From Python, DataFrames too, or nothing where the settings hold pandas Series."
    )
    repeats_per_year: float | None = setting(
        None, above=0, doc="How often the data's span occurs in a year. Default: once."
    )
    scenarios: Splits | None = setting(None, doc="Default: all the data is one training scenario.")
    typical_days: TypicalDays | None = setting(None, doc="For data that is typical days already.")
    steps: Steps | None = setting(None, doc="For data whose rows differ in length or weight.")
    tariffs: dict[str, Tariff] = setting({}, doc="Time-of-use prices, by the column name that each gets.")
    stages: tuple[Stage, ...] = setting((), doc="Default: one year.")
    buses: tuple[str | Bus, ...] = setting(doc="Where carriers balance.")
    components: dict[str, Any] = setting({}, plugin="equipment", doc="The equipment, by name.")
    component_tables: tuple[str, ...] = setting((), doc="Tables with one more component in each row.")
    scenario_generator: Any = setting(None, plugin="scenario_generator", doc="Makes the scenarios to plan on.")
    reducer: Any = setting(None, plugin="reducer", doc="Default: every step of the data.")
    repair: bool = setting(False, doc="Plans again until a plan from a reducer holds on the full training data.")
    formulations: tuple[Any, ...] = setting((), plugin="formulation", doc="Default: economic dispatch.")
    metrics: dict[str, FlowSum] = setting({}, doc="Metrics of your own, by name.")
    prices: dict[MetricName, Staged] = setting({}, unit="currency", doc="A price on a metric, in `operating_cost`.")
    objectives: tuple[MetricName, ...] = setting(("cost",), doc="What is optimised.")
    limits: dict[MetricName, Limit] = setting({}, doc="Limits that hold in each scenario.")
    capacity_limits: dict[str, CapacityLimit] = setting({}, doc="Limits on sums of capacities, by name.")
    baseline: dict[CapacityName, Staged] | Literal[False] = setting(
        {}, min=0, doc="The totals that plans are compared with. Default: what exists. `false` compares with nothing."
    )
    appraisal_years: int | None = setting(
        None, min=1, max=1000, unit="years", doc="Of NPV and IRR. Default: the stages, or else the longest lifetime."
    )
    finance: Finance = setting(Finance(), doc="Tax, a loan, and how the cash flows end.")
    break_even: bool | None = setting(
        None, doc="Finds the capex below which each unbuilt capacity would be built. Default: where that is quick."
    )
    foresight: Foresight | None = setting(None, doc="Default: plans are only operated with perfect foresight.")
    optimizer: Any = setting("exact", plugin="optimizer", doc="What searches for plans.")
    reporters: tuple[Any, ...] | None = setting(None, plugin="reporter", doc="Default: all that are installed.")
    solver: SolverSettings = setting(SolverSettings(), doc="The solver, and when it stops.")
    seed: int = setting(0, min=0, max=2**31 - 1, doc="Seeds all that is random.")
    _source: Source = field(factory=Source, eq=False, repr=False)

    def __repr__(self) -> str:
        return study_text(self)

    def _repr_html_(self) -> str:
        return study_html(self)

    @property
    def timeline(self) -> tuple[Stage, ...]:
        """The stages. A study without any has one, of one year."""
        return self.stages or (Stage(name="", years=1),)

    @property
    def years_appraised(self) -> int:
        """`appraisal_years`, or its default."""
        return Account(self).span

    def levelised(self, growth: float) -> np.ndarray:
        """For each stage: the steady price that is worth as much as one which starts at 1 and grows each year."""
        return Account(self).levelised(growth)

    def probabilities(self, scenarios: Iterable[str]) -> np.ndarray:
        """How likely each of these scenarios is, among them."""
        stated = self.scenarios.weights if self.scenarios else {}
        weights = np.array([stated.get(name, 1.0) for name in scenarios])
        return weights / weights.sum()

    @property
    def balances(self) -> tuple[Bus, ...]:
        """The buses, also those that are given by a name alone."""
        return tuple(Bus(name=bus) if isinstance(bus, str) else bus for bus in self.buses)

    @property
    def source(self) -> Source:
        """Where it came from, for Hubplan's own messages."""
        return self._source

    def get(self, dotted: str) -> Any:
        """The value at a dotted key, as a study file would write it."""
        container, key = descend(unstructure(self), dotted)
        return container.get(key[-1]) if isinstance(container, dict) else container[key[-1]]

    def path(self, file: str) -> Path:
        """A path as the study means it: relative to its own file."""
        return self._source.resolve(file)

    def series(self, value: Series | Derived, data: pd.DataFrame, stage: int = 0) -> np.ndarray:
        """A setting's value in each row of the data, in one stage."""
        if isinstance(value, Derived):
            return np.asarray(value.function(*(self.series(part, data, stage) for part in value.inputs)), float)
        if isinstance(value, tuple):
            return self.series(value[stage], data, stage)
        if not isinstance(value, str | Column):
            return np.full(len(data), value, float)
        column = value if isinstance(value, Column) else Column(value)
        factor = by_stage(column.scale, stage + 1)[stage] * self.timeline[stage].scale.get(column.column, 1)
        return factor * data[column.column].to_numpy() + self.series(column.plus, data, stage)

    def methods(self) -> Iterator[Any]:
        """The scenario generator, reducer, formulations and optimizer that it has."""
        chosen = (self.scenario_generator, self.reducer, *self.formulations, self.optimizer)
        return (method for method in chosen if method is not None)

    def equipment_types(self) -> list[Any]:
        """One component of each type."""
        return list({type(unit): unit for unit in self.components.values()}.values())

    def all_metrics(self) -> dict[str, Metric]:
        """The standard metrics, those of the chosen plugins, and the study's own."""
        metrics = dict(METRICS)
        for plugin in (*self.equipment_types(), *self.formulations):
            metrics |= call(plugin, "declare_metrics") or {}
        return metrics | self.metrics

    def sizes(self) -> Iterator[tuple[str, Key, Size, str]]:
        """Every capacity: its name in the results, its key in the study, its value and its unit."""
        for name, component in self.components.items():
            for found in settings_of(type(component)):
                size = getattr(component, found.name)
                if Capacity in (found.hint, *get_args(found.hint)) and size is not None:
                    yield size_label(name, found.name), ("components", name, found.key), size, found.spec.unit


def size_label(component: str, field_name: str) -> str:
    return component if field_name == "capacity" else f"{component}.{field_name}"
