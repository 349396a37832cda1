"""Limited foresight: operating a design window by window, on the program's own rows.

A window is the program in the steps that it sees. Earlier steps are as they were kept, so whatever a row carries from
step to step carries over. What lies ahead is unknown, and no price stands for it:

- A row that reads a later step is left out until that step is seen.
- A row that wraps round from the end of a period reads the planned values there.
- A sum, such as a bill's energy, counts what there is so far. A bill that has not begun holds nothing.
- Where it costs nothing, a window keeps its open bills low, so that a credit is there when it is needed.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import Dropped, Program
from hubplan.engine.solving.diagnose import Diagnosis
from hubplan.engine.solving.solver import Solver, rows_needed
from hubplan.messages.errors import Fault, StudyError, listing
from hubplan.model.program import Trace
from hubplan.model.rules import Rule
from hubplan.solving.plan import Goal, Plan
from hubplan.solving.session import Session
from hubplan.study.study import Study

_A_MOMENT = 1e-9  # hours
_OPEN_BILLS = "open bills"


class Rolling:
    """`planned` are the values with perfect foresight."""

    def __init__(self, program: Program, study: Study, planned: np.ndarray, session: Session) -> None:
        assert study.foresight
        self._program, self._study, self._foresight, self._session = program, study, study.foresight, session
        self._planned, lp = planned, program.lp
        self._step = np.append(program.whole_step, -1)[lp.column_step]
        self._period = program.steps.period.to_numpy()
        self._is_last = np.append(np.diff(self._period, append=-1) != 0, False)  # by step, and for a row without one
        self._is_limit = program.rows.is_choice & (program.rows.step < 0)
        self._by_column = lp.matrix.tocsc()
        self._is_billed = (self._step < 0) & (np.arange(len(planned)) >= program.sizing)  # such as a month's peak
        self._is_on_a_bill = np.isin(np.arange(len(planned)), program.ledger.invoices.columns)

    def operate(self, goal: Goal) -> Plan:
        program, values, is_proved = self._program, self._planned.copy(), True
        for first, end in self._windows():
            columns, window, is_soft = self._window(values, first, end)
            plan = self._solved(window, is_soft, goal)
            if plan.values is None:
                return self._failure(window, is_soft, goal, first, plan)
            values[columns] = plan.values[: len(columns)]
            is_proved &= plan.status == "optimal"
        return Plan(
            status="optimal" if is_proved else "feasible",
            goal=goal,
            design=goal.design,
            metrics=program.figures(values),
            warnings=(*self._misses(values), *program.warnings(values)),
            values=values,
        )

    def _windows(self) -> Iterator[tuple[int, int]]:
        """Each one's first step, and the first that it does not see. Each period begins a window."""
        hours = self._program.steps.hours.to_numpy()
        starts, first, notes = hours.cumsum() - hours, 0, self._program.rows
        opened = np.unique(np.column_stack([notes.step, notes.rule])[notes.is_balance], axis=0)[:, 0]
        all_buses_open = np.append(np.flatnonzero(np.bincount(opened) == len(self._program.buses)), len(starts))
        while first < len(starts):
            period_end = int(np.searchsorted(self._period, self._period[first], side="right"))
            ahead = starts[first] + np.array([self._foresight.every, self._foresight.hours]) - _A_MOMENT
            kept, end = np.searchsorted(starts, ahead).clip(min=first + 1).tolist()
            yield first, int(all_buses_open[np.searchsorted(all_buses_open, end)])  # a balance is seen whole
            first = min(kept, period_end)

    def _window(self, values: np.ndarray, first: int, end: int) -> tuple[np.ndarray, Program, np.ndarray]:
        """Its columns, its program, and which of its rows it has to keep only where it can."""
        program, lp, step = self._program, self._program.lp, self._step
        seen = np.flatnonzero((step >= first) & (step < end))
        billed = self._billed_for(seen)
        rows, lower, upper = self._as_far_as_seen(self._rows_reading(np.append(billed, seen)), end)

        columns = np.r_[np.arange(program.sizing), billed, seen]
        held = np.where(step >= end, 0, values)
        held[columns] = 0
        wrapped = (lp.row_step[rows] >= 0) * (lp.matrix[rows] @ np.where(step >= end, self._planned, 0))
        known = lp.matrix[rows] @ held + wrapped
        part = evolve(lp.part(rows, columns), row_lower=lower - known, row_upper=upper - known)
        part.lower[: program.sizing] = part.upper[: program.sizing] = values[: program.sizing]
        part.integer[: program.sizing] = False

        guides = -self._levels_at(end - 1)
        notes = program.rows.part(rows).with_rules([Rule(kind="own rule", name=name) for name in self._foresight.guide])
        aims = {"cost": program.metrics[[list(program.signs).index("cost")]][:, columns]}
        if (so_far := program.ledger.invoices.so_far[:, columns]).nnz:
            aims[_OPEN_BILLS] = so_far
        window = evolve(
            program,
            lp=part.with_rows(guides[:, columns], guides @ self._planned - guides @ held),
            rows=notes,
            lots=None,
            owners=program.owners[columns],
            signs=dict.fromkeys(aims, 1.0),
            metrics=sp.vstack(list(aims.values()), format="csr"),
            waste=program.waste[columns],
            watches=(),
            risks={},
        )
        row_step = program.rows.step[rows]
        is_closing = self._closes[rows] & ((row_step < first) | self._is_last[row_step])
        return columns, window, np.append(is_closing, np.ones(guides.shape[0], bool))

    def _billed_for(self, seen: np.ndarray) -> np.ndarray:
        """The columns without a step that these bear on. One item of a bill leads to others, as a peak to its tiers."""
        read = self._read_with(seen)
        billed = found = read[self._is_billed[read]]
        while len(found := found[self._is_on_a_bill[found]]):
            read = self._read_with(found)
            found = np.setdiff1d(read[self._is_on_a_bill[read]], billed)
            billed = np.union1d(billed, found)
        return billed

    def _read_with(self, columns: np.ndarray) -> np.ndarray:
        return np.unique(self._program.lp.matrix[self._rows_reading(columns)].indices)

    def _rows_reading(self, columns: np.ndarray) -> np.ndarray:
        rows = np.unique(self._by_column[:, columns].indices)
        return rows[~self._is_limit[rows]]

    def _as_far_as_seen(self, rows: np.ndarray, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of these rows that hold before the later steps are known, and the sides on which they do."""
        lp, entries = self._program.lp, self._program.lp.matrix[rows].tocoo()
        row_step, step = self._program.rows.step[rows], self._step[entries.col]

        def any_entry(holds: np.ndarray) -> np.ndarray:
            return np.bincount(entries.row, holds, len(rows)) > 0

        is_later = step >= end
        looks_ahead = any_entry(is_later & ~self._wraps(row_step[entries.row], step))
        is_known = np.where(row_step < 0, ~any_entry(is_later) | any_entry((step >= 0) & ~is_later), ~looks_ahead)
        is_known |= (row_step < 0) & any_entry(self._is_on_a_bill[entries.col])
        # A sum that is not for a bill holds so far only on a side that the later steps cannot help.
        is_open = (row_step < 0) & ~any_entry(self._is_billed[entries.col])
        lower = np.where(is_open & any_entry(is_later & (entries.data > 0)), -np.inf, lp.row_lower[rows])
        upper = np.where(is_open & any_entry(is_later & (entries.data < 0)), np.inf, lp.row_upper[rows])
        is_known &= row_step < end
        return rows[is_known], lower[is_known], upper[is_known]

    def _wraps(self, row_step: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Whether a row's later step stands for an earlier one, as the level at a cyclic store's end does."""
        length = np.bincount(self._period)[self._period[row_step]]
        is_far = (2 * (step - row_step) >= length) | (self._period[step] != self._period[row_step])
        return (row_step >= 0) & (step > row_step) & is_far

    @cached_property
    def _closes(self) -> np.ndarray:
        """The equipment's rows on how a period has to end: those that wrap round, and those only in last steps."""
        notes, entries = self._program.rows, self._program.lp.matrix.tocoo()
        wraps = np.bincount(entries.row, self._wraps(notes.step[entries.row], self._step[entries.col]), len(notes.step))
        is_only_last = np.bincount(notes.rule, ~self._is_last[notes.step])[notes.rule] == 0
        return ((wraps > 0) | is_only_last) & ~notes.is_balance & ~notes.is_choice

    def _levels_at(self, step: int) -> sp.csr_array:
        """A row for each store that is guided."""
        program, levels = self._program, [Trace(name, "level", False) for name in self._foresight.guide]
        if lacking := [level.component for level in levels if level not in program.traces]:
            raise StudyError(
                Fault(f"names {listing(lacking)}, which has no level. Name stores.", ("foresight", "guide"))
            )
        return program.dispatch[
            np.array([program.traces.index(level) for level in levels], int) * len(program.steps) + step
        ]

    def _solved(self, window: Program, is_soft: np.ndarray, goal: Goal) -> Plan:
        """Where the soft rows cannot hold, they are missed by as little as can be."""
        plan = self._least(window, list(window.signs), goal)
        if plan.status == "infeasible" and is_soft.any():
            return self._least(_with_misses(window, np.flatnonzero(is_soft)), ("missed", *window.signs), goal)
        return plan

    def _least(self, window: Program, order: Sequence[str], goal: Goal) -> Plan:
        asked = Goal(order=tuple(order), design=goal.design)
        try:
            return Solver(window, self._study.solver, True, rows_needed(asked), False, self._session).solve(asked)
        except StudyError:
            if order[-1] != _OPEN_BILLS:
                raise
        return self._least(window, order[:-1], goal)  # free supply without a limit would earn a credit without end

    def _failure(self, window: Program, is_soft: np.ndarray, goal: Goal, first: int, plan: Plan) -> Plan:
        hard = evolve(window, lp=window.lp.part(~is_soft, slice(None)), rows=window.rows.part(~is_soft))
        time = f"{self._program.steps.time.iloc[first]:%Y-%m-%dT%H:%M}"
        for rules in (False, True) if plan.status == "infeasible" else ():
            if found := Diagnosis(hard, self._study, rules, False, self._session).explain(Goal(design=goal.design)):
                where = f"in the window from {time}, "
                shortfalls = (
                    evolve(part, message=where + part.message, summary=where + part.summary)
                    for part in found.shortfalls
                )
                return evolve(found, goal=goal, shortfalls=tuple(shortfalls))
        return evolve(plan, goal=goal)

    def _misses(self, values: np.ndarray) -> Iterator[str]:
        lp, notes = self._program.lp, self._program.rows
        for rows, words in ((self._is_limit, "it does not keep"), (self._closes, "it cannot end as asked by")):
            if broken := list(Dropped(lp.part(rows, slice(None)), notes.part(rows), ()).broken(values, values[:0])):
                yield f"{words} {listing(broken, 6)}."


def _with_misses(window: Program, rows: np.ndarray) -> Program:
    """With slack in these rows, whose sum is the metric `missed`."""
    count = 2 * len(rows)
    entries = np.resize([1.0, -1.0], count), (rows.repeat(2), np.arange(count))
    slack = sp.csr_array(entries, (len(window.lp.row_lower), count))
    metrics = sp.block_diag([window.metrics, np.ones((1, count))], format="csr")
    return window.with_slack(slack, -1, window.signs | {"missed": 1.0}, sp.csr_array(metrics))
