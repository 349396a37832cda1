"""Building the model: the equipment, then the formulations, then the balances and limits."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import linopy
import numpy as np
import scipy.sparse as sp
import xarray as xr

from hubplan.data.periods import Periods
from hubplan.errors import Fault, StudyError, refuse
from hubplan.model.ledger import Ledger, stage_factors
from hubplan.model.model import Model
from hubplan.model.program import LinearProgram, Program, RowKind, RowNotes, Watch, row_scale
from hubplan.model.propagation import propagate
from hubplan.model.space import Space
from hubplan.model.terms import ONE, matrix
from hubplan.plugins.hooks import call, call_all
from hubplan.study.fields import by_stage
from hubplan.study.study import Study

MAX_COMPONENT_STEPS = 20_000_000  # about 20 GB while solving
_LARGEST_COEFFICIENT = 1e15  # HiGHS refuses more


class _Rows(NamedTuple):
    """A block of rows. All but the matrix may be one value for all of them."""

    matrix: Any
    lower: Any
    upper: Any
    kind: Any
    subject: Any
    step: Any = -1
    unit: Any = 1.0
    weight: Any = 1.0


def count_steps(study: Study, periods: Periods) -> int:
    return sum(len(period.series) for period in periods.periods) * len(study.timeline)


def build(study: Study, periods: Periods) -> Program:
    steps = count_steps(study, periods)
    if steps * len(study.components) > MAX_COMPONENT_STEPS:
        size = f"{len(study.components):,} components times {steps:,} steps"
        raise StudyError(
            Fault(f"the model is too large: {size} exceed the limit of {MAX_COMPONENT_STEPS:,}. Use a reducer.")
        )
    with linopy.options as options:  # the setting is process-wide, and is restored on leaving
        options.set_value(semantics="v1")
        model = Model(study, periods)
        refuse(_add_equipment(model))
        call_all(study.formulations, "formulate", model=model)
        model._catch_up()
        refuse(_book_flow_sums(model))
        return _compile(model)


def _add_equipment(model: Model) -> Iterator[Fault]:
    for cls, example in {type(unit): unit for unit in model.study.components.values()}.items():
        try:
            call(example, "build", units=model.units(cls).where(lambda unit, cls=cls: type(unit) is cls), model=model)  # type: ignore[misc]
        except StudyError as error:
            yield from error.faults


def _book_flow_sums(model: Model) -> Iterator[Fault]:
    for name, metric in model.study.metrics.items():
        for at, flow in enumerate(metric.flows):
            bus = flow.into or flow.source or ""
            if (found := model._flow_terms(flow.component, bus)) is None:
                yield Fault(
                    f"names {flow.component}, which is not connected to {bus}. Name one of its buses.",
                    ("metrics", name, "flows", at),
                )
                continue
            signed = found._replace(coefficient=found.coefficient * flow.factor * (1 if flow.into else -1))
            model._enter(name, model._components.get_loc(flow.component), signed, by_step=True)


def _compile(model: Model) -> Program:
    study, time, space, metrics = model.study, model.time, Space(model.study), model.study.all_metrics()
    built = model._linopy.matrices
    labels = built.vlabels
    ledger = model._ledger(labels)
    dispatch = matrix(model._trace_terms, len(model._traces) * len(time.steps), labels)
    # Each step's share of all the hours planned for.
    hours = (time.hours * time.weight).values * stage_factors(study, discounted=True)[time.stage] / len(time.scenarios)
    blocks = [*_rules(model, built), *_balances(model, dispatch, hours), *_limits(model, ledger)]
    rows = _stacked(blocks)
    totals = sp.vstack([ledger.row({name: 1}) for name in metrics], format="csr")
    refuse(_range_faults(rows, totals, list(metrics)))
    integer = (built.vtypes != "C") | np.isin(labels, np.concatenate([[-1], *model._whole]))
    of_costs = {name: metric._of_costs for name, metric in metrics.items() if metric._of_costs}
    variables = list(model._linopy.variables.data.values())
    return Program(
        lp=LinearProgram(
            matrix=rows.matrix,
            row_lower=rows.lower,
            row_upper=rows.upper,
            lower=built.lb,
            upper=built.ub,
            integer=integer,
        ),
        rows=RowNotes(
            kind=rows.kind,
            subject=rows.subject,
            step=np.append(time.whole_step, -1)[rows.step],
            unit=rows.unit,
            weight=rows.weight,
        ),
        design=ONE + 1 + np.arange(len(space)),
        sizing=sum(int((variable.labels >= 0).sum()) for variable in variables[: model._first_stage]),
        relaxable=not any(size.options and size.retire_cost is not None for size in space.decided.values()),
        ledger=ledger,
        owners=ledger.owners(),
        peak_load=model.peak_load() or 1.0,
        signs={name: -1.0 if metric.maximise else 1.0 for name, metric in metrics.items()},
        metrics=totals,
        waste=_waste(model, dispatch, hours, ledger, built.lb),
        traces=tuple(model._traces),
        dispatch=_joined(model, dispatch),
        watches=_watches(model, labels),
        size_keys=_size_keys(model, space),
        scenarios=tuple(time.scenarios),
        steps=time.table(),
        separators=tuple(model._separators),
        of_costs=of_costs,
        scenario_costs=sp.vstack([ledger.row({"cost": 1}, at) for at in range(len(time.scenarios))])
        if of_costs
        else None,
    )


def _stacked(blocks: list[_Rows]) -> _Rows:
    def joined(field: str) -> np.ndarray:
        kind = object if field == "subject" else None
        values = (np.array(getattr(block, field), kind) for block in blocks)
        sizes = (block.matrix.shape[0] for block in blocks)
        return np.concatenate([np.broadcast_to(own, size) for own, size in zip(values, sizes, strict=True)])

    return _Rows(sp.vstack([block.matrix for block in blocks], format="csr"), *map(joined, _Rows._fields[1:]))


def implied_bounds(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variables so far, and the bounds on them that follow from the rules and balances."""
    built = model._linopy.matrices
    dispatch = matrix(model._trace_terms, len(model._traces) * len(model.time.steps), built.vlabels)
    rows = _stacked([*_rules(model, built), *_balances(model, dispatch, model.time.hours.values)])
    lp = LinearProgram(
        matrix=rows.matrix,
        row_lower=rows.lower,
        row_upper=rows.upper,
        lower=built.lb,
        upper=built.ub,
        integer=built.vtypes != "C",
    )
    return built.vlabels, *propagate(lp)


