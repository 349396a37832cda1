"""A linear program as plain matrices, and the few terms that the model and the engine share."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import Factory, evolve, frozen

# A factor this large on a binary stands for no limit at all. The solver never sees it.
NO_LIMIT = 1e14
# On a factor or a bound that follows from a capacity's max, so that it is the max itself that binds, and has the price.
HEADROOM = 1.01
ABSENT = 2e-5  # a capacity that is only the solver's tolerance
_LONG_PROGRAM = 200_000  # columns; a smaller one is solved whole, and exactly, in about the time of its blocks
# The least whole numbers of a long schedule, and the steps that they span. The second is a large fleet in daily steps.
_LONG_SCHEDULES = (8000, 1000), (24_000, 360)


class Trace(NamedTuple):
    """One series of the dispatch. For a flow, `quantity` is its bus."""

    component: str
    quantity: str
    is_flow: bool


class Cut(NamedTuple):
    """slopes @ design <= most. `subject` names it where it cannot be met."""

    subject: str
    slopes: np.ndarray
    most: float


class Separator(NamedTuple):
    """A convex constraint on the design, as a function that gives the cuts which a design breaks."""

    cuts: Callable[[np.ndarray], Iterable[Cut]]
    in_baseline: bool


@frozen(eq=False, kw_only=True)
class LinearProgram:
    """row_lower <= matrix @ x <= row_upper, and lower <= x <= upper with some entries whole.

    `column_step` and `row_step` give each one's place in time, or -1 where it has none, as for a capacity.
    `period_starts` are the steps at which a period begins.
    """

    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    column_step: np.ndarray = Factory(lambda self: np.full(len(self.lower), -1), takes_self=True)
    row_step: np.ndarray = Factory(lambda self: np.full(len(self.row_lower), -1), takes_self=True)
    period_starts: np.ndarray = Factory(lambda: np.zeros(1, int))

    @property
    def is_long(self) -> bool:
        """Whether it is so large, and so free of whole numbers in operation, that blocks of time are worth trying."""
        is_timed = self.column_step >= 0
        return bool(is_timed.sum() >= _LONG_PROGRAM and not self.integer[is_timed].any())

    @property
    def has_long_schedule(self) -> bool:
        """Whether it has so many whole numbers in operation, over so many steps, that windows of time are needed."""
        steps = self.column_step[self.integer & (self.column_step >= 0)]
        return any(len(steps) >= count and np.ptp(steps) >= span for count, span in _LONG_SCHEDULES)

    def part(self, rows: Any, columns: Any) -> "LinearProgram":
        """Some of its rows and columns."""
        of_rows = {name: getattr(self, name)[rows] for name in ("row_lower", "row_upper", "row_step")}
        of_columns = {name: getattr(self, name)[columns] for name in ("lower", "upper", "integer", "column_step")}
        return evolve(self, matrix=self.matrix[rows][:, columns], **of_rows, **of_columns)

    def with_rows(self, rows: sp.sparray, upper: Any = np.inf) -> "LinearProgram":
        """The program with more rows, which have no lower bound."""
        count = rows.shape[0]
        return evolve(
            self,
            matrix=sp.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(count, -np.inf)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
            row_step=np.append(self.row_step, np.full(count, -1)),
        )

    def with_columns(self, columns: sp.sparray, steps: Any = -1) -> "LinearProgram":
        """The program with more variables, from 0 up."""
        count = columns.shape[1]
        return evolve(
            self,
            matrix=sp.hstack([self.matrix, columns], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, np.zeros(count, bool)),
            column_step=np.append(self.column_step, np.broadcast_to(steps, count)),
        )


@frozen(eq=False)
class NamedProgram:
    """Minimising `costs @ x` over `lp` gives the study's least cost. The first column is fixed at 1, for constants."""

    lp: LinearProgram
    costs: np.ndarray
    columns: list[str]
    rows: list[str]
