"""Explaining infeasibility: let rows be missed, miss them as little as possible, and see which are."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.solver import Solver, rows_needed
from hubplan.messages.errors import listing
from hubplan.messages.figures import written
from hubplan.model.rules import Rule
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.solving.session import Session
from hubplan.study.study import Study

_NOISE = 1e-8
_TIMES_KEPT = 100


class Diagnosis:
    """The program with slack in its balances and limits, and with `rules` also in the equipment's own rows."""

    def __init__(self, program: Program, study: Study, rules: bool, warm: bool, session: Session) -> None:
        self._study, self._warm, self._solvers = study, warm, dict[object, Solver]()
        self._session = session
        lp, notes = program.lp, program.rows
        lazy_rules = {lazy.rule for lazy in program.lazy_rules}
        is_lazy = notes.where(rule in lazy_rules for rule in notes.rules)
        kinds = {
            "physics": ~(notes.is_balance | notes.is_choice),
            "balances": notes.is_balance,
            "choices": notes.is_choice & ~is_lazy,
            "lazy rules": is_lazy,
        }
        loose = ~kinds["physics"] | rules
        short, over = (np.flatnonzero(loose & np.isfinite(side)) for side in (lp.row_lower, lp.row_upper))
        self._rows, self._short = np.append(short, over), np.arange(len(short) + len(over)) < len(short)
        count, self._columns = len(self._rows), len(lp.lower)
        slack = sp.csr_array((np.where(self._short, 1.0, -1.0), (self._rows, np.arange(count))), (len(loose), count))
        # The first kind that has any slack is the cause: a limit counts only once the buses balance.
        self._order = tuple(name for name, is_one in kinds.items() if is_one[self._rows].any())
        amounts = (notes.unit * notes.weight)[self._rows]
        metrics = {name: amounts * kinds[name][self._rows] for name in self._order} | {"all": amounts}
        rows = sp.hstack(
            [sp.csr_array((len(metrics), self._columns)), sp.csr_array(list(metrics.values()))], format="csr"
        )
        loosened = program.with_slack(slack, lp.row_step[self._rows], dict.fromkeys(metrics, 1.0), rows)
        self._program = evolve(loosened, waste=np.zeros(self._columns + count))

    def explain(self, goal: Goal) -> Plan | None:
        """An infeasible plan with its shortfalls, or None where this slack is not enough."""
        # A gradient needs a convex measure, which a sum is and an order is not.
        order = ("all",) if goal.gradient else self._order
        if goal.design is not None:  # what a design survives does not depend on a limit that it misses
            order = tuple(sorted(order, key=lambda kind: kind == "choices"))
        least = Goal(order=order, design=goal.design, added=goal.added, gradient=goal.gradient)
        key = (goal.design is not None, rows_needed(least))
        if key not in self._solvers:
            self._solvers[key] = Solver(self._program, self._study.solver, *key, self._warm, self._session)
        found = self._solvers[key].solve(least)
        if found.values is None:
            return None
        missed = found.values[self._columns :]
        shortfalls = self._shortfalls(missed, missed > max(_NOISE, 1e-7 * missed.max(initial=0)))
        bound = found.bound
        if self._program.lazy_rules and goal.gradient and bound is None:  # their own shortfalls are another measure
            bound = found.metrics["all"]
        return Plan(
            status="infeasible",
            goal=goal,
            design=goal.design,
            shortfalls=shortfalls,
            gradient=found.gradient,
            bound=bound,
            nearest=found.values[: self._columns] if self._program.lazy_rules else None,
        )

    def _shortfalls(self, missed: np.ndarray, counts: np.ndarray) -> tuple[Shortfall, ...]:
        notes = self._program.rows
        groups: dict[tuple[Rule, bool], list[int]] = {}
        for at in np.flatnonzero(counts):
            groups.setdefault((notes.rules[notes.rule[self._rows[at]]], self._short[at]), []).append(int(at))
        return tuple(self._shortfall(*key, self._rows[slacks], missed[slacks]) for key, slacks in groups.items())

    def _shortfall(self, rule: Rule, is_short: bool, rows: np.ndarray, missed: np.ndarray) -> Shortfall:
        notes, units, are_many = self._program.rows, self._study.units, len(rows) > 1
        sizes, steps = missed * notes.unit[rows], notes.step[rows]
        amount, timed = float(sizes @ notes.weight[rows]), np.flatnonzero(steps >= 0)
        worst = np.sort(timed[np.argsort(-sizes[timed], kind="stable")[:_TIMES_KEPT]])
        if rule.kind == "balance":
            way = "is short of" if is_short else "has a surplus of"
            in_all = f"{written(amount)} {units.of('energy')} in all"
            summary = f"{rule} {way} up to {written(sizes.max())} {units.power} ({in_all})"
        else:
            summary = f"{rule} is missed by {'up to ' if are_many else ''}{written(sizes.max())}"
        message, times = summary, _times(self._program.steps, steps[worst])
        if times:
            each = listing((f"{time} ({size:.4g})" for time, size in zip(times[:6], sizes[worst], strict=False)), 6)
            message += f", in {len(rows)} step{'s' if are_many else ''}: {each}{', ...' if len(rows) > 6 else ''}"
        return Shortfall(
            subject=str(rule),
            amount=amount,
            message=message,
            times=times,
            sizes=tuple(sizes[worst].tolist()),
            steps=tuple(steps[worst].tolist()),
            rule=rule,
            summary=summary,
        )


def _times(table: pd.DataFrame, steps: np.ndarray) -> tuple[str, ...]:
    times = np.datetime_as_string(table["time"].to_numpy()[steps], "m")
    origins, stages = (table[column].array[steps] for column in ("origin", "stage"))
    return tuple(
        str(time) + (f" of {origin}" if origin else "") + (f" in stage {stage}" if stage else "")
        for time, origin, stage in zip(times, origins, stages, strict=True)
    )
