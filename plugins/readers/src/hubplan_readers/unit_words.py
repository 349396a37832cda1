"""The words of a unit: one spelling for each, and the factors that may stand before it."""

import math
import re

from hubplan_readers.spelling import tidy

PER = ("/", "per", "pro", "je", "par", "por")

_FACTOR_WORDS = {
    0.1: "tenth tenths",
    10.0: "ten tens 十",
    1e2: "hundred hundreds 百 백",
    1e3: "thousand thousands tausend tsd mille milliers mila migliaia duizend tusen tys tis тыс 千 천",
    1e4: "万 萬 만",
    1e5: "lakh lakhs",
    1e6: "million millions millionen mio mln millones milioni miljoen млн",
    1e7: "crore crores",
    1e8: "亿 億 억",
    1e9: "billion billions bn mrd milliarden млрд",
}
FACTOR_WORDS = {word: size for size, words in _FACTOR_WORDS.items() for word in words.split()}

_PREFIXES = {"k": "kilo 千 キロ к", "m": "mega 兆 メガ м", "g": "giga 吉 ギガ г"}
_PREFIX = {spelling: prefix for prefix, spellings in _PREFIXES.items() for spelling in spellings.split()}
_WATTS = re.compile(
    rf"({'|'.join(_PREFIX)})?(?:watts?|瓦|ワット|вт)([ ·⋅*.-]?(?:hours?|stunden?|小?[时時]|ч))?(?![a-zа-я])"
)
_WATT_HOURS = re.compile(r"(?<![a-z])([kmg]?w)(?:[·⋅*.-]?(?:h|hrs?|hours?)\b| (?:h|hrs?)\b| hours?$)")
_CARRIER = re.compile(r"(?<![a-z])([kmg]wh?)[ _]?(?:el|e|th|t|ac|dc)(?![a-z])")  # as in MWel and kWh_th
_OBIS = re.compile(r"(?<![\d.])\d\d?\.\d\d?\.\d(?![\d.])")  # the code of a meter's register, such as 1.8.0
_GAS = re.compile(r"[ _]?co2(?:[ _-]?(?:eq|e)(?![a-z]))?\.?")
_INVERSE = re.compile(r"[ .]([a-z]+)(?:\*\*|\^)?[-−]([12])\b")  # as netCDF writes W m-2
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWER_OF_TEN = re.compile(r"(?<![\d.])(?:10(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹])|10 ?(?:\^|\*\*) ?(-?\d)|\b1[eE]([+-]?0?\d))(?!\d)")
_EASTERN = "\u3040-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"\d+\.\d+|[{_EASTERN}]+|[^\W_{_EASTERN}]+[€$]?|[€$£¥¢₩₹₽/]")
_EASTERN_FACTOR = re.compile(r"[十百千万萬亿億백천만억](?=[十百千万萬亿億만]*(?: ?[a-z]|[元円원度吨]|$))")


def with_plain_powers(text: str) -> str:
    """10³, 10^3 and 1e3 as `x 1000`. This comes before `tidy`, which makes 103 of the first."""

    def plain(power: re.Match[str]) -> str:
        exponent = int(next(filter(None, power.groups())).translate(_SUPERSCRIPTS))
        return f" x {10.0**exponent:.{max(-exponent, 0)}f} "

    return _POWER_OF_TEN.sub(plain, text)


def unit_words(text: str) -> list[str]:
    text = _OBIS.sub(" ", tidy(with_plain_powers(text)))
    text = _WATTS.sub(lambda watts: f" {_PREFIX.get(watts[1], '')}w{'h' if watts[2] else ''} ", text)
    text = _GAS.sub(" ", _CARRIER.sub(r"\1", _WATT_HOURS.sub(r"\1h", text)))
    text = re.sub(r"(?<=m)(?:\^|\*\*)(?=[23])", "", text)
    text = _INVERSE.sub(lambda below: f"/{below[1]}{below[2].replace('1', '')}", text)
    text = re.sub(r"(?<![\d.,])1(?:[,. '’]000)+(?!\d)", lambda number: re.sub(r"\D", "", number[0]), text)
    text = re.sub(r"(?<![\w.,])000'?s?\b", " thousand ", text)
    text = re.sub(r"(?<![\d/])1/1(0*)0(?![\d/])|(?<!\d)0,(0*)1(?!\d)", r"0.\1\g<2>1", text)
    text = re.sub(r"(?:(?<![a-z])x|[×*]) ?(?=\d)", " x ", text)
    return _WORD.findall(_EASTERN_FACTOR.sub(r" \g<0> ", text))


def is_numeral(word: str) -> bool:
    return re.fullmatch(r"[0-9]+(\.[0-9]+)?", word) is not None


def factor_of(word: str) -> float | None:
    """What a word before a unit multiplies it by. Of numbers, only powers of ten do: 50 kW is a rating."""
    if is_numeral(word):
        return float(word) if re.fullmatch(r"10{0,12}|0\.0{0,8}1", word) else None
    return FACTOR_WORDS.get(word)


def without_factor(words: list[str]) -> tuple[float, list[str]]:
    """The factor with which the words start, and the others."""
    rest = words
    while rest[:1] == ["x"]:
        rest = rest[1:]
    rest = [*re.split(r"(?<=\d)(?=[^\d.])", rest[0], maxsplit=1), *rest[1:]] if rest and rest[0][0].isdigit() else rest
    count = next((at for at, word in enumerate(rest) if factor_of(word) is None), len(rest))
    if not count:
        return 1.0, words
    factor = math.prod(factor_of(word) or 1 for word in rest[:count])
    return factor, rest[count + 1 :] if rest[count : count + 1] in (["of"], ["de"], ["di"]) else rest[count:]
