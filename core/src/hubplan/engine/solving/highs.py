"""HiGHS, the default solver. It keeps the program loaded between runs."""

import re
import time
from collections.abc import Iterator
from typing import Any

import highspy
import numpy as np
from attrs import frozen

from hubplan.messages.errors import Fault, HubplanError, suggest
from hubplan.model.program import LinearProgram
from hubplan.plugins.hooks import hookimpl
from hubplan.solving.engine import Engine, Run, Task
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings, Study

_QUICK_COLUMNS = 20_000  # a smaller linear program ends before anyone could press Ctrl-C
# Free capacities are long columns, with an entry in each step of a day or more. With many in a large program, the
# interior point method is the faster from cold.
_LONG_COLUMN, _MANY_LONG, _LARGE = 24, 50, 20_000
# With this many, the iterative linear algebra of `ipx` stalls in a still larger program. `hipo` factorises instead.
_TOO_MANY_LONG, _VERY_LARGE = 200, 100_000
# Long columns need the augmented system and nested dissection, and `hipo` takes a minute to find that out itself.
_INTERIOR_OPTIONS = {"hipo_system": "augmented", "hipo_ordering": "metis", "mip_ipm_solver": "ipx"}
_WIDE = 2000  # columns in each step, as in a grid of several hundred buses; it is the faster there too
# Presolve can cut off the optimum among whole numbers of the design. Up to so many columns it saves no time anyway.
_NEEDS_NO_PRESOLVE = 2000
_SPARE_ITERATIONS = 200  # for a warm start, beyond what its basis took from cold
_REPORT_SECONDS = 1.0
_WRITES = re.compile(r"(?!read_).*_file|write_.*_image")  # the options that write a file
_STATUS = highspy.HighsModelStatus
_LIMITS = (
    _STATUS.kTimeLimit,
    _STATUS.kIterationLimit,
    _STATUS.kSolutionLimit,
    _STATUS.kInterrupt,
    _STATUS.kMemoryLimit,
)
_ANSWERS = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnbounded, *_LIMITS)
_ERRORS = (
    _STATUS.kNotset,
    _STATUS.kLoadError,
    _STATUS.kModelError,
    _STATUS.kPresolveError,
    _STATUS.kSolveError,
    _STATUS.kPostsolveError,
)


@frozen
class Highs:
    """HiGHS, which stays loaded between solves."""

    @hookimpl
    def load(self, program: LinearProgram, settings: SolverSettings, session: Session) -> Engine:
        return HighsEngine(program, settings, session)

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        if writing := [name for name, value in study.solver.options.items() if value and _WRITES.fullmatch(name)]:
            message = "has HiGHS write a file, and a study may write only into its result's folder. Remove it."
            yield from (Fault(message, ("solver", "options", name)) for name in writing)
            return  # merely setting `log_file` opens that file
        known = [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]
        for name in _configure(highspy.Highs(), study.solver):
            wrong_value = f"cannot be {study.solver.options[name]}. See its values in HiGHS's manual."
            message = wrong_value if name in known else f"is no option of HiGHS. {suggest(name, known)}"
            yield Fault(message, ("solver", "options", name))


def _configure(highs: highspy.Highs, settings: SolverSettings) -> list[str]:
    """Set the options. Returns those that HiGHS refuses, which it would otherwise ignore."""
    ours = {"output_flag": False, "mip_rel_gap": settings.mip_gap, "mip_abs_gap": 1e-9, "simplex_strategy": 0}
    options = ours | _INTERIOR_OPTIONS | settings.options
    return [name for name, value in options.items() if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk]


def _interior_method(lp: LinearProgram, entries_a_column: np.ndarray) -> str | None:
    """The interior point method that solves this program faster from cold than the simplex method, if one does."""
    columns, long_columns = len(lp.lower), ((entries_a_column >= _LONG_COLUMN) & (lp.column_step < 0)).sum()
    if long_columns >= _TOO_MANY_LONG and columns >= _VERY_LARGE:
        return "hipo"
    is_wide = np.bincount(lp.column_step[lp.column_step >= 0]).max(initial=0) >= _WIDE
    return "ipx" if (long_columns >= _MANY_LONG or is_wide) and columns >= _LARGE else None


