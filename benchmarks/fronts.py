"""The experiments of Yang et al., on a measured heating season: AMBO beside other searches, and typical days."""

import copy
from collections.abc import Callable, Sequence
from typing import Any
from unittest.mock import patch

import moocore
import numpy as np
import pandas as pd
from common import main, measured, table
from attrs import frozen
from figures import cpu_timed, median_and_worst, picture
from pymoo.algorithms.moo.nsga2 import NSGA2
from ruamel.yaml import YAML
from scipy.stats import qmc

import hubplan
from hubplan_ambo import AMBO, NEHVI, ParEGO
from hubplan_ambo.examples import cold_region
from hubplan_evolutionary import evolve_designs

BUDGET, START = 40, 10  # evaluations, and how many of them are the first designs that all searches share
POPULATION = 12  # of NSGA-II, as in the paper
RANDOM_DESIGNS = 30
SOURCES = ("electric_boiler", "tank", "heat_pump", "storage_heater")
CASES = {1: SOURCES, 2: SOURCES[:2], 3: SOURCES[2:], 4: SOURCES[:1], 5: SOURCES[1:2]}  # the paper's Table III


def _keys(scale: float = 1) -> dict[str, Any]:
    """The example's plant, on Flensburg's heat and Germany's power from November 2017 to April 2018."""
    data = pd.read_csv(measured("flensburg-heat-power/heat_power_de_2017_2019.csv.gz"), index_col=0, parse_dates=True)
    shares = (data / data.max()).loc["2017-11":"2018-04"]
    series = {"heat_load": 560 * scale * shares.heat_flensburg_mw, "power_load": 600 * scale * shares.load_de_mw}
    series |= {"wind": shares.wind_onshore_de_mw, "sun": shares.solar_de_mw}
    return YAML(typ="safe").load(cold_region()["study.yaml"]) | {"data": [pd.DataFrame(series)]}


def _problem(**more: Any) -> hubplan.Problem:
    return hubplan.open_problem(hubplan.Study(**_keys() | more))


def _tried(problem: hubplan.Problem, search: Callable[[], Any]) -> tuple[np.ndarray, np.ndarray]:
    """The points of the unit cube that a search evaluates, in order, and their scores."""
    with patch.object(problem, "evaluate", wraps=problem.evaluate) as evaluate:
        search()
    designs, space = np.vstack([call.args[0] for call in evaluate.call_args_list]), problem.space
    return (designs - space.lower) / (space.upper - space.lower), problem.scores(problem.evaluate(designs))


def _searches(problem: hubplan.Problem, seed: int, budget: int) -> dict[str, Callable[[], Any]]:
    """Each begins with the first designs of the Bayesian ones."""
    start, _ = _tried(problem, lambda: AMBO(evaluations=START).optimize(problem, seed))
    spread = np.vstack([start, qmc.Sobol(len(problem.space), rng=seed).random_base2(8)])[:budget]
    return {
        "ambo": lambda: AMBO(evaluations=budget).optimize(problem, seed),
        "ambo as printed": lambda: AMBO(evaluations=budget, variant="paper").optimize(problem, seed),
        "nehvi": lambda: NEHVI(evaluations=budget).optimize(problem, seed),
        "parego": lambda: ParEGO(evaluations=budget).optimize(problem, seed),
        "nsga2": lambda: evolve_designs(problem, NSGA2(POPULATION, sampling=start), budget, seed, budget),
        "sobol": lambda: problem.evaluate(problem.space.designs(spread)),
    }


def _share_of_hypervolume(known: np.ndarray) -> Callable[[np.ndarray], float]:
    """A measure of fronts against the front of all that is known, up to a tenth beyond that front's worst."""
    best = moocore.filter_dominated(known)
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    return lambda scores: moocore.hypervolume(scores, ref=reference) / moocore.hypervolume(best, ref=reference)


def _largest_gap(scores: np.ndarray, known: np.ndarray) -> float:
    """The widest hole in a front, the ends of the best front included, as a share of that front's length."""
    best = moocore.filter_dominated(known)
    front = ((moocore.filter_dominated(scores) - best.min(axis=0)) / np.ptp(best, axis=0)).clip(0, 1)
    along = np.sort(np.append((front[:, 0] + 1 - front[:, 1]) / 2, [0, 1]))
    return float(np.diff(along).max())


