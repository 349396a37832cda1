"""The finished model as plain matrices. Nothing after this point touches linopy or xarray to solve."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import evolve, frozen

from hubplan.engine.compiling.row_notes import RowNotes
from hubplan.messages.errors import Fault
from hubplan.messages.figures import written
from hubplan.model.lazy import LazyRule
from hubplan.model.ledger import Ledger
from hubplan.model.program import ABSENT, Cut, LinearProgram, Separator, Trace
from hubplan.model.rules import Rule
from hubplan.study.metrics import Metric
from hubplan.study.register import Lots

_POSITIVE = 1e-5  # ten times what solvers may be off by


@frozen(eq=False)
class Watch:
    """Warnings that a plan gets where all their conditions are positive at once."""

    messages: list[str]
    conditions: list[sp.csr_array]  # each has one row for each message and place
    is_about_lapsing: bool = False

    def warnings(self, values: np.ndarray) -> list[str]:
        holds: Any = True
        for condition in self.conditions:
            holds = holds & (condition @ values > _POSITIVE)
            if not holds.any():
                return []
        amounts = np.where(holds, self.conditions[0] @ values, 0).reshape(len(self.messages), -1)
        return [
            message.replace("{steps}", str(np.count_nonzero(found))).replace("{amount}", written(found.max()))
            for message, found in zip(self.messages, amounts, strict=True)
            if found.any()
        ]


@frozen(eq=False)
class Dropped:
    """The planner's rules that the baseline is not bound by."""

    lp: LinearProgram
    rows: RowNotes
    separators: tuple[Separator, ...]

    def broken(self, values: np.ndarray, design: np.ndarray) -> Iterator[str]:
        lp, values = self.lp, values[: len(self.lp.lower)]
        activity = lp.matrix @ values
        excess = np.maximum(lp.row_lower - activity, activity - lp.row_upper)
        rules = self.rows.rules_of(excess > 1e-6 * (1 + abs(lp.matrix) @ np.abs(values)))
        yield from dict.fromkeys(str(rule.in_all_scenarios) for rule in rules)
        for separator in self.separators:
            yield from [cut.subject for cut in separator.cuts(design)][:1]


