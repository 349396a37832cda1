"""The master problem: the capacities, and below each scenario's operating cost the cuts found so far."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

from hubplan import HubplanError, Problem

_OPTIMAL, _INFEASIBLE, _UNBOUNDED, _EITHER = 0, 2, 3, 4  # scipy's statuses
_LARGEST_SLOPE = 1e7  # in a cut's row; a steeper one, as from a huge penalty, is scaled down to this
_INSIDE = 1e-6  # how far the next design keeps inside a cut of feasibility, as a share of the violation


class Lowest(NamedTuple):
    """The least cost that the cuts allow, and a design that has it. With -inf there is no such design."""

    bound: float
    design: np.ndarray | None


class _Cut(NamedTuple):
    """slopes @ design - operating cost <= side. Without a scenario it is a cut of feasibility."""

    scenario: int | None
    slopes: np.ndarray
    side: float
    value: float


class Master:
    """Its variables are the sizing columns, each scenario's operating cost, each capacity's move, and the longest.

    Costs are held in units of `scale`, capacities in peak loads and moves in `sizes`, so that all are near 1.
    """

    def __init__(self, problem: Problem, scenarios: Sequence[str], sizes: np.ndarray) -> None:
        self._lp, investment, self._design = problem.sizing()
        self._unit = 2.0 ** np.round(np.log2(problem.peak_load))
        self._units = np.where(self._lp.integer | (np.arange(len(investment)) == 0), 1, self._unit)
        self._investment = investment * self._units
        self._scenarios, self._sizes, self._count = len(scenarios), sizes / self._unit, len(investment)
        self._probabilities = problem.study.probabilities(scenarios)
        self._cuts: list[_Cut] = []
        self.scale = 1.0

    def cut(self, scenario: int | None, design: np.ndarray, value: float, slopes: np.ndarray) -> None:
        """A scenario's operating cost, or for None the violation, is at least this plane."""
        self._cuts.append(_Cut(scenario, slopes * self._unit, float(slopes @ design - value), value))

    def investment(self, design: np.ndarray) -> float:
        """A design's least, with whole numbers. It is infinite where a limit on the capacities rules the design out."""
        lp = self._lp
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[self._design] = upper[self._design] = design
        rules = LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
        costs, bounds = self._investment / self._units, Bounds(lower, upper)
        found = milp(costs, constraints=rules, bounds=bounds, integrality=lp.integer, options={"mip_rel_gap": 1e-9})
        return found.fun if found.status == _OPTIMAL else np.inf

    def lowest(self, upper: np.ndarray) -> Lowest | None:
        """Among designs up to `upper`. None if the cuts leave none."""
        has_floor = len({cut.scenario for cut in self._cuts} - {None}) == self._scenarios
        found = self._solve(self._cost(), upper, [], 0) if has_floor else None
        if found is not None and found.status == _OPTIMAL:
            bound = found.fun if found.mip_dual_bound is None else found.mip_dual_bound
            return Lowest(self.scale * bound, self._unit * found.x[self._design])
        return Lowest(-np.inf, None) if self._solve(0 * self._cost(), upper, [], 0).status != _INFEASIBLE else None

    def nearest(self, centre: np.ndarray, level: float, upper: np.ndarray) -> np.ndarray | None:
        """The design nearest to `centre` that the cuts let cost no more than `level`."""
        size, width = len(centre), self._count + self._scenarios + len(centre) + 1
        shares = sp.csr_array((1 / self._sizes, (range(size), self._design)), (size, width))
        moves = sp.eye_array(size, width, k=width - size - 1).toarray()
        middle = centre / self._unit / self._sizes
        rows = [LinearConstraint(sign * shares - moves, ub=sign * middle) for sign in (1, -1)]
        rows.append(LinearConstraint(moves - np.eye(1, width, width - 1), ub=0))
        if np.isfinite(level):
            rows.append(LinearConstraint(self._cost(), ub=level / self.scale))
        # The longest move plus the mean one: near to a Euclidean distance, and still linear.
        distance = np.r_[np.zeros(width - size - 1), np.full(size, 1 / max(size, 1)), 1]
        for inside in (_INSIDE, 0):
            if (found := self._solve(distance, upper, rows, inside)).status == _OPTIMAL:
                return self._unit * found.x[self._design]
        return None

    def _cost(self) -> np.ndarray:
        return np.r_[self._investment / self.scale, self._probabilities, np.zeros(len(self._sizes) + 1)]

    def _cut_rows(self, width: int, inside: float) -> LinearConstraint:
        rows, sides = np.zeros((len(self._cuts), width)), np.zeros(len(self._cuts))
        for at, cut in enumerate(self._cuts):
            steepest = np.abs(cut.slopes).max(initial=0)
            if cut.scenario is None:
                unit, side = 1e-3 * steepest or abs(cut.value) or 1.0, cut.side - inside * cut.value
            else:
                unit, side = max(self.scale, steepest / _LARGEST_SLOPE), cut.side
                rows[at, self._count + cut.scenario] = -self.scale / unit
            rows[at, self._design], sides[at] = cut.slopes / unit, side / unit
        return LinearConstraint(rows, ub=sides)

    def _solve(self, cost: np.ndarray, upper: np.ndarray, more: list[LinearConstraint], inside: float) -> Any:
        lp, extra = self._lp, len(cost) - self._count
        matrix = sp.hstack([lp.matrix * self._units, sp.csr_array((lp.matrix.shape[0], extra))], format="csr")
        sizes = abs(matrix).max(axis=1).toarray().ravel().clip(1e-9)
        rules = LinearConstraint(matrix / sizes[:, None], lp.row_lower / sizes, lp.row_upper / sizes)
        least = np.r_[lp.lower / self._units, np.full(self._scenarios, -np.inf), np.zeros(extra - self._scenarios)]
        most = np.r_[lp.upper / self._units, np.full(extra, np.inf)]
        most[self._design] = upper / self._unit
        found = milp(
            cost,
            constraints=[rules, self._cut_rows(len(cost), inside), *more],
            bounds=Bounds(least, most),
            integrality=np.r_[lp.integer, np.zeros(extra)],
            options={"mip_rel_gap": 1e-7},
        )
        if found.status not in (_OPTIMAL, _INFEASIBLE, _UNBOUNDED, _EITHER):
            raise HubplanError(f"The master problem of benders failed: {found.message}")
        return found
