"""A large MILP, by way of its relaxation.

Over a long horizon, the relaxation leaves all but a few whole numbers whole. Settling those few most often gives a
plan within the gap of the relaxation's own bound. That is a proof, for a fraction of the work that the solver would
put into the whole program first, above all where a row as long as a metric's feeds its cuts.
"""

import numpy as np

from hubplan.solving.engine import Bounds, Engine, Run

_DIVE_RUNS = 60
_DEAR = 0.003  # a share of the objective, for one rounding


def rounded_first(
    engine: Engine,
    integer: np.ndarray,
    gap: float,
    costs: np.ndarray,
    offset: float,
    bounds: Bounds,
    start: np.ndarray | None,
    prove: bool,
) -> Run:
    """As `engine.run` with whole numbers.

    `start` is a feasible plan, if one is known. Without `prove`, rounding is all.
    """
    relaxed = engine.run(costs, offset, bounds, False)
    if relaxed.status == "infeasible":
        return relaxed
    if relaxed.status != "optimal" or relaxed.values is None:
        return engine.run(costs, offset, bounds, True, start)

    def value(plan: np.ndarray | None) -> float:
        return np.inf if plan is None else float(costs @ plan + offset)

    def proved() -> bool:
        return value(start) - relaxed.objective <= gap * abs(relaxed.objective)

    if not proved():
        start = min(start, _dive(engine, integer, costs, offset, bounds, relaxed), key=value)
    if not proved() and start is not None:
        start = min(start, engine.run(costs, offset, _holding(bounds, integer, start.round()), False).values, key=value)
    if not proved() and start is not None and prove:  # search only where that plan and the relaxation disagree
        held = integer & (np.abs(relaxed.values - start) < 1e-6)
        start = min(
            start, engine.run(costs, offset, _holding(bounds, held, start.round()), True, start).values, key=value
        )
    if proved() or not prove:
        return Run("optimal", start, value(start), relaxed.objective)
    run = engine.run(costs, offset, bounds, True, start)
    if run.values is None and start is not None:
        return Run("stopped", start, value(start), relaxed.objective)
    return run._replace(bound=max(run.bound, relaxed.objective))


def _holding(bounds: Bounds, held: np.ndarray, values: np.ndarray) -> Bounds:
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    lower[held] = upper[held] = values[held]
    return bounds._replace(lower=lower, upper=upper)


def _dive(
    engine: Engine, integer: np.ndarray, costs: np.ndarray, offset: float, bounds: Bounds, run: Run
) -> np.ndarray | None:
    """Round the fractions that are nearest to whole, solve again, and repeat.

    Where whole numbers are few, as for capacities, one rounding can be dear: it may close a pipeline of which a tenth
    is needed. Then fewer are rounded at once, and a single one goes to its cheaper side. The later runs take whatever
    is feasible, in order to come to an end.
    """
    share, careful_runs = 0.5, _DIVE_RUNS * (integer.sum() <= max(200, len(integer) / 100))
    for turn in range(careful_runs + _DIVE_RUNS):
        values = run.values
        assert values is not None
        off = np.abs(values - values.round())
        fractions = np.flatnonzero(integer & (off > 1e-6))
        if not len(fractions):
            return values
        chosen = fractions[np.argsort(off[fractions], kind="stable")][: max(int(share * len(fractions)), 1)]
        single, allowed = (
            len(chosen) == 1,
            run.objective + _DEAR * abs(run.objective) if turn < careful_runs else np.inf,
        )
        sides = []
        for targets in (values.round(), np.floor(values) + np.ceil(values) - values.round())[: 1 + single]:
            tried = engine.run(costs, offset, held := _holding(bounds, chosen, targets), False)
            if tried.status == "stopped":
                return None
            if tried.status == "optimal" and (single or tried.objective <= allowed):
                sides.append((tried, held))
                if tried.objective <= allowed:
                    break
        if sides:
            (run, bounds), share = min(sides, key=lambda side: side[0].objective), min(2 * share, 0.5)
        elif single:
            return None
        else:
            share /= 4
    return None
