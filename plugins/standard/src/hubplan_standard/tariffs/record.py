"""A record of the Utility Rate Database, field by field. Whatever is read is ticked off, so that none is overlooked."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hubplan import Fault, StudyError, decode_text, listing, read_bytes

_MOST_BYTES = 16 * 2**20
_LARGEST = 1e14  # a tier's max beyond this stands for none
_TIER_KEYS = {"rate", "adj", "max", "unit", "sell"}


class RecordTier(NamedTuple):
    """`rate` has the adjustment in it. `top` is where the tier ends, in `unit`."""

    rate: float
    top: float
    unit: str
    sell: float | None


def read_record(path: Path) -> dict[str, Any]:
    """The content of a file."""
    text, _ = decode_text(read_bytes(path, _MOST_BYTES), str(path))
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise StudyError(Fault(f"is not JSON ({error}). Save the record as OpenEI gives it.", file=str(path))) from None
    return content if isinstance(content, dict) else {"items": content}


class Record:
    """`faults` and `notes` continue a sentence about it. A field at fault reads as if it were not there."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.unread = {str(name).lower(): value for name, value in self._only(content).items() if value is not None}

    def _only(self, content: Mapping[str, Any]) -> Mapping[str, Any]:
        items = content.get("items", [content])
        if "error" in content:
            self.faults.append(f"is no record, but an error from OpenEI: {content['error']!s:.200}. Fetch it again.")
        elif not isinstance(items, list | tuple) or not all(isinstance(item, Mapping) for item in items):
            self.faults.append("is no record of the Utility Rate Database. Save one as OpenEI gives it, in JSON.")
        elif len(items) != 1:
            self.faults.append(f"has {len(items)} records under items. Keep exactly one: fetch it by its label.")
        else:
            return items[0]
        return {}

    def take(self, field: str, default: Any = None) -> Any:
        value = self.unread.pop(field, default)
        return default if value in ("", [], (), {}) else value

    def number(self, field: str) -> float:
        return self._number(self.take(field, 0), field)

    def _number(self, value: Any, where: str, largest: float = _LARGEST) -> float:
        if isinstance(value, int | float) and not isinstance(value, bool) and -_LARGEST <= value <= largest:
            return float(min(value, 2 * _LARGEST))
        self.faults.append(f"has {value!r:.40} as {where}, which must be a number of a usual size. Correct it.")
        return 0.0

    def text(self, field: str, default: str = "") -> str:
        """In lower case and without spaces, which some copies have lost."""
        return _folded(self.take(field, default))

    def table(self, field: str, shape: tuple[int, ...]) -> np.ndarray | None:
        """Numbers by month, and perhaps by hour. True and false count as 1 and 0."""
        if (value := self.take(field)) is None:
            return None
        cells = np.array(value, object)
        if cells.shape == shape and all(isinstance(cell, int | float) and abs(cell) < _LARGEST for cell in cells.flat):
            return cells.astype(float)
        expected = "12 rows of 24 numbers, by month and hour" if len(shape) > 1 else "12 numbers, one for each month"
        self.faults.append(f"has {_a(field)} that is not {expected}. Correct it.")
        return np.zeros(shape)

    def schedule(self, field: str, shape: tuple[int, ...], structure: str, periods: int) -> np.ndarray:
        """The period in each cell, counted from 0. A structure of one period needs none."""
        cells = self.table(field, shape)
        if cells is None:
            if periods > 1:
                self.faults.append(f"has {periods} periods in {structure}, but no {field}. Add it.")
            return np.zeros(shape, int)
        if len(unknown := np.setdiff1d(cells, np.arange(max(periods, 1)))):
            known = f"only has 0 to {periods - 1}" if periods else "is missing"
            self.faults.append(f"has period {unknown[0]:g} in {field}, but {structure} {known}. Correct one of them.")
            return np.zeros(shape, int)
        return cells.astype(int)

    def structure(self, field: str) -> list[list[RecordTier]]:
        """The tiers of each period. The last has no end."""
        periods = self.take(field, [])
        if not _is_list(periods) or not all(_is_list(tiers) and tiers for tiers in periods):
            self.faults.append(f"has {_a(field)} that is not a list of periods, each a list of tiers. Correct it.")
            return []
        return [self._tiers(tiers, f"{field}[{number}]") for number, tiers in enumerate(periods)]

    def _tiers(self, given: list[Any], where: str) -> list[RecordTier]:
        tiers: list[RecordTier] = []
        for number, entry in enumerate(given):
            tiers.append(self._tier(entry, f"{where}[{number}]"))
            if tiers[-1].top > _LARGEST and math.isfinite(tiers[-1].top):
                break
        tops = [tier.top for tier in tiers[:-1]]
        if not (np.isfinite(tops).all() and (np.diff(tops, prepend=0) > 0).all()):
            self.faults.append(f"has tiers in {where} whose max does not rise. Give one to each but the last.")
        elif tiers[-1].top <= _LARGEST:
            self.notes.append(f"has a max on the last tier of {where}. Its rate was taken to hold beyond that too.")
        return [*tiers[:-1], tiers[-1]._replace(top=math.inf)]

    def _tier(self, entry: Any, where: str) -> RecordTier:
        keys = {name: value for name, value in entry.items() if value is not None} if isinstance(entry, Mapping) else {}
        if unknown := sorted(map(str, keys.keys() - _TIER_KEYS)):
            self.faults.append(f"has {listing(unknown)} in {where}, which cannot be carried over. Remove it.")
        elif not keys.keys() & {"rate", "adj"}:
            self.faults.append(f"has no rate in {where}. Give one, even of 0.")
        rate = sum(self._number(keys.get(name, 0), f"{where}.{name}") for name in ("rate", "adj"))
        top = self._number(keys["max"], f"{where}.max", math.inf) if "max" in keys else math.inf
        sell = self._number(keys["sell"], f"{where}.sell") if "sell" in keys else None
        return RecordTier(rate, top, _folded(keys.get("unit", "")), sell)


def holds_a_charge(value: Any) -> bool:
    """Whether there is anything in it but zeros and the ends and units of tiers."""
    if isinstance(value, Mapping):
        return any(holds_a_charge(part) for name, part in value.items() if name not in ("max", "unit"))
    return any(map(holds_a_charge, value)) if _is_list(value) else bool(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _folded(text: Any) -> str:
    return "".join(str(text).lower().split())


def _a(field: str) -> str:
    return f"an {field}" if field[0] in "aeiou" else f"a {field}"
