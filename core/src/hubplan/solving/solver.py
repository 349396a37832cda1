"""Solving one program for goal after goal. An answer depends on its goal alone, never on earlier ones."""

import time
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.model.program import Program, row_scale
from hubplan.model.terms import ONE
from hubplan.solving.choice import engine_for
from hubplan.solving.engine import Bounds, Run
from hubplan.solving.folding import Folded
from hubplan.solving.objective import aim_row, objective
from hubplan.solving.plan import Aim, Goal, Plan
from hubplan.solving.rounding import rounded_first
from hubplan.solving.verify import overlap_warnings, unbounded_error, verify
from hubplan.study.study import SolverSettings

# How much an earlier aim may worsen for a later one, relatively. Presolve needs more room in a MILP.
_SLACK, _WHOLE_SLACK = 1e-9, 1e-7
_MANY_WHOLE, _TOO_MANY_WHOLE, _MANY_COLUMNS = 200, 10_000, 10_000


def rows_needed(goal: Goal) -> tuple[Aim, ...]:
    """The aims that a solver for this goal must be able to bound."""
    return tuple(sorted({*goal.bounds, *(goal.order if len(goal.order) > 1 else ())}, key=str))


class _Outcome(NamedTuple):
    first: Run  # has the bound
    last: Run  # has the values
    costs: np.ndarray  # of the last run
    bounds: Bounds
    proved: bool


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
        self._folded = folded = Folded(lp, known)
        self._known = lp.lower[folded.known]
        self._given = np.searchsorted(folded.known, program.design if operating else [])
        self._whole = bool(folded.lp.integer.any())
        self._warm = warm and operating and not self._whole
        # What is settled before ties are broken: whole numbers, and capacities that were free.
        self._settled = folded.lp.integer | (sizing[folded.free] & (not operating))
        self._objective = lru_cache(8)(partial(objective, program, folded))

        rows = [aim_row(program, aim) for aim in bounded]
        self._scales = np.array([row_scale(row) for row in rows])
        self._known_parts = np.array([row[:, folded.known].toarray()[0] for row in rows])
        scaled = [scale * row[:, folded.free] for scale, row in zip(self._scales, rows, strict=True)]
        loaded = evolve(
            folded.lp,
            matrix=sp.vstack([folded.lp.matrix, *scaled], format="csr"),
            row_lower=np.append(folded.lp.row_lower, np.full(len(rows), -np.inf)),
            row_upper=np.append(folded.lp.row_upper, np.full(len(rows), np.inf)),
        )
        self._engine = engine_for(loaded, settings)

    def solve(self, goal: Goal) -> Plan:
        known = self._known_values(goal.design)
        bounds = self._bounds(known, goal)
        if bounds is None:
            return Plan(status="infeasible", goal=goal, design=goal.design)
        self._engine.restart(self._anchor if self._warm else None)
        if goal.design is not None and len(goal.order) == 1 and not self._whole:  # an evaluation takes one run
            aim = self._objective(goal.order[0])
            costs = aim.costs if goal.gradient else aim.tied
            run = self._run(costs, aim.known @ known, bounds)
            outcome = _Outcome(run, run, costs, bounds, run.status == "optimal")
        else:
            outcome = self._in_order(goal, known, bounds)
        if outcome.last.status == "unbounded":
            raise unbounded_error(self._program, goal)
        if outcome.last.values is None:
            status = outcome.last.status
            return Plan(status="infeasible" if status == "infeasible" else "unknown", goal=goal, design=goal.design)
        return self._plan(goal, known, outcome.last.values, outcome)

    @cached_property
    def _anchor(self) -> Any:
        """The basis that every design starts from: that of a design in the middle of the range, or at its top."""
        lp, design = self._program.lp, self._program.design
        lower, peak_load = lp.lower[design], abs(lp.matrix[:, [ONE]]).max()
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

    def _run(self, costs: np.ndarray, offset: float, bounds: Bounds, whole: bool = False, start: Any = None) -> Run:
        if len(costs):
            return self._engine.run(costs, offset, bounds, whole, start)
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
            integer = self._folded.lp.integer
            if integer.sum() > _MANY_WHOLE or (self._whole and len(integer) > _MANY_COLUMNS):
                prove = self._settings.prove_order
                prove = not runs or (integer.sum() <= _TOO_MANY_WHOLE if prove is None else prove)
                run = rounded_first(
                    self._engine, integer, self._settings.mip_gap, aim.costs, offset, bounds, start, prove
                )
            else:
                run = self._run(aim.costs, offset, bounds, True, start)
            if run.values is None and (not runs or run.status == "unbounded"):
                return _Outcome(run, run, aim.costs, bounds, False)
            if run.values is None:  # the earlier aims' plan still stands
                run = Run("stopped", start, aim.costs @ start + offset)
            runs.append(run)
            start = run.values
            if len(runs) < len(goal.order):
                self._hold(name, run.objective / aim.scale, goal, known, bounds)
        assert start is not None
        settled = bounds._replace(lower=bounds.lower.copy(), upper=bounds.upper.copy())
        rounded = np.where(self._folded.lp.integer, start.round(), start)
        settled.lower[self._settled] = settled.upper[self._settled] = rounded[self._settled]
        proved = all(run.status == "optimal" for run in runs)
        last = self._run(aim.tied, offset, settled)
        if last.status != "optimal":
            return _Outcome(runs[0], runs[-1], aim.costs, bounds, proved)
        return _Outcome(runs[0], last, aim.tied, settled, proved)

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
        solution = self._folded.unfold(known, free)
        metrics = dict(zip(program.signs, (program.metrics @ solution + 0.0).tolist(), strict=True))
        tie_break = (outcome.costs - aim.costs) @ free
        verify(program, solution, metrics, goal, (outcome.last.objective - tie_break) / aim.scale)
        bound, gap = self._proof(goal, metrics, outcome)
        metrics |= {
            name: float(measure(program.scenario_costs @ solution)) for name, measure in program.of_costs.items()
        }
        proved = outcome.proved and (gap or 0) <= self._settings.mip_gap + 1e-6
        warnings = overlap_warnings(program, solution)
        if goal.design:  # what is proved about its operation says nothing about other designs
            if not proved:
                warnings += (
                    f"its operation is not proved optimal (gap {'unknown' if gap is None else f'{gap:.2%}'}).",
                )
            bound = gap = None
        gradient = None
        if goal.gradient:
            column_duals, row_duals = self._engine.duals() if len(free) else (free, free)
            slopes = self._folded.gradient(
                known, outcome.bounds, column_duals, row_duals[: len(self._folded.lp.row_lower)]
            )
            if self._bounded:
                slopes -= (row_duals[-len(self._bounded) :] * self._scales) @ self._known_parts
            gradient = (aim.known + slopes)[self._given] / aim.scale
        return Plan(
            status="optimal" if proved else "feasible",
            goal=goal,
            design=goal.design or solution[program.design].clip(0) + 0.0,
            metrics=metrics,
            bound=bound,
            gap=gap,
            gradient=gradient,
            warnings=warnings,
            values=solution if goal.dispatch or not proved else None,  # what hit a limit cannot be solved again
        )

    def _proof(self, goal: Goal, metrics: dict[str, float], outcome: _Outcome) -> tuple[float | None, float | None]:
        """The bound on the first aim, and the plan's gap to it."""
        name = goal.order[0]
        if not isinstance(name, str) or name in goal.enough or not np.isfinite(outcome.first.bound):
            return None, None
        if outcome.proved and not self._whole:
            return metrics[name], 0.0
        sign, scale = self._program.signs[name], self._objective(name).scale
        value = sign * metrics[name]
        bound = min(outcome.first.bound / scale, value)
        return sign * bound, (value - bound) / max(abs(value), abs(bound)) if (value - bound) * scale > 1e-5 else 0.0
