from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from hubplan import Bounds

OPTIMAL, INFEASIBLE = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible


class UnsuitableError(Exception):
    """The blocks cannot settle this task, so the solver has to take it whole."""


def loaded(costs: np.ndarray, matrix: sp.sparray, bounds: Bounds, **options: Any) -> Any:
    """A silent HiGHS that holds this linear program."""
    highs: Any = highspy.Highs()
    columns = sp.csc_array(matrix)
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    layout = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    entries = (columns.indptr, columns.indices, columns.data, np.zeros(len(costs), np.int32))
    if (
        highs.passModel(*columns.shape[::-1], columns.nnz, *layout, costs, *bounds, *entries)
        == highspy.HighsStatus.kError
    ):
        raise UnsuitableError("its numbers are too extreme")
    return highs


def use_threads(count: Any) -> None:
    """Give HiGHS's scheduler this many threads. Later runs in this thread that ask for no number take it as it is."""
    empty = highspy.Highs()
    empty.silent()
    empty.setOptionValue("threads", count)
    if empty.run() == highspy.HighsStatus.kError:  # it has been started with another number
        highspy.Highs.resetGlobalScheduler(True)
        empty.run()


def positions(count: int) -> np.ndarray:
    return np.arange(count, dtype=np.int32)
