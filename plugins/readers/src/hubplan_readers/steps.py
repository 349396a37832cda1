"""From time labels to even steps: clock changes, order, repeats and gaps."""

import numpy as np
import pandas as pd

from hubplan import DataFile, Fault, Table, listing, refuse
from hubplan_readers.labels import Labels
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import NOMINAL_YEAR

HOUR = 3600
_MAX_STEPS = 20_000_000


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    return times.as_unit("s").asi8


def show(time: pd.Timestamp) -> str:
    return time.isoformat(timespec="minutes")


def _usual_step(times: pd.DatetimeIndex) -> int | None:
    steps, counts = np.unique(np.diff(np.unique(seconds_of(times))), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else None


def even_steps(frame: pd.DataFrame, labels: Labels | None, sheet: Sheet, source: DataFile) -> Table:
    """Put rows of the sheet, which index `frame`, on an even clock."""
    given = round(source.step_hours * HOUR) if source.step_hours else None
    step = given if labels is None else _usual_step(labels.times[frame.index]) or given
    if step is None:
        lack = "no time column" if labels is None else "one time only"
        raise sheet.fault(f"has {lack}, so its step is unknown. Set step_hours.")
    if labels is None:
        times = pd.date_range(
            source.first or f"{NOMINAL_YEAR}-01-01", periods=len(frame), freq=f"{step}s", tz=source.timezone
        )
    else:
        times = _starts(frame, labels, step, sheet, source)
    if (keep := times.notna() & _wanted(times, source)).sum() == 0:
        raise sheet.fault(f"runs from {show(times.min())} to {show(times.max())}, outside from and to. Change them.")
    frame, times = frame[keep], times[keep]
    rows = pd.Series(frame.index, times)
    frame = frame.set_axis(times)
    if times.has_duplicates:
        _accept_repeats(rows, sheet, source)
        rows = rows.groupby(level=0, sort=False).first()
        frame = frame.groupby(level=0, sort=False).agg(source.duplicates)
    if not frame.index.is_monotonic_increasing:
        sheet.notes.append("is not in order of time, and was sorted.")
        frame, rows = frame.sort_index(), rows.sort_index()
    return _without_gaps(frame, rows, step, sheet, source)


def _starts(frame: pd.DataFrame, labels: Labels, step: int, sheet: Sheet, source: DataFile) -> pd.DatetimeIndex:
    """When each row's step starts. An empty row for the hour that summer time skips gets NaT."""
    times, zone = labels.times[frame.index], source.timezone or labels.zone
    length = pd.Timedelta(seconds=step * labels.ending)
    if labels.ending:
        sheet.notes.append("labels the end of each step, so its times were moved one step back.")
    if times.tz is not None:
        return _typical_year(times - length, sheet).tz_convert(source.timezone or times.tz)
    starts = _typical_year(times - length, sheet)
    if zone is None:
        return starts

    def localize(naive: pd.DatetimeIndex) -> pd.DatetimeIndex:
        summer = ~naive.duplicated(keep="first" if naive[0] <= naive[-1] else "last")
        return naive.tz_localize(zone, ambiguous=summer, nonexistent="NaT")

    # An hour-ending label is either the start's clock time plus a step, or the clock time at the end.
    local = min(localize(starts), localize(starts + length) - length, key=lambda found: found.isna().sum())
    if (impossible := local.isna() & frame.notna().any(axis=1).to_numpy()).any():
        row = int(np.argmax(impossible))
        message = (
            f"has {show(times[row])}, which summer time skips in {zone}. For a file without summer time, "
            "set a fixed timezone such as Etc/GMT-1."
        )
        raise sheet.fault(message, frame.index[row])
    return local


def _typical_year(times: pd.DatetimeIndex, sheet: Sheet) -> pd.DatetimeIndex:
    """A typical year takes each month from another year. Give them all one."""
    jumps = np.flatnonzero(np.diff(times.year)) + 1
    months, days = times.month.to_numpy(), times.day.to_numpy()
    if not len(jumps) or not ((days[jumps] == 1) & (months[jumps] == months[jumps - 1] + 1)).all():
        return times
    leap = bool(((months == 2) & (days == 29)).any())
    year = times[0].year if times[0].is_leap_year == leap else NOMINAL_YEAR + 2 * leap
    dates = pd.DatetimeIndex(pd.to_datetime({"year": year, "month": months, "day": days}))
    sheet.notes.append(f"takes its months from different years, and was read as the one year {year}.")
    return dates.tz_localize(times.tz) + (times - times.normalize())


def _wanted(times: pd.DatetimeIndex, source: DataFile) -> np.ndarray:
    keep = np.ones(len(times), bool)
    for text, is_first in ((source.first, True), (source.last, False)):
        if text is not None:
            edge = pd.Timestamp(text)
            clock = times if edge.tz and times.tz else times.tz_localize(None)
            edge = edge if clock.tz else edge.tz_localize(None)
            if not is_first and len(text) <= len("2024-01-31"):  # a day, a month or a year counts whole
                edge = pd.Period(text).end_time
            keep &= clock >= edge if is_first else clock <= edge
    return keep


def _accept_repeats(rows: "pd.Series[int]", sheet: Sheet, source: DataFile) -> None:
    again = rows[rows.index.duplicated()]
    if source.duplicates:
        sheet.notes.append(f"repeats {len(again)} times; of each, the {source.duplicates} was kept.")
        return
    remedy = "If its clock changes, set timezone. Otherwise set duplicates to first, last or mean."
    if len(again) * 3 > len(rows):
        remedy = "If it holds several scenarios or typical days, name their column in scenarios or typical_days."
    message = f"repeats the time {show(again.index[0])} (repeats on lines {listing(sheet.lines[again], 5)}). {remedy}"
    raise sheet.fault(message, again.iloc[0])


def _without_gaps(frame: pd.DataFrame, rows: "pd.Series[int]", step: int, sheet: Sheet, source: DataFile) -> Table:
    times = pd.DatetimeIndex(frame.index)
    # Days keep to the local clock, on which one has 23 hours.
    wall = step >= 24 * HOUR and times.tz is not None and (times == times.normalize()).all()
    clock = times.tz_localize(None) if wall else times
    elapsed = seconds_of(clock) - seconds_of(clock)[0]
    if (uneven := elapsed % step != 0).any() or elapsed[-1] // step > _MAX_STEPS:
        row = int(np.argmax(uneven) if uneven.any() else np.diff(elapsed).argmax() + 1)
        raise sheet.fault(
            f"has {show(times[row])}, which is off its steps of {step / HOUR:g} h. Make the steps even.", rows.iloc[row]
        )
    every = pd.date_range(clock[0], clock[-1], freq=f"{step}s", unit="s")
    every = every.tz_localize(times.tz) if wall else every
    leap_day = (every.month == 2) & (every.day == 29)
    if leap_day.any() and not every[leap_day].isin(times).any():
        sheet.notes.append("leaves out 29 February, and was read without it.")
        every = every[~leap_day]
    absent = ~every.isin(times)
    frame, filled_rows = frame.reindex(every), rows.reindex(every).ffill().to_numpy(int)
    holes = frame.isna()
    if source.fill is None:
        remedy = "Complete the data, or set fill to linear, previous or zero."
        faults: list[Fault] = []
        if absent.any():
            summer = " If its clock changes, set timezone." * bool(
                times.tz is None and absent.sum() * step <= len(set(times.year)) * HOUR
            )
            gap = (
                "has a gap after this line: "
                f"it lacks {listing(map(show, every[absent][:4]), 4)} ({absent.sum()} steps in all)."
            )
            faults += sheet.fault(f"{gap}{summer} {remedy}", filled_rows[absent.argmax()]).faults
        for name in frame:
            if len(empty := filled_rows[holes[name] & ~absent]):
                faults += sheet.fault(
                    f"{name} is empty or NaN, on lines {listing(sheet.lines[empty], 5)}. {remedy}", empty[0]
                ).faults
        refuse(faults)
    elif holes.any(axis=None):
        frame = {"linear": frame.interpolate, "previous": frame.ffill, "zero": lambda: frame.fillna(0)}[
            source.fill
        ]().bfill()
        refuse(
            fault
            for name in frame
            if frame[name].isna().any()
            for fault in sheet.fault(f"{name} has no values. Add some.").faults
        )
        sheet.notes.append(f"lacks {holes.to_numpy().sum()} values, which were filled ({source.fill}).")
    return Table(sheet.name, frame, step, sheet.lines[filled_rows])
