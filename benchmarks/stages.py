"""The experiments of Ye et al.: what staging saves, and the seagull variants beside other searches."""

from io import StringIO
from typing import Any

import numpy as np
import pandas as pd
import pymoo.core.problem
from common import main, table
from figures import cpu_timed, median_and_worst, picture
from pymoo.optimize import minimize
from ruamel.yaml import YAML

import hubplan
from hubplan_evolutionary import GA, Sobol
from hubplan_seagull import Seagull
from hubplan_seagull.examples import staged_park
from hubplan_seagull.flock import PaperFlock, RepairedFlock

BUDGET, SEEDS = 1000, range(5)


def _park(**more: Any) -> hubplan.Study:
    files = staged_park()
    return hubplan.Study(
        **YAML(typ="safe").load(files["study.yaml"]) | {"data": [pd.read_csv(StringIO(files["synthetic.csv"]))]} | more
    )


def staging() -> None:
    """Table 2 and Figure 12: the best plan by stages against the best that builds only in the first."""
    problem = hubplan.open_problem(_park())
    answer = hubplan.Answer([problem.minimise(hubplan.Goal())])
    costs = pd.DataFrame(Seagull().assess(problem, answer)["staging"].columns)
    staged, at_once = costs["cost"]
    table(f"Staging saves {1 - staged / at_once:.2%}", list(costs), costs.itertuples(index=False))


def park() -> None:
    """Figure 11. For each seed, the flocks and `ga` begin with the same number of random designs."""
    problem = hubplan.open_problem(_park())
    seconds, best = cpu_timed(lambda: problem.minimise(hubplan.Goal()).metrics["cost"])
    searches = {
        "seagull": Seagull(evaluations=BUDGET, gap=False),
        "seagull without attacks": Seagull(evaluations=BUDGET, gap=False, attacks=0),
        "seagull as printed": Seagull(evaluations=BUDGET, gap=False, variant="paper"),
        "ga": GA(evaluations=BUDGET),
        "sobol": Sobol(evaluations=BUDGET),
    }
    rows = [["exact", "0", seconds]]
    with picture("seagull") as (panel,):
        for name, search in searches.items():
            times, answers = zip(*(cpu_timed(lambda: search.optimize(problem, seed)) for seed in SEEDS), strict=True)
            histories = [
                pd.DataFrame(answer.sections["history"].columns).set_index("evaluations") for answer in answers
            ]
            excess = pd.concat(histories, axis=1) / best - 1
            panel.semilogy(100 * excess.median(axis=1), label=name)
            rows.append([name, median_and_worst(excess.iloc[-1].tolist(), max, 2), np.median(times)])
        panel.set(xlabel="Evaluations", ylabel="Cost over the optimum, %")
    header = ["Optimizer", "Over the optimum, %", "CPU seconds"]
    table(f"The park, {BUDGET:,} evaluations: the median of {len(SEEDS)} seeds, and the worst", header, rows)


class Bowl(pymoo.core.problem.Problem):
    """The mean squared distance from a point inside a box of 21 dimensions, as many as the park has."""

    def __init__(self) -> None:
        super().__init__(n_var=21, xl=-2.0, xu=3.0)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
        out["F"] = ((x - np.linspace(-1, 2, 21)) ** 2).mean(axis=1)


def bowl() -> None:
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


if __name__ == "__main__":
    main(staging, park, bowl)
