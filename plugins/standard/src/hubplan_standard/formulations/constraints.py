from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import BusName, CapacityName, ComponentName, Fault, Model, Series, hookimpl, setting, take


@frozen(kw_only=True)
class Term:
    """One component's part in a constraint: its net power into or from a bus, or a series that it records."""

    component: ComponentName = setting(doc="The component.")
    into: BusName | None = setting(None, doc="Count what it gives to this bus.")
    source: BusName | None = setting(None, key="from", doc="Count what it takes from this bus.")
    series: str | None = setting(None, doc="Count this series, such as `level`, `charge`, `on`, `bought` or `sold`.")
    factor: Series = setting(1.0, doc="Multiplies it.")

    def faults(self) -> Iterator[Fault]:
        if sum(own is not None for own in (self.into, self.source, self.series)) != 1:
            yield Fault("needs one of into, from and series. Give just one.")

    def rate(self, model: Model) -> Any:
        if self.series:
            values = model.recorded(self.series, [self.component])
        else:
            values = model.flows(self.into or self.source or "", [self.component])
        return values.sum("component") * model.time.series(self.factor) * (-1 if self.source else 1)


@frozen(kw_only=True)
class Constraint:
    """Bounds on a sum of flows and capacities. It holds in each scenario and each stage."""

    flows: tuple[Term, ...] = setting((), doc="In each step these are power. Over a month or a year they are energy.")
    capacities: dict[CapacityName, float] = setting({}, doc="The factor on each capacity.")
    per: Literal["step", "month", "year"] = setting("step", doc="What the flows are summed over.")
    months: tuple[int, ...] = setting((), min=1, max=12, doc="Only these months count, with January as 1.")
    min: Series | None = setting(None, doc="Least value. It can name a column only in each step.")
    max: Series | None = setting(None, doc="Greatest value, likewise.")

    def faults(self) -> Iterator[Fault]:
        if not self.flows and not self.capacities:
            yield Fault("sums nothing. Give flows, capacities or both.")
        if self.min is None and self.max is None:
            yield Fault("bounds nothing. Give min, max or both.")
        for side in ("min", "max"):
            if self.per != "step" and np.asarray(getattr(self, side) or 0.0).dtype != float:
                yield Fault(f"is a series, but the constraint holds per {self.per}. Give a number.", (side,))

    def add_to(self, model: Model, name: str) -> None:
        time, (total, applies) = model.time, self._flows(model)
        if self.capacities:
            factors = xr.DataArray(list(self.capacities.values()), {"component": list(self.capacities)})
            sizes = (model.capacities(self.capacities) * factors).sum("component")
            total = (take(sizes, stage=time.stage) if self.per == "step" else sizes) + total
        for sign, side in ((-1, self.min), (1, self.max)):
            if side is not None:
                bound = (
                    time.series(side)
                    if self.per == "step"
                    else xr.DataArray(
                        time.series(side).groupby(time.stage.rename("stage")).first().values, [time.stages]
                    )
                )
                model.constrain(name, sign * total <= sign * bound, mask=applies, limit=True)

    def _flows(self, model: Model) -> tuple[Any, xr.DataArray | None]:
        """Their sum, and where the constraint applies."""
        time = model.time
        months = sorted(set(self.months)) or list(time.months)
        share = time.in_month.sel(month=months).sum("month") if self.months else xr.ones_like(time.hours)
        if not self.flows:
            return 0, share > 0 if self.per == "step" else None
        rate = sum(term.rate(model) for term in self.flows)
        if self.per == "step":
            return rate, share > 0
        if self.per == "year":
            return model.yearly(rate * share), None
        in_data = (
            (time.in_month > 0).groupby(time.scenario.rename("scenario")).any().assign_coords(scenario=time.scenarios)
        )
        return model.monthly(rate), in_data & in_data["month"].isin(months)


@frozen(kw_only=True)
class Constraints:
    """Linear constraints of your own, on sums of flows and capacities."""

    rules: dict[str, Constraint] = setting(doc="Each constraint, by the name that messages give it.")

    @hookimpl
    def formulate(self, model: Model) -> None:
        for name, rule in self.rules.items():
            rule.add_to(model, f"constraint {name}")
