"""A market's tariff, from its own keys or from its record."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from attrs import evolve

from hubplan import Fault, Study, StudyError, refuse
from hubplan_readers import study_unit
from hubplan_standard.tariffs.record import read_record
from hubplan_standard.tariffs.settings import DemandCharge
from hubplan_standard.tariffs.tariff import Demand, PricePeriod, Tariff, bands_of, deepest_discount
from hubplan_standard.tariffs.urdb import Scale, translate

if TYPE_CHECKING:
    from hubplan_standard.equipment.market import Market

_DOLLARS = ("usd", "$")


def tariff_of(name: str, market: "Market", study: Study) -> Tariff:
    """Raises the faults of its record."""
    tariff = _of_keys(market) if market.urdb is None else _of_record(name, market, study)
    refuse(Fault(fault.message, ("components", name, *fault.key)) for fault in _clashes(market, tariff))
    return tariff


def _of_keys(market: "Market") -> Tariff:
    demands = [
        Demand.of(charge, f"demand: {name}", ("demand_charges", name)) for name, charge in market.demand_charges.items()
    ]
    if market.peak_charge:
        demands.insert(0, Demand.of(DemandCharge(rate=market.peak_charge), "peak charge", ("peak_charge",)))
    buy_price, sell_price = market.buy_price or 0.0, market.sell_price or 0.0
    return Tariff(
        periods=(PricePeriod(buy_price=buy_price, sell_price=sell_price, bands=bands_of(market.tiers)),),
        sells=market.sell_price is not None or market.net_metering is not None,
        tiers_per=market.tiers_per,
        demands=tuple(demands),
        net_metering=market.net_metering,
        minimum=None if market.minimum_bill is None else {"month": market.minimum_bill},
    )


def _of_record(name: str, market: "Market", study: Study) -> Tariff:
    """The market's `sell_price` and `net_metering` go before the record's."""
    tariff, faults, _ = translate(record_of(name, market, study), _scale(name, study))
    refuse(Fault(message, ("components", name, "urdb")) for message in faults)
    if market.sell_price is not None:
        periods = tuple(evolve(period, sell_price=market.sell_price) for period in tariff.periods)
        tariff = evolve(tariff, periods=periods, sells=True)
    if market.net_metering:
        tariff = evolve(tariff, net_metering=market.net_metering, assumes_monthly_netting=False, sells=True)
    return tariff


def record_of(name: str, market: "Market", study: Study) -> dict[str, Any]:
    if not isinstance(market.urdb, str):
        return market.urdb or {}
    try:
        return read_record(study.path(market.urdb))
    except StudyError as error:
        key = ("components", name, "urdb")
        raise StudyError(
            *(Fault(f"names {fault.file}, which {fault.message}", key) for fault in error.faults)
        ) from None


def _scale(name: str, study: Study) -> Scale:
    power, price = study_unit(study, "power"), study_unit(study, "currency/energy")
    if power is None or price is None:
        units = f"{study.units.power} and {study.units.currency}"
        message = (
            f"is in kW and dollars, which cannot be converted to {units}. Set units: {{power: kW, currency: USD}}."
        )
        raise StudyError(Fault(message, ("components", name, "urdb")))
    return Scale(power.size, price.size * power.size)


def record_warnings(name: str, market: "Market", study: Study) -> Iterator[str]:
    record = record_of(name, market, study)
    yield from translate(record, _scale(name, study)).notes
    if not study.units.states_power:
        yield "is in kW, and the study states no units.power. Its own numbers were taken as MW. State it."
    if (price := study_unit(study, "currency/energy")) and price.currency not in _DOLLARS:
        yield f"is in dollars, or in its country's money. Its amounts were taken as {study.units.currency}."


def _clashes(market: "Market", tariff: Tariff) -> Iterator[Fault]:
    if tariff.net_metering == "year":
        if tariff.has_tiers and tariff.tiers_per == "month":
            message = "is year, but the tiers go by each month's net energy. Use month, or tiers that go by the year."
            yield Fault(message, ("net_metering",))
        if tariff.minimum and tariff.minimum.keys() - {"year"}:
            message = "is year, so no month's energy is settled when its minimum bill is due. Use month, or no minimum."
            yield Fault(message, ("net_metering",))
    has_yearly_discount = tariff.tiers_per == "year" and deepest_discount(tariff.periods[0].bands)
    if tariff.minimum and has_yearly_discount and tariff.sells and not (tariff.net_metering or market.exclusive):
        message = "would make it free to buy and sell at once for a yearly discount. Set exclusive: true."
        yield Fault(message, ("minimum_bill",))
