import math
from typing import Any

from attrs import frozen

from hubplan import NO_LIMIT, BusName, Model, Series, Units, hookimpl, setting


@frozen(kw_only=True)
class Market:
    """A place to buy and sell. A direction without a price is closed. The two are independent unless `exclusive`.

    cost = buy_price x bought - sell_price x sold
    """

    bus: BusName = setting(doc="Where it trades.")
    buy_price: Series | None = setting(None, unit="currency/energy", doc="What buying costs.")
    buy_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be bought.")
    sell_price: Series | None = setting(None, unit="currency/energy", doc="What selling earns.")
    sell_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be sold.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy bought.")
    exclusive: bool = setting(False, doc="Forbids buying and selling in one step, with a binary for each.")

    @staticmethod
    @hookimpl
    def build(units: Units["Market"], model: Model) -> None:
        buyers = units.where(lambda market: market.buy_price is not None)
        sellers = units.where(lambda market: market.sell_price is not None)
        if buyers:
            bought = model.variable(buyers, "bought", 0, buyers.get("buy_limit"))
            model.book("operating_cost", buyers.get("buy_price") * bought)
            model.record(buyers, "bought", bought, stored=False)
            model.book("co2", buyers.get("emissions") * bought)
            if free := buyers.where(lambda market: not _takes_turns(market)):
                model.feed(free, "bus", free.pick(bought))
        if sellers:
            sold = model.variable(sellers, "sold", 0, sellers.get("sell_limit"))
            model.book("operating_cost", -sellers.get("sell_price") * sold)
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


def _takes_turns(market: Market) -> bool:
    return market.exclusive and market.buy_price is not None and market.sell_price is not None


def _exclude(units: Units[Market], model: Model, bought: Any, sold: Any) -> None:
    net = model.variable(units, "net", -math.inf)
    model.constrain("exclusive", net == bought - sold)
    model.feed(units, "bus", net)

    def one_way_at_a_time() -> None:
        least, most = model.reach(net)  # what the rest of the bus can give and take
        buying = model.variable(units, "buying", 0, 1, integer=True)
        model.constrain("exclusive", bought <= most.clip(0, NO_LIMIT) * buying)
        model.constrain("exclusive", sold <= (-least).clip(0, NO_LIMIT) * (1 - buying))

    model.defer(one_way_at_a_time)
