"""From the irradiance that a weather file has to that on a tilted plane. pvlib has the models.

It takes a second to import, so this module is imported only where it is used. docs/weather.md states the method.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import clearsky, iam, irradiance, solarposition

_ALBEDO = 0.2
_LOW_SUN = 0.065  # the least cosine of the zenith to divide by, as in pvlib's model of Erbs
_TWILIGHT = 30.0  # W/m² that may be measured beyond what the sun's height allows


class Light(NamedTuple):
    """Irradiance in W/m²: global `horizontal`, `direct` normal and `diffuse` horizontal."""

    horizontal: np.ndarray
    direct: np.ndarray
    diffuse: np.ndarray


class Sky:
    """The sun over a site. Each step is cut into equal parts of at most an hour, with the sun at the middle of each.

    `step` is the position of the step that each part is of.
    """

    def __init__(self, starts: pd.DatetimeIndex, hours: np.ndarray, latitude: float, longitude: float) -> None:
        self._parts = np.ceil(hours - 1e-6).astype(int).clip(min=1)
        self.step = np.repeat(np.arange(len(starts)), self._parts)
        self._hours = (hours / self._parts)[self.step]
        earlier_parts = np.arange(len(self.step)) - np.searchsorted(self.step, self.step)
        middles = starts.tz_convert("UTC")[self.step] + pd.to_timedelta((earlier_parts + 0.5) * self._hours, unit="h")

        sun = solarposition.ephemeris(middles, latitude, longitude)
        self._zenith, self._azimuth = sun.apparent_zenith.to_numpy(), sun.azimuth.to_numpy()
        self._solar_time, self._day = sun.solar_time.to_numpy(), middles.dayofyear.to_numpy()
        self._height = np.cos(np.radians(self._zenith)).clip(min=0)
        self._above_the_air = irradiance.get_extra_radiation(self._day)

    def mean(self, of_parts: np.ndarray) -> np.ndarray:
        """Over each step."""
        return np.bincount(self.step, of_parts) / self._parts

    def light(self, horizontal: np.ndarray, direct: np.ndarray | None, diffuse: np.ndarray | None) -> Light:
        """In each part, from the steps' means. What is not given follows from the rest."""
        horizontal = self._spread(horizontal, "ghi")
        if diffuse is not None:
            diffuse = self._spread(diffuse, "dhi")
            rest = (horizontal - diffuse) / self._height.clip(min=_LOW_SUN)
            direct = rest.clip(0, self._above_the_air) if direct is None else self._spread(direct, "dni")
            return Light(horizontal, direct, diffuse)
        if direct is not None:
            direct = self._spread(direct, "dni")
            return Light(horizontal, direct, (horizontal - direct * self._height).clip(min=0))
        split = irradiance.erbs(horizontal, self._zenith, self._day)
        return Light(horizontal, split["dni"], split["dhi"])

    def _spread(self, means: np.ndarray, kind: str) -> np.ndarray:
        """Each step's mean, shared among its parts as under a clear sky."""
        of_parts = means.clip(min=0)[self.step]
        if len(of_parts) == len(means):
            return of_parts
        clear = self._clear_sky[kind]
        clear_mean = self.mean(clear)[self.step]
        return of_parts * np.divide(clear, clear_mean, out=np.ones(len(clear)), where=clear_mean > 0)

    @cached_property
    def _clear_sky(self) -> dict[str, np.ndarray]:
        return dict(clearsky.simplified_solis(90 - self._zenith))

    def on_plane(self, light: Light, tilt: float, azimuth: float) -> np.ndarray:
        """What passes the glass of a module, in each part."""
        geometry = tilt, azimuth, self._zenith, self._azimuth
        with np.errstate(invalid="ignore", divide="ignore"):  # Perez's model divides by the diffuse light
            plane = irradiance.get_total_irradiance(
                *geometry,
                dni=light.direct,
                ghi=light.horizontal,
                dhi=light.diffuse,
                dni_extra=self._above_the_air,
                albedo=_ALBEDO,
                model="perez",
            )
        beam = plane["poa_direct"] * iam.ashrae(irradiance.aoi(*geometry))
        from_the_sky = np.where(light.diffuse > 0, plane["poa_sky_diffuse"], 0)
        return np.where(self._height > 0, beam + from_the_sky + plane["poa_ground_diffuse"], 0)

    def hours_after_noon(self, light: Light) -> float:
        """How long after the sun's noon the middle of the day's light comes, on the mean."""
        on_the_dial = np.exp(2j * np.pi * (self._solar_time - 12) / 24)
        return float(np.angle((self._hours * light.horizontal) @ on_the_dial) * 24 / (2 * np.pi))

    def impossible_share(self, light: Light) -> float:
        """The share of the light that is beyond what reaches the top of the atmosphere."""
        beyond = light.horizontal - self._above_the_air * self._height - _TWILIGHT
        return self._share(beyond.clip(min=0), light)

    def sum_of_parts(self, light: Light) -> float:
        """The direct and the diffuse light on the ground, as a share of the global."""
        return self._share(light.direct * self._height + light.diffuse, light)

    def _share(self, values: np.ndarray, light: Light) -> float:
        """NaN where there is no light."""
        total = self._hours @ light.horizontal
        return float(self._hours @ values / total) if total > 0 else np.nan
