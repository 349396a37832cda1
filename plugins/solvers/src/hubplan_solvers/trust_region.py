"""Moving the basis close to the optimum, with the capacities held in a small box that follows them.

A capacity touches every step, so each one that is free makes all simplex iterations slow. Most of them are made
here, while the capacities rest on the box's sides. With many capacities a rough guess would take many boxes, so
decomposition makes a close one first.
"""

import time
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from attrs import frozen

from hubplan import Engine, LinearProgram, Run, Session, SolverSettings, Task, hookimpl
from hubplan_solvers.decomposition import DecomposedEngine, blocks_for
from hubplan_solvers.wrapper import Wrapper

_WIDTH = 0.03  # of the first box, as a share of each capacity: about what a rough plan is off by
_CLOSE_WIDTH, _CLOSE_GAP = 0.005, 1e-4  # the same for a guess by decomposition, and that one's gap
_MANY_CAPACITIES = 8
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
        return _TrustRegionEngine(program, settings, inner) if applies else None


class _TrustRegionEngine(Wrapper):
    def __init__(
        self, program: LinearProgram, settings: SolverSettings, load: Callable[[LinearProgram], Engine]
    ) -> None:
        super().__init__(load(program))
        self._program, self._settings, self._load = program, settings, load

    def run(self, task: Task) -> Run:
        if task.near is not None and len(columns := np.flatnonzero(~np.isnan(task.near))):
            deadline = time.monotonic() + (self._settings.time_limit or np.inf)
            close = self._close_guess(task, deadline) if len(columns) >= _MANY_CAPACITIES else None
            guess, share = (task.near, _WIDTH) if close is None else (close, _CLOSE_WIDTH)
            self._approach(task, columns, guess[columns], share, deadline)
        return self.inner.run(task)

    def _close_guess(self, task: Task, deadline: float) -> np.ndarray | None:
        if (structure := blocks_for(self._program, self._settings)) is None:
            return None
        engine = DecomposedEngine(structure, self._settings, self._load, Session())
        return engine.run_until(task, np.inf, deadline, _CLOSE_GAP).values

    def _approach(self, task: Task, columns: np.ndarray, centre: np.ndarray, share: float, deadline: float) -> None:
        least, most = task.bounds.lower[columns], task.bounds.upper[columns]
        width = share * np.maximum(centre, _LEAST_SIZE * centre.mean() + 1e-3)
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
