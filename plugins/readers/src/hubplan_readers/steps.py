"""From time labels to even steps: the span, the order and repeats."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import DataFile, Table, listing
from hubplan_readers import registers, resampling, uneven
from hubplan_readers.clocks import seconds_of, show, starts_of
from hubplan_readers.gaps import refuse_strays, with_empty_rows, without_gaps
from hubplan_readers.source import Source
from hubplan_readers.spelling import NOMINAL_YEAR
from hubplan_readers.stamps import DAY, HOUR


def even_steps(source: Source, cells: pd.DataFrame) -> Table:
    """Put rows of the sheet, which index `cells`, on an even clock."""
    if source.labels is None:
        cells = with_empty_rows(source, cells)
    elif table := _at_their_own_lengths(source, cells):
        return table
    starts, lengths = _steps(source, cells)
    is_ending = bool(source.labels and source.labels.ending)
    has_readings = not source.registers.isdisjoint(cells)

    keep = starts.notna() & _in_span(starts, source.entry)
    if source.entry.uneven and keep.any():  # the rows next to the span may reach into it
        keep = starts.notna() & (np.convolve(keep, np.ones(3))[1:-1] > 0)
    if has_readings:  # n readings make n - 1 steps
        keep &= starts != (starts.min() if is_ending else starts.max())
    if not keep.any():
        span = f"runs from {show(starts.min())} to {show(starts.max())}"
        raise source.sheet.fault(f"{span}, which leaves no step to use. Check from and to, or add rows.")
    frame, times, step = uneven.at_finest_step(source, cells[keep], starts[keep], lengths[keep])
    frame, rows = _in_order(source, frame, times)
    refuse_strays(source, rows)
    as_read = frame
    frame, rows, step = resampling.on_even_steps(source, resampling.Rows(frame, rows, step), starts)
    if source.entry.uneven and (within := _in_span(pd.DatetimeIndex(frame.index), source.entry)).any():
        frame, rows = frame[within], rows[within]
    table = without_gaps(source, frame, rows, step)

    registers.note_lookalikes(source, as_read if source.entry.uneven else table.frame)
    if has_readings:
        read_at = starts + pd.to_timedelta(lengths, unit="s") if is_ending else starts
        registers.take_differences(source, table, cells, read_at)
    return table


def _at_their_own_lengths(source: Source, cells: pd.DataFrame) -> Table | None:
    """Rows of unequal hours, each of which starts as the one before it ends. None for any others."""
    column = next((name for name in cells if source.entry.rename.get(name, name) == source.entry.hours_column), None)
    if column is None or not source.labels or source.registers:
        return None
    labels, seconds = source.labels.times[cells.index], HOUR * cells[column].to_numpy()
    if not np.isfinite(seconds).all():
        return None
    back = seconds.round().astype(int) if source.labels.ending else np.zeros(len(seconds), int)
    times = labels - pd.to_timedelta(back, unit="s").as_unit("s")
    keep, gaps = _in_span(times, source.entry), np.diff(seconds_of(times))
    if not np.allclose(gaps, seconds[:-1], rtol=0, atol=1) or len(set(seconds)) < 2 or not keep.any():
        return None
    in_order = pd.date_range(times[0], periods=keep.sum(), freq="h")
    table = without_gaps(source, cells[keep].set_axis(in_order), pd.Series(cells.index[keep], in_order), HOUR)
    starts = starts_of(source, cells[keep], labels[keep], back[keep])
    return evolve(table, frame=table.frame.set_axis(starts), step=int(gaps.min()))


def _steps(source: Source, cells: pd.DataFrame) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """When each row's step starts, and its seconds."""
    sheet, entry, labels = source.sheet, source.entry, source.labels
    times = uneven.without_jitter(source, labels.times[cells.index]) if labels else None
    lengths = uneven.step_lengths(times, labels.ending) if labels and times is not None else None
    if lengths is None:
        if entry.step_hours is None:
            remedy = "Set step_hours."
            if len(cells) > 1:
                remedy = "Set step_hours, unless some columns do tell the time: name those under time_parts."
            raise sheet.fault(
                f"has {'one time only' if labels else 'no time column'}, so its step is unknown. {remedy}"
            )
        lengths = np.full(len(cells), round(entry.step_hours * HOUR))
    if labels is None or times is None:
        first = entry.first or f"{NOMINAL_YEAR}-01-01"
        return pd.date_range(first, periods=len(cells), freq=f"{lengths[0]}s", tz=entry.timezone), lengths

    if _are_middles(source, times, lengths):
        return starts_of(source, cells, times, lengths // 2), lengths
    if labels.ending:
        sheet.notes.append("labels the end of each step, so its times were moved one step back.")
    elif entry.labels is None and not source.registers and _ends_at_midnight(times, lengths[0]):
        sheet.notes.append(
            f"runs from {times.min():%H:%M} to 00:00, as if its times marked the end of each step. "
            "They were taken as starts. If they are ends, set labels: end."
        )
    return starts_of(source, cells, times, lengths * labels.ending), lengths


def _are_middles(source: Source, times: pd.DatetimeIndex, lengths: np.ndarray) -> bool:
    """Whether the times mark the middle of their steps, as 00:30, 01:30 and so on do in weather files."""
    entry, labels = source.entry, source.labels
    if not (labels and labels.may_be_middles) or source.registers:
        return False
    if entry.labels is not None or entry.hours_column is not None:
        return entry.labels == "middle"
    # Half past in UTC is the full hour in India, and the other way round.
    stated = times.tz_localize(labels.clocks[0], "NaT", "NaT") if times.tz is None and labels.clocks else times
    local = stated.tz_convert(entry.timezone) if stated.tz and entry.timezone else stated
    on_own_clock, on_local_clock = (seconds_of(each.tz_localize(None)) % lengths for each in (times, local))
    if (2 * on_own_clock != lengths).any() or not on_local_clock.any():
        return False
    found = f"has times such as {times[0]:%H:%M}, halfway through steps of {lengths[0] / HOUR:g} h."
    zoned = local.tz_localize(entry.timezone, "NaT", "NaT") if local.tz is None and entry.timezone else local
    if (on_own_clock % HOUR).all() and (seconds_of(zoned) % lengths).any():
        source.sheet.notes.append(f"{found} They were taken as middles. If they are not, set labels to start or end.")
        return True
    if lengths[0] == DAY or (on_own_clock % HOUR).all():
        source.sheet.notes.append(f"{found} They were taken as starts. If they are middles, set labels: middle.")
    return False


def _ends_at_midnight(times: pd.DatetimeIndex, step: int) -> bool:
    first, last = seconds_of(pd.DatetimeIndex([times.min(), times.max()]).tz_localize(None)) % DAY
    return bool(first == step and last == 0)


def _in_span(times: pd.DatetimeIndex, entry: DataFile) -> np.ndarray:
    keep = np.ones(len(times), bool)
    for text, is_first in ((entry.first, True), (entry.last, False)):
        if text is not None:
            edge = pd.Timestamp(text)
            clock = times if edge.tz and times.tz else times.tz_localize(None)
            edge = edge if clock.tz else edge.tz_localize(None)
            if not is_first and len(text) <= len("2024-01-31"):  # a day, a month or a year counts whole
                edge = pd.Period(text).end_time
            keep &= clock >= edge if is_first else clock <= edge
    return keep


def _in_order(source: Source, frame: pd.DataFrame, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, "pd.Series[int]"]:
    """The values and the sheet's rows, by time."""
    rows, frame = pd.Series(frame.index, times), frame.set_axis(times)
    if times.has_duplicates:
        _accept_repeats(source, rows)
        rows = rows.groupby(level=0, sort=False).first()
        frame = frame.groupby(level=0, sort=False).agg(source.entry.duplicates)
    if not frame.index.is_monotonic_increasing:
        line = source.sheet.lines[rows.iloc[int(np.argmax(np.diff(seconds_of(pd.DatetimeIndex(frame.index))) < 0)) + 1]]
        source.sheet.notes.append(f"is not in order of time, first on line {line}, and was sorted.")
        frame, rows = frame.sort_index(), rows.sort_index()
    return frame, rows


def _accept_repeats(source: Source, rows: "pd.Series[int]") -> None:
    sheet, again = source.sheet, rows[rows.index.duplicated()]
    if source.entry.duplicates:
        sheet.notes.append(f"repeats {len(again)} times; of each, the {source.entry.duplicates} was kept.")
        return
    remedy = "To keep one row of each, set duplicates to first, last or mean."
    if len(again) * 3 > len(rows):
        remedy = (
            "Name the column that tells them apart: under time_parts if it is part of the time, under series_by if it "
            f"names meters, or as by under scenarios or typical_days. {remedy}"
        )
    elif source.labels and source.labels.times.tz is None and _is_clock_change(again.index):
        remedy = _on_clock_change(source)
    message = f"repeats the time {show(again.index[0])} (repeats on lines {listing(sheet.lines[again], 5)}). {remedy}"
    raise sheet.fault(message, again.iloc[0])


def _is_clock_change(repeats: "pd.Index[Any]") -> bool:
    """Whether times repeat only in one hour of one weekend night a year, as where clocks go back."""
    times = pd.DatetimeIndex(repeats).tz_localize(None)
    nights = (times + pd.Timedelta(hours=2)).to_series()
    spans = nights.groupby(nights.dt.normalize()).agg(np.ptp)
    is_at_night = (nights.dt.hour < 7).all() and (nights.dt.dayofweek >= 4).all()
    return bool(is_at_night and len(spans) <= len(set(times.year)) and (spans < pd.Timedelta(hours=1)).all())


def _on_clock_change(source: Source) -> str:
    """Keeping one row of each would lose an hour that was real."""
    entry = source.entry
    if entry.timezone is None and entry.file_timezone is None:
        return "If its clock goes back then, set timezone. Only if it does not, set duplicates to first, last or mean."
    return (
        f"If its clock goes back then, check that it is that of {entry.file_timezone or entry.timezone}, "
        "and set labels to start or end. Only if it does not, set duplicates to first, last or mean."
    )
