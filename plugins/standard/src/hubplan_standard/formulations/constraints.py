from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen

from hubplan import BusName, CapacityName, ComponentName, Fault, Model, Series, Staged, hookimpl, refuse, setting, take
from hubplan_standard.levels import LevelSpreads

_POWER_SERIES = ("charge", "discharge", "spill", "bought", "sold", "unserved")


@frozen(kw_only=True)
class Term:
    """One component's part in a constraint: its net power into or from a bus, or a series that it records."""

    component: ComponentName = setting(doc="The component.")
    into: BusName | None = setting(None, doc="Count what it gives to this bus.")
    source: BusName | None = setting(None, key="from", doc="Count what it takes from this bus.")
    series: str | None = setting(None, doc="Count this series, such as `level`, `charge`, `on`, `bought` or `sold`.")
    factor: Series = setting(1.0, doc="Multiplies it.")

    def faults(self) -> Iterator[Fault]:
        if sum(target is not None for target in (self.into, self.source, self.series)) != 1:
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
    in_baseline: bool = setting(False, doc="It also binds the baseline, as a shared connection does.")

    def faults(self) -> Iterator[Fault]:
        if not self.flows and not self.capacities:
            yield Fault("sums nothing. Give flows, capacities or both.")
        if self.min is None and self.max is None:
            yield Fault("bounds nothing. Give min, max or both.")

    def unit_of(self, field: str) -> str:
        """The unit of `min` and `max`, to which their columns are converted."""
        has_power = any(term.series in (None, *_POWER_SERIES) for term in self.flows)
        has_level = any(term.series == "level" for term in self.flows)
        if not has_power:
            return "energy" if has_level else "power or energy"
        if self.per == "step":
            return "power or energy" if has_level else "power"
        return "energy" if self.per == "horizon" else f"energy/{self.per}"

    def add_to(self, model: Model, name: str) -> None:
        time = model.time
        self._need_months(model, name)
        total, applies = self._flows(model)
        if self.capacities:
            by_stage = [np.broadcast_to(factor, len(time.stages)) for factor in self.capacities.values()]
            factors = xr.DataArray(by_stage, {"component": list(self.capacities), "stage": time.stages})
            sizes = (model.capacities(self.capacities) * factors).sum("component")
            total = (sizes if self.per == "horizon" else take(sizes, stage=self._places(model)[1])) + total
        if self.per == "horizon":
            total = total.sum("stage")
        spreads = self._level_spreads(model, name)
        for sign, side in ((-1, self.min), (1, self.max)):
            if side is not None:
                bound = self._bound(model, side, name)
                worst = sum((spread * (sign * factor).clip(min=0) for spread, factor in spreads), sign * total)
                model.constrain(name, worst <= sign * bound, mask=applies, limit=True, in_baseline=self.in_baseline)

    def _level_spreads(self, model: Model, name: str) -> list[tuple[Any, xr.DataArray]]:
        """A typical step's level is the lowest of many real ones. These lead to the highest, each with its factor."""
        known = model.shared(LevelSpreads)
        terms = [term for term in self.flows if term.series == "level" and term.component in known]
        if terms and self.per != "step":
            message = f"sums the level of {terms[0].component}, of which a typical day has only the lowest."
            model.note(Fault(f"has the {name}, which {message} Use segments, or no reducer.", ("formulations",)))
            return []
        spreads = (known[term.component].sel(component=[term.component]).sum("component") for term in terms)
        return list(zip(spreads, (model.time.series(term.factor) for term in terms), strict=True))

    def _need_months(self, model: Model, name: str) -> None:
        key = ("formulations",)
        if self.months:
            model.need_months(f"has the {name} for some months", key, self.months)
        elif self.per == "month":
            model.need_months(f"has the {name} per month", key)

    def _places(self, model: Model) -> tuple[xr.DataArray, xr.DataArray]:
        """The scenario and the stage of each step, or of each bill."""
        if self.per == "month" or self.per == "year":
            bills = model.time.bills(self.per)
            return xr.DataArray(bills.scenario, [bills.index]), xr.DataArray(bills.stage, [bills.index])
        return model.time.scenario, model.time.stage

    def _bound(self, model: Model, side: Series, name: str) -> xr.DataArray:
        time, values = model.time, model.time.series(side)
        if self.per == "step":
            return values
        if time.orders and (stated := self._bound_by_real_scenario(model, side)) is not None:
            return stated
        stage = 0 * time.stage.values if self.per == "horizon" else time.stage.values
        bounds = np.zeros((len(time.scenarios), stage.max() + 1))
        bounds[time.scenario.values, stage] = values
        if not np.allclose(bounds[time.scenario.values, stage], values, rtol=1e-12, atol=0):
            message = f"has the {name} per {self.per}, whose bound varies within that time. Give a number."
            refuse([Fault(message, ("formulations",))])
        if self.per == "horizon":
            return xr.DataArray(bounds[:, 0], [time.scenarios])
        scenario_of_bill, stage_of_bill = self._places(model)
        return scenario_of_bill.copy(data=bounds[scenario_of_bill, stage_of_bill])

    def _bound_by_real_scenario(self, model: Model, side: Series) -> xr.DataArray | None:
        """A bound from `scenarios.values`, where a reducer has mixed the scenarios' periods. None for any other."""
        study, time = model.study, model.time
        values = pd.DataFrame(study.scenarios.values if study.scenarios else {})
        try:
            by_stage = [pd.Series(study.series(side, values, stage), values.index) for stage in time.stages]
        except KeyError:  # it reads the data
            return None
        bills = time.bills("month" if self.per == "month" else "year")
        if not set(bills.real_scenario) <= set(values.index):
            return None
        bounds = np.array([by_stage[stage][name] for stage, name in zip(bills.stage, bills.real_scenario, strict=True)])
        if self.per != "horizon":
            return xr.DataArray(bounds, [bills.index])
        if not all(bound.equals(by_stage[0]) for bound in by_stage):
            return None
        mean = np.bincount(bills.scenario, bills.count * bounds) / np.bincount(bills.scenario, bills.count)
        return xr.DataArray(mean, [time.scenarios])

    def _flows(self, model: Model) -> tuple[Any, xr.DataArray | None]:
        """Their sum, and where the constraint applies."""
        time = model.time
        share = (
            time.in_month.sel(month=sorted(set(self.months))).sum("month") if self.months else xr.ones_like(time.hours)
        )
        if not self.flows:
            return 0, share > 0 if self.per == "step" else None
        rate = sum(term.rate(model) for term in self.flows)
        if self.per == "step":
            return rate, share > 0
        if self.per == "horizon":
            years = xr.DataArray([stage.years for stage in model.study.timeline], [time.stages])
            return model.yearly(rate * share) * years, None
        if self.per == "year":
            return model.billed(rate, "year", self.months), None
        bills = time.bills("month")
        applies = xr.DataArray(np.isin(bills.month, self.months), [bills.index]) if self.months else None
        return model.billed(rate, "month"), applies


@frozen(kw_only=True)
class Constraints:
    """Linear constraints of your own, on sums of flows and capacities."""

    rules: dict[str, Constraint] = setting(doc="Each constraint, by the name that messages give it.")

    @hookimpl
    def formulate(self, model: Model) -> None:
        for name, rule in self.rules.items():
            rule.add_to(model, f"constraint {name}")
