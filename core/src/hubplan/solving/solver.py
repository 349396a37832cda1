"""Solving one program for goal after goal. An answer depends on its goal alone, never on earlier ones."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.model.program import Program, row_scale
from hubplan.model.terms import ONE
from hubplan.solving.choice import engine_for
from hubplan.solving.engine import Bounds, Run
from hubplan.solving.folding import Folded
from hubplan.solving.plan import Aim, Goal, Plan
from hubplan.solving.verify import overlap_warnings, unbounded_error, verify
from hubplan.study.study import SolverSettings

# Costs are scaled so that a small one is about 100. The tie-break is a millionth of that: too little to
# trade against real cost, yet a thousand times the solver's tolerance.
_TYPICAL_COST, _TIE_BREAK = 100.0, 1e-4
_SLACK = 1e-9  # how much an earlier aim may worsen for a later one, relatively; more makes MILPs safer
_WHOLE_SLACK = 1e-7
_WARM_COLUMNS = 60_000  # beyond this, presolve gains more than a warm start


def rows_needed(goal: Goal) -> tuple[Aim, ...]:
    """The aims that a solver for this goal must be able to bound."""
    return tuple(sorted({*goal.bounds, *(goal.order if len(goal.order) > 1 else ())}, key=str))


class Solver:
    """Keeps a program loaded. With `operating`, each goal gives a design; otherwise capacities are free."""

    def __init__(
        self, program: Program, settings: SolverSettings, operating: bool, bounded: Sequence[Aim], warm: bool
    ) -> None:
        self._program, self._settings, self._bounded = program, settings, list(bounded)
        lp = program.lp
        known = (lp.lower == lp.upper) & (np.arange(len(lp.lower)) < program.sizing)
        known[program.design] = operating
        if operating and program.relaxable:
            lp = evolve(lp, integer=lp.integer & (np.arange(len(known)) >= program.sizing))
        self._folded = folded = Folded(lp, known)
        self._known = lp.lower[folded.known]
        self._given = np.searchsorted(folded.known, program.design if operating else [])
        self._whole = bool(folded.lp.integer.any())
        # What is settled before ties are broken: whole numbers, and capacities that were free.
        self._settled = folded.lp.integer | ((folded.free < program.sizing) & (not operating))
        rows = [self._row(aim) for aim in bounded]
        self._scales = np.array([row_scale(row) for row in rows])
        self._aims = sp.vstack([sp.csr_array((0, len(known))), *rows], format="csr")
        free = np.full(len(rows), np.inf)
        loaded = evolve(
            folded.lp,
            matrix=sp.vstack(
                [folded.lp.matrix, sp.diags_array(self._scales, shape=(len(rows),) * 2) @ self._aims[:, folded.free]],
                format="csr",
            )
            if rows
            else folded.lp.matrix,
            row_lower=np.append(folded.lp.row_lower, -free),
            row_upper=np.append(folded.lp.row_upper, free),
        )
        self._engine = engine_for(loaded, settings)
        self._warm = warm and operating and not self._whole and len(folded.free) <= _WARM_COLUMNS
        self._costs: dict[Aim, tuple[np.ndarray, np.ndarray, np.ndarray, float]] = {}

    def _row(self, aim: Aim) -> sp.csr_array:
        """An aim as a row that is to be minimised."""
        program = self._program
        if isinstance(aim, str):
            return program.signs[aim] * program.metrics[[list(program.signs).index(aim)]]  # type: ignore[no-any-return]
        return sp.csr_array((aim, program.design, [0, len(aim)]), (1, len(program.waste)))

    def _cost(self, aim: Aim) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The scaled costs of the free columns, the same with the tie-break, those of the known ones, and the scale."""
        if aim not in self._costs:
            row, folded = self._row(aim).toarray()[0], self._folded
            sizes = next(
                (np.abs(part[part != 0]) for part in (row[self._program.sizing :], row[ONE + 1 :]) if part.any()), [1.0]
            )
            scale = 2.0 ** np.round(
                np.log2(
                    max(
                        min(_TYPICAL_COST / np.quantile(sizes, 0.2), 1e12 / np.abs(row[ONE + 1 :]).max(initial=1e-300)),
                        1e-300,
                    )
                )
            )
            waste = self._program.waste[folded.free]
            tie_break = _TIE_BREAK * waste / (np.median(waste[waste > 0]) if (waste > 0).any() else 1)
            cost = scale * row[folded.free]
            self._costs = dict(list(self._costs.items())[-7:])
            self._costs[aim] = cost, cost + tie_break, scale * row[folded.known], scale
        return self._costs[aim]

    @cached_property
    def _anchor(self) -> Any:
        """The basis that every design starts from: that of a design in the middle of the range."""
        lp, design = self._program.lp, self._program.design
        lower, peak = lp.lower[design], abs(lp.matrix[:, [ONE]]).max() if lp.matrix.shape[0] else 0
        upper = np.where(np.isfinite(lp.upper[design]), lp.upper[design], lower + 2 * peak)
        for share in (0.5, 1.0):
            if (bounds := self._bounds(self._values(lower + share * (upper - lower)), Goal())) is not None:
                self._engine.restart()
                if self._run(self._cost(next(iter(self._program.signs)))[1], 0, bounds, False).status == "optimal":
                    return self._engine.basis()
        return None

    def _values(self, design: Any) -> np.ndarray:
        values = self._known.copy()
        values[self._given] = () if design is None else design
        return values

    def _bounds(self, values: np.ndarray, goal: Goal) -> Bounds | None:
        bounds = self._folded.at(values)
        if bounds is None or not self._bounded:
            return bounds
        asked = [
            sorted(self._program.signs[aim] * np.array(goal.bounds[aim])) if aim in goal.bounds else (-np.inf, np.inf)
            for aim in self._bounded
        ]  # type: ignore[index]
        least, most = self._scales * (np.transpose(asked) - self._aims[:, self._folded.known] @ values)
        return bounds._replace(
            row_lower=np.append(bounds.row_lower, least), row_upper=np.append(bounds.row_upper, most)
        )

    def _run(
        self, cost: np.ndarray, offset: float, bounds: Bounds, whole: bool, start: np.ndarray | None = None
    ) -> Run:
        if len(cost):
            return self._engine.run(cost, offset, bounds, whole, start)
        holds = (bounds.row_lower <= 1e-7).all() and (bounds.row_upper >= -1e-7).all()  # nothing is left to decide
        return Run("optimal", cost, offset, offset) if holds else Run("infeasible")

    def solve(self, goal: Goal) -> Plan:
        values = self._values(goal.design)
        bounds = self._bounds(values, goal)
        if bounds is None:
            return Plan(status="infeasible", goal=goal, design=goal.design)
        self._engine.restart(self._anchor if self._warm else None)
        cost, tied, own, scale = self._cost(goal.order[-1])
        if goal.design is not None and len(goal.order) == 1 and not self._whole:  # an evaluation takes one run
            used = cost if goal.gradient else tied
            first = run = self._run(used, own @ values, bounds, False)
            proved = run.status == "optimal"
        else:
            first, run, used, bounds, proved = self._in_order(goal, values, bounds)
        if run.status == "unbounded":
            raise unbounded_error(self._program, self._settings, goal, self._row)
        if run.values is None:
            return Plan(status="infeasible" if run.status == "infeasible" else "unknown", goal=goal, design=goal.design)
        solution = self._folded.unfold(values, run.values)
        metrics = self._program.metrics @ solution
        verify(self._program, solution, metrics, goal, (run.objective - (used - cost) @ run.values) / scale)
        bound, gap = self._proof(goal, solution, metrics, first, proved)
        gradient = None
        if goal.gradient:
            duals = self._engine.duals() if len(cost) else (cost, cost)
            slopes = own + self._folded.gradient(values, bounds, duals[0], duals[1][: len(self._folded.lp.row_lower)])
            gradient = slopes[self._given] / scale
        proved, warnings = (
            proved and (gap or 0) <= self._settings.mip_gap + 1e-6,
            overlap_warnings(self._program, solution),
        )
        if goal.design:  # what is proved about its operation says nothing about other designs
            warnings += (
                ()
                if proved
                else (f"its operation is not proved optimal (gap {'unknown' if gap is None else f'{gap:.2%}'}).",)
            )
            bound = gap = None
        return Plan(
            status="optimal" if proved else "feasible",
            goal=goal,
            design=goal.design or solution[self._program.design].clip(0) + 0.0,
            metrics=dict(zip(self._program.signs, (metrics + 0.0).tolist(), strict=True)),
            bound=bound,
            gap=gap,
            gradient=gradient,
            warnings=warnings,
            values=solution if goal.dispatch or not proved else None,
        )

    def _in_order(self, goal: Goal, values: np.ndarray, bounds: Bounds) -> tuple[Run, Run, np.ndarray, Bounds, bool]:
        """Optimise aim after aim, then break ties. Returns the first and last run, the last's costs and bounds, and if all were proved."""
        known = goal.start._values if goal.start else None
        start = None if known is None else known[self._folded.free]
        runs: list[Run] = []
        for aim in goal.order:
            cost, tied, own, scale = self._cost(aim)
            run = self._run(cost, own @ values, bounds, True, start)
            if run.values is None and (not runs or run.status == "unbounded"):
                return run, run, cost, bounds, False
            if run.values is None:  # the earlier aims' plan still stands
                run = Run("stopped", start, cost @ start + own @ values)
            runs.append(run)
            start = run.values
            if len(runs) < len(goal.order):
                reached = run.objective / scale
                reached += (_WHOLE_SLACK if self._whole else _SLACK) * abs(reached)
                if aim in goal.enough:
                    reached = max(reached, self._program.signs[aim] * goal.enough[aim])  # type: ignore[index]
                at = self._bounded.index(aim)
                row = len(self._folded.lp.row_upper) + at
                bounds.row_upper[row] = max(
                    min(bounds.row_upper[row], self._scales[at] * (reached - own @ values / scale)),
                    bounds.row_lower[row],
                )
        assert start is not None
        settled = np.where(self._folded.lp.integer, np.round(start), start)[self._settled]
        final = bounds._replace(lower=bounds.lower.copy(), upper=bounds.upper.copy())
        final.lower[self._settled] = final.upper[self._settled] = settled
        proved, last = all(run.status == "optimal" for run in runs), self._run(tied, own @ values, final, False)
        return (
            (runs[0], last, tied, final, proved) if last.status == "optimal" else (runs[0], run, cost, bounds, proved)
        )

    def _proof(
        self, goal: Goal, solution: np.ndarray, metrics: np.ndarray, first: Run, proved: bool
    ) -> tuple[float | None, float | None]:
        """The bound on the first aim, and the plan's gap to it."""
        aim, signs = goal.order[0], self._program.signs
        if not isinstance(aim, str) or aim in goal.enough or not np.isfinite(first.bound):
            return None, None
        value = float(metrics[list(signs).index(aim)])
        if proved and not self._whole:
            return value, 0.0
        scale = self._cost(aim)[3]
        bound = min(first.bound / scale, signs[aim] * value)
        distance = signs[aim] * value - bound
        return signs[aim] * bound, distance / max(abs(value), abs(bound)) if distance * scale > 1e-5 else 0.0