def _size_keys(model: Model, space: Space) -> dict[str, np.ndarray]:
    keys = {}
    for label, key, *_ in model.study.sizes():
        name = ".".join(map(str, key[1:])) + (".max" if label in space.decided else "")
        keys[name] = model._totals.labels.sel(component=label).values
    return keys


def _watches(model: Model, labels: np.ndarray) -> tuple[Watch, ...]:
    steps = len(model.time.steps)
    return tuple(
        Watch(messages, [matrix([condition], len(messages) * steps, labels) for condition in conditions])
        for messages, conditions in model._warnings
    )


def _joined(model: Model, dispatch: sp.csr_array) -> sp.csr_array:
    """The dispatch on whole steps."""
    time = model.time
    if time.whole_step[-1] == time.steps[-1]:
        return dispatch
    mean, last = time.joining(at_end=False), time.joining(at_end=True)
    is_state = [not trace.is_flow and trace.quantity in model._states for trace in model._traces]
    return sp.block_diag([last if state else mean for state in is_state], format="csr") @ dispatch


def _rules(model: Model, built: Any) -> Iterator[_Rows]:
    """The rows of the equipment and formulations. Those without a variable are kept: they can fail too."""
    if built.A is None:
        return
    subjects, steps = list[np.ndarray](), list[np.ndarray]()
    for name, constraint in model._linopy.constraints.items():
        labels, rule = constraint.labels, name.rpartition(" ")[0]
        names = labels.indexes.get("component")
        words = rule if names is None else xr.DataArray(np.array([f"{name}.{rule}" for name in names], object), [names])
        step = labels["step"] if "step" in labels.dims else -1
        for found, values in ((subjects, words), (steps, step)):
            found.append(xr.DataArray(values).variable.set_dims(labels.sizes).values[labels.values >= 0])
    lower, upper = np.where(built.sense == "<", -np.inf, built.b), np.where(built.sense == ">", np.inf, built.b)
    yield _Rows(built.A, lower, upper, RowKind.RULE, np.concatenate(subjects, dtype=object), np.concatenate(steps))


