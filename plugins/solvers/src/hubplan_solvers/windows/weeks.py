"""Where a program's columns and rows lie in time, and the weeks that it is cut into.

A week is a name for one block of the bound. It has about as many steps as a solver can search at once.
"""

from functools import cached_property

import numpy as np

from hubplan import LinearProgram
from hubplan_solvers.decomposition.edges import blocks_of_steps
from hubplan_solvers.decomposition.structure import grouped

_WHOLE_NUMBERS = 1260  # in a week; the time that it takes grows faster than their count
_LEAST_STEPS, _MOST_STEPS = 48, 336
_USUAL_WEEKS = 24  # data with few steps, such as a year of days, may have shorter weeks to have this many
_REACHES = 3.5  # a week's least length, in how far rows such as a least running time reach back


def usual_length(lp: LinearProgram) -> int:
    """The steps of a week."""
    steps = lp.column_step.max() + 1
    whole_numbers_a_step = (lp.integer & (lp.column_step >= 0)).sum() / steps
    by_size = np.clip(_WHOLE_NUMBERS / whole_numbers_a_step, min(_LEAST_STEPS, steps / _USUAL_WEEKS), _MOST_STEPS)
    rows = lp.matrix[lp.row_step >= 0].tocoo()
    read = lp.column_step[rows.col]
    reach = np.abs(lp.row_step[lp.row_step >= 0][rows.row] - read)[(read >= 0) & lp.integer[rows.col]]
    longest = reach[reach < _MOST_STEPS / _REACHES].max(initial=0)  # a longer one most often wraps round a period
    return round(max(by_size, _REACHES * (longest + 1)))


class Weeks:
    """`of_column` and `of_row` give each one's week. It is -1 for the design, and for a row that `crosses` an edge.

    The design is all that has no step, and a row `is_design_row` if it reads nothing else. A row `is_limit` if it has
    no step of its own, and sums over several weeks.
    """

    def __init__(self, lp: LinearProgram, steps_a_week: int) -> None:
        self.lp, self.steps_a_week = lp, steps_a_week
        self.of_step = blocks_of_steps(lp, steps_a_week)
        self.count = int(self.of_step.max()) + 1
        self.of_column = self.for_columns(self.of_step)
        self.is_design = self.of_column < 0

        entries = lp.matrix.tocoo()
        is_timed = ~self.is_design[entries.col]
        row, week = entries.row[is_timed], self.of_column[entries.col[is_timed]]
        first, last = np.full(len(lp.row_lower), self.count), np.full(len(lp.row_lower), -1)
        np.minimum.at(first, row, week)
        np.maximum.at(last, row, week)
        self.is_design_row, self.crosses = last < 0, first < last
        self.of_row = np.where(first == last, first, -1)
        self.is_limit = self.crosses & (lp.row_step < 0)

    def for_columns(self, by_step: np.ndarray) -> np.ndarray:
        """Each column's entry of an array over the steps, and -1 for the design."""
        return np.append(by_step, -1)[self.lp.column_step]

    @cached_property
    def members(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each week's own rows and columns."""
        return list(zip(grouped(self.of_row, self.count), grouped(self.of_column, self.count), strict=True))

    @cached_property
    def _parts(self) -> list[np.ndarray]:
        """The steps of each week, split where a period begins."""
        starts = np.union1d(np.flatnonzero(np.diff(self.of_step)) + 1, self.lp.period_starts)
        return np.split(np.arange(len(self.of_step)), starts[(starts > 0) & (starts < len(self.of_step))])

    @cached_property
    def seam_of_step(self) -> np.ndarray:
        """A seam runs from the middle of one week to that of the next. A period's last one wraps round to its start."""
        seam = np.zeros(len(self.of_step), int)
        period = np.searchsorted(self.lp.period_starts, [steps[0] for steps in self._parts], side="right")
        for number, steps in enumerate(self._parts):
            in_period = np.flatnonzero(period == period[number])
            earlier = number - 1 if number > in_period[0] else in_period[-1]
            seam[steps] = np.where(np.arange(len(steps)) < len(steps) // 2, earlier, number)
        return seam

    @cached_property
    def _seam_of_column(self) -> np.ndarray:
        return self.for_columns(self.seam_of_step)

    def window(self, week: int, widenings: int = 0) -> np.ndarray:
        """The columns of the seams that touch a week. Each widening adds the weeks that those seams touch."""
        is_inside = self.of_step == week
        for _ in range(1 + widenings):
            seams = np.unique(self.seam_of_step[is_inside])
            is_inside = np.isin(self.of_step, self.of_step[np.isin(self.seam_of_step, seams)])
        return np.flatnonzero(np.isin(self._seam_of_column, seams))
