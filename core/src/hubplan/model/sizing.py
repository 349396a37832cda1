"""Capacities as variables, with what they cost.

    total[s]   = existing + sum over b of serves[b, s] x added[b] - sum over b <= s of closed[b]
    capital[b] = (1 - grant) x (capex[b] x added[b] + build_cost[b] x built[b] + capex_curve(added[b]))
    investment = sum over b of serves[b, s] x annuity x capital[b] + fixed_cost[s] x total[s]

for stages b and s. Closing is paid for once, in the first year of its stage.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubplan.model.ledger import stage_factors
from hubplan.model.program import NO_LIMIT
from hubplan.model.space import in_stages, served_stages, staged_values
from hubplan.model.timeline import take
from hubplan.study.capacity import Capacity

if TYPE_CHECKING:
    from hubplan.model.draft import Draft

_HEADROOM = 1.01  # on a big-M factor, so that it is the max itself that binds, and has the shadow price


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


def add_decisions(draft: "Draft") -> tuple[linopy.LinearExpression, linopy.LinearExpression]:
    """Tie the decided totals to what is added and closed. Returns each one's investment a year, and its capital."""
    study, decided = draft.study, _Decided(draft)
    total = draft.capacities.sel(component=decided.names)
    serves = xr.DataArray(1.0 * served_stages(study, decided.sizes), [decided.names, decided.built, decided.stages])
    may_build = xr.DataArray(in_stages(study, decided.sizes, "build_stages"), [decided.names, decided.built])
    is_there = xr.DataArray(1.0 * in_stages(study, decided.sizes, "existing_stages"), [decided.names, decided.stages])
    added = draft.variable("added", [decided.names, decided.built], 0, xr.where(may_build, np.inf, 0))
    change = (serves * added).sum("built")

    capital = _overnight_cost(draft, decided, added) * decided.each(lambda size: 1 - size.grant)
    annuities = decided.each(lambda size: size.annuity(study.discount_rate))
    investment = (serves * annuities * capital).sum("built") + decided.staged("fixed_cost", decided.stages) * total
    _in_whole_units(draft, decided, added)
    _from_catalogues(draft, decided, added)

    if any(size.retire_cost is not None for size in decided.sizes):
        closed, closing_cost = _add_closing(draft, decided)
        so_far = xr.DataArray(np.triu(np.ones((len(decided.stages),) * 2)), [decided.built, decided.stages])
        change -= (closed * (so_far * is_there)).sum("built")
        investment += closing_cost
    draft.constrain("capacity", total - change == decided.each(lambda size: size.existing) * is_there)
    return investment, take(capital, built=xr.DataArray(decided.stages, [decided.stages]))


def _overnight_cost(draft: "Draft", decided: _Decided, added: linopy.Variable) -> linopy.LinearExpression:
    cost = decided.staged("capex", decided.built) * added
    if (build_cost := decided.staged("build_cost", decided.built)).any():
        most = xr.DataArray(draft.space.upper.reshape(len(decided.names), -1), [decided.names, decided.built])
        built = draft.variable("built", [decided.names, decided.built], 0, 1, integer=True, mask=build_cost > 0)
        factor = (_HEADROOM * most).clip(max=NO_LIMIT)
        draft.constrain("build_cost", added <= factor * built.fillna(0), mask=build_cost > 0)
        cost += build_cost * built.fillna(0)
    if any(size.capex_curve for size in decided.sizes):
        cost += _along_curves(draft, decided, added)
    return cost


def _along_curves(draft: "Draft", decided: _Decided, added: linopy.Variable) -> linopy.LinearExpression:
    """What is added fills the pieces of its curve. Where a later piece is cheaper, binaries keep their order."""
    curves = [np.unique([(0.0, 0.0), *size.capex_curve], axis=0) for size in decided.sizes]
    pieces = pd.RangeIndex(max(map(len, curves)) - 1, name="piece")
    rises = np.diff([np.pad(own, [(0, len(pieces) + 1 - len(own)), (0, 0)], "edge") for own in curves], axis=1)
    width, cost = (xr.DataArray(rises[..., part], [decided.names, pieces]) for part in (0, 1))
    coords, exists = [decided.names, decided.built, pieces], width > 0
    filled = draft.variable("filled", coords, 0, 1, mask=exists).fillna(0)
    draft.constrain("capex_curve", added == (width * filled).sum("piece"), mask=exists.any("piece"))

    gets_cheaper = ((cost / width.where(exists)).diff("piece") < 0).any("piece")
    if (follows := gets_cheaper & exists & (exists["piece"] > 0)).any():
        begun = draft.variable("begun", coords, 0, 1, integer=True, mask=follows).fillna(0)
        draft.constrain("capex_curve", filled <= begun, mask=follows)
        draft.constrain("capex_curve", begun <= filled.shift(piece=1).fillna(0), mask=follows)
    return (cost * filled).sum("piece")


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
