import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve, frozen

from hubplan import (
    HEADROOM,
    NO_LIMIT,
    Activity,
    BusName,
    Fault,
    Model,
    Series,
    Staged,
    Study,
    StudyError,
    Units,
    hookimpl,
    setting,
)
from hubplan_standard.tariffs.bill import charge
from hubplan_standard.tariffs.meter import Meter
from hubplan_standard.tariffs.of_market import record_of, record_warnings, tariff_of
from hubplan_standard.tariffs.settings import DemandCharge, Tier, rate_faults, tier_faults
from hubplan_standard.tariffs.tariff import Tariff, deepest_discount
from hubplan_standard.tariffs.urdb import Scale, translate


@frozen(kw_only=True)
class Market:
    """A place to buy and sell. A direction without a price is closed. The two are independent unless `exclusive`.

    cost = buy_price x bought - sell_price x sold + the charges on each bill
    """

    bus: BusName = setting(doc="Where it trades.")
    buy_price: Series | None = setting(None, unit="currency/energy", doc="What buying costs.")
    buy_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be bought.")
    sell_price: Series | None = setting(None, unit="currency/energy", doc="What selling earns.")
    sell_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be sold.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy bought.")
    exclusive: bool = setting(False, doc="Forbids buying and selling in one step, with a binary for each.")
    peak_charge: float | tuple[float, ...] = setting(
        0.0, min=0, unit="currency/power", doc="The simplest demand charge: one rate or twelve, on each month's peak."
    )
    standing_charge: Staged = setting(0.0, unit="currency/year", doc="Paid whatever is traded.")
    tiers: tuple[Tier, ...] = setting((), doc="Other prices for what is bought beyond given amounts.")
    tiers_per: Literal["month", "year"] = setting("month", doc="The time in which those amounts are counted.")
    escalation: float = setting(
        0.0, min=-0.5, max=0.5, unit="share", doc="Yearly growth of all its prices and charges."
    )
    demand_charges: dict[str, DemandCharge] = setting({}, doc="Charges on the highest power in a window, by name.")
    net_metering: Literal["month", "year"] | None = setting(
        None, doc="In that time, what is sold cancels what is bought at the same price. The rest earns `sell_price`."
    )
    minimum_bill: float | None = setting(
        None, min=0, unit="currency", doc="The least that all of a month's items together can be."
    )
    urdb: str | dict[str, Any] | None = setting(
        None, is_path=True, doc="All of the tariff: a record of the Utility Rate Database, or its JSON file."
    )

    def faults(self) -> Iterator[Fault]:
        yield from tier_faults(self.tiers)
        yield from rate_faults(self.peak_charge, "peak_charge")
        on_purchases = [name for name in ("peak_charge", "tiers", "demand_charges") if getattr(self, name)]
        if self.urdb is not None:
            prices = [name for name in ("buy_price", "minimum_bill") if getattr(self, name) is not None]
            for name in prices + on_purchases + (["standing_charge"] if self.standing_charge else []):
                yield Fault(
                    "cannot be combined with urdb, which gives all of the tariff. Keep one of the two.", (name,)
                )
        elif self.buy_price is None:
            others = [name for name in ("net_metering", "minimum_bill") if getattr(self, name) is not None]
            for name in on_purchases + others:
                yield Fault("is on what is bought, but nothing can be. Give a buy_price, even one of 0.", (name,))

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        for name, market in self._of_its_type(study):
            # The default span is the longest lifetime on offer, so that one more option would raise every price.
            if market.escalation and not (study.stages or study.appraisal_years):
                message = "needs the years over which prices grow. Set appraisal_years, or give stages."
                yield Fault(message, ("components", name, "escalation"))
            try:
                tariff_of(name, market, study)
            except StudyError as error:
                yield from error.faults

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        for name, market in self._of_its_type(study):
            for message in () if market.urdb is None else record_warnings(name, market, study):
                yield Fault(message, ("components", name, "urdb"))

    def _of_its_type(self, study: Study) -> list[tuple[str, "Market"]]:
        return [(name, unit) for name, unit in study.components.items() if type(unit) is type(self)]

    @hookimpl
    def fit(self, study: Study, name: str) -> "Market | None":
        """The record in place of its file, so that the model follows from the study alone, also on another machine."""
        return evolve(self, urdb=record_of(name, self, study)) if isinstance(self.urdb, str) else None

    def _buys(self) -> bool:
        return self.buy_price is not None or self.urdb is not None

    def in_an_outage(self) -> "Market":
        """Its limit on buying, without any bill."""
        if type(self) is not Market:  # its own build may limit it further
            return evolve(self, exclusive=False)
        return Market(bus=self.bus, buy_price=0.0 if self._buys() else None, buy_limit=self.buy_limit)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        if self._buys():
            yield Activity(modes=[{}, {self.bus: 1.0}], share=series(self.buy_limit))
        record_sells = isinstance(self.urdb, dict) and translate(self.urdb, Scale()).tariff.sells
        if self.sell_price is not None or self.net_metering or record_sells:
            yield Activity(modes=[{}, {self.bus: -1.0}], share=series(self.sell_limit))

    @staticmethod
    @hookimpl
    def build(units: Units["Market"], model: Model) -> None:
        markets = dict(zip(units.names, units, strict=True))
        tariffs = {name: tariff_of(name, market, model.study) for name, market in markets.items()}
        buyers = units.where(Market._buys)
        sellers = units.named(name for name in markets if tariffs[name].sells)
        both = [name for name in buyers.names if tariffs[name].sells]
        in_turns = [name for name in both if markets[name].exclusive or _record_pays_for_both(tariffs[name])]

        if buyers:
            bought = model.variable(buyers, "bought", 0, buyers.get("buy_limit"))
            _book_trade(buyers.where(lambda market: market.urdb is None), model, "energy", bought, "buy_price")
            model.record(buyers, "bought", bought, stored=False)
            model.book("co2", buyers.get("emissions") * bought)
            if free := buyers.named(name for name in buyers.names if name not in in_turns):
                model.feed(free, "bus", free.pick(bought))
        if sellers:
            sold = model.variable(sellers, "sold", 0, sellers.get("sell_limit"))
            unnetted = sellers.named(name for name in sellers.names if not tariffs[name].net_metering)
            priced = unnetted.where(lambda market: market.sell_price is not None)
            _book_trade(priced, model, "energy sold", sold, "sell_price", sign=-1)
            model.record(sellers, "sold", sold, stored=False)
            if free := sellers.named(name for name in sellers.names if name not in in_turns):
                model.feed(free, "bus", -free.pick(sold))
        _book_standing_charges(units.where(lambda market: np.any(market.standing_charge)), model)

        for name in (name for name in buyers.names if tariffs[name].has_charges):
            one, tariff = units.named([name]), tariffs[name]
            meter = Meter(one, model, one.pick(bought), one.pick(sold) if tariff.sells else None)
            with_sales = tariff.sells and not tariff.net_metering and markets[name].sell_price is None
            model.defer(partial(charge, meter, tariff, with_sales))  # some charges ask what the rest of the bus can do
        if watched := units.named(name for name in both if name not in in_turns):
            warning = (
                "buys and sells at once in {steps} steps, which one meter cannot. Set exclusive: true to forbid that."
            )
            model.warn(watched, warning, watched.pick(bought), watched.pick(sold))
        if exclusive := units.named(in_turns):
            _exclude(exclusive, model, exclusive.pick(bought), exclusive.pick(sold))


