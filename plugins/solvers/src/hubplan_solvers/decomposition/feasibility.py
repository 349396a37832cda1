"""Telling a program that has no solution from one whose penalties are only too low."""

from collections.abc import Callable

import numpy as np

from hubplan import Bounds, Task
from hubplan_solvers.decomposition.blocks import Blocks
from hubplan_solvers.decomposition.master import Master
from hubplan_solvers.decomposition.penalties import Penalties

_MOST_ROUNDS = 600
_NOISE = 1e-6  # of the system's size


def is_infeasible(blocks: Blocks, bounds: Bounds, size: float, is_out_of_time: Callable[[], bool]) -> bool:
    """Whether even the least that rows must be missed by, whatever it costs, is proved to be above 0."""
    task = Task(np.zeros(len(bounds.lower)), 0, bounds)
    master = Master(blocks.structure, blocks.layouts, task, size)
    master.load(size)
    blocks.set_up(task, Penalties(1.0, 1.0))
    point, least, noise = master.first_point(), np.inf, _NOISE * size
    for _ in range(_MOST_ROUNDS):
        if point is None or is_out_of_time():
            return False
        result = blocks.solve(point)
        master.add(blocks.cuts(result))
        least, lowest = min(least, result.cost), master.lowest()
        if lowest is None or least <= noise or (lowest.bound > noise and not lowest.is_held):
            return least > noise
        if lowest.is_held and lowest.bound > noise:
            master.grow()
        centre = master.centre((lowest.bound + least) / 2)
        point = lowest.point if centre is None else centre
    return False
