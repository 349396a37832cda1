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
ENDS_OF_STEPS = re.compile(
    r"(interval|hour|period)[ -]ending|end of (the |each )?(interval|hour|step|period)(?!\W*\d)|intervallende"
    r"|preceding hour"
)
_END = re.compile(r"\b(end|ending|ended|ende|bis|until|to|tot|fin|he)\b")
_PARTS = {
    "year": "year|yr|yy|yyyy|jahr|年|年份",
    "month": "month|mo|mon|mm|monat|月|月份",
    "day": "day|dy|dd|tag|日",
    "day_of_year": "doy|jday|yday|day of (the )?year|julian day",
    "hour": r"((delivery|opr|trading) )?(hour|hr|hh|he|stunde|hora|ora|heure|时|時|小时)"
    r"( ?(ending|beginning|of day))?( ?\(.*\))?",
    "minute": "minute|min|mi|分",
}


def words_of(sheet: Sheet) -> list[str]:
    """Each title in lower case, with its words apart."""
    titles = map(sheet.title, range(len(sheet.header)))
    return [tidy(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title)).replace("−", "-").replace("–", "-") for title in titles]


def marks_end(title: str) -> bool:
    return bool(_END.search(title)) and not re.search(r"\b(start|begin|from|von)", title)


def date_parts(titles: list[str]) -> dict[str, int]:
    """The columns for the year, month, day, hour and minute."""
    parts: dict[str, int] = {}
    for at, title in enumerate(titles):
        part = next((part for part, names in _PARTS.items() if re.fullmatch(names, title)), None)
        if title == "mm" and parts.get("hour") == at - 1:
            part = "minute"
        if part:
            parts.setdefault(part, at)
    if (
        any(re.match(r"max(imum)?\b", title) for title in titles)
        and "minute" in parts
        and titles[parts["minute"]] == "min"
    ):
        del parts["minute"]
    return parts
