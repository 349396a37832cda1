"""A grid over the objectives after the first, and all that is known about its cells.

Objectives are signed here so that less is better. A cell is solved for its worst corner: the lexicographic
optimum among all plans that are at least that good. No plan can dominate such an optimum. It also answers every
tighter corner that it meets, and an infeasible corner rules out all tighter ones, so nothing is solved twice.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hubplan import Answer, Goal, InfeasibleError, Plan, Problem, Section
from hubplan_e2b.settings import GridSearch


class Cell(NamedTuple):
    best: np.ndarray
    worst: np.ndarray


class Grid:
    """`ticks` are the cells' edges along each further objective. They are empty if there is no plan at all."""

    def __init__(self, problem: Problem, settings: GridSearch) -> None:
        self._problem, self.names = problem, problem.objectives[1:]
        self._signs = np.array([problem.signs[name] for name in self.names])
        self._order = tuple(dict.fromkeys([*problem.objectives, "cost"]))
        self._solved: list[tuple[np.ndarray, Plan]] = []  # each corner with its answer
        self._plans: list[Plan] = []
        self._cap, self._slack = settings.max_cost, np.zeros(len(self.names))
        self.ticks: list[list[float]] = []

        # What the user gives of each range, as (best, worst).
        ranges = settings.all_ranges(problem.study)
        sides = [(ranges[name].min, ranges[name].max) if name in ranges else (None, None) for name in self.names]
        given = (
            np.array([ends[:: int(sign)] for ends, sign in zip(sides, self._signs, strict=True)], float).T * self._signs
        )
        self._region = Cell(np.nan_to_num(given[0], nan=-np.inf), np.nan_to_num(given[1], nan=np.inf))

        unbounded = np.full(len(self.names), np.inf)
        (first,) = self._solve([unbounded])
        if not first.feasible:
            return
        if np.isfinite(settings.max_extra_cost):
            self._cap = min(self._cap, first.metrics["cost"] + settings.max_extra_cost * abs(first.metrics["cost"]))
        ends = [name for name, best in zip(self.names, given[0], strict=True) if np.isnan(best)]
        self._plans += problem.minimise_all(self._goal(self._region.worst, name) for name in ends)
        found = np.array([self._point(plan) for plan in self._plans if plan.feasible])
        best = np.where(np.isnan(given[0]), found.min(axis=0), given[0])
        self._slack = 1e-7 * np.abs(found).max(axis=0) + 1e-9
        # Where the first plan is best in an objective too, its trade-offs lie on the other side.
        worst = np.where(found[0] > best + 10 * self._slack, found[0], found.max(axis=0))
        worst = np.where(np.isnan(given[1]), np.maximum(worst, best), given[1])
        self.ticks = np.transpose([np.minimum(best, worst), worst]).tolist()

    def cells(self, fastest: int = 0) -> Iterator[Cell]:
        """From the best corner on, moving along the objective `fastest` first."""
        counts = [range(len(ticks) - 1) for ticks in self.ticks]
        for index in sorted(product(*counts), key=lambda at: at[:: 1 if fastest else -1]) if counts else ():
            yield Cell(*np.transpose([ticks[at : at + 2] for ticks, at in zip(self.ticks, index, strict=True)]))

    def solve(self, cells: Iterable[Cell]) -> None:
        """Solve, as one batch, those whose answer is not known yet."""
        self._solve([cell.worst for cell in cells if self._answer(cell.worst) is None])

    def state(self, cell: Cell) -> str:
        """`plan`, `infeasible`, `dominated`, `outside` (its corner's plan is in another cell) or `unknown`."""
        plan = self._answer(cell.worst)
        if plan is None or not plan.feasible:
            return "unknown" if plan is None else plan.status
        beyond = self._point(plan) <= cell.best + self._slack
        wide = cell.worst - cell.best > 10 * self._slack
        return "plan" if not (beyond & wide).any() else "dominated" if beyond.all() else "outside"

    def _point(self, plan: Plan) -> np.ndarray:
        return self._signs * [plan.metrics[name] for name in self.names]

    def _meets(self, plan: Plan, corner: np.ndarray) -> bool:
        return plan.feasible and bool((self._point(plan) <= corner + 2 * self._slack).all())

    def _answer(self, corner: np.ndarray) -> Plan | None:
        for looser, plan in self._solved:
            if (corner <= looser).all() and (
                plan.status == "infeasible"
                or (plan.status == "optimal" and self._meets(plan, corner))
                or (corner == looser).all()
            ):
                return plan
        return None

    def _goal(self, corner: np.ndarray, first: str | None = None) -> Goal:
        edges = zip(self.names, self._signs, corner + self._slack, strict=True)
        bounds: dict[str, tuple[float, float]] = {
            name: (-np.inf, edge) if sign > 0 else (-edge, np.inf) for name, sign, edge in edges if np.isfinite(edge)
        }
        if np.isfinite(self._cap):
            bounds["cost"] = (-np.inf, min(self._cap, bounds.get("cost", (0, np.inf))[1]))
        order = tuple(dict.fromkeys([first or self._order[0], *self._order]))
        known = [plan for plan in self._plans if plan.feasible and (self._point(plan) <= corner + self._slack).all()]
        start = min(known, key=lambda plan: self._problem.signs[order[0]] * plan.metrics[order[0]], default=None)
        return Goal(order=order, bounds=bounds, start=start)

    def _solve(self, corners: Sequence[np.ndarray]) -> list[Plan]:
        plans = self._problem.minimise_all([self._goal(corner) for corner in corners])
        self._solved += zip(corners, plans, strict=True)
        self._plans += plans
        return plans

    def answer(self) -> Answer:
        if not self.ticks:  # without a cap on cost, the core can say why
            first = self._problem.minimise(Goal()) if np.isfinite(self._cap) else self._plans[0]
            if first.feasible:
                raise InfeasibleError(
                    f"No plan costs at most max_cost, {self._cap:g}: the cheapest costs {first.metrics['cost']:g}."
                )
            return Answer([first], proved=True)
        inside = [plan for plan in self._plans if self._meets(plan, self._region.worst)]
        inside = [plan for plan in inside if (self._point(plan) >= self._region.best - 2 * self._slack).all()] or inside
        cells, stopped = list(self.cells()), [plan for plan in self._plans if plan.status in ("feasible", "unknown")]
        if not inside and not stopped:
            raise InfeasibleError("No plan lies within the optimizer's ranges and its cap on cost. Widen them.")
        columns: dict[str, object] = {"state": [self.state(cell) for cell in cells]}
        for at, (name, sign) in enumerate(zip(self.names, self._signs, strict=True)):
            columns[f"{name} from"], columns[f"{name} to"] = np.sort(
                [[sign * side[at] for side in cell] for cell in cells]
            ).T
        text = "Each cell was searched for its best plan. One marked outside or dominated is beaten from another cell."
        grid = Section(
            title="The grid that was searched",
            text=text,
            columns=columns,
            chart="cells",
            x=self.names[0],
            y=self.names[1:],
            group="state",
        )
        warning = (
            f"{len(stopped)} solves stopped without a proof, as at a time limit, "
            "so the front may lack plans or hold some that can be beaten."
        )
        front = self._problem.front(
            inside, max([1e-6, *(min(plan.gap or 0, self._problem.study.solver.mip_gap) for plan in inside)])
        )
        warnings = [warning] if stopped else []
        return Answer(front or stopped, proved=not stopped, sections={"grid": grid}, warnings=warnings)
