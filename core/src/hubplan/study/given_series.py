"""The pandas Series in a study's settings.

Each becomes a table of one column among the study's data, and its setting then names that column. So it is checked,
aligned, hashed and stored as any data is, and no plugin ever meets a Series.
"""

import unicodedata
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd
from attrs import Factory, define, frozen

from hubplan.messages.errors import Fault, Key

TIME = "time"  # the title of the times in each table


@frozen(eq=False)
class GivenSeries:
    """One Series, with the `keys` of all the settings that hold it. `column` is its name among the study's data."""

    series: pd.Series
    column: str
    keys: list[Key]

    @property
    def name(self) -> str:
        """The name that it came with. Empty where that is no text."""
        return _name_of(self.series)

    @property
    def label(self) -> str:
        """What messages call it, in the place of a file."""
        return f"the Series of {_place(self.keys[0])}"

    def table(self) -> pd.DataFrame:
        """Its values, on an index that reads the same once it is stored as text."""
        values = self.series.to_numpy()
        with suppress(TypeError, ValueError):  # the reader names the value that is no number
            if self.series.dtype.kind in "biufO":
                values = self.series.to_numpy(float, na_value=np.nan)
        labels = [self.series.index.get_level_values(name) for name in label_levels(self.series.index)]
        times = times_of(self.series.index)
        assert times is not None
        index = pd.MultiIndex.from_arrays([*labels, times.rename(TIME)]) if labels else times.rename(TIME)
        return pd.DataFrame({self.column: values}, index)


@define
class SeriesInSettings:
    """The different Series that a walk over a study has met."""

    found: list[GivenSeries] = Factory(list)

    def add(self, series: pd.Series, key: Key) -> str:
        """The name of its column: its own, or else that of its setting. A name that is taken gets a number."""
        for given in self.found:
            if given.name == _name_of(series) and _is_same(given.series, series):
                given.keys.append(key)
                return given.column
        wanted = column = _name_of(series) or " ".join(_place(key).split())
        taken = {folded(name) for name in (TIME, *label_levels(series.index), *self.columns)}
        number = 1
        while folded(column) in taken:
            number += 1
            column = f"({number}) {wanted}"  # in front, since a name may end with its unit
        self.found.append(GivenSeries(series.copy(), column, [key]))
        return column

    @property
    def columns(self) -> Collection[str]:
        return [given.column for given in self.found]


def objection_to(series: pd.Series) -> str | None:
    """Why a Series cannot stand for a column, if it cannot."""
    if series.empty:
        return "is an empty Series. Give it values."
    times = times_of(series.index)
    if times is None:
        return (
            f"is a Series that is not on times: its index starts with {series.index[0]!r:.40}. "
            "Give it a DatetimeIndex, as from pd.date_range or pd.to_datetime."
        )
    has_changing_offset = times.tz is not None and times.tz.utcoffset(None) is None
    if has_changing_offset and zone_of(times) is None:
        return 'is a Series in a time zone without a name. Name it, as with series.tz_convert("Europe/Berlin").'
    labels = label_levels(series.index)
    if not all(isinstance(name, str) for name in labels) or len({TIME, *labels}) <= len(labels):
        return "is a Series whose index has a level without a name of its own. Name it with series.rename_axis."
    return None


def times_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """The times of an index: itself, or its last level."""
    level = index.get_level_values(-1) if isinstance(index, pd.MultiIndex) else index
    if isinstance(level, pd.PeriodIndex):
        return level.to_timestamp()
    return level if isinstance(level, pd.DatetimeIndex) else None


def label_levels(index: pd.Index) -> list[str]:
    """The levels before the times, which name each value's scenario or typical day."""
    return list(index.names[:-1])


def zone_of(index: pd.Index) -> str | None:
    """The name of the time zone, such as Europe/Berlin. A fixed offset has none."""
    zone = getattr(times_of(index), "tz", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)  # as zoneinfo and pytz call it


def folded(name: str) -> str:
    """A name as readers compare it: without stray spaces or letter case."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _name_of(series: pd.Series) -> str:
    return " ".join(series.name.split()) if isinstance(series.name, str) else ""


def _place(key: Key) -> str:
    return str(Fault("", key))


def _is_same(first: pd.Series, second: pd.Series) -> bool:
    return first.equals(second) and label_levels(first.index) == label_levels(second.index)
