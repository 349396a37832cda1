"""An objective as the costs that a solver is given."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.presolve import Presolved
from hubplan.model.terms import ONE
from hubplan.solving.plan import Objective, WeightedSum

# Costs are scaled so that a small one is about 100. The tie-break is a millionth of that: too little to trade against
# real cost, yet a thousand times the solver's tolerance.
_SMALL_COST, _TIE_BREAK = 100.0, 1e-6
# Beside a huge penalty, small costs have to be smaller than that. The tie-break can follow them only so far.
_LARGEST_COST, _LEAST_TIE_BREAK = 1e10, 1e-6
_LEAST_COST = 1e-3  # ten thousand times the solver's tolerance; a penalty gives way to this


class ScaledObjective(NamedTuple):
    """`scale` times an objective. `costs` and `tied` are for the free columns, the second with the tie-break."""

    costs: np.ndarray
    tied: np.ndarray
    known: np.ndarray
    scale: float
    ties_are_free: bool  # whether the tie-break is surely too small to trade against real cost


def objective_row(program: Program, objective: Objective | WeightedSum) -> sp.csr_array:
    """An objective as a row that is to be minimised."""
    if isinstance(objective, str):
        return program.signs[objective] * program.metrics[[list(program.signs).index(objective)]]
    if isinstance(objective, WeightedSum):
        return sum(weight * objective_row(program, metric) for metric, weight in objective.weights)
    return sp.csr_array((objective, program.design, [0, len(objective)]), (1, len(program.waste)))


def small_coefficient(program: Program, row: np.ndarray) -> float:
    """A small one among a row's coefficients on operation, or else on capacities.

    Each component has a say, so that many penalties cannot outvote one price. Within a component the smallest few are
    passed over, since a series of prices comes near to 0 by chance.
    """
    columns = np.flatnonzero(row[ONE + 1 :]) + ONE + 1
    if (columns >= program.sizing).any():
        columns = columns[columns >= program.sizing]
    owners, sizes = program.owners[columns], np.abs(row[columns])
    return min((float(np.quantile(sizes[owners == owner], 0.2)) for owner in np.unique(owners)), default=1.0)


def bound_scale(program: Program, row: sp.csr_array) -> float:
    """A power of two for a metric's row, at which a solver keeps the row to its small coefficients too."""
    small = small_coefficient(program, row.toarray()[0])
    count = int(np.count_nonzero(row.data)) or 1
    largest = np.abs(row.data[row.indices != ONE]).max(initial=small)
    return float(2.0 ** round(math.log2(min(1 / (small * math.sqrt(count)), _LARGEST_COST / largest))))


def scaled_objective(program: Program, presolved: Presolved, objective: Objective | WeightedSum) -> ScaledObjective:
    row = objective_row(program, objective).toarray()[0]
    small = small_coefficient(program, row)
    largest = float(np.abs(row[ONE + 1 :]).max(initial=small))
    target = float(np.clip(_LARGEST_COST * small / largest, _LEAST_COST, _SMALL_COST))
    scale = 2.0 ** round(math.log2(min(target / small, 1e15 / largest)))
    costs, waste = scale * row[presolved.free], program.waste[presolved.free]
    weight = max(_TIE_BREAK * target, _LEAST_TIE_BREAK)
    tie_break = weight * waste / np.median(waste[waste > 0]) if waste.any() else 0
    return ScaledObjective(
        costs, costs + tie_break, scale * row[presolved.known], scale, weight <= 2 * _TIE_BREAK * scale * small
    )
