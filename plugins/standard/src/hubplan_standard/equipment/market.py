import math
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
import xarray as xr
from attrs import frozen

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
    Units,
    hookimpl,
    setting,
    take,
)
from hubplan_standard.billing import Tier, charge_peaks, charge_tiers, tier_faults


@frozen(kw_only=True)
class Market:
    """A place to buy and sell. A direction without a price is closed. The two are independent unless `exclusive`.

    cost = buy_price x bought - sell_price x sold + peak_charge x each month's highest bought + standing_charge
    """

    bus: BusName = setting(doc="Where it trades.")
    buy_price: Series | None = setting(None, unit="currency/energy", doc="What buying costs.")
    buy_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be bought.")
    sell_price: Series | None = setting(None, unit="currency/energy", doc="What selling earns.")
    sell_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be sold.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy bought.")
    exclusive: bool = setting(False, doc="Forbids buying and selling in one step, with a binary for each.")
    peak_charge: float | tuple[float, ...] = setting(
        0.0, min=0, unit="currency/power", doc="On the highest power bought in each monthly bill. One, or twelve."
    )
    standing_charge: Staged = setting(0.0, unit="currency/year", doc="Paid whatever is traded.")
    tiers: tuple[Tier, ...] = setting((), doc="Other prices for what is bought beyond given amounts.")
    tiers_per: Literal["month", "year"] = setting("month", doc="The time in which those amounts are counted.")
    escalation: float = setting(
        0.0, min=-0.5, max=0.5, unit="share", doc="Yearly growth of all its prices and charges."
    )

    def faults(self) -> Iterator[Fault]:
        yield from tier_faults(self.tiers)
        if isinstance(self.peak_charge, tuple) and len(self.peak_charge) != 12:
            yield Fault(f"has {len(self.peak_charge)} numbers. Give one, or one for each month.", ("peak_charge",))
        for name in ("peak_charge", "tiers"):
            if getattr(self, name) and self.buy_price is None:
                yield Fault("is on what is bought, but nothing can be. Give a buy_price, even one of 0.", (name,))

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        """The default span is the longest lifetime on offer, so that one more option would raise every price."""
        if study.stages or study.appraisal_years:
            return
        for name, market in study.components.items():
            if isinstance(market, Market) and market.escalation:
                message = "needs the years over which prices grow. Set appraisal_years, or give stages."
                yield Fault(message, ("components", name, "escalation"))

    def in_an_outage(self) -> "Market":
        """Its limit on buying, without any bill."""
        return Market(bus=self.bus, buy_price=None if self.buy_price is None else 0.0, buy_limit=self.buy_limit)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        if self.buy_price is not None:
            yield Activity(modes=[{}, {self.bus: 1.0}], share=series(self.buy_limit))
        if self.sell_price is not None:
            yield Activity(modes=[{}, {self.bus: -1.0}], share=series(self.sell_limit))

    @staticmethod
    @hookimpl
    def build(units: Units["Market"], model: Model) -> None:
        time = model.time
        levelised = [model.study.levelised(market.escalation) for market in units]
        growth = xr.DataArray(levelised, [units.names, time.stages])
        growth_at_step = take(growth, stage=time.stage)
        standing = [np.broadcast_to(market.standing_charge, len(time.stages)) for market in units]
        model.book_yearly("operating_cost", growth * np.array(standing))

        buyers = units.where(lambda market: market.buy_price is not None)
        sellers = units.where(lambda market: market.sell_price is not None)
        if buyers:
            bought = model.variable(buyers, "bought", 0, buyers.get("buy_limit"))
            model.book("operating_cost", buyers.pick(growth_at_step) * buyers.get("buy_price") * bought)
            _bill(buyers, model, bought, growth)
            model.record(buyers, "bought", bought, stored=False)
            model.book("co2", buyers.get("emissions") * bought)
            if free := buyers.where(lambda market: not _takes_turns(market)):
                model.feed(free, "bus", free.pick(bought))
        if sellers:
            sold = model.variable(sellers, "sold", 0, sellers.get("sell_limit"))
            model.book("operating_cost", -sellers.pick(growth_at_step) * sellers.get("sell_price") * sold)
            model.record(sellers, "sold", sold, stored=False)
            if free := sellers.where(lambda market: not _takes_turns(market)):
                model.feed(free, "bus", -free.pick(sold))
        if both := buyers.where(lambda market: market.sell_price is not None and not market.exclusive):
            warning = (
                "buys and sells at once in {steps} steps, which one meter cannot. Set exclusive: true to forbid that."
            )
            model.warn(both, warning, both.pick(bought), both.pick(sold))
        if exclusive := units.where(_takes_turns):
            _exclude(exclusive, model, exclusive.pick(bought), exclusive.pick(sold))


def _bill(buyers: Units[Market], model: Model, bought: Any, growth: xr.DataArray) -> None:
    if peaked := buyers.where(lambda market: np.any(market.peak_charge)):
        charge_peaks(peaked, model, peaked.pick(bought), peaked.pick(growth))
    for span in ("month", "year"):
        if tiered := buyers.where(lambda market: market.tiers and market.tiers_per == span):
            charge_tiers(tiered, model, tiered.pick(bought), tiered.pick(growth), span)


def _takes_turns(market: Market) -> bool:
    return market.exclusive and market.buy_price is not None and market.sell_price is not None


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
