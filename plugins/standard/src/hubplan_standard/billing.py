"""What a connection is billed for by the month or the year: its highest power, and its energy in tiers."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen

from hubplan import NO_LIMIT, Fault, Model, Units, setting, take

_MONTH_HOURS = 730


@frozen(kw_only=True)
class Tier:
    """A price band. It holds for the energy of a month or a year beyond `above`, up to the next band."""

    above: float = setting(above=0, unit="energy", doc="Where it begins.")
    surcharge: float = setting(unit="currency/energy", doc="On top of `buy_price`. Below 0 it is a discount.")


def tier_faults(tiers: tuple[Tier, ...]) -> Iterator[Fault]:
    if any(later.above <= earlier.above for earlier, later in pairwise(tiers)):
        yield Fault("must rise in above. Sort them.", ("tiers",))


class Bills:
    """The real months, or years, along the dimension `bill`. A typical day is on the bill of each that it stands for.

    Data that repeats within a year is billed twelve times in all. Typical days whose real ones are not known are
    billed for as many months as they last, and at least for one.
    """

    def __init__(self, model: Model, monthly: bool) -> None:
        self._model, time = model, model.time
        table = time.real_months
        table = table.assign(**{name: getattr(time, own).values[table.step] for name, own in _PLACES.items()})
        self.knows_months = bool(table.dated.all() or table.month.nunique() > 1)
        month = ["year", "month"] if self.knows_months else ["period"]
        year = ["stage", "owner", "scenario"]
        table["bill"] = table.groupby(year + month * monthly).ngroup()

        # A reducer may have pooled several real scenarios into one of the model's.
        codes, scenarios = pd.factorize(table.scenario)
        table["chance"] = model.study.probabilities(scenarios)[codes]
        pooled = table.drop_duplicates(year).groupby(["stage", "owner"]).chance.sum().rename("pooled")
        table["chance"] /= table.join(pooled, on=["stage", "owner"]).pooled
        real_hours = table.chance * table.hours
        share_of_step = real_hours / real_hours.groupby(table.step).transform("sum")
        table["booked"] = (time.hours * time.weight).values[table.step] * share_of_step.fillna(0)

        bills = table.groupby("bill").agg(
            **{name: (name, "first") for name in (*year, "month", "chance", "dated")},
            hours=("hours", "sum"),
            booked=("booked", "sum"),
        )
        self._pairs, self._bills = table, bills
        self.index = pd.RangeIndex(len(bills), name="bill")
        self._count = (bills.chance * (_times_a_year(bills, year) if monthly else 1)).to_numpy()

    def _by_pair(self, values: Any) -> xr.DataArray:
        return xr.DataArray(np.asarray(values), [pd.RangeIndex(len(self._pairs), name="pair")])

    def highest(self, units: Units[Any], name: str, power: Any) -> Any:
        """A variable for each bill, which is at least the power in each of its steps."""
        peak = self._model.variable(units, name, over=[self.index])
        steps, bills = self._by_pair(self._pairs.step), self._by_pair(self._pairs.bill)
        self._model.constrain(name, take(power, step=steps) <= take(peak, bill=bills))
        return peak

    def energy(self, power: Any) -> Any:
        """What is on each bill."""
        pairs = self._pairs.assign(place=self._pairs.groupby("bill").cumcount())
        pairs["hours"] = pairs.booked / self._count[pairs.bill]
        steps, hours = (
            xr.DataArray(
                pairs.pivot(index="bill", columns="place", values=name).fillna(0).to_numpy(kind),
                dims=["bill", "place"],
                coords={"bill": self.index},
            )
            for name, kind in (("step", int), ("hours", float))
        )
        return (take(power, step=steps) * hours).sum("place")

    def book(self, amount: Any, rate: xr.DataArray) -> None:
        """Enter an amount on each bill as an operating cost, at a rate that may differ by `month` and `stage`."""
        time, bills = self._model.time, self._bills
        counts = np.zeros((len(bills), len(time.scenarios), len(time.stages), 12))
        counts[self.index, bills.owner, bills.stage, bills.month - 1] = self._count
        placed = xr.DataArray(counts, [self.index, time.scenarios, time.stages, time.months])
        self._model.book_monthly("operating_cost", amount * (rate * placed))


_PLACES = {"stage": "stage", "owner": "scenario", "period": "period"}


def _times_a_year(bills: pd.DataFrame, year: list[str]) -> pd.Series:
    """How often each month's bill is paid in a year of its scenario."""
    of_the_year = bills.groupby(year)
    repeats = of_the_year.booked.transform("sum") / (bills.chance * of_the_year.hours.transform("sum"))
    months = of_the_year.hours.transform("size")
    as_long_as_it_lasts = (bills.booked / bills.chance / _MONTH_HOURS).round().clip(lower=1)
    return np.minimum(repeats, months.clip(lower=12) / months).where(bills.dated, as_long_as_it_lasts)


def charge_peaks(units: Units[Any], model: Model, bought: Any, growth: xr.DataArray) -> None:
    bills = Bills(model, monthly=True)
    rates = xr.DataArray([np.broadcast_to(unit.peak_charge, 12) for unit in units], [units.names, model.time.months])
    units.require(
        (rates == rates.max("month")) | bills.knows_months,
        "peak_charge",
        "differs by month, but the typical days have no dates. Give them dates, or give one number.",
    )
    bills.book(bills.highest(units, "peak_charge", bought), rates * growth)


def charge_tiers(units: Units[Any], model: Model, bought: Any, growth: xr.DataArray, monthly: bool) -> None:
    """Each tier adds its step in price to all the energy beyond it. A step down takes a binary for each bill."""
    bills, tiers = Bills(model, monthly), pd.RangeIndex(max(len(unit.tiers) for unit in units), name="tier")
    padded = [[unit.tiers[min(at, len(unit.tiers) - 1)] for at in tiers] for unit in units]
    above = xr.DataArray([[tier.above for tier in own] for own in padded], [units.names, tiers])
    rise = above.copy(data=np.diff([[tier.surcharge for tier in own] for own in padded], prepend=0))

    # In mean power, these are of the size of the other variables.
    hours = _MONTH_HOURS * (1 if monthly else 12)
    energy, over = bills.energy(bought) / hours, [bills.index, tiers]
    beyond = model.variable(units, "beyond", over=over, mask=rise != 0).fillna(0)
    model.constrain("tiers", beyond >= energy - above / hours, mask=rise > 0)
    if (rise < 0).any():
        reached = model.variable(units, "reached", 0, 1, integer=True, over=over, mask=rise < 0).fillna(0)
        model.constrain("tiers", beyond <= energy - above / hours * reached, mask=rise < 0)
        model.constrain("tiers", beyond <= NO_LIMIT * reached, mask=rise < 0)
    bills.book((hours * rise * beyond).sum("tier"), growth)
