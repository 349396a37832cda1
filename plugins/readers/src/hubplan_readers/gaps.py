"""What a file lacks: steps, rows, cells, and values for which a code such as -999 stands."""

import re

import numpy as np
import pandas as pd

from hubplan import Fault, StudyError, Table, listing
from hubplan_readers.clocks import seconds_of, show
from hubplan_readers.source import Source
from hubplan_readers.stamps import DAY, HOUR

_MAX_STEPS = 20_000_000
_FILL = "Complete the data, or set fill to linear, previous or zero."
_CODE = re.compile(r"-99(\.9+)?|-?999+(\.9+)?|-?(32767|32768|65535|2147483647|2147483648|4294967295)|-(7777|8888)")
_FAR_OUT = 3  # a code is at least this many times the furthest real value on its side of zero


def without_codes(source: Source, name: str, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """With `fill`, a code for a missing value counts as an empty cell. Without, it only gets a warning."""
    for side in (-1, 1):
        code = side * np.nanmax(side * values, initial=0)
        if not _CODE.fullmatch(f"{code:.10g}"):
            continue
        is_code = values == code
        furthest = np.nanmax(side * values[~is_code], initial=0)
        is_price = -100 < code < 0 < furthest and np.nanmax(values) > -code  # which may well be -99
        is_limit = side > 0 and 2 * is_code.sum() > len(values)  # where 9999 is a way to say that there is none
        if abs(code) < _FAR_OUT * furthest or is_price or is_limit:
            continue
        found = f"has {code:.10g} in {name} (lines {listing(source.sheet.lines[rows[is_code]], 5)})"
        if source.entry.fill:
            source.sheet.notes.append(f"{found}, which was taken as a code for a missing value.")
            values = np.where(is_code, np.nan, values)
        else:
            advice = "It was used as a number. If it is such a code, set fill to linear, previous or zero."
            source.sheet.notes.append(f"{found}, which often stands for a missing value. {advice}")
    return values


def with_empty_rows(source: Source, frame: pd.DataFrame) -> pd.DataFrame:
    """In a file without times, a row of empty cells is a step too: skipping it would shift all that follows."""
    sheet = source.sheet
    following = np.searchsorted(sheet.lines, sheet.empty)
    is_inside = np.isin(following, frame.index) & (np.isin(following - 1, frame.index) | (following == 0))
    if not is_inside.any():
        return frame
    if source.entry.fill is None:
        lines = np.array(sheet.empty)[is_inside]
        message = f"has a row of empty cells, on lines {listing(lines, 5)}. Remove it if it is no step. {_FILL}"
        raise StudyError(Fault(message, file=sheet.name, line=int(lines[0])))
    return pd.concat([pd.DataFrame(np.nan, following[is_inside], frame.columns), frame]).sort_index(kind="stable")


def without_gaps(source: Source, frame: pd.DataFrame, rows: "pd.Series[int]", step: int) -> Table:
    sheet, times = source.sheet, pd.DatetimeIndex(frame.index)
    every = _all_steps(source, times, rows, step)
    absent = np.zeros(len(every), bool)
    if len(every) > len(times):
        absent = ~every.isin(times)
        frame, rows = frame.reindex(every), rows.reindex(every).ffill()
    frame, sheet_rows = frame.set_axis(every), rows.to_numpy(int)
    holes = frame.isna().to_numpy(bool)

    if source.entry.fill is None:
        for at in np.flatnonzero((holes & ~absent[:, None]).any(axis=0)):
            empty = sheet_rows[holes[:, at] & ~absent]
            message = f"is empty or NaN, on lines {listing(pd.unique(sheet.lines[empty]), 5)}. {_FILL}"
            source.spoil(frame.columns[at], message, empty[0])
        if absent.any():
            raise sheet.fault(f"{_gap(source, every, absent, step)} {_FILL}", sheet_rows[absent.argmax()])
    elif holes.any():
        fills = {"linear": frame.interpolate, "previous": frame.ffill, "zero": lambda: frame.fillna(0)}
        frame = fills[source.entry.fill]().bfill()
        for name in frame.columns[frame.isna().any()]:
            source.spoil(name, "has no values. Add some.")
        sheet.notes.append(f"lacks {holes.sum()} values, which were filled ({source.entry.fill}).")
    return Table(sheet.name, frame, step, sheet.lines[sheet_rows])


def _all_steps(source: Source, times: pd.DatetimeIndex, rows: "pd.Series[int]", step: int) -> pd.DatetimeIndex:
    # Days keep to the local clock, on which one has 23 hours.
    is_daily = step >= DAY and times.tz is not None and (times == times.normalize()).all()
    clock = times.tz_localize(None) if is_daily else times
    elapsed = seconds_of(clock) - seconds_of(clock)[0]
    if (uneven := elapsed % step != 0).any() or elapsed[-1] // step > _MAX_STEPS:
        row = int(np.argmax(uneven) if uneven.any() else np.diff(elapsed).argmax() + 1)
        remedy = "Make the steps even, or give their lengths under steps.hours."
        message = f"has {show(times[row])}, which is off its steps of {step / HOUR:g} h. {remedy}"
        raise source.sheet.fault(message, rows.iloc[row])
    every = pd.date_range(clock[0], clock[-1], freq=f"{step}s", unit="s")
    every = every.tz_localize(times.tz) if is_daily else every
    if len(every) > len(times):
        leap_day = (every.month == 2) & (every.day == 29)
        if leap_day.any() and not every[leap_day].isin(times).any():
            source.sheet.notes.append("leaves out 29 February, and was read without it.")
            every = every[~leap_day]
    return every


def _gap(source: Source, every: pd.DatetimeIndex, absent: np.ndarray, step: int) -> str:
    lacking = f"it lacks {listing(map(show, every[absent][:4]), 4)} ({absent.sum()} steps in all)."
    may_be_summer_time = source.entry.timezone is None and source.labels and source.labels.times.tz is None
    is_an_hour_a_year = absent.sum() * step <= len(set(every.year)) * HOUR
    advice = " If its clock changes, set timezone." if may_be_summer_time and is_an_hour_a_year else ""
    return f"has a gap after this line: {lacking}{advice}"
