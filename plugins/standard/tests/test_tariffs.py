"""Demand charges, net metering, minimum bills and the bills of a result, each worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import cost, faults, frame, solve, study

import hubplan

ENGINE = "\nengine: {type: generator, bus: b, capacity: 100, marginal_cost: %s}"
SUN = "\nsun: {type: generator, bus: b, capacity: 1, availability: sun}"
SUN_IN_MW = SUN.replace("capacity: 1, availability: sun", "capacity: 10, availability: {column: sun, scale: 0.1}")


def site(grid):
    return f"site: {{type: demand, bus: b, profile: load}}\ngrid: {{type: market, bus: b, {grid}}}"


def charged(charge):
    return site(f"buy_price: 0, demand_charges: {{peak: {{{charge}}}}}")


def months(*peaks, start="2021-01-01"):
    """Daily steps, with each month at its own load."""
    days = pd.date_range(start, pd.Timestamp(start) + pd.DateOffset(months=len(peaks)), inclusive="left", name="time")
    return pd.DataFrame({"load": np.array(peaks, float)[pd.factorize(days.to_period("M"))[0]]}, days)


def amounts(result, plan="0"):
    return result.section("bills").query("plan == @plan").groupby("item").amount.sum().to_dict()


def test_windows_follow_the_local_clock_and_take_each_step_that_they_overlap():
    """Clocks in Berlin go forward after the second step, so the steps start at 0, 1, 3, 4, 5 and 6 on a Sunday."""
    data = frame(1, "2024-03-30 23:00+00:00", load=[1, 2, 4, 8, 16, 32]).tz_convert("Europe/Berlin")
    windows = {
        "night": "hours: [22, 3]",
        "half": "hours: [3.5, 4]",
        "two": "hours: [0, 1, 4, 5]",
        "week": "weekdays: [1, 6]",
    }
    charges = ", ".join(f"{name}: {{rate: 1, {window}}}" for name, window in windows.items())
    result = hubplan.run(study(site(f"buy_price: 0, demand_charges: {{{charges}}}"), data))
    assert amounts(result) == approx({"energy": 0, "demand: night": 2, "demand: half": 4, "demand: two": 8})


def test_a_typical_day_is_in_the_windows_of_the_days_that_it_stands_for():
    """Only a Wednesday is high. Whichever day is picked for the others, it also stands for the weekend."""
    data = frame(12, "2024-01-01", load=[1, 2, 1, 2, 7, 9, *[1, 2] * 4])
    parts = site(
        "buy_price: 0, demand_charges: {a: {rate: 1, weekdays: [6, 7]}, b: {rate: 10, weekdays: [1, 3], hours: [0, 12]}}"
    )
    plan = solve(parts, data, reducer={"type": "kmedoids", "periods": 2})
    assert (plan.metrics["cost"], plan.full["train"]["cost"]) == approx((72, 72))


@pytest.mark.parametrize(
    ("charge", "expected"),
    [
        ("rate: 1, months: [2, 3], minimum: 5", 5 + 8),
        ("rate: 5, per: year, tiers: [{above: 6, surcharge: -2}, {above: 9, surcharge: 1}]", 30 + 9 + 6),
        ("rate: 1, ratchet: {share: 0.5, previous: 2}", 5 + 5 + 8 + 4 + 4 + 6 * 1 + 10),  # January follows December
        ("rate: 1, months: [1, 2, 3], ratchet: {share: 0.5, previous: 11}", 4 + 4 + 8),  # December is not measured
    ],
)
def test_billed_power(charge, expected):
    assert cost(charged(charge), months(1, 1, 8, *[1] * 8, 10)) == approx(expected)


def test_a_ratchet_reaches_into_the_next_year_and_stays_in_its_scenario():
    dry = months(*[1] * 11, 10, *[1] * 12).assign(case="dry")
    data = pd.concat([dry, dry.assign(load=2.0, case="wet")])
    result = hubplan.run(study(charged("rate: 1, ratchet: {share: 0.5, previous: 1}"), data, scenarios={"by": "case"}))
    billed = result.section("bills").query("item == 'demand: peak'").set_index(["scenario", "year", "month"]).quantity
    assert [billed["dry", 2021, 1], billed["dry", 2022, 1], billed["wet", 2022, 1]] == approx([1, 5, 2])


def test_a_falling_rate_is_earned_only_by_the_real_peak():
    # The engine serves 10 MW for 2 x 10 x 4. The grid would take 8 x 10 + 2 x 1, though its last rate is 1.
    charge = "rate: 10, tiers: [{above: 8, surcharge: -9}]"
    data = frame(load=[10, 10])
    assert cost(charged(charge) + ENGINE % 4, data) == approx(80)
    assert cost(charged(charge).replace("buy_price: 0", "buy_price: 0, sell_price: 0") + ENGINE % 5, data) == approx(82)


def test_undated_days_refuse_only_what_names_a_month():
    data = pd.concat(frame(12, load=load).assign(day=name) for name, load in (("cold", [2, 6]), ("warm", [1, 2])))
    days = {"typical_days": {"by": "day", "days": {"cold": 73, "warm": 292}}}
    result = hubplan.run(study(charged("rate: 10, weekdays: [1], ratchet: {share: 0.5, previous: 11}"), data, **days))
    assert result.solutions[0].metrics["cost"] == approx(10 * 12 * (0.2 * 6 + 0.8 * 3))
    assert "goes by the weekday" in result.warnings[0] and "has a ratchet" in result.warnings[1]
    assert "have no dates" in faults(charged("rate: 1, ratchet: {share: 0.5, months: [1]}"), data, **days)


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        # Each day buys at 10 and at 20. January's sun is 1 MW at the price of 10, and February's 3 MW too.
        ("net_metering: month, sell_price: 2", 12 * (20 + 20 - 2 * 2 + 10)),
        ("net_metering: year", 12 * (20 + 20 + 0)),
    ],
)
def test_net_metering_cancels_only_at_the_same_price_and_within_its_span(grid, expected):
    data = frame(12, "2021-01-31", load=[1, 1, 0, 1], sun=[0, 0, 2, 0], price=[10, 20, 10, 20])
    assert cost(site(f"buy_price: price, {grid}") + SUN_IN_MW, data) == approx(expected)


def test_a_sell_price_above_the_buy_price_is_earned_only_by_a_real_surplus():
    parts = site("buy_price: 10, sell_price: 30, net_metering: year") + SUN_IN_MW
    assert cost(parts, frame(load=[3, 0], sun=[0, 1])) == approx(20)


def test_tiers_count_the_net_energy():
    parts = site("buy_price: 10, net_metering: month, tiers: [{above: 1, surcharge: 5}]") + SUN_IN_MW
    assert cost(parts, frame(load=[5, 0], sun=[0, 2])) == approx(30 + 2 * 5)


def test_a_discount_on_the_net_energy_is_proved():
    parts = site("buy_price: 10, net_metering: month, tiers: [{above: 1, surcharge: -5}]") + SUN_IN_MW
    plan = solve(parts, frame(load=[5, 0], sun=[0, 2]))
    assert (plan.status, plan.metrics["cost"]) == ("optimal", approx(30 - 2 * 5))


def test_nothing_is_bought_only_because_a_minimum_bill_makes_it_free():
    parts = site("buy_price: 90, sell_price: 8, emissions: 1, minimum_bill: 400000")
    result = hubplan.evaluate(
        study(
            parts + "\nidle: {type: generator, bus: b, availability: 0, capacity: {max: 1}}",
            frame(219, load=[3, 2, 4, 1] * 3),
        ),
        pd.DataFrame({"idle": [0]}),
    )
    assert (result.solutions[0].metrics["co2"], result.solutions[0].warnings) == (approx(219 * 30), ())


def test_a_minimum_bill_is_on_all_of_a_months_items_which_keep_their_real_amounts():
    """January has 24 MWh and pays 24 + 2 + 3, topped up to 100. February's 120 MWh pay 120 + 10 + 3."""
    parts = site("buy_price: 1, peak_charge: 2, standing_charge: 6, minimum_bill: 100") + ENGINE % 5
    result = hubplan.run(study(parts, frame(24, "2021-01-31", load=[1, 5])))
    assert amounts(result) == approx({"energy": 144, "peak charge": 12, "standing charge": 6, "minimum bill": 71})
    assert result.solutions[0].metrics["cost"] == approx(233)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (charged("rate: [1, 2]"), "has 2 numbers"),
        (charged("rate: 1, hours: [8]"), "must be pairs"),
        (charged("rate: 1, tiers: [{above: 1, surcharge: -2}]"), "a higher peak would pay"),
        (charged("rate: 1, ratchet: {share: 0.5}"), "either months or previous"),
        (charged("rate: 1, per: year, ratchet: {share: 0.5, previous: 2}"), "is per year"),
        (charged("rate: 1, months: [1], ratchet: {share: 0.5, months: [7]}"), "none of the charge's months"),
        (site("sell_price: 1, net_metering: month"), "Give a buy_price"),
        (site("buy_price: 1, net_metering: year, minimum_bill: 5"), "when its minimum bill is due"),
        (site("buy_price: 1, net_metering: year, tiers: [{above: 1, surcharge: 1}]"), "each month's net energy"),
        (site("buy_price: 9, sell_price: 1, minimum_bill: 5, tiers_per: year, tiers: [{above: 1, surcharge: -1}]"), "exclusive"),
        (site("buy_price: 1, sell_price: 0") + "\nt: {type: storage, bus: b, capacity: 1, charge_from: [grid]}", "can also draw"),
        (site("buy_price: 1") + "\nt: {type: storage, bus: c, capacity: 1, charge_from: [grid]}", "not connected to c"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)  # fmt: skip
