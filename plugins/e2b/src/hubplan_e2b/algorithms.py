"""The three ways to lay the grid."""

import math
from bisect import insort

import numpy as np
from attrs import frozen

from hubplan import Answer, MetricName, Problem, hookimpl, setting
from hubplan_e2b.grid import Grid
from hubplan_e2b.settings import GridSearch


@frozen(kw_only=True)
class E1(GridSearch):
    """An even grid. Its cells are independent, so workers can share them."""

    cells: int | dict[MetricName, int] | None = setting(
        None, min=1, max=1000, doc="Along each further objective. Default: 16 for one, 6 for two."
    )

    def _named_objectives(self) -> dict[tuple[str, ...], str]:
        by_objective = self.cells if isinstance(self.cells, dict) else {}
        return super()._named_objectives() | {("cells", name): name for name in by_objective}

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        grid, usual = Grid(problem, self), 16 if len(problem.objectives) == 2 else 6
        for name, ticks in zip(grid.names, grid.ticks, strict=False):
            count = self.cells.get(name, usual) if isinstance(self.cells, dict) else self.cells or usual
            ticks[:] = np.linspace(
                ticks[0], ticks[1], 1 + (1 if math.isclose(*ticks, rel_tol=1e-6) else count)
            ).tolist()
        grid.solve(grid.cells())
        return grid.answer()


@frozen(kw_only=True)
class E2A(GridSearch):
    """A grid that halves every cell which may hold more plans, down to a resolution."""

    resolution: float | dict[MetricName, float] | None = setting(
        None,
        above=0,
        max=1,
        unit="share",
        doc="The narrowest cell, as a share of each range. Default: 1/16 for one further objective, 1/8 for two.",
    )
    sweep: MetricName | None = setting(
        None, doc="The objective along which the sweep moves first. Default: the second."
    )

    def _named_objectives(self) -> dict[tuple[str, ...], str]:
        by_objective = self.resolution if isinstance(self.resolution, dict) else {}
        named = super()._named_objectives() | {("resolution", name): name for name in by_objective}
        if self.sweep is not None:
            named[("sweep",)] = self.sweep
        return named

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        return self._search(problem, math.inf)

    def _search(self, problem: Problem, splits: float) -> Answer:
        grid, usual = Grid(problem, self), 1 / 16 if len(problem.objectives) == 2 else 1 / 8
        shares = [
            self.resolution.get(name, usual) if isinstance(self.resolution, dict) else self.resolution or usual
            for name in grid.names
        ]
        narrowest = [
            max(share * (ticks[1] - ticks[0]) * (1 - 1e-9), 1e-6 * abs(ticks[1]), 1e-9)
            for share, ticks in zip(shares, grid.ticks, strict=False)
        ]
        fastest = grid.names.index(self.sweep) if self.sweep else 0
        while True:
            for cell in grid.cells(fastest):
                grid.solve([cell])
                wide = np.flatnonzero((cell.worst - cell.best) / 2 >= narrowest)
                if splits and len(wide) and grid.state(cell) in ("plan", "outside"):
                    for at in wide:
                        insort(grid.ticks[at], (cell.best[at] + cell.worst[at]) / 2)
                    splits -= 1
                    break  # and sweep again from the start
            else:
                return grid.answer()


@frozen(kw_only=True)
class E2B(E2A):
    """A grid that is halved a set number of times, where the sweep first meets plans, and then swept once more."""

    splits: int = setting(10, min=0, max=1000, doc="How often a cell is halved.")

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        return self._search(problem, self.splits)
