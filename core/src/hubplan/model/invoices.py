"""The items of bills. They are entries of the ledger that also keep their bill, their name and their quantity."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import frozen

UNEXPLAINED = "solver's gap"
_NOISE = 1e-9  # of all that a market charges and credits
_NOTHING = 1e-7  # a quantity or an amount


class BillLine(NamedTuple):
    """One item of one bill. `amount` is at the first year's prices, and the bill is paid `count` times a year.

    `cost` is its part of the `operating_cost` in a year of its stage and scenario, at levelled prices and before tax.
    """

    stage: str
    scenario: str
    market: str
    year: int | None
    month: int | None
    item: str
    quantity: float | None
    unit: str
    amount: float
    count: float  # type: ignore[assignment]
    cost: float


class Highest(NamedTuple):
    """Variables that stand for the highest of some amounts. Row i of `candidates` is one for `columns[of[i]]`."""

    columns: np.ndarray
    floor: np.ndarray
    candidates: sp.csr_array
    of: np.ndarray


@frozen(eq=False)
class Invoices:
    """`lines` describes the rows of `quantities` and `amounts`. `columns` are the variables that belong to bills.

    Each of `highest` reads only those before it. `so_far` has what each column adds to bills that are still open.
    """

    lines: pd.DataFrame
    quantities: sp.csr_array
    amounts: sp.csr_array
    highest: tuple[Highest, ...]
    columns: np.ndarray
    so_far: sp.csr_array

    def read(self, values: np.ndarray) -> tuple[BillLine, ...]:
        """The bills for a plan's flows. What a plan with a gap has booked beyond those is a line of its own."""
        values = values[: self.amounts.shape[1]]
        settled = self._settled(values)
        lines = {name: column.to_numpy() for name, column in self.lines.items()}
        if not lines:
            return ()
        quantity, amount = self.quantities @ settled, self.amounts @ settled
        in_cost = lines["count"] * lines["growth"]
        lines |= {"quantity": np.where(lines["unit"] == "", None, quantity), "amount": amount, "cost": in_cost * amount}
        shown = (np.abs(quantity) > _NOTHING) | (np.abs(amount) > _NOTHING)
        shown[0] |= not shown.any()  # a bill of nothing is still a bill
        found = list(map(BillLine, *(lines[name][shown].tolist() for name in BillLine._fields)))

        account = lines["account"]
        unexplained = np.bincount(account, lines["count"] * (self.amounts @ values - amount))
        turnover = np.bincount(account, lines["count"] * np.abs(amount))
        for at in np.flatnonzero(np.abs(unexplained) > _NOISE * turnover + _NOTHING):
            first, rest = int(np.argmax(account == at)), float(unexplained[at])
            stage, scenario, market = (lines[name][first] for name in BillLine._fields[:3])
            cost = rest * float(lines["growth"][first])
            found.append(BillLine(stage, scenario, market, None, None, UNEXPLAINED, None, "", rest, 1.0, cost))
        return tuple(found)

    def _settled(self, values: np.ndarray) -> np.ndarray:
        """A peak that costs nothing more, as under a minimum bill, may have been left above the real one."""
        values = values.copy()
        for columns, floor, candidates, of in self.highest:
            highest = floor.copy()
            np.maximum.at(highest, of, candidates @ values)
            values[columns] = highest
        return values
