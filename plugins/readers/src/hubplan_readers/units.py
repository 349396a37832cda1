"""The units of power, energy, prices, emission factors and the rarer settings, and finding them in a title."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from hubplan import Study
from hubplan_readers.spelling import tidy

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
_MONEY |= dict.fromkeys(("ct", "c", "¢", "cent", "cents", "øre", "öre", "ore", "rp"), (0.01, ""))
_MONEY |= {"p": (0.01, "gbp"), "pence": (0.01, "gbp")}

# The rarer units by their words, each with its label, kind and size.
_RARE = dict.fromkeys(("%", "percent", "pct"), ("%", SHARE, 0.01)) | {"share": ("shares", SHARE, 1.0)}
_RARE |= {"m s": ("m/s", "speed", 1.0), "mph": ("mph", "speed", 0.44704)}
_RARE |= dict.fromkeys(("km h", "kmh", "kph"), ("km/h", "speed", 1 / 3.6))
_RARE |= dict.fromkeys(("kn", "knots"), ("knots", "speed", 1852 / 3600))
_RARE |= {"w m2": ("W/m²", IRRADIANCE, 1.0), "kw m2": ("kW/m²", IRRADIANCE, 1e3)}
_RARE |= {"wh m2": ("Wh/m²", IRRADIATION, 1.0), "kwh m2": ("kWh/m²", IRRADIATION, 1e3)}
_RARE |= {"j m2": ("J/m²", IRRADIATION, 1 / 3600), "j cm2": ("J/cm²", IRRADIATION, 1e4 / 3600)}
_RARE |= {"kj m2": ("kJ/m²", IRRADIATION, 1e3 / 3600), "mj m2": ("MJ/m²", IRRADIATION, 1e6 / 3600)}
_RARE |= dict.fromkeys(("c", "degc", "celsius"), ("°C", TEMPERATURE, 1.0))
_RARE |= dict.fromkeys(("f", "degf", "fahrenheit"), ("°F", TEMPERATURE, 5 / 9))
_RARE |= dict.fromkeys(("k", "kelvin"), ("K", TEMPERATURE, 1.0))
_RARE |= dict.fromkeys(("h", "hours"), ("h", DURATION, 1.0))
_RARE |= dict.fromkeys(("min", "minutes"), ("minutes", DURATION, 1 / 60))
_SPANS = dict.fromkeys(("a", "yr", "year", "annum", "jahr"), "year") | dict.fromkeys(("month", "monat"), "month")

_SPELT_OUT = {"kilo": "k", "mega": "m", "giga": "g", "千": "k", "兆": "m", None: ""}
_WATTS = re.compile(r"(kilo|mega|giga|千|兆)?(?:watts?|瓦)([ -]?(?:hours?|stunden?|时))?(?![a-z])")
_CARRIER = re.compile(r"(?<![a-z])([kmg]wh?)[ _]?(?:el|e|th|t|ac|dc)(?![a-z])")  # as in MWel and kWh_th
_GAS = re.compile(r"[ _]?co2(?:[ _-]?(?:eq|e)(?![a-z]))?\.?")
_WORD = re.compile(r"[^\W_]+[€$]?|[€$£¥¢/]")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_RATIOS = re.compile(r"pri[cx]|preis|rate|tarif|cost|emis|carbon|intens|factor|co2")
_POWERS = re.compile(r"power|leistung|puissance")
_PER = ("/", "per", "pro")
_AREAS_AND_RATINGS = ("m2", "m3", "sqm", "kwp", "k")  # what follows in w_m2 and kw_kwp


class Unit(NamedTuple):
    """`size` is in kW, kWh, whole currency per kWh, or kg per kWh."""

    label: str
    kind: str
    size: float
    currency: str = ""


def study_unit(study: Study, kind: str) -> Unit | None:
    """The study's unit for a kind of setting. None where its labels are no units that can be converted to."""
    labels = study.units
    power, label = read_unit(labels.power), "/".join(map(labels.of, kind.split("/")))
    if power is None or power.kind != POWER:
        return None
    if kind in (POWER, ENERGY):
        return Unit(label, kind, power.size)
    if kind == EMISSION_FACTOR:
        mass = _KG.get("".join(_words(labels.emissions)))
        return Unit(label, kind, mass / power.size) if mass else None
    money = tidy(labels.currency).replace(" ", "")
    worth, currency = _MONEY.get(money, (1.0 if len(money) == 3 and money.isalpha() else 0.0, money))
    return Unit(label, kind, worth / power.size, currency) if worth else None


def _words(text: str) -> list[str]:
    text = _WATTS.sub(lambda match: f" {_SPELT_OUT[match[1]]}w{'h' if match[2] else ''} ", tidy(text))
    text = re.sub(r"(?<=[kmg]w)[·⋅*-]h\b", "h", text)
    return _WORD.findall(_GAS.sub(" ", _CARRIER.sub(r"\1", text)))


