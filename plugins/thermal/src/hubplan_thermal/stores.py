"""Heat stores that also draw power."""

from collections.abc import Iterator

from attrs import frozen

from hubplan import BusName, Capacity, Fault, Model, Series, Study, Units, hookimpl, setting
from hubplan_standard import Storage, store


@frozen(kw_only=True)
class Tank(Storage):
    """A storage whose pumps draw power.

    power = pump_power x (charge + discharge)
    """

    pump_bus: BusName = setting(doc="Where the pumps draw.")
    pump_power: float = setting(min=0, max=1, unit="share", doc="Power per heat moved.")

    @staticmethod
    @hookimpl
    def build(units: Units["Tank"], model: Model) -> None:  # type: ignore[override]
        charge, discharge = store(units, model)
        model.feed(units, "bus", discharge - charge)
        model.feed(units, "pump_bus", -units.get("pump_power") * (charge + discharge))


@frozen(kw_only=True)
class StorageHeater(Storage):
    """An electric heater with its own store, through which all its heat goes.

    Its charge is power, which `charge_efficiency` turns into heat. Its discharge is heat.

        power = charge + pump_power x (charge x charge_efficiency + discharge)
    """

    input: BusName = setting(doc="Where it draws power.")
    pump_power: float = setting(0.0, min=0, max=1, unit="share", doc="Power per heat moved.")
    input_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy charged.")

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.input == self.bus:
            yield Fault("is also the bus that it heats. Name the power bus.", ("input",))

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        for name, unit in study.components.items():
            if type(unit) is type(self) and (unit.hours, unit.power, unit.charge_power) == (None,) * 3:
                decided = isinstance(unit.capacity, Capacity)
                effect = "it passes at most its capacity in an hour" if decided else "nothing limits its power"
                yield Fault(f"has neither hours nor power, so {effect}. Give one of them.", ("components", name))

    @staticmethod
    @hookimpl
    def build(units: Units["StorageHeater"], model: Model) -> None:  # type: ignore[override]
        charge, discharge = store(units, model, passes_through=True, charged_on="input")
        moved = units.get("charge_efficiency") * charge + discharge
        model.feed(units, "input", -charge - units.get("pump_power") * moved)
        model.feed(units, "bus", discharge)
        model.book("operating_cost", units.get("input_cost") * charge)
