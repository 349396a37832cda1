"""From a finished draft to plain matrices."""

from collections.abc import Iterator, Sequence

import linopy
import numpy as np
import scipy.sparse as sp

from hubplan.engine.compiling.limits import capacity_limits, limits, limits_without_room
from hubplan.engine.compiling.program import Program, Watch
from hubplan.engine.compiling.row_notes import RowNotes
from hubplan.messages.errors import Fault, refuse
from hubplan.model import rows as row_blocks
from hubplan.model.draft import Draft
from hubplan.model.ledger import Ledger
from hubplan.model.program import Trace
from hubplan.model.rules import Rule
from hubplan.model.terms import ONE, matrix
from hubplan.study.register import Lots

_LARGEST_COEFFICIENT = 1e15  # HiGHS refuses more
# How the tie-break weighs energy, beyond its plain amount. Renewable energy counts half, so it goes before other
# free energy, but is never burnt in losses.
_PREFERENCES = {"renewable_used": -0.5, "unserved": 1.0, "co2": 0.25}


def compile_draft(draft: Draft) -> Program:
    time, space, account, metrics = draft.time, draft.space, draft.account, draft.study.all_metrics()
    built, ledger, dispatch = draft.linopy.matrices, draft.ledger(), draft.dispatch()
    rows = row_blocks.stacked(
        [
            *row_blocks.rules(draft, built),
            *row_blocks.balances(draft, dispatch),
            *limits(draft, ledger),
            *capacity_limits(draft),
        ]
    )
    totals = sp.vstack([ledger.row({name: 1}) for name in metrics], format="csr")
    refuse(
        [
            *_range_faults(rows.matrix, rows.rules, rows.rule),
            *_range_faults(totals, list(metrics), np.arange(len(metrics))),
        ]
    )
    risks = {name: metric for name, metric in metrics.items() if metric.is_risk}
    scenario_costs = [ledger.row({"cost": 1}, at) for at in range(len(time.scenarios)) if risks]
    traces, stored = _stored(draft, dispatch)
    whole_step = np.append(time.whole_step, -1)[rows.step]
    return Program(
        lp=row_blocks.linear_program(draft, built, rows),
        rows=RowNotes(tuple(rows.rules), rows.rule, whole_step, rows.unit, rows.weight, rows.needs),
        design=ONE + 1 + np.arange(len(space)),
        sizing=draft.sizing_columns,
        sizing_rows=draft.decisions.rows if draft.decisions else 0,
        added=_columns(draft, draft.decisions.added) if draft.decisions else np.zeros((0, len(time.stages)), int),
        lots=_lot_columns(draft),
        relaxable=not space.register.has_whole_choices,
        decided=tuple(space.decided),
        buses=tuple(bus.name for bus in draft.study.balances),
        size_keys=_size_keys(draft),
        peak_load=draft.peak_load() or 1.0,
        ledger=ledger,
        owners=ledger.owners(),
        signs={name: metric.sign for name, metric in metrics.items()},
        metrics=totals,
        risks=risks,
        scenario_costs=sp.vstack(scenario_costs) if risks else None,
        waste=_waste(draft, dispatch, ledger, built.lb),
        traces=traces,
        dispatch=stored,
        watches=_watches(draft),
        notes=tuple(dict.fromkeys(draft.notes)),
        scenarios=tuple(time.scenarios),
        stages=tuple(stage.name for stage in draft.study.timeline),
        steps=time.table(),
        whole_step=time.whole_step.values,
        discounts=account.after_tax * account.stage_factors(is_money=True) / account.stage_factors(is_money=False),
        separators=tuple(draft.separators),
        lazy_rules=tuple(draft.lazy_rules),
        priced=_priced(draft, rows.rules),
        max_binds=space.max_binds,
        relaxed=tuple(draft.relaxed),
    )


def _lot_columns(draft: Draft) -> Lots | None:
    if draft.decisions is None or draft.decisions.closed is None:
        return None
    return Lots(_columns(draft, draft.decisions.added), _columns(draft, draft.decisions.closed))


def _columns(draft: Draft, variable: linopy.Variable) -> np.ndarray:
    """-1 where it is absent."""
    labels = variable.labels.values
    return np.where(labels >= 0, np.searchsorted(draft.labels, labels), -1)


