"""Chance constraints as cones over the design. With x = (1, *design), each says

|spread @ x| <= slack @ x
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from hubplan import Cut, Space

_WORST = 10  # cuts in a round


class Moments(NamedTuple):
    """A margin in one group of steps. Its mean is `mean @ x`, and its standard deviation `|root @ x|`."""

    subject: str
    mean: np.ndarray
    root: np.ndarray  # holds the correlation between all uncertain inputs
    room: np.ndarray

    @classmethod
    def of(cls, subject: str, samples: np.ndarray, room: np.ndarray) -> "Moments":
        centred = np.where(np.ptp(samples, axis=0) > 0, samples - samples.mean(axis=0), 0)
        return cls(subject, samples.mean(axis=0), np.linalg.qr(centred / np.sqrt(len(samples))).R, room)


class Cones:
    def __init__(self, moments: Sequence[Moments], method: str, beta: float) -> None:
        self._subjects = [f"the chance constraint on {own.subject} (beta {beta:g})" for own in moments]
        size, risk = len(moments[0].mean), max(1 - beta, 1e-18)
        self._spread, self._slack = np.zeros((len(moments), size + 1, size)), np.zeros((len(moments), size))
        for at, own in enumerate(moments):
            if method == "chebyshev" and np.isfinite(own.room).all():
                # variance + (mean - midpoint)^2 <= (1 - beta) x (half the range)^2
                rows, self._slack[at] = np.vstack([own.root, own.mean - own.room / 2]), np.sqrt(risk) * own.room / 2
            else:
                rows, self._slack[at] = np.sqrt((beta if method == "cantelli" else 1) / risk) * own.root, own.mean
            self._spread[at, : len(rows)] = rows

    def cuts(self, design: np.ndarray) -> Iterator[Cut]:
        """Tangents to the cones that the design breaks most."""
        x = np.append(1, design)
        spread = self._spread @ x
        lengths, sizes = np.linalg.norm(spread, axis=1), np.abs(self._slack) @ np.abs(x)
        excess = lengths - self._slack @ x
        for at in np.argsort(-excess)[:_WORST]:
            if excess[at] > 1e-7 * (1 + sizes[at]):
                plane = spread[at] @ self._spread[at] / (lengths[at] or 1) - self._slack[at]
                # Tangents alone would near a curved cone without end. A hair of margin lets them reach it.
                hair = 1e-5 * lengths[at] * (np.linalg.matrix_rank(self._spread[at]) > 1)
                yield Cut(self._subjects[at], plane[1:], -plane[0] - hair)

    def unmet(self, space: Space) -> str | None:
        """A constraint that no capacities within their bounds can meet, if there is one."""
        design, found = np.minimum(space.upper, 1e9), list[Cut]()
        for _ in range(200):
            if not (cuts := list(self.cuts(design))):
                return None
            found += cuts
            if not len(design):
                break
            rows, sides = np.array([[*cut.slopes, 1] for cut in found]), [cut.most for cut in found]
            bounds = [*zip(space.lower, np.minimum(space.upper, 1e9), strict=True), (0, 1e9)]
            roomiest = linprog(-np.eye(len(design) + 1)[-1], rows, sides, bounds=bounds)
            if not roomiest.success:
                break
            design = roomiest.x[:-1]
        return found[-1].subject.rpartition(" (")[0]
