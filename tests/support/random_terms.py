"""Terms that a random study may have on top of its equipment: bills, costs of building, finer rules and limits."""


def with_terms(keys, drawing):
    """`drawing` has a fresh stream of numbers, so that these do not depend on which equipment was drawn."""
    parts = {name: part | _of_component(name, part, drawing) for name, part in keys["components"].items()}
    for part in parts.values():
        if isinstance(part.get("capacity"), dict):
            part["capacity"] = _with_building_costs(part["capacity"], drawing)
    return keys | {"components": parts} | _of_study(keys, drawing)


def _with_building_costs(size, drawing):
    size = size | drawing.some(0.15, grant=0.3, discount_rate=0.08)
    usual, capex = size["max"] / (4 * drawing.variant.most), size["capex"]
    if drawing.discrete and drawing.chance(0.15):
        return size | {"build_cost": 0.2 * usual * capex}
    if drawing.chance(0.12):
        second_piece = drawing.pick(1.5, 0.5 if drawing.discrete else 1.2)
        curve = [[usual / 2, capex * usual / 2], [2 * usual, capex * usual * (0.5 + 1.5 * second_piece)]]
        return size | {"capex": 0, "capex_curve": curve}
    return size


def _of_component(name, part, drawing):
    mw, price = drawing.mw, drawing.price
    if name in ("grid", "gas", "backup north"):
        terms = drawing.some(0.2, peak_charge=3000 * price, standing_charge=1e4 * drawing.euro, escalation=0.02)
        tiers = [{"above": 5000 * mw, "surcharge": 15 * price}]
        return terms | ({"tiers": tiers, "tiers_per": "year"} if drawing.chance(0.2) else {})
    if name in ("chp", "boiler"):
        return drawing.some(0.25, also_draws={"cold": 0.03})
    if name == "battery":
        return _of_battery(part, drawing)
    return {}


def _of_battery(part, drawing):
    terms = drawing.some(0.25, max_level=0.9, charge_cost=2 * drawing.price)
    if "hours" in part or "power" in part:
        terms |= drawing.some(0.25, shared_power=True, charge_availability="up")
    if not isinstance(part["capacity"], dict):
        terms |= drawing.some(0.4, inflow=drawing.series("wind", drawing.mw), spill_cost=drawing.price)
    if drawing.variant.memory:
        terms |= drawing.some(0.25, holding_cost=0.5 * drawing.price)
        terms |= drawing.some(0.3 * ("start" in part), free_end=True)
        terms |= {"across_stages": True, "seasonal": False} if drawing.chance(0.25) else {}
    return terms


def _of_study(keys, drawing):
    terms = {"appraisal_years": 10} | drawing.some(0.25, prices={"co2": 40 * drawing.euro})
    if drawing.chance(0.3):
        terms["scenarios"] = keys["scenarios"] | {"weights": {"0": 3}}
    backups = [{"component": f"backup {bus}", "into": bus} for bus in ("north", "south")]
    rules = drawing.some(
        0.2,
        connection={"flows": backups, "max": 9 * drawing.mw},
        contract={"flows": backups, "per": "year", "max": 3e4 * drawing.mw},
    )
    if rules:
        terms["formulations"] = [*keys["formulations"], {"type": "constraints", "rules": rules}]
    return terms
