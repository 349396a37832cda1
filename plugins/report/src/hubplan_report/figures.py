"""The figures, as plotly's plain dictionaries. plotly reads tags in text, so every user's name is escaped."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Result, Section
from hubplan_report.words import title_of

Figure = dict[str, Any]

COLOURS = [
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#8c6d31",
    "#7f7f7f",
    "#6a51a3",
    "#8aa61f",
    "#1b3a57",
    "#f2b5a0",
]
_STATES = {"plan": "#009e73", "infeasible": "#999999", "unknown": "#d55e00"}


def _text(value: Any) -> Any:
    return escape(value, quote=False) if isinstance(value, str) else value


def _figure(traces: list[Figure], x: str, y: str, **more: Any) -> Figure:
    axes = {
        name: {
            "title": {"text": _text(title)},
            "automargin": True,
            "gridcolor": "#e8e8e8",
            "exponentformat": "B",
            **more.pop(name, {}),
        }
        for name, title in (("xaxis", x), ("yaxis", y))
    }
    look = {
        "colorway": COLOURS,
        "plot_bgcolor": "white",
        "margin": {"t": 40, "r": 20, "b": 50, "l": 70},
        "height": 400,
        "font": {"size": 13},
    }
    return {
        "data": traces,
        "layout": {**look, "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"}, **axes, **more},
    }


def front(result: Result) -> Figure:
    """The first two objectives, and a third as colour. Each point carries its plan's number."""
    names, plans = result.objectives, {at: plan for at, plan in enumerate(result.solutions) if plan.metrics}

    def points(label: str, figures: dict[int, dict[str, Any]], marker: Figure) -> Figure:
        values = [[own[name] for own in figures.values()] for name in names]
        x, y = (values[0], values[1]) if names[1:] else (list(figures), values[0])
        if names[2:] and "symbol" not in marker:
            marker |= {
                "color": values[2],
                "colorscale": "Viridis",
                "colorbar": {"title": {"text": _text(title_of(result, names[2])), "side": "right"}},
            }
        hover = "plan %{customdata}<br>%{x:,.6~g}, %{y:,.6~g}<extra></extra>"
        return {
            "type": "scatter",
            "mode": "markers",
            "name": label,
            "x": x,
            "y": y,
            "customdata": list(figures),
            "marker": marker,
            "hovertemplate": hover,
        }

    traces = [points("as planned", {at: plan.metrics for at, plan in plans.items()}, {"size": 12})]
    if full := {at: plan.full["train"] for at, plan in plans.items() if names[0] in plan.full.get("train", {})}:
        traces.append(points("on the full data", full, {"size": 10, "symbol": "diamond-open", "color": COLOURS[5]}))
    titles = [title_of(result, name) for name in names[:2]]
    return _figure(
        traces, *(titles if names[1:] else ["plan", *titles]), height=460, hovermode="closest", showlegend=bool(full)
    )


def costs(result: Result, at: int) -> Figure:
    parts = {
        name: own
        for name, own in result.solutions[at].components.items()
        if own.keys() & {"investment", "operating_cost"}
    }
    names = sorted(
        parts, key=lambda name: abs(parts[name].get("investment", 0)) + abs(parts[name].get("operating_cost", 0))
    )
    rows = {name: [name] for name in names[-15:]}
    rows = ({f"{len(names) - 15} others": names[:-15]} if names[:-15] else {}) | rows
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "y": list(map(_text, rows)),
            "x": [sum(parts[name].get(metric, 0) for name in own) for own in rows.values()],
        }
        for metric, label in (("investment", "investment and fixed costs"), ("operating_cost", "operation"))
    ]
    return _figure(
        bars, title_of(result, "cost"), "", barmode="relative", height=150 + 26 * len(rows), yaxis={"type": "category"}
    )


def stages(result: Result, at: int) -> Figure:
    totals = {name: np.array(result.solutions[at].capacities[name]) for name in result.decided}
    labels = [_text(f"{name} ({unit})") for name, unit in result.decided.items()]
    bars = [
        {"type": "bar", "name": _text(stage), "x": labels, "y": [own[index] for own in totals.values()]}
        for index, stage in enumerate(result.stages)
    ]
    return _figure(bars, "", "total capacity", xaxis={"type": "category"})


