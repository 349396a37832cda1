"""Where a file states the clock of its times: in their cells, in a column, in a title, or around the table."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import DataFile, listing
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import MISSING, TIME_WORDS, tidy
from hubplan_readers.titles import ISSUED, words_of
from hubplan_readers.zones import ZONE, clocks_of, fixed_zone, is_abbreviation, offset_of, winter_of

_ZONE_TITLE = re.compile(
    r"(?!local ).*(time ?zone|zeitzone|fuseau( horaire)?|tijdzone|时区)|tz|(utc|gmt|tz) offset( \w+)?"
)
_OF_TIMES = re.compile(rf"{TIME_WORDS.pattern}|hour|stunde|uhr|heure|hora|zone|\btz\b|\b[ie]n (utc|gmt)")
_HEDGED = re.compile(r"\b(local|not|nicht|convert\w*|add|subtract|offset|minus|plus)\b")
_STANDARD_TIME = re.compile(r"\blst\b|(local )?(standard|solar) time|normalzeit|winterzeit")
_ALSO_WORDS = ("ist", "est", "ast", "cet", "wet", "west", "et", "ct", "mt", "pt", "ppt", "cpt", "mpt", "ept")
_SET_ZONE = "If the times are on that clock, set file_timezone."


class StatedZone(NamedTuple):
    clocks: tuple[str, ...] = ()  # that the times may be on, with the likeliest first
    offsets: np.ndarray | None = None  # hours ahead of UTC, where they differ by row


def zone_column(sheet: Sheet, taken: Collection[int]) -> int | None:
    """A column that gives each row's zone. Without a title that says so, WEST is a region and EST an estimate."""
    for at, title in enumerate(words_of(sheet)):
        if at not in taken and _ZONE_TITLE.fullmatch(title):
            return at
        is_zone = at not in taken and sheet.kind(at) == "O" and ZONE.fullmatch(_bare(sheet.head(at, 1)[0]))
        if is_zone and all(ZONE.fullmatch(_bare(cell)) for cell in sheet.coded(at)[0]):
            names = {_bare(cell) for cell in sheet.coded(at)[0]}
            is_changing = len(names) == 2 and any(name.endswith(("dt", "cest")) for name in names)
            if is_changing or (len(names) == 1 and not names & (set(_ALSO_WORDS) - {"cet"})):
                return at
    return None


def _bare(cell: str) -> str:
    return tidy(cell).strip("()[].")


def zone_of_column(sheet: Sheet, entry: DataFile, at: int) -> StatedZone | None:
    codes, cells = pd.factorize(sheet.keys(at))
    distinct = map(_bare, cells)
    signed = [f"+{name}" if re.fullmatch(r"\d\d?(\.\d+)?", name) else name for name in distinct]
    return zone_of_rows(sheet, entry, signed, codes, f"the column {sheet.header[at]}")


def zone_of_rows(
    sheet: Sheet, entry: DataFile, names: Sequence[str], codes: np.ndarray, place: str
) -> StatedZone | None:
    """`codes` picks each row's among the `names`. None, with a note, where they are not all understood."""
    distinct = frozenset(map(tidy, names))
    if distinct <= {*MISSING, "local", "local time"}:
        return None
    if len(distinct) == 1 and (clocks := clocks_of(names[0], entry.timezone)):
        return StatedZone(clocks)
    offsets = {name: offset_of(name, entry.timezone, distinct) for name in distinct}
    if None not in offsets.values():
        return StatedZone(offsets=np.array([offsets[tidy(name)] for name in names])[codes])
    shown = listing(sorted(name.upper() for name in distinct if name), 4)
    sheet.notes.append(f"has {shown} in {place}, which names no one clock for certain. To name it, set file_timezone.")
    return None


