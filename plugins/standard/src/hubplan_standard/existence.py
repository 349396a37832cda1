"""Whether a decided capacity is there at all: for what a plant does by existing, whatever its size."""

import math
from typing import Any

import numpy as np
import xarray as xr

from hubplan import NO_LIMIT, Capacity, Model, Size, Units, take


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


def exists(units: Units[Any], model: Model, rule: str, *, whole: Any = True, binary: Any = False) -> Any:
    """For each step, 1 where a unit's decided capacity is above 0, and else 0. `rule` names what needs to know.

    Without `whole` it is relaxed. A unit that has only one size needs no binary for it, unless `binary` asks for one.
    """
    capacity = model.capacity(units, by_step=False)
    largest = model.capacity_range(units)[1].max("step").clip(max=NO_LIMIT)
    smallest = units.get(lambda unit: smallest_total(unit.capacity))
    there = model.variable(units, "exists", 0, 1.0 * (largest > 0), over=[model.time.stages])
    model.constrain(rule, capacity <= largest * there)
    model.constrain(rule, capacity >= smallest * there, mask=smallest > 0)
    model.make_whole(there, ((largest > smallest) | binary) & whole)
    return take(there, stage=model.time.stage)


def installed(units: Units[Any], model: Model, rule: str, *, matters: Any = True, whole: Any = True) -> Any:
    """How many units there are: those of a fleet, or else one or none.

    Telling one from none takes a binary, so a decided capacity counts as one unless that `matters` for its unit.
    """

    def is_fleet(unit: Any) -> bool:
        return isinstance(unit.capacity, Capacity) and bool(unit.capacity.unit_size)

    def short_unit(unit: Any) -> float:
        """What makes up the count where the existing capacity is no multiple of the unit size."""
        count = unit.capacity.existing / unit.capacity.unit_size
        return math.ceil(count - 1e-9) - count

    fleet = units.get(is_fleet)
    optional = units.get(lambda unit: may_vanish(unit.capacity)) & ~fleet & matters
    count: Any = units.get(lambda unit: short_unit(unit) if is_fleet(unit) else float(unit.capacity != 0)) * ~optional
    if fleet.any():
        count = model.capacity(units) * units.get(lambda unit: is_fleet(unit) and 1 / unit.capacity.unit_size) + count
    if optional.any():
        own = units.named(units.names[optional.values])
        there = exists(own, model, rule, whole=own.pick(whole) if isinstance(whole, xr.DataArray) else whole)
        positions = xr.DataArray(own.names.get_indexer(units.names).clip(0), [units.names])
        count = take(there, component=positions) * (1.0 * optional) + count
    return count
