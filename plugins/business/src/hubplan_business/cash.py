"""Yearly cash flows, and the figures that follow from them.

Year 0 has the first outlay. All else falls at the end of its year: running costs, the outlay of a stage that begins
then, and replacements for lives that end in it. At the end, what is left of a life is worth that share of its outlay.
"""

import math

import numpy as np
import pandas as pd

from hubplan import Capacity, Space, Study

Yearly = dict[str, dict[str, list[float]]]  # by component and metric, in a year of each stage
_NOISE = 1e-7  # of a total: a smaller change is the solver's


def changes(space: Space, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[size, stage]: what a design adds, and what it closes."""
    shape = len(space.decided), space.serves.shape[1]
    added, closed = (np.where(own > _NOISE * np.maximum(design, 1), own, 0) for own in space.changes(design))
    return added.reshape(shape), closed.reshape(shape)


def payments(study: Study, design: np.ndarray, yearly: Yearly) -> pd.DataFrame:
    """What a plan pays in each year, by kind. What it gets back is negative."""
    space, span = Space(study), study.years_appraised
    lengths = np.array([stage.years for stage in study.stages] or [span])
    starts = lengths.cumsum() - lengths
    stage_of_year = np.searchsorted(starts, np.arange(span), side="right") - 1  # the last stage goes on to the end
    ends = np.append(starts[1:], max(span, lengths.sum()))
    table = pd.DataFrame(0.0, pd.RangeIndex(span + 1, name="year"), KINDS)

    spread = np.zeros(len(lengths))  # the part of `investment` that only spreads one-off payments over years
    for size, serves, added, closed in zip(space.decided.values(), space.serves, *changes(space, design), strict=True):
        for stage, start in enumerate(starts):
            outlay, closing = size.outlay(added[stage], stage), closed[stage] * (size.retire_cost or 0)
            spread += serves[stage] * size.annuity(study.discount_rate) * outlay
            spread[stage] += closing * _yearly_share(study, stage)
            if start < span:
                table.loc[start, "closing"] += closing
                _buy(table, size, outlay, start, until=ends[serves[stage]].max())

    table.loc[1:, "fixed"] = (_total(yearly, "investment", len(lengths)) - spread)[stage_of_year]
    table.loc[1:, "operation"] = _operation(study, yearly, stage_of_year)
    return table


KINDS = ["outlay", "replacement", "closing", "fixed", "operation", "residual"]


def _buy(table: pd.DataFrame, size: Capacity, outlay: float, start: int, until: int) -> None:
    """Buy at the start, and again as each life ends, for as long as it is needed."""
    if not outlay or size.lifetime is None:
        return
    span, life = len(table) - 1, size.lifetime
    purchases = start + life * np.arange(math.ceil((min(until, span) - start) / life - 1e-9))
    table.loc[start, "outlay"] += outlay
    for time in purchases[1:]:
        table.loc[math.ceil(time - 1e-9), "replacement"] += outlay
    if until >= span:
        table.loc[span, "residual"] -= outlay * (purchases[-1] + life - span) / life


def _yearly_share(study: Study, stage: int) -> float:
    """The steady amount in a stage's years that is worth a payment of 1 at its start."""
    own, start = study.timeline[stage], sum(earlier.years for earlier in study.timeline[:stage])
    worth = (1.0 + study.discount_rate) ** -np.arange(start, start + own.years)
    return worth[0] / (own.cost_weight or worth.sum())


def _total(yearly: Yearly, metric: str, stages: int) -> np.ndarray:
    return sum((np.array(own.get(metric, 0.0)) for own in yearly.values()), np.zeros(stages))


def _operation(study: Study, yearly: Yearly, stage_of_year: np.ndarray) -> np.ndarray:
    """Each year's operating cost. A component's own prices grow by its `escalation`; prices on metrics do not."""
    stages = len(study.timeline)
    costs = _total(yearly, "operating_cost", stages)[stage_of_year]
    for name, amounts in yearly.items():
        if growth := getattr(study.components.get(name), "escalation", 0):
            own = np.array(amounts.get("operating_cost", [0.0] * stages))
            own -= sum(np.multiply(price, amounts.get(metric, 0)) for metric, price in study.prices.items())
            at_first_prices = (own / study.levelised(growth))[stage_of_year]
            costs += at_first_prices * (1 + growth) ** np.arange(len(costs)) - own[stage_of_year]
    return costs


def present_value(flows: np.ndarray, rate: float) -> float:
    return float(flows @ (1.0 + rate) ** -np.arange(len(flows)))


def internal_rate(flows: np.ndarray) -> float | None:
    """The rate at which the flows are worth 0. None where there is none, or more than one."""
    flows = np.where(np.abs(flows) > 1e-9 * np.abs(flows).max(), flows, 0)
    roots = np.roots(np.trim_zeros(flows)) if flows.any() else np.zeros(0)  # in 1 + rate
    rates = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)] - 1
    rates = rates[rates >= 0] if len(rates) > 1 else rates  # a late replacement adds a root far below 0
    return float(rates[0]) if len(rates) == 1 else None
