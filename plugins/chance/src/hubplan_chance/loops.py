"""DC power flow makes each loop of lines one more balance: that of reactance x flow."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from attrs import evolve
from scipy.linalg import null_space

from hubplan import Activity, Capacity, Fault, Study, refuse
from hubplan_chance.activities import Mode
from hubplan_chance.bottlenecks import ROUNDING
from hubplan_standard import Line, as_standard


def around_loops(activity: Activity, line: Line, terms: Mode) -> Activity:
    """A line's activity, which also enters the balance of each loop that the line is part of."""

    def entered(mode: Mode) -> Mode:
        if not mode:
            return mode
        direction = 1 if np.all(mode[line.source] < 0) else -1
        return {**mode, **{loop: direction * term for loop, term in terms.items()}}

    return evolve(activity, modes=list(map(entered, activity.modes)))


def loop_terms(study: Study) -> dict[str, Mode]:
    """For each line with a reactance, its term in the law of each loop that it is part of."""
    units = {name: as_standard(unit) for name, unit in study.components.items()}
    lines = {name: unit for name, unit in units.items() if isinstance(unit, Line) and unit.reactance}
    lines = {name: line for name, line in lines.items() if _largest(line) > 0}
    if not lines:
        return {}
    incidence = [
        [(line.to == bus.name) - (line.source == bus.name) for line in lines.values()] for bus in study.balances
    ]
    reactances = np.array([line.reactance for line in lines.values()])
    terms = null_space(incidence) * (reactances / reactances.max())[:, None]
    loops: dict[str, dict[Hashable, Any]] = {
        name: {("loop", at): term for at, term in enumerate(row) if abs(term) > ROUNDING}
        for name, row in zip(lines, terms, strict=True)
    }
    message = (
        "may or may not close a loop of DC power flow, which chance cannot cover. "
        "Give it a continuous or fixed capacity, or remove its reactance."
    )
    refuse(Fault(message, ("components", name)) for name, line in lines.items() if loops[name] and _is_switched(line))
    return dict(loops)


def _largest(line: Line) -> float:
    return float(np.max(line.capacity.max if isinstance(line.capacity, Capacity) else line.capacity))


def _is_switched(line: Line) -> bool:
    size = line.capacity
    if not isinstance(size, Capacity) or np.min(size.min) > 0:
        return False
    stays = size.existing and size.retire_cost is None and size.existing_stages is None
    return not stays and bool(line.disconnects or size.unit_size or size.options)