@frozen(eq=False, kw_only=True, slots=False)
class Program:
    lp: LinearProgram
    rows: RowNotes
    design: np.ndarray  # the columns of the decided totals
    decided: tuple[str, ...]  # the names of those capacities
    buses: tuple[str, ...]
    sizing: int  # the columns before this are capacities, and what leads to them
    sizing_rows: int  # the rows before this tie those to each other
    added: np.ndarray  # by decided capacity and stage: the column of what is added
    lots: Lots | None  # the columns of what is added and closed, or -1; None where the totals settle the lots
    relaxable: bool  # whether given totals settle every whole number among those columns
    ledger: Ledger
    owners: np.ndarray  # for each column, the component that books it
    peak_load: float  # the size of the system, by which other numbers count as large
    signs: dict[str, float]  # for each metric: 1 if it is minimised, -1 if maximised
    metrics: sp.csr_array  # one row for each of `signs`
    waste: np.ndarray  # what breaks ties
    traces: tuple[Trace, ...]
    dispatch: sp.csr_array  # one row for each trace and step
    watches: tuple[Watch, ...]
    notes: tuple[Fault, ...]  # warnings that hold for every plan
    size_keys: dict[str, np.ndarray]  # the key in the study that bounds each capacity, and the columns of its totals
    scenarios: tuple[str, ...]
    stages: tuple[str, ...]
    steps: pd.DataFrame
    whole_step: np.ndarray  # for each step of `lp`: the one of `steps` that it is a part of
    discounts: np.ndarray  # for each stage: what a deductible cost in its mean year counts in `cost`
    separators: tuple[Separator, ...]
    lazy_rules: tuple[LazyRule, ...]  # all of them, also in the baseline's program
    priced: dict[str, tuple[Rule, ...]]  # the rules behind each name among the shadow prices
    max_binds: np.ndarray  # for each entry of the design: whether its upper bound is a max that has a price
    relaxed: tuple[str, ...]  # the components whose whole numbers are relaxed
    risks: dict[str, Metric]  # the metrics that are reported from `scenario_costs`
    scenario_costs: sp.csr_array | None
    dropped: "Dropped | None" = None  # in the baseline's program

    def with_slack(
        self, entries: sp.csr_array, steps: Any, signs: dict[str, float], metrics: sp.csr_array
    ) -> "Program":
        """The program with more variables, from 0 up, and with these metrics. It can be solved, but not reported."""
        count = entries.shape[1]
        return evolve(
            self,
            lp=self.lp.with_columns(entries, steps),
            owners=np.append(self.owners, np.full(count, -1)),
            signs=signs,
            metrics=metrics,
            waste=np.append(self.waste, np.zeros(count)),
            watches=(),
            risks={},
        )

    def figures(self, values: np.ndarray) -> dict[str, float]:
        """Every metric of a solution, as it is reported."""
        figures = dict(zip(self.signs, (self.metrics @ values + 0.0).tolist(), strict=True))
        for name, risk in self.risks.items():
            figures[name] = risk.over_scenarios((), self.scenario_costs @ values, self.ledger.probabilities)
        return figures

    def scenario_figures(self, values: np.ndarray) -> dict[str, dict[str, float]]:
        """Every metric in each scenario. A risk is then that scenario's cost."""
        figures = {}
        for at, scenario in enumerate(self.scenarios):
            rows = {name: self.ledger.row({"cost" if name in self.risks else name: 1}, at) for name in self.signs}
            figures[scenario] = {name: float((row @ values)[0]) + 0.0 for name, row in rows.items()}
        return figures

    def yearly(self, values: np.ndarray) -> dict[str, dict[str, list[float]]]:
        return self.ledger.yearly(values[: self.ledger.entries.shape[1]])

    def warnings(self, values: np.ndarray) -> tuple[str, ...]:
        return tuple(warning for watch in self.watches for warning in watch.warnings(values))

    def with_cuts(self, cuts: Sequence[Cut]) -> "Program":
        count, slopes = len(cuts), sp.coo_array([cut.slopes for cut in cuts])
        rows = sp.csr_array((slopes.data, (slopes.row, self.design[slopes.col])), (count, len(self.waste)))
        notes = self.rows.with_rules([Rule(kind="cut", name=cut.subject) for cut in cuts])
        return evolve(self, lp=self.lp.with_rows(rows, [cut.most for cut in cuts]), rows=notes)

    def lots_in(self, values: np.ndarray) -> Lots | None:
        if self.lots is None:
            return None
        return Lots(*(np.where(columns >= 0, values[columns], 0.0) for columns in self.lots))

    @cached_property
    def _is_dropped(self) -> np.ndarray:
        return self.rows.where(rule.is_choice and not rule.in_baseline for rule in self.rows.rules)

    @property
    def binds_only_plans(self) -> bool:
        """Whether it has any rule that the baseline drops."""
        stays = [separator.in_baseline for separator in self.separators]
        stays += [lazy.rule.in_baseline for lazy in self.lazy_rules]
        return bool(self._is_dropped.any()) or not all(stays)

    def for_the_baseline(self) -> "Program":
        """Without the planner's rules, but for those that are marked to stay."""
        rows, everything = self._is_dropped, slice(None)
        gone = tuple(separator for separator in self.separators if not separator.in_baseline)
        kept = tuple(separator for separator in self.separators if separator.in_baseline)
        dropped = Dropped(self.lp.part(rows, everything), self.rows.part(rows), gone)
        return evolve(self._without(rows), separators=kept, dropped=dropped)

    @cached_property
    def _needed(self) -> np.ndarray:
        return np.unique(self.rows.needs[self.rows.needs >= 0])

    def absent_in(self, design: Sequence[float]) -> tuple[int, ...]:
        """The entries of a design that are 0, among those without which some rows lapse."""
        return tuple(entry for entry in self._needed.tolist() if design[entry] < ABSENT)

    def as_built(self, absent: Sequence[int]) -> "Program":
        """Without the rows that lapse for these entries of the design."""
        watches = tuple(watch for watch in self.watches if not watch.is_about_lapsing)
        return evolve(self._without(np.isin(self.rows.needs, absent)), watches=watches)

    def _without(self, rows: np.ndarray) -> "Program":
        return evolve(self, lp=self.lp.part(~rows, slice(None)), rows=self.rows.part(~rows))


def row_scale(row: sp.csr_array) -> float:
    """A power of two that brings a long row to where the solver's absolute tolerances make sense."""
    values = np.abs(row.data[(row.indices > 0) & (row.data != 0)])
    return float(2.0 ** -np.round(np.log2(np.median(values) * np.sqrt(len(values))))) if len(values) else 1.0
