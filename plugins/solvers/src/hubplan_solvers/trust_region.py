"""Moving the basis close to the optimum, with the capacities held in a small box that follows them.

A capacity touches every step, so each one that is free makes all simplex iterations slow. Most of them are made
here, while the capacities rest on the box's sides.
"""

import time
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from attrs import frozen

from hubplan import Engine, LinearProgram, Run, SolverSettings, Task, hookimpl
from hubplan_solvers.wrapper import Wrapper

_WIDTH = 0.03  # of the first box, as a share of each capacity: about what a rough plan is off by
_LEAST_SIZE = 0.1  # a capacity near 0 gets the box of one this large, as a share of the mean capacity
_WIDER_IF_INFEASIBLE, _WIDER_IF_HELD = 3, 2
_MOST_BOXES = 20
_LEAST_COLUMNS = 5000  # a smaller program is solved faster at once


@frozen
class TrustRegion:
    """Solves a long linear program from a guess at its capacities, several times faster than from cold."""

    rank: ClassVar[int] = 30

    @hookimpl
    def load(
        self, program: LinearProgram, settings: SolverSettings, inner: Callable[[LinearProgram], Engine]
    ) -> Engine | None:
        applies = settings.name == "highs" and len(program.lower) >= _LEAST_COLUMNS and not program.integer.any()
        return _TrustRegionEngine(inner(program), settings.time_limit) if applies else None


class _TrustRegionEngine(Wrapper):
    def __init__(self, inner: Engine, time_limit: float | None) -> None:
        super().__init__(inner)
        self._time_limit = time_limit or np.inf

    def run(self, task: Task) -> Run:
        if task.near is not None and not np.isnan(task.near).all():
            self._approach(task, task.near)
        return self.inner.run(task)

    def _approach(self, task: Task, near: np.ndarray) -> None:
        columns, deadline = np.flatnonzero(~np.isnan(near)), time.monotonic() + self._time_limit
        centre, least, most = near[columns], task.bounds.lower[columns], task.bounds.upper[columns]
        width = _WIDTH * np.maximum(centre, _LEAST_SIZE * centre.mean() + 1e-3)
        box = task.bounds._replace(lower=task.bounds.lower.copy(), upper=task.bounds.upper.copy())
        for turn in range(_MOST_BOXES):
            reach = width if turn else 0  # the first box is the guess itself
            low, high = np.clip(centre - reach, least, most), np.clip(centre + reach, least, most)
            box.lower[columns], box.upper[columns] = low, high
            run = self.inner.run(Task(task.costs, 0, box))
            if run.status in ("stopped", "unbounded") or time.monotonic() > deadline:
                return
            if run.values is None:
                width *= _WIDER_IF_INFEASIBLE
            elif turn:
                centre = run.values[columns]
                held = (np.isclose(centre, low) & (low > least)) | (np.isclose(centre, high) & (high < most))
                if not held.any():
                    return
                width[held] *= _WIDER_IF_HELD
