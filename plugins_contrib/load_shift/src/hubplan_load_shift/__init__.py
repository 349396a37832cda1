"""Demand that can move by some hours."""

import math

from attrs import frozen

from hubplan import BusName, Model, Series, Units, hookimpl, setting, take


@frozen(kw_only=True)
class LoadShift:
    """A load of which a share may be served up to `hours` earlier or later.

    `later[step, lag]` is energy that is drawn now and was due `lag` steps ago. `earlier[step, lag]` is energy
    that is due now and was drawn then. Nothing moves past the ends of a horizon that happens once.
    """

    bus: BusName = setting(doc="Where it draws.")
    profile: Series = setting(min=0, unit="power", doc="The load as it would be.")
    hours: float = setting(
        4.0, min=0, max=168, unit="hours", doc="How far it can move, from a step's start to another's."
    )
    share: Series = setting(1.0, min=0, max=1, unit="share", doc="How much of it can move.")
    limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that it draws after moving.")
    cost: Series = setting(0.0, min=0, unit="currency/energy", doc="Per energy moved.")

    @staticmethod
    @hookimpl
    def build(units: Units["LoadShift"], model: Model) -> None:
        time, profile = model.time, units.get("profile")
        history = time.history(float(units.get("hours").max()))
        near, lags = (history.age > 0) & (history.age <= units.get("hours")), history.age.indexes["lag"]
        later, earlier = (
            model.variable(units, name, over=[lags, time.steps], mask=near).fillna(0) for name in ("later", "earlier")
        )
        left = (earlier + history.at_earlier_step(later)).sum("lag") / time.hours
        came = (later + history.at_earlier_step(earlier)).sum("lag") / time.hours
        model.constrain("share", left <= units.get("share") * profile)
        model.constrain("limit", came - left <= units.get("limit") - profile, mask=units.get("limit") < math.inf)
        model.feed(units, "bus", left - came - profile)
        model.book("operating_cost", units.get("cost") * left)
        if (weights_differ := take(time.weight, step=history.step) != time.weight).any():
            message = (
                "moves load between steps of different weight, which changes the year's load. Give them one weight."
            )
            model.warn(units, message, ((later + earlier) * (1.0 * weights_differ)).sum("lag"))
