"""Collectors and demand that follow the weather, so that one weather scenario drives both."""

from typing import Any

import numpy as np
from attrs import frozen

from hubplan import BusName, Derived, Series, setting
from hubplan_standard import Demand, Dispatchable, Generator
from hubplan_thermal.alias import Alias, operation


@frozen(kw_only=True)
class SolarThermal(Alias, Dispatchable):
    """Solar collectors, rated at 1000 W/m² without losses: a m² is `optical_efficiency` kW. They count as renewable.

    warmer = mean_temperature - temperature
    heat per m² = optical_efficiency x irradiance - linear_loss x warmer - quadratic_loss x warmer^2
    """

    bus: BusName = setting(doc="Where it feeds.")
    irradiance: Series = setting(min=-20, max=1600, unit="W/m²", doc="On the collectors.")
    temperature: Series = setting(min=-90, max=70, unit="°C", doc="Of the air.")
    mean_temperature: Series = setting(50.0, min=0, max=250, unit="°C", doc="Of the fluid in the collectors.")
    optical_efficiency: float = setting(0.8, above=0, max=1, unit="share", doc="The defaults are a flat plate's.")
    linear_loss: float = setting(3.5, min=0, unit="W/m²/K", doc="From the data sheet.")
    quadratic_loss: float = setting(0.015, min=0, unit="W/m²/K²", doc="From the data sheet.")

    def as_standard(self) -> Generator:
        def share(available: np.ndarray, irradiance: np.ndarray, air: np.ndarray, fluid: np.ndarray) -> np.ndarray:
            warmer = (fluid - air).clip(0)
            lost = self.linear_loss * warmer + self.quadratic_loss * warmer**2
            return (available * (irradiance - lost / self.optical_efficiency) / 1000).clip(0)

        availability: Any = Derived(share, self.availability, self.irradiance, self.temperature, self.mean_temperature)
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
