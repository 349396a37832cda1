"""Time as the model sees it.

Every stage runs through every period, and all their steps lie along the one dimension `step`. So periods
may differ in length, as leap years do, without padding.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from attrs import evolve

from hubplan.data.bills import Bills, Per
from hubplan.data.calendar import Calendar
from hubplan.data.periods import Period, Periods
from hubplan.data.windows import Window
from hubplan.model.algebra import expression_of
from hubplan.model.splitting import Parts, delays_of, split
from hubplan.study.fields import Derived, Series
from hubplan.study.study import Study

_Values = TypeVar("_Values", xr.DataArray, Any)


def take(values: _Values, **positions: xr.DataArray) -> _Values:
    """Look up an array or an expression by position. The result takes on the dimensions of `positions`."""
    if isinstance(values, xr.DataArray):
        positions = {dim: indexer for dim, indexer in positions.items() if dim in values.dims}
        return values.drop_vars(positions, errors="ignore").isel(positions)
    expression = values.to_linexpr() if isinstance(values, linopy.Variable) else values
    return expression_of(expression.data.drop_vars(positions).isel(positions), expression.model)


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
    position of the step that each is a part of. `is_excerpt` marks real steps of no weight, which are there only for
    an event that must see them together.

    `orders` has each stage's real scenarios: their real periods in order, as (position in `periods`, share of it).
    """

    def __init__(self, study: Study, periods: Periods) -> None:
        self._study, stages = study, len(study.timeline)
        delays, windows = delays_of(study), {bus.balance_hours for bus in study.balances if bus.balance_hours}
        lengths = [np.broadcast_to(period.hours, len(period.series)).astype(float) for period in periods.periods]
        cuts = [split(hours, delays, windows) for hours in lengths]
        parts = list(map(_in_parts, periods.periods, cuts))
        self._calendar = Calendar.of(study, evolve(periods, periods=parts))
        self._series, steps = pd.concat([part.series for part in parts]), self._calendar.steps

        self.steps = pd.RangeIndex(len(steps), name="step")
        self.periods = pd.RangeIndex(stages * len(parts), name="period")
        self.stages = pd.RangeIndex(stages, name="stage")
        self.months = pd.RangeIndex(1, 13, name="month")
        self.scenarios = pd.Index(self._calendar.scenarios, name="scenario", dtype=object)
        self.orders = [
            [(at + stage * len(parts), share) for at, share in order]
            for stage in self.stages
            for order in periods.order.values()
        ]
        self.period, self.stage, self.scenario, self.weight, self.hours, self.repeats = (
            self._by_step(steps[name]) for name in ("period", "stage", "scenario", "weight", "hours", "typical")
        )
        self.start = pd.DatetimeIndex(pd.concat([self._series[[]]] * stages).index)
        self.whole_step = self._by_step((np.concatenate([cut.offset for cut in cuts] * stages) == 0).cumsum() - 1)

        period, counts = self.period.values, np.bincount(self.period)
        self._start, self._length = (counts.cumsum() - counts)[period], counts[period]
        self.first = self._by_step(self.steps == self._start)
        self.last = self._by_step(self.steps == self._start + self._length - 1)
        self.follows = self.repeats | ~self.first
        clock = self.hours.values.cumsum() - self.hours.values
        self.elapsed = self._by_step(clock - clock[self._start])
        self.is_excerpt = np.array([part.is_excerpt for part in periods.periods] * stages)[period]
        self._names = np.array([part.name or part.scenario for part in parts] * stages)[period]

    def _by_step(self, values: Any) -> xr.DataArray:
        return xr.DataArray(np.array(values), [self.steps])

    def bills(self, per: Per, months: Collection[int] = (), window: Window | None = None) -> Bills:
        """The bills of each `month` or `year`. With `months` or a `window`, they hold the hours of those only."""
        return self._calendar.bills(per, months, window)

    @property
    def has_months(self) -> bool:
        """False for typical days without dates."""
        return self._calendar.has_months

    @property
    def fills_months(self) -> bool:
        """Whether data of under a month fills the year, so that each step falls in every month."""
        return self._calendar.fills_months

    @property
    def runs_on(self) -> bool:
        """Whether data of under a month repeats for less than a year, and so may run on into later months."""
        return self._calendar.runs_on

    @property
    def stands_for_a_year(self) -> bool:
        """Whether each scenario does, or for longer."""
        return self._calendar.stands_for_a_year

    @property
    def is_laid(self) -> bool:
        """Whether the steps were laid end to end, because their times do not fit their lengths."""
        return self._calendar.is_laid

    @cached_property
    def real_months(self) -> pd.DataFrame:
        """The `hours` that each `step` stands for in each `year` and `month` of each real `scenario`, before repeats.

        Under a reducer these are the months of all the real steps that it stands for. `dated` is false for typical
        periods whose real ones are not known, which keep their own times.
        """
        table = self._calendar.real_months()
        return table.assign(hours=table.hours / (self._study.repeats_per_year or 1.0))

    @cached_property
    def in_month(self) -> xr.DataArray:
        """Over `month` and `step`: the share of a step's weight that falls in each calendar month."""
        return xr.DataArray(self._calendar.in_month, [self.months, self.steps])

    @cached_property
    def calendar(self) -> xr.Dataset:
        """The `month`, `weekday` (Monday is 1) and `hour` of each step's own start, on the study's clock."""
        return xr.Dataset({name: self._by_step(self._calendar.clock[name]) for name in ("month", "weekday", "hour")})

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
            "scenario": self.scenarios.to_numpy()[self.scenario.values[firsts]],
            "typical": self.repeats.values[firsts],
        }
        return pd.DataFrame(columns, pd.RangeIndex(len(whole), name="step"))


def _in_parts(period: Period, cut: Parts) -> Period:
    series = period.series.iloc[cut.step]
    if cut.offset.any():
        series = series.set_axis(series.index + pd.to_timedelta((3600 * cut.offset).round(), unit="s"))
    return evolve(period, series=series, hours=cut.hours)
