"""Plant with a rated flow. Each function draws one component of the type that it is named after."""

from small_studies.draft import MAINS

USUAL = 4  # MW


def generator(draft, name):
    dice = draft.dice
    if dice.chance(0.4):
        return {"bus": MAINS, "renewable": True} | _rated(draft, name, worth=40) | {"availability": "share"}
    has_curve = dice.chance(0.12)
    keys = {"bus": MAINS} | _rated(draft, name, worth=30, in_units=not has_curve)
    keys |= {"marginal_cost": draft.about(60)} | dice.some(0.5, emissions=draft.about(0.2))
    if has_curve and not _is_relaxed(draft, keys):
        at_half_load = dice.pick(2, 20) if draft.may_switch else 2
        return keys | {"part_load": [{"load": 0.5, "cost": at_half_load}, {"load": 1, "cost": 8}]}
    if dice.chance(0.12):
        draft.keys["solver"] |= dice.some(0.5, curve_tolerance=1e-4)
        return keys | {"quadratic_cost": dice.between(1, 5)}
    return keys | _reverse(draft, keys)


def converter(draft, name):
    dice = draft.dice
    has_curve = draft.may_switch and dice.chance(0.3)
    keys = _rated(draft, name, worth=25, in_units=not has_curve)
    outputs = {MAINS: 0.4}
    if dice.chance(0.5):
        outputs[draft.outlet("heat")] = 0.45
        keys |= dice.some(0.25, chp_heat=dice.pick("heat", False))
    keys |= {"input": draft.source("gas"), "outputs": outputs} | dice.some(0.5, emissions=draft.about(0.08))
    if "emissions" in keys and dice.chance(0.4):
        keys |= {"capture": dice.between(0.3, 0.9)} | dice.some(0.6, capture_cost=dice.between(10, 50))
    if has_curve and not _is_relaxed(draft, keys):
        return keys | {"part_load": [{"load": 0.5, "outputs": {MAINS: 0.33}}, {"load": 1, "cost": 2}]}

    keys["outputs"] = {bus: draft.series(efficiency) for bus, efficiency in outputs.items()}
    if dice.chance(0.12):
        return keys | {"input": ["gas", draft.source("oil")], "emissions": {"gas": 0.06, "oil": 0.09}}
    keys |= draft.optional(rated_on=dice.pick("gas", list(outputs)[-1]))
    if dice.chance(0.1):
        keys["also_draws"] = {draft.source("steam"): draft.about(0.05)}
    if _is_one_switch(draft, keys):
        keys["commitment"] |= dice.some(0.5, start_fuel=dice.between(0.1, 0.5) * draft.axis.step_hours)
    if reverse := _reverse(draft, keys):
        draft.outlet("gas")
    return keys | reverse


def heat_pump(draft, name):
    keys = {"input": MAINS, "bus": draft.outlet("heat")} | _rated(draft, name, worth=20)
    if draft.dice.chance(0.4):
        return keys | {"cop": draft.about(3.5)}
    return keys | {"temperature": "air"} | draft.dice.some(0.4, supply_temperature=45, carnot_share=0.5, max_cop=4)


def electric_chiller(draft, name):
    share = draft.dice.pick(0, 0.3)
    keys = {"input": MAINS, "bus": draft.outlet("cold"), "cop": draft.about(4), "extreme_share": share}
    if share:
        profile = {"column": "share", "scale": 3}
        draft.components["cold load"] = {"type": "demand", "bus": draft.source("cold"), "profile": profile}
    return keys | _rated(draft, name, worth=12, needed=share > 0)


def waste_heat_boiler(draft, name):
    keys = {"input": draft.source("waste"), "bus": draft.outlet("heat")} | draft.dice.some(0.4, efficiency=0.8)
    if draft.dice.chance(0.5):
        draft.market("waste")["buy_limit"] = 2
        keys |= {"fuel": draft.source("gas")} | draft.dice.some(0.6, emissions=0.1)
    return keys | _rated(draft, name, worth=15)


def extraction_chp(draft, name):
    dice = draft.dice
    keys = {"power_bus": MAINS, "heat_bus": draft.outlet("heat"), "power_to_heat": dice.between(0.5, 0.9)}
    keys |= _rated(draft, name, worth=30, outages=False)
    keys |= dice.some(0.25, power_loss=0.2, backpressure_offset=-0.1, condensing_min=0.2, min_power_loss=0.1)
    keys |= dice.some(0.25, min_heat=0.1, max_heat=0.6, efficiency=0.45, emissions=draft.about(0.08))
    keys |= dice.some(0.25, idle_cost=draft.about(20), heat_cost=draft.about(3))
    if dice.chance(0.15):
        keys |= {"quadratic_cost": 2, "heat_quadratic_cost": 1} | dice.some(0.5, cross_cost=1)
    return keys | ({"input": draft.source("gas")} if dice.chance(0.6) else {"marginal_cost": draft.about(55)})


def cchp(draft, name):
    dice = draft.dice
    keys = {"input": draft.source("gas"), "power_bus": MAINS, "heat_bus": draft.outlet("heat")}
    keys |= {"cooling_bus": draft.outlet("cold"), "absorption": draft.capacity(f"{name}.absorption", 2, worth=10)}
    for line, slope in (("fuel", 2.4), ("exhaust", 0.6), ("jacket", 0.4)):
        keys[line] = {"slope": slope} | dice.some(0.3, offset=slope / 20)
    keys |= dice.some(0.3, heating_cop=draft.series(0.8), cooling_cop=draft.about(1.1), emissions=draft.about(0.08))
    if dice.chance(0.25):
        keys["waste_heat_bus"] = draft.outlet("waste")
    return keys | _rated(draft, name, worth=40)


