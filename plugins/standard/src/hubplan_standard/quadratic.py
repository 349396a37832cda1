"""Convex quadratic costs as straight pieces, which keeps the model linear, its duals and commitment.

The pieces join points of the true curve, so they never understate it. They are short enough to overstate the
whole cost, linear part included, by at most `solver.curve_tolerance` at any flow. Only a cost with no linear
part cannot keep that below a ten-thousandth of the range.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Model, Units


def breakpoints(lower: float, upper: float, balance: float, tolerance: float) -> np.ndarray:
    """Where the pieces of x^2 + balance |x| join. A piece of width w is at most w^2 / 4 too high."""
    if lower < 0:
        side = breakpoints(0, max(upper, -lower), balance, tolerance)
        return np.unique(np.clip([-side, side], lower, upper))
    points = [lower]
    while (x := points[-1]) < upper:
        width = max(2 * np.sqrt(tolerance * x * (x + balance)), tolerance * balance) or 1e-4 * upper
        points.append(min(x + max(width, 1e-4 * upper * (x == 0)), upper))
    return np.array(points)


def book_square(
    units: Units[Any],
    model: Model,
    flow: Any,
    factor: xr.DataArray,
    *,
    lower: xr.DataArray,
    upper: xr.DataArray,
    slope: xr.DataArray,
) -> None:
    """Book `factor` x flow^2 per hour, for a flow within `lower` and `upper` whose linear cost is `slope`."""

    def overall(values: xr.DataArray, how: str) -> np.ndarray:
        return getattr(values.broadcast_like(factor), how)([dim for dim in values.dims if dim != "component"]).values

    units.require(
        np.isfinite(upper) | (factor == 0),
        "capacity",
        "needs a max, over which its quadratic cost is cut into pieces. Add one.",
    )
    ranges = zip(
        overall(lower, "min"), overall(upper, "max"), overall(slope, "min").clip(0), factor.values, strict=True
    )
    points = [
        breakpoints(low, high, cost / own, model.study.solver.curve_tolerance) if own else np.zeros(1)
        for low, high, cost, own in ranges
    ]
    pieces = pd.RangeIndex(max(max(map(len, points)) - 1, 1), name="piece")
    padded = np.array([np.pad(own, (0, len(pieces) + 1 - len(own)), "edge") for own in points])
    starts, ends = (xr.DataArray(side, [units.names, pieces]) for side in (padded[:, :-1], padded[:, 1:]))
    filled = model.variable(
        units, "piece", 0, ends - starts, over=[model.time.steps, pieces], mask=ends > starts
    ).fillna(0)
    first = starts.isel(piece=0, drop=True)
    model.constrain("quadratic_cost", flow - filled.sum("piece") == first, mask=factor > 0)
    model.book("operating_cost", (factor * (starts + ends) * filled).sum("piece") + factor * first**2)
