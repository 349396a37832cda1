"""The decision in a planner's words: what to build, what it costs and saves, and where the front turns steep."""

from typing import Any

import numpy as np

from hubplan import Result, Solution
from hubplan_business.words import NOISE, SPLITS, Wording, amount, capacity_name, listed, name_of, percent, price

_STEEP = 2  # times the price so far, from which a front's last step counts as steep
_HOPELESS = 3  # times a plan's cost: a baseline that sheds load and costs this much is all penalty


def checked(plan: Solution) -> dict[str, Any]:
    """Its figures on the full data, where it was operated there."""
    return plan.full.get("train", plan.metrics)


def runs(plan: Solution) -> bool:
    return "cost" in checked(plan)


def why_no_case(result: Result) -> str:
    """Why doing nothing is no option to compare with, if it is none."""
    baseline, costs = result.baseline, [abs(checked(plan)["cost"]) for plan in result.solutions if runs(plan)]
    if baseline and baseline["unserved"] > NOISE and baseline["cost"] > _HOPELESS * min(costs, default=np.inf):
        return f"it leaves {Wording(result).amount('unserved', baseline['unserved'])} of demand unserved"
    return result.no_baseline


def has_a_case(result: Result) -> bool:
    """Whether there is something to build, and a baseline to weigh that against."""
    return bool(result.decided and result.baseline) and not why_no_case(result)


def leading(result: Result) -> int | None:
    """The plan to show first: of those that run, the best in the first objective."""
    first = result.objectives[0]
    sign, running = result.metrics[first].sign, [at for at, plan in enumerate(result.solutions) if runs(plan)]
    return min(running, key=lambda at: sign * checked(result.solutions[at])[first], default=None)


def trade_off(result: Result) -> tuple[str, list[int]]:
    """The objective that cost is traded for, and the plans from the cheapest on, each step dearer by the unit."""
    other = next((name for name in result.objectives if name != "cost"), "")
    if "cost" not in result.objectives or not other:
        return other, []
    sign = result.metrics[other].sign
    points = {
        at: (checked(plan)["cost"], sign * checked(plan)[other])
        for at, plan in enumerate(result.solutions)
        if runs(plan)
    }
    chain = sorted(points, key=points.__getitem__)[:1]
    while chain:
        cost, level = points[chain[-1]]
        better = {at: point for at, point in points.items() if point[1] < level - 1e-4 * abs(level) - NOISE}
        if not better:
            break
        chain.append(min(better, key=lambda at: (better[at][0] - cost) / (level - better[at][1])))
    return other, chain


def knee(result: Result) -> int | None:
    """The plan beyond which the front turns steep: the furthest from the line between its ends."""
    other, chain = trade_off(result)
    if len(chain) < 3:
        return None
    points = np.array([[checked(result.solutions[at])[name] for name in ("cost", other)] for at in chain])
    shares = (points - points[0]) / (points[-1] - points[0])
    return chain[1 + int((shares[1:-1, 1] - shares[1:-1, 0]).argmax())]


def summary(result: Result) -> list[str]:
    """A few sentences, the most important first."""
    at, count, wording = leading(result), len(result.solutions), Wording(result)
    sentences = _failures(result)
    if at is None:
        return sentences
    plan, first = result.solutions[at], result.objectives[0]
    best = "cheapest" if first == "cost" else f"best in {name_of(first)}"
    subject = (
        "The plan"
        if count == 1
        else f"Plan {at}, the {best} of the {count} {'plans' if result.run.optimizer else 'designs'},"
    )
    if result.decided:
        sentences += [f"{subject} {_building(result, plan)}.", *_business(result, plan, wording)]
        sentences += _break_even(result, plan, wording)
    else:
        sentences.append(f"{subject} builds nothing. It costs {wording.amount('cost', checked(plan)['cost'])}.")
    sentences += _trade_off(result, wording)
    return sentences + _trust(result, plan, wording)


