"""How fast a store can charge and discharge."""

from typing import Any

import numpy as np

from hubplan import Capacity, Model, Units
from hubplan_standard.existence import with_headroom


def limit_power(units: Units[Any], model: Model, charge: Any, discharge: Any, there: Any, passes_through: bool) -> None:
    """`there` is 0 where a store is not."""
    for way, flow in (("charge", charge), ("discharge", discharge)):
        for field, limited, limit in _limits(units, model, ("hours", "power", f"{way}_power")):
            model.constrain(field, limited.pick(flow) <= limited.get(f"{way}_availability") * limit)
        if unlimited := units.where(
            lambda unit: (unit.hours, unit.power, getattr(unit, f"{way}_power")) == (None,) * 3
        ):
            _limit_by_capacity(unlimited, model, way, flow, there, passes_through)
    for _, limited, limit in _limits(units.where(lambda unit: unit.shared_power), model, ("hours", "power")):
        model.constrain("shared_power", limited.pick(charge + discharge) <= limit)
    if exclusive := units.where(lambda unit: unit.exclusive):
        _exclude(exclusive, model, charge, discharge)


def _limits(units: Units[Any], model: Model, fields: tuple[str, ...]) -> list[tuple[str, Units[Any], Any]]:
    """For each of these fields: the units that have it, and the power that it allows them."""
    having = {field: units.where(lambda unit: getattr(unit, field) is not None) for field in fields}

    def power(limited: Units[Any], field: str) -> Any:
        return model.capacity(limited) / limited.get(field) if field == "hours" else model.capacity(limited, field)

    return [(field, limited, power(limited, field)) for field, limited in having.items() if limited]


def _most_in_a_step(units: Units[Any], model: Model, way: str, capacity: Any, hours: Any, there: Any = 1.0) -> Any:
    """The power that fills it, or that empties it."""
    lowest = units.get("min_level")
    swing = capacity * (1 - lowest.min([dim for dim in lowest.dims if dim == "step"]).clip(max=0))
    start = abs(units.get("start_energy")) * model.time.first  # which may lie outside its range
    if way == "charge":
        return (swing + start * there) / (hours * units.get("charge_efficiency"))
    return (swing + (start + hours * units.get("inflow")) * there) * (units.get("discharge_efficiency") / hours)


def _limit_by_capacity(units: Units[Any], model: Model, way: str, flow: Any, there: Any, passes_through: bool) -> None:
    """Without a limit on its power, a store of size 0 could charge and discharge any amount at once."""
    hours: Any = model.time.hours
    if passes_through:  # its own size then says nothing about its power, but that a store of size 0 has none
        units, hours = units.where(lambda unit: not unit.capacity or isinstance(unit.capacity, Capacity)), 1.0
    if units:
        most = _most_in_a_step(
            units, model, way, model.capacity(units), hours, there if isinstance(there, float) else units.pick(there)
        )
        model.constrain("capacity", units.pick(flow) <= units.get(f"{way}_availability") * most)


def _exclude(units: Units[Any], model: Model, charge: Any, discharge: Any) -> None:
    largest = with_headroom(model.capacity_range(units)[1])
    units.require(np.isfinite(largest), "capacity", "needs a max for exclusive: true. Add one.")
    charging = model.variable(units, "charging", 0, 1, integer=True)
    for way, flow, allowed in (("charge", charge, charging), ("discharge", discharge, 1 - charging)):
        by_hours = (units.get(f"{way}_availability") * largest / units.get("hours", np.nan)).fillna(np.inf)
        most = np.minimum(by_hours, _most_in_a_step(units, model, way, largest, model.time.hours))
        model.constrain("exclusive", units.pick(flow) <= most * allowed)