def _book_trade(units: Units[Market], model: Model, item: str, power: Any, price: str, sign: int = 1) -> None:
    if units:
        billing, hours, power = model.billing, model.time.bills("month").hours, units.pick(power)
        amount = billing.summed(hours, sign * units.get(price) * power)
        billing.book(units, item, amount, "month", quantity=billing.summed(hours, power), unit="energy")


def _book_standing_charges(units: Units[Market], model: Model) -> None:
    """In equal parts on the monthly bills."""
    if units:
        bills = model.time.bills("month")
        in_a_year = pd.Series(bills.count / bills.chance).groupby([bills.stage, bills.real_scenario]).transform("sum")
        by_stage = np.array([np.broadcast_to(market.standing_charge, len(model.time.stages)) for market in units])
        amount = xr.DataArray(by_stage[:, bills.stage] / in_a_year.to_numpy(), [units.names, bills.index])
        model.billing.book(units, "standing charge", amount, "month")


def _record_pays_for_both(tariff: Tariff) -> bool:
    """Whether a record would pay for buying and selling at once. It is the tariff of one meter, which cannot."""
    if not tariff.is_from_record or tariff.net_metering:
        return False
    return any(
        isinstance(period.sell_price, float)
        and isinstance(period.buy_price, float)
        and period.sell_price > period.buy_price + min(tariff.adjustments) - deepest_discount(period.bands)
        for period in tariff.periods
    )


def _exclude(units: Units[Market], model: Model, bought: Any, sold: Any) -> None:
    net = model.variable(units, "net", -math.inf)
    model.constrain("exclusive", net == bought - sold)
    model.feed(units, "bus", net)

    def one_way_at_a_time() -> None:
        least, most = (HEADROOM * side for side in model.reach(net))  # what the rest of the bus can give and take
        buying = model.variable(units, "buying", 0, 1, integer=True)
        model.constrain("exclusive", bought <= most.clip(0, NO_LIMIT) * buying)
        model.constrain("exclusive", sold <= (-least).clip(0, NO_LIMIT) * (1 - buying))

    model.defer(one_way_at_a_time)
