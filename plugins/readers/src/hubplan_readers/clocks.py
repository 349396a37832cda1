"""From a row's label to the moment at which its step starts: zones, clock changes and typical years."""

import numpy as np
import pandas as pd

from hubplan_readers.source import Source
from hubplan_readers.spelling import NOMINAL_YEAR
from hubplan_readers.stamps import DAY, HOUR
from hubplan_readers.zones import fixed_zone, standard_offset

_FURTHEST_ZONE = 15 * HOUR  # from UTC, and a step more for times that mark its end


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    return times.as_unit("s").asi8


def show(time: pd.Timestamp) -> str:
    return time.isoformat(timespec="seconds" if time.second else "minutes")


def on_clock_of_steps(times: pd.DatetimeIndex, step: int) -> pd.DatetimeIndex:
    """Days keep to the local clock, on which one has 23 hours."""
    is_daily = step >= DAY and times.tz is not None and (times == times.normalize()).all()
    return times.tz_localize(None) if is_daily else times


def starts_of(source: Source, frame: pd.DataFrame, times: pd.DatetimeIndex, back: np.ndarray) -> pd.DatetimeIndex:
    """`back` is how many seconds each label lies after its start. An empty row for an hour that is skipped gets NaT."""
    entry, stated = source.entry, source.labels.clocks if source.labels else ()
    length = pd.TimedeltaIndex(back.astype("timedelta64[s]"))
    starts = _in_one_year(source, times - length)
    if starts.tz is not None:
        return starts.tz_convert(entry.timezone or starts.tz)
    zones = [*stated, *([entry.timezone] if entry.timezone and not entry.file_timezone else [])]
    if not zones:
        return starts

    readings = {zone: _localized(starts, length, zone) for zone in zones}
    if entry.typical_year and not stated and _unevenness(starts) <= _unevenness(readings[zones[0]]):  # no summer time
        in_utc = starts - standard_offset(pd.Timestamp(starts[0].year, 1, 2, tz=zones[0]))
        return in_utc.tz_localize("UTC").tz_convert(zones[0])
    has_values = frame.notna().any(axis=1).to_numpy()
    zone = _best_fitting(source, starts, readings, has_values) if len(readings) > 1 else zones[0]
    local = readings[zone]
    if (is_impossible := local.isna() & has_values).any():
        local = _without_skipped_hour(source, frame, starts, local, is_impossible)
    return local.tz_convert(entry.timezone or zone)


def _best_fitting(
    source: Source, starts: pd.DatetimeIndex, readings: dict[str, pd.DatetimeIndex], has_values: np.ndarray
) -> str:
    """The zone on whose clock the steps are most even. What the file states comes first."""
    stated = source.labels.clocks if source.labels else ()
    flaws = {zone: _unevenness(_with_late_change(starts, local, has_values)) for zone, local in readings.items()}
    best = min(flaws, key=flaws.__getitem__)
    if best not in stated:
        source.sheet.notes.append(
            f"names the zone {stated[0]}, but its clock changes as that of {best}, which was used. "
            "To choose, set file_timezone."
        )
    winters = {zone: standard_offset(starts[:1].normalize().tz_localize("UTC").tz_convert(zone)[0]) for zone in flaws}
    for rival in flaws:  # UTC+1 is also how people name a clock that has it in winter
        may_be_meant = rival in stated or (winters[rival] == winters[best] and best != "UTC")
        if (
            may_be_meant
            and flaws[rival] == flaws[best]
            and (seconds_of(readings[rival]) != seconds_of(readings[best])).any()
        ):
            source.sheet.notes.append(
                f"names a zone that may be {_named(best)} or {_named(rival)}. It was taken as the first. "
                "To choose, set file_timezone."
            )
    return best


def _named(zone: str) -> str:
    return f"UTC{zone}" if zone[0] in "+-" else zone


def _localized(starts: pd.DatetimeIndex, length: pd.TimedeltaIndex, zone: str) -> pd.DatetimeIndex:
    def localize(naive: pd.DatetimeIndex) -> pd.DatetimeIndex:
        summer = ~naive.duplicated(keep="first" if naive[0] <= naive[-1] else "last")
        return naive.tz_localize(zone, ambiguous=summer, nonexistent="NaT")

    # An hour-ending label is either the start's clock time plus a step, or the clock time at the end.
    readings = [localize(starts), localize(starts + length) - length]
    if readings[0].has_duplicates:  # the moment at which the clock goes back may be written on the old clock
        second = pd.Timedelta(seconds=1)
        on_old_clock = localize(starts - second) + second
        readings.append(pd.DatetimeIndex(readings[0].where(readings[0].isna() | on_old_clock.isna(), on_old_clock)))
    return min(readings, key=lambda found: (found.isna().sum(), _unevenness(found)))


def _unevenness(times: pd.DatetimeIndex) -> int:
    """How many steps differ from the usual one."""
    steps = np.diff(np.sort(seconds_of(times.dropna())))
    return int((steps != np.median(steps)).sum()) if len(steps) else 0


def _with_late_change(starts: pd.DatetimeIndex, local: pd.DatetimeIndex, has_values: np.ndarray) -> pd.DatetimeIndex:
    """Some meters put their clock forward an hour late: they have 02:00, and lack 03:00."""
    if not (is_impossible := local.isna() & has_values).any():
        return local
    later = (starts + pd.Timedelta(hours=1)).tz_localize(local.tz, ambiguous="NaT", nonexistent="NaT")
    return pd.DatetimeIndex(local.where(~is_impossible, later))


def _without_skipped_hour(
    source: Source, frame: pd.DataFrame, starts: pd.DatetimeIndex, local: pd.DatetimeIndex, is_impossible: np.ndarray
) -> pd.DatetimeIndex:
    mended, row = _with_late_change(starts, local, is_impossible), int(is_impossible.argmax())
    if mended[is_impossible].isin(local).any():
        fixed = _named(fixed_zone(standard_offset(mended[row]) / pd.Timedelta(hours=1)))
        message = f"has {show(starts[row])}, which summer time skips in {local.tz}."
        remedy = f"If its clock has no summer time, set file_timezone: {fixed}."
        raise source.sheet.fault(f"{message} {remedy}", frame.index[row])
    source.sheet.notes.append(f"puts its clock forward an hour late, so {show(starts[row])} is {show(mended[row])}.")
    return mended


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
