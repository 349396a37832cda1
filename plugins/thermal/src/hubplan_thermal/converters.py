"""Converters with one useful output."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve, frozen

from hubplan import BusName, Capacity, Derived, Fault, InfeasibleError, Scenarios, Series, Study, hookimpl, setting
from hubplan_standard import Converter, Demand, Dispatchable, as_standard
from hubplan_thermal.alias import Alias, operation

_KELVIN = 273.15


@frozen(kw_only=True)
class HeatPump(Alias, Dispatchable):
    """A heat pump, rated on its heat. Its COP is given, or follows the temperature of its source:

    cop = carnot_share x (supply_temperature + 273.15) / (supply_temperature - temperature), from 1 to max_cop
    """

    input: BusName = setting(doc="Where it draws power.")
    bus: BusName = setting(doc="Where it feeds heat.")
    cop: Series | None = setting(None, above=0, max=20, doc="Heat per power.")
    temperature: Series | None = setting(None, min=-90, max=150, unit="°C", doc="Of the source, in place of `cop`.")
    supply_temperature: Series = setting(55.0, min=0, max=200, unit="°C", doc="Of the heat that it gives.")
    carnot_share: float = setting(0.45, above=0, max=1, unit="share", doc="How near it comes to the ideal COP.")
    max_cop: float = setting(7.0, min=1, max=20, doc="The COP when the source is nearly as warm as the supply.")

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if (self.cop is None) == (self.temperature is None):
            yield Fault("needs either cop or temperature. Give one of the two.")

    def as_standard(self) -> Converter:
        def carnot(source: np.ndarray, supply: np.ndarray) -> np.ndarray:
            return (self.carnot_share * (supply + _KELVIN) / (supply - source).clip(1e-3)).clip(1, self.max_cop)

        cop: Any = self.cop or Derived(carnot, self.temperature, self.supply_temperature)
        return Converter(input=self.input, outputs={self.bus: cop}, **operation(self))


@frozen(kw_only=True)
class WasteHeatBoiler(Alias, Dispatchable):
    """A boiler on waste heat, rated on its heat. With `fuel`, it fires what the waste heat lacks."""

    input: BusName = setting(doc="Where it draws waste heat.")
    bus: BusName = setting(doc="Where it feeds heat.")
    fuel: BusName | None = setting(None, doc="Where it draws fuel.")
    efficiency: float = setting(0.9, above=0, max=1.2, unit="share", doc="Heat per energy in.")
    emissions: float = setting(0.0, unit="emissions/energy", doc="Per energy of fuel.")

    def as_standard(self) -> Converter:
        inputs, emissions = ((self.input, self.fuel), {self.fuel: self.emissions}) if self.fuel else ((self.input,), {})
        return Converter(input=inputs, outputs={self.bus: self.efficiency}, emissions=emissions, **operation(self))


@frozen(kw_only=True)
class ElectricChiller(Alias, Dispatchable):
    """A chiller, rated on its cooling, that alone can meet the extreme load.

        capacity >= extreme_share x the highest demand on its bus, in any step of any scenario that is planned on

    That holds also where a reducer leaves the extreme day out.
    """

    input: BusName = setting(doc="Where it draws power.")
    bus: BusName = setting(doc="Where it feeds cooling.")
    cop: Series = setting(above=0, max=20, doc="Cooling per power.")
    extreme_share: float = setting(
        1.0, min=0, max=2, unit="share", doc="How much of the extreme load it must be able to meet."
    )

    def as_standard(self) -> Converter:
        return Converter(input=self.input, outputs={self.bus: self.cop}, **operation(self))

    @hookimpl
    def fit(self, study: Study, scenarios: Scenarios, name: str) -> "ElectricChiller":
        data, stages = scenarios.pooled(), range(len(study.timeline))
        demands = [
            unit
            for unit in map(as_standard, study.components.values())
            if isinstance(unit, Demand) and unit.bus == self.bus
        ]
        peaks = self.extreme_share * np.array(
            [np.max(sum(study.series(unit.profile, data, stage) for unit in demands)) for stage in stages]
        )
        size = self.capacity
        if isinstance(size, Capacity):
            size = evolve(size, min=tuple(np.maximum(peaks, size.min).tolist()))
        if any(size.faults()) if isinstance(size, Capacity) else size < peaks.max() * (1 - 1e-9):
            raise InfeasibleError(
                f"{name} cannot reach the extreme load of bus {self.bus}, "
                f"{peaks.max():.6g} {study.units.power}. Allow it more, or lower extreme_share."
            )
        return evolve(self, capacity=size)
