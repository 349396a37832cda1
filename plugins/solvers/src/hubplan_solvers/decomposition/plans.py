"""From rounds to true solutions. A round in which blocks paid penalties has to be stitched first."""

from collections.abc import Callable

import numpy as np

from hubplan import Engine, LinearProgram, Task
from hubplan_solvers.decomposition.blocks import Blocks, Round
from hubplan_solvers.decomposition.stitching import broken_rows, stitched


class BestPlan:
    """`values` are those of the best true solution so far, if there is one."""

    def __init__(self, blocks: Blocks, task: Task, load: Callable[[LinearProgram], Engine]) -> None:
        self._blocks, self._task, self._load = blocks, task, load
        self.values: np.ndarray | None = None
        self.cost = np.inf

    def breaks_a_limit(self, result: Round) -> bool:
        """Such a row can be mended in any block, so stitching it means solving much of the program whole."""
        lp = self._blocks.structure.lp
        broken = broken_rows(lp, self._task.bounds, self._blocks.values_of(result))
        return bool((lp.row_step[broken] < 0).any())

    def offer(self, result: Round, good_enough: float) -> None:
        """Stitching ends as soon as it has a cost that is `good_enough`."""
        blocks = self._blocks
        values, steps = blocks.values_of(result), blocks.steps_with_penalties(result)
        plan = stitched(blocks.structure.lp, self._task, values, steps, good_enough, self._load)
        if (cost := self._task.value(plan)) < self.cost:
            self.values, self.cost = plan, cost
