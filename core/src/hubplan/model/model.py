"""The model, as equipment and formulations see it: the few primitives that all of them wire together."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from hubplan.data.bills import Per
from hubplan.data.periods import Periods
from hubplan.messages.errors import Fault, Key, listing, refuse, suggest
from hubplan.model.draft import SYSTEM, Draft, Stated, Warnings
from hubplan.model.equations import Equations
from hubplan.model.equipment import add_equipment
from hubplan.model.lazy import LazyRule
from hubplan.model.program import ABSENT, Cut, Separator, Trace
from hubplan.model.propagation import extremes, propagate
from hubplan.model.rows import physics
from hubplan.model.rules import Rule
from hubplan.model.terms import matrix, terms
from hubplan.model.timeline import take
from hubplan.model.units import Units
from hubplan.study.register import EXISTING
from hubplan.study.study import Study, size_label

T = TypeVar("T")


class Model:
    """A linear model of `study` over the steps of `time`. Expressions are linopy's, over `component` and `step`.

    `periods` are those that it is built on, and `billing` writes the items of bills.
    """

    def __init__(self, study: Study, periods: Periods, draft: Draft | None = None) -> None:
        self._draft = draft or Draft(study, periods)
        self.study, self.periods, self.time, self.billing = study, periods, self._draft.time, self._draft.billing
        self._shared: dict[type, Any] = {}

    def units(self, cls: type[T]) -> Units[T]:
        """The components of a type, and of the types derived from it. Their sizes are working sizes."""
        components = self._draft.working_components
        return Units({name: unit for name, unit in components.items() if isinstance(unit, cls)}, self.time)

    def shared(self, cls: type[T]) -> T:
        """This model's one instance of a class, in which plugins can leave things for each other."""
        if cls not in self._shared:
            self._shared[cls] = cls()
        return self._shared[cls]

    # Variables and constraints

    def variable(
        self,
        units: Units[Any] | None,
        name: str,
        lower: Any = 0.0,
        upper: Any = np.inf,
        *,
        integer: bool = False,
        over: Sequence["pd.Index[Any]"] | None = None,
        mask: xr.DataArray | None = None,
    ) -> linopy.Variable:
        """A variable for each of the units and each step, or each entry of `over`. It is absent outside `mask`."""
        coords = [*([] if units is None else [units.names]), *([self.time.steps] if over is None else over)]
        return self._draft.variable(name, coords, lower, upper, mask=mask, integer=integer)

    def make_whole(self, variable: Any, mask: xr.DataArray) -> None:
        """Let a variable take only whole values wherever `mask` holds."""
        self._draft.whole_labels.append(terms((variable * (1.0 * mask)).fillna(0)).label)

    def constrain(
        self, name: str, constraint: Any, mask: Any = None, *, limit: bool = False, in_baseline: bool = False
    ) -> None:
        """Add a constraint wherever `mask` holds. Infeasibility is reported under `name`, best a field's.

        `limit` marks a planner's choice, not physics. If it keeps a load unserved, it is named as the cause. It has a
        shadow price, and the baseline drops it unless it is `in_baseline`.
        """
        rule = Rule(kind="own rule", name=name, in_baseline=in_baseline) if limit else Rule(kind="physics", name=name)
        self._draft.constrain(name, constraint, mask, Stated(rule))

    def constrain_while_there(self, units: Units[Any], name: str, constraint: Any, warning: str) -> None:
        """Add a constraint in each step that lapses for a unit whose decided `capacity` is known to be 0.

        While capacities are being decided it always holds, which keeps the model linear. A plan that then has none of a
        unit gets the `warning`.
        """
        self._draft.constrain(name, constraint, None, Stated(Rule(kind="physics", name=name), lapses=True))
        self.warn(units, warning, ABSENT - self.capacity(units), 1.0 * (self.capacity_range(units)[1] > 0))
        self._draft.warnings[-1] = self._draft.warnings[-1]._replace(is_about_lapsing=True)

    def constrain_design(self, cuts: Callable[[np.ndarray], Iterable[Cut]], *, in_baseline: bool = False) -> None:
        """Add a convex constraint on the design, as a function that gives the cuts which a design breaks.

        It is a planner's choice, so the baseline drops it unless it is `in_baseline`.
        """
        self._draft.separators.append(Separator(cuts, in_baseline))

    def constrain_lazily(self, rule: LazyRule) -> None:
        """Add a rule whose rows are added between solves, where a plan breaks them."""
        self._draft.lazy_rules.append(rule)

    def equations(self) -> Equations:
        """What the model has so far, as plain matrices."""
        return Equations(self._draft)

    def equations_of(self, study: Study, periods: Periods) -> Equations:
        """Those of another study's equipment alone, on other periods. This model does not change."""
        draft = Draft(study, periods)
        refuse(add_equipment(Model(study, periods, draft)))
        draft.catch_up()
        return Equations(draft)

    def declare_relaxed(self, units: Units[Any], what: str) -> None:
        """Say that `what` should take whole numbers for these units, and does not. The cost is then only a bound."""
        self._draft.relaxed += units.names.tolist()
        if units:
            message = f"The {what} of {listing(units.names, 6)} is relaxed, so the cost is only a lower bound."
            self.note(Fault(f"{message} A unit may be partly on, which no real one can."))

    # Capacities

    def capacity(self, units: Units[Any], field: str = "capacity", *, by_step: bool = True) -> linopy.LinearExpression:
        """The total of a `Size` field at each step, or else at each stage. Its investment is booked already.

        It is the working size: what is left of the nameplate after any `degradation`.
        """
        return self._sizes(self._draft.capacity_totals, units, field, by_step)

    def capacities(self, names: Iterable[str]) -> linopy.LinearExpression:
        """Nameplate totals by their names in the results, such as `battery.power`, over `component` and `stage`."""
        return self._draft.capacities.sel(component=list(names)).to_linexpr()

    def capacity_range(self, units: Units[Any], field: str = "capacity") -> tuple[xr.DataArray, xr.DataArray]:
        """The least and the most that `capacity` can be."""
        totals, shares = self._draft.capacities, self._draft.steady_shares
        least, most = (self._sizes(shares * side, units, field, True) for side in (totals.lower, totals.upper))
        return least, most

    def existing(self, units: Units[Any]) -> xr.DataArray:
        """Of a decided `capacity`, at each step: the plant that exists and has not ended by age, before any closes."""
        register = self._draft.space.register
        names = pd.Index(list(register.decided), name="component", dtype=object)
        shares = self._draft.steady_shares.sel(component=names)
        working = shares * xr.DataArray(register.existing, [names, self.time.stages])
        return take(working.reindex(component=units.names, fill_value=0), stage=self.time.stage)

    def closed(self, units: Units[Any]) -> Any:
        """How much of `existing` has closed, at each step. All the units must have a decided `capacity`."""
        decisions, stages = self._draft.decisions, self.time.stages
        if decisions is None or decisions.closed is None:
            return 0 * self.existing(units)
        closing = decisions.closed.sel(component=units.names).isel(lot=EXISTING, drop=True).fillna(0)
        so_far = xr.DataArray(stages, [stages.rename("built")]) <= self.time.stage
        shares = units.pick(self._draft.steady_shares)
        return (closing * (shares * (so_far & (self.existing(units) > 0)))).sum("built")

    def _sizes(self, values: Any, units: Units[Any], field: str, by_step: bool) -> Any:
        labels = pd.Index([size_label(name, field) for name in units.names])
        positions = self._draft.capacities.indexes["component"].get_indexer(labels)
        if (positions < 0).any():
            raise ValueError(f"{field} is no capacity of these components. Annotate it as Size.")
        stages = {"stage": self.time.stage} if by_step else {}
        return take(values, component=xr.DataArray(positions, [units.names]), **stages)

    # Flows and other series

    def feed(self, units: Units[T], bus: str | Callable[[T], str], power: Any) -> None:
        """Add power to the bus that each unit's field `bus` names. What a unit draws is negative."""
        self._draft.trace([Trace(*port, True) for port in zip(units.names, units.each(bus), strict=True)], power)

    def record(
        self, units: Units[Any], quantity: str, values: Any, *, at_end: bool = False, stored: bool = True
    ) -> None:
        """Keep a series for formulations and, if `stored`, in the dispatch.

        `at_end` says that it is a state at each step's end, such as a level.
        """
        if at_end:
            self._draft.states.add(quantity)
        if not stored:
            self._draft.unstored.add(quantity)
        self._draft.trace([Trace(name, quantity, False) for name in units.names], values)

    def flows(self, bus: str, components: Iterable[str] | None = None) -> linopy.LinearExpression:
        """The power that these components, or all on the bus, feed into it. What they draw is negative."""
        return self._series(bus, True, components, f"is not connected to {bus}")

    def recorded(self, quantity: str, components: Iterable[str] | None = None) -> linopy.LinearExpression:
        """A series that these components have recorded, such as a storage's `level` or a market's `bought`."""
        return self._series(quantity, False, components, f"records no {quantity}")

    def _series(self, quantity: str, is_flow: bool, components: Iterable[str] | None, lack: str) -> Any:
        draft = self._draft
        if components is None:
            components = [trace.component for trace in draft.traces if trace[1:] == (quantity, is_flow)]
        keys = [Trace(name, quantity, is_flow) for name in dict.fromkeys(components)]
        for name in (key.component for key in keys if key not in draft.traces):
            known = [trace.quantity for trace in draft.traces if (trace.component, trace.is_flow) == (name, is_flow)]
            refuse([Fault(f"{lack}, but a formulation reads that. {suggest(quantity, known)}", ("components", name))])
        names = pd.Index([key.component for key in keys], name="component", dtype=object)
        rows = matrix([draft.terms_of(keys)], len(keys) * len(self.time.steps), draft.labels)
        return draft.expression(rows, names, self.time.steps)

    def yearly(self, rate: Any) -> linopy.LinearExpression:
        """An amount per hour, summed over a year, by `scenario` and `stage`."""
        return self._in_years(rate, np.ones((1, len(self.time.steps))))

    def monthly(self, rate: Any) -> linopy.LinearExpression:
        """An amount per hour, summed over all of a year that falls in each month, by `scenario`, `stage` and `month`.

        For a bound on each month's amount, use `billed`: a month may be on several bills.
        """
        if not self.time.has_months:
            message = "sum by the month, but the typical days have no dates. They were taken in order, from January."
            self.note(Fault(message, ("formulations",)))
        return self._in_years(rate, self.time.in_month.values, self.time.months)

    def billed(self, rate: Any, per: Per, months: Collection[int] = ()) -> linopy.LinearExpression:
        """An amount per hour, summed over each `bill` of `time.bills(per)`. With `months`, only those count."""
        bills = self.time.bills(per, months)
        return self._draft.summed(rate, self.time.steps, bills.hours, bills.index)

    def _in_years(self, rate: Any, shares: np.ndarray, *parts: "pd.Index[Any]") -> linopy.LinearExpression:
        time = self.time
        part, step = np.nonzero(shares)
        year = (time.scenario * len(time.stages) + time.stage).values[step]
        hours = shares[part, step] * (time.hours * time.weight).values[step]
        shape = (len(time.scenarios) * len(time.stages) * len(shares), len(time.steps))
        sums = sp.csr_array((hours, (year * len(shares) + part, step)), shape)
        return self._draft.summed(rate, time.steps, sums, time.scenarios, time.stages, *parts)

    def need_months(self, what: str, key: Key, named: Collection[int] = ()) -> None:
        """Say that the setting at `key` goes by months. `what` says how, as in "differs by month".

        If any are `named`, it is refused on data without months. There is a warning where the months are a guess, and
        where data that stands for a year cannot tell those that are named from the others.
        """
        if named and not self.time.has_months:
            refuse([Fault(f"{what}, but the typical days have no dates. Give them dates, or name no month.", key)])
        if named:
            months, names_some = set(self.time.bills("month").month.tolist()), len(set(named)) < 12
            lacking = sorted(set(named) - months)
            if names_some and self.time.fills_months:
                self.note(Fault(f"{what}, but the data is under a month, and each step stands for all twelve.", key))
            elif self.time.runs_on and months & set(named) and months - set(named):
                self.note(Fault(f"{what}, but the data is under a month, and each step stands for several.", key))
            elif lacking and self.time.stands_for_a_year:
                self.note(Fault(f"{what}, but no step falls in month {listing(lacking)}. Give data for those.", key))
        if self.time.is_laid:
            guess = "the rows' times do not fit their lengths. Their months come from laying them end to end."
            self.note(Fault(f"{what}, but {guess}", key))

    # Metrics

    def book(self, metric: str, rate: Any) -> None:
        """Enter an amount per hour in a metric, for each component and step."""
        self._draft.book(metric, rate, self.time.steps)

    def book_monthly(self, metric: str, amount: Any) -> None:
        """Enter an amount in a metric for each `month` of a year, in each `scenario` and `stage`."""
        draft, time = self._draft, self.time
        indexes = (draft.owners_of(amount), time.scenarios, time.stages, time.months)
        found = terms(amount, *indexes)
        position, scenario, stage, _ = np.unravel_index(found.row, [len(index) for index in indexes])
        draft.enter(metric, draft.components.get_indexer(indexes[0])[position], scenario, stage, found)

    def book_billed(self, metric: str, amount: Any, per: Per) -> None:
        """Enter an amount in a metric for each `bill` of `time.bills(per)`, as often as that is paid."""
        draft, bills, owners = self._draft, self.time.bills(per), self._draft.owners_of(amount)
        found = terms(amount, owners, bills.index)
        position, bill = np.divmod(found.row, len(bills.index))
        paid = found._replace(coefficient=found.coefficient * bills.count[bill])
        draft.enter(
            metric, draft.components.get_indexer(owners)[position], bills.scenario[bill], bills.stage[bill], paid
        )

    def book_yearly(self, metric: str, amount: Any) -> None:
        """Enter an amount per year in a metric, for each stage. It holds in every scenario."""
        self._draft.book(metric, amount, self.time.stages)

    def book_total(self, metric: str, amount: Any) -> None:
        """Enter one amount for all stages and scenarios together."""
        draft, found = self._draft, terms(amount)
        first_stage = draft.stage_factors[draft.metrics.get_loc(metric), 0]
        draft.enter(metric, SYSTEM, SYSTEM, 0, found._replace(coefficient=found.coefficient / first_stage))

    def totals(self, metric: str) -> linopy.LinearExpression:
        """All that is booked in a metric so far, by `scenario`."""
        self._draft.catch_up()
        ledger, scenarios = self._draft.ledger(), self.time.scenarios
        return self._draft.expression(
            sp.vstack([ledger.row({metric: 1}, at) for at in range(len(scenarios))]), scenarios
        )

    # Warnings

    def warn(
        self, units: Units[Any], message: str, condition: Any, *more: Any, over: "pd.Index[Any] | None" = None
    ) -> None:
        """Warn of a plan in which all the conditions are positive at once for a unit, in a step or an entry of `over`.

        The message follows the unit's name. In it, `{steps}` is how often that happens, and `{amount}` the most that
        the first condition is. A condition is an expression or an array.
        """
        if units:
            index = self.time.steps if over is None else over
            conditions = [terms(part, units.names, index) for part in (condition, *more)]
            self._draft.warnings.append(Warnings([f"{name} {message}" for name in units.names], conditions, len(index)))

    def note(self, warning: Fault) -> None:
        """Give a warning that holds for every plan of this model."""
        self._draft.notes.append(warning)

    def warn_of_overlap(self, units: Units[Any], first: str, second: str, message: str) -> None:
        """`warn`, for two recorded series."""
        if units:
            self.warn(units, message, self.recorded(first, units.names), self.recorded(second, units.names))

    # Bounds that follow from the whole system

    def defer(self, work: Callable[[], None]) -> None:
        """Do some work once the rest of the system is there. That is what `peak_load` and `reach` need."""
        self._draft.deferred.append(work)

    def peak_load(self) -> float:
        """The most that any bus must take or give in a step, whatever the plan. It is 0 if there is no such load."""
        return self._draft.peak_load()

    def reach(self, expression: Any) -> tuple[xr.DataArray, xr.DataArray]:
        """Bounds on an expression that follow from the rules and balances so far. They may be loose, or infinite."""
        expression = 1 * expression
        indexes = [expression.indexes[dim] for dim in expression.coord_dims]
        shape = [len(index) for index in indexes]
        rows = matrix([terms(expression, *indexes)], int(np.prod(shape)), self._draft.labels)
        least, most = extremes(rows, *propagate(physics(self._draft)))
        return xr.DataArray(least.reshape(shape), indexes), xr.DataArray(most.reshape(shape), indexes)
