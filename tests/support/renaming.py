"""Gives a study's components, buses, stages, scenarios and rules names that could be taken for something else."""

import random

from replay.inputs import frame_of, rules_of
from replay.lots import CAPACITY_KEYS

AWKWARD = ["limit x", "bus y", "a@b", "co2", "p.max", "constraint c", "capacity limit z", "step", "cost", "1.10", "b"]
AWKWARD += ["a", "p", "added.p", "x (max 3)", "Wärme, alt", "stage", "capital", "it's", "one", "co2@a", "p: q"]


def awkward_names(keys, seed):
    """The new name for each old one. No old name may stand for two things, or be a key or a column as well."""
    buses = [bus if isinstance(bus, str) else bus["name"] for bus in keys["buses"]]
    stages = [stage["name"] for stage in keys.get("stages", [])]
    scenarios = dict.fromkeys(frame_of(keys)[keys["scenarios"]["by"]]) if "scenarios" in keys else []
    shuffler, names = random.Random(seed), {}
    for kind in (keys["components"], buses, stages, scenarios, rules_of(keys), keys.get("capacity_limits", {})):
        names |= zip(kind, shuffler.sample(AWKWARD, len(kind)), strict=True)
    makes_heat_too = any(len(part.get("outputs", {})) > 1 for part in keys["components"].values())
    for bus in buses:  # these two words decide whether a converter's heat counts in `chp_heat`
        if "heat" in bus:
            names[bus] += " heat"
        elif makes_heat_too:
            names[bus] = names[bus].replace("co2", "unserved")
    for component in keys["components"]:
        names |= {f"{component}.{key}": f"{names[component]}.{key}" for key in CAPACITY_KEYS}
    return names


def renamed(keys, names):
    def rename(value):
        if isinstance(value, dict):
            return {rename(key): rename(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [rename(entry) for entry in value]
        return names.get(value, value) if isinstance(value, str) else value

    twin = rename(keys)
    if "scenarios" in keys:
        column = keys["scenarios"]["by"]
        twin["data"][0]["file"] = frame_of(keys).assign(**{column: frame_of(keys)[column].map(names)})
    return twin
