"""The paper's Algorithm 3. Objectives are signed here so that more is better, as BoTorch has them."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import torch
from attrs import evolve
from scipy.stats import qmc

from hubplan import Answer, Plan, Problem, Section
from hubplan_ambo.acquisition import candidates, hypervolume_gain, if_feasible, scalarised_gain
from hubplan_ambo.surrogate import Surrogate


def adaptive_reference(standardised: np.ndarray) -> np.ndarray:
    """Equation (38): beyond the worst that was seen, by a tenth of the best."""
    return standardised.min(axis=0) - 0.1 * standardised.max(axis=0).clip(1e-3)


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
    """`noise` and `reference` fix what AMBO learns. `scalarise` makes it ParEGO."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        *,
        noise: float | None = None,
        reference: Mapping[str, float] | None = None,
        scalarise: bool = False,
    ) -> None:
        self._problem, self._seed, self._noise, self._reference = problem, seed, noise, reference
        self._scalarise, self._rng = scalarise or len(problem.objectives) == 1, np.random.default_rng(seed)
        self._signs = -np.array([problem.signs[name] for name in problem.objectives])
        self._points = np.zeros((0, len(problem.space)))
        self._plans: list[Plan] = []
        self._fixed: np.ndarray | None = None

    def run(self, evaluations: int, initial: int | None, batch: int) -> Answer:
        size = len(self._problem.space)
        # The two corners, all and nothing, tend to hold the ends of a front.
        spread = np.vstack([np.ones(size), np.zeros(size), qmc.Sobol(size, rng=self._seed).random_base2(11)])
        self._evaluate(self._new(spread, min(initial or min(2 * size + 2, 30), evaluations)))
        with _repeatable(self._seed):
            while (count := min(batch, evaluations - len(self._plans))) > 0:
                chosen = self._choose(count) if sum(plan.feasible for plan in self._plans) > 1 else self._points[:0]
                chosen = self._new(np.vstack([chosen, spread]), count)
                if not len(chosen):  # every design has been tried
                    break
                self._evaluate(chosen)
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
        return Surrogate(points, -self._problem.scores(feasible), self._noise), feasible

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
        adaptive = adaptive_reference(surrogate.values.numpy())
        if self._reference is None:
            return adaptive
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
            evolve(plan, metrics=dict(zip(names, own.tolist(), strict=True))): plan
            for plan, own in zip(feasible, surrogate.mean() * self._signs, strict=True)
        }
        front = [
            evolve(believed[belief], extra={f"posterior {name}": belief.metrics[name] for name in names})
            for belief in problem.front(list(believed))
        ]
        noise = Section(
            title="The noise in the objectives", columns={"objective": names, "standard deviation": surrogate.noise}
        )
        return Answer(
            problem.front(front) if len(names) > 1 else problem.front(front + feasible),
            sections={"history": history, "noise": noise},
        )
