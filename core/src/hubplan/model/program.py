"""The finished model as plain matrices. Nothing after this point touches linopy or xarray to solve."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import astuple, evolve, frozen

from hubplan.model.ledger import Ledger
from hubplan.model.model import Cut, Trace

# A factor this large on a binary stands for no limit at all. The solver never sees it.
NO_LIMIT = 1e14
_POSITIVE = 1e-5  # ten times what solvers may be off by


@frozen(eq=False, kw_only=True)
class LinearProgram:
    """row_lower <= matrix @ x <= row_upper, and lower <= x <= upper with some entries whole."""

    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    def part(self, rows: Any, columns: Any) -> "LinearProgram":
        return LinearProgram(
            matrix=self.matrix[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
        )


class RowKind(IntEnum):
    RULE = 0
    BALANCE = 1
    LIMIT = 2


@frozen(eq=False)
class RowNotes:
    """What each row is, in order to explain one that fails."""

    kind: np.ndarray
    subject: np.ndarray  # words such as "bus heat"
    step: np.ndarray  # -1 where the row has none
    unit: np.ndarray  # turns the row's value into the study's units
    weight: np.ndarray  # turns that into an amount a year


@frozen(eq=False)
class Watch:
    """Warnings that a plan gets where all their conditions are positive at once."""

    messages: list[str]
    conditions: list[sp.csr_array]  # each has one row for each message and step

    def warnings(self, values: np.ndarray) -> list[str]:
        holds = np.all([condition @ values > _POSITIVE for condition in self.conditions], axis=0)
        counts = holds.reshape(len(self.messages), -1).sum(axis=1)
        found = zip(self.messages, counts, strict=True)
        return [message.replace("{steps}", str(count)) for message, count in found if count]


@frozen(eq=False, kw_only=True)
class Program:
    lp: LinearProgram
    rows: RowNotes
    design: np.ndarray  # the columns of the decided totals
    sizing: int  # the columns before this are capacities, and what leads to them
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
    size_keys: dict[str, np.ndarray]  # the key in the study that bounds each capacity, and the columns of its totals
    scenarios: tuple[str, ...]
    steps: pd.DataFrame
    separators: tuple[Callable[[np.ndarray], Iterable[Cut]], ...]
    of_costs: dict[str, Callable[[np.ndarray], float]]  # metrics that are reported from `scenario_costs`
    scenario_costs: sp.csr_array | None

    def with_columns(self, entries: sp.csr_array, signs: dict[str, float], metrics: sp.csr_array) -> "Program":
        """The program with more variables, from 0 up, and with these metrics. Only its solutions can be read."""
        lp, count = self.lp, entries.shape[1]
        wider = evolve(
            lp,
            matrix=sp.hstack([lp.matrix, entries], format="csr"),
            lower=np.append(lp.lower, np.zeros(count)),
            upper=np.append(lp.upper, np.full(count, np.inf)),
            integer=np.append(lp.integer, np.zeros(count, bool)),
        )
        return evolve(
            self,
            lp=wider,
            owners=np.append(self.owners, np.full(count, -1)),
            signs=signs,
            metrics=metrics,
            waste=np.append(self.waste, np.zeros(count)),
            watches=(),
            of_costs={},
        )

    def figures(self, values: np.ndarray) -> dict[str, float]:
        """Every metric of a solution, as it is reported."""
        figures = dict(zip(self.signs, (self.metrics @ values + 0.0).tolist(), strict=True))
        return figures | {name: float(measure(self.scenario_costs @ values)) for name, measure in self.of_costs.items()}

    def scenario_figures(self, values: np.ndarray) -> dict[str, dict[str, float]]:
        """Every metric in each scenario. A risk is then that scenario's cost."""
        figures = {}
        for at, scenario in enumerate(self.scenarios):
            rows = {name: self.ledger.row({"cost" if name in self.of_costs else name: 1}, at) for name in self.signs}
            figures[scenario] = {name: float((row @ values)[0]) + 0.0 for name, row in rows.items()}
        return figures

    def warnings(self, values: np.ndarray) -> tuple[str, ...]:
        return tuple(warning for watch in self.watches for warning in watch.warnings(values))

    def with_cuts(self, cuts: Sequence[Cut]) -> "Program":
        lp, count = self.lp, len(cuts)
        slopes = sp.coo_array([cut.slopes for cut in cuts])
        rows = sp.csr_array((slopes.data, (slopes.row, self.design[slopes.col])), (count, len(lp.lower)))
        lower, upper = np.append(lp.row_lower, [-np.inf] * count), np.append(lp.row_upper, [cut.most for cut in cuts])
        notes: Sequence[Any] = (
            [RowKind.LIMIT] * count,
            [cut.subject for cut in cuts],
            [-1] * count,
            [1] * count,
            [1] * count,
        )
        return evolve(
            self,
            lp=evolve(lp, matrix=sp.vstack([lp.matrix, rows], format="csr"), row_lower=lower, row_upper=upper),
            rows=RowNotes(
                *(np.append(old, new) for old, new in zip(astuple(self.rows, recurse=False), notes, strict=True))
            ),
        )


def row_scale(row: sp.csr_array) -> float:
    """A power of two that brings a long row to where the solver's absolute tolerances make sense."""
    values = np.abs(row.data[(row.indices > 0) & (row.data != 0)])
    return float(2.0 ** -np.round(np.log2(np.median(values) * np.sqrt(len(values))))) if len(values) else 1.0
