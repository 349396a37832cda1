from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import Activity, BusName, Capacity, Fault, Model, Series, Size, Units, hookimpl, setting, take
from hubplan_standard.power_flow import obey_power_flow


@frozen(kw_only=True)
class Line:
    """A line or pipeline. Its capacity and cost refer to what is sent. With a reactance it obeys DC power flow:

        flow = (angle at from - angle at to) / reactance        arriving = (1 - loss) x sent

    The reactance does not change with the capacity. A line in whole units or from a catalogue obeys it only while it
    exists. One of continuous size ties the two angles even at a capacity of 0, unless it `disconnects`.
    Without a reactance, the flow between two buses of the same `balance_hours` is steady within each window.
    """

    source: BusName = setting(key="from", doc="Where a positive flow leaves.")
    to: BusName = setting(doc="Where it arrives.")
    capacity: Size = setting(min=0, unit="power", doc="Most flow, in each direction.")
    availability: Series = setting(1.0, min=0, max=3, unit="share", doc="Share of the capacity that can be used.")
    loss: float = setting(0.0, min=0, max=1, unit="share", doc="Share of what is sent that is lost, in each direction.")
    marginal_cost: Series = setting(0.0, min=0, unit="currency/energy", doc="Per energy sent, in each direction.")
    reactance: float | None = setting(None, above=0, doc="In any one unit for all lines.")
    one_way: bool = setting(False, doc="No flow against its direction.")
    disconnects: bool = setting(
        False, doc="At a continuous capacity of 0, it no longer ties the angles. That takes a binary for each stage."
    )
    always_tied: bool = setting(False, doc="It ties the angles even where none of its units or options is built.")

    @property
    def smallest_candidate(self) -> float | None:
        size = self.capacity
        if not isinstance(size, Capacity) or size.existing:
            return None
        return size.unit_size or min(filter(None, size.options), default=None)

    def faults(self) -> Iterator[Fault]:
        if self.source == self.to:
            yield Fault("is the bus that the line comes from. Name another.", ("to",))
        if self.disconnects and self.always_tied:
            yield Fault("cannot be combined with disconnects. Keep one of the two.", ("always_tied",))

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        forward, backward = (self.source, self.to), (self.to, self.source)
        for start, end in [forward] if self.one_way else [forward, backward]:
            sending = {start: -1.0, end: 1 - self.loss}
            yield Activity(modes=[{}, sending], share=series(self.availability), capacity="capacity")

    @staticmethod
    @hookimpl
    def build(units: Units["Line"], model: Model) -> None:
        has_one_flow, two_way = units.get(_has_one_flow), ~units.get("one_way")
        limit, decided_at = units.get("availability") * model.capacity(units), _decided_at(units, model)
        decides = decided_at == decided_at["step"]
        least = xr.where(has_one_flow & two_way, -np.inf, 0)
        forward = model.variable(units, "forward", least, mask=decides).fillna(0)
        backward = model.variable(units, "backward", mask=decides & two_way & ~has_one_flow).fillna(0)
        model.constrain("capacity", forward <= limit, mask=decides)
        model.constrain("capacity", backward - forward * (1.0 * has_one_flow) <= limit, mask=decides & two_way)

        if not decides.all():
            forward, backward = take(forward, step=decided_at), take(backward, step=decided_at)
        arrives = 1 - units.get("loss")
        model.feed(units, "to", arrives * forward - backward)
        model.feed(units, "source", arrives * backward - forward)
        if (cost := units.get("marginal_cost")).any():
            model.book("operating_cost", cost * (forward + backward))
        if lossy := units.where(lambda line: line.loss and not line.one_way):
            warning = "sends both ways at once in {steps} steps, which burns energy. Give the surplus an outlet."
            model.warn(lossy, warning, lossy.pick(forward), lossy.pick(backward))
        if meshed := units.where(lambda line: line.reactance and _largest(line) > 0):
            obey_power_flow(meshed, model, meshed.pick(forward - backward))


def _has_one_flow(line: Line) -> bool:
    """Other lines have a variable for each direction: for losses and costs, or so that power does not circle."""
    return bool(line.reactance) and not line.loss and not line.marginal_cost


def _largest(line: Line) -> float:
    return np.max(line.capacity.max) if isinstance(line.capacity, Capacity) else line.capacity


def _decided_at(units: Units[Line], model: Model) -> xr.DataArray:
    """The step whose flow holds at each step. Where both ends see only a window's mean, one flow a window is enough."""
    hours = {bus.name: bus.balance_hours for bus in model.study.balances}

    def window(line: Line) -> float | None:
        varies = not all(np.asarray(value).dtype == float for value in (line.availability, line.marginal_cost))
        return None if line.reactance or varies or hours[line.to] != hours[line.source] else hours[line.to]

    windows = {length: model.time.window(length).values for length in set(units.each(window))}
    return xr.DataArray([windows[length] for length in units.each(window)], [units.names, model.time.steps])
