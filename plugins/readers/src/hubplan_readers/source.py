"""A sheet while its series are read."""

from attrs import Factory, define

from hubplan import DataFile, Fault
from hubplan_readers.labels import Labels
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import tidy
from hubplan_readers.stated_units import PRICES
from hubplan_readers.units import ENERGY, read_unit


@define
class Source:
    sheet: Sheet
    entry: DataFile
    labels: Labels | None
    units: dict[str, str] = Factory(dict)  # by series, as are the others
    registers: set[str] = Factory(set)  # those that are meter readings
    metered_hours: dict[str, float] = Factory(dict)  # the step that a value of energy is for
    turns: dict[str, list[str]] = Factory(dict)  # those that have values just where it has none
    faults: dict[str, Fault] = Factory(dict)  # what spoils one series, but not the others

    def is_energy(self, name: str) -> bool:
        unit = read_unit(self.units.get(name, ""))
        is_price = PRICES.search(tidy(name))  # price_mwh names just the energy that it is for
        return name in self.registers or (unit is not None and unit.kind == ENERGY and not is_price)

    def spoil(self, name: str, message: str, row: int | None = None) -> None:
        self.faults.setdefault(name, self.sheet.fault(f"{name} {message}", row).faults[0])