def _label(word: str) -> str:
    if word in _KW or word.removesuffix("h") in _KW or word.endswith("j"):
        return word.upper().replace("K", "k").replace("H", "h")
    return word.upper() if word in PER_EURO else word.replace("mmbtu", "MMBtu")


def _of_words(words: list[str]) -> Unit | None:
    if len(words) == 1 and (word := words[0]) in _KW | _KWH:
        return Unit(_label(word), POWER, _KW[word]) if word in _KW else Unit(_label(word), ENERGY, _KWH[word])
    if len(words) < 2 or (len(words) > 2 and words[1] not in _PER):
        return None
    above, below = words[0], "".join(words[2:] if len(words) > 2 else words[1:])
    label = f"{_label(above)}/{_label(below)}"
    if below in _KWH and above in _MONEY:
        return Unit(label, PRICE, _MONEY[above][0] / _KWH[below], _MONEY[above][1])
    if below in _KWH and above in _KG:
        return Unit(label, EMISSION_FACTOR, _KG[above] / _KWH[below])
    minutes = re.fullmatch(r"([1-9]\d*)min", below)
    hours = int(minutes[1]) / 60 if minutes else _HOURS.get(below)
    if above in _KWH and len(words) > 2 and below in ("hh", "interval", "step"):
        return _of_words([above])
    return Unit(label, POWER, _KWH[above] / hours) if above in _KWH and hours and len(words) > 2 else None


@lru_cache(maxsize=4096)
def read_unit(text: str) -> Unit | None:
    """The unit that a text is, as a whole."""
    return _of_words(_words(text))


def unit_in(title: str) -> Unit | None:
    """The unit that a title names: in brackets, or else among its words."""
    for text in reversed(_BRACKETED.findall(tidy(title))):
        if unit := read_unit(text):
            return unit
    words = _words(re.sub(r"(?<=[a-z]{2})(?=(?:[kKMG]Wh?|Kwh?|Mwh?)$)", " ", title))
    for start in reversed(range(len(words))):
        if words[start] in _KW or words[start] in _KWH:
            return _around(words, start, tidy(title))
    return None


def _around(words: list[str], at: int, title: str) -> Unit | None:
    """The unit that a word for power or energy is part of."""
    before, word, after = ["", "", *words[:at]], words[at], [*words[at + 1 :], ""]
    if before[-1] in _PER:
        return _of_words([before[-2], "/", word])
    if after[0] in _PER:
        return _of_words([word, "/", *after[1:3]]) or _of_words([word, "/", after[1]])
    if after[0] in _AREAS_AND_RATINGS:
        return None
    # A single letter is a unit only where the title says what it measures: p_kwh is no price, and load_w may be west.
    is_doubtful = before[-1] in ("p", "c", "t", "g") and not _RATIOS.search(title)
    if not is_doubtful and (ratio := _of_words([before[-1], word])):
        return ratio
    if word == "w" and not (before[-1] == "in" or _POWERS.search(title) or len(words) == 1):
        return None
    return _of_words([word])


def _rare_words(text: str) -> list[str]:
    return [word for word in _words(text.replace("%", " percent ")) if word not in _PER]


def _rare_of_words(words: list[str]) -> Unit | None:
    text, label = " ".join(words), "/".join(map(_label, words))
    if text in _RARE:
        return Unit(*_RARE[text])
    if text in _KG:
        return Unit(label, "emissions", _KG[text])
    if text in _MONEY:
        return Unit(label, "currency", *_MONEY[text])
    if len(words) < 2 or (above := _rare_of_words(words[:-1]) or _of_words(words[:-1])) is None:
        return None
    below = words[-1]
    if above.kind == POWER and below in ("k", "c"):
        return Unit(f"{above.label}/K", "power/K", above.size)
    if above.kind == ENERGY and below in _SPANS:
        return Unit(label, f"{ENERGY}/{_SPANS[below]}", above.size)
    if above.kind in ("currency", "emissions", SHARE, PRICE) and below in _HOURS:
        return Unit(f"{above.label}/{below}", f"{above.kind}/hour", above.size / _HOURS[below], above.currency)
    return None


def read_rare_unit(text: str) -> Unit | None:
    """The unit that a text is, where that is no power, energy, price or emission factor: `kg/h`, `%` or `km/h`."""
    return _rare_of_words(_rare_words(text))


def rare_unit_in(title: str, kinds: Collection[str]) -> Unit | None:
    """The rare unit that a title names: in brackets, or as its last words if it is of one of these kinds."""
    for text in reversed(_BRACKETED.findall(tidy(title))):
        if unit := read_rare_unit(text):
            return unit
    words = _rare_words(title)
    endings = (_rare_of_words(words[start:]) for start in range(len(words)))
    return next((unit for unit in endings if unit and unit.kind in kinds), None)


def power_of(unit: Unit) -> Unit:
    """The unit of power that goes with one of power or energy: kW for kWh, and also for any that is not in watts."""
    same = read_unit(unit.label.partition("/")[0].removesuffix("h"))
    return same if same and same.kind == POWER else Unit("kW", POWER, 1.0)
