"""The figures for those who decide: the front, the cash flows, and what each part costs."""

from typing import Any

import numpy as np
import pandas as pd

from hubplan import Account, Result, Solution
from hubplan_business import decision, tables
from hubplan_business.money import Money
from hubplan_business.tables import Table
from hubplan_business.words import Wording, baseline_name, capitalised, number, stage_years
from hubplan_report.style import COLOURS, FAILED, GREY, INK, Figure, figure, text
from hubplan_report.system import like

_LABELLED = 40  # plans; with more, only the ones that the text names carry their number
_YEARS = 101  # that a chart shows, from year 0
_BARS, _MANY = 12, 40  # with more components than the second, those that are alike share a bar


def front(result: Result, wording: Wording) -> Figure:
    """The first two objectives, and a third as colour. Each point carries its plan's number."""
    names, plans = result.objectives, {at: plan for at, plan in enumerate(result.solutions) if plan.metrics}
    named = {decision.leading(result), decision.knee(result), *decision.trade_off(result)[1][-1:]}

    def points(label: str, figures: dict[Any, dict[str, Any]], marker: Figure, numbered: bool = True) -> Figure:
        values = [[wording.scaled(name, metrics[name]) for metrics in figures.values()] for name in names]
        x, y = (values[0], values[1]) if names[1:] else (list(figures), values[0])
        if names[2:] and "symbol" not in marker:
            bar = {"title": {"text": text(wording.title(names[2])), "side": "right"}}
            marker |= {"color": values[2], "colorscale": "Viridis", "colorbar": bar}
        labels = [
            str(at) if numbered and (len(plans) <= _LABELLED or at in named or at not in plans) else ""
            for at in figures
        ]
        look = {"mode": "markers+text", "text": labels, "textposition": "top right", "cliponaxis": False}
        hover = "%{customdata}: %{x:,.6~g}, %{y:,.6~g}<extra></extra>"
        data = {"name": label, "x": x, "y": y, "customdata": list(figures), "marker": marker, "hovertemplate": hover}
        return {"type": "scatter", **look, **data}

    running = {at: plan for at, plan in plans.items() if decision.runs(plan)}
    is_checked = any("train" in plan.full for plan in plans.values())
    figures = {at: decision.checked(plan) for at, plan in running.items()}
    planned = {at: plan.metrics for at, plan in running.items()}
    hollow = {"size": 7, "symbol": "circle-open", "color": GREY}
    traces = [points("as planned", planned, hollow, numbered=False)] if is_checked else []
    traces.append(points("on the full data" if is_checked else "plans", figures, {"size": 12, "color": COLOURS[0]}))
    if failed := {at: plan.metrics for at, plan in plans.items() if at not in running}:
        traces.append(points("cannot run on the full data", failed, {"size": 12, "symbol": "x", "color": FAILED}))
    if result.baseline and names[1:] and decision.has_a_case(result):
        name = "baseline" if result.assumptions.get("baseline") else "doing nothing"
        square = {"size": 13, "symbol": "square", "color": COLOURS[1]}
        traces.append(points(name, {name: result.baseline}, square) | {"textposition": "top center"})
    titles = [wording.title(name) for name in names[:2]]
    x, y = titles if names[1:] else ["Plan", *titles]
    margin = {"t": 20, "r": 90, "b": 50, "l": 60}
    return figure(traces, x, y, height=460, hovermode="closest", showlegend=len(traces) > 1, margin=margin)


def points_of_the_front(result: Result, wording: Wording) -> Table:
    rows = [
        [at, *(wording.scaled(name, decision.checked(plan).get(name, tables.FAILED)) for name in result.objectives)]
        for at, plan in enumerate(result.solutions)
    ]
    return [["Plan", *map(wording.title, result.objectives)], *rows]


def cash_flows(result: Result, plan: Solution, wording: Wording) -> Figure | None:
    flows = {name: np.array(amounts[:_YEARS]) for name, amounts in plan.cash_flows.items()}
    if not flows or not flows["outlay"].any() or decision.why_no_case(result):
        return None
    so_far = Account.discounted(flows["net"], result.assumptions.get("discount_rate", 0)).cumsum().tolist()
    line = {"type": "scatter", "name": "present value so far", "y": so_far, "line": {"color": INK}}
    return _by_year(result, flows, "saving before tax" if "tax" in flows else "saving", wording, line)


def payments(result: Result, plan: Solution, wording: Wording) -> Figure | None:
    paid = {name: np.array(amounts[:_YEARS]) for name, amounts in plan.statement.get("payments", {}).items()}
    return _by_year(result, paid, "running costs", wording) if paid and result.decided else None


