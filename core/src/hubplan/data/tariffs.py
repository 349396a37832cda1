"""Time-of-use tariffs as columns of the data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan.data.months import clock
from hubplan.data.scenarios import DAY, Scenarios
from hubplan.study.inputs import Tariff


def with_tariffs(scenarios: Scenarios, tariffs: Mapping[str, Tariff]) -> Scenarios:
    """Add each tariff as a column: its mean price over each step."""
    frames = {
        name: frame.assign(
            **{column: _prices(frame, scenarios.step_hours, tariff) for column, tariff in tariffs.items()}
        )
        for name, frame in scenarios.frames.items()
    }
    return evolve(scenarios, frames=frames)


def _prices(frame: pd.DataFrame, step_hours: float, tariff: Tariff) -> np.ndarray:
    samples = max(round(step_hours * 12), 1)  # every five minutes
    within = pd.to_timedelta((np.arange(samples) + 0.5) * step_hours / samples, unit="h")
    times = clock(pd.DatetimeIndex(frame.index.get_level_values("time")).repeat(samples) + np.tile(within, len(frame)))
    price = np.full(len(times), tariff.default)
    for rate in reversed(tariff.rates):
        applies = np.ones(len(times), bool)
        if rate.hours:
            windows = zip(rate.hours[::2], rate.hours[1::2], strict=True)
            applies &= np.any(
                [(times.hour - start) % 24 < ((end - start) % 24 or 24) for start, end in windows], axis=0
            )
        if rate.months:
            applies &= times.month.isin(rate.months).to_numpy()
        if rate.weekdays:
            applies &= times.weekday.isin(rate.weekdays).to_numpy()
        if rate.seasons:
            applies &= frame.index.get_level_values(DAY).isin(rate.seasons).repeat(samples)
        price[applies] = rate.value
    return price.reshape(-1, samples).mean(axis=1)
