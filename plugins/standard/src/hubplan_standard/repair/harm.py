"""Where a plan was hurt on the full data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hubplan import Operation, Plan, Rule, Scenarios


class Harm(NamedTuple):
    """An amount for each step of each scenario. Either it was missed there, or it is what the step's energy cost.

    `events` has the scenario and the steps of each event that the plan did not come through.
    """

    amounts: dict[str, np.ndarray]
    is_shortfall: bool
    events: Sequence[tuple[str, np.ndarray]] = ()


def harm_of(operation: Operation, data: Scenarios) -> Harm:
    amounts = {name: np.zeros(len(frame)) for name, frame in data.frames.items()}
    if (series := operation.dispatch) is not None:
        # Prices show scarcity, unserved demand and the steps that set a month's peak alike.
        prices = np.nan_to_num(series.price.sel(price_of=series.bus.values).values, nan=1.0)
        worth = (series.flow.values.clip(0) * np.abs(prices)).sum(axis=0)
        for name, harm in amounts.items():
            harm += worth[series.scenario.values == name].reshape(-1, len(harm)).sum(axis=0)  # over the stages
        return Harm(amounts, is_shortfall=False)
    events = []
    for name, plan in operation.scenarios.items():
        for shortfall in plan.shortfalls:
            steps = np.array(shortfall.steps, int) % len(amounts[name])
            if shortfall.rule and shortfall.rule.kind == "event" and len(steps):
                events.append((name, steps))
                np.add.at(amounts[name], steps, shortfall.amount / len(steps))  # each of them had a part in it
            else:
                np.add.at(amounts[name], steps, shortfall.sizes)
    return Harm(amounts, is_shortfall=True, events=events)


def margins_for(hurt: Sequence[tuple[Plan, Operation]], so_far: Mapping[str, float], factor: float) -> dict[str, float]:
    """For each limit that was missed: the room that the plan had left, and a factor times the most that it missed."""
    margins: dict[str, float] = {}
    for plan, operation in hurt:
        for shortfall in (shortfall for operated in operation.scenarios.values() for shortfall in operated.shortfalls):
            if (rule := shortfall.rule) and rule.kind == "limit":
                name = str(rule.in_all_scenarios)
                room = max(so_far.get(name, 0), _room(rule, plan))
                margins[name] = max(margins.get(name, 0), room + factor * shortfall.amount)
    return margins


def _room(limit: Rule, plan: Plan) -> float:
    """How far a plan kept within a limit as it was planned, where its metrics tell."""
    return 0.0 if limit.stage or limit.share_of else abs(limit.bound - plan.metrics[limit.name])