def _draw_front(panel: Any, scores: np.ndarray, label: str, **style: Any) -> None:
    cost, renewable = moocore.filter_dominated(scores).T
    panel.scatter(cost / 1e6, -renewable / 1e3, label=label, **{"s": 16} | style)
    panel.set(xlabel="Cost, million USD", ylabel="Renewable energy used, GWh")


def _race(problem: hubplan.Problem, name: str, seeds: Sequence[int], budget: int, yardstick: int) -> None:
    """`yardstick` is the length of one more run of NSGA-II, which fills in the best front."""
    runs: dict[str, list[np.ndarray]] = {}
    seconds: dict[str, list[float]] = {}
    for seed in seeds:
        for method, search in _searches(problem, seed, budget).items():
            spent, (_, scores) = cpu_timed(lambda: _tried(problem, search))
            runs.setdefault(method, []).append(scores)
            seconds.setdefault(method, []).append(spent)
    assert all(np.allclose(by_seed[0][:START], runs["ambo"][0][:START]) for by_seed in runs.values()), "unequal starts"
    known = np.vstack([scores for by_seed in runs.values() for scores in by_seed])
    if yardstick:
        known = np.vstack([known, _tried(problem, _searches(problem, 99, yardstick)["nsga2"])[1]])
    share = _share_of_hypervolume(known)

    def row(method: str, fronts: list[np.ndarray], spent: float) -> list[Any]:
        volume = median_and_worst([share(front) for front in fronts], min)
        gap = median_and_worst([_largest_gap(front, known) for front in fronts], max, 0)
        return [method, len(fronts[0]), volume, gap, spent]

    rows = [row("The start alone", [scores[:START] for scores in runs["ambo"]], 0)]
    rows += [row(method, by_seed, np.median(seconds[method])) for method, by_seed in runs.items()]
    header = ["Search", "Evaluations", "Hypervolume, %", "Widest hole, %", "CPU seconds"]
    table(f"The median of {len(seeds)} seeds, and the worst", header, rows)
    with picture(name, 2) as (curves, fronts):
        counts = range(START, budget + 1)
        for method, by_seed in runs.items():
            medians = [100 * np.median([share(scores[:count]) for scores in by_seed]) for count in counts]
            curves.plot(counts, medians, label=method)
        curves.set(xlabel="Evaluations", ylabel="Hypervolume, % of the best front's", ylim=(40, 100))
        _draw_front(fronts, known, "the best front", color="lightgrey")
        for method, colour, marker in (("ambo", "C0", "o"), ("ambo as printed", "C1", "x"), ("nsga2", "C4", "+")):
            _draw_front(fronts, runs[method][0], method, color=colour, marker=marker)


def optimizers() -> None:
    """Figures 6 and 7."""
    _race(_problem(), "ambo", range(5), BUDGET, yardstick=2000)


@frozen
class PickedDays:
    """A day a month for each series on its own: the medoid of its shapes, or one at random."""

    at_random: bool

    @hubplan.hookimpl
    def reduce(self, scenarios: hubplan.Scenarios, seed: int) -> hubplan.Periods:
        days, rng = hubplan.Candidates(scenarios), np.random.default_rng(seed)
        months = np.unique(days.start.month, return_inverse=True)[1]

        def pick(shapes: np.ndarray) -> np.ndarray:
            medoid = np.linalg.norm(shapes[:, None] - shapes, axis=2).sum(axis=1).argmin()
            return shapes[rng.integers(len(shapes)) if self.at_random else medoid]

        values = [[pick(series) for series in days.values[months == month].transpose(2, 0, 1)] for month in set(months)]
        return days.represent(
            np.unique(months, return_index=True)[1].tolist(), months.tolist(), np.transpose(values, (0, 2, 1))
        )


def _errors(found: np.ndarray, truth: np.ndarray) -> list[str]:
    return [f"{error:.2%}" for error in np.abs(found / truth - 1).mean(axis=0)]


