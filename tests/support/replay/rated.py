"""What all plant with a rated flow shares: its capacity, least load, ramps, reserve and commitment."""

import math
from collections import Counter

from replay.inputs import formulation
from replay.unit import LEEWAY, NOTHING, UNKNOWN


def check_rated(unit, rated_flow, weather=lambda unit: 1.0):
    """The amounts per hour. `rated_flow` and `weather`, the share that nature allows, are functions of a unit."""

    def available(unit):
        return unit.setting("availability", 1) * weather(unit)

    flow = rated_flow(unit)
    reserve = unit.gives("reserve") if "reserve" in unit.part else 0
    unit.within("reserve", reserve, least=0)
    unit.within("flow and reserve", flow + reserve, most=available(unit) * unit.size())
    if _is_out(unit, available):
        unit.equal("flow in an outage", flow, 0)
    elif not is_relaxed(unit):
        least = (unit.setting("min_load") - unit.setting("reverse")) * online(unit)
        unit.within("flow", flow, least, available(unit) * online(unit) - reserve)
        if unit.part.get("commitment", {}).get("must_run"):
            unit.equal("units on", units_on(unit), units_installed(unit))
    _check_ramps(unit, rated_flow, available)

    amounts = Counter(operating_cost=unit.setting("marginal_cost") * flow)
    if "commitment" in unit.part:
        amounts.update(_commitment_costs(unit))
        if is_one_switch(unit):
            _check_switching(unit, flow)
    return amounts


def is_relaxed(unit):
    if "commitment" not in unit.part:
        return False
    everywhere = formulation(unit.keys, "unit_commitment").get("relaxed", False)
    return everywhere or unit.part["commitment"].get("relaxed", False)


def is_one_switch(unit):
    return not is_relaxed(unit) and _unit_size(unit) is None


def units_installed(unit):
    if _unit_size(unit):
        return unit.size() / _unit_size(unit)
    return 1 if unit.size() > NOTHING else 0


def units_on(unit):
    """What is not built counts as off, so that it may cost nothing."""
    if "commitment" in unit.part and units_installed(unit):
        return unit.recorded("on")
    return units_installed(unit)


def online(unit):
    """The capacity that is on."""
    if "commitment" not in unit.part:
        return unit.size()
    return units_on(unit) * (_unit_size(unit) or unit.size())


def starts(unit):
    return max(units_on(unit) - _units_on_before(unit), 0)


def _unit_size(unit):
    capacity = unit.part["capacity"]
    is_fleet = isinstance(capacity, dict) and "unit_size" in capacity
    return capacity["unit_size"] * unit.steady_share() if is_fleet else None


def _is_out(unit, available):
    return available(unit) < unit.setting("min_load")


def _initial(unit):
    return unit.part.get("commitment", {}).get("initial", {})


def _units_on_before(unit):
    if before := unit.step.shifted(-1):
        return units_on(unit.at(before))
    running = _initial(unit).get("units", 1 if _initial(unit).get("on") else 0)
    return min(running, units_installed(unit))


def _check_ramps(unit, rated_flow, available):
    if not {"ramp_up", "ramp_down"} & unit.part.keys() or _is_out(unit, available):
        return
    if "commitment" in unit.part and not (is_one_switch(unit) and min(units_on(unit), _units_on_before(unit)) > 0.5):
        return
    if before := unit.step.shifted(-1):
        if _is_out(unit.at(before), available):
            return
        flow_before, hours = rated_flow(unit.at(before)), (before.hours + unit.step.hours) / 2
    elif "load" in _initial(unit):
        flow_before, hours = _initial(unit)["load"] * unit.size(), unit.step.hours
    else:
        return
    rise = rated_flow(unit) - flow_before
    if "ramp_up" in unit.part:
        unit.within("rise", rise, most=unit.setting("ramp_up") * hours * unit.size())
    if "ramp_down" in unit.part:
        unit.within("fall", -rise, most=unit.setting("ramp_down") * hours * unit.size())


def _commitment_costs(unit):
    rules, on = unit.part["commitment"], units_on(unit)
    unit.within("units on", on, 0, math.ceil(units_installed(unit) - 1e-6))
    if not is_relaxed(unit):
        unit.equal("units on", on, round(on))

    start_cost = unit.read(rules.get("start_cost", 0))
    for cold in rules.get("cold_starts", []):
        if _hours_in_state(unit, on=False) >= cold["after_hours"] - 1e-9:
            start_cost = cold["cost"]
    stops = max(_units_on_before(unit) - on, 0)
    switching = start_cost * starts(unit) + unit.read(rules.get("stop_cost", 0)) * stops
    amounts = Counter(
        operating_cost=unit.read(rules.get("running_cost", 0)) * on + switching / unit.step.hours,
        co2=unit.read(rules.get("running_emissions", 0)) * on,
    )
    if not is_one_switch(unit) and {"ramp_up", "ramp_down"} & unit.part.keys():
        amounts[LEEWAY] = UNKNOWN  # one unit may stop as another starts, to get round a ramp, and `on` hides that
    if is_relaxed(unit) and isinstance(unit.part["capacity"], dict) and not _unit_size(unit):
        amounts[LEEWAY] = UNKNOWN  # it starts by its share of `max`, which `on` need not follow
    return amounts


def _hours_in_state(unit, *, on):
    """For how long a single unit had been on, or off, when this step began."""
    hours = 0.0
    for back in range(1, len(unit.step.period) + 1):
        earlier = unit.step.shifted(-back)
        if earlier is None:
            was_in_state = _initial(unit).get("on", False) == on
            return hours + _initial(unit).get("hours", math.inf) if was_in_state else hours
        if (units_on(unit.at(earlier)) > 0.5) != on:
            return hours
        hours += earlier.hours
    return math.inf


def _check_switching(unit, flow):
    rules, size = unit.part["commitment"], unit.size()
    if rules.get("must_run"):  # it stops only for an outage
        rules = rules | {"min_up_hours": 0, "min_down_hours": 0}
    is_on, was_on = units_on(unit) > 0.5, _units_on_before(unit) > 0.5
    if is_on and not was_on:
        unit.within("time off", _hours_in_state(unit, on=False), least=rules.get("min_down_hours", 0))
        floor = unit.read(rules.get("start_floor", 0))
        unit.within("first flow", flow, floor * size, rules.get("start_limit", math.inf) * max(size, NOTHING))
    if was_on and not is_on:
        unit.within("time on", _hours_in_state(unit, on=True), least=rules.get("min_up_hours", 0))
    after = unit.step.shifted(1)
    if is_on and after and units_on(unit.at(after)) < 0.5:
        floor = unit.at(after).read(rules.get("stop_floor", 0))
        unit.within("last flow", flow, floor * size, rules.get("stop_limit", math.inf) * max(size, NOTHING))
