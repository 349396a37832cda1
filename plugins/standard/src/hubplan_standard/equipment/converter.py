from collections.abc import Callable, Iterator
from typing import Any, Literal, Self

import numpy as np
from attrs import evolve, frozen

from hubplan import Activity, BusName, Fault, Model, Series, Units, hookimpl, setting
from hubplan_standard.carriers import is_fuel, is_heat, is_power, may_be_power
from hubplan_standard.dispatchable import Dispatchable, Rating, rate, reverse_faults
from hubplan_standard.part_load import Curve, LoadPoint, curve_faults

_MOST_FROM_FUEL = 1.2  # outputs per input, with condensing. What gives more pumps heat.


@frozen(kw_only=True)
class Converter(Dispatchable):
    """Turns one input into one or more outputs: a boiler, a heat pump, a back-pressure CHP.

        output[bus] = efficiency[bus] x input        further input[bus] = also_draws[bus] x input
        co2 = emissions x (1 - capture) x (input + start fuel)

    Capacity, marginal cost, loads and ramps refer to the flow at `rated_on`.
    """

    input: BusName | tuple[BusName, ...] = setting(doc="Where it draws. Several are fuels that it mixes freely.")
    outputs: dict[BusName, Series] = setting(min=0, doc="The efficiency for each bus that it feeds.")
    also_draws: dict[BusName, Series] = setting({}, min=0, doc="Further inputs, each in a fixed ratio to the input.")
    rated_on: BusName | None = setting(None, doc="An input or output. Default: the first output.")
    emissions: Series | dict[BusName, float] = setting(
        0.0, unit="emissions/energy", doc="Per energy in, or that for each fuel."
    )
    capture: float = setting(0.0, min=0, max=1, unit="share", doc="Share of its emissions that is captured.")
    capture_cost: float = setting(0.0, unit="currency/emissions", doc="For carrying off and storing what is captured.")
    part_load: tuple[LoadPoint, ...] = setting(
        (), doc="Efficiencies and costs that change with the load, convex or not."
    )
    chp_heat: BusName | Literal[False] | None = setting(
        None,
        doc="The output that counts in `chp_heat`. Default: those with `heat` in their name, if it also makes power. "
        "It does not if it runs on power, or if its other outputs are named as cooling, CO2, hydrogen or the like.",
    )
    reverse: Series = setting(
        0.0, min=0, unit="share", doc="Share of the capacity that can flow backward, with all its effects reversed."
    )

    @property
    def fuels(self) -> tuple[BusName, ...]:
        return self.input if isinstance(self.input, tuple) else (self.input,)

    def efficiency(self, bus: str | None = None, point: LoadPoint | None = None) -> Any:
        """Flow at a bus per input. The default is the rated bus."""
        bus = bus or self.rated_on or next(iter(self.outputs))
        return {**self.outputs, **self.also_draws, **(point.outputs if point else {})}.get(bus, 1.0)

    def cogenerates(self, bus: str) -> bool:
        if self.chp_heat is None:
            return is_heat(bus) and self._makes_power()
        return bus == self.chp_heat

    def _makes_power(self) -> bool:
        """By the names of its buses, or by its efficiencies where those are named for places."""
        if all(map(is_power, self.fuels)) or not any(map(may_be_power, self.outputs)):
            return False
        if any(map(is_fuel, self.fuels)) or any(map(is_power, self.outputs)):  # the fuel may be counted in tonnes
            return True
        return sum(share for share in self.outputs.values() if isinstance(share, int | float)) <= _MOST_FROM_FUEL

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from reverse_faults(self, commitment=self.commitment, part_load=self.part_load)
        if self.reverse and len(self.fuels) > 1:
            yield Fault("needs a single input. Give one.", ("reverse",))
        yield from curve_faults(self.part_load, list(self.outputs))
        buses = [*self.fuels, *self.outputs, *self.also_draws]
        if not self.fuels or not self.outputs or len(set(buses)) < len(buses):
            yield Fault("needs at least one input and one output, and each bus only once. Correct them.")
        for name, named, allowed in (
            ("rated_on", [self.rated_on], buses),
            ("chp_heat", [self.chp_heat], list(self.outputs)),
            ("emissions", self.emissions if isinstance(self.emissions, dict) else [], self.fuels),
        ):
            for bus in set(filter(None, named)) - set(allowed):
                yield Fault(f"names {bus}, but must be one of {', '.join(allowed)}.", (name,))
        if self.part_load and not all(isinstance(value, float) for value in (self.outputs | self.also_draws).values()):
            yield Fault("needs efficiencies that do not vary in time. Give outputs as numbers.", ("part_load",))

    def in_an_outage(self) -> Self:
        """At any load it has the efficiencies of full load."""
        at_full_load = next((point.outputs for point in self.part_load if point.load == 1), {})
        return evolve(super().in_an_outage(), part_load=(), outputs=self.outputs | at_full_load)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        def flow(bus: str, sign: float) -> Any:
            """Per rated flow, at the worst point of its part-load curve."""
            ratios = [
                sign * series(self.efficiency(bus, point)) / series(self.efficiency(None, point))
                for point in self.part_load or [None]
            ]
            return np.min(ratios, axis=0)

        flows = {bus: flow(bus, 1) for bus in self.outputs} | {bus: flow(bus, -1) for bus in self.also_draws}
        return self.rated_activities(series, [{**flows, fuel: flow(fuel, -1)} for fuel in self.fuels])

    @staticmethod
    @hookimpl
    def build(units: Units["Converter"], model: Model) -> None:
        units.require(
            units.get(Converter.efficiency) > 0,
            "outputs",
            "has an efficiency of 0 at the rated bus. Raise it, or set rated_on.",
        )
        for curved in (False, True):
            if group := units.where(lambda unit: bool(unit.part_load) == curved):
                _convert(group, rate(group, model, fuelled=True, reverse=group.get("reverse")), model, curved)


