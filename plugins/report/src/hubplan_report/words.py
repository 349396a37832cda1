"""The answer in plain words."""

from typing import Any

import numpy as np

from hubplan import Result, Solution

_NAMES = {
    "operating_cost": "operating cost",
    "co2": "CO₂",
    "unserved": "unserved demand",
    "curtailed": "curtailed renewables",
    "renewable_used": "renewables used",
    "chp_heat": "heat from CHP",
}
SPLITS = {"train": "full training data", "validation": "validation data", "test": "test data"}


def number(value: Any) -> str:
    if not isinstance(value, float):
        return "–" if value is None else {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 6) + 0.0:.4g}"


def name_of(metric: str) -> str:
    return _NAMES.get(metric, metric.replace("_", " "))


def title_of(result: Result, metric: str) -> str:
    return f"{name_of(metric)} ({result.metrics[metric].unit})"


def amount(result: Result, metric: str, value: float) -> str:
    digits = (
        f"{value / 1e9:.4g} billion"
        if abs(value) >= 1e9
        else f"{value / 1e6:.4g} million"
        if abs(value) >= 1e6
        else number(value)
    )
    return f"{digits} {result.metrics[metric].unit}"


def _span(result: Result) -> str:
    """The time that the figures cover."""
    if len(result.stages) > 1:
        return f"over the {len(result.stages)} stages, with costs discounted"
    if result.stages:
        return "over the whole stage"
    steps = result.dispatch
    hours = float((steps.hours * steps.weight).sum()) / len(set(steps.origin.values))
    if not result.decided and (steps.weight == 1).all() and hours < 0.9 * 8760:
        return f"over the {hours:,g} hours studied"
    return "a year"


def summary(result: Result) -> list[str]:
    plans = [plan for plan in result.solutions if plan.metrics]
    span = _span(result)
    if not result.run.optimizer:
        return [
            f"Of the {len(result.solutions)} designs that were given, {len(plans)} can run.",
            *_extremes(result, plans, span),
        ]
    if len(plans) == 1:
        return _one_plan(result, plans[0], span)
    names = [name_of(name) for name in result.objectives]
    sentences = [
        f"These {len(plans)} plans trade {names[0]} against {' and '.join(names[1:])}."
        if names[1:]
        else f"There are {len(plans)} plans."
    ]
    sentences += _extremes(result, plans, span)
    if checked := [plan.stands for plan in plans if plan.stands is not None]:
        sentences.append(
            f"Run on the full data, {sum(checked)} of them still stand: they work there, and no other beats them."
        )
    return sentences


def _extremes(result: Result, plans: list[Solution], span: str) -> list[str]:
    sentences = []
    for name in result.objectives if plans else ():
        most = result.metrics[name].maximise
        best = (max if most else min)(plans, key=lambda plan: plan.metrics[name])
        others = ", and ".join(
            f"{name_of(other)} of {amount(result, other, best.metrics[other])}"
            for other in dict.fromkeys([*result.objectives, *["unserved"] * (best.metrics["unserved"] > 1e-6)])
            if other != name
        )
        at = next(at for at, plan in enumerate(result.solutions) if plan is best)
        lead = (
            f"Plan {at} has the {'most' if most else 'least'} {name_of(name)}, "
            f"{amount(result, name, best.metrics[name])} {span}"
        )
        sentences.append(f"{lead}, with {others}." if others else f"{lead}.")
    return sentences


def _one_plan(result: Result, plan: Solution, span: str) -> list[str]:
    first = result.objectives[0]
    proof = "It is proved to be the best on the data that it was planned on."
    if plan.status != "optimal":
        proof = "It is the best that was found" + (
            ", but is not proved to be the best."
            if plan.gap is None
            else f", and is within {plan.gap:.2%} of the best possible."
        )
    sentences = [f"The plan's {name_of(first)} is {amount(result, first, plan.metrics[first])} {span}. {proof}"]
    finals = {name: float(np.atleast_1d(plan.capacities[name])[-1]) for name in result.decided}
    if built := [f"{number(total)} {result.decided[name]} of {name}" for name, total in finals.items() if total > 1e-6]:
        more = f", and {len(built) - 8} more" * (len(built) > 8)
        sentences.append(f"{'In the end it' if len(result.stages) > 1 else 'It'} has {', '.join(built[:8])}{more}.")
    for split, figures in plan.full.items():
        if first not in figures:
            sentences.append(
                f"It cannot run on the {SPLITS[split]}: {next(iter(figures['causes']), figures['status'])}."
            )
        else:
            change = (
                f", {figures[first] / plan.metrics[first] - 1:+.1%} against the plan"
                if plan.metrics[first] > 1e-6
                else ""
            )
            sentences.append(
                f"On the {SPLITS[split]} its {name_of(first)} is {amount(result, first, figures[first])}{change}."
            )
    return sentences
