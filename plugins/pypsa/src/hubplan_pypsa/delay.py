"""The equipment that carries a link's delay in a study."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import xarray as xr
from attrs import evolve, frozen

from hubplan import Activity, BusName, Fault, Model, Series, Study, Units, hookimpl, setting, take

_HAIR = 1e-7  # hours by which two edges may miss each other


@frozen(kw_only=True)
class Delay:
    """Passes power on after some time, as a PyPSA link with a `delay` does. It has no limit and no cost.

    delivered now = efficiency now x sent `hours` ago
    """

    source: BusName = setting(key="from", doc="Where it draws.")
    to: BusName = setting(doc="Where it delivers.")
    hours: float = setting(0.0, min=0, unit="hours", doc="The time on the way. It need not be whole steps.")
    steps: Series | None = setting(
        None,
        min=0,
        doc="In place of `hours`: each step gets the power of this many steps before, as in PyPSA. "
        "Where that or the steps' lengths vary, energy is not conserved.",
    )
    efficiency: Series = setting(1.0, doc="At the time of arrival. Below 0, it draws at `to` as well.")
    cyclic: bool = setting(
        True,
        doc="What is on its way at the end arrives at the start. Otherwise it is lost, except on a typical day.",
    )
    two_way: bool = setting(False, doc="What is sent may be below 0: `from` then gets power, and `to` gives it later.")

    def faults(self) -> Iterator[Fault]:
        if self.source == self.to:
            yield Fault("is the bus that it draws from. Name another.", ("to",))
        if self.hours and self.steps is not None:
            yield Fault("cannot be combined with hours. Keep one of the two.", ("steps",))

    @hookimpl
    def delays(self, study: Study) -> set[float]:
        return {unit.hours for unit in study.components.values() if isinstance(unit, Delay)}

    def in_an_outage(self) -> Self:
        """Without its delay."""
        return evolve(self, hours=0.0, steps=None)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        efficiency, ways = series(self.efficiency), (1.0, -1.0) if self.two_way else (1.0,)
        carrying = [{self.source: -way, self.to: way * efficiency} for way in ways]
        yield Activity(modes=[{}, *carrying], share=math.inf)

    @staticmethod
    @hookimpl
    def build(units: Units["Delay"], model: Model) -> None:
        sent = model.variable(units, "sent", xr.where(units.get("two_way"), -np.inf, 0))
        model.feed(units, "source", -sent)
        for counts_steps, origins in ((False, _by_hours), (True, _by_steps)):
            if group := units.where(lambda unit: (unit.steps is not None) == counts_steps):
                coords = [group.names, model.time.steps]
                component = xr.DataArray(units.names.get_indexer(group.names), [group.names])
                arriving = sum(
                    xr.DataArray(share, coords) * take(sent, component=component, step=xr.DataArray(step, coords))
                    for step, share in origins(group, model)
                )
                model.feed(group, "to", group.get("efficiency") * arriving)


def _wraps(units: Units[Delay], model: Model) -> np.ndarray:
    return units.get("cyclic").values[:, None] | model.time.repeats.values


def _by_hours(units: Units[Delay], model: Model) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Over unit and step: each earlier step from which something arrives, and the share of this step that it fills."""
    time, wraps = model.time, _wraps(units, model)
    hours, elapsed, period = time.hours.values, time.elapsed.values, time.period.values
    starts, following = hours.cumsum() - hours, time.after(xr.DataArray(time.steps, [time.steps])).values
    departure = elapsed - units.get("hours").values[:, None]  # since the period began, or before it
    on_the_clock = starts - elapsed + (departure + _HAIR) % np.bincount(period, hours)[period] - _HAIR
    step = np.searchsorted(starts, on_the_clock + _HAIR / 2, side="right").clip(min=1) - 1
    room, filled = starts[step] + hours[step] - on_the_clock, np.zeros(departure.shape)
    while (filled < hours - _HAIR).any():
        part = np.where(room < hours - filled - _HAIR, room, hours - filled)
        yield step, part / hours * (wraps | (departure + filled > -_HAIR))
        filled, step = filled + part, following[step]
        room = hours[step]


def _by_steps(units: Units[Delay], model: Model) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The same where whole steps are counted."""
    time, back = model.time, units.get("steps")
    units.require(back % 1 == 0, "steps", "must be whole numbers. For a part of a step, give hours.")
    are_the_datas = model.study.reducer is None and len(np.unique(time.whole_step)) == len(time.steps)
    message = "counts the data's own steps, but a reducer or another delay changes those. Give hours."
    units.require(xr.full_like(back, are_the_datas, bool), "steps", message)
    first, count = time.window(np.inf).values, np.bincount(time.period)[time.period]
    place = time.steps.to_numpy() - first - back.values.reshape(len(units), -1).astype(int)
    yield first + place % count, 1.0 * (_wraps(units, model) | (place >= 0))
