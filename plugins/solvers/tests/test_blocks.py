"""The parts of the decomposition that need no study."""

import numpy as np
import scipy.sparse as sp

from hubplan import LinearProgram
from hubplan_solvers.decomposition.cuts import Cut, CutPool, RowDuals
from hubplan_solvers.decomposition.edges import blocks_of_steps


def test_no_edge_falls_inside_a_window():
    steps, window = 240, 24
    windows = sp.kron(sp.eye_array(steps // window), np.ones((1, window)))
    levels = sp.eye_array(steps) - sp.eye_array(steps, k=-1)
    matrix = sp.vstack([windows, levels], format="csr")
    sides, bounds = np.zeros(matrix.shape[0]), np.zeros(steps)
    lp = LinearProgram(
        matrix=matrix,
        row_lower=sides,
        row_upper=sides,
        lower=bounds,
        upper=bounds,
        integer=bounds > 0,
        column_step=np.arange(steps),
    )
    assert np.bincount(blocks_of_steps(lp, 30)).tolist() == [24] * 10
    assert np.bincount(blocks_of_steps(lp, 55)).tolist() == [48] * 5


def test_cuts_and_their_proofs_outlive_a_torn_file(tmp_path):
    def cut(number):
        return Cut(number, 2.5, np.array([1.0, number]), RowDuals.of(np.array([0, 7.0 + number, 0])))

    file = tmp_path / "cuts"
    CutPool(file).add([cut(0), cut(1)])
    file.write_bytes(file.read_bytes()[:-3])
    CutPool(file).add([cut(2)])
    pool = CutPool(file)
    assert [(own.block, own.slopes[1], *pool.proof(own).values) for own in pool.cuts] == [(0, 0, 7), (2, 2, 9)]
