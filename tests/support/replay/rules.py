"""Limits, capacity limits, outages and the study's own constraints, held against what a plan does."""

import math
from collections import Counter
from dataclasses import dataclass

from replay.bills import hours_stood_for, yearly_bills
from replay.compare import allowance
from replay.grids import bought, sold
from replay.inputs import in_stage, rules_of, series_value
from replay.metrics import by_component, energy_scale, in_all
from replay.operation import net_flow
from replay.outages import outage_shortfalls
from replay.unit import Unit


@dataclass(frozen=True)
class Reading:
    """One place in which a rule applies, and the value that it bounds there."""

    rule: str  # named as its shadow price is
    value: float
    least: float
    most: float
    scale: float = 10.0

    @property
    def excess(self):
        """How far the value is beyond a bound, in multiples of a solver's noise."""
        return max(self.least - self.value, self.value - self.most) / allowance(self.value, self.scale)


def readings(keys, stages, assets, totals, years, *, pooled=False):
    """Where a reducer has `pooled` the scenarios, limits and rules for the horizon hold only for their mean."""
    scenarios = dict.fromkeys(year.scenario for year in years)
    groups = [years] if pooled else [[year for year in years if year.scenario == name] for name in scenarios]
    for group in groups:
        yield from _limits(keys, stages, assets, group)
    for name, limit in keys.get("capacity_limits", {}).items():
        yield from _capacity_limit(name, limit, stages, totals)
    for name, rule in rules_of(keys).items():
        if rule.get("per") == "horizon":
            yield from (_over_the_horizon(keys, name, rule, stages, totals, group) for group in groups)
        else:
            for year in years:
                yield from _in_a_year(keys, name, rule, totals, year)
    for name, shortfall, hours in outage_shortfalls(keys, totals, years):
        yield Reading(name, min(shortfall, 1e6 * hours), -math.inf, 0, scale=10 * max(hours, 1))


def _limits(keys, stages, assets, years):
    metrics = in_all(by_component(keys, stages, assets, years))
    for metric, limit in keys.get("limits", {}).items():
        yield _limit(metric, metric, limit, metrics, energy_scale(stages, years))
    for stage in stages:
        in_this_stage = [year for year in years if year.stage is stage]
        all_scenarios = sum(year.probability for year in in_this_stage)
        yearly = Counter(capital=sum(asset.added[stage.index].outlay for asset in assets))
        for year in in_this_stage:
            for amounts in year.amounts.values():
                yearly.update({metric: amount * year.probability / all_scenarios for metric, amount in amounts.items()})
        for metric, limit in stage.limits.items():
            yield _limit(f"{metric}@{stage.name}", metric, limit, yearly, hours_stood_for(years[0].rows))


def _limit(name, metric, limit, metrics, scale):
    whole = metrics[limit["share_of"]] if "share_of" in limit else 1
    least = limit["min"] * whole if "min" in limit else -math.inf
    most = limit["max"] * whole if "max" in limit else math.inf
    return Reading(name, metrics[metric], least, most, scale)


def _capacity_limit(name, limit, stages, totals):
    weights = limit["components"]
    if isinstance(weights, list):
        weights = dict.fromkeys(weights, 1)
    for stage in stages:
        least, most = in_stage(limit.get("min", 0), stage), in_stage(limit.get("max", math.inf), stage)
        yield Reading(name, _weighted_capacities(weights, totals, stage), least, most)


def _weighted_capacities(factors, totals, stage):
    return sum(in_stage(factor, stage) * totals[name][stage.index] for name, factor in factors.items())


def _power(keys, rule, totals, step):
    power = 0.0
    for term in rule.get("flows", []):
        unit = Unit(term["component"], keys, totals, step)
        if "series" not in term:
            amount = net_flow(step, term)
        elif term["series"] in ("bought", "sold"):
            amount = bought(unit) if term["series"] == "bought" else sold(unit)
        else:
            amount = unit.recorded(term["series"])
        power += unit.read(term.get("factor", 1)) * amount
    return power


def _reading(name, rule, value, step, scale):
    least = series_value(rule.get("min", -math.inf), step.stage, step.columns)
    most = series_value(rule.get("max", math.inf), step.stage, step.columns)
    return Reading(f"constraint {name}", value, least, most, scale)


def _in_a_year(keys, name, rule, totals, year):
    powers = [_power(keys, rule, totals, step) for step in year.steps]
    capacities = _weighted_capacities(rule.get("capacities", {}), totals, year.stage)
    bills = [bill for bill in year.bills if "months" not in rule or bill.month in rule["months"]]
    if rule.get("per", "step") == "step":
        for row in {row for bill in bills for row in bill.counted}:
            yield _reading(name, rule, powers[row] + capacities, year.steps[row], scale=10)
        return
    if rule["per"] == "year":
        bills = yearly_bills(year.bills, rule.get("months"))
    for bill in bills:
        yield _reading(name, rule, bill.energy(powers) + capacities, year.steps[0], hours_stood_for(year.rows))


def _over_the_horizon(keys, name, rule, stages, totals, years):
    value = sum(_weighted_capacities(rule.get("capacities", {}), totals, stage) for stage in stages)
    all_scenarios = sum(year.probability for year in years if year.stage is stages[0])
    for year in years:
        powers = [_power(keys, rule, totals, step) for step in year.steps]
        energy = sum(bill.times_paid * bill.energy(powers) for bill in yearly_bills(year.bills, rule.get("months")))
        value += year.probability / all_scenarios * year.stage.years * energy
    return _reading(name, rule, value, years[0].steps[0], energy_scale(stages, years))
