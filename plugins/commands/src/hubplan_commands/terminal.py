"""A result as tables in the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from hubplan import Result, Solution

_ROWS = 20
_NOISE = 1e-6  # a figure below this is the solver's


def _console() -> Console:
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


def figure(value: Any) -> str:
    """A number as a planner would write it."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 6) + 0.0:.4g}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for at, title in enumerate(header):
        table.add_column(title, justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(figure, row))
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
    count, first = len(result.solutions), result.solutions[0]
    gap = f", within {first.gap:.3%} of the best possible" if count == 1 and first.gap else ""
    _console().print(
        f"\n{result.name or 'Result'}: {count} plan{'s' * (count != 1)}, {result.status}{gap}", style="bold"
    )
    if first.method:
        _console().print(f"Solved by {first.method}.")
    if count == 1 and first.metrics:
        _print_plan(result, first)
    else:
        _print_front(result)
    notes: dict[str, list[int]] = {}
    for at, solution in enumerate(result.solutions):
        causes = [
            f"cannot run on the full {split} data: {figures['causes'][0]}"
            for split, figures in solution.full.items()
            if figures.get("causes")
        ]
        for note in (*solution.warnings, *(f"cannot run: {found.message}" for found in solution.shortfalls), *causes):
            notes.setdefault(note, []).append(at)
    for warning in (
        *result.warnings,
        *(
            f"plan {own[0]}{' and others' * (len(own) > 1)}: {note}" if count > 1 else note
            for note, own in list(notes.items())[:6]
        ),
    ):
        _console().print(f"Note: {warning}", style="yellow", soft_wrap=True)


def _print_plan(result: Result, plan: Solution) -> None:
    if result.decided:
        rows = [
            (f"{name} ({unit})", *np.atleast_1d(plan.capacities[name]).tolist())
            for name, unit in result.decided.items()
        ]
        print_table(("Capacity", *(result.stages or ["total"])), rows)
    shown = [
        name
        for name in result.metrics
        if name in result.objectives
        or any(abs(part.get(name, 0)) > _NOISE for part in (plan.metrics, *plan.full.values()))
    ]
    rows = [
        (
            f"{name} ({result.metrics[name].unit})",
            plan.metrics[name],
            *(part.get(name, part.get("status")) for part in plan.full.values()),
        )
        for name in shown
    ]
    print_table(
        ("Over all stages" if result.stages else "Per year", "planned", *(f"full {split}" for split in plan.full)),
        rows,
    )


def _print_front(result: Result) -> None:
    count, splits = len(result.solutions), list(result.solutions[0].full)[:1]
    figures = (own for plan in result.solutions for own in (plan.metrics, *plan.full.values()))
    sheds = any(own.get("unserved", 0) > _NOISE for own in figures)
    shown = list(dict.fromkeys([*result.objectives, *["unserved"] * sheds]))
    header = ["Plan", *(f"{name}\n{result.metrics[name].unit}" for name in shown)]
    header += [f"{name}\n{unit}" for name, unit in list(result.decided.items())[:8]]
    header += [
        title for split in splits for title in (*(f"{name} on\nfull {split}" for name in shown), "still\nstands")
    ]
    rows = []
    for at in np.unique(np.linspace(0, count - 1, _ROWS).round().astype(int)).tolist():
        plan = result.solutions[at]
        row: list[Any] = [at, *(plan.metrics.get(name, plan.status) for name in shown)]
        row += [
            "/".join(map(figure, np.atleast_1d(plan.capacities[name]).tolist())) for name in list(result.decided)[:8]
        ]
        for full in map(plan.full.__getitem__, splits):
            for name in shown:
                planned = plan.metrics[name]
                row.append(
                    full["status"]
                    if name not in full
                    else f"{(full[name] - planned) / abs(planned):+.1%}"
                    if abs(planned) > _NOISE and name != "unserved"
                    else full[name]
                )
            row.append({True: "yes", False: "no", None: ""}[plan.stands])
        rows.append(row)
    print_table(header, rows)
    if count > len(rows):
        _console().print(f"These are {len(rows)} of the {count} plans. solutions.csv has them all.")
