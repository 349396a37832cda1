from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from hubplan import Activity, BusName, Derived, Fault, Model, Series, Units, hookimpl, setting
from hubplan_standard import Dispatchable, Rating, book_square, rate


@frozen(kw_only=True)
class ExtractionCHP(Dispatchable):
    """An extraction turbine, rated on its power P when it gives no heat H. With C the capacity that is on:

    P <= availability x C - power_loss x H
    P >= condensing_min x C - min_power_loss x H
    P >= power_to_heat x H + backpressure_offset x C
    min_heat x C <= H <= max_heat x C
    fuel = (P + power_loss x H) / efficiency
    cost per hour = idle_cost + marginal_cost x P + heat_cost x H
                    + quadratic_cost x P^2 + heat_quadratic_cost x H^2 + cross_cost x P x H
    """

    power_bus: BusName = setting(doc="Where it feeds power.")
    heat_bus: BusName = setting(doc="Where it feeds heat.")
    power_loss: float = setting(0.15, min=0, max=1, unit="share", doc="Power lost per heat, at full fuel.")
    power_to_heat: float = setting(above=0, doc="The slope of the back-pressure line.")
    backpressure_offset: float = setting(0.0, min=-1, max=1, unit="share", doc="Where that line meets H = 0.")
    condensing_min: float = setting(0.0, min=0, max=1, unit="share", doc="Least power without heat.")
    min_power_loss: float | None = setting(
        None, min=0, max=1, unit="share", doc="Power lost per heat, at least fuel. Default: `power_loss`."
    )
    min_heat: float = setting(0.0, min=0, doc="Least heat, per capacity.")
    max_heat: float | None = setting(None, min=0, doc="Most heat, per capacity. Default: as the lines allow.")
    input: BusName | None = setting(None, doc="Where it draws fuel. Without it, the costs here stand for the fuel.")
    efficiency: float = setting(0.4, above=0, max=1, unit="share", doc="Power per fuel, without heat.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy of fuel.")
    idle_cost: Series = setting(0.0, unit="currency/hour", doc="Per hour and unit that is on.")
    heat_cost: Series = setting(0.0, unit="currency/energy", doc="Per energy of heat.")
    quadratic_cost: float = setting(0.0, min=0, unit="currency/hour/power^2", doc="On the square of the power.")
    heat_quadratic_cost: float = setting(0.0, min=0, unit="currency/hour/power^2", doc="On the square of the heat.")
    cross_cost: float = setting(0.0, unit="currency/hour/power^2", doc="On power times heat.")

    @property
    def low_loss(self) -> float:
        return self.power_loss if self.min_power_loss is None else self.min_power_loss

    def most_heat(self, availability: Any) -> Any:
        """Per capacity: where the back-pressure line meets the upper one."""
        corner = (availability - self.backpressure_offset) / (self.power_to_heat + self.power_loss)
        return np.clip(corner, 0, self.max_heat)

    @property
    def least_availability(self) -> Derived:
        """The least P + power_loss x H in the operating region, per capacity. It lies at one of its corners."""

        def least(min_load: np.ndarray) -> np.ndarray:
            corners = [
                self.min_heat,
                (self.condensing_min - min_load) / (self.low_loss or np.inf),
                (self.condensing_min - self.backpressure_offset) / (self.low_loss + self.power_to_heat),
            ]
            heat = np.clip(np.broadcast_arrays(*corners), self.min_heat, self.max_heat)
            condensing = self.condensing_min - self.low_loss * heat
            backpressure = self.power_to_heat * heat + self.backpressure_offset
            power = np.maximum(np.maximum(condensing, backpressure), min_load)
            return (power + self.power_loss * heat).min(axis=0)

        return Derived(least, self.min_load)

    def offers(self) -> dict[BusName, Derived]:
        """The most that it can feed into each bus at once, per capacity."""
        power = Derived(lambda share: share - self.power_loss * self.most_heat(share), self.availability)
        return {self.power_bus: power, self.heat_bus: Derived(self.most_heat, self.availability)}

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        most = 2 * (self.quadratic_cost * self.heat_quadratic_cost) ** 0.5
        if abs(self.cross_cost) > most * (1 + 1e-9):
            yield Fault(
                f"makes the cost non-convex. With these quadratic costs it can be at most {most:.6g}.", ("cross_cost",)
            )
        if self.min_heat > self.most_heat(1.0):
            yield Fault("is more than the operating region allows. Lower it.", ("min_heat",))
        if self.commitment and self.commitment.start_fuel and not self.input:
            yield Fault("needs an input to draw on. Add one.", ("commitment", "start_fuel"))

    def in_an_outage(self) -> Self:
        """Without least flows. Its back-pressure line then runs from 0 to the same corner of most heat."""
        free = evolve(super().in_an_outage(), condensing_min=0.0, min_heat=0.0)
        if self.backpressure_offset <= 0:
            return free
        most_heat = float(self.most_heat(1.0))
        steeper = self.backpressure_offset / most_heat if most_heat else 0.0
        return evolve(free, backpressure_offset=0.0, power_to_heat=self.power_to_heat + steeper, max_heat=most_heat)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        """The corners of its operating region."""
        usable, min_load = self.usable_share(series), series(self.min_load)
        most_heat = np.maximum(self.most_heat(usable), self.min_heat)
        knee = (self.condensing_min - self.backpressure_offset) / (self.low_loss + self.power_to_heat)

        def corner(heat: Any, at_full_fuel: bool) -> dict[BusName, Any]:
            floor = np.maximum(self.condensing_min - self.low_loss * heat, min_load)
            floor = np.maximum(floor, self.power_to_heat * heat + self.backpressure_offset)
            ceiling = usable - self.power_loss * heat
            power = ceiling if at_full_fuel else np.minimum(floor, ceiling)
            fuel = {self.input: -(power + self.power_loss * heat) / self.efficiency} if self.input else {}
            return {self.power_bus: power, self.heat_bus: heat, **fuel}

        at_knee = np.clip(knee, self.min_heat, most_heat)
        corners = [corner(heat, at_full_fuel=True) for heat in (self.min_heat, most_heat)]
        corners += [corner(heat, at_full_fuel=False) for heat in (most_heat, at_knee, self.min_heat)]
        can_run = np.where(usable > 0, 1.0, 0.0)
        if self.stays_on:
            yield Activity(modes=corners, share=can_run, capacity="capacity", is_polygon=True)
        else:
            yield Activity(modes=[{}, *corners], share=can_run, capacity="capacity")

    @staticmethod
    @hookimpl
    def build(units: Units["ExtractionCHP"], model: Model) -> None:
        rating, heat, loss = rate(units, model, fuelled=True), model.variable(units, "heat"), units.get("power_loss")
        power, online = rating.flow, rating.online
        model.constrain("power_loss", rating.reach + loss * heat <= units.get("availability") * online)
        model.constrain(
            "condensing_min",
            power + units.get("low_loss") * heat >= units.get("condensing_min") * online,
            mask=units.get("condensing_min") > 0,
        )
        model.constrain(
            "power_to_heat", power >= units.get("power_to_heat") * heat + units.get("backpressure_offset") * online
        )
        model.constrain("min_heat", heat >= units.get("min_heat") * online, mask=units.get("min_heat") > 0)
        model.constrain("max_heat", heat <= units.get("max_heat") * online, mask=units.get("max_heat", -1) >= 0)

        fuel = (power + loss * heat) / units.get("efficiency") + rating.start_fuel(model)
        model.feed(units, "power_bus", power)
        model.feed(units, "heat_bus", heat)
        if fuelled := units.where(lambda unit: unit.input):
            model.feed(fuelled, "input", -fuelled.pick(fuel))
        model.book("co2", units.get("emissions") * fuel)
        model.book("chp_heat", heat)
        model.book("operating_cost", units.get("heat_cost") * heat)
        if idling := units.where(lambda unit: unit.idle_cost):
            model.book("operating_cost", idling.get("idle_cost") * rating.running(idling, "idle_cost"))
        if curved := units.where(lambda unit: unit.quadratic_cost or unit.heat_quadratic_cost):
            _book_quadratic(curved, model, rating, curved.pick(heat))


