"""What all equipment with a rated flow shares, and what the formulations find of it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import xarray as xr
from attrs import evolve, frozen

from hubplan import Activity, BusName, Capacity, Fault, Model, Renewable, Series, Size, Units, setting
from hubplan_standard.existence import installed, with_headroom
from hubplan_standard.reserves import refuse_mixing
from hubplan_standard.traits import Reversible


@frozen(kw_only=True)
class InitialState:
    """The state before a horizon that happens once."""

    on: bool = setting(False, doc="Whether it was running.")
    units: int | None = setting(None, min=0, doc="How many of a fleet were running, in place of `on`.")
    hours: float = setting(math.inf, min=0, endless=True, unit="hours", doc="How long it had been on, or off.")
    load: float | None = setting(
        None, min=0, max=1, unit="share", doc="Its last flow. Given this, ramps bind the first step."
    )

    def faults(self) -> Iterator[Fault]:
        if self.on and self.units is not None:
            yield Fault("cannot be combined with on. Keep one of the two.", ("units",))
        if self.load and not (self.on or self.units):
            yield Fault("is above zero, but the unit is off. Set on: true, or remove it.", ("load",))


@frozen(kw_only=True)
class ColdStart:
    """A dearer start, after a longer time off."""

    after_hours: float = setting(above=0, unit="hours", doc="Applies after this long off, or longer.")
    cost: float = setting(min=0, unit="currency", doc="The whole cost of such a start.")


@frozen(kw_only=True)
class Commitment:
    """Lets a unit switch off. With a `unit_size`, each unit of the fleet switches on its own."""

    start_cost: Series = setting(0.0, min=0, unit="currency", doc="Per start.")
    stop_cost: Series = setting(0.0, min=0, unit="currency", doc="Per stop.")
    cold_starts: tuple[ColdStart, ...] = setting((), doc="Start costs by time off, in rising order.")
    start_fuel: float = setting(0.0, min=0, unit="energy", doc="Input energy per start.")
    running_cost: Series = setting(0.0, unit="currency/hour", doc="Per hour on.")
    running_emissions: Series = setting(0.0, min=0, unit="emissions/hour", doc="Per hour on.")
    min_up_hours: float = setting(0.0, min=0, max=8784, unit="hours", doc="Least time on, rounded up to whole steps.")
    min_down_hours: float = setting(
        0.0, min=0, max=8784, unit="hours", doc="Least time off, rounded up to whole steps."
    )
    start_limit: float = setting(1.0, min=0, max=1, unit="share", doc="Most flow in the first step on.")
    stop_limit: float = setting(1.0, min=0, max=1, unit="share", doc="Most flow in the last step on.")
    start_floor: Series = setting(0.0, min=0, unit="share", doc="Least flow in the first step on.")
    stop_floor: Series = setting(
        0.0, min=0, unit="share", doc="Least flow in the last step on. A series is read in the first step off."
    )
    must_run: bool = setting(False, doc="Always on, but in an outage. It has no least times on or off.")
    relaxed: bool = setting(False, doc="This unit may be partly on.")
    initial: InitialState = setting(InitialState(), doc="Default: off for long enough.")

    def faults(self) -> Iterator[Fault]:
        if not isinstance(self.start_cost, float):
            if self.cold_starts:
                yield Fault("need a start_cost that does not vary. Give it as a number.", ("cold_starts",))
            return
        steps = [(0.0, self.start_cost), *((start.after_hours, start.cost) for start in self.cold_starts)]
        if any(later[0] <= earlier[0] or later[1] < earlier[1] for earlier, later in pairwise(steps)):
            yield Fault("must rise in after_hours and in cost, from start_cost. Sort them.", ("cold_starts",))


@frozen(kw_only=True)
class Dispatchable:
    """Equipment with a rated flow. Derive from this and call `rate`, and every formulation can operate it."""

    capacity: Size = setting(min=0, unit="power", doc="The most rated flow.")
    availability: Series = setting(
        1.0, min=0, max=1.2, unit="share", doc="Share of the capacity that can run. A little over 1 is overload."
    )
    marginal_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy of the rated flow.")
    min_load: Series = setting(
        0.0, min=0, max=1, unit="share", doc="Least flow while on. The unit is off where less than this is available."
    )
    ramp_up: Series | None = setting(None, min=0, unit="share/hour", doc="Fastest rise.")
    ramp_down: Series | None = setting(None, min=0, unit="share/hour", doc="Fastest fall.")
    reserve: BusName | None = setting(
        None, doc="Offers what it could add within its limits to this bus, whose demand is the reserve needed."
    )
    commitment: Commitment | None = setting(None, read_by="unit_commitment", doc="Lets it switch off.")

    @property
    def unit_size(self) -> float | None:
        """The size of what switches as one, unless that size is being decided."""
        return self.capacity.unit_size if isinstance(self.capacity, Capacity) else self.capacity

    @property
    def most_units(self) -> float:
        """How many can be on."""
        fleet = self.capacity
        return (
            float(np.floor(np.max(fleet.max) / fleet.unit_size + 1e-9))
            if isinstance(fleet, Capacity) and fleet.unit_size
            else 1.0
        )

    @property
    def least_availability(self) -> Any:
        """The share of the capacity that it needs in order to run at all."""
        return self.min_load

    @property
    def stays_on(self) -> bool:
        """Whether it cannot choose to switch off."""
        return self.commitment is None or self.commitment.must_run

    def in_an_outage(self) -> Self:
        """As it runs while other plant is out: at any load, and without ramps or commitment."""
        return evolve(self, min_load=0.0, ramp_up=None, ramp_down=None, commitment=None)

    def usable_share(self, series: Callable[[Any], Any]) -> Any:
        """`availability`, or 0 where that is too little for it to run."""
        share = series(self.availability)
        return np.where(share >= series(self.least_availability) - 1e-9, share, 0.0)

    def rated_activities(self, series: Callable[[Any], Any], modes: Sequence[Mapping[Any, Any]]) -> Iterator[Activity]:
        """For `step_activities`: its least load, the rest of its range, its reserve and its reverse flow.

        `modes` are the ways in which it can run, per rated flow.
        """
        usable = self.usable_share(series)
        least = np.minimum(series(self.min_load), usable) if self.stays_on else 0.0
        is_firm = not (isinstance(self, Renewable) and self.renewable)
        reserve = [{self.reserve: 1.0}] if self.reserve else []
        yield Activity(modes=modes, share=least, capacity="capacity", is_firm=is_firm)
        yield Activity(modes=[{}, *modes, *reserve], share=usable - least, capacity="capacity", is_firm=is_firm)
        if isinstance(self, Reversible) and self.reverse:
            backward = {bus: -power for bus, power in modes[0].items()}
            yield Activity(modes=[{}, backward], share=series(self.reverse), capacity="capacity")

    def faults(self) -> Iterator[Fault]:
        if self.commitment is None:
            return
        for name in ("start_limit", "stop_limit"):
            if isinstance(self.min_load, float) and getattr(self.commitment, name) < self.min_load:
                yield Fault("is below min_load, so the unit could never switch. Raise it.", ("commitment", name))
        fleet = self.capacity
        existing = fleet.existing if isinstance(fleet, Capacity) else fleet
        if (self.commitment.initial.units or 0) > (existing / self.unit_size + 1e-6 if self.unit_size else 0):
            yield Fault("is more than exist. Lower it, or give a unit_size.", ("commitment", "initial", "units"))
        if (
            isinstance(fleet, Capacity)
            and fleet.unit_size
            and abs(math.remainder(fleet.existing / fleet.unit_size, 1)) > 1e-6
        ):
            yield Fault(
                "must be whole units to be committed. Make it a multiple of unit_size.", ("capacity", "existing")
            )


@frozen(eq=False)
class Rating:
    """A rated flow, and the state that it runs in. Equipment states its relations in these terms.

    Without commitment, all that is installed is on, but for outages, and `starts` is 0.
    """

    units: Units[Any]
    flow: Any
    capacity: Any
    online: Any  # the capacity that is on
    _on: Any  # a value, or a function that gives it for some of the units
    starts: Any  # how many start in this step
    reach: Any  # the flow plus what is offered as reserve

    @cached_property
    def on(self) -> Any:
        """How many units are on. For a decided size without commitment that takes a binary, so prefer `running`."""
        return self.running(self.units)

    def running(self, units: Units[Any], rule: str = "capacity") -> Any:
        """`on` for some of the units only. `rule` names the setting that needs it."""
        return self._on(units, rule) if callable(self._on) else units.pick(self._on)

    @property
    def always_on(self) -> xr.DataArray:
        """Where all that is installed surely runs."""
        return self.units.get(lambda unit: unit.commitment is None) & ~in_outage(self.units)

    def start_fuel(self, model: Model) -> Any:
        """The input power that starts take."""
        return (
            self.units.get(lambda unit: unit.commitment and unit.commitment.start_fuel) / model.time.hours * self.starts
        )


def reverse_faults(unit: Reversible, **forward_only: object) -> Iterator[Fault]:
    """`forward_only` are the unit's settings that a flow which runs backward cannot have."""
    others = [name for name, value in forward_only.items() if value]
    if unit.reverse and others:
        yield Fault(f"cannot be combined with {others[0]}. Keep one of the two.", ("reverse",))


