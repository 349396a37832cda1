import numpy as np
import pymoo.core.problem
import pytest
from pymoo.optimize import minimize
from pytest import approx
from systems import cost, frame, study, trade_off

import hubplan
from hubplan_seagull import Seagull
from hubplan_seagull.flock import PaperFlock, RepairedFlock


class Bowl(pymoo.core.problem.Problem):
    def __init__(self):
        super().__init__(n_var=21, xl=-2.0, xu=3.0)

    def _evaluate(self, x, out):
        out["F"] = ((x - np.linspace(-1, 2, 21)) ** 2).mean(axis=1)


def test_the_repaired_flock_converges_on_a_bowl_and_the_printed_one_does_not():
    repaired, printed = (
        minimize(Bowl(), flock, ("n_gen", 150), seed=0).F[0] for flock in (RepairedFlock(50), PaperFlock(50, 150))
    )
    assert repaired < 1e-4 and printed > 0.1


def test_one_printed_step_by_hand():
    class Draws:
        def random(self, shape):
            return np.full(shape, 0.25)

        def uniform(self, low, high, shape):
            return np.full(shape, 0.3)

    flock = PaperFlock(2, steps=4).setup(pymoo.core.problem.Problem(n_var=1, xl=0.0, xu=1.0))
    flock.random_state, flock.n_iter = Draws(), 3
    flock.pop, flock.opt = flock._within(np.array([[0.2], [0.5]])), flock._within(np.array([[0.5]]))
    # A = 1 and B = 0.5, so D = |0.2 - 0.15| and |0.5 - 0|.
    spiral = np.exp(0.9) * np.cos(0.3) * np.sin(0.3) * 0.3
    assert flock._infill().get("X").ravel() == approx([0.5 + 0.05 * spiral, 0.5 + 0.5 * spiral])


@pytest.mark.parametrize(("settings", "share"), [({}, 0.2), ({"attacks": 0}, 0), ({"attacks": 1}, 1)])
def test_attacks_land_on_both_sides_of_the_leader_and_migrations_do_not(settings, share):
    """Every bird's position is the same in all capacities. A migration keeps that, but a spiral turns in each."""
    flock = RepairedFlock(1000, **settings).setup(pymoo.core.problem.Problem(n_var=80, xl=0.0, xu=1.0), seed=0)
    levels = np.linspace(0.5, 0.6, 1000)[:, None]
    flock.pop = flock._within(levels.repeat(80, axis=1)).set(F=levels, CV=0 * levels)
    moved = flock._infill().get("X")
    spirals = [own[own != level] for own, level in zip(moved, levels, strict=True) if len(set(own)) > 2]
    assert len(spirals) / 1000 == approx(share, abs=0.04)
    assert all(own.min() < 0.52 and own.max() > 0.5 for own in spirals)  # the leaders lie between these


def test_a_staged_plan_with_its_gap_its_history_and_its_saving():
    parts, data = trade_off(wind={"capex": 60, "lifetime": 2}, sun={"capex": 50, "lifetime": 2})
    parts["grid"]["buy_limit"] = 1  # most designs are infeasible
    stages = [{"name": "a", "years": 1, "scale": {"load": 0.4}}, {"name": "b", "years": 1}]
    result = hubplan.run(
        study(parts, data, stages=stages, optimizer={"type": "seagull", "evaluations": 1500, "birds": 20})
    )
    plan, best = result.solutions[0], cost(parts, data, stages=stages)
    assert (result.status, plan.bound, plan.gap) == ("feasible", approx(best), approx(1 - best / plan.metrics["cost"]))
    assert plan.gap < 0.01
    assert result.section("history")["best cost"].iloc[-1] == plan.metrics["cost"]
    staged, at_once = result.section("staging")["cost"]
    for name in ("wind", "sun"):  # building later is priced out
        parts[name]["capacity"]["capex"] = [parts[name]["capacity"]["capex"], 1e7]
    assert staged == plan.metrics["cost"] < at_once == approx(cost(parts, data, stages=stages))


def test_the_one_shot_plan_is_sized_on_its_own_and_renews_what_wears_out():
    """A unit costs 3 a year, and saves 4 in each year in which it is used. So it pays for the late load only if it
    is built late. The pump lasts one year, and must be built twice."""
    parts = """
    town: {type: demand, bus: b, profile: load}
    grid: {type: market, bus: b, buy_price: 2}
    plant: {type: generator, bus: b, capacity: {max: 9, capex: 6, lifetime: 2}}
    well: {type: demand, bus: water, profile: 1}
    pump: {type: generator, bus: water, capacity: {max: 9, capex: 5, lifetime: 1}}"""
    stages = [{"name": "a", "years": 1}, {"name": "b", "years": 1, "scale": {"load": 3}}]
    problem = hubplan.open_problem(study(parts, frame(load=[1, 1]), stages=stages))
    staging = Seagull().assess(problem, hubplan.Answer([problem.minimise(hubplan.Goal())]))["staging"]
    assert staging.columns["cost"] == approx([3 + 3 * 3 + 10, 2 * 3 + 2 * 4 + 10])
