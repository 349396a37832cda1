from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen
from scipy.sparse.csgraph import connected_components

from hubplan import BusName, Capacity, Fault, Model, Size, Units, hookimpl, setting, take


@frozen(kw_only=True)
class Line:
    """A lossless line or pipeline. With a reactance it obeys DC power flow:

        flow = (angle at from - angle at to) / reactance

    A candidate, which is a new line in whole units or from a catalogue, obeys it only once it is built. The
    reactance does not change with the capacity, so a continuous capacity of 0 still ties the two angles.
    Without a reactance, the flow between two buses of the same `balance_hours` is steady within each window.
    """

    source: BusName = setting(key="from", doc="Where a positive flow leaves.")
    to: BusName = setting(doc="Where it arrives.")
    capacity: Size = setting(min=0, unit="power", doc="Most flow, in each direction.")
    reactance: float | None = setting(None, above=0, doc="In any one unit for all lines.")
    one_way: bool = setting(False, doc="No flow against its direction.")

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
        if meshed := units.where(lambda line: line.reactance and line.capacity != 0):
            _power_flow(meshed, model, meshed.pick(flow))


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
    model.constrain("reactance", mismatch == 0, mask=units.get(lambda line: line.smallest_candidate is None))

    if candidates := units.where(lambda line: line.smallest_candidate):
        most = model.capacity_range(units)[1].max("step")
        units.require(
            np.isfinite(most), "capacity", "needs a max, because it shares a network with candidate lines. Add one."
        )
        widest, most = float((reactance * most).sum()), candidates.pick(most)  # no two angles need be further apart
        capacity, smallest = model.capacity(candidates, by_step=False), candidates.get("smallest_candidate")
        built = model.variable(candidates, "built", 0, 1, over=[model.time.stages])
        model.constrain("capacity", capacity <= most * built)
        model.constrain("capacity", capacity >= smallest * built)
        model.make_whole(built, most > smallest)  # with one size only, those two rows do that
        slack = widest * (1 - take(built, stage=model.time.stage))
        model.constrain("reactance", candidates.pick(mismatch) <= slack)
        model.constrain("reactance", candidates.pick(mismatch) >= -slack)
