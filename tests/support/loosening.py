"""Moves the limit behind a shadow price, for its finite differences."""

from copy import deepcopy

from replay.inputs import rules_of
from replay.lots import decided_capacities


def limits_by_price(keys):
    """The keys that hold each limit's `min` and `max`, by the name of its shadow price."""
    limits = {f"{name}.max": setting for name, setting in decided_capacities(keys).items() if "max" in setting}
    limits |= keys.get("limits", {}) | keys.get("capacity_limits", {})
    for stage in keys.get("stages", []):
        limits |= {f"{metric}@{stage['name']}": limit for metric, limit in stage.get("limits", {}).items()}
    return limits | {f"constraint {name}": rule for name, rule in rules_of(keys).items()}


def size_of(keys, price):
    """About how large that limit is."""
    limit = limits_by_price(keys)[price]
    bound = limit["max"] if "max" in limit else limit["min"]
    if isinstance(bound, dict):
        return abs(bound["plus"])
    return abs(bound[0] if isinstance(bound, list) else bound)


def loosened(keys, price, amount):
    """The study with that limit looser in all its stages and steps. A negative amount tightens it."""
    study = deepcopy(keys | {"data": []}) | {"data": keys["data"]}
    limit = limits_by_price(study)[price]
    if "max" in limit:
        limit["max"] = _raised(limit["max"], amount)
    if "min" in limit and not price.endswith(".max"):
        limit["min"] = _raised(limit["min"], -amount)
    return study


def _raised(bound, amount):
    if isinstance(bound, dict):
        return bound | {"plus": bound["plus"] + amount}
    return [entry + amount for entry in bound] if isinstance(bound, list) else bound + amount
