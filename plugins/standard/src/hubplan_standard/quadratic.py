"""Convex quadratic costs as straight pieces, which keeps the model linear, its duals and commitment.

The pieces join points of the true curve, so they never understate it. They are short enough to overstate the
whole cost, linear part included, by at most `solver.curve_tolerance` at any flow. Only a cost with no linear
part cannot keep that below a ten-thousandth of the peak load.

A fine tolerance takes thousands of pieces, so they are then folded. Cut a flow x into pieces of width w, and let z be
its distance from the nearest even multiple of w. Filled in order, the pieces f0, f1, f2, ... give

    z = f0 - f1 + f2 - ...        x^2 = 4 w (f1 + f2 + 2 f3 + 2 f4 + ...) + z^2

and no other order gives less. z^2 is then cut in the same way, so n levels of m pieces do the work of m^n.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import HEADROOM, Model, Units, take

_FINEST = 1e-4  # the first piece of a cost with no linear part, as a share of the flows that can be expected
_GENEROUS = 10  # times the peak load: a range beyond this is cut down to what the system can take
_FOLDED = 1e-4  # the tolerance from which on the pieces are folded
_PIECES_A_LEVEL = 16
_SOLVERS_NOISE = 1e-6  # in a flow; a narrower piece is lost in it


def breakpoints(lower: float, upper: float, balance: float, tolerance: float, usual: float) -> np.ndarray:
    """Where the pieces of x^2 + balance |x| join. A piece of width w is at most w^2 / 4 too high."""
    if lower < 0:
        side = breakpoints(0, max(upper, -lower), balance, tolerance, usual)
        return np.unique(np.clip([-side, side], lower, upper))
    points = [lower]
    while (x := points[-1]) < upper:
        points.append(min(x + _width(x, balance, tolerance, usual), upper))
    # A short last piece has the true slope there, which is what more capacity would be worth.
    return np.unique([*points, max(upper - _FINEST * abs(upper), points[-2:][0])])


def _width(x: float, balance: float, tolerance: float, usual: float) -> float:
    """Of the piece that starts at a flow of 0 or more."""
    if x == 0:
        return max(tolerance * balance, _FINEST**2 * usual) if balance else _FINEST * usual
    return max(2 * np.sqrt(tolerance * x * (x + balance)), tolerance * balance)


class _Curve(NamedTuple):
    """One unit's x^2 + balance |x|. Its flow is within `lowest` and `highest`, and can reach `least` and `most`."""

    lowest: float
    highest: float
    least: float
    most: float
    balance: float
    usual: float

    def joints(self, tolerance: float) -> np.ndarray:
        """Those that the flow can reach."""
        joints = breakpoints(self.lowest, self.highest, self.balance, tolerance, self.usual)
        first = max(int(np.searchsorted(joints, min(self.least, 0), side="right")) - 1, 0)
        return joints[first : max(int(np.searchsorted(joints, self.most)), first) + 1]

    def narrowest(self, tolerance: float) -> float:
        """The width that keeps the tolerance at any flow: that of the first piece, or of the second."""
        first = _width(0, self.balance, tolerance, self.usual)
        return max(min(first, _width(first, self.balance, tolerance, self.usual)), _SOLVERS_NOISE)

    @property
    def largest(self) -> float:
        """In either direction."""
        return max(min(self.highest, self.most), -max(self.lowest, self.least), 0.0)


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
    book = _book_folded if model.study.solver.curve_tolerance <= _FOLDED else _book_pieces
    model.defer(lambda: book(units, model, flow, factor, _curves(model, flow, factor, lower, upper, slope)))


