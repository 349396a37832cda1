"""One year of a plan's operation."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Bills, Calendar, Result

_TYPICAL_HOURS = 8 * 24  # a longer period is no typical one


class Year:
    """That of the first training scenario in the last stage, on the full data where the plan was operated there.

    `flows` has a column for each (component, bus). `is_calendar` is false where the steps are typical periods.
    `hours` are the steps' lengths, and `weights` how many hours of the year each stands for.
    """

    def __init__(self, series: xr.Dataset) -> None:
        series = _with_scenarios(series.isel(step=series.stage.values == series.stage.values[-1]))
        self.steps = steps = series.isel(step=series.scenario.values == series.scenario.values[0])
        self.is_calendar = not steps.typical.values.any()
        self.times, self.hours = pd.DatetimeIndex(steps.time.values), steps.hours.values
        self.weights = self.hours * steps.weight.values
        self.unit = str(steps.flow.units)
        self.flows = pd.DataFrame(steps.flow.values.T, self.times, steps.indexes["port"])
        described = [f"{name} {steps[name].values[0]}" for name in ("scenario", "stage") if steps[name].values[0]]
        self.description = ", ".join(described if self.is_calendar else ["typical periods", *described])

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
    is_typical = not in_first.all() and series.hours.values[in_first].sum() <= _TYPICAL_HOURS
    scenario = np.full(len(in_first), "", object) if is_typical else series.origin.values
    series = series.assign_coords(scenario=("step", scenario), typical=("step", np.full(len(in_first), is_typical)))
    years = max(round(float(series.hours.values @ series.weight.values) / 8784), 1) if is_typical else 1
    return series.assign_coords(weight=series.weight / years)  # several scenarios may each have their own periods


def year_of(result: Result, at: int) -> Year | None:
    """None where the plan's dispatch was not kept."""
    for series in (result.full_dispatch, result.dispatch):
        if series is not None and result.solutions[at].metrics:
            kept = np.flatnonzero(series.solution.values == at)
            if len(kept) and np.isfinite(series.flow.values[kept[0]]).all():
                return Year(series.isel(solution=kept[0]))
    return None
