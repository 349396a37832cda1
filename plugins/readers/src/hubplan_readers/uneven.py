"""Labels that are not quite even: a logger's clock that is seconds off, and a step that changes within the file."""

import numpy as np
import pandas as pd

from hubplan import listing
from hubplan_readers.clocks import seconds_of
from hubplan_readers.source import Source
from hubplan_readers.stamps import DAY, HOUR

_LOGGER_STEPS = np.array([10, 15, 20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600, 7200, 10800, 21600, DAY])
_MOST_JITTER, _MOST_JITTER_SHARE = 90, 0.2  # in seconds, and as a share of the step
_SHORTEST_RUN = 3  # fewer equal steps in a row are gaps


def _distinct(seconds: np.ndarray) -> np.ndarray:
    ordered = np.sort(seconds)
    return ordered[np.append(True, np.diff(ordered) > 0)]


def without_jitter(source: Source, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    seconds = seconds_of(times)
    steps = np.diff(_distinct(seconds))
    if source.entry.uneven or not len(steps) or not ((seconds % 60).any() or (steps % steps.min()).any()):
        return times
    usual = np.median(steps)
    step = int(_LOGGER_STEPS[np.abs(np.log(_LOGGER_STEPS / usual)).argmin()])
    if (seconds % step == step / 2).all():  # the middles of steps, as 00:07:30 is of a quarter hour
        return times
    for origin in (0, round(seconds[0] / 60) * 60):  # steps start on the full hour, or else on a full minute
        off = (seconds - origin + step // 2) % step - step // 2
        if 0 < (most := np.abs(off).max()) <= min(_MOST_JITTER, _MOST_JITTER_SHARE * step):
            source.sheet.notes.append(
                f"has times up to {most} s off its steps of {step / HOUR:g} h, which were rounded."
            )
            return times - pd.TimedeltaIndex(off.astype("timedelta64[s]"))
    return times


def step_lengths(times: pd.DatetimeIndex, ending: bool) -> np.ndarray | None:
    """The seconds that each row stands for. Another step counts if it holds for a day, or at an end of the file."""
    distinct = _distinct(seconds_of(times))
    steps = np.diff(distinct)
    if not len(steps):
        return None
    values, counts = np.unique(steps, return_counts=True)
    usual = values[counts.argmax()]
    firsts = np.flatnonzero(np.append(True, np.diff(steps) != 0))
    sizes, run_steps = np.diff(np.append(firsts, len(steps))), steps[firsts]
    lasts = (sizes * run_steps >= DAY) | (firsts == 0) | (firsts == firsts[-1])
    shorter, longer = np.minimum(run_steps, usual), np.maximum(run_steps, usual)
    fits = (longer % shorter == 0) & (longer <= max(HOUR, usual))
    holds = (run_steps == usual) | (lasts & fits & (sizes >= _SHORTEST_RUN))
    if (run_steps[holds] == usual).all():
        return np.full(len(times), usual)
    held = pd.Series(np.repeat(np.where(holds, run_steps, np.nan), sizes))
    held = held.bfill().ffill() if ending else held.ffill().bfill()
    lengths = np.pad(held.to_numpy(int), (1, 0) if ending else (0, 1), "edge")
    return lengths[np.searchsorted(distinct, seconds_of(times))]


def at_finest_step(
    source: Source, frame: pd.DataFrame, starts: pd.DatetimeIndex, lengths: np.ndarray
) -> tuple[pd.DataFrame, pd.DatetimeIndex, int]:
    """Split the longer rows. Energy is shared among the parts, and any other value holds throughout."""
    step = int(np.gcd.reduce(lengths))
    parts = lengths // step
    if parts.max() == 1:
        return frame, starts, step
    source.sheet.notes.append(
        f"changes its step ({listing(f'{length / HOUR:g} h' for length in pd.unique(lengths))}). "
        "A longer row's value holds throughout it, or is shared out if its unit is one of energy."
    )
    shared = frame.assign(**{name: frame[name] / parts for name in frame if source.is_energy(name)})
    within = (np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)) * step
    rows = np.repeat(np.arange(len(frame)), parts)
    return shared.iloc[rows], starts[rows] + pd.TimedeltaIndex(within.astype("timedelta64[s]")), step
