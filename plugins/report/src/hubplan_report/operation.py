"""A plan's operation, bus by bus: month by month, as a duration curve, and step by step."""

from typing import Any

import numpy as np
import pandas as pd

from hubplan_business.words import NOISE
from hubplan_business.year import Year
from hubplan_report.style import COLOURS, Figure, figure, text

_MOST_BUSES, _MOST_SERIES = 8, 10  # the largest are shown
_CURVE_POINTS = 200


class Operation:
    """Where the year has more values than `budget`, `merged` neighbouring steps are averaged."""

    def __init__(self, year: Year, flows: pd.DataFrame, budget: int) -> None:
        self._year = year
        names = dict.fromkeys(flows.columns.get_level_values(0))
        self._colours = {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(names)}
        flows = flows.loc[:, flows.abs().max() > NOISE]
        sizes = flows.abs().sum().groupby(level=1, sort=False).sum()
        buses = {bus: _largest(flows.xs(bus, axis=1, level=1)) for bus in sizes.nlargest(_MOST_BUSES).index}
        self._buses = dict(sorted(buses.items(), key=lambda item: -item[1].shape[1]))  # the busiest first
        self._levels = _largest(year.recorded("level"))
        self._colours = {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(self._levels)} | self._colours
        count = sum(bus_flows.shape[1] + 2 for bus_flows in self._buses.values()) + self._levels.shape[1]
        self.merged = max(-(-count * len(year.times) // budget), 1)

        periods = year.steps.period.values
        first = np.flatnonzero(np.diff(periods, prepend=-1))
        within = np.arange(len(periods)) - first[np.searchsorted(periods[first], periods)]
        self._starts, clock = np.flatnonzero(within % self.merged == 0), np.append(0, year.hours.cumsum())
        self._x: Any = np.append(clock[self._starts], clock[-1])
        if year.is_calendar:  # as milliseconds, which plotly takes for times
            starts = year.times.as_unit("ms").asi8
            self._x = np.append(starts[self._starts], starts[-1] + 3_600_000 * year.hours[-1]).astype(float)
            self._title, self._axis = "", dict[str, Any](type="date")
        else:
            marks, is_dated = first[:: -(-len(first) // 24)], year.times.normalize().nunique() > 1
            origins = year.steps.origin.values
            captions = [f"{origins[at]} {year.times[at]:%d %b}" if is_dated else f"{origins[at]}" for at in marks]
            labels = [text(caption.strip()) for caption in captions]
            self._title = "Typical periods, side by side"
            self._axis = {"tickvals": clock[marks].tolist(), "ticktext": labels, "gridcolor": "#b0b0b0"}

    def _trace(self, name: str, values: Any, **more: Any) -> Figure:
        hours = self._year.hours
        means = np.add.reduceat(np.asarray(values) * hours, self._starts) / np.add.reduceat(hours, self._starts)
        line = {"shape": "hv", "color": self._colours.get(name, "#555555"), "width": 0 if "stackgroup" in more else 1.3}
        data = {"x": self._x, "y": np.append(means, means[-1]).astype("f4")}
        return {"type": "scatter", "mode": "lines", "name": text(name), "line": line, **data, **more}

    def _over_time(self, traces: list[Figure], title: str, **more: Any) -> Figure:
        return figure(traces, self._title, title, xaxis=self._axis, hovermode="closest", **{"showlegend": True} | more)

    def buses(self) -> list[tuple[str, dict[str, Figure | None]]]:
        parts = {"monthly": self._monthly, "duration": self._duration, "dispatch": self._dispatch, "price": self._price}
        return [(bus, {name: draw(bus, flows) for name, draw in parts.items()}) for bus, flows in self._buses.items()]

    def _dispatch(self, bus: str, flows: pd.DataFrame) -> Figure:
        """What feeds the bus is stacked above zero, and what draws from it below."""
        traces = []
        for name, flow in flows.items():
            sides = {"in": flow.clip(lower=0), "out": flow.clip(upper=0)}
            for index, side in enumerate(side for side, part in sides.items() if part.abs().max() > NOISE):
                look = {
                    "fillcolor": self._colours.get(name, "#bbbbbb"),
                    "legendgroup": text(name),
                    "showlegend": not index,
                }
                traces.append(self._trace(str(name), sides[side], stackgroup=side, **look))
        return self._over_time(traces, f"{self._year.unit}, in (+) and out (−)")

    def _price(self, bus: str, flows: pd.DataFrame) -> Figure | None:
        prices = self._year.recorded("price")
        if bus not in prices or not prices[bus].max() - prices[bus].min() > NOISE:
            return None
        # A step that sets a month's peak, or sheds load, would flatten all the others.
        low, high = prices[bus].quantile([0, 0.98])
        view = {"range": [min(low, 0), 1.3 * high]} if prices[bus].max() > 3 * high > 0 else {}
        title = self._year.steps.price.units
        return self._over_time([self._trace(bus, prices[bus])], title, showlegend=False, height=240, yaxis=view)

    def _monthly(self, bus: str, flows: pd.DataFrame) -> Figure | None:
        parts = self._year.monthly(flows)
        if not self._year.is_calendar or len(parts["given"]) < 2:
            return None
        months, unit = pd.to_datetime(parts["given"].index).strftime("%b %Y").tolist(), self._year.unit
        traces = []
        for name in flows:
            sides = [sign * parts[side][name] for side, sign in (("given", 1), ("taken", -1))]
            for index, side in enumerate(energy for energy in sides if energy.abs().max() > NOISE):
                look = {"marker": {"color": self._colours.get(name, "#bbbbbb")}, "legendgroup": text(name)}
                traces.append(
                    {"type": "bar", "name": text(name), "x": months, "y": side.tolist(), "showlegend": not index} | look
                )
        for name in parts["given"].sum().nlargest(3).loc[lambda totals: totals > NOISE].index:
            line = {"color": self._colours.get(name, "#bbbbbb")}
            peaks = {"x": months, "y": parts["peak given"][name].tolist(), "yaxis": "y2", "showlegend": False}
            traces.append({"type": "scatter", "name": text(name), "legendgroup": text(name), "line": line, **peaks})
        below = {
            "domain": [0, 0.27],
            "title": {"text": f"Peak in, {unit}"},
            "rangemode": "tozero",
            "gridcolor": "#e8e8e8",
        }
        axes = {"xaxis": {"type": "category", "anchor": "y2"}, "yaxis": {"domain": [0.33, 1]}, "yaxis2": below}
        return figure(traces, "", f"{unit}h a month, in (+) and out (−)", barmode="relative", height=480, **axes)

    def _duration(self, bus: str, flows: pd.DataFrame) -> Figure:
        """For each source: for how many hours it gives at least this much."""
        given = flows.clip(lower=0).loc[:, lambda supply: supply.max() > NOISE]
        curves, weights = (
            ({"all sources": given.sum(axis=1)} if given.shape[1] > 1 else {}) | dict(given),
            self._year.weights,
        )
        hours, traces = np.linspace(0, weights.sum(), _CURVE_POINTS), []
        for name, power in curves.items():
            order = np.argsort(-power.to_numpy())
            levels = power.to_numpy()[order][np.searchsorted(weights[order].cumsum(), hours).clip(max=len(order) - 1)]
            line = {"color": self._colours.get(name, "#1c2630")}
            traces.append(
                {"type": "scatter", "name": text(name), "x": hours.astype("f4"), "y": levels.astype("f4"), "line": line}
            )
        return figure(traces, "Hours", f"{self._year.unit} or more", height=320, showlegend=True)

    def levels(self) -> Figure | None:
        traces = [self._trace(str(name), level) for name, level in self._levels.items()]
        return self._over_time(traces, f"Stored, {self._year.unit}h", height=300) if traces else None


def _largest(series: pd.DataFrame) -> pd.DataFrame:
    """The columns that are not 0, with the smallest of many joined into one."""
    series = series.loc[:, series.abs().max() > NOISE]
    if series.shape[1] <= _MOST_SERIES:
        return series
    is_large = series.columns.isin(series.abs().sum().nlargest(_MOST_SERIES - 1).index)
    return series.loc[:, is_large].assign(**{f"{(~is_large).sum()} others": series.loc[:, ~is_large].sum(axis=1)})
