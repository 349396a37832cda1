"""Optimizers, reducers, formulations, stages and scenario generators, in every pair."""

import itertools

import numpy as np
import pandas as pd
from systems import components, frame, study

import hubplan

TWO = ["cost", "co2"]
OPTIMIZERS = {
    "exact": {},
    "benders": {"gap": 0.01},
    "mga": {"alternatives": 1},
    "bo_aggregation": {"evaluations": 1},
    "seagull": {"evaluations": 16, "birds": 8},
    "ga": {"evaluations": 16, "population": 8},
    "e1": {"cells": 2},
    "e2a": {"resolution": 0.5},
    "e2b": {"splits": 1},
    "ambo": {"evaluations": 4, "initial": 3},
    "nehvi": {"evaluations": 4, "initial": 3},
    "parego": {"evaluations": 4, "initial": 3},
    "nsga2": {"evaluations": 16, "population": 8},
    "sobol": {"evaluations": 8},
}
FRONTS = list(OPTIMIZERS)[6:]
# These put the same questions to a problem as the optimizer that they stand beside, so they share its pairs.
TWINS = {"ga": "seagull", "e2a": "e1", "e2b": "e1", "nehvi": "ambo", "parego": "ambo", "sobol": "nsga2"}
REDUCERS = {
    "none": None,
    "kmedoids": {"periods": 2},
    "segments": {"steps": 5},
    "monthly_medoids": {},
    "dtw_kmeans": {"periods": 2},
    "kshape": {"periods": 2},
}
FORMULATIONS = ["economic_dispatch", "unit_commitment", "chance", "risk"]
GENERATORS = ["none", "bootstrap"]
FACTORS = [list(OPTIMIZERS), list(REDUCERS), FORMULATIONS, [False, True], GENERATORS]


def refusal(optimizer, reducer, formulation, staged, generator):
    """The reason why a combination cannot work, as its message gives it."""
    if optimizer == "bo_aggregation" and reducer == "monthly_medoids":
        return "declares no ranges"
    if formulation == "risk" and (
        reducer not in ("none", "segments") or (optimizer, reducer) == ("bo_aggregation", "none")
    ):
        return "pools the scenarios"
    if (optimizer, formulation) == ("benders", "unit_commitment"):
        return "without whole numbers"
    return None


def pairwise():
    """A greedy cover: each pair of values is in a combination that works, or else in one that is refused."""
    every, chosen = list(itertools.product(*FACTORS)), []

    def pairs(combination):
        optimizer, *rest = combination
        return {optimizer, *itertools.combinations(enumerate([TWINS.get(optimizer, optimizer), *rest]), 2)}

    for pool in ([own for own in every if not refusal(*own)], every):
        left = set().union(*map(pairs, pool)) - set().union(*map(pairs, chosen))
        while left:
            chosen.append(max(pool, key=lambda own: len(pairs(own) & left)))
            left -= pairs(chosen[-1])
    return chosen


def run(optimizer, reducer, formulation, staged, generator, days=3):
    """A tiny system, whose load is `load_shift`, in two training scenarios and one for validation."""
    parts = components("""
    works: {type: load_shift, bus: power, profile: load, hours: 12, share: 0.2}
    town: {type: demand, bus: power, profile: load, unserved_cost: 900}
    grid: {type: market, bus: power, buy_price: 50, buy_limit: 9, emissions: 1}
    engine: {type: generator, bus: power, marginal_cost: 60, capacity: {max: 30, capex: 3000, lifetime: 10}}""")
    if formulation == "unit_commitment":
        parts["engine"] |= {"min_load": 0.2, "commitment": {"start_cost": 5}}
    rng = np.random.default_rng(0)
    data = pd.concat(frame(12, load=rng.uniform(3, 7, 2 * days)).assign(weather=at) for at in range(3))
    keys = {
        "scenarios": {"by": "weather", "validation": [2]},
        "optimizer": {"type": optimizer, **OPTIMIZERS[optimizer]},
        "objectives": TWO[: 1 + (optimizer in FRONTS)],
        "reducer": None if reducer == "none" else {"type": reducer, **REDUCERS[reducer]},
        "formulations": [formulation],
        "baseline": {},
        "stages": [{"name": "early", "years": 2, "scale": {"load": 0.5}}, {"name": "late", "years": 3}] * staged,
        "scenario_generator": None
        if generator == "none"
        else {"type": generator, "count": 2, **({"steps": 4} if "gan" in generator else {})},
    }
    return hubplan.run(study(parts, data, **keys), validate=False)


def table():
    """The docs' table of what works."""
    lines = ["| Optimizer | Objectives | Refused with |", "|---|---|---|"]
    for optimizer in OPTIMIZERS:
        refused = [
            f"`{value}`"
            for at, values in enumerate(FACTORS[1:], 1)
            for value in values
            if all(refusal(*own) for own in itertools.product([optimizer], *FACTORS[1:]) if own[at] == value)
        ]
        lines.append(
            f"| `{optimizer}` | {'several' if optimizer in FRONTS else 'one'} | {', '.join(refused) or 'nothing'} |"
        )
    return "\n".join(lines)
