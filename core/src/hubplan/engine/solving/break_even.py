"""The capex below which a plan would add to a capacity that it leaves alone.

    break-even = the most, over all plans that add some, of (what the plan saves but for that capex) / (what it adds)

That is found by planning again (Dinkelbach's method). Begin at a capex of 0. Each plan that pays names the capex at
which it would just stop paying, and the next is sought a little above that. The last solve proves that none pays there.
No dual is read, so it holds where duals are degenerate, and with whole numbers.

A budget allows more plans at a lower capex. The figure is then the root of: the break-even under the budget at a capex,
less that capex. Cuts and lazy rules are left out, which can only raise it. It stands if its plan keeps them anyway.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.loaded import Loaded
from hubplan.engine.solving.mixed_integer import MixedInteger
from hubplan.engine.solving.objective import objective_row
from hubplan.model.program import ABSENT
from hubplan.solving.engine import Bounds, Task
from hubplan.solving.plan import Goal
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings

_PRECISION = 1e-7  # of the figure
_NOISE = 1e-9  # of the costs that two plans differ in
_TIES = 1e-5  # of all that is paid and earned: more than breaking ties adds to a plan's cost
_SLACK = 1e-5  # of a budget's terms: with more than this left, it does not bind
# In a linear program the first unit is worth the most, so a little of it is enough: in peak loads, and at the least.
_LITTLE, _LEAST_LITTLE = 1e-3, 1e-2
_MOST_ROUNDS = 20


class NotProvedError(Exception):
    """The solves prove no figure."""


class _Even(NamedTuple):
    """A capex, and the values of a plan that costs as much there as the cheapest without that capacity."""

    capex: float
    values: np.ndarray


class _Option(NamedTuple):
    """What the stages may add to one capacity: the program's columns, and the capex that the study states for each."""

    columns: np.ndarray
    stated: np.ndarray


class BreakEven:
    """Keeps a program loaded, with its plan of least cost. `settings` should ask for no gap.

    `design` is that plan's, and only saves time. Unless it `may_reload`, it gives no figure that a budget decides.
    """

    def __init__(self, program: Program, settings: SolverSettings, design: Sequence[float], may_reload: bool) -> None:
        self._program, self._settings, self._may_reload = program, settings, may_reload
        self._planner = _Planner(program, settings)
        self._planner.warm_up(design)
        self._cheapest = self._planner.cheapest()

    def is_about(self, cost: float, gap: float) -> bool:
        """Whether a plan of this cost is within the gap of the cheapest, which no cut or lazy rule forbids."""
        paid = self._planner.costs * self._cheapest
        is_near = cost - paid.sum() <= gap * abs(cost) + _TIES * (1 + np.abs(paid).sum())
        return bool(is_near) and self._keeps_the_rest(self._cheapest)

    def of(self, size: int, stated: np.ndarray) -> float | None:
        """For a decided capacity with this capex in each stage. None where it cannot be proved."""
        added = self._program.added[size]
        may_add = self._program.lp.upper[added] > 0
        option = _Option(added[may_add], stated[may_add])
        if not may_add.any() or not self._planner.costs[option.columns].all():
            return None
        if self._cheapest[option.columns].sum() > ABSENT:  # the plan's gap hid that it pays already
            return None
        try:
            has_budget = self._budget_matters(option)
            even = self._under_budgets(option) if has_budget else self._planner.highest(option, self._cheapest)
        except NotProvedError:
            return None
        return even.capex if self._keeps_the_rest(even.values) else None

    def _budgets(self, option: _Option) -> sp.coo_array:
        """Its entries in the rows that count its capex, such as those of a limit on `capital`."""
        entries = self._program.lp.matrix[:, option.columns].tocoo()
        kept = (entries.row >= self._program.sizing_rows) & (entries.data != 0)
        places = entries.row[kept], option.columns[entries.col[kept]]
        return sp.coo_array((entries.data[kept], places), self._program.lp.matrix.shape)

    def _budget_matters(self, option: _Option) -> bool:
        """One with room to spare is no bar to a little, which is all that counts in a linear program."""
        budgets = self._program.lp.part(np.unique(self._budgets(option).row), slice(None))
        sums = budgets.matrix @ self._cheapest
        room = np.minimum(sums - budgets.row_lower, budgets.row_upper - sums)
        is_tight = room <= _SLACK * (1 + abs(budgets.matrix) @ np.abs(self._cheapest))
        return bool(len(room) and (self._program.lp.integer.any() or is_tight.any()))

    def _under_budgets(self, option: _Option) -> _Even:
        from scipy.optimize import brentq

        lp, budgets = self._program.lp, self._budgets(option)
        wants_it_dear = np.isfinite(np.where(budgets.data > 0, lp.row_lower[budgets.row], lp.row_upper[budgets.row]))
        if wants_it_dear.any() or not self._may_reload:  # with a least cost, there need be no one such capex
            raise NotProvedError
        evens = []

        @cache
        def excess(capex: float) -> float:
            factors = np.zeros(lp.matrix.shape[1])
            factors[option.columns] = capex / option.stated - 1
            repriced = evolve(lp, matrix=sp.csr_array(lp.matrix + budgets * factors))
            even = _Planner(evolve(self._program, lp=repriced), self._settings).highest(option, self._cheapest)
            evens.append(_Even(min(even.capex, capex), even.values))  # at both, it is allowed and pays
            return even.capex - capex

        unhindered = excess(0.0)
        if excess(unhindered) < -_PRECISION * unhindered:
            brentq(excess, 0.0, unhindered, xtol=_PRECISION * unhindered / 100, rtol=_PRECISION)
        return max(evens, key=lambda even: even.capex)

    def _keeps_the_rest(self, values: np.ndarray) -> bool:
        """The rules that are no rows of the program."""
        program = self._program
        cuts = (cut for separator in program.separators for cut in separator.cuts(values[program.design]))
        breaches = (breach for lazy in program.lazy_rules for breach in lazy.breaches(values, ()))
        return next(cuts, None) is None and next(breaches, None) is None


