"""The section `bills`: each market's bill by month and item, for the baseline and each plan."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve

from hubplan import Operation, Result, Section

_MOST_LINES = 500_000
_TEXT = (
    "Each amount is that of one invoice, at the first year's prices and before tax. It is paid count times a year. "
    "Its cost is that year's sum at levelled prices."
)


def with_bills(result: Result, operations: Sequence[Operation], baseline: Operation | None = None) -> Result:
    """`operations` are the plans' own. One that cannot run has no bills."""
    named = {"baseline": baseline} if baseline else {}
    named |= {str(at): operation for at, operation in enumerate(operations)}
    plans, lines, text = list[str](), list[Any](), _TEXT
    for name, operation in named.items():
        if len(lines) > _MOST_LINES:
            text += f" There is no room for the plans from {name} on. Evaluate those on their own to see theirs."
            break
        found = _lines(operation) if operation.feasible else []
        plans += [name] * len(found)
        lines += found
    if not lines:
        return result
    columns = {"plan": plans} | dict(zip(lines[0]._fields, zip(*lines, strict=True), strict=True))
    return evolve(result, sections=result.sections | {"bills": Section(title="Bills", text=text, columns=columns)})


def _lines(operation: Operation) -> list[Any]:
    """Scenarios that were solved together each have the lines of all."""
    return list(dict.fromkeys(line for plan in operation.scenarios.values() for line in plan.bills or ()))
