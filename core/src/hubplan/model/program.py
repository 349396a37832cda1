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


@frozen(eq=False, kw_only=True)
class Program:
    lp: LinearProgram
    rows: RowNotes
    design: np.ndarray  # the columns of the decided totals
    sizing: int  # the columns before this are capacities, and what leads to them
    relaxable: bool  # whether given totals settle every whole number among those columns
    ledger: Ledger
    signs: dict[str, float]  # for each metric: 1 if it is minimised, -1 if maximised
    metrics: sp.csr_array  # one row for each of `signs`
    waste: np.ndarray  # what breaks ties
    traces: tuple[Trace, ...]
    dispatch: sp.csr_array  # one row for each trace and step
    overlaps: tuple[str, ...]  # warnings
    watched: sp.csr_array  # for each warning, the two series that should not overlap
    steps: pd.DataFrame
    separators: tuple[Callable[[np.ndarray], Iterable[Cut]], ...]
    of_costs: dict[str, Callable[[np.ndarray], float]]  # metrics that are reported from `scenario_costs`
    scenario_costs: sp.csr_array | None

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
