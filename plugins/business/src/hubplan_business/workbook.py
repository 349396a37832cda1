import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import Account, Result, hookimpl, publish, setting
from hubplan_business import decision, peaks, tables
from hubplan_business.assumptions import assumptions
from hubplan_business.limits import Limits
from hubplan_business.money import Money, payment_name
from hubplan_business.tables import Table, Total
from hubplan_business.words import NOISE, Wording, baseline_name, capitalised, joined
from hubplan_business.year import Year, Years

_MOST_CELLS = 1_500_000  # of a sheet of series; more take long to write and to open
_UNASKED_CELLS, _UNASKED_YEARS = 1_000_000, 40  # of the series that are there by default
_MOST_ROWS, _MOST_COLUMNS = 1_000_000, 16_000  # Excel's limits
_MOST_PLANS, _MOST_BUSES = 200, 20
_NO_BILLS = "The plan was only operated on a reducer's periods. Check it on the full data to get its monthly bills."


@frozen(kw_only=True)
class Workbook:
    """Writes `result.xlsx`: the plans, their money item by item, the assumptions, and their operation."""

    plans: tuple[int, ...] | Literal["all"] = setting(
        (), min=0, doc="The plans whose operation it holds. Default: the leading one, and as many more as stay small."
    )

    @hookimpl
    def report(self, result: Result, folder: Path) -> None:
        wording = Wording(result)
        of_plans, of_operation = dict(_of_the_plans(result, wording)), dict(self._of_their_operation(result))
        sheets = of_plans | _sections(result, [*of_plans, *of_operation]) | of_operation
        publish(folder, {"result.xlsx": partial(_write, sheets)})

    def _of_their_operation(self, result: Result) -> Iterator[tuple[str, Table]]:
        contents: Table = [["Sheet, with its months and peaks before it", "Holds"]]
        sheets: dict[str, Table] = {}
        cells = 0
        for suffix, whose, year in self._years(result):
            cells += year.flows.size
            is_spare = not self.plans and len(contents) > 2
            if is_spare and (cells > _UNASKED_CELLS or len(contents) > _UNASKED_YEARS):
                contents.append(
                    ["", "No more, to keep this file small. For all, set reporters: [{type: xlsx, plans: all}]"]
                )
                break
            has_bills = year.is_calendar or "reducer" not in result.assumptions
            sheets[f"Months{suffix}"] = _months(year) if has_bills else [[_NO_BILLS]]
            sheets[f"Peaks{suffix}"] = _peak_hours(result, year)
            sheets[f"Dispatch{suffix}"] = _dispatch(year, result.metrics["cost"].unit)
            contents.append([f"Dispatch{suffix}", joined(whose, year.description)])
        yield "Operation", contents if len(contents) > 2 else []
        yield from sheets.items()

    def _years(self, result: Result) -> Iterator[tuple[str, str, Year]]:
        """Each with the end of its sheets' names, and whose it is. The leading plan and the baseline come first."""
        years, count, leading = Years(result), len(result.solutions), decision.leading(result) or 0
        named = self.plans if self.plans and self.plans != "all" else dict.fromkeys([leading, *range(count)])
        first, *others = [at for at in named if at < count] or [leading]
        for group in ([first], others):
            for number, when in enumerate(years.choices, 1):
                place = f" {number}" if number > 1 else ""
                for at in group:
                    if year := years.of_plan(at, when):
                        yield f"{place}, plan {at}" if count > 1 else place, f"Plan {at}", year
                if group == [first] and decision.has_a_case(result) and (year := years.of_baseline(when)):
                    yield f"{place}, baseline", baseline_name(result), year


def _of_the_plans(result: Result, wording: Wording) -> Iterator[tuple[str, Table]]:
    plans = dict(enumerate(result.solutions[:_MOST_PLANS]))
    money, limits = {at: Money(result, at, wording) for at in plans}, Limits(result, wording)

    def of_each(table: Callable[[int], Table]) -> Table:
        return _stacked("Plan", {at: table(at) for at in plans})

    notes = [f"Note: {warning}" for warning in result.warnings]
    yield "Decision", [[line] for line in (result.name or "Result", *decision.summary(result), *notes)]
    yield "Plans", tables.side_by_side(result, range(len(result.solutions)), wording)
    yield "Capacities", of_each(lambda at: tables.capacities(result, plans[at]))
    yield "Outlay", of_each(lambda at: money[at].outlay())
    yield "Saving", of_each(lambda at: money[at].saving())
    yield "Cost", of_each(lambda at: money[at].cost())
    yield "Cash flows", of_each(lambda at: _cash(result, plans[at].cash_flows, wording.currency))
    yield "Loan", of_each(lambda at: tables.equity(plans[at], wording))
    yield "Payments", of_each(lambda at: money[at].payments())
    yield "Shadow prices", of_each(lambda at: _with_meaning(limits, at))
    yield "Break-even", of_each(lambda at: tables.break_even(result, plans[at], wording))
    yield "Scenarios", of_each(lambda at: tables.scenarios(plans[at], wording))
    yield "Foresight", of_each(lambda at: tables.foresight(result, plans[at], wording))
    yield "Assumptions", assumptions(result)


