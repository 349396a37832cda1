"""What a solver plugin gets and gives. The core verifies every answer against the model."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from hubplan.model.program import LinearProgram


class Bounds(NamedTuple):
    """The bounds on the columns and on the rows. They take the place of the loaded program's."""

    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray

    @classmethod
    def of(cls, program: LinearProgram) -> "Bounds":
        """A program's own."""
        return cls(program.lower, program.upper, program.row_lower, program.row_upper)

    def part(self, rows: Any, columns: Any) -> "Bounds":
        """Those of some rows and columns."""
        return Bounds(self.lower[columns], self.upper[columns], self.row_lower[rows], self.row_upper[rows])

    def fixing(self, columns: Any, values: np.ndarray) -> "Bounds":
        """The same, with some columns held at their entries of `values`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values[columns]
        return self._replace(lower=lower, upper=upper)


class Task(NamedTuple):
    """Minimise costs @ x + offset within the bounds. Without `whole`, whole-number variables are relaxed.

    The rest only saves time. `start` is a feasible solution, and `near` has a guess for some columns and NaN for the
    others. Without `prove`, a good solution will do. The objective over `unit` is the figure that users know.
    """

    costs: np.ndarray
    offset: float
    bounds: Bounds
    whole: bool = False
    start: np.ndarray | None = None
    near: np.ndarray | None = None
    prove: bool = True
    unit: float = 1.0

    def value(self, solution: np.ndarray | None) -> float:
        """The objective of a solution. It is infinite for None."""
        return np.inf if solution is None else float(self.costs @ solution + self.offset)


class Run(NamedTuple):
    """A solver's answer. `bound` is what it can prove that no solution goes below.

    `stopped` is a run that reached a limit or gave up; it has values only if it had found feasible ones. `method` says
    how it was solved. For a linear program, a bound below the objective counts only as far as the duals prove it.
    """

    status: Literal["optimal", "stopped", "infeasible", "unbounded"]
    values: np.ndarray | None = None
    objective: float = np.nan
    bound: float = -np.inf
    method: str = ""


class Engine:
    """A loaded program, which is solved for task after task. Only `run` has to be written.

    `starts_from_basis` says whether a basis is worth a solve of its own.
    """

    starts_from_basis = True

    def run(self, task: Task) -> Run:
        """Solve one task."""
        raise NotImplementedError

    def duals(self) -> np.ndarray | None:
        """The last run's duals of the rows, if it has any."""
        return None

    def basis(self) -> Any:
        """Whatever lets a later run start from the last one."""
        return None

    def restart(self, basis: Any = None) -> None:
        """Forget all earlier runs, and begin the next from this basis."""


Loader = Callable[[LinearProgram], Engine]
