"""The units of power, energy, prices, emission factors and the rarer settings."""

import re
from functools import lru_cache
from typing import NamedTuple

from hubplan import Study
from hubplan_readers.spelling import tidy
from hubplan_readers.unit_words import PER, unit_words, without_factor

POWER, ENERGY, PRICE, EMISSION_FACTOR = "power", "energy", "currency/energy", "emissions/energy"
SHARE, IRRADIANCE, IRRADIATION = "share", "irradiance", "irradiation"
TEMPERATURE, DURATION = "temperature", "duration"

_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6, "t": 1e9}  # mW is taken for MW: planners have no milliwatts
_KWH_PER_BTU = 1055.05585262 / 3.6e6
_KW = {f"{prefix}w": size for prefix, size in _PREFIXES.items()}
_KWH = {f"{name}h": size for name, size in _KW.items()}
_KWH |= {f"{prefix}j": size / 3600 for prefix, size in _PREFIXES.items() if prefix}
_KWH |= {name: size * _KWH_PER_BTU for name, size in (("btu", 1), ("kbtu", 1e3), ("mmbtu", 1e6), ("therms", 1e5))}
_KWH |= {"therm": _KWH["therms"], "gcal": 1163.0}
_HOURS = {"h": 1.0, "hr": 1.0, "hour": 1.0, "d": 24.0, "day": 24.0, "s": 1 / 3600, "a": 8760.0, "year": 8760.0}
_KG = {"g": 1e-3, "kg": 1.0, "t": 1e3, "tonne": 1e3, "tonnes": 1e3, "kt": 1e6, "mt": 1e9}
_KG |= {"lb": 0.45359237, "lbs": 0.45359237}

# The currencies that titles name, and roughly how many of each a euro buys. That only serves to judge magnitudes.
PER_EURO = {"eur": 1, "usd": 1, "gbp": 1, "chf": 1, "cad": 1.5, "aud": 1.5, "nzd": 2, "pln": 4, "brl": 6, "dkk": 7}
PER_EURO |= {"cny": 8, "sek": 11, "nok": 11, "zar": 20, "mxn": 20, "czk": 25, "inr": 90, "jpy": 160, "krw": 1500}
PER_EURO |= {"sgd": 1.5, "ils": 4, "ron": 5, "hkd": 8, "twd": 35, "thb": 40, "huf": 400, "clp": 1000, "idr": 17000}
_MONEY = {code: (1.0, code) for code in PER_EURO}
_MONEY |= {f"{prefix}{code}": (size, code) for code in PER_EURO for prefix, size in (("k", 1e3), ("m", 1e6))}
_MONEY |= {"€": (1.0, "eur"), "euro": (1.0, "eur"), "£": (1.0, "gbp"), "元": (1.0, "cny"), "rmb": (1.0, "cny")}
_MONEY |= {"k€": (1e3, "eur"), "m€": (1e6, "eur"), "$": (1.0, "$"), "¥": (1.0, ""), "kr": (1.0, "")}
_MONEY |= dict.fromkeys(("ct", "c", "¢", "cent", "cents", "øre", "öre", "ore", "rp", "c€", "ct€"), (0.01, ""))
_SIGNS = {"円": "jpy", "yen": "jpy", "원": "krw", "₩": "krw", "₹": "inr", "rs": "inr", "zł": "pln", "kč": "czk"}
_SIGNS |= {"us$": "usd", "a$": "aud", "c$": "cad", "nz$": "nzd", "r$": "brl", "yuan": "cny", "euros": "eur"}
_MONEY |= {sign: (1.0, code) for sign, code in _SIGNS.items()}
_MONEY |= {"p": (0.01, "gbp"), "pence": (0.01, "gbp")}

# The rarer units by their words, each with its label, kind and size.
_RARE = dict.fromkeys(("%", "percent", "pct"), ("%", SHARE, 0.01)) | {"share": ("shares", SHARE, 1.0)}
_RARE |= {"m s": ("m/s", "speed", 1.0), "mph": ("mph", "speed", 0.44704)}
_RARE |= dict.fromkeys(("km h", "kmh", "kph"), ("km/h", "speed", 1 / 3.6))
_RARE |= dict.fromkeys(("kn", "knot", "knots"), ("knots", "speed", 1852 / 3600))
_RARE |= {"w m2": ("W/m²", IRRADIANCE, 1.0), "kw m2": ("kW/m²", IRRADIANCE, 1e3)}
_RARE |= {"wh m2": ("Wh/m²", IRRADIATION, 1.0), "kwh m2": ("kWh/m²", IRRADIATION, 1e3)}
_RARE |= {"j m2": ("J/m²", IRRADIATION, 1 / 3600), "j cm2": ("J/cm²", IRRADIATION, 1e4 / 3600)}
_RARE |= {"kj m2": ("kJ/m²", IRRADIATION, 1e3 / 3600), "mj m2": ("MJ/m²", IRRADIATION, 1e6 / 3600)}
_RARE |= dict.fromkeys(
    ("c", "degc", "deg c", "degree c", "degrees c", "celsius", "degree celsius", "degrees celsius"),
    ("°C", TEMPERATURE, 1.0),
)
_RARE |= dict.fromkeys(("f", "degf", "deg f", "degree f", "degrees f", "fahrenheit"), ("°F", TEMPERATURE, 5 / 9))
_RARE |= dict.fromkeys(("k", "kelvin"), ("K", TEMPERATURE, 1.0))
_RARE |= dict.fromkeys(("h", "hours"), ("h", DURATION, 1.0))
_RARE |= dict.fromkeys(("min", "minutes"), ("minutes", DURATION, 1 / 60))
_SPANS = dict.fromkeys(("a", "yr", "year", "annum", "jahr"), "year") | dict.fromkeys(("month", "monat"), "month")