def _by_year(result: Result, flows: dict[str, np.ndarray], running: str, wording: Wording, *more: Figure) -> Figure:
    """`running` is what to call the yearly amounts. Every other stage is shaded."""
    kinds = {
        "outlay and replacements": (("outlay", "replacement", "closing"), COLOURS[5]),
        running: (("fixed", "operation"), COLOURS[2]),
        "tax": (("tax", "depreciation", "tax_credit"), COLOURS[3]),
        "worth of the life left": (("residual",), COLOURS[4]),
    }
    traces = []
    for name, (columns, colour) in kinds.items():
        amounts = np.sum([flows[column] for column in columns if column in flows], axis=0)
        if amounts.any():
            traces.append({"type": "bar", "name": name, "y": amounts.tolist(), "marker": {"color": colour}})
    shapes = [
        {"type": "rect", "x0": years[0] - 0.5, "x1": years[-1] + 0.5, "yref": "paper", "y0": 0, "y1": 1}
        | {"layer": "below", "line": {"width": 0}, "fillcolor": "#f1f4f6" if at % 2 else "#fafbfc"}
        | {"label": {"text": text(stage), "textposition": "top center", "font": {"size": 12}}}
        for at, (stage, years) in enumerate(stage_years(result).items())
    ]
    x = {"x": list(range(len(flows["outlay"])))}
    look = {"barmode": "relative", "height": 340, "shapes": shapes, "showlegend": True}
    return figure([trace | x for trace in (*traces, *more)], "Year", f"{wording.currency} in that year", **look)


def bridge(result: Result, money: Money, wording: Wording) -> Figure | None:
    """From the baseline's cost to the plan's, one item at a time."""
    items = money.cost_by_item()
    if not money.is_compared or not items:
        return None
    before, after = np.sum(list(items.values()), axis=0).tolist()
    steps = {
        baseline_name(result): before,
        **{item: new - old for item, (old, new) in items.items()},
        "The plan": after,
    }
    changes = [f"{'+' if amount > 0 else ''}{number(amount)}" for amount in list(steps.values())[1:-1]]
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "y": list(map(text, steps)),
        "x": list(steps.values()),
        "measure": ["absolute", *["relative"] * len(items), "total"],
        "text": [number(before), *changes, number(after)],
        "textposition": "auto",
        "hoverinfo": "y+text",
        "cliponaxis": False,
        "connector": {"line": {"color": GREY, "width": 1}},
    }
    colours = {"increasing": COLOURS[5], "decreasing": COLOURS[2], "totals": COLOURS[0]}
    trace |= {way: {"marker": {"color": colour}} for way, colour in colours.items()}
    look = {"height": 100 + 32 * len(steps), "yaxis": {"type": "category", "autorange": "reversed"}}
    return figure([trace], wording.title("cost"), "", margin={"t": 34, "r": 60, "b": 40, "l": 60}, **look)


def bills(by_month: Table, wording: Wording) -> Figure | None:
    """Of a table that has the baseline's bills, if any, before the plan's, and its sums in the last row."""
    if len(by_month) < 4:
        return None
    (_, *sides), *rows, _ = by_month
    colours = (GREY, COLOURS[0])[-len(sides[:2]) :]
    traces = [
        {"type": "bar", "name": text(side), "x": [row[0] for row in rows], "y": [row[at] for row in rows]}
        | {"marker": {"color": colour}}
        for at, (side, colour) in enumerate(zip(sides, colours, strict=False), 1)
    ]
    return figure(traces, "", wording.currency, height=300, xaxis={"type": "category"})


def costs(plan: Solution, wording: Wording) -> tuple[Table, Figure | None]:
    kinds = {"investment": "annuities and fixed costs", "operating_cost": "operation"}
    parts = {name: [by_kind.get(kind, 0.0) for kind in kinds] for name, by_kind in plan.components.items()}
    if len(parts) > _MANY:
        parts = pd.DataFrame(parts).T.groupby(lambda name: like(name) or name).sum().T.to_dict("list")
    names = sorted((name for name in parts if any(parts[name])), key=lambda name: np.abs(parts[name]).sum())
    rows = {name: parts[name] for name in names[-_BARS:]}
    if others := names[:-_BARS]:
        rows = {f"{len(others)} others": np.sum([parts[name] for name in others], axis=0).tolist()} | rows
    labels = list(map(text, rows))
    bars = [
        {"type": "bar", "orientation": "h", "name": label, "y": labels, "x": [amounts[at] for amounts in rows.values()]}
        for at, label in enumerate(kinds.values())
    ]
    look = {"barmode": "relative", "height": 130 + 26 * len(rows), "yaxis": {"type": "category"}}
    header = ["Component", *(f"{capitalised(label)} ({wording.currency})" for label in kinds.values())]
    table: Table = [header, *([name, *amounts] for name, amounts in reversed(rows.items()))]
    return (table, figure(bars, wording.title("cost"), "", **look)) if rows else ([], None)
