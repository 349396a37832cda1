"""From the runs to a table. Every figure is that of a plan operated on the full data of a split."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from hubplan import Result, Solution, relative_gap
from hubplan_compare.hypervolume import hypervolume, reference_point
from hubplan_compare.pipelines import Pipeline
from hubplan_compare.runs import Outcome

TRAIN = "train"
WHERE = {
    TRAIN: "on the full training data",
    "validation": "on the validation data",
    "test": "on the test data",
    "rolling": "with limited foresight",
}
TIE = 1e-4  # figures within this share of each other are equal, as plans are within a solver's usual gap
_MOST_ROWS = 8  # of a result's section whose figures join the table
_FIRST_COLUMNS = ["pipeline", "seed", "status", "solves", "seconds", "cost", "regret", "hypervolume", "gap", "cause"]


def column(name: str, split: str) -> str:
    return name if split == TRAIN else f"{split}.{name}"


def _figures(plan: Solution, split: str) -> dict[str, Any]:
    """A plan that was made on the full training data is not operated there again."""
    return plan.full.get(split, plan.metrics if split == TRAIN else {})


class Judge:
    """The yardsticks that all runs share. They come from `ranked`, the runs at their full budgets.

    `signs` is 1 for each objective that is minimised, and -1 for the others. `measure` is the column that ranks.
    """

    def __init__(self, ranked: Sequence[Outcome]) -> None:
        self._ranked = ranked
        self._lowest, self._bound = cache(self._find_lowest), cache(self._find_bound)
        results = [outcome.result for outcome in ranked if outcome.result]
        self.metrics = {name: metric for result in results for name, metric in result.metrics.items()}
        self.signs = {name: self.metrics[name].sign for result in results for name in result.objectives} or {"cost": 1}
        self.first = next(iter(self.signs))
        self.is_front = len(self.signs) > 1
        self.measure = "hypervolume" if self.is_front else "regret" if self.first == "cost" else "objective_regret"
        operated = (split for result in results for plan in result.solutions for split in plan.full)
        self.splits = list(dict.fromkeys([TRAIN, *operated]))
        self.references: dict[str, np.ndarray] = {}
        self._volumes: dict[str, float] = {}
        for split in self.splits if self.is_front else ():
            if fronts := [front for outcome in ranked if len(front := self.scores(outcome, split))]:
                self.references[split] = reference_point(fronts)
                self._volumes[split] = hypervolume(np.vstack(fronts), self.references[split])

    def _runs(self, plan: Solution, split: str) -> bool:
        return _figures(plan, split).keys() >= {"cost", *self.signs}

    def _plans(self, outcome: Outcome, split: str = TRAIN) -> list[Solution]:
        """Those that run on a split. One that fails on the training data would not be built, so it counts nowhere."""
        plans = outcome.result.solutions if outcome.result else ()
        return [plan for plan in plans if self._runs(plan, TRAIN) and self._runs(plan, split)]

    def scores(self, outcome: Outcome, split: str = TRAIN) -> np.ndarray:
        """The objectives of the plans that run, one row a plan, signed so that less is better."""
        figures = [_figures(plan, split) for plan in self._plans(outcome, split)]
        rows = [[sign * figure[name] for name, sign in self.signs.items()] for figure in figures]
        return np.reshape(rows, (len(rows), len(self.signs)))

    def _leading(self, outcome: Outcome) -> Solution | None:
        """The best plan, or the cheapest of a front. Held-out data has no part in the choice."""
        name, sign = ("cost", 1.0) if self.is_front else (self.first, self.signs[self.first])
        return min(self._plans(outcome), key=lambda plan: sign * _figures(plan, TRAIN)[name], default=None)

    def _leading_figure(self, outcome: Outcome, split: str, name: str) -> float:
        plan = self._leading(outcome)
        return _figures(plan, split)[name] if plan and self._runs(plan, split) else np.nan

    def _find_lowest(self, split: str, name: str) -> float:
        """Signed."""
        figures = [self._leading_figure(outcome, split, name) for outcome in self._ranked]
        return np.fmin.reduce(self.metrics[name].sign * np.array(figures))

    def _regret(self, outcome: Outcome, split: str, name: str) -> float:
        if np.isnan(figure := self._leading_figure(outcome, split, name)):
            return np.nan
        lowest = self._lowest(split, name)
        behind = self.metrics[name].sign * figure - lowest
        if not behind:
            return 0.0
        return behind / abs(lowest) if lowest else np.inf

    def _own_bound(self, outcome: Outcome) -> float:
        """Signed. A bound on a reducer's periods, on made weather or within a front's cell is none on the study."""
        result = outcome.result
        if not result or result.objectives != (self.first,):
            return -np.inf
        bounds = [plan.bound for plan in result.solutions if plan.bound is not None and TRAIN not in plan.full]
        return min((self.signs[self.first] * bound for bound in bounds), default=-np.inf)

    def _find_bound(self, pipeline: Pipeline) -> float:
        """The best that was proved under a pipeline's rules. One that a plan has beaten is not believed."""
        alike = [outcome for outcome in self._ranked if outcome.entry.pipeline.rules == pipeline.rules]
        best = min(self.scores(outcome)[:, 0].min(initial=np.inf) for outcome in alike)
        bounds = (bound for bound in map(self._own_bound, alike) if bound <= best + TIE * abs(best))
        return max(bounds, default=-np.inf)

    def _gap(self, outcome: Outcome) -> float:
        if not self._plans(outcome) or np.isinf(bound := self._bound(outcome.entry.pipeline)):
            return np.nan
        return relative_gap(self.scores(outcome)[:, 0].min(), bound)

    def is_proved(self, outcome: Outcome) -> bool:
        """Whether the run has itself shown that no plan is better on the full training data."""
        if self.is_front or not self._plans(outcome) or outcome.status != "optimal":
            return False
        figure = self.scores(outcome).min()
        return bool(figure - self._own_bound(outcome) <= TIE * abs(figure))

    def _causes(self, result: Result) -> Iterator[str]:
        if lacking := [name for name in self.signs if name not in result.metrics]:
            yield f"It has no metric {lacking[0]}, which is another pipeline's objective."
        count = len(result.solutions)
        for split in self.splits:
            if causes := [plan.full[split]["causes"] for plan in result.solutions if "causes" in _figures(plan, split)]:
                who = "The plan" if count == 1 else f"{len(causes)} of {count} plans"
                yield " ".join([f"{who} cannot run {WHERE[split]}.", *causes[0][:1]])

    def _status(self, outcome: Outcome) -> str:
        if not outcome.result or self._plans(outcome):
            return outcome.status
        statuses = {_figures(plan, TRAIN).get("status") for plan in outcome.result.solutions}
        return next((status for status in ("unknown", "infeasible") if status in statuses), "failed")

    def _on_split(self, outcome: Outcome, split: str) -> dict[str, float]:
        row = {"cost": self._leading_figure(outcome, split, "cost"), "regret": self._regret(outcome, split, "cost")}
        if self.measure == "objective_regret":
            row["objective"] = self._leading_figure(outcome, split, self.first)
            row["objective_regret"] = self._regret(outcome, split, self.first)
        if self.is_front:
            front = self.scores(outcome, split)
            counts = len(front) and split in self.references
            row["hypervolume"] = hypervolume(front, self.references[split]) / self._volumes[split] if counts else np.nan
        row["unserved"] = self._leading_figure(outcome, split, "unserved")
        return {column(name, split): figure for name, figure in row.items()}

    def _row(self, outcome: Outcome) -> dict[str, Any]:
        entry, result, plan = outcome.entry, outcome.result, self._leading(outcome)
        row = {
            "pipeline": entry.pipeline.name,
            "seed": entry.seed,
            "status": self._status(outcome),
            "solves": result.run.solves if result else None,
            "seconds": outcome.seconds,
            "gap": self._gap(outcome),
            "cause": " ".join(self._causes(result)) if result else outcome.cause,
            "budget": entry.budget,
            "cpu_seconds": outcome.cpu_seconds,
            "plans": len(self._plans(outcome)),
            "folder": entry.folder.as_posix() if result else "",
        }
        for split in self.splits:
            row |= self._on_split(outcome, split)
        if result and plan:
            row |= dict(_capacities(result, plan)) | dict(_sections(result))
        return row

    def table(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        table = pd.DataFrame(map(self._row, outcomes))
        table = table.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *table])))
        return table.astype({"solves": "Int64", "budget": "Int64", "seconds": float, "cpu_seconds": float})

    def plans(self) -> pd.DataFrame:
        """One row for each plan of each ranked run, with its objectives on each split."""
        rows = []
        for outcome in self._ranked:
            for number, plan in enumerate(outcome.result.solutions if outcome.result else ()):
                row = {"pipeline": outcome.entry.pipeline.name, "seed": outcome.entry.seed, "solution": number}
                for split in self.splits:
                    row |= {f"{split}.{name}": _figures(plan, split).get(name) for name in self.signs}
                rows.append(row)
        objectives = [f"{split}.{name}" for split in self.splits for name in self.signs]
        table = pd.DataFrame(rows, columns=["pipeline", "seed", "solution", *objectives])
        return table.astype(dict.fromkeys(objectives, float))


def _capacities(result: Result, plan: Solution) -> Iterator[tuple[str, float]]:
    for name in result.decided:
        if result.stages:
            for stage, total in zip(result.stages, plan.capacities[name], strict=True):
                yield f"capacity.{name}@{stage}", total
        else:
            yield f"capacity.{name}", plan.capacities[name]


def _sections(result: Result) -> Iterator[tuple[str, float]]:
    """The figures in the methods' own short tables, where the first column names the rows."""
    for name in (name for name, section in result.sections.items() if section.chart == "table"):
        section = result.section(name)
        if section.empty or len(section) > _MOST_ROWS:
            continue
        labels = section.iloc[:, 0]
        if pd.api.types.is_string_dtype(labels) and labels.is_unique:
            for title, figures in section.select_dtypes("number").items():
                yield from ((f"section.{name}.{label}.{title}", figures[at]) for at, label in labels.items())
