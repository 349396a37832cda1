"""A cap on what several components feed into a bus in chosen months."""

from attrs import frozen

from hubplan import BusName, ComponentName, Model, hookimpl, setting


@frozen(kw_only=True)
class SeasonalCap:
    """Caps the energy that some components together feed into a bus in some months, in each scenario and stage.

    A typical day counts in each month by the real days that it stands for there.
    """

    bus: BusName = setting(doc="Where they feed.")
    components: tuple[ComponentName, ...] = setting(doc="Whose net flows are summed.")
    months: tuple[int, ...] = setting(min=1, max=12, doc="The months, with January as 1.")
    max: float = setting(unit="energy", doc="The most in all those months of a year together.")

    @hookimpl
    def formulate(self, model: Model) -> None:
        model.need_months("has a seasonal_cap on some months", ("formulations",), self.months)
        in_season = model.billed(model.flows(self.bus, self.components).sum("component"), "year", self.months)
        model.constrain("seasonal_cap", in_season <= self.max, limit=True)
