"""What a bus carries, as far as its name tells. Many are named for a place, and tell nothing."""

import re

_POWER = re.compile(r"power|el|elec|electric(ity|al)?|strom")
_NETWORK = re.compile(r"grid|mains|ac|dc|[lmh]v")
_FUEL = re.compile(
    r".*gas|.*fuels?|oil|diesel|coal|lignite|wood(chips?)?|pellets?|biomass|waste|[cl][np]g"
    r"|h2|hydrogen|(bio)?methane|ch4|methanol|ammonia|nh3|steam"
)
_PRODUCT = re.compile(
    r".*cool(ing|th|ed)?|cold|chill(ed|ing|er)?|chw|ice|refrigeration|(hot|warm|chilled)?water|dhw|hot|warm(th)?|thermal"
    r"|co2e?|carbon|captured?|emissions?|flue|exhaust|[ns]ox|ash|(bio)?char|o2|oxygen|loss(es)?"
)


def _has(words: re.Pattern[str], bus: str) -> bool:
    """`northGas`, `gas_2` and `gas2` all have the word gas."""
    found = re.findall(r"[^\W\d_]+\d*", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bus).casefold())
    return any(words.fullmatch(word) or words.fullmatch(word.rstrip("0123456789")) for word in found)


def is_heat(bus: str) -> bool:
    return "heat" in bus.casefold()


def is_fuel(bus: str) -> bool:
    return _has(_FUEL, bus)


def is_power(bus: str) -> bool:
    """Whether it can be nothing else, unlike `gas_grid` or `power_plant_coal`."""
    return (_has(_POWER, bus) or _has(_NETWORK, bus)) and not _names_another_carrier(bus)


def may_be_power(bus: str) -> bool:
    return not is_heat(bus) and (_has(_POWER, bus) or not _names_another_carrier(bus))


def _names_another_carrier(bus: str) -> bool:
    return is_heat(bus) or is_fuel(bus) or _has(_PRODUCT, bus)
