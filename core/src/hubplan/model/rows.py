"""The rows of the program: the rules that plugins added, and the buses' balances."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from attrs import evolve

from hubplan.model.draft import Draft
from hubplan.model.program import LinearProgram
from hubplan.model.rules import Rule
from hubplan.model.terms import compact


class Rows(NamedTuple):
    """A block of rows, with their `RowNotes`. All but the matrix and the rules may be one value for all of them."""

    matrix: Any
    rules: Sequence[Rule]
    lower: Any
    upper: Any
    rule: Any = 0
    step: Any = -1
    unit: Any = 1.0
    weight: Any = 1.0
    needs: Any = -1


def stacked(blocks: Sequence[Rows]) -> Rows:
    firsts = np.cumsum([0, *(len(block.rules) for block in blocks)], dtype=np.int32)
    blocks = [block._replace(rule=first + np.int32(block.rule)) for block, first in zip(blocks, firsts, strict=False)]

    def joined(field: str) -> np.ndarray:
        return np.concatenate([np.broadcast_to(getattr(block, field), block.matrix.shape[0]) for block in blocks])

    matrix = sp.vstack([compact(sp.csr_array(block.matrix)) for block in blocks], format="csr")
    return Rows(matrix, tuple(rule for block in blocks for rule in block.rules), *map(joined, Rows._fields[2:]))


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
    """The rows so far that always hold. What follows from them is true of the baseline too."""
    built = draft.linopy.matrices
    rows = stacked([*rules(draft, built), *balances(draft, draft.dispatch())])
    may_go = np.array([rule.is_choice for rule in rows.rules], bool)[rows.rule] | (rows.needs >= 0)
    lp = linear_program(draft, built, rows)
    return lp.part(~may_go, slice(None)) if may_go.any() else lp


def rules(draft: Draft, built: Any) -> Iterator[Rows]:
    """The rows of the equipment and formulations. Those without a variable are kept: they can fail too."""
    if built.A is None:
        return
    found: list[Rule] = []
    positions, steps, needs = [], [], []
    for constraint, (rule, lapses) in zip(draft.linopy.constraints.data.values(), draft.stated, strict=True):
        labels = constraint.labels
        owners = labels.indexes.get("component")
        among_owners = for_each_label(labels, 0 if owners is None else xr.DataArray(np.arange(len(owners)), [owners]))
        positions.append(len(found) + among_owners)
        found += [rule] if owners is None else [evolve(rule, owner=owner) for owner in owners]
        steps.append(steps_of(labels))
        needs.append(_entries(draft, owners, among_owners, steps[-1]) if lapses else np.full(len(steps[-1]), -1))
    lower = np.where(built.sense == "<", -np.inf, built.b)
    upper = np.where(built.sense == ">", np.inf, built.b)
    position, step, needed = (np.concatenate(parts, dtype=np.int32) for parts in (positions, steps, needs))
    yield Rows(built.A, found, lower, upper, position, step, needs=needed)


def _entries(draft: Draft, owners: Any, among_owners: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each row, the entry of the design that has its component's capacity in its step."""
    sizes = pd.Index(list(draft.space.decided)).get_indexer(owners)[among_owners]
    return np.where(sizes >= 0, sizes * len(draft.time.stages) + draft.time.stage.values[steps], -1)


def planned_hours(draft: Draft, *, is_money: bool) -> np.ndarray:
    """The hours that each step counts for over all stages and scenarios: in a sum of money, or in any other."""
    time = draft.time
    years = draft.account.stage_factors(is_money)[time.stage]
    return (time.hours * time.weight).values * years * draft.study.probabilities(time.scenarios)[time.scenario]


def balances(draft: Draft, dispatch: sp.csr_array) -> Iterator[Rows]:
    """For each bus: the mean power fed into it is zero, in every step or window.

    Not so in an excerpt. Its stores would have to close a cycle within those few steps, which the real data never asks.
    """
    time, hours, buses = draft.time, planned_hours(draft, is_money=False), draft.study.balances
    positions = {bus.name: at for at, bus in enumerate(buses)}
    fed = np.array([positions.get(trace.quantity, -1) if trace.is_flow else -1 for trace in draft.traces], int)
    feeds = sp.csr_array((np.ones((fed >= 0).sum()), (fed[fed >= 0], np.flatnonzero(fed >= 0))), (len(buses), len(fed)))
    for length, group in groupby(range(len(buses)), lambda at: buses[at].balance_hours):
        members = list(group)
        first_steps, window = np.unique(time.window(length), return_inverse=True)
        shares = time.hours.values / np.bincount(window, time.hours.values)[window]
        rows = sp.kron(feeds[members], sp.csr_array((shares, (window, time.steps))), format="csr") @ dispatch
        rows.eliminate_zeros()
        found = [Rule(kind="balance", name=buses[at].name) for at in members]
        steps, weights = np.tile(first_steps, len(members)), np.tile(np.bincount(window, hours), len(members))
        room, rule = np.where(time.is_excerpt[steps], np.inf, 0.0), np.repeat(range(len(members)), len(first_steps))
        yield Rows(rows, found, -room + 0.0, room, rule, steps, 1.0, weights)
