import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import faults, frame, study

import hubplan
from hubplan_bo_aggregation import TunedAggregation, optimizer
from hubplan_bo_aggregation.acquisition import lower_bounds
from hubplan_bo_aggregation.tuning import Tuning, inferred_groups
from hubplan_standard import KMedoids

pytestmark = pytest.mark.usefixtures("build_once")

PARTS = """
town: {type: demand, bus: b, profile: load_a, unserved_cost: 1000}
plant: {type: generator, bus: b, marginal_cost: fuel, capacity: {capex: 10, lifetime: 1}}"""
SPLITS = {"by": "weather", "validation": [1], "test": [2]}


def years(test_peak=9):
    """One peak day a year, which only an extreme period catches."""
    loads = [[2, 3, 2, 3, 2, 3, 2, peak] for peak in (9, 8, test_peak)]
    return pd.concat(frame(24, load_a=own, fuel=[1] * 8).assign(weather=at) for at, own in enumerate(loads))


def tuned(data, splits=SPLITS, **settings):
    optimizer = {
        "type": "bo_aggregation",
        "evaluations": 5,
        "initial": 3,
        "ranges": {"periods": [1, 1], "extreme_periods": [0, 1], "scarce_periods": [0, 0]},
    }
    return hubplan.run(study(PARTS, data, scenarios=splits, optimizer=optimizer | settings))


def test_it_finds_the_extreme_day_and_reports_years_baselines_and_the_trace():
    result = tuned(years(), compare=["baselines", "random"], evaluations=4)
    plan, best = result.solutions[0], result.section("settings").set_index("setting")["value"]
    assert (plan.capacities["plant"], best["extreme_periods"], result.status) == (approx(9), 1, "feasible")
    assert plan.full["validation"]["cost"] == approx(90 + 24 * 25)
    table = result.section("comparison").set_index(["method", "split"])["mean"]
    assert table["tuned", "test"] == table["baseline 2", "test"] == approx(90 + 24 * 26)
    assert table["baseline 1", "test"] > 1e5
    assert result.section("history")["method"].tolist() == ["tuned"] * 4 + ["baseline 1", "baseline 2"] + ["random"] * 4


def test_the_means_follow_the_scenarios_weights():
    result = tuned(years(), {"by": "weather", "validation": [1, 2], "weights": {1: 3}}, evaluations=2, initial=2)
    costs = result.section("by_scenario")["cost"]
    assert costs[0] != costs[1]
    assert result.section("comparison")["mean"].item() == approx(0.75 * costs[0] + 0.25 * costs[1])


def test_the_test_years_cannot_affect_the_plan():
    first, second = tuned(years(9)), tuned(years(500))
    assert first.solutions[0].capacities == second.solutions[0].capacities
    assert first.sections["history"] == second.sections["history"]
    assert first.solutions[0].full["test"]["cost"] < second.solutions[0].full["test"]["cost"]


def test_the_lower_bound_prefers_the_minimum_and_with_a_large_beta_the_unknown():
    tried, grid = np.linspace(0, 0.6, 9)[:, None], np.linspace(0, 1, 101)[:, None]
    costs = 100 + 50 * (tried[:, 0] - 0.3) ** 2
    assert grid[lower_bounds(tried, costs, grid, 0).argmin(), 0] == approx(0.3, abs=0.05)
    assert grid[lower_bounds(tried, costs, grid, 1e4).argmin(), 0] > 0.8


def test_the_search_closes_in_on_the_best_settings_and_a_random_one_does_not(monkeypatch):
    """The validation cost is made a bowl around known settings. One random point in 240 comes within 0.1 of them."""

    def on_a_bowl(method, point, tuning, problem):
        cost = 100 + 100 * np.sum((point - [0.3, 0.7, 0.2]) ** 2)
        plan = hubplan.Plan(status="optimal")
        validation = hubplan.Operation({"1": plan}, {"cost": cost})
        return optimizer._Trial(method, point, problem, plan, validation, cost)

    monkeypatch.setattr(optimizer, "_try", on_a_bowl)
    tuner = TunedAggregation(evaluations=18, initial=6, groups={"all": ("load_a", "fuel")}, compare=("random",))
    answer = tuner.optimize(hubplan.open_problem(study(PARTS, years(), scenarios=SPLITS)), 0)
    history = pd.DataFrame(answer.sections["history"].columns)
    searched, drawn = (history.validation[history.method == name].to_numpy() for name in ("tuned", "random"))
    assert (searched[:6] == drawn[:6]).all() and len(drawn) == 18
    assert np.median(searched[-6:]) < 101 < drawn.min()  # not one lucky hit, as blind steps near the best may give
    assert answer.notes[0].score == searched.min()


def test_a_point_means_the_papers_settings():
    groups = inferred_groups(["load_MA", "load_ME", "gas_0"])
    tuning = Tuning(KMedoids(), hubplan.tuning_ranges(KMedoids), groups, margin=0.3)
    reducer = tuning.reducer(np.array([1, 0.5, 0, 0, 0.6, 0.2]))
    assert (reducer.periods, reducer.extreme_periods) == (80, 5)
    assert reducer.weights == approx({"load_MA": 0.75, "load_ME": 0.75, "gas_0": 0.5})
    assert list(tuning.settings(tuning.baselines()["baseline 2"]).values()) == [80, 10, 0, 0, 0.5, 0.5]
    *_, helped = tuning.baselines(np.full(6, 0.5)).values()
    assert list(tuning.settings(helped).values()) == [80, 10, 15, 0.15, 0.5, 0.5]


def test_a_margin_on_the_cap_leaves_room_for_a_year_of_less_wind():
    parts = """
    town: {type: demand, bus: b, profile: 10, unserved_cost: 1000}
    gas: {type: generator, bus: b, capacity: 10, marginal_cost: 1, emissions: 1}
    wind: {type: generator, bus: b, availability: wind, capacity: {fixed_cost: 1000}}"""
    data = pd.concat(frame(24, wind=[wind] * 2).assign(weather=at) for at, wind in enumerate((0.5, 0.45, 0.5)))

    def plan(margin):
        optimizer = {"type": "bo_aggregation", "evaluations": 4, "initial": 4, "margin": margin}
        optimizer["ranges"] = {"extreme_periods": [0, 0]}
        result = hubplan.run(study(parts, data, scenarios=SPLITS, limits={"co2": {"max": 48 * 5}}, optimizer=optimizer))
        return result.solutions[0], result.section("settings").set_index("setting")["value"]

    (tight, _), (roomy, settings) = plan(0), plan(0.3)
    assert (tight.capacities["wind"], tight.full["validation"]["unserved"]) == approx((10, 48 * 0.5))
    assert roomy.capacities["wind"] == approx(10 + 10 * settings["margin on limits"])
    assert roomy.full["validation"]["unserved"] == approx(0)


def test_it_needs_validation_data():
    assert "scenarios.validation" in faults(PARTS, years(), scenarios={"by": "weather"}, optimizer="bo_aggregation")
