"""Numbers that are about a thousand times off for the study's units."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hubplan import Capacity, Fault, Study
from hubplan_readers.units import EMISSION_FACTOR, ENERGY, PER_EURO, POWER, PRICE, power_of, read_unit, study_unit

# What real plant and markets stay within, in euros, kW, kWh and kg. Each edge lies near the middle between the real
# values and those that are a thousand times off.
_PLAUSIBLE = {
    ("capex", POWER): (5, 40_000),  # from a gas boiler at 60 to a small fuel cell at 15,000
    ("capex", ENERGY): (0, 15_000),  # a pit store costs under 1, so nothing is too cheap
    ("buy_price", PRICE): (0.0009, 12),
    ("sell_price", PRICE): (0, 12),
    ("marginal_cost", PRICE): (0, 25),  # it may be the price of lost load
    ("emissions", EMISSION_FACTOR): (0, 30),
}
_LASTING = 10  # years. With a shorter life, a small capex may be a yearly cost.


def _doubt(study: Study, setting: str, kind: str, value: float) -> str:
    """Why a value is unlikely, if it is."""
    if (setting, kind) not in _PLAUSIBLE or not value > 0:
        return ""
    if (unit := study_unit(study, PRICE if setting == "capex" else kind)) is None:
        return ""
    per_euro = 1 if kind == EMISSION_FACTOR else PER_EURO.get(unit.currency.replace("$", "usd"))
    least, most = _PLAUSIBLE[setting, kind]
    # A study that leaves its unit of power out may well use small round numbers.
    if per_euro is None or least * study.units.states_power <= value * unit.size / per_euro <= most:
        return ""
    label = f"{study.units.currency}/{study.units.of(kind)}" if setting == "capex" else unit.label
    side = "more" if value * unit.size / per_euro > most else "less"
    return f"{value:,.6g} {label}, about a thousand times {side} than is usual. Check it against the study's units."


def of_column(study: Study, setting: str, kind: str, typical: float) -> str:
    doubt = _doubt(study, setting, kind, typical)
    return doubt and f"is typically {doubt}"


def of_numbers(study: Study) -> Iterator[Fault]:
    """One warning for each setting, however many components have it."""
    if (power := read_unit(study.units.power)) and power.kind == ENERGY:
        meant = power_of(power).label if power.label.endswith("Wh") else f"{study.units.power}/h"
        yield Fault(
            f"is {study.units.power}, which is an energy. It was taken as {study.units.power} per hour, however long "
            f"a step is. Write a unit of power, such as {meant}.",
            ("units", "power"),
        )
    found = defaultdict(list)
    for key, kind, value in _numbers(study):
        first = value[0] if isinstance(value, tuple) and value else value
        if isinstance(first, float) and (doubt := _doubt(study, str(key[-1]), kind, first)):
            found[key[-1]].append(Fault(f"is {doubt}", key))
    for fault, *others in found.values():
        more = f" {len(others)} more components are as far off." if others else ""
        yield Fault(fault.message + more, fault.key)


def _numbers(study: Study) -> Iterator[tuple[tuple[str | int, ...], str, Any]]:
    for _, key, size, unit in study.sizes():
        if isinstance(size, Capacity) and (size.lifetime or 0) >= _LASTING:
            yield (*key, "capex"), unit or POWER, size.capex
    for name, component in study.components.items():
        for setting, kind in _PLAUSIBLE:
            yield ("components", name, setting), kind, getattr(component, setting, None)
