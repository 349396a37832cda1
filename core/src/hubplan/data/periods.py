"""Periods: the time that a model is built on.

A period's weight scales what is booked in it. A step's duration drives the physics. The two never mix.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from attrs import Factory, evolve, field, frozen

from hubplan.data.scenarios import DAY, Scenarios
from hubplan.messages.errors import Fault, StudyError
from hubplan.messages.section import Section
from hubplan.study.study import Study

if TYPE_CHECKING:
    from hubplan.data.calendar import Calendar


@frozen(eq=False, kw_only=True)
class Period:
    """Consecutive steps. `series` is indexed by their starts, and `hours` is their length."""

    series: pd.DataFrame
    hours: np.ndarray = field(converter=np.asarray)  # one for all steps, or one for each
    scenario: str = ""  # empty where a reducer has pooled the scenarios
    weight: float = 1.0  # how often it occurs in its scenario
    repeats: bool = False  # a representative period wraps around; any other happens once
    name: str = ""
    is_excerpt: bool = False  # real steps of no weight, which are there for an event that must see them together


@frozen(eq=False)
class Periods:
    """`order` lists, for each real scenario, the period that stands for each of its real ones.

    Each entry is the period's position and the share of it that the real one lasts. `starts` has the time at which
    each of those real periods begins.

    `margins` tighten limits that these periods misjudge, each by its name in a `Shortfall` without the scenario.
    """

    periods: Sequence[Period]
    order: dict[str, list[tuple[int, float]]] = Factory(dict)
    sections: dict[str, Section] = Factory(dict)
    starts: dict[str, pd.DatetimeIndex] = Factory(dict)
    margins: dict[str, float] = Factory(dict)

    def by_scenario(self) -> "Periods":
        """Pooled periods, copied for each real scenario that they occur in, so that each is operated on its own."""
        if len(self.order) < 2 or any(period.scenario for period in self.periods):
            return self
        placed = [at for entries in self.order.values() for at, _ in entries]
        design_days = np.setdiff1d(np.arange(len(self.periods)), placed)  # they never occur, but must be served
        periods: list[Period] = []
        order = {}
        for name, entries in self.order.items():
            positions, shares = (np.array(part) for part in zip(*entries, strict=True))
            used = np.union1d(positions, design_days)
            places = np.searchsorted(used, positions)
            order[name] = list(zip((len(periods) + places).tolist(), shares.tolist(), strict=True))
            weights = np.bincount(places, shares, len(used))
            periods += [evolve(self.periods[at], scenario=name, weight=w) for at, w in zip(used, weights, strict=True)]
        return evolve(self, periods=periods, order=order)

    def weighted(self, study: Study) -> "Periods":
        """Pooled periods, with weights that count each real scenario by its probability."""
        if not (study.scenarios and study.scenarios.weights and self.order) or any(
            period.scenario for period in self.periods
        ):
            return self
        weights = np.zeros(len(self.periods))
        for entries, probability in zip(self.order.values(), study.probabilities(self.order), strict=True):
            positions, shares = np.transpose(entries)
            np.add.at(weights, positions.astype(int), probability * shares)
        return evolve(self, periods=[evolve(period, weight=w) for period, w in zip(self.periods, weights, strict=True)])

    def scenarios(self) -> dict[str, "Periods"]:
        """The periods of each scenario. Pooled ones count as one scenario."""
        positions: dict[str, dict[int, int]] = {}
        for at, period in enumerate(self.periods):
            places = positions.setdefault(period.scenario, {})
            places[at] = len(places)
        found = {}
        for name, places in positions.items():
            inside = [real for real, entries in self.order.items() if all(at in places for at, _ in entries)]
            order = {real: [(places[at], share) for at, share in self.order[real]] for real in inside}
            starts = {real: self.starts[real] for real in inside if real in self.starts}
            found[name] = Periods([self.periods[at] for at in places], order, starts=starts, margins=self.margins)
        return found


def loses_nothing(periods: Periods, scenarios: Scenarios) -> bool:
    """Whether the periods, laid out in their real order, are the data itself."""
    if periods.order.keys() != scenarios.frames.keys():
        return False
    values = [period.series.to_numpy() for period in periods.periods]
    return all(
        np.array_equal(np.concatenate([values[at] for at, _ in periods.order[name]]), frame.to_numpy())
        for name, frame in scenarios.frames.items()
    )


def whole(scenarios: Scenarios, study: Study) -> Periods:
    """Every step of the data."""

    def period(name: str, frame: pd.DataFrame) -> Period:
        column = study.steps and study.steps.hours
        return Period(series=frame, hours=frame[column] if column else scenarios.step_hours, scenario=name)

    if study.typical_days is None:
        return Periods([period(name, frame) for name, frame in scenarios.frames.items()])
    periods = []
    for name, frame in scenarios.frames.items():
        for label, rows in frame.groupby(DAY, sort=False):
            day = period(name, rows.droplevel(DAY))
            weight = study.typical_days.days[str(label)] * 24 / np.broadcast_to(day.hours, len(rows)).sum()
            periods.append(evolve(day, name=str(label), repeats=True, weight=weight))
    return Periods(periods)


class Candidates:
    """The scenarios cut into periods of one length, from which a reducer picks.

    `values[period, step, series]` holds the whole periods, and `scenario` and `start` say where each is
    from. What is left at a scenario's end is later counted with the pick that it resembles most.

    Given the scenarios' `calendar`, `weights` says how likely each period is, with 1 for the likeliest. Without it they
    are all 1. `month` is that of each period's start, and `columns` names the series.
    """

    def __init__(self, scenarios: Scenarios, period_hours: float = 24, calendar: "Calendar | None" = None) -> None:
        steps = round(period_hours / scenarios.step_hours)
        key = ("reducer", "period_hours")
        if not steps or abs(steps * scenarios.step_hours - period_hours) > 1e-6:
            message = (
                f"is {period_hours:g}, but the data has steps of {scenarios.step_hours:g} h. Use a multiple of that."
            )
            raise StudyError(Fault(message, key))
        if (shortest := min(map(len, scenarios.frames.values()))) < steps:
            message = (
                f"is {period_hours:g}, but the data covers only {shortest * scenarios.step_hours:g} h. Shorten it."
            )
            raise StudyError(Fault(message, key))
        self._scenarios, self._steps, self.columns = scenarios, steps, scenarios.columns
        places = [
            (name, at) for name, frame in scenarios.frames.items() for at in range(0, len(frame) - steps + 1, steps)
        ]
        self._times = [scenarios.frames[name].index[at : at + steps] for name, at in places]
        self.scenario = np.array([name for name, _ in places])
        self.start = pd.DatetimeIndex([times[0] for times in self._times])
        cuts = [frame.to_numpy()[: len(frame) // steps * steps] for frame in scenarios.frames.values()]
        self.values = np.concatenate(cuts).reshape(len(places), steps, len(self.columns))
        self.weights, self.month = np.ones(len(places)), self.start.month.to_numpy()
        if calendar is not None:
            lengths = [len(frame) for frame in scenarios.frames.values()]
            offsets = dict(zip(scenarios.frames, np.cumsum([0, *lengths]), strict=False))
            first_steps = [offsets[name] + at for name, at in places]
            self.weights = calendar.probability[first_steps] / calendar.probability[first_steps].max()
            self.month = calendar.clock.month.to_numpy()[first_steps]
        self._mean = self._average(self.values)
        spread = np.sqrt(self._average((self.values - self._mean) ** 2))
        self._spread = np.where(spread > 1e-12 * np.abs(self.values).max(axis=(0, 1)), spread, 1.0)

    def __len__(self) -> int:
        return len(self.values)

    def _average(self, values: np.ndarray) -> np.ndarray:
        """Of each series, over all periods and steps."""
        return (values * self.weights[:, None, None]).sum(axis=(0, 1)) / (self.weights.sum() * self._steps)

    def standardised(self) -> np.ndarray:
        """`values` with each series at mean 0 and standard deviation 1."""
        return (self.values - self._mean) / self._spread

    def represent(self, picks: Sequence[int], clusters: Sequence[int], values: np.ndarray | None = None) -> Periods:
        """Let `picks[clusters[i]]` stand for period i. `values` replaces the picks' own series."""
        values = self.values[list(picks)] if values is None else values
        chosen = [(self._times[pick], values[at], str(self.scenario[pick])) for at, pick in enumerate(picks)]
        order = {}
        for name, frame in self._scenarios.frames.items():
            order[name] = [(int(cluster), 1.0) for cluster in np.asarray(clusters)[self.scenario == name]]
            rest = frame.iloc[len(frame) // self._steps * self._steps :]
            if len(rest) and len(picks) == len(self):  # where all is kept, so is the rest
                order[name].append((len(chosen), 1.0))
                chosen.append((rest.index, rest.to_numpy(), name))
            elif len(rest):
                distance = (((values[:, : len(rest)] - rest.to_numpy()) / self._spread) ** 2).sum(axis=(1, 2))
                order[name].append((int(distance.argmin()), len(rest) / self._steps))
        at, share = np.concatenate(list(order.values())).T
        likelihoods = np.array([self.weights[self.scenario == name][0] for name in order])
        share = share * likelihoods.repeat([len(entries) for entries in order.values()])
        weights = np.bincount(at.astype(int), share, len(chosen)) / likelihoods.sum()
        periods = [
            Period(
                series=pd.DataFrame(series, times, self.columns),
                hours=self._scenarios.step_hours,
                weight=weight,
                repeats=True,
                name=name,
            )
            for (times, series, name), weight in zip(chosen, weights, strict=True)
        ]
        section = Section(
            title="The chosen periods",
            text="Each chosen period stands for as many real ones as its weight says.",
            columns={
                "start": [
                    f"{p.name}: {p.series.index[0]:%Y-%m-%d %H:%M}".removeprefix(": ").removesuffix(" 00:00")
                    for p in periods
                ],
                "weight": weights,
            },
            chart="bar",
            x="start",
            y=("weight",),
        )
        starts = {name: pd.DatetimeIndex(frame.index[:: self._steps]) for name, frame in self._scenarios.frames.items()}
        return Periods(periods, order, {"periods": section}, starts)
