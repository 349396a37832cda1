"""Capacities as variables, with what they cost.

    total[s]   = existing + sum over b of serves[b, s] x added[b] - sum over b <= s of closed[b]
    investment = sum over b of serves[b, s] x annuity x capex[b] x added[b] + fixed_cost[s] x total[s]

for stages b and s. Closing is paid for once, in the first year of its stage.
"""

from typing import TYPE_CHECKING

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubplan.model.ledger import stage_factors
from hubplan.model.space import Space
from hubplan.model.timeline import take
from hubplan.study.capacity import annuity

if TYPE_CHECKING:
    from hubplan.model.model import Model


def add_totals(model: "Model", space: Space) -> linopy.Variable:
    """One variable for each capacity and stage: the decided ones first, in the order of a design."""
    stages = model.time.stages
    sizes = pd.Index([*space.decided, *space.fixed], name="component", dtype=object)
    fixed = np.repeat(list(space.fixed.values()), len(stages))
    lower, upper = (
        xr.DataArray(np.append(side, fixed).reshape(len(sizes), len(stages)), [sizes, stages])
        for side in (space.lower, space.upper)
    )
    return model.variable(None, "capacity", lower, upper, over=[sizes, stages])


def add_decisions(model: "Model", space: Space, totals: linopy.Variable) -> linopy.LinearExpression:
    """Tie the decided totals to what is added and closed. Returns each one's investment a year."""
    study, stages, decided = model.study, model.time.stages, space.decided.values()
    sizes, built = pd.Index(list(space.decided), name="component", dtype=object), stages.rename("built")

    def each(values: object) -> xr.DataArray:
        return xr.DataArray(np.array(values), [sizes])

    total, existing = totals.sel(component=sizes), each([size.existing for size in decided])
    unit = each([size.unit_size or 0.0 for size in decided])
    serves = xr.DataArray(space._serves.astype(float), [sizes, built, stages])
    added = model.variable(None, "added", over=[sizes, built])
    change = (serves * added).sum("built")
    annuities = each([annuity(study.discount_rate, size.lifetime or 1) for size in decided])
    capex = xr.DataArray(space._staged_values("capex"), [sizes, built])
    investment = (serves * annuities * capex * added).sum("built") + xr.DataArray(
        space._staged_values("fixed_cost"), [sizes, stages]
    ) * total
    whole = [added]

    if any(size.retire_cost is not None for size in decided):
        closable = each([size.existing * (size.retire_cost is not None) for size in decided])
        closed = model.variable(None, "closed", 0, closable, over=[sizes, built])
        model.constrain("retire_cost", closed.sum("built") <= closable)
        change -= (closed * xr.DataArray(np.triu(np.ones((len(stages),) * 2)), [built, stages])).sum("built")
        years = np.array([stage.years for stage in study.timeline])
        once = (1 + study.discount_rate) ** -(years.cumsum() - years).astype(float) / stage_factors(
            study, discounted=True
        )
        price = each([size.retire_cost or 0.0 for size in decided]) * xr.DataArray(once, [stages])
        investment += price * take(closed, built=xr.DataArray(stages, [stages]))
        whole.append(closed)
    model.constrain("capacity", total - change == existing)

    for amount in whole if unit.any() else ():
        count = model.variable(None, "whole units", integer=True, over=[sizes, built], mask=unit > 0)
        model.constrain("unit_size", amount == unit * count, mask=unit > 0)
    if most := max(len(size.options) for size in decided):
        padded = [[*size.options, *[np.nan] * (most - len(size.options))] for size in decided]
        options = xr.DataArray(padded, [sizes, pd.RangeIndex(most, name="option")])
        listed = options.notnull().any("option")
        picked = model.variable(
            None, "picked", 0, 1, integer=True, over=[sizes, built, options.indexes["option"]], mask=options.notnull()
        )
        model.constrain("options", picked.sum("option") <= 1, mask=listed)
        model.constrain("options", added == (options.fillna(0) * picked).sum("option"), mask=listed)
    return investment
