"""Series that take turns, as the registers for a day rate and a night rate do. Where one has no value, it is zero."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from hubplan_readers.clocks import seconds_of
from hubplan_readers.long_tables import LongTable, Series, holds_numbers
from hubplan_readers.source import Source
from hubplan_readers.spelling import MISSING, tidy
from hubplan_readers.title_units import unit_in

Name = TypeVar("Name")

_LEAST_COVER = 0.9  # of its empty steps, that the others must fill


def of_columns(source: Source, place: Series, is_empty: np.ndarray) -> list[str]:
    """The titles of the columns with which this one takes turns."""
    sheet = source.sheet

    def is_filled(at: int) -> np.ndarray:
        distinct, codes = sheet.coded(at)
        return np.array([not pd.isna(cell) and tidy(str(cell)) not in MISSING for cell in distinct])[codes[place.rows]]

    if not _changes(~is_empty):
        return []
    own = int(place.rows[is_empty.argmin()])
    others = [at for at in range(len(sheet.header)) if tidy(sheet.shown(at, own)) in (*MISSING, "empty")]
    others = [
        at for at in others if _are_alike(sheet.title(at), sheet.title(place.column)) and holds_numbers(sheet, at)
    ]
    return [sheet.header[at] for at in _partners(~is_empty, others, is_filled)]


def of_keys(long: LongTable, series: Mapping[str, Series], slots: np.ndarray) -> dict[str, list[str]]:
    """By key, the others with which it takes turns. `slots` numbers the rows' times in their order."""

    def is_filled(key: str) -> np.ndarray:
        return np.bincount(slots[long.rows[key]], minlength=slots.max() + 1) > 0

    found = {}
    for key in dict.fromkeys(place.key for place in series.values() if place.key):
        if _changes(own := is_filled(key)) > 1:  # with one, it only follows another in time
            words = set(key.split())
            others = [other for other in long.rows if _are_alike(other, key)]
            found[key] = _partners(own, sorted(others, key=lambda other: -len(words & set(other.split()))), is_filled)
    return {key: partners for key, partners in found.items() if partners}


def slots_of(times: pd.DatetimeIndex, groups: Iterable[np.ndarray]) -> np.ndarray:
    """For each row, the rank of its time within all times, one scenario after the other."""
    codes = pd.DataFrame(dict(enumerate([*groups, seconds_of(times)])))
    return codes.groupby(list(codes.columns)).ngroup().to_numpy()


def _changes(is_filled: np.ndarray) -> int:
    """How often a run of steps starts or ends. Sensors that a logger reads one after the other have no runs."""
    changes = int((is_filled[1:] != is_filled[:-1]).sum())
    return changes if changes <= len(is_filled) / 2 else 0


def _are_alike(title: str, other: str) -> bool:
    return len({unit.kind for unit in map(unit_in, (title, other)) if unit}) < 2


def _partners(own: np.ndarray, others: Iterable[Name], is_filled: Callable[[Name], np.ndarray]) -> list[Name]:
    covered, partners = own.copy(), []
    for other in others:
        if (theirs := is_filled(other)).any() and not (theirs & covered).any():
            covered |= theirs
            partners.append(other)
    return partners if covered[~own].mean() >= _LEAST_COVER else []
