from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from hubplan import Activity, BusName, Derived, Model, Series, Size, Units, hookimpl, setting
from hubplan_standard import Dispatchable, rate


@frozen(kw_only=True)
class EngineLine:
    """A flow of the engine: slope x power + offset x the capacity that is on."""

    slope: float = setting(min=0, doc="Per power.")
    offset: float = setting(
        0.0, min=0, doc="Per capacity, at any load. Without commitment it flows except in an outage."
    )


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

    def in_an_outage(self) -> Self:
        """At any load it has the ratios of full load."""
        fuel, exhaust, jacket = (
            EngineLine(slope=line.slope + line.offset) for line in (self.fuel, self.exhaust, self.jacket)
        )
        return evolve(super().in_an_outage(), fuel=fuel, exhaust=exhaust, jacket=jacket)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        waste, jacket = ("waste heat",), ("jacket water",)  # the second limits the direct heat

        def engine(fuel: float, exhaust: float, water: float) -> dict[Any, Any]:
            return {self.input: -fuel, waste: exhaust + water, jacket: water}

        running = engine(self.fuel.slope, self.exhaust.slope, self.jacket.slope) | {self.power_bus: 1.0}
        idling = engine(self.fuel.offset, self.exhaust.offset, self.jacket.offset)
        usable = self.usable_share(series)
        if self.stays_on:
            yield Activity(modes=[idling], share=np.where(usable > 0, 1.0, 0.0), capacity="capacity")
        else:  # only as much of it is on as runs at full load
            online = 1 / np.where(usable > 0, usable, 1)
            running = {node: flow + online * idling.get(node, 0) for node, flow in running.items()}
        yield from self.rated_activities(series, [running])

        heating = {waste: -1 / series(self.heating_cop), self.heat_bus: 1.0}
        cooling = {waste: -1 / series(self.cooling_cop), self.cooling_bus: 1.0}
        yield Activity(modes=[{}, heating, cooling], capacity="absorption")
        outlets: list[dict[Any, float]] = [
            {waste: -1.0},
            {jacket: -1.0},
            {waste: -1.0, jacket: -1.0, self.heat_bus: 1.0},
        ]
        if self.waste_heat_bus:
            outlets.append({waste: -1.0, self.waste_heat_bus: 1.0})
        yield from (Activity(modes=[{}, outlet], share=np.inf) for outlet in outlets)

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
