"""Any other solver that linopy drives. It is handed the whole model for each run."""

from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubplan.errors import HubplanError
from hubplan.model.program import LinearProgram
from hubplan.solving.engine import Bounds, Run
from hubplan.study.study import SolverSettings

# Each solver's names for the relative gap and for the time limit in seconds.
OPTION_NAMES = {
    "cbc": ("ratioGap", "sec"),
    "copt": ("RelGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}


class LinopyEngine:
    def __init__(self, lp: LinearProgram, settings: SolverSettings) -> None:
        self._lp, self._name = lp, settings.name
        shared = zip(OPTION_NAMES.get(settings.name, ()), (settings.mip_gap, settings.time_limit), strict=False)
        self._options: dict[str, Any] = {name: value for name, value in shared if value is not None} | settings.options
        self._solved: Any = None

    def restart(self, basis: Any = None) -> None:
        """Each run starts afresh anyway."""

    def basis(self) -> Any:
        return None

    def run(self, cost: np.ndarray, offset: float, bounds: Bounds, whole: bool, start: np.ndarray | None = None) -> Run:
        model, integer = linopy.Model(), self._lp.integer & whole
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
        _, condition = model.solve(self._name, sanitize_zeros=False, progress=False, **self._options)
        if condition == "infeasible_or_unbounded" and cost.any():
            feasible = self.run(np.zeros(len(cost)), 0, bounds, whole)
            return Run("unbounded") if feasible.values is not None else feasible
        if "infeasible" in condition or condition == "unbounded":
            return Run("unbounded" if condition == "unbounded" else "infeasible")
        if condition not in ("optimal", "time_limit", "suboptimal", "iteration_limit", "terminated_by_limit"):
            raise HubplanError(f"{self._name} gave up ({condition}). Look at its log.")
        values = np.nan_to_num(model.matrices.sol[labels]) if model.status == "ok" else None
        # Before any solution, a time limit gives zeros that look like one.
        if values is None or (condition != "optimal" and not _satisfies(self._lp, bounds, values)):
            return Run("stopped")
        self._solved, objective = (cost, blocks), float(cost @ values + offset)
        proved = getattr(getattr(model.solver, "report", None), "dual_bound", None) if integer.any() else None
        bound = proved if proved is not None else objective if condition == "optimal" else -np.inf
        return Run("optimal" if condition == "optimal" else "stopped", values, objective, bound)

    def duals(self) -> tuple[np.ndarray, np.ndarray]:
        cost, blocks = self._solved
        duals = np.zeros(self._lp.matrix.shape[0])
        for rows, constraint in blocks:
            duals[rows] += constraint.dual.values
        return cost - duals @ self._lp.matrix, duals


def _satisfies(lp: LinearProgram, bounds: Bounds, values: np.ndarray) -> bool:
    rows = lp.matrix @ values
    return np.allclose(rows, rows.clip(bounds.row_lower, bounds.row_upper), atol=1e-6) and np.allclose(
        values, values.clip(bounds.lower, bounds.upper), atol=1e-6
    )
