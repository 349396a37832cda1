"""What a block pays for missing a row. Cuts are valid at any penalty, but a plan must miss nothing.

A penalty far above a row's price gives steep cuts, which say little about the points near the optimum. So where the
prices of the links between blocks are roughly known, the rounds begin with penalties just above those.
"""

from typing import NamedTuple

import numpy as np

from hubplan import Task
from hubplan_solvers.decomposition.structure import Structure

_OVER_A_LIMITS_PRICE = 2  # such a price is a mean over all blocks, and so is known well
# A stored unit is worth more at some edges than at others. Ties start at a multiple of what it is worth at most.
_OVER_A_TIES_PRICE, _MOST_EDGES = 3, 0.75
_RAISE, _RAISE_OF_A_LINK = 10.0, 3.0
_AT_ITS_PENALTY = 0.9  # a price this near to the penalty would be higher without it


class LinkPenalties(NamedTuple):
    """For each unit by which a link is missed. They are infinite where no price is known."""

    ties: float
    shares: np.ndarray

    @classmethod
    def from_duals(cls, structure: Structure, duals: np.ndarray) -> "LinkPenalties":
        """`duals` are those of the program's rows, or 0 where they are not known."""
        crossing = structure.crossing
        worth = np.abs(duals[crossing.row] * crossing.data)
        ties = _OVER_A_TIES_PRICE * np.quantile(worth[worth > 0], _MOST_EDGES) if worth.any() else np.inf
        prices = np.abs(duals[structure.share_row])
        return cls(float(ties), np.where(prices > 0, _OVER_A_LIMITS_PRICE * prices, np.inf))

    def above(self, share_prices: np.ndarray) -> "LinkPenalties | None":
        """Higher for the shares whose price in the master has reached their penalty. None if there are none."""
        has_reached = share_prices >= _AT_ITS_PENALTY * self.shares
        if not has_reached.any():
            return None
        return self._replace(shares=np.where(has_reached, _RAISE_OF_A_LINK * share_prices, self.shares))

    def raised(self) -> "LinkPenalties":
        return LinkPenalties(_RAISE_OF_A_LINK * self.ties, _RAISE_OF_A_LINK * self.shares)


class Penalties(NamedTuple):
    """The first two are for each unit of a typical column of the missed row."""

    coupled: float  # for the rows that the master's point enters
    last_resort: float  # for a block's other rows
    links: LinkPenalties | None = None  # where they are lower than `coupled`

    @classmethod
    def of(cls, structure: Structure, task: Task, links: LinkPenalties | None = None) -> "Penalties":
        """A miss between blocks costs twice the dearest flow. A miss inside one may be worth a whole capacity."""
        is_timed, sizes = structure.column_block >= 0, np.abs(task.costs)
        dearest_flow, dearest_capacity = sizes[is_timed].max(initial=0), sizes[~is_timed].max(initial=0)
        coupled = 2 * dearest_flow or dearest_capacity or 1.0
        return cls(coupled, max(coupled, 2 * dearest_capacity), links)

    def raised(self, factor: float = _RAISE) -> "Penalties":
        """The links lose their lower penalties first."""
        if self.links is not None:
            return self._replace(links=None)
        return Penalties(factor * self.coupled, factor * self.last_resort)
