"""The papers' claims that are no race of pipelines. The races are run by `hubplan compare`: see races.py."""

import copy
from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pymoo.core.problem
from common import main, measured, table
from attrs import frozen
from pymoo.optimize import minimize
from races import heating_season
from ruamel.yaml import YAML

import hubplan
from hubplan_ambo import AMBO
from hubplan_ambo.examples import cold_region
from hubplan_bgan.examples import cchp_park
from hubplan_seagull.flock import PaperFlock, RepairedFlock

RANDOM_DESIGNS = 30
BETAS = (0.8, 0.9, 0.95)


def _problem(**more: Any) -> hubplan.Problem:
    keys = YAML(typ="safe").load(cold_region()["study.yaml"]) | {"data": [heating_season()]}
    return hubplan.open_problem(hubplan.Study(**keys | more))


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
    """Figure 5 of Yang et al."""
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


def posterior() -> None:
    """Figure 9 of Yang et al.: which of a front's two sets of figures is nearer those on the full season."""
    problem, season = _problem(), _problem(reducer=None)
    plans = AMBO(evaluations=40).optimize(problem, 0).plans
    truth = season.scores(season.evaluate([plan.design for plan in plans]))
    believed = np.array([[plan.extra["posterior cost"], -plan.extra["posterior renewable_used"]] for plan in plans])
    rows = [["Simulated", *_errors(problem.scores(plans), truth)], ["Posterior", *_errors(believed, truth)]]
    table("Mean error against the full season", ["Figures", "Cost", "Renewable energy used"], rows)


class Bowl(pymoo.core.problem.Problem):
    """The mean squared distance from a point inside a box of 21 dimensions, as many as the park has."""

    def __init__(self) -> None:
        super().__init__(n_var=21, xl=-2.0, xu=3.0)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"] = ((x - np.linspace(-1, 2, 21)) ** 2).mean(axis=1)


def bowl() -> None:
    """The seagulls of Ye et al., on a function and not on a study."""
    flocks = {f"Repaired, {share:.0%} attacks": RepairedFlock(50, attacks=share) for share in (0, 0.2, 1)}
    flocks["As printed"] = PaperFlock(50, steps=150)
    errors = {
        name: [minimize(Bowl(), flock, ("n_gen", 150), seed=seed).F[0] for seed in range(5)]
        for name, flock in flocks.items()
    }
    errors["Random points"] = [
        Bowl().evaluate(np.random.default_rng(seed).uniform(-2, 3, (50 * 150, 21))).min() for seed in range(5)
    ]
    rows = [[name, f"{np.median(by_seed):.1e}", f"{max(by_seed):.1e}"] for name, by_seed in errors.items()]
    table("A bowl, 50 birds x 150 steps, five seeds", ["Search", "Median error", "Worst"], rows)


def _example() -> dict[str, Any]:
    files = cchp_park()
    data = pd.read_csv(StringIO(files["synthetic.csv"]), index_col=0, parse_dates=True)
    return YAML(typ="safe").load(files["study.yaml"]) | {"data": [data], "reporters": [], "baseline": False}


def _campus() -> dict[str, Any]:
    """The example's equipment on twelve Cambridge buildings: planned on 2018, and checked on 2019."""
    keys = _example()
    data = pd.read_csv(measured("cambridge-campus/campus_2018_2019.csv"), index_col=0, parse_dates=True)
    series = {"works": 2.8e-3 * data.electricity_kw, "heat": 0.015 * data.gas_source_units}
    series |= {"temperature": data.temperature_c, "irradiance": data.ghi_w_m2}
    keys["components"]["heating"] = {"type": "demand", "bus": "heat", "profile": "heat", "unserved_cost": 3000}
    keys["scenario_generator"] |= {"steps": 500}
    return keys | {
        "data": [{"file": pd.DataFrame(series), "step_hours": 3}],
        "scenarios": {"by": "year", "test": [2019]},
    }


def _confidences(name: str, keys: dict[str, Any]) -> None:
    """The generator is trained once, so that every confidence is planned on the same years."""
    rows = []
    with TemporaryDirectory() as folder:
        trained: dict[str, str] = {}
        for beta in BETAS:
            overrides = {"formulations.0.beta": beta, **trained}
            result = hubplan.run(hubplan.Study(**keys), Path(folder, str(beta)), overrides=overrides)
            trained = trained or {"scenario_generator.model": str(Path(folder, str(beta), "generator.npz"))}
            plan, rates = result.solutions[0], result.section("chance").set_index("data")
            shares = [*rates.loc["test", ["promised", "measured", "measured in the worst group"]]]
            sizes = [plan.capacities[unit][0] for unit in ("cchp", "boiler")]
            rows.append([beta, *sizes, f"{plan.metrics['cost'] / 1e6:.1f}", *(f"{share:.2%}" for share in shares)])
    header = ["beta", "CCHP, MW", "Boiler, MW", "Planned cost, millions", "Promised", "Measured", "In the worst group"]
    table(f"The {name}, on its test years", header, rows)


def confidence() -> None:
    """Figure 9 and Table 3 of Zhang et al., on the example."""
    _confidences("example", _example())


def campus() -> None:
    _confidences("campus", _campus())


def sensitivity() -> None:
    """Their Tables 4 and 5, at a beta of 0.9. The example is planned on its training years, without a generator."""
    keys = _example() | {"scenario_generator": None}
    keys["formulations"][0]["beta"] = 0.9

    def costs(path: tuple[str, ...] = (), change: float = 0.0) -> np.ndarray:
        components = settings = copy.deepcopy(keys["components"])
        if path:
            for key in path[:-1]:
                settings = settings[key]
            settings[path[-1]] *= 1 + change
        plan = hubplan.open_problem(hubplan.Study(**keys | {"components": components})).minimise(hubplan.Goal())
        return np.array([plan.metrics[name] for name in ("investment", "operating_cost", "cost")])

    def rows() -> Iterator[list[str]]:
        usual = costs()
        engine = [(("cchp", line, term), 0.1) for line in ("fuel", "exhaust", "jacket") for term in ("slope", "offset")]
        for path, change in [*engine, *((("gas_grid", "buy_price"), change) for change in (0.1, 0.2))]:
            less, more = (100 * (costs(path, sign * change) / usual - 1) for sign in (-1, 1))
            yield [".".join(path), f"{change:.0%}", *(f"{a:+.2f} / {b:+.2f}" for a, b in zip(less, more, strict=True))]

    table("Changes in %, for less / more", ["Setting", "By", "Investment", "Operating cost", "Cost"], rows())


if __name__ == "__main__":
    main(typical_days, posterior, bowl, confidence, campus, sensitivity)
