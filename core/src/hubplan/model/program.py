"""The finished model as plain matrices. Nothing after this point touches linopy or xarray to solve."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import Factory, evolve, frozen

from hubplan.messages.errors import Fault
from hubplan.model.ledger import Ledger
from hubplan.model.rules import RowNotes, Rule
from hubplan.study.metrics import Metric
from hubplan.study.register import Lots

# A factor this large on a binary stands for no limit at all. The solver never sees it.
NO_LIMIT = 1e14
# On a factor or a bound that follows from a capacity's max, so that it is the max itself that binds, and has the price.
HEADROOM = 1.01
ABSENT = 2e-5  # a capacity that is only the solver's tolerance
_LONG_PROGRAM = 200_000  # columns; a smaller one is solved whole, and exactly, in about the time of its blocks
_POSITIVE = 1e-5  # ten times what solvers may be off by


class Trace(NamedTuple):
    """One series of the dispatch. For a flow, `quantity` is its bus."""

    component: str
    quantity: str
    is_flow: bool


class Cut(NamedTuple):
    """slopes @ design <= most. `subject` names it where it cannot be met."""

    subject: str
    slopes: np.ndarray
    most: float


class Separator(NamedTuple):
    """A convex constraint on the design, as a function that gives the cuts which a design breaks."""

    cuts: Callable[[np.ndarray], Iterable[Cut]]
    in_baseline: bool


@frozen(eq=False, kw_only=True)
class LinearProgram:
    """row_lower <= matrix @ x <= row_upper, and lower <= x <= upper with some entries whole.

    `column_step` and `row_step` give each one's place in time, or -1 where it has none, as for a capacity.
    `period_starts` are the steps at which a period begins.
    """

    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    column_step: np.ndarray = Factory(lambda self: np.full(len(self.lower), -1), takes_self=True)
    row_step: np.ndarray = Factory(lambda self: np.full(len(self.row_lower), -1), takes_self=True)
    period_starts: np.ndarray = Factory(lambda: np.zeros(1, int))

    @property
    def is_long(self) -> bool:
        """Whether it is so large, and so free of whole numbers in operation, that blocks of time are worth trying."""
        is_timed = self.column_step >= 0
        return bool(is_timed.sum() >= _LONG_PROGRAM and not self.integer[is_timed].any())

    def part(self, rows: Any, columns: Any) -> "LinearProgram":
        """Some of its rows and columns."""
        of_rows = {name: getattr(self, name)[rows] for name in ("row_lower", "row_upper", "row_step")}
        of_columns = {name: getattr(self, name)[columns] for name in ("lower", "upper", "integer", "column_step")}
        return evolve(self, matrix=self.matrix[rows][:, columns], **of_rows, **of_columns)

    def with_rows(self, rows: sp.sparray, upper: Any = np.inf) -> "LinearProgram":
        """The program with more rows, which have no lower bound."""
        count = rows.shape[0]
        return evolve(
            self,
            matrix=sp.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(count, -np.inf)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
            row_step=np.append(self.row_step, np.full(count, -1)),
        )

    def with_columns(self, columns: sp.sparray, steps: Any = -1) -> "LinearProgram":
        """The program with more variables, from 0 up."""
        count = columns.shape[1]
        return evolve(
            self,
            matrix=sp.hstack([self.matrix, columns], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, np.zeros(count, bool)),
            column_step=np.append(self.column_step, np.broadcast_to(steps, count)),
        )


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
            message.replace("{steps}", str(np.count_nonzero(found))).replace("{amount}", f"{found.max():.6g}")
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
    discounts: np.ndarray  # for each stage: what money in its mean year counts in `cost`
    separators: tuple[Separator, ...]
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
        return bool(self._is_dropped.any()) or not all(separator.in_baseline for separator in self.separators)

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
