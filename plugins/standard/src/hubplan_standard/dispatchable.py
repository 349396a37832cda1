"""What all equipment with a rated flow shares, and what the formulations find of it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import BusName, Capacity, Fault, Model, Series, Size, Units, setting


@frozen(kw_only=True)
class InitialState:
    """The state before a horizon that happens once."""

    on: bool = setting(False, doc="Whether it was running.")
    hours: float = setting(math.inf, min=0, endless=True, unit="hours", doc="How long it had been on, or off.")
    load: float | None = setting(
        None, min=0, max=1, unit="share", doc="Its last flow. Given this, ramps bind the first step."
    )

    def faults(self) -> Iterator[Fault]:
        if self.load and not self.on:
            yield Fault("is above zero, but the unit is off. Set on: true, or remove it.", ("load",))


@frozen(kw_only=True)
class ColdStart:
    """A dearer start, after a longer time off."""

    after_hours: float = setting(above=0, unit="hours", doc="Applies after this long off, or longer.")
    cost: float = setting(min=0, unit="currency", doc="The whole cost of such a start.")


@frozen(kw_only=True)
class Commitment:
    """Lets a unit switch off. With a `unit_size`, each unit of the fleet switches on its own."""

    start_cost: float = setting(0.0, min=0, unit="currency", doc="Per start.")
    cold_starts: tuple[ColdStart, ...] = setting((), doc="Start costs by time off, in rising order.")
    start_fuel: float = setting(0.0, min=0, unit="energy", doc="Input energy per start.")
    running_cost: Series = setting(0.0, unit="currency/hour", doc="Per hour on.")
    min_up_hours: float = setting(0.0, min=0, max=8784, unit="hours", doc="Least time on, rounded up to whole steps.")
    min_down_hours: float = setting(
        0.0, min=0, max=8784, unit="hours", doc="Least time off, rounded up to whole steps."
    )
    start_limit: float = setting(1.0, min=0, max=1, unit="share", doc="Most flow in the first step on.")
    stop_limit: float = setting(1.0, min=0, max=1, unit="share", doc="Most flow in the last step on.")
    must_run: bool = setting(False, doc="Always on.")
    relaxed: bool = setting(False, doc="This unit may be partly on.")
    initial: InitialState = setting(InitialState(), doc="Default: off for long enough.")

    def faults(self) -> Iterator[Fault]:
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
    min_load: Series = setting(0.0, min=0, max=1, unit="share", doc="Least flow: always, or with commitment while on.")
    ramp_up: float | None = setting(None, min=0, unit="share/hour", doc="Fastest rise.")
    ramp_down: float | None = setting(None, min=0, unit="share/hour", doc="Fastest fall.")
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

    def faults(self) -> Iterator[Fault]:
        if self.commitment is None:
            return
        for name in ("start_limit", "stop_limit"):
            if isinstance(self.min_load, float) and getattr(self.commitment, name) < self.min_load:
                yield Fault("is below min_load, so the unit could never switch. Raise it.", ("commitment", name))
        fleet = self.capacity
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

    Without commitment, `online` is the capacity, `on` is 1 and `starts` is 0.
    """

    units: Units[Any]
    flow: Any
    capacity: Any
    online: Any  # the capacity that is on
    on: Any  # how many units are on
    starts: Any  # how many start in this step
    reach: Any  # the flow plus what is offered as reserve

    def start_fuel(self, model: Model) -> Any:
        """The input power that starts take."""
        return (
            self.units.get(lambda unit: unit.commitment and unit.commitment.start_fuel) / model.time.hours * self.starts
        )


class Ratings(list[Rating]):
    """All the rated flows of a model."""


def rate(units: Units[Any], model: Model, *, fuelled: bool = False) -> Rating:
    """Add the rated flow of `Dispatchable` units, within their available capacity, and book its marginal cost.

    `fuelled` promises that the caller draws `start_fuel`.
    """
    flow, capacity = model.variable(units, "flow"), model.capacity(units)
    committed = units.get(lambda unit: unit.commitment is not None)
    online: Any = capacity
    on: Any = xr.ones_like(committed, float)
    starts: Any = 0 * on
    if committed.any():
        burns = units.get(lambda unit: bool(unit.commitment and unit.commitment.start_fuel))
        units.require(
            ~burns | fuelled, "commitment.start_fuel", "needs an input to draw on. Add its price to start_cost."
        )
        switched, starts = (
            model.variable(units, name, 0, units.get("most_units"), mask=committed).fillna(0)
            for name in ("on", "starts")
        )
        sized = units.get(lambda unit: unit.unit_size is not None)
        undecided = model.variable(units, "online", 0, model.capacity_range(units)[1], mask=committed & ~sized).fillna(
            0
        )
        online, on = (
            capacity * (1.0 - committed) + switched * units.get("unit_size") + undecided,
            switched + (1.0 - committed),
        )
    reach: Any = flow
    if offering := units.where(lambda unit: unit.reserve):
        reserve = model.variable(units, "reserve", mask=units.get(lambda unit: bool(unit.reserve))).fillna(0)
        model.feed(offering, "reserve", offering.pick(reserve))
        reach = flow + reserve
    model.constrain("availability", reach <= units.get("availability") * online)
    model.book("operating_cost", units.get("marginal_cost") * flow)
    rating = Rating(units, flow, capacity, online, on, starts, reach)
    model.shared(Ratings).append(rating)
    return rating
