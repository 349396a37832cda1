"""The draft: all that has been added to a model so far. `Model` writes to it, and `compile` reads it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from hubplan.data.periods import Periods
from hubplan.messages.errors import Fault, StudyError
from hubplan.model.algebra import Variable, expression_of
from hubplan.model.billing import Billing, invoices_of, netted
from hubplan.model.degradation import steady_shares, working_components
from hubplan.model.lazy import LazyRule
from hubplan.model.ledger import COST_PARTS, Ledger
from hubplan.model.program import Separator, Trace
from hubplan.model.rules import Rule
from hubplan.model.sizing import Decisions, add_decisions, add_totals
from hubplan.model.space import Space
from hubplan.model.terms import ONE, Terms, joined, matrix, terms
from hubplan.model.timeline import Timeline
from hubplan.study.account import Account
from hubplan.study.fields import by_stage
from hubplan.study.metrics import METRICS
from hubplan.study.study import Study

SYSTEM = -1  # in place of a component, the system as a whole; in place of a scenario, all of them


class Warnings(NamedTuple):
    """A message for each of some components, and its conditions, whose rows count through components and places."""

    messages: list[str]
    conditions: list[Terms]
    places: int  # most often the steps
    is_about_lapsing: bool = False  # of rows that could not lapse, as the design was not known


class Stated(NamedTuple):
    """What one of linopy's constraints is. With `lapses`, it holds only where its component's capacity is above 0."""

    rule: Rule
    lapses: bool = False


class Draft:
    """It starts with the constant and the capacities. Their variables come before all others."""

    def __init__(self, study: Study, periods: Periods) -> None:
        self.study, self.time, self.space = study, Timeline(study, periods), Space(study)
        self.account, self.linopy = Account(study), linopy.Model()
        self.components = pd.Index(list(study.components))
        metrics = {name: metric for name, metric in study.all_metrics().items() if name != "cost"}
        self.metrics = pd.Index(list(metrics))
        self.stage_factors = np.array(
            [self.account.stage_factors(metric.unit == "currency") for metric in metrics.values()]
        )
        self.has_capital = metrics["capital"] is METRICS["capital"]  # a study or a plugin may have its own
        if self.has_capital:  # it is paid once in a stage, and counts in full
            self.stage_factors[self.metrics.get_loc("capital")] = 1
        self.margins = periods.margins
        self.traces: dict[Trace, int] = {}
        self.states: set[str] = set()  # the recorded quantities that hold at a step's end
        self.unstored: set[str] = set()  # those that the dispatch leaves out
        self.stated: list[Stated] = []  # for each of linopy's constraints
        self.whole_labels: list[np.ndarray] = []
        self.warnings: list[Warnings] = []
        self.notes: list[Fault] = []
        self.separators: list[Separator] = []
        self.lazy_rules: list[LazyRule] = []
        self.relaxed: list[str] = []  # the components whose whole numbers are relaxed
        self.deferred: list[Callable[[], None]] = []
        self.billing = Billing(self)
        self._entries: list[Terms] = []
        self._trace_terms: list[Terms] = []

        self.linopy.add_variables(1, 1, name="one 0")
        self.capacities = add_totals(self)
        self.working_components, self.steady_shares = working_components(study), steady_shares(study, self.space)
        self.capacity_totals = self.capacities * self.steady_shares  # once, since nearly all equipment reads them
        self.decisions: Decisions | None = None
        if self.space.decided:
            self.decisions = add_decisions(self)
            owners = [key[1] for label, key, *_ in study.sizes() if label in self.space.decided]
            self.book("investment", self.decisions.investment, self.time.stages, owners)
            if self.has_capital:
                self.book("capital", self.decisions.capital, self.time.stages, owners)
        self.sizing_columns = sum(int((variable.labels >= 0).sum()) for variable in self.linopy.variables.data.values())

    @property
    def labels(self) -> np.ndarray:
        """linopy's number for each column."""
        return self.linopy.variables.label_index.vlabels

    def variable(
        self, name: str, coords: Sequence["pd.Index[Any]"], lower: Any = 0.0, upper: Any = np.inf, **options: Any
    ) -> linopy.Variable:
        added = self.linopy.add_variables(lower, upper, list(coords), f"{name} {len(self.linopy.variables)}", **options)
        return Variable(added.data, self.linopy, added.name, skip_broadcast=True)

    def constrain(self, name: str, constraint: Any, mask: Any = None, stated: Stated | None = None) -> None:
        """By default it is physics."""
        if mask is not None:
            if not np.any(mask):
                return
            mask = mask.broadcast_like(constraint.rhs)
        # linopy would drop a row without variables, true or false. A term of zero keeps it.
        data = constraint.data.variables  # without their coordinates, which take far longer than the arithmetic
        empty = (data["vars"] < 0).all("_term") & data["rhs"].notnull()
        if empty.values.any():
            kept = {"vars": data["vars"].where(~empty, ONE), "coeffs": data["coeffs"].where(~empty, 0)}
            constraint = linopy.Constraint(constraint.data.assign(kept), self.linopy)
        sign, side = data["sign"].values, data["rhs"].values
        if ((side == np.inf) & (sign != "<=") | (side == -np.inf) & (sign != ">=")).any():
            message = "asks for an infinite amount, as from a capacity without a max. Give a max, or a limit."
            raise StudyError(Fault(f"the constraint {name} {message}"))
        added = self.linopy.add_constraints(constraint, name=f"{name} {len(self.linopy.constraints)}", mask=mask)
        self.stated.append(stated or Stated(Rule(kind="physics", name=name)))
        dropped = added.data.variables["labels"] < 0
        if (
            dropped if mask is None else dropped & mask.variable
        ).values.any():  # linopy would leave these rows out in silence
            raise ValueError(
                f"The constraint {name} has absent terms, or 0 times infinity. Mask those rows, or use fillna(0)."
            )

    def catch_up(self) -> None:
        while self.deferred:
            self.deferred.pop(0)()

    def trace(self, keys: Sequence[Trace], values: Any) -> None:
        """Add to one series for each component."""
        rows = np.array([self.traces.setdefault(key, len(self.traces)) for key in keys])
        names = pd.Index([key.component for key in keys], name="component", dtype=object)
        found = terms(values, names, self.time.steps)
        position, step = np.divmod(found.row, len(self.time.steps))
        self._trace_terms.append(found._replace(row=rows[position] * len(self.time.steps) + step))

    def terms_of(self, keys: Sequence[Trace]) -> Terms:
        """Some series. The rows count through them and the steps."""
        self._trace_terms = [found := joined(self._trace_terms)]
        trace, step = np.divmod(found.row, len(self.time.steps))
        position = pd.Index([self.traces[key] for key in keys]).get_indexer(pd.Index(trace))
        kept = position >= 0
        return Terms((position * len(self.time.steps) + step)[kept], found.label[kept], found.coefficient[kept])

    def dispatch(self) -> sp.csr_array:
        """One row for each trace and step."""
        return matrix(self._trace_terms, len(self.traces) * len(self.time.steps), self.labels)

    def peak_load(self) -> float:
        found, steps = joined(self._trace_terms), len(self.time.steps)
        buses = pd.Index([bus.name for bus in self.study.balances])
        flows_into = pd.Index([recorded.quantity if recorded.is_flow else "" for recorded in self.traces])
        bus_of_trace = buses.get_indexer(flows_into)
        trace, step = np.divmod(found.row, steps)
        is_load = (found.label == ONE) & (bus_of_trace[trace] >= 0)
        loads = np.bincount((bus_of_trace[trace] * steps + step)[is_load], found.coefficient[is_load])
        return float(np.abs(loads).max(initial=0))

    def owners_of(self, amount: Any) -> "pd.Index[Any]":
        return amount.indexes.get("component", pd.Index([""], name="component"))

    def book(self, metric: str, amount: Any, index: "pd.Index[int]", owners: Sequence[Any] | None = None) -> None:
        """Enter an amount per hour in each step, or per year in each stage."""
        names = self.owners_of(amount)
        found = terms(amount, names, index)
        position, when = np.divmod(found.row, len(index))
        owner = self.components.get_indexer(names if owners is None else pd.Index(owners))[position]
        if index is self.time.steps:
            self.enter_by_step(metric, owner, found._replace(row=when))
        else:
            self.enter(metric, owner, SYSTEM, when, found)

    def enter_by_step(self, metric: str, owner: Any, rates: Terms) -> None:
        time, step = self.time, rates.row
        amounts = rates._replace(coefficient=rates.coefficient * (time.hours * time.weight).values[step])
        self.enter(metric, owner, time.scenario.values[step], time.stage.values[step], amounts)

    def enter(self, metric: str, owner: Any, scenario: Any, stage: Any, amounts: Terms) -> None:
        """Enter amounts a year, before tax. The owner, scenario and stage are positions, for each term or for all."""
        if metric not in self.metrics:
            raise ValueError(f"{metric} takes no entries. Use operating_cost or investment, or declare the metric.")
        place = np.broadcast_arrays(self.metrics.get_loc(metric), owner, scenario, stage, amounts.row)[:-1]
        entered = amounts._replace(row=np.ravel_multi_index(place, self._ledger_shape, mode="wrap"))
        if metric in COST_PARTS:
            entered = entered._replace(coefficient=self.account.after_tax * entered.coefficient)
        self._entries.append(entered)
        if metric in self.study.prices:
            price = np.array(by_stage(self.study.prices[metric], len(self.time.stages)))[stage]
            self.enter(
                "operating_cost", owner, scenario, stage, amounts._replace(coefficient=price * amounts.coefficient)
            )

    @property
    def _ledger_shape(self) -> tuple[int, int, int, int]:
        return len(self.metrics), len(self.components) + 1, len(self.time.scenarios) + 1, len(self.time.stages)

    def ledger(self) -> Ledger:
        entries = netted(self._entries, int(np.prod(self._ledger_shape)), self.labels)
        probabilities = self.study.probabilities(self.time.scenarios)
        names = tuple(self.metrics), tuple(self.components)
        return Ledger(entries, *names, probabilities, self.stage_factors, invoices_of(self.billing))

    def summed(
        self, amounts: Any, over: "pd.Index[Any]", weights: sp.csr_array, *indexes: "pd.Index[Any]"
    ) -> linopy.LinearExpression:
        """`weights` has a column for each entry of `over`, and its rows count through the indexes."""
        kept = [amounts.indexes["component"]] if "component" in amounts.indexes else []
        count = len(kept[0]) if kept else 1
        rows = matrix([terms(amounts, *kept, over)], count * len(over), self.labels)
        return self.expression(sp.kron(sp.eye_array(count), weights, "csr") @ rows, *kept, *indexes)

    def expression(self, rows: sp.sparray, *indexes: "pd.Index[Any]") -> linopy.LinearExpression:
        """Rows of a matrix as an expression. They count through the indexes."""
        entries, shape = sp.csr_array(rows).tocoo(), [len(index) for index in indexes]
        place = np.arange(entries.nnz) - np.searchsorted(entries.row, entries.row)
        width = place.max(initial=0) + 1
        variables, coefficients = np.full((rows.shape[0], width), -1), np.zeros((rows.shape[0], width))
        variables[entries.row, place], coefficients[entries.row, place] = self.labels[entries.col], entries.data
        dims = [*(index.name for index in indexes), "_term"]
        data = {"vars": (dims, variables.reshape(*shape, -1)), "coeffs": (dims, coefficients.reshape(*shape, -1))}
        data["const"] = (dims[:-1], np.zeros(shape))
        return expression_of(xr.Dataset(data, {index.name: index for index in indexes}), self.linopy)
