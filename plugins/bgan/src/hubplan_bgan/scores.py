"""Normal scores: each value as its rank among those of the same series, time of day and time of year.

What is learned is then only how the series move together. Going back through the same quantiles restores the seasons
and the daily cycle, and keeps every value within what was seen then: there is no sun at night.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from hubplan_bgan import weighted
from hubplan_bgan.days import YEAR, Days, days_apart

_BIN, _WINDOW = 5, 12  # days that share quantiles, and how far around them those are taken
_LEVELS = ndtr(np.linspace(-3.2, 3.2, 65))


class Scores:
    """`of_days[day, step x series]` are the scores of the days that it was made from."""

    def __init__(self, days: Days, rng: np.random.Generator) -> None:
        self._shape, flat = days.values.shape[1:], days.values.reshape(len(days), -1)
        self._quantiles, scores = np.zeros((YEAR // _BIN, len(_LEVELS), flat.shape[1])), np.zeros(flat.shape)
        # Equal values are placed at random in the ranks that they share. Keeping to their middle adds less noise,
        # but it makes other values too rare, and would all but lose a scenario of little weight.
        among_equals = (0.25, 0.75) if weighted.are_equal(days.weights) else (0.001, 0.999)
        for at in range(YEAR // _BIN):
            apart = days_apart(days.dates.dayofyear.to_numpy(), at * _BIN + 3)
            is_near, in_bin = apart <= max(_WINDOW, apart.min()), _bins(days.dates) == at
            near, weights = flat[is_near], days.weights[is_near]
            self._quantiles[at] = weighted.quantiles(near, weights, _LEVELS, "hazen")
            below, level = weights @ (flat[in_bin, None] > near), weights @ (flat[in_bin, None] == near)
            scores[in_bin] = ndtri((below + level * rng.uniform(*among_equals, level.shape)) / weights.sum())
        # The working week, as far as it stands out from chance.
        self._weekly = np.zeros((7, flat.shape[1]))
        for weekday in np.unique(days.dates.dayofweek) if len(days) >= 56 else ():
            is_on_it = days.dates.dayofweek == weekday
            weights = days.weights[is_on_it]
            mean, effective_days = np.average(scores[is_on_it], 0, weights), weights.sum() ** 2 / (weights**2).sum()
            self._weekly[weekday] = mean * (1 - 4 / (effective_days * mean**2 + 1e-9)).clip(0)
        self.of_days = scores - self._weekly[days.dates.dayofweek]

    def values(self, scores: np.ndarray, dates: pd.DatetimeIndex) -> np.ndarray:
        """From `scores[scenario, day, step x series]` to `values[scenario, day, step, series]`."""
        scores = scores + self._weekly[dates.dayofweek]
        place = ((scores + 3.2) / 0.1).clip(0, len(_LEVELS) - 1 - 1e-9)
        low, high = (
            self._quantiles[_bins(dates)[:, None], place.astype(int) + up, np.arange(scores.shape[2])] for up in (0, 1)
        )
        return (low + place % 1 * (high - low)).reshape(*scores.shape[:2], *self._shape)


def _bins(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.minimum(dates.dayofyear.to_numpy() - 1, YEAR - 1) // _BIN
