import pandas as pd
import pytest
from pytest import approx
from systems import components, cost, faults, frame, solve

import hubplan

PARTS = """
town: {type: demand, bus: b, profile: 10}
grid: {type: market, bus: b, buy_price: 1, sell_price: 0}
plant: {type: generator, bus: b, marginal_cost: 3, capacity: {fixed_cost: 1}}"""
IMPORT = "flows: [{component: grid, into: b}]"
DAYS = frame(24, "2023-01-31", share=[0.5, 0.8])  # 240 MWh in January, and as much in February


def constrained(text):
    return [{"type": "constraints", "rules": {"mine": components(f"{{{text}}}")}}]


@pytest.mark.parametrize(
    ("rule", "from_the_plant", "size"),
    [
        (f"{IMPORT}, max: 6", 192, 4),
        (f"{IMPORT}, max: {{column: share, scale: 10}}", 168, 5),
        (f"{IMPORT}, max: 6, months: [2]", 96, 4),
        (f"{IMPORT}, max: 384, per: year", 96, 2),
        (f"{IMPORT}, max: 192, per: year, months: [1]", 48, 2),
        (f"{IMPORT}, max: 192, per: month", 96, 2),
        ("flows: [{component: plant, into: b}], min: 24, per: month", 48, 1),
        ("flows: [{component: grid, series: bought, factor: share}], max: 4", 168, 5),
        ("flows: [{component: town, from: b}], capacities: {plant: -2}, max: 0", 0, 5),
        ("capacities: {plant: 2}, min: 6, per: year", 0, 3),
    ],
)
def test_a_constraint_moves_the_answer(rule, from_the_plant, size):
    assert cost(PARTS, DAYS, formulations=constrained(rule)) == approx(480 + 2 * from_the_plant + size)


def test_it_holds_in_each_scenario_and_stage():
    data = pd.concat(DAYS.assign(case=at) for at in "ab")
    keys = {"scenarios": {"by": "case"}, "stages": [{"name": name, "years": 1} for name in "xy"]}
    plan = solve(PARTS, data, formulations=constrained(f"{IMPORT}, max: [432, 384], per: year"), **keys)
    assert plan.capacities["plant"] == approx([1, 2])


def test_it_is_named_where_it_cannot_be_met():
    with pytest.raises(hubplan.InfeasibleError, match="constraint mine is missed by up to 4"):
        solve(PARTS.replace("fixed_cost: 1", "max: 0"), DAYS, formulations=constrained(f"{IMPORT}, max: 6"))


def test_a_series_that_is_not_recorded_is_a_fault():
    assert "grid records no level" in faults(
        PARTS, formulations=constrained("flows: [{component: grid, series: level}], max: 1")
    )
