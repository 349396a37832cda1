"""Comparing plans by several objectives."""

from collections.abc import Mapping, Sequence

import numpy as np

from hubplan.search.answer import Operation
from hubplan.solving.plan import Plan


def scores(plans: Sequence[Plan | Operation], signs: Mapping[str, float]) -> np.ndarray:
    """One row a plan and one column for each of `signs`, so that less is better."""
    rows = [[sign * plan.metrics[name] if plan.metrics else np.inf for name, sign in signs.items()] for plan in plans]
    return np.array(rows).reshape(len(plans), len(signs))


def nondominated(scores: np.ndarray, tolerance: float) -> list[int]:
    """Positions of the finite rows that no other beats, ascending. Of rows equal within the tolerance, the first."""
    kept: list[int] = []
    for at in np.lexsort(scores.T[::-1]):
        if np.isfinite(scores[at]).all():
            margin = tolerance * np.abs(scores[at])
            if not (scores[kept] <= scores[at] + margin).all(axis=1).any():
                beaten = (scores[at] <= scores[kept] + margin).all(axis=1)
                kept = [other for other, lost in zip(kept, beaten, strict=True) if not lost] + [int(at)]
    return kept
