"""What a sweep makes of its runs' outcomes, and of those of a plan that is held."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import InfeasibleError, Result, Solution
from hubplan_business import decision
from hubplan_business.words import Wording
from hubplan_commands import tornado
from hubplan_commands.terminal import print_frame

PLAN, UNCHANGED, TORNADO = "plan", "unchanged", "tornado.svg"  # in the sweep's folder
_LONGEST_LABEL = 28  # letters. In the chart, a longer value goes by its run
Labels = Sequence[Mapping[str, str]]  # for each run: each key that it changes, and the name of its value


class Outcome(NamedTuple):
    """A run's `row` of the table, and its figures on the data of the business case. One that it lacks is NaN.

    `lack` says why. `has_a_case` is whether the NPV means something. `span` is the time that the cost is for.
    """

    row: pd.DataFrame
    npv: float = np.nan
    cost: float = np.nan
    lack: str = ""
    warnings: tuple[str, ...] = ()
    has_a_case: bool = False
    currency: str = ""
    span: str = ""


def rows_of(result: Result | InfeasibleError) -> pd.DataFrame:
    """One for each plan, or one that says why there is none."""
    if isinstance(result, InfeasibleError):
        return pd.DataFrame([{"status": "infeasible", "cause": " ".join(str(result).split())}])
    return result.table().reset_index()


def leading_plan(result: Result) -> Solution:
    at = decision.leading(result)
    if at is None:
        raise InfeasibleError(" ".join(["There is no plan to hold.", *decision.summary(result)]))
    return result.solutions[at]


def outcome(result: Result | InfeasibleError) -> Outcome:
    row = rows_of(result)
    if isinstance(result, InfeasibleError):
        return Outcome(row, lack="cannot run")
    plan = result.solutions[0]
    figures = decision.checked(plan)
    if not decision.runs(plan):
        causes = figures.get("causes") or [shortfall.summary or shortfall.message for shortfall in plan.shortfalls]
        cause = figures.get("summary") or next(iter(causes), "the solver found no way to operate it")
        where = " on the full data" if "train" in plan.full else ""
        row = row.assign(status=figures.get("status", plan.status), cause=f"The held plan cannot run{where}: {cause}.")
        return Outcome(row, lack="cannot run")

    wording, warnings = Wording(result), result.warnings
    if reason := decision.why_no_case(result):
        warnings += (f"doing nothing is no option: {reason}.",)
    return Outcome(
        row,
        npv=plan.business["npv"] if plan.business and not reason else np.nan,
        cost=figures["cost"],
        lack="has no baseline",
        warnings=warnings,
        has_a_case=decision.has_a_case(result),
        currency=wording.currency,
        span=wording.span_of("cost"),
    )


def compared(unchanged: Outcome, changed: Sequence[Outcome], labels: Labels) -> Iterator[pd.DataFrame]:
    """Each run's row, with what it changes, how far that moves the plan's figures, and the warnings that it brings."""
    for run, names in zip(changed, labels, strict=True):
        yield run.row.assign(
            change=", ".join(f"{key.removeprefix('components.')} {label}" for key, label in names.items()),
            npv_change=run.npv - unchanged.npv,
            cost_change=run.cost - unchanged.cost,
            notes=" ".join(warning for warning in run.warnings if warning not in unchanged.warnings),
        )


def chart(unchanged: Outcome, changed: Sequence[Outcome], labels: Labels) -> Callable[[Path], object]:
    """The writer of a tornado chart. Without a business case it shows the cost."""
    of_npv = unchanged.has_a_case
    points: dict[str, list[tornado.Point]] = {}
    for number, (run, names) in enumerate(zip(changed, labels, strict=True), 1):
        ((key, label),) = names.items()
        short = label if len(label) <= _LONGEST_LABEL else f"run {number}"
        point = tornado.Point(short, run.npv if of_npv else run.cost, run.lack)
        points.setdefault(key.removeprefix("components."), []).append(point)
    if of_npv:
        title = f"Net present value of the held plan ({unchanged.currency})"
    else:
        title = f"Cost of the held plan ({unchanged.currency} {unchanged.span})"
    centre = unchanged.npv if of_npv else unchanged.cost
    text = tornado.as_svg(title, centre, points, more_is_better=of_npv)
    return partial(Path.write_text, data=text, encoding="utf-8")


def show(table: pd.DataFrame, folder: Path) -> None:
    """Print what is held, and what becomes of it."""
    unchanged = Result.load(folder / UNCHANGED)
    print(f"\nHeld in every run: {' '.join(decision.summary(unchanged)[:2])}")
    figures = ["business.npv", "npv_change"] if decision.has_a_case(unchanged) else ["cost_change"]
    shown = table.reindex(columns=["run", "change", "status", *figures])
    print_frame(shown)
    for row in table.reindex(columns=["run", "cause", "notes"]).fillna("").itertuples():
        for remark in filter(None, (row.cause, row.notes)):
            print(f"Run {row.run}: {remark}")
