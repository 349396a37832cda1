"""What each component can do in one step, in the few terms that a chance constraint needs."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubplan import Study
from hubplan_standard import Converter, Demand, Generator, Line, Market, Storage, as_standard
from hubplan_thermal import CCHP, ExtractionCHP, HeatNetwork

# Power into each node, as a number or one for each row of the data. What is drawn is negative. A node is a bus, or a
# tuple that names a balance inside a component or around a loop of lines.
Mode = Mapping[Any, Any]
IDLE: Mode = {}


class Activity(NamedTuple):
    """Runs in any mix of its `modes`, at `share` times the `capacity` of that name. Without one, `share` is all."""

    capacity: str | None
    share: Any
    modes: Sequence[Mode]
    is_load: bool = False
    is_firm: bool = True  # false for wind and sun
    is_polygon: bool = False  # its modes are a polygon's corners, in order

    def choices(self) -> Iterator[tuple[Mode, Mode]]:
        """The pairs of modes between which prices can tip it."""
        if self.is_polygon:
            return zip(self.modes, [*self.modes[1:], self.modes[0]], strict=True)
        return combinations(self.modes, 2)


def load_of(component: Any, study: Study) -> Demand | None:
    """A demand; or any other equipment on one bus that has a `profile`, which then counts as a fixed load."""
    unit = as_standard(component)
    if isinstance(unit, Demand):
        return unit
    if hasattr(unit, "profile") and buses_of(unit, study) == {getattr(unit, "bus", None)}:
        return Demand(bus=unit.bus, profile=unit.profile)
    return None


def buses_of(settings: Any, study: Study) -> set[str]:
    """The buses that some settings name."""
    if isinstance(settings, str):
        return {settings} & {bus.name for bus in study.balances}
    if isinstance(settings, Mapping):
        parts = [*settings, *settings.values()]
    elif isinstance(settings, tuple | list):
        parts = list(settings)
    else:
        parts = [getattr(settings, field.name) for field in getattr(settings, "__attrs_attrs__", ())]
    return {bus for part in parts for bus in buses_of(part, study)}


class Describer:
    """Turns components into activities, on the rows of `data` in one stage.

    `loops` holds each line's term in the law of each loop that it is part of.
    """

    def __init__(self, study: Study, data: pd.DataFrame, stage: int, loops: Mapping[str, Mode]) -> None:
        self._study, self._data, self._stage, self._loops = study, data, stage, loops

    def activities(self, name: str) -> list[Activity] | None:
        """None for equipment whose flows are not known here."""
        unit = as_standard(self._study.components[name])
        if load := load_of(unit, self._study):
            return [Activity(None, self._series(load.profile), [{load.bus: -1.0}], is_load=True)]
        if isinstance(unit, Storage):  # it can always stand idle, and it may be empty when it is needed
            return []
        kinds: dict[type, Any] = {
            Market: self._market,
            Line: self._line,
            HeatNetwork: self._heat_network,
            Generator: self._generator,
            Converter: self._converter,
            ExtractionCHP: self._extraction_chp,
            CCHP: self._cchp,
        }
        for kind, describe in kinds.items():
            if isinstance(unit, kind):
                return list(describe(name, unit))
        if hasattr(unit, "offers") and buses_of(unit, self._study) <= unit.offers().keys():
            offers = {bus: self._series(share) for bus, share in unit.offers().items()}
            return [Activity(name, 1.0, [IDLE, offers], is_firm=not getattr(unit, "renewable", False))]
        return None

    def _series(self, value: Any) -> Any:
        """A number where it does not vary, which saves most of the work."""
        values = self._study.series(value, self._data, self._stage)
        return float(values[0]) if (values == values[0]).all() else values

    def _market(self, name: str, unit: Market) -> Iterator[Activity]:
        for price, limit, sign in ((unit.buy_price, unit.buy_limit, 1.0), (unit.sell_price, unit.sell_limit, -1.0)):
            if price is not None:
                yield Activity(None, self._series(limit), [IDLE, {unit.bus: sign}])

    def _line(self, name: str, unit: Line) -> Iterator[Activity]:
        directions = [(unit.source, unit.to, 1), (unit.to, unit.source, -1)]
        for start, end, sign in directions[:1] if unit.one_way else directions:
            around = {loop: sign * term for loop, term in self._loops.get(name, {}).items()}
            yield Activity(name, self._series(unit.availability), [IDLE, {start: -1.0, end: 1 - unit.loss, **around}])

    def _heat_network(self, name: str, unit: HeatNetwork) -> Iterator[Activity]:
        carried = {unit.source: -1.0, unit.to: 1 - self._series(unit.loss)}
        yield Activity(None, self._series(unit.limit), [IDLE, carried])

    def _available(self, unit: Any) -> Any:
        share = self._series(unit.availability)
        return share * (share >= self._series(unit.least_availability) - 1e-9)

    def _rated(self, name: str, unit: Any, modes: Sequence[Mode]) -> Iterator[Activity]:
        """The least load of a unit that cannot switch off, and the rest of its range. Modes are per rated flow."""
        available, is_firm = self._available(unit), not getattr(unit, "renewable", False)
        least = np.minimum(self._series(unit.min_load), available) * _stays_on(unit)
        reserve = [{unit.reserve: 1.0}] if unit.reserve else []
        yield Activity(name, least, modes, is_firm=is_firm)
        yield Activity(name, available - least, [IDLE, *modes, *reserve], is_firm=is_firm)
        if getattr(unit, "reverse", 0):
            yield Activity(name, self._series(unit.reverse), [IDLE, _times(-1.0, modes[0])])

    def _generator(self, name: str, unit: Generator) -> Iterator[Activity]:
        return self._rated(name, unit, [{unit.bus: 1.0}])

    def _converter(self, name: str, unit: Converter) -> Iterator[Activity]:
        def flow(bus: str, sign: float) -> Any:
            """Per rated flow, at the worst point of its part-load curve."""
            ratios = [
                sign * self._series(unit.efficiency(bus, point)) / self._series(unit.efficiency(None, point))
                for point in unit.part_load or [None]
            ]
            return np.min(ratios, axis=0)

        flows = {bus: flow(bus, 1) for bus in unit.outputs} | {bus: flow(bus, -1) for bus in unit.also_draws}
        return self._rated(name, unit, [{**flows, fuel: flow(fuel, -1)} for fuel in unit.fuels])

    def _extraction_chp(self, name: str, unit: ExtractionCHP) -> Iterator[Activity]:
        available, min_load = self._available(unit), self._series(unit.min_load)
        most = np.maximum(unit.most_heat(available), unit.min_heat)
        knee = (unit.condensing_min - unit.backpressure_offset) / (unit.low_loss + unit.power_to_heat)

        def corner(heat: Any, at_full_fuel: bool) -> Mode:
            floor = np.maximum(unit.condensing_min - unit.low_loss * heat, min_load)
            floor = np.maximum(floor, unit.power_to_heat * heat + unit.backpressure_offset)
            ceiling = available - unit.power_loss * heat
            power = ceiling if at_full_fuel else np.minimum(floor, ceiling)
            fuel = {unit.input: -(power + unit.power_loss * heat) / unit.efficiency} if unit.input else {}
            return {unit.power_bus: power, unit.heat_bus: heat, **fuel}

        corners = [corner(heat, True) for heat in (unit.min_heat, most)]
        corners += [corner(heat, False) for heat in (most, np.clip(knee, unit.min_heat, most), unit.min_heat)]
        if _stays_on(unit):
            yield Activity(name, 1.0 * (available > 0), corners, is_polygon=True)
        else:
            yield Activity(name, 1.0 * (available > 0), [IDLE, *corners])

    def _cchp(self, name: str, unit: CCHP) -> Iterator[Activity]:
        waste, jacket = (name, "waste heat"), (name, "jacket water")  # the second limits the direct heat

        def engine(term: str) -> Mode:
            fuel, exhaust, water = (getattr(line, term) for line in (unit.fuel, unit.exhaust, unit.jacket))
            return {unit.input: -fuel, waste: exhaust + water, jacket: water}

        running, idling, available = {**engine("slope"), unit.power_bus: 1.0}, engine("offset"), self._available(unit)
        if _stays_on(unit):
            yield Activity(name, 1.0 * (available > 0), [idling])
        else:  # only as much of it is on as runs at full load
            online = 1 / np.where(available > 0, available, 1)
            running = {node: flow + online * idling.get(node, 0) for node, flow in running.items()}
        yield from self._rated(name, unit, [running])
        heating = {waste: -1 / self._series(unit.heating_cop), unit.heat_bus: 1.0}
        cooling = {waste: -1 / self._series(unit.cooling_cop), unit.cooling_bus: 1.0}
        yield Activity(f"{name}.absorption", 1.0, [IDLE, heating, cooling])
        outlets: list[Mode] = [{waste: -1.0}, {jacket: -1.0}, {waste: -1.0, jacket: -1.0, unit.heat_bus: 1.0}]
        if unit.waste_heat_bus:
            outlets.append({waste: -1.0, unit.waste_heat_bus: 1.0})
        yield from (Activity(None, np.inf, [IDLE, outlet]) for outlet in outlets)


def _stays_on(unit: Any) -> bool:
    return unit.commitment is None or unit.commitment.must_run


def _times(factor: float, mode: Mode) -> Mode:
    return {node: factor * flow for node, flow in mode.items()}
