"""Energy by price period, and net metering. For each group of hours with one price, on one bill:

owed      = max(0, bought - sold)
cancelled = bought - owed          is credited at the buy price
surplus   = sold - cancelled       earns the sell price
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from hubplan import Bills
from hubplan_standard.tariffs.meter import Meter
from hubplan_standard.tariffs.tariff import Per, Tariff, deepest_discount

USUAL_HOURS = {"month": 730, "year": 8760}  # in mean power, energies are of the size of the other variables
_DIGITS = 9  # to which prices are the same


class Groups(NamedTuple):
    """Hours that are counted together: `hours[group, step]` on one payment of the group's `bill`."""

    per: Per
    bill: np.ndarray
    period: np.ndarray
    hours: sp.csr_array
    of_entry: np.ndarray

    def weighted(self, entries: pd.DataFrame, column: str) -> sp.csr_array:
        """`hours`, each times a column of the entries that they were made from."""
        amounts = (entries[column] * entries[f"hours a {self.per}"]).to_numpy()
        return sp.csr_array((amounts, (self.of_entry, entries.step)), self.hours.shape)


class Charged(NamedTuple):
    """The `energy` of each group that is paid for. `known` is the same in numbers, once the load is."""

    groups: Groups
    energy: Any
    is_net: bool

    def known(self, load: np.ndarray) -> np.ndarray:
        return (self.groups.hours @ (load if self.is_net else load.clip(min=0))).clip(min=0)


def priced_hours(meter: Meter, tariff: Tariff) -> pd.DataFrame:
    """One entry for each monthly bill, price period and step, with its hours and its prices."""
    time, parts = meter.time, []
    months, years = time.bills("month"), time.bills("year")
    for number, period in enumerate(tariff.periods):
        hours = time.bills("month", window=period.window).hours.tocoo()
        bill, step, year = hours.row, hours.col, months.yearly[hours.row]
        buy = time.values(period.buy_price)[step] + np.array(tariff.adjustments)[months.month[bill] - 1]
        columns = {"step": step, "period": number, "month": bill, "year": year, "hours a month": hours.data}
        columns["hours a year"] = hours.data * months.count[bill] / years.count[year]
        parts.append(pd.DataFrame(columns | {"buy": buy, "sell": time.values(period.sell_price)[step]}))
    entries = pd.concat(parts, ignore_index=True)
    return entries.assign(price=(entries.buy / (entries.buy.abs().max() or 1)).round(_DIGITS))


def grouped(meter: Meter, entries: pd.DataFrame, per: Per, by: Sequence[str] = ()) -> Groups:
    """By bill and price period, and by more columns."""
    group = entries.groupby([per, "period", *by]).ngroup().to_numpy()
    first = entries.iloc[np.unique(group, return_index=True)[1]]
    hours = sp.csr_array((entries[f"hours a {per}"], (group, entries.step)), (len(first), len(meter.time.steps)))
    return Groups(per, first[per].to_numpy(), first.period.to_numpy(), hours, group)


def charge_periods(meter: Meter, tariff: Tariff, entries: pd.DataFrame, with_sales: bool) -> None:
    """A record's prices. Those of the study's own keys are booked for all markets at once."""
    billing, groups = meter.billing, grouped(meter, entries, "month")
    items = np.array([period.item for period in tariff.periods])[groups.period]
    amount, bought = (billing.summed(hours, meter.bought) for hours in (groups.weighted(entries, "buy"), groups.hours))
    billing.book(meter.units, items, amount, "month", groups.bill, bought, "energy")
    if with_sales:
        by_bill = _by_bill(groups, meter.time.bills("month"))
        earned, sold = (by_bill @ hours for hours in (groups.weighted(entries, "sell"), groups.hours))
        amount, quantity = billing.summed(-earned, meter.sold), billing.summed(sold, meter.sold)
        billing.book(meter.units, "energy sold", amount, "month", None, quantity, "energy")


def bought_energy(meter: Meter, entries: pd.DataFrame, per: Per) -> Charged:
    groups = grouped(meter, entries, per)
    return Charged(groups, meter.billing.summed(groups.hours, meter.bought), is_net=False)


def net_energy(meter: Meter, tariff: Tariff, entries: pd.DataFrame, per: Per) -> Charged:
    """Credit what is sold."""
    billing, key, usual = meter.billing, tariff.key("net_metering"), USUAL_HOURS[per]
    if per == "month":
        meter.model.need_months("is billed by the month", meter.key(key))
    groups = grouped(meter, entries, per, ["price"])
    buy, sell = (groups.weighted(entries, column).sum(axis=1) / groups.hours.sum(axis=1) for column in ("buy", "sell"))
    if not np.allclose(entries.sell, sell[groups.of_entry], rtol=1e-6, atol=0):
        message = "varies among hours that are netted together. Their surplus earns its mean over those hours."
        meter.note(message, ("sell_price",))

    discount = max(deepest_discount(period.bands) for period in tariff.periods)
    if (is_cheaper := sell > buy - discount + 10.0**-_DIGITS * np.abs(buy)).any():
        meter.bound_the_trade()
    bought, sold = (billing.summed(groups.hours / usual, flow) for flow in (meter.bought, meter.sold))
    owed = meter.beyond(key[0], bought, sold, is_cheaper)
    if any(band.rise < 0 for period in tariff.periods for band in period.bands):  # their binaries need a bound on it
        meter.bound_the_trade()
        meter.model.constrain(key[0], owed <= bought)
    billing.keep_low(billing.by_line(usual * buy) * (bought - sold))
    cancelled, surplus = bought - owed, sold - bought + owed
    by_bill = usual * _by_bill(groups, meter.time.bills(per))
    for item, price, energy in (("net metering", buy, cancelled), ("energy sold", sell, surplus)):
        amount = billing.summed(by_bill.multiply(-price), energy)
        billing.book(meter.units, item, amount, per, None, billing.summed(by_bill, energy), "energy")
    if tariff.assumes_monthly_netting:
        message = (
            "has a surplus left at the end of {steps} months. Its record has net metering, but does not say for how "
            "long a credit lasts, so each month was netted on its own. Set net_metering to month or year."
        )
        meter.model.warn(
            meter.units, message, billing.summed(by_bill / usual, surplus), over=meter.time.bills(per).index
        )
    return Charged(groups, usual * owed, is_net=True)


def _by_bill(groups: Groups, bills: Bills) -> sp.csr_array:
    count = len(groups.bill)
    return sp.csr_array((np.ones(count), (groups.bill, np.arange(count))), (len(bills.index), count))
