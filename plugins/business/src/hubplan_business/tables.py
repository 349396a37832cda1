"""A result as tables, for the terminal, the report and the workbook. The first row of each is its header."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hubplan import Result, Solution
from hubplan_business.decision import checked, has_a_case, runs
from hubplan_business.words import NOISE, SPLITS, Wording, baseline_name, capacity_name, number, stage_name

Table = list[list[Any]]
FAILED = "cannot run"
_MAIN = ("cost", "co2", "unserved")


class Total(str):
    """The title of a row that sums others up."""


def largest(amounts: dict[str, list[float]], most: int | None) -> dict[str, list[float]]:
    """The smallest of more than `most` are added up into one."""
    if most is None or len(amounts) <= most:
        return amounts
    kept = set(sorted(amounts, key=lambda name: -np.abs(amounts[name]).max())[: most - 1])
    others = [values for name, values in amounts.items() if name not in kept]
    large = {name: values for name, values in amounts.items() if name in kept}
    return large | {f"{len(others)} others": np.sum(others, axis=0).tolist()}


def business_rows(result: Result, plan: Solution, wording: Wording) -> dict[str, Any]:
    """Its business case, by titles that say the unit and the time."""
    case, money = plan.business or {}, wording.currency
    years = max(len(solution.cash_flows.get("year", ())) for solution in result.solutions) - 1
    unit = result.metrics["co2"].unit
    to_tonnes, per = {"g": (1e6, "t"), "kg": (1e3, "t")}.get(unit, (1.0, unit))

    def times(name: str, factor: float) -> float | None:
        return None if (value := case.get(name)) is None else value * factor

    return {
        f"Saving ({money} {'a year' if result.stages else wording.span}{wording.tax})": case.get("saving"),
        "Payback (years)": case.get("payback_years"),
        f"Net present value ({money}, {years} years{wording.tax})": case.get("npv"),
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
    in_stages = [f" in {stage_name(result, stage)}" if stage else "" for stage in stages]
    kinds = {f"Added{when}": ("added", at) for at, when in enumerate(in_stages)}
    kinds |= {f"Closed{when}": ("closed", at) for at, when in enumerate(in_stages) if closes}
    if any(any(changes.get("ended", ())) for changes in plan.changes.values()):
        kinds |= {f"Life ended by {stage}": ("ended", at) for at, stage in enumerate(stages) if at}
    kinds = {"Exists": ("existing", 0), **kinds} if plan.changes else {}
    rows: Table = [["Capacity", *kinds, "Total in the end" if result.stages else "Total", "Remark"]]
    for name, unit in result.decided.items():
        history = plan.changes.get(name, {})
        cells = [history[key][at] for key, at in kinds.values()]
        total = float(np.ravel(plan.capacities[name])[-1])
        remark = "at its max" if any(history.get("at_max", ())) else ""
        rows.append([f"{capacity_name(result, name)} ({unit})", *cells, total, remark])
    has_remarks = any(row[-1] for row in rows[1:])
    return [row if has_remarks else row[:-1] for row in rows] if result.decided else []


def metrics(result: Result, plan: Solution, wording: Wording) -> Table:
    columns = {"As planned": plan.metrics}
    columns |= {f"On the {SPLITS[split]}": figures for split, figures in plan.full.items()}
    if result.baseline and has_a_case(result):
        columns[baseline_name(result)] = result.baseline
    rows = [
        [wording.title(name), *(wording.scaled(name, figures.get(name, FAILED)) for figures in columns.values())]
        for name in plan.metrics
        if name in result.objectives or any(abs(figures.get(name, 0)) > NOISE for figures in columns.values())
    ]
    return [["Figure", *columns], *rows] if rows else []


def scenarios(plan: Solution, wording: Wording) -> Table:
    """Its figures in each scenario of the full data."""
    named = [
        (f"{name} ({SPLITS[split]})", figures)
        for split, of_split in plan.scenarios.items()
        for name, figures in of_split.items()
    ]
    names = [name for name in _MAIN if name == "cost" or any(abs(found.get(name, 0)) > NOISE for _, found in named)]
    rows = [[title, *(wording.scaled(name, figures.get(name, FAILED)) for name in names)] for title, figures in named]
    return [["Scenario", *map(wording.title, names)], *rows] if len(rows) > 1 else []


def foresight(result: Result, plan: Solution, wording: Wording) -> Table:
    """What its figures owe to an operator who knows the whole year."""
    limited, perfect = plan.full.get("rolling", {}), checked(plan)
    if "cost" not in limited or not runs(plan):
        return []
    rows = [
        [
            wording.title(name),
            *(wording.scaled(name, value) for value in (perfect[name], limited[name], limited[name] - perfect[name])),
        ]
        for name in dict.fromkeys([*_MAIN, *result.objectives])
        if max(abs(perfect[name]), abs(limited[name])) > NOISE
    ]
    return [["Figure", "With perfect foresight", "With limited foresight", "Difference"], *rows]


def equity(plan: Solution, wording: Wording) -> Table:
    """The project's figures, and the owner's after the loan."""
    case = plan.business or {}
    if not case.get("equity"):
        return []
    sides, money = (case, case["equity"]), wording.currency
    return [
        ["Figure", "Without the loan", "The owner, with the loan"],
        [f"Outlay ({money})", *(side["outlay"] for side in sides)],
        [f"Net present value ({money})", *(side["npv"] for side in sides)],
        ["Return (% a year)", *(None if side["irr"] is None else 100 * side["irr"] for side in sides)],
    ]


def break_even(result: Result, plan: Solution, wording: Wording) -> Table:
    """What is not built, and how cheap it would have to be."""
    if not plan.break_even:
        return []
    rows = [
        [f"{capacity_name(result, name)} ({wording.currency}/{result.decided[name]})", _capex(result, name), capex]
        for name, capex in plan.break_even.items()
    ]
    return [["Not built", "Its capex", "Some would be built below"], *rows]


def _capex(result: Result, label: str) -> float | str | None:
    components = result.assumptions.get("components", {})
    component, _, field = (label, "", "capacity") if label in components else label.rpartition(".")
    capex = components.get(component, {}).get(field, {}).get("capex")
    return ", ".join(map(number, capex)) if isinstance(capex, list) else capex
