"""Shadow prices: the duals of the least cost, in the study's names and money."""

from typing import NamedTuple

import numpy as np

from hubplan.model.program import Program, RowKind


class Duals(NamedTuple):
    """What raising a bound by one adds to the cost: for each row of a program, and for each entry of its design."""

    rows: np.ndarray
    design: np.ndarray


def limit_prices(program: Program, duals: Duals, values: np.ndarray) -> dict[str, float]:
    """The cost saved by loosening a limit by one unit, in all its scenarios and stages. A capacity's max is one too."""
    notes, saved = program.rows, dict[str, float]()
    for row in np.flatnonzero(notes.kind == RowKind.LIMIT):
        stated, price = notes.stated[row], abs(duals.rows[row]) / notes.unit[row]
        if stated and stated.whole is not None:
            price *= abs((stated.whole @ values[: stated.whole.shape[1]])[0])
        name = stated.name if stated else notes.subject[row]
        saved[name] = saved.get(name, 0.0) + float(price)
    at_max = np.isclose(values[program.design], program.lp.upper[program.design])
    savings = np.where(at_max, -duals.design, 0).clip(0).reshape(len(program.decided), -1 if program.decided else 0)
    saved |= {f"{name}.max": float(own.sum()) for name, own in zip(program.decided, savings, strict=True) if own.any()}
    return {name: price for name, price in saved.items() if name}


def bus_prices(program: Program, duals: Duals) -> np.ndarray:
    """What one more unit of energy costs, at each bus in each step. A window's price holds throughout it."""
    notes, steps = program.rows, len(program.steps)
    rows = np.flatnonzero(notes.kind == RowKind.BALANCE)
    subjects = notes.subject[rows]
    bus = np.append(0, np.cumsum(subjects[1:] != subjects[:-1]))
    place, count = bus * steps + notes.step[rows], len(program.buses) * steps
    cost, hours = np.bincount(place, duals.rows[rows], count), np.bincount(place, notes.weight[rows], count)
    opened_at = np.maximum.accumulate(np.where(np.isin(np.arange(count), place), np.arange(count), 0))
    return (cost / np.where(hours > 0, hours, np.nan))[opened_at] + 0.0
