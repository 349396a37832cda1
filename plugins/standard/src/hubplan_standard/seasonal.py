"""Seasonal storage: the level runs through the real order of the periods that a reducer replaced.

All real periods that one period stands for charge and discharge alike, and differ only in the level that they
open with. That difference decays with the losses. So it is enough to follow the lowest of them step by step, and
to leave room above it for the highest:

    opening[period] <= real opening <= opening[period] + spread[period]
    real closing = closing[period] + (real opening - opening[period]) x decay over the period
    level + spread[period] x decay so far <= max_level x capacity

This bounds every step of every real period exactly, with two rows for each real period.

Hours that are left over are a share of a period, so their level moves by that share of what the period's does.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Model, Units, take


class Start(NamedTuple):
    """The level before the first step, for the units for which it is given."""

    is_given: xr.DataArray
    level: Any
    must_return: xr.DataArray


class Carried(NamedTuple):
    """By step: its period's `opening` level, and the room to leave `above` the level.

    `leftover` is the level in each stretch of hours that are left over, in the steps that it is a share of.
    """

    opening: Any
    above: Any
    leftover: Any
    in_leftover: xr.DataArray


def carry_over(
    units: Units[Any],
    model: Model,
    level: Any,
    kept: xr.DataArray,
    seasonal: xr.DataArray,
    start: Start,
) -> Carried:
    time = model.time
    units.require(
        ~seasonal | bool(time.orders),
        "seasonal",
        "needs the real order of the periods, which these lack. Remove it, or use a reducer such as kmedoids.",
    )
    real = pd.RangeIndex(sum(map(len, time.orders)), name="real")

    def by_real(values: Any) -> xr.DataArray:
        return xr.DataArray(np.concatenate(values), [real])

    period, share = (by_real([[entry[part] for entry in order] for order in time.orders]) for part in (0, 1))
    first = by_real([np.arange(len(order)) == 0 for order in time.orders])
    ends = np.cumsum([len(order) for order in time.orders])
    previous = by_real(
        [np.roll(np.arange(end - len(order), end), 1) for order, end in zip(time.orders, ends, strict=True)]
    )
    last_step = xr.DataArray(np.flatnonzero(time.last)[period], [real])
    decay = kept.copy(data=pd.DataFrame(kept.values.T).groupby(time.period.values).cumprod().to_numpy().T)

    opening, spread = (
        model.variable(units, name, over=[time.periods], mask=seasonal).fillna(0) for name in ("opening", "spread")
    )
    closing = model.variable(units, "closing", over=[real], mask=seasonal).fillna(0)
    given, target = start.is_given, take(start.level, step=last_step)
    opened = take(closing, real=previous) * (1.0 - (given & first)) + target * (1.0 * first)
    above = opened - take(opening, period=period)
    closed = take(level, step=last_step) + above * take(decay, step=last_step)
    model.constrain("seasonal", above >= 0, mask=seasonal & (share == 1))
    model.constrain("seasonal", above <= take(spread, period=period), mask=seasonal & (share == 1))
    model.constrain("seasonal", closing == share * closed + (1 - share) * opened, mask=seasonal)
    model.constrain("start", take(closing, real=previous) >= target, mask=seasonal & given & start.must_return & first)

    parts = np.flatnonzero(share < 1)
    part = xr.DataArray(parts, [pd.RangeIndex(len(parts), name="leftover")])
    leftover = None
    if len(parts):
        whole_period, part_share = level + take(above, real=part) * decay, take(share, real=part)
        leftover = part_share * whole_period + (1 - part_share) * take(opened, real=part)
    in_leftover = seasonal & (take(period, real=part) == time.period)
    return Carried(take(opening, period=time.period), take(spread, period=time.period) * decay, leftover, in_leftover)
