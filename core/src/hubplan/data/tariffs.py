"""Time-of-use tariffs as columns of the data."""

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan.data.calendar import Calendar
from hubplan.data.months import clock
from hubplan.data.scenarios import DAY, Scenarios
from hubplan.data.windows import Window
from hubplan.study.inputs import Steps, Tariff
from hubplan.study.study import Study

_LONGEST_STEP = 1e5  # hours


def with_tariffs(scenarios: Scenarios, study: Study) -> Scenarios:
    """Add each tariff as a column: its mean price over each step."""
    frames = {}
    for name, frame in scenarios.frames.items() if study.tariffs else ():
        step, times = _samples(scenarios.only(name), study)
        seasons = frame.index.get_level_values(DAY)[step] if study.typical_days else None
        sums = {column: np.bincount(step, _prices(times, seasons, tariff)) for column, tariff in study.tariffs.items()}
        frames[name] = frame.assign(**{column: total / np.bincount(step) for column, total in sums.items()})
    return evolve(scenarios, frames=frames or scenarios.frames)


def _samples(scenario: Scenarios, study: Study) -> tuple[np.ndarray, pd.DataFrame]:
    """Every five minutes of one scenario: the step, and the clock."""
    (frame,) = scenario.frames.values()
    column = study.steps.hours if study.steps else None
    has_lengths = column in frame and frame[column].between(0, _LONGEST_STEP, "right").all()  # else a fault follows
    hours = frame[column].to_numpy() if has_lengths else np.full(len(frame), scenario.step_hours)
    counts = np.round(12 * hours).astype(int).clip(min=1)
    step = np.repeat(np.arange(len(frame)), counts)
    within = (np.arange(len(step)) - np.searchsorted(step, step) + 0.5) * (hours / counts)[step]
    if has_lengths:
        calendar = Calendar.of(evolve(study, stages=(), steps=Steps(hours=column)), scenario)
        return step, calendar.clock_at(step, within)
    return step, clock(frame.index.get_level_values("time")[step] + pd.to_timedelta(within, unit="h"))


def _prices(times: pd.DataFrame, seasons: pd.Index | None, tariff: Tariff) -> np.ndarray:
    price = np.full(len(times), tariff.default)
    for rate in reversed(tariff.rates):
        applies = Window.of(rate.hours, rate.weekdays, rate.months).holds_at(times)
        if rate.seasons and seasons is not None:
            applies &= seasons.isin(rate.seasons)
        price[applies] = rate.value
    return price
