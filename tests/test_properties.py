"""What must hold for every study. HUBPLAN_SEEDS=100:600 runs those seeds in place of the usual few."""

import os

import numpy as np
import pytest
from pytest import approx
from random_studies import STEPS, Variant, random_study, run

import hubplan

SEEDS = range(*map(int, os.environ.get("HUBPLAN_SEEDS", "2:4").split(":")))
pytestmark = [pytest.mark.parametrize("seed", SEEDS), pytest.mark.usefixtures("build_once")]
FRONT = {"optimizer": {"type": "e1", "cells": 2}, "objectives": ["cost", "co2"]}


def proved(keys, **changes):
    result = run(keys, **changes)
    assert not any("no safe bound" in warning for plan in result.solutions for warning in plan.warnings)
    if result.status != "optimal" and result.run.seconds > keys["solver"]["time_limit"]:
        pytest.skip("too hard to prove in time")
    assert result.status == "optimal"
    return result


def best(keys, **changes):
    plan = proved(keys, **changes).solutions[0]
    assert plan.bound <= plan.metrics["cost"] + 1e-9 * abs(plan.bound)
    return plan


def least(keys, **changes):
    return best(keys, **changes).metrics["cost"]


def tolerance(keys):
    """Quadratic costs are cut into pieces that depend on the range."""
    return 1e-3 if any("quadratic_cost" in part for part in keys["components"].values()) else 1e-5


def unserved_loads(plan):
    return sum(own.get("unserved", 0) for name, own in plan.components.items() if name.startswith("load"))


def test_generous_numbers_and_units_change_nothing(seed):
    keys = random_study(seed)
    plan, rel = best(keys), tolerance(keys)
    power, money = [(1e3, 1), (1e-3, 1e-6), (1e3, 1e3), (1e-3, 1)][seed % 4]
    assert least(random_study(seed, Variant(power=power, money=money))) == approx(money * plan.metrics["cost"], rel=rel)

    penalty = [1e6, 1e6, 1][seed % 3] if unserved_loads(plan) < 1e-6 else 1  # it must not bind
    generous = best(random_study(seed, Variant(most=[1e8, 1e5, 1e8][seed % 3], penalty=penalty)))
    space = hubplan.open_problem(hubplan.Study(**keys)).space
    design = np.concatenate([[], *(np.atleast_1d(generous.capacities[name]) for name in space.decided)])
    assert generous.metrics["cost"] <= plan.metrics["cost"] * (1 + rel)
    if (design <= space.upper).all():
        assert generous.metrics["cost"] == approx(plan.metrics["cost"], rel=rel)


def test_an_option_never_raises_the_cost_and_an_unbuilt_one_costs_nothing(seed):
    keys = random_study(seed)
    parts = keys["components"]
    options = [
        name
        for name, part in parts.items()
        if isinstance(part.get("capacity"), dict) and not {"power", "absorption"} & part.keys()
    ]
    if not options:
        pytest.skip("this study decides nothing")
    chosen = options[seed % 2 :: 2] or options
    without = least(keys, components={name: part for name, part in parts.items() if name not in chosen})

    def offered(**changes):
        return parts | {name: parts[name] | {"capacity": parts[name]["capacity"] | changes} for name in chosen}

    assert least(keys, components=offered(retire_cost=0)) <= without * (1 + tolerance(keys))
    assert least(keys, components=offered(retire_cost=0, fixed_cost=1e8)) == approx(without, rel=tolerance(keys))


def test_merging_equal_steps_changes_nothing(seed):
    repeats = np.random.default_rng(seed).integers(1, 4, STEPS)
    keys = random_study(seed, Variant(whole=False, memory=False), repeats)
    unreduced = least(keys)
    plan = best(keys, reducer={"type": "segments", "steps": STEPS})
    assert (plan.metrics["cost"], plan.full["train"]["cost"]) == approx((unreduced, unreduced), rel=1e-5)


def test_keeping_every_period_changes_nothing(seed):
    keys = random_study(seed, Variant(whole=False, memory=False))
    keys["buses"] = [bus if isinstance(bus, str) else bus["name"] for bus in keys["buses"]]
    keys["components"].pop("pipes", None)  # a delay wraps around each period
    step = (keys["data"][0].index[1] - keys["data"][0].index[0]).total_seconds() / 3600
    assert least(keys, reducer={"type": "kmedoids", "periods": 99, "period_hours": 2 * step}) == approx(
        least(keys), rel=1e-5
    )


def test_a_front_repeats_its_figures_and_ignores_every_order(seed):
    keys = random_study(seed) | FRONT | {"reducer": {"type": "segments", "steps": STEPS}}

    def points(plans):
        return np.array([[plan["cost"], plan["co2"]] for plan in plans])

    result = proved(keys)
    planned = points(plan.metrics for plan in result.solutions)
    close = 1e-4 * np.abs(planned).max(axis=0)
    assert (np.abs(points(plan.full["train"] for plan in result.solutions) - planned) <= close).all()

    backwards = dict(reversed(keys["components"].items()))
    swapped = proved(keys, components=backwards, objectives=["co2", "cost"], reducer=None)
    other = points(plan.metrics for plan in swapped.solutions)[::-1]
    assert (np.abs(other.min(axis=0) - planned.min(axis=0)) <= close).all()
    for one, two in ((planned, other), (other, planned)):
        assert not (one[:, None] < two - close).all(axis=2).any()


def test_other_methods_agree_with_exact(seed):
    keys = random_study(seed)
    assert least(keys, solver=keys["solver"] | {"name": "scip"}) == approx(least(keys), rel=1e-5)

    keys = random_study(seed, Variant(whole=False))
    if seed % 2 and "build_cost" not in str(keys["components"]):  # beside that, benders refuses a generous max
        keys = random_study(seed, Variant(whole=False, most=1e8))
    optimum, plan = least(keys), best(keys, optimizer={"type": "benders", "gap": 1e-4})
    noise = 1e-7 if tolerance(keys) < 1e-3 else 1e-4
    assert plan.bound <= optimum * (1 + noise) and optimum * (1 - noise) <= plan.metrics["cost"] <= optimum * (1 + 2e-4)
