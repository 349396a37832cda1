"""Metrics, prices, limits and constraints. They are tight enough to bind, and nearly always leave a plan."""

from small_studies.draft import GRID_EMISSIONS, MAINS, MEAN_LOAD
from small_studies.grids import may_shed_load, month_hours, year_hours

IMPORTS = {"component": "grid", "into": MAINS}
EXPORTS = {"component": "grid", "from": MAINS}


def add_rules(draft):
    dice = draft.dice
    if dice.chance(0.2):
        draft.keys["prices"] = {"co2": draft.staged(dice.between(20, 90))}
    if dice.chance(0.1):
        _add_metric(draft)
    if draft.usual_sizes and dice.chance(0.2):
        _add_capacity_limit(draft)
    for _ in range(dice.weighted({0: 30, 1: 58, 2: 12})):
        add = dice.weighted({_add_limit: 4, _add_budget: 1, _add_constraint: 5, _add_chance: 0.4})
        add(draft)
    if dice.chance(0.1):
        _add_outages(draft)


def _in_baseline(draft):
    return draft.dice.some(0.3, in_baseline=True)


def _define(draft, name, **definition):
    draft.keys.setdefault("metrics", {})[name] = definition
    return name


def _add_metric(draft):
    if draft.dice.chance(0.5):
        _define(draft, "levied", unit="currency", flows=[IMPORTS | {"factor": 7}])
    else:
        _define(draft, "traded", unit="points", flows=[IMPORTS | {"factor": 0.5}])
        draft.keys.setdefault("prices", {})["traded"] = 4


def _limits_of_some_span(draft):
    """The limits of the study or of one stage, and the years that they are for."""
    stages = draft.keys.get("stages", [])
    if stages and draft.dice.chance(0.6):
        return draft.dice.pick(*stages).setdefault("limits", {}), 1
    return draft.keys.setdefault("limits", {}), sum(stage["years"] for stage in stages) or 1


def _add_limit(draft):
    dice = draft.dice
    may_shed_load(draft)
    limits, years = _limits_of_some_span(draft)
    energy = MEAN_LOAD * draft.axis.hours * years * dice.between(0.4, 0.8)
    kind = dice.pick("co2", "co2", "exports", "share")
    if kind == "co2":
        limits["co2"] = {"max": GRID_EMISSIONS * energy} | _in_baseline(draft)
    elif kind == "exports":
        limits[_define(draft, "exports", maximise=True, flows=[EXPORTS])] = {"min": -energy} | _in_baseline(draft)
    else:
        use = _define(draft, "use", flows=[{"component": "site", "from": MAINS}])
        limits["unserved"] = {"max": 1000, "share_of": use}
        if "co2" not in limits and dice.chance(0.7):
            del limits["unserved"]
            limits["co2"] = {"max": GRID_EMISSIONS * dice.between(0.6, 0.95), "share_of": use}


def _add_budget(draft):
    if draft.must_build or not draft.usual_sizes:
        return
    limits, _ = _limits_of_some_span(draft)
    limits["capital"] = {"max": draft.axis.hours * draft.dice.between(20, 200)} | _in_baseline(draft)


def _add_capacity_limit(draft):
    dice = draft.dice
    names = dice.sample(draft.usual_sizes, min(len(draft.usual_sizes), 2))
    weights = {name: dice.between(0.5, 2) for name in names} if dice.chance(0.5) else dict.fromkeys(names, 1)
    usual = sum(weight * draft.usual_sizes[name] for name, weight in weights.items())
    limit = {"components": names if set(weights.values()) == {1} else weights} | _in_baseline(draft)
    if "build_stages" not in str(draft.components) and dice.chance(0.3):
        limit["min"] = draft.staged(usual / 3)
        draft.must_build = True
    else:
        limit["max"] = draft.staged(usual * (1.3 if draft.must_build else dice.between(0.65, 0.9)))
    draft.keys["capacity_limits"] = {"roof": limit}


