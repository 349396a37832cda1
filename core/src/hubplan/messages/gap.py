"""The gap: how far a plan may be from the best, as it is judged and reported everywhere."""

import math


def relative_gap(value: float, bound: float, noise: float = 0.0) -> float:
    """How far a value to be minimised lies above its bound, beyond the `noise`, as a share of the larger of the two.

    It is infinite where either is.
    """
    if not math.isfinite(value - bound):
        return math.inf
    excess = value - bound - noise
    return float(excess / max(abs(value), abs(bound))) if excess > 0 else 0.0
