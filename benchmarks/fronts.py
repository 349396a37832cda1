"""AMBO and its baselines on a measured heating season, and the paper's claims about typical days."""

import copy
import resource
from collections.abc import Iterator
from functools import cache
from typing import Any

import moocore
import numpy as np
import pandas as pd
from common import main, measured, one_core, table, timed
from attrs import frozen
from ruamel.yaml import YAML

import hubplan
from hubplan_ambo import AMBO, NEHVI, ParEGO
from hubplan_ambo.examples import cold_region
from hubplan_evolutionary import NSGA2, Sobol

SEEDS, BUDGET = range(5), 60


def _keys(scale: float = 1) -> dict[str, Any]:
    """The example's plant, on Flensburg's heat and Germany's power from November 2017 to April 2018."""
    data = pd.read_csv(measured("flensburg-heat-power/heat_power_de_2017_2019.csv.gz"), index_col=0, parse_dates=True)
    shares = (data / data.max()).loc["2017-11":"2018-04"]
    series = {"heat_load": 560 * scale * shares.heat_flensburg_mw, "power_load": 600 * scale * shares.load_de_mw}
    series |= {"wind": shares.wind_onshore_de_mw, "sun": shares.solar_de_mw}
    return YAML(typ="safe").load(cold_region()["study.yaml"]) | {"data": [pd.DataFrame(series)]}


def _problem(**more: Any) -> hubplan.Problem:
    return hubplan.open_problem(hubplan.Study(**_keys() | more))


def _search(optimizer: Any, seed: int) -> tuple[float, np.ndarray]:
    problem = _problem()
    problem.evaluate(problem.space.upper / 3)  # the model is built before the clock starts
    seconds, answer = timed(lambda: optimizer.optimize(problem, seed))
    return seconds, problem.scores(answer.plans)


@cache
def _best_front() -> np.ndarray:
    return _search(NSGA2(evaluations=5000, population=50, front_size=5000), 99)[1]


def _share(front: np.ndarray, worst: np.ndarray) -> float:
    """Of the best front's hypervolume, up to a tenth of the way beyond `worst`."""
    best = _best_front()
    reference = worst + 0.1 * (worst - best.min(axis=0))
    return moocore.hypervolume(front, ref=reference) / moocore.hypervolume(best, ref=reference)


def optimizers() -> None:
    problem = _problem()
    designs = problem.space.designs(np.random.default_rng(0).random((101, len(problem.space))))
    problem.evaluate(designs[0])
    evaluation = timed(lambda: problem.evaluate(designs[1:]))[0] / 100

    corners = problem.scores(problem.evaluate([problem.space.lower, problem.space.upper]))

    def row(name: str, optimizer: Any) -> list[Any]:
        seconds, fronts = zip(*(_search(optimizer, seed) for seed in SEEDS), strict=True)
        wide, narrow = (
            [_share(front, worst) for front in fronts] for worst in (corners.max(axis=0), _best_front().max(axis=0))
        )
        shares = [f"{np.median(own):.1%} ({min(own):.1%})" for own in (wide, narrow)]
        overhead = max(np.median(seconds) / optimizer.evaluations - evaluation, 0.0)
        return [name, optimizer.evaluations, *shares, np.median(seconds), overhead]

    def rows() -> Iterator[list[Any]]:
        yield (first := row("ambo", AMBO(evaluations=BUDGET)))
        yield row("ambo, variant: paper", AMBO(evaluations=BUDGET, variant="paper"))
        for name, kind in (("nehvi", NEHVI), ("parego", ParEGO), ("nsga2", NSGA2), ("sobol", Sobol)):
            yield (own := row(name, kind(evaluations=BUDGET)))
            if kind in (NSGA2, Sobol):  # the Bayesian ones take about AMBO's time as they are
                yield row(name, kind(evaluations=round(first[4] / own[4] * BUDGET), front_size=BUDGET))

    header = [
        "Optimizer",
        "Evaluations",
        "Hypervolume from the worst design",
        "From the worst of the front",
        "Seconds",
        "Overhead per evaluation, s",
    ]
    table(f"Fronts ({1e3 * evaluation:.1f} ms an evaluation)", header, rows())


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
    designs = problem.space.designs(np.random.default_rng(0).random((100, len(problem.space))))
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
            problem.scores(_problem(reducer=own, seed=seed).evaluate(designs))
            for seed, own in enumerate(reducers[name])
        ]
        return [name, *_errors(np.vstack(found), np.vstack([truth] * len(found)))]

    table(
        "Mean error against the full season, over 100 designs",
        ["Days", "Cost", "Renewable energy used"],
        map(row, reducers),
    )


def posterior() -> None:
    plans = hubplan.run(hubplan.Study(**_keys() | {"optimizer": "ambo"})).table()
    simulated, believed, truth = (
        plans[[f"{kind}cost", f"{kind}renewable_used"]].to_numpy() for kind in ("", "extra.posterior ", "full.train.")
    )
    rows = [
        ["Simulated on the typical days", *_errors(simulated, truth)],
        ["Posterior mean", *_errors(believed, truth)],
    ]
    table(
        f"Mean error of a front's {len(plans)} plans against the full season",
        ["", "Cost", "Renewable energy used"],
        rows,
    )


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
    return hubplan.Study(**keys | {"optimizer": "ambo"})


def province() -> None:
    problem = hubplan.open_problem(study := _province())
    designs = problem.space.designs(np.random.default_rng(0).random((11, len(problem.space))))
    first, later = timed(lambda: problem.evaluate(designs[0]))[0], timed(lambda: problem.evaluate(designs[1:]))[0] / 10
    seconds, result = timed(lambda: hubplan.run(study, validate=False))
    row = [first, later, len(result.solutions), seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]
    table(
        "The province",
        ["Building and first evaluation, s", "Each later one, s", "Plans from 60 evaluations", "Seconds", "Peak MB"],
        [row],
    )


if __name__ == "__main__":
    one_core()
    main(province, optimizers, typical_days, posterior)
