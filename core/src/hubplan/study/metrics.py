"""Metrics, and the limits that a study puts on them."""

from collections.abc import Callable, Iterator
from typing import Any

from attrs import field, frozen

from hubplan.messages.errors import Fault
from hubplan.study.fields import BusName, CapacityName, ComponentName, MetricName, Staged, setting


@frozen(kw_only=True)
class Metric:
    """A figure that a plan is judged by. One in the unit `currency` is discounted across stages."""

    unit: str = setting("energy", doc="`energy`, `currency` or any label.")
    maximise: bool = setting(False, doc="More is better.")
    # For a measure of risk: how it follows from the scenarios' costs. Its entries then only steer the solver.
    _of_costs: Callable[..., float] | None = field(default=None, eq=False, repr=False)

    @property
    def is_risk(self) -> bool:
        """Whether it compares scenarios, and so cannot be worked out in one alone."""
        return self._of_costs is not None

    @property
    def sign(self) -> float:
        """1 if it is minimised, and -1 if it is maximised."""
        return -1.0 if self.maximise else 1.0

    def over_scenarios(self, figures: Any, costs: Any, probabilities: Any = None) -> float:
        """Its value, from its own figure and the cost in each scenario. By default they are equally likely."""
        if probabilities is None or len(set(probabilities)) == 1:
            return float(self._of_costs(costs) if self._of_costs else sum(figures) / len(figures))
        return float(self._of_costs(costs, probabilities) if self._of_costs else probabilities @ figures)


METRICS = {
    "cost": Metric(unit="currency"),
    "investment": Metric(unit="currency"),
    "operating_cost": Metric(unit="currency"),
    "capital": Metric(unit="currency"),
    "co2": Metric(unit="emissions"),
    "unserved": Metric(),
    "curtailed": Metric(),
    "renewable_used": Metric(maximise=True),
    "chp_heat": Metric(maximise=True),
}


@frozen(kw_only=True)
class Flow:
    """The net energy that one component gives to a bus, or takes from it."""

    component: ComponentName = setting(doc="The component.")
    into: BusName | None = setting(None, doc="Count what it gives to this bus.")
    source: BusName | None = setting(None, key="from", doc="Count what it takes from this bus.")
    factor: float = setting(1.0, doc="Multiplies the energy.")

    def faults(self) -> Iterator[Fault]:
        if (self.into is None) == (self.source is None):
            yield Fault("needs one bus. Give either into or from.")


@frozen(kw_only=True)
class FlowSum(Metric):
    """A metric that the study defines as a sum of flows."""

    flows: tuple[Flow, ...] = setting(doc="What is summed.")


@frozen(kw_only=True)
class Limit:
    """Bounds on a metric."""

    min: float | None = setting(None, doc="Least value.")
    max: float | None = setting(None, doc="Greatest value.")
    share_of: MetricName | None = setting(None, doc="Read min and max as shares of this other metric.")
    in_baseline: bool = setting(False, doc="It also binds the baseline.")

    def faults(self) -> Iterator[Fault]:
        if self.min is None and self.max is None:
            yield Fault("limits nothing. Give min, max or both.")
        elif self.min is not None and self.max is not None and self.min > self.max:
            yield Fault("is above max. Lower it, or raise max.", ("min",))


@frozen(kw_only=True)
class CapacityLimit:
    """Bounds on a sum of capacities in every stage, such as the area of a shared roof."""

    components: tuple[CapacityName, ...] | dict[CapacityName, float] = setting(
        min=0, doc="The capacities that are summed, named as in the results. A mapping gives each a weight."
    )
    min: Staged = setting(0.0, min=0, doc="Least sum.")
    max: Staged = setting(float("inf"), min=0, endless=True, doc="Greatest sum.")
    in_baseline: bool = setting(False, doc="It also binds the baseline.")
