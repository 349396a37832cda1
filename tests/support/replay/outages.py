"""Outages, from docs/outages.md: each start is operated on its own, from the levels that the dispatch has.

The small studies serve only one demand, and can buy any amount on their other buses. So only what feeds its bus counts.
"""

import math

from linear import Program

from replay.inputs import formulation
from replay.plant import PLANT
from replay.unit import NOTHING, Unit

STORES = ("storage", "tank", "storage_heater")
WEATHER = {check.__name__: check for check in PLANT if check.__name__ in ("pv", "wind_turbine")}


def outage_shortfalls(keys, totals, years):
    """The name of each outage, the energy that is short from one of its starts, and its hours."""
    starts = dict.fromkeys(step for year in years for step in year.steps)
    for name, event in (formulation(keys, "outages") or {}).get("events", {}).items():
        for failed in event.get("any_one_of", [None]):
            out, left = set(event.get("out", [])), totals
            capacity = keys["components"].get(failed, {}).get("capacity")
            if isinstance(capacity, dict) and "unit_size" in capacity:
                left = totals | {failed: [max(total - capacity["unit_size"], 0) for total in totals[failed]]}
            elif failed:
                out.add(failed)
            for start in starts:
                standing = [Unit(part, keys, left, start) for part in keys["components"] if part not in out]
                yield (
                    f"outage {name}: {failed}" if failed else f"outage {name}",
                    _shortfall(standing, event),
                    event["hours"],
                )


def _shortfall(standing, event):
    program, short, remaining = Program(), 0, event["hours"]
    levels = {unit.name: _opening(unit) for unit in standing if unit.part["type"] in STORES}
    ((name, share),) = event["serve"].items()
    site = standing[0].of(name)
    bus, period, place = site.part["bus"], site.step.period, site.step.place
    while remaining > 1e-9:
        step = period[place % len(period)]
        hours, unserved, angle = min(step.hours, remaining), program.variable(), program.variable()
        supply = unserved
        for unit in (unit.at(step) for unit in standing):
            if unit.name in levels:
                power, levels[unit.name] = _store(program, unit, levels[unit.name], hours)
                supply += power
            elif unit.part["type"] == "line":
                supply += _line(program, unit, bus, angle)
            else:
                supply += _most_power(unit, bus)
        program.at_most(share * site.at(step).setting("profile"), supply)
        short, remaining, place = short + hours * unserved, remaining - hours, place + 1
    least = program.least(short)
    return math.inf if least is None else least


def _most_power(unit, bus):
    part = unit.part
    if part["type"] == "market":
        return min(unit.setting("buy_limit", math.inf), 1e4) if part["bus"] == bus else 0
    if part["type"] in WEATHER:
        amounts = WEATHER[part["type"]](unit)
        return amounts["renewable_used"] + amounts["curtailed"]
    if part["type"] not in ("generator", "converter", "extraction_chp", "cchp"):
        return 0
    outputs = part.get("outputs", {bus: 1})
    rated = outputs.get(part.get("rated_on", next(iter(outputs))), 1)
    return unit.setting("availability", 1) * unit.size() * unit.read(outputs[bus]) / unit.read(rated)


def _line(program, unit, bus, angle):
    if unit.part.get("one_way") and unit.part["to"] != bus:
        return 0
    sent = program.up_to(unit.setting("availability", 1) * unit.size())
    if "reactance" in unit.part and (unit.size() > NOTHING or unit.part.get("always_tied")):
        program.equal(unit.part["reactance"] * sent, angle)
    return (1 - unit.setting("loss")) * sent


def _inflow(unit):
    return unit.setting("inflow") if _is_there(unit) else 0


def _is_there(unit):
    return unit.size() > NOTHING or unit.part.get("always_there", False)


def _gain(unit, charge, discharge):
    return charge * unit.setting("charge_efficiency", 1) - discharge / unit.setting("discharge_efficiency", 1)


def _kept(unit, hours):
    return (1 - unit.setting("loss_per_hour")) ** hours


def _opening(unit):
    """Worked back from the end of the step."""
    gain = _gain(unit, unit.recorded("charge"), unit.recorded("discharge")) + _inflow(unit)
    gain -= unit.recorded("spill") if _inflow(unit) else 0
    return (unit.recorded("level") - unit.step.hours * gain) / _kept(unit, unit.step.hours)


def _store(program, unit, before, hours):
    """Its power into the site's bus, and its level at the end."""
    part, flows = unit.part, {"charge": program.variable(), "discharge": program.variable()}
    both_ways = [unit.size() / part["hours"]] if "hours" in part else []
    both_ways += [unit.size("power")] if "power" in part else []
    for way, flow in flows.items():
        for limit in both_ways + ([unit.size(f"{way}_power")] if f"{way}_power" in part else []):
            program.at_most(flow, unit.setting(f"{way}_availability", 1) * limit)
    charge, discharge = flows.values()
    if part.get("shared_power"):
        program.at_most(charge + discharge, min(both_ways))

    least = max(
        unit.setting("min_level") * unit.size(), unit.setting("min_energy", -math.inf) if _is_there(unit) else -math.inf
    )
    most = min(unit.setting("max_level", 1) * unit.size(), unit.setting("max_energy", math.inf))
    level = program.variable(least - 1e-7 * max(hours, 1), most)
    program.at_most(level, before * _kept(unit, hours) + hours * (_gain(unit, charge, discharge) + _inflow(unit)))
    if part["type"] == "storage":
        return discharge - charge, level
    if part["type"] == "tank":
        return -unit.setting("pump_power") * (charge + discharge), level
    return -charge - unit.setting("pump_power") * (charge * unit.setting("charge_efficiency", 1) + discharge), level
