"""A plan's bills beside the baseline's, from the result's section of them."""

import calendar
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from hubplan import Result
from hubplan_business.decision import has_a_case
from hubplan_business.tables import Table, Total
from hubplan_business.words import Wording, baseline_name, plan_name
from hubplan_business.year import When

SECTION = "bills"


class _Line(NamedTuple):
    """One item of one bill. `paid` is its `amount` as often as that bill comes in a year."""

    market: str
    item: str
    month: tuple[int, int]  # with its year; each is 0 where there is none
    quantity: float | None
    unit: str
    times_a_year: float
    amount: float

    @property
    def paid(self) -> float:
        return self.amount * self.times_a_year


class BillTables:
    """All are at the first year's prices, before tax. `scenarios` are those that have bills."""

    def __init__(self, result: Result, wording: Wording) -> None:
        self._result, self._money = result, wording.currency
        columns = result.sections[SECTION].columns if SECTION in result.sections else {}
        self._lines: dict[tuple[str, When], list[_Line]] = defaultdict(list)
        for cells in zip(*columns.values(), strict=True):
            row = dict(zip(columns, cells, strict=True))
            month = int(row["year"] or 0), int(row["month"] or 0)
            line = _Line(row["market"], row["item"], month, row["quantity"], row["unit"], row["count"], row["amount"])
            self._lines[row["plan"], When(row["stage"], row["scenario"])].append(line)
        self.scenarios = list(dict.fromkeys(when.scenario for _, when in self._lines))

    def _sides(self, at: int, when: When) -> dict[str, list[_Line]]:
        if (str(at), when) not in self._lines:
            return {}
        is_compared = has_a_case(self._result) and ("baseline", when) in self._lines
        sides = {baseline_name(self._result): self._lines["baseline", when]} if is_compared else {}
        return sides | {plan_name(self._result, at): self._lines[str(at), when]}

    def by_item(self, at: int, when: When) -> Table:
        sides = self._sides(at, when)
        sums = _summed(sides, lambda line: (line.market, line.item))
        markets = list(dict.fromkeys(market for market, _ in sums))
        in_order = sorted(sums, key=lambda key: markets.index(key[0]))
        return self._table("Item", sides, {f"{market}: {item}": sums[market, item] for market, item in in_order})

    def by_month(self, at: int, when: When) -> Table:
        """Empty where the bills have no months."""
        sides = self._sides(at, when)
        sums = _summed(sides, lambda line: line.month)
        if not any(month for _, month in sums):
            return []
        return self._table("Month", sides, {_month(key): sums[key] for key in sorted(sums, key=_yearly_last)})

    def _table(self, corner: str, sides: dict[str, list[_Line]], sums: dict[str, list[float]]) -> Table:
        if not sums:
            return []
        rows: Table = [[title, *amounts] for title, amounts in sums.items()]
        rows.append([Total("In all"), *map(sum, zip(*sums.values(), strict=True))])
        header = [corner, *(f"{side} ({self._money})" for side in sides)]
        if len(sides) == 1:
            return [header, *rows]
        return [[*header, f"Saved ({self._money})"], *([*row, row[1] - row[2]] for row in rows)]

    def lines(self, at: int, when: When) -> Table:
        """Every item of every bill, to hold against an invoice."""
        sides = self._sides(at, when)
        found: dict[tuple[Any, ...], list[Any]] = {}
        for side, lines in enumerate(sides.values()):
            seen: dict[tuple[Any, ...], int] = defaultdict(int)
            for line in lines:
                bill = line.month, line.market, line.item, line.unit, line.times_a_year
                seen[bill] += 1  # days without dates have bills that nothing else tells apart
                cells = found.setdefault((*bill, seen[bill]), [None] * 2 * len(sides))
                cells[2 * side : 2 * side + 2] = line.quantity, line.amount
        titles = [title for side in sides for title in (f"{side}, quantity", f"{side} ({self._money})")]
        rows = [
            [_month(month), f"{market}: {item}", unit, count, *cells]
            for (month, market, item, unit, count, _), cells in sorted(
                found.items(), key=lambda pair: _yearly_last(pair[0][0])
            )
        ]
        return [["Bill", "Item", "Unit", "Times a year", *titles], *rows] if rows else []


def _summed(sides: dict[str, list[_Line]], key: Callable[[_Line], Any]) -> dict[Any, list[float]]:
    sums: dict[Any, list[float]] = defaultdict(lambda: [0.0] * len(sides))
    for side, lines in enumerate(sides.values()):
        for line in lines:
            sums[key(line)][side] += line.paid
    return sums


def _yearly_last(month: tuple[int, int]) -> tuple[bool, int, int]:
    return not month[1], *month


def _month(month: tuple[int, int]) -> str:
    year, number = month
    if not number:
        return f"No month, {year}" if year else "No month"
    return f"{calendar.month_abbr[number]} {year or ''}".strip()