def pv(draft, name):
    dice, axis = draft.dice, draft.axis
    keys = {"bus": MAINS, "irradiance": "sun"} | _rated(draft, name, worth=35)
    keys |= dice.some(0.4, temperature="air", temperature_coefficient=-0.003, noct=48, losses=dice.between(0.1, 0.2))
    if not (axis.is_even and axis.has_months and axis.step_hours <= 24 and dice.chance(0.8)):
        return keys
    draft.keys["data"][0].setdefault("timezone", "UTC")
    keys |= {"tilt": dice.between(0, 60), "latitude": dice.between(-55, 55), "longitude": dice.between(-180, 180)}
    keys |= {"irradiance": {"column": "sun", "scale": draft.staged(0.4)}}
    return keys | dice.some(0.5, azimuth=dice.between(0, 360), direct=draft.about(200), diffuse=draft.about(80))


def solar_thermal(draft, name):
    keys = {"bus": draft.outlet("heat"), "irradiance": "sun", "temperature": "air"} | _rated(draft, name, worth=10)
    return keys | draft.dice.some(0.4, mean_temperature=40, optical_efficiency=0.7, linear_loss=2, quadratic_loss=0.01)


def wind_turbine(draft, name):
    dice = draft.dice
    keys = {"bus": MAINS, "wind_speed": "wind"} | _rated(draft, name, worth=40)
    keys |= dice.some(0.4, measured_height=20, hub_height=80, shear=0.2, losses=dice.between(0.05, 0.15))
    if dice.chance(0.3):
        return keys | {"power_curve": [[3, 0], [8, 0.4], [13, 1], [18, 1]]}
    keys |= dice.some(0.4, cut_in=4, cut_out=17)
    if dice.chance(0.5):
        return keys | {"power_curve": dice.pick("low_wind", "medium_wind", "high_wind")}
    return keys | dice.some(0.4, rated_speed=11, power_curve="cubic")


def _rated(draft, name, worth, *, needed=False, in_units=True, outages=True):
    dice = draft.dice
    keys = {"capacity": draft.capacity(name, USUAL, worth, needed=needed, in_units=in_units)}
    keys |= draft.optional(marginal_cost=draft.about(3), min_load=draft.series(0.25))
    keys |= draft.optional(availability="up" if outages else draft.series(0.95))
    if dice.chance(0.08):
        keys["reserve"] = _reserve_bus(draft)
    if draft.may_switch and dice.chance(0.5):
        keys |= {"min_load": 0.25, "commitment": _commitment(draft, keys)}
    if draft.has_memory:
        a_step = 1 / draft.axis.step_hours
        keys |= dice.some(0.2, ramp_up=draft.about(0.5 * a_step), ramp_down=draft.about(0.5 * a_step))
    return keys


def _reserve_bus(draft):
    if "spare" not in draft.buses:
        draft.buses.append("spare")
        need = {"type": "demand", "bus": "spare", "profile": 1, "unserved_cost": draft.dice.between(10, 50)}
        draft.components["spare need"] = need
    return "spare"


def _commitment(draft, plant):
    dice, step = draft.dice, draft.axis.step_hours
    is_fleet = isinstance(plant["capacity"], dict) and "unit_size" in plant["capacity"]
    rules = dice.some(0.4, start_cost=draft.series(30 * step), running_cost=draft.about(dice.pick(25, 120)))
    rules |= dice.some(0.2, stop_cost=draft.about(10 * step), running_emissions=draft.about(0.05))
    rules |= dice.some(0.2, min_up_hours=min(2 * step, 8784), min_down_hours=min(1.5 * step, 8784))
    rules |= dice.some(0.15, start_limit=0.6, stop_limit=0.7, start_floor=0.4, stop_floor=0.35)
    rules |= dice.some(0.1, relaxed=True)
    switches = draft.keys.setdefault("formulations", [])
    if not switches:
        switches.append({"type": "unit_commitment"} | dice.some(0.1, relaxed=True))
    if not is_fleet and draft.has_even_steps and not _is_relaxed(draft, {"commitment": rules}):
        cold = {"start_cost": 20 * step, "cold_starts": [{"after_hours": 2 * step, "cost": 60 * step}]}
        rules |= dice.pick(cold, {}, {}, {})
    if dice.chance(0.1):
        return rules | {"must_run": True}
    if draft.axis.is_typical or draft.reducer:
        return rules
    if is_fleet:
        return rules | ({"initial": {"units": 1}} if "existing" in plant["capacity"] else {})
    if not dice.chance(0.4):
        return rules
    was_on = dice.chance(0.7)
    initial = {"on": was_on} | dice.some(0.6, hours=step)
    return rules | {"initial": initial | (dice.some(0.5, load=0.5) if was_on else {})}


def _is_relaxed(draft, keys):
    if "commitment" not in keys:
        return False
    return "relaxed" in keys["commitment"] or "relaxed" in draft.keys["formulations"][0]


def _is_one_switch(draft, keys):
    is_fleet = isinstance(keys["capacity"], dict) and "unit_size" in keys["capacity"]
    return "commitment" in keys and not is_fleet and not _is_relaxed(draft, keys)


def _reverse(draft, keys):
    if {"commitment", "min_load", "reserve"} & keys.keys():
        return {}
    return draft.optional(reverse=draft.series(0.2))
