from collections.abc import Callable, Iterator
from typing import Any, Literal

from attrs import evolve, frozen

from hubplan import (
    Activity,
    BusName,
    ComponentName,
    Fault,
    Model,
    Periods,
    Series,
    Size,
    Units,
    hookimpl,
    refuse,
    setting,
)
from hubplan_standard.existence import may_vanish, one_or_none
from hubplan_standard.levels import keep_level
from hubplan_standard.store_limits import limit_power

_LEAST_HOURS = 1e-3  # of its inflow, which a store must hold to count as built
_NOISE = 1e-9  # of the peak load


@frozen(kw_only=True)
class Storage:
    """A store of energy. Charge and discharge are measured at the bus. For a step of h hours:

    level = level before x (1 - loss_per_hour)^h
            + h x (charge x charge_efficiency - discharge / discharge_efficiency + inflow - spill)
    """

    bus: BusName = setting(doc="Where it charges and discharges.")
    capacity: Size = setting(min=0, unit="energy", doc="The most that it holds.")
    hours: float | None = setting(
        None, above=0, unit="hours", doc="Charge and discharge are each at most capacity / hours."
    )
    power: Size | None = setting(
        None, min=0, unit="power", doc="A limit on charge and on discharge that is sized apart, as `NAME.power`."
    )
    charge_power: Size | None = setting(None, min=0, unit="power", doc="The same, on the charge alone.")
    discharge_power: Size | None = setting(None, min=0, unit="power", doc="The same, on the discharge alone.")
    shared_power: bool = setting(False, doc="`hours` and `power` limit the sum of charge and discharge.")
    charge_availability: Series = setting(1.0, min=0, unit="share", doc="Share of each limit that charging can use.")
    discharge_availability: Series = setting(1.0, min=0, unit="share", doc="The same for discharging.")
    charge_efficiency: Series = setting(1.0, above=0, max=1, unit="share", doc="Share of the charge that is stored.")
    discharge_efficiency: Series = setting(
        1.0, above=0, max=1, unit="share", doc="Share of what is taken out that reaches the bus."
    )
    loss_per_hour: Series = setting(0.0, min=0, max=1, unit="share", doc="Self-discharge.")
    min_level: Series = setting(0.0, min=-1, max=1, unit="share", doc="Lowest level. Below 0, it can be overdrawn.")
    max_level: Series = setting(1.0, min=0, max=1, unit="share", doc="Highest level.")
    start: Literal["cyclic"] | float = setting(
        "cyclic", min=0, max=1, unit="share", doc="The level before the first step, which the last must reach again."
    )
    start_energy: Series | None = setting(
        None, unit="energy", doc="The same as an amount, in place of `start`. A series is read in the first step."
    )
    free_end: bool = setting(False, doc="It may end below its start, except on a typical day.")
    min_energy: Series | None = setting(None, unit="energy", doc="Lowest level as an amount, at each step's end.")
    max_energy: Series | None = setting(None, unit="energy", doc="Highest level as an amount, likewise.")
    inflow: Series = setting(0.0, min=0, unit="power", doc="What flows in by itself, such as a river. It can be spilt.")
    spill_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy spilt.")
    marginal_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy discharged.")
    charge_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy charged.")
    holding_cost: Series = setting(0.0, unit="currency/energy/hour", doc="On the level at each step's end.")
    emissions: Series = setting(
        0.0, unit="emissions/energy", doc="Per energy by which the level falls, as for a stock of fuel."
    )
    charge_from: tuple[ComponentName, ...] = setting(
        (), doc="In each step it charges at most what these components feed into its bus. Default: from anything."
    )
    exclusive: bool = setting(False, doc="Forbids charging and discharging in one step, with a binary for each.")
    seasonal: bool = setting(
        False,
        doc="Carries the level through the real order of the periods that a reducer replaced. "
        "It then takes no `holding_cost`, and no `min_level` below 0.",
    )
    across_stages: bool = setting(
        False,
        doc="Each stage opens with the level that the one before left. `start` then frames all stages together, "
        "as a share of the capacity at each end.",
    )
    always_there: bool = setting(
        False, doc="Its `start_energy`, `min_energy` and `inflow` hold even at a capacity of 0, as in PyPSA."
    )

    def faults(self) -> Iterator[Fault]:
        low, high = (
            level if isinstance(level, float) else default
            for level, default in ((self.min_level, 0), (self.max_level, 1))
        )
        if low > high:
            yield Fault("is above max_level. Lower it.", ("min_level",))
        elif isinstance(self.start, float) and self.start > high:
            yield Fault("is above max_level, so it can never be reached again. Lower it.", ("start",))
        if self.start_energy is not None and self.start != "cyclic":
            yield Fault("cannot be combined with start. Keep one of the two.", ("start_energy",))
        if self.free_end and self.start == "cyclic" and self.start_energy is None:
            yield Fault("needs a level to start from. Give start or start_energy.", ("free_end",))
        if self.across_stages and self.seasonal:
            yield Fault("cannot be combined with seasonal. Keep one of the two.", ("across_stages",))
        if self.shared_power and self.hours is None and self.power is None:
            yield Fault("has no limit to share. Give hours or power.", ("shared_power",))

    @hookimpl
    def adapt(self, periods: Periods) -> Periods | None:
        """Each year must close its own cycle, which it cannot do on flows that it shares with the others."""
        return periods.by_scenario() if self.seasonal else None

    def in_an_outage(self) -> "Storage":
        """It opens at the level that it has then, and may end at any that it allows."""
        free = evolve(self, start="cyclic", start_energy=None, free_end=False, seasonal=False, across_stages=False)
        return evolve(free, exclusive=False, charge_from=())

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        """None: it can always stand idle, and it may be empty when it is needed."""
        return iter(())

    @staticmethod
    @hookimpl
    def build(units: Units["Storage"], model: Model) -> None:
        charge, discharge = store(units, model)
        model.feed(units, "bus", discharge - charge)


