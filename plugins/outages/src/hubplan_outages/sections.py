"""What the result says of each event, for each plan and the baseline."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hubplan import Answer, Goal, Plan, Problem, Section, StudyError, track
from hubplan_business import baseline_plan
from hubplan_outages.costs import added_costs, compared_with
from hubplan_outages.outage import Outage
from hubplan_outages.starts import A_MOMENT
from hubplan_outages.survival import LONGEST, MOST_FOLLOWED, Survival, survival

if TYPE_CHECKING:
    from hubplan_outages.formulation import Outages

_MOST_POINTS = 48  # of a curve
_BASELINE = "baseline"
_ABSENT = 2e-5  # a capacity that is only the solver's tolerance

Operated = list[tuple[Sequence[Any], Plan, float]]  # for each scenario or for all: its lazy rules, plan and probability


def sections_of(outages: "Outages", problem: Problem, answer: Answer, were_planned: bool) -> dict[str, Section]:
    operated = {str(at): found for at, found in enumerate(_on_the_full_data(problem, answer))}
    if problem.study.baseline is not False:
        operated[_BASELINE] = _baseline(problem)
    with track("Following outages", len(operated)) as advance:
        survivals = {}
        for label, parts in operated.items():
            survivals[label] = list(_survivals(parts, is_bound=label != _BASELINE or outages.in_baseline))
            advance()
    costs = {name: added_costs(outages, [name], problem, answer, were_planned) for name in outages.events}
    together = added_costs(outages, outages.events, problem, answer, were_planned) if len(costs) > 1 else None

    rows, curves = [], []
    for label, found in survivals.items():
        for outage, survived in found:
            place = {"event": outage.failure.name, "plan": label}
            row = place | _figures(outage, survived) | {"added cost": None, "compared with": None}
            if label != _BASELINE and (cost := costs[outage.failure.listed_as][int(label)]) is not None:
                row |= {
                    "added cost": cost,
                    "compared with": compared_with(answer.plans[int(label)], answer, were_planned),
                }
            if together:
                row["added cost of all events"] = None if label == _BASELINE else together[int(label)]
            rows.append(row)
            name = f"{outage.failure.name}, {label if label == _BASELINE else f'plan {label}'}"
            curves += [
                place | {"curve": name, "hours": hours, "share survived": _share(survived, hours)}
                for hours in _lengths(outage)
            ]
    is_sampled = any(survived.is_sampled for found in survivals.values() for _, survived in found)
    return {"outages": _table(rows), "outage survival": _curves(curves, is_sampled)}


def _table(rows: list[dict[str, Any]]) -> Section:
    text = (
        "Each outage was operated from every start of the full training data. The worst start is the one with the "
        "largest shortfall, or else the one that lasts least. The cases of one any_one_of share its added cost."
    )
    return Section(title="Outages", text=text, columns=_columns(rows))


def _curves(rows: list[dict[str, Any]], is_sampled: bool) -> Section:
    text = "The share of the starts from which all that must be served is served for so long."
    if is_sampled:
        text += f" Beyond an event's hours, it is from up to {MOST_FOLLOWED} evenly spread starts of each scenario."
    chart: dict[str, Any] = {"chart": "line", "x": "hours", "y": ("share survived",), "group": "curve"}
    return Section(title="Outages survived, by their length", text=text, columns=_columns(rows), **chart)


def _columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    table = pd.DataFrame(rows, dtype=object)
    if rows:
        table = table.iloc[np.argsort(pd.factorize(table.event)[0], kind="stable")]
    return dict(table.items())


def _on_the_full_data(problem: Problem, answer: Answer) -> Iterator[Operated]:
    """As it was planned, if that was on the full data. Otherwise at least cost, holding back what it must."""
    study = problem.study
    is_full = study.reducer is None and study.scenario_generator is None and not answer.by_scenario
    for plan in answer.plans:
        if is_full and (plan.values is not None or plan.nearest is not None):
            yield [(problem.lazy_rules(), plan, 1.0)]
        elif plan.design is None or problem.space.distance(plan.design).any():
            yield []
        else:
            goal = Goal(design=plan.design, added=plan.lots.added.ravel() if plan.lots else plan.goal.added)
            yield _by_scenario(problem, Plan(status="feasible", goal=goal, design=plan.design))


def _baseline(problem: Problem) -> Operated:
    """Nothing where it cannot run even without an outage. The appraisal says why."""
    try:
        operated = _by_scenario(*baseline_plan(problem))
    except StudyError:
        return []
    missed = [shortfall.rule for _, plan, _ in operated for shortfall in plan.shortfalls]
    return operated if all(rule and rule.kind == "event" for rule in missed) else []


def _by_scenario(problem: Problem, plan: Plan) -> Operated:
    names = list(problem.splits["train"].frames)
    (operation,) = problem.operate([plan], "train", series=names)
    full, probabilities = problem.full("train"), problem.study.probabilities(names)
    return [(full.lazy_rules(name), operation.scenarios[name], p) for name, p in zip(names, probabilities, strict=True)]


def _survivals(parts: Operated, is_bound: bool) -> Iterator[tuple[Outage, Survival]]:
    """For each failure, over all scenarios. There are none for a plan that has no operation in one of them."""
    found: dict[str, list[tuple[Outage, Survival]]] = {}
    for rules, plan, probability in parts:
        if (values := plan.nearest if plan.values is None else plan.values) is None:
            return
        is_as_built = plan.goal.design is not None and not plan.goal.as_planned
        absent = np.flatnonzero(np.array(plan.design) < _ABSENT).tolist() if is_as_built else []
        for outage in (rule for rule in rules if isinstance(rule, Outage)):
            survived = survival(outage, values, absent, has_passed=is_bound and plan.feasible)
            found.setdefault(outage.failure.name, []).append(
                (outage, survived._replace(chance=probability * survived.chance))
            )
    for pairs in found.values():
        outages, each = zip(*pairs, strict=True)
        lasts, chance, worst, is_sampled = zip(*each, strict=True)
        worst_of_all = min(worst, key=lambda start: start.rank)
        yield outages[0], Survival(np.concatenate(lasts), np.concatenate(chance), worst_of_all, any(is_sampled))


def _share(survived: Survival, hours: float) -> float:
    """Taken from the starts that fail, so that it is exactly 1 where none does."""
    return max(1 - survived.chance[survived.lasts < hours - A_MOMENT].sum() / survived.chance.sum(), 0.0)


def _lengths(outage: Outage) -> list[float]:
    step, longest = outage.starts.hours.min(), LONGEST * outage.hours
    step *= np.ceil(longest / step / _MOST_POINTS - A_MOMENT)
    multiples = step * np.arange(1, longest / step + A_MOMENT)
    return np.unique(np.append(multiples, outage.hours).round(9)).tolist()


def _figures(outage: Outage, survived: Survival) -> dict[str, Any]:
    worst = survived.worst
    return {
        "hours": outage.hours,
        "share survived": _share(survived, outage.hours),
        "worst start": worst.start,
        "lasts, h": worst.lasts,
        "bus": worst.bus,
        "shortfall": worst.shortfall,
    }