class Dispatch:
    """A result's series over time. Where there are more values than `budget`, neighbouring steps are averaged."""

    def __init__(self, dispatch: xr.Dataset, plans: int, budget: int) -> None:
        self._data = dispatch
        self.merged = max(
            -(-plans * (dispatch.flow[0].size + dispatch.get("level", dispatch.flow[:, :0])[0].size) // budget), 1
        )
        hours, periods = (
            dispatch.hours.values,
            pd.DataFrame({name: dispatch[name].values for name in ("origin", "stage", "period")}),
        )
        new = (periods != periods.shift()).any(axis=1).to_numpy()
        within = np.arange(len(hours)) - np.flatnonzero(new)[new.cumsum() - 1]
        self._starts, clock = np.flatnonzero(within % self.merged == 0), np.append(0, hours.cumsum())
        self._hours, self._x = hours, np.append(clock[self._starts], clock[-1]).astype("f4")
        times = pd.DatetimeIndex(dispatch.time.values)
        if new.sum() == 1:
            marks, title = np.unique(np.linspace(0, len(hours) - 1, 8).astype(int)), "time"
            labels = list(times[marks].strftime("%d %b %H:%M" if clock[-1] < 200 else "%d %b %Y"))
        else:
            marks, title = np.flatnonzero(new)[:: -(-new.sum() // 24)], "periods, side by side"
            dated = times.normalize().nunique() > 1
            labels = [
                ", ".join(filter(None, [periods.stage[at], periods.origin[at], f"{times[at]:%d %b}" * dated]))
                for at in marks
            ]
        self._title, self._axis = (
            title,
            {"tickvals": clock[marks].tolist(), "ticktext": list(map(_text, labels)), "gridcolor": "#b0b0b0"},
        )
        self._colours = {
            name: COLOURS[at % len(COLOURS)] for at, name in enumerate(dict.fromkeys(dispatch.component.values))
        }

    def _trace(self, name: str, values: np.ndarray, **more: Any) -> Figure:
        means = np.add.reduceat(values * self._hours, self._starts) / np.add.reduceat(self._hours, self._starts)
        line = {"shape": "hv", "color": self._colours.get(name), "width": 0 if "stackgroup" in more else 2}
        return {
            "type": "scatter",
            "mode": "lines",
            "name": _text(name),
            "x": self._x,
            "y": np.append(means, means[-1]).astype("f4"),
            "line": line,
            **more,
        }

    def _over_time(self, traces: list[Figure], title: str) -> Figure:
        return _figure(traces, self._title, title, xaxis=self._axis, showlegend=True, hovermode="closest")

    def buses(self, at: int) -> dict[str, Figure]:
        """For each bus: what feeds it, stacked above zero, and what draws from it, below."""
        traces: dict[str, list[Figure]] = {}
        for name, bus, flow in zip(
            self._data.component.values, self._data.bus.values, self._data.flow.values[at], strict=True
        ):
            sides = [
                (side, part)
                for side, part in (("in", flow.clip(min=0)), ("out", flow.clip(max=0)))
                if np.abs(part).max() > 1e-6
            ]
            for index, (side, part) in enumerate(sides):
                look = {
                    "stackgroup": side,
                    "fillcolor": self._colours[name],
                    "legendgroup": _text(name),
                    "showlegend": not index,
                }
                traces.setdefault(bus, []).append(self._trace(name, part, **look))
        return {
            bus: self._over_time(own, f"{self._data.flow.units} into {bus} (+) and out of it (−)")
            for bus, own in traces.items()
        }

    def levels(self, at: int) -> Figure | None:
        stores = (
            zip(self._data.level_of.values, self._data.level.values[at], strict=True) if "level" in self._data else ()
        )
        traces = [self._trace(name, level) for name, level in stores if level.max() > 1e-6]
        return self._over_time(traces, f"stored ({self._data.flow.units}h)") if traces else None


def section(own: Section) -> list[Figure]:
    """One figure for each of its `y`, or one for all where they are lines of one quantity."""
    frame = pd.DataFrame(own.columns, dtype=object).map(_text)
    if own.chart == "table" or frame.empty or own.x is None:
        return []
    groups = dict(list(frame.groupby(own.group, sort=False))) if own.group else {"": frame}
    if own.chart == "cells":
        return [_cells(groups, own.x, next(iter(own.y), None))]
    kind = (
        {"type": "bar"}
        if own.chart == "bar"
        else {"type": "scatter", "mode": "lines" if own.chart == "line" else "markers"}
    )
    figures = []
    for names in [own.y] if all(name.endswith("bound") for name in own.y) else [(name,) for name in own.y]:
        traces = [
            {**kind, "name": str(label or _text(name)), "x": list(rows[own.x]), "y": list(rows[name])}
            for name in names
            for label, rows in groups.items()
        ]
        values = pd.to_numeric(frame[list(names)].stack(), errors="coerce").dropna()
        wide = own.chart != "bar" and len(values) and values.min() > 0 and values.max() > 8 * values.min()
        axes = {"xaxis": {"type": "category"} if own.chart == "bar" else {}, "yaxis": {"type": "log"} if wide else {}}
        figures.append(
            _figure(traces, own.x, names[0] if len(names) == 1 else "", showlegend=len(traces) > 1, height=340, **axes)
        )
    return figures


def _cells(groups: dict[Any, pd.DataFrame], x: str, y: str | None) -> Figure:
    traces = []
    for at, (state, cells) in enumerate(groups.items()):
        left, right = cells[f"{x} from"], cells[f"{x} to"]
        low, high = (cells[f"{y} from"], cells[f"{y} to"]) if y else (0 * left, 0 * left + 1)
        outlines = [
            np.array([*corners, [None] * len(cells)]).T.ravel().tolist()
            for corners in ((left, right, right, left, left), (low, low, high, high, low))
        ]
        colour = _STATES.get(state, COLOURS[(4, 1, 3)[at % 3]])
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": state,
                "x": outlines[0],
                "y": outlines[1],
                "fill": "toself",
                "fillcolor": colour,
                "line": {"color": "white", "width": 1},
            }
        )
    return _figure(traces, x, y or "", showlegend=True, height=420 if y else 200, yaxis={"visible": bool(y)})
