"""Green Button's XML, in which North American utilities hand out meter data."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from hubplan_readers.sheet import Sheet

_UNITS = {"72": "Wh", "38": "W", "169": "therms", "132": "Btu", "73": "varh", "61": "VA", "42": "m3", "119": "ft3"}
_DIRECTIONS = {"1": "delivered", "4": "net", "19": "received"}


class Kind(NamedTuple):
    """What a meter's readings measure."""

    name: str
    unit: str
    factor: float


def is_green_button(text: str) -> bool:
    return text.lstrip().startswith("<") and "naesb.org/espi" in text


def from_xml(name: str, text: str) -> Sheet:
    """One series is `value (Wh)`. Several are a long table, by `delivered`, `received` or `net`."""
    if "<!DOCTYPE" in text:
        raise ValueError("it declares a document type, which Green Button files do not")
    feed = ElementTree.fromstring(text.lstrip())
    entries = feed.findall("{*}entry") or [feed]
    blocks = [(_kind_of(entry, entries), entry) for entry in entries if entry.find(".//{*}IntervalReading") is not None]
    if not blocks:
        raise ValueError("it is Green Button XML without interval readings")
    rows = [
        (int(reading.findtext("{*}timePeriod/{*}start", "")), kind, float(reading.findtext("{*}value") or "nan"))
        for kind, entry in blocks
        for reading in entry.iterfind(".//{*}IntervalReading")
    ]
    starts, kinds, values = zip(*rows, strict=True)
    names = _names(list(dict.fromkeys(kinds)))
    times, numbers = (
        pd.Series(pd.to_datetime(starts, unit="s", utc=True)),
        pd.Series(values) * [kind.factor for kind in kinds],
    )
    lines = _lines(text, len(rows))
    notes = ["is Green Button XML, whose times are UTC. Days and tariffs follow timezone, if that is set."]
    if qualities := len(feed.findall(".//{*}IntervalReading/{*}ReadingQuality")):
        notes.append(f"remarks on the quality of {qualities} readings, which were used as they stand.")
    if len(names) == 1:
        return Sheet(
            name, ["start", f"value ({kinds[0].unit})"], [times, numbers], lines, units={1: kinds[0].unit}, notes=notes
        )
    keys, units = (
        pd.Series(cells, dtype=object) for cells in ([names[kind] for kind in kinds], [kind.unit for kind in kinds])
    )
    return Sheet(
        name, ["start", "series", "value", "unit"], [times, keys, numbers, units], lines, keyed_by=1, notes=notes
    )


def _links(entry: ElementTree.Element, relation: str) -> set[str]:
    return {link.get("href", "") for link in entry.findall("{*}link") if link.get("rel") == relation}


def _kind_of(block: ElementTree.Element, entries: list[ElementTree.Element]) -> Kind:
    """A block is linked to a meter's entry, and that to its type of reading."""
    types = [entry for entry in entries if entry.find(".//{*}ReadingType") is not None]
    meters = [entry for entry in entries if entry.find(".//{*}MeterReading") is not None]
    own = [meter for meter in meters if _links(meter, "related") & _links(block, "up")]
    if len(types) > 1:
        types = [entry for entry in types if own and _links(entry, "self") & _links(own[0], "related")]
    if len(types) != 1:
        raise ValueError("it is Green Button XML that does not tell the unit of its readings")

    def stated(tag: str) -> str:
        return types[0].findtext(f".//{{*}}ReadingType/{{*}}{tag}", "").strip()

    name = _DIRECTIONS.get(stated("flowDirection"), "value")
    unit = _UNITS.get(stated("uom"), f"unit {stated('uom')}")
    return Kind(
        f"{name} {meters.index(own[0]) + 1 if own else 1}", unit, 10.0 ** int(stated("powerOfTenMultiplier") or 0)
    )


def _names(kinds: list[Kind]) -> dict[Kind, str]:
    """A name keeps its meter's number only where it needs one."""
    plain = [kind.name.split()[0] for kind in kinds]
    return {kind: name if plain.count(name) == 1 else kind.name for kind, name in zip(kinds, plain, strict=True)}


def _lines(text: str, count: int) -> np.ndarray:
    breaks = [found.start() for found in re.finditer("\n", text)]
    starts = [found.start() for found in re.finditer(r"<(?:\w+:)?IntervalReading\b", text)]
    return np.searchsorted(breaks, starts[:count]) + 1
