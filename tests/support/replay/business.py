"""The cash flows and figures of docs/business.md, from the payments of a plan and of its baseline, year by year."""

import math
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from replay.compare import allowance, equal, require
from replay.lots import present_value, years_appraised
from replay.metrics import energy_scale, price_level
from replay.tax import after_tax, finance, loan_flows
from replay.unit import LEEWAY, TRADE

COLUMNS = ("outlay", "replacement", "closing", "fixed", "operation", "residual", "depreciation", "tax_credit")


def check_business(keys, plan, baseline):
    """Both are replayed plans. Where the plan has no `years`, its stored savings of operation are taken on trust."""
    stored, paid, avoided = plan.stored["cash_flows"], payments(keys, plan), payments(keys, baseline)
    scale = 1 + sum(abs(amount) for column in COLUMNS for amount in paid[column] + avoided[column]) / len(paid["fixed"])
    flows = {column: [old - new for old, new in zip(avoided[column], paid[column], strict=True)] for column in COLUMNS}
    if plan.years is None or any(year.total(LEEWAY) for year in plan.years + baseline.years):
        flows["operation"] = stored["operation"]
    flows["tax"] = [-finance(keys, "tax_rate") * amount for amount in _sum(flows, "closing", "fixed", "operation")]
    flows["net"] = _sum(flows, *flows)
    if finance(keys, "loan"):
        flows |= loan_flows(keys, [-amount for amount in flows["outlay"]])
        flows["equity"] = _sum(flows, "net", "loan", "interest_relief")
    require(stored.keys() <= {"year", *flows}, f"the cash flows have the columns {list(stored)}")
    require(stored["year"] == list(range(len(flows["net"]))), f"the cash flows run over the years {stored['year']}")
    for column, amounts in flows.items():
        for year, amount in enumerate(amounts):
            equal(
                f"the cash flow {column} of year {year}", stored[column][year] if column in stored else 0, amount, scale
            )

    figures = plan.stored["business"]
    npv = _worth_today(flows["net"], keys.get("discount_rate", 0))
    equal("the npv", figures["npv"], npv, scale * len(flows["net"]))
    _check_payback(keys, plan, flows, scale)
    if figures["irr"] is not None or -sum(stored["outlay"] + stored["closing"]) > allowance(0, scale):
        _check_return(figures["irr"], stored["net"], scale)
    if plan.years is not None:
        _check_carbon(plan, baseline, scale)
    require(("equity" in figures) == bool(finance(keys, "loan")), "only a study with a loan has equity")
    if "equity" in figures:
        _check_equity(keys, figures["equity"], flows, scale)
    _check_statement(plan, baseline, scale)


def _sum(flows, *columns):
    return [sum(amounts) for amounts in zip(*(flows[column] for column in columns), strict=True)]


def _check_equity(keys, equity, flows, scale):
    own_share, rate = 1 - finance(keys, "loan")["share"], keys.get("discount_rate", 0)
    equal("the owner's outlay", equity["outlay"], -own_share * sum(flows["outlay"]), scale)
    equal("the owner's npv", equity["npv"], _worth_today(flows["equity"], rate), scale * len(flows["equity"]))
    if equity["irr"] is not None or equity["outlay"] - sum(flows["closing"]) > allowance(0, scale):
        _check_return(equity["irr"], flows["equity"], scale)


def _check_statement(plan, baseline, scale):
    """Its items add up to the figures that they explain."""

    def whole(side, part):
        return sum(amount for owned in side.stored["statement"][part].values() for amount in owned.values())

    years = len(plan.stored["cash_flows"]["year"])
    equal("the sum of the items of cost", whole(plan, "cost"), plan.full_metrics["cost"], scale * years)
    if not any(year.total(LEEWAY) for year in baseline.years):
        saving = whole(baseline, "running") - whole(plan, "running")
        equal("the sum of the items of the saving", saving, plan.stored["business"]["saving"], scale)


def payments(keys, plan):
    """What a plan pays at the end of each year, by the column of the cash flows. Year 0 ends as the first begins."""
    last_year = years_appraised(keys) or 1
    paid = {column: [0.0] * (last_year + 1) for column in COLUMNS}
    for year in range(last_year):
        stage = [stage for stage in plan.stages if stage.start <= year][-1]
        paid["fixed"][year + 1] = sum(asset.fixed_costs[stage.index] for asset in plan.assets)
        for operated in plan.years or []:
            if operated.stage.index == stage.index:
                paid["operation"][year + 1] += operated.probability * _operating_cost(keys, operated, year)
    for asset in plan.assets:
        for stage, lot in zip(plan.stages, asset.added, strict=True):
            if stage.start < last_year:
                paid["closing"][stage.start if years_appraised(keys) else 1] += asset.closing_costs[stage.index]
                stops = min(lot.serves[-1].end, last_year)
                # Only what still stands in the last stage goes on beyond it.
                kept = min(asset.totals[-1] / lot.size, 1) if lot.size and lot.serves[-1] is plan.stages[-1] else 0
                for share, until in ((kept, last_year), (1 - kept, stops)):
                    _pay_for_lot(keys, paid, replace(lot, outlay=share * lot.outlay), stage.start, until)
    return paid


