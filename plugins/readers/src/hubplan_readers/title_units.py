"""Finding the unit in a title. It counts only if all of it is understood: 100 Wh is no Wh."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise

from hubplan_readers.spelling import tidy
from hubplan_readers.unit_words import FACTOR_WORDS, PER, factor_of, is_numeral, unit_words, without_factor
from hubplan_readers.units import (
    Unit,
    is_money_or_mass,
    is_power_or_energy,
    rare_of_words,
    rare_words,
    read_rare_unit,
    read_unit,
    unit_of_words,
)

BRACKETED = re.compile(r"[(\[（【]([^()\[\]（）【】]+)[)\]）】]")
_CLAUSE_END = re.compile(r"[;:：，]|,(?!\d)")
_RATIOS = re.compile(r"pri[cx]|preis|rate|tarif|cost|emis|carbon|intens|factor|co2")
_POWERS = re.compile(r"power|leistung|puissance")
_RATED = re.compile(r"pv|solar|wind|turbine|plant|charger|chp|boiler|chiller|pump|battery|generator|anlage")
_AREAS_AND_RATINGS = ("m2", "m3", "sqm", "kwp", "k")  # what follows in w_m2 and kw_kwp
# What may stand before a unit, within its brackets, and leaves its size as it is.
_QUALIFIERS = re.compile(
    r"in|en|avg|average|mean|max|min|peak|net|gross|total|sum|active|real|nominal|hourly|interval|units?|values?|ac|dc"
    r"|el|th|electric\w*|thermal|heat|gas|energ(y|ie|ia|ía)|énergie|power|load|demand|usage|use|consum\w+|generation"
    r"|(im|ex)port(ed)?|delivered|received|\w*(leistung|arbeit|verbrauch|bezug|wert)|last|mittel|netto|brutto|puissance"
    r"|[pe]|(19|20)\d\d|平均|[单単單]位|\w*[电電][量力]量?|\w*功率|\w*负荷"
)
# Units that cannot be converted without knowing more, such as a power factor or a heating value.
_OTHER_UNITS = re.compile(
    r"[km]?va(r|h|rh)|[km]va|[ns]?m3|[cm]cf|scf|ft3|b?hp|tons?|tonh(rs?|ours?)?|(us)?rth?|[km]cal|[km]?(toe|tce)|dth|mbh"
    r"|mbtu|btuh|pj|mu|[km]lbs?|lit(er|re)s?|gal(lons?)?|gpm|langleys?|度|吨|立方米"
)


def unit_in(title: str) -> Unit | None:
    """The unit of power, energy, price or emissions that a title names."""
    return read_unit(unit_text_in(title))


@lru_cache(maxsize=4096)
def unit_text_in(title: str) -> str:
    """That unit's label, or the words that look like a unit but are not understood. Empty if there are none."""
    bracketed = BRACKETED.findall(title)
    clauses = [clause.strip() for text in reversed(bracketed) for clause in _CLAUSE_END.split(text)]
    clauses = [clause for clause in clauses if read_unit(clause) or not read_rare_unit(clause)]
    apart = [clause for clause in clauses if _is_factor(unit_words(clause))]
    outside = BRACKETED.sub(" ", title)
    found = [_in_brackets(clause, tidy(outside)) for clause in clauses if clause not in apart]
    found.append(_in_words(re.sub(r"(?<=[a-z]{2})(?=(?:[kKMG]Wh?|Kwh?|Mwh?)$)", " ", outside), is_bracketed=False))
    # Beside a plain unit, one with a number is a rating.
    text = min(filter(None, found), key=lambda text: (read_unit(text) is None, text[0].isdigit()), default="")
    if not apart:
        return text
    words = [word for word in unit_words(apart[0]) if word not in ("in", "en")]
    unit = read_unit(text)
    # "kW (x10)" may mean tens of kW, or kW times ten.
    return unit.times(without_factor(words)[0]).label if unit and "x" not in words else f"{text} ({apart[0]})".strip()


def looks_like_unit(text: str) -> bool:
    """Whether a text is a unit and nothing else, be it one that cannot be converted."""
    if read_unit(text) or read_rare_unit(text):
        return True
    words = without_factor(unit_words(text))[1]
    return bool(words and _OTHER_UNITS.fullmatch(words[0])) and (len(words) == 1 or words[1] in (*PER, "h", "hours"))


