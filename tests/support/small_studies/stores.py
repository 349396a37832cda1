"""Stores. Each function draws one component of the type that it is named after."""

from small_studies.draft import MAINS
from small_studies.tariffs import own_dice


def storage(draft, name):
    return {"bus": MAINS} | _stored(draft, name, worth=10) | _sources(draft, name)


def tank(draft, name):
    bus = draft.source(draft.outlet("heat"))
    return (
        {"bus": bus, "pump_bus": MAINS, "pump_power": 0.02} | _stored(draft, name, worth=3) | _sources(draft, name, bus)
    )


def storage_heater(draft, name):
    keys = {"input": MAINS, "bus": draft.outlet("dear heat")}
    keys |= draft.dice.some(0.3, pump_power=0.02, input_cost=draft.about(2))
    return keys | _stored(draft, name, worth=4) | _sources(draft, name)


def _sources(draft, name, bus=MAINS):
    """It adds a source of its own, so that the store can still keep its levels."""
    if not own_dice(draft, name).chance(0.2):
        return {}
    source = {
        "type": "generator",
        "bus": bus,
        "capacity": 3,
        "availability": {"column": "share", "scale": 0.5, "plus": 0.5},
    }
    draft.components[f"beside {name}"] = source | {"marginal_cost": 30}
    return {"charge_from": [f"beside {name}"]}


def _stored(draft, name, worth):
    dice, step = draft.dice, draft.axis.step_hours
    usual = 4 * step
    keys = dice.some(0.5, charge_efficiency=draft.series(0.95), discharge_efficiency=draft.series(0.97))
    keys |= draft.optional(marginal_cost=draft.about(2), charge_cost=draft.about(2))
    keys |= draft.optional(loss_per_hour=draft.series(0.02 / max(step, 1)), min_level=dice.pick(0.1, -0.1))
    keys |= draft.optional(max_level=draft.series(0.95), max_energy=draft.series(0.8 * usual))
    keys |= draft.optional(min_energy=draft.series(0.1 * usual))
    if dice.chance(0.2):
        keys |= {"inflow": draft.about(0.5)} | dice.some(0.5, spill_cost=draft.about(2))
    keys |= _power_limits(draft, name, worth)
    if draft.reducer == "kmedoids" and draft.operations == max(len(draft.stages), 1) and dice.chance(0.6):
        keys["seasonal"] = True
        if keys.get("min_level", 0) < 0:  # which a reducer's periods cannot take
            del keys["min_level"]
    else:
        keys |= draft.optional(holding_cost=draft.about(0.5 / step))
        keys |= _start_and_end(draft, usual)
    if {"inflow", "min_energy", "start_energy"} & keys.keys():
        keys |= dice.some(0.3, always_there=True)
    if draft.may_switch:
        keys |= draft.optional(exclusive=True)
    return keys | {"capacity": draft.capacity(name, usual, worth / step, needed="always_there" in keys)}


def _power_limits(draft, name, worth):
    dice = draft.dice
    keys = dice.some(0.6, hours=draft.axis.step_hours * dice.between(1, 3))
    for key in ("power", "charge_power", "discharge_power"):
        if dice.chance(0.12):
            keys[key] = draft.capacity(f"{name}.{key}", 2, worth / 2, needed=True)
    if not keys:
        return {"hours": draft.axis.step_hours}
    if {"hours", "power"} & keys.keys():
        keys |= draft.optional(shared_power=True)
    return keys | draft.optional(charge_availability="share", discharge_availability="up")


def _start_and_end(draft, usual):
    dice = draft.dice
    if not draft.has_memory:
        return {}
    keys = dice.pick({}, {"start": 0.5}, {"start_energy": 0.25 * usual})
    if keys:
        keys |= dice.some(0.5, free_end=True)
    if "free_end" in keys:
        keys |= dice.some(0.5, emissions=0.1)
    if draft.stages and not draft.axis.is_typical and draft.reducer != "kmedoids":
        keys |= dice.some(0.4, across_stages=True)
    return keys
