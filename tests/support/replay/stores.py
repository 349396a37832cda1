"""The equations of stores. Each returns its amounts per hour."""

import math
from collections import Counter

from replay.unit import NOTHING


def storage(unit):
    unit.equal("flow", unit.gives(), unit.recorded("discharge") - unit.recorded("charge"))
    return _check_store(unit)


def tank(unit):
    moved = unit.recorded("charge") + unit.recorded("discharge")
    unit.equal("pumping", unit.takes("pump_bus"), unit.setting("pump_power") * moved)
    return storage(unit)


def storage_heater(unit):
    charge, discharge = unit.recorded("charge"), unit.recorded("discharge")
    moved = charge * unit.setting("charge_efficiency", 1) + discharge
    unit.equal("power", unit.takes(), charge + unit.setting("pump_power") * moved)
    unit.equal("heat", unit.gives(), discharge)
    amounts = _check_store(unit)
    amounts["operating_cost"] += unit.setting("input_cost") * charge
    return amounts


def _check_store(unit):
    charge, discharge, spill, level = map(unit.recorded, ("charge", "discharge", "spill", "level"))
    _check_power(unit, charge, discharge)
    if sources := unit.part.get("charge_from"):
        bus = unit.part.get("input", unit.part["bus"])
        unit.within("charge from its sources", charge, most=sum(unit.of(name).feeds(bus) for name in sources))
    _check_bounds(unit, level)
    inflow = unit.setting("inflow")
    unit.within("spill", spill, 0, inflow)
    if not _is_there(unit):  # the inflow passes by, at no cost
        inflow = spill = 0
    costs = {"marginal_cost": discharge, "charge_cost": charge, "spill_cost": spill, "holding_cost": level}
    amounts = Counter(operating_cost=sum(unit.setting(key) * amount for key, amount in costs.items()))
    if unit.part.get("seasonal") and unit.step.wraps:
        return amounts  # the dispatch has only the lowest level of the days that a typical day stands for

    before, hours = _level_before(unit), unit.step.hours
    gain = charge * unit.setting("charge_efficiency", 1) - discharge / unit.setting("discharge_efficiency", 1)
    kept = before * (1 - unit.setting("loss_per_hour")) ** hours
    unit.equal("level", level, kept + hours * (gain + inflow - spill), _energy_scale(unit))
    _check_end(unit, level)
    amounts["co2"] = unit.setting("emissions") * (before - level) / hours
    return amounts


def _energy_scale(unit):
    return 10 * max(unit.step.hours, 1)


def _is_there(unit):
    return unit.size() > NOTHING or unit.part.get("always_there", False)


def _check_power(unit, charge, discharge):
    both_ways = [unit.size() / unit.part["hours"]] if "hours" in unit.part else []
    if "power" in unit.part:
        both_ways.append(unit.size("power"))
    for direction, flow in (("charge", charge), ("discharge", discharge)):
        one_way = [unit.size(f"{direction}_power")] if f"{direction}_power" in unit.part else []
        share = unit.setting(f"{direction}_availability", 1)
        unit.within(direction, flow, 0, min((share * limit for limit in both_ways + one_way), default=math.inf))
    if unit.part.get("shared_power"):
        unit.within("charge and discharge", charge + discharge, most=min(both_ways))
    if unit.part.get("exclusive"):
        unit.equal("smaller of charge and discharge", min(charge, discharge), 0)


def _check_bounds(unit, level):
    least, most = unit.setting("min_level") * unit.size(), unit.setting("max_level", 1) * unit.size()
    if _is_there(unit):
        least = max(least, unit.setting("min_energy", -math.inf))
    unit.within("level", level, least, min(most, unit.setting("max_energy", math.inf)), _energy_scale(unit))


def _cycle(unit):
    """The periods that the level runs through without a break."""
    return unit.step.in_all_stages if unit.part.get("across_stages") else [unit.step.period]


def _start_level(unit):
    """The level that the study gives before the first step of the cycle, or None if that is free."""
    first = unit.at(_cycle(unit)[0][0])
    if "start_energy" in unit.part:
        return first.setting("start_energy") if _is_there(first) else 0
    if unit.part.get("start", "cyclic") == "cyclic":
        return None
    return unit.part["start"] * first.size()


def _level_before(unit):
    step, cycle = unit.step, _cycle(unit)
    if step.place > 0:
        return unit.at(step.period[step.place - 1]).recorded("level")
    turn = [period[0] for period in cycle].index(step)
    if turn == 0 and _start_level(unit) is not None:
        return _start_level(unit)
    return unit.at(cycle[turn - 1][-1]).recorded("level")


def _check_end(unit, level):
    is_free = unit.part.get("free_end") and not unit.step.wraps
    if unit.step is _cycle(unit)[-1][-1] and _start_level(unit) is not None and not is_free:
        least = _start_level(unit) if "start_energy" in unit.part else unit.part["start"] * unit.size()
        unit.within("last level", level, least=least, scale=_energy_scale(unit))


STORES = (storage, tank, storage_heater)
