"""The paper's typical days: one a month, adjusted to that month's moments."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from scipy.optimize import brentq

from hubplan import (
    Activity,
    BusName,
    Calendar,
    Candidates,
    Capable,
    Capacity,
    Periods,
    Scenarios,
    Study,
    hookimpl,
    setting,
)
from hubplan_standard import as_standard


@frozen(kw_only=True)
class MonthlyMedoids:
    """For each month, the medoid day by the mean and variance of the heat load and of the net load.

    The net load is all other demand less what renewable plant could give. Each series x of that day then
    becomes x^a + b, where a matches the month's variance and b its mean. Each day counts with its scenario's weight.
    """

    heat_buses: tuple[BusName, ...] | None = setting(
        None, doc="Whose demand is the heat load. Default: buses with `heat` in their name."
    )
    adjust: bool = setting(True, doc="Match each month's mean and variance.")
    period_hours: float = setting(24.0, above=0, unit="hours", doc="The length of a day.")

    @hookimpl
    def reduce(self, scenarios: Scenarios, study: Study) -> Periods:
        days = Candidates(scenarios, self.period_hours, Calendar.of(study, scenarios))
        loads = self._loads(
            study, pd.DataFrame(days.values.reshape(len(days) * days.values.shape[1], -1), columns=days.columns)
        )
        features = np.column_stack(
            [moment(load.reshape(len(days), -1), axis=1) for load in loads for moment in (np.mean, np.var)]
        )
        _, months = np.unique(days.month, return_inverse=True)
        picks, values = [], []
        for month in range(months.max() + 1):
            members = np.flatnonzero(months == month)
            weights = days.weights[members]
            spread = np.sqrt(_moments(features[members], weights)[1])
            scaled = features[members] / np.where(spread > 0, spread, 1)
            distances = np.linalg.norm(scaled[:, None] - scaled, axis=2)
            picks.append(int(members[(distances * weights).sum(axis=1).argmin()]))
            day = days.values[picks[-1]].copy()
            if self.adjust:
                for at in range(day.shape[1]):
                    day[:, at] = adjusted(day[:, at], days.values[members, :, at].ravel(), weights.repeat(len(day)))
            values.append(day)
        return days.represent(picks, months.tolist(), np.array(values))

    def _loads(self, study: Study, data: pd.DataFrame) -> Iterable[np.ndarray]:
        heat, net = np.zeros((2, len(data)))
        for unit in map(as_standard, study.components.values()):
            if not isinstance(unit, Capable):
                continue
            for activity in unit.step_activities(partial(study.series, data=data)):
                for bus, load in activity.load.items():
                    is_heat = "heat" in bus.casefold() if self.heat_buses is None else bus in self.heat_buses
                    (heat if is_heat else net)[:] += load
                if not activity.is_firm:
                    size = _usual_size(getattr(unit, activity.capacity)) if activity.capacity else 1.0
                    net -= size * activity.share * _most_fed(activity)
        return heat, net


def _most_fed(activity: Activity) -> Any:
    """Into all buses together, in its best mode."""
    totals = [sum(power for bus, power in mode.items() if isinstance(bus, str)) for mode in activity.modes]
    return np.max(np.broadcast_arrays(*totals), axis=0)


def _usual_size(size: float | Capacity) -> float:
    """A capacity that is still to be decided counts half way to its max."""
    if not isinstance(size, Capacity):
        return size
    most = float(np.max(size.max))
    return (size.existing + most) / 2 if np.isfinite(most) else size.existing


def _moments(values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance along the first axis."""
    mean = np.average(values, 0, weights)
    return mean, np.average((values - mean) ** 2, 0, weights)


def adjusted(day: np.ndarray, month: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The day with the mean and variance of the month's weighted steps, as nearly as their range allows.

    The power is taken of the series as a multiple of its mean, so that units do not matter. Steps at zero, such as
    PV's night, stay there. A series that can be negative is stretched instead.
    """
    low, high = month.min(), month.max()
    mean, variance = _moments(month, weights)
    is_often_zero = np.average(month == 0, weights=weights) > 0.2
    movable = day > 0 if low >= 0 and is_often_zero and day.any() else np.ones(len(day), bool)

    def shaped(power: float) -> np.ndarray:
        bent = (
            day.mean() * (day / day.mean()) ** power
            if low >= 0 and day.any()
            else day.mean() + power * (day - day.mean())
        )

        def shifted(by: float) -> np.ndarray:
            return np.where(movable, (bent + by).clip(low, high), day)

        reach = 2 * (abs(low) + abs(high) + np.abs(bent).max()) + 1
        if shifted(reach).mean() <= mean:
            return shifted(reach)
        return shifted(brentq(lambda by: shifted(by).mean() - mean, -reach, reach)) if low < high else day

    def excess(power: float) -> float:
        return float(shaped(power).var() - variance)

    # Take the root that is nearest to leaving the day as it is. A flat day has none.
    powers = np.geomspace(1 / 16, 16, 33)
    excesses = np.array([excess(power) for power in powers])
    roots = [brentq(excess, *powers[at : at + 2]) for at in np.flatnonzero(excesses[:-1] * excesses[1:] < 0)]
    return shaped(min(roots, key=lambda power: abs(np.log(power))) if roots else powers[np.abs(excesses).argmin()])
