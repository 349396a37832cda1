"""What a method adds to the result, as plain data that any reporter can draw."""

from typing import Any, Literal

from attrs import field, frozen


def _plain(columns: Any) -> dict[str, list[Any]]:
    def cell(value: Any) -> Any:
        value = value.item() if hasattr(value, "item") else value
        return None if isinstance(value, float) and value - value != 0 else value  # JSON has no NaN or inf

    return {str(name): [cell(value) for value in values] for name, values in columns.items()}


@frozen(kw_only=True)
class Section:
    """A titled table. A chart draws the `y` columns over `x`, one trace for each value of `group`.

    The chart `cells` draws rectangles from the columns `<x> from`, `<x> to`, `<y> from` and `<y> to`.
    """

    title: str
    text: str = ""
    columns: dict[str, list[Any]] = field(factory=dict, converter=_plain)
    chart: Literal["table", "line", "scatter", "bar", "cells"] = "table"
    x: str | None = None
    y: tuple[str, ...] = ()
    group: str | None = None