def _failures(result: Result) -> list[str]:
    failed = [at for at, plan in enumerate(result.solutions) if not runs(plan)]
    if not failed:
        return []
    plan = result.solutions[failed[0]]
    found = _cause(checked(plan)) or next((shortfall.summary or shortfall.message for shortfall in plan.shortfalls), "")
    where, cause = " on the full data" if "train" in plan.full else "", f": {found}" if found else ""
    can_repair = where and result.assumptions.get("reducer") and not result.assumptions.get("repair")
    remedy = " Set repair: true to plan again with the periods that hurt." if can_repair else ""
    if len(result.solutions) == 1:
        return [f"Do not build this plan. It cannot run{where}{cause}.{remedy}"]
    who = "No plan can" if len(failed) == len(result.solutions) else f"{_plans(failed)} cannot"
    example = f" In plan {failed[0]}{cause}." if cause else ""
    return [f"{who} run{where}.{example}{remedy}"]


def _cause(figures: dict[str, Any]) -> str:
    """Why a plan cannot run on some data, in short."""
    return str(figures.get("summary") or next(iter(figures.get("causes", ())), ""))


def _plans(numbers: list[int]) -> str:
    noun = "Plans" if len(numbers) > 1 else "Plan"
    return f"{noun} {listed(list(map(str, numbers)))}"


def _building(result: Result, plan: Solution) -> str:
    def sizes(totals: dict[str, float]) -> str:
        named = [(name, total) for name, total in totals.items() if total > NOISE]
        named.sort(key=lambda pair: -plan.components.get(pair[0], {}).get("investment", 0))
        return listed(
            [f"{amount(total, result.decided[name])} of {capacity_name(result, name)}" for name, total in named]
        )

    if not plan.changes:
        return f"has {sizes({name: np.ravel(plan.capacities[name])[-1] for name in result.decided}) or 'nothing new'}"
    added, closed = (
        sizes({name: sum(changes[key]) for name, changes in plan.changes.items()}) for key in ("added", "closed")
    )
    staged = f", over {len(result.stages)} stages" if len(result.stages) > 1 and added else ""
    closing = f", and closes {closed}" if closed else ""
    return f"adds {added or 'nothing'}{staged}{closing}"


def _business(result: Result, plan: Solution, wording: Wording) -> list[str]:
    figures, case, money = checked(plan), plan.business, wording.currency
    outlay = f"That takes {amount(figures['capital'], money)} of one-off outlay. " if figures.get("capital") else ""
    reason = why_no_case(result)
    if reason or not case or result.baseline is None or not (outlay or case["saving"]):
        why = f" Doing nothing is no option: {reason}." if reason else ""
        return [f"{outlay}Its whole cost is {wording.amount('cost', figures['cost'])}.{why}"]
    saving = case["saving"] or 0.0
    against = "the baseline" if result.assumptions.get("baseline") else "doing nothing"
    yearly = "a year, on the mean" if result.stages else wording.span
    if result.assumptions.get("finance", {}).get("tax_rate"):
        yearly += ", after tax"
    effect = "saves" if saving >= 0 else "costs an extra"
    text = f"{outlay}Against {against} it {effect} {amount(abs(saving), money)} {yearly}"
    has_reliefs = any(any(plan.cash_flows.get(kind, ())) for kind in ("depreciation", "tax_credit"))
    years = "years before tax reliefs" if has_reliefs else "years"
    text += f", and pays back in {case['payback_years']:.1f} {years}." if case["payback_years"] else "."
    text += f" Over {len(plan.cash_flows['year']) - 1} years its net present value is {_worth(case, money)}."
    if (equity := case.get("equity")) and case["outlay"] > 0:
        text += f" With the loan, the owner lays out {amount(equity['outlay'], money)},"
        text += f" for a net present value of {_worth(equity, money)}."
    sentences = [text]
    if abs(avoided := case["co2_avoided"] or 0.0) > 1e-4 * abs(result.baseline["co2"]) > 0:
        share, way = percent(abs(avoided / result.baseline["co2"])), "less" if avoided > 0 else "more"
        sentences.append(f"It emits {share} {way} CO₂ than {against}: {wording.amount('co2', abs(avoided))} {way}.")
    if result.baseline["unserved"] > figures["unserved"] + NOISE:
        shed = wording.amount("unserved", result.baseline["unserved"])
        sentences.append(f"Its saving includes the penalty for demand that {against} leaves unserved, {shed}.")
    return sentences


