"""The paper's Algorithm 3. Objectives are signed here so that more is better, as BoTorch has them."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import moocore
import numpy as np
import torch
from attrs import evolve

from hubplan import Answer, Plan, Problem, Section
from hubplan_ambo.acquisition import candidates, hypervolume_gain, if_feasible, scalarised_gain
from hubplan_ambo.surrogate import Surrogate
from hubplan_evolutionary import opening_points


def adaptive_reference(standardised: np.ndarray) -> np.ndarray:
    """Equation (38): beyond the worst that was seen, by a tenth of the best."""
    return standardised.min(axis=0) - 0.1 * standardised.max(axis=0).clip(1e-3)


def front_reference(standardised: np.ndarray) -> np.ndarray:
    """Beyond the worst of the front, by a third of its extent.

    Most designs are far worse than any on the front. Seen from beyond them, the least gain at an end of the front
    outweighs any in its middle, and the search spends itself on the ends.
    """
    front = standardised[moocore.is_nondominated(standardised.round(3), maximise=True)]
    return front.min(axis=0) - np.ptp(front, axis=0).clip(0.3) / 3


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """Seed torch and keep it to one thread, which is also fastest on matrices this small. Then put all back."""
    threads = torch.get_num_threads()
    with torch.random.fork_rng(devices=[]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # jitter, and fits that stop at their iteration limit
        torch.manual_seed(seed)
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


class Search:
    """`noise` and `reference` fix what AMBO learns. `scalarise` makes it ParEGO. `focus` uses `front_reference`.

    Each objective's kernel takes the likeliest of `smoothnesses`.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        *,
        noise: float | None = None,
        reference: Mapping[str, float] | None = None,
        scalarise: bool = False,
        focus: bool = False,
        smoothnesses: Sequence[float] = (2.5,),
    ) -> None:
        self._problem, self._seed, self._noise, self._reference = problem, seed, noise, reference
        self._scalarise, self._rng = scalarise or len(problem.objectives) == 1, np.random.default_rng(seed)
        self._focus, self._smoothnesses = focus, smoothnesses
        self._signs = -np.array([problem.signs[name] for name in problem.objectives])
        self._points = np.zeros((0, len(problem.space)))
        self._plans: list[Plan] = []
        self._fixed: np.ndarray | None = None

    def run(self, evaluations: int, initial: int | None, batch: int) -> Answer:
        size = len(self._problem.space)
        first = min(initial or min(2 * size + 2, 30), evaluations)
        corners = opening_points(size, first, self._seed, nothing_runs=False)[:2]
        self._evaluate(self._new(corners, first))
        spread = opening_points(size, first, self._seed, nothing_runs=self._plans[-1].feasible)
        self._evaluate(self._new(spread, first - len(self._plans)))
        while (count := min(batch, evaluations - len(self._plans))) > 0:
            with _repeatable(int(self._rng.integers(2**31))):
                chosen = self._choose(count) if sum(plan.feasible for plan in self._plans) > 1 else self._points[:0]
            chosen = self._new(np.vstack([chosen, spread]), count)
            if not len(chosen):  # every design has been tried
                break
            self._evaluate(chosen)
        with _repeatable(self._seed):
            return self._answer()

    def _new(self, points: np.ndarray, count: int, pending: np.ndarray | None = None) -> np.ndarray:
        """The first points whose designs have not been tried."""
        known = self._points if pending is None else np.vstack([self._points, pending])
        points = self._problem.space.snap(points)
        first = np.sort(np.unique(np.vstack([known, points]).round(6), axis=0, return_index=True)[1]) - len(known)
        return points[first[first >= 0][:count]]

    def _evaluate(self, points: np.ndarray) -> None:
        self._points = np.vstack([self._points, points])
        self._plans += self._problem.evaluate(self._problem.space.designs(points))

    def _fit(self) -> tuple[Surrogate, list[Plan]]:
        feasible = [plan for plan in self._plans if plan.feasible]
        points = self._points[[plan.feasible for plan in self._plans]]
        return Surrogate(points, -self._problem.scores(feasible), self._noise, self._smoothnesses), feasible

    def _feasibility(self) -> Surrogate | None:
        violations = np.array([plan.violation for plan in self._plans])
        if not violations.any():
            return None
        shares = np.minimum(violations / violations[np.isfinite(violations)].max().clip(1e-9), 1)
        return Surrogate(self._points, np.where(violations > 0, -0.5 - shares, 0.5)[:, None])

    def _choose(self, count: int) -> np.ndarray:
        (surrogate, feasible), feasibility = self._fit(), self._feasibility()
        front = self._problem.front(feasible)
        near, chosen = surrogate.points.numpy()[[plan in front for plan in feasible]], self._points[:0]
        for _ in range(count):
            if self._scalarise:
                promise = scalarised_gain(surrogate, self._rng.dirichlet(np.ones(len(self._signs))), chosen)
            else:
                promise = hypervolume_gain(surrogate, self._reference_point(surrogate), chosen)
            promise = if_feasible(promise, feasibility) if feasibility else promise
            chosen = np.vstack(
                [chosen, self._new(candidates(promise, near, self._problem.space.snap, self._rng), 1, chosen)]
            )
        return chosen

    def _reference_point(self, surrogate: Surrogate) -> np.ndarray:
        values = surrogate.values.numpy()
        adaptive = adaptive_reference(values)
        if self._reference is None:
            return np.maximum(adaptive, front_reference(values)) if self._focus else adaptive
        if self._fixed is None:
            given = self._signs * [self._reference.get(name, np.nan) for name in self._problem.objectives]
            self._fixed = np.where(np.isnan(given), surrogate.unstandardised(adaptive), given)
        return surrogate.standardised(self._fixed)

    def _answer(self) -> Answer:
        problem, names = self._problem, self._problem.objectives
        columns = {name: [plan.metrics.get(name) for plan in self._plans] for name in names}
        text = "Every design that was tried, in order. An infeasible one has no figures."
        history = Section(
            title="The search",
            text=text,
            columns={"evaluation": range(1, len(self._plans) + 1), **columns},
            chart="scatter",
            x="evaluation",
            y=names,
        )
        if sum(plan.feasible for plan in self._plans) < 3:
            return Answer(problem.best(self._plans), sections={"history": history})
        surrogate, feasible = self._fit()
        # Filter by what the GPs believe, but report what was simulated.
        believed = {
            evolve(plan, metrics=dict(zip(names, means.tolist(), strict=True))): plan
            for plan, means in zip(feasible, surrogate.mean() * self._signs, strict=True)
        }
        front = [
            evolve(believed[belief], extra={f"posterior {name}": belief.metrics[name] for name in names})
            for belief in problem.front(list(believed))
        ]
        learnt = {"objective": names, "standard deviation": surrogate.noise}
        if len(self._smoothnesses) > 1:
            learnt["smoothness of the kernel"] = surrogate.smoothness
        noise = Section(title="The noise in the objectives", columns=learnt)
        return Answer(
            problem.front(front) if len(names) > 1 else problem.front(front + feasible),
            sections={"history": history, "noise": noise},
        )
