"""GLPK, through its program `glpsol`.

linopy reads GLPK's printed report, which has six digits and one word for infeasible, unbounded and out of time. So the
program is written, and the answer read, in GLPK's own plain format.
"""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from attrs import frozen

from hubplan import Engine, Fault, HubplanError, LinearProgram, Run, SolverSettings, Study, Task, hookimpl
from hubplan_solvers.doubt import infeasible_or_unbounded
from hubplan_solvers.options import option_faults

# What its log says.
_INFEASIBLE = ("NO PRIMAL FEASIBLE SOLUTION", "NO INTEGER FEASIBLE SOLUTION", "NO FEASIBLE SOLUTION")
_MAYBE_UNBOUNDED = ("UNBOUNDED", "NO DUAL FEASIBLE SOLUTION")
_WITHIN_GAP = "GAP TOLERANCE REACHED"
_AT_A_LIMIT = "LIMIT EXCEEDED"
_TOLERANCE = 1e-6  # by which a bound of a whole number may miss one


@frozen
class Glpk:
    """GLPK, whose program `glpsol` must be on the path. It gets the whole model for each solve."""

    @hookimpl
    def load(self, program: LinearProgram, settings: SolverSettings) -> Engine:
        return GlpkEngine(program, settings)

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        yield from option_faults(study.solver)
        if shutil.which("glpsol") is None:
            yield Fault("glpk is not installed. Install it, so that glpsol is on the path.", ("solver", "name"))


class GlpkEngine(Engine):
    def __init__(self, lp: LinearProgram, settings: SolverSettings) -> None:
        self._lp = lp
        seconds = {"tmlim": math.ceil(settings.time_limit)} if settings.time_limit else {}
        self._options = {"mipgap": settings.mip_gap, **seconds, **settings.options}
        self._duals: np.ndarray | None = None

    def duals(self) -> np.ndarray | None:
        return self._duals

    def run(self, task: Task) -> Run:
        integer, bounds = self._lp.integer & task.whole, task.bounds
        lower = np.where(integer, np.ceil(bounds.lower - _TOLERANCE), bounds.lower)  # it refuses other bounds
        upper = np.where(integer, np.floor(bounds.upper + _TOLERANCE), bounds.upper)
        self._duals = None
        if (lower > upper).any() or (bounds.row_lower > bounds.row_upper).any():
            return Run("infeasible")
        log, answer = self._solve(self._lines(task, integer, lower, upper))
        if any(words in log for words in _INFEASIBLE):
            return Run("infeasible")
        if any(words in log for words in _MAYBE_UNBOUNDED):
            return infeasible_or_unbounded(self, task)
        run = self._run_of(task, answer, _WITHIN_GAP in log)
        if run.values is None and _AT_A_LIMIT not in log:
            raise HubplanError(f"glpk failed: {' '.join(log.splitlines()[-6:])}")
        return run

    def _lines(self, task: Task, integer: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Iterator[str]:
        """Rows and columns count from 1. Row 0 is the objective, and column 0 its constant."""
        matrix, is_mixed = self._lp.matrix.tocoo(), integer.any()
        yield f"p {'mip' if is_mixed else 'lp'} min {matrix.shape[0]} {matrix.shape[1]} {matrix.nnz}"
        for row, sides in enumerate(zip(task.bounds.row_lower, task.bounds.row_upper, strict=True), 1):
            yield f"i {row} {_range(*sides)}"
        for column, (is_whole, least, most) in enumerate(zip(integer, lower, upper, strict=True), 1):
            kind = ("i " if is_whole else "c ") if is_mixed else ""
            yield f"j {column} {kind}{_range(least, most)}"
        yield from (f"a 0 {column} {cost}" for column, cost in enumerate([task.offset, *task.costs]))
        for row, column, value in zip(matrix.row + 1, matrix.col + 1, matrix.data, strict=True):
            yield f"a {row} {column} {value}"
        yield "e"

    def _solve(self, lines: Iterator[str]) -> tuple[str, list[list[str]]]:
        """The log, and the words of each line of the answer."""
        words = ["glpsol", "--glp", "program", "--write", "answer"]
        for name, value in self._options.items():
            words += [f"--{name}"] if value is True or value == "" else [f"--{name}", str(value)]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "program").write_text("".join(f"{line}\n" for line in lines), "ascii")
            try:
                done = subprocess.run(words, cwd=folder, capture_output=True, encoding="ascii", errors="replace")
            except OSError as error:
                raise HubplanError(f"glpk failed ({error}). Check that glpsol is on the path.") from None
            if done.returncode:
                raise HubplanError(f"glpk failed: {' '.join(done.stdout.splitlines()[-2:])}")
            return done.stdout, [line.split() for line in Path(folder, "answer").read_text("ascii").splitlines()]

    def _run_of(self, task: Task, answer: list[list[str]], within_gap: bool) -> Run:
        """The line `s` has the kind of solution and its statuses; lines `i` and `j` have the rows and columns."""
        _, kind, _, _, *statuses, _ = next(line for line in answer if line[0] == "s")
        if statuses[0] not in ("f", "o"):  # neither feasible nor optimal
            return Run("stopped")
        place = -1 if kind == "mip" else -2  # in a linear program, a dual follows each value
        values = np.array([float(line[place]) for line in answer if line[0] == "j"])
        objective = task.value(values)
        if statuses in (["o"], ["f", "f"]):
            if kind != "mip":
                self._duals = np.array([float(line[-1]) for line in answer if line[0] == "i"])
            return Run("optimal", values, objective, objective)
        if within_gap:
            return Run("optimal", values, objective, objective - float(self._options["mipgap"]) * abs(objective))
        return Run("stopped", values, objective)


def _range(lower: float, upper: float) -> str:
    """Fixed, doubly bounded, with a lower bound, with an upper bound, or free."""
    if lower == upper:
        return f"s {lower}"
    if math.isfinite(lower):
        return f"d {lower} {upper}" if math.isfinite(upper) else f"l {lower}"
    return f"u {upper}" if math.isfinite(upper) else "f"