def typical_days() -> None:
    problem = _problem(reducer=None)
    designs = problem.space.designs(np.random.default_rng(0).random((RANDOM_DESIGNS, len(problem.space))))
    truth = problem.scores(problem.evaluate(designs))
    reducers = {
        "`monthly_medoids`": ["monthly_medoids"],
        "The same, not adjusted": [{"type": "monthly_medoids", "adjust": False}],
        "`kmedoids`, 6 days": [{"type": "kmedoids", "periods": 6}],
        "Picked per series": [PickedDays(False)],
        "Random, five draws": [PickedDays(True)] * 5,
    }

    def row(name: str) -> list[str]:
        found = [
            problem.scores(_problem(reducer=reducer, seed=seed).evaluate(designs))
            for seed, reducer in enumerate(reducers[name])
        ]
        return [name, *_errors(np.vstack(found), np.vstack([truth] * len(found)))]

    table(
        f"Mean error against the full season, over {RANDOM_DESIGNS} designs",
        ["Days", "Cost", "Renewable energy used"],
        map(row, reducers),
    )


def noise() -> None:
    """Figures 8 and 9: a learned noise against four fixed ones, judged on the full season."""
    problem, season = _problem(), _problem(reducer=None)
    searches: dict[str, Any] = {"`ambo`, learned": AMBO(evaluations=BUDGET)}
    searches |= {f"`nehvi`, {share:g}": NEHVI(evaluations=BUDGET, noise=share) for share in (0.001, 0.01, 0.1, 0.5)}
    fronts = {name: search.optimize(problem, 0).plans for name, search in searches.items()}
    truths = {name: season.scores(season.evaluate([plan.design for plan in front])) for name, front in fronts.items()}
    share = _share_of_hypervolume(np.vstack(list(truths.values())))

    def row(name: str) -> list[Any]:
        plans, truth = fronts[name], truths[name]
        believed = np.array([[plan.extra["posterior cost"], -plan.extra["posterior renewable_used"]] for plan in plans])
        errors = [" / ".join(_errors(found, truth)) for found in (problem.scores(plans), believed)]
        return [name, len(plans), f"{share(truth):.1%}", *errors]

    header = ["Noise", "Plans", "Hypervolume on the full season", "Error of the simulation", "Error of the posterior"]
    table("Errors are in cost / in renewable energy used", header, map(row, fronts))


def equipment() -> None:
    """Figure 10: the fronts of five sets of heat sources."""
    fronts = {}
    for case, kept in CASES.items():
        parts = {
            name: component for name, component in _keys()["components"].items() if name in kept or name not in SOURCES
        }
        problem = _problem(components=parts)
        fronts[case] = problem.scores(AMBO(evaluations=30).optimize(problem, 0).plans)
    share = _share_of_hypervolume(np.vstack(list(fronts.values())))
    table(
        "Five sets of heat sources, 30 evaluations each",
        ["Case", "Sources", "Plans", "Hypervolume", "Most renewable energy, GWh", "At a cost of, millions"],
        (
            [case, ", ".join(CASES[case]), len(front), f"{share(front):.1%}", -front[-1, 1] / 1e3, front[-1, 0] / 1e6]
            for case, front in fronts.items()
        ),
    )
    with picture("ambo-equipment") as (panel,):
        for (case, front), marker in zip(fronts.items(), "osx+^", strict=True):
            _draw_front(panel, front, f"case {case}", marker=marker)


def _province() -> hubplan.Study:
    """53 CHPs and 32 other units, each with its own size and costs, and all else scaled to match."""
    scale, rng = 26, np.random.default_rng(0)
    keys = _keys(scale)
    parts = keys["components"]
    models = [parts.pop(name) for name in ("chp_1", "chp_2", "condensing")]
    for name, part in parts.items():
        if isinstance(part.get("capacity"), dict):
            part["capacity"]["max"] *= scale
        elif name in ("wind", "pv", "network"):
            part["inertia" if name == "network" else "capacity"] *= scale
    for at in range(53 + 32):
        unit = copy.copy(models[at % 2 if at < 53 else 2])
        varied = [key for key in unit if key == "capacity" or key.endswith("_cost")]
        parts[f"unit {at}"] = unit | {key: unit[key] * rng.uniform(0.75, 1.25) for key in varied}
    return hubplan.Study(**keys)


def province() -> None:
    """Figure 11."""
    _race(hubplan.open_problem(_province()), "ambo-province", range(3), BUDGET, yardstick=0)


if __name__ == "__main__":
    main(optimizers, typical_days, noise, equipment, province)