class Ratings(list[Rating]):
    """All the rated flows of a model."""


def in_outage(units: Units[Any]) -> xr.DataArray:
    """Where too little of a unit is available for it to run."""
    return units.get("availability") < units.get("least_availability") - 1e-9


def rate(units: Units[Any], model: Model, *, fuelled: bool = False, reverse: Any = None) -> Rating:
    """Add the rated flow of `Dispatchable` units, within their available capacity, and book its marginal cost.

    `fuelled` promises that the caller draws `start_fuel`. `reverse` is the share of capacity that can flow back.
    """
    reverse, capacity = xr.zeros_like(units.get("min_load")) if reverse is None else reverse, model.capacity(units)
    flow = model.variable(units, "flow", xr.where(reverse > 0, -np.inf, 0))
    if reverse.any():
        model.constrain("reverse", flow >= -reverse * capacity, mask=reverse > 0)
    committed, outage = units.get(lambda unit: unit.commitment is not None), in_outage(units)
    always_on = ~committed & ~outage if outage.any() else ~committed
    online: Any = capacity if always_on.all() else capacity * (1.0 * always_on)
    switched: Any = xr.zeros_like(committed, float)
    starts: Any = xr.zeros_like(committed, float)
    if committed.any():
        burns = units.get(lambda unit: bool(unit.commitment and unit.commitment.start_fuel))
        units.require(
            ~burns | fuelled, "commitment.start_fuel", "needs an input to draw on. Add its price to start_cost."
        )
        switched, starts = (
            model.variable(units, name, 0, units.get("most_units"), mask=committed).fillna(0)
            for name in ("on", "starts")
        )
        size_is_decided = committed & units.get(lambda unit: unit.unit_size is None)
        undecided = model.variable(
            units, "online", 0, with_headroom(model.capacity_range(units)[1]), mask=size_is_decided
        )
        online = online + switched * units.get("unit_size") + undecided.fillna(0)
    if (stopped := outage & ~committed & (units.get("availability") > 0)).any():
        message = (
            "is off in {steps} steps in which its availability is above 0, but below its min_load or other least flows."
        )
        model.warn(units, message, 1.0 * stopped)

    reach: Any = flow
    if offering := units.where(lambda unit: unit.reserve):
        refuse_mixing(offering, model.study)
        reserve = model.variable(units, "reserve", mask=units.get(lambda unit: bool(unit.reserve))).fillna(0)
        model.feed(offering, "reserve", offering.pick(reserve))
        reach = flow + reserve
    model.constrain("availability", reach <= units.get("availability") * online)
    model.book("operating_cost", units.get("marginal_cost") * flow)
    rating = Rating(units, flow, capacity, online, partial(_running, model, switched, always_on), starts, reach)
    model.shared(Ratings).append(rating)
    return rating


def _running(model: Model, switched: Any, always_on: xr.DataArray, units: Units[Any], rule: str) -> Any:
    steady = units.get(lambda unit: unit.commitment is None)
    if not steady.any():
        return units.pick(switched)
    return units.pick(switched) + installed(units, model, rule, matters=steady) * (1.0 * units.pick(always_on))
