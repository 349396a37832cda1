"""The rows of the study's limits, on metrics and on sums of capacities."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.program import row_scale
from hubplan.model.draft import Draft
from hubplan.model.ledger import Ledger
from hubplan.model.rows import Rows
from hubplan.model.rules import Rule
from hubplan.study.fields import by_stage
from hubplan.study.metrics import CapacityLimit, Limit


def limits(draft: Draft, ledger: Ledger) -> Iterator[Rows]:
    """The limits on metrics, in each scenario: the study's over all stages, and each stage's in a year of it."""
    study = draft.study
    scopes = [(None, study.limits), *enumerate(stage.limits for stage in study.stages)]
    for stage, stated in scopes:
        for (metric, limit), scenario in product(stated.items(), range(len(draft.time.scenarios))):
            yield from _limit(draft, ledger, metric, limit, scenario, stage)


def _limit(draft: Draft, ledger: Ledger, metric: str, limit: Limit, scenario: int, stage: int | None) -> Iterator[Rows]:
    places = {
        "scenario": draft.time.scenarios[scenario],
        "stage": "" if stage is None else draft.study.stages[stage].name,
    }
    stated = Rule(kind="limit", name=metric, share_of=limit.share_of or "", in_baseline=limit.in_baseline, **places)
    for side, value in (("min", limit.min), ("max", limit.max)):
        if value is None:
            continue
        rule, row, bound = evolve(stated, side=side, bound=value), ledger.row({metric: 1}, scenario, stage), value
        if limit.share_of:
            row, bound = row - value * ledger.row({limit.share_of: 1}, scenario, stage), 0.0
        margin, scale = draft.margins.get(str(rule.in_all_scenarios), 0.0), row_scale(row)
        lower, upper = (bound + margin, np.inf) if side == "min" else (-np.inf, bound - margin)
        yield Rows(
            row * scale, [rule], lower * scale, upper * scale, unit=1 / scale, weight=ledger.probabilities[scenario]
        )


def capacity_limits(draft: Draft) -> Iterator[Rows]:
    stages = draft.time.stages
    for name, limit in draft.study.capacity_limits.items():
        weights = _weights(limit)
        columns = draft.capacities.labels.sel(component=list(weights)).values.ravel()
        entries = np.repeat(list(weights.values()), len(stages)), (np.resize(stages, len(columns)), columns)
        rows = sp.csr_array(entries, (len(stages), len(draft.labels)), dtype=float)
        least, most = np.array(by_stage(limit.min, len(stages))), by_stage(limit.max, len(stages))
        rule = Rule(kind="capacity limit", name=name, in_baseline=limit.in_baseline)
        yield Rows(rows, [rule], np.where(least > 0, least, -np.inf), most)  # a min of 0 holds anyway, and has no price


def limits_without_room(draft: Draft) -> Iterator[str]:
    """Limits on capacities that leave nothing to add in one of several stages. Their duals can be of any size."""
    stages = len(draft.time.stages)
    for name, limit in draft.study.capacity_limits.items() if stages > 1 else ():
        weights = _weights(limit)
        least = np.array(list(weights.values())) @ draft.capacities.lower.sel(component=list(weights)).values
        if np.isclose(least, by_stage(limit.max, stages)).any():
            yield name


def _weights(limit: CapacityLimit) -> Mapping[str, float]:
    return limit.components if isinstance(limit.components, dict) else Counter(limit.components)
