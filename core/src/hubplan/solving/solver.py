"""Solving one program for goal after goal. An answer depends on its goal alone, never on earlier ones."""

import time
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.errors import Fault, StudyError, listing
from hubplan.model.program import Program
from hubplan.solving import big_m, duals
from hubplan.solving.choice import engine_for
from hubplan.solving.engine import Bounds, Engine, HighsEngine, Run
from hubplan.solving.folding import Folded
from hubplan.solving.mixed_integer import MixedInteger, Task
from hubplan.solving.objective import Objective, aim_row, bound_scale, objective
from hubplan.solving.plan import Aim, Goal, Plan
from hubplan.solving.verify import unbounded_error, verify
from hubplan.study.study import SolverSettings

# How much an earlier aim may worsen for a later one, relatively. Presolve needs more room in a MILP.
_SLACK, _WHOLE_SLACK = 1e-9, 1e-7
_TOO_MANY_WHOLE = 10_000  # to prove each aim of an order
_TIE_LOSS = 2e-6  # the most that breaking ties may cost, as a share of all that is paid and earned


def rows_needed(goal: Goal) -> tuple[Aim, ...]:
    """The aims that a solver for this goal must be able to bound."""
    return tuple(sorted({*goal.bounds, *(goal.order if len(goal.order) > 1 else ())}, key=str))


class _Outcome(NamedTuple):
    first: Run  # has the bound
    last: Run  # has the values
    costs: np.ndarray  # of the last run
    bounds: Bounds
    proved: bool
    unsafe: Run | None = None  # a run that is not proved for want of a safe big-M factor


