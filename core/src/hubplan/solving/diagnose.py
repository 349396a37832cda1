"""Explaining infeasibility: let rows be missed, miss them as little as possible, and see which are."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import evolve

from hubplan.messages.errors import listing
from hubplan.model.program import Program, RowKind
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.solving.session import Session
from hubplan.solving.solver import Solver, rows_needed
from hubplan.study.study import Study

_NOISE = 1e-8
_TIMES_KEPT = 100


class Diagnosis:
    """The program with slack in its balances and limits, and with `rules` also in the equipment's own rows."""

    def __init__(self, program: Program, study: Study, rules: bool, warm: bool, session: Session) -> None:
        self._study, self._warm, self._solvers = study, warm, dict[object, Solver]()
        self._session = session
        lp, notes = program.lp, program.rows
        loose = (notes.kind != RowKind.RULE) | rules
        short, over = (np.flatnonzero(loose & np.isfinite(side)) for side in (lp.row_lower, lp.row_upper))
        self._rows, self._short = np.append(short, over), np.arange(len(short) + len(over)) < len(short)
        count, self._columns = len(self._rows), len(lp.lower)
        slack = sp.csr_array((np.where(self._short, 1.0, -1.0), (self._rows, np.arange(count))), (len(loose), count))
        # The first kind that has any slack is the cause: a limit counts only once the buses balance.
        kinds = [kind for kind in RowKind if (notes.kind[self._rows] == kind).any()]
        self._order = tuple(kind.name for kind in kinds)
        amounts = (notes.unit * notes.weight)[self._rows]
        sums = [amounts * (notes.kind[self._rows] == kind) for kind in kinds]
        metrics = dict(zip(self._order, sums, strict=True)) | {"all": amounts}
        rows = sp.hstack(
            [sp.csr_array((len(metrics), self._columns)), sp.csr_array(list(metrics.values()))], format="csr"
        )
        loosened = program.with_slack(slack, lp.row_step[self._rows], dict.fromkeys(metrics, 1.0), rows)
        self._program = evolve(loosened, waste=np.zeros(self._columns + count))

    def explain(self, goal: Goal) -> Plan | None:
        """An infeasible plan with its shortfalls, or None where this slack is not enough."""
        # A gradient needs a convex measure, which a sum is and an order is not.
        least = Goal(order=("all",) if goal.gradient else self._order, design=goal.design, gradient=goal.gradient)
        key = (goal.design is not None, rows_needed(least))
        if key not in self._solvers:
            self._solvers[key] = Solver(self._program, self._study.solver, *key, self._warm, self._session)
        found = self._solvers[key].solve(least)
        if found.values is None:
            return None
        missed = found.values[self._columns :]
        shortfalls = self._shortfalls(missed, missed > max(_NOISE, 1e-7 * missed.max(initial=0)))
        return Plan(
            status="infeasible",
            goal=goal,
            design=goal.design,
            shortfalls=shortfalls,
            gradient=found.gradient,
            bound=found.bound,
        )

    def _shortfalls(self, missed: np.ndarray, counts: np.ndarray) -> tuple[Shortfall, ...]:
        notes, units = self._program.rows, self._study.units
        groups: dict[tuple[str, bool], list[int]] = {}
        for at in np.flatnonzero(counts):
            groups.setdefault((notes.subject[self._rows[at]], self._short[at]), []).append(int(at))
        found = []
        for (subject, short), own in groups.items():
            rows = self._rows[own]
            sizes, kind = missed[own] * notes.unit[rows], notes.kind[rows[0]]
            amount, steps = float(sizes @ notes.weight[rows]), notes.step[rows]
            timed = np.flatnonzero(steps >= 0)
            worst = np.sort(timed[np.argsort(-sizes[timed], kind="stable")[:_TIMES_KEPT]])
            times = _times(self._program.steps, steps[worst])
            if kind == RowKind.BALANCE:
                message = (
                    f"{subject} {'is short of' if short else 'has a surplus of'} up to {sizes.max():.6g} {units.power}"
                )
                message += f" ({amount:.6g} {units.of('energy')} in all)"
            else:
                message = f"{subject} is missed by {'up to ' * (len(rows) > 1)}{sizes.max():.6g}"
            if times:
                each = listing((f"{time} ({size:.4g})" for time, size in zip(times[:6], sizes[worst], strict=False)), 6)
                message += f", in {len(rows)} step{'s' * (len(rows) > 1)}: {each}{', ...' * (len(rows) > 6)}"
            found.append(
                Shortfall(
                    subject=subject, amount=amount, message=message, times=times, sizes=tuple(sizes[worst].tolist())
                )
            )
        return tuple(found)


def _times(table: pd.DataFrame, steps: np.ndarray) -> tuple[str, ...]:
    times = np.datetime_as_string(table["time"].to_numpy()[steps], "m")
    origins, stages = (table[column].array[steps] for column in ("origin", "stage"))
    return tuple(
        f"{time}{f' of {origin}' * bool(origin)}{f' in stage {stage}' * bool(stage)}"
        for time, origin, stage in zip(times, origins, stages, strict=True)
    )
