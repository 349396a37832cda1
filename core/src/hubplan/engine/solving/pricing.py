"""A goal with prices, as a plain goal on a program with a few more variables.

least <= metric - over + under <= most        first objective + price x (over + under)
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.objective import bound_scale, objective_row
from hubplan.solving.plan import Goal, Plan, WeightedSum


def priced_bounds(goal: Goal) -> tuple[str, ...]:
    return tuple(sorted(goal.prices.keys() & goal.bounds.keys()))


def with_excess(program: Program, names: Sequence[str]) -> Program:
    """The program with two more metrics for each of these: its excess, and what is left of it without that."""
    count, signs = 2 * len(names), dict(program.signs)
    rows = [sp.hstack([program.metrics, sp.csr_array((len(signs), count))])]
    for at, name in enumerate(names):
        row = program.signs[name] * objective_row(program, name)
        over, under = np.eye(count)[2 * at : 2 * at + 2] / bound_scale(program, row)
        rows += [sp.hstack([0 * row, sp.csr_array([over + under])]), sp.hstack([row, sp.csr_array([under - over])])]
        signs |= {f"{name} beyond its bounds": 1.0, f"{name} within its bounds": 1.0}
    entries = sp.csr_array((len(program.lp.row_lower), count))
    return program.with_slack(entries, -1, signs, sp.vstack(rows, format="csr"))


def plain_goal(goal: Goal) -> Goal:
    """For the program that `with_excess` gives."""
    first, *later = goal.order
    if not isinstance(first, str):
        raise ValueError("Prices are added to the first objective, which must be a metric.")
    prices = [
        (f"{name} beyond its bounds" if name in goal.bounds else name, price) for name, price in goal.prices.items()
    ]
    bounds = {
        f"{name} within its bounds" if name in goal.prices else name: sides for name, sides in goal.bounds.items()
    }
    order = (WeightedSum(((first, 1.0), *prices)), *later)
    return evolve(goal, order=order, bounds=bounds, prices={}, start=None, dispatch=True)  # type: ignore[arg-type]


def restored(plan: Plan, goal: Goal, program: Program) -> Plan:
    """The answer to `plain_goal`, as one to the goal and the program that it came from."""
    if plan.values is None:
        return evolve(plan, goal=goal)
    values = plan.values[: len(program.waste)]
    return evolve(
        plan,
        goal=goal,
        metrics=program.figures(values),
        warnings=(*program.warnings(values), *plan.warnings),
        scenarios=program.scenario_figures(values) if program.ledger.scenarios > 1 else None,
        values=values if goal.dispatch else None,
        bus_prices=plan.bus_prices if goal.dispatch else None,
    )
