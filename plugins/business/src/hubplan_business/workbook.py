from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import Result, hookimpl, publish, setting
from hubplan_business import decision, tables
from hubplan_business.tables import Table
from hubplan_business.words import NOISE, Wording
from hubplan_business.year import Year, year_of

_MOST_CELLS = 1_500_000  # of a sheet of series; more take long to write and to open
_MOST_COLUMNS = 16_000  # Excel's limit
_MOST_PLANS = 200
_NO_BILLS = "The plan was only operated on a reducer's periods. Check it on the full data to get its monthly bills."
_CASH = {"replacement": "Replacements", "fixed": "Fixed costs", "residual": "Worth of the life left"}


@frozen(kw_only=True)
class Workbook:
    """Writes `result.xlsx`: the plans, cash flows, shadow prices, assumptions, monthly balances and the dispatch."""

    plans: tuple[int, ...] = setting((), min=0, doc="The plans whose operation it holds. Default: the leading one.")

    @hookimpl
    def report(self, result: Result, folder: Path) -> None:
        publish(folder, {"result.xlsx": partial(_write, dict(self._sheets(result)))})

    def _sheets(self, result: Result) -> Iterator[tuple[str, Table]]:
        wording, numbers = Wording(result), range(min(len(result.solutions), _MOST_PLANS))
        notes = [f"Note: {warning}" for warning in result.warnings]
        lines = [result.name or "Result", *decision.summary(result), *notes]
        yield "Decision", [[line] for line in lines]
        yield "Plans", tables.side_by_side(result, range(len(result.solutions)), wording)
        yield "Capacities", _stacked({at: tables.capacities(result, result.solutions[at]) for at in numbers})
        yield "Cash flows", _stacked({at: _cash(result.solutions[at].cash_flows, wording.currency) for at in numbers})
        yield (
            "Shadow prices",
            _stacked({at: tables.shadow_prices(result, result.solutions[at], wording) for at in numbers}),
        )
        yield "Assumptions", tables.assumptions(result)
        for at in self.plans or [decision.leading(result) or 0]:
            if at < len(result.solutions) and (year := year_of(result, at)):
                suffix = f", plan {at}" if len(result.solutions) > 1 else ""
                has_bills = year.is_calendar or "reducer" not in result.assumptions
                yield f"Months{suffix}", _months(year) if has_bills else [[_NO_BILLS]]
                yield f"Dispatch{suffix}", _dispatch(year, wording.currency)


def _stacked(by_plan: dict[int, Table]) -> Table:
    """The plans' tables, one below the other. Each keeps its own header where that differs."""
    rows: Table = []
    header = None
    for at, table in by_plan.items():
        if table and table[0] != header:
            header = table[0]
            rows.append(["Plan", *header])
        rows += [[at, *row] for row in table[1:]]
    return rows


def _cash(flows: dict[str, list[float]], currency: str) -> Table:
    header = ["Year" if name == "year" else f"{_CASH.get(name, name.capitalize())} ({currency})" for name in flows]
    return [header, *map(list, zip(*flows.values(), strict=True))] if flows else []


def _months(year: Year) -> Table:
    parts = year.monthly(year.flows.loc[:, year.flows.abs().max() > NOISE])
    header = ["Month", "Bus", "Component", f"Into the bus ({year.unit}h)", f"Out of it ({year.unit}h)"]
    header += [f"Peak into it ({year.unit})", f"Peak out of it ({year.unit})", "Such bills in a year"]
    table = pd.concat({name: frame.unstack() for name, frame in parts.items()}, axis=1).swaplevel(0, 2).sort_index()
    table["count"] = year.bill_counts[table.index.get_level_values(0)].to_numpy()
    return [
        header,
        *([*place, *figures] for place, figures in zip(table.index, table.to_numpy().tolist(), strict=True)),
    ]


def _dispatch(year: Year, currency: str) -> Table:
    series = {f"{name} into {bus} ({year.unit})": flow for (name, bus), flow in year.flows.items()}
    series |= {f"level of {name} ({year.unit}h)": level for name, level in year.recorded("level").items()}
    series |= {f"price at {bus} ({currency}/{year.unit}h)": price for bus, price in year.recorded("price").items()}
    series = {title: column.to_numpy() for title, column in series.items() if column.abs().max() > NOISE}
    if len(series) * len(year.times) > _MOST_CELLS or len(series) > _MOST_COLUMNS:
        return [["The dispatch is too large for a workbook. It is in the netCDF files of this folder."]]
    title = f"Start of the step ({year.description})" if year.description else "Start of the step"
    values = np.column_stack([year.hours, year.weights, *series.values()]).tolist()
    rows = ([time, *cells] for time, cells in zip(year.times.to_pydatetime(), values, strict=True))
    return [[title, "Hours", "Hours that it stands for", *series], *rows]


def _write(sheets: dict[str, Table], path: Path) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    with xlsxwriter.Workbook(path, options) as book:
        book.set_properties({"author": "Hubplan"})
        head = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
        large, text = book.add_format({"num_format": "#,##0"}), book.add_format({"text_wrap": True})
        for name, rows in ((name, rows) for name, rows in sheets.items() if rows):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, cells in enumerate(zip(*rows[1:200], strict=False)):
                longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
                sheet.set_column(column, column, np.clip(longest + 2, 17, 110), text if longest > 110 else None)
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    _write_cell(sheet, at, column, cell, head if at == 0 else None, large)


def _write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any, large: Any) -> None:
    if isinstance(cell, float):
        if cell - cell == 0:  # a NaN stays empty
            sheet.write_number(row, column, cell, large if abs(cell) >= 1000 else None)
    elif isinstance(cell, str):  # never as a formula, a number or a link
        sheet.write_string(row, column, cell, style)
    elif cell is not None:
        sheet.write(row, column, cell)
