"""The program of an outage, as one small block for each step. Blocks share no column, so any may follow any other."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from attrs import evolve, frozen

from hubplan import LinearProgram, Rule

_STRAIN = 10.0  # what missing a row of the equipment counts, beside a unit of energy that is not served


@frozen(eq=False, kw_only=True, slots=False)
class Blocks:
    """row_lower <= matrix @ x + given @ values <= row_upper, where `values` are those of normal operation.

    The steps of `lp` are the blocks, and its rows and columns are sorted by them.

    What is carried from step to step is a *state*. It has one `opening` and one `closing` column in each block, and
    `normal_opening @ values` is what it is at each start, state by state. A store may also let energy go.

    A column with a cost is a shortfall of `rules[column_rule]`. `due` is the energy that the demands need in a block.
    """

    lp: LinearProgram
    given: sp.csr_array
    costs: np.ndarray
    strain: np.ndarray  # the factor by which each column's cost exceeds the energy that it stands for
    opening: np.ndarray
    closing: np.ndarray
    is_store: np.ndarray
    normal_opening: sp.csr_array
    rules: tuple[Rule, ...]
    row_rule: np.ndarray
    column_rule: np.ndarray
    row_needs: np.ndarray
    due: np.ndarray

    def opening_within(self, state: int, most: sp.csr_array, owner: str) -> "Blocks":
        """With a row in each block that keeps a state's opening to `most @ values`."""
        lp, blocks = self.lp, np.arange(len(self.due))
        rows = sp.csr_array((np.ones(len(blocks)), (blocks, self.opening[:, state])), (len(blocks), len(lp.lower)))
        return evolve(
            self,
            lp=evolve(lp.with_rows(rows, 0.0), row_step=np.append(lp.row_step, blocks)),
            given=sp.vstack([self.given, -most], format="csr"),
            rules=(*self.rules, Rule(kind="physics", name="capacity", owner=owner)),
            row_rule=np.append(self.row_rule, np.full(len(blocks), len(self.rules))),
            row_needs=np.append(self.row_needs, np.full(len(blocks), -1)),
        )

    def in_order(self) -> "Blocks":
        rows, columns = (np.argsort(steps, kind="stable") for steps in (self.lp.row_step, self.lp.column_step))
        moved_to = np.argsort(columns)
        return evolve(
            self,
            lp=self.lp.part(rows, columns),
            given=self.given[rows],
            costs=self.costs[columns],
            strain=self.strain[columns],
            opening=moved_to[self.opening],
            closing=moved_to[self.closing],
            row_rule=self.row_rule[rows],
            column_rule=self.column_rule[columns],
            row_needs=self.row_needs[rows],
        )

    @cached_property
    def elastic(self) -> "Blocks":
        """Every row may be missed. It is for when serving nothing is not enough, as for a store's `min_level`."""
        lp = self.lp
        short, over = (np.flatnonzero(np.isfinite(side)) for side in (lp.row_lower, lp.row_upper))
        rows, signs = np.append(short, over), np.repeat([1.0, -1.0], [len(short), len(over)])
        slack = sp.csr_array((signs, (rows, np.arange(len(rows)))), (len(lp.row_lower), len(rows)))
        return evolve(
            self,
            lp=lp.with_columns(slack, lp.row_step[rows]),
            costs=np.append(self.costs, np.full(len(rows), _STRAIN)),
            strain=np.append(self.strain, np.full(len(rows), _STRAIN)),
            column_rule=np.append(self.column_rule, self.row_rule[rows]),
        ).in_order()

    @cached_property
    def column_edges(self) -> np.ndarray:
        """Where each block's columns begin, and where the last one's end."""
        return np.searchsorted(self.lp.column_step, np.arange(len(self.due) + 1))

    @cached_property
    def singles(self) -> np.ndarray:
        """The rows with one column. Once the values are known, they are bounds."""
        return np.flatnonzero(np.diff(self.lp.matrix.indptr) == 1)

    @cached_property
    def proper_rows(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.lp.matrix.indptr) != 1)

    @cached_property
    def proper_matrix(self) -> sp.csr_array:
        return self.lp.matrix[self.proper_rows]

    @cached_property
    def row_edges(self) -> np.ndarray:
        """As `column_edges`, among the `proper_rows`."""
        return np.searchsorted(self.lp.row_step[self.proper_rows], np.arange(len(self.due) + 1))
