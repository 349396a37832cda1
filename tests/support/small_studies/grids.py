"""Loads, markets, lines and pipes."""

from small_studies.draft import GRID_EMISSIONS, MAINS, MEAN_LOAD
from small_studies.tariffs import with_tariff


def site(draft):
    return {"type": "demand", "bus": MAINS, "profile": "load"}


def may_shed_load(draft):
    """Then any rule that only holds back what is bought leaves a plan."""
    draft.components["site"].setdefault("unserved_cost", draft.about(400))


def grid(draft):
    dice = draft.dice
    buy_price = {"column": "price", "scale": draft.staged(60), "plus": _fee(draft)}
    keys = {"type": "market", "bus": MAINS, "buy_price": buy_price, "sell_price": draft.about(10)}
    keys |= {"emissions": draft.series(GRID_EMISSIONS)} | draft.optional(sell_limit=draft.about(8))
    keys |= dice.some(0.25, standing_charge=draft.staged(5 * draft.axis.hours), escalation=dice.pick(0.03, -0.02))
    if "escalation" in keys and not draft.stages:
        draft.keys.setdefault("appraisal_years", dice.whole(2, 25))
    if dice.chance(0.4):
        keys["peak_charge"] = _peak_charge(draft)
    if dice.chance(0.35):
        keys |= _tiers(draft)
    if dice.chance(0.1):
        keys["buy_limit"] = draft.about(MEAN_LOAD + 2)
        may_shed_load(draft)
    if draft.may_switch and dice.chance(0.1):
        keys = {"buy_limit": 30, "sell_limit": 8} | keys
        keys |= {"exclusive": True, "sell_price": {"column": "share", "scale": 90}}
    return with_tariff(draft, keys, month_hours(draft))


def month_hours(draft):
    return min(draft.axis.hours, 730)


def year_hours(draft):
    return min(draft.axis.hours, 8760)


def _fee(draft):
    dice, axis = draft.dice, draft.axis
    if draft.reducer == "kmedoids" or "scenario_generator" in draft.keys:
        return 40
    if "scenarios" in draft.keys and dice.chance(0.3):
        cases = dict.fromkeys(draft.keys["data"][0]["file"]["case"])
        draft.keys["scenarios"]["values"] = {"levy": {case: dice.between(25, 60) for case in cases}}
        return "levy"
    if axis.is_even and axis.step_hours <= (1 if axis.timezone else 24) and dice.chance(0.3):
        draft.keys["tariffs"] = {"network fee": {"default": 40, "rates": [_rate(draft), _rate(draft)]}}
        return dice.pick("network fee", {"column": "network fee", "scale": 0.9, "plus": 5})
    return 40


def _rate(draft):
    """Its hours begin and end where steps do."""
    dice, axis = draft.dice, draft.axis
    conditions = {}
    if axis.step_hours < 24:
        edges = [hour for hour in range(24) if hour % max(axis.step_hours, 1) == 0]
        conditions["hours"] = dice.sample(edges, 2)
    if axis.has_months:
        conditions |= {"months": dice.sample(range(1, 13), 6), "weekdays": dice.sample(range(1, 8), 4)}
    if axis.is_typical:
        conditions["seasons"] = ["day 1"]
    named = dice.sample(conditions, min(dice.pick(1, 1, 2), len(conditions)))
    return {"value": dice.between(25, 70)} | {key: conditions[key] for key in named}


def _peak_charge(draft):
    usual = 15 * month_hours(draft)
    if draft.axis.has_months and draft.dice.chance(0.5):
        return [usual * draft.dice.between(0.2, 2) for _ in range(12)]
    return usual * draft.dice.between(0.2, 2)


def _tiers(draft):
    """No discount is so deep that buying in order to sell would pay."""
    dice = draft.dice
    keys = dice.some(0.35, tiers_per="year")
    usual = MEAN_LOAD * (year_hours(draft) if keys else month_hours(draft))
    first, second = dice.between(5, 15), dice.between(15, 40)
    if draft.operations == 1 and draft.axis.hours <= 8784 and dice.chance(0.4):
        first, second = dice.pick((-5, -12), (10, -5))
        keys["buy_limit"] = 30
    tiers = [{"above": usual * dice.between(0.1, 0.5), "surcharge": first}]
    if dice.chance(0.6):
        tiers.append({"above": usual * dice.between(0.6, 1.1), "surcharge": second})
    return keys | {"tiers": tiers}


def weather_demand(draft, name):
    keys = {"bus": MAINS, "temperature": "air", "heating": draft.about(0.05), "unserved_cost": draft.about(300)}
    return keys | draft.dice.some(0.4, base=0.5, heating_below=12, cooling=0.1, cooling_above=18, shape="share")


def line(draft, name):
    dice = draft.dice
    ends = dice.sample([MAINS, draft.source(draft.outlet("remote"))], 2)
    keys = {"from": ends[0], "to": ends[1], "capacity": draft.capacity(name, 4, worth=35)}
    keys |= dice.some(0.3, availability=draft.series(0.9), marginal_cost=draft.about(3))
    if dice.chance(0.5):
        return keys | dice.some(0.5, loss=0.05) | dice.some(0.3, one_way=True)

    beside = {"type": "line", "from": ends[0], "to": ends[1], "capacity": 1.5, "reactance": 0.4}
    draft.components[f"beside {name}"] = beside
    keys["reactance"] = dice.between(0.1, 0.6)
    if not isinstance(keys["capacity"], dict):
        return keys
    if {"unit_size", "options"} & keys["capacity"].keys():
        return keys | dice.some(0.5, always_tied=True)
    return keys | {"disconnects": True}  # or else its plan would be operated otherwise than it was planned


def heat_network(draft, name):
    dice, step = draft.dice, draft.axis.step_hours
    keys = {"from": draft.source("steam"), "to": draft.outlet("heat")}
    draft.market("steam")["buy_limit"] = 3
    keys |= dice.some(0.5, loss=draft.series(0.1), inertia=2 * step, limit=draft.about(2.5))
    if draft.has_even_steps and step <= 168:
        keys |= dice.some(0.5, delay_hours=step)
    return keys
