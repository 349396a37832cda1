from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import BusName, Capacity, Fault, Model, Periods, Series, Size, Units, hookimpl, setting
from hubplan_standard.seasonal import carry_over


@frozen(kw_only=True)
class Storage:
    """A store of energy. Charge and discharge are measured at the bus. For a step of h hours:

    level = level before x (1 - loss_per_hour)^h + h x (charge x charge_efficiency - discharge / discharge_efficiency)
    """

    bus: BusName = setting(doc="Where it charges and discharges.")
    capacity: Size = setting(min=0, unit="energy", doc="The most that it holds.")
    hours: float | None = setting(
        None, above=0, unit="hours", doc="Charge and discharge are each at most capacity / hours."
    )
    power: Size | None = setting(
        None, min=0, unit="power", doc="A limit on charge and on discharge that is sized apart, as `NAME.power`."
    )
    charge_efficiency: float = setting(1.0, above=0, max=1, unit="share", doc="Share of the charge that is stored.")
    discharge_efficiency: float = setting(
        1.0, above=0, max=1, unit="share", doc="Share of what is taken out that reaches the bus."
    )
    loss_per_hour: Series = setting(0.0, min=0, max=1, unit="share", doc="Self-discharge.")
    min_level: Series = setting(0.0, min=0, max=1, unit="share", doc="Lowest level.")
    max_level: Series = setting(1.0, min=0, max=1, unit="share", doc="Highest level.")
    start: Literal["cyclic"] | float = setting(
        "cyclic", min=0, max=1, unit="share", doc="The level before the first step, which the last must reach again."
    )
    marginal_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy discharged.")
    exclusive: bool = setting(False, doc="Forbids charging and discharging in one step, with a binary for each.")
    seasonal: bool = setting(
        False, doc="Carries the level through the real order of the periods that a reducer replaced."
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

    @hookimpl
    def adapt(self, periods: Periods) -> Periods | None:
        """Each year must close its own cycle, which it cannot do on flows that it shares with the others."""
        return periods.by_scenario() if self.seasonal else None

    @staticmethod
    @hookimpl
    def build(units: Units["Storage"], model: Model) -> None:
        charge, discharge = store(units, model)
        model.feed(units, "bus", discharge - charge)


def store(units: Units[Any], model: Model, *, passes_through: bool = False) -> tuple[Any, Any]:
    """Add the level and the limits of `Storage` units. Returns charge and discharge, for the caller to connect.

    `passes_through` says that charging while discharging is normal for them.
    """
    time, capacity = model.time, model.capacity(units)
    charge, discharge, level = (model.variable(units, name) for name in ("charge", "discharge", "level"))
    kept = (1 - units.get("loss_per_hour")) ** time.hours
    gain, drain = time.hours * units.get("charge_efficiency"), time.hours / units.get("discharge_efficiency")

    # The level before a period's first step is its last, a given share, or what earlier periods left.
    seasonal = units.get("seasonal") & bool(time.repeats.any())
    given = units.get(lambda unit: unit.start != "cyclic")
    start = units.get(lambda unit: None if unit.start == "cyclic" else unit.start)
    before, highest = time.before(level), level
    if (own := given & ~seasonal).any():
        before = before * (1.0 - (own & time.first)) + start * (own & time.first) * capacity
        model.constrain("start", level >= start * capacity, mask=own & time.last)
        model.constrain("start", level <= start * capacity, mask=own & time.last & time.repeats)
    if seasonal.any():
        opening, above = carry_over(units, model, level, kept, seasonal, given, start)
        before, highest = before * (1.0 - (seasonal & time.first)) + opening * (1.0 * time.first), level + above
    model.constrain("level", level == kept * before + gain * charge - drain * discharge)
    model.constrain("max_level", highest <= units.get("max_level") * capacity)
    if (lowest := units.get("min_level")).any():
        model.constrain("min_level", level >= lowest * capacity, mask=lowest > 0)

    hours, powered = units.get("hours", np.inf), units.where(lambda unit: unit.power is not None)
    for flow in (charge, discharge):
        model.constrain("hours", flow <= capacity / hours, mask=np.isfinite(hours))
        if powered:
            model.constrain("power", powered.pick(flow) <= model.capacity(powered, "power"))
    if unlimited := units.where(lambda unit: unit.hours is None and unit.power is None):
        _limit_by_capacity(unlimited, model, charge, discharge, passes_through)
    if exclusive := units.where(lambda unit: unit.exclusive):
        _exclude(exclusive, model, charge, discharge, gain, drain)

    model.book("operating_cost", units.get("marginal_cost") * discharge)
    for name, series in (("level", level), ("charge", charge), ("discharge", discharge)):
        model.record(units, name, series, at_end=name == "level")
    warning = "charges and discharges at once in {steps} steps, which burns energy. Set exclusive: true to forbid that."
    if watched := units.where(lambda unit: not (unit.exclusive or passes_through)):
        model.warn(watched, warning, watched.pick(charge), watched.pick(discharge))
    return charge, discharge


def _limit_by_capacity(units: Units[Storage], model: Model, charge: Any, discharge: Any, passes_through: bool) -> None:
    """Without `hours` or `power`, a store of size 0 could charge and discharge any amount at once."""
    span: Any = model.time.hours  # in a step it can at most be filled, and be emptied
    if passes_through:  # its own size then says nothing about its power, but that a store of size 0 has none
        units, span = units.where(lambda unit: not unit.capacity or isinstance(unit.capacity, Capacity)), 1.0
        if not units:
            return
    model.constrain("capacity", span * units.get("charge_efficiency") * units.pick(charge) <= model.capacity(units))
    model.constrain(
        "capacity", span / units.get("discharge_efficiency") * units.pick(discharge) <= model.capacity(units)
    )


def _exclude(
    units: Units[Storage], model: Model, charge: Any, discharge: Any, gain: xr.DataArray, drain: xr.DataArray
) -> None:
    charge, discharge, gain, drain = units.pick(charge), units.pick(discharge), units.pick(gain), units.pick(drain)
    most = model.capacity_range(units)[1]
    units.require(np.isfinite(most), "capacity", "needs a max for exclusive: true. Add one.")
    fastest = (most / units.get("hours", np.nan)).fillna(np.inf)
    charging = model.variable(units, "charging", 0, 1, integer=True)
    model.constrain("exclusive", charge <= np.minimum(fastest, most / gain) * charging)
    model.constrain("exclusive", discharge <= np.minimum(fastest, most / drain) * (1 - charging))