def _operating_cost(keys, operated, year):
    return sum(
        amounts["operating_cost"] + amounts[TRADE] * price_level(keys["components"][name], year)
        for name, amounts in operated.amounts.items()
    )


def _pay_for_lot(keys, paid, lot, starts, stops):
    if not lot.outlay:
        return
    purchases = [(starts, lot.outlay)]
    while purchases[-1][0] + lot.lifetime < stops - 1e-9:
        purchases.append((purchases[-1][0] + lot.lifetime, lot.replacement * lot.outlay))
    for time, price in purchases:
        _pay(keys, paid, "outlay" if time == starts else "replacement", time, price)
        for column, years_later, share in lot.reliefs:
            _pay(keys, paid, column, time + years_later, -share * price)
    last_time, last_price = purchases[-1]
    life_left = last_time + lot.lifetime - stops
    worth = {
        "annuity": replace(lot, outlay=last_price).annuity * present_value(lot.rate, life_left),
        "straight_line": last_price * life_left / lot.lifetime,
        "none": 0,
    }
    paid["residual"][stops] -= worth[finance(keys, "residual", "annuity")]


def _pay(keys, paid, column, time, amount):
    """At the end of its year. What falls due after the last year is part of the residual, if that is by annuities."""
    year, last_year = math.ceil(time - 1e-9), len(paid[column]) - 1
    if year > last_year:
        if finance(keys, "residual", "annuity") != "annuity":
            return
        column, year = "residual", last_year
    paid[column][year] += amount * (1 + keys.get("discount_rate", 0)) ** (year - time)


def _worth_today(flows, rate):
    return sum(amount / (1 + rate) ** year for year, amount in enumerate(flows))


def _check_payback(keys, plan, flows, scale):
    figures, noise = plan.stored["business"], allowance(0, scale)
    outlay = -sum(flows["outlay"])
    equal("the outlay", figures["outlay"], outlay, scale)
    savings = [after_tax(keys) * amount for amount in _sum(flows, "operation", "fixed")[1:]]
    equal("the saving", figures["saving"], fmean(savings) if keys.get("stages") else savings[0], scale)

    payback = figures["payback_years"]
    outlay_years = [year for year, amount in enumerate(flows["outlay"]) if abs(amount) > noise]
    if outlay <= noise:
        require(not payback or outlay > 0, f"the payback is {payback} years, though nothing is laid out")
    elif outlay_years:
        saving = fmean(savings[outlay_years[0] :]) if keys.get("stages") else savings[0]
        if saving > noise:
            equal("the payback", payback, outlay / saving, leeway=outlay / saving * noise / saving)
        elif saving < -noise:
            require(payback is None, f"the payback is {payback} years, though nothing is saved")


def _check_return(irr, net, scale):
    if irr is not None:
        gross = _worth_today([abs(amount) for amount in net], irr)
        equal("the npv at the irr", _worth_today(net, irr), 0, scale=100 * gross + scale)
        return
    gains = [amount > 0 for amount in net if abs(amount) > allowance(0, scale)]
    changes_sign_once = sum(one != other for one, other in pairwise(gains)) == 1
    is_modest = sum(net) > 0 and _worth_today(net, rate=10) < 0
    require(not (changes_sign_once and is_modest), "the irr is missing, though there is exactly one")


def _tonnes(plan, counts):
    return sum(year.probability * counts(year.stage) * year.total("co2") for year in plan.years)


def _check_carbon(plan, baseline, scale):
    figures, tonnes_scale = plan.stored["business"], energy_scale(plan.stages, plan.years)
    avoided, discounted = (
        _tonnes(baseline, counts) - _tonnes(plan, counts)
        for counts in (lambda stage: stage.years, lambda stage: stage.cost_weight)
    )
    equal("the co2 avoided", figures["co2_avoided"], avoided, 10 * tonnes_scale)
    noise = 1000 * allowance(0, tonnes_scale)
    if min(avoided, discounted) > noise:
        extra_cost = plan.full_metrics["cost"] - baseline.stored["metrics"]["cost"]
        leeway = 1e-3 * abs(extra_cost / discounted)
        equal("the cost of a tonne", figures["cost_per_co2"], extra_cost / discounted, scale / discounted, leeway)
    elif max(avoided, discounted) < -noise:
        require(figures["cost_per_co2"] is None, "a tonne has a cost, though none is avoided")