def _worth(figures: dict[str, Any], money: str) -> str:
    npv = amount(figures["npv"] or 0.0, money)
    return npv if figures["irr"] is None else f"{npv}, a return of {percent(figures['irr'])} a year"


def _break_even(result: Result, plan: Solution, wording: Wording) -> list[str]:
    prices = [
        f"{capacity_name(result, name)} below {amount(capex, wording.currency)} per {result.decided[name]}"
        for name, capex in plan.break_even.items()
        if capex > 0
    ]
    return [f"What it leaves out would pay at a lower capex: {listed(prices)}."] if prices else []


def _trade_off(result: Result, wording: Wording) -> list[str]:
    other, chain = trade_off(result)
    if len(chain) < 2:
        return []

    def rate(start: int, end: int) -> float:
        before, after = (checked(result.solutions[at]) for at in (start, end))
        return (after["cost"] - before["cost"]) / abs(after[other] - before[other])

    def priced(start: int, end: int) -> str:
        return price(rate(start, end), wording.currency, result.metrics[other].unit)

    def gained(at: int) -> str:
        before, after = (checked(result.solutions[position])[other] for position in (chain[0], at))
        gain, way = abs(after - before), "more" if result.metrics[other].maximise else "less"
        size = percent(gain / abs(before)) if abs(before) > NOISE else wording.amount(other, gain)
        return f"{size} {way} {name_of(other)}"

    turn, last = knee(result), chain[-1]
    named = turn if turn is not None and rate(*chain[-2:]) >= _STEEP * rate(chain[0], turn) else last
    text = f"Plan {named} has {gained(named)} than plan {chain[0]}, at an extra {priced(chain[0], named)}."
    if named != last:
        text += f" Beyond it the front turns steep: plan {last} reaches {gained(last)},"
        text += f" and its last step costs {priced(*chain[-2:])}."
    return [text]


def _trust(result: Result, plan: Solution, wording: Wording) -> list[str]:
    first = result.objectives[0]
    parts = ["It is proved to be the best on the data that it was planned on."]
    if plan.status != "optimal":
        near = "" if plan.gap is None else f", and is within {100 * plan.gap:.2g} % of the best possible"
        parts = [f"It is the best that was found{near or ', but is not proved to be the best'}."]
    if len(result.solutions) > 1 or not result.run.optimizer:
        parts = []
    if result.relaxed:
        parts = [f"The cost is only a lower bound, since {listed(list(result.relaxed))} may be partly on."]
    subject = "its" if len(result.solutions) == 1 else f"plan {result.solutions.index(plan)}'s"
    for split, figures in plan.full.items():
        if first not in figures:
            cause = _cause(figures) or figures["status"]
            parts.append(f"It cannot run on the {SPLITS[split]}: {cause}.")
        elif abs(planned := plan.metrics[first]) > NOISE:
            off = (figures[first] - planned) / abs(planned)
            change = (
                f"{percent(abs(off))} {'above' if off > 0 else 'below'} the planned one"
                if abs(off) >= 5e-4
                else "as planned"
            )
            parts.append(f"On the {SPLITS[split]}, {subject} {name_of(first)} is {change}.")
    if (shed := checked(plan)["unserved"]) > NOISE:
        parts.append(f"It leaves demand unserved, {wording.amount('unserved', shed)}.")
    return [" ".join(parts)] if parts else []
