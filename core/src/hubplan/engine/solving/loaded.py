"""A program as a solver holds it, and the way from a goal to that solver's tasks."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving import big_m
from hubplan.engine.solving.engines import loader
from hubplan.engine.solving.objective import bound_scale, objective_row, scaled_objective
from hubplan.engine.solving.presolve import Presolved
from hubplan.engine.solving.shadow import Duals
from hubplan.model.terms import compact
from hubplan.solving.engine import Bounds, Engine, Run, Task
from hubplan.solving.plan import Goal, Objective
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings

_TOLERANCE = 1e-7  # the solver's own
_ROUNDING = 1e-9  # by which what is added may disagree with the totals, relatively


class Loaded:
    """`lp` is the program without its known columns and generous factors, and with a last row for each of `bounded`.

    With `operating`, the capacities are among the known columns.
    """

    def __init__(
        self,
        program: Program,
        settings: SolverSettings,
        operating: bool,
        bounded: Sequence[Objective],
        session: Session,
    ) -> None:
        self.program, self.settings, self._bounded = program, settings, list(bounded)
        lp, is_sizing = program.lp, np.arange(len(program.waste)) < program.sizing
        is_known = is_sizing & (lp.lower == lp.upper)
        is_known[program.design] = operating
        if operating and program.relaxable:
            lp = evolve(lp, integer=lp.integer & ~is_sizing)
        lp, generous = big_m.take_out(lp, program.peak_load)
        self.presolved = presolved = Presolved(lp, is_known, generous.rows)
        self.big_m = generous.within(presolved.rows, presolved.free)
        self.scaled = lru_cache(8)(partial(scaled_objective, program, presolved))
        self.design_columns = np.flatnonzero(np.isin(presolved.free, program.design))
        # What is settled before ties are broken: whole numbers, and capacities that were free.
        self.settled = presolved.lp.integer | (is_sizing[presolved.free] & (not operating))
        self._constants = lp.lower[presolved.known]
        self.design_in_known = np.searchsorted(presolved.known, program.design if operating else [])

        rows = [objective_row(program, objective) for objective in bounded]
        self._scales = np.array([bound_scale(program, row) for row in rows])
        scaled = sp.csr_array(
            sp.vstack([*(s * row for s, row in zip(self._scales, rows, strict=True)), sp.csr_array((0, len(is_known)))])
        )
        self._known_parts = scaled[:, presolved.known]
        self.lp = presolved.lp.with_rows(compact(scaled[:, presolved.free])) if rows else presolved.lp
        self.load = loader(settings, session)
        self.engine: Engine = self.load(self.lp) if len(presolved.free) else _NothingToDecide()

    def known_values(self, design: Sequence[float] | np.ndarray | None) -> np.ndarray:
        known = self._constants.copy()
        known[self.design_in_known] = () if design is None else design
        return known

    def bounds(self, known: np.ndarray, goal: Goal) -> Bounds | None:
        """None where the known values alone rule out a solution."""
        bounds = self.presolved.bounds(known)
        if bounds is not None and goal.added is not None:
            bounds = self._with_added(bounds, np.array(goal.added))
        if bounds is None or not self._bounded:
            return bounds
        asked = np.tile([[-np.inf], [np.inf]], len(self._bounded))
        for name, sides in goal.bounds.items():
            asked[:, self._bounded.index(name)] = np.sort(np.multiply(sides, self.program.signs[name]))
        least, most = self._scales * asked - self._known_parts @ known
        return bounds._replace(
            row_lower=np.append(bounds.row_lower, least), row_upper=np.append(bounds.row_upper, most)
        )

    def _with_added(self, bounds: Bounds, added: np.ndarray) -> Bounds:
        """Hold what is added of the capacities that can close. For all others, the totals do that."""
        if (lots := self.program.lots) is None:
            return bounds
        closable = np.repeat((lots.closed >= 0).any(axis=(1, 2)), lots.added.shape[1])
        is_held = closable & ~np.isnan(added) & np.isin(lots.added.ravel(), self.presolved.free)
        columns, amounts = np.searchsorted(self.presolved.free, lots.added.ravel()[is_held]), added[is_held]
        lower, upper = bounds.lower.copy(), bounds.upper.copy()
        lower[columns] = np.clip(amounts * (1 - _ROUNDING), lower[columns], upper[columns])
        upper[columns] = np.clip(amounts * (1 + _ROUNDING), lower[columns], upper[columns])
        return bounds._replace(lower=lower, upper=upper)

    def holding(self, bounds: Bounds, objective: Objective, most: float, known: np.ndarray) -> Bounds:
        """The bounds, with an objective kept to at most this, in the sense in which less is better."""
        position = self._bounded.index(objective)
        row, row_upper = len(self.presolved.rows) + position, bounds.row_upper.copy()
        limit = self._scales[position] * most - (self._known_parts @ known)[position]
        row_upper[row] = np.clip(limit, bounds.row_lower[row], row_upper[row])
        return bounds._replace(row_upper=row_upper)

    def original_duals(self, task: Task, known: np.ndarray, duals: np.ndarray) -> Duals:
        """A task's duals, as those of the program itself."""
        reduced_costs = task.costs - duals @ self.lp.matrix
        rows = self.presolved.duals(known, task.bounds, reduced_costs, duals[: len(self.presolved.rows)])
        design = np.zeros(len(self.program.design))
        design[np.isin(self.program.design, self.presolved.free)] = reduced_costs[self.design_columns]
        return Duals(rows, design)

    def slopes(self, task: Task, known: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """The slope of a task's optimum in the known values, apart from their own cost."""
        of_the_bounded = duals[len(self.presolved.rows) :] @ self._known_parts
        return self.presolved.slopes(self.original_duals(task, known, duals).rows) - of_the_bounded


class _NothingToDecide(Engine):
    def run(self, task: Task) -> Run:
        self._rows = len(task.bounds.row_lower)
        holds = (task.bounds.row_lower <= _TOLERANCE).all() and (task.bounds.row_upper >= -_TOLERANCE).all()
        return Run("optimal", np.zeros(0), task.offset, task.offset) if holds else Run("infeasible")

    def duals(self) -> np.ndarray:
        return np.zeros(self._rows)
