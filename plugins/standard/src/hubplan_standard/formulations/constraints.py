from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import BusName, CapacityName, ComponentName, Fault, Model, Series, Staged, hookimpl, refuse, setting, take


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
    """Bounds on a sum of flows and capacities. It holds in each scenario, and in each stage.

    Per `horizon` it holds for all stages together: flows count in each of their years, and capacities once a stage.
    """

    flows: tuple[Term, ...] = setting((), doc="In each step these are power. Over a month or a year they are energy.")
    capacities: dict[CapacityName, Staged] = setting({}, doc="The factor on each capacity.")
    per: Literal["step", "month", "year", "horizon"] = setting("step", doc="What the flows are summed over.")
    months: tuple[int, ...] = setting((), min=1, max=12, doc="Only these months count, with January as 1.")
    min: Series | None = setting(None, doc="Least value. On a sum over time, it may vary only by scenario and stage.")
    max: Series | None = setting(None, doc="Greatest value, likewise.")

    def faults(self) -> Iterator[Fault]:
        if not self.flows and not self.capacities:
            yield Fault("sums nothing. Give flows, capacities or both.")
        if self.min is None and self.max is None:
            yield Fault("bounds nothing. Give min, max or both.")

    def add_to(self, model: Model, name: str) -> None:
        time, (total, applies) = model.time, self._flows(model)
        if self.capacities:
            by_stage = [np.broadcast_to(factor, len(time.stages)) for factor in self.capacities.values()]
            factors = xr.DataArray(by_stage, {"component": list(self.capacities), "stage": time.stages})
            sizes = (model.capacities(self.capacities) * factors).sum("component")
            total = (take(sizes, stage=time.stage) if self.per == "step" else sizes) + total
        if self.per == "horizon":
            total = total.sum("stage")
        for sign, side in ((-1, self.min), (1, self.max)):
            if side is not None:
                bound = self._bound(model, side, name)
                model.constrain(name, sign * total <= sign * bound, mask=applies, limit=True)

    def _bound(self, model: Model, side: Series, name: str) -> xr.DataArray:
        time, values = model.time, model.time.series(side)
        if self.per == "step":
            return values
        stage = time.stage.values * (self.per != "horizon")
        bounds = np.zeros((len(time.scenarios), stage.max() + 1))
        bounds[time.scenario.values, stage] = values
        if not np.allclose(bounds[time.scenario.values, stage], values, rtol=1e-12, atol=0):
            message = f"has the {name} per {self.per}, whose bound varies within that time. Give a number."
            refuse([Fault(message, ("formulations",))])
        if self.per == "horizon":
            return xr.DataArray(bounds[:, 0], [time.scenarios])
        return xr.DataArray(bounds, [time.scenarios, time.stages])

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
        if self.per == "horizon":
            years = xr.DataArray([stage.years for stage in model.study.timeline], [time.stages])
            return model.yearly(rate * share) * years, None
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
