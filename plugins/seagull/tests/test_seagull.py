import numpy as np
import pymoo.core.problem
from pymoo.optimize import minimize
from pytest import approx
from systems import cost, study, trade_off

import hubplan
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


def test_a_staged_plan_with_its_gap_its_history_and_its_saving():
    parts, data = trade_off()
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
    assert staged == plan.metrics["cost"] < at_once
