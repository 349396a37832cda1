"""A model as plain matrices, for formulations that work on its rows."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from hubplan.model import rows as row_blocks
from hubplan.model.draft import Draft
from hubplan.model.program import LinearProgram
from hubplan.model.rules import Rule
from hubplan.model.terms import matrix, terms


class Equations:
    """What a model has so far. A column keeps its number when more is added. The first is fixed at 1, for constants.

    Read it before adding to the model. Keep the arrays that you need, and not this object, which holds the whole model.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    def matrix(self, expression: Any) -> sp.csr_array:
        """An expression over the columns. The rows count through its dimensions, the last one fastest."""
        expression = 1 * expression
        indexes = [expression.indexes[dim] for dim in expression.coord_dims]
        count = int(np.prod([len(index) for index in indexes]))
        return matrix([terms(expression, *indexes)], count, self._draft.labels)

    @property
    def variables(self) -> pd.DataFrame:
        """The `name`, `owner` and `dimensions` of each component's part of each variable.

        The totals of the capacities are named `capacity`, and owned by their names in the results.
        """
        return self._columns[0]

    @property
    def column_variable(self) -> np.ndarray:
        """Each column's position in `variables`."""
        return self._columns[1]

    @property
    def column_step(self) -> np.ndarray:
        """Each column's step, or -1."""
        return self._columns[2]

    @cached_property
    def _columns(self) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        found: list[tuple[str, str, frozenset[Any]]] = []
        positions, steps = [], []
        for key, variable in self._draft.linopy.variables.items():
            labels = variable.labels
            owners = labels.indexes.get("component")
            among_owners = 0 if owners is None else xr.DataArray(np.arange(len(owners)), [owners])
            positions.append(len(found) + row_blocks.for_each_label(labels, among_owners))
            steps.append(row_blocks.steps_of(labels))
            name, dimensions = key.rpartition(" ")[0], frozenset(labels.dims) - {"component"}
            found += [(name, owner, dimensions) for owner in ([""] if owners is None else owners)]
        table = pd.DataFrame(found, columns=["name", "owner", "dimensions"])
        return table, np.concatenate(positions), np.concatenate(steps)

    @cached_property
    def lp(self) -> LinearProgram:
        """The bounds, and the rows that were given to `constrain`: no balances, and none of the study's limits."""
        return row_blocks.linear_program(self._draft, self._built, self._rows)

    @property
    def rules(self) -> tuple[Rule, ...]:
        """What the rows of `lp` state."""
        return tuple(self._rows.rules)

    @property
    def row_rule(self) -> np.ndarray:
        """Each row's position in `rules`."""
        return self._rows.rule

    @cached_property
    def row_needs(self) -> np.ndarray:
        """For each row, the entry of the design without which it lapses, or -1."""
        return self._rows.needs

    @cached_property
    def _built(self) -> Any:
        return self._draft.linopy.matrices

    @cached_property
    def _rows(self) -> row_blocks.Rows:
        none = row_blocks.Rows(sp.csr_array((0, len(self._draft.labels))), (), 0.0, 0.0)
        return row_blocks.stacked([*row_blocks.rules(self._draft, self._built), none])

    @cached_property
    def flows(self) -> dict[tuple[str, str], sp.csr_array]:
        """By component and bus: the power into the bus, with a row for each step."""
        return self._series(is_flow=True)

    @cached_property
    def recorded(self) -> dict[tuple[str, str], sp.csr_array]:
        """By component and quantity: what it has recorded, likewise."""
        return self._series(is_flow=False)

    def _series(self, is_flow: bool) -> dict[tuple[str, str], sp.csr_array]:
        rows, steps = self._draft.dispatch(), len(self._draft.time.steps)
        return {
            (trace.component, trace.quantity): rows[at * steps : (at + 1) * steps]
            for trace, at in self._draft.traces.items()
            if trace.is_flow == is_flow
        }