class _Progress:
    """HiGHS's callbacks. They pass on Ctrl-C, and now and then say how far a run is."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def begin(self, task: Task) -> None:
        self._task, self._due = task, time.monotonic() + _REPORT_SECONDS

    def _is_due(self, event: Any) -> bool:
        event.interrupt(self._session.is_interrupted())
        if (now := time.monotonic()) < self._due:
            return False
        self._due = now + _REPORT_SECONDS
        return True

    def of_simplex(self, event: Any) -> None:
        if self._is_due(event):
            self._session.report(
                self._task, -np.inf, np.inf, f"simplex iteration {event.data_out.simplex_iteration_count:,}"
            )

    def of_interior_point(self, event: Any) -> None:
        if self._is_due(event):
            self._session.report(self._task, -np.inf, np.inf, "interior point method")

    def of_branching(self, event: Any) -> None:
        if self._is_due(event):
            state = event.data_out
            self._session.report(
                self._task, state.mip_dual_bound, state.mip_primal_bound, f"node {state.mip_node_count:,}"
            )


class HighsEngine(Engine):
    def __init__(self, lp: LinearProgram, settings: SolverSettings, session: Session | None = None) -> None:
        self._highs: Any = highspy.Highs()  # its stubs lack changeRowsBounds
        self._settings, self._progress = settings, _Progress(session or Session())
        _configure(self._highs, settings)
        rows, columns = lp.matrix.shape
        self._columns = np.arange(columns, dtype=np.int32)
        self._row_lower, self._row_upper = lp.row_lower.astype(float), lp.row_upper.astype(float)
        self._integers, self._whole = np.flatnonzero(lp.integer).astype(np.int32), False
        self._costs = np.zeros(columns)
        self._warm_iterations: int | None = None
        self._relaxed_basis: Any = None  # the last basis without whole numbers, for the next such run
        if len(self._integers) or columns > _QUICK_COLUMNS:  # Python sees Ctrl-C only while a callback runs
            self._highs.cbSimplexInterrupt.subscribe(self._progress.of_simplex)
            self._highs.cbIpmInterrupt.subscribe(self._progress.of_interior_point)
            self._highs.cbMipInterrupt.subscribe(self._progress.of_branching)
        matrix = lp.matrix.tocsc()
        self._interior = None if "solver" in settings.options else _interior_method(lp, np.diff(matrix.indptr))
        self._may_use_interior = bool(self._interior) or "solver" in settings.options
        is_small_design = columns <= _NEEDS_NO_PRESOLVE and (lp.column_step[self._integers] < 0).all()
        self._branches_without_presolve = is_small_design and "presolve" not in settings.options
        sides = (self._costs, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
        layout = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
        entries = (matrix.indptr, matrix.indices, matrix.data, np.zeros(columns, np.int32))
        _accept(self._highs.passModel(columns, rows, matrix.nnz, *layout, *sides, *entries))

    def restart(self, basis: Any = None) -> None:
        self._highs.clearSolver()
        self._warm_iterations = self._relaxed_basis = None
        if basis is not None:
            self._highs.setBasis(basis[0])
            self._warm_iterations = basis[1]

    def basis(self) -> Any:
        basis, info = self._highs.getBasis(), self._highs.getInfo()
        # Where the interior point method found it, the simplex method would have taken about an iteration a row.
        used_interior = self._interior and info.ipm_iteration_count > 0
        from_cold = len(self._row_lower) if used_interior else info.simplex_iteration_count
        return (basis, _SPARE_ITERATIONS + from_cold) if basis.valid else None

    def duals(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)

    def run(self, task: Task) -> Run:
        highs = self._highs
        self._pass(task)
        self._progress.begin(task)
        skips_presolve = self._whole and self._branches_without_presolve
        if skips_presolve or self._is_doubtful(status := self._attempt(task.start)):
            status = self._attempt_without_presolve(task.start)
        if status in _ERRORS:
            raise HubplanError(
                f"The solver HiGHS failed with an error of its own ({highs.modelStatusToString(status)}). "
                "Check solver.options, and look for extreme numbers in the study. "
                "The option output_flag: true shows its log."
            )
        if status == _STATUS.kUnboundedOrInfeasible:
            feasible = self.run(Task(np.zeros(len(task.costs)), 0, task.bounds, task.whole))
            return Run("unbounded") if feasible.values is not None else feasible
        if status in (_STATUS.kInfeasible, _STATUS.kUnbounded):
            return Run("infeasible" if status == _STATUS.kInfeasible else "unbounded")
        optimal = status == _STATUS.kOptimal
        has_values = optimal or highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if status == _STATUS.kMemoryLimit and not has_values:
            raise HubplanError("The solver HiGHS ran out of memory. Use a reducer.")
        if status not in _ANSWERS or not has_values:  # "unknown" is its word for a program infeasible by a hair
            has_branched = self._whole and status in _LIMITS
            return Run("stopped", bound=highs.getInfo().mip_dual_bound if has_branched else -np.inf)
        objective = highs.getObjectiveValue()
        bound = highs.getInfo().mip_dual_bound if self._whole else objective if optimal else -np.inf
        values = np.fromiter(highs.getSolution().col_value, float, len(task.costs))
        return Run("optimal" if optimal else "stopped", values, objective, bound, self._method())

    def _is_doubtful(self, status: highspy.HighsModelStatus) -> bool:
        """Presolve cannot tell infeasible from unbounded, and sometimes calls a feasible MILP infeasible.

        Given a start, it then calls that optimal, without a bound.
        """
        if not self._whole or status not in _ANSWERS:
            return status not in _ANSWERS
        info = self._highs.getInfo()
        if status == _STATUS.kOptimal:
            return not np.isfinite(info.mip_dual_bound)
        return bool(status == _STATUS.kInfeasible and info.mip_node_count <= 1)

    def _method(self) -> str:
        if self._whole:
            return "branch and bound"
        used_interior = self._may_use_interior and self._highs.getInfo().ipm_iteration_count > 0
        return "the interior point method" if used_interior else "the simplex method"

    def _pass(self, task: Task) -> None:
        highs, bounds, whole = self._highs, task.bounds, task.whole and len(self._integers) > 0
        if whole != self._whole:
            self._relaxed_basis = highs.getBasis() if whole else self._relaxed_basis
            count = len(self._integers)
            highs.changeColsIntegrality(count, self._integers, np.full(count, whole, np.uint8))
            highs.clearSolver()
            if not whole and self._relaxed_basis is not None and self._relaxed_basis.valid:
                highs.setBasis(self._relaxed_basis)
        if task.costs is not self._costs:
            _accept(highs.changeColsCost(len(task.costs), self._columns, task.costs))
        self._whole, self._costs = whole, task.costs
        highs.changeObjectiveOffset(task.offset)
        _accept(highs.changeColsBounds(len(self._columns), self._columns, bounds.lower, bounds.upper))
        rows = np.flatnonzero((bounds.row_lower != self._row_lower) | (bounds.row_upper != self._row_upper))
        if len(rows):  # from one design to the next there are often none
            self._row_lower[rows], self._row_upper[rows] = sides = bounds.row_lower[rows], bounds.row_upper[rows]
            _accept(highs.changeRowsBounds(len(rows), rows.astype(np.int32), *sides))

    def _attempt_without_presolve(self, start: np.ndarray | None) -> highspy.HighsModelStatus:
        presolve = self._highs.getOptionValue("presolve")[1]
        self._highs.clearSolver()
        self._highs.setOptionValue("presolve", "off")
        status = self._attempt(start)
        self._highs.setOptionValue("presolve", presolve)
        return status

    def _attempt(self, start: np.ndarray | None) -> highspy.HighsModelStatus:
        highs = self._highs
        if self._settings.time_limit:  # an LP's limit counts all runs of this object; a MILP's does not
            highs.setOptionValue("time_limit", self._settings.time_limit + (0 if self._whole else highs.getRunTime()))
        if start is not None and self._whole:
            highs.setSolution(len(start), self._columns, start)
        if self._warm_iterations:
            # A warm start can take far longer than a cold one. It gets the iterations that its basis took
            # from cold: unlike a clock, that count decides the same way on every machine.
            highs.setOptionValue("simplex_iteration_limit", self._warm_iterations)
            status = _solve(highs)
            highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
            self._warm_iterations = None
            if status != _STATUS.kIterationLimit:
                return status
            highs.clearSolver()
        if self._interior:
            highs.setOptionValue("solver", "choose" if self._whole or highs.getBasis().valid else self._interior)
        return _solve(highs)


def _solve(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Run HiGHS. The status is one of `_ERRORS` if the run has failed."""
    has_failed = highs.run() == highspy.HighsStatus.kError
    if has_failed and highs.getOptionValue("threads")[1]:
        # All runs in a thread share one scheduler, which the first of them starts. HiGHS refuses a run that asks for
        # another number of threads than the scheduler has, and cannot be asked for that number.
        highspy.Highs.resetGlobalScheduler(True)
        has_failed = highs.run() == highspy.HighsStatus.kError
    status = highs.getModelStatus()
    if has_failed and status not in (*_ERRORS, _STATUS.kMemoryLimit):  # it is left from an earlier run
        return _STATUS.kSolveError
    return status


def _accept(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise HubplanError("HiGHS refused the model. Look for extreme numbers in the study.")
