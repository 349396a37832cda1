"""A store's level: how it follows from step to step, where it starts, and what bounds it."""

from typing import Any

import numpy as np
import xarray as xr

from hubplan import Model, Units
from hubplan_standard.seasonal import Start, carry_over


def keep_level(units: Units[Any], model: Model, gained: Any) -> Any:
    """The level at each step's end, for the power that is `gained` in the step."""
    time, capacity, lowest = model.time, model.capacity(units), units.get("min_level")
    level = model.variable(units, "level", xr.where(lowest < 0, -np.inf, 0))
    kept = (1 - units.get("loss_per_hour")) ** time.hours

    # The level before a period's first step is its last, a given one, or what earlier periods left.
    seasonal, start = units.get("seasonal") & bool(time.repeats.any()), _start(units, capacity)
    before, highest = time.before(level), level
    if (own := start.is_given & ~seasonal).any():
        before = before * (1.0 - (own & time.first)) + start.level * (1.0 * (own & time.first))
        model.constrain("start", level >= start.level, mask=own & time.last & (start.must_return | time.repeats))
        model.constrain("start", level <= start.level, mask=own & time.last & time.repeats)
    if seasonal.any():
        units.require(
            ~seasonal | ((units.get("holding_cost") == 0) & (lowest >= 0)),
            "seasonal",
            "cannot have a holding_cost or a min_level below 0 under this reducer. Use segments, or no reducer.",
        )
        opening, above = carry_over(units, model, level, kept, seasonal, start)
        before, highest = before * (1.0 - (seasonal & time.first)) + opening * (1.0 * time.first), level + above
    model.constrain("level", level == kept * before + time.hours * gained)

    model.constrain("max_level", highest <= units.get("max_level") * capacity)
    if lowest.any():
        model.constrain("min_level", level >= lowest * capacity, mask=lowest != 0)
    if floored := units.where(lambda unit: unit.min_energy is not None):
        model.constrain("min_energy", floored.pick(level) >= floored.get("min_energy"))
    if capped := units.where(lambda unit: unit.max_energy is not None):
        model.constrain("max_energy", capped.pick(highest) <= capped.get("max_energy"))
    return level


def _start(units: Units[Any], capacity: Any) -> Start:
    is_given = units.get(lambda unit: unit.start != "cyclic" or unit.start_energy is not None)
    share = units.get(lambda unit: None if unit.start == "cyclic" else unit.start)
    return Start(is_given, share * capacity + units.get("start_energy"), ~units.get("free_end"))
