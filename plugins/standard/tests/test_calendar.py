"""Which bills there are, and who is bound by them, each worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import cost, faults, frame, solve, study

import hubplan

SITE = "site: {type: demand, bus: b, profile: load}\ngrid: {type: market, bus: b, buy_price: 10}"
RATES = list(range(1, 13))


def bills(data, per="month", **keys):
    """Each bill's month, how often it is paid, and its hours."""
    problem = hubplan.open_problem(study(SITE, data, **keys))
    found = hubplan.Calendar.of(problem.study, problem.periods).bills(per)
    return found.month.tolist(), found.count.tolist(), found.hours.sum(axis=1).tolist()


def days(start, count):
    return frame(24, start, load=np.ones(count))


@pytest.mark.parametrize(
    ("data", "repeats", "months", "counts", "hours"),
    [
        (days("2030-01-30", 3), 1, [1, 2], [1, 1], [48, 24]),
        (days("2030-01-28", 7), 365 / 7, RATES, [1] * 12, [730] * 12),
        (days("2030-01-21", 7), 6, [1, 2, 3], [1] * 3, [11 * 24, 28 * 24, 3 * 24]),
        (days("2030-01-01", 7), 31 / 7, [1], [1], [744]),
        (days("2030-01-01", 59), 365 / 59, [1, 2], [6, 6], [744 * 365 / 59 / 6, 672 * 365 / 59 / 6]),
        (days("2030-01-01", 59), 2, [1, 2], [2, 2], [744, 672]),
        (days("2030-04-01", 30), 365 / 30, [4], [12], [730]),
    ],
    ids=["days", "a week a year", "six weeks", "a part of a repeat", "two months a year", "twice", "one whole month"],
)
def test_monthly_bills(data, repeats, months, counts, hours):
    assert bills(data, repeats_per_year=repeats) == (months, approx(counts), approx(hours))


def test_long_data_is_cut_into_years_from_its_first_step():
    months, counts, hours = bills(days("2029-07-15", 730), repeats_per_year=0.5)
    assert (months, counts) == ([*RATES[6:], *RATES[:6]] * 2, approx([0.5] * 24)) and hours[0] == approx(744)
    assert bills(days("2029-01-01", 547), "year", repeats_per_year=365 / 547)[1:] == (
        approx([365 / 547, 182 / 547]),
        approx([8760, 8760]),
    )


def test_a_reducers_leftover_days_stay_inside_the_data():
    data = frame(24, "2030-01-01", load=np.arange(31) % 3)
    assert bills(data, reducer={"type": "kmedoids", "periods": 1, "period_hours": 168}) == ([1], [1], approx([744]))


def test_twelve_rows_of_730_hours_are_twelve_months():
    data = frame(start="2030-01-01", load=RATES, length=[730] * 12)
    parts = SITE.replace("buy_price: 10", f"buy_price: 0, peak_charge: {RATES}")
    result = hubplan.run(study(parts, data, steps={"hours": "length"}))
    assert result.solutions[0].metrics["cost"] == approx(sum(month**2 for month in RATES))
    assert any("laying them end to end" in warning for warning in result.warnings)


def typical(starts, counts):
    data = pd.concat(frame(12, start, load=[1, 1]).assign(day=str(at)) for at, start in enumerate(starts))
    return {"data": data, "typical_days": {"by": "day", "days": {str(at): count for at, count in enumerate(counts)}}}


@pytest.mark.parametrize(
    ("lasting", "counts"),
    [([90, 183, 92], [3, 6, 3]), ([105, 155, 105], np.array([105, 155, 105]) * 12 / 365), ([5, 60, 31], [1, 2, 1])],
)
def test_typical_days_with_dates(lasting, counts):
    assert bills(**typical(["2030-01-15", "2030-04-15", "2030-07-15"], lasting))[:2] == ([1, 4, 7], approx(counts))


def capped(**rule):
    parts = SITE + "\noil: {type: market, bus: b, buy_price: 11}"
    rules = {"cap": {"flows": [{"component": "grid", "into": "b"}], **rule}}
    return {"parts": parts, "formulations": [{"type": "constraints", "rules": rules}]}


def test_a_rule_per_year_holds_in_each_year_of_the_data():
    # The second year needs 3 x 8,760, of which 2 x 8,760 may come from the grid. Each year counts half.
    data = frame(73 * 24, "2029-01-01", load=[1] * 5 + [3] * 5)
    assert cost(data=data, repeats_per_year=0.5, **capped(per="year", max=17_520)) == approx(175_200 + 4380)


def test_a_rule_per_month_on_days_without_dates_holds_for_a_mean_month():
    assert cost(**typical(["2030-01-01"] * 2, [100, 265]), **capped(per="month", max=700)) == approx(87_600 + 12 * 30)


def test_a_tariff_that_names_months_needs_dates():
    tariffs = {"tou": {"default": 1, "rates": [{"value": 2, "months": [7]}]}}
    undated = typical(["2030-01-01"] * 2, [100, 265])
    assert "tariffs.tou prices each step by the month" in faults(SITE.replace("10", "tou"), tariffs=tariffs, **undated)


def test_a_store_that_gains_nothing_from_the_weights_gets_no_warning():
    parts = SITE.replace("10", "price") + "\ntank: {type: storage, bus: b, capacity: 1, hours: 1, start: 0}"
    data = frame(load=[1, 1, 0], price=[1, 9, 999], count=[5, 5, 1])
    plan = solve(parts, data, steps={"weight": "count"})
    assert (plan.metrics["cost"], plan.warnings) == (approx(5 * 2), ())


@pytest.mark.parametrize(
    ("count", "words"), [(7, "each step stands for all twelve"), (90, "no step falls in month 7, 8")]
)
def test_a_rule_for_months_that_the_data_cannot_tell_apart_is_warned_of(count, words):
    keys = capped(per="year", months=[1, 7, 8], max=0)
    (warning,) = hubplan.check(study(data=days("2030-01-01", count), repeats_per_year=365 / count, **keys))
    assert words in warning


def test_half_years_beside_a_whole_one_get_no_advice_to_repeat_them_all():
    times = pd.date_range("2022-07-01", "2024-07-01", freq="24h", inclusive="left")
    plant = "plant: {type: generator, bus: b, capacity: {max: 1, capex: 1, lifetime: 1}}"
    two_years = study(
        f"site: {{type: demand, bus: b, profile: load}}\n{plant}",
        pd.DataFrame({"load": 1.0}, times),
        scenarios={"by": "year"},
        repeats_per_year=None,
    )
    [warning] = hubplan.run(two_years).warnings
    assert "equal spans" in warning
