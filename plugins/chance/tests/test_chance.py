import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize
from systems import components, frame, solve, study

import hubplan

pytestmark = pytest.mark.usefixtures("build_once")

FIRM = """
town: {type: demand, bus: b, profile: load, unserved_cost: 0}
grid: {type: market, bus: b, buy_price: 1, buy_limit: 4}
plant: {type: generator, bus: b, capacity: {max: 60, capex: 1, lifetime: 1}}"""
BY = {"scenarios": {"by": "weather"}}


def weather(**columns):
    """Each value is one scenario of two equal hours."""
    count = len(next(iter(columns.values())))
    return pd.concat(
        frame(**{name: [own[at]] * 2 for name, own in columns.items()}).assign(weather=at) for at in range(count)
    )


@pytest.mark.parametrize(
    ("settings", "supply"),
    [
        ({"beta": 0.9}, 10 + 3 * 2),
        ({"beta": 0.8}, 10 + 2 * 2),
        # 2^2 + (10 - s / 2)^2 = 0.2 (s / 2)^2 has its lower root at s / 2 = (20 - sqrt(400 - 3.2 x 104)) / 1.6.
        ({"beta": 0.8, "method": "chebyshev"}, (20 - (400 - 3.2 * 104) ** 0.5) / 0.8),
    ],
)
def test_margins_by_hand(settings, supply):
    plan = solve(FIRM, weather(load=[8, 12]), formulations=[{"type": "chance", **settings}], **BY)
    assert plan.capacities["plant"] == approx(supply - 4, rel=1e-4)


@pytest.mark.long
def test_correlated_inputs_make_a_cone_that_agrees_with_another_solver():
    rng = np.random.default_rng(0)
    sun = rng.uniform(0.3, 0.9, 12)
    series = {"load": 20 + 10 * sun + rng.normal(0, 1, 12), "sun": sun, "wind": 1.1 - sun + rng.uniform(-0.1, 0.1, 12)}
    parts = components(FIRM)
    for name, capex in (("sun", 0.4), ("wind", 0.35)):
        parts[name] = {
            "type": "generator",
            "bus": "b",
            "availability": name,
            "capacity": {"max": 90, "capex": capex, "lifetime": 1},
        }

    def margin(x):
        own = 4 + x[0] + x[1] * series["sun"] + x[2] * series["wind"] - series["load"]
        return own.mean() - 3 * own.std()

    best = minimize(
        lambda x: x @ [1, 0.4, 0.35], [30, 5, 5], constraints={"type": "ineq", "fun": margin}, bounds=[(0, None)] * 3
    )
    for optimizer in ("exact", "benders"):
        plan = solve(parts, weather(**series), formulations=["chance"], optimizer=optimizer, **BY)
        assert plan.metrics["cost"] == approx(best.fun, rel=3e-4)
        assert margin(np.array(list(plan.capacities.values()))) > -1e-4


def test_a_design_below_the_margin_is_infeasible_by_that_much():
    problem = hubplan.open_problem(study(FIRM, weather(load=[8, 12]), formulations=["chance"], **BY))
    assert [plan.violation for plan in problem.evaluate([[9], [12]])] == approx([3, 0])


@pytest.mark.parametrize("beta", [0.95, 1])
def test_an_unreachable_beta_names_the_highest(beta):
    with pytest.raises(hubplan.InfeasibleError, match=r"highest beta that can be met is 0\.(9\b|8999)"):
        solve(
            FIRM.replace("max: 60", "max: 12"),
            weather(load=[8, 12]),
            formulations=[{"type": "chance", "beta": beta}],
            **BY,
        )


def test_the_measured_rate_stands_beside_the_promised_one():
    splits = {"by": "weather", "test": [2, 3, 4, 5]}
    result = hubplan.run(study(FIRM, weather(load=[8, 12, 15, 16, 17, 9]), formulations=["chance"], scenarios=splits))
    rates = result.section("chance").set_index("data")
    assert (rates["measured"].to_dict(), rates["promised"]["test"]) == ({"train": 0, "test": 0.25}, approx(0.1))


RISKY = """
town: {type: demand, bus: b, profile: load}
grid: {type: market, bus: b, buy_price: 5}
plant: {type: generator, bus: b, capacity: {max: 9, capex: 7, lifetime: 1}}"""


@pytest.mark.parametrize(
    ("keys", "capacity"),
    [
        ({}, 2),  # a unit costs 7, and saves 10 in each scenario whose load it serves
        ({"objectives": ["cost_cvar"]}, 3),
        ({"objectives": ["cost_quantile"]}, 2),
        ({"limits": {"cost_cvar": {"max": 47.5}}}, 2.5),
        ({"objectives": ["cost_cvar"], "optimizer": {"type": "ga", "evaluations": 600, "population": 10}}, 3),
    ],
)
def test_risk_by_hand(keys, capacity):
    plan = solve(RISKY, weather(load=[1, 2, 3, 8]), formulations=[{"type": "risk", "alpha": 0.5}], **BY, **keys)
    costs = 7 * capacity + 10 * (np.array([1, 2, 3, 8]) - capacity).clip(0)
    assert plan.capacities["plant"] == approx(capacity, abs=1e-2)
    assert (plan.metrics["cost_quantile"], plan.metrics["cost_cvar"]) == approx((costs[1], costs[2:].mean()), abs=0.1)


def test_risk_on_held_out_scenarios_is_over_those_scenarios():
    plan = solve(
        RISKY,
        weather(load=[2, 2, 2, 6]),
        formulations=[{"type": "risk", "alpha": 0.5}],
        scenarios={"by": "weather", "test": [2, 3]},
    )
    assert [plan.full["test"][name] for name in ("cost", "cost_quantile", "cost_cvar")] == approx([34, 14, 54])


def test_risk_refuses_pooled_scenarios():
    reducer = {"type": "kmedoids", "periods": 1, "period_hours": 1}
    with pytest.raises(hubplan.StudyError, match="pools the scenarios"):
        solve(RISKY, weather(load=[1, 2]), formulations=["risk"], reducer=reducer, **BY)


@pytest.mark.parametrize("bound", [{"max": 1}, {"max": 0}])
def test_a_rule_on_what_is_unserved_does_not_hinder_the_measuring(bound):
    """The grid's 4 and the plant's 10 cannot serve the test year's 16, however little the rule lets go unserved."""
    rule = {"type": "constraints", "rules": {"r": {"flows": [{"component": "town", "series": "unserved"}], **bound}}}
    keys = {"formulations": [rule, {"type": "chance", "beta": 0.8}], "scenarios": {"by": "weather", "test": [2, 3]}}
    result = hubplan.run(study(FIRM, weather(load=[8, 12, 13, 16]), **keys))
    assert result.solutions[0].capacities["plant"] == approx(10)
    assert result.section("chance")["measured"].tolist() == [0, 0.5]
