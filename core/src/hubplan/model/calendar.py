"""Which calendar months a step stands for. A typical day stands for real days in several."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hubplan.data.periods import Periods

_SECOND = np.timedelta64(1, "s")


def real_months(periods: Periods, starts: Sequence[pd.DatetimeIndex], hours: Sequence[np.ndarray]) -> pd.DataFrame:
    """The table that `Timeline.real_months` describes, for one stage. Each period has its own steps' times."""
    first_steps, spans, placed = np.cumsum([0, *map(len, hours)]), [], set()
    for scenario, real_starts in periods.starts.items():
        for (at, share), start in zip(periods.order[scenario], _local(real_starts), strict=True):
            spans.append((at, start + _seconds(hours[at].cumsum() - hours[at]), scenario, share, True))
            placed.add(at)
    for at, period in enumerate(periods.periods):
        if at not in placed:  # it stands only for itself
            spans.append((at, _local(starts[at]), period.scenario, period.weight, not period.repeats))

    positions, times, *described = zip(*spans, strict=True)
    steps = np.concatenate([first_steps[at] + np.arange(len(hours[at])) for at in positions])
    scenarios, shares, is_dated = (np.repeat(own, list(map(len, times))) for own in described)
    begin = np.concatenate(times)
    span, month, overlap = _by_month(begin, begin + _seconds(np.concatenate(hours)[steps]))
    table = {"step": steps[span], "scenario": scenarios[span], "year": 1970 + month // 12, "month": month % 12 + 1}
    table |= {"dated": is_dated[span], "hours": overlap * shares[span]}
    return pd.DataFrame(table).groupby(list(table)[:-1], as_index=False).sum()


def _local(times: pd.DatetimeIndex) -> np.ndarray:
    return times.tz_localize(None).to_numpy("datetime64[s]")  # months are those of the local clock


def _seconds(hours: np.ndarray) -> np.ndarray:
    return np.round(3600 * hours).astype(int) * _SECOND


def _by_month(begin: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Spans cut at the ends of months: each part's span, its month since 1970, and its hours."""
    first, last = begin.astype("datetime64[M]"), np.maximum(end - _SECOND, begin).astype("datetime64[M]")
    span = np.repeat(np.arange(len(begin)), (last - first).astype(int) + 1)
    month = first[span] + (np.arange(len(span)) - np.searchsorted(span, span))
    seconds = (np.minimum(end[span], month + 1) - np.maximum(begin[span], month)) / _SECOND
    return span, month.astype(int), seconds / 3600