def _curves(
    model: Model, flow: Any, factor: xr.DataArray, lower: xr.DataArray, upper: xr.DataArray, slope: xr.DataArray
) -> list[_Curve | None]:
    """None for a unit without a square."""

    def overall(values: xr.DataArray, how: str) -> np.ndarray:
        return getattr(values.broadcast_like(factor), how)([dim for dim in values.dims if dim != "component"]).values

    lowest, highest, peak_load = overall(lower, "min"), overall(upper, "max"), model.peak_load()
    least, most = lowest, highest
    if (highest - lowest)[factor.values > 0].max(initial=0) > _GENEROUS * peak_load:
        least, most = (overall(side, how) for side, how in zip(model.reach(flow), ("min", "max"), strict=True))
    linear = overall(slope, "min").clip(0)

    def curve(at: int, curvature: float) -> _Curve:
        # Without a load to go by, the usual flow is one whose square costs 1 an hour.
        usual = min(highest[at] - min(lowest[at], 0), peak_load or curvature**-0.5)
        return _Curve(lowest[at], highest[at], least[at], most[at], linear[at] / curvature, usual)

    return [curve(at, curvature) if curvature else None for at, curvature in enumerate(factor.values)]


def _book_pieces(units: Units[Any], model: Model, flow: Any, factor: xr.DataArray, curves: list[_Curve | None]) -> None:
    points = [curve.joints(model.study.solver.curve_tolerance) if curve else np.zeros(1) for curve in curves]
    pieces = pd.RangeIndex(max(max(map(len, points)) - 1, 1), name="piece")
    padded = np.array([np.pad(unit_points, (0, len(pieces) + 1 - len(unit_points)), "edge") for unit_points in points])
    starts, ends = (xr.DataArray(side, [units.names, pieces]) for side in (padded[:, :-1], padded[:, 1:]))
    widths = ends - starts + (HEADROOM - 1) * abs(ends) * (ends == ends.max("piece"))  # the last never binds
    filled = model.variable(units, "piece", 0, widths, over=[model.time.steps, pieces], mask=ends > starts).fillna(0)
    origin = starts.isel(piece=0, drop=True)
    model.constrain("quadratic_cost", flow - filled.sum("piece") == origin, mask=factor > 0)
    model.book("operating_cost", (factor * (starts + ends) * filled).sum("piece") + factor * origin**2)


def _book_folded(units: Units[Any], model: Model, flow: Any, factor: xr.DataArray, curves: list[_Curve | None]) -> None:
    """Level 0 is the finest, and has plain pieces. A level that is too coarse for a unit only passes its flow on."""

    def of_each(value: Callable[[_Curve], float], otherwise: float) -> xr.DataArray:
        return xr.DataArray([value(curve) if curve else otherwise for curve in curves], [units.names])

    narrowest = of_each(lambda curve: curve.narrowest(model.study.solver.curve_tolerance), 1.0)
    span = HEADROOM * of_each(lambda curve: curve.largest, 0.0)  # so that it never binds
    count = math.ceil(math.log(max(float((span / narrowest).max()), 2), _PIECES_A_LEVEL))
    levels, pieces = pd.RangeIndex(count, name="level"), pd.RangeIndex(_PIECES_A_LEVEL, name="piece")
    level, piece = xr.DataArray(levels, [levels]), xr.DataArray(pieces, [pieces])
    width = narrowest * float(_PIECES_A_LEVEL) ** level
    room = (span - piece * width).clip(max=width)
    over = [model.time.steps, levels, pieces]
    filled = model.variable(units, "piece", 0, room.clip(min=0), over=over, mask=room > 0).fillna(0)

    total, distance = filled.sum("piece"), (filled * (-1.0) ** piece).sum("piece")
    coarsest = total.isel(level=-1, drop=True)
    model.constrain("quadratic_cost", flow - coarsest <= 0, mask=span > 0)
    if (runs_backward := of_each(lambda curve: curve.lowest, 0.0) < 0).any():
        model.constrain("quadratic_cost", flow + coarsest >= 0, mask=runs_backward & (span > 0))
    above = take(distance, level=(level + 1).clip(max=count - 1))
    model.constrain("quadratic_cost", total - above == 0, mask=(span > 0) & (level < count - 1))
    slope = width * xr.where(level == 0, 2 * piece + 1, 4 * ((piece + 1) // 2))
    model.book("operating_cost", (factor * slope * filled).sum(["level", "piece"]))
