"""How people spell one name, number or time."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

NOMINAL_YEAR = 2010  # for data without a year; it has no leap day
MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "n/e", "null", "none"}
STORED = "e0"  # ends a number that a workbook stored as one, so that its point is never taken for thousands
NO_KEY_FOR_MARK = "Write it without a mark for thousands, or with more or fewer than three decimals."
REMARKS = {"remark", "remarks", "comment", "comments", "note", "notes", "description", "bemerkung", "kommentar", "备注"}
ERROR = re.compile(r"#(?:[A-ZÄÖÜ/0_]+[!?]|N/[ADV]|NV|#+)|Err:\d+")  # as spreadsheets show a formula that failed
PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
TIME_WORDS = re.compile(r"time|date|datum|zeit|snapshot|epoch|fecha|时间|日期")

_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t:_ ]?(\d\d)(\d\d)?(\d\d)?)?(?=z?$| )")
_CLOCK = re.compile(
    r"(?:(?<![\d.])(?P<h>\d\d?)[:h时時](?P<m>\d\d)分?(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r"|(?:(?<=\d[ t])|(?<=\d, )|^)(?P<h2>\d\d?)(?:\.(?P<m2>\d\d)(?:\.00)?)?"
    r"(?= ?[ap]\.? ?m\b|z?$| [a-z]{2,3}[tc]$))"
    r" ?(?:(?P<half>[ap])(?:\.? ?m\b\.?|\b))? ?"
    r"(?:(?:utc|gmt)?(?P<sign>[+-])(?P<oh>\d\d?):?(?P<om>\d\d)?\b(?: [a-z]{3,4}$| ?[(\[].*[)\]]$)?"
    r"|\(?(?P<zone>[a-z*]{1,4}|[a-z]+/[a-z_/-]+)\)?$)?"
)
_DATE_AND_CLOCK = re.compile(r"([\d./-]{8,10})[ T](\d\d?:\d\d(?::\d\d)?(?:Z|[+-]\d\d:\d\d| [AP]M)?)")
_HOUR_TO_HOUR = re.compile(r"^([\d./-]{8,10}) (\d\d?) ?[-–] ?(\d\d?)$")
_RANGE = re.compile(  # whose start is its first or second group
    r"^(\d\d?:\d\d)[-–~]\d\d?:\d\d$|(:\d\d.*?)(?: (?:[-–~]|to|bis) \d|/(?:\d{4}-?\d\d|pt?\d|\d\d:)).*$"
)
_STORED_NUMBER = re.compile(rf"-?\d+\.\d+{STORED}")
THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_MONTHS = (
    "january januari jänner janvier enero gennaio janeiro",
    "february februari février fevrier febrero febbraio fevereiro",
    "march märz mrz maart mrt mars marzo março",
    "april avril abril aprile",
    "may mai mei maj mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august augustus augusti août aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember desember décembre decembre diciembre dicembre dezembro",
)
_NO_MONTH_ALONE = {"gen", "set", "out", "des", "mag", "ene"}  # Gen 1 is a generator
_FILLER = re.compile(r"(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)\w*|st|nd|rd|at|t|de|[年月日]")


def tidy(text: str) -> str:
    """Text without stray spaces, full-width forms or letter case."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def as_name(cell: str) -> str:
    """A cell without the ending that marks a workbook's number."""
    return cell.removesuffix(STORED) if _STORED_NUMBER.fullmatch(cell) else cell


def _spelling(decimal: str, other: str) -> re.Pattern[str]:
    gap, fraction = f"[{other} '’]", rf"(?:[{decimal}]\d*)?"
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{gap}\d\d)*{gap}\d{{3}})+{fraction}"  # also as in India: 1,00,000
    return re.compile(rf"[+-]?(?=[{decimal}]?\d)(?:{grouped}|\d*{fraction}(?:e[+-]?\d+)?)")


SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def signed(cell: str) -> tuple[str, float]:
    """A number's digits, and the factor that a trailing minus, brackets or a percent sign stands for."""
    text = tidy(cell).replace("−", "-").replace("–", "-")
    text = re.sub(r"^(-?)[$€£] ?(?=[-\d.])|(?<=\d) ?[$€£]$", r"\1", text)
    if text.endswith("%"):
        return text[:-1].strip(), 0.01
    negative = re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", text)
    return (negative[1] or negative[2], -1.0) if negative else (text, 1.0)


def is_number(cell: str) -> bool:
    return any(spelling.fullmatch(signed(cell)[0]) for spelling in SPELLINGS.values()) and read_stamp(cell) is None


def _marks(cell: str) -> list[str]:
    """The decimal marks with which a cell reads as a number."""
    digits = signed(cell)[0]
    return [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(digits)]


def is_ambiguous(cell: str) -> bool:
    """Whether its mark may be for decimals or for thousands, as in 1.200."""
    return ("." in cell or "," in cell) and len(_marks(cell)) > 1


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        may_tell = ("." in cell or "," in cell) and not cell.endswith(STORED) and not THREE_DECIMALS.fullmatch(cell)
        if may_tell and len(marks := _marks(cell)) == 1:
            return marks[0]
    return None