def _sections(result: Result, taken: Collection[str]) -> dict[str, Table]:
    """Under their own names, as far as a sheet may have those."""
    sheets: dict[str, Table] = {}
    for number, (name, section) in enumerate(result.sections.items(), 1):
        rows = [list(section.columns), *map(list, zip(*section.columns.values(), strict=True))]
        title = capitalised(" ".join(re.findall(r"\w+", name))[:26].strip()) or "Section"
        is_taken = title.lower() in {
            "history",
            *(other.lower() for other in (*taken, *sheets)),
        }  # Excel keeps the first
        room = min(_MOST_CELLS // max(len(section.columns), 1), _MOST_ROWS)
        if len(rows) > room:
            rows[room:] = [[f"{len(rows) - room:,} more rows are in result.json."]]
        if len(rows) > 1:
            sheets[f"{title} ({number})" if is_taken else title] = rows
    return sheets


def _stacked(corner: str, parts: Mapping[Any, Table]) -> Table:
    """Tables one below the other. Each keeps its own header where that differs."""
    rows: Table = []
    header = None
    for name, table in parts.items():
        if table and table[0] != header:
            header = table[0]
            rows.append(_Header([corner, *header]))
        rows += [[name, *row] for row in table[1:]]
    return rows


class _Header(list[Any]):
    """A row of titles further down a sheet."""


def _cash(result: Result, flows: dict[str, list[float]], currency: str) -> Table:
    """Every column of every year, so that all plans share one header."""
    if not flows:
        return []
    columns = {"Year" if kind == "year" else f"{payment_name(kind)} ({currency})": flows[kind] for kind in flows}
    rate = result.assumptions.get("discount_rate", 0)
    for kind, title in (("net", "Present value"), ("equity", "The owner's present value")):
        if kind in flows:
            columns[f"{title} ({currency})"] = Account.discounted(np.array(flows[kind]), rate).tolist()
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _with_meaning(limits: Limits, at: int) -> Table:
    """The prices of a plan that gave up cost say what they are prices of."""
    table = limits.table(at)
    if not table or not limits.holds_other_figures(at):
        return table
    return [[*table[0], "Meaning"], *([*row, limits.meaning(at)] for row in table[1:])]


def _peak_hours(result: Result, year: Year) -> Table:
    """Of the buses that carry the most."""
    buses = year.flows.abs().sum().groupby(level=1, sort=False).sum().nlargest(_MOST_BUSES).index
    return _stacked("Bus", {bus: peaks.peak_hours(result, year, year.flows.xs(bus, axis=1, level=1)) for bus in buses})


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
        bold = book.add_format({"bold": True})
        large, text = book.add_format({"num_format": "#,##0"}), book.add_format({"text_wrap": True})
        for name, rows in ((name, rows) for name, rows in sheets.items() if rows):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, cells in enumerate(zip(*rows[1:200], strict=False)):
                longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
                sheet.set_column(column, column, np.clip(longest + 2, 17, 110), text if longest > 110 else None)
            for at, row in enumerate(rows):
                style = head if at == 0 or isinstance(row, _Header) else None
                for column, cell in enumerate(row):
                    _write_cell(sheet, at, column, cell, bold if isinstance(cell, Total) else style, large)


def _write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any, large: Any) -> None:
    if isinstance(cell, float):
        if cell - cell == 0:  # a NaN stays empty
            sheet.write_number(row, column, cell, large if abs(cell) >= 1000 else None)
    elif isinstance(cell, str):  # never as a formula, a number or a link
        sheet.write_string(row, column, cell, style)
    elif cell is not None:
        sheet.write(row, column, cell)
