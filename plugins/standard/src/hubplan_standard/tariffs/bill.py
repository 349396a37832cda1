"""One market's bill, item by item. The minimum comes last, as it reads all the others."""

import numpy as np

from hubplan import Bills, listing
from hubplan_standard.tariffs.blocks import charge_blocks
from hubplan_standard.tariffs.demand import charge_demand
from hubplan_standard.tariffs.energy import bought_energy, charge_periods, net_energy, priced_hours
from hubplan_standard.tariffs.meter import Meter
from hubplan_standard.tariffs.tariff import ALL_MONTHS, Per, Tariff


def charge(meter: Meter, tariff: Tariff, with_sales: bool) -> None:
    """All but the prices and the standing charge that the study's keys state. `with_sales` books the record's."""
    if tariff.is_from_record:
        _fit_the_record(meter, tariff)
    has_groups = tariff.is_from_record or tariff.net_metering or tariff.has_tiers
    entries = priced_hours(meter, tariff) if has_groups else None
    if entries is not None and tariff.is_from_record:
        charge_periods(meter, tariff, entries, with_sales)
    charged = None
    if entries is not None and tariff.net_metering:
        charged = net_energy(meter, tariff, entries, tariff.net_metering)

    sizing_power = None
    for demand in tariff.demands:
        billed = charge_demand(meter, demand)
        if demand.sizes_blocks:
            sizing_power = billed
    if entries is not None and tariff.has_tiers:
        charge_blocks(meter, tariff, charged or bought_energy(meter, entries, tariff.tiers_per), sizing_power)

    months = meter.time.bills("month")
    if tariff.fixed:
        amount = _monthly(tariff.fixed, months) + tariff.fixed.get("year", 0) / 12
        meter.billing.book(meter.units, "fixed charge", meter.billing.by_line(amount), "month")
    if tariff.minimum and tariff.minimum.keys() - {"year"}:
        meter.model.need_months("is billed by the month", meter.key(tariff.key("minimum_bill")))
        _top_up(meter, tariff, _monthly(tariff.minimum, months), "month")
    if tariff.minimum and "year" in tariff.minimum:
        _top_up(meter, tariff, np.full(len(meter.time.bills("year").index), tariff.minimum["year"]), "year")


def _monthly(amounts: dict[str, float], months: Bills) -> np.ndarray:
    return amounts.get("month", 0) + amounts.get("day", 0) * months.days


def _top_up(meter: Meter, tariff: Tariff, least: np.ndarray, per: Per) -> None:
    """It is counted in what a step's power costs. In plain money, ties between plans would be lost in rounding."""
    billing, count, booked = meter.billing, len(least), meter.billing.booked(meter.name, per)
    prices = np.abs(booked.coeffs.values[booked.coeffs.values != 0])
    size = float(np.median(prices)) if len(prices) else 1.0
    billing.keep_low(booked)
    lacking = (-booked + billing.by_line(least)) / size
    top_up = billing.highest(tariff.key("minimum_bill")[0], lacking, np.arange(count), np.zeros(count))
    billing.book(meter.units, "minimum bill", size * top_up, per)


def _fit_the_record(meter: Meter, tariff: Tariff) -> None:
    """What a record needs of the data and of the site."""
    key, windows = ("urdb",), [period.window for period in tariff.periods if period.window]
    if len(set(tariff.adjustments)) > 1 or any((window.is_open != window.is_open[0]).any() for window in windows):
        meter.model.need_months("differs by month", meter.key(key), ALL_MONTHS)
    for window in windows:
        meter.need_weekdays(window, key)
    if tariff.no_generation and meter.has_generation:
        message = (
            f"has {listing(tariff.no_generation)}, which cannot be carried over for a site that generates or stores. "
            "Remove that from a copy of the record, and sell through a market of its own."
        )
        meter.refuse(message, key)
    _warn_outside_its_range(meter, *tariff.is_for_peaks)
    if tariff.nets_by_the_hour and not tariff.net_metering and not np.allclose(meter.time.hours, 1):
        meter.note("has dgrules of Net Billing Hourly, but each step is netted on its own. Use hourly steps.", key)
    if tariff.demand_minutes and tariff.demands:
        minutes, stated = 60 * meter.time.hours.values, f"has a demandwindow of {tariff.demand_minutes:g} minutes"
        if minutes.max() > 1.001 * tariff.demand_minutes:
            meter.note(f"{stated}, but steps last up to {minutes.max():g}. Real peaks may be higher.", key)
        elif minutes.min() < 0.999 * tariff.demand_minutes:
            remedy = "Peaks are those of single steps, so real ones may be lower."
            meter.note(f"{stated}, but steps last only {minutes.min():g}. {remedy}", key)


def _warn_outside_its_range(meter: Meter, least: float, most: float) -> None:
    unit, remedy = meter.model.study.units.power, "Check that it is the site's tariff."
    if 0 < meter.model.peak_load() < least:
        meter.note(f"has a peakkwcapacitymin of {least:g} {unit}, which no load reaches. {remedy}", ("urdb",))
    if most:
        message = f"buys more than its record's peakkwcapacitymax of {most:g} {unit} in {{steps}} steps. {remedy}"
        meter.model.warn(meter.units, message, meter.bought - most)
