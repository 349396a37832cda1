"""The seagull algorithm for pymoo, as printed and repaired. Numbers in brackets are the paper's equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population


def _ranked(birds: Any) -> np.ndarray:
    """Best first: by violation, and then by the objective."""
    return np.lexsort((birds.get("F")[:, 0], birds.get("CV")[:, 0]))


class _Flock(Algorithm):  # type: ignore[misc]
    opt: Any
    pop: Any

    def __init__(self, birds: int) -> None:
        super().__init__()
        self.birds = birds

    def _initialize_infill(self) -> Any:
        return self._within(self.random_state.random((self.birds, self.problem.n_var)))

    def _positions(self, birds: Any) -> np.ndarray:
        low, high = self.problem.bounds()
        return (birds.get("X") - low) / (high - low)

    def _within(self, positions: np.ndarray) -> Any:
        low, high = self.problem.bounds()
        return Population.new(X=low + positions.clip(0, 1) * (high - low))

    def _set_optimum(self) -> None:
        known = self.pop if self.opt is None else Population.merge(self.opt, self.pop)
        self.opt = known[_ranked(known)[:1]]


class PaperFlock(_Flock):
    """As printed. Every bird moves in each step, whether or not that helps."""

    def __init__(self, birds: int, steps: int, frequency: float = 2, u: float = 1, v: float = 1) -> None:
        super().__init__(birds)
        self.steps, self.frequency, self.u, self.v = steps, frequency, u, v

    def _infill(self) -> Any:
        rng, positions, best = self.random_state, self._positions(self.pop), self._positions(self.opt)
        a = self.frequency * (1 - (self.n_iter - 1) / self.steps)  # (22)
        b = 2 * a**2 * rng.random((self.birds, 1))  # (24)
        distance = np.abs(a * positions - b * (best - positions))  # (21), (23), (25)
        angle = rng.uniform(0, 2 * np.pi, (self.birds, 1))
        radius = self.u * np.exp(angle * self.v)  # (29)
        spiral = radius * np.cos(angle) * radius * np.sin(angle) * radius * angle  # (26) to (28)
        return self._within(best + distance * spiral)  # (30)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        self.pop = infills


class RepairedFlock(_Flock):
    """The same two moves, made to converge. Its migration is differential evolution towards one of the best.

    Birds keep apart by the gap between two others, not by their distance from zero, so the moves shrink as the
    flock gathers. They follow one of several leaders. The spiral is scaled to a size of about 1. And the best of
    the old and the new positions are kept. `snap` gives the one position that stands for each design, and `attacks`
    is the share of the moves that spiral.
    """

    def __init__(self, birds: int, snap: Callable[[np.ndarray], np.ndarray] = np.asarray, attacks: float = 0.2) -> None:
        super().__init__(birds)
        self.snap, self.attacks = snap, attacks

    def _infill(self) -> Any:
        rng, positions, count = self.random_state, self._positions(self.pop), self.birds
        leaders = positions[rng.choice(_ranked(self.pop)[: max(count // 5, 2)], count)]
        others = rng.integers(count, size=count)
        gap = positions[others] - positions[(others + rng.integers(1, count, count)) % count]
        a = rng.uniform(0.4, 1, (count, 1))
        migration = a * gap + a * (leaders - positions)

        angle = rng.uniform(0, 2 * np.pi, positions.shape)
        radius = np.exp((angle - 2 * np.pi) / 10)
        spiral = radius**3 * np.cos(angle) * np.sin(angle) * angle / np.pi
        attack = leaders + np.abs(migration) * spiral

        moved = np.where(rng.random((count, 1)) < self.attacks, attack, positions + migration)
        changes = rng.random(positions.shape) < rng.uniform(0.5, 1, (count, 1))
        changes[np.arange(count), rng.integers(positions.shape[1], size=count)] = True
        # A bird that would leave the range goes half way to its edge: on the edge, the flock would lose that direction.
        moved = np.where(moved == moved.clip(0, 1), moved, (positions + moved.clip(0, 1)) / 2)
        moved = np.where(changes, moved, positions)
        # A whole range of positions means that a stage builds nothing. Only at its edge does a small move tell.
        return self._within(np.where(rng.random((count, 1)) < 0.2, self.snap(moved), moved))

    def _advance(self, infills: Any = None, **_: Any) -> None:
        birds = Population.merge(infills, self.pop)
        self.pop = birds[_ranked(birds)[: self.birds]]
