"""Part-load curves: efficiencies and costs that change with the load, in straight pieces.

    flow = first load x online + sum of pieces        0 <= piece <= its width x online

Any quantity on the curve is then linear in the pieces. They fill in order by themselves where only a convex
cost changes. Otherwise a binary for each joint makes them.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen

from hubplan import BusName, Fault, Model, Units, setting
from hubplan_standard.dispatchable import Rating
from hubplan_standard.existence import with_headroom


@frozen(kw_only=True)
class LoadPoint:
    """How a unit runs at one load. Flows and costs per hour are straight between points."""

    load: float = setting(above=0, max=1, unit="share", doc="The rated flow, as a share of the capacity.")
    cost: float = setting(
        0.0, unit="currency/energy", doc="Mean cost per energy at this load, on top of `marginal_cost`."
    )
    outputs: dict[BusName, float] = setting(
        {}, above=0, doc="A converter's efficiencies at this load, where they differ."
    )


def curve_faults(points: Sequence[LoadPoint], outputs: Sequence[str]) -> Iterator[Fault]:
    if any(later.load <= earlier.load for earlier, later in pairwise(points)):
        yield Fault("must rise in load. Sort the points.", ("part_load",))
    if any(point.cost for point in points) and points[-1].load < 1:
        yield Fault("gives costs, but not up to full load. Add a point with load: 1.", ("part_load",))
    for at, point in enumerate(points):
        for bus in point.outputs.keys() - set(outputs):
            yield Fault("is no output of this component. Remove it.", ("part_load", at, "outputs", bus))


class Curve:
    """The pieces of those units of a rating that have `part_load`. Making it books their costs."""

    def __init__(self, units: Units[Any], rating: Rating, model: Model) -> None:
        self._units, self._online = units, units.pick(rating.online)
        self._points = [_completed(unit.part_load, unit.min_load) for unit in units]
        self._pieces = pd.RangeIndex(max(map(len, self._points)) - 1, name="piece")
        loads = self._table(lambda _, point: 1.0)
        self._widths = widths = self._rises(loads)
        self._filled = filled = model.variable(
            units, "piece", over=[model.time.steps, self._pieces], mask=widths > 0
        ).fillna(0)
        model.constrain("part_load", filled <= widths * self._online, mask=widths > 0)
        model.constrain("part_load", units.pick(rating.flow) == self.along(lambda _, point: 1.0))
        model.book("operating_cost", self.along(lambda _, point: point.cost))

        slopes = self._slopes(self._table(lambda _, point: point.cost)).where(widths > 0)
        bends_down = (slopes.diff("piece") < -1e-9 * abs(slopes).max("piece")).any("piece")
        ordered = bends_down | units.get(lambda unit: any(point.outputs for point in unit.part_load))
        joints = ordered & (widths.shift(piece=-1, fill_value=0) > 0)
        if joints.any():
            most = with_headroom(model.capacity_range(units)[1]).where(ordered, 0)
            units.require(np.isfinite(most), "capacity", "needs a max for its part-load curve. Add one.")
            full = model.variable(
                units, "full", 0, 1, integer=True, over=[model.time.steps, self._pieces], mask=joints
            ).fillna(0)
            model.constrain("part_load", filled >= widths * (self._online - most * (1 - full)), mask=joints)
            model.constrain(
                "part_load",
                filled <= widths * most * full.shift(piece=1).fillna(0),
                mask=joints.shift(piece=1, fill_value=False),
            )

    def _table(self, ratio: Callable[[Any, LoadPoint], float]) -> np.ndarray:
        rows = [
            [point.load * ratio(unit, point) for point in points]
            for unit, points in zip(self._units, self._points, strict=True)
        ]
        return np.array([np.pad(row, (0, len(self._pieces) + 1 - len(row)), "edge") for row in rows])

    def _rises(self, table: np.ndarray) -> xr.DataArray:
        return xr.DataArray(np.diff(table), [self._units.names, self._pieces])

    def _slopes(self, table: np.ndarray) -> xr.DataArray:
        return self._rises(table) / self._widths.where(self._widths > 0, 1)

    def along(self, ratio: Callable[[Any, LoadPoint], float]) -> Any:
        """A quantity whose ratio to the rated flow is given for each unit and point."""
        table = self._table(ratio)
        return xr.DataArray(table[:, 0], [self._units.names]) * self._online + (self._slopes(table) * self._filled).sum(
            "piece"
        )


def _completed(points: Sequence[LoadPoint], min_load: object) -> list[LoadPoint]:
    """Below its first point a unit keeps that point's ratios. At full load it has its nominal ones."""
    covered = isinstance(min_load, float) and points[0].load <= min_load and points[0].load < 1
    return [
        *([] if covered else [LoadPoint(load=0.0)]),
        *points,
        *([LoadPoint(load=1.0)] if points[-1].load < 1 else []),
    ]
