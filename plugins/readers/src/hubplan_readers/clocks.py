"""From a row's label to the moment at which its step starts: zones, clock changes and typical years."""

import numpy as np
import pandas as pd

from hubplan_readers.source import Source
from hubplan_readers.spelling import NOMINAL_YEAR
from hubplan_readers.stamps import DAY, HOUR

_FURTHEST_ZONE = 15 * HOUR  # from UTC, and a step more for times that mark its end


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    return times.as_unit("s").asi8


def show(time: pd.Timestamp) -> str:
    return time.isoformat(timespec="seconds" if time.second else "minutes")


def standard_offset(time: pd.Timestamp) -> pd.Timedelta:
    """How far its zone is ahead of UTC, without summer time."""
    # Not by `dst()`, for which Ireland has its standard time in summer.
    noons = (pd.Timestamp(year=time.year, month=month, day=15, hour=12, tz=time.tz) for month in (1, 7))
    return min(pd.Timedelta(noon.utcoffset() or 0) for noon in noons)


def starts_of(source: Source, frame: pd.DataFrame, times: pd.DatetimeIndex, back: np.ndarray) -> pd.DatetimeIndex:
    """`back` is how many seconds each label lies after its start. An empty row for an hour that is skipped gets NaT."""
    local_zone, stated = source.entry.timezone, source.labels.zone if source.labels else None
    length = pd.TimedeltaIndex(back.astype("timedelta64[s]"))
    starts = _in_one_year(source, times - length)
    if starts.tz is not None:
        return starts.tz_convert(local_zone or starts.tz)
    zone = local_zone or stated
    if zone is None:
        return starts

    local = _localized(starts, length, zone)
    if source.entry.typical_year and not stated and _unevenness(starts) <= _unevenness(local):  # no summer time
        return (
            (starts - standard_offset(pd.Timestamp(starts[0].year, 1, 2, tz=zone))).tz_localize("UTC").tz_convert(zone)
        )
    is_impossible = local.isna() & frame.notna().any(axis=1).to_numpy()
    if stated and stated != zone:
        as_stated = _localized(starts, length, stated)
        if is_impossible.any() or _unevenness(as_stated) <= _unevenness(local):
            return as_stated.tz_convert(zone)
        source.sheet.notes.append(f"names the zone {stated}, but its clock changes as that of {zone}, which was used.")
    return _without_skipped_hour(source, frame, starts, local, is_impossible) if is_impossible.any() else local


def _localized(starts: pd.DatetimeIndex, length: pd.TimedeltaIndex, zone: str) -> pd.DatetimeIndex:
    def localize(naive: pd.DatetimeIndex) -> pd.DatetimeIndex:
        summer = ~naive.duplicated(keep="first" if naive[0] <= naive[-1] else "last")
        return naive.tz_localize(zone, ambiguous=summer, nonexistent="NaT")

    # An hour-ending label is either the start's clock time plus a step, or the clock time at the end.
    readings = localize(starts), localize(starts + length) - length
    return min(readings, key=lambda found: (found.isna().sum(), _unevenness(found)))


def _unevenness(times: pd.DatetimeIndex) -> int:
    """How many steps differ from the usual one."""
    steps = np.diff(np.sort(seconds_of(times.dropna())))
    return int((steps != np.median(steps)).sum()) if len(steps) else 0


def _without_skipped_hour(
    source: Source, frame: pd.DataFrame, starts: pd.DatetimeIndex, local: pd.DatetimeIndex, is_impossible: np.ndarray
) -> pd.DatetimeIndex:
    """Some meters put their clock forward an hour late: they have 02:00, and lack 03:00."""
    later = (starts + pd.Timedelta(hours=1)).tz_localize(local.tz, ambiguous="NaT", nonexistent="NaT")
    row = int(is_impossible.argmax())
    if later[is_impossible].isin(local).any():
        hours = -round(standard_offset(later[row]) / pd.Timedelta(hours=1))
        message = f"has {show(starts[row])}, which summer time skips in {local.tz}."
        remedy = f"If its clock has no summer time, change the timezone to the fixed Etc/GMT{hours:+}."
        raise source.sheet.fault(f"{message} {remedy}", frame.index[row])
    source.sheet.notes.append(f"puts its clock forward an hour late, so {show(starts[row])} is {show(later[row])}.")
    return pd.DatetimeIndex(local.where(~is_impossible, later))


def _in_one_year(source: Source, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A typical year takes each month from another year. Give them all one."""
    jumps = np.flatnonzero(np.diff(times.year)) + 1
    if not len(jumps):
        return times
    months, days = times.month.to_numpy(), times.day.to_numpy()
    clock = np.asarray((times - times.normalize()).total_seconds())
    is_leap_day = (months == 2) & (days == 29)
    if not np.isin(clock[is_leap_day], clock[(months == 2) & (days == 28)]).any():
        days = days - is_leap_day  # February's last hours, taken from a year in which it is longer
    are_whole_months = ((days[jumps] == 1) & (months[jumps] == months[jumps - 1] + 1)).all()
    if not (are_whole_months or _are_cut_on_another_clock(months, days, clock, jumps)):
        return times
    leap = bool(((months == 2) & (days == 29)).any())
    nominal = NOMINAL_YEAR + 2 if leap else NOMINAL_YEAR
    year = times[0].year if times[0].is_leap_year == leap else nominal
    dates = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": months, "day": days}))
    source.sheet.notes.append(f"takes its months from different years, and was read as the one year {year}.")
    return dates.tz_localize(times.tz) + (times - times.normalize())


def _are_cut_on_another_clock(months: np.ndarray, days: np.ndarray, clock: np.ndarray, jumps: np.ndarray) -> bool:
    """Whether the year always changes the same few hours off a month's start, while the days run on."""
    place = (months * 31 + days) * DAY + clock
    last_days = np.array([pd.Timestamp(NOMINAL_YEAR, month, 1).days_in_month for month in months[jumps]])
    is_early = days[jumps] >= last_days
    off = np.where(is_early, clock[jumps] - DAY, (days[jumps] - 1) * DAY + clock[jumps])
    is_within_year = np.where(is_early, months[jumps] < 12, months[jumps] > 1).any()
    runs_on = (place[jumps] > place[jumps - 1]).all()
    return bool(runs_on and is_within_year and np.ptp(off) == 0 and abs(off[0]) <= _FURTHEST_ZONE)
