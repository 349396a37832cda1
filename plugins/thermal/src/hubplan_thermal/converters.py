"""Converters with one useful output."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import frozen

from hubplan import BusName, Derived, Fault, Series, setting
from hubplan_standard import Converter, Dispatchable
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
