"""Cutting a program into blocks of time, from its matrix and each column's step alone.

The master holds three kinds of variable, in this order:

- shared columns: those without a step, such as capacities, and those that a row of another block reads, such as a
  level at a block's end. Each block works on its own copy of the latter, which a row ties to the master's.
- shares: for a row that spans blocks, such as a limit, what each block may use of it.
- each block's cost.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan import LinearProgram
from hubplan_solvers.decomposition.edges import blocks_of_steps

_COPIES_FOR_A_ROW = 2  # a row that needs more copies of its own than this is cheaper to split into two shares


class Layout(NamedTuple):
    """One block. Its rows are the program's `rows`, then the ties, then its shares."""

    columns: np.ndarray  # of the program: its own, and then copies of other blocks'
    owned: int  # how many are its own
    rows: np.ndarray
    shares: np.ndarray  # their positions among all shares
    seen: np.ndarray  # the master's variables that it depends on
    matrix: sp.csr_array  # its rows over `columns`
    coupling: sp.csr_array  # its rows over `seen`

    @property
    def ties(self) -> int:
        return self.matrix.shape[0] - len(self.rows) - len(self.shares)


class Structure:
    """`shared` are columns of the program. Share i is block `share_block[i]`'s of the row `share_row[i]`."""

    def __init__(self, lp: LinearProgram, steps_a_block: int) -> None:
        self.lp, self.steps_a_block, matrix = lp, steps_a_block, lp.matrix
        block_of_step = blocks_of_steps(lp, steps_a_block)
        self.count = int(block_of_step.max()) + 1
        block_of_step = np.append(block_of_step, -1).astype(np.int32)
        self.column_block, home = block_of_step[lp.column_step], block_of_step[lp.row_step]

        entries = matrix.tocoo(copy=False)
        is_timed = self.column_block[entries.col] >= 0
        row, column = entries.row[is_timed], entries.col[is_timed]
        block = self.column_block[column]
        first, last = np.full(len(home), self.count, np.int32), np.full(len(home), -1, np.int32)
        np.minimum.at(first, row, block)
        np.maximum.at(last, row, block)

        # A row that crosses an edge stays in its own step's block, if it takes few copies there.
        is_foreign = (first < last)[row] & (home[row] >= 0) & (block != home[row])
        readers = np.bincount(column[is_foreign], minlength=len(lp.lower))
        copies = np.bincount(row[is_foreign], 1 / readers[column[is_foreign]], len(home))
        stays = (home >= 0) & (copies <= _COPIES_FOR_A_ROW)
        self.row_block = np.where(first == last, first, np.where((first < last) & stays, home, -1))
        self.long_rows = np.flatnonzero((first < last) & ~stays)

        is_shared = self.column_block < 0
        is_shared[column[is_foreign & stays[row]]] = True
        self.shared = np.flatnonzero(is_shared)
        # The master knows every rule among its own columns, such as that a level is within its capacity.
        has_others = np.bincount(entries.row, ~is_shared[entries.col], len(home)) > 0
        has_others[self.long_rows] = True
        self.master_rows = np.flatnonzero(~has_others)

        in_long_row = np.isin(row, self.long_rows)
        pairs = np.unique(row[in_long_row].astype(np.int64) * self.count + block[in_long_row])
        self.share_row, self.share_block = np.divmod(pairs, self.count)
        position = np.searchsorted(pairs, row[in_long_row].astype(np.int64) * self.count + block[in_long_row])
        # One row for each share: what its block's columns use.
        self.usage = sp.csr_array(
            (entries.data[is_timed][in_long_row], (position, column[in_long_row])), (len(pairs), len(lp.lower))
        )

    @property
    def variables(self) -> int:
        """How many of the master's variables a block can depend on."""
        return len(self.shared) + len(self.share_row)

    def layouts(self) -> list[Layout]:
        columns, rows = grouped(self.column_block, self.count), grouped(self.row_block, self.count)
        shares = grouped(self.share_block, self.count)
        in_master = np.full(len(self.column_block), -1)
        in_master[self.shared] = np.arange(len(self.shared))
        return [self._layout(*parts, in_master) for parts in zip(columns, rows, shares, strict=True)]

    def _layout(self, owned: np.ndarray, rows: np.ndarray, shares: np.ndarray, in_master: np.ndarray) -> Layout:
        rules, usage = self.lp.matrix[rows].tocoo(), self.usage[shares].tocoo()
        is_timed = self.column_block[rules.col] >= 0
        columns = np.append(owned, np.setdiff1d(rules.col[is_timed], owned))
        order = np.argsort(columns)

        def local(of_program: np.ndarray) -> np.ndarray:
            return order[np.searchsorted(columns, of_program, sorter=order)]

        tied = np.flatnonzero(in_master[columns] >= 0)
        tie_rows = len(rows) + np.arange(len(tied))
        share_rows = len(rows) + len(tied) + np.arange(len(shares))
        count = len(rows) + len(tied) + len(shares)
        matrix = _assembled(
            (count, len(columns)),
            (rules.data[is_timed], rules.row[is_timed], local(rules.col[is_timed])),
            (np.ones(len(tied)), tie_rows, tied),
            (usage.data, share_rows[usage.row], local(usage.col)),
        )
        coupling = _assembled(
            (count, self.variables),
            (rules.data[~is_timed], rules.row[~is_timed], in_master[rules.col[~is_timed]]),
            (-np.ones(len(tied)), tie_rows, in_master[columns[tied]]),
            (-np.ones(len(shares)), share_rows, len(self.shared) + shares),
        )
        seen = np.unique(coupling.indices)
        return Layout(columns, len(owned), rows, shares, seen, matrix, coupling[:, seen])


def grouped(blocks: np.ndarray, count: int) -> list[np.ndarray]:
    order = np.argsort(blocks, kind="stable")
    return np.split(order, np.searchsorted(blocks[order], np.arange(count)))[1:]


def _assembled(shape: tuple[int, int], *parts: tuple[np.ndarray, np.ndarray, np.ndarray]) -> sp.csr_array:
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sp.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
