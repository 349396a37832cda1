"""Keeping reserve apart from energy. An offer of reserve costs no fuel, so it must never serve a real load."""

from typing import Any, get_args, get_type_hints

import pandas as pd
from attrs import fields

from hubplan import BusName, Study, Units
from hubplan_standard.equipment.line import Line
from hubplan_standard.power_flow import islands
from hubplan_standard.traits import OffersReserve, as_standard


def refuse_mixing(offering: Units[Any], study: Study) -> None:
    """Refuse a reserve bus that carries energy, itself or through lines.

    It does so where a unit that offers reserve also has a flow, and where any equipment ties it to another bus.
    """
    buses = pd.Index([bus.name for bus in study.balances])
    lines = [unit for unit in map(as_standard, study.components.values()) if isinstance(unit, Line)]
    network = dict(zip(buses, islands(lines, buses), strict=True))
    carrying = set()
    for unit in study.components.values():
        ports = _energy_buses(unit)
        offers_reserve = isinstance(unit, OffersReserve) and unit.reserve
        ties_buses = len(ports) > 1 and not isinstance(as_standard(unit), Line)
        if offers_reserve or ties_buses:
            carrying |= {network[bus] for bus in ports}
    offering.require(
        offering.get(lambda unit: network[unit.reserve] not in carrying),
        "reserve",
        "names a bus that carries energy, where reserve would serve the load for free. Give it a bus of its own.",
    )


def _energy_buses(unit: Any) -> set[str]:
    hints, buses = get_type_hints(type(unit)), set()
    for field in fields(type(unit)):
        value = getattr(unit, field.name)
        if field.name not in ("reserve", "emissions") and _names_buses(hints.get(field.name)):
            buses |= {value} if isinstance(value, str) else set(value or ())
    return buses


def _names_buses(hint: Any) -> bool:
    return hint is BusName or any(map(_names_buses, get_args(hint)))
