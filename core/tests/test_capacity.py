"""Capacities, stages, scenarios, limits and metrics, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import cost, faults, frame, random_system, solve, study

import hubplan

pytestmark = pytest.mark.usefixtures("build_once")


def plant(capacity, load=10, price=100):
    return f"""
    town: {{type: demand, bus: power, profile: {load}}}
    grid: {{type: market, bus: power, buy_price: {price}, emissions: 1}}
    plant: {{type: generator, bus: power, capacity: {{{capacity}}}}}"""


@pytest.mark.parametrize(
    ("capacity", "total", "expected"),
    [
        ("capex: 60, lifetime: 3", 10, 200),
        ("capex: 60, lifetime: 3, existing: 4", 10, 120),
        ("capex: 60, lifetime: 3, existing: 4, max: 7", 7, 60 + 600),
        ("capex: 60, lifetime: 3, existing: 4, min: 12", 12, 160),
        ("capex: 60, lifetime: 3, existing: 4, fixed_cost: 5", 10, 120 + 50),
        ("capex: 60, lifetime: 3, existing: 1, unit_size: 4", 13, 240),
        ("capex: 60, lifetime: 3, options: [3, 7, 40]", 7, 140 + 600),  # not 3 + 7
        ("capex: 900, lifetime: 3, options: [3, 7]", 0, 2000),
        ("existing: 25, max: 25, fixed_cost: 5", 25, 125),
        ("existing: 25, max: 25, fixed_cost: 5, retire_cost: 2", 10, 50 + 30),
        ("existing: 25, max: 25, fixed_cost: 5, retire_cost: 6", 25, 125),
        ("existing: 24, max: 24, fixed_cost: 5, retire_cost: 2, unit_size: 8", 16, 80 + 16),
        ("existing: 8, fixed_cost: 5, retire_cost: 1, options: [6], capex: 1, lifetime: 1", 10, 50 + 4 + 6),
    ],
)
def test_capacity(capacity, total, expected):
    system = study(plant(capacity))
    plan = hubplan.run(system).solutions[0]
    assert (plan.capacities["plant"], plan.metrics["cost"]) == approx((total, expected))
    again = hubplan.evaluate(system, pd.DataFrame({"plant": [total]})).solutions[0]
    assert again.metrics == approx(plan.metrics)


def test_annuity():
    assert cost(plant("capex: 210, lifetime: 2"), discount_rate=0.1) == approx(10 * 121)  # 121 / 1.1 + 121 / 1.21 = 210


def stages(*years, **keys):
    return [
        {"name": f"s{at}", "years": own, **{key: values[at] for key, values in keys.items()}}
        for at, own in enumerate(years)
    ]


def test_stages_discount_cost_but_not_emissions():
    plan = solve(
        plant("max: 0", load="load"),
        frame(load=[1, 1]),
        discount_rate=0.25,
        stages=stages(1, 2, scale=[{}, {"load": 3}]),
    )
    assert plan.metrics["cost"] == approx(200 + 600 * (0.8 + 0.64))
    assert plan.metrics["co2"] == approx(2 + 6 * 2)


def test_a_unit_retires_mid_plan_and_pays_only_for_the_stages_that_it_serves():
    # Built at year 0 with 5 years of life, it outlives the second stage but not the third, which ends at year 6.
    plan = solve(plant("capex: [50, 5000, 5000], lifetime: 5"), stages=stages(2, 2, 2))
    assert plan.capacities["plant"] == approx([10, 10, 0])
    assert plan.metrics["cost"] == approx(4 * 100 + 2 * 2000)


def test_prices_capex_and_limits_by_stage():
    parts = plant("capex: [300, 100], lifetime: 2, max: [8, 9]", price="[10, 100]")
    plan = solve(parts, stages=stages(1, 1, limits=[{"co2": {"max": 14}}, {}]))
    assert plan.capacities["plant"] == approx([3, 9])
    assert plan.metrics["cost"] == approx(2 * 3 * 150 + 14 * 10 + 6 * 50 + 2 * 100)


def test_closing_is_paid_once():
    parts = plant("existing: 10, max: 10, fixed_cost: 5, retire_cost: 8", load="[10, 0]")
    plan = solve(parts, discount_rate=0.25, stages=stages(1, 3))
    # Both are paid after one year, and `cost` dates such a payment at that year's start.
    assert (plan.capacities["plant"], plan.metrics["cost"]) == ([10, 0], approx(50 + 80))


@pytest.mark.parametrize("seed", [4])
def test_one_stage_of_one_year_equals_no_stages(seed):
    keys, series = random_system(seed)
    plain, staged = (
        hubplan.run(hubplan.Study(data=[series], **keys, stages=own)).solutions[0] for own in ([], stages(1))
    )
    assert staged.metrics == approx(plain.metrics)


def test_building_by_stages_never_costs_more_than_all_at_once():
    keys, series = random_system(2)
    growth = stages(2, 3, 4, scale=[{"heat": factor, "node0": factor} for factor in (0.3, 1, 2)])
    problem = hubplan.open_problem(hubplan.Study(data=[series], **keys, stages=growth))
    best = problem.minimise(hubplan.Goal())
    at_once = problem.evaluate(np.reshape(best.design, (-1, 3)).T.repeat(3, axis=1))
    assert best.metrics["cost"] < min(plan.metrics["cost"] for plan in at_once)


YEARS = pd.concat(
    [frame(load=loads).assign(weather=name) for name, loads in {"a": [4, 4], "b": [10, 10], "c": [30, 30]}.items()]
)


def test_metrics_are_means_and_a_limit_holds_in_each_scenario():
    keys = {"scenarios": {"by": "weather", "test": ["c"]}, "limits": {"co2": {"max": 10}}}
    plan = solve(plant("capex: 999, lifetime: 1", load="load"), YEARS, **keys)
    assert (plan.capacities["plant"], plan.metrics["co2"]) == approx((5, 5))
    assert list(plan.full) == ["test"]
    assert plan.full["test"]["shortfall"] == approx(40)
    assert "limit co2 (max 10) in scenario c is missed by 40" in plan.full["test"]["causes"][0]


def test_after_pooling_a_limit_holds_in_the_weighted_year():
    """The three hours of year a are merged into their middle one. The mean load is 7, of which the limit allows 5."""
    years = pd.concat([frame(load=[3, 4, 5]).assign(weather="a"), frame(load=[10, 10, 10]).assign(weather="b")])
    keys = {"scenarios": {"by": "weather"}, "limits": {"co2": {"max": 15}}}
    reducer = {"type": "kmedoids", "periods": 2, "period_hours": 1}
    plan = solve(plant("capex: 999, lifetime: 1", load="load"), years, reducer=reducer, **keys)
    assert plan.capacities["plant"] == approx(2)
    assert (plan.stands, plan.scenarios["train"]["a"]["co2"]) == (False, approx(12 - 3 * 2))


def test_scenarios_by_year_and_storage_does_not_cross_them():
    parts = "town: {type: demand, bus: b, profile: 1}\ngrid: {type: market, bus: b, buy_price: price}\nstore: {type: storage, bus: b, capacity: 9}"
    assert cost(parts, frame(start="2023-12-31T22:00", price=[1, 1, 9, 9]), scenarios={"by": "year"}) == approx(10)


def test_typical_days_and_a_tariff_by_hour_and_season():
    days = pd.concat(
        [frame(12, load=loads).assign(season=name) for name, loads in {"summer": [1, 1], "winter": [2, 3]}.items()]
    )
    rates = [{"value": 50, "hours": [18, 24], "seasons": ["winter"]}, {"value": 20, "hours": [22, 6]}]
    keys = {
        "typical_days": {"by": "season", "days": {"summer": 200, "winter": 165}},
        "tariffs": {"tou": {"default": 10, "rates": rates}},
    }
    summer, winter = (6 * 20 + 6 * 10) + (10 * 10 + 2 * 20), 2 * (6 * 20 + 6 * 10) + 3 * (6 * 10 + 6 * 50)
    assert cost(plant("max: 0", load="load", price="tou"), days, **keys) == approx(200 * summer + 165 * winter)


def test_own_metrics_and_a_share():
    flows = {
        "own": [{"component": "plant", "into": "power"}],
        "use": [{"component": "town", "from": "power", "factor": 2}],
    }
    keys = {
        "metrics": {name: {"flows": own} for name, own in flows.items()},
        "limits": {"own": {"min": 0.2, "share_of": "use"}},
    }
    plan = solve(plant("capex: 999, lifetime: 1"), **keys)
    assert (plan.metrics["use"], plan.metrics["own"], plan.capacities["plant"]) == approx((40, 8, 4))


def test_a_limit_on_a_sum_of_capacities():
    parts = (
        plant("capex: 10, lifetime: 1, max: 3")
        + "\n    other: {type: generator, bus: power, capacity: {capex: 20, lifetime: 1}}"
    )
    plan = solve(parts, capacity_limits={"site": {"components": ["plant", "other"], "max": 7}})
    assert plan.capacities == approx({"plant": 3, "other": 4})


def test_objectives_are_taken_in_order_with_cost_last():
    plan = solve(plant("capex: 999, lifetime: 1, max: 50"), objectives=["co2"])
    assert (plan.metrics["co2"], plan.metrics["cost"]) == approx((0, 9990), abs=1e-5)


def test_investing_on_a_short_span_is_warned_of():
    assert "Set repeats_per_year: 4380" in hubplan.check(study(plant("max: 1"), repeats_per_year=None))[0]
    assert hubplan.check(study(plant("max: 1"))) == []


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        ("capex: 5", "plant.capacity.capex needs a lifetime"),
        ("min: 5, max: 4", "min is above max"),
        ("existing: 5, max: 4", "existing is above max"),
        ("min: 3, max: 4, unit_size: 5", "allows no total"),
        ("capex: [1, 2], lifetime: 1", "lists 2 values, but the study has 0 stages"),
    ],
)
def test_faults(capacity, message):
    assert message in faults(plant(capacity))