def rare_unit_in(title: str, kinds: Collection[str]) -> Unit | None:
    """The rare unit that a title names: in brackets, or as its last words if it is of one of these kinds."""
    for text in reversed(BRACKETED.findall(title)):
        if unit := read_rare_unit(text) or read_rare_unit(text.removeprefix("in ")):
            return unit
    words = rare_words(title)
    endings = (rare_of_words(words[start:]) for start in range(len(words)))
    return next((unit for unit in endings if unit and unit.kind in kinds), None)


def _is_factor(words: list[str]) -> bool:
    """Whether they say no more than `thousands` or `x1000`. A bare number is part of a name."""
    rest = words[1:] if words[:1] in (["in"], ["en"]) else words
    return bool(rest) and not without_factor(rest)[1] and not is_numeral(words[0])


def _in_brackets(text: str, subject: str) -> str:
    unit = read_unit(text)
    if unit and is_numeral(unit.label.split()[0]) and text[0].isdigit() and _RATED.search(subject):
        return f"{text}, if that is no rating"
    if unit:
        return unit.label
    if found := _in_words(text, is_bracketed=True):
        return found if read_unit(found) else text
    words = unit_words(text)
    is_unit_in_form = re.fullmatch(r"[\d.]+[kmg]wh?|\w{1,4}/(s|min|h|hr|d|day)", "".join(words))
    return text if is_unit_in_form or any(map(_OTHER_UNITS.fullmatch, words)) else ""


def _in_words(text: str, *, is_bracketed: bool) -> str:
    words, title = unit_words(text), tidy(text)
    at = next((at for at in reversed(range(len(words))) if is_power_or_energy(words[at])), None)
    if at is None:
        return next((word for word in words if re.fullmatch(r"[km]va(r?h|r)?", word)), "")
    start, end = _first_word(words, at, title), _last_word(words, at) + 1
    is_lone_letter = words[start:end] == ["w"] and not is_bracketed  # load_w may be west
    if is_lone_letter and not (words[at - 1] == "in" or _POWERS.search(title) or len(words) == 1):
        return ""
    first = start
    while first and (factor_of(words[first - 1]) or words[first - 1] in ("x", "of", "de")):
        first -= 1
    before, leading, after = words[:first], words[first:start], words[end:]
    if not is_bracketed and all(map(is_numeral, leading)) and before[-1:] != ["in"]:
        if leading and float(leading[-1]) not in (1, 10) and "_" not in text:
            return f"{' '.join(words[first:end])}, if the number is a factor"
        leading = []
    elif not any(map(factor_of, leading)):
        leading = []
    trailing = after[1:] if after[:1] in (["in"], ["en"]) else after
    if trailing and all(word in FACTOR_WORDS for word in trailing):
        leading, after = [*trailing, *leading], []
    unit = unit_of_words([*leading, *words[start:end]])
    is_qualified = not (is_bracketed and before) or _QUALIFIERS.fullmatch(before[-1]) or is_money_or_mass(before[-1])
    is_scaled = any(word == "x" and is_numeral(following) for word, following in pairwise(after))
    if unit is None and (rare := rare_of_words([word for word in words[start:end] if word not in PER])):
        return rare.label
    if unit is None or not is_qualified or is_scaled or FACTOR_WORDS.keys() & after:
        return " ".join(words[first : None if unit else end]).replace(" / ", "/") if is_qualified else text
    return unit.label


def _first_word(words: list[str], at: int, title: str) -> int:
    """Where the unit starts of which a word for power or energy is a part."""
    slash = at - 1
    while slash > 0 and factor_of(words[slash]):
        slash -= 1
    if slash > 0 and words[slash] in PER:
        above = words[slash - 1]
        if _QUALIFIERS.fullmatch(above) and words[slash] == "/" and not (above == "p" and words[at].endswith("h")):
            return slash + 1  # as in "Power / kW"
        return slash if _RATIOS.search(above) else slash - 1
    # A single letter is a unit only where the title says what it measures: p_kwh is no price.
    is_doubtful = at and words[at - 1] in ("p", "c", "t", "g") and not _RATIOS.search(title)
    return (
        at - 1
        if at and not is_doubtful and is_money_or_mass(words[at - 1]) and unit_of_words(words[at - 1 : at + 1])
        else at
    )


def _last_word(words: list[str], at: int) -> int:
    last = at
    while last + 2 < len(words) and words[last + 1] in PER:
        last += 3 if last + 3 < len(words) and unit_of_words(words[at : last + 4]) else 2
    return last + 1 if last == at and words[at + 1 : at + 2] and words[at + 1] in _AREAS_AND_RATINGS else last
