"""The metrics of a plan, from its years and its assets. See docs/study.md and docs/costs.md."""

from collections import Counter, defaultdict

from replay.bills import hours_stood_for
from replay.compare import equal
from replay.lots import investment, years_appraised
from replay.tax import after_tax
from replay.unit import LEEWAY, TRADE

MONEY = ("cost", "investment", "operating_cost", "capital")
PHYSICAL = ("co2", "unserved", "curtailed", "renewable_used", "chp_heat")


def price_level(part, year):
    """A market's prices in a year, counted from 0, over those that the study gives."""
    return (1 + part.get("escalation", 0)) ** year


def by_component(keys, stages, assets, years):
    """Each component's part in each metric, as a mean over the scenarios of `years`."""
    parts = defaultdict(Counter)
    all_scenarios = sum(year.probability for year in years if year.stage is stages[0])
    for year in years:
        share = year.probability / all_scenarios
        for name, amounts in year.amounts.items():
            for metric, amount in amounts.items():
                counts = year.stage.cost_weight if _is_discounted(keys, metric) else year.stage.years
                if metric == TRADE:
                    steady = _steady_price_level(keys, keys["components"][name], year.stage)
                    parts[name]["operating_cost"] += share * counts * steady * amount
                else:
                    parts[name][metric] += share * counts * amount
    for amounts in parts.values():
        amounts["operating_cost"] *= after_tax(keys)
    for asset in assets:
        parts[asset.component]["investment"] += investment(keys, stages, asset)
        parts[asset.component]["capital"] += sum(lot.outlay for lot in asset.added)
    return parts


def in_all(parts):
    metrics = Counter()
    for amounts in parts.values():
        metrics.update(amounts)
    metrics["cost"] = metrics["investment"] + metrics["operating_cost"]
    return metrics


def money_scale(parts):
    """The size of the sums that a cost is the balance of."""
    return 1 + sum(abs(amounts["operating_cost"]) + amounts["investment"] for amounts in parts.values())


def energy_scale(stages, years):
    return hours_stood_for(years[0].rows) * stages[-1].end


def check_metrics(keys, stages, assets, years, what, stored, stored_by_component=None):
    parts = by_component(keys, stages, assets, years)
    scales = dict.fromkeys([*PHYSICAL, *keys.get("metrics", {})], energy_scale(stages, years))
    scales |= dict.fromkeys(MONEY, money_scale(parts))

    def compare(subject, stored, expected, metrics):
        for metric in metrics:
            leeway = expected[LEEWAY] if metric in ("cost", "operating_cost") else 0
            equal(f"the {metric} of {subject}", stored.get(metric, 0), expected[metric], scales[metric], leeway)

    if stored_by_component is not None:
        for name in keys["components"]:
            compare(name, stored_by_component.get(name, {}), parts[name], sorted(scales.keys() - {"cost"}))
    compare(what, stored, in_all(parts), scales)
    equal(f"the cost of {what}", stored["cost"], stored["investment"] + stored["operating_cost"], scales["cost"])


def _is_discounted(keys, metric):
    if metric in keys.get("metrics", {}):
        return keys["metrics"][metric].get("unit") == "currency"
    return metric not in PHYSICAL


def _steady_price_level(keys, part, stage):
    """The one that has the same present value as the growing prices."""
    years = range(stage.start, stage.end) if keys.get("stages") else range(years_appraised(keys) or 1)
    discounts = {year: (1 + keys.get("discount_rate", 0)) ** -year for year in years}
    return sum(price_level(part, year) * discount for year, discount in discounts.items()) / sum(discounts.values())