def _priced(draft: Draft, rules: Sequence[Rule]) -> dict[str, tuple[Rule, ...]]:
    """The names of the shadow prices. Where two limits would have the same, the later one says its kind too."""
    space, named = draft.space, dict[tuple[str, str], list[Rule]]()
    # Loosening has no steady effect on whole units, on a total that has no room, or on how far a unit is relaxed.
    is_smooth = ~space.discrete & ~(space.max_binds & (space.lower == space.upper))
    has_price = is_smooth.reshape(len(space.decided), len(draft.time.stages)).all(axis=1)
    names = [
        name for name, smooth in zip(space.decided, has_price, strict=True) if smooth and name not in draft.relaxed
    ]
    full = {("capacity limit", name) for name in limits_without_room(draft)}
    stated = (rule for rule in rules if rule.is_choice and (rule.kind, rule.name) not in full)
    choices = [*(Rule(kind="max", name=name) for name in names), *stated]
    for rule in sorted(choices, key=lambda rule: rule.kind != "limit"):
        name = rule.name if rule.kind in ("limit", "capacity limit") else str(rule)
        named.setdefault((f"{name}@{rule.stage}" if rule.stage else name, rule.kind), []).append(rule)
    priced: dict[str, tuple[Rule, ...]] = {}
    for (name, kind), found in named.items():
        priced[f"{kind} {name}" if name in priced else name] = tuple(dict.fromkeys(found))
    return priced


def _size_keys(draft: Draft) -> dict[str, np.ndarray]:
    keys, labels = {}, draft.capacities.labels
    columns = dict(zip(labels.indexes["component"], labels.values, strict=True))
    for label, key, *_ in draft.study.sizes():
        name = ".".join(map(str, key[1:])) + (".max" if label in draft.space.decided else "")
        keys[name] = columns[label]
    return keys


def _watches(draft: Draft) -> tuple[Watch, ...]:
    return tuple(
        Watch(
            messages,
            [matrix([condition], len(messages) * places, draft.labels) for condition in conditions],
            is_about_lapsing,
        )
        for messages, conditions, places, is_about_lapsing in draft.warnings
    )


def _stored(draft: Draft, dispatch: sp.csr_array) -> tuple[tuple[Trace, ...], sp.csr_array]:
    """The traces that results keep, and their rows on whole steps."""
    steps = len(draft.time.steps)
    mean, last = draft.time.joining(at_end=False), draft.time.joining(at_end=True)
    kept = {trace: at for trace, at in draft.traces.items() if trace.is_flow or trace.quantity not in draft.unstored}
    rows = dispatch[(np.array(list(kept.values()), int)[:, None] * steps + np.arange(steps)).ravel()]
    if mean.shape[0] < steps and kept:
        joinings = [last if not trace.is_flow and trace.quantity in draft.states else mean for trace in kept]
        rows = sp.block_diag(joinings, format="csr") @ rows
    return tuple(kept), rows


def _waste(draft: Draft, dispatch: sp.csr_array, ledger: Ledger, lower: np.ndarray) -> np.ndarray:
    """The tie-break: feed the least energy into the buses, and prefer what is renewable, clean and served."""
    flow_hours = np.kron([trace.is_flow for trace in draft.traces], row_blocks.planned_hours(draft, is_money=True))
    waste = (flow_hours @ dispatch.maximum(0)) * (lower >= 0)
    for metric, preference in _PREFERENCES.items():
        booked = ledger.row({metric: 1}).toarray()[0]
        intensity = np.divide(booked, waste, out=np.zeros(len(booked)), where=waste > 0)
        intensity[ONE] = 0
        waste *= 1 + preference * intensity / (np.abs(intensity).max() or 1.0)
    return waste


def _range_faults(rows: sp.csr_array, subjects: Sequence[object], subject_of_row: np.ndarray) -> Iterator[Fault]:
    def named(is_wrong: np.ndarray) -> dict[str, None]:
        return dict.fromkeys(str(subjects[at]) for at in np.unique(subject_of_row[entries.row[is_wrong]]))

    entries = rows.tocoo()
    endless = ~np.isfinite(entries.data)
    for subject in named(endless):
        yield Fault(f"{subject} has an infinite factor, as from a capacity without a max. Give a max, or a limit.")
    too_large = ~endless & (np.abs(entries.data) >= _LARGEST_COEFFICIENT) & (entries.col != ONE)
    for subject in named(too_large):
        yield Fault(
            f"{subject} needs a factor beyond {_LARGEST_COEFFICIENT:g}, which solvers cannot take. Use larger units."
        )
