"""All blocks of a program, as one function of the master's point."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from hubplan import Bounds, Task
from hubplan_solvers.decomposition.block import Setup, Solved
from hubplan_solvers.decomposition.caps import resting_rows
from hubplan_solvers.decomposition.crew import Crew
from hubplan_solvers.decomposition.cuts import Cut
from hubplan_solvers.decomposition.penalties import Penalties
from hubplan_solvers.decomposition.structure import Layout, Structure

_LOADED_COLUMNS = 3_000_000  # of a program whose blocks all stay loaded; they then take about 2.5 GB


class Round(NamedTuple):
    """All blocks at one point."""

    point: np.ndarray
    solved: list[Solved]

    @property
    def cost(self) -> float:
        return sum(solution.cost for solution in self.solved)

    @property
    def penalties(self) -> float:
        return sum(solution.penalties for solution in self.solved)

    def at_higher_penalties(self, factor: float) -> "Round":
        """What the same solutions would cost. They are no longer the blocks' best, so they give no cuts."""
        more = [(factor - 1) * solution.penalties for solution in self.solved]
        pairs = zip(self.solved, more, strict=True)
        solved = [
            solution._replace(cost=solution.cost + extra, penalties=solution.penalties + extra)
            for solution, extra in pairs
        ]
        return Round(self.point, solved)


class Blocks:
    def __init__(self, structure: Structure, workers: Sequence[Executor]) -> None:
        self.structure, self.layouts = structure, structure.layouts()
        lp, open_ends = structure.lp, np.full(len(structure.share_row), np.inf)
        lower, upper = (
            np.append(lp.lower[structure.shared], -open_ends),
            np.append(lp.upper[structure.shared], open_ends),
        )
        resting = [
            resting_rows(layout, self._bounds(layout, Bounds.of(lp)), lower[layout.seen], upper[layout.seen])
            for layout in self.layouts
        ]
        self._crew = Crew(
            [(*pair, len(lp.lower) <= _LOADED_COLUMNS) for pair in zip(self.layouts, resting, strict=True)], workers
        )
        self._bounds_key = ""
        self._matrix_key = _digest(
            lp.matrix.data, lp.matrix.indices, lp.matrix.indptr, structure.column_block, structure.row_block
        )

    def _bounds(self, layout: Layout, bounds: Bounds) -> Bounds:
        within, long_rows = bounds.part(layout.rows, layout.columns), self.structure.share_row[layout.shares]
        ties = np.zeros(layout.ties)
        # A share binds on those sides on which its row does.
        below, above = (
            np.where(np.isinf(side[long_rows]), side[long_rows], 0) for side in (bounds.row_lower, bounds.row_upper)
        )
        return within._replace(
            row_lower=np.r_[within.row_lower, ties, below], row_upper=np.r_[within.row_upper, ties, above]
        )

    def _key_of_bounds(self, bounds: Bounds) -> str:
        return _digest(*bounds.part(self.structure.row_block >= 0, self.structure.column_block >= 0))

    def key(self, task: Task) -> str:
        """Tasks with the same key have the same cuts. They differ only in the master's costs and bounds."""
        costs = task.costs[self.structure.column_block >= 0]
        return _digest(np.array([self._matrix_key, self._key_of_bounds(task.bounds)]), costs)

    def set_up(self, task: Task, penalties: Penalties) -> None:
        """Under other bounds, as for another design, the blocks start cold. So its answer depends on no earlier one."""
        setups, no_overdrafts = [], np.full(len(self.structure.share_row), np.inf)
        overdrafts = no_overdrafts if penalties.overdrafts is None else penalties.overdrafts
        for layout in self.layouts:
            costs = task.costs[layout.columns] * (np.arange(len(layout.columns)) < layout.owned)
            bounds = self._bounds(layout, task.bounds)
            setups.append(Setup(costs, bounds, penalties.coupled, penalties.last_resort, overdrafts[layout.shares]))
        previous, self._bounds_key = self._bounds_key, self._key_of_bounds(task.bounds)
        self._crew.set_up(setups, cold=previous != self._bounds_key)

    def solve(self, point: np.ndarray) -> Round:
        return Round(point, self._crew.solve([point[layout.seen] for layout in self.layouts]))

    def cuts(self, result: Round) -> list[Cut]:
        return [
            Cut(block, solution.cost - solution.slopes @ result.point[layout.seen], solution.slopes, solution.duals)
            for block, (layout, solution) in enumerate(zip(self.layouts, result.solved, strict=True))
        ]

    def point_of(self, values: np.ndarray) -> np.ndarray:
        return np.append(values[self.structure.shared], self.structure.usage @ values)

    def values_of(self, result: Round) -> np.ndarray:
        values = np.empty(len(self.structure.column_block))
        values[self.structure.shared] = result.point[: len(self.structure.shared)]
        for layout, solution in zip(self.layouts, result.solved, strict=True):
            values[layout.columns[: layout.owned]] = solution.values
        return values

    def steps_with_penalties(self, result: Round) -> np.ndarray:
        """Those of the blocks that missed a row, or else those of the first."""
        missed = [block for block, solution in enumerate(result.solved) if solution.penalties] or [0]
        return np.unique(self.structure.lp.column_step[np.isin(self.structure.column_block, missed)])


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:24]