class _Planner:
    """Plans again and again on one loaded program. `costs`, and all values, are over that program's own columns."""

    def __init__(self, program: Program, settings: SolverSettings) -> None:
        self._program, self._loaded = program, Loaded(program, settings, False, (), Session())
        self._free, self._known = self._loaded.presolved.free, self._loaded.known_values(None)
        self._mixed_integer = MixedInteger(self._loaded) if self._loaded.lp.integer.any() else None
        self._little = max(_LITTLE * program.peak_load, _LEAST_LITTLE)
        self.costs = objective_row(program, "cost").toarray()[0]
        if (bounds := self._loaded.bounds(self._known, Goal())) is None:
            raise NotProvedError
        self._bounds = bounds

    def warm_up(self, design: Sequence[float]) -> None:
        """Operating a design is quick. With a little of all that it lacks, its basis is near to all that will come."""
        if self._mixed_integer is None:
            near = np.zeros(len(self.costs))
            near[self._program.design] = np.maximum(design, self._little)
            held = self._bounds.fixing(self._loaded.design_columns, near[self._free].clip(max=self._bounds.upper))
            self._loaded.engine.run(self._task(self.costs, held))

    def cheapest(self) -> np.ndarray:
        return self._solved(self._task(self.costs, self._bounds), whole=True)

    def highest(self, option: _Option, cheapest: np.ndarray) -> _Even:
        """The highest capex at which any plan pays: first among those with a little of it, and then among all."""
        near = self._loaded.big_m.lifted(self._bounds.fixing(self._loaded.lp.integer, cheapest[self._free]))
        most = np.where(np.isin(self._free, option.columns), self._little, np.inf)
        even = _Even(0.0, cheapest)
        even = self._raised(even, option, cheapest, near._replace(upper=near.upper.clip(max=most)), whole=False)
        return self._raised(even, option, cheapest, self._bounds, whole=True) if self._mixed_integer else even

    def _raised(self, even: _Even, option: _Option, cheapest: np.ndarray, bounds: Bounds, *, whole: bool) -> _Even:
        costs, unit_costs = self.costs.copy(), self.costs[option.columns] / option.stated
        for _ in range(_MOST_ROUNDS):
            capex = (1 + _PRECISION) * even.capex
            costs[option.columns] = capex * unit_costs
            values = self._solved(self._task(costs, bounds)._replace(start=cheapest[self._free]), whole=whole)
            change = values - cheapest
            saving, added = -costs @ change, change[option.columns]
            if added.sum() <= ABSENT or saving <= _NOISE * (np.abs(costs) @ np.abs(change)):
                return even
            even = _Even(float(capex + saving / (unit_costs @ added)), values)
        raise NotProvedError

    def _task(self, costs: np.ndarray, bounds: Bounds) -> Task:
        objective = self._loaded.scaled("cost")
        return Task(objective.scale * costs[self._free], objective.known @ self._known, bounds)

    def _solved(self, task: Task, *, whole: bool) -> np.ndarray:
        run = self._mixed_integer.minimise(task)[0] if whole and self._mixed_integer else self._loaded.engine.run(task)
        if run.status != "optimal" or run.values is None:
            raise NotProvedError
        return self._loaded.presolved.postsolve(self._known, run.values)