def read_number(cell: str, decimal: str) -> float:
    """NaN for an empty cell, and infinite for one that holds something other than a number."""
    if PLAIN.fullmatch(cell) and ("," if decimal == "." else ".") not in cell:
        return float(cell.replace(",", "."))
    if _STORED_NUMBER.fullmatch(cell):
        return float(cell)
    text, factor = signed(cell)
    if not SPELLINGS[decimal].fullmatch(text):
        return math.nan if text in MISSING else math.inf
    return factor * float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))


class Stamp(NamedTuple):
    """A time label. Its two dates differ where the day and the month could be swapped."""

    day_first: datetime.date | None
    month_first: datetime.date | None
    seconds: float | None  # since midnight; 24:00 is 86,400
    offset: float | None  # hours ahead of UTC
    zone: str = ""  # the word after the time, such as pdt

    @property
    def dated(self) -> bool:
        return bool(self.day_first or self.month_first)


def is_interval(cell: str) -> bool:
    """Whether a time label gives both ends of its step."""
    return _RANGE.search(tidy(cell)) is not None


def read_stamp(cell: str, digits: bool = False) -> Stamp | None:
    """Read a date, a time or both. Of "from - to", the start. `digits` also reads 2024013106."""
    if both := _DATE_AND_CLOCK.fullmatch(cell):  # many cells share each half, which is then read once
        dates, clock = _read_date(both[1]), _read_stamp(both[2], False)
        if dates and clock:
            return Stamp(*dates, clock.seconds, clock.offset, clock.zone)
    return _read_stamp(cell, digits)


@lru_cache(maxsize=4096)
def _read_stamp(cell: str, digits: bool) -> Stamp | None:
    text = tidy(cell)
    if re.fullmatch(r"[+-]?[\d ]*[.,]?\d*(e[+-]?\d+)?", text) and not (digits or re.match(r"\d{8} ", text)):
        return None
    text = _HOUR_TO_HOUR.sub(lambda m: f"{m[1]} {m[2]}:00" if (int(m[3]) - int(m[2])) % 24 == 1 else m[0], text)
    text = _RANGE.sub(r"\1\2", re.sub(r"(?:12(?::00)? )?\bnoon\b", "12:00", text))
    text = _COMPACT.sub(
        lambda m: f"{m[1]}-{m[2]}-{m[3]}" + (f" {m[4]}:{m[5] or '00'}:{m[6] or '00'}" if m[4] else ""), text
    )
    text = re.sub(r"([上下])午 ?([\d:]+)", lambda m: f" {m[2]} {'am' if m[1] == '上' else 'pm'}", text)
    clocks = _CLOCK.finditer(text)
    clock = next((m for m in clocks if m["h"] or (m["half"] and not m.start()) or _read_date(text[: m.start()])), None)
    if clock is None:
        dates = _read_date(text)
        return dates and Stamp(*dates, None, None)
    rest = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    dates = _read_date(rest) if rest else (None, None)
    hour, minute = int(clock["h"] or clock["h2"]), int(clock["m"] or clock["m2"] or 0)
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    seconds = round(hour * 3600 + minute * 60 + float((clock["s"] or "0").replace(",", ".")))
    offset = 0.0 if clock["zone"] in ("z", "utc", "gmt") else None
    if clock["sign"]:
        offset = float(f"{clock['sign']}1") * (int(clock["oh"]) + int(clock["om"] or 0) / 60)
    return Stamp(*dates, seconds, offset, clock["zone"] or "") if dates and seconds <= 86400 and minute < 60 else None


@lru_cache(maxsize=4096)
def month_of(word: str) -> int | None:
    """The number of a month, from three or more letters of its name in lower case."""
    fitting = (at + 1 for at, names in enumerate(_MONTHS) if any(name.startswith(word) for name in names.split()))
    return next(fitting, None) if len(word) >= 3 else None


@lru_cache(maxsize=2**14)
def _read_date(text: str) -> tuple[datetime.date | None, datetime.date | None] | None:
    parts = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if month_of(word) or not _FILLER.fullmatch(word)]
    months = [str(month) for word in words if (month := month_of(word))]
    if len(words) > 1 or len(months) != len(words) or not 2 <= len(parts) + len(months) <= 3:
        return None
    year_first = len(parts[0]) == 4
    if len(parts) + len(months) == 2:
        if (
            year_first
            or len(parts[-1]) > 2
            or _NO_MONTH_ALONE.intersection(words)
            or re.fullmatch(r"[^.,]*[.,]\d+", text)
        ):
            return None
        parts.append(str(NOMINAL_YEAR))
    year = parts.pop(0 if year_first else -1)
    if len(year) not in (2, 4) or any(len(part) > 2 for part in parts) or re.search(r"\d,\d", text):
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    a, b = map(int, parts + months)

    def date(day: int, month: int) -> datetime.date | None:
        with suppress(ValueError):
            return datetime.date(number, month, day) if 1700 < number < 2250 else None
        return None

    if months or "." in text or year_first or "月" in text:  # these spellings have one order only
        found = date(b, a) if not months and (year_first or "月" in text) else date(a, b)
        return (found, found) if found else None
    return (date(a, b), date(b, a)) if date(a, b) or date(b, a) else None
