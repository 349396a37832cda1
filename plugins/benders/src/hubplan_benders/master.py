"""The master problem: the capacities, and below each scenario's operating cost the cuts found so far."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

from hubplan import HubplanError, Problem


class Master:
    """Its variables are the sizing columns, each scenario's operating cost, each capacity's move, and the longest.

    Costs are held in units of `scale` and capacities in units of `sizes`, so that all are near 1.
    """

    def __init__(self, problem: Problem, scenarios: int, sizes: np.ndarray) -> None:
        self._lp, self._investment, self._design = problem.sizing()
        self._scenarios, self._sizes, self._count = scenarios, sizes, len(self._investment)
        self._cuts: list[tuple[int | None, np.ndarray, float]] = []  # slopes @ design - operating cost <= bound
        self.scale = 1.0

    def cut(self, scenario: int | None, design: np.ndarray, value: float, slopes: np.ndarray) -> None:
        """A scenario's operating cost, or for None the violation, is at least this plane."""
        self._cuts.append((scenario, slopes, float(slopes @ design - value)))

    @property
    def bounded(self) -> bool:
        return len({scenario for scenario, *_ in self._cuts} - {None}) == self._scenarios

    def lowest(self, upper: np.ndarray) -> tuple[float, np.ndarray] | None:
        """A lower bound on the cost of designs up to `upper`, and the design that has it.

        None if the cuts leave none.
        """
        found = self._solve(self._cost(), upper, [])
        return (
            None
            if found is None
            else (
                self.scale * (found.fun if found.mip_dual_bound is None else found.mip_dual_bound),
                found.x[self._design],
            )
        )

    def nearest(self, centre: np.ndarray, level: float, upper: np.ndarray) -> np.ndarray | None:
        """The design nearest to `centre` that the cuts let cost no more than `level`."""
        size, width = len(centre), self._count + self._scenarios + len(centre) + 1
        shares = sp.csr_array((1 / self._sizes, (range(len(centre)), self._design)), (len(centre), width))
        moves = sp.eye_array(size, width, k=width - size - 1).toarray()
        rows = [LinearConstraint(sign * shares - moves, ub=sign * centre / self._sizes) for sign in (1, -1)]
        rows.append(LinearConstraint(moves - np.eye(1, width, width - 1), ub=0))
        if np.isfinite(level):
            rows.append(LinearConstraint(self._cost(), ub=level / self.scale))
        # The longest move plus the mean one: near to a Euclidean distance, and still linear.
        found = self._solve(np.r_[np.zeros(width - size - 1), np.full(size, 1 / max(size, 1)), 1], upper, rows)
        return None if found is None else found.x[self._design]

    def _cost(self) -> np.ndarray:
        return np.r_[
            self._investment / self.scale, np.full(self._scenarios, 1 / self._scenarios), np.zeros(len(self._sizes) + 1)
        ]

    def _solve(self, cost: np.ndarray, upper: np.ndarray, more: list[LinearConstraint]) -> Any:
        lp, extra = self._lp, self._scenarios + len(self._sizes) + 1
        cuts, sides = np.zeros((len(self._cuts), self._count + extra)), np.zeros(len(self._cuts))
        for at, (scenario, slopes, side) in enumerate(self._cuts):
            unit = self.scale if scenario is not None else 1e-3 * np.abs(slopes * self._sizes).max(initial=0) or 1.0
            cuts[at, self._design], sides[at] = slopes / unit, side / unit
            if scenario is not None:
                cuts[at, self._count + scenario] = -1
        own = sp.hstack([lp.matrix, sp.csr_array((lp.matrix.shape[0], extra))])
        rows = [LinearConstraint(own, lp.row_lower, lp.row_upper), LinearConstraint(cuts, ub=sides), *more]
        most = np.r_[lp.upper, np.full(extra, np.inf)]
        most[self._design] = upper
        bounds = Bounds(np.r_[lp.lower, np.full(self._scenarios, -np.inf), np.zeros(extra - self._scenarios)], most)
        found = milp(
            cost,
            constraints=rows,
            bounds=bounds,
            integrality=np.r_[lp.integer, np.zeros(extra)],
            options={"mip_rel_gap": 1e-7},
        )
        if found.status not in (0, 2):
            raise HubplanError(f"The master problem of benders failed: {found.message}")
        return found if found.status == 0 else None
