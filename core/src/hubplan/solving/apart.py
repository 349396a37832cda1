"""Solving apart the pieces of a linear program that nothing couples, such as periods once capacities are known.

A simplex iteration costs more in a larger program, so the pieces together take less than the whole.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from hubplan.model.program import LinearProgram
from hubplan.solving.engine import Bounds, Engine, Run

_LEAST_COLUMNS = 5000  # of a piece; smaller ones are joined, since each run has its own overhead


def split(lp: LinearProgram, make: Callable[[LinearProgram], Engine]) -> Engine:
    """One engine for each piece, behind one, or just one where there is nothing to gain."""
    rows, columns = lp.matrix.shape
    if lp.integer.any() or columns < 2 * _LEAST_COLUMNS:
        return make(lp)
    _, labels = connected_components(sp.block_array([[None, lp.matrix.T], [lp.matrix, None]]), directed=False)
    groups, filled = np.zeros(labels.max() + 1, int), [0]
    for label, size in enumerate(np.bincount(labels[:columns])):
        if filled[-1] >= _LEAST_COLUMNS and size > 100:
            filled.append(0)
        groups[label] = len(filled) - 1
        filled[-1] += size
    if len(filled) == 1:
        return make(lp)
    own = [
        (np.flatnonzero(groups[labels[:columns]] == at), np.flatnonzero(groups[labels[columns:]] == at))
        for at in range(len(filled))
    ]
    return _Apart([(make(lp.part(rows, columns)), columns, rows) for columns, rows in own], rows, columns)


class _Apart:
    def __init__(self, pieces: list[tuple[Engine, np.ndarray, np.ndarray]], rows: int, columns: int) -> None:
        self._pieces, self._rows, self._columns = pieces, rows, columns
        self._costs: list[np.ndarray] = []
        self._whole_cost: np.ndarray | None = None

    def restart(self, basis: Any = None) -> None:
        for at, (engine, _, _) in enumerate(self._pieces):
            engine.restart(basis and basis[at])

    def basis(self) -> Any:
        return [engine.basis() for engine, _, _ in self._pieces]

    def run(self, cost: np.ndarray, offset: float, bounds: Bounds, whole: bool, start: np.ndarray | None = None) -> Run:
        if cost is not self._whole_cost:  # an engine leaves costs alone that it has already
            self._whole_cost, self._costs = cost, [cost[columns] for _, columns, _ in self._pieces]
        values, runs = np.empty(self._columns), []
        for (engine, columns, rows), own in zip(self._pieces, self._costs, strict=True):
            sides = Bounds(bounds.lower[columns], bounds.upper[columns], bounds.row_lower[rows], bounds.row_upper[rows])
            runs.append(run := engine.run(own, 0, sides, False))
            if run.values is None:
                return run
            values[columns] = run.values
        status = next((run.status for run in runs if run.status != "optimal"), "optimal")
        return Run(status, values, offset + sum(run.objective for run in runs), offset + sum(run.bound for run in runs))  # type: ignore[arg-type]

    def duals(self) -> np.ndarray:
        duals = np.empty(self._rows)
        for engine, _, rows in self._pieces:
            duals[rows] = engine.duals()
        return duals
