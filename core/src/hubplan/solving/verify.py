"""Checking what a solver returned against the model itself."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.errors import Fault, HubplanError, StudyError, listing
from hubplan.model.program import Program
from hubplan.solving.engine import Bounds, HighsEngine
from hubplan.solving.plan import Aim, Goal
from hubplan.study.study import SolverSettings

_TOLERANCE = 1e-5  # relative to the size of a row's terms; ten times what solvers allow themselves


def _excess(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.maximum(lower - values, values - upper)  # type: ignore[no-any-return]


def _reject(what: str) -> HubplanError:
    return HubplanError(f"The solver's answer {what}, so it was rejected. Look for extreme numbers in the study.")


def verify(program: Program, solution: np.ndarray, metrics: np.ndarray, goal: Goal, objective: float) -> None:
    """Raise unless every balance, rule and bound holds, and the ledger agrees with the solver's objective."""
    lp = program.lp
    excess = _excess(lp.matrix @ solution, lp.row_lower, lp.row_upper)
    if not excess.max(initial=0) <= _TOLERANCE:  # NaN fails too
        relative = excess / (1 + abs(lp.matrix) @ np.abs(solution))
        if not relative[row := relative.argmax()] <= _TOLERANCE:
            raise _reject(f"misses {program.rows.subject[row]} by {excess[row] * program.rows.unit[row]:.3g}")
    excess = _excess(solution, lp.lower, lp.upper)
    if not excess.max() <= _TOLERANCE and not (excess <= _TOLERANCE * (1 + np.abs(solution))).all():
        raise _reject(f"leaves a variable's bounds by {excess.max():.3g}")
    whole = solution[program.sizing :][lp.integer[program.sizing :]]
    if len(whole) and np.abs(whole - whole.round()).max() > _TOLERANCE:
        raise _reject("has a fraction where a whole number is needed")
    names = list(program.signs)
    ranges = {**goal.bounds}
    if isinstance(aim := goal.order[-1], str):
        ranges[aim] = (program.signs[aim] * objective,) * 2
    for name, (least, most) in ranges.items():
        value = metrics[at := names.index(name)]
        off = max(least - value, value - most)
        if (
            not off <= 1e-7 * (1 + abs(value))
            and not off <= 1e-7 * (abs(program.metrics[[at]]) @ (1 + np.abs(solution)))[0]
        ):
            raise _reject(f"has a {name} of {value:.9g}, where {least:.9g} to {most:.9g} was due")


def overlap_warnings(program: Program, solution: np.ndarray) -> tuple[str, ...]:
    if not program.overlaps:
        return ()
    series = (program.watched @ solution).reshape(len(program.overlaps), 2, -1)
    counts = (series.min(axis=1) > _TOLERANCE).sum(axis=1).tolist()
    return tuple(
        message.replace("{steps}", str(count)) for message, count in zip(program.overlaps, counts, strict=True) if count
    )


def unbounded_error(
    program: Program, settings: SolverSettings, goal: Goal, row: Callable[[Aim], sp.csr_array]
) -> StudyError:
    """Name the components whose entries change along a direction in which an aim improves without end."""
    lp = program.lp
    sides = zip((lp.lower, lp.upper, lp.row_lower, lp.row_upper), (-1, 1, -np.inf, np.inf), strict=True)
    cone = Bounds(*(np.where(np.isfinite(side), 0.0, open_end) for side, open_end in sides))
    if goal.design is not None:
        cone.upper[program.design] = 0
    engine = HighsEngine(lp, evolve(settings, options={}))
    for aim in goal.order:
        cost = row(aim).toarray()[0]
        run = engine.run(cost / np.abs(cost).max(initial=1e-300) + 1e-9 * (cone.lower == 0), 0, cone, False)
        if run.values is not None and cost @ run.values < 0:
            moving = np.abs(program.dispatch @ run.values).reshape(len(program.traces), -1).max(axis=1) > 1e-9
            names = dict.fromkeys(trace.component for trace, moves in zip(program.traces, moving, strict=True) if moves)
            names |= program.ledger.by_component(run.values)  # type: ignore[arg-type]
            message = (
                f"make the study unbounded: {aim} improves without end, most likely through {listing(names)}. "
                "Give these a limit or a greatest capacity, or check their prices."
            )
            return StudyError(Fault(message, ("components",)))
    return StudyError(Fault("make the study unbounded. Limit its markets and capacities.", ("components",)))
