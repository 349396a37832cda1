"""Gurobi. It keeps the program loaded between runs."""

import signal
import threading
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from attrs import frozen

from hubplan import (
    Bounds,
    Engine,
    Fault,
    HubplanError,
    LinearProgram,
    Run,
    Session,
    SolverSettings,
    Study,
    Task,
    hookimpl,
)
from hubplan_solvers.doubt import infeasible_or_unbounded
from hubplan_solvers.options import option_faults


@frozen
class Gurobi:
    """Gurobi, which stays loaded between solves. It needs the package gurobipy, and a licence."""

    @hookimpl
    def load(self, program: LinearProgram, settings: SolverSettings, session: Session) -> Engine:
        return GurobiEngine(program, settings, session)

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        if unsafe := list(option_faults(study.solver)):
            yield from unsafe
            return
        if find_spec("gurobipy") is None:
            yield Fault("gurobi is not installed. Run: pip install gurobipy", ("solver", "name"))
            return
        try:
            _environment(study.solver)
        except HubplanError as error:
            yield Fault(f"cannot be used. {error}", ("solver",))


def _environment(settings: SolverSettings) -> Any:
    ours = {"OutputFlag": 0, "MIPGap": settings.mip_gap, "TimeLimit": settings.time_limit or np.inf}
    return _started(tuple((ours | settings.options).items()), threading.get_ident())


@cache
def _started(options: tuple[tuple[str, Any], ...], thread: int) -> Any:
    """Each environment may take a licence, so programs share one. Threads must not."""
    try:
        import gurobipy

        environment = gurobipy.Env(empty=True)
        for name, value in options:
            environment.setParam(name, value)
        return environment.start()
    except Exception as error:
        raise HubplanError(f"Gurobi does not start ({error}). Check its licence and solver.options.") from None


class GurobiEngine(Engine):
    """A row of Gurobi's has one bound. So a row with two is stated again, for its upper one."""

    def __init__(self, lp: LinearProgram, settings: SolverSettings, session: Session) -> None:
        environment = _environment(settings)
        import gurobipy

        self._lp, self._session, self._gurobi = lp, session, gurobipy
        self._model = gurobipy.Model(env=environment)
        self._columns = self._model.addMVar(lp.matrix.shape[1])
        self._rows = self._add_rows(np.arange(lp.matrix.shape[0]))
        self._ranged = np.zeros(0, int)
        self._upper_rows = self._add_rows(self._ranged)
        self._whole = False
        self._start: Any = None

    def _add_rows(self, rows: np.ndarray) -> Any:
        return self._model.addMConstr(self._lp.matrix[rows], self._columns, "<", np.zeros(len(rows)))

    def restart(self, basis: Any = None) -> None:
        self._model.reset(1)
        self._start = basis

    def basis(self) -> Any:
        try:
            return self._ranged, self._columns.VBasis, self._rows.CBasis, self._upper_rows.CBasis
        except (AttributeError, self._gurobi.GurobiError):
            return None

    def duals(self) -> np.ndarray | None:
        try:
            duals = np.array(self._rows.Pi)
            duals[self._ranged] += self._upper_rows.Pi
        except (AttributeError, self._gurobi.GurobiError):
            return None
        return duals

    def run(self, task: Task) -> Run:
        try:
            self._pass(task)
            self._model.optimize()
        except self._gurobi.GurobiError as error:
            raise HubplanError(f"Gurobi failed: {error}") from None
        model, statuses = self._model, self._gurobi.GRB
        if model.Status == statuses.INTERRUPTED and not self._session.is_interrupted():
            signal.raise_signal(signal.SIGINT)  # Gurobi has kept Ctrl-C to itself
        if model.Status == statuses.INFEASIBLE:
            return Run("infeasible")
        if model.Status in (statuses.INF_OR_UNBD, statuses.UNBOUNDED):  # the second says nothing of feasibility
            return infeasible_or_unbounded(self, task)
        optimal = model.Status == statuses.OPTIMAL
        if not optimal and not (self._whole and model.SolCount):
            if model.Status == statuses.NUMERIC:
                raise HubplanError("Gurobi failed with numerical difficulties. Look for extreme numbers in the study.")
            return Run("stopped")
        bound = min(model.ObjBound, model.ObjVal) if self._whole else model.ObjVal
        return Run("optimal" if optimal else "stopped", self._columns.X, model.ObjVal, bound)

    def _pass(self, task: Task) -> None:
        columns, whole = self._columns, task.whole and bool(self._lp.integer.any())
        if whole != self._whole:
            columns.VType, self._whole = np.where(self._lp.integer & whole, "I", "C"), whole
        columns.LB, columns.UB, columns.Obj = task.bounds.lower, task.bounds.upper, task.costs
        self._model.ObjCon = task.offset
        self._pass_rows(task.bounds)
        if whole:
            columns.Start = self._gurobi.GRB.UNDEFINED if task.start is None else task.start
        elif self._start is not None and np.array_equal(self._start[0], self._ranged):
            self._model.update()
            columns.VBasis, self._rows.CBasis, self._upper_rows.CBasis = self._start[1:]
        self._start = None

    def _pass_rows(self, bounds: Bounds) -> None:
        lower, upper = bounds.row_lower, bounds.row_upper
        has_lower = np.isfinite(lower)
        ranged = np.flatnonzero(has_lower & np.isfinite(upper) & (lower != upper))
        if not np.array_equal(ranged, self._ranged):
            self._model.remove(self._upper_rows.tolist())
            self._ranged, self._upper_rows = ranged, self._add_rows(ranged)
        self._rows.Sense = np.where(lower == upper, "=", np.where(has_lower, ">", "<"))
        self._rows.RHS = np.where(has_lower, lower, upper)
        self._upper_rows.RHS = upper[ranged]
