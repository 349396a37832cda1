"""The figures for those who decide: the front, the cash flows, and what each part costs."""

from typing import Any

import numpy as np
import pandas as pd

from hubplan import Account, Result, Solution
from hubplan_business import decision
from hubplan_business.words import Wording
from hubplan_report.style import COLOURS, FAILED, GREY, Figure, figure, text
from hubplan_report.system import like

_LABELLED = 40  # plans; with more, only the ones that the text names carry their number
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
        traces.append(points(name, {name: result.baseline}, {"size": 13, "symbol": "square", "color": COLOURS[1]}))
    titles = [wording.title(name) for name in names[:2]]
    x, y = titles if names[1:] else ["Plan", *titles]
    margin = {"t": 40, "r": 90, "b": 50, "l": 70}
    return figure(traces, x, y, height=460, hovermode="closest", showlegend=len(traces) > 1, margin=margin)


def cash_flows(result: Result, plan: Solution, wording: Wording) -> Figure | None:
    flows = {name: np.array(amounts) for name, amounts in plan.cash_flows.items()}
    if not flows or not flows["outlay"].any() or decision.why_no_case(result):
        return None
    kinds = {
        "outlay and replacements": flows["outlay"] + flows["replacement"] + flows["closing"],
        "saving": flows["fixed"] + flows["operation"],
        "worth of the life left": flows["residual"],
    }
    years = flows["year"].tolist()
    traces = [
        {"type": "bar", "name": name, "x": years, "y": amounts.tolist(), "marker": {"color": colour}}
        for (name, amounts), colour in zip(kinds.items(), (COLOURS[5], COLOURS[2], COLOURS[4]), strict=True)
        if amounts.any()
    ]
    so_far = Account.discounted(flows["net"], result.assumptions.get("discount_rate", 0)).cumsum().tolist()
    traces.append(
        {"type": "scatter", "name": "present value so far", "x": years, "y": so_far, "line": {"color": "#1c2630"}}
    )
    return figure(traces, "Year", f"{wording.currency} in that year", barmode="relative", height=340)


def costs(plan: Solution, wording: Wording) -> Figure | None:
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
    return figure(bars, wording.title("cost"), "", **look) if rows else None
