"""Where a plan was hurt on the full data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import Operation, Plan, Scenarios, Study


class Harm(NamedTuple):
    """An amount for each step of each scenario. Either it was missed there, or it is what the step's energy cost."""

    amounts: dict[str, np.ndarray]
    is_shortfall: bool


def harm_of(operation: Operation, data: Scenarios) -> Harm:
    amounts = {name: np.zeros(len(frame)) for name, frame in data.frames.items()}
    if (series := operation.dispatch) is not None:
        # Prices show scarcity, unserved demand and the steps that set a month's peak alike.
        prices = np.nan_to_num(series.price.sel(price_of=series.bus.values).values, nan=1.0)
        worth = (series.flow.values.clip(0) * np.abs(prices)).sum(axis=0)
        for name, own in amounts.items():
            own += worth[series.origin.values == name].reshape(-1, len(own)).sum(axis=0)  # over the stages
        return Harm(amounts, is_shortfall=False)
    for name, plan in operation.scenarios.items():
        clock = data.frames[name].index.tz_localize(None)
        for shortfall in plan.shortfalls:
            for time, size in zip(shortfall.times, shortfall.sizes, strict=True):
                amounts[name][clock == pd.Timestamp(time.split()[0])] += size
    return Harm(amounts, is_shortfall=True)


def margins_for(
    hurt: Sequence[tuple[Plan, Operation]], study: Study, so_far: Mapping[str, float], factor: float
) -> dict[str, float]:
    """For each limit that was missed: the room that the plan had left, and a factor times the most that it missed."""
    margins: dict[str, float] = {}
    for plan, operation in hurt:
        for scenario, operated in operation.scenarios.items():
            for shortfall in (own for own in operated.shortfalls if own.subject.startswith("limit ")):
                limit = shortfall.subject.removesuffix(f" in scenario {scenario}")
                room = max(so_far.get(limit, 0), _room(study, plan).get(limit, 0))
                margins[limit] = max(margins.get(limit, 0), room + factor * shortfall.amount)
    return margins


def _room(study: Study, plan: Plan) -> dict[str, float]:
    """How far a plan keeps within each of the study's plain limits, as it was planned."""
    sides = ((name, side, getattr(own, side)) for name, own in study.limits.items() for side in ("min", "max"))
    return {
        f"limit {name} ({side} {value:g})": abs(value - plan.metrics[name])
        for name, side, value in sides
        if value is not None
    }