_STEPS = ("hh", "halfhour", "interval", "step", "period")


class Unit(NamedTuple):
    """`size` is in kW, kWh, whole currency per kWh, or kg per kWh."""

    label: str
    kind: str
    size: float
    currency: str = ""

    def times(self, factor: float) -> "Unit":
        if factor == 1:
            return self
        digits = f"{factor:.12f}".rstrip("0").removesuffix(".")
        return self._replace(label=f"{digits} {self.label}", size=self.size * factor)


def study_unit(study: Study, kind: str) -> Unit | None:
    """The study's unit for a kind of setting. None where its labels are no units that can be converted to."""
    labels, power = study.units, read_unit(study.units.power)
    if power is None or power.kind not in (POWER, ENERGY):
        return None
    slips = {POWER: f"{labels.power}/h", ENERGY: labels.power} if power.kind == ENERGY else {}  # as kWh is for kW
    label = "/".join(slips.get(part) or labels.of(part) for part in kind.split("/"))
    if kind in (POWER, ENERGY):
        return Unit(label, kind, power.size)
    if kind == EMISSION_FACTOR:
        mass = _KG.get("".join(unit_words(labels.emissions)))
        return Unit(label, kind, mass / power.size) if mass else None
    money = tidy(labels.currency).replace(" ", "")
    worth, currency = _MONEY.get(money, (1.0 if len(money) == 3 and money.isalpha() else 0.0, money))
    return Unit(label, kind, worth / power.size, currency) if worth else None


def _label(word: str) -> str:
    if word in _KW or word.removesuffix("h") in _KW or word.endswith("j"):
        return word.upper().replace("K", "k").replace("H", "h")
    return word.upper() if word in PER_EURO else word.replace("mmbtu", "MMBtu")


def is_power_or_energy(word: str) -> bool:
    return word in _KW or word in _KWH


def is_money_or_mass(word: str) -> bool:
    return word in _MONEY or word in _KG


def unit_of_words(words: list[str]) -> Unit | None:
    """A unit of power, energy, price or emissions, if all the words are part of it."""
    factor, words = without_factor(words)
    unit = _plain_of_words(words)
    return unit and unit.times(factor)


def _plain_of_words(words: list[str]) -> Unit | None:
    if len(words) == 1 and is_power_or_energy(word := words[0]):
        return Unit(_label(word), POWER, _KW[word]) if word in _KW else Unit(_label(word), ENERGY, _KWH[word])
    if len(words) < 2 or (len(words) > 2 and words[1] not in PER):
        return None
    above, under = words[0], words[2:] if len(words) > 2 else words[1:]
    if is_money_or_mass(above):
        energy = unit_of_words(["kwh"] if under == ["度"] else under)
        if energy is None or energy.kind != ENERGY:
            return None
        label = f"{_label(above)}/{energy.label}"
        if above in _MONEY:
            return Unit(label, PRICE, _MONEY[above][0] / energy.size, _MONEY[above][1])
        return Unit(label, EMISSION_FACTOR, _KG[above] / energy.size)
    if above not in _KWH or len(words) == 2:
        return None
    if (below := "".join(under)) in _STEPS:
        return _plain_of_words([above])
    minutes = re.fullmatch(r"([1-9]\d*)(?:min|mins|minutes|minuten|分)", below)
    hours = int(minutes[1]) / 60 if minutes else _HOURS.get(below)
    return Unit(f"{_label(above)}/{below}", POWER, _KWH[above] / hours) if hours else None


@lru_cache(maxsize=4096)
def read_unit(text: str) -> Unit | None:
    """The unit that a text is, as a whole."""
    return unit_of_words(unit_words(text))


def rare_words(text: str) -> list[str]:
    return [word for word in unit_words(text.replace("%", " percent ")) if word not in PER]


def rare_of_words(words: list[str]) -> Unit | None:
    text, label = " ".join(words), "/".join(map(_label, words))
    if text in _RARE:
        return Unit(*_RARE[text])
    if text in _KG:
        return Unit(label, "emissions", _KG[text])
    if text in _MONEY:
        return Unit(label, "currency", *_MONEY[text])
    if len(words) < 2 or (above := rare_of_words(words[:-1]) or _plain_of_words(words[:-1])) is None:
        return None
    below = words[-1]
    if above.kind == POWER and below in ("k", "c"):
        return Unit(f"{above.label}/K", "power/K", above.size)
    if above.kind == ENERGY and below in _SPANS:
        return Unit(label, f"{ENERGY}/{_SPANS[below]}", above.size)
    if above.kind in ("currency", "emissions", SHARE, PRICE) and below in _HOURS:
        return Unit(f"{above.label}/{below}", f"{above.kind}/hour", above.size / _HOURS[below], above.currency)
    return None


@lru_cache(maxsize=4096)
def read_rare_unit(text: str) -> Unit | None:
    """The unit that a text is, where that is no power, energy, price or emission factor: `kg/h`, `%` or `km/h`."""
    factor, words = without_factor(rare_words(text))
    unit = rare_of_words(words)
    return unit and unit.times(factor)


def power_of(unit: Unit) -> Unit:
    """The unit of power that goes with one of power or energy: kW for kWh, and also for any that is not in watts."""
    same = read_unit(unit.label.partition("/")[0].split()[-1].removesuffix("h"))
    return same if same and same.kind == POWER else Unit("kW", POWER, 1.0)