def _balances(model: Model, dispatch: sp.csr_array, hours: np.ndarray) -> Iterator[_Rows]:
    """For each bus: the mean power fed into it is zero, in every step or window."""
    time, count = model.time, len(model.time.steps)
    for bus in model.study.balances:
        firsts, window = np.unique(time.window(bus.balance_hours), return_inverse=True)
        shares = time.hours.values / np.bincount(window, time.hours.values)[window]
        mean = sp.csr_array((shares, (window, time.steps)))
        feeding = np.array([[trace.is_flow and trace.quantity == bus.name for trace in model._traces]], float)
        rows = mean @ (sp.kron(sp.csr_array(feeding), sp.eye_array(count), format="csr") @ dispatch)
        rows.eliminate_zeros()
        yield _Rows(rows, 0.0, 0.0, RowKind.BALANCE, f"bus {bus.name}", firsts, 1.0, np.bincount(window, hours))


def _limits(model: Model, ledger: Ledger) -> Iterator[_Rows]:
    study, scenarios = model.study, model.time.scenarios
    scopes = [
        (None, "", study.limits),
        *((at, f" in stage {stage.name}", stage.limits) for at, stage in enumerate(study.stages)),
    ]
    for stage, during, limits in scopes:
        for (metric, limit), (at, scenario) in (
            (limit, scenario) for limit in limits.items() for scenario in enumerate(scenarios)
        ):
            for side, bound in (("min", limit.min), ("max", limit.max)):
                if bound is None:
                    continue
                row = ledger.row({metric: 1}, at, stage)
                if limit.share_of:
                    row = row - ledger.row({limit.share_of: bound}, at, stage)
                scale, edge = row_scale(row), 0.0 if limit.share_of else bound
                subject = f"limit {metric} ({side} {bound:g}{f' of {limit.share_of}' * bool(limit.share_of)}){during}"
                subject += f" in scenario {scenario}" * bool(scenario)
                sides = (edge * scale, np.inf) if side == "min" else (-np.inf, edge * scale)
                yield _Rows(row * scale, *sides, RowKind.LIMIT, subject, -1, 1 / scale, 1 / len(scenarios))
    for name, total in study.capacity_limits.items():
        columns = model._totals.labels.sel(component=list(total.components)).values
        rows = sp.csr_array(
            (np.ones(columns.size), (np.resize(model.time.stages, columns.size), columns.ravel())),
            (columns.shape[1], ledger.entries.shape[1]),
        )
        least, most = (by_stage(side, len(study.timeline)) for side in (total.min, total.max))
        yield _Rows(rows, least, most, RowKind.LIMIT, f"capacity limit {name}")


def _waste(model: Model, dispatch: sp.csr_array, hours: np.ndarray, ledger: Ledger, lower: np.ndarray) -> np.ndarray:
    """The tie-break: feed the least energy into the buses, and prefer what is renewable, clean and served.

    Renewable energy counts half. So it goes before other free energy, but is never burnt in losses.
    """
    flows = np.kron([trace.is_flow for trace in model._traces], hours)
    waste = (flows @ dispatch.maximum(0)) * (lower >= 0)
    preferences = {"renewable_used": -0.5, "unserved": 1.0}
    for metric in (*preferences, "co2"):
        row = ledger.row({metric: 1}).toarray()[0]
        intensity = np.divide(row, waste, out=np.zeros(len(row)), where=waste > 0)
        intensity[ONE] = 0
        largest = np.abs(intensity).max() or 1.0
        waste *= 1 + preferences.get(metric, 0.25) * intensity / largest
    return waste


def _range_faults(rows: _Rows, totals: sp.csr_array, metrics: list[str]) -> Iterator[Fault]:
    for block, subjects in ((rows.matrix, rows.subject), (totals, metrics)):
        entries = block.tocoo()
        wrong = ~(np.abs(entries.data) < _LARGEST_COEFFICIENT) & (entries.col != ONE)
        for subject in dict.fromkeys(subjects[row] for row in entries.row[wrong]):
            yield Fault(
                f"{subject} needs a factor beyond {_LARGEST_COEFFICIENT:g}, "
                "which solvers cannot take. Use larger units."
            )
