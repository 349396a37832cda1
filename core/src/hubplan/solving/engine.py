"""What a solver must offer, and HiGHS, which keeps the model loaded between runs."""

from typing import Any, Literal, NamedTuple, Protocol

import highspy
import numpy as np

from hubplan.errors import HubplanError
from hubplan.model.program import LinearProgram
from hubplan.solving import interrupt
from hubplan.study.study import SolverSettings


class Bounds(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray


class Run(NamedTuple):
    """`stopped` is a run that reached a limit or gave up; it has values only if it had found feasible ones."""

    status: Literal["optimal", "stopped", "infeasible", "unbounded"]
    values: np.ndarray | None = None
    objective: float = np.nan
    bound: float = -np.inf
    unsafe_rows: Any = ()  # big-M rows without a safe factor, where those are why it is not proved


class Engine(Protocol):
    def restart(self, basis: Any = None) -> None:
        """Forget all earlier runs, and begin the next from this basis."""

    def basis(self) -> Any:
        """The last run's basis, or None."""

    def run(self, cost: np.ndarray, offset: float, bounds: Bounds, whole: bool, start: np.ndarray | None = None) -> Run:
        """Minimise. With `whole` false, whole-number variables are relaxed."""

    def duals(self) -> np.ndarray:
        """The last run's duals of the rows."""


_QUICK_COLUMNS = 20_000
# Free capacities are long columns. With many in a large program, the interior point method is the faster from cold.
_LONG_COLUMN, _MANY_LONG, _LARGE = 100, 50, 40_000
_STATUS = highspy.HighsModelStatus
_LIMITS = (
    _STATUS.kTimeLimit,
    _STATUS.kIterationLimit,
    _STATUS.kSolutionLimit,
    _STATUS.kInterrupt,
    _STATUS.kMemoryLimit,
)
_ANSWERS = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnbounded, *_LIMITS)


def configure(highs: highspy.Highs, settings: SolverSettings) -> list[str]:
    """Set the options. Returns those that HiGHS refuses, which it would otherwise ignore."""
    ours = {"output_flag": False, "mip_rel_gap": settings.mip_gap, "mip_abs_gap": 1e-9, "simplex_strategy": 0}
    return [
        name
        for name, value in (ours | settings.options).items()
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk
    ]


class HighsEngine:
    def __init__(self, lp: LinearProgram, settings: SolverSettings) -> None:
        self._highs: Any = highspy.Highs()  # its stubs lack changeRowsBounds
        self._settings = settings
        configure(self._highs, settings)
        rows, columns = lp.matrix.shape
        self._columns, self._rows = np.arange(columns, dtype=np.int32), np.arange(rows, dtype=np.int32)
        self._integers, self._whole = np.flatnonzero(lp.integer).astype(np.int32), False
        self._cost = np.zeros(columns)
        self._patience: int | None = None
        self._relaxed: Any = None  # the last basis without whole numbers, for the next such run
        if len(self._integers) or columns > _QUICK_COLUMNS:  # Python sees Ctrl-C only while a callback runs
            for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt):
                callback.subscribe(lambda event: event.interrupt(interrupt.requested.is_set()))
        matrix = lp.matrix.tocsc()
        many_long = (np.diff(matrix.indptr) >= _LONG_COLUMN).sum() >= _MANY_LONG
        self._interior = many_long and columns >= _LARGE and "solver" not in settings.options
        sides = (self._cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
        layout = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
        entries = (matrix.indptr, matrix.indices, matrix.data, np.zeros(columns, np.int32))
        self._accept(self._highs.passModel(columns, rows, matrix.nnz, *layout, *sides, *entries))

    def _accept(self, status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise HubplanError("HiGHS refused the model. Look for extreme numbers in the study.")

    def restart(self, basis: Any = None) -> None:
        self._highs.clearSolver()
        self._patience = self._relaxed = None
        if basis is not None:
            self._highs.setBasis(basis[0])
            self._patience = basis[1]

    def basis(self) -> Any:
        basis = self._highs.getBasis()
        return (basis, 200 + self._highs.getInfo().simplex_iteration_count) if basis.valid else None

    def run(self, cost: np.ndarray, offset: float, bounds: Bounds, whole: bool, start: np.ndarray | None = None) -> Run:
        highs, whole = self._highs, whole and len(self._integers) > 0
        if whole != self._whole:
            self._relaxed = highs.getBasis() if whole else self._relaxed
            highs.changeColsIntegrality(
                len(self._integers), self._integers, np.full(len(self._integers), whole, np.uint8)
            )
            highs.clearSolver()
            if not whole and self._relaxed is not None and self._relaxed.valid:
                highs.setBasis(self._relaxed)
        if cost is not self._cost:
            self._accept(highs.changeColsCost(len(cost), self._columns, cost))
        self._whole, self._cost = whole, cost
        highs.changeObjectiveOffset(offset)
        self._accept(highs.changeColsBounds(len(self._columns), self._columns, bounds.lower, bounds.upper))
        self._accept(highs.changeRowsBounds(len(self._rows), self._rows, bounds.row_lower, bounds.row_upper))
        status = self._attempt(start)
        # Presolve sometimes calls a feasible MILP infeasible, and cannot tell infeasible from unbounded.
        if status not in _ANSWERS or (whole and status == _STATUS.kInfeasible and highs.getInfo().mip_node_count <= 1):
            presolve = highs.getOptionValue("presolve")[1]
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            status = self._attempt(start)
            highs.setOptionValue("presolve", presolve)
        if status == _STATUS.kUnboundedOrInfeasible:
            feasible = self.run(np.zeros(len(cost)), 0, bounds, whole)
            return Run("unbounded") if feasible.values is not None else feasible
        if status not in _ANSWERS:  # as on a program that is infeasible by a hair
            return Run("stopped")
        if status in (_STATUS.kInfeasible, _STATUS.kUnbounded):
            return Run("infeasible" if status == _STATUS.kInfeasible else "unbounded")
        optimal = status == _STATUS.kOptimal
        if not optimal and highs.getInfo().primal_solution_status != int(
            highspy.SolutionStatus.kSolutionStatusFeasible
        ):
            return Run("stopped")
        objective = highs.getObjectiveValue()
        bound = highs.getInfo().mip_dual_bound if whole else objective if optimal else -np.inf
        values = np.fromiter(highs.getSolution().col_value, float, len(cost))
        return Run("optimal" if optimal else "stopped", values, objective, bound)

    def _attempt(self, start: np.ndarray | None) -> highspy.HighsModelStatus:
        highs = self._highs
        if self._settings.time_limit:  # an LP's limit counts all runs of this object; a MILP's does not
            highs.setOptionValue("time_limit", self._settings.time_limit + (0 if self._whole else highs.getRunTime()))
        if start is not None and self._whole:
            highs.setSolution(len(start), self._columns, start)
        if self._patience:
            # A warm start can take far longer than a cold one. It gets the iterations that its basis took
            # from cold: unlike a clock, that count decides the same way on every machine.
            highs.setOptionValue("simplex_iteration_limit", self._patience)
            highs.run()
            highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
            self._patience = None
            if highs.getModelStatus() != _STATUS.kIterationLimit:
                return highs.getModelStatus()
            highs.clearSolver()
        if self._interior:
            highs.setOptionValue("solver", "choose" if self._whole or highs.getBasis().valid else "ipx")
        highs.run()
        return highs.getModelStatus()

    def duals(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)
