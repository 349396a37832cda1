"""What the titles of a file suggest about its times. The values have the last word."""

import re

from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import tidy

START = re.compile(r"\b(start|starting|begin|beginning|beginn|anfang|from|von|valid|target|delivery)\b")
ISSUED = re.compile(
    r"\b(publi|creat|updat|modif|issu|insert|receiv|report|export|download|upload|retriev|record|process|generat|made"
    r"|changed|revis|run\b|as of\b|bill|erstell|stand\b)"
)
PERIOD = re.compile(
    r"(\w+ )?(period[eo]?|interval[l]?|sp|isp|ptu|mtu|slot|quarter( hour)?|half[ -]?hour|viertelstunde)"
    r"( (no\.?|nr\.?|number|id|index))?"
)
NAMES_THINGS = re.compile(
    r"\b((pt)?id|no|nr|number|nummer|code|serial|mpan|mprn|nmi|ean|meter|site|bus|node|zone|building|customer|household"
    r"|s[cz]enario|sample)\W*$"
)
_END = re.compile(r"\b(end|ending|ended|ende|bis|until|to|tot|fin|he)\b")
_PARTS = {
    "year": "year|yr|yyyy|jahr|年|年份",
    "month": "month|mo|mon|mm|monat|月|月份",
    "day": "day|dy|dd|tag|日",
    "hour": r"((delivery|opr|trading) )?(hour|hr|hh|he|stunde|hora|ora|heure|时|小时)"
    r"( ?(ending|beginning|of day))?( ?\(.*\))?",
    "minute": "minute|min|mi|分",
}
_OFFSET = re.compile(r"\b(?:utc|gmt) ?([+-]) ?(\d\d?)(?::?(\d\d)|(\.\d+))?\b")


def words_of(sheet: Sheet) -> list[str]:
    """Each title in lower case, with its words apart."""
    return [
        tidy(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title)).replace("−", "-").replace("–", "-") for title in sheet.header
    ]


def marks_end(title: str) -> bool:
    return bool(_END.search(title)) and not re.search(r"\b(start|begin|from|von)", title)


def date_parts(titles: list[str]) -> dict[str, int]:
    """The columns for the year, month, day, hour and minute."""
    return {part: at for part, names in _PARTS.items() for at, title in enumerate(titles) if re.fullmatch(names, title)}


def fixed_zone(hours: float) -> str:
    return f"{'+-'[int(hours < 0)]}{int(abs(hours)):02}:{round(abs(hours) * 60) % 60:02}" if hours else "UTC"


def _zone_in(text: str) -> str | None:
    if offset := _OFFSET.search(text):
        sign, hours, minutes, fraction = offset.groups()
        return fixed_zone(float(f"{sign}1") * (int(hours) + int(minutes or 0) / 60 + float(fraction or 0)))
    if re.search(r"\b(gmt|utc) ?/ ?bst\b", text):
        return "Europe/London"
    return "UTC" if re.search(r"\b(utc|gmt)\b", text) else None


def stated_zone(sheet: Sheet, time_titles: list[str]) -> str | None:
    """The zone that the titles of the time columns name, or that weather services state above the header."""
    if zone := next(filter(None, map(_zone_in, time_titles)), None):
        return zone
    if any("local" in title for title in time_titles):
        return None
    for (_, names), (_, values) in zip(sheet.above, sheet.above[1:], strict=False):
        stated = dict(zip(map(tidy, names), values, strict=False))
        for name, per_hour in (("time zone", 1), ("utc_offset_seconds", 3600)):
            if re.fullmatch(r"[+-]?\d+(\.\d+)?", stated.get(name, "")) and abs(float(stated[name])) <= 14 * per_hour:
                return fixed_zone(float(stated[name]) / per_hour)
    for _, cells in sheet.above:
        if said := re.search(
            r"(?:\btimes? (?:are )?in|^\W*time ?zone\W*) \(?((?:utc|gmt)[^,;]*)", tidy(" ".join(cells))
        ):
            return _zone_in(said[1].replace("−", "-"))
    return None
