"""Rules with too many rows to write out. Their rows are added between solves, as plans break them."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan.model.rules import Rule

if TYPE_CHECKING:
    from hubplan.solving.plan import Shortfall


class Breach(NamedTuple):
    """Rows that a plan breaks: `rows @ values <= 0` must hold. The first column is fixed at 1, for constants.

    `places` has a whole number for each row, which says what part of the rule it is for, such as a step.
    """

    rows: sp.csr_array
    places: np.ndarray


class LazyRule:
    """A planner's rule whose rows are added only where a plan breaks them. Only `breaches` has to be written.

    Each goal is solved, checked and solved again until nothing is broken, whether it gives a design or not. So no plan
    is feasible before it has passed. `rule` names it, and says whether it binds the baseline.

    `values` are those of all columns, as `Model.equations` numbers them. `absent` are the entries of a given design
    that are 0, for which rows of `constrain_while_there` lapse. An answer must depend on these two alone.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule = rule

    def breaches(self, values: np.ndarray, absent: Sequence[int]) -> Iterable[Breach]:
        """Some rows that these values break, if they break the rule at all. No row may cut off a plan that keeps it.

        Rows may leave out later columns. Yield them bit by bit: whoever asks only whether the rule holds reads one.
        """
        raise NotImplementedError

    def shortfalls(self, values: np.ndarray, absent: Sequence[int]) -> "Iterable[Shortfall]":
        """What is missed, at the values that come nearest to keeping the rule. Default: by how much its rows are."""
        return ()
