"""Time as the model sees it.

Every stage runs through every period, and all their steps lie along the one dimension `step`. So periods
may differ in length, as leap years do, without padding.
"""

from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from hubplan.data.periods import Periods
from hubplan.model.calendar import real_months
from hubplan.model.splitting import delays_of, split
from hubplan.study.fields import Derived, Series
from hubplan.study.study import Study

Expression = linopy.Variable | linopy.LinearExpression
_Values = TypeVar("_Values", xr.DataArray, Any)


def take(values: _Values, **positions: xr.DataArray) -> _Values:
    """Look up an array or an expression by position. The result takes on the dimensions of `positions`."""
    if isinstance(values, xr.DataArray):
        positions = {dim: own for dim, own in positions.items() if dim in values.dims}
        return values.drop_vars(positions, errors="ignore").isel(positions)
    expression = values.to_linexpr() if isinstance(values, linopy.Variable) else values
    return linopy.LinearExpression(expression.data.drop_vars(positions).isel(positions), expression.model)


class History(NamedTuple):
    """Each step and those before it, over the dimension `lag`."""

    step: xr.DataArray  # positions, for `take`
    age: xr.DataArray  # hours from that step's start to this one's; infinite before a horizon that happens once

    def at_earlier_step(self, values: _Values) -> _Values:
        """Values over `lag` and `step`, each moved to the step that lies that lag back."""
        later = self.step.copy(data=self.step.values.argsort(axis=1))
        return take(values, lag=self.step["lag"], step=later)


