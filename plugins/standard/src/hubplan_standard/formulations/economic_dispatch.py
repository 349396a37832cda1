from typing import Any

import xarray as xr
from attrs import frozen

from hubplan import Model, Units, hookimpl
from hubplan_standard.dispatchable import Ratings, in_outage
from hubplan_standard.traits import Reversible


@frozen
class EconomicDispatch:
    """Keeps rated flows above their least load and within their ramps. It always applies.

        flow >= min_load x online capacity
        -ramp_down x hours <= (flow - flow before) / capacity <= ramp_up x hours

    Between uneven steps, the hours are those from one step's middle to the next one's. No ramp binds into or out
    of an outage, in which less than the least load is available.
    """

    @hookimpl
    def formulate(self, model: Model) -> None:
        time = model.time
        for rating in model.shared(Ratings):
            units = rating.units
            if (min_load := units.get("min_load")).any():
                model.constrain("min_load", rating.flow >= min_load * rating.online, mask=min_load > 0)
            if steady := units.where(
                lambda unit: not unit.commitment and (unit.ramp_up, unit.ramp_down) != (None, None)
            ):
                flow, reach, capacity = map(steady.pick, (rating.flow, rating.reach, rating.capacity))
                runs = ~in_outage(steady)
                runs_in_both = runs & time.before(runs) & time.follows
                for name, change in (("ramp_up", reach - time.before(flow)), ("ramp_down", time.before(flow) - flow)):
                    share, binds = ramp(steady, model, name)
                    model.constrain(name, change <= share * capacity, mask=binds & runs_in_both)


def ramp(units: Units[Any], model: Model, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The share of capacity by which a flow may change into each step, and where that can bind at all."""
    time = model.time
    hours = ((time.hours + time.before(time.hours)) / 2).where(time.follows, time.hours)
    share = units.get(name, float("inf")) * hours
    reverse = units.get(lambda unit: unit.reverse if isinstance(unit, Reversible) else 0)
    span = units.get("availability").max().clip(min=1) + reverse.max()
    return share.clip(max=2 * span), share < span
