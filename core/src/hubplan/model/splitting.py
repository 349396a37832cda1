"""Splitting steps where something happens inside them.

A step has one value for each flow. That is wrong where the step straddles the end of a bus's window, or where a
delay moves another step's edge into it. So the model cuts such a step into parts with the same data, each of which is
operated on its own. Results join the parts again.
"""

from typing import NamedTuple

import numpy as np

from hubplan.plugins.hooks import call
from hubplan.study.study import Study

_DIGITS = 6  # edges that agree to a millionth of an hour are one
# Many different delays would multiply the steps. Beyond this many parts a step, their edges move to the nearest
# such share of the shortest step.
_MOST_PARTS = 4


class Parts(NamedTuple):
    """The parts of one period, in order."""

    step: np.ndarray  # the step that each belongs to
    hours: np.ndarray
    offset: np.ndarray  # hours since that step began


def delays_of(study: Study) -> np.ndarray:
    """All the delays that the study's equipment declares."""
    declared = (call(unit, "delays", study=study) or () for unit in study.equipment_types())
    return np.array([hours for delays in declared for hours in delays if hours], float)


def split(hours: np.ndarray, delays: np.ndarray, windows: set[float]) -> Parts:
    """Cut a period whose steps last `hours`."""
    ends = hours.cumsum()
    starts = ends - hours
    cuts = np.concatenate([[], *(_window_edges(starts, ends, window) for window in windows)])
    cuts = _inside_steps(cuts, starts, ends)
    if len(delays):
        cuts = _with_delayed_edges(cuts, starts, ends, delays)
    if not len(cuts):
        return Parts(np.arange(len(hours)), hours, np.zeros(len(hours)))
    edges = np.sort(np.append(starts, cuts))
    step = np.searchsorted(starts, edges, side="right") - 1
    return Parts(step, np.diff(edges, append=ends[-1]), edges - starts[step])


def _inside_steps(times: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The distinct times that are not the edge of a step."""
    times = times[np.unique(times.round(_DIGITS), return_index=True)[1]]
    step = np.searchsorted(starts, times, side="right") - 1
    from_an_edge = np.minimum(times - starts[step], ends[step] - times)
    return times[from_an_edge > 10.0**-_DIGITS]


def _with_delayed_edges(cuts: np.ndarray, starts: np.ndarray, ends: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Add the times at which the edges lie at the other end of each delay. A delay wraps around its period.

    Those are edges too, and equipment at both ends can pass them on. They are followed to the end where that is near.
    """
    length, most = ends[-1], (_MOST_PARTS - 1) * len(starts) + len(cuts)

    def moved(known: np.ndarray, grid: float = 0) -> np.ndarray:
        times = (np.append(starts, known)[:, None] + np.append(delays, -delays)).ravel()
        times = grid * np.round(times / grid) if grid else times
        return _inside_steps(np.append(known, times % length), starts, ends)

    once = followed = moved(cuts)
    if len(once) > most:
        return moved(cuts, (ends - starts).min() / _MOST_PARTS)
    while len(further := moved(followed)) <= most:
        if len(further) == len(followed):
            return followed
        followed = further
    return once


def _window_edges(starts: np.ndarray, ends: np.ndarray, window: float) -> np.ndarray:
    """The first and the last edge of a window in each step that has one. The windows between those two are alike."""
    first = window * np.ceil(starts / window - 1e-9)
    last = window * np.floor(ends / window + 1e-9)
    has_an_edge = first <= last
    return np.append(first[has_an_edge], last[has_an_edge])
