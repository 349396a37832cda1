"""Giving the real periods that hurt most a place of their own among a reducer's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import Period, Periods, Scenarios, Study
from hubplan_standard.repair.harm import Harm

Place = tuple[str, int]  # a real period: its scenario, and its position there
_DAY_HOURS = 24


def with_worst(
    periods: Periods, data: Scenarios, study: Study, harms: Sequence[Harm], count: int
) -> tuple[Periods, int]:
    """The periods with up to `count` more for each harm and with its events, and how many were added."""
    is_typical = any(period.repeats for period in periods.periods)
    hours = (
        max(np.broadcast_to(period.hours, len(period.series)).sum() for period in _real(periods))
        if is_typical
        else _DAY_HOURS
    )
    length = max(round(hours / data.step_hours), 1)
    chosen: dict[Place, pd.DataFrame] = {}
    for harm in harms:
        fresh = []
        for name, at in _ranked(periods, harm, length):
            rows = data.frames[name].iloc[at * length : (at + 1) * length]
            if not _is_there(periods, (name, at), rows, is_typical):
                fresh.append(((name, at), rows))
            if len(fresh) == count:
                break
        chosen |= fresh
    for place, rows in chosen.items():
        periods = (_taken_out if is_typical else _unmerged)(periods, data, study, place, rows)
    excerpts = _excerpts(periods, data, harms) if is_typical else []
    return evolve(periods, periods=[*periods.periods, *excerpts], sections={}), len(chosen) + len(excerpts)


def _real(periods: Periods) -> list[Period]:
    return [period for period in periods.periods if not period.is_excerpt]


def _excerpts(periods: Periods, data: Scenarios, harms: Sequence[Harm]) -> list[Period]:
    """The steps of each event that failed. A typical day wraps, so it cannot show one that runs into the next day."""
    excerpts: list[Period] = []
    for name, steps in (event for harm in harms for event in harm.events):
        rows, known = data.frames[name].iloc[steps], (*periods.periods, *excerpts)
        if not any(part.is_excerpt and part.name == name and part.series.equals(rows) for part in known):
            excerpt = Period(series=rows, hours=data.step_hours, weight=0.0, repeats=True, name=name, is_excerpt=True)
            excerpts.append(evolve(excerpt, scenario=_scenario_for(periods, name)))
    return excerpts


def _scenario_for(periods: Periods, name: str) -> str:
    """That of the model in which a real scenario's periods are."""
    return name if any(part.scenario == name for part in periods.periods) else periods.periods[0].scenario


def _ranked(periods: Periods, harm: Harm, length: int) -> list[Place]:
    """The real periods that did harm, the worst first. Cost counts as far as it exceeds that of similar periods."""
    rows: list[tuple[object, ...]] = []
    for name, amounts in harm.amounts.items():
        totals, order = np.add.reduceat(amounts, np.arange(0, len(amounts), length)), periods.order.get(name, ())
        groups = [at for at, _ in order] if len(order) == len(totals) else np.zeros(len(totals))
        rows += zip([name] * len(totals), range(len(totals)), totals, groups, strict=True)
    table = pd.DataFrame(rows, columns=["scenario", "position", "harm", "group"])
    if not harm.is_shortfall:
        table["harm"] -= table.groupby("group").harm.transform("median")
    worst = table[table.harm > 0].sort_values("harm", ascending=False, kind="stable")
    return list(zip(worst.scenario, worst.position, strict=True))


def _is_there(periods: Periods, place: Place, rows: pd.DataFrame, is_typical: bool) -> bool:
    """Whether the model has these rows as they are."""
    for period in (part for part in _real(periods) if part.scenario in ("", place[0])):
        series = period.series if is_typical else period.series[period.series.index.isin(rows.index)]
        if series.shape == rows.shape and np.array_equal(series[list(rows)], rows):
            return True
    return False


def _taken_out(periods: Periods, data: Scenarios, study: Study, place: Place, rows: pd.DataFrame) -> Periods:
    """The real period stands for itself, and no longer counts with the typical one that stood for it."""
    (name, position), parts, order = place, list(periods.periods), dict(periods.order)
    scenario = _scenario_for(periods, name)
    weight = 1.0 if scenario == name else dict(zip(data.frames, study.probabilities(data.frames), strict=True))[name]
    if position < len(order.get(name, ())):
        typical, share = order[name][position]
        parts[typical] = evolve(parts[typical], weight=max(parts[typical].weight - share * weight, 0))
        order[name] = [*order[name][:position], (len(parts), 1.0), *order[name][position + 1 :]]
    parts.append(Period(series=rows, hours=data.step_hours, scenario=scenario, weight=weight, repeats=True, name=name))
    return evolve(periods, periods=parts, order=order)


def _unmerged(periods: Periods, data: Scenarios, study: Study, place: Place, rows: pd.DataFrame) -> Periods:
    """Merged steps are cut, so that each of these rows is a step again."""
    frame, parts = data.frames[place[0]], list(periods.periods)
    for at, part in enumerate(parts):
        if part.scenario == place[0]:
            positions = frame.index.get_indexer(rows.index)
            following = positions[positions + 1 < len(frame)] + 1
            starts = np.union1d(frame.index.get_indexer(part.series.index), [*positions, *following])
            lengths = np.diff(starts, append=len(frame))
            means = np.add.reduceat(frame.to_numpy(), starts) / lengths[:, None]
            series = pd.DataFrame(means, frame.index[starts], frame.columns)
            parts[at] = evolve(part, series=series, hours=lengths * data.step_hours)
    return evolve(periods, periods=parts)
