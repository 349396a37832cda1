"""Capacities as lots: the totals that they give, and what they cost. See docs/study.md and docs/costs.md."""

import math
from dataclasses import dataclass

from replay.compare import at_least, at_most, equal, require, within
from replay.inputs import Stage, in_stage
from replay.plant import interpolate
from replay.tax import after_tax, reliefs
from replay.unit import NOTHING

CAPACITY_KEYS = ("capacity", "power", "charge_power", "discharge_power", "absorption")


@dataclass(frozen=True)
class Lot:
    size: float
    outlay: float  # after the grant
    lifetime: float
    rate: float  # of its annuity
    serves: list[Stage]
    replacement: float  # as a share of the outlay
    reliefs: list[tuple[str, int, float]]  # of each purchase

    @property
    def annuity(self):
        """Of the first purchase, less the worth of what that brings back."""
        net = 1 - sum(amount / (1 + self.rate) ** year for _, year, amount in self.reliefs)
        return net * self.outlay / present_value(self.rate, self.lifetime) if self.outlay else 0.0

    def steady_annuity(self, years):
        """Over so many years, of which those after the first life pay the annuity of a replacement."""
        first, whole = present_value(self.rate, min(self.lifetime, years)), present_value(self.rate, years)
        return self.annuity * (first + self.replacement * (whole - first)) / whole


@dataclass(frozen=True)
class Asset:
    """A capacity that is decided. The lists have an entry for each stage."""

    component: str
    added: list[Lot]
    fixed_costs: list[float]  # a year
    closing_costs: list[float]  # once
    totals: list[float]


def present_value(rate, years):
    """Of 1 at the end of each year."""
    return (1 - (1 + rate) ** -years) / rate if rate else years


def capacities_of(keys):
    """The component and the setting of each capacity, by its name in the results."""
    found = {}
    for component, part in keys["components"].items():
        for key in CAPACITY_KEYS:
            if key in part:
                found[component if key == "capacity" else f"{component}.{key}"] = component, part[key]
    return found


def decided_capacities(keys):
    return {name: setting for name, (_, setting) in capacities_of(keys).items() if isinstance(setting, dict)}


def existing_in(setting, stage):
    return setting.get("existing", 0) if stage.name in setting.get("existing_stages", [stage.name]) else 0


def years_appraised(keys):
    """None where nothing in the study gives a span."""
    if "appraisal_years" in keys:
        return keys["appraisal_years"]
    if keys.get("stages"):
        return sum(stage["years"] for stage in keys["stages"])
    lifetimes = [setting["lifetime"] for setting in decided_capacities(keys).values() if "lifetime" in setting]
    return min(math.ceil(max(lifetimes)), 10_000) if lifetimes else None


def totals_of(plan):
    return {name: total if isinstance(total, list) else [total] for name, total in plan["capacities"].items()}


def check_assets(keys, stages, plan):
    """The plan's assets, once its totals are seen to follow from its changes."""
    assets, totals = [], totals_of(plan)
    for name, (component, setting) in capacities_of(keys).items():
        if not isinstance(setting, dict):
            require(totals[name] == [setting] * len(stages), f"{name} is {totals[name]}, but is given as {setting}")
            continue
        changes = plan["changes"][name]
        lots = [_lot(keys, setting, changes["added"][stage.index], stage, stages) for stage in stages]
        _check_totals(name, setting, stages, lots, changes, totals[name])
        for stage in stages:
            _check_choices(f"{name} in stage {stage.index}", setting, stage, changes, totals[name][stage.index])
        fixed = [in_stage(setting.get("fixed_cost", 0), stage) * totals[name][stage.index] for stage in stages]
        closing = [setting.get("retire_cost", 0) * closed for closed in changes["closed"]]
        assets.append(Asset(component, lots, fixed, closing, totals[name]))
    return assets


def investment(keys, stages, asset):
    """An asset's part in the metric of that name."""
    rate, total = keys.get("discount_rate", 0), 0.0
    for stage in stages:
        years = stage.years if keys.get("stages") else years_appraised(keys) or 1
        annuities = sum(lot.steady_annuity(years) for lot in asset.added if stage in lot.serves)
        total += stage.cost_weight * (annuities + after_tax(keys) * asset.fixed_costs[stage.index])
        closing = after_tax(keys) * asset.closing_costs[stage.index]
        if keys.get("stages"):
            total += closing * (1 + rate) * (1 + rate) ** -stage.start
        elif years_appraised(keys):
            total += closing / present_value(rate, years_appraised(keys))
        else:
            total += closing
    return total


def _lot(keys, setting, size, stage, stages):
    overnight = in_stage(setting.get("capex", 0), stage) * size
    if "capex_curve" in setting:
        overnight += interpolate([(0, 0), *setting["capex_curve"]], size)
    if size > NOTHING:
        overnight += in_stage(setting.get("build_cost", 0), stage)
    lifetime = setting.get("lifetime", math.inf)
    outlived = [later for later in stages[stage.index + 1 :] if later.end <= stage.start + lifetime]
    rate = setting.get("discount_rate", keys.get("discount_rate", 0))
    outlay, replacement = overnight * (1 - setting.get("grant", 0)), setting.get("replacement", 1)
    return Lot(size, outlay, lifetime, rate, [stage, *outlived], replacement, reliefs(keys, setting))


def _check_totals(name, setting, stages, lots, changes, totals):
    """A result does not say which lot was closed. So what ends by age may be less by what was closed before."""
    before, closed_earlier = existing_in(setting, stages[0]), 0.0
    for stage in stages:
        at, where = stage.index, f"{name} in stage {stage.index}"
        added, closed, ended = (changes[key][at] for key in ("added", "closed", "ended"))
        equal(f"what exists of {where}", changes["existing"][at], existing_in(setting, stage))
        too_old = sum(lot.size for lot in lots if lot.serves[-1].index == at - 1)
        if at > 0:
            too_old += existing_in(setting, stages[at - 1]) - existing_in(setting, stage)
        within(f"what has ended of {where}", ended, max(too_old - closed_earlier, 0), too_old, scale=max(before, 10))
        within(f"what is closed of {where}", closed, 0, before - ended, scale=max(before, 10))
        equal(f"the total of {where}", totals[at], before + added - closed - ended, scale=max(before, 10))
        closed_earlier += closed - (too_old - ended)
        before = totals[at]


def _check_choices(where, setting, stage, changes, total):
    added, closed = changes["added"][stage.index], changes["closed"][stage.index]
    most = in_stage(setting.get("max", math.inf), stage)
    within(f"the total of {where}", total, in_stage(setting.get("min", 0), stage), most)
    if changes["at_max"][stage.index]:
        at_least(f"{where}, which is said to be at its max,", total + setting.get("unit_size", 0), most * (1 - 1e-4))
    at_least(f"what is added to {where}", added, 0)
    if stage.name not in setting.get("build_stages", [stage.name]):
        equal(f"what is added to {where}", added, 0)
    if "retire_cost" not in setting:
        equal(f"what is closed of {where}", closed, 0)
    if "capex_curve" in setting:
        at_most(f"what is added to {where}", added, setting["capex_curve"][-1][0])
    if "options" in setting:
        nearest = min([0, *setting["options"]], key=lambda option: abs(option - added))
        equal(f"the option added to {where}", added, nearest)
    if unit_size := setting.get("unit_size"):
        for change in (added, closed):
            equal(f"the units added to or closed of {where}", change / unit_size, round(change / unit_size))
