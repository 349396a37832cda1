"""Supply and demand that follow the weather, so that one weather scenario drives both."""

from typing import Any

import numpy as np
from attrs import frozen

from hubplan import BusName, Derived, Series, setting
from hubplan_standard import Demand, Dispatchable, Generator
from hubplan_thermal.alias import Alias, operation


@frozen(kw_only=True)
class PV(Alias, Dispatchable):
    """Photovoltaics, rated at 1000 W/m² and 25 °C in the cell. They count as renewable.

    cell = temperature + irradiance x (noct - 20) / 800
    output <= availability x capacity x irradiance / 1000 x (1 + temperature_coefficient x (cell - 25))
    """

    bus: BusName = setting(doc="Where it feeds.")
    irradiance: Series = setting(
        min=-20, max=1600, unit="W/m²", doc="On the modules. A sensor's small negative values count as 0."
    )
    temperature: Series = setting(25.0, min=-90, max=70, unit="°C", doc="Of the air.")
    temperature_coefficient: float = setting(
        -0.004, min=-0.02, max=0.02, unit="1/K", doc="Change of output with the cell's temperature."
    )
    noct: float = setting(
        45.0,
        min=20,
        max=80,
        unit="°C",
        doc="Nominal operating cell temperature. At 20, the cell is as warm as the air.",
    )

    def as_standard(self) -> Generator:
        def share(available: np.ndarray, irradiance: np.ndarray, air: np.ndarray) -> np.ndarray:
            cell = air + irradiance * (self.noct - 20) / 800
            return (available * irradiance / 1000 * (1 + self.temperature_coefficient * (cell - 25))).clip(0)

        availability: Any = Derived(share, self.availability, self.irradiance, self.temperature)
        return Generator(bus=self.bus, renewable=True, **operation(self) | {"availability": availability})


@frozen(kw_only=True)
class WeatherDemand(Alias):
    """A load that heats or cools against the outside air, at the temperature T.

    load = shape x (base + heating x max(heating_below - T, 0) + cooling x max(T - cooling_above, 0))
    """

    bus: BusName = setting(doc="Where it draws.")
    temperature: Series = setting(min=-90, max=70, unit="°C", doc="Of the air.")
    base: Series = setting(0.0, min=0, unit="power", doc="The load in mild weather.")
    heating: Series = setting(0.0, min=0, unit="power/K", doc="More load for each degree colder.")
    heating_below: Series = setting(15.0, min=-90, max=70, unit="°C", doc="Where heating starts.")
    cooling: Series = setting(0.0, min=0, unit="power/K", doc="More load for each degree warmer.")
    cooling_above: Series = setting(22.0, min=-90, max=70, unit="°C", doc="Where cooling starts.")
    shape: Series = setting(1.0, min=0, doc="A factor, such as working hours or a season. A tariff can give it.")
    unserved_cost: Series | None = setting(None, min=0, unit="currency/energy", doc="Without it, all must be served.")

    def as_standard(self) -> Demand:
        cold = Derived(
            lambda slope, limit, air: slope * (limit - air).clip(0), self.heating, self.heating_below, self.temperature
        )
        warm = Derived(
            lambda slope, limit, air: slope * (air - limit).clip(0), self.cooling, self.cooling_above, self.temperature
        )
        load = Derived(lambda shape, *parts: shape * sum(parts), self.shape, self.base, cold, warm)
        return Demand(bus=self.bus, profile=load, unserved_cost=self.unserved_cost)  # type: ignore[arg-type]
