"""One year of operation, of a plan or of the baseline."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Bills, Calendar, Result
from hubplan_business.words import joined, stage_name

_TYPICAL_HOURS = 8 * 24  # a longer period is no typical one


class When(NamedTuple):
    """A stage and a scenario, by name. A study without any has one with an empty name."""

    stage: str
    scenario: str


class Year:
    """The steps of one scenario in one stage.

    `flows` has a column for each (component, bus). `is_calendar` is false where the steps are typical periods.
    `hours` are the steps' lengths, and `weights` how many hours of the year each stands for.
    """

    def __init__(self, steps: xr.Dataset, description: str) -> None:
        self.steps = steps
        self.is_calendar = not steps.typical.values.any()
        self.times, self.hours = pd.DatetimeIndex(steps.time.values), steps.hours.values
        self.weights = self.hours * steps.weight.values
        self.unit = str(steps.flow.units)
        self.flows = pd.DataFrame(steps.flow.values.T, self.times, steps.indexes["port"])
        self.description = description if self.is_calendar else joined("typical periods", description)

    @cached_property
    def is_dated(self) -> bool:
        """False for typical days that all have the same date, which then means nothing."""
        return self.is_calendar or self.times.normalize().nunique() > 1

    def start_of(self, step: int) -> str:
        period = "" if self.is_calendar else self.steps.origin.values[step]
        return f"{period} {self.times[step]:{'%Y-%m-%d %H:%M' if self.is_dated else '%H:%M'}}".strip()

    def recorded(self, quantity: str) -> pd.DataFrame:
        """A series such as `level` or `price`, with a column for each that has it."""
        if quantity not in self.steps:
            return pd.DataFrame(index=self.times)
        return pd.DataFrame(self.steps[quantity].values.T, self.times, self.steps[f"{quantity}_of"].values)

    @cached_property
    def _bills(self) -> Bills:
        return Calendar.of_dispatch(self.steps).bills("month")

    @property
    def bill_counts(self) -> "pd.Series[float]":
        """How often each monthly bill is paid in a year, by its month, or else by its typical day."""
        bills = self._bills
        first_steps = bills.hours.argmax(axis=1)
        return pd.Series(bills.count, np.where(bills.name == "", self.steps.origin.values[first_steps], bills.name))

    def monthly(self, flows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """For each monthly bill: the energy `given` and `taken`, and the highest power of each."""
        bills, (bill, step) = self._bills, self._bills.hours.nonzero()
        names = self.bill_counts.index
        sides = {"given": flows.clip(lower=0), "taken": (-flows).clip(lower=0)}
        energy = {
            name: pd.DataFrame(bills.hours @ side.to_numpy(), names, flows.columns) for name, side in sides.items()
        }
        peaks = {f"peak {name}": side.iloc[step].groupby(bill).max().set_axis(names) for name, side in sides.items()}
        return energy | peaks


def _with_scenarios(series: xr.Dataset) -> xr.Dataset:
    """A result of an earlier release does not say which steps are typical, or in which scenario."""
    if "typical" in series.coords:
        return series
    in_first = series.period.values == series.period.values[0]
    in_a_stage = series.stage.values == series.stage.values[0]
    is_typical = not in_first[in_a_stage].all() and series.hours.values[in_first].sum() <= _TYPICAL_HOURS
    scenario = np.full(len(in_first), "", object) if is_typical else series.origin.values
    series = series.assign_coords(scenario=("step", scenario), typical=("step", np.full(len(in_first), is_typical)))
    hours = float((series.hours.values * series.weight.values)[in_a_stage].sum())
    years = max(round(hours / 8784), 1) if is_typical else 1
    return series.assign_coords(weight=series.weight / years)  # several scenarios may each have their own periods


class Years:
    """The years that a result has series of. Those on the full data go before those that were planned on.

    `choices` are all stages and scenarios. The first is the one to show first: the last stage of the first scenario.
    """

    def __init__(self, result: Result) -> None:
        self._result, baseline = result, result.baseline_dispatch
        self._plans = [_with_scenarios(kept) for kept in (result.full_dispatch, result.dispatch) if kept is not None]
        self._baseline = None if baseline is None else baseline.isel(solution=0)
        first, *planned = (list(dict.fromkeys(series.scenario.values)) for series in self._plans)
        scenarios = dict.fromkeys([*first, *(name for names in planned for name in names if name)])
        stages = result.stages[::-1] or ("",)
        self.choices = [When(stage, scenario) for scenario in scenarios for stage in stages]

    def describe(self, when: When) -> str:
        stage = when.stage and f"stage {stage_name(self._result, when.stage)}"
        return joined(stage, when.scenario and f"scenario {when.scenario}")

    def of_plan(self, at: int, when: When) -> Year | None:
        """None where it was not kept. Typical periods of all scenarios together stand in for the first."""
        names = [when.scenario, ""] if when.scenario == self.choices[0].scenario else [when.scenario]
        for series in self._plans if self._result.solutions[at].metrics else ():
            kept = np.flatnonzero(series.solution.values == at)
            for name in names if len(kept) else ():
                if year := self._year(series.isel(solution=kept[0]), When(when.stage, name)):
                    return year
        return None

    def of_baseline(self, when: When) -> Year | None:
        return None if self._baseline is None else self._year(self._baseline, when)

    def _year(self, series: xr.Dataset, when: When) -> Year | None:
        is_inside = (series.stage.values == when.stage) & (series.scenario.values == when.scenario)
        steps = series.isel(step=is_inside)
        is_kept = is_inside.any() and np.isfinite(steps.flow.values).all()
        return Year(steps, self.describe(when)) if is_kept else None
