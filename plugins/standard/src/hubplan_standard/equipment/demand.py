from collections.abc import Callable, Iterator
from typing import Any

from attrs import frozen

from hubplan import Activity, BusName, Model, Series, Units, hookimpl, setting


@frozen(kw_only=True)
class Demand:
    """A load.

    drawn = profile - unserved        0 <= unserved <= profile
    """

    bus: BusName = setting(doc="Where it draws.")
    profile: Series = setting(unit="power", doc="The load.")
    unserved_cost: Series | None = setting(None, min=0, unit="currency/energy", doc="Without it, all must be served.")

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        yield Activity(modes=[{self.bus: -1.0}], share=series(self.profile), is_load=True)

    @staticmethod
    @hookimpl
    def build(units: Units["Demand"], model: Model) -> None:
        load = units.get("profile")
        model.feed(units, "bus", -load)
        if flexible := units.where(lambda unit: unit.unserved_cost is not None):
            unserved = model.variable(flexible, "unserved", 0, flexible.pick(load).clip(min=0))
            model.feed(flexible, "bus", unserved)
            model.record(flexible, "unserved", unserved)
            model.book("unserved", unserved)
            model.book("operating_cost", flexible.get("unserved_cost") * unserved)
