"""A year of operation, bus by bus: month by month, in its peak hours, as a duration curve, and step by step."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hubplan import Result
from hubplan_business.peaks import peak_hours
from hubplan_business.words import NOISE, joined, number
from hubplan_business.year import Year
from hubplan_report import system
from hubplan_report.parts import Part, part, table_of
from hubplan_report.style import COLOURS, INK, Figure, figure, text

_MOST_BUSES, _MOST_SERIES, _PEAKS = 8, 10, 3  # the largest are shown
_CURVE_POINTS, _CURVE_ROWS = 201, 21


class Operation:
    """`whose` year it is. Where it has more values than `budget`, `merged` neighbouring steps are averaged."""

    def __init__(self, result: Result, year: Year, whose: str, budget: int) -> None:
        self._result, self.year, self.name, self.whose = result, year, whose, joined(whose, year.description)
        self.flows = flows = system.overview(result, year)
        names = dict.fromkeys(flows.columns.get_level_values(0))
        self._colours = {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(names)}
        flows = flows.loc[:, flows.abs().max() > NOISE]
        sizes = flows.abs().sum().groupby(level=1, sort=False).sum()
        buses = {bus: flows.xs(bus, axis=1, level=1) for bus in sizes.nlargest(_MOST_BUSES).index}
        self._whole = dict(sorted(buses.items(), key=lambda item: -item[1].shape[1]))  # the busiest first
        self.buses = {bus: _largest(bus_flows) for bus, bus_flows in self._whole.items()}
        self._levels, self._prices = _largest(year.recorded("level")), year.recorded("price")
        self._colours = {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(self._levels)} | self._colours
        count = sum(bus_flows.shape[1] + 2 for bus_flows in self.buses.values()) + self._levels.shape[1]
        self.merged = max(-(-count * len(year.times) // max(budget, 1)), 1)

        periods = year.steps.period.values
        self._first = np.flatnonzero(np.diff(periods, prepend=-1))
        within = np.arange(len(periods)) - self._first[np.searchsorted(periods[self._first], periods)]
        self._starts = np.flatnonzero(within % self.merged == 0)
        self._x, self._axis = self._time_axis()

    def _time_axis(self) -> tuple[np.ndarray, Figure]:
        """Where each step starts and the last one ends, and how that is labelled."""
        year = self.year
        if year.is_calendar:
            starts = year.times.to_numpy("datetime64[ms]")
            end = starts[-1] + np.timedelta64(round(3_600_000 * year.hours[-1]), "ms")
            return np.append(starts[self._starts], end), {"type": "date"}
        clock, marks = np.append(0.0, year.hours.cumsum()), self._first[:: -(-len(self._first) // 24)]
        origins = year.steps.origin.values
        captions = [f"{origins[at]} {year.times[at]:%d %b}" if year.is_dated else f"{origins[at]}" for at in marks]
        labels = [text(caption.strip()) for caption in captions]
        axis = {"tickvals": clock[marks].tolist(), "ticktext": labels, "gridcolor": "#b0b0b0"}
        return np.append(clock[self._starts], clock[-1]), axis

    @cached_property
    def _steps(self) -> dict[str, Any]:
        """What the page needs to name each step of a chart."""
        year = self.year
        first: list[int] = [] if year.is_calendar else self._first.tolist()
        return {
            "times": year.times.to_numpy("datetime64[ms]")[self._starts],
            "weights": np.add.reduceat(year.weights, self._starts).astype("f4"),
            "periods": [[np.searchsorted(self._starts, at), str(year.steps.origin.values[at])] for at in first],
            "isDated": year.is_dated,
        }

    def _trace(self, name: str, values: Any, **more: Any) -> Figure:
        hours = self.year.hours
        means = np.add.reduceat(np.asarray(values) * hours, self._starts) / np.add.reduceat(hours, self._starts)
        line = {"shape": "hv", "color": self._colours.get(name, "#555555"), "width": 0 if "stackgroup" in more else 1.3}
        data = {"x": self._x, "y": np.append(means, means[-1]).astype("f4")}
        return {"type": "scatter", "mode": "lines", "name": text(name), "line": line, **data, **more}

    def _over_time(self, traces: list[Figure], title: str, unit: str, **look: Any) -> Part | None:
        """The page makes its table from the traces."""
        below = "" if self.year.is_calendar else "Typical periods, side by side"
        drawn = figure(traces, below, title, xaxis=self._axis, hovermode="x unified", **{"showlegend": True} | look)
        return part(self.whose, [], drawn, steps=self._steps, unit=unit) if traces else None

    def dispatch(self, bus: str) -> Part | None:
        """What feeds the bus is stacked above zero, and what draws from it below."""
        traces = []
        for name, flow in self.buses[bus].items():
            sides = {"in": flow.to_numpy().clip(min=0), "out": flow.to_numpy().clip(max=0)}
            for index, side in enumerate(side for side, power in sides.items() if np.abs(power).max() > NOISE):
                look = {"fillcolor": self._colour(name), "legendgroup": text(name), "showlegend": not index}
                traces.append(self._trace(str(name), sides[side], stackgroup=side, **look))
        return self._over_time(traces, f"{self.year.unit}, in (+) and out (−)", self.year.unit, height=360)

    def price(self, bus: str) -> Part | None:
        prices = self._prices.get(bus)
        if prices is None or not prices.max() - prices.min() > NOISE:
            return None
        # A step that sets a month's peak, or sheds load, would flatten all the others.
        low, high = prices.quantile([0, 0.98])
        view = {"range": [min(low, 0), 1.3 * high]} if prices.max() > 3 * high > 0 else {}
        unit = self.year.steps.price.units
        shown = self._over_time([self._trace(bus, prices)], unit, unit, showlegend=False, height=240, yaxis=view)
        cut = f"The highest are cut off here. They reach {number(float(prices.max()))} {unit}."
        return shown | {"hint": cut} if shown and view else shown

    def levels(self) -> Part | None:
        traces = [self._trace(str(name), level) for name, level in self._levels.items()]
        return self._over_time(traces, f"Stored, {self.year.unit}h", f"{self.year.unit}h", height=300)

    def peak_hours(self, bus: str) -> Part | None:
        return part(self.whose, peak_hours(self._result, self.year, self._whole[bus], _MOST_SERIES))

    def _colour(self, name: Any) -> str:
        return self._colours.get(name, "#bbbbbb")

    @cached_property
    def _by_month(self) -> dict[str, dict[str, pd.DataFrame]]:
        """Of each bus, if the year has months to tell apart."""
        if not self.year.is_calendar or len(self.year.bill_counts) < 2:
            return {}
        months = pd.to_datetime(self.year.bill_counts.index).strftime("%b %Y")
        return {
            bus: {name: amounts.set_axis(months) for name, amounts in self.year.monthly(flows).items()}
            for bus, flows in self.buses.items()
        }

    def monthly(self, bus: str) -> Part | None:
        if bus not in self._by_month:
            return None
        energy, traces = self._by_month[bus], []
        for name in self.buses[bus]:
            sides = {"in": energy["given"][name], "out": -energy["taken"][name]}
            for index, side in enumerate(side for side, amounts in sides.items() if amounts.abs().max() > NOISE):
                look = {"marker": {"color": self._colour(name)}, "legendgroup": text(name), "showlegend": not index}
                data = {"x": list(sides[side].index), "y": _short(sides[side]), "meta": text(f"{name}, {side}")}
                traces.append({"type": "bar", "name": text(name), **data, **look})
        unit = f"{self.year.unit}h"
        # A fixed margin keeps the plan's bars and the baseline's level with each other, whatever their legends.
        look = {
            "xaxis": {"type": "category", "tickangle": -90},
            "margin": {"t": 34, "r": 20, "b": 160, "l": 60},
            "height": 440,
        }
        drawn = figure(traces, "", f"{unit}, in (+) and out (−)", barmode="relative", **look)
        return part(self.whose, table_of(traces, "Month", unit), drawn)

    def peaks(self, bus: str, baseline: "Operation | None") -> Part | None:
        """The highest power of the largest sources in each month. The baseline's are dashed."""
        if bus not in self._by_month:
            return None
        before, other = (baseline.monthly_peaks(bus), baseline.name.lower()) if baseline else ({}, "")
        traces = []
        for name, peaks in self.monthly_peaks(bus, also=before).items():
            traces.append(self._peak_trace(name, name, peaks, "solid"))
        for name, peaks in before.items():
            traces.append(self._peak_trace(name, f"{name}, {other}", peaks, "dash"))
        if not traces:
            return None
        look = {"xaxis": {"type": "category"}, "yaxis": {"rangemode": "tozero"}, "showlegend": True, "height": 320}
        return part(self.whose, table_of(traces, "Month", self.year.unit), figure(traces, "", self.year.unit, **look))

    def monthly_peaks(self, bus: str, also: Collection[str] = ()) -> "dict[str, pd.Series[float]]":
        """Of the sources that give the most, and `also` of these."""
        if bus not in self._by_month:
            return {}
        given, peaks = self._by_month[bus]["given"].sum(), self._by_month[bus]["peak given"]
        largest = given.nlargest(_PEAKS).loc[lambda totals: totals > NOISE].index
        return {name: peaks[name] for name in peaks if name in largest or name in also}

    def _peak_trace(self, name: str, label: str, peaks: "pd.Series[float]", dash: str) -> Figure:
        line = {"color": self._colour(name), "dash": dash}
        return {"type": "scatter", "name": text(label), "x": list(peaks.index), "y": _short(peaks), "line": line}

    def duration(self, bus: str) -> Part | None:
        """For each source: for how many hours it gives at least this much."""
        flows, weights = self.buses[bus], self.year.weights
        given = {
            name: power
            for name, power in zip(flows, flows.to_numpy().clip(min=0).T, strict=True)
            if power.max() > NOISE
        }
        curves = ({"all sources": np.sum(list(given.values()), axis=0)} if len(given) > 1 else {}) | given
        hours, traces = np.linspace(0, weights.sum(), _CURVE_POINTS), []
        for name, power in curves.items():
            order = np.argsort(-power)
            levels = power[order][np.searchsorted(weights[order].cumsum(), hours).clip(max=len(order) - 1)]
            data = {"x": hours.astype("f4"), "y": levels.astype("f4")}
            traces.append(
                {"type": "scatter", "name": text(name), "line": {"color": self._colours.get(name, INK)}, **data}
            )
        if not traces:
            return None
        table = table_of(traces, "Hours", self.year.unit, every=(_CURVE_POINTS - 1) // (_CURVE_ROWS - 1))
        return part(
            self.whose, table, figure(traces, "Hours", f"{self.year.unit} or more", height=320, showlegend=True)
        )


def _short(amounts: "pd.Series[float]") -> list[float]:
    return [float(f"{amount:.8g}") + 0.0 for amount in amounts]


def _largest(series: pd.DataFrame) -> pd.DataFrame:
    """The columns that are not 0, with the smallest of many joined into one."""
    series = series.loc[:, series.abs().max() > NOISE]
    if series.shape[1] <= _MOST_SERIES:
        return series
    is_large = series.columns.isin(series.abs().sum().nlargest(_MOST_SERIES - 1).index)
    return series.loc[:, is_large].assign(**{f"{(~is_large).sum()} others": series.loc[:, ~is_large].sum(axis=1)})