def _book_quadratic(units: Units[ExtractionCHP], model: Model, rating: Rating, heat: Any) -> None:
    """As two squares: a P^2 + b H^2 + c P H = a (P + m H)^2 + (b - a m^2) H^2, with m = c / 2a."""
    square, (least, most) = units.get("quadratic_cost"), model.capacity_range(units)
    mix = units.get("cross_cost") / (2 * square.where(square > 0, 1))
    rest = (units.get("heat_quadratic_cost") - square * mix**2).clip(min=0)
    available = max(float(units.get("availability").max()), 1.0)
    most_heat = most * units.get(lambda unit: float(unit.most_heat(available)))
    lowest = units.get(lambda unit: unit.condensing_min - unit.low_loss * float(unit.most_heat(available)))
    floor = least * np.maximum(units.get("min_load"), lowest) * units.pick(rating.always_on)
    # The linear cost is shared out between the two, so that their errors add up to the tolerance.
    slope: Any = units.get("marginal_cost").clip(min=0)
    slope = np.minimum(slope, (units.get("heat_cost").clip(min=0) / mix).where(mix > 0, slope))
    lower, upper = floor + (mix * most_heat).where(mix < 0, 0), available * most + (mix * most_heat).where(mix > 0, 0)
    book_square(units, model, units.pick(rating.flow) + mix * heat, square, lower=lower, upper=upper, slope=slope)
    book_square(
        units,
        model,
        heat,
        rest,
        lower=0 * least,
        upper=most_heat,
        slope=units.get("heat_cost") - slope * mix.clip(min=0),
    )
