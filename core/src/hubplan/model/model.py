"""The model, as equipment and formulations see it: the few primitives that all of them wire together."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from hubplan.data.periods import Periods
from hubplan.model.ledger import Ledger, stage_factors
from hubplan.model.sizing import add_decisions, add_totals
from hubplan.model.space import Space
from hubplan.model.terms import ONE, Terms, joined, matrix, terms
from hubplan.model.timeline import Timeline, take
from hubplan.model.units import Units
from hubplan.study.study import Study, size_label

T = TypeVar("T")


class Trace(NamedTuple):
    """One series of the dispatch. For a flow, `quantity` is its bus."""

    component: str
    quantity: str
    is_flow: bool


class Cut(NamedTuple):
    """slopes @ design <= most. `subject` names it where it cannot be met."""

    subject: str
    slopes: np.ndarray
    most: float


class Warnings(NamedTuple):
    """A message for each of some components, and its conditions, whose rows count through components and steps."""

    messages: list[str]
    conditions: list[Terms]


class Model:
    """A linear model of `study` over the steps of `time`. Expressions are linopy's, over `component` and `step`."""

    def __init__(self, study: Study, periods: Periods) -> None:
        self.study, self.time = study, Timeline(study, periods)
        self._linopy = linopy.Model()
        metrics = {name: metric for name, metric in study.all_metrics().items() if name != "cost"}
        self._metrics = pd.Index(list(metrics))
        self._factors = np.array([stage_factors(study, metric.unit == "currency") for metric in metrics.values()])
        self._components = pd.Index(list(study.components))
        self._entries: list[Terms] = []
        self._traces: dict[Trace, int] = {}
        self._trace_terms: list[Terms] = []
        self._warnings: list[Warnings] = []
        self._deferred: list[Callable[[], None]] = []
        self._states: set[str] = set()
        self._whole: list[np.ndarray] = []
        self._separators: list[Callable[[np.ndarray], Iterable[Cut]]] = []
        self._shared: dict[type, Any] = {}
        self._linopy.add_variables(1, 1, name="one")
        space = Space(study)
        self._totals = add_totals(self, space)
        if space.decided:
            owners = {label: key[1] for label, key, *_ in study.sizes()}
            investment = add_decisions(self, space, self._totals)
            self._book("investment", investment, self.time.stages, [owners[label] for label in space.decided])
        self._first_stage = len(self._linopy.variables)

    def units(self, cls: type[T]) -> Units[T]:
        """The components of a type, and of the types derived from it."""
        return Units({name: unit for name, unit in self.study.components.items() if isinstance(unit, cls)}, self.time)

    def shared(self, cls: type[T]) -> T:
        """This model's one instance of a class, in which plugins can leave things for each other."""
        if cls not in self._shared:
            self._shared[cls] = cls()
        return self._shared[cls]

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
        name = f"{name} {len(self._linopy.variables)}"
        return self._linopy.add_variables(lower, upper, coords, name, mask=mask, integer=integer)

    def make_whole(self, variable: Any, mask: xr.DataArray) -> None:
        """Let a variable take only whole values wherever `mask` holds."""
        self._whole.append(terms((variable * (1.0 * mask)).fillna(0)).label)

    def constrain(self, name: str, constraint: Any, mask: Any = None) -> None:
        """Add a constraint wherever `mask` holds. Infeasibility is reported under `name`, best a field's."""
        if mask is not None:
            if not mask.any():
                return
            mask = mask.broadcast_like(constraint.rhs)
        # linopy would drop a row without variables, true or false. A term of zero keeps it.
        if (empty := (constraint.vars < 0).all("_term") & constraint.rhs.notnull()).any():
            kept = {"vars": constraint.vars.where(~empty, ONE), "coeffs": constraint.coeffs.where(~empty, 0)}
            constraint = linopy.Constraint(constraint.data.assign(kept), self._linopy)
        added = self._linopy.add_constraints(constraint, name=f"{name} {len(self._linopy.constraints)}", mask=mask)
        dropped = (added.labels < 0) | added.rhs.isnull()
        if (dropped if mask is None else dropped & mask).any():  # linopy would leave these rows out in silence
            raise ValueError(f"The constraint {name} has absent terms. Mask those rows, or use fillna(0).")

    def constrain_design(self, cuts: Callable[[np.ndarray], Iterable[Cut]]) -> None:
        """Add a convex constraint on the design, as a function that gives the cuts which a design breaks."""
        self._separators.append(cuts)

    def _sizes(self, values: Any, units: Units[Any], field: str, by_step: bool) -> Any:
        labels = self._totals.indexes["component"].get_indexer(
            pd.Index([size_label(name, field) for name in units.names])
        )
        if (labels < 0).any():
            raise ValueError(f"{field} is no capacity of these components. Annotate it as Size.")
        return take(
            values, component=xr.DataArray(labels, [units.names]), **({"stage": self.time.stage} if by_step else {})
        )

    def capacity(self, units: Units[Any], field: str = "capacity", *, by_step: bool = True) -> linopy.LinearExpression:
        """The total of a `Size` field at each step, or else at each stage. Its investment is booked already."""
        return self._sizes(self._totals, units, field, by_step)

    def capacity_range(self, units: Units[Any], field: str = "capacity") -> tuple[xr.DataArray, xr.DataArray]:
        """The least and the most that `capacity` can be."""
        return self._sizes(self._totals.lower, units, field, True), self._sizes(self._totals.upper, units, field, True)

    def feed(self, units: Units[T], bus: str | Callable[[T], str], power: Any) -> None:
        """Add power to the bus that each unit's field `bus` names. What a unit draws is negative."""
        self._trace(units, units.each(bus), True, power)

    def record(self, units: Units[Any], quantity: str, values: Any, *, at_end: bool = False) -> None:
        """Keep a series in the dispatch. `at_end` says that it is a state at each step's end, such as a level."""
        if at_end:
            self._states.add(quantity)
        self._trace(units, [quantity] * len(units), False, values)

    def warn(self, units: Units[Any], message: str, condition: Any, *more: Any) -> None:
        """Warn of a plan in which all the conditions are positive at once for a unit, in `{steps}` steps.

        The message follows the unit's name. A condition is an expression or an array.
        """
        if units:
            found = [terms(own, units.names, self.time.steps) for own in (condition, *more)]
            self._warnings.append(Warnings([f"{name} {message}" for name in units.names], found))

    def warn_of_overlap(self, units: Units[Any], first: str, second: str, message: str) -> None:
        """Warn of a plan in which two recorded series of a unit are positive at once, in `{steps}` steps."""
        for name in units.names:
            series = [self._terms_of(Trace(name, quantity, False)) for quantity in (first, second)]
            self._warnings.append(Warnings([f"{name} {message}"], series))

    def defer(self, work: Callable[[], None]) -> None:
        """Do some work once the rest of the system is there. That is what `peak_load` and `reach` need."""
        self._deferred.append(work)

    def _catch_up(self) -> None:
        while self._deferred:
            self._deferred.pop(0)()

    def peak_load(self) -> float:
        """The most that any bus must take or give in a step, whatever the plan. It is 0 if there is no such load."""
        found, steps = joined(self._trace_terms), len(self.time.steps)
        buses = pd.Index([bus.name for bus in self.study.balances])
        bus = buses.get_indexer(pd.Index([trace.quantity if trace.is_flow else "" for trace in self._traces]))
        bus = bus[found.row // steps]
        fixed = (found.label == ONE) & (bus >= 0)
        loads = np.bincount((bus * steps + found.row % steps)[fixed], found.coefficient[fixed])
        return float(np.abs(loads).max(initial=0))

    def reach(self, expression: Any) -> tuple[xr.DataArray, xr.DataArray]:
        """Bounds on an expression that follow from the rules and balances so far. They may be loose, or infinite."""
        from hubplan.model.build import implied_bounds
        from hubplan.model.propagation import extremes

        labels, lower, upper = implied_bounds(self)
        expression = 1 * expression
        indexes = [expression.indexes[dim] for dim in expression.coord_dims]
        shape = [len(index) for index in indexes]
        rows = matrix([terms(expression, *indexes)], int(np.prod(shape)), labels)
        least, most = extremes(rows, lower, upper)
        return xr.DataArray(least.reshape(shape), indexes), xr.DataArray(most.reshape(shape), indexes)

    def _trace(self, units: Units[Any], quantities: list[str], is_flow: bool, values: Any) -> None:
        keys = [Trace(name, quantity, is_flow) for name, quantity in zip(units.names, quantities, strict=True)]
        rows = np.array([self._traces.setdefault(key, len(self._traces)) for key in keys])
        found, steps = terms(values, units.names, self.time.steps), len(self.time.steps)
        self._trace_terms.append(found._replace(row=rows[found.row // steps] * steps + found.row % steps))

    def book(self, metric: str, rate: Any) -> None:
        """Enter an amount per hour in a metric, for each component and step."""
        self._book(metric, rate, self.time.steps)

    def book_yearly(self, metric: str, amount: Any) -> None:
        """Enter an amount per year in a metric, for each stage. It holds in every scenario."""
        self._book(metric, amount, self.time.stages)

    def book_total(self, metric: str, amount: Any) -> None:
        """Enter one amount for all stages and scenarios together."""
        found, factor = terms(amount), self._factors[self._metrics.get_loc(metric), 0]
        self._enter(metric, -1, found._replace(coefficient=found.coefficient / factor), by_step=False)

    def totals(self, metric: str) -> linopy.LinearExpression:
        """All that is booked in a metric so far, by `scenario`."""
        self._catch_up()
        labels = self._linopy.variables.label_index.vlabels
        ledger = self._ledger(labels)
        rows = sp.vstack([ledger.row({metric: 1}, at) for at in range(len(self.time.scenarios))], format="coo")
        place = pd.Series(rows.row).groupby(rows.row).cumcount().to_numpy()
        variables, coefficients = (np.full((rows.shape[0], place.max(initial=0) + 1), fill) for fill in (-1, 0.0))
        variables[rows.row, place], coefficients[rows.row, place] = labels[rows.col], rows.data
        dims = ("scenario", "_term")
        data = xr.Dataset(
            {"vars": (dims, variables), "coeffs": (dims, coefficients)}, {"scenario": self.time.scenarios}
        )
        return linopy.LinearExpression(data, self._linopy)

    def _ledger(self, labels: np.ndarray) -> Ledger:
        entries = matrix(self._entries, int(np.prod(self._ledger_shape)), labels)
        return Ledger(entries, tuple(self._metrics), tuple(self._components), len(self.time.scenarios), self._factors)

    def _book(self, metric: str, amount: Any, index: "pd.Index[int]", owners: Sequence[Any] | None = None) -> None:
        names = amount.indexes.get("component", pd.Index([""], name="component"))
        found = terms(amount, names, index)
        owner = self._components.get_indexer(names if owners is None else pd.Index(owners))[found.row // len(index)]
        self._enter(metric, owner, found._replace(row=found.row % len(index)), by_step=index is self.time.steps)

    def _enter(self, metric: str, owner: Any, found: Terms, by_step: bool) -> None:
        if metric not in self._metrics:
            raise ValueError(f"{metric} takes no entries. Use operating_cost or investment, or declare the metric.")
        time, (at, _, coefficient) = self.time, found
        scenario, stage = (time.scenario.values[at], time.stage.values[at]) if by_step else (len(time.scenarios), at)
        row = np.ravel_multi_index(
            (self._metrics.get_loc(metric), owner, scenario, stage), self._ledger_shape, mode="wrap"
        )
        self._entries.append(
            Terms(row, found.label, coefficient * (time.hours * time.weight).values[at] if by_step else coefficient)
        )

    @property
    def _ledger_shape(self) -> tuple[int, int, int, int]:
        return len(self._metrics), len(self._components) + 1, len(self.time.scenarios) + 1, len(self.time.stages)

    def _flow_terms(self, component: str, bus: str) -> Terms | None:
        trace = Trace(component, bus, True)
        return self._terms_of(trace) if trace in self._traces else None

    def _terms_of(self, trace: Trace) -> Terms:
        self._trace_terms = [found := joined(self._trace_terms)]
        own = found.row // len(self.time.steps) == self._traces[trace]
        return Terms(found.row[own] % len(self.time.steps), found.label[own], found.coefficient[own])
