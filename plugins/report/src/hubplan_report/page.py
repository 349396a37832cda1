"""Putting words, tables and figures on one page."""

import base64
import json
import textwrap
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from jinja2 import Environment

from hubplan import Result, Solution, hookimpl, publish, setting
from hubplan_business import decision, tables
from hubplan_business.words import SPLITS, Wording, amount, number, percent
from hubplan_business.year import year_of
from hubplan_report import figures, sections, system
from hubplan_report.operation import Operation

_LEADING_VALUES, _OTHER_VALUES = 450_000, 450_000  # in the series of the leading plan, and of all others; 5 MB
_A_CROWD, _SAMPLES = 200, 5  # of more plans than the first, only a few are worth their details
_SECTION_ROWS, _PLAN_ROWS, _TABLE_ROWS, _ASSUMPTIONS, _SIZES = 200, 24, 40, 60, 8  # the most that are shown


@frozen(kw_only=True)
class HtmlReport:
    """Writes `report.html`: the decision in words, the front, each plan, its operation, and what the methods add."""

    plans: int = setting(60, min=1, doc="Most plans whose details it holds. They are spread evenly over the result.")

    @hookimpl
    def draw(self, result: Result, solution: int) -> dict[str, Any]:
        from plotly.graph_objects import Figure

        wording = Wording(result)
        found = {"front": _front(result, wording)}
        drawn = _plan(result, solution, wording, _LEADING_VALUES)
        found |= drawn["figures"] | {
            f"{name} {bus}": figure for bus, parts in drawn["buses"] for name, figure in parts.items()
        }
        for name, section in result.sections.items():
            found |= {f"{name} {at + 1}" if at else name: figure for at, figure in enumerate(sections.section(section))}
        return {name: Figure(figure) for name, figure in found.items() if figure}

    @hookimpl
    def report(self, result: Result, folder: Path) -> None:
        wording, leading = Wording(result), decision.leading(result)
        detailed = min(self.plans, _SAMPLES) if len(result.solutions) > _A_CROWD else self.plans
        shown, compared = _spread(result, detailed), _spread(result, _PLAN_ROWS)
        budgets = {at: _LEADING_VALUES if at == leading else _OTHER_VALUES // len(shown) for at in shown}
        told = [
            section for section in result.sections.values() if section.chart != "cells" or sections.section(section)
        ]
        data = {
            "front": _front(result, wording),
            "leading": leading,
            "plans": {at: _plan(result, at, wording, budget) for at, budget in budgets.items()},
            "sections": [sections.section(section) for section in told],
        }
        comparison = [
            tables.side_by_side(result, compared, wording),
            tables.sizes_side_by_side(result, compared, _SIZES),
        ]
        package = files(__package__)
        template = Environment(autoescape=True).from_string(package.joinpath("page.html").read_text("utf-8"))
        page = template.render(
            result=result,
            summary=decision.summary(result),
            has_failed=leading is None,
            shown=shown,
            comparison=[_written(table) for table in comparison if table and len(result.solutions) > 1],
            is_checked=any("train" in plan.full for plan in result.solutions),
            assumptions=_assumptions(result),
            sections=[(section, _written(sections.table(section), _SECTION_ROWS)) for section in told],
            data=_as_script(data),
            script=package.joinpath("page.js").read_text("utf-8"),
            plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
        )
        publish(folder, {"report.html": lambda path: path.write_text(page, "utf-8")})


def _spread(result: Result, count: int) -> list[int]:
    """Plans from all over the result, and those that the text names."""
    named = {decision.leading(result), decision.knee(result), *decision.trade_off(result)[1][-1:]}
    evenly = np.linspace(0, len(result.solutions) - 1, count).round().astype(int).tolist()
    return sorted({*evenly, *(at for at in named if at is not None)})


def _front(result: Result, wording: Wording) -> Any:
    has_one = len(result.solutions) > 1 and any(plan.metrics for plan in result.solutions)
    return figures.front(result, wording) if has_one else None


def _written(table: tables.Table, most: int = _TABLE_ROWS) -> list[list[str]]:
    more = [[f"and {len(table) - 1 - most} more, in result.json"]] if len(table) - 1 > most else []
    return [list(map(number, row)) for row in table[: most + 1]] + more


def _assumptions(result: Result) -> list[list[str]]:
    parts: dict[str, list[str]] = {}
    components = result.assumptions.get("components", {})
    for part, key, value in tables.assumptions(result)[1:]:
        if len(components) <= _ASSUMPTIONS or not part.startswith("component "):
            written = textwrap.shorten(f"{key}: {number(value)}".removeprefix(": "), 200)
            parts.setdefault(part.removeprefix("component "), []).append(written)
    if len(components) > _ASSUMPTIONS:
        counts = Counter(component["type"] for component in components.values())
        parts["components"] = [*(f"{count:,} of type {kind}" for kind, count in counts.items()), "see result.xlsx"]
    return [["Of", "Keys that are not at their defaults"], *([part, "; ".join(keys)] for part, keys in parts.items())]


def _plan(result: Result, at: int, wording: Wording, budget: int) -> dict[str, Any]:
    plan, year = result.solutions[at], year_of(result, at)
    drawn = {"cash": figures.cash_flows(result, plan, wording), "costs": figures.costs(plan, wording)}
    buses, remarks = [], []
    if year:
        flows = system.overview(result, year)
        operation = Operation(year, flows, budget)
        drawn |= {"diagram": system.diagram(flows), "sankey": system.sankey(flows, year), "levels": operation.levels()}
        buses = operation.buses()
        remarks = [f"Shown for {year.description}."] if year.description else []
        hours = year.weights.sum()
        remarks += [f"Sums are over {'a year' if abs(hours - 8760) < 50 else f'{hours:,.0f} hours'}."]
        if flows is not year.flows:
            remarks.append("Like components, and buses that lines join, are shown together.")
        if operation.merged > 1:
            remarks.append(f"Series are drawn as means of {operation.merged} steps.")
    capacities = tables.capacities(result, plan)
    if len(capacities) > _TABLE_ROWS:  # the largest, of those that are there at all
        capacities[1:] = sorted((row for row in capacities[1:] if row[-2]), key=lambda row: -row[-2])
    return {
        "cards": _cards(result, plan, wording),
        "tables": {
            "capacities": _written(capacities),
            "metrics": _written(tables.metrics(result, plan, wording)),
            "limits": _written(tables.shadow_prices(result, plan, wording), _SIZES),
        },
        "failed": not decision.runs(plan),
        "notes": _notes(plan),
        "remarks": " ".join(remarks),
        "figures": drawn,
        "buses": buses,
    }


def _cards(result: Result, plan: Solution, wording: Wording) -> list[tuple[str, str]]:
    case, money = plan.business, wording.currency
    if not case or not case["outlay"] or decision.why_no_case(result):
        return []
    return [
        (amount(case["outlay"], money), "one-off outlay"),
        (amount(case["saving"] or 0.0, money), "saved a year"),
        ("never" if case["payback_years"] is None else f"{case['payback_years']:.1f} years", "to pay back"),
        (amount(case["npv"] or 0.0, money), f"net present value, {len(plan.cash_flows['year']) - 1} years"),
        (percent(case["irr"]), "return a year (IRR)"),
        (amount(case["co2_avoided"] or 0.0, result.metrics["co2"].unit), f"CO₂ avoided {wording.span}"),
    ]


def _notes(plan: Solution) -> list[str]:
    notes = [f"It cannot run: {shortfall.message}" for shortfall in plan.shortfalls]
    for split, check in plan.full.items():
        notes += [f"It cannot run on the {SPLITS[split]}: {cause}" for cause in check.get("causes", ())[:3]]
    if plan.stands is False and decision.runs(plan):
        notes.append("On the full data, another plan of the front beats it.")
    return [*notes, *plan.warnings[:10]]


def _as_script(data: dict[str, Any]) -> str:
    """JSON that cannot end its script tag. Each long array stands in it once, as bytes."""
    arrays: dict[str, int] = {}

    def packed(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()
        bits = 8 * array.itemsize
        return {"$array": arrays.setdefault(base64.b64encode(array.tobytes()).decode(), len(arrays)), "bits": bits}

    figures_text = json.dumps(data, default=packed)
    return f'{{"arrays": {json.dumps(list(arrays))}, "page": {figures_text}}}'.replace("<", "\\u003c")
