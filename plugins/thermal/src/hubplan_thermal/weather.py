"""Supply and demand that follow the weather, so that one weather scenario drives both."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import frozen

from hubplan import BusName, Derived, Fault, Series, setting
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
class WindTurbine(Alias, Dispatchable):
    """Wind turbines. They count as renewable. From `cut_in` to `rated_speed`, with v the speed at the hub:

    output per capacity = (v^3 - cut_in^3) / (rated_speed^3 - cut_in^3)
    v = wind_speed x (hub_height / measured_height)^shear
    """

    bus: BusName = setting(doc="Where it feeds.")
    wind_speed: Series = setting(min=0, max=120, unit="m/s", doc="As measured.")
    measured_height: float = setting(10.0, above=0, unit="m", doc="Of that measurement.")
    hub_height: float = setting(100.0, above=0, unit="m", doc="Of the rotor.")
    shear: float = setting(0.143, min=0, max=1, doc="How the wind rises with height. The default is for open land.")
    cut_in: float = setting(3.0, min=0, unit="m/s", doc="Where the output begins.")
    rated_speed: float = setting(12.0, above=0, unit="m/s", doc="Where it reaches the capacity.")
    cut_out: float = setting(25.0, above=0, unit="m/s", doc="Above this it stops.")
    power_curve: tuple[tuple[float, ...], ...] = setting(
        (), min=0, doc="Points of speed and share of the capacity, in place of those three speeds."
    )

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if not self.cut_in < self.rated_speed <= self.cut_out:
            yield Fault("must lie between cut_in and cut_out.", ("rated_speed",))
        curve = self.power_curve
        if any(len(point) != 2 or point[1] > 1.2 for point in curve) or any(b[0] <= a[0] for a, b in pairwise(curve)):
            yield Fault(
                "must be pairs of rising speed and share, such as [[3, 0], [12, 1], [25, 1]].", ("power_curve",)
            )

    def as_standard(self) -> Generator:
        def share(available: np.ndarray, measured: np.ndarray) -> np.ndarray:
            speed = measured * (self.hub_height / self.measured_height) ** self.shear
            if self.power_curve:
                speeds, shares = np.transpose(self.power_curve)
                return available * np.interp(speed, speeds, shares, left=0, right=0)
            rising = (speed**3 - self.cut_in**3) / (self.rated_speed**3 - self.cut_in**3)
            return available * rising.clip(0, 1) * (speed <= self.cut_out)

        availability: Any = Derived(share, self.availability, self.wind_speed)
        return Generator(bus=self.bus, renewable=True, **operation(self) | {"availability": availability})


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
