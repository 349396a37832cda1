"""Checking what a solver returned against the model itself."""

import numpy as np

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.highs import HighsEngine
from hubplan.engine.solving.objective import objective_row
from hubplan.messages.errors import Fault, HubplanError, StudyError, listing
from hubplan.solving.engine import Bounds, Task
from hubplan.solving.plan import Goal
from hubplan.study.study import SolverSettings

_TOLERANCE = 1e-5  # relative to the size of a row's terms; ten times what solvers allow themselves


def _excess(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.maximum(lower - values, values - upper)


def _reject(what: str) -> HubplanError:
    return HubplanError(f"The solver's answer {what}, so it was rejected. Look for extreme numbers in the study.")


def verify(program: Program, solution: np.ndarray, goal: Goal, reached: float) -> None:
    """Raise unless every balance, rule and bound holds, and the ledger agrees with the solver's objective."""
    lp = program.lp
    excess = _excess(lp.matrix @ solution, lp.row_lower, lp.row_upper)
    if not excess.max(initial=0) <= _TOLERANCE:  # NaN fails too
        # A big-M factor is no measure of its row, though its rounding error has to be allowed for.
        sizes = abs(lp.matrix) @ (np.abs(solution) * np.where(lp.integer, 1e-10, 1))
        relative = excess / (1 + sizes)
        if not relative[row := relative.argmax()] <= _TOLERANCE:
            raise _reject(f"misses {program.rows.rules_of([row])[0]} by {excess[row] * program.rows.unit[row]:.3g}")
    excess = _excess(solution, lp.lower, lp.upper)
    if not excess.max() <= _TOLERANCE and not (excess <= _TOLERANCE * (1 + np.abs(solution))).all():
        raise _reject(f"leaves a variable's bounds by {excess.max():.3g}")
    whole = solution[program.sizing :][lp.integer[program.sizing :]]
    if np.abs(whole - whole.round()).max(initial=0) > 1e-9:
        raise _reject("has a fraction where a whole number is needed")
    metrics = dict(zip(program.signs, program.metrics @ solution, strict=True))
    ranges = list(goal.bounds.items())
    if isinstance(last := goal.order[-1], str):
        ranges.append((last, (program.signs[last] * reached,) * 2))
    for name, (least, most) in ranges:
        off = max(least - metrics[name], metrics[name] - most)
        if not off <= 1e-7 * (1 + abs(metrics[name])):
            terms = (abs(objective_row(program, name)) @ (1 + np.abs(solution)))[0]  # large terms may cancel
            if not off <= 1e-7 * terms:
                raise _reject(f"has a {name} of {metrics[name]:.9g}, where {least:.9g} to {most:.9g} was due")


def unbounded_error(program: Program, goal: Goal) -> StudyError:
    """Name the components that move along a direction in which an objective improves without end."""
    lp = program.lp
    sides = zip((lp.lower, lp.upper, lp.row_lower, lp.row_upper), (-1, 1, -np.inf, np.inf), strict=True)
    cone = Bounds(*(np.where(np.isfinite(side), 0.0, open_end) for side, open_end in sides))
    if goal.design is not None:
        cone.upper[program.design] = 0
    engine, names = HighsEngine(lp, SolverSettings()), ["its markets and capacities"]
    has_its_components = program.dispatch.shape[1] == len(lp.lower)  # a window of it has not
    for objective in goal.order:
        costs = objective_row(program, objective).toarray()[0]
        small = np.abs(costs[costs != 0]).min(initial=1)
        direction = engine.run(Task(costs / small + 1e-5 * (cone.lower == 0), 0, cone)).values
        if direction is not None and costs @ direction < 0:
            if not has_its_components:
                break
            moving = np.abs(program.dispatch @ direction).reshape(len(program.traces), -1).max(axis=1) > 1e-9
            names = [trace.component for trace, moves in zip(program.traces, moving, strict=True) if moves]
            names += program.ledger.by_component(direction)
            break
    cause = f"{objective} improves without end, most likely through {listing(dict.fromkeys(names))}"
    message = f"make the study unbounded: {cause}."
    return StudyError(Fault(f"{message} Give these a limit or a max, or check their prices.", ("components",)))
