"""What fills one place of the page: a chart with the table behind it, or a table alone."""

from collections.abc import Sequence
from html import unescape
from typing import Any

import numpy as np

from hubplan_business.tables import Table, Total
from hubplan_business.words import number
from hubplan_report.style import Figure, text

Part = dict[str, Any]

_MOST_ROWS = 1000
_DIGITS = 5  # of the largest amount of money in a table, at the least


def part(whose: str, table: Table, figure: Figure | None = None, *, is_money: bool = False, **more: Any) -> Part | None:
    """None where there is nothing to show. `whose` says which plan and year it is of."""
    if not table and not figure:
        return None
    if figure and whose:
        figure["layout"]["title"] = {"text": text(whose), "font": {"size": 13}, "x": 0, "y": 1, "pad": {"t": 8, "l": 2}}
    return {"whose": whose, "figure": figure, "table": written(table, is_money) if table else None, **more}


def written(table: Table, is_money: bool = False) -> dict[str, Any]:
    """Its cells as text. Money has the same decimals throughout, so that its columns can be added up."""
    header, *rows = table[: _MOST_ROWS + 1]
    largest = max((abs(cell) for row in rows for cell in row if isinstance(cell, float)), default=0)
    decimals = int(np.clip(_DIGITS - 1 - np.floor(np.log10(largest or 1)), 0, 6))

    def cell_text(cell: Any) -> str:
        return f"{round(cell, decimals) + 0.0:,.{decimals}f}" if is_money and isinstance(cell, float) else number(cell)

    more = [[f"and {len(table) - 1 - _MOST_ROWS:,} more, in result.xlsx"]] if len(table) - 1 > _MOST_ROWS else []
    return {
        "header": list(map(str, header)),
        "rows": [list(map(cell_text, row)) for row in rows] + more,
        "totals": [at for at, row in enumerate(rows) if isinstance(row[0], Total)],
        "words": [at for at in range(len(header)) if all(isinstance(row[at], str) for row in rows)],
    }


def table_of(traces: Sequence[Figure], corner: str, unit: str, every: int = 1) -> Table:
    """Of traces that share their x."""
    columns = [np.asarray(trace["y"], float)[::every].tolist() for trace in traces]
    places = [float(x) if isinstance(x, np.floating) else x for x in traces[0]["x"][::every]]
    header = [corner, *(f"{unescape(trace.get('meta') or trace['name'])} ({unit})" for trace in traces)]
    return [header, *map(list, zip(places, *columns, strict=True))]
