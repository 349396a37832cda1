"""Capacities as variables, with what they cost.

    total[s]   = existing + sum over b of serves[b, s] x added[b] - sum over b <= s of closed[b]
    investment = sum over b of serves[b, s] x annuity x capex[b] x added[b] + fixed_cost[s] x total[s]

for stages b and s. Closing is paid for once, in the first year of its stage.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubplan.model.ledger import stage_factors
from hubplan.model.space import served_stages, staged_values
from hubplan.model.timeline import take
from hubplan.study.capacity import Capacity, annuity

if TYPE_CHECKING:
    from hubplan.model.draft import Draft


def add_totals(draft: "Draft") -> linopy.Variable:
    """One variable for each capacity and stage: the decided ones first, in the order of a design."""
    space, stages = draft.space, draft.time.stages
    sizes = pd.Index([*space.decided, *space.fixed], name="component", dtype=object)
    fixed = np.repeat(list(space.fixed.values()), len(stages))
    lower, upper = (
        xr.DataArray(np.append(side, fixed).reshape(len(sizes), len(stages)), [sizes, stages])
        for side in (space.lower, space.upper)
    )
    return draft.variable("capacity", [sizes, stages], lower, upper)


class _Decided:
    """The decided capacities' settings, as arrays over `component`."""

    def __init__(self, draft: "Draft") -> None:
        self.sizes = list(draft.space.decided.values())
        self.names = pd.Index(list(draft.space.decided), name="component", dtype=object)
        self.stages, self.built = draft.time.stages, draft.time.stages.rename("built")

    def each(self, value: Callable[[Capacity], Any]) -> xr.DataArray:
        return xr.DataArray(np.array([value(size) for size in self.sizes]), [self.names])

    def staged(self, field: str, index: "pd.Index[int]") -> xr.DataArray:
        return xr.DataArray(staged_values(self.sizes, field, len(index)), [self.names, index])


def add_decisions(draft: "Draft") -> linopy.LinearExpression:
    """Tie the decided totals to what is added and closed. Returns each one's investment a year."""
    study, decided = draft.study, _Decided(draft)
    total = draft.capacities.sel(component=decided.names)
    serves = xr.DataArray(1.0 * served_stages(study, decided.sizes), [decided.names, decided.built, decided.stages])
    added = draft.variable("added", [decided.names, decided.built])
    change = (serves * added).sum("built")
    annuities = decided.each(lambda size: annuity(study.discount_rate, size.lifetime or 1))
    investment = (serves * annuities * decided.staged("capex", decided.built) * added).sum("built")
    investment += decided.staged("fixed_cost", decided.stages) * total
    _in_whole_units(draft, decided, added)
    _from_catalogues(draft, decided, added)

    if any(size.retire_cost is not None for size in decided.sizes):
        closed, closing_cost = _add_closing(draft, decided)
        so_far = xr.DataArray(np.triu(np.ones((len(decided.stages),) * 2)), [decided.built, decided.stages])
        change -= (closed * so_far).sum("built")
        investment += closing_cost
    draft.constrain("capacity", total - change == decided.each(lambda size: size.existing))
    return investment


def _add_closing(draft: "Draft", decided: _Decided) -> tuple[linopy.Variable, linopy.LinearExpression]:
    """What is closed at each stage's start, and its cost as an amount in each year of that stage."""
    study, stages = draft.study, decided.stages
    closable = decided.each(lambda size: size.existing * (size.retire_cost is not None))
    closed = draft.variable("closed", [decided.names, decided.built], 0, closable)
    draft.constrain("retire_cost", closed.sum("built") <= closable)
    _in_whole_units(draft, decided, closed)
    years = np.array([stage.years for stage in study.timeline], float)
    worth_at_the_start = (1 + study.discount_rate) ** -(years.cumsum() - years)
    per_year = xr.DataArray(worth_at_the_start / stage_factors(study, discounted=True), [stages])
    price = decided.each(lambda size: size.retire_cost or 0.0) * per_year
    return closed, price * take(closed, built=xr.DataArray(stages, [stages]))


def _in_whole_units(draft: "Draft", decided: _Decided, amount: linopy.Variable) -> None:
    unit = decided.each(lambda size: size.unit_size or 0.0)
    if unit.any():
        count = draft.variable("whole units", [decided.names, decided.built], integer=True, mask=unit > 0)
        draft.constrain("unit_size", amount == unit * count, mask=unit > 0)


def _from_catalogues(draft: "Draft", decided: _Decided, added: linopy.Variable) -> None:
    if longest := max(len(size.options) for size in decided.sizes):
        entries = pd.RangeIndex(longest, name="option")
        padded = [[*size.options, *[np.nan] * (longest - len(size.options))] for size in decided.sizes]
        options = xr.DataArray(padded, [decided.names, entries])
        listed = options.notnull()
        picked = draft.variable("picked", [decided.names, decided.built, entries], 0, 1, integer=True, mask=listed)
        draft.constrain("options", picked.sum("option") <= 1, mask=listed.any("option"))
        draft.constrain("options", added == (options.fillna(0) * picked).sum("option"), mask=listed.any("option"))
