"""Demand charges. On each bill b, for a charge with the window W:

peak[b]   = the highest power bought in any step of b that overlaps W
billed[b] = max(peak[b], minimum, share x peak[a] for each month a that the ratchet looks at)
charge[b] = rate x billed[b] + the sum over its bands of rise x max(0, billed[b] - above)

No band's rate is below 0, so a higher peak never costs less.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from hubplan import NO_LIMIT, Bills
from hubplan_standard.tariffs.meter import Meter
from hubplan_standard.tariffs.settings import Ratchet
from hubplan_standard.tariffs.tariff import Demand

_LOOSE = 100  # times the peak load: a bound from a capacity's max that the solver may be able to tighten


def charge_demand(meter: Meter, charge: Demand) -> Any:
    """Returns the billed power on each of the bills that it is charged on, or None if there are none."""
    _need_calendar(meter, charge)
    billing, name = meter.billing, ".".join(charge.key)
    bills = meter.time.bills(charge.per, window=charge.window)
    month = bills.month - 1  # a bill without a month takes December's rates, which all months then have
    rates = np.array(charge.rates)[month]
    has_price = (rates > 0) | np.array([bool(bands) for bands in charge.bands])[month] | charge.sizes_blocks
    charged = np.flatnonzero(has_price & ((bills.month == 0) | np.isin(bills.month, charge.months)))
    if not len(charged):
        return None

    shares = _shares_of_peaks(bills, charge.ratchet)[charged]
    measured = np.unique(shares.indices)
    shares, steps, minimum = shares[:, measured], bills.hours[measured].tocoo(), np.full(len(charged), charge.minimum)
    floor = np.zeros(len(measured)) if charge.ratchet else minimum
    if steps.nnz:
        peak = billing.highest(name, billing.picked(steps.col, meter.bought), steps.row, floor)
    else:  # the data never falls in the window
        peak = billing.highest(name, billing.summed(steps, meter.bought), np.arange(len(measured)), floor)
    billed = peak
    if charge.ratchet:
        pairs = shares.tocoo()
        billed = billing.highest(
            name, billing.by_line(pairs.data) * billing.picked(pairs.col, peak), pairs.row, minimum
        )
    amount = billing.by_line(rates[charged]) * billed
    billing.book(meter.units, charge.item, amount, charge.per, charged, billed, "power")

    bands: list[tuple[Any, ...]] = [  # each with its line and its item
        (line, f"{charge.item}, tier {number}", *band)
        for line, bill in enumerate(charged)
        for number, band in enumerate(charge.bands[month[bill]], 2)
        if band.rise
    ]
    if charge.sizes_blocks or any(band[-1] < 0 for band in bands):
        _bound(meter, name, billed, minimum, shares, steps)
    if bands:
        line, item, above, rise = map(np.array, zip(*bands, strict=True))
        beyond = meter.beyond(name, billing.picked(line, billed), above, rise < 0)
        billing.book(meter.units, item, billing.by_line(rise) * beyond, charge.per, charged[line], beyond, "power")
    if charge.per == "month" and not meter.time.has_months and not charge.ratchet:
        _warn_of_guessed_months(meter, bills, billed)
    return billed


def _shares_of_peaks(bills: Bills, ratchet: Ratchet | None) -> sp.csr_array:
    """[bill, bill]: the share of each bill's peak that each bill is charged at least."""
    own = sp.eye_array(len(bills.index), format="csr")
    if ratchet is None:
        return own
    blocks = []
    for members in pd.Series(bills.index).groupby([bills.stage, bills.scenario, bills.real_scenario]).indices.values():
        later, earlier = np.nonzero(_looks_at(bills.month[members], bills.yearly[members], ratchet))
        blocks.append((members[later], members[earlier]))
    rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    return own.maximum(sp.csr_array((np.full(len(rows), ratchet.share), (rows, columns)), own.shape))


def _looks_at(month: np.ndarray, year: np.ndarray, ratchet: Ratchet) -> np.ndarray:
    """[bill, bill] in one scenario. Its first months follow its last year. Days without dates all see each other."""
    place = 12 * (year - year[0]) + (month - month[0]) % 12
    months_back = (place[:, None] - place) % (12 * (year[-1] - year[0] + 1))
    looks = months_back <= (ratchet.previous or 11)
    return looks & np.isin(month, ratchet.months) if ratchet.months else looks


def _bound(meter: Meter, name: str, billed: Any, minimum: np.ndarray, shares: sp.csr_array, steps: Any) -> None:
    """A binary on the billed power needs a bound on it. Under a known load, this one is exact."""
    meter.bound_the_trade()
    by_line, peaks = meter.billing.by_line, np.zeros(steps.shape[0])
    np.maximum.at(peaks, steps.row, meter.most_bought[steps.col].clip(max=NO_LIMIT))
    most = np.maximum(shares.multiply(peaks).max(axis=1).toarray().ravel(), minimum)
    is_endless = shares @ (peaks >= NO_LIMIT) > 0
    meter.model.constrain(name, billed <= by_line(most), mask=by_line(~is_endless))
    if (is_loose := most > _LOOSE * meter.model.peak_load()).any():
        all_steps = meter.billing.summed(shares @ (steps > 0).astype(float), meter.bought)
        meter.model.constrain(name, billed <= all_steps + by_line(minimum), mask=by_line(is_loose))


def _need_calendar(meter: Meter, charge: Demand) -> None:
    model, time, key = meter.model, meter.time, meter.key(charge.key)
    if charge.named:
        model.need_months("differs by month", key, charge.named)
    elif charge.per == "month" and time.has_months:
        model.need_months("is billed by the month", key)
    meter.need_weekdays(charge.window, charge.key)
    if charge.ratchet is None:
        return
    if charge.ratchet.months:
        model.need_months("differs by month", key, charge.ratchet.months)
    elif not time.has_months:
        message = (
            "has a ratchet, but the typical days have no dates. Each is billed for its share of the months, and is "
            "held to the peaks of all the others. Give the days dates."
        )
        meter.note(message, charge.key)
    elif time.stands_for_a_year and len(set(time.bills("month").month)) < 12:
        meter.note("has a ratchet, but the data lacks some months. It finds no peak in those.", charge.key)


def _warn_of_guessed_months(meter: Meter, bills: Bills, billed: Any) -> None:
    of_the_year = pd.Series(bills.index).groupby([bills.stage, bills.scenario])
    previous = of_the_year.transform(lambda bill: np.roll(bill, 1)).to_numpy()
    message = (
        "has peaks that differ between the typical days, which have no dates. Each day is billed for its share of the "
        "months, as if no month held two kinds of day. Give the days dates to say which share a month."
    )
    meter.model.warn(meter.units, message, billed - meter.billing.picked(previous, billed), over=bills.index)
