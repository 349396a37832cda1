"""Energy in tiers. Each band adds its rise in price to all the energy of a bill beyond where it begins.

Price periods with the same bands count their energy together, and each has its share in every band. Where their rises
differ, the cost is a product of shares and amounts, which is linear only under a known load.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from hubplan_standard.tariffs.energy import USUAL_HOURS, Charged
from hubplan_standard.tariffs.meter import Meter
from hubplan_standard.tariffs.tariff import PricePeriod, Tariff, deepest_discount


class _Block(NamedTuple):
    """One band on one bill, which counts the energy of some `groups`."""

    bill: int
    counter: str  # the item whose energy that is
    item: str
    groups: np.ndarray
    above: float
    rise: float
    per_power: bool


def charge_blocks(meter: Meter, tariff: Tariff, charged: Charged, billed_power: Any) -> None:
    """`billed_power` is that of each monthly bill, if any band goes by it."""
    billing, per, key = meter.billing, tariff.tiers_per, tariff.key("tiers")
    bills, usual = meter.time.bills(per), USUAL_HOURS[per]
    if per == "month":
        meter.model.need_months(
            "has tiers by the month" if tariff.is_from_record else "are billed by the month", meter.key(key)
        )
    own_bills = meter.time.bills(charged.groups.per)
    on_bill = charged.groups.bill if charged.groups.per == per else own_bills.yearly[charged.groups.bill]
    times = own_bills.count[charged.groups.bill] / bills.count[on_bill]

    blocks = pd.DataFrame([block for block in _blocks(meter, tariff, charged, on_bill) if block.rise])
    for per_power, part in blocks.groupby("per_power") if len(blocks) else ():
        bill, above, rise = (part[column].to_numpy() for column in ("bill", "above", "rise"))
        line, group = np.arange(len(part)).repeat(part.groups.map(len)), np.concatenate(part.groups.tolist())
        energy = billing.summed(
            sp.csr_array((times[group] / usual, (line, group)), (len(part), len(times))), charged.energy
        )
        if per_power:
            _refuse_gainful_peaks(meter, tariff, part)
            threshold = billing.by_line(above / usual) * billing.picked(bill, billed_power)
            # The peak is at least the mean power.
            most = billing.by_line((1 - above / bills.hours.sum(axis=1)[bill]).clip(min=0)) * energy
            beyond = meter.beyond(key[0], energy, threshold, rise < 0, most)
        else:
            if tariff.is_from_record and (rise < 0).any():
                meter.bound_the_trade()
            beyond = meter.beyond(key[0], energy, above / usual, rise < 0)
        amount = billing.by_line(usual * rise) * beyond
        billing.book(meter.units, part.item.to_numpy(), amount, per, bill, usual * beyond, "energy")


def _blocks(meter: Meter, tariff: Tariff, charged: Charged, on_bill: np.ndarray) -> Iterator[_Block]:
    bills, period_of = meter.time.bills(tariff.tiers_per), charged.groups.period
    for bill, groups in pd.Series(on_bill).groupby(on_bill).indices.items():
        periods = [period for period in tariff.periods if period.is_in(bills.month[bill])]
        counters = {"energy": np.asarray(groups)}
        if len(set(map(_beginnings, periods))) > 1:
            message = (
                "has tiers that begin at different amounts in the periods of one month. Each period's tiers count only "
                "that period's energy."
            )
            meter.note(message, tariff.key("tiers"))
            present = np.unique(period_of[groups])
            counters = {tariff.periods[at].item: groups[period_of[groups] == at] for at in present}
        for counter, members in counters.items():
            period = tariff.periods[period_of[members[0]]]
            for at, band in enumerate(period.bands):
                above = band.above * bills.days[bill] if period.per_day else band.above
                rise = _mean_rise(meter, tariff, charged, members, at)
                yield _Block(bill, counter, f"{counter}, tier {at + 2}", members, above, rise, period.per_power)


def _beginnings(period: PricePeriod) -> tuple[Any, ...]:
    return tuple((band.above, period.per_day, period.per_power) for band in period.bands)


def _mean_rise(meter: Meter, tariff: Tariff, charged: Charged, groups: np.ndarray, band: int) -> float:
    rises = np.array([tariff.periods[at].bands[band].rise for at in charged.groups.period[groups]])
    if np.allclose(rises, rises[0], rtol=1e-9, atol=0):
        return float(rises[0])
    if meter.known_load is None:
        message = (
            f"has an energyratestructure whose tier {band + 2} changes the price by different amounts in the periods "
            "of one month. That cannot be planned exactly where the plan decides what is bought. In a copy of the "
            "record, give those periods the same step in price."
        )
        meter.refuse(message, tariff.key("tiers"))
    energy = charged.known(meter.known_load)[groups]
    return float(rises @ energy / energy.sum()) if energy.any() else 0.0


def _refuse_gainful_peaks(meter: Meter, tariff: Tariff, blocks: pd.DataFrame) -> None:
    """A higher peak widens the blocks. If the first are the cheaper, that may save more than the peak costs."""
    (charge,) = (demand for demand in tariff.demands if demand.sizes_blocks)
    so_far = (blocks.rise * blocks.above).groupby([blocks.bill, blocks.counter]).cumsum()
    gains = so_far.groupby([blocks.bill, blocks.counter]).max().clip(lower=0).groupby("bill").sum()
    least_rates = np.subtract(charge.rates, list(map(deepest_discount, charge.bands)))
    if (gains > least_rates[meter.time.bills("month").month[gains.index] - 1]).any() and meter.known_load is None:
        message = (
            "has an energyratestructure in kWh/kW under which a higher peak lowers the bill. That cannot be planned "
            "exactly where the plan decides what is bought. In a copy of the record, state those blocks in kWh."
        )
        meter.refuse(message, tariff.key("tiers"))
