"""Any other solver that linopy drives. It is handed the whole model for each run."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from attrs import frozen

from hubplan import Engine, Fault, HubplanError, LinearProgram, Run, SolverSettings, Study, Task, hookimpl
from hubplan_solvers.doubt import infeasible_or_unbounded
from hubplan_solvers.options import option_faults

# Each solver's names for the relative gap and for the time limit in seconds.
OPTION_NAMES = {
    "cbc": ("ratioGap", "sec"),
    "copt": ("RelGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}
# Each solver's own bound on a mixed-integer optimum, where linopy does not pass it on.
_DUAL_BOUNDS: dict[str, Callable[[Any], float]] = {
    "cplex": lambda solver: solver.solution.MIP.get_best_objective(),
    "scip": lambda solver: solver.getDualbound(),
}
# The solvers' own words for a run that was stopped. linopy takes some of these for infeasible or unknown.
_STOPPED = ("time limit", "timelimit", "stopped", "aborted", "limit exceeded", "non-optimal")
_FAILED = ("error", "difficulties")  # as in CBC's "stopped on difficulties"
_NO_PLAN_YET = ("no solution", "without a solution")
_QUIET: dict[str, dict[str, Any]] = {"scip": {"display/verblevel": 0}}
_LOGGING = ("cbc", "cplex")  # these write to a file, whose end says why they gave up


@frozen
class ThroughLinopy:
    """A solver that linopy drives. It must be installed, and gets the whole model for each solve."""

    @hookimpl
    def load(self, program: LinearProgram, settings: SolverSettings) -> Engine:
        return LinopyEngine(program, settings)

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        yield from option_faults(study.solver)
        name = study.solver.name.rpartition(":")[2]
        if name not in linopy.available_solvers:
            message = f"{name} is not installed. Install it, or choose from: {', '.join(linopy.available_solvers)}."
            yield Fault(message, ("solver", "name"))
        elif name not in OPTION_NAMES and study.solver.time_limit:
            yield Fault(
                f"cannot be passed to {name}. Set its own option under solver.options.", ("solver", "time_limit")
            )


class LinopyEngine(Engine):
    def __init__(self, lp: LinearProgram, settings: SolverSettings) -> None:
        self._lp, self._name = lp, settings.name.rpartition(":")[2]
        shared = zip(OPTION_NAMES.get(self._name, ()), (settings.mip_gap, settings.time_limit), strict=False)
        self._options: dict[str, Any] = {name: value for name, value in shared if value is not None} | settings.options
        self._may_have_limit = bool(settings.time_limit or settings.options)
        self._rows: list[tuple[np.ndarray, Any]] = []
        self._duals, self._last_words = np.zeros(0), ""

    def _model(self, task: Task) -> tuple[linopy.Model, np.ndarray]:
        """The task as linopy's model, and its label for each column."""
        cost, offset, bounds = task.costs, task.offset, task.bounds
        model, integer = linopy.Model(), self._lp.integer & task.whole
        labels = np.zeros(len(cost), int)
        for name, columns in (("real", ~integer), ("whole", integer)):
            if columns.any():
                index = pd.RangeIndex(columns.sum(), name=name)
                lower, upper = (xr.DataArray(side[columns], [index]) for side in (bounds.lower, bounds.upper))
                labels[columns] = model.add_variables(lower, upper, name=name, integer=name == "whole").labels.values
        one = model.add_variables(1, 1, name="one")  # linopy refuses a constant in the objective

        def expression(coefficients: np.ndarray, columns: np.ndarray) -> linopy.LinearExpression:
            dims = ("row", "_term")
            data = xr.Dataset(
                {"coeffs": (dims, coefficients), "vars": (dims, labels[columns])}, {"row": range(len(columns))}
            )
            return linopy.LinearExpression(data, model)

        matrix, blocks = self._lp.matrix, []
        widths, equal = np.diff(matrix.indptr), bounds.row_lower == bounds.row_upper
        sides = (("=", bounds.row_lower, equal), (">=", bounds.row_lower, ~equal), ("<=", bounds.row_upper, ~equal))
        for sign, side, applies in sides:
            for width in np.unique(widths[applies & np.isfinite(side)]):  # rows of one length need no padding
                rows = np.flatnonzero(applies & np.isfinite(side) & (widths == width))
                entries = matrix.indptr[rows, None] + np.arange(width)
                left = expression(matrix.data[entries], matrix.indices[entries])
                blocks.append((rows, model.add_constraints(left, sign, xr.DataArray(side[rows], dims="row"))))
        model.add_constraints(one <= 1)  # some solvers cannot read a model without rows
        model.add_objective(expression(cost[None], np.arange(len(cost))[None]).sum() + offset * one)
        self._rows = blocks
        return model, labels

    def run(self, task: Task) -> Run:
        model, labels = self._model(task)
        bounds = task.bounds
        result = self._solve(model)
        if result is None:
            return Run("stopped")
        condition, words = result.status.termination_condition.value, str(result.status.legacy_status).lower()
        stopped = any(word in words for word in _STOPPED) or "limit" in condition or condition == "suboptimal"
        infeasible = any(word in f"{condition} {words}" for word in ("infeasible", "integer empty"))
        unbounded = "unbounded" in f"{condition} {words}"
        if condition == "user_interrupt":  # it has kept Ctrl-C to itself
            raise KeyboardInterrupt
        if not stopped and unbounded:  # some say so of a program whose relaxation is, and that has no solution
            return infeasible_or_unbounded(self, task)
        if not stopped and infeasible:
            return Run("infeasible")
        has_values = result.solution is not None and len(result.solution.primal) > 0
        is_solved = condition == "optimal" and has_values
        if not (stopped or is_solved) or any(word in words for word in _FAILED):
            raise HubplanError(f"{self._name} gave up ({words.strip() or condition}). {self._last_words}".strip())
        if not has_values:
            return Run("stopped")

        # A variable that stands only in its bounds may be left out of the answer.
        values = result.solution.primal[labels]
        values = np.where(np.isnan(values), np.clip(0, bounds.lower, bounds.upper), values)
        if stopped and not _satisfies(self._lp, task, values):  # zeros or a relaxation can look like a solution
            return Run("stopped")
        self._duals, objective = result.solution.dual, task.value(values)
        is_mixed_integer = task.whole and self._lp.integer.any()
        bound = self._bound(result, objective, stopped) if is_mixed_integer else -np.inf if stopped else objective
        return Run("stopped" if stopped else "optimal", values, objective, bound)

    def _solve(self, model: linopy.Model) -> Any:
        """linopy's result. None where it fails to read a plan that a solver had no time to find."""
        logger = logging.getLogger("linopy")
        level = logger.level
        logger.setLevel(logging.CRITICAL)  # it warns of every infeasible design
        try:
            with tempfile.TemporaryDirectory() as folder:
                options, problem = _QUIET.get(self._name, {}) | self._options, Path(folder, "problem.lp")
                solver = linopy.solvers.Solver.from_name(
                    self._name, model, options=options, problem_fn=problem, progress=False
                )
                log = Path(folder, "log.txt") if self._name in _LOGGING else None
                result = solver.solve(solution_fn=Path(folder, "solution.sol"), log_fn=log)
                self._last_words = " ".join(log.read_text("utf-8", "replace").splitlines()[-3:]) if log else ""
        except Exception as error:
            has_no_plans = self._name == "scip" and isinstance(error, IndexError)  # linopy takes the first of them
            if self._may_have_limit and (has_no_plans or any(words in str(error).lower() for words in _NO_PLAN_YET)):
                return None
            raise HubplanError(f"{self._name} failed ({type(error).__name__}: {error}).") from error
        finally:
            logger.setLevel(level)
        self._solver = solver  # its model lives only as long as it does
        return result

    def _bound(self, result: Any, objective: float, stopped: bool) -> float:
        """The solver's own bound. Failing that, only the gap that it was asked to close is claimed."""
        if self._name in _DUAL_BOUNDS:
            return min(_DUAL_BOUNDS[self._name](result.solver_model), objective)
        if (reported := getattr(result.report, "dual_bound", None)) is not None:
            return min(reported, objective)
        if stopped or self._name not in OPTION_NAMES:
            return -np.inf
        gap = float(self._options[OPTION_NAMES[self._name][0]])
        return objective - gap * abs(objective) / (1 - gap if objective < 0 else 1) if gap < 1 else -np.inf

    def duals(self) -> np.ndarray | None:
        if self._name == "scip" or not len(self._duals):  # SCIP's are those of the program that its presolve left
            return None
        duals = np.zeros(self._lp.matrix.shape[0])
        for rows, constraint in self._rows:
            duals[rows] += self._duals[constraint.labels.values]
        return duals


def _satisfies(lp: LinearProgram, task: Task, values: np.ndarray) -> bool:
    rows, bounds, whole = lp.matrix @ values, task.bounds, values[lp.integer & task.whole]
    pairs = (
        (rows, rows.clip(bounds.row_lower, bounds.row_upper)),
        (values, values.clip(bounds.lower, bounds.upper)),
        (whole, whole.round()),
    )
    return all(np.allclose(found, nearest_allowed, atol=1e-6) for found, nearest_allowed in pairs)
