"""Choosing the next point: the middle of all that the cuts let cost no more than a level.

A vertex would swing from round to round. Far moves also cost the blocks many iterations, so after a first guess the
capacities stay within a radius of the best point, which grows where they keep running into it.
"""

import numpy as np

from hubplan_solvers.decomposition.master import Lowest, Master

_LEVEL = 0.5  # how far from the bound to the best cost the next point aims
_FIRST_LEVEL = 0.002  # above the bound, where cuts are known but no point has been tried yet
_RADIUS = 0.3  # as a share of each capacity: about what a guess is off by
_LEAST_SIZE = 0.2  # of the system's; a smaller capacity gets the radius of one this large
_LEAST_COST = 0.03  # of all capacities; a cheap one, such as a seasonal store, gets the radius of one this dear
_AT_THE_EDGE = 0.6  # of the radius: a move this far doubles it
# Within this gap, a capacity that is this near to its min or max, in sizes of the system, is tried right there.
# Otherwise the plan would have a sliver of every option.
_LATE, _SLIVER = 0.01, 0.02
_LEAST_GAIN = 0.05  # of the gap
_UNSHARED = 0.3  # what is left of the limits is worth this share of the room below the level


class Steps:
    def __init__(self, master: Master, size: float, guess: np.ndarray | None) -> None:
        self._master, self._size, self._guess = master, size, guess
        self._radius = np.full(len(master.capacities), np.inf)
        self._last_best: np.ndarray | None = None

    def _radius_around(self, guess: np.ndarray) -> np.ndarray:
        prices = np.abs(self._master.costs[self._master.capacities])
        affordable = np.divide(_LEAST_COST * (prices @ np.abs(guess)), prices, np.zeros(len(prices)), where=prices > 0)
        return _RADIUS * np.max([np.abs(guess), np.full(len(guess), _LEAST_SIZE * self._size), affordable], axis=0)

    def first(self) -> np.ndarray | None:
        """Before any cut is known."""
        master, guess = self._master, self._guess
        if guess is not None and (point := master.first_point((guess, guess))) is not None:
            self._radius = self._radius_around(guess)
            return point
        return master.first_point()

    def from_cuts(self, lowest: Lowest) -> np.ndarray:
        """Before any point has been tried, where cuts are known from other tasks or a run that was stopped."""
        master = self._master
        guess = lowest.point[master.capacities] if self._guess is None else self._guess
        self._radius = self._radius_around(guess)
        nearby = guess - self._radius, guess + self._radius
        least = master.lowest_within(nearby)
        centre = master.centre(least + _FIRST_LEVEL * abs(least), nearby) if 0 < abs(least) < np.inf else None
        return lowest.point if centre is None else centre

    def after(self, best: np.ndarray, cost: float, lowest: Lowest, keep_inside: bool) -> np.ndarray:
        """`keep_inside` leaves some of each limit unshared, for blocks that can overdraw their shares cheaply."""
        master, capacities = self._master, best[self._master.capacities]
        if self._last_best is not None:
            self._radius[np.abs(capacities - self._last_best) > _AT_THE_EDGE * self._radius] *= 2
        self._last_best = capacities

        lower, upper = capacities - self._radius, capacities + self._radius
        if cost - lowest.bound <= _LATE * abs(cost):
            vertex = lowest.point[master.capacities]
            is_sliver = master.at_a_bound(lowest.point) & (np.abs(capacities - vertex) <= _SLIVER * self._size)
            lower[is_sliver] = upper[is_sliver] = vertex[is_sliver]
        least = master.lowest_within((lower, upper))
        # Where little can be gained nearby, the bound has to be raised further off.
        is_worth_it = cost - least >= _LEAST_GAIN * (cost - lowest.bound)
        room, centre = _LEVEL * (cost - least), None
        if is_worth_it and keep_inside:
            centre = master.centre(least + room, (lower, upper), _UNSHARED * room)
        if is_worth_it and centre is None:
            centre = master.centre(least + room, (lower, upper))
        if centre is None:
            centre = master.centre(lowest.bound + _LEVEL * (cost - lowest.bound))
        return lowest.point if centre is None else centre
