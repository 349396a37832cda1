"""A result as tables in the terminal."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from hubplan import Result
from hubplan_business import decision, tables
from hubplan_business.limits import Limits
from hubplan_business.words import SPLITS, Wording, number

_ROWS, _MOST_ROWS, _SIZES, _LIMITS, _NOTES = 20, 40, 7, 8, 6  # how many of each are shown
_TITLE = 14  # characters in a line of a column's title


def _console() -> Console:
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for at, title in enumerate(header):
        table.add_column(title, justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else number(cell) for cell in row))
    # Numbers are never cut or folded: a narrow terminal wraps whole lines instead.
    console = _console()
    Console(
        file=console.file,
        width=max(console.width, console.measure(table, options=console.options.update_width(500)).maximum),
        markup=False,
        emoji=False,
    ).print(table)


def print_frame(frame: pd.DataFrame) -> None:
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    print_table([str(name).replace(", ", ",\n") for name in frame], rows)


def print_result(result: Result) -> None:
    console, count, wording = _console(), len(result.solutions), Wording(result)
    noun = "plan" if count == 1 else "plans"
    console.print(f"\n{result.name or 'Result'}: {count} {noun}, {result.status}\n", style="bold")
    for sentence in decision.summary(result):
        console.print(textwrap.fill(sentence, min(console.width, 110)))
    first = result.solutions[0]
    if count == 1:
        shown = [tables.capacities(result, first), tables.metrics(result, first, wording)]
        shown += [Limits(result, wording).table(0)[:_LIMITS], tables.break_even(result, first, wording)[:_LIMITS]]
    else:
        numbers = np.unique(np.linspace(0, count - 1, _ROWS).round().astype(int)).tolist()
        shown = [tables.side_by_side(result, numbers, wording), tables.sizes_side_by_side(result, numbers, _SIZES)]
    if "repair" in result.sections and len(rounds := result.section("repair")) > 1:
        print_frame(rounds)
    for header, *rows in filter(None, shown):
        print_table([textwrap.fill(title, _TITLE) for title in header], rows[:_MOST_ROWS])
    if count > _ROWS or len(result.decided) > _MOST_ROWS:
        console.print("These are some of the rows. solutions.csv has them all.")
    if first.method:
        console.print(f"Solved by {first.method}{f', to a gap of {100 * first.gap:.2g} %' if first.gap else ''}.")
    for warning in (*result.warnings, *_notes(result)):
        console.print(f"Note: {warning}", style="yellow")


def _notes(result: Result) -> list[str]:
    """The plans' own warnings, each once."""
    notes: dict[str, list[int]] = {}
    for at, solution in enumerate(result.solutions):
        causes = [
            f"cannot run on the {SPLITS[split]}: {figures['causes'][0]}"
            for split, figures in solution.full.items()
            if figures.get("causes")
        ]
        for note in (*solution.warnings, *(f"cannot run: {found.message}" for found in solution.shortfalls), *causes):
            notes.setdefault(note, []).append(at)
    if len(result.solutions) == 1:
        return list(notes)[:_NOTES]
    lines = [f"plan {plans[0]}{' and others' if len(plans) > 1 else ''}: {note}" for note, plans in notes.items()]
    return lines[:_NOTES]
