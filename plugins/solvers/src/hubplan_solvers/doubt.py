"""What many solvers leave open: their presolve cannot tell an infeasible program from an unbounded one."""

import numpy as np

from hubplan import Engine, Run, Task


def infeasible_or_unbounded(engine: Engine, task: Task) -> Run:
    """Which of the two it is. Without costs nothing is unbounded, so a run without them tells."""
    if not task.costs.any():
        return Run("infeasible")
    feasible = engine.run(Task(np.zeros(len(task.costs)), 0, task.bounds, task.whole))
    return Run("unbounded") if feasible.values is not None else feasible
