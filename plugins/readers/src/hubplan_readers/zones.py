"""The names of time zones, as files write them."""

import re
from functools import cache
from zoneinfo import available_timezones

import pandas as pd

from hubplan_readers.spelling import NOMINAL_YEAR, tidy

# For each clock with summer time: its offset in winter, and the names of its winter time, its summer time, and both.
_REGIONS = {
    "Europe/London": (0, "gmt", "bst", "uk time"),
    "Europe/Lisbon": (0, "wet", "west", ""),
    "Europe/Berlin": (1, "cet|mez", "cest|mesz", "central european time"),
    "Europe/Athens": (2, "eet|oez", "eest|oesz", "eastern european time"),
    "America/New_York": (-5, "est|eastern standard time", "edt", "et|ept|eastern time|eastern prevailing time"),
    "America/Chicago": (-6, "cst|central standard time", "cdt", "ct|cpt|central time|central prevailing time"),
    "America/Denver": (-7, "mst|mountain standard time", "mdt", "mt|mpt|mountain time"),
    "America/Los_Angeles": (-8, "pst|pacific standard time", "pdt", "pt|ppt|pacific time|pacific prevailing time"),
    "America/Anchorage": (-9, "akst", "akdt", ""),
    "America/Halifax": (-4, "ast", "adt", ""),
    "Australia/Sydney": (10, "aest", "aedt", ""),
    "Australia/Adelaide": (9.5, "acst", "acdt", ""),
    "Pacific/Auckland": (12, "nzst", "nzdt", ""),
}
_OFFSETS = {"utc": 0.0, "z": 0, "jst": 9, "kst": 9, "hkt": 8, "sgt": 8, "awst": 8, "msk": 3, "sast": 2, "hst": -10}
_OFFSETS |= {name: hours for hours, winter, _, _ in _REGIONS.values() for name in winter.split("|")}
_OFFSETS |= {name: hours + 1 for hours, _, summer, _ in _REGIONS.values() for name in summer.split("|")}
_OFFSETS |= {"北京时间": 8, "日本時間": 9}
_AMBIGUOUS = {"cst": (-6, 8), "ist": (5.5, 1, 2), "ast": (-4, 3)}  # such as China's and Chicago's
_WINTER = {name: region for region, (_, winter, _, _) in _REGIONS.items() for name in winter.split("|")}
_SUMMER = {name: region for region, (_, _, summer, _) in _REGIONS.items() for name in summer.split("|")}
_ALL_YEAR = {name: region for region, (*_, both) in _REGIONS.items() for name in both.split("|") if name}

_NAMES = sorted({*_OFFSETS, *_AMBIGUOUS, *_ALL_YEAR} - {"z"}, key=len, reverse=True)
_OFFSET = r"(?:(?:utc|gmt) ?)?([+-]) ?(\d\d?)(?::?(\d\d)|(\.\d+))?"
_NAME = "|".join(_NAMES)
ZONE = re.compile(
    rf"(?<![a-z])(?:(?:utc|gmt) ?[+−–-] ?\d\d?(?::?\d\d|\.\d+)?|(?:{_NAME})(?: ?/ ?(?:{_NAME}))?"
    r"|(?:africa|america|asia|atlantic|australia|europe|pacific|us|etc)/[\w/+-]+)(?![a-z\d])",
    re.IGNORECASE,
)


def fixed_zone(hours: float) -> str:
    return f"{'+-'[int(hours < 0)]}{int(abs(hours)):02}:{round(abs(hours) * 60) % 60:02}" if hours else "UTC"


def standard_offset(time: pd.Timestamp) -> pd.Timedelta:
    """How far its zone is ahead of UTC, without summer time."""
    return min(_offsets_in(time.year, time.tz))  # not by `dst()`, for which Ireland has its standard time in summer


def _offsets_in(year: int, zone: object) -> list[pd.Timedelta]:
    noons = (pd.Timestamp(f"{year}-{month}-15 12:00", tz=zone) for month in ("01", "07"))
    return [pd.Timedelta(noon.utcoffset() or 0) for noon in noons]


def _hours_of(zone: str | None) -> list[float]:
    """A zone's offsets, with that of its winter first."""
    return sorted(offset.total_seconds() / 3600 for offset in _offsets_in(NOMINAL_YEAR + 14, zone)) if zone else []


def winter_of(zone: str) -> str:
    return fixed_zone(_hours_of(zone)[0])


def offset_of(name: str, local: str | None, beside: frozenset[str] = frozenset()) -> float | None:
    """The hours ahead of UTC of `+01:00` or `CET`. The `local` clock and the names `beside` it tell CST from CST."""
    name = tidy(name).replace("−", "-").replace("–", "-")
    if offset := re.fullmatch(_OFFSET, name):
        sign, hours, minutes, fraction = offset.groups()
        size = int(hours) + int(minutes or 0) / 60 + float(fraction or 0)
        return float(f"{sign}1") * size if size <= 14 else None
    if name not in _AMBIGUOUS or (name in _WINTER and _WINTER[name] in map(_SUMMER.get, beside)):
        return _OFFSETS.get(name)
    return next((hours for hours in _AMBIGUOUS[name] if hours in _hours_of(local)), None)


def is_abbreviation(name: str) -> bool:
    """Whether a name is like CET or Eastern Time, which people also write for a clock that has summer time."""
    names = re.split(" ?/ ?", tidy(name))
    return set(names) <= set(_NAMES) and not {"utc", "gmt"} & set(names)


def clocks_of(name: str, local: str | None) -> tuple[str, ...]:
    """What a zone's name can mean: nothing, one clock, or a fixed offset and then the clock that has it in winter."""
    name = tidy(name)
    if "/" in name and name in _places():
        return (_places()[name],)
    if region := _ALL_YEAR.get(name) or ("/" in name and _SUMMER.get(name.rpartition("/")[2].strip())):
        return (_alike(region, local),)
    hours = offset_of(name, local)
    if hours is None:
        return ()
    is_winter = name in _WINTER and name != "gmt" and hours == _OFFSETS[name] and _hours_of(local) != [hours, hours]
    return (fixed_zone(hours), _alike(_WINTER[name], local)) if is_winter else (fixed_zone(hours),)


def _alike(region: str, local: str | None) -> str:
    return local if local and _hours_of(local) == _hours_of(region) else region


@cache
def _places() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
