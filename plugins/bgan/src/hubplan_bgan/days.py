"""Scenarios as whole days, and days as scenarios again."""

import numpy as np
import pandas as pd

from hubplan import Calendar, Fault, Scenarios, Study, StudyError

YEAR = 365


def refusal(message: str) -> StudyError:
    return StudyError(Fault(message, ("scenario_generator",)))


def _clock(times: pd.Index) -> pd.DatetimeIndex:
    """Local time without summer time, so that every day has 24 hours and the sun keeps its place."""
    times = pd.DatetimeIndex(times)
    if times.tz is None:
        return times
    # Not by `dst()`: Ireland's winter counts as a negative summer time.
    standard = min(pd.Timestamp(f"{times[0].year}-{month}-15 12:00", tz=times.tz).utcoffset() for month in ("01", "07"))
    return times.tz_convert("UTC").tz_localize(None) + standard


def _summer_time(times: pd.Index) -> np.ndarray:
    """The hours by which the local clock is ahead of `_clock`."""
    return ((pd.DatetimeIndex(times).tz_localize(None) - _clock(times)) / pd.Timedelta(hours=1)).to_numpy()


def tariff_kinds(study: Study, dates: pd.DatetimeIndex, summer_time: np.ndarray) -> np.ndarray:
    """A label for each day. Days with the same label meet the study's tariffs at the same steps, within a month."""
    rates = [rate for tariff in study.tariffs.values() for rate in tariff.rates]
    traits = [np.isin(dates.weekday + 1, rate.weekdays) for rate in rates if rate.weekdays]
    if any(rate.hours for rate in rates):
        traits.append(summer_time)
    return np.array([str([float(trait[day]) for trait in traits]) for day in range(len(dates))])


class Days:
    """`values[day, step, series]` for all whole days. `run` numbers the stretches of consecutive ones.

    `weights` says how likely each day is in the study, with 1 for the likeliest. Without a study they are all 1.
    `summer_time` is the mean number of hours by which each day's clock is put forward.
    """

    def __init__(self, scenarios: Scenarios, study: Study | None = None) -> None:
        self.columns, self.step_hours, self.steps = (
            scenarios.columns,
            scenarios.step_hours,
            round(24 / scenarios.step_hours),
        )
        if not self.columns:
            raise refusal("has no series to learn. Let a component name a column.")
        if abs(self.steps * self.step_hours - 24) > 1e-6:
            raise refusal(f"needs steps that make up a day, but they are {self.step_hours:g} h. Set step_hours.")
        values, dates, runs, summer_times = [], [], [], []
        for at, frame in enumerate(scenarios.frames.values()):
            day = _clock(frame.index).normalize()
            whole = pd.Series(day).groupby(day).transform("size").to_numpy() == self.steps
            values.append(frame.to_numpy()[whole].reshape(-1, self.steps, len(self.columns)))
            dates.append(day[whole][:: self.steps])
            runs.append(np.full(len(dates[-1]), at))
            summer_times.append(_summer_time(frame.index)[whole].reshape(-1, self.steps).mean(axis=1))
        self.summer_time = np.concatenate(summer_times)
        self.values, self.dates, self.run = (
            np.concatenate(values),
            pd.DatetimeIndex(np.concatenate(dates)),
            np.concatenate(runs),
        )
        self.weights = np.ones(len(self.values))
        if study is not None:
            first_steps = np.cumsum([0, *map(len, scenarios.frames.values())])[:-1]
            of_scenarios = Calendar.of(study, scenarios).probability[first_steps]
            self.weights = (of_scenarios / of_scenarios.max())[self.run]

    def __len__(self) -> int:
        return len(self.values)

    def stretches(self, length: int) -> np.ndarray:
        """The first day of every stretch of this many consecutive ones."""
        return np.flatnonzero(self.run[: max(len(self) - length + 1, 0)] == self.run[length - 1 :])


def days_apart(first: np.ndarray, second: np.ndarray | int) -> np.ndarray:
    """Between days of the year, the short way round."""
    return np.abs((first - second + YEAR // 2) % YEAR - YEAR // 2)


class NewYear:
    """The steps that each new scenario has: a year, or as much of one as the training scenarios cover."""

    def __init__(self, scenarios: Scenarios, study: Study) -> None:
        year = round(YEAR * 24 / scenarios.step_hours)
        frames = sorted(scenarios.frames.values(), key=lambda frame: (len(frame) < year, abs(len(frame) - year)))
        if len(frames[0]) > 1.1 * year and (study.repeats_per_year or 1) != 1:
            raise refusal(
                "writes single years, but repeats_per_year is set for longer data. Split it with scenarios: {by: year}."
            )
        self._scenarios, self._times = scenarios, frames[0].index[: year if len(frames[0]) > 1.1 * year else None]
        clock = _clock(self._times)
        self._day, dates = pd.factorize(clock.normalize())
        self._step = ((clock - clock.normalize()) // pd.Timedelta(hours=scenarios.step_hours)).to_numpy()
        self.dates = pd.DatetimeIndex(dates)
        self.summer_time = np.bincount(self._day, _summer_time(self._times)) / np.bincount(self._day)

    def scenarios(self, values: np.ndarray) -> Scenarios:
        """From `values[scenario, day, step, series]`."""
        columns = self._scenarios.columns
        frames = {
            str(at + 1): pd.DataFrame(drawn[self._day, self._step], self._times, columns)
            for at, drawn in enumerate(values)
        }
        return Scenarios(frames, self._scenarios.step_hours)
