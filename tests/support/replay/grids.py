"""The equations of loads, markets, lines and pipes. Each returns its amounts per hour."""

import math
from collections import Counter

from replay.unit import NOTHING, TRADE


def demand(unit):
    return _check_load(unit, unit.setting("profile"))


def weather_demand(unit):
    temperature = unit.setting("temperature")
    heating = unit.setting("heating") * max(unit.setting("heating_below", 15) - temperature, 0)
    cooling = unit.setting("cooling") * max(temperature - unit.setting("cooling_above", 22), 0)
    return _check_load(unit, unit.setting("shape", 1) * (unit.setting("base") + heating + cooling))


def _check_load(unit, load):
    unserved = unit.recorded("unserved")
    unit.within("unserved load", unserved, 0, load if "unserved_cost" in unit.part else 0)
    unit.equal("draw", unit.takes("bus"), load - unserved)
    return Counter(unserved=unserved, operating_cost=unit.setting("unserved_cost") * unserved)


def bought(unit):
    """The dispatch has only the net flow. So buying and selling at once must be forbidden, or must not pay."""
    return max(unit.gives(), 0)


def sold(unit):
    return max(-unit.gives(), 0)


def market(unit):
    for direction, flow in (("buy", bought(unit)), ("sell", sold(unit))):
        is_open = f"{direction}_price" in unit.part or (direction == "buy" and "urdb" in unit.part)
        most = unit.setting(f"{direction}_limit", math.inf) if is_open else 0
        unit.within(f"flow to {direction}", flow, most=most)
    trade = unit.setting("buy_price") * bought(unit) - unit.setting("sell_price") * sold(unit)
    return Counter({TRADE: trade, "co2": unit.setting("emissions") * bought(unit)})


def line(unit):
    sent, arriving = max(unit.takes("from"), unit.takes("to")), max(unit.gives("from"), unit.gives("to"))
    unit.within("flow", sent, 0, unit.setting("availability", 1) * unit.size())
    unit.equal("arriving flow", arriving, (1 - unit.setting("loss")) * sent)
    if unit.part.get("one_way"):
        unit.within("flow", unit.takes("from"), least=0)
    if _ties_angles(unit):
        for name, other in unit.keys["components"].items():
            beside = unit.of(name)
            is_parallel = (other.get("from"), other.get("to")) == (unit.part["from"], unit.part["to"])
            if is_parallel and _ties_angles(beside):
                unit.equal(f"angle beside {name}", _angle(unit), _angle(beside))
    return Counter(operating_cost=unit.setting("marginal_cost") * sent)


def _ties_angles(unit):
    return "reactance" in unit.part and (unit.size() > NOTHING or unit.part.get("always_tied", False))


def _angle(unit):
    return unit.takes("from") * unit.part["reactance"]


def heat_network(unit):
    unit.within("heat fed", unit.takes("from"), 0, unit.setting("limit", math.inf))
    unit.within("heat delivered", unit.gives("to"), least=0)
    if unit.step.place == 0:
        _check_water(unit)
    return Counter()


def _check_water(unit):
    """Follow the heat in the pipes through a period. The delay must be whole steps, and the inertia steady."""
    period = unit.step.period
    delay = round(unit.setting("delay_hours") / unit.step.hours)
    stored = [0.0]
    for step in period:
        now, on_arrival = unit.at(step), unit.at(period[(step.place + delay) % len(period)])
        gain = (1 - now.setting("loss")) * now.takes("from") - on_arrival.gives("to")
        stored.append(stored[-1] + step.hours * gain)
    scale = 10 * sum(step.hours for step in period)
    unit.equal("heat gained in the period", stored[-1], 0, scale)
    unit.within("swing of the stored heat", max(stored) - min(stored), most=unit.setting("inertia"), scale=scale)


GRIDS = (demand, weather_demand, market, line, heat_network)
