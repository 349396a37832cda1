from collections.abc import Callable, Iterator
from typing import Any, Self

from attrs import evolve, frozen

from hubplan import Activity, BusName, Fault, Model, Series, Units, hookimpl, setting
from hubplan_standard.dispatchable import Dispatchable, rate, reverse_faults
from hubplan_standard.part_load import Curve, LoadPoint, curve_faults
from hubplan_standard.quadratic import book_square


@frozen(kw_only=True)
class Generator(Dispatchable):
    """A source of one carrier.

    0 <= output <= availability x capacity
    cost per hour = marginal_cost x output + quadratic_cost x output^2
    """

    bus: BusName = setting(doc="Where it feeds.")
    quadratic_cost: float = setting(0.0, min=0, unit="currency/hour/power^2", doc="On the square of the output.")
    part_load: tuple[LoadPoint, ...] = setting((), doc="Costs that change with the load, convex or not.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy out.")
    renewable: bool = setting(False, doc="Counts in `renewable_used`, and what it could add in `curtailed`.")
    reverse: Series = setting(
        0.0, min=0, unit="share", doc="Share of the capacity that can flow backward, with all its effects reversed."
    )

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from reverse_faults(
            self,
            commitment=self.commitment,
            part_load=self.part_load,
            quadratic_cost=self.quadratic_cost,
            renewable=self.renewable,
        )
        yield from curve_faults(self.part_load, outputs=())

    def in_an_outage(self) -> Self:
        """Its curves of cost do not matter there."""
        return evolve(super().in_an_outage(), part_load=(), quadratic_cost=0.0)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        return self.rated_activities(series, [{self.bus: 1.0}])

    @staticmethod
    @hookimpl
    def build(units: Units["Generator"], model: Model) -> None:
        rating = rate(units, model, reverse=units.get("reverse"))
        output, availability, renewable = rating.flow, units.get("availability"), 1.0 * units.get("renewable")
        model.feed(units, "bus", output)
        model.book("co2", units.get("emissions") * output)
        if renewable.any():
            model.book("renewable_used", renewable * output)
            model.book("curtailed", renewable * (availability * rating.capacity - output))
        if curved := units.where(lambda unit: unit.part_load):
            Curve(curved, rating, model)
        if squared := units.where(lambda unit: unit.quadratic_cost):
            least, most = model.capacity_range(squared)
            lower = least * squared.get("min_load") * squared.pick(rating.always_on)
            upper = most * squared.get("availability").max().clip(min=1)
            book_square(
                squared,
                model,
                squared.pick(output),
                squared.get("quadratic_cost"),
                lower=lower,
                upper=upper,
                slope=squared.get("marginal_cost"),
            )
