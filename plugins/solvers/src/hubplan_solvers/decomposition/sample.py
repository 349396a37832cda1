"""A small program that stands for a long one: every few of its blocks, each closed into a cycle.

Its optimum is only a guess, to begin the rounds from. No bound rests on it.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan import LinearProgram, Task
from hubplan_solvers.decomposition.structure import Structure


class Sample(NamedTuple):
    lp: LinearProgram
    task: Task
    rows: np.ndarray  # of the whole program


def sampled(structure: Structure, task: Task, count: int) -> Sample:
    """The program and task on `count` blocks."""
    lp, column_block = structure.lp, structure.column_block
    chosen = ((np.arange(count) + 0.5) * structure.count / count).astype(int)
    is_chosen = np.isin(column_block, chosen)
    columns = np.flatnonzero(is_chosen | (column_block < 0))

    may_be_kept = np.isin(structure.row_block, chosen) | (structure.row_block < 0)
    entries = sp.coo_array(sp.diags_array(1.0 * may_be_kept, format="csr") @ lp.matrix)
    home, is_timed = structure.row_block[entries.row], column_block[entries.col] >= 0
    is_foreign = is_timed & np.isin(home, chosen) & (column_block[entries.col] != home)
    column = entries.col.copy()
    column[is_foreign] = _wrapped(structure, column[is_foreign], home[is_foreign])

    # In a row over many blocks, those that are there stand for all.
    shares = np.bincount(structure.share_row, minlength=len(lp.row_lower))
    present = np.bincount(structure.share_row, np.isin(structure.share_block, chosen), len(shares))
    weights = np.where(is_timed & (shares[entries.row] > 0), (shares / present.clip(1))[entries.row], 1)
    has_timed = np.bincount(entries.row, is_timed, len(shares)) > 0
    is_kept = np.isin(structure.row_block, chosen) | (present > 0) | (may_be_kept & ~has_timed)
    is_kept[entries.row[column < 0]] = False

    matrix = sp.csr_array((entries.data * weights, (entries.row, column.clip(0))), lp.matrix.shape)
    rows = np.flatnonzero(is_kept)
    costs = (task.costs * np.where(is_chosen, structure.count / count, 1))[columns]
    small_task = Task(costs, task.offset, task.bounds.part(rows, columns), unit=task.unit)
    return Sample(evolve(lp, matrix=matrix).part(rows, columns), small_task, rows)


def _wrapped(structure: Structure, columns: np.ndarray, home: np.ndarray) -> np.ndarray:
    """For columns of a neighbouring block: the same variable at the other end of the home block, or -1."""
    steps, blocks = structure.lp.column_step, structure.column_block
    first, last = np.full(structure.count, steps.max()), np.zeros(structure.count, int)
    np.minimum.at(first, blocks[blocks >= 0], steps[blocks >= 0])
    np.maximum.at(last, blocks[blocks >= 0], steps[blocks >= 0])
    shift = (last - first + 1)[home] * np.sign(home - blocks[columns])
    moved = (columns + shift).clip(0, len(steps) - 1)
    return np.where((steps[moved] == steps[columns] + shift) & (blocks[moved] == home), moved, -1)
