"""How much a bus could be fed beyond its load, as a linear function of the design."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubplan import Derived, Space, Study
from hubplan_standard import Converter, Demand, Generator, Line, Market, as_standard


class Margins(NamedTuple):
    """`margin @ (1, *design)` is, in each row of the data, the most that can be fed less the load.

    The margin is used up when it falls below 0. It overflows when it is above `room @ (1, *design)`: then variable
    supply exceeds the load and all that can be sold, even with every firm source off.
    """

    margin: np.ndarray
    room: np.ndarray


def _offers(unit: Any) -> dict[str, Any]:
    """The most that a component can feed into each bus, per capacity. Storage counts for nothing."""
    if isinstance(unit, Generator):
        return {unit.bus: unit.availability}
    if isinstance(unit, Converter):
        return {
            bus: Derived(lambda share, own, rated: share * own / rated, unit.availability, own, unit.efficiency())
            for bus, own in unit.outputs.items()
        }
    if isinstance(unit, Line):
        return {unit.to: 1.0} | ({} if unit.one_way else {unit.source: 1.0})
    return unit.offers() if hasattr(unit, "offers") else {}


def margins(study: Study, space: Space, data: pd.DataFrame, bus: str, stage: int) -> Margins:
    stages, decided = len(study.timeline), list(space.decided)
    margin, room = np.zeros((len(data), 1 + len(space))), np.zeros(1 + len(space))

    def add(entry: int, values: np.ndarray, firm: bool) -> None:
        margin[:, entry] += values
        room[entry] += values.min() * firm

    for name, unit in zip(study.components, map(as_standard, study.components.values()), strict=True):
        if isinstance(unit, Demand) and unit.bus == bus:
            add(0, -study.series(unit.profile, data, stage), firm=False)
        elif isinstance(unit, Market) and unit.bus == bus:
            if unit.buy_price is not None:
                add(0, study.series(unit.buy_limit, data, stage), firm=True)
            if unit.sell_price is not None:
                room[0] += study.series(unit.sell_limit, data, stage).min()
        elif (offer := _offers(unit).get(bus)) is not None:
            entry, size = (1 + decided.index(name) * stages + stage, 1.0) if name in decided else (0, space.fixed[name])
            add(entry, size * study.series(offer, data, stage), firm=not getattr(unit, "renewable", False))
    return Margins(margin, room)


def loaded_buses(study: Study) -> list[str]:
    return list(
        dict.fromkeys(unit.bus for unit in map(as_standard, study.components.values()) if isinstance(unit, Demand))
    )
