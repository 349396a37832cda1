"""What a file lacks: steps, rows, cells, and values for which a code such as -999 stands."""

import re

import numpy as np
import pandas as pd

from hubplan import Fault, StudyError, Table, listing
from hubplan_readers.clocks import on_clock_of_steps, seconds_of, show
from hubplan_readers.guide import as_ranges
from hubplan_readers.source import Source
from hubplan_readers.spelling import ERROR, read_number, shown_mark, tidy
from hubplan_readers.stamps import DAY, HOUR

_MAX_STEPS = 20_000_000
_FILL = "Complete the data, or set fill to linear, previous or zero."
_CODE = re.compile(r"-99(\.9+)?|-?999+(\.9+)?|-?(32767|32768|65535|2147483647|2147483648|4294967295)|-(7777|8888)")
_LONG_GAP = 27 * DAY  # at least what a mistyped month makes
_FAR_OUT = 3  # a code is at least this many times the furthest real value on its side of zero


def without_codes(source: Source, name: str, at: int, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Empty the cells that stand for no value. `values` are infinite where a cell is no number."""
    sheet, entry = source.sheet, source.entry
    if entry.fill and np.isinf(values).any():
        is_error = np.array([bool(ERROR.fullmatch(cell)) for cell in sheet.keys(at)[rows]])
        if is_error.any():
            found = f"{sheet.shown(at, rows[is_error][0])} in {name} (lines {listing(sheet.lines[rows[is_error]], 5)})"
            sheet.notes.append(f"has {found}, which was taken as an empty cell.")
            values = np.where(is_error, np.nan, values)
    if entry.missing is None:
        return values if np.isinf(values).any() else _without_usual_codes(source, name, values, rows)
    codes = [read_number(text, shown_mark([text]) or ".") for text in entry.missing]
    is_listed = np.isin(values, [code for code in codes if np.isfinite(code)])
    if np.isinf(values).any():
        words = set(map(tidy, entry.missing))
        is_listed |= np.array([tidy(cell) in words for cell in sheet.keys(at)[rows]])
    return np.where(is_listed, np.nan, values)


def _without_usual_codes(source: Source, name: str, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """With `fill`, a code such as -999 counts as an empty cell. Without, it only gets a warning."""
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
            source.sheet.notes.append(
                f"{found}, which was taken as a code for a missing value. If not, set missing: []."
            )
            values = np.where(is_code, np.nan, values)
        else:
            advice = "It was used as a number. If it is such a code, set fill. If not, set missing: []."
            source.sheet.notes.append(f"{found}, which often stands for a missing value. {advice}")
    return values


def is_coarser(source: Source, name: str, rows: np.ndarray, is_empty: np.ndarray) -> bool:
    """Whether a column has the energy of each hour or day, in a table of shorter steps. Filling would multiply it."""
    labels, filled = source.labels, np.flatnonzero(~is_empty)
    if labels is None or len(filled) < 2 or not source.is_energy(name):
        return False
    every = int(filled[1] - filled[0])
    if len(rows) % every and len(filled) == 2:  # which is no pattern yet
        return False
    is_regular = np.array_equal(filled, np.arange(every - 1 if labels.ending else 0, len(rows), every))
    step = int(np.median(np.diff(seconds_of(labels.times[rows[filled]]))))
    if not is_regular or step not in (HOUR // 2, HOUR, DAY):
        return False
    source.sheet.notes.append(f"has a value of {name} only every {step / HOUR:g} h, which was taken as its step.")
    return True


def with_empty_rows(source: Source, frame: pd.DataFrame) -> pd.DataFrame:
    """In a file without times, a row of empty cells is a step too: skipping it would shift all that follows."""
    sheet = source.sheet
    following = np.searchsorted(sheet.lines, sheet.empty)
    is_inside = np.isin(following, frame.index) & (np.isin(following - 1, frame.index) | (following == 0))
    if not is_inside.any():
        return frame
    if source.entry.fill is None:
        lines = np.array(sheet.empty)[is_inside]
        message = f"has a row of empty cells, on lines {listing(lines, 5)}. If it is no step, list it under skip_lines."
        raise StudyError(Fault(f"{message} {_FILL}", file=sheet.name, line=int(lines[0])))
    return pd.concat([pd.DataFrame(np.nan, following[is_inside], frame.columns), frame]).sort_index(kind="stable")


def without_gaps(source: Source, frame: pd.DataFrame, rows: "pd.Series[int]", step: int) -> Table:
    sheet, times = source.sheet, pd.DatetimeIndex(frame.index)
    every = _all_steps(source, times, step)
    absent = np.zeros(len(every), bool)
    if len(every) > len(times):
        absent = ~every.isin(times)
        frame, rows = frame.reindex(every), rows.reindex(every).ffill()
    frame, sheet_rows = frame.set_axis(every), rows.to_numpy(int)
    holes = frame.isna().to_numpy(bool)

    if source.entry.fill is None:
        for at in np.flatnonzero((holes & ~absent[:, None]).any(axis=0)):
            empty = sheet_rows[holes[:, at] & ~absent]
            name, lines = frame.columns[at], listing(pd.unique(sheet.lines[empty]), 5)
            if name in source.turns:
                message = f"is empty where it takes turns with {listing(source.turns[name], 4)}, on lines {lines}."
                source.spoil(name, f"{message} Set fill: zero.", empty[0])
            else:
                source.spoil(name, f"is empty or NaN, on lines {lines}. {_FILL}", empty[0])
        if absent.any():
            raise sheet.fault(
                f"{_gap(source, every, absent, step)} {_remedy(source, frame)}", sheet_rows[absent.argmax()]
            )
    elif holes.any():
        fills = {"linear": frame.interpolate, "previous": frame.ffill, "zero": lambda: frame.fillna(0)}
        frame = fills[source.entry.fill]().bfill()
        for name in frame.columns[frame.isna().any()]:
            source.spoil(name, "has no values. Add some.")
        _note_filled(source, frame, holes)
    return Table(sheet.name, frame, step, sheet.lines[sheet_rows])


def _remedy(source: Source, frame: pd.DataFrame) -> str:
    turning = [name for name in frame if name in source.turns]
    return f"Complete the data, or set fill: zero, as {listing(turning, 4)} takes turns." if turning else _FILL


def _note_filled(source: Source, frame: pd.DataFrame, holes: np.ndarray) -> None:
    note = f"lacks {holes.sum()} values, which were filled ({source.entry.fill})."
    edges = np.flatnonzero(np.diff(holes[:, holes.sum(axis=0).argmax()], prepend=False, append=False)).reshape(-1, 2)
    first, end = edges[np.diff(edges).argmax()]
    if end - first > 1 and source.labels:
        note += f" One gap is from {show(frame.index[first])} to {show(frame.index[end - 1])}."
    source.sheet.notes.append(note)
    for name in frame.columns[holes.any(axis=0)]:
        if name in source.turns and source.entry.fill != "zero":
            source.sheet.notes.append(
                f"has {name} take turns with {listing(source.turns[name], 4)}. Filling it ({source.entry.fill}) "
                "invents values where it has none, which counts energy twice. Set fill: zero."
            )


def refuse_strays(source: Source, rows: "pd.Series[int]") -> None:
    """A few times far from all others, as where a year is mistyped. To fill up to them would invent data."""
    seconds, positions = seconds_of(pd.DatetimeIndex(rows.index)), rows.to_numpy()
    if len(seconds) < 4 or source.entry.uneven == "hold":
        return
    gaps = np.diff(seconds)
    after = int(gaps.argmax()) + 1
    strays, others = sorted((slice(after), slice(after, None)), key=lambda side: len(seconds[side]))
    is_amid_others = positions[others].min() < positions[strays].min() < positions[others].max()
    extent = np.ptp(seconds[others])
    if is_amid_others:
        are_strays = gaps.max() > min(_LONG_GAP, extent)
    else:
        are_strays = gaps.max() > max(_LONG_GAP, extent) and len(seconds[strays]) <= max(1, len(seconds) // 100)
    if are_strays and gaps.max() > max(DAY, 10 * np.median(gaps)):
        lines = as_ranges(source.sheet.lines[positions[strays]])
        message = f"has {show(rows.index[strays][0])}, which is {gaps.max() / DAY:.0f} days from its other times."
        remedy = f"Correct it, or leave it out with skip_lines: {lines}. If it is right, set uneven: hold."
        raise source.sheet.fault(f"{message} {remedy}", positions[strays][0])


def refuse_too_many(source: Source, count: int, step: int) -> None:
    if count > _MAX_STEPS:
        raise source.sheet.fault(f"would have {count:,} steps of {step} s. Cut it with from and to, or set step_hours.")


def _all_steps(source: Source, times: pd.DatetimeIndex, step: int) -> pd.DatetimeIndex:
    clock = on_clock_of_steps(times, step)
    elapsed = seconds_of(clock) - seconds_of(clock)[0]
    refuse_too_many(source, elapsed[-1] // step, step)
    every = pd.date_range(clock[0], clock[-1], freq=f"{step}s", unit="s")
    every = every.tz_localize(times.tz) if clock.tz is None else every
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
