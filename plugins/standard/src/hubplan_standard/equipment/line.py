from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen
from scipy.sparse.csgraph import connected_components

from hubplan import NO_LIMIT, BusName, Capacity, Fault, Model, Size, Units, hookimpl, setting, take
from hubplan_standard.existence import exists, may_vanish

_MODERATE = 1e3
_AS_GOOD_AS_NONE = 2e-5  # a capacity that is only the solver's tolerance


@frozen(kw_only=True)
class Line:
    """A lossless line or pipeline. With a reactance it obeys DC power flow:

        flow = (angle at from - angle at to) / reactance

    The reactance does not change with the capacity. A line in whole units or from a catalogue obeys it only while it
    exists. One of continuous size ties the two angles even at a capacity of 0, unless it `disconnects`.
    Without a reactance, the flow between two buses of the same `balance_hours` is steady within each window.
    """

    source: BusName = setting(key="from", doc="Where a positive flow leaves.")
    to: BusName = setting(doc="Where it arrives.")
    capacity: Size = setting(min=0, unit="power", doc="Most flow, in each direction.")
    reactance: float | None = setting(None, above=0, doc="In any one unit for all lines.")
    one_way: bool = setting(False, doc="No flow against its direction.")
    disconnects: bool = setting(
        False, doc="At a continuous capacity of 0, it no longer ties the angles. That takes a binary for each stage."
    )

    @property
    def smallest_candidate(self) -> float | None:
        size = self.capacity
        if not isinstance(size, Capacity) or size.existing:
            return None
        return size.unit_size or min(filter(None, size.options), default=None)

    def faults(self) -> Iterator[Fault]:
        if self.source == self.to:
            yield Fault("is the bus that the line comes from. Name another.", ("to",))

    @staticmethod
    @hookimpl
    def build(units: Units["Line"], model: Model) -> None:
        # With one variable for each direction, the tie-break keeps power from circling.
        capacity, two_way = model.capacity(units), ~units.get("one_way")
        decided_at = _decided_at(units, model)
        decides = decided_at == decided_at["step"]
        forward = model.variable(units, "forward", mask=decides).fillna(0)
        backward = model.variable(units, "backward", mask=decides & two_way).fillna(0)
        model.constrain("capacity", forward <= capacity, mask=decides)
        model.constrain("capacity", backward <= capacity, mask=decides & two_way)
        flow = take(forward - backward, step=decided_at)
        model.feed(units, "to", flow)
        model.feed(units, "source", -flow)
        if meshed := units.where(lambda line: line.reactance and _largest(line) > 0):
            _power_flow(meshed, model, meshed.pick(flow))


def _largest(line: Line) -> float:
    return np.max(line.capacity.max) if isinstance(line.capacity, Capacity) else line.capacity


def _is_switched(line: Line) -> bool:
    """Whether the model knows when it is not there."""
    size = line.capacity
    return isinstance(size, Capacity) and may_vanish(size) and bool(line.disconnects or size.unit_size or size.options)


def _decided_at(units: Units[Line], model: Model) -> xr.DataArray:
    """The step whose flow holds at each step. Where both ends see only a window's mean, one flow a window is enough."""
    hours = {bus.name: bus.balance_hours for bus in model.study.balances}
    shared = [hours[line.to] if hours[line.to] == hours[line.source] and not line.reactance else None for line in units]
    windows = {own: model.time.window(own).values for own in set(shared)}
    return xr.DataArray([windows[own] for own in shared], [units.names, model.time.steps])


def islands(lines: list[Line], buses: "pd.Index[Any]") -> np.ndarray:
    """For each bus, the number of the network that these lines put it in."""
    links = np.zeros((len(buses), len(buses)))
    for line in lines:
        links[buses.get_loc(line.source), buses.get_loc(line.to)] = 1
    return connected_components(links, directed=False)[1]


def _power_flow(units: Units[Line], model: Model, flow: Any) -> None:
    buses = pd.Index(dict.fromkeys(units.each("source") + units.each("to")), name="bus", dtype=object)
    free = xr.DataArray(
        np.where(pd.Index(islands(list(units), buses)).duplicated(), np.inf, 0), [buses]
    )  # one reference each
    angle = model.variable(None, "angle", -free, free, over=[buses, model.time.steps])
    source, to = (
        take(angle, bus=xr.DataArray(buses.get_indexer(pd.Index(units.each(end))), [units.names]))
        for end in ("source", "to")
    )
    reactance = units.get("reactance") / units.get("reactance").median()
    mismatch = reactance * flow - (source - to)
    most = model.capacity_range(units)[1]
    model.constrain("reactance", mismatch == 0, mask=~units.get(_is_switched) & (most > 0))

    if tied := units.where(lambda line: may_vanish(line.capacity) and not _is_switched(line)):
        message = (
            "has a capacity of 0, but its reactance still ties the angles at its ends, which can hold other lines "
            "back. Set disconnects: true for the exact form."
        )
        model.warn(tied, message, _AS_GOOD_AS_NONE - model.capacity(tied), 1.0 * (tied.pick(most) > 0))

    if switched := units.where(_is_switched):
        # No two angles need be further apart than along all lines in a row. That is stated for the capacities of
        # the plan too, so that the bound can be tightened where a max is generous.
        widest = min(float((reactance * most.max("step")).sum()), NO_LIMIT)
        planned = model.variable(None, "widest angle", over=[model.time.stages])
        model.constrain("reactance", planned == (reactance * model.capacity(units, by_step=False)).sum("component"))
        apart = model.variable(switched, "apart", -np.inf)
        model.constrain("reactance", apart == switched.pick(mismatch))
        # With one size only, whether it exists is linear in its capacity. That is safe under a moderate factor.
        narrowest = switched.pick(reactance * most.max("step"))
        lifted = widest * (1 - exists(switched, model, "reactance", binary=widest > _MODERATE * narrowest))
        for sign in (1, -1):
            model.constrain("reactance", sign * apart <= lifted)
            model.constrain("reactance", sign * apart <= take(planned, stage=model.time.stage))
