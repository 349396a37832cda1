"""A comparison's figures as rows of text, for the terminal and the page."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hubplan_compare.comparison import Comparison
from hubplan_compare.judging import TRAIN, column

Rows = list[list[str]]


def number(value: float) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0:.3g}"


def percent(share: float) -> str:
    return "none" if pd.isna(share) else f"{100 * share:,.2f}"


def measure_title(found: Comparison) -> str:
    if found.measure == "objective_regret":
        return f"Regret in {next(iter(found.objectives))}, %"
    return f"{found.measure.capitalize()}, %"


def _median_and_worst(figures: "pd.Series[float]", maximise: bool, text: Callable[[float], str]) -> str:
    """A run without a plan is the worst of all, and is not left out."""
    sign = -1 if maximise else 1
    scores = (sign * figures).fillna(np.inf).to_numpy()
    median, worst = (text(sign * score if np.isfinite(score) else np.nan) for score in (np.median(scores), max(scores)))
    return median if median == worst else f"{median} ({worst})"


def summary(found: Comparison) -> Rows:
    """One row for each pipeline, the best first: the median of its seeds, and in brackets the worst."""
    title, is_front = measure_title(found), found.measure == "hypervolume"
    shares = {
        column(found.measure, split): (title if split == TRAIN else f"{split.capitalize()}, %", is_front)
        for split in found.winners
    }
    if found.table["gap"].notna().any():
        shares["gap"] = "Gap to the bound, %", False
    efforts = {"solves": "Solves", "seconds": "Seconds", "cpu_seconds": "CPU seconds"}
    cost = "Least cost" if is_front else "Cost"
    rows = [["Pipeline", "Runs with a plan", *(title for title, _ in shares.values()), cost, *efforts.values()]]
    for name in found.ranking:
        runs = found.table[found.table["pipeline"] == name]
        rows.append(
            [
                name,
                f"{runs['cost'].count()} of {len(runs)}",
                *(_median_and_worst(runs[key], maximise, percent) for key, (_, maximise) in shares.items()),
                *(number(_median(runs[key])) for key in ("cost", *efforts)),
            ]
        )
    return rows


def _median(figures: "pd.Series[float]") -> float:
    return float(figures.dropna().median()) if figures.count() else np.nan


def median_and_range(figures: "pd.Series[float]") -> str:
    if not figures.count():
        return ""
    median, least, most = map(number, (_median(figures), figures.min(), figures.max()))
    return median if least == most else f"{median} ({least} to {most})"


def duel_matrix(found: Comparison, split: str) -> Rows:
    """The seeds that each row's pipeline won and lost against each column's."""
    cells = {}
    for duel in found.duels[found.duels["split"] == split].itertuples():
        cells[duel.pipeline, duel.rival] = f"{duel.wins} to {duel.losses}{' ✓' if duel.decided_by else ''}"
    names = [name for name in found.ranking if found.table["cost"][found.table["pipeline"] == name].count()]
    return [["", *names], *([name, *(cells.get((name, rival), "") for rival in names)] for name in names)]
