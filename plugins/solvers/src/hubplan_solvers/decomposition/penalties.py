"""What a block pays for missing a row. Cuts are valid at any penalty, but a plan must miss nothing.

A penalty far above a row's price gives steep cuts, which say little about the points near the optimum. So where the
price of a limit is roughly known, a block may at first overdraw its share for a little more than that.
"""

from typing import NamedTuple

import numpy as np

from hubplan import Task
from hubplan_solvers.decomposition.structure import Structure

OVERDRAFT_RAISE = 3.0
_RAISE = 10.0
_OVER_THE_PRICE = 2.0  # an overdraft's first penalty
_AT_ITS_PENALTY = 0.9  # a price this near to the penalty would be higher without it


class Penalties(NamedTuple):
    """The first two are for each unit of a typical column of the missed row."""

    coupled: float  # for the rows that the master's point enters
    last_resort: float  # for a block's other rows
    overdrafts: np.ndarray | None = None  # for each unit of each share, where that comes to less than `coupled`

    @classmethod
    def of(cls, structure: Structure, task: Task, share_prices: np.ndarray | None = None) -> "Penalties":
        """A miss between blocks costs twice the dearest flow. A miss inside one may be worth a whole capacity."""
        is_timed, sizes = structure.column_block >= 0, np.abs(task.costs)
        dearest_flow, dearest_capacity = sizes[is_timed].max(initial=0), sizes[~is_timed].max(initial=0)
        coupled = 2 * dearest_flow or dearest_capacity or 1.0
        overdrafts = None
        if share_prices is not None and share_prices.any():
            overdrafts = np.where(share_prices > 0, _OVER_THE_PRICE * share_prices, np.inf)
        return cls(coupled, max(coupled, 2 * dearest_capacity), overdrafts)

    @property
    def allow_overdrafts(self) -> bool:
        return self.overdrafts is not None

    def above(self, share_prices: np.ndarray) -> "Penalties | None":
        """With dearer overdrafts where a share's price has reached its penalty. None if none has."""
        if self.overdrafts is None or not (has_reached := share_prices >= _AT_ITS_PENALTY * self.overdrafts).any():
            return None
        return self._replace(overdrafts=np.where(has_reached, OVERDRAFT_RAISE, 1) * self.overdrafts)

    def raised(self, factor: float = _RAISE) -> "Penalties":
        """The overdrafts end first."""
        if self.allow_overdrafts:
            return self._replace(overdrafts=None)
        return Penalties(factor * self.coupled, factor * self.last_resort)