def zone_of_table(sheet: Sheet, entry: DataFile, time_columns: Sequence[int]) -> StatedZone:
    """What the titles of the time columns say, or else the lines around the table."""
    titles = [f"{_spaced(sheet.title(at))} {sheet.units.get(at, '')}" for at in time_columns]
    stated = [name for title in titles for name in _zones_in(title) if name not in ("ist", "wet", "west", "et")]
    doubtful: list[str] = []
    if not stated and not any("local" in title.lower() for title in titles):
        stated, doubtful = _around(sheet, [sheet.title(at) for at in time_columns])
    doubtful += [found[0] for title in titles if (found := _STANDARD_TIME.search(tidy(title)))]
    meanings = {clocks_of(name, entry.timezone) for name in stated}
    if len(meanings) == 1 and (clocks := meanings.pop()):
        if _is_windows_name(sheet) and entry.timezone and clocks == (winter_of(entry.timezone),):
            return StatedZone((entry.timezone, *clocks))
        if not is_abbreviation(stated[0]):
            return StatedZone(clocks)
        if entry.timezone is None:
            sheet.notes.append(f"names the zone {stated[0]}, which counts once you set timezone.")
            return StatedZone()
        # CET in a title mostly stands for the local clock, but a typical year has no summer time.
        return StatedZone(clocks[::-1] if entry.timezone in clocks and not entry.typical_year else clocks)
    if unused := [
        name for name in dict.fromkeys(stated + doubtful) if clocks_of(name, entry.timezone) != (entry.timezone,)
    ]:
        sheet.notes.append(f"mentions {listing(unused, 4)}, which was not applied to its times. {_SET_ZONE}")
    if sheet.zone and entry.timezone:
        return StatedZone((sheet.zone,))
    return StatedZone()


def _is_windows_name(sheet: Sheet) -> bool:
    """Whether a line has a name such as `(UTC+01:00) Amsterdam, Berlin`, whose offset is only that of its winter."""
    return any(re.search(r"\((UTC|GMT)([+-]\d\d:\d\d)?\) [A-Z]", text) for _, text in sheet.facts)


def _spaced(title: str) -> str:
    return title if "/" in title else re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title)


def _zones_in(text: str) -> list[str]:
    """An offset explains a name beside it, as in `CET (UTC+1)`."""
    names = [found[0] for found in ZONE.finditer(text)]
    return [name for name in names if re.search(r"\d", name)] or names


def _around(sheet: Sheet, titles: list[str]) -> tuple[list[str], list[str]]:
    """The zones that lines state for the times, and those that they only mention."""
    lines = [" ".join(" ".join(cells).split()) for _, cells in (*sheet.above, *sheet.below)]
    for line in lines:
        for title in filter(None, titles):
            if (said := re.search(rf"(?<!\w){re.escape(title)} in (.*)", line)) and (zone := ZONE.match(said[1])):
                return [zone[0]], []
    facts = [(re.sub("[_ ]+", " ", tidy(label)), text) for label, text in sheet.facts]
    facts = [(label, text) for label, text in facts if _ZONE_TITLE.fullmatch(label) and tidy(text) not in MISSING]
    if offsets := list(_offsets_in(facts)):
        return offsets[:1], []
    stated = [name for _, text in facts for name in _zones_in(text)]
    if stated:
        return stated, []
    doubtful = [text for _, text in facts[:1] if "local" not in tidy(text)]
    for line in lines:
        text = tidy(line)
        is_of_times = _OF_TIMES.search(text) or ZONE.fullmatch(line.strip("#()[] "))
        for name in _zones_in(line):
            if tidy(name) in _ALSO_WORDS and not (is_of_times and name.isupper()):
                continue
            follows_a_time = re.search(rf"\d:\d\d(\.\d+)? ?([AP]M )?\(?{re.escape(name)}", line)
            if follows_a_time and (ISSUED.search(text) or "history" in text):
                continue
            is_hedged = _HEDGED.search(text) and not re.search(r"[\d/]", name)
            (stated if is_of_times and not follows_a_time and not is_hedged else doubtful).append(name)
        doubtful += [found[0] for found in _STANDARD_TIME.finditer(text) if not stated]
    return stated, [] if stated else doubtful


def _offsets_in(facts: list[tuple[str, str]]) -> Iterator[str]:
    """As weather services state them: in hours, or in seconds."""
    for label, text in facts:
        if re.fullmatch(r"[+-]?\d+(\.\d+)?", text):
            hours = float(text) / (3600 if label.endswith("seconds") else 60 if label.endswith("minutes") else 1)
            if abs(hours) <= 14:
                yield fixed_zone(hours)
        elif re.fullmatch(r"[+-]\d\d:\d\d", text):
            yield text
