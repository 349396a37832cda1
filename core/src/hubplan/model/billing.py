"""Writing bills: sums and peaks over their steps, and the items that those are charged as."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import linopy
import numpy as np
import numpy.typing as npt
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from hubplan.data.bills import Bills, Per
from hubplan.model.invoices import Highest, Invoices
from hubplan.model.terms import Terms, compact, matrix, terms
from hubplan.model.units import Units
from hubplan.plugins.specs.traits import Escalating

if TYPE_CHECKING:
    from hubplan.model.draft import Draft

_LINE = "bill"
_ROUNDING = 1e-8  # of the terms of a sum


class _Items(NamedTuple):
    """Some lines. `owner` is a component's position, and `bill` one among the bills of `per`."""

    per: Per
    owner: np.ndarray
    bill: np.ndarray
    item: np.ndarray
    unit: str
    quantities: Terms
    amounts: Terms


class Billing:
    """The model's bills. Expressions here run over `component` and `bill`, which counts through any list of lines."""

    def __init__(self, draft: "Draft") -> None:
        self._draft = draft
        self._items: list[_Items] = []
        self._kept_low: list[Terms] = []
        self._highest: list[tuple[np.ndarray, np.ndarray, Terms, np.ndarray]] = []

    def by_line(self, values: npt.ArrayLike) -> xr.DataArray:
        """One number for each line, to reckon with those expressions."""
        values = np.asarray(values)
        return xr.DataArray(values, [pd.RangeIndex(len(values), name=_LINE)])

    def summed(self, weights: sp.sparray, amounts: Any) -> linopy.LinearExpression:
        """One line for each row of `weights`, whose columns are the steps or the lines of `amounts`."""
        over = amounts.indexes["step" if "step" in amounts.indexes else _LINE]
        return self._draft.summed(amounts, over, sp.csr_array(weights), pd.RangeIndex(weights.shape[0], name=_LINE))

    def picked(self, positions: np.ndarray, amounts: Any) -> linopy.LinearExpression:
        """One line for each of these steps or lines of `amounts`."""
        among = len(amounts.indexes["step" if "step" in amounts.indexes else _LINE])
        entries = np.ones(len(positions)), (np.arange(len(positions)), positions)
        return self.summed(sp.csr_array(entries, (len(positions), among)), amounts)

    def highest(self, name: str, candidates: Any, line: np.ndarray, floor: np.ndarray) -> linopy.Variable:
        """For each line of one component, a variable that is at least its `floor` and each of its `candidates`.

        `line` says whose each candidate is. The variable is the highest of them only where more never costs less.
        """
        owner, lower = candidates.indexes["component"], self.by_line(floor.astype(float))
        variable = self._draft.variable(name, [owner, lower.indexes[_LINE]], lower)
        self._draft.constrain(name, self.picked(line, variable) - candidates >= 0)
        found = terms(candidates, owner, candidates.indexes[_LINE])
        self._highest.append((variable.labels.values.ravel(), lower.values, found, line))
        return variable

    def book(
        self, units: Units[Any], item: Any, amount: Any, per: Per, bill: Any = None, quantity: Any = 0.0, unit: str = ""
    ) -> None:
        """Enter items in `operating_cost`, and on the bills that the result shows. Prices grow as `Escalating` says.

        `amount` is what one payment of each line comes to. `bill` has its place in `time.bills(per)`; by default there
        is one line for each. `item` is a name, or one for each line. The `unit` of the `quantity` is as in a setting.
        """
        draft, bills = self._draft, self._draft.time.bills(per)
        bill = np.asarray(bills.index if bill is None else bill)
        indexes = units.names, pd.RangeIndex(len(bill), name=_LINE)
        owner = draft.components.get_indexer(units.names).repeat(len(bill))
        item, bill = (np.tile(np.broadcast_to(part, len(bill)), len(units)) for part in (np.array(item, object), bill))
        amounts = terms(amount, *indexes)
        self._items.append(_Items(per, owner, bill, item, unit, terms(quantity, *indexes), amounts))

        stage, line = bills.stage[bill], amounts.row
        paid = amounts.coefficient * (bills.count[bill] * self._growth(owner, stage))[line]
        scenario = bills.scenario[bill]
        draft.enter("operating_cost", owner[line], scenario[line], stage[line], amounts._replace(coefficient=paid))

    def booked(self, component: str, per: Per) -> linopy.LinearExpression:
        """All of a component's items so far, on each bill. A yearly bill has those of its months too."""
        draft, bills, monthly = self._draft, self._draft.time.bills(per), self._draft.time.bills("month")
        parts = []
        for items in self._items:
            is_own = items.owner[items.amounts.row] == draft.components.get_loc(component)
            line, label, coefficient = (part[is_own] for part in items.amounts)
            bill = items.bill[line]
            if items.per == per:
                parts.append(Terms(bill, label, coefficient))
            elif per == "year":
                year = monthly.yearly[bill]
                parts.append(Terms(year, label, coefficient * monthly.count[bill] / bills.count[year]))
        owner = pd.Index([component], name="component", dtype=object)
        return draft.expression(netted(parts, len(bills.index), draft.labels), owner, bills.index)

    def keep_low(self, amount: Any) -> None:
        """Name money that may cost nothing yet, such as a credit beyond what was bought so far.

        Under limited foresight, each window keeps it as low as it can at no cost, for the sake of the rest of the bill.
        """
        self._kept_low.append(terms(amount))

    def _growth(self, owner: np.ndarray, stage: np.ndarray) -> np.ndarray:
        draft = self._draft
        owners, among = np.unique(owner, return_inverse=True)
        components = (draft.study.components[name] for name in draft.components[owners])
        rates = (component.escalation if isinstance(component, Escalating) else 0.0 for component in components)
        return np.array([draft.study.levelised(rate) for rate in rates])[among, stage]

    def _invoices(self) -> Invoices:
        """Bill by bill, each year's own after those of its months."""
        draft, labels = self._draft, self._draft.labels
        of_bills = [part.labels.values.ravel() for part in draft.linopy.variables.data.values() if _LINE in part.dims]
        columns = np.flatnonzero(np.isin(labels, np.concatenate([[-1], *of_bills])))
        highest = tuple(
            Highest(np.searchsorted(labels, variables), floor, matrix([found], len(line), labels), line)
            for variables, floor, found, line in self._highest
        )
        so_far = netted(self._kept_low, 1, labels)
        if not self._items:
            nothing = sp.csr_array((0, len(labels)))
            return Invoices(pd.DataFrame(), nothing, nothing, highest, columns, so_far)
        described = [self._described(items, draft.time.bills(items.per)) for items in self._items]
        lines = {name: np.concatenate([part[name] for part in described]) for name in described[0]}
        order = np.lexsort((lines.pop("place"), lines["account"]))
        quantities = sp.vstack([matrix([part.quantities], len(part.bill), labels) for part in self._items], "csr")[
            order
        ]
        amounts = sp.vstack([matrix([part.amounts], len(part.bill), labels) for part in self._items], "csr")[order]
        table = pd.DataFrame({name: pd.Series(part[order], dtype=part.dtype) for name, part in lines.items()})
        return Invoices(table, quantities, amounts, highest, columns, so_far)

    def _described(self, items: _Items, bills: Bills) -> dict[str, np.ndarray]:
        """`account` tells apart the components in each stage and real scenario, and `place` orders the bills."""
        draft, bill, monthly = self._draft, items.bill, self._draft.time.bills("month")
        stages = np.array([stage.name for stage in draft.study.timeline], object)
        scenario, scenarios = pd.factorize(bills.real_scenario)
        last_month = np.searchsorted(monthly.yearly, bills.index, side="right") - 1
        return {
            "stage": stages[bills.stage[bill]],
            "scenario": bills.real_scenario.astype(object)[bill],
            "market": draft.components.to_numpy(object)[items.owner],
            "year": np.array([year or None for year in bills.year.tolist()], object)[bill],
            "month": np.array([month or None for month in bills.month.tolist()], object)[bill],
            "item": items.item,
            "unit": np.full(len(bill), draft.study.units.of(items.unit), object),
            "count": (bills.count / bills.chance)[bill],
            "growth": self._growth(items.owner, bills.stage[bill]),
            "account": (bills.stage * len(scenarios) + scenario)[bill] * len(draft.components) + items.owner,
            "place": 1.0 * bill if items.per == "month" else last_month[bill] + 0.5,
        }


def netted(parts: Sequence[Terms], rows: int, labels: np.ndarray) -> sp.csr_array:
    """As `matrix`, but a credit cancels a charge in full. What rounding leaves of the two would pass for a price."""
    sums = matrix(parts, rows, labels)
    sizes = matrix([part._replace(coefficient=np.abs(part.coefficient)) for part in parts], rows, labels)
    return compact(sp.csr_array(sums.multiply(abs(sums) > _ROUNDING * sizes)))


def invoices_of(billing: Billing) -> Invoices:
    return billing._invoices()  # noqa: SLF001 (of this module, and no part of what plugins see)