def test_what_cannot_be_billed_is_refused(parts, words):
    assert words in faults(parts, frame(load=[1, 1]))


def test_a_store_charges_only_from_what_it_names():
    """It takes the sun's 1 MWh, and the grid serves the cheap hour. From the grid it would take all 3."""
    store = "\nbattery: {type: storage, bus: b, capacity: 5, charge_from: [sun]}"
    assert cost(site("buy_price: price") + SUN + store, frame(load=[1, 3], sun=[1, 0], price=[10, 50])) == approx(110)


def test_limited_foresight_carries_a_peak_into_its_tiers_and_the_next_months():
    """January's last day takes 4 MW from the grid, at 10 + 2 x 20 beyond 2 MW. February is then billed for 2 MW anyway.

    So the grid gives those 2 MW free of charge, and the engine the third for 24 x 1, not the grid for 30.
    """
    charge = "rate: 10, tiers: [{above: 2, surcharge: 20}], ratchet: {share: 0.5, previous: 1}"
    engine = "\nengine: {type: generator, bus: b, capacity: 5, availability: up, marginal_cost: 1}"
    data = frame(24, "2021-01-31", load=[4, 3], up=[0, 1])
    plan = solve(charged(charge) + engine, data, foresight={"hours": 24, "every": 24})
    assert plan.full["rolling"]["cost"] == approx(80 + 20 + 24)


