"""The rows of the program: the rules that plugins added, the buses' balances, and the study's limits."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import xarray as xr

from hubplan.model.draft import Draft
from hubplan.model.ledger import Ledger, stage_factors
from hubplan.model.program import LinearProgram, RowKind, StatedLimit, row_scale
from hubplan.model.terms import compact
from hubplan.study.fields import by_stage
from hubplan.study.metrics import Limit


class Rows(NamedTuple):
    """A block of rows, with their `RowNotes`. All but the matrix may be one value for all of them."""

    matrix: Any
    lower: Any
    upper: Any
    kind: Any
    subject: Any
    step: Any = -1
    unit: Any = 1.0
    weight: Any = 1.0
    stated: Any = None


def stacked(blocks: Sequence[Rows]) -> Rows:
    def joined(field: str) -> np.ndarray:
        values = [np.array(getattr(block, field), object if field == "subject" else None) for block in blocks]
        sizes = [block.matrix.shape[0] for block in blocks]
        return np.concatenate([np.broadcast_to(own, size) for own, size in zip(values, sizes, strict=True)])

    matrix = sp.vstack([compact(sp.csr_array(block.matrix)) for block in blocks], format="csr")
    return Rows(matrix, *map(joined, Rows._fields[1:]))


def for_each_label(labels: xr.DataArray, values: Any) -> np.ndarray:
    """The values, spread over those entries of one of linopy's variables or constraints that exist."""
    return xr.DataArray(values).variable.set_dims(labels.sizes).values[labels.values >= 0]


def steps_of(labels: xr.DataArray) -> np.ndarray:
    return for_each_label(labels, labels["step"] if "step" in labels.dims else -1).astype(np.int32)


def linear_program(draft: Draft, built: Any, rows: Rows) -> LinearProgram:
    """`built` is linopy's matrices."""
    made_whole = np.isin(built.vlabels, np.concatenate([[-1], *draft.whole_labels]))
    return LinearProgram(
        matrix=rows.matrix,
        row_lower=rows.lower,
        row_upper=rows.upper,
        lower=built.lb,
        upper=built.ub,
        integer=(built.vtypes != "C") | made_whole,
        column_step=np.concatenate([steps_of(variable.labels) for variable in draft.linopy.variables.data.values()]),
        row_step=rows.step,
        period_starts=np.flatnonzero(draft.time.first),
    )


def physics(draft: Draft) -> LinearProgram:
    """The rules and balances so far."""
    built = draft.linopy.matrices
    return linear_program(draft, built, stacked([*rules(draft, built), *balances(draft, draft.dispatch())]))


def rules(draft: Draft, built: Any) -> Iterator[Rows]:
    """The rows of the equipment and formulations. Those without a variable are kept: they can fail too."""
    if built.A is None:
        return
    kinds, subjects, steps = [], [], []
    for (name, constraint), kind in zip(draft.linopy.constraints.items(), draft.row_kinds, strict=True):
        labels = constraint.labels
        subject: Any = name.rpartition(" ")[0]
        if (names := labels.indexes.get("component")) is not None:
            subject = xr.DataArray(np.array([f"{component}.{subject}" for component in names], object), [names])
        subjects.append(for_each_label(labels, subject))
        steps.append(steps_of(labels))
        kinds.append(np.full(len(steps[-1]), kind))
    lower = np.where(built.sense == "<", -np.inf, built.b)
    upper = np.where(built.sense == ">", np.inf, built.b)
    yield Rows(
        built.A, lower, upper, np.concatenate(kinds), np.concatenate(subjects, dtype=object), np.concatenate(steps)
    )


def planned_hours(draft: Draft) -> np.ndarray:
    """Each step's share of all the hours planned for."""
    time = draft.time
    years = stage_factors(draft.study, discounted=True)[time.stage]
    return (time.hours * time.weight).values * years * draft.study.probabilities(time.scenarios)[time.scenario]


