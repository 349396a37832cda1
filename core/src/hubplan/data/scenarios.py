"""Scenarios: spans of data, all with the same series and the same step."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from attrs import Factory, evolve, frozen

from hubplan.messages.section import Section
from hubplan.study.inputs import Tariff

DAY = "typical day"  # the index level that names each row's typical day, where the data is such days


@frozen(eq=False)
class Scenarios:
    """`frames` holds each scenario's series, indexed by the start of each step."""

    frames: dict[str, pd.DataFrame]
    step_hours: float
    sections: dict[str, Section] = Factory(dict)

    @property
    def columns(self) -> list[str]:
        """The names of the series."""
        return list(next(iter(self.frames.values())).columns)

    def only(self, *names: str) -> "Scenarios":
        """Some of the scenarios."""
        return evolve(self, frames={name: self.frames[name] for name in names})

    def pooled(self) -> pd.DataFrame:
        """All scenarios in one frame, with `scenario` as the first level of its index."""
        return pd.concat(self.frames, names=["scenario"])


def with_tariffs(scenarios: Scenarios, tariffs: Mapping[str, Tariff]) -> Scenarios:
    """Add each tariff as a column: its mean price over each step."""

    def prices(frame: pd.DataFrame, tariff: Tariff) -> np.ndarray:
        samples = max(round(scenarios.step_hours * 12), 1)  # every five minutes
        within = pd.to_timedelta((np.arange(samples) + 0.5) * scenarios.step_hours / samples, unit="h")
        times = pd.DatetimeIndex(frame.index.get_level_values("time")).repeat(samples) + np.tile(within, len(frame))
        hour, price = times.hour + times.minute / 60, np.full(len(times), tariff.default)
        for rate in reversed(tariff.rates):
            windows = zip(rate.hours[::2], rate.hours[1::2], strict=True)
            applies = np.any([(hour - a) % 24 < ((b - a) % 24 or 24) for a, b in windows] or [hour >= 0], axis=0)
            applies &= times.month.isin(rate.months or range(1, 13)) & (times.weekday + 1).isin(
                rate.weekdays or range(1, 8)
            )
            if rate.seasons:
                applies &= frame.index.get_level_values(DAY).isin(rate.seasons).repeat(samples)
            price[applies] = rate.value
        return price.reshape(-1, samples).mean(axis=1)

    frames = {
        name: frame.assign(**{column: prices(frame, tariff) for column, tariff in tariffs.items()})
        for name, frame in scenarios.frames.items()
    }
    return evolve(scenarios, frames=frames)