def test_limited_foresight_pays_for_the_peak_that_it_did_not_see_coming():
    """With foresight the store halves the peak of 4. Without, it is empty, and the tier and the ratchet follow."""
    charge = "rate: 10, tiers: [{above: 3, surcharge: -5}], ratchet: {share: 0.5, previous: 1}"
    parts = charged(charge).replace("buy_price: 0", "buy_price: 0.01, minimum_bill: 15")
    parts += "\nstore: {type: storage, bus: b, capacity: 48, start: 0, charge_cost: 0.01}"
    plan = solve(parts, frame(24, "2021-01-30", load=[0, 4, 0]), foresight={"hours": 24, "every": 24})
    assert plan.metrics["cost"] == approx(0.96 + 0.48 + 20 + 15)
    assert plan.full["rolling"]["cost"] == approx(0.96 + 35 + 20)


@pytest.mark.parametrize(
    ("grid", "sun", "expected"),
    [
        ("sell_price: 0.15", [0, 0], 48),  # the binary's row holds what was bought on the first day
        ("sell_price: 0.03, minimum_bill: 0", [2, 0], 0),  # the first day's surplus earns nothing yet
        ("buy_limit: 100", [2, 0], 0),
    ],
)
def test_limited_foresight_carries_net_energy_over(grid, sun, expected):
    parts = site(f"buy_price: 0.1, net_metering: month, {grid}")
    parts += "\nsun: {type: generator, bus: b, capacity: 20, availability: {column: sun, scale: 0.5}}"
    plan = solve(parts, frame(24, load=[10, 10], sun=sun), foresight={"hours": 24, "every": 24})
    assert (plan.metrics["cost"], plan.full["rolling"]["cost"]) == approx((expected, expected), abs=1e-5)