def balances(draft: Draft, dispatch: sp.csr_array) -> Iterator[Rows]:
    """For each bus: the mean power fed into it is zero, in every step or window."""
    time, hours, buses = draft.time, planned_hours(draft), draft.study.balances
    positions = {bus.name: at for at, bus in enumerate(buses)}
    fed = np.array([positions.get(trace.quantity, -1) if trace.is_flow else -1 for trace in draft.traces], int)
    feeds = sp.csr_array((np.ones((fed >= 0).sum()), (fed[fed >= 0], np.flatnonzero(fed >= 0))), (len(buses), len(fed)))
    for length, group in groupby(range(len(buses)), lambda at: buses[at].balance_hours):
        own = list(group)
        first_steps, window = np.unique(time.window(length), return_inverse=True)
        shares = time.hours.values / np.bincount(window, time.hours.values)[window]
        rows = sp.kron(feeds[own], sp.csr_array((shares, (window, time.steps))), format="csr") @ dispatch
        rows.eliminate_zeros()
        subjects = np.repeat(np.array([f"bus {buses[at].name}" for at in own], object), len(first_steps))
        steps, weights = np.tile(first_steps, len(own)), np.tile(np.bincount(window, hours), len(own))
        yield Rows(rows, 0.0, 0.0, RowKind.BALANCE, subjects, steps, 1.0, weights)


def limits(draft: Draft, ledger: Ledger) -> Iterator[Rows]:
    """The limits on metrics, in each scenario: the study's over all stages, and each stage's in a year of it."""
    study = draft.study
    scopes = [(None, study.limits), *enumerate(stage.limits for stage in study.stages)]
    for stage, stated in scopes:
        for (metric, limit), scenario in product(stated.items(), range(len(draft.time.scenarios))):
            yield from _limit(draft, ledger, metric, limit, scenario, stage)


def _limit(draft: Draft, ledger: Ledger, metric: str, limit: Limit, scenario: int, stage: int | None) -> Iterator[Rows]:
    scenario_name = draft.time.scenarios[scenario]
    stage_name = "" if stage is None else draft.study.stages[stage].name
    whole = ledger.row({limit.share_of: 1}, scenario, stage) if limit.share_of else None
    stated = StatedLimit(f"{metric}@{stage_name}" if stage_name else metric, whole)
    for side, value in (("min", limit.min), ("max", limit.max)):
        if value is None:
            continue
        row, bound, words = ledger.row({metric: 1}, scenario, stage), value, f"{side} {value:g}"
        if whole is not None:
            row, bound, words = row - value * whole, 0.0, f"{words} of {limit.share_of}"
        subject = f"limit {metric} ({words})" + f" in stage {stage_name}" * bool(stage_name)
        margin, scale = draft.margins.get(subject, 0.0), row_scale(row)
        lower, upper = (bound + margin, np.inf) if side == "min" else (-np.inf, bound - margin)
        subject += f" in scenario {scenario_name}" * bool(scenario_name)
        weight = ledger.probabilities[scenario]
        yield Rows(row * scale, lower * scale, upper * scale, RowKind.LIMIT, subject, -1, 1 / scale, weight, stated)


def capacity_limits(draft: Draft) -> Iterator[Rows]:
    stages = draft.time.stages
    for name, limit in draft.study.capacity_limits.items():
        weights = limit.components if isinstance(limit.components, dict) else Counter(limit.components)
        columns = draft.capacities.labels.sel(component=list(weights)).values.ravel()
        entries = np.repeat(list(weights.values()), len(stages)), (np.resize(stages, len(columns)), columns)
        rows = sp.csr_array(entries, (len(stages), len(draft.labels)), dtype=float)
        least, most = by_stage(limit.min, len(stages)), by_stage(limit.max, len(stages))
        yield Rows(rows, least, most, RowKind.LIMIT, f"capacity limit {name}", stated=StatedLimit(name))
