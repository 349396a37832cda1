"""New England on one bus under many weather years: tuned aggregation as in Brenner et al., and Benders."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import main, measured, table
from figures import cpu_timed, median_and_worst, picture
from measured_systems import NEW_ENGLAND_FILE, new_england

import hubplan
from hubplan_benders import Benders
from hubplan_bo_aggregation import TunedAggregation

YEARS = {"train": range(2001, 2006), "validation": range(2006, 2016), "test": range(2016, 2021)}
BUDGET, START, SEEDS = 40, 10, range(5)
BEFORE_THE_MARGIN = BUDGET - BUDGET // 8  # the evaluations after these tune the margin alone
VARIANTS: dict[str, dict[str, Any]] = {
    "All settings": {},
    "The paper's settings alone": {"margin": 0, "ranges": {"scarce_periods": (0, 0)}},
}
DAY_COUNTS = ["periods", "extreme_periods", "scarce_periods"]
HELD_OUT = ("validation", "test")


class Search(NamedTuple):
    history: pd.DataFrame
    plans: dict[str, hubplan.Plan]  # each method's best

    def best_so_far(self, method: str) -> np.ndarray:
        """The validation cost over its lower bound, by evaluation."""
        costs = self.history.validation[self.history.method == method]
        return costs.cummin().to_numpy() / _least_cost("validation") - 1

    def days(self, method: str) -> int:
        """How many its best settings ask for. Extreme and scarce days may coincide."""
        trials = self.history[self.history.method == method]
        return int(trials.filter(DAY_COUNTS).loc[trials.validation.idxmin()].sum())


def _problem(**more: Any) -> hubplan.Problem:
    """In steps of six hours, which is what makes many evaluations affordable."""
    keys = {
        "data": [{"file": measured(NEW_ENGLAND_FILE), "step_hours": 6}],
        "scenarios": {"by": "weather_year", **{split: list(years) for split, years in YEARS.items()}},
    }
    return hubplan.open_problem(hubplan.Study(**new_england() | keys | more))


_shared_problem = cache(_problem)


@cache
def _least_cost(split: str) -> float:
    """A proved lower bound on the cost of any plan for a split, within 0.01 % of the best."""
    return Benders(gap=1e-4).optimize(_problem().full(split)).plans[0].bound


def _excess(plan: hubplan.Plan, split: str) -> float:
    return _shared_problem().operate([plan], split)[0].metrics["cost"] / _least_cost(split) - 1


@cache
def _searched(variant: str, seed: int) -> Search:
    tuner = TunedAggregation(evaluations=BUDGET, initial=START, compare=("baselines", "random"), **VARIANTS[variant])
    answer = tuner.optimize(_shared_problem(), seed)
    history = pd.DataFrame(answer.sections["history"].columns)
    return Search(history, {winner.method: winner.plan for winner in answer.notes})


def search() -> None:
    """Figure 7a: the Gaussian process against a random search from the same start."""
    methods = ("tuned", "random")

    def row(variant: str, seed: int) -> list[Any]:
        run = _searched(variant, seed)
        pairs = [[run.best_so_far(method)[count - 1] for method in methods] for count in (BEFORE_THE_MARGIN, BUDGET)]
        pairs.append([_excess(run.plans[method], "test") for method in methods])
        start = run.best_so_far("tuned")[START - 1]
        return [seed, f"{100 * start:.3f}", *(f"{100 * tuned:.3f} / {100 * drawn:.3f}" for tuned, drawn in pairs)]

    header = ["Seed", "Validation: the start", f"After {BEFORE_THE_MARGIN}", f"After {BUDGET}", "Test"]
    for variant in VARIANTS:
        table(f"{variant}: cost over the bound in %, tuned / random", header, (row(variant, seed) for seed in SEEDS))
    with picture("tuned-aggregation", len(VARIANTS)) as panels:
        for variant, panel in zip(VARIANTS, panels, strict=True):
            for method in methods:
                excess = 100 * np.array([_searched(variant, seed).best_so_far(method)[START - 1 :] for seed in SEEDS])
                counts = range(START, BUDGET + 1)
                panel.semilogy(counts, np.median(excess, axis=0), label=method)
                panel.fill_between(counts, excess.min(axis=0), excess.max(axis=0), alpha=0.2)
            panel.set(title=variant, xlabel="Evaluations", ylabel="Validation cost over the bound, %")


def baselines() -> None:
    """Table I, with and without the two settings that the paper lacks."""

    def searched_row(variant: str, method: str) -> list[Any]:
        runs = [_searched(variant, seed) for seed in SEEDS]
        excess = [median_and_worst([_excess(run.plans[method], split) for run in runs], max, 2) for split in HELD_OUT]
        return [f"{method} ({variant.lower()})", np.median([run.days(method) for run in runs]), *excess]

    def plain_row(name: str, plan: hubplan.Plan) -> list[Any]:
        return [name, "", *(f"{100 * _excess(plan, split):.2f}" for split in HELD_OUT)]

    with_all, alone = VARIANTS
    rows = [searched_row(with_all, method) for method in _searched(with_all, SEEDS[0]).plans]
    rows += [searched_row(alone, method) for method in ("tuned", "random")]  # its baselines are the same
    segments = _problem(reducer={"type": "segments", "steps": 80 * 4 // len(YEARS["train"])})
    rows.append(plain_row("segments, as many steps as 80 days", segments.minimise(hubplan.Goal())))
    rows.append(plain_row("no reducer", Benders(gap=1e-4).optimize(_problem().full("train")).plans[0]))
    title = f"Cost over the bound in %: the median of {len(SEEDS)} seeds, and the worst"
    table(title, ["Plan", "Days", "Validation", "Test"], rows)


def benders() -> None:
    """Beside `exact` on the same years."""
    histories: dict[int, pd.DataFrame] = {}

    def row(count: int) -> list[Any]:
        keys = {"reducer": None, "scenarios": {"by": "weather_year", "train": list(range(2001, 2001 + count))}}
        whole, apart = _problem(**keys), _problem(**keys)
        exact_seconds, best = cpu_timed(lambda: whole.minimise(hubplan.Goal()))
        seconds, answer = cpu_timed(lambda: Benders().optimize(apart))
        histories[count] = pd.DataFrame(answer.sections["history"].columns).set_index("round")
        (plan,), rounds = answer.plans, len(histories[count])
        excess = plan.metrics["cost"] / best.metrics["cost"] - 1
        return [count, rounds, f"{plan.gap:.4%}", f"{excess:.4%}", seconds, exact_seconds]

    header = ["Years", "Rounds", "Gap", "Over the plan of exact", "CPU seconds", "Those of exact"]
    table("Benders", header, map(row, (1, 2, 5)))
    with picture("benders") as (panel,):
        for count, history in histories.items():
            gap = 1 - history["lower bound"] / history["upper bound"]
            panel.semilogy(100 * gap, label=f"{count} weather year{'s' if count > 1 else ''}")
        panel.set(xlabel="Round", ylabel="Gap between the bounds, %")


if __name__ == "__main__":
    main(search, baselines, benders)