def store(units: Units[Any], model: Model, *, passes_through: bool = False, charged_on: str = "bus") -> tuple[Any, Any]:
    """Add the level and the limits of `Storage` units. Returns charge and discharge, for the caller to connect.

    `passes_through` says that charging while discharging is normal for them. `charged_on` is the field that names the
    bus from which they charge.
    """
    charge, discharge = (model.variable(units, name) for name in ("charge", "discharge"))
    gained = units.get("charge_efficiency") * charge - discharge / units.get("discharge_efficiency")
    there = _is_there(units, model)
    if (inflow := units.get("inflow")).any():
        spill = model.variable(units, "spill", 0, inflow, mask=inflow > 0).fillna(0)
        gained = gained + inflow * there - spill
        if not isinstance(there, float):
            model.constrain("inflow", spill - inflow * there <= 0, mask=inflow > 0)
        model.book("operating_cost", units.get("spill_cost") * spill)
        fed = units.where(lambda unit: unit.inflow)
        model.record(fed, "spill", fed.pick(spill))
    level = keep_level(units, model, gained, there)
    limit_power(units, model, charge, discharge, there, passes_through)
    if tied := units.where(lambda unit: unit.charge_from):
        model.defer(lambda: _tie_to_sources(tied, model, charge, charged_on))

    for field, amount in (("marginal_cost", discharge), ("charge_cost", charge), ("holding_cost", level)):
        if (cost := units.get(field)).any():
            model.book("operating_cost", cost * amount)
    for name, series in (("level", level), ("charge", charge), ("discharge", discharge)):
        model.record(units, name, series, at_end=name == "level")
    warning = "charges and discharges at once in {steps} steps, which burns energy. Set exclusive: true to forbid that."
    if watched := units.where(lambda unit: not (unit.exclusive or passes_through)):
        model.warn(watched, warning, watched.pick(charge), watched.pick(discharge))
    return charge, discharge


def _tie_to_sources(units: Units[Any], model: Model, charge: Any, charged_on: str) -> None:
    for name, bus, sources in zip(units.names, units.each(charged_on), units.each("charge_from"), strict=True):
        key, connected = ("components", name, "charge_from"), model.flows(bus).indexes["component"]
        refuse(
            Fault(f"names {source}, which is not connected to {bus}. Name what feeds that bus.", key)
            for source in sources
            if source not in connected
        )
        fed = model.flows(bus, sources)
        can_draw = (model.reach(fed)[0] < -_NOISE * model.peak_load() - _NOISE).any("step")
        refuse(
            Fault(f"names {source}, which can also draw from {bus}. Name only components that feed it.", key)
            for source in fed.indexes["component"][can_draw.values]
        )
        model.constrain("charge_from", units.named([name]).pick(charge) - fed.sum("component") <= 0)


def _is_there(units: Units[Any], model: Model) -> Any:
    """1 where a store is there, and else 0. It is a plain 1 if all that it does is in proportion to its capacity."""

    def needs_to_know(unit: Any) -> str:
        """The key that makes it act whatever its size."""
        if unit.always_there or not (unit.capacity == 0 or may_vanish(unit.capacity)):
            return ""
        if unit.inflow and (unit.spill_cost or unit.hours is None or unit.capacity == 0):
            return "inflow"
        return next((key for key in ("start_energy", "min_energy") if getattr(unit, key)), "")

    if not (asking := units.where(needs_to_know)):
        return 1.0
    matters, rule = units.get(lambda unit: bool(needs_to_know(unit))), needs_to_know(next(iter(asking)))
    there = one_or_none(units, model, rule, matters=matters) + 1.0 * (
        units.get(lambda unit: unit.capacity == 0) & ~matters
    )
    if (least := _LEAST_HOURS * units.get("inflow") * matters).any():  # or a store of no size could pass its inflow on
        model.constrain("inflow", model.capacity(units) >= least * there, mask=least > 0)
    return there
