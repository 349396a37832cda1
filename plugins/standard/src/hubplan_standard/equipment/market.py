import math

from attrs import frozen

from hubplan import BusName, Model, Series, Units, hookimpl, setting


@frozen(kw_only=True)
class Market:
    """A place to buy and sell. A direction without a price is closed, and the two are independent.

    cost = buy_price x bought - sell_price x sold
    """

    bus: BusName = setting(doc="Where it trades.")
    buy_price: Series | None = setting(None, unit="currency/energy", doc="What buying costs.")
    buy_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be bought.")
    sell_price: Series | None = setting(None, unit="currency/energy", doc="What selling earns.")
    sell_limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be sold.")
    emissions: Series = setting(0.0, unit="emissions/energy", doc="Per energy bought.")

    @staticmethod
    @hookimpl
    def build(units: Units["Market"], model: Model) -> None:
        if buyers := units.where(lambda market: market.buy_price is not None):
            bought = model.variable(buyers, "bought", 0, buyers.get("buy_limit"))
            model.feed(buyers, "bus", bought)
            model.book("operating_cost", buyers.get("buy_price") * bought)
            model.book("co2", buyers.get("emissions") * bought)
        if sellers := units.where(lambda market: market.sell_price is not None):
            sold = model.variable(sellers, "sold", 0, sellers.get("sell_limit"))
            model.feed(sellers, "bus", -sold)
            model.book("operating_cost", -sellers.get("sell_price") * sold)
