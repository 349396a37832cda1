from typing import Any

from attrs import frozen

from hubplan import BusName, Derived, Model, Series, Size, Units, hookimpl, setting
from hubplan_standard import Dispatchable, rate


@frozen(kw_only=True)
class EngineLine:
    """A flow of the engine: slope x power + offset x the capacity that is on."""

    slope: float = setting(min=0, doc="Per power.")
    offset: float = setting(0.0, min=0, doc="Per capacity, at any load. Without commitment it flows always.")


@frozen(kw_only=True)
class CCHP(Dispatchable):
    """A gas engine, rated on its power, with an absorption unit on its waste heat. Waste heat that is left is vented.

    direct heat <= jacket
    direct heat + heating / heating_cop + cooling / cooling_cop + passed on <= exhaust + jacket
    heating + cooling <= absorption
    """

    input: BusName = setting(doc="Where it draws fuel.")
    power_bus: BusName = setting(doc="Where it feeds power.")
    heat_bus: BusName = setting(doc="Where it feeds heat.")
    cooling_bus: BusName = setting(doc="Where it feeds cooling.")
    waste_heat_bus: BusName | None = setting(None, doc="Where it can pass on waste heat, as to a `waste_heat_boiler`.")
    fuel: EngineLine = setting(EngineLine(slope=2.5), doc="What it burns.")
    exhaust: EngineLine = setting(EngineLine(slope=0.6), doc="Usable heat in the exhaust.")
    jacket: EngineLine = setting(EngineLine(slope=0.5), doc="Usable heat in the jacket water.")
    absorption: Size = setting(min=0, unit="power", doc="The absorption unit's most output, as `NAME.absorption`.")
    heating_cop: Series = setting(0.9, above=0, max=3, doc="Its heat per waste heat.")
    cooling_cop: Series = setting(1.2, above=0, max=3, doc="Its cooling per waste heat.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy of fuel.")

    @property
    def least_availability(self) -> Any:
        """What flows at any load does not flow when none of the engine is available."""
        idles = any(line.offset for line in (self.fuel, self.exhaust, self.jacket))
        return Derived(lambda share: share.clip(1e-6), self.min_load) if idles else self.min_load

    def offers(self) -> dict[BusName, Any]:
        """What it can surely feed, per capacity. Its heat and cooling compete, so neither counts."""
        return {self.power_bus: self.availability}

    @staticmethod
    @hookimpl
    def build(units: Units["CCHP"], model: Model) -> None:
        rating = rate(units, model, fuelled=True)
        fuel, exhaust, jacket = (
            units.get(f"{name}.slope") * rating.flow + units.get(f"{name}.offset") * rating.online
            for name in ("fuel", "exhaust", "jacket")
        )
        direct, heating, cooling = (model.variable(units, name) for name in ("direct", "heating", "cooling"))
        passed = model.variable(units, "passed", mask=units.get(lambda unit: bool(unit.waste_heat_bus))).fillna(0)
        used = direct + heating / units.get("heating_cop") + cooling / units.get("cooling_cop") + passed
        model.constrain("jacket", direct <= jacket)
        model.constrain("exhaust", used <= exhaust + jacket)
        model.constrain("absorption", heating + cooling <= model.capacity(units, "absorption"))

        fuel = fuel + rating.start_fuel(model)
        for bus, flow in (
            ("input", -fuel),
            ("power_bus", rating.flow),
            ("heat_bus", direct + heating),
            ("cooling_bus", cooling),
        ):
            model.feed(units, bus, flow)
        if passing := units.where(lambda unit: unit.waste_heat_bus):
            model.feed(passing, "waste_heat_bus", passing.pick(passed))
        model.book("co2", units.get("emissions") * fuel)
        model.book("chp_heat", direct + heating)