def test_limited_foresight_seeks_no_endless_credit():
    parts = site("buy_price: 1, net_metering: month") + "\ngift: {type: market, bus: b, buy_price: 0}"
    assert solve(parts, frame(load=[1, 1]), foresight={"hours": 1, "every": 1}).full["rolling"]["cost"] == approx(0)


def test_a_credit_at_the_buy_price_is_no_reason_to_buy():
    """At 0.1 over days, the price and its credit differ in their last digit."""
    parts = site("buy_price: 0.1, net_metering: month, emissions: 0.4") + SUN_IN_MW
    plan = solve(parts, frame(24, "2025-06-01", load=[5, 10], sun=[10, 0]))
    assert (plan.metrics["cost"], plan.metrics["co2"], plan.warnings) == (approx(12), approx(96), ())


def test_the_bills_have_first_year_amounts_and_add_up_to_the_cost_before_tax():
    """Each of the two months is paid six times. The plan builds 1 MW of sun, and buys what is left."""
    parts = site("buy_price: 10, peak_charge: 100, escalation: 0.1")
    parts += "\nsun: {type: generator, bus: b, capacity: {max: 1, capex: 1, lifetime: 2}}"
    data = pd.concat(months(load, 3).assign(case=case) for case, load in (("low", 2), ("high", 5)))
    keys = {"scenarios": {"by": "case", "weights": {"low": 3}}, "repeats_per_year": 365 / 59, "baseline": {}}
    keys |= {"stages": [{"name": "a", "years": 1}, {"name": "b", "years": 1}], "finance": {"tax_rate": 0.25}}
    result = hubplan.run(study(parts, data, reducer={"type": "segments", "steps": 2}, **keys))
    bills = result.section("bills")
    line = bills.query("plan == 'baseline' and stage == 'b' and scenario == 'high' and month == 1").iloc[-1]
    assert line.tolist() == [
        "baseline",
        "b",
        "high",
        "grid",
        2021,
        1,
        "peak charge",
        approx(5),
        "MW",
        approx(500),
        6,
        approx(3300),
    ]
    costs = (bills.cost * bills.scenario.map({"low": 0.75, "high": 0.25})).groupby(bills.plan).sum()
    after_tax = {
        "baseline": result.baseline["operating_cost"],
        "0": result.solutions[0].full["train"]["operating_cost"],
    }
    assert (0.75 * costs).to_dict() == approx(after_tax)


def test_a_plan_that_books_nothing_has_a_business_case_and_a_bill_of_nothing():
    parts = "grid: {type: market, bus: b, sell_price: 1}"
    parts += "\nplant: {type: generator, bus: b, capacity: {max: 1, capex: 100, lifetime: 1}}"
    result = hubplan.run(study(parts, baseline={}, break_even=False))
    assert result.solutions[0].business["npv"] == 0 and amounts(result) == {"energy sold": 0}


def test_twelve_rates_warn_of_the_months_that_a_year_of_data_lacks():
    parts = site("buy_price: 0, peak_charge: [0, 0, 0, 0, 0, 20, 20, 20, 0, 0, 0, 0]")
    result = hubplan.run(study(parts, months(1, 1), repeats_per_year=365 / 59))
    assert any("no step falls in month 3, 4, 5" in warning for warning in result.warnings)
