"""Convex quadratic costs as straight pieces, which keeps the model linear, its duals and commitment.

The pieces join points of the true curve, so they never understate it. They are short enough to overstate the
whole cost, linear part included, by at most `solver.curve_tolerance` at any flow. Only a cost with no linear
part cannot keep that below a ten-thousandth of the peak load.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import HEADROOM, Model, Units

_FINEST = 1e-4  # the first piece of a cost with no linear part, as a share of the flows that can be expected
_GENEROUS = 10  # times the peak load: a range beyond this is cut down to what the system can take


def breakpoints(lower: float, upper: float, balance: float, tolerance: float, usual: float) -> np.ndarray:
    """Where the pieces of x^2 + balance |x| join. A piece of width w is at most w^2 / 4 too high."""
    if lower < 0:
        side = breakpoints(0, max(upper, -lower), balance, tolerance, usual)
        return np.unique(np.clip([-side, side], lower, upper))
    narrowest = max(tolerance * balance, _FINEST**2 * usual) if balance else _FINEST * usual
    points = [lower]
    while (x := points[-1]) < upper:
        width = max(2 * np.sqrt(tolerance * x * (x + balance)), tolerance * balance, narrowest if x == 0 else 0.0)
        points.append(min(x + width, upper))
    # A short last piece has the true slope there, which is what more capacity would be worth.
    return np.unique([*points, max(upper - _FINEST * abs(upper), points[-2:][0])])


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
    units.require(
        np.isfinite(upper) | (factor == 0),
        "capacity",
        "needs a max, over which its quadratic cost is cut into pieces. Add one.",
    )
    model.defer(lambda: _book_pieces(units, model, flow, factor, lower, upper, slope))


def _book_pieces(
    units: Units[Any],
    model: Model,
    flow: Any,
    factor: xr.DataArray,
    lower: xr.DataArray,
    upper: xr.DataArray,
    slope: xr.DataArray,
) -> None:
    def overall(values: xr.DataArray, how: str) -> np.ndarray:
        return getattr(values.broadcast_like(factor), how)([dim for dim in values.dims if dim != "component"]).values

    lowest, highest, peak_load = overall(lower, "min"), overall(upper, "max"), model.peak_load()
    least, most = lowest, highest
    if (highest - lowest)[factor.values > 0].max(initial=0) > _GENEROUS * peak_load:
        least, most = (overall(side, how) for side, how in zip(model.reach(flow), ("min", "max"), strict=True))
    linear = overall(slope, "min").clip(0)

    points = []
    for at, curvature in enumerate(factor.values):
        if not curvature:
            points.append(np.zeros(1))
            continue
        # Without a load to go by, the usual flow is one whose square costs 1 an hour.
        usual = min(highest[at] - min(lowest[at], 0), peak_load or curvature**-0.5)
        joints = breakpoints(lowest[at], highest[at], linear[at] / curvature, model.study.solver.curve_tolerance, usual)
        first = max(np.searchsorted(joints, min(least[at], 0), side="right") - 1, 0)
        points.append(joints[first : max(np.searchsorted(joints, most[at]), first) + 1])

    pieces = pd.RangeIndex(max(max(map(len, points)) - 1, 1), name="piece")
    padded = np.array([np.pad(unit_points, (0, len(pieces) + 1 - len(unit_points)), "edge") for unit_points in points])
    starts, ends = (xr.DataArray(side, [units.names, pieces]) for side in (padded[:, :-1], padded[:, 1:]))
    widths = ends - starts + (HEADROOM - 1) * abs(ends) * (ends == ends.max("piece"))  # the last never binds
    filled = model.variable(units, "piece", 0, widths, over=[model.time.steps, pieces], mask=ends > starts).fillna(0)
    origin = starts.isel(piece=0, drop=True)
    model.constrain("quadratic_cost", flow - filled.sum("piece") == origin, mask=factor > 0)
    model.book("operating_cost", (factor * (starts + ends) * filled).sum("piece") + factor * origin**2)
