"""The rows that lazy rules give for one goal. No other goal sees them, so that no answer depends on an earlier one."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.highs import HighsEngine
from hubplan.model.lazy import Breach, LazyRule
from hubplan.solving.engine import Bounds, Task
from hubplan.solving.plan import Goal, Shortfall
from hubplan.study.study import SolverSettings

_NOISE, _ROUNDING = 1e-7, 1e-9  # of a row: in all, and as a share of its terms


class LazyRows:
    """`rules` are those that bind the goal. `absent` is as for them."""

    def __init__(self, program: Program, goal: Goal, absent: Sequence[int]) -> None:
        self.rules = [lazy for lazy in program.lazy_rules if lazy.rule.in_baseline or not goal.baseline]
        self._dropped = [lazy for lazy in program.lazy_rules if lazy not in self.rules]
        self._absent, self._columns = absent, len(program.waste)
        self._added: dict[LazyRule, list[Breach]] = {lazy: [] for lazy in self.rules}

    def added_to(self, program: Program, values: np.ndarray) -> Program | None:
        """The program with the rows that these values break, or None where that would tell it nothing new."""
        before = program
        for lazy in self.rules:
            if breach := self._new_breach(lazy, values):
                self._added[lazy].append(breach)
                program = _with_rows(program, lazy, breach.rows)
        return None if program is before else program

    def _new_breach(self, lazy: LazyRule, values: np.ndarray) -> Breach | None:
        """A row is new if it is missed by more than those that its place has already.

        Those are missed within a solver's tolerance, which has been verified, or by a diagnosis, which may miss them.
        """
        if not (found := list(lazy.breaches(values, self._absent))):
            return None
        rows, places = self._joined(found)
        allowed = _NOISE + _ROUNDING * (abs(rows) @ np.abs(values))
        if self._added[lazy]:
            known = self._joined(self._added[lazy])
            missed = pd.Series(known.rows @ values).groupby(known.places).max()
            allowed += missed.reindex(places, fill_value=0.0).to_numpy().clip(0)
        is_new = rows @ values > allowed
        return Breach(rows[is_new], places[is_new]) if is_new.any() else None

    def _joined(self, breaches: Sequence[Breach]) -> Breach:
        parts = [sp.csr_array(breach.rows) for breach in breaches]
        widened = [
            sp.csr_array((part.data, part.indices, part.indptr), (part.shape[0], self._columns)) for part in parts
        ]
        return Breach(sp.vstack(widened, format="csr"), np.concatenate([breach.places for breach in breaches]))

    def broken(self, values: np.ndarray) -> list[str]:
        """The rules that bind the goal, and that these values break."""
        return [str(lazy.rule) for lazy in self.rules if self._new_breach(lazy, values)]

    def dropped_and_broken(self, values: np.ndarray) -> list[str]:
        """The same among those that a baseline drops."""
        return [str(lazy.rule) for lazy in self._dropped if any(True for _ in lazy.breaches(values, self._absent))]

    def in_their_words(self, shortfalls: Sequence[Shortfall], values: np.ndarray) -> Iterator[Shortfall]:
        """A diagnosis's shortfalls, where each rule says for itself what it misses."""
        by_rule = {lazy.rule: lazy for lazy in self.rules}
        for shortfall in shortfalls:
            lazy = by_rule.get(shortfall.rule) if shortfall.rule else None
            yield from (lazy and list(lazy.shortfalls(values, self._absent))) or [shortfall]


def raised_to_fit(program: Program, design: Sequence[float], first_added: int) -> Sequence[float]:
    """A guess at the design, raised at least cost until the rows from `first_added` on can hold.

    Only they count, and the rows among their columns. A search near a guess that they rule out is slow.
    """
    lp = program.lp
    is_read = np.arange(len(lp.lower)) < program.sizing
    is_read[lp.matrix[first_added:].indices] = True
    part = lp.part(np.diff(lp.matrix[:, ~is_read].indptr) == 0, is_read)
    part.lower[program.design] = np.clip(design, part.lower[program.design], part.upper[program.design])
    costs = program.ledger.row({"investment": 1}).toarray()[0, is_read]
    run = HighsEngine(part, SolverSettings()).run(Task(costs, 0, Bounds.of(part)))
    return design if run.values is None else run.values[program.design].tolist()


def _with_rows(program: Program, lazy: LazyRule, rows: sp.csr_array) -> Program:
    """A row belongs to the last step that it reads, so that blocks and windows of time can take it."""
    entries, count = rows.tocoo(), rows.shape[0]
    steps = np.full(count, -1)
    np.maximum.at(steps, entries.row, program.lp.column_step[entries.col])
    lp = evolve(program.lp.with_rows(rows, 0.0), row_step=np.append(program.lp.row_step, steps))
    return evolve(program, lp=lp, rows=program.rows.with_rows(lazy.rule, np.append(program.whole_step, -1)[steps]))
