"""The steps that count as draws of one distribution."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hubplan import Calendar, Fault, listing

_NEED_DATES = ("month", "season", "weekend")


def groups_of(data: pd.DataFrame, calendar: Calendar, group_by: Sequence[str]) -> dict[str, np.ndarray]:
    """The positions of each group's steps in a stage, by words that name it. `data` are the pooled scenarios."""
    times = calendar.clock[calendar.steps.stage == 0]
    known = {
        "month": times.month,
        "season": times.month % 12 // 3 + 1,
        "day": times.day,
        "weekend": (times.weekday > 5).astype(int),
        "hour": times.hour.astype(int),
    }
    tells_months = calendar.has_months and not calendar.fills_months
    keys = {name: known[name] for name in group_by if tells_months or name not in ("month", "season")}
    if calendar.steps.typical.any() and ("day" in group_by or _untold(calendar, group_by)):
        keys["typical day"] = data.index.get_level_values("typical day")
    found = pd.DataFrame(keys).groupby(list(keys)).indices if keys else {(): np.arange(len(times))}
    return {
        "".join(f", {name} {value}" for name, value in zip(keys, np.atleast_1d(key), strict=True)): np.asarray(rows)
        for key, rows in found.items()
    }


def grouping_warnings(calendar: Calendar, group_by: Sequence[str]) -> tuple[Fault, ...]:
    if not (untold := _untold(calendar, group_by)):
        return ()
    message = (
        f"has a chance whose group_by names {listing(untold)}, but the typical days have no dates. Each day is a "
        "group of its own, which varies only between scenarios. Write group_by: [hour] to pool the days, or "
        "[day, hour] to keep them apart."
    )
    return (Fault(message, ("formulations",)),)


def _untold(calendar: Calendar, group_by: Sequence[str]) -> list[str]:
    """What the groups go by, and typical days without dates cannot tell."""
    return [] if calendar.has_months else [name for name in group_by if name in _NEED_DATES]
