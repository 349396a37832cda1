"""Chance constraints as cones over the design. With x = (1, *design), each says

|spread @ x| <= slack @ x
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from hubplan import Cut, Space
from hubplan_chance.supply import Margin

_WORST = 3  # groups of each bottleneck that get a cut in one round
_TOLERANCE = 1e-7  # of the sizes in a margin
_HAIR = 1e-5  # of a deviation. Tangents alone would near a curved cone without end; this much more lets them reach it.
_HUGE = 1e9  # stands in for a capacity without a max
_ROUNDS = 200


class Moments(NamedTuple):
    """A margin in each group of steps: its mean is `means[group] @ x`, and its deviation `|roots[group] @ x|`."""

    subject: str
    groups: list[str]
    entries: np.ndarray  # of x
    means: np.ndarray
    roots: np.ndarray  # they hold the correlation between all uncertain inputs
    room: np.ndarray

    @classmethod
    def of(cls, margin: Margin, groups: Mapping[str, np.ndarray], weights: np.ndarray) -> "Moments":
        """`groups` are rows of the data. One without any load cannot run short, and is left out."""
        limited = {name: rows[margin.is_limited[rows]] for name, rows in groups.items()}
        loaded = {name: rows for name, rows in limited.items() if (margin.has_load[rows] * weights[rows]).any()}
        size = len(margin.entries)
        means, roots = np.zeros((len(loaded), size)), np.zeros((len(loaded), size, size))
        for at, rows in enumerate(loaded.values()):
            samples, shares = margin.values[rows], weights[rows] / weights[rows].sum()
            means[at] = shares @ samples
            centred = np.where(np.ptp(samples, axis=0) > 0, samples - means[at], 0)
            root = np.linalg.qr(np.sqrt(shares)[:, None] * centred, mode="r")
            roots[at, : len(root)] = root
        return cls(margin.subject, list(loaded), margin.entries, means, roots, margin.room)


class _Breach(NamedTuple):
    cut: Cut
    place: str
    overflows: bool  # the margin is nearer its upper limit than its lower


class Cones:
    def __init__(self, moments: Sequence[Moments], method: str, beta: float) -> None:
        self._moments, self._method, self._beta = moments, method, beta

    def _is_two_sided(self, moments: Moments) -> bool:
        return self._method == "chebyshev" and bool(np.isfinite(moments.room).all())

    def _cone(self, moments: Moments) -> tuple[np.ndarray, np.ndarray]:
        """The spread and the slack of each group."""
        risk = max(1 - self._beta, 1e-18)
        if self._is_two_sided(moments):  # variance + (mean - midpoint)^2 <= (1 - beta) x (half the range)^2
            midpoint = np.broadcast_to(moments.room / 2, moments.means.shape)
            return np.hstack([moments.roots, (moments.means - midpoint)[:, None]]), np.sqrt(risk) * midpoint
        return np.sqrt((self._beta if self._method == "cantelli" else 1) / risk) * moments.roots, moments.means

    def _breaches(self, design: np.ndarray) -> Iterator[_Breach]:
        for moments in self._moments:
            x, (spreads, slacks) = np.append(1, design)[moments.entries], self._cone(moments)
            spread = spreads @ x
            lengths = np.linalg.norm(spread, axis=1)
            excess = lengths - slacks @ x
            broken = np.flatnonzero(excess > _TOLERANCE * (1 + np.abs(slacks) @ np.abs(x)))
            for at in broken[np.argsort(-excess[broken])[:_WORST]]:
                plane = np.zeros(1 + len(design))
                plane[moments.entries] = spread[at] @ spreads[at] / (lengths[at] or 1) - slacks[at]
                hair = _HAIR * lengths[at] if np.linalg.matrix_rank(spreads[at]) > 1 else 0.0
                place = f"the chance constraint on {moments.subject}{moments.groups[at]}"
                overflows = self._is_two_sided(moments) and moments.means[at] @ x > moments.room @ x / 2
                yield _Breach(Cut(f"{place} (beta {self._beta:g})", plane[1:], -plane[0] - hair), place, overflows)

    def cuts(self, design: np.ndarray) -> Iterator[Cut]:
        """Tangents to the cones that the design breaks most."""
        return (breach.cut for breach in self._breaches(design))

    def unmet(self, space: Space) -> _Breach | None:
        """A constraint that no capacities within their bounds can meet, if there is one."""
        design, found = np.minimum(space.upper, _HUGE), list[Cut]()
        bounds = [*zip(space.lower, design, strict=True), (0, _HUGE)]
        for _ in range(_ROUNDS):
            if not (breaches := list(self._breaches(design))):
                return None
            found += [breach.cut for breach in breaches]
            rows, sides = np.array([[*cut.slopes, 1] for cut in found]), [cut.most for cut in found]
            roomiest = linprog(-np.eye(len(design) + 1)[-1], rows, sides, bounds=bounds)
            if not roomiest.success:
                break
            design = roomiest.x[:-1]
        return max(breaches, key=lambda breach: breach.cut.slopes @ design - breach.cut.most)
