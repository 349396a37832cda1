"""The seagull variants beside other methods, on the example park and on other staged systems."""

from collections.abc import Iterator
from io import StringIO
from typing import Any

import numpy as np
import pandas as pd
from common import main, one_core, table, timed
from ruamel.yaml import YAML
from systems import random_system

import hubplan
from hubplan_seagull.examples import staged_park


def _park(**more: Any) -> hubplan.Study:
    files = staged_park()
    return hubplan.Study(
        **YAML(typ="safe").load(files["study.yaml"]) | {"data": [pd.read_csv(StringIO(files["synthetic.csv"]))]} | more
    )


def _cost(study: hubplan.Study, optimizer: Any, seed: int = 0) -> tuple[float, float]:
    seconds, result = timed(lambda: hubplan.run(study, overrides={"optimizer": optimizer, "seed": seed}))
    return seconds, result.solutions[0].metrics["cost"]


def park() -> None:
    seconds, best = _cost(_park(), "exact")

    def rows() -> Iterator[list[Any]]:
        yield ["`exact`", 1, "0 %", "0 %", seconds]
        methods = {
            "`seagull`": {"type": "seagull"},
            "`seagull`, as printed": {"type": "seagull", "variant": "paper"},
            "`ga`": {"type": "ga"},
            "`sobol`": {"type": "sobol"},
        }
        for name, own in methods.items():
            times, costs = np.transpose(
                [_cost(_park(), own | {"evaluations": 10_000}, seed) for seed in range(5 if name == "`seagull`" else 1)]
            )
            yield [
                name,
                len(costs),
                f"{np.median(costs) / best - 1:.3%}",
                f"{costs.max() / best - 1:.3%}",
                np.median(times),
            ]

    table("The park, 10,000 evaluations", ["Optimizer", "Seeds", "Median over the optimum", "Worst", "Seconds"], rows())


def other_systems() -> None:
    def row(seed: int) -> list[Any]:
        keys, series = random_system(seed)
        stages = [
            {"name": str(years), "years": years, "scale": dict.fromkeys(("heat", "node0"), scale)}
            for years, scale in ((4, 0.5), (6, 1), (10, 1.6))
        ]
        if seed > 4:  # whole units, twenty to a range
            sizes = [own["capacity"] for own in keys["components"].values() if isinstance(own.get("capacity"), dict)]
            for size in sizes:
                size["unit_size"] = size["max"] / 20
        study = hubplan.Study(data=[series], stages=stages, **keys)
        excess = _cost(study, "seagull")[1] / _cost(study, "exact")[1] - 1
        return [seed, len(hubplan.open_problem(study).space), "whole units" if seed > 4 else "any", f"{excess:.3%}"]

    table(
        "Random staged systems, default settings",
        ["System", "Capacities", "Sizes", "Over the optimum"],
        map(row, range(1, 7)),
    )


def staging() -> None:
    """The best plan by stages against the best that builds only in the first year."""
    study = _park()
    parts = {name: dict(own) for name, own in study.components.items()}
    for own in (own for own in parts.values() if "capacity" in own):
        own["capacity"] = own["capacity"] | {"capex": [own["capacity"]["capex"], 1e9, 1e9]}
    staged, at_once = (_cost(own, "exact")[1] for own in (study, _park(components=parts)))
    table(
        "What staging saves",
        ["By stages", "All at the start", "Saving"],
        [[staged, at_once, f"{1 - staged / at_once:.2%}"]],
    )


def full_budget() -> None:
    seconds, result = timed(lambda: hubplan.run(_park(), overrides={"optimizer.evaluations": 50_000}, workers=2))
    table("50 birds x 1,000 steps, two workers", ["Seconds", "Gap"], [[seconds, f"{result.solutions[0].gap:.5%}"]])


if __name__ == "__main__":
    main(full_budget)
    one_core()
    main(staging, park, other_systems)
