"""A relaxation that is far easier to cut into blocks of time, and hardly weaker.

A least running time adds up the starts of many earlier steps. At a block's edge each of those would be a variable of
the master, whose rounds grow with their number. So there the row goes without the other block's terms.
"""

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan import LinearProgram
from hubplan_solvers.decomposition.edges import blocks_of_steps


def loosened(lp: LinearProgram, steps_a_block: int, is_schedule: np.ndarray) -> LinearProgram:
    """Without the terms of a schedule that reach over an edge, where a row can only be easier to keep without them."""
    block_of_step, entries = np.append(blocks_of_steps(lp, steps_a_block), -1), lp.matrix.tocoo()
    row, column = entries.row, entries.col
    of_row, of_column = block_of_step[lp.row_step[row]], block_of_step[lp.column_step[column]]
    reaches_over = (of_row >= 0) & (of_column >= 0) & (of_row != of_column)
    other_side = np.where(entries.data > 0, lp.row_lower[row], lp.row_upper[row])
    only_tightens = is_schedule[column] & (lp.lower[column] >= 0) & np.isinf(other_side)
    is_shared_anyway = np.isin(column, column[reaches_over & ~only_tightens])
    is_kept = ~reaches_over | is_shared_anyway
    matrix = sp.csr_array((entries.data[is_kept], (row[is_kept], column[is_kept])), lp.matrix.shape)
    return evolve(lp, matrix=matrix)
