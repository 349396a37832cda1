"""From a record of the Utility Rate Database to a tariff. docs/tariffs.md says what becomes of each field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from hubplan import Window, listing
from hubplan_standard.tariffs.record import Record, RecordTier, holds_a_charge
from hubplan_standard.tariffs.settings import Ratchet
from hubplan_standard.tariffs.tariff import ALL_MONTHS, Band, Demand, PricePeriod, Tariff

_KEY = ("urdb",)
_DESCRIPTIVE = """label uri name utility eiaid country sector source sourceparent approved is_default isdefault
    startdate enddate supersedes supercedes revisions latest_update phasewiring voltagecategory voltageminimum
    voltagemaximum demandunits peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory peakkwhusagemin
    peakkwhusagemax peakkwhusagehistory coincidentrateunit coincidentrateschedule""".split()  # noqa: SIM905
_COMMENTS = ("description", "basicinformationcomments", "energycomments", "demandcomments")
_REMARKS = (*_COMMENTS, "energyattrs", "demandattrs", "fixedattrs")
_REFUSED = {
    "coincidentratestructure": "it is charged at the grid's own peak, whose time is not known",
    "demandreactivepowercharge": "reactive power is not modelled",
    "demandratchetpercentage": "it does not say how far it looks back, as lookbackpercent and lookbackrange do",
}
_SOUNDS_LIKE_A_CHARGE = re.compile("rate|charge|stru[cx]|sched|ratchet|lookback|adjust")
_BLOCK_UNITS = ("kwh", "kwhdaily", "kwh/kw", "kwh/kwdaily")
_SPANS = {"$/day": "day", "$/month": "month", "$/year": "year"}
_NET_BILLING = ("netbillinginstantaneous", "netbillinghourly")
_SHORT_REMARK = 60  # letters
_DIGITS = 12  # of a difference of two rates


class Scale(NamedTuple):
    """The study's units of power and money, in kW and in the record's currency."""

    power: float = 1.0
    money: float = 1.0

    def price(self, per_kw: float) -> float:
        return per_kw * self.power / self.money


class Translation(NamedTuple):
    """`faults` and `notes` each continue a sentence about the record."""

    tariff: Tariff
    faults: list[str]
    notes: list[str]


def translate(content: Mapping[str, Any], scale: Scale) -> Translation:
    record = Record(content)
    was_read = not record.faults
    tariff = _with_export_rules(record, _energy(record, scale))
    tariff = evolve(
        tariff,
        demands=_demands(record, scale, any(period.per_power for period in tariff.periods)),
        is_for_peaks=_range_of_peaks(record, scale),
        demand_minutes=record.number("demandwindow"),
        fixed=_amounts(record, scale, "fixedchargefirstmeter", "fixedchargeunits", {"month": "fixedmonthlycharge"}),
        minimum=_amounts(
            record, scale, "mincharge", "minchargeunits", {"month": "minmonthlycharge", "year": "annualmincharge"}
        ),
    )
    _account_for_the_rest(record)
    has_prices = any(period.buy_price or period.bands for period in tariff.periods)
    if was_read and not record.faults and not has_prices:
        if tariff.demands or tariff.fixed or tariff.minimum:
            record.notes.append("has no price in an energyratestructure, so energy is free.")
        else:
            record.faults.append("has no charge at all. Fetch the record from OpenEI with detail=full.")
    return Translation(tariff, list(dict.fromkeys(record.faults)), list(dict.fromkeys(record.notes)))


# Energy


def _energy(record: Record, scale: Scale) -> Tariff:
    structure = record.structure("energyratestructure")
    week = _week(record, "energy", len(structure))
    used = {int(number): structure[number] for number in np.unique(week)} if structure else {}
    periods = [
        _period(record, scale, tiers, f"energy: period {number + 1}", Window(week == number))
        for number, tiers in used.items()
    ]
    if len(periods) == 1:
        periods = [evolve(periods[0], item="energy", window=None)]
    adjustments = record.table("fueladjustmentsmonthly", (12,))
    sells_in_tiers = any(tier.sell not in (None, tiers[0].sell or 0) for tiers in used.values() for tier in tiers)
    return Tariff(
        periods=tuple(periods) or (PricePeriod(),),
        is_from_record=True,
        sells=any(period.sell_price for period in periods),
        adjustments=(0.0,) * 12 if adjustments is None else tuple(map(scale.price, adjustments.tolist())),
        no_generation=("a sell rate that differs by tier",) if sells_in_tiers else (),
    )


def _week(record: Record, kind: str, periods: int) -> np.ndarray:
    """[month, weekday, hour]: the period."""
    weekday, weekend = (
        record.schedule(f"{kind}{days}schedule", (12, 24), f"{kind}ratestructure", periods)
        for days in ("weekday", "weekend")
    )
    return np.stack([weekday] * 5 + [weekend] * 2, axis=1)


def _period(record: Record, scale: Scale, tiers: Sequence[RecordTier], item: str, window: Window) -> PricePeriod:
    units = sorted({tier.unit or "kwh" for tier in tiers[:-1]})
    if len(units) > 1 or not set(units) <= set(_BLOCK_UNITS):
        record.faults.append(
            f"has an energyratestructure with tiers in {' and '.join(units)}, which cannot be carried over. Within a "
            "period, all must be in one of kWh, kWh daily, kWh/kW and kWh/kW daily."
        )
    if unknown := [tier.unit for tier in tiers if tier.unit and not tier.unit.startswith("kwh")]:
        record.faults.append(f"has an energyratestructure with the unit {unknown[0]}. Give its rates per kWh.")
    per_power = any("/kw" in unit for unit in units)
    return PricePeriod(
        item=item,
        window=window,
        buy_price=scale.price(tiers[0].rate),
        sell_price=scale.price(tiers[0].sell or 0.0),
        bands=_bands(tiers, scale, 1.0 if per_power else scale.power),
        per_day=any("daily" in unit for unit in units),
        per_power=per_power,
    )


def _bands(tiers: Sequence[RecordTier], scale: Scale, size: float) -> tuple[Band, ...]:
    rises = np.diff([tier.rate for tier in tiers]).round(_DIGITS).tolist()
    return tuple(Band(tier.top / size, scale.price(rise)) for tier, rise in zip(tiers, rises, strict=False))


def _with_export_rules(record: Record, tariff: Tariff) -> Tariff:
    """`dgrules` has taken the place of `usenetmetering`."""
    rules, is_netted = record.text("dgrules"), record.take("usenetmetering", False)
    if is_netted not in (True, False):
        record.faults.append(f"has {is_netted!r:.40} as usenetmetering, which must be true or false. Correct it.")
    if rules == "netmetering" or (is_netted and not rules):
        return evolve(tariff, sells=True, net_metering="month", assumes_monthly_netting=True)
    if rules == "buyallsellall":
        return evolve(tariff, no_generation=(*tariff.no_generation, "dgrules of Buy All Sell All"))
    if rules == "netbillinghourly":
        return evolve(tariff, sells=True, nets_by_the_hour=True)
    if rules and rules not in _NET_BILLING:
        record.faults.append(f"has the unknown dgrules {rules:.40}. Remove it, and set net_metering or sell_price.")
    return evolve(tariff, sells=True) if rules else tariff


# Demand


def _demands(record: Record, scale: Scale, sizes_blocks: bool) -> tuple[Demand, ...]:
    flat, timed = _flat_demand(record, scale), list(_timed_demands(record, scale))
    has_flat, ratchet = sizes_blocks or any(flat.rates) or any(flat.bands), _lookback(record)
    if not has_flat:
        if ratchet and timed:
            record.notes.append("has a lookbackpercent but no flat demand, so it holds within each demand period.")
        return tuple(evolve(demand, ratchet=ratchet) for demand in timed)
    if ratchet and timed:
        record.notes.append("has a lookbackpercent, which was applied to the flat demand and not to the periods.")
    return evolve(flat, ratchet=ratchet, sizes_blocks=sizes_blocks), *timed


def _demand_structure(record: Record, field: str, unit_field: str) -> list[list[RecordTier]]:
    structure, stated = record.structure(field), record.text(unit_field, "kW")
    tiers = [tier for period in structure for tier in period]
    if units := sorted({unit for tier in tiers if tier.rate for unit in (stated, tier.unit)} - {"kw", ""}):
        record.faults.append(
            f"has a {field} in {listing(units)} ({unit_field}), which cannot be carried over. In a copy of the record, "
            "convert its rates to kW."
        )
    if any(tier.rate < 0 or tier.sell for tier in tiers):
        record.faults.append(f"has a credit in {field}, which cannot be carried over: a higher peak would pay.")
    return structure


def _flat_demand(record: Record, scale: Scale) -> Demand:
    structure = _demand_structure(record, "flatdemandstructure", "flatdemandunit")
    periods = record.schedule("flatdemandmonths", (12,), "flatdemandstructure", len(structure))
    if not structure:
        return Demand(item="demand: flat", key=_KEY, rates=(0.0,) * 12)
    rates = tuple(scale.price(structure[period][0].rate) for period in periods)
    bands = tuple(_bands(structure[period], scale, scale.power) for period in periods)
    is_seasonal = len(set(zip(rates, bands, strict=True))) > 1
    return Demand(item="demand: flat", key=_KEY, rates=rates, bands=bands, named=ALL_MONTHS if is_seasonal else ())


def _timed_demands(record: Record, scale: Scale) -> Iterator[Demand]:
    structure = _demand_structure(record, "demandratestructure", "demandrateunit")
    week = _week(record, "demand", len(structure))
    for number, tiers in enumerate(structure):
        is_open = week == number
        if is_open.any() and any(tier.rate for tier in tiers):
            yield Demand(
                item=f"demand: period {number + 1}",
                key=_KEY,
                rates=(scale.price(tiers[0].rate),) * 12,
                bands=(_bands(tiers, scale, scale.power),) * 12,
                window=Window(is_open),
                months=_months(is_open.any(axis=(1, 2))),
                named=ALL_MONTHS if (is_open != is_open[0]).any() else (),
            )


def _range_of_peaks(record: Record, scale: Scale) -> tuple[float, float]:
    if record.text("demandunits", "kW") != "kw":
        return 0.0, 0.0
    least, most = (record.take(f"peakkwcapacity{side}") for side in ("min", "max"))
    least, most = (kw / scale.power if isinstance(kw, int | float) and 0 < kw < 1e9 else 0.0 for kw in (least, most))
    return least, most


def _lookback(record: Record) -> Ratchet | None:
    share, previous = record.number("lookbackpercent"), record.number("lookbackrange")
    flags = record.table("lookbackmonths", (12,))
    months = () if flags is None else _months(flags)
    if not 0 <= share <= 1:
        record.faults.append(f"has a lookbackpercent of {share:g}, which must be a share from 0 to 1. Correct it.")
    elif previous < 0 or previous % 1:
        record.faults.append(f"has a lookbackrange of {previous:g}, which must be a number of months. Correct it.")
    elif share and not (months or previous):
        record.faults.append("has a lookbackpercent, but no lookbackrange or lookbackmonths. Add one, or remove it.")
    elif share and months == ALL_MONTHS:
        return Ratchet(share=share, previous=int(previous) or 11)
    elif share:
        return Ratchet(share=share, months=months, previous=int(previous) or None)
    return None


def _months(flags: np.ndarray) -> tuple[int, ...]:
    return tuple((np.flatnonzero(flags) + 1).tolist())


# Fixed amounts, and the rest


def _amounts(record: Record, scale: Scale, field: str, unit_field: str, older: Mapping[str, str]) -> dict[str, float]:
    """By span of time. `older` are the fields that earlier versions of the database had for it."""
    amounts = {span: amount for span, name in older.items() if (amount := record.number(name))}
    amount, unit = record.number(field), record.text(unit_field, "$/month")
    if amount and unit not in _SPANS:
        record.faults.append(f"has {unit:.40} as {unit_field}. Write {listing(_SPANS)}.")
    elif amount and amounts and amounts.get(_SPANS[unit]) != amount:
        record.faults.append(f"has both {field} and {older[next(iter(amounts))]}, which differ. Keep one of them.")
    elif amount:
        amounts[_SPANS[unit]] = amount
    return {span: amount / scale.money for span, amount in amounts.items()}


def _account_for_the_rest(record: Record) -> None:
    for field, reason in _REFUSED.items():
        if holds_a_charge(record.take(field)):
            record.faults.append(
                f"has a {field}, which cannot be carried over: {reason}. To plan without it, remove it from a copy of "
                "the record."
            )
    if record.number("fixedchargeeaaddl"):
        record.notes.append("has a fixedchargeeaaddl, which is not charged, since the market is one meter.")
    if (service := record.text("servicetype")) in ("energy", "delivery"):
        record.notes.append(f"has the servicetype {service}, so it is only that part of the bill.")
    if remarks := [_quoted(field, remark) for field in _REMARKS if (remark := record.take(field))]:
        record.notes.append(f"has remarks, which are not billed. Read them for other charges: {', '.join(remarks)}.")

    unknown = [name for name, value in record.unread.items() if name not in _DESCRIPTIVE and holds_a_charge(value)]
    if charges := [name for name in unknown if _SOUNDS_LIKE_A_CHARGE.search(name)]:
        record.faults.append(
            f"has the unknown {listing(charges)}, which may change the bill. Correct or remove it in a copy."
        )
    elif unknown:
        record.notes.append(f"has the unknown {listing(unknown, len(unknown))}, which is not billed.")


def _quoted(field: str, remark: Any) -> str:
    """With the remark itself, if that is short."""
    if isinstance(remark, str) and len(remark) <= _SHORT_REMARK:
        return f"{field} ({' '.join(remark.split())})"
    return field
