"""The calendar: which real hours each step stands for, and so which bills there are."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve

from hubplan.data.bills import Bills, Per, RealYear, bills_of, hours_on_bills
from hubplan.data.months import (
    HOUR,
    MONTHS,
    NO_MONTH,
    Spans,
    clock,
    month_at,
    on_clock,
    place_consecutive,
    place_typical,
    shares_in_order,
    spans_of,
)
from hubplan.data.periods import Periods, whole
from hubplan.data.scenarios import Scenarios
from hubplan.data.windows import Window
from hubplan.study.study import Study


class _RealPeriod(NamedTuple):
    """A period that a reducer replaced: the one that stands for it, the share of that which it lasts, and its start."""

    period: int
    share: float
    start: np.datetime64


class Calendar:
    """Steps, and the real hours that they stand for. All periods of all stages lie in one row.

    `steps` has each one's `start` on the local clock, its length in `hours`, its `weight`, which is how often it
    occurs in a year of its scenario, and whether its period is `typical`. `period`, `scenario` and `stage` are
    positions. `scenarios` are the names, and `likelihoods` how likely the real scenarios are against each other.
    `zone` is that of the local clock, where it has one.
    """

    def __init__(
        self,
        steps: pd.DataFrame,
        scenarios: Sequence[str],
        likelihoods: Mapping[str, float],
        orders: Mapping[str, Sequence[_RealPeriod]] | None = None,
        zone: tzinfo | None = None,
    ) -> None:
        self.steps, self.scenarios, self.likelihoods = steps, list(scenarios), likelihoods
        self._orders, self._zone, self._bills = orders or {}, zone, dict[Per, Bills]()

    @classmethod
    def of(cls, study: Study, data: Scenarios | Periods) -> "Calendar":
        """Of a reducer's periods, or of every step of some scenarios. A stage's steps are in the order of `pooled`."""
        periods = whole(data, study) if isinstance(data, Scenarios) else data
        parts, stages = periods.periods, range(len(study.timeline))
        names, lengths = list(dict.fromkeys(part.scenario for part in parts)), [len(part.series) for part in parts]
        series = pd.concat([part.series for part in parts])
        one_stage = pd.DataFrame(
            {
                "start": _local(series.index),
                "hours": np.concatenate([np.broadcast_to(part.hours, len(part.series)) for part in parts], dtype=float),
                "weight": np.repeat([part.weight for part in parts], lengths) * (study.repeats_per_year or 1.0),
                "typical": np.repeat([part.repeats for part in parts], lengths),
                "period": np.repeat(np.arange(len(parts)), lengths),
                "scenario": np.repeat([names.index(part.scenario) for part in parts], lengths),
            }
        )

        def in_stage(stage: int) -> pd.DataFrame:
            weight = one_stage.weight * (study.series(study.steps.weight, series, stage) if study.steps else 1.0)
            return one_stage.assign(weight=weight, period=one_stage.period + stage * len(parts), stage=stage)

        orders = {
            name: [_RealPeriod(*entry, start) for entry, start in zip(periods.order[name], _local(starts), strict=True)]
            for name, starts in periods.starts.items()
        }
        known = list(dict.fromkeys([*names, *orders]))
        likelihoods = dict(zip(known, study.probabilities(known).tolist(), strict=True))
        steps = pd.concat(map(in_stage, stages), ignore_index=True)
        return cls(steps, names, likelihoods, orders, pd.DatetimeIndex(parts[0].series.index).tz)

    @classmethod
    def of_dispatch(cls, dispatch: xr.Dataset) -> "Calendar":
        """Of a result's steps in one scenario and stage. Periods that a reducer chose keep their own dates."""
        steps = pd.DataFrame({name: dispatch[name].values for name in ("hours", "weight", "typical")})
        period = pd.factorize(dispatch.period.values)[0] if steps.typical.any() else 0
        return cls(steps.assign(start=dispatch.time.values, period=period, scenario=0, stage=0), [""], {"": 1.0})

    @cached_property
    def booked(self) -> np.ndarray:
        """The hours that each step counts for in a year of its scenario."""
        return (self.steps.hours * self.steps.weight).to_numpy()

    @cached_property
    def probability(self) -> np.ndarray:
        """Each step's share of its stage, over all scenarios."""
        likelihood = np.array([self.likelihoods[name] for name in self.scenarios])
        hours, stage = self.booked * likelihood[self.steps.scenario], self.steps.stage.to_numpy()
        return hours / np.bincount(stage, hours)[stage]

    @cached_property
    def clock(self) -> pd.DataFrame:
        """The `month`, `day` of the year, `weekday` (Monday is 1) and `hour` at which each step starts."""
        return self.clock_at(np.arange(len(self.steps)), np.zeros(len(self.steps)))

    def clock_at(self, step: np.ndarray, within: np.ndarray) -> pd.DataFrame:
        """The same at so many hours into some steps. Rows whose times do not fit their lengths lie end to end."""
        starts, hours, period = (self.steps[name].to_numpy() for name in ("start", "hours", "period"))
        found = clock(pd.Index(starts[step] + pd.to_timedelta(within, unit="h")))
        for position, rows in self.steps.groupby("period").indices.items():
            if (spans := spans_of(np.asarray(rows), starts[rows], hours[rows], self.booked[rows])).is_laid:
                inside = period[step] == position
                elapsed = spans.begin[step[inside] - spans.step[0]] + within[inside]
                laid = clock(spans.origin + pd.to_timedelta(elapsed, unit="h")).assign(month=month_at(spans, elapsed))
                found.loc[inside] = laid.astype(found.dtypes).set_axis(found.index[inside])
        return found

    @property
    def has_months(self) -> bool:
        """False for typical days without dates."""
        return all((year.placed.monthly.month != NO_MONTH).all() for year in self._real_years)

    @property
    def fills_months(self) -> bool:
        """Whether data of under a month fills the year, so that each step falls in every month."""
        return any(year.placed.fills_months for year in self._real_years)

    @property
    def runs_on(self) -> bool:
        """Whether data of under a month repeats for less than a year, and so may run on into later months."""
        return any(year.placed.runs_on for year in self._real_years)

    @property
    def stands_for_a_year(self) -> bool:
        """Whether each scenario does, or for longer."""
        return all(year.placed.monthly["count"].sum() > 12 - 1e-9 for year in self._real_years)

    @property
    def is_laid(self) -> bool:
        """Whether the steps were laid end to end, because their times do not fit their lengths."""
        return any(year.spans and year.spans.is_laid for year in self._real_years)

    @cached_property
    def in_month(self) -> np.ndarray:
        """[month, step]: the share of a step's hours in each month. Days without dates are taken in their order."""
        bills = self.bills("month")
        of_bills = 1.0 * (bills.month[:, None] == MONTHS)
        first = 0
        for year in self._real_years:
            monthly = year.placed.monthly
            if (monthly.month == NO_MONTH).any():
                of_bills[first : first + len(monthly)] = shares_in_order(monthly["count"].to_numpy())
            first += len(monthly)
        hours = (bills.count[:, None] * of_bills).T @ bills.hours
        never_occurs = ~hours.any(axis=0)
        hours[self.clock.month[never_occurs] - 1, never_occurs] = 1
        return (hours / hours.sum(axis=0)).round(12)

    def real_months(self) -> pd.DataFrame:
        """The `hours` that each `step` stands for in each `year` and `month` of each real `scenario`."""
        tables = []
        for year in self._real_years:
            entries = year.placed.entries.groupby(["step", "bill", "month"], as_index=False).booked.sum()
            monthly = year.placed.monthly
            is_dated = (entries.month != NO_MONTH).to_numpy()
            own_dates = self.steps.start[entries.step].dt.strftime("%Y-%m").to_numpy()
            names = pd.PeriodIndex(np.where(is_dated, monthly.name.to_numpy()[entries.bill], own_dates), freq="M")
            table = {"step": entries.step.to_numpy(), "scenario": year.name, "year": names.year, "month": names.month}
            is_real = year.spans is not None
            tables.append(pd.DataFrame(table | {"dated": is_real, "hours": entries.booked.to_numpy()}))
        return pd.concat(tables, ignore_index=True)

    def bills(self, per: Per, months: Collection[int] = (), window: Window | None = None) -> Bills:
        """The bills of each month, or of each year. With `months` or a `window`, they hold the hours of those only."""
        if per not in self._bills:
            self._bills[per] = bills_of(self._real_years, per, len(self.steps))
        if months or window:
            hours = hours_on_bills(self._real_years, per, len(self.steps), months, window)
            return evolve(self._bills[per], hours=hours)
        return self._bills[per]

    @cached_property
    def _real_years(self) -> list[RealYear]:
        steps = self.steps.assign(step=np.arange(len(self.steps)), booked=self.booked)
        years: list[RealYear] = []
        for (stage, scenario), part in steps.groupby(["stage", "scenario"]):
            first_period = steps.period[steps.stage == stage].min()
            part = part.assign(period=part.period - first_period)
            years += self._years_in(int(stage), int(scenario), part)
        return years

    def _years_in(self, stage: int, scenario: int, steps: pd.DataFrame) -> Iterator[RealYear]:
        """The real scenarios that one scenario's steps stand for, in one stage."""
        periods = set(steps.period)
        if orders := {name: order for name, order in self._orders.items() if order[0].period in periods}:
            yield from self._replaced_years(stage, scenario, steps, orders)
            return
        name, steps = self.scenarios[scenario], steps[steps.booked > 0]  # a design day never occurs
        if steps.typical.any():
            yield RealYear(stage, scenario, name, 1.0, place_typical(steps))
            return
        step, starts, hours, booked = (steps[column].to_numpy() for column in ("step", "start", "hours", "booked"))
        if len(periods) == 1:
            spans = spans_of(step, starts, hours, booked)
        else:
            origin = starts.min()
            spans = Spans(pd.Timestamp(origin), step, (starts - origin) / HOUR, hours, booked, on_clock(starts, hours))
        yield RealYear(stage, scenario, name, 1.0, place_consecutive(spans), spans)

    def _replaced_years(
        self, stage: int, scenario: int, steps: pd.DataFrame, orders: Mapping[str, Sequence[_RealPeriod]]
    ) -> Iterator[RealYear]:
        """Each typical step stands at the times of all the real ones that it replaced, and shares out its hours."""
        steps = steps.assign(elapsed=steps.groupby("period").hours.cumsum() - steps.hours)
        placed = {real.period for order in orders.values() for real in order}
        others = steps[~steps.period.isin(placed) & (steps.booked > 0)].drop_duplicates("period")
        at_own_dates = [
            _RealPeriod(period, 1.0, start) for period, start in zip(others.period, others.start, strict=True)
        ]
        pooled = sum(self.likelihoods[name] for name in orders)
        chances = {name: self.likelihoods[name] / pooled for name in orders}

        real_steps, real_hours = {}, np.zeros(len(self.steps))
        for name, order in orders.items():
            real = pd.DataFrame([*order, *at_own_dates]).merge(steps.drop(columns="start"), on="period")
            real_steps[name] = real = real.assign(lasts=real.share * real.hours)
            real_hours += chances[name] * np.bincount(real.step, real.lasts, len(real_hours))
        for name, real in real_steps.items():
            origin, step, lasts = real.start.min(), real.step.to_numpy(), real.lasts.to_numpy()
            begin = ((real.start - origin) / HOUR + real.share * real.elapsed).to_numpy()
            sides = on_clock(_later(real.start, real.elapsed, self._zone), real.hours.to_numpy())
            spans = Spans(origin, step, begin, lasts, lasts * self.booked[step] / real_hours[step], sides)
            yield RealYear(stage, scenario, name, chances[name], place_consecutive(spans), spans)


def _later(starts: pd.Series, hours: pd.Series, zone: tzinfo | None) -> np.ndarray:
    """What the local clock shows so many hours after each of these times, though it may have been changed since."""
    moments = pd.DatetimeIndex(starts).tz_localize(zone, np.ones(len(starts), bool), "shift_forward")
    return _local(moments + pd.to_timedelta((3600 * hours.to_numpy()).round(), unit="s"))


def _local(times: pd.Index) -> np.ndarray:
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy("datetime64[s]")
