"""Solving apart the subproblems of a linear program that nothing couples, such as periods once capacities are known.

A simplex iteration costs more in a larger program, so the subproblems together take less than the whole.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import frozen
from scipy.sparse.csgraph import connected_components

from hubplan import Engine, LinearProgram, Run, SolverSettings, Task, hookimpl

_LEAST_COLUMNS = 5000  # of a subproblem; smaller ones are joined, since each run has its own overhead
_CRUMB = 100  # columns; a part this small never begins a subproblem


class _Subproblem(NamedTuple):
    engine: Engine
    rows: np.ndarray
    columns: np.ndarray


@frozen
class Subproblems:
    """Solves the independent parts of a linear program one by one."""

    rank: ClassVar[int] = 20

    @hookimpl
    def load(
        self, program: LinearProgram, settings: SolverSettings, inner: Callable[[LinearProgram], Engine]
    ) -> Engine | None:
        count = len(program.lower)
        if settings.name != "highs" or program.integer.any() or count < 2 * _LEAST_COLUMNS:
            return None
        _, part = connected_components(
            sp.block_array([[None, program.matrix.T], [program.matrix, None]]), directed=False
        )
        group_of_part, sizes = np.zeros(part.max() + 1, int), [0]
        for number, size in enumerate(np.bincount(part[:count])):
            if sizes[-1] >= _LEAST_COLUMNS and size > _CRUMB:
                sizes.append(0)
            group_of_part[number] = len(sizes) - 1
            sizes[-1] += size
        if len(sizes) == 1:
            return None
        group, subproblems = group_of_part[part], []
        for number in range(len(sizes)):
            rows, columns = np.flatnonzero(group[count:] == number), np.flatnonzero(group[:count] == number)
            subproblems.append(_Subproblem(inner(program.part(rows, columns)), rows, columns))
        return _OneByOne(subproblems, *program.matrix.shape)


class _OneByOne(Engine):
    def __init__(self, subproblems: list[_Subproblem], rows: int, columns: int) -> None:
        self._subproblems, self._rows, self._columns = subproblems, rows, columns
        self._costs: list[np.ndarray] = []
        self._all_costs: np.ndarray | None = None

    def restart(self, basis: Any = None) -> None:
        for at, subproblem in enumerate(self._subproblems):
            subproblem.engine.restart(basis and basis[at])

    def basis(self) -> Any:
        return [subproblem.engine.basis() for subproblem in self._subproblems]

    def run(self, task: Task) -> Run:
        if task.costs is not self._all_costs:  # an engine leaves costs alone that it has already
            self._all_costs, self._costs = (
                task.costs,
                [task.costs[subproblem.columns] for subproblem in self._subproblems],
            )
        values, runs = np.empty(self._columns), []
        for (engine, rows, columns), costs in zip(self._subproblems, self._costs, strict=True):
            start, near = (None if point is None else point[columns] for point in (task.start, task.near))
            runs.append(
                run := engine.run(Task(costs, 0, task.bounds.part(rows, columns), False, start, near, task.prove))
            )
            if run.values is None:
                return run
            values[columns] = run.values
        objective, bound = sum(run.objective for run in runs), sum(run.bound for run in runs)
        is_optimal = all(run.status == "optimal" for run in runs)
        return Run(
            "optimal" if is_optimal else "stopped", values, task.offset + objective, task.offset + bound, runs[0].method
        )

    def duals(self) -> np.ndarray | None:
        duals = np.empty(self._rows)
        for engine, rows, _ in self._subproblems:
            if (of_subproblem := engine.duals()) is None:
                return None
            duals[rows] = of_subproblem
        return duals
