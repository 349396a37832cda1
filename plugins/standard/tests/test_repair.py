import numpy as np
import pytest
from pytest import approx
from systems import frame, study

import hubplan

PLANT = """
town: {type: demand, bus: b, profile: load}
plant: {type: generator, bus: b, marginal_cost: 1, capacity: {capex: 100, lifetime: 1}}"""
SPIKE = frame(12, load=[*[2, 3] * 4, 2, 9, *[2, 3] * 5])
ONE_DAY = {"type": "kmedoids", "periods": 1}


@pytest.mark.parametrize("reducer", [ONE_DAY, {"type": "segments", "steps": 1}], ids=lambda own: own["type"])
def test_the_day_that_a_plan_fails_on_is_added(reducer):
    result = hubplan.run(study(PLANT, SPIKE, reducer=reducer, repair=True))
    plan = result.solutions[0]
    assert (plan.metrics["cost"], plan.full["train"]["cost"]) == approx([900 + 12 * 56] * 2)
    assert list(result.section("repair")["plans that cannot run"])[-2:] == [1, 0]
    assert result.section("repair")["steps planned on"].max() < len(SPIKE)


def test_without_the_key_the_failure_comes_first_and_names_it():
    first = hubplan.run(study(PLANT, SPIKE, reducer=ONE_DAY, repeats_per_year=None)).warnings[0]
    assert "cannot run on the full training data" in first and "repair: true" in first


def test_a_plan_that_runs_but_costs_more_is_repaired():
    parts = PLANT.replace("profile: load", "profile: load, unserved_cost: 500")
    assert hubplan.run(study(parts, SPIKE, reducer=ONE_DAY, repair=True)).solutions[0].capacities["plant"] == approx(9)


def test_a_missed_limit_is_tightened():
    # The typical day has wind at 0.5, but the mean is 0.45. So 24 x 10 x (4 - 0.45 x size) t are emitted.
    parts = """
    town: {type: demand, bus: b, profile: 4}
    grid: {type: market, bus: b, buy_price: 1, emissions: 1}
    wind: {type: generator, bus: b, availability: wind, capacity: {capex: 1000, lifetime: 1}}"""
    data = frame(24, wind=np.r_[[0.5] * 9, 0])
    result = hubplan.run(study(parts, data, reducer=ONE_DAY, repair=True, limits={"co2": {"max": 480}}))
    assert (
        result.solutions[0].full["train"]["co2"] <= 480 and "tightened limit co2" in result.section("repair")["then"][0]
    )
    assert result.solutions[0].capacities["wind"] == approx(2 / 0.45, rel=0.02)
