"""Whether a decided capacity is there at all: for what a plant does by existing, whatever its size."""

import math
from typing import Any

import numpy as np
import xarray as xr

from hubplan import HEADROOM, NO_LIMIT, Capacity, Model, Size, Units, take


def may_vanish(size: Size) -> bool:
    """Whether a plan decides if there is any of it, in some stage."""
    if not isinstance(size, Capacity):
        return False
    return np.min(size.min) == 0 and (
        not size.existing or size.retire_cost is not None or size.existing_stages is not None
    )


def smallest_total(size: Capacity) -> float:
    """The least that it can be, but for 0. That is 0 where it can be as small as one likes."""
    if size.unit_size:
        rest = math.remainder(size.existing, size.unit_size) % size.unit_size
        return rest if rest > 1e-9 * size.unit_size else size.unit_size
    return 0.0 if size.existing else min(filter(None, size.options), default=0.0)


def with_headroom(factor: xr.DataArray, where: Any = True) -> xr.DataArray:
    """A big-M factor that follows from a max, raised so that it never binds in its place and takes its price."""
    return (factor * xr.where(where, HEADROOM, 1.0)).clip(max=np.maximum(factor, NO_LIMIT))


def exists(units: Units[Any], model: Model, rule: str, *, whole: Any = True, binary: Any = False) -> Any:
    """For each step, 1 where a unit's decided capacity is above 0, and else 0. `rule` names what needs to know.

    Without `whole` it is relaxed. A unit that has only one size needs no binary for it, unless `binary` asks for one.
    """
    capacity = model.capacity(units, by_step=False)
    first_steps = xr.DataArray(np.unique(model.time.stage, return_index=True)[1], [model.time.stages])
    least, most = (take(side, step=first_steps) for side in model.capacity_range(units))
    largest = most.max("stage").clip(max=NO_LIMIT)
    smallest = units.get(lambda unit: smallest_total(unit.capacity))
    there = model.variable(units, "exists", 1.0 * (least > 0), 1.0 * (most > 0), over=[model.time.stages])
    is_switched = ((largest > smallest) | binary) & whole
    model.constrain(rule, capacity <= with_headroom(largest, is_switched & (largest > smallest)) * there)
    model.constrain(rule, capacity >= smallest * there, mask=smallest > 0)
    model.make_whole(there, is_switched & (least == 0) & (most > 0))
    return take(there, stage=model.time.stage)


def installed(units: Units[Any], model: Model, rule: str, *, matters: Any = True, whole: Any = True) -> Any:
    """How many units there are: those of a fleet, or else one or none.

    Telling one from none takes a binary, so a decided capacity counts as one unless that `matters` for its unit.
    """

    def is_fleet(unit: Any) -> bool:
        return isinstance(unit.capacity, Capacity) and bool(unit.capacity.unit_size)

    fleet = units.get(is_fleet)
    count = one_or_none(units, model, rule, matters=~fleet & matters, whole=whole)
    if not fleet.any():
        return count
    per_unit = units.get(lambda unit: 1 / unit.capacity.unit_size if is_fleet(unit) else 0.0)
    old_units = model.existing(units) * per_unit
    short_unit = np.ceil(old_units - 1e-9) - old_units  # where what exists is no multiple of the unit size
    return model.capacity(units) * per_unit + short_unit + count * (1.0 * ~fleet)


def one_or_none(units: Units[Any], model: Model, rule: str, *, matters: Any = True, whole: Any = True) -> Any:
    """1 where a unit is there, and else 0. A decided capacity counts as there unless that `matters` for its unit."""
    optional = units.get(lambda unit: may_vanish(unit.capacity)) & matters
    count = 1.0 * (units.get(lambda unit: unit.capacity != 0) & ~optional)
    if not optional.any():
        return count
    chosen = units.named(units.names[optional.values])
    there = exists(chosen, model, rule, whole=chosen.pick(whole) if isinstance(whole, xr.DataArray) else whole)
    positions = xr.DataArray(chosen.names.get_indexer(units.names).clip(0), [units.names])
    return take(there, component=positions) * (1.0 * optional) + count
