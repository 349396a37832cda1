"""The figures of the sections that methods add."""

from typing import Any

import numpy as np
import pandas as pd

from hubplan import Result, Section
from hubplan_business import bill_tables
from hubplan_business.words import capitalised, name_of
from hubplan_report import outages
from hubplan_report.parts import Part, part
from hubplan_report.style import COLOURS, Figure, figure, text

_FEW_CELLS = 9
_STATES = {"plan": "#009e73", "infeasible": "#999999", "unknown": "#d55e00"}


def told(result: Result) -> dict[str, Section]:
    """Those that have no place of their own on the page, and have something to show."""
    others = {
        name: content
        for name, content in result.sections.items()
        if name not in (bill_tables.SECTION, *outages.SECTIONS)
    }
    return {name: content for name, content in others.items() if content.chart != "cells" or section(content)}


def parts(content: Section) -> list[Part | None]:
    """Its charts, each with the table behind it, or else that table alone."""
    rows = list(map(list, zip(*content.columns.values(), strict=True)))
    table = [[capitalised(name_of(column)) for column in content.columns], *rows] if rows else []
    is_open = content.chart == "table" or len(rows) < 4
    return [part("", table, drawn) for drawn in section(content)] or [part("", table, open=is_open)]


def section(content: Section) -> list[Figure]:
    """One figure for each of its `y`, or one for all where they are lines of one quantity."""
    frame = pd.DataFrame(content.columns, dtype=object).map(text)
    if (
        content.chart == "table" or len(frame) < (3 if content.chart == "bar" else 1) or content.x is None
    ):  # two bars are a table
        return []
    groups = dict(list(frame.groupby(content.group, sort=False))) if content.group else {"": frame}
    if content.chart == "cells":
        # A row of boxes does not, nor do boxes that are few or all alike.
        says_something = bool(content.y) and len(groups) > 1 and len(frame) > _FEW_CELLS
        return [_cells(groups, content.x, content.y[0])] if says_something else []
    kind = (
        {"type": "bar"}
        if content.chart == "bar"
        else {"type": "scatter", "mode": "lines" if content.chart == "line" else "markers"}
    )
    figures = []
    for names in [content.y] if all(name.endswith("bound") for name in content.y) else [(name,) for name in content.y]:
        traces = [
            {**kind, "name": str(label or text(name)), "x": list(rows[content.x]), "y": list(rows[name])}
            for name in names
            for label, rows in groups.items()
        ]
        values = pd.to_numeric(frame[list(names)].stack(), errors="coerce").dropna()
        wide = content.chart != "bar" and len(values) and values.min() > 0 and values.max() > max(8 * values.min(), 1)
        axes = {
            "xaxis": {"type": "category"} if content.chart == "bar" else {},
            "yaxis": {"type": "log"} if wide else {},
        }
        figures.append(
            figure(
                traces, content.x, names[0] if len(names) == 1 else "", showlegend=len(traces) > 1, height=340, **axes
            )
        )
    return figures


def _cells(groups: dict[Any, pd.DataFrame], x: str, y: str) -> Figure:
    traces = []
    for at, (state, cells) in enumerate(groups.items()):
        left, right = cells[f"{x} from"], cells[f"{x} to"]
        low, high = cells[f"{y} from"], cells[f"{y} to"]
        outlines = [
            np.array([*corners, [None] * len(cells)]).T.ravel().tolist()
            for corners in ((left, right, right, left, left), (low, low, high, high, low))
        ]
        colour = _STATES.get(state, COLOURS[(4, 1, 3)[at % 3]])
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": state,
                "x": outlines[0],
                "y": outlines[1],
                "fill": "toself",
                "fillcolor": colour,
                "line": {"color": "white", "width": 1},
            }
        )
    return figure(traces, x, y, showlegend=True, height=420)
