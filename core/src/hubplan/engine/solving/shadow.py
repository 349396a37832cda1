"""Shadow prices: the duals of the least cost, in the study's names and money."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan.engine.compiling.program import Program
from hubplan.model.rules import Rule


class Duals(NamedTuple):
    """What raising a bound by one adds to the cost: for each row of a program, and for each entry of its design."""

    rows: np.ndarray
    design: np.ndarray


def limit_prices(program: Program, duals: Duals, values: np.ndarray) -> dict[str, float]:
    """The cost saved by loosening a limit by one unit, in all its scenarios and stages. A capacity's max is one too."""
    notes, saved = program.rows, dict[str, float]()
    at_max = program.max_binds & np.isclose(values[program.design], program.lp.upper[program.design])
    by_capacity = np.where(at_max, -duals.design, 0).clip(0).reshape(len(program.decided), -1 if program.decided else 0)
    of_maxima = dict(zip(program.decided, by_capacity.sum(axis=1).tolist(), strict=True))
    choices = np.flatnonzero(notes.is_choice)
    rows_of: dict[Rule, list[int]] = {}
    for position, rows in pd.Series(choices).groupby(notes.rule[choices]) if len(choices) else ():
        rows_of.setdefault(notes.rules[position], []).extend(rows)

    for name, rules in program.priced.items():
        if rules[0].kind == "max":
            if of_maxima[rules[0].name]:
                saved[name] = of_maxima[rules[0].name]
        elif parts := [(rows_of[rule], _whole(program, rule, values)) for rule in rules if rule in rows_of]:
            rows = np.concatenate([rows for rows, _ in parts])
            wholes = np.concatenate([np.full(len(rows), whole) for rows, whole in parts])
            saved[name] = _net_saving(program, rows, wholes * duals.rows[rows] / notes.unit[rows])
    return saved


def _whole(program: Program, rule: Rule, values: np.ndarray) -> float:
    """What a limit on a share is a share of. For all others it is 1."""
    if not rule.share_of:
        return 1.0
    stage = program.stages.index(rule.stage) if rule.stage else None
    row = program.ledger.row({rule.share_of: 1}, program.scenarios.index(rule.scenario), stage)
    return abs(float((row @ values[: row.shape[1]])[0]))


def _net_saving(program: Program, rows: np.ndarray, duals: np.ndarray) -> float:
    """Where one sum is bounded from both sides at once, the two duals can be any size. Only their balance counts."""
    rows, duals = rows[duals != 0], duals[duals != 0]
    if len(rows) < 2:
        return float(np.abs(duals).sum())
    matrix = program.lp.matrix[rows]
    marks = matrix @ np.random.default_rng(0).uniform(1, 2, matrix.shape[1])  # rows with one sum get one mark
    same_sum = np.unique(np.abs(marks), return_inverse=True)[1]
    return float(np.abs(np.bincount(same_sum, np.sign(marks) * duals)).sum())


def bus_prices(program: Program, duals: Duals) -> np.ndarray:
    """What one more unit of energy costs, at each bus in each step. A window's price holds throughout it."""
    notes, steps = program.rows, len(program.steps)
    rows = np.flatnonzero(notes.is_balance)
    bus = notes.rule[rows] - notes.rule[rows[0]]  # their rules follow each other, in the order of the buses
    place, count = bus * steps + notes.step[rows], len(program.buses) * steps
    cost, hours = np.bincount(place, duals.rows[rows], count), np.bincount(place, notes.weight[rows], count)
    hours *= np.tile(np.repeat(program.discounts, steps // len(program.discounts)), len(program.buses))
    opened_at = np.maximum.accumulate(np.where(np.isin(np.arange(count), place), np.arange(count), 0))
    return (cost / np.where(hours > 0, hours, np.nan))[opened_at] + 0.0
