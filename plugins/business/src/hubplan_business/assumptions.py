"""What the study assumed, in words and units."""

import re
from typing import Any

from hubplan import Result
from hubplan_business.tables import Table
from hubplan_business.words import capitalised, name_of


def assumptions(result: Result) -> Table:
    """Every key of the study that is not at its default. A number stays a number, and a share is in per cent."""
    rows = []
    for key, of, setting, value, unit, meaning in result.settings().itertuples(index=False):
        if unit.startswith("share") and _is_numeric(value):
            value, unit = _in_per_cent(value), unit.replace("share", "%", 1)
        if key[0] == "objectives":
            value = list(map(name_of, value))
        elif key[-1] == "type":
            value = str(value).replace("_", " ")
        stated = value if _is_number(value) else in_words(value, is_series=bool(unit))
        dotted = ".".join(map(str, key))
        if key[0] in ("formulations", "reporters"):
            of = of.replace("_", " ")
        elif key[0] == "limits":
            of = f"Limit on {name_of(key[1])}"
        elif key[0] == "prices":
            setting = f"price on {name_of(key[1])}"
        rows.append([of, capitalised(setting), stated, unit.replace("^2", "²"), _without_keys(meaning), dotted])
    rows.sort(key=lambda row: row[0] != "Study")
    return [["Of", "Setting", "Value", "Unit", "Meaning", "Key in the study"], *rows] if rows else []


def _without_keys(doc: str) -> str:
    """And without the default, which a stated value has replaced."""
    return re.sub(r"`([^`]*)`", lambda found: name_of(found[1]), doc.partition("Default:")[0]).strip()


def in_words(value: Any, is_series: bool = False) -> str:
    """In a setting with a unit, a name is that of a column."""
    if isinstance(value, list):
        parts = [in_words(part, is_series) for part in value]
        is_nested = any(isinstance(part, list | dict) for part in value)
        return ("; " if is_nested else ", ").join(parts) or "none"
    if isinstance(value, dict) and "column" in value:
        scale = f" × {in_words(value['scale'])}" if "scale" in value else ""
        plus = f" + {in_words(value['plus'], is_series=True)}" if "plus" in value else ""
        return f"the column {value['column']}{scale}{plus}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if _is_number(value):
        return f"{value:,.12g}"
    if value == "Infinity":
        return "no limit"
    if value is None or value == {}:
        return "none"
    return f"the column {value}" if is_series else str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_numeric(value: Any) -> bool:
    return all(map(_is_number, value)) if isinstance(value, list) else _is_number(value)


def _in_per_cent(shares: Any) -> Any:
    return list(map(_in_per_cent, shares)) if isinstance(shares, list) else round(100.0 * shares, 10)
