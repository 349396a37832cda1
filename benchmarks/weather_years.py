"""New England on one bus under many weather years: tuned aggregation as in Brenner et al., and Benders."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from common import main, measured, table
from figures import cpu_timed, picture
from measured_systems import NEW_ENGLAND_FILE, new_england

import hubplan
from hubplan_benders import Benders
from hubplan_bo_aggregation import TunedAggregation

YEARS = {"train": [2001, 2002], "validation": [2006, 2007], "test": [2016, 2017]}
BUDGET, START, SEEDS = 10, 4, range(5)
PAPERS_SETTINGS: dict[str, Any] = {"margin": 0, "ranges": {"scarce_periods": (0, 0)}}


def _problem(**more: Any) -> hubplan.Problem:
    """In steps of six hours, which is what makes many evaluations affordable."""
    keys = {
        "data": [{"file": measured(NEW_ENGLAND_FILE), "step_hours": 6}],
        "scenarios": {"by": "weather_year", **YEARS},
    }
    return hubplan.open_problem(hubplan.Study(**new_england() | keys | more))


@cache
def _least_cost(split: str) -> float:
    """A proved lower bound on the cost of any plan for a split, within 0.05 % of the best."""
    return Benders(gap=5e-4).optimize(_problem().full(split)).plans[0].bound


def _excess(problem: hubplan.Problem, plan: hubplan.Plan, split: str) -> float:
    return problem.operate([plan], split)[0].metrics["cost"] / _least_cost(split) - 1


def _row(problem: hubplan.Problem, name: str, plan: hubplan.Plan) -> list[str]:
    return [name, *(f"{_excess(problem, plan, split):.2%}" for split in ("validation", "test"))]


def search() -> None:
    """Figure 7a: the Gaussian process against a random search from the same start."""
    problem, curves = _problem(), {"tuned": [], "random": []}
    best = _least_cost("validation")

    def row(seed: int) -> list[Any]:
        answer = TunedAggregation(evaluations=BUDGET, initial=START, compare=("random",)).optimize(problem, seed)
        history = pd.DataFrame(answer.sections["history"].columns)
        for method, own in curves.items():
            own.append(history.validation[history.method == method].cummin().to_numpy() / best - 1)
        validation = [curves["tuned"][-1][START - 1], curves["tuned"][-1][-1], curves["random"][-1][-1]]
        test = [_excess(problem, winner.plan, "test") for winner in answer.notes]
        return [seed, *(f"{share:.2%}" for share in (*validation, *test))]

    header = ["Seed", "Validation: the start", "Tuned", "Random", "Test: tuned", "Random"]
    table(f"Cost over the best plan for each split, after {BUDGET} evaluations", header, map(row, SEEDS))
    with picture("tuned-aggregation") as (panel,):
        for method, own in curves.items():
            counts, excess = range(START, BUDGET + 1), 100 * np.array(own)[:, START - 1 :]
            panel.semilogy(counts, np.median(excess, axis=0), label=method)
            panel.fill_between(counts, excess.min(axis=0), excess.max(axis=0), alpha=0.2)
        panel.set(xlabel="Evaluations", ylabel="Validation cost over the best, %")


def baselines() -> None:
    """Table I, with and without the two settings that the paper lacks."""
    problem, rows = _problem(), []
    for name, settings in (("all settings", {}), ("the paper's settings alone", PAPERS_SETTINGS)):
        compare = () if settings else ("baselines",)
        answer = TunedAggregation(evaluations=BUDGET, initial=START, compare=compare, **settings).optimize(problem, 0)
        print(name, dict(zip(*answer.sections["settings"].columns.values(), strict=True)), flush=True)
        names = [f"tuned, {name}", *(winner.method for winner in answer.notes[1:])]
        rows += [_row(problem, own, winner.plan) for own, winner in zip(names, answer.notes, strict=True)]
    segments = _problem(reducer={"type": "segments", "steps": 80 * 4 // len(YEARS["train"])})
    rows.append(_row(problem, "segments, as many steps as 80 days", segments.minimise(hubplan.Goal())))
    rows.append(_row(problem, "no reducer", Benders(gap=5e-4).optimize(problem.full("train")).plans[0]))
    table("Cost over the best plan for each split", ["Plan", "Validation", "Test"], rows)


def benders() -> None:
    """Beside `exact` on the same years."""

    def row(count: int) -> list[Any]:
        keys = {"reducer": None, "scenarios": {"by": "weather_year", "train": list(range(2001, 2001 + count))}}
        whole, apart = _problem(**keys), _problem(**keys)
        exact_seconds, best = cpu_timed(lambda: whole.minimise(hubplan.Goal()))
        seconds, answer = cpu_timed(lambda: Benders().optimize(apart))
        (plan,), rounds = answer.plans, len(pd.DataFrame(answer.sections["history"].columns))
        excess = plan.metrics["cost"] / best.metrics["cost"] - 1
        return [count, rounds, f"{plan.gap:.4%}", f"{excess:.4%}", seconds, exact_seconds]

    header = ["Years", "Rounds", "Gap", "Over the optimum", "CPU seconds", "Those of exact"]
    table("Benders", header, map(row, (1, 2)))


if __name__ == "__main__":
    main(search, baselines, benders)
