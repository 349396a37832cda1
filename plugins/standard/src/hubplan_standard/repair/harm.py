"""Where a plan was hurt on the full data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import Operation, Scenarios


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


def missed_limits(operations: Sequence[Operation]) -> dict[str, float]:
    """The most that each of the study's limits was missed by, in any scenario."""
    missed: dict[str, float] = {}
    for name, plan in (item for operation in operations for item in operation.scenarios.items()):
        for shortfall in (own for own in plan.shortfalls if own.subject.startswith("limit ")):
            limit = shortfall.subject.removesuffix(f" in scenario {name}")
            missed[limit] = max(missed.get(limit, 0), shortfall.amount)
    return missed
