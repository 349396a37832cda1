"""Meter readings, whose differences are the energy of the steps between them."""

import re

import numpy as np
import pandas as pd

from hubplan import Table
from hubplan_readers.clocks import seconds_of
from hubplan_readers.source import Source
from hubplan_readers.spelling import tidy

_TITLE = re.compile(r"reading|register|cumul|kumul|counter|z.hlerstand|meterstand|示数|表底")
_FEWEST, _FEWEST_UNTITLED = 4, 96  # values that never fall, from which that is no chance
_DECIMALS = 9  # of a difference; beyond them lies the rounding of the large readings


def take_differences(source: Source, table: Table, readings: pd.DataFrame, read_at: pd.DatetimeIndex) -> None:
    """Put each step's energy in the table. Readings that are filled in spread the energy evenly over their gap."""
    starts = seconds_of(table.times)
    ends = np.minimum(np.append(starts[1:], seconds_of(pd.DatetimeIndex([table.span[1]]))), starts + 2 * table.step)
    for name in source.registers.intersection(readings):
        known = pd.DataFrame({"at": seconds_of(read_at), "value": readings[name]})[read_at.notna()].dropna()
        known = known.sort_values("at", kind="stable").drop_duplicates("at")
        at, values = known["at"].to_numpy(), known["value"].to_numpy()
        if len(known) < 2:
            source.spoil(name, "has fewer than two readings. Add some.")
            continue
        if (falls := (np.diff(values) < 0) & (at[1:] > starts[0]) & (at[:-1] < ends[-1])).any():
            after = int(falls.argmax()) + 1
            message = f"falls from {values[after - 1]:.12g} to {values[after]:.12g}, which meter readings cannot."
            remedy = "Empty a wrong reading. After a new meter, add the old one's last reading to all that follow."
            source.spoil(name, f"{message} {remedy}", known.index[after])
        if source.entry.fill is None and not np.isin(np.append(starts[0], ends[-1]), at).all():
            source.spoil(name, "lacks the reading at its start or its end. Add it, or set fill to linear.")
        table.frame[name] = np.round(np.interp(ends, at, values) - np.interp(starts, at, values), _DECIMALS)
        source.sheet.notes.append(f"has meter readings in {name}, whose differences were taken.")


def note_lookalikes(source: Source, frame: pd.DataFrame) -> None:
    """Warn of series that never fall, though nothing says that they are readings."""
    steps = np.diff(frame.to_numpy(), axis=0)
    # A meter is seldom exchanged, so one fall in a thousand steps does not clear it.
    never_falls = ((steps < 0).sum(axis=0) <= len(steps) // 1000) & (4 * (steps > 0).sum(axis=0) > len(steps))
    for at in np.flatnonzero(never_falls):
        name = frame.columns[at]
        is_titled = source.is_energy(name) or _TITLE.search(tidy(name))
        is_counter = not is_titled and len(np.unique(steps[:, at].round(_DECIMALS))) == 1
        if (
            name not in source.registers
            and len(frame) >= (_FEWEST if is_titled else _FEWEST_UNTITLED)
            and not is_counter
        ):
            source.sheet.notes.append(
                f"has values in {name} that only rise, as meter readings do, but they were taken as they stand. "
                f"If they are readings, list {name} under cumulative."
            )
