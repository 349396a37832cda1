"""The margin of each bottleneck, as a linear function of the design."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubplan import Activity, Fault, Space, Study, listing, refuse
from hubplan_chance.activities import buses_of, describe
from hubplan_chance.bottlenecks import ROUNDING, Prices, bottlenecks
from hubplan_chance.loops import around_loops, loop_terms
from hubplan_standard import as_standard


class Margin(NamedTuple):
    """With x = (1, *design)[entries], `values @ x` is the most that can be supplied less the load, in each row.

    Supply falls short where that is below 0. It overflows above `room @ x`: then wind and sun exceed the load and
    all that can be sent away, even with every firm source off.
    """

    subject: str
    stage: int
    buses: set[str]  # those that it can leave short
    entries: np.ndarray
    values: np.ndarray
    room: np.ndarray
    is_limited: np.ndarray  # false in rows where supply is endless
    has_load: np.ndarray


def margins(study: Study, data: pd.DataFrame, named: Sequence[str] | None) -> Iterator[Margin]:
    """Of all bottlenecks that can leave a named bus short, or by default any bus, in each stage."""
    space, loops = Space(study), loop_terms(study)
    # What works of each size: of a fixed one, and of each unit of a decided one.
    sizes = space.fixed | {label: size.steady_share(study.discount_rate) for label, size in space.decided.items()}
    for at, stage in enumerate(study.timeline):
        described = describe(study, data, at)
        for name, terms in loops.items():
            line = as_standard(study.components[name])
            described[name] = [around_loops(activity, line, terms) for activity in described[name] or ()]
        activities = [activity for stated in described.values() for activity in stated or () if np.any(activity.share)]
        unknown = {name: buses_of(study.components[name], study) for name in described if described[name] is None}
        loaded = {str(bus) for activity in activities for bus in activity.load}
        for prices in bottlenecks(activities, set(named or loaded.union(*unknown.values()))):
            short = {bus for bus, price in prices.items() if isinstance(bus, str) and (price > 0).any()}
            subject = _subject(prices, short) + (f" in stage {stage.name}" if stage.name else "")
            entries = {label: 1 + size * len(study.timeline) + at for size, label in enumerate(space.decided)}
            margin = Margin(subject, at, short, *_margin(activities, prices, entries, sizes, len(data)))
            if margin.is_limited.any():
                touched = {name: buses & prices.keys() for name, buses in unknown.items()}
                refuse(_unknown_fault(name, buses) for name, buses in touched.items() if buses)
            if (margin.is_limited & margin.has_load).any():
                yield margin


def _subject(prices: Prices, short: set[str]) -> str:
    full = sorted(bus for bus in prices if isinstance(bus, str) and bus not in short)
    subject = f"{'buses' if len(short) > 1 else 'bus'} {listing(sorted(short))}"
    return subject + (f", held back by {listing(full)}" if full else "")


def _unknown_fault(name: str, buses: set[Any]) -> Fault:
    return Fault(
        f"is equipment that chance cannot cover: what it surely feeds or draws at {listing(sorted(buses))} is not "
        "known. Describe it by standard components, or give its class a step_activities or as_standard method.",
        ("components", name),
    )


def _earnings(activity: Activity, prices: Prices, sign: float, rows: int) -> np.ndarray:
    """The most that it can earn per capacity, in each row."""
    best = np.full(rows, -np.inf)
    for mode in activity.modes:
        best = np.maximum(best, sum(sign * prices[node] * flow for node, flow in mode.items() if node in prices))
    return np.where(np.abs(best) > ROUNDING, activity.share, 0) * best


def _margin(
    activities: Sequence[Activity], prices: Prices, entries: dict[str, int], sizes: dict[str, float], rows: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of a `Margin`, from `entries` on."""
    values: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(rows))
    room: dict[int, float] = defaultdict(float)
    has_load = np.zeros(rows, bool)
    values[0] = np.zeros(rows)
    priced = [activity for activity in activities if any(prices.keys() & mode.keys() for mode in activity.modes)]
    for activity in priced:
        label = activity.capacity or ""
        entry, size = entries.get(label, 0), sizes.get(label, 1.0)
        earned = size * _earnings(activity, prices, 1, rows)
        values[entry] += earned
        if activity.is_load:
            has_load |= earned < 0
        elif activity.is_firm:
            room[entry] += np.nanmin(earned + size * _earnings(activity, prices, -1, rows))
    table = np.column_stack(list(values.values()))
    is_limited = np.isfinite(table).all(axis=1)
    return np.array(list(values)), table, np.array([room[entry] for entry in values]), is_limited, has_load
