"""The light on tilted modules, from docs/weather.md. pvlib gives the sun's position, a clear sky and Perez's sky."""

import math
from datetime import UTC, timedelta
from functools import cache
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

from replay.inputs import clock_of


class Sun(NamedTuple):
    zenith: float
    azimuth: float
    above_the_air: float
    clear_sky: dict

    @property
    def height(self):
        return math.cos(math.radians(self.zenith))


def on_the_modules(unit):
    """The irradiance in each part of the step."""
    part, step = unit.part, unit.step
    start = step.period[0].time.replace(tzinfo=clock_of(unit.keys)).astimezone(UTC)
    start += timedelta(hours=sum(earlier.hours for earlier in step.period[: step.place]))
    suns = _suns(start, step.hours, part["latitude"], part["longitude"])

    def spread(key, kind):
        if key not in part:
            return [None] * len(suns)
        clear = fmean(sun.clear_sky[kind] for sun in suns)
        return [unit.setting(key) * (sun.clear_sky[kind] / clear if clear else 1) for sun in suns]

    facing = part.get("azimuth", 180 if part["latitude"] >= 0 else 0)
    parts = zip(suns, spread("irradiance", "ghi"), spread("direct", "dni"), spread("diffuse", "dhi"), strict=True)
    return [_on_plane(part["tilt"], facing, sun, *light) if sun.height > 0 else 0 for sun, *light in parts]


@cache
def _suns(start, hours, latitude, longitude):
    import pvlib

    count = math.ceil(hours)
    middles = pd.DatetimeIndex([start + timedelta(hours=(part + 0.5) * hours / count) for part in range(count)])
    position = pvlib.solarposition.ephemeris(middles, latitude, longitude)
    clear_skies = pvlib.clearsky.simplified_solis(position.apparent_elevation).to_dict("records")
    above_the_air = pvlib.irradiance.get_extra_radiation(middles)
    return list(map(Sun, position.apparent_zenith, position.azimuth, above_the_air, clear_skies))


def _completed(sun, total, direct, diffuse):
    if direct is not None:
        return direct, max(total - direct * sun.height, 0) if diffuse is None else diffuse
    if diffuse is not None:
        return min(max(total - diffuse, 0) / max(sun.height, 0.065), sun.above_the_air), diffuse
    if sun.zenith > 87:
        return 0, total
    clearness = total / (sun.above_the_air * max(sun.height, 0.065))
    if clearness <= 0.22:
        share = 1 - 0.09 * clearness
    elif clearness <= 0.8:
        share = 0.9511 - 0.1604 * clearness + 4.388 * clearness**2 - 16.638 * clearness**3 + 12.336 * clearness**4
    else:
        share = 0.165
    return (1 - share) * total / sun.height, share * total


def _on_plane(tilt, facing, sun, total, direct, diffuse):
    import pvlib

    direct, diffuse = _completed(sun, total, direct, diffuse)
    slope, zenith, aside = map(math.radians, (tilt, sun.zenith, sun.azimuth - facing))
    incidence = math.cos(slope) * math.cos(zenith) + math.sin(slope) * math.sin(zenith) * math.cos(aside)
    beam = direct * max(incidence - 0.05 * (1 - incidence), 0)
    ground = 0.2 * total * (1 - math.cos(slope)) / 2
    if not diffuse:
        return beam + ground
    air_mass = pvlib.atmosphere.get_relative_airmass(sun.zenith)
    arguments = np.array([[diffuse], [direct], [sun.above_the_air], [sun.zenith], [sun.azimuth], [air_mass]])
    return beam + ground + float(pvlib.irradiance.perez(tilt, facing, *arguments)[0])
