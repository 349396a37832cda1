"""Putting rows whose times are off the steps onto even ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan_readers.clocks import on_clock_of_steps, seconds_of, show
from hubplan_readers.gaps import refuse_too_many
from hubplan_readers.source import Source
from hubplan_readers.stamps import DAY, HOUR
from hubplan_readers.titles import marks_end, words_of

_SLACK = 0.2  # of a step, by which the first or last time may be early
_GAP = 1.75  # steps. A row does not hold for longer, unless the study says so.


class Rows(NamedTuple):
    frame: pd.DataFrame  # by each step's start
    positions: "pd.Series[int]"  # in the sheet
    step: int


def on_even_steps(source: Source, rows: Rows, all_starts: pd.DatetimeIndex) -> Rows:
    """Even rows stay as they are. The others need `uneven`, or `step_hours`, with which each holds until the next.

    `all_starts` includes the rows that `from` and `to` cut off.
    """
    entry, times = source.entry, pd.DatetimeIndex(rows.frame.index)
    phases = seconds_of(on_clock_of_steps(times, rows.step)) % rows.step
    is_off = phases != (pd.Series(phases).mode()[0] if np.ptp(phases) else phases[0])
    is_monthly = 27 * DAY < rows.step < 32 * DAY and bool((times.day == 1).all())
    if (
        not (is_off.any() or entry.uneven or (is_monthly and entry.step_hours))
        or source.labels is None
        or len(times) < 2
    ):
        return rows
    is_usual = np.diff(np.unique(seconds_of(all_starts.dropna()))) == rows.step
    is_round = DAY % rows.step == 0 or rows.step % HOUR == 0  # 56 minutes is a clock that drifts, and no step
    has_a_step = is_usual.sum() >= max(len(is_usual) / 2, min(len(is_usual), 2)) and is_round and not is_monthly
    if entry.step_hours is None and not (entry.uneven and has_a_step):
        raise _refusal(source, rows, int(is_off.argmax()), has_a_step=has_a_step)

    step = rows.step if has_a_step or entry.step_hours is None else round(entry.step_hours * HOUR)
    clock = times.tz_localize(None) if step >= DAY else times
    is_ending = source.labels.ending
    marks = seconds_of(clock) + (rows.step if is_ending else 0)
    # The steps keep to most rows. If those all agree or all differ, they keep to the clock.
    on_its_step = has_a_step and is_off.any()
    origin = int(marks[~is_off][0] if on_its_step else seconds_of(clock[:1].normalize())[0])
    refuse_too_many(source, int(np.ptp(marks)) // step, step)
    last = times[-1].days_in_month * DAY if is_monthly else rows.step if has_a_step else int(np.median(np.diff(marks)))
    # Ends of steps are starts when time runs backwards.
    order = slice(None, None, -1 if is_ending else 1)
    elapsed = (origin - marks if is_ending else marks - origin)[order]
    if entry.uneven == "nearest":
        slots, picked, frame = _nearest(source, rows.frame[order], elapsed, step)
    else:
        slots, picked, frame = _held(source, rows.frame[order], elapsed, step, last, _SLACK if on_its_step else 0)
    starts = pd.to_datetime(origin + step * (-slots - 1 if is_ending else slots), unit="s").as_unit("s")
    starts = starts.tz_localize(times.tz) if clock.tz is None else starts.tz_localize("UTC").tz_convert(times.tz)
    positions = pd.Series(rows.positions.to_numpy()[order][picked], starts)
    return Rows(frame.set_axis(starts)[order], positions[order], step)


def _refusal(source: Source, rows: Rows, off: int, *, has_a_step: bool) -> Exception:
    ways = "uneven: hold if each row lasts until the next, or uneven: nearest if each stands for one step"
    if has_a_step:
        message = f"has {show(rows.frame.index[off])}, which is off its steps of {rows.step / HOUR:g} h. Set {ways}."
    else:
        message = f"has times that keep to no one step. Set step_hours, and {ways}."
    remedy = "For rows that are meant to differ in length, give the lengths under steps.hours."
    return source.sheet.fault(f"{message} {remedy}", rows.positions.iloc[off])


def _nearest(
    source: Source, frame: pd.DataFrame, elapsed: np.ndarray, step: int
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """The number of each step that has a row, that row's position, and the values."""
    slots = (elapsed + (step - 1) // 2) // step
    distance = np.abs(elapsed - slots * step)
    picked = pd.Series(distance).groupby(slots).idxmin().to_numpy()
    if distance.any():
        most = distance[picked].max() / 60
        moved = f"has times off its steps of {step / HOUR:g} h, which were moved by up to {most:g} min."
        dropped = len(frame) - len(picked)
        source.sheet.notes.append(
            f"{moved} {dropped} rows that share a step with a nearer one were left out." if dropped else moved
        )
    return slots[picked], picked, frame.iloc[picked]


def _held(
    source: Source, frame: pd.DataFrame, elapsed: np.ndarray, step: int, last: int, slack: float
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """As `_nearest`. Energy is shared among the steps that its row overlaps, and any other value is averaged."""
    first_slot = int((elapsed[0] + slack * step) // step)
    own_end = (
        np.maximum((elapsed + slack * step) // step + 1, np.round((elapsed + last) / step) if last > step else -np.inf)
        * step
    )
    ends = np.append(elapsed[1:], own_end[-1])
    if source.entry.uneven is None:
        ends = np.where(ends - elapsed > _GAP * max(last, step), own_end, ends)
    begins = np.append(first_slot * step, elapsed[1:]).clip(first_slot * step)

    edges = np.union1d(np.union1d(begins, ends), np.arange(first_slot * step, ends[-1], step))
    rows = np.searchsorted(begins, edges[:-1], "right") - 1
    is_covered = edges[:-1] < ends[rows]
    rows, lengths = rows[is_covered], np.diff(edges)[is_covered]
    slots, first_pieces, targets = np.unique(edges[:-1][is_covered] // step, return_index=True, return_inverse=True)
    of_row, of_step = lengths / (ends - begins)[rows], lengths / np.bincount(targets, lengths)[targets]
    values = {
        name: np.bincount(targets, frame[name].to_numpy()[rows] * (of_row if source.is_energy(name) else of_step))
        for name in frame
    }
    if len(slots) != len(frame) or (elapsed % step).any():
        outermost = "first" if source.labels and source.labels.ending else "last"
        source.sheet.notes.append(
            f"has times off its steps of {step / HOUR:g} h. Each row was held until the next, for up to "
            f"{(ends - begins).max() / HOUR:.3g} h, and energy was shared out. "
            f"The {outermost} was given {(ends[-1] - begins[-1]) / HOUR:.3g} h. "
            "If each stands for one step, set uneven: nearest."
        )
        _note_unused_ends(source)
    return slots.astype(int), rows[first_pieces], pd.DataFrame(values, range(len(slots)))


def _note_unused_ends(source: Source) -> None:
    titles, labels = words_of(source.sheet), source.labels
    for at in labels.columns if labels and not labels.ending else ():
        if marks_end(titles[at]):
            source.sheet.notes.append(
                f"has the column {source.sheet.header[at]}, which was not used. If a row ends before the next "
                "begins, or the last ends at another time, give the rows' lengths under steps.hours."
            )