class Timeline:
    """What holds at each step.

    `hours` is its duration, and `elapsed` the hours since its period began. `weight` is how often it occurs
    in a year of its scenario. `period`, `scenario` and `stage` are positions. `first` and `last` mark the
    edges of a period, and `repeats` those periods that wrap around. `follows` is false only at the start
    of a horizon that happens once. `start` holds the times, and `steps`, `periods`, `scenarios`, `stages` and `months`
    are the dimensions.

    A step of the periods is split into several where a delay or a bus's window ends inside it. `whole_step` is the
    position of the step that each is a part of.
    """

    def __init__(self, study: Study, periods: Periods) -> None:
        self._study, stages, parts = study, len(study.timeline), periods.periods
        self._periods = periods
        delays, windows = delays_of(study), {bus.balance_hours for bus in study.balances if bus.balance_hours}
        cut = [split(np.broadcast_to(part.hours, len(part.series)).astype(float), delays, windows) for part in parts]
        self._series = pd.concat([part.series.iloc[own.step] for part, own in zip(parts, cut, strict=True)])
        lengths = np.array([len(own.step) for own in cut] * stages)
        self.steps = pd.RangeIndex(lengths.sum(), name="step")
        self.periods = pd.RangeIndex(len(lengths), name="period")
        self.stages = pd.RangeIndex(stages, name="stage")
        self.months = pd.RangeIndex(1, 13, name="month")
        self.scenarios = pd.Index(dict.fromkeys(part.scenario for part in parts), name="scenario", dtype=object)
        # For each stage and real scenario: its real periods in order, as (position in `periods`, share of it).
        self.orders = [
            [(at + stage * len(parts), share) for at, share in order]
            for stage in self.stages
            for order in periods.order.values()
        ]

        def spread(values: Any) -> xr.DataArray:
            return xr.DataArray(np.repeat(values, lengths), [self.steps])

        self.period = spread(self.periods)
        self.stage = self.period // len(parts)
        self.scenario = spread([self.scenarios.get_loc(part.scenario) for part in parts] * stages)
        self.weight = spread([part.weight for part in parts] * stages) * (study.repeats_per_year or 1.0)
        if study.steps:
            self.weight = self.weight * self.series(study.steps.weight)
        self.repeats = spread([part.repeats for part in parts] * stages)
        hours = np.concatenate([own.hours for own in cut] * stages)
        offsets = np.concatenate([own.offset for own in cut] * stages)
        self.whole_step = xr.DataArray((offsets == 0).cumsum() - 1, [self.steps])
        self.hours = xr.DataArray(hours, [self.steps])
        self._start, self._length = spread(lengths.cumsum() - lengths).values, spread(lengths).values
        self.first = xr.DataArray(self.steps == self._start, [self.steps])
        self.last = xr.DataArray(self.steps == self._start + self._length - 1, [self.steps])
        self.follows = self.repeats | ~self.first
        clock = hours.cumsum() - hours
        self.elapsed = xr.DataArray(clock - clock[self._start], [self.steps])
        self.start = pd.DatetimeIndex(pd.concat([self._series[[]]] * stages).index)
        if offsets.any():
            self.start += pd.to_timedelta((3600 * offsets).round(), unit="s")
        self._names = spread([part.name or part.scenario for part in parts] * stages).values

    @cached_property
    def real_months(self) -> pd.DataFrame:
        """The `hours` that each `step` stands for in each `year` and `month` of each real `scenario`.

        Under a reducer these are the months of all the real steps that it stands for. `dated` is false for typical
        periods whose real ones are not known, which keep their own times.
        """
        edges = np.flatnonzero(self.first & (self.stage == 0)).tolist()
        spans = [slice(first, first + self._length[first]) for first in edges]
        starts, hours = [self.start[own] for own in spans], [self.hours.values[own] for own in spans]
        table, steps = real_months(self._periods, starts, hours), len(self.steps) // len(self.stages)
        return pd.concat([table.assign(step=table.step + stage * steps) for stage in self.stages], ignore_index=True)

    @cached_property
    def in_month(self) -> xr.DataArray:
        """Over `month` and `step`: the share of a step's weight that falls in each calendar month."""
        table, hours = self.real_months, np.zeros((12, len(self.steps)))
        codes, scenarios = pd.factorize(table.scenario)
        np.add.at(hours, (table.month - 1, table.step), table.hours * self._study.probabilities(scenarios)[codes])
        return xr.DataArray((hours / hours.sum(axis=0).clip(1e-300)).round(9), [self.months, self.steps])

    @cached_property
    def calendar(self) -> xr.Dataset:
        """The `month`, `weekday` (Monday is 1) and `hour` of each step's own start, on the study's clock."""
        start = self.start
        parts = {"month": start.month, "weekday": start.weekday + 1, "hour": start.hour + start.minute / 60}
        return xr.Dataset({name: xr.DataArray(np.asarray(own), [self.steps]) for name, own in parts.items()})

    def series(self, value: Series | Derived) -> xr.DataArray:
        """A setting's value at each step."""
        return xr.DataArray(self.values(value), [self.steps])

    def values(self, value: Series | Derived) -> np.ndarray:
        """The same as a plain array, which is many times quicker to make."""
        if isinstance(value, float):
            return np.full(len(self.steps), value)
        return np.concatenate([self._study.series(value, self._series, stage) for stage in self.stages])

    def _back(self, lags: np.ndarray) -> np.ndarray:
        return self._start + (np.arange(len(self.steps)) - lags - self._start) % self._length

    def before(self, values: _Values) -> _Values:
        """The values one step earlier. A period's first step gets its last; mask that with `follows`."""
        return take(values, step=xr.DataArray(self._back(np.array(1)), [self.steps]))

    def after(self, values: _Values) -> _Values:
        """The values one step later. A period's last step gets its first."""
        return take(values, step=xr.DataArray(self._back(np.array(-1)), [self.steps]))

    def history(self, hours: float, *, wrap: bool = False) -> History:
        """The steps that reach into the `hours` before each step.

        A period that repeats is passed as often as needed. With `wrap`, so is every other.
        """
        durations, wraps = self.hours.values, self.repeats.values | wrap
        steps, ages = [self.steps.to_numpy()], [np.zeros(len(durations))]
        while ages[-1].min() < hours - 1e-9:
            lag = len(steps)
            steps.append(self._back(np.array(lag)))
            before_the_horizon = ~wraps & (steps[0] - lag < self._start)
            ages.append(np.where(before_the_horizon, np.inf, ages[-1] + durations[steps[-1]]))
        coords = [pd.RangeIndex(len(steps), name="lag"), self.steps]
        return History(xr.DataArray(steps, coords), xr.DataArray(np.round(ages, 9), coords))

    def window(self, hours: float | None) -> xr.DataArray:
        """For each step, the first of its window of `hours`. Windows begin anew with each period; None is one step."""
        opens = np.ones(len(self.steps), bool)
        if hours:
            number = (self.elapsed.values + 1e-9) // hours
            opens = self.first.values | (number != np.roll(number, 1))
        return xr.DataArray(np.maximum.accumulate(self.steps.to_numpy() * opens), [self.steps])

    def joining(self, at_end: bool) -> sp.csr_array:
        """The matrix that takes a series to the whole steps: the mean of each one's parts, or else its last part."""
        whole, hours = self.whole_step.values, self.hours.values
        is_last = np.diff(whole, append=-1) != 0
        shares = 1.0 * is_last if at_end else hours / np.bincount(whole, hours)[whole]
        return sp.csr_array((shares, (whole, self.steps)))

    def table(self) -> pd.DataFrame:
        """The whole steps, as results describe them. Times are on the study's own clock."""
        stages = np.array([stage.name for stage in self._study.timeline])
        whole, firsts = np.unique(self.whole_step, return_index=True)
        columns = {
            "time": self.start.tz_localize(None)[firsts],
            "hours": np.bincount(self.whole_step, self.hours),
            "weight": self.weight.values[firsts],
            "period": self.period.values[firsts],
            "origin": self._names[firsts],
            "stage": stages[self.stage.values[firsts]],
        }
        return pd.DataFrame(columns, pd.RangeIndex(len(whole), name="step"))
