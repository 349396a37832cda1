"""A store's level: how it follows from step to step, where it starts, and what bounds it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import Model, Units, take
from hubplan_standard.existence import may_vanish
from hubplan_standard.seasonal import Start, carry_over


class LevelSpreads(dict[str, Any]):
    """For each store that is seasonal under a reducer: how far a real level can lie above the one that is recorded."""


def keep_level(units: Units[Any], model: Model, gained: Any, there: Any) -> Any:
    """The level at each step's end, for the power that is `gained` in the step. `there` is 0 where a store is not."""
    time, capacity, lowest = model.time, model.capacity(units), units.get("min_level")
    level = model.variable(units, "level", xr.where(lowest < 0, -np.inf, 0))
    kept = (1 - units.get("loss_per_hour")) ** time.hours

    # The level before a period's first step is its last, a given one, or what earlier periods left.
    seasonal, start = units.get("seasonal") & bool(time.repeats.any()), _start(units, model, capacity, there)
    before, first, last = _chain(units, model, level)
    highest = level
    if (given := start.is_given & ~seasonal).any():
        before = before * (1.0 - (given & first)) + start.level * (1.0 * (given & first))
        model.constrain("start", level >= start.level, mask=given & last & (start.must_return | time.repeats))
        model.constrain("start", level <= start.level, mask=given & last & time.repeats)
    if (optional := units.get(_may_be_absent) & time.first).any():  # it opens with no more than it can hold
        opens_with = before * (1.0 - seasonal) + start.level * (1.0 * seasonal)
        model.constrain("capacity", opens_with <= capacity, mask=optional)
    if seasonal.any():
        units.require(
            ~seasonal | ((units.get("holding_cost") == 0) & (lowest >= 0)),
            "seasonal",
            "cannot have a holding_cost or a min_level below 0 under this reducer. Use segments, or no reducer.",
        )
        opening, above, leftover, in_leftover = carry_over(units, model, level, kept, seasonal, start)
        if leftover is not None:
            model.constrain("seasonal", leftover >= 0, mask=in_leftover)
            _bound(units, model, leftover, leftover, there, in_leftover)
        for name in units.names[seasonal.values]:
            model.shared(LevelSpreads)[name] = above
        before, highest = before * (1.0 - (seasonal & time.first)) + opening * (1.0 * time.first), level + above
    model.constrain("level", level == kept * before + time.hours * gained)
    model.record(units, "opening level", before, stored=False)
    _warn_of_gains(units, model, before - level, ~seasonal)
    if (emissions := units.get("emissions")).any():
        model.book("co2", emissions / time.hours * (before - level))

    _bound(units, model, level, highest, there, units.get(lambda _: True))
    return level


def _bound(units: Units[Any], model: Model, lowest: Any, highest: Any, there: Any, where: xr.DataArray) -> None:
    capacity, min_level = model.capacity(units), units.get("min_level")
    model.constrain("max_level", highest <= units.get("max_level") * capacity, mask=where)
    if min_level.any():
        model.constrain("min_level", lowest >= min_level * capacity, mask=where & (min_level != 0))
    if floored := units.where(lambda unit: unit.min_energy is not None):
        model.constrain(
            "min_energy", floored.pick(lowest - units.get("min_energy") * there) >= 0, mask=floored.pick(where)
        )
    if capped := units.where(lambda unit: unit.max_energy is not None):
        model.constrain("max_energy", capped.pick(highest) <= capped.get("max_energy"), mask=capped.pick(where))


def _warn_of_gains(units: Units[Any], model: Model, fall: Any, is_watched: xr.DataArray) -> None:
    """A level that ends a period lower than it began gives that energy once, but the sums count it in every repeat."""
    time, stages = model.time, model.study.timeline
    years = xr.DataArray([stage.years for stage in stages], [time.stages])
    counted = take(time.weight, step=time.window(np.inf)) * take(years, stage=time.stage)
    chance = xr.DataArray(model.study.probabilities(time.scenarios)[time.scenario], [time.steps])
    for key, is_real in (("across_stages", True), ("free_end", time.stage == 0)):
        named = units.where(lambda unit: _open_end(unit) == key)
        too_often = (counted - is_real).clip(min=0) * chance * ~time.repeats * named.pick(is_watched)
        if too_often.any():
            message = (
                f"gains {{amount}} {model.study.units.of('energy')} from nowhere: under {key} its level may fall, and "
                f"that counts again in every repeat and year. Remove {key}, or give the time only once."
            )
            model.warn(named, message, (named.pick(fall) * too_often).sum("step"), over=pd.RangeIndex(1, name="plan"))


def _may_be_absent(unit: Any) -> bool:
    """Whether it may be too small, or not there, for a level that it is given or that an earlier stage left."""
    return bool(not unit.always_there and (unit.start_energy or unit.across_stages) and may_vanish(unit.capacity))


def _open_end(unit: Any) -> str | None:
    """The key that lets its level end a period lower than it began."""
    if unit.across_stages:
        return "across_stages"
    return "free_end" if unit.free_end else None


def _chain(units: Units[Any], model: Model, level: Any) -> tuple[Any, xr.DataArray, xr.DataArray]:
    """The level one step earlier, and the first and the last step of each span that it is carried through.

    That span is a period. Across stages, it is that period in all the stages in which the store can exist.
    """
    time, across = model.time, units.get("across_stages")
    if not across.any() or len(time.stages) == 1:
        return time.before(level), time.first, time.last
    units.require(
        ~across | (not time.repeats.any()),
        "across_stages",
        "needs periods that happen once, but these repeat. Remove it, or use segments or no reducer.",
    )
    steps = xr.DataArray(time.steps, [time.steps])
    previous, first, last = (
        array.expand_dims(component=units.names).copy() for array in (time.before(steps), time.first, time.last)
    )
    openings, closings = (np.flatnonzero(mask).reshape(len(time.stages), -1) for mask in (time.first, time.last))
    can_exist = model.capacity_range(units)[1].transpose("component", "step").values[:, openings[:, 0]] > 0
    for at in np.flatnonzero(across.values & can_exist.any(axis=1)):
        opens, closes = openings[can_exist[at]], closings[can_exist[at]]
        previous.values[at, opens] = np.roll(closes, 1, axis=0)
        first.values[at], last.values[at] = np.isin(time.steps, opens[0]), np.isin(time.steps, closes[-1])
    return take(level, component=xr.DataArray(range(len(units)), [units.names]), step=previous), first, last


def _start(units: Units[Any], model: Model, capacity: Any, there: Any) -> Start:
    is_given = units.get(lambda unit: unit.start != "cyclic" or unit.start_energy is not None)
    share = units.get(lambda unit: None if unit.start == "cyclic" else unit.start)
    amount = take(units.get("start_energy"), step=model.time.window(np.inf))
    return Start(is_given, share * capacity + amount * there, ~units.get("free_end"))
