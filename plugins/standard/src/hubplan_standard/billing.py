"""What a connection is billed for by the month or the year: its highest power, and its energy in tiers."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen

from hubplan import NO_LIMIT, Bills, Fault, Model, Units, setting, take

_USUAL_HOURS = {"month": 730, "year": 8760}


@frozen(kw_only=True)
class Tier:
    """A price band. It holds for the energy of a month or a year beyond `above`, up to the next band."""

    above: float = setting(above=0, unit="energy", doc="Where it begins.")
    surcharge: float = setting(unit="currency/energy", doc="On top of `buy_price`. Below 0 it is a discount.")


def tier_faults(tiers: tuple[Tier, ...]) -> Iterator[Fault]:
    if any(later.above <= earlier.above for earlier, later in pairwise(tiers)):
        yield Fault("must rise in above. Sort them.", ("tiers",))


def charge_peaks(units: Units[Any], model: Model, bought: Any, growth: xr.DataArray) -> None:
    """Each bill's peak is at least what is bought in each of its steps."""
    bills, twelve = model.time.bills("month"), np.array([np.broadcast_to(unit.peak_charge, 12) for unit in units])
    for name in units.names[np.ptp(twelve, axis=1) > 0]:
        model.need_months("differs by month", ("components", name, "peak_charge"), model.time.months.tolist())
    peak = model.variable(units, "peak_charge", over=[bills.index])
    on_bill, step = (xr.DataArray(part, [pd.RangeIndex(len(part), name="pair")]) for part in bills.hours.nonzero())
    model.constrain("peak_charge", take(bought, step=step) <= take(peak, bill=on_bill))
    rate = xr.DataArray(twelve[:, bills.month - 1], [units.names, bills.index])
    model.book_billed("operating_cost", rate * _on_bills(growth, bills) * peak, "month")
    _warn_of_guessed_months(units, model, peak)


def _warn_of_guessed_months(units: Units[Any], model: Model, peak: Any) -> None:
    bills = model.time.bills("month")
    if model.time.has_months:
        model.need_months("is billed by the month", ("components", units.names[0], "peak_charge"))
        return
    of_the_year = pd.Series(bills.index).groupby([bills.stage, bills.scenario])
    previous = xr.DataArray(of_the_year.transform(lambda bill: np.roll(bill, 1)), [bills.index])
    message = (
        "has peaks that differ between the typical days, which have no dates. Each day is billed for its share of the "
        "months, as if no month held two kinds of day. Give the days dates to say which share a month."
    )
    model.warn(units, message, peak - take(peak, bill=previous), over=bills.index)


def charge_tiers(
    units: Units[Any], model: Model, bought: Any, growth: xr.DataArray, per: Literal["month", "year"]
) -> None:
    """Each tier adds its step in price to all the energy beyond it. A step down takes a binary for each bill."""
    bills, tiers = model.time.bills(per), pd.RangeIndex(max(len(unit.tiers) for unit in units), name="tier")
    padded = [[unit.tiers[min(at, len(unit.tiers) - 1)] for at in tiers] for unit in units]
    above = xr.DataArray([[tier.above for tier in bands] for bands in padded], [units.names, tiers])
    rise = above.copy(data=np.diff([[tier.surcharge for tier in bands] for bands in padded], prepend=0))
    if per == "month":
        model.need_months("are billed by the month", ("components", units.names[0], "tiers"))

    # In mean power, these are of the size of the other variables.
    hours = _USUAL_HOURS[per]
    energy, over = model.billed(bought, per) / hours, [bills.index, tiers]
    beyond = model.variable(units, "beyond", over=over, mask=rise != 0).fillna(0)
    model.constrain("tiers", beyond >= energy - above / hours, mask=rise > 0)
    if (rise < 0).any():
        reached = model.variable(units, "reached", 0, 1, integer=True, over=over, mask=rise < 0).fillna(0)
        model.constrain("tiers", beyond <= energy - above / hours * reached, mask=rise < 0)
        model.constrain("tiers", beyond <= NO_LIMIT * reached, mask=rise < 0)
    model.book_billed("operating_cost", hours * rise * _on_bills(growth, bills) * beyond, per)


def _on_bills(by_stage: xr.DataArray, bills: Bills) -> xr.DataArray:
    return take(by_stage, stage=xr.DataArray(bills.stage, [bills.index]))
