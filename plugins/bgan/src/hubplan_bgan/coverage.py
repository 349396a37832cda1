"""Whether made days are as diverse as real ones that training never saw. Days are rows of standardised values."""

import numpy as np
from scipy.spatial.distance import cdist

from hubplan import Section

_NEIGHBOURS = 5
_MOST_DAYS = 3000


def covered_and_realistic(real: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Around each real day lies a ball that reaches its fifth nearest real day.

    Returns whether each real day's ball holds one of the others, and whether each of those lies in any ball.
    """
    radii = np.partition(cdist(real, real), _NEIGHBOURS, axis=1)[:, _NEIGHBOURS]  # the nearest is the day itself
    inside = cdist(real, others) <= radii[:, None]
    return inside.any(axis=1), inside.any(axis=0)


def coverage(days: dict[str, np.ndarray], weights: dict[str, np.ndarray], seed: int) -> dict[str, Section]:
    """`days` and their `weights` are of the kinds `real`, `made` and `train`.

    More days would cover more, so each kind has equally many. The training days show what real weather reaches.
    """
    count = min(_MOST_DAYS, *map(len, days.values()))
    if count <= _NEIGHBOURS:
        return {}
    rng = np.random.default_rng(seed)
    held_out = rng.permutation(len(days["real"]))[:count]
    rows = []
    for kind, label in (("made", "made"), ("train", "training")):
        drawn = rng.choice(len(days[kind]), count, replace=False, p=weights[kind] / weights[kind].sum())
        covered, realistic = covered_and_realistic(days["real"][held_out], days[kind][drawn])
        rows.append((label, np.average(covered, weights=weights["real"][held_out]), realistic.mean()))
    text = (
        f"Of {count:,} days of each kind. A held-out day is covered where one of these days is as near to it as its "
        "fifth nearest held-out day. A day is realistic where it covers any."
    )
    columns = dict(zip(("days", "covered", "realistic"), zip(*rows, strict=True), strict=True))
    return {"coverage": Section(title="How much of the held-out weather is covered", text=text, columns=columns)}