def _add_constraint(draft):
    dice = draft.dice
    may_shed_load(draft)
    per = dice.pick("step", "month", "month", "year", "horizon")
    all_years = sum(stage["years"] for stage in draft.keys.get("stages", [])) or 1
    hours = {"step": 1.3, "month": month_hours(draft), "year": year_hours(draft)}.get(per, draft.axis.hours * all_years)
    rule = {"per": per} | _in_baseline(draft)
    if draft.axis.has_months and dice.chance(0.35):
        first = draft.axis.times[dice.pick(0, -1)].month
        rule["months"] = [(first + later - 1) % 12 + 1 for later in range(dice.pick(1, 3, 6))]
        if per in ("year", "horizon"):
            hours *= len(rule["months"]) / 12 if draft.axis.hours > 4000 else 0.7

    most = MEAN_LOAD * hours * dice.between(0.5, 0.9)
    vary = {"step": draft.series, "horizon": float}.get(per, draft.staged)
    if dice.chance(0.25):
        rule |= {"flows": [EXPORTS], "min": vary(-most)}
    else:
        imports = dice.pick(IMPORTS, IMPORTS | {"factor": draft.series(1.1)}, {"component": "grid", "series": "bought"})
        rule |= {"flows": [imports, *_recorded_terms(draft)], "max": vary(most)}
        if draft.usual_sizes and dice.chance(0.3):  # what is built earns the right to buy more
            name = dice.pick(*draft.usual_sizes)
            rule["capacities"] = {name: draft.staged(-0.1 * most / draft.usual_sizes[name])}

    formulations = draft.keys.setdefault("formulations", [])
    if not any(entry["type"] == "constraints" for entry in formulations):
        formulations.append({"type": "constraints", "rules": {}})
    rules = next(entry["rules"] for entry in formulations if entry["type"] == "constraints")
    rules["second contract" if rules else "first contract"] = rule


def _recorded_terms(draft):
    factors = {("site", "unserved"): -0.2, ("grid", "sold"): 0.1}
    for name, part in draft.components.items():
        if "commitment" in part:
            factors[name, "on"] = 0.3
        if part["type"] == "storage" and "seasonal" not in part:
            factors |= {(name, "charge"): 0.2, (name, "discharge"): 0.2, (name, "level"): 0.1 / draft.axis.step_hours}
    terms = [{"component": name, "series": series, "factor": factor} for (name, series), factor in factors.items()]
    return draft.dice.sample(terms, draft.dice.pick(0, 0, 1))


def _add_chance(draft):
    """A firm generator can make up what the connection lacks."""
    formulations = draft.keys.setdefault("formulations", [])
    if draft.reducer or "standby" in draft.components or not draft.axis.is_even:
        return
    lines = [part for part in draft.components.values() if "reactance" in part and isinstance(part["capacity"], dict)]
    if any({"disconnects", "unit_size", "options"} & {*line, *line["capacity"]} for line in lines):
        return  # chance refuses a loop that may be open or closed
    may_shed_load(draft)
    draft.components["grid"]["buy_limit"] = MEAN_LOAD + 2
    capacity = {"max": 30, "capex": 20 * draft.axis.hours, "lifetime": 30}
    draft.components["standby"] = {"type": "generator", "bus": MAINS, "marginal_cost": 250, "capacity": capacity}
    chance = {"type": "chance", "beta": draft.dice.between(0.5, 0.8), "buses": [MAINS], "group_by": []}
    formulations.append(chance | draft.dice.some(0.4, in_baseline=True))
    _must_build(draft)


def _add_outages(draft):
    """A backup can carry what is to be served. It is dear enough for other plant and stores to take its place."""
    dice, axis = draft.dice, draft.axis
    capacity = {"max": 30, "capex": dice.between(20, 400) * axis.hours, "lifetime": 30}
    draft.components["backup"] = {"type": "generator", "bus": MAINS, "marginal_cost": 260, "capacity": capacity}
    failing = dice.pick({"out": ["grid"]}, {"out": ["grid"]}, {"any_one_of": ["grid", "backup"]}, None)
    if failing is None:
        failing, capacity["unit_size"] = {"out": ["grid"], "any_one_of": ["backup"]}, 3
    event = failing | {"hours": axis.step_hours * dice.pick(0.5, 1, 1.5, 2), "serve": {"site": dice.between(0.2, 0.6)}}
    outages = {"type": "outages", "events": {"storm": event}} | dice.some(0.2, in_baseline=True)
    draft.keys.setdefault("formulations", []).append(outages)
    _must_build(draft)


def _must_build(draft):
    """A budget could then leave no plan."""
    draft.must_build = True
    for limits in (draft.keys.get("limits", {}), *(stage.get("limits", {}) for stage in draft.keys.get("stages", []))):
        limits.pop("capital", None)
