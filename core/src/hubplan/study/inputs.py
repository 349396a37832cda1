"""What a study says about its data."""

import re
from collections.abc import Iterator
from typing import Any, Literal
from zoneinfo import ZoneInfo

import pandas as pd
from attrs import field, frozen

from hubplan.messages.errors import Fault, listing, suggest
from hubplan.plugins.discovery import needed_plugin
from hubplan.study.fields import ColumnName, Series, setting

SPLITS = ("train", "validation", "test")
SPLIT_WORDS = dict(zip(SPLITS, ("training", "validation", "test"), strict=True))
DEFAULT_READER = "tables"
_TIME_PARTS = ("date", "year", "month", "day", "day_of_year", "hour", "minute", "period")
_LINES = re.compile(r"([1-9]\d*)(-(\d*))?")
_OFFSET = re.compile(r"(UTC)?[+-](0?\d|1[0-4])(:[0-5]\d)?")


def default_reader() -> Any:
    return needed_plugin("reader", DEFAULT_READER)()


def _is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


@frozen(kw_only=True, eq=False)
class DataFile:
    """A file of time series, and how to read it where the file itself does not say."""

    file: str | pd.DataFrame = setting(doc="Path, relative to the study. From Python, a DataFrame too.")
    reader: Any = setting(None, plugin="reader", doc="Default: `tables`, which tells the format by the content.")
    timezone: str | None = setting(None, doc="The local clock, such as `Europe/Berlin`.")
    file_timezone: str | None = setting(
        None, doc="The clock on which the times are written, whatever the file says: a zone's name, or `UTC+01:00`."
    )
    first: str | None = setting(None, key="from", doc="First day or step to use.")
    last: str | None = setting(None, key="to", doc="Last day or step to use.")
    step_hours: float | None = setting(
        None, min=1 / 3600, max=8784, unit="hours", doc="The step of a file without times. Others are resampled to it."
    )
    fill: Literal["linear", "previous", "zero"] | None = setting(None, doc="How to fill gaps and empty cells.")
    missing: tuple[str, ...] | None = setting(
        None, doc="The codes or words that stand for an empty cell. Default: with `fill`, a code such as -999."
    )
    uneven: Literal["hold", "nearest"] | None = setting(
        None, doc="For times off the steps: each row holds until the next, or each step takes its nearest row."
    )
    duplicates: Literal["first", "last", "mean"] | None = setting(None, doc="What to keep of a repeated time.")
    labels: Literal["start", "middle", "end"] | None = setting(None, doc="Which point of its step a time marks.")
    day_first: bool | None = setting(None, doc="Whether 01/02/2024 is 1 February.")
    decimal: Literal[".", ","] | None = setting(None, doc="The decimal mark.")
    encoding: str | None = setting(None, doc="The text encoding, such as `cp1251`.")
    sheet: str | None = setting(None, doc="The sheet of a workbook, or the file in an archive.")
    separator: Literal[",", ";", "|", "tab", "space"] | None = setting(None, doc="What stands between cells.")
    header: int | None = setting(None, min=0, doc="The line with the columns' titles, or 0 if there is none.")
    skip_lines: tuple[str, ...] = setting((), doc="Lines to leave out, such as `[5, 20-24, 900-]`.")
    columns: dict[str, int] = setting({}, min=1, doc="Names for columns, each with its position. The first is 1.")
    time: str | None = setting(None, doc="The column of times, where several could be it.")
    time_parts: dict[str, str | None] = setting(
        {}, doc=f"The column for each part of a split time, or null for none: {', '.join(_TIME_PARTS)}."
    )
    series_by: tuple[str, ...] | None = setting(
        None, doc="The columns that name each row's series in a long table, or `[]` if it is none."
    )
    rename: dict[str, str] = setting({}, doc="New names for columns, as where two files use the same one.")
    units: dict[str, str] = setting({}, doc="A column's unit, such as `kWh`, where its title has none or a wrong one.")
    cumulative: tuple[str, ...] = setting((), doc="Columns of meter readings, whose differences are the steps' energy.")
    typical_year: bool = setting(False, doc="Lays this file's year on the calendar of the other files, day by day.")
    convert: bool | None = setting(
        None, doc="Whether its columns are converted to the study's units. Default: where it states `units.power`."
    )
    _hours_column: str | None = field(default=None, repr=False)

    @property
    def hours_column(self) -> str | None:
        """For a reader: the study's `steps.hours`. Times that follow from those lengths need not be even."""
        return self._hours_column

    def faults(self) -> Iterator[Fault]:
        if self.timezone is not None and not _is_zone(self.timezone):
            yield Fault("is no time zone. Write a name such as Europe/Berlin or UTC.", ("timezone",))
        if self.file_timezone is not None and not (
            _OFFSET.fullmatch(self.file_timezone) or _is_zone(self.file_timezone)
        ):
            yield Fault("is no time zone. Write a name such as Europe/Berlin, or UTC+01:00.", ("file_timezone",))
        for at, lines in enumerate(self.skip_lines):
            if not (found := _LINES.fullmatch(lines)) or int(found[3] or found[1]) < int(found[1]):
                yield Fault(f"is {lines}, which names no lines. Write 5, 20-24 or 900-.", ("skip_lines", at))
        for part in self.time_parts:
            if part not in _TIME_PARTS:
                yield Fault(f"is no part of a time. {suggest(part, _TIME_PARTS)}", ("time_parts", part))
        if len(set(self.columns.values())) < len(self.columns):
            yield Fault("gives one column two names. Keep one.", ("columns",))
        for key, text in (("from", self.first), ("to", self.last)):
            if text is not None and pd.isna(pd.to_datetime(text, format="ISO8601", errors="coerce")):
                yield Fault(f"is {text}, which is no date. Write 2024-01-31 or 2024-01-31T06:00.", (key,))


