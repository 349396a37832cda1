"""An aim as the costs that a solver is given."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan.model.program import Program
from hubplan.model.terms import ONE
from hubplan.solving.folding import Folded
from hubplan.solving.plan import Aim

# Costs are scaled so that a small one is about 100. The tie-break is a millionth of that: too little to
# trade against real cost, yet a thousand times the solver's tolerance.
_SMALL_COST, _LARGEST_COST, _TIE_BREAK = 100.0, 1e12, 1e-4


class Objective(NamedTuple):
    """`scale` times an aim. `costs` and `tied` are for the free columns, the second with the tie-break."""

    costs: np.ndarray
    tied: np.ndarray
    known: np.ndarray
    scale: float


def aim_row(program: Program, aim: Aim) -> sp.csr_array:
    """An aim as a row that is to be minimised."""
    if isinstance(aim, str):
        return program.signs[aim] * program.metrics[[list(program.signs).index(aim)]]
    return sp.csr_array((aim, program.design, [0, len(aim)]), (1, len(program.waste)))


def objective(program: Program, folded: Folded, aim: Aim) -> Objective:
    row = aim_row(program, aim).toarray()[0]
    every, operating = (np.abs(part[part != 0]) for part in (row[ONE + 1 :], row[program.sizing :]))
    scale = 1.0
    if len(every):
        small = np.quantile(operating if len(operating) else every, 0.2)
        scale = 2.0 ** np.round(np.log2(min(_SMALL_COST / small, _LARGEST_COST / every.max())))
    costs, waste = scale * row[folded.free], program.waste[folded.free]
    tie_break = _TIE_BREAK * waste / np.median(waste[waste > 0]) if waste.any() else 0
    return Objective(costs, costs + tie_break, scale * row[folded.known], scale)
