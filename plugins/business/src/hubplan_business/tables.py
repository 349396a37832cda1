"""A result as tables, for the terminal, the report and the workbook. The first row of each is its header."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hubplan import Result, Solution
from hubplan_business.decision import checked, has_a_case, runs
from hubplan_business.words import NOISE, SPLITS, Wording, capacity_name, name_of

Table = list[list[Any]]
FAILED = "cannot run"


def business_rows(result: Result, plan: Solution, wording: Wording) -> dict[str, Any]:
    """Its business case, by titles that say the unit and the time."""
    case, money = plan.business or {}, wording.currency
    years = max(len(solution.cash_flows.get("year", ())) for solution in result.solutions) - 1
    unit = result.metrics["co2"].unit
    to_tonnes, per = {"g": (1e6, "t"), "kg": (1e3, "t")}.get(unit, (1.0, unit))

    def times(name: str, factor: float) -> float | None:
        return None if (value := case.get(name)) is None else value * factor

    return {
        f"Saving ({money} {'a year' if result.stages else wording.span})": case.get("saving"),
        "Payback (years)": case.get("payback_years"),
        f"Net present value ({money}, {years} years)": case.get("npv"),
        "Return (% a year)": times("irr", 100),
        f"Cost of avoiding CO₂ ({money}/{per})": times("cost_per_co2", to_tonnes),
    }


def side_by_side(result: Result, numbers: Sequence[int], wording: Wording) -> Table:
    """One row a plan, below the baseline. The figures are those on the full data, where there are any."""
    plans = [result.solutions[at] for at in numbers]
    shown = [
        name for name in ("capital", "unserved") if any(checked(solution).get(name, 0) > NOISE for solution in plans)
    ]
    metrics = list(dict.fromkeys([*result.objectives, *shown]))
    cases = [business_rows(result, plan, wording) if has_a_case(result) else {} for plan in plans]
    titles = [title for title in cases[0] if any(case[title] for case in cases)]
    rows: Table = [["Plan", *map(wording.title, metrics), *titles]]
    if result.baseline and has_a_case(result):
        name = "Baseline" if result.assumptions.get("baseline") else "Do nothing"
        figures = [wording.scaled(metric, result.baseline[metric]) for metric in metrics]
        rows.append([name, *figures, *[None] * len(titles)])
    for at, plan, case in zip(numbers, plans, cases, strict=True):
        figures = [wording.scaled(name, checked(plan).get(name, FAILED)) for name in metrics]
        label = f"{at} (beaten)" if plan.stands is False and runs(plan) else str(at)
        rows.append([label, *figures, *map(case.get, titles)])
    return rows


def sizes_side_by_side(result: Result, numbers: Sequence[int], most: int) -> Table:
    """One row a plan, with the totals in the last stage of the capacities whose cost differs most."""
    totals = {
        name: [float(np.ravel(result.solutions[at].capacities[name])[-1]) for at in numbers] for name in result.decided
    }
    paid = {
        name: max(result.solutions[at].components.get(name, {}).get("investment", 0) for at in numbers)
        for name in totals
    }
    varying = sorted(totals, key=lambda name: -paid[name] * np.ptp(totals[name]) / (max(totals[name]) or 1))[:most]
    names = [name for name in totals if name in varying]
    header = ["Plan", *(f"{capacity_name(result, name)} ({result.decided[name]})" for name in names)]
    return (
        [header, *([str(at), *(totals[name][row] for name in names)] for row, at in enumerate(numbers))]
        if names
        else []
    )


def capacities(result: Result, plan: Solution) -> Table:
    """What exists, and what the plan does to it."""
    closes = any(any(changes["closed"]) for changes in plan.changes.values())
    stages = result.stages or ("",)
    in_stages = [f" in {stage}" if stage else "" for stage in stages]
    kinds = {f"Added{when}": ("added", at) for at, when in enumerate(in_stages)}
    kinds |= {f"Closed{when}": ("closed", at) for at, when in enumerate(in_stages) if closes}
    if any(any(changes.get("ended", ())) for changes in plan.changes.values()):
        kinds |= {f"Life ended by {stage}": ("ended", at) for at, stage in enumerate(stages) if at}
    kinds = {"Exists": ("existing", 0), **kinds} if plan.changes else {}
    rows: Table = [["Capacity", *kinds, "Total in the end" if result.stages else "Total", ""]]
    for name, unit in result.decided.items():
        history = plan.changes.get(name, {})
        cells = [history[key][at] for key, at in kinds.values()]
        total = float(np.ravel(plan.capacities[name])[-1])
        remark = "at its max" if any(history.get("at_max", ())) else ""
        rows.append([f"{capacity_name(result, name)} ({unit})", *cells, total, remark])
    return rows if result.decided else []


def metrics(result: Result, plan: Solution, wording: Wording) -> Table:
    columns = {"As planned": plan.metrics}
    columns |= {f"On the {SPLITS[split]}": figures for split, figures in plan.full.items()}
    if result.baseline and has_a_case(result):
        columns["Baseline" if result.assumptions.get("baseline") else "Doing nothing"] = result.baseline
    rows = [
        [wording.title(name), *(wording.scaled(name, figures.get(name, FAILED)) for figures in columns.values())]
        for name in plan.metrics
        if name in result.objectives or any(abs(figures.get(name, 0)) > NOISE for figures in columns.values())
    ]
    return [["", *columns], *rows] if rows else []


def shadow_prices(result: Result, plan: Solution, wording: Wording) -> Table:
    """The limits that bind, the dearest first."""
    rows = []
    for name, saved in sorted(plan.shadow_prices.items(), key=lambda item: -item[1]):
        limit, unit, per_unit = _limit(result, name)
        if saved * per_unit > NOISE:
            rows.append([limit, f"1 {unit}", saved * per_unit])
    return [["Limit", "Loosened by", f"Saves ({wording.currency} {wording.span_of('cost')})"], *rows] if rows else []


def _limit(result: Result, name: str) -> tuple[str, str, float]:
    """What a shadow price is the price of, the unit to show it for, and the size of that unit."""
    rule = result.limits.get(name)
    if rule and rule.kind == "max":
        return f"The max of {capacity_name(result, rule.name)}", result.decided[rule.name], 1
    if rule and rule.kind == "limit":
        limit = f"The limit on {name_of(rule.name)}" + (f" in {rule.stage}" if rule.stage else "")
        return (limit, "percentage point", 0.01) if rule.share_of else (limit, result.metrics[rule.name].unit, 1)
    return f"The limit {name}", "of its units", 1


def assumptions(result: Result) -> Table:
    """Every key of the study that is not at its default."""

    def flat(value: Any, key: str) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict) and value:
            yield from (pair for name, inner in value.items() for pair in flat(inner, f"{key}.{name}".lstrip(".")))
        elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
            yield from flat({str(at + 1): inner for at, inner in enumerate(value)}, key)
        else:
            yield key, json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value

    stated = dict(result.assumptions)
    components = {f"component {name}": component for name, component in stated.pop("components", {}).items()}
    rows = [[part, *pair] for part, settings in (stated | components).items() for pair in flat(settings, "")]
    return [["Of", "Key", "Value"], *rows] if rows else []