@frozen(kw_only=True)
class Splits:
    """Splits the data into scenarios."""

    by: str = setting(doc="The column that names each row's scenario, or `year`.")
    train: tuple[str, ...] | None = setting(None, doc="Plans are made on these. Default: all the others.")
    validation: tuple[str, ...] = setting((), doc="These may steer a search.")
    test: tuple[str, ...] = setting((), doc="These only judge the finished plans.")
    weights: dict[str, float] = setting({}, above=0, doc="How likely each is against the others. Default: 1.")
    values: dict[str, dict[str, float]] = setting({}, doc="Further columns, each with one number for each scenario.")

    def faults(self) -> Iterator[Fault]:
        names = [*(self.train or ()), *self.validation, *self.test]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            yield Fault(f"lists {listing(repeated)} more than once. Put each scenario in one split.")
        if self.train == ():
            yield Fault("is empty. Name at least one scenario to plan on.", ("train",))


@frozen(kw_only=True)
class TypicalDays:
    """Says that the data is a set of typical days, each of which repeats."""

    by: str = setting(doc="The column that names each row's day.")
    days: dict[str, float] = setting(above=0, unit="days", doc="How many days of a year each stands for.")


@frozen(kw_only=True)
class Steps:
    """For data that is aggregated already: what each row stands for. Times that do not fit give only the order."""

    hours: ColumnName | None = setting(None, above=0, unit="hours", doc="How long each lasts, for stores and ramps.")
    weight: Series = setting(1.0, above=0, doc="How often each counts in costs and other sums.")


@frozen(kw_only=True)
class Rate:
    """One line of a tariff. It applies where all that it names holds."""

    value: float = setting(doc="The price.")
    hours: tuple[float, ...] = setting(
        (), min=0, max=24, doc="From and until on the clock, as `[8, 11]`, `[23, 7]` or `[8, 11, 18, 23]`."
    )
    months: tuple[int, ...] = setting((), min=1, max=12, doc="Months, with January as 1.")
    weekdays: tuple[int, ...] = setting((), min=1, max=7, doc="Days of the week, with Monday as 1.")
    seasons: tuple[str, ...] = setting((), doc="Names of typical days.")

    def faults(self) -> Iterator[Fault]:
        if len(self.hours) % 2 or any(a == b for a, b in zip(self.hours[::2], self.hours[1::2], strict=True)):
            yield Fault("must be pairs of from and until, such as [8, 11].", ("hours",))


@frozen(kw_only=True)
class Tariff:
    """A time-of-use price. It becomes a column of the data, under its name."""

    default: float = setting(doc="The price where no rate applies.")
    rates: tuple[Rate, ...] = setting((), doc="The first rate that applies sets the price.")