def _convert(units: Units[Converter], rating: Rating, model: Model, curved: bool) -> None:
    curve = Curve(units, rating, model) if curved else None

    def flow_at(bus: Any) -> Any:
        """The flow at one bus of each unit, from its rated flow."""
        if curve:
            return curve.along(lambda unit, point: unit.efficiency(bus(unit), point) / unit.efficiency(None, point))
        return units.get(lambda unit: unit.efficiency(bus(unit))) / units.get(Converter.efficiency) * rating.flow

    for at in range(max(len(unit.outputs) for unit in units)):
        having = units.where(lambda unit: at < len(unit.outputs))

        def bus(unit: Converter) -> str:
            return list(unit.outputs)[at % len(unit.outputs)]

        output = having.pick(flow_at(bus))
        model.feed(having, bus, output)
        if (heating := having.get(lambda unit: unit.cogenerates(bus(unit)))).any():
            model.book("chp_heat", 1.0 * heating * output)

    for at in range(max(len(unit.also_draws) for unit in units)):
        drawing = units.where(lambda unit: at < len(unit.also_draws))

        def source(unit: Converter) -> str:
            return [*unit.also_draws, *unit.fuels][min(at, len(unit.also_draws))]

        model.feed(drawing, source, -drawing.pick(flow_at(source)))

    rest = flow_at(lambda unit: unit.fuels[0]) + rating.start_fuel(model)
    for at in range(1, most := max(len(unit.fuels) for unit in units)):
        fuel = model.variable(units, "fuel", mask=units.get(lambda unit: at < len(unit.fuels))).fillna(0)
        _burn(units, model, at, fuel)
        rest = rest - fuel
    if most > 1:
        model.constrain("input", rest >= 0, mask=units.get(lambda unit: len(unit.fuels) > 1))
    _burn(units, model, 0, rest)


def _burn(units: Units[Converter], model: Model, at: int, fuel: Any) -> None:
    units = units.where(lambda unit: at < len(unit.fuels))
    fuel = units.pick(fuel)
    model.feed(units, lambda unit: unit.fuels[at], -fuel)
    factor = units.get(
        lambda unit: unit.emissions.get(unit.fuels[at]) if isinstance(unit.emissions, dict) else unit.emissions
    )
    if factor.any():
        model.book("co2", factor * (1 - units.get("capture")) * fuel)
        model.book("operating_cost", factor * units.get("capture") * units.get("capture_cost") * fuel)
