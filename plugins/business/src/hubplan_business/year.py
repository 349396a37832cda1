"""One year of a plan's operation."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Result

_TYPICAL_HOURS = 8 * 24  # a longer period is no typical one


class Year:
    """That of the first training scenario in the last stage, on the full data where the plan was operated there.

    `flows` has a column for each (component, bus). `is_calendar` is false where the steps are typical periods.
    `hours` are the steps' lengths, and `weights` how many hours of the year each stands for.
    """

    def __init__(self, series: xr.Dataset) -> None:
        periods = np.unique(series.period.values[series.stage.values == series.stage.values[-1]])
        in_first = series.period.values == periods[0]
        self.is_calendar = len(periods) == 1 or series.hours.values[in_first].sum() > _TYPICAL_HOURS
        self.steps = steps = series.isel(step=in_first if self.is_calendar else np.isin(series.period, periods))
        self.times, self.hours = pd.DatetimeIndex(steps.time.values), steps.hours.values
        self.weights = self.hours * steps.weight.values
        if not self.is_calendar:  # several scenarios may each have their own periods
            self.weights = self.weights / max(round(self.weights.sum() / 8784), 1)
        self.unit = str(steps.flow.units)
        self.flows = pd.DataFrame(steps.flow.values.T, self.times, steps.indexes["port"])
        scenario, stage = (str(steps[name].values[0]) for name in ("origin", "stage"))
        described = [f"scenario {scenario}"] * bool(scenario and self.is_calendar) + [f"stage {stage}"] * bool(stage)
        self.description = ", ".join(["typical periods"] * (not self.is_calendar) + described)

    def recorded(self, quantity: str) -> pd.DataFrame:
        """A series such as `level` or `price`, with a column for each that has it."""
        if quantity not in self.steps:
            return pd.DataFrame(index=self.times)
        return pd.DataFrame(self.steps[quantity].values.T, self.times, self.steps[f"{quantity}_of"].values)

    @cached_property
    def _months(self) -> pd.Index:
        return pd.Index(np.datetime_as_string(self.times.to_numpy(), "M"))

    def monthly(self, flows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """For each month: the energy `given` and `taken`, and the highest power of each."""
        months = self._months
        sides = {"given": flows.clip(lower=0), "taken": (-flows).clip(lower=0)}
        energy = {name: own.mul(self.hours, axis=0).groupby(months).sum() for name, own in sides.items()}
        return energy | {f"peak {name}": own.groupby(months).max() for name, own in sides.items()}


def year_of(result: Result, at: int) -> Year | None:
    """None where the plan's dispatch was not kept."""
    for series in (result.full_dispatch, result.dispatch):
        if series is not None and result.solutions[at].metrics:
            kept = np.flatnonzero(series.solution.values == at)
            if len(kept) and np.isfinite(series.flow.values[kept[0]]).all():
                return Year(series.isel(solution=kept[0]))
    return None
