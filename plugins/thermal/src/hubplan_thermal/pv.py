"""Photovoltaics, from the irradiance on the modules or from that on the ground."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from hubplan import (
    BusName,
    Calendar,
    Derived,
    Fault,
    Scenarios,
    Series,
    Study,
    StudyError,
    hookimpl,
    setting,
)
from hubplan_standard import Dispatchable, Generator
from hubplan_thermal.alias import Alias, of_own_type, operation

if TYPE_CHECKING:
    from hubplan_thermal.sunlight import Light, Sky

_LONGEST_STEP = 24  # hours. Longer means mix clear days with dull ones
_ENOUGH_DAYS = 14  # for clouds to even out between morning and afternoon
_MOST_HOURS_OFF, _MOST_IMPOSSIBLE, _MOST_MISMATCH = 2 / 3, 0.02, 0.05


@frozen(kw_only=True)
class PV(Alias, Dispatchable):
    """Photovoltaics, rated at 1000 W/m² and 25 °C in the cell. They count as renewable.

    G is the irradiance on the modules. With `tilt`, it is worked out from the global horizontal one and the sun's
    position at the middle of each step.

    cell = temperature + G x (noct - 20) / 800
    output <= availability x capacity x G / 1000 x (1 + temperature_coefficient x (cell - 25)) x (1 - losses)
    """

    bus: BusName = setting(doc="Where it feeds.")
    irradiance: Series = setting(
        min=-20,
        max=1600,
        unit="W/m²",
        doc="With `tilt`, global horizontal. Else on the modules. A sensor's small negative values count as 0.",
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
    losses: float | None = setting(
        None,
        min=0,
        max=1,
        unit="share",
        doc="All that is lost after the cell, the inverter included. 0.17 is usual. Default: none, with a warning.",
    )
    tilt: float | None = setting(None, min=0, max=90, unit="°", doc="Of the modules, from the horizontal.")
    azimuth: float | None = setting(
        None, min=0, max=360, unit="°", doc="Where they face: 90 is east and 180 south. Default: the equator."
    )
    latitude: float | None = setting(None, min=-90, max=90, unit="°", doc="Of the site. South is negative.")
    longitude: float | None = setting(None, min=-180, max=180, unit="°", doc="Of the site. West is negative.")
    direct: Series | None = setting(
        None, min=-20, max=1600, unit="W/m²", doc="Direct normal irradiance (DNI). Default: from the others."
    )
    diffuse: Series | None = setting(
        None, min=-20, max=1600, unit="W/m²", doc="Diffuse horizontal irradiance (DHI). Default: from the others."
    )
    _yields: tuple[str, ...] = field(default=(), repr=False)  # with `tilt`: each stage's column of output per capacity

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        site = {"latitude": self.latitude, "longitude": self.longitude}
        if self.tilt is None:
            needing_tilt = site | {"azimuth": self.azimuth, "direct": self.direct, "diffuse": self.diffuse}
            for key in (key for key, value in needing_tilt.items() if value is not None):
                yield Fault("is read only with tilt. Add that, or remove this.", (key,))
        elif lacking := [key for key, value in site.items() if value is None]:
            yield Fault(f"needs the sun's position. Add the site's {' and '.join(lacking)}.", ("tilt",))

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        for name, array in of_own_type(self, study).items():
            if array.losses is None:
                message = "has no losses, so it yields a fifth more than a real array. Set losses: 0.17, or your own."
                if array.tilt is None:
                    message += " If its irradiance is horizontal, give it a tilt, latitude and longitude too."
                yield Fault(message, ("components", name))
            if array.tilt and array.latitude and array.azimuth == (0 if array.latitude > 0 else 180):
                message = "faces away from the equator, since 0 is north and 180 south. To face it, remove this key."
                yield Fault(message, ("components", name, "azimuth"))

    def as_standard(self) -> Generator:
        per_capacity = Derived(self._output, self.irradiance, self.temperature) if self.tilt is None else self._yields
        availability: Any = Derived(np.multiply, self.availability, per_capacity)
        return Generator(bus=self.bus, renewable=True, **operation(self) | {"availability": availability})

    def _output(self, on_modules: np.ndarray, air: np.ndarray) -> np.ndarray:
        """For each unit of capacity."""
        cell = air + on_modules * (self.noct - 20) / 800
        of_cells = on_modules / 1000 * (1 + self.temperature_coefficient * (cell - 25))
        return of_cells.clip(0) * (1 - (self.losses or 0))

    @hookimpl
    def derive(self, study: Study, scenarios: Scenarios, name: str) -> tuple["PV", Scenarios, list[Fault]] | None:
        if self.tilt is None or self.latitude is None or self.longitude is None:
            return None
        starts, hours = _real_steps(study, scenarios, name)
        from hubplan_thermal.sunlight import Sky

        sky, data = Sky(starts, hours, self.latitude, self.longitude), scenarios.pooled()
        azimuth = (180 if self.latitude >= 0 else 0) if self.azimuth is None else self.azimuth
        stages = self._stages_with_own_weather(study, scenarios.columns)
        columns, doubts = {}, []
        for stage in dict.fromkeys(stages):
            direct, diffuse = (
                None if part is None else study.series(part, data, stage) for part in (self.direct, self.diffuse)
            )
            light = sky.light(study.series(self.irradiance, data, stage), direct, diffuse)
            air = study.series(self.temperature, data, stage)[sky.step]
            columns[stage] = sky.mean(self._output(sky.on_plane(light, self.tilt, azimuth), air))
            if doubt := self._doubt(sky, light, days=hours.sum() / 24):
                doubts.append(f"in stage {study.timeline[stage].name} {doubt}" if stage else doubt)

        titles = {stage: _free_title(f"{name} yield", stage, scenarios) for stage in columns}
        extended = _with_columns(scenarios, {titles[stage]: values for stage, values in columns.items()})
        warnings = [Fault(doubt, ("components", name, "irradiance")) for doubt in doubts[:1]]
        return evolve(self, yields=tuple(titles[stage] for stage in stages)), extended, warnings

    def _stages_with_own_weather(self, study: Study, columns: list[str]) -> list[int]:
        """For each stage, the first that reads the same weather, whatever the data.

        A series is linear in the columns, so a row of zeros and a row for each column tell it from any other.
        """
        rows = pd.DataFrame(np.eye(len(columns) + 1, len(columns)), columns=columns)
        inputs = [part for part in (self.irradiance, self.direct, self.diffuse, self.temperature) if part is not None]
        read = [[study.series(part, rows, stage).tolist() for part in inputs] for stage in range(len(study.timeline))]
        return [read.index(weather) for weather in read]

    def _doubt(self, sky: "Sky", light: "Light", days: float) -> str:
        """Why the irradiance does not fit the sun or its own parts, if it does not."""
        late, impossible = sky.hours_after_noon(light), sky.impossible_share(light)
        if days >= _ENOUGH_DAYS and abs(late) > _MOST_HOURS_OFF:
            return (
                f"is centred {abs(late):.1f} h {'after' if late > 0 else 'before'} the sun's noon, so the yield is "
                "wrong. Check the longitude (west is negative), and the data's timezone and labels."
            )
        if impossible > _MOST_IMPOSSIBLE:
            return (
                f"has {100 * impossible:.0f} % of its energy beyond what the sun can give at those times, so the yield "
                "is wrong. Check the latitude (south is negative), the longitude, and the data's dates, timezone and "
                "step. It must be horizontal."
            )
        if self.direct is not None and abs((total := sky.sum_of_parts(light)) - 1) > _MOST_MISMATCH:
            return (
                f"does not fit direct and diffuse, which add up to {100 * total:.0f} % of it and decide the yield. "
                "direct must be normal to the sun, and a scale must be on all three."
            )
        return ""


def _real_steps(study: Study, scenarios: Scenarios, name: str) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """The start and the hours of each step of all the scenarios. Steps without a real time are refused."""

    def refusal(reason: str) -> StudyError:
        return StudyError(Fault(f"needs the sun's position, but {reason}", ("components", name, "tilt")))

    calendar = Calendar.of(evolve(study, stages=()), scenarios)
    starts = pd.DatetimeIndex(scenarios.pooled().index.get_level_values("time"))
    hours = calendar.steps.hours.to_numpy()
    without_tilt = "or remove tilt and give the irradiance on the modules."
    if not calendar.has_months:
        raise refusal(f"the typical days have no dates. Give them dates, {without_tilt}")
    if calendar.is_laid:
        raise refusal(f"the rows' times do not fit their lengths. Give each row its true time, {without_tilt}")
    if hours.max() > _LONGEST_STEP + 1:  # a day may have 25 hours
        raise refusal(f"a step lasts {hours.max():g} h. Use steps of at most a day, {without_tilt}")
    if starts.tz is None:
        raise refusal(
            "the data's times have no zone. Set its timezone, such as Europe/Berlin, or Etc/GMT+7 for a clock that "
            "stays 7 hours behind UTC."
        )
    return starts, hours


def _free_title(stem: str, stage: int, scenarios: Scenarios) -> str:
    title = f"{stem} in stage {stage + 1}" if stage else stem
    while title in scenarios.columns:
        title += "'"
    return title


def _with_columns(scenarios: Scenarios, columns: dict[str, np.ndarray]) -> Scenarios:
    """`columns` run through all the scenarios."""
    frames, first = {}, 0
    for name, frame in scenarios.frames.items():
        frames[name] = frame.assign(**{title: values[first : first + len(frame)] for title, values in columns.items()})
        first += len(frame)
    return evolve(scenarios, frames=frames)
