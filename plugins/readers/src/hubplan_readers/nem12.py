"""NEM12, the format of Australian interval meter data."""

import re

import numpy as np
import pandas as pd

from hubplan import Fault, StudyError
from hubplan_readers.sheet import Rows, Sheet

START = re.compile(r'\s*(?:"?100"?,"?NEM1[23]\b|200,\w+,\w*,\w*,\w+,\w*,\w*,\w+,\d+\b)', re.IGNORECASE)
_CHANNEL, _DAY, _QUALITY = "200", "300", "400"  # the kinds of record
_NULL = "N"  # the quality of an interval that was not metered
_QUALITIES = {
    "A": "actual",
    "E": "estimated",
    "S": "substituted",
    "F": "substituted",
    "V": "of mixed quality",
    _NULL: "null",
}
_MARKET_TIME = "+10:00"


def from_records(name: str, rows: Rows) -> Sheet:
    """A long table. A series goes by its suffix, such as E1, or by `NMI.E1` where there are several meters."""
    days: list[tuple[int, str, str, str, pd.Timestamp, list[str], list[str]]] = []
    channel: list[str] = []
    for line, cells in rows:
        try:
            kind = cells[0].strip() if cells else ""
            if kind == _CHANNEL:
                channel = [cell.strip() for cell in cells]
            elif kind == _DAY:
                date = pd.to_datetime(cells[1], format="%Y%m%d")
                days.append((line, channel[1], channel[4], channel[7], date, *_values(cells, int(channel[8]))))
            elif kind == _QUALITY:
                for at in range(int(cells[1]) - 1, int(cells[2])):
                    days[-1][-1][at] = _quality(cells[3])
        except (IndexError, ValueError, ZeroDivisionError):
            message = (
                "is no sound NEM12 record: a day needs a 200 record above it, a date and a value for each interval."
            )
            raise StudyError(Fault(f"{message} Download the file again.", file=name, line=line)) from None
    if not days:
        raise StudyError(Fault("has no interval data (NEM12 records of kind 300). Ask for that.", file=name))

    lines, meters, suffixes, units, dates, readings, flags = zip(*days, strict=True)
    names = suffixes if len(set(meters)) == 1 else tuple(map("{}.{}".format, meters, suffixes))
    counts = list(map(len, readings))
    seconds = np.concatenate([np.arange(count) * (86400 // count) for count in counts])
    times = pd.DatetimeIndex(dates).repeat(counts) + pd.to_timedelta(seconds, unit="s")
    qualities = np.concatenate(flags)
    values = np.where(qualities == _QUALITIES[_NULL], "", np.concatenate(readings))
    texts = (np.repeat(names, counts), values, np.repeat(units, counts), qualities)
    columns = [pd.Series(times), *(pd.Series(cells.tolist(), dtype=object) for cells in texts)]
    notes = ["is NEM12, whose times are Australian market time (UTC+10) all year."]
    header = ["time", "channel", "value", "unit", "quality"]
    return Sheet(name, header, columns, np.repeat(lines, counts), zone=_MARKET_TIME, keyed_by=1, notes=notes)


def _values(cells: list[str], minutes: int) -> tuple[list[str], list[str]]:
    """A day's values, and the quality of each."""
    count = 24 * 60 // minutes
    values, quality = cells[2 : 2 + count], cells[2 + count]
    if not quality[:1].isalpha() or any(value[:1].isalpha() for value in values):
        raise ValueError
    return values, [_quality(quality)] * count


def _quality(flag: str) -> str:
    """The letter says what kind of value it is. The number after it, which says how it was made, does not matter."""
    return _QUALITIES.get(flag.strip()[:1].upper(), flag)
