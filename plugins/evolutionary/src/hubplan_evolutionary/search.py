"""Running a pymoo algorithm on a study. It moves in the unit cube, and ranks infeasible designs by violation."""

from typing import Any

import moocore
import numpy as np
import pymoo.core.problem
from pymoo.core.termination import NoTermination

from hubplan import Answer, Plan, Problem, Section

_WORST = 1e30  # pymoo cannot rank infinities


class Archive:
    """The best plans so far, and how they improved. It stays small however long the search runs."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem, self._size, self._count = problem, size, 0
        self._plans: list[Plan] = []
        self._history: list[tuple[float, ...]] = []

    def evaluate(self, points: np.ndarray) -> list[Plan]:
        problem = self._problem
        plans = problem.evaluate(problem.space.designs(points))
        self._count += len(plans)
        if feasible := [plan for plan in self._plans + plans if plan.feasible]:
            scores = problem.scores(feasible)
            kept = np.flatnonzero(moocore.is_nondominated(scores)) if scores.shape[1] > 1 else [scores.argmin()]
            self._plans = self._thinned([feasible[at] for at in kept], 10 * self._size)
            signs = [problem.signs[name] for name in problem.objectives]
            self._history.append((self._count, *(scores.min(axis=0) * signs)))
        else:
            self._plans = problem.best(self._plans + plans)
        return plans

    def _thinned(self, front: list[Plan], size: int) -> list[Plan]:
        """Drop the plan that adds the least hypervolume, again and again. Each objective's best stays."""
        scores = self._problem.scores(front)
        while len(front) > size:
            shares = (scores - scores.min(axis=0)) / np.ptp(scores, axis=0).clip(1e-300)
            worth = moocore.hv_contributions(shares, ref=[1.1] * shares.shape[1])
            worth[scores.argmin(axis=0)] = np.inf
            least = int(worth.argmin())
            front, scores = front[:least] + front[least + 1 :], np.delete(scores, least, axis=0)
        return front

    def answer(self) -> Answer:
        names = ("evaluations", *(f"best {name}" for name in self._problem.objectives))
        columns = dict(zip(names, np.reshape(self._history, (-1, len(names))).T, strict=True))
        history = Section(title="Convergence", columns=columns, chart="line", x=names[0], y=names[1:])
        return Answer(self._thinned(self._problem.best(self._plans), self._size), sections={"history": history})


def evolve_designs(problem: Problem, algorithm: Any, evaluations: int, seed: int, front_size: int = 1) -> Answer:
    """Ask, evaluate and tell, a generation at a time, until the budget is spent or nothing new is left."""
    cube = pymoo.core.problem.Problem(
        n_var=len(problem.space), n_obj=len(problem.objectives), n_ieq_constr=1, xl=0.0, xu=1.0
    )
    algorithm.setup(cube, seed=seed, termination=NoTermination())
    archive, left = Archive(problem, front_size), evaluations
    while left > 0 and (generation := algorithm.ask()) is not None and len(generation):
        plans = archive.evaluate(generation.get("X")[:left])
        left -= len(plans)
        if left > 0:
            violations = np.array([[plan.violation if plan.feasible else max(plan.violation, 1e-9)] for plan in plans])
            generation.set(
                F=problem.scores(plans).clip(max=_WORST), G=violations.clip(max=_WORST), H=np.zeros((len(plans), 0))
            )
            algorithm.tell(infills=generation)
    return archive.answer()
