"""Charges, tiers and growth of prices, each worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import cost, faults, frame, solve


def site(grid):
    return f"""
    site: {{type: demand, bus: b, profile: load}}
    grid: {{type: market, bus: b, {grid}}}"""


def test_each_calendar_month_of_two_years_pays_its_own_peak_at_its_own_rate():
    data = frame(24, "2021-01-01", load=np.ones(730))
    data.loc["2021-01-10"], data.loc["2022-01-20"], data.loc["2022-07-04"] = 5, 3, 4
    rates = [10, *[1] * 5, 100, *[1] * 5]
    # January: 10 x (5 + 3). July: 100 x (1 + 4). Twenty other months at 1. That is two years' worth.
    assert cost(site(f"buy_price: 0, peak_charge: {rates}"), data, repeats_per_year=0.5) == approx(600 / 2)


def test_typical_days_pay_for_the_months_that_they_were_not_picked_from():
    # Two kinds of day. The high one occurs in February and March, though only one of them can be the typical one.
    data = frame(24, "2021-01-01", load=np.ones(120))
    data.loc["2021-02-10"] = data.loc["2021-03-10"] = 5
    plan = solve(site("buy_price: 0, peak_charge: 10"), data, reducer={"type": "kmedoids", "periods": 2})
    assert (plan.metrics["cost"], plan.full["train"]["cost"]) == approx((120, 120))


def test_a_week_that_stands_for_a_year_is_billed_twelve_times():
    assert cost(
        site("buy_price: 0, peak_charge: 10"), frame(24, load=[1, 2, 7, 3, 1, 1, 1]), repeats_per_year=52
    ) == approx(840)


def test_days_without_dates_are_billed_for_their_share_of_the_months():
    data = pd.concat(frame(12, load=load).assign(day=name) for name, load in (("cold", [2, 6]), ("warm", [1, 3])))
    days = {"by": "day", "days": {"cold": 122, "warm": 243}}
    plan = solve(site("buy_price: 0, peak_charge: 10"), data, typical_days=days)
    assert plan.metrics["cost"] == approx(10 * 12 * (122 * 6 + 243 * 3) / 365)
    assert "share of the months" in plan.warnings[0]
    assert "have no dates" in faults(site(f"buy_price: 0, peak_charge: {list(range(12))}"), data, typical_days=days)


@pytest.mark.parametrize(
    ("tiers", "expected"),
    [
        ("tiers: [{above: 30, surcharge: 5}]", 720 + 5 * 18),  # January has 48 MWh and February 24
        ("tiers: [{above: 30, surcharge: 5}], tiers_per: year", 720 + 5 * 42),
        ("tiers: [{above: 20, surcharge: -4}, {above: 40, surcharge: 1}]", 720 - 4 * (20 + 4) + 8),
    ],
)
def test_tiers(tiers, expected):
    assert cost(site(f"buy_price: 10, {tiers}"), frame(24, "2021-01-31", load=[2, 1])) == approx(expected)


def test_a_discount_is_earned_only_by_buying_up_to_it():
    # 24 MWh from the engine cost 192. From the grid they cost 20 x 10 + 4 x 1, though its last price is 1.
    parts = site("buy_price: 10, tiers: [{above: 20, surcharge: -9}]")
    parts += "\n    engine: {type: generator, bus: b, capacity: 9, marginal_cost: 8}"
    assert cost(parts, frame(12, load=[1, 1])) == approx(192)


def test_prices_and_charges_grow_by_the_year():
    grid, stages = (
        "buy_price: 10, standing_charge: 30, escalation: 0.1",
        [{"name": "a", "years": 1}, {"name": "b", "years": 2}],
    )
    years = 50 * np.array([1, 1.1 / 1.05, 1.21 / 1.05**2])
    assert cost(site(grid), frame(load=[1, 1]), stages=stages, discount_rate=0.05) == approx(years.sum())
    steady = years.sum() / (1 + 1 / 1.05 + 1 / 1.05**2)
    assert cost(site(grid), frame(load=[1, 1]), appraisal_years=3, discount_rate=0.05) == approx(steady)
    assert "grid.escalation needs the years" in faults(site(grid), frame(load=[1, 1]))


def test_a_sum_of_series_is_held_to_its_fields_range():
    parts = site("buy_price: {column: load, scale: 2, plus: {column: fee, plus: 1}}")
    assert cost(parts, frame(load=[1, 2], fee=[5, 0])) == approx(8 + 2 * 5)
    assert "comes to -1" in faults(site("buy_price: 1, buy_limit: {column: load, plus: -2}"), frame(load=[1, 2]))
