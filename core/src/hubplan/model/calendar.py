"""Which calendar months a step stands for. A typical day stands for real days in several."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hubplan.data.periods import Periods

_HOUR = pd.Timedelta(hours=1)


def month_shares(periods: Periods, starts: Sequence[pd.DatetimeIndex], hours: Sequence[np.ndarray]) -> np.ndarray:
    """[month, step]: the share of each step's weight that falls in each month. Each period has its own steps' times."""
    shares = [np.zeros((12, len(own))) for own in hours]
    for scenario, real_starts in periods.starts.items():
        for (at, share), start in zip(periods.order[scenario], real_starts, strict=True):
            elapsed = pd.to_timedelta(hours[at].cumsum() - hours[at], unit="h")
            shares[at] += share * _overlaps(start + elapsed, hours[at])
    for at, own in enumerate(shares):  # a period that stands only for itself
        shares[at] = own / own.sum(axis=0) if own.any() else _overlaps(starts[at], hours[at])
    return np.hstack(shares)


def _overlaps(starts: pd.DatetimeIndex, hours: np.ndarray) -> np.ndarray:
    starts = starts.tz_localize(None)  # months are those of the local clock
    last = starts.max() + hours.max() * _HOUR
    edges = pd.period_range(starts.min(), last + pd.DateOffset(months=1), freq="M").to_timestamp()
    clock, begin = np.asarray((edges - edges[0]) / _HOUR), np.asarray((starts - edges[0]) / _HOUR)
    overlaps = np.zeros((12, len(starts)))
    for month, opens, closes in zip(edges.month, clock, clock[1:], strict=False):
        overlaps[month - 1] += (np.minimum(begin + hours, closes) - np.maximum(begin, opens)).clip(0)
    return (overlaps / hours).round(9)
