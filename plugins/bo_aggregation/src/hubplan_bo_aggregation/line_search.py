"""Tuning the margin alone.

Other reducer settings pick other periods, which moves the cost by chance. With the periods kept, the cost is a plain
function of the margin: it falls with the margin until some year sheds load, and then rises steeply.
"""

import numpy as np

# How far to look from the best point, as a share of the axis, where nothing was tried. The best point seldom sheds
# load, so a smaller margin is the better guess.
_REACH_DOWN, _REACH_UP = 0.14, 0.06


def next_on_axis(tried: np.ndarray, costs: np.ndarray, axis: int) -> np.ndarray:
    """The best point, moved along one axis to the middle of the wider of the two gaps beside it."""
    best = tried[costs.argmin()]
    is_on_axis = np.delete(tried == best, axis, axis=1).all(axis=1)
    known, here = tried[is_on_axis, axis], best[axis]
    below = known[known < here].max(initial=max(here - _REACH_DOWN, 0))
    above = known[known > here].min(initial=min(here + _REACH_UP, 1))
    point = best.copy()
    point[axis] = (here + (below if here - below >= above - here else above)) / 2
    return point
