"""The designs that a search tries before it has learnt anything. Searches that share them can be compared fairly."""

import numpy as np
from scipy.stats import qmc


def opening_points(size: int, count: int, seed: int, nothing_runs: bool) -> np.ndarray:
    """Points of the unit cube in the order to try them: enough for the first `count` designs, and many to spare.

    `nothing_runs` says whether the design that builds nothing is feasible.
    """
    # The two corners, all and nothing, tend to hold the ends of a front.
    corners = [np.ones(size), np.zeros(size)]
    spread = qmc.Sobol(size, rng=seed).random_base2(11)
    if not nothing_runs:
        return np.vstack([*corners, spread])
    # Then each capacity is an option, and options stand in for each other. Most random designs have more than enough
    # of some, and so hide what the others are worth: try each alone, and lean towards little.
    return np.vstack([*corners, 0.25 * np.eye(size)[: count // 2], spread**2])
