"""A plan's money as tables that add up. Every amount is the account's, from the statements in the result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hubplan import Account, Result
from hubplan_business.decision import has_a_case
from hubplan_business.tables import Table, Total, largest
from hubplan_business.words import (
    NOISE,
    Wording,
    baseline_name,
    capacity_name,
    capitalised,
    name_of,
    number,
    stage_name,
    stage_years,
)

Items = Mapping[str, Mapping[str, float]]  # by item and by whose it is

_ITEMS = {
    "operation": "Energy and operation",
    "levelling": "Growth of prices",
    "fixed": "Fixed costs",
    "tax": "Tax saved by these costs",
    "depreciation": "Tax saved by depreciation",
    "tax_credit": "Tax credits",
}
_PAYMENTS = {
    "replacement": "Replacements",
    "fixed": "Fixed costs",
    "residual": "Worth of the life left",
    "depreciation": "Tax saved by depreciation",
    "tax_credit": "Tax credits",
    "interest_relief": "Tax saved by interest",
    "equity": "The owner's net",
}
_ROUNDING = 1e-9  # of the baseline's cost
_MOST_YEARS = 100  # the later ones share a row


def item_name(item: str) -> str:
    if item.startswith("price on "):
        return f"Price on {name_of(item.removeprefix('price on '))}"
    return _ITEMS.get(item, capitalised(item.replace("_", " ")))


def payment_name(kind: str) -> str:
    return _PAYMENTS.get(kind, capitalised(kind.replace("_", " ")))


def _is_operating(item: str) -> bool:
    return item in ("operation", "levelling") or item.startswith("price on ")


def _in_order(sides: Sequence[Items]) -> list[str]:
    """What operating costs, then what the plant costs, then tax."""
    items = dict.fromkeys(item for side in sides for item in side)
    places = {"operation": 0, "levelling": 2, "fixed": 3, "annuities": 4, "closing": 5}
    return sorted(items, key=lambda item: places.get(item, 1 if _is_operating(item) else 6))


class Money:
    """One plan's money, beside the baseline's where that is an option.

    An item has at most `most` rows. The smallest of more components share one.
    """

    def __init__(self, result: Result, at: int, wording: Wording, most: int | None = None) -> None:
        self._result, self._plan, self._wording, self._most = result, result.solutions[at], wording, most
        self.is_compared = bool(has_a_case(result) and result.baseline_statement and self._plan.business)
        sides = {baseline_name(result): result.baseline_statement} if self.is_compared else {}
        self._sides = sides | {"The plan": self._plan.statement} if self._plan.statement else {}

    def saving(self) -> Table:
        """From what each pays for running to `saving`."""
        if not self.is_compared:
            return []
        sides = self._parts("running")
        when = "in the mean year" if self._result.stages else "in the first year"
        rows = [row for item in _in_order(sides) for row in self._rows(sides, item)]
        return [self._header(f"Paid {when} ({self._wording.currency})"), *rows, self._sum("All running costs", sides)]

    def cost(self) -> Table:
        """From each one's operation to its `cost`."""
        sides = self._parts("cost")
        items = _in_order(sides)
        if not items:
            return []
        operating = list(filter(_is_operating, items))
        rows = [row for item in operating for row in self._rows(sides, item)]
        if operating and operating != items:
            rows.append(
                self._sum("Operating cost, before tax" if "tax" in items else "Operating cost", sides, operating)
            )
        rows += [row for item in items if item not in operating for row in self._rows(sides, item)]
        unit = f"{self._wording.currency} {self._wording.span_of('cost')}"
        return [self._header(f"Counted in the cost ({unit})"), *rows, self._sum("Cost", sides)]

    def cost_by_item(self) -> dict[str, list[float]]:
        """Each item's sum on each side, the baseline's first."""
        sides = self._parts("cost")
        return {item_name(item): [sum(side.get(item, {}).values()) for side in sides] for item in _in_order(sides)}

    def _parts(self, name: str) -> list[Items]:
        return [statement[name] for statement in self._sides.values()]

    def _header(self, corner: str) -> list[str]:
        return [corner, *self._sides, "Saved"] if self.is_compared else [corner, *self._sides]

    def _row(self, title: str, amounts: Sequence[float]) -> list[Any]:
        return [title, *amounts, amounts[0] - amounts[1]] if self.is_compared else [title, *amounts]

    def _sum(self, title: str, sides: Sequence[Items], items: Sequence[str] | None = None) -> list[Any]:
        sums = [sum((sum(side.get(item, {}).values()) for item in items or side), 0.0) for side in sides]
        return self._row(Total(title), sums)

    def _rows(self, sides: Sequence[Items], item: str) -> Iterator[list[Any]]:
        components = self._result.assumptions.get("components", {})
        owners = dict.fromkeys(owner for side in sides for owner in side.get(item, ()))
        amounts = {owner: [side.get(item, {}).get(owner, 0.0) for side in sides] for owner in owners}
        for owner, of_sides in largest(amounts, self._most).items():
            is_penalty = item == "operation" and "unserved_cost" in components.get(owner, ())
            name = "Unserved demand" if is_penalty else item_name(item)
            yield self._row(f"{name}: {owner}" if owner else name, of_sides)

    def outlay(self) -> Table:
        """What is built when, and what that costs before and after grants."""
        result, money = self._result, self._wording.currency
        outlays = self._plan.statement.get("outlays")
        if not outlays:
            return []
        rows: Table = []
        whole = np.zeros(3)
        for stage, name in enumerate(result.stages or ("",)):
            paid = {size: _paid(parts, stage) for size, parts in outlays.items() if parts["overnight"][stage] > NOISE}
            in_stage = sum(map(np.array, paid.values()), np.zeros(3))
            if len(result.stages) > 1:
                rows.append([Total(f"At the start of {stage_name(result, name)}"), *in_stage.tolist()])
            rows += [[self._built(size, stage), *amounts] for size, amounts in largest(paid, self._most).items()]
            whole += in_stage
        header = ["Built", *(f"{title} ({money})" for title in ("Before grants", "Grants", "Outlay"))]
        return [header, *rows, [Total("In all"), *whole.tolist()], *self._against_the_baseline(whole[-1])]

    def _built(self, size: str, stage: int) -> str:
        if size not in self._plan.changes:
            return size
        added = self._plan.changes[size]["added"][stage]
        return f"{capacity_name(self._result, size)}, {number(added)} {self._result.decided[size]}"

    def _against_the_baseline(self, capital: float) -> Table:
        """The business case counts only the outlay beyond the baseline's, within the years appraised."""
        extra = self._plan.business["outlay"] if self.is_compared and self._plan.business else capital
        if np.isclose(extra, capital):
            return []
        return [[Total("Beyond the baseline's, in the years appraised"), None, None, extra]]

    def payments(self) -> Table:
        """What the plan itself pays in each year."""
        paid = {kind: np.array(amounts) for kind, amounts in self._plan.statement.get("payments", {}).items()}
        if not paid or not self._result.decided:
            return []
        return self._by_year(paid | {"all": np.sum(list(paid.values()), axis=0)}, "all")

    def cash_flows(self) -> Table:
        """The baseline's payments less the plan's, down to `npv`."""
        flows = self._flows()
        kinds = list(flows)[: list(flows).index("net") + 1] if flows else []
        return self._by_year({kind: flows[kind] for kind in kinds}, "net") if kinds else []

    def owners_cash_flows(self) -> Table:
        """The same with the loan, down to the owner's `npv`."""
        flows = self._flows()
        if "equity" not in flows:
            return []
        return self._by_year({kind: flows[kind] for kind in list(flows)[list(flows).index("net") :]}, "equity")

    def _flows(self) -> dict[str, np.ndarray]:
        """None for a plan that pays just what the baseline does."""
        flows = {kind: np.array(amounts) for kind, amounts in self._plan.cash_flows.items() if kind != "year"}
        if not flows or not self._result.baseline or not has_a_case(self._result):
            return {}
        return flows if np.abs(flows["net"]).max() > _ROUNDING * abs(self._result.baseline["cost"]) else {}

    def _by_year(self, flows: dict[str, np.ndarray], total: str) -> Table:
        """`total` is the last of the `flows`, and the sum of those before it."""
        columns = {
            payment_name(kind): amounts
            for kind, amounts in flows.items()
            if kind == total or np.abs(amounts).max() > NOISE
        }
        columns["Present value"] = Account.discounted(flows[total], self._result.assumptions.get("discount_rate", 0))
        values = np.column_stack(list(columns.values()))
        stages = {year: stage for stage, years in stage_years(self._result).items() for year in years}
        rows: Table = [
            [f"{year} ({stages[year]})" if year in stages else year, *amounts]
            for year, amounts in enumerate(values[: _MOST_YEARS + 1].tolist())
        ]
        if len(values) > _MOST_YEARS + 1:
            rows.append([f"{_MOST_YEARS + 1} to {len(values) - 1}", *values[_MOST_YEARS + 1 :].sum(axis=0).tolist()])
        header = ["Year", *(f"{title} ({self._wording.currency})" for title in columns)]
        return [header, *rows, [Total("In all"), *values.sum(axis=0).tolist()]]


def _paid(outlays: Mapping[str, Sequence[float]], stage: int) -> list[float]:
    overnight, grant = outlays["overnight"][stage], outlays["grant"][stage]
    return [overnight, -grant + 0.0, overnight - grant]
