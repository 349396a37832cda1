from attrs import frozen

from hubplan import BusName, Model, Series, Units, hookimpl, setting


@frozen(kw_only=True)
class Demand:
    """A load.

    drawn = profile - unserved        0 <= unserved <= profile
    """

    bus: BusName = setting(doc="Where it draws.")
    profile: Series = setting(unit="power", doc="The load.")
    unserved_cost: Series | None = setting(None, min=0, unit="currency/energy", doc="Without it, all must be served.")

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