class Solver:
    """Keeps a program loaded.

    With `operating`, each goal gives a design; otherwise capacities are free. `bounded` get a row each.
    """

    def __init__(
        self, program: Program, settings: SolverSettings, operating: bool, bounded: Sequence[Aim], warm: bool
    ) -> None:
        self._program, self._settings, self._bounded = program, settings, list(bounded)
        lp, sizing = program.lp, np.arange(len(program.waste)) < program.sizing
        known = sizing & (lp.lower == lp.upper)
        known[program.design] = operating
        if operating and program.relaxable:
            lp = evolve(lp, integer=lp.integer & ~sizing)
        lp, generous = big_m.take_out(lp, program.peak_load)
        self._folded = folded = Folded(lp, known, generous.rows)
        self._big_m = generous.within(folded.rows, folded.free)
        self._known = lp.lower[folded.known]
        self._given = np.searchsorted(folded.known, program.design if operating else [])
        self._whole = bool(folded.lp.integer.any())
        self._warm = warm and operating and not self._whole
        # What is settled before ties are broken: whole numbers, and capacities that were free.
        self._settled = folded.lp.integer | (sizing[folded.free] & (not operating))
        self._objective = lru_cache(8)(partial(objective, program, folded))

        rows = [aim_row(program, aim) for aim in bounded]
        self._scales = np.array([bound_scale(program, row) for row in rows])
        self._known_parts = np.array([row[:, folded.known].toarray()[0] for row in rows])
        scaled = [scale * row[:, folded.free] for scale, row in zip(self._scales, rows, strict=True)]
        self._lp = evolve(
            folded.lp,
            matrix=sp.vstack([folded.lp.matrix, *scaled], format="csr"),
            row_lower=np.append(folded.lp.row_lower, np.full(len(rows), -np.inf)),
            row_upper=np.append(folded.lp.row_upper, np.full(len(rows), np.inf)),
        )
        load = partial(engine_for, settings=settings)
        self._engine = load(self._lp)
        if self._whole:
            capacities = np.flatnonzero(np.isin(folded.free, program.design))
            self._mixed_integer = MixedInteger(
                self._lp, self._big_m, self._engine, load, settings, capacities, program.peak_load
            )

    def solve(self, goal: Goal) -> Plan:
        known = self._known_values(goal.design)
        bounds = self._bounds(known, goal)
        if bounds is None:
            return Plan(status="infeasible", goal=goal, design=goal.design)
        self._engine.restart(self._anchor if self._warm else None)
        aim = self._objective(goal.order[0])
        is_evaluation = goal.design is not None and len(goal.order) == 1 and not self._whole
        if is_evaluation and (aim.ties_are_free or goal.gradient):  # it takes one run
            costs = aim.costs if goal.gradient else aim.tied
            run = self._run(costs, aim.known @ known, bounds)
            outcome = _Outcome(run, run, costs, bounds, run.status == "optimal")
        else:
            outcome = self._in_order(goal, known, bounds)
        if outcome.last.status == "unbounded":
            raise unbounded_error(self._program, goal)
        if outcome.last.values is None and len(outcome.last.unsafe_rows):
            raise StudyError(Fault(f"give no plan, because {self._unsafe(outcome.last)}", ("components",)))
        if outcome.last.values is None:
            status = outcome.last.status
            return Plan(status="infeasible" if status == "infeasible" else "unknown", goal=goal, design=goal.design)
        return self._plan(goal, known, outcome.last.values, outcome)

    @cached_property
    def _anchor(self) -> Any:
        """The basis that every design starts from: that of a design in the middle of the range, or at its top."""
        lp, design = self._program.lp, self._program.design
        lower, peak_load = lp.lower[design], self._program.peak_load
        upper = np.where(np.isfinite(lp.upper[design]), lp.upper[design], lower + 2 * peak_load)
        costs = self._objective(next(iter(self._program.signs))).tied
        for share in (0.5, 1.0):
            if bounds := self._bounds(self._known_values(lower + share * (upper - lower)), Goal()):
                self._engine.restart()
                if self._run(costs, 0, bounds).status == "optimal":
                    return self._engine.basis()
        return None

    def _known_values(self, design: Any) -> np.ndarray:
        known = self._known.copy()
        known[self._given] = () if design is None else design
        return known

    def _bounds(self, known: np.ndarray, goal: Goal) -> Bounds | None:
        bounds = self._folded.at(known)
        if bounds is None or not self._bounded:
            return bounds
        asked = np.tile([[-np.inf], [np.inf]], len(self._bounded))
        for name, sides in goal.bounds.items():
            asked[:, self._bounded.index(name)] = np.sort(np.multiply(sides, self._program.signs[name]))
        least, most = self._scales * (asked - self._known_parts @ known)
        return bounds._replace(
            row_lower=np.append(bounds.row_lower, least), row_upper=np.append(bounds.row_upper, most)
        )

    def _run(self, costs: np.ndarray, offset: float, bounds: Bounds) -> Run:
        if len(costs):
            return self._engine.run(costs, offset, bounds, False)
        holds = (bounds.row_lower <= 1e-7).all() and (bounds.row_upper >= -1e-7).all()  # nothing is left to decide
        return Run("optimal", costs, offset, offset) if holds else Run("infeasible")

    def _in_order(self, goal: Goal, known: np.ndarray, bounds: Bounds) -> _Outcome:
        """Optimise aim after aim, each from the plan of the one before, and then break ties."""
        start = goal.start._values[self._folded.free] if goal.start and goal.start._values is not None else None
        if goal.near and goal.design is None and not self._whole:
            self._approach(np.array(goal.near), self._objective(goal.order[0]).costs, bounds)
        runs: list[Run] = []
        for name in goal.order:
            aim = self._objective(name)
            offset = aim.known @ known
            if self._whole:
                prove = self._settings.prove_order
                prove = not runs or (self._lp.integer.sum() <= _TOO_MANY_WHOLE if prove is None else prove)
                run = self._mixed_integer.minimise(Task(aim.costs, offset, bounds, bool(prove)), start)
            else:
                run = self._run(aim.costs, offset, bounds)
            if run.values is None and (not runs or run.status == "unbounded"):
                return _Outcome(run, run, aim.costs, bounds, False)
            if run.values is None:  # the earlier aims' plan still stands
                run = Run("stopped", start, aim.costs @ start + offset)
            runs.append(run)
            start = run.values
            if len(runs) < len(goal.order):
                self._hold(name, run.objective / aim.scale, goal, known, bounds)
        last, costs, settled = self._break_ties(runs[-1], aim, offset, bounds, goal.gradient)
        proved = all(run.status == "optimal" for run in runs)
        return _Outcome(runs[0], last, costs, settled, proved, next((r for r in runs if len(r.unsafe_rows)), None))

    def _break_ties(
        self, run: Run, aim: Objective, offset: float, bounds: Bounds, for_slopes: bool
    ) -> tuple[Run, np.ndarray, Bounds]:
        """Operate a plan's capacities and whole numbers again, against waste. Returns the run, its costs and bounds."""
        assert run.values is not None
        lower, upper = (np.where(self._settled, run.values, side) for side in (bounds.lower, bounds.upper))
        settled = self._big_m.lifted(bounds._replace(lower=lower, upper=upper))
        costs = aim.costs if for_slopes else aim.tied
        tied = self._run(costs, offset, settled)
        if tied.status == "optimal":
            loss = aim.costs @ (tied.values - run.values)
            if loss <= _TIE_LOSS * (np.abs(aim.costs) @ np.abs(run.values) + 1):
                return tied, costs, settled
        return run, aim.costs, settled

    def _approach(self, near: np.ndarray, costs: np.ndarray, bounds: Bounds) -> None:
        """Move the basis close to the optimum, with the capacities held in a small box that follows them.

        A capacity touches every step, so each one that is free makes all simplex iterations slow. Most of
        them are made here, while the capacities rest on the box's sides.
        """
        free = np.isin(self._program.design, self._folded.free)
        if not free.any():
            return
        columns, centre = np.searchsorted(self._folded.free, self._program.design[free]), near[free]
        least, most = bounds.lower[columns], bounds.upper[columns]
        box = bounds._replace(lower=bounds.lower.copy(), upper=bounds.upper.copy())
        width, deadline = (
            0.03 * np.maximum(centre, 0.1 * centre.mean() + 1e-3),
            time.monotonic() + (self._settings.time_limit or np.inf),
        )
        for turn in range(20):
            low, high = (np.clip(centre + side * width * (turn > 0), least, most) for side in (-1, 1))
            box.lower[columns], box.upper[columns] = low, high
            run = self._run(costs, 0, box)
            if run.status in ("stopped", "unbounded") or time.monotonic() > deadline:
                return
            if run.values is None:
                width *= 3
            elif turn:
                centre = run.values[columns]
                held = (np.isclose(centre, low) & (low > least)) | (np.isclose(centre, high) & (high < most))
                if not held.any():
                    return
                width[held] *= 2

    def _hold(self, name: Aim, reached: float, goal: Goal, known: np.ndarray, bounds: Bounds) -> None:
        """Keep an aim at what it has reached."""
        reached += (_WHOLE_SLACK if self._whole else _SLACK) * abs(reached)
        if isinstance(name, str) and name in goal.enough:
            reached = max(reached, self._program.signs[name] * goal.enough[name])
        at = self._bounded.index(name)
        row = at - len(self._bounded)
        most = self._scales[at] * (reached - self._known_parts[at] @ known)
        bounds.row_upper[row] = np.clip(most, bounds.row_lower[row], bounds.row_upper[row])

    def _plan(self, goal: Goal, known: np.ndarray, free: np.ndarray, outcome: _Outcome) -> Plan:
        program, aim = self._program, self._objective(goal.order[-1])
        reached = (outcome.last.objective - (outcome.costs - aim.costs) @ free) / aim.scale
        # What a solver oversteps a bound by would show beside a large penalty.
        solution = self._folded.unfold(known, free)
        verify(program, solution, goal, reached)
        solution = solution.clip(program.lp.lower, program.lp.upper)
        bound, gap = self._proof(goal, solution, outcome)
        proved = outcome.proved and (gap or 0) <= self._settings.mip_gap + 1e-6
        warnings = program.warnings(solution)
        if outcome.unsafe:
            warnings += (f"it is not proved optimal, because {self._unsafe(outcome.unsafe)}",)
        if goal.design:  # what is proved about its operation says nothing about other designs
            if not proved:
                warnings += (
                    f"its operation is not proved optimal (gap {'unknown' if gap is None else f'{gap:.2%}'}).",
                )
            bound = gap = None
        return Plan(
            status="optimal" if proved else "feasible",
            goal=goal,
            design=goal.design or solution[program.design] + 0.0,
            metrics=program.figures(solution),
            bound=bound,
            gap=gap,
            gradient=self._gradient(aim, known, outcome) if goal.gradient and proved else None,
            warnings=warnings,
            values=solution if goal.dispatch or not proved else None,  # what hit a limit cannot be solved again
        )

    def _unsafe(self, run: Run) -> str:
        """Why a run lacks its proof, and which keys to lower."""
        program = self._program
        rules = listing(dict.fromkeys(program.rows.subject[self._folded.rows[run.unsafe_rows]]), 4)
        generous = big_m.GENEROUS * program.peak_load
        keys = [key for key, columns in program.size_keys.items() if program.lp.upper[columns].max() > generous]
        remedy = f"Lower {listing(keys, 6)} to a size that could be needed" if keys else "Limit the flows around it"
        return f"the study gives no safe bound for {rules}. {remedy}."

    def _gradient(self, aim: Objective, known: np.ndarray, outcome: _Outcome) -> np.ndarray | None:
        """The slope of the optimum in the design. None where no solver gives duals that prove it."""
        row_duals = self._proved_duals(outcome)
        if row_duals is None:
            return None
        column_duals, own_rows = outcome.costs - row_duals @ self._lp.matrix, len(self._folded.rows)
        slopes = self._folded.gradient(known, outcome.bounds, column_duals, row_duals[:own_rows])
        if self._bounded:
            slopes -= (row_duals[own_rows:] * self._scales) @ self._known_parts
        return (aim.known + slopes)[self._given] / aim.scale

    def _proved_duals(self, outcome: _Outcome) -> np.ndarray | None:
        values = outcome.last.values
        assert values is not None
        if not len(values):
            return np.zeros(len(self._lp.row_lower))

        def proved(engine: Engine) -> np.ndarray | None:
            found = engine.duals()
            return found if duals.proves(self._lp.matrix, outcome.costs, outcome.bounds, values, found) else None

        if (found := proved(self._engine)) is not None:
            return found
        afresh = HighsEngine(self._lp, SolverSettings(time_limit=self._settings.time_limit))
        return proved(afresh) if afresh.run(outcome.costs, 0, outcome.bounds, False).status == "optimal" else None

    def _proof(self, goal: Goal, solution: np.ndarray, outcome: _Outcome) -> tuple[float | None, float | None]:
        """The bound on the first aim, and the plan's gap to it."""
        name = goal.order[0]
        if not isinstance(name, str) or name in goal.enough or not np.isfinite(outcome.first.bound):
            return None, None
        program = self._program
        sign, scale = program.signs[name], self._objective(name).scale
        value = sign * float((program.metrics @ solution)[list(program.signs).index(name)])
        if outcome.proved and not self._whole:
            return sign * value, 0.0
        bound = min(float(outcome.first.bound / scale), value)
        return sign * bound, (value - bound) / max(abs(value), abs(bound)) if (value - bound) * scale > 1e-5 else 0.0
