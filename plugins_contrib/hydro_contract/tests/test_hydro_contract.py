import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import cost, faults, frame, solve, study

import hubplan
from hubplan.testing import EquipmentChecks
from hubplan_hydro_contract import RunOfRiver, SupplyContract

TOWN = "town: {type: demand, bus: b, profile: load}"


def test_a_contract_is_paid_for_its_least_share_and_gives_at_most_its_power():
    parts = f"""{TOWN}
deal: {{type: supply_contract, bus: b, power: 4, price: 10, take_or_pay: 0.5}}
spot: {{type: market, bus: b, buy_price: 100}}"""
    assert cost(parts, frame(load=[1, 3, 5])) == approx(20 + 30 + (40 + 100))


def test_a_river_leaves_its_residual_flow_and_spills_a_flood():
    parts = f"""{TOWN}
weir: {{type: run_of_river, bus: b, capacity: 10, flow: river, residual_flow: 0.2}}
spot: {{type: market, bus: b, buy_price: 1}}"""
    metrics = solve(parts, frame(load=[12, 12, 12, 4], river=[0.1, 0.7, 3, 3])).metrics
    assert (metrics["cost"], metrics["renewable_used"], metrics["curtailed"]) == approx((12 + 7 + 2, 5 + 10 + 4, 6))


INDEXED = f"""{TOWN}
deal: {{type: supply_contract, bus: b, power: 9, price: 50, escalation: 0.1}}
weir: {{type: run_of_river, bus: b, flow: 0.5, capacity: {{max: 2, capex: 100, lifetime: 3}}}}"""


def test_the_business_case_saves_a_price_that_grows():
    """The weir gives 1 of the load of 3 for two hours a year, which saves 100, 110 and 121 for an outlay of 200."""
    keys = {"appraisal_years": 3, "discount_rate": 0.1, "baseline": {}}
    plan = solve(INDEXED, frame(load=[3, 3]), **keys)
    assert plan.capacities == approx({"weir": 2})
    assert plan.cash_flows["net"] == approx([-200, 100, 110, 121])
    assert plan.business["npv"] == approx(3 * 100 / 1.1 - 200)
    assert plan.business["payback_years"] == approx(2)
    annuity = 0.1 / (1 - 1.1**-3)
    assert plan.metrics["cost"] == approx(annuity * (200 + 3 * 200 / 1.1))


def test_each_stage_pays_the_prices_of_its_own_years():
    parts = f"{TOWN}\ndeal: {{type: supply_contract, bus: b, power: 9, price: 50, escalation: 0.1}}"
    stages = [{"name": "now", "years": 1}, {"name": "later", "years": 2}]
    assert cost(parts, frame(load=[1, 1]), stages=stages, discount_rate=0) == approx(100 + 110 + 121)


def test_a_price_that_grows_needs_its_years():
    assert "deal.escalation needs the years" in faults(INDEXED, frame(load=[3, 3]))


@pytest.mark.parametrize(
    ("method", "power", "weir"),
    [
        # The river gives 0.6 +- 0.1 of the capacity. Cantelli's factor is 2, so 0.4 of it must make up 10 - 4.
        ("cantelli", 4, 6 / 0.4),
        # Only the contract is firm, so the room is 8: (0.1 x)^2 + (0.6 x - 2 - 4)^2 = 0.2 x 4^2.
        ("chebyshev", 8, min(np.roots([0.37, -7.2, 36 - 3.2]))),
    ],
)
def test_both_count_under_a_chance_constraint(method, power, weir):
    pytest.importorskip("hubplan_chance")
    parts = f"""
town: {{type: demand, bus: b, profile: 10, unserved_cost: 0}}
deal: {{type: supply_contract, bus: b, power: {power}, price: 1}}
weir: {{type: run_of_river, bus: b, flow: river, residual_flow: 0.1, capacity: {{max: 99, fixed_cost: 1}}}}"""
    years = pd.concat(frame(river=[flow] * 2).assign(weather=at) for at, flow in enumerate([0.6, 0.8, 0.2]))
    chance = {"type": "chance", "beta": 0.8, "method": method}
    result = hubplan.run(study(parts, years, formulations=[chance], scenarios={"by": "weather", "test": [2]}))
    assert result.solutions[0].capacities["weir"] == approx(weir, rel=1e-4)
    assert result.section("chance")["measured"].tolist() == [0, 1]  # in the dry year it gives a tenth


def test_the_river_counts_in_the_net_load_by_which_a_months_day_is_picked():
    pytest.importorskip("hubplan_ambo")
    parts = f"{TOWN}\nweir: {{type: run_of_river, bus: b, capacity: 10, flow: river}}"
    data = frame(24, load=[0, 0, 0], river=[0.1, 0.9, 0.5])
    problem = hubplan.open_problem(study(parts, data, reducer={"type": "monthly_medoids", "adjust": False}))
    assert [period.series["river"].item() for period in problem.periods.periods] == [0.5]


class TestContract(EquipmentChecks):
    plugin = SupplyContract(bus="power", power="share", price=2.0, take_or_pay=0.5)


class TestRiver(EquipmentChecks):
    plugin = RunOfRiver(bus="power", capacity=5.0, flow="share", residual_flow=0.1)
