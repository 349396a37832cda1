"""A number that is only meant to be large enough must not change the answer."""

import pandas as pd
import pytest
from pytest import approx
from systems import cost, frame, solve, study

import hubplan

MAXES = ["1e7", "1e9", "1e13"]
COMMITTED = {"formulations": ["unit_commitment"]}
SUPPLIED = "town: {type: demand, bus: b, profile: load}\ngrid: {type: market, bus: b, buy_price: 500}\n"
PLANT = (
    "plant: {type: generator, bus: b, marginal_cost: 1, min_load: 0.5, commitment: {running_cost: 50}, capacity: %s}"
)


def proved(parts, data=None, **keys):
    plan = solve(parts, data, **keys)
    assert plan.status == "optimal", plan.warnings
    return plan.metrics["cost"]


@pytest.mark.parametrize(("solver", "most"), [*(("highs", most) for most in MAXES), ("scip", "1e9")])
def test_commitment(most, solver):
    # 10 MW cannot run at 1, so the grid gives that. 30 times: 500 + 2 x 50 + 18, and 20 for the plant.
    parts = SUPPLIED + PLANT % f"{{max: {most}, fixed_cost: 2}}"
    assert proved(parts, frame(load=[10, 1, 8] * 30), solver={"name": solver}, **COMMITTED) == approx(30 * 618 + 20)


@pytest.mark.parametrize("most", MAXES)
def test_a_given_design(most):
    parts = SUPPLIED + PLANT % f"{{max: {most}, fixed_cost: 2}}"
    result = hubplan.evaluate(study(parts, frame(load=[10.1, 1, 8]), **COMMITTED), pd.DataFrame({"plant": [10.1]}))
    assert result.solutions[0].metrics["cost"] == approx(618.1 + 20.2)


def test_a_free_capacity_is_proved_by_branching_where_steps_are_few():
    assert proved(SUPPLIED + PLANT % "{max: 1e9}", frame(load=[10, 0, 1, 0]), **COMMITTED) == approx(560)


def test_without_a_safe_bound_the_plan_holds_and_names_the_key():
    plan = solve(SUPPLIED + PLANT % "{max: 1e9}", frame(load=[10, 0, 1, 0] * 50), **COMMITTED)
    assert (plan.status, plan.metrics["cost"]) == ("feasible", approx(50 * 560))
    assert plan.bound <= 50 * 560
    assert "Lower plant.capacity.max" in plan.warnings[0]


def test_a_generous_max_that_binds_is_reached():
    parts = "town: {type: demand, bus: b, profile: 1}\nsales: {type: market, bus: b, sell_price: 3}\n"
    plan = solve(parts + PLANT % "{max: 1e6, fixed_cost: 2}", frame(load=[0] * 50), **COMMITTED)
    assert (plan.status, plan.capacities["plant"]) == ("optimal", approx(1e6))


@pytest.mark.parametrize("most", MAXES)
def test_part_load(most):
    # Up to half load it costs 30, and 20 in the mean at full load. For loads of 10 and 5: 200 + 150 + 10.
    curve = "[{load: 0.5, cost: 30}, {load: 1, cost: 20}]"
    parts = (
        SUPPLIED + f"plant: {{type: generator, bus: b, part_load: {curve}, capacity: {{max: {most}, fixed_cost: 1}}}}"
    )
    assert proved(parts, frame(load=[10, 5])) == approx(360)


@pytest.mark.parametrize("most", MAXES)
def test_exclusive_storage(most):
    # Paid 10 for 8 MW in both steps, it would burn them all. One way at a time it takes 8 and gives back 1.
    parts = f"""
    town: {{type: demand, bus: b, profile: 1}}
    grid: {{type: market, bus: b, buy_price: -10, buy_limit: 8}}
    store: {{type: storage, bus: b, charge_efficiency: 0.5, exclusive: true, capacity: {{max: {most}, fixed_cost: 1}}}}"""
    assert proved(parts) == approx(-10 * 3 + 1)


@pytest.mark.parametrize("limit", ["10", "1e9", ".inf"])
def test_exclusive_market(limit):
    # It sells the 2 MW of sun that are left at 8, and then buys 1 MW at 5.
    parts = f"""
    town: {{type: demand, bus: b, profile: 1}}
    sun: {{type: generator, bus: b, capacity: 3, availability: sun}}
    grid: {{type: market, bus: b, buy_price: 5, sell_price: 8, buy_limit: {limit}, sell_limit: {limit}, exclusive: true}}"""
    assert proved(parts, frame(sun=[1, 0])) == approx(-11)


@pytest.mark.parametrize("neighbour", ["100", "1e9", "{fixed_cost: 0}"])
def test_a_candidate_line_beside_a_generous_one(neighbour):
    parts = f"""
    town: {{type: demand, bus: b, profile: 50}}
    cheap: {{type: market, bus: a, buy_price: 10}}
    dear: {{type: market, bus: b, buy_price: 100}}
    ab: {{type: line, from: a, to: b, capacity: 10, reactance: 1}}
    ac: {{type: line, from: a, to: c, capacity: {neighbour}, reactance: 1}}
    cb: {{type: line, from: c, to: b, reactance: 1, capacity: {{options: [10], fixed_cost: 1}}}}"""
    assert proved(parts) == approx(2 * (150 + 3500) + 10)


@pytest.mark.parametrize("most", MAXES)
@pytest.mark.parametrize("linear", [0, 20])
def test_quadratic_cost(most, linear):
    parts = (
        f"plant: {{type: generator, bus: b, marginal_cost: {linear}, quadratic_cost: 0.5, capacity: {{max: {most}}}}}"
    )
    assert cost(SUPPLIED + parts, frame(load=[10, 1])) == approx(11 * linear + 50.5, rel=1e-3)


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e13])
@pytest.mark.parametrize("optimizer", ["exact", "e1"])
def test_a_penalty_does_not_drown_small_prices(penalty, optimizer):
    parts = "\n".join(f"d{at}: {{type: demand, bus: b, profile: load, unserved_cost: {penalty:f}}}" for at in range(8))
    parts += """
sun: {type: generator, bus: b, capacity: 8, availability: sun}
battery: {type: storage, bus: b, capacity: 20, charge_efficiency: 0.5}
gas: {type: generator, bus: b, capacity: 20, marginal_cost: 0.04, emissions: 1}"""
    plan = solve(parts, frame(load=[0, 1], sun=[1, 0]), optimizer=optimizer, objectives=["cost", "co2"])
    assert (plan.metrics["cost"], plan.metrics["co2"]) == approx((0.16, 4))


def test_the_quantile_with_unlimited_trade():
    # As the case of the exporter, without limits on the grid: 10 - 4 c, at c = 100.
    parts = """
    site: {type: demand, bus: b, profile: 1}
    grid: {type: market, bus: b, buy_price: 5, sell_price: 5}
    wind: {type: generator, bus: b, availability: wind, capacity: {max: 100, fixed_cost: 6}}"""
    data = pd.concat(frame(wind=[own] * 2, case=[at] * 2) for at, own in enumerate([1, 1, 1, 0]))
    plan = solve(
        parts,
        data,
        scenarios={"by": "case"},
        formulations=[{"type": "risk", "alpha": 0.75}],
        objectives=["cost_quantile"],
    )
    assert (plan.status, plan.metrics["cost_quantile"]) == ("optimal", approx(-390))
