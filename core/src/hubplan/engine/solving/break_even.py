"""The capex below which a plan would add to a capacity that it leaves alone.

    break-even = the most, over all plans that add some, of (what the plan saves but for that capex) / (what it adds)

That is found by planning again (Dinkelbach's method). Begin at a capex of 0. Each plan that pays names the capex at
which it would just stop paying, and the next is sought a little above that. The last solve proves that none pays there.
No dual is read, so it holds where duals are degenerate, and with whole numbers.

Rules that count the capex, and cuts on the design, are left out of those solves, which can only raise the figure. It
stands if the plan that sets it keeps them anyway.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.loaded import Loaded
from hubplan.engine.solving.mixed_integer import MixedInteger
from hubplan.model.program import ABSENT
from hubplan.solving.engine import Bounds, Task
from hubplan.solving.plan import Goal
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings

_ABOVE = 1 + 1e-6  # where the next plan is sought, and so how near the figure is proved
_NOISE = 1e-9  # of the costs that two plans differ in
_TIES = 1e-5  # of all that is paid and earned: more than breaking ties adds to a plan's cost
_FEASIBLE = 1e-7  # of a rule's terms
# In a linear program the first unit is worth the most, so a little of it is enough: in peak loads, and at the least.
_LITTLE, _LEAST_LITTLE = 1e-3, 1e-2
_MOST_ROUNDS = 20


class NotProvedError(Exception):
    """A solve ended without a proved optimum."""


class _Even(NamedTuple):
    """A capex, and the values of a plan that costs as much there as the cheapest without that capacity."""

    capex: float
    values: np.ndarray


class _Option(NamedTuple):
    """What the stages add to one capacity: the columns among the free ones, and their costs at a capex of 1."""

    columns: np.ndarray
    unit_costs: np.ndarray


class BreakEven:
    """Keeps a program loaded, with its plan of least cost. `settings` should ask for no gap.

    `design` is that plan's, and only saves time. It raises `NotProvedError` if it finds no such plan.
    """

    def __init__(self, program: Program, settings: SolverSettings, design: Sequence[float]) -> None:
        counts_capex = abs(program.lp.matrix[:, program.added.ravel()]).sum(axis=1) > 0
        counts_capex[: program.sizing_rows] = False
        self._program, self._rules = program, program.lp.part(counts_capex, slice(None))
        self._loaded = loaded = Loaded(program.without(counts_capex), settings, False, (), Session())
        self._known, self._objective = loaded.known_values(None), loaded.scaled("cost")
        self._mixed_integer = MixedInteger(loaded) if loaded.lp.integer.any() else None
        bounds = loaded.bounds(self._known, Goal())
        assert bounds is not None, "the program has a plan"
        self._bounds = bounds
        self._little = max(_LITTLE * program.peak_load, _LEAST_LITTLE)
        if self._mixed_integer is None:
            self._warm_up(design)
        self._cheapest = self._solved(self._objective.costs, self._bounds, whole=True)

    def _warm_up(self, design: Sequence[float]) -> None:
        """Operating a design is quick. With a little of all that it lacks, its basis is near to all that will come."""
        near, free = np.zeros(len(self._program.waste)), self._loaded.presolved.free
        near[self._program.design] = np.maximum(design, self._little)
        held = self._bounds.fixing(self._loaded.design_columns, near[free].clip(max=self._bounds.upper))
        self._loaded.engine.run(Task(self._objective.costs, 0, held))

    def is_about(self, cost: float, gap: float) -> bool:
        """Whether a plan of this cost is within the gap of the cheapest, and the rules do not hold that back."""
        if not self._keeps_the_rules(self._cheapest):
            return False
        costs, scale = self._objective.costs, self._objective.scale
        least = costs @ self._cheapest + self._objective.known @ self._known
        return bool(
            scale * cost - least <= gap * abs(scale * cost) + _TIES * (1 + np.abs(costs * self._cheapest).sum())
        )

    def of(self, size: int, stated: np.ndarray) -> float | None:
        """For a decided capacity with this capex in each stage. None where it cannot be proved."""
        free, added = self._loaded.presolved.free, self._program.added[size]
        may_add = np.isin(added, free)
        columns, stated = np.searchsorted(free, added[may_add]), stated[may_add]
        if not may_add.any() or not self._objective.costs[columns].all():
            return None
        if self._cheapest[columns].sum() > ABSENT:  # the plan's gap hid that it pays already
            return None
        option = _Option(columns, self._objective.costs[columns] / stated)
        try:
            even = self._highest(option)
        except NotProvedError:
            return None
        prices = np.ones(len(free))
        prices[columns] = even.capex / stated
        return even.capex if self._keeps_the_rules(even.values, prices) else None

    def _near_the_cheapest(self, option: _Option) -> Bounds:
        """With its whole numbers, and a little of the option at most."""
        bounds = self._loaded.big_m.lifted(self._bounds.fixing(self._loaded.lp.integer, self._cheapest))
        upper = bounds.upper.copy()
        upper[option.columns] = upper[option.columns].clip(max=self._little)
        return bounds._replace(upper=upper)

    def _highest(self, option: _Option) -> _Even:
        """First among the plans near the cheapest, which are all that count where there are no whole numbers."""
        even = self._raised(_Even(0.0, self._cheapest), option, self._near_the_cheapest(option), whole=False)
        return self._raised(even, option, self._bounds, whole=True) if self._mixed_integer else even

    def _raised(self, even: _Even, option: _Option, bounds: Bounds, *, whole: bool) -> _Even:
        """The highest capex at which any plan within the bounds pays."""
        for _ in range(_MOST_ROUNDS):
            if not (higher := self._paying(_ABOVE * even.capex, option, bounds, whole=whole)):
                return even
            even = higher
        raise NotProvedError

    def _paying(self, capex: float, option: _Option, bounds: Bounds, *, whole: bool) -> _Even | None:
        """The cheapest plan at this capex, if it adds some and saves by that."""
        costs = self._objective.costs.copy()
        costs[option.columns] = capex * option.unit_costs
        values = self._solved(costs, bounds, whole=whole, start=self._cheapest)
        change = values - self._cheapest
        saving, added = -costs @ change, change[option.columns]
        if added.sum() <= ABSENT or saving <= _NOISE * (np.abs(costs) @ np.abs(change)):
            return None
        return _Even(float(capex + saving / (option.unit_costs @ added)), values)

    def _solved(self, costs: np.ndarray, bounds: Bounds, *, whole: bool, start: np.ndarray | None = None) -> np.ndarray:
        """The values of the free columns in the cheapest plan."""
        task = Task(costs, self._objective.known @ self._known, bounds, start=start)
        run = self._mixed_integer.minimise(task)[0] if whole and self._mixed_integer else self._loaded.engine.run(task)
        if run.status != "optimal" or run.values is None:
            raise NotProvedError
        return run.values

    def _keeps_the_rules(self, values: np.ndarray, prices: np.ndarray | float = 1.0) -> bool:
        """Those that were left out. `prices` are factors on what each free column counts in them."""
        program, rules, presolved = self._program, self._rules, self._loaded.presolved
        design = presolved.postsolve(self._known, values)[program.design]
        if any(list(separator.cuts(design)) for separator in program.separators):
            return False
        priced = presolved.postsolve(self._known, prices * values)
        sums = rules.matrix @ priced
        excess = np.maximum(rules.row_lower - sums, sums - rules.row_upper)
        return bool((excess <= _FEASIBLE * (abs(rules.matrix) @ np.abs(priced))).all())
