"""Outages with the other ways through a study. Each expected value is worked out beside it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import components, faults, frame, study

import hubplan
from hubplan import Goal

pytestmark = pytest.mark.usefixtures("build_once")

SITE = """
site: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: price, emissions: 1}
battery: {type: storage, bus: power, capacity: {max: 100, fixed_cost: 10}}"""
# The outages of two hours need 2, 5, 6, 3, 4 and 4 MWh. Energy costs 12 in all.
DAY = frame(load=[1, 1, 4, 2, 1, 3], price=[1] * 6)


def blackout(hours=2, **keys):
    return {"formulations": [{"type": "outages", "events": {"blackout": {"out": ["grid"], "hours": hours}}, **keys}]}


def curve(result, plan):
    rows = result.section("outage survival").query("plan == @plan")
    return dict(zip(rows.hours, rows["share survived"], strict=True))


def test_the_result_has_the_worst_start_and_the_added_cost_and_resumes(tmp_path):
    keys = study(SITE, DAY, **blackout(), baseline={})
    result = hubplan.run(keys, tmp_path)
    plan, baseline = result.section("outages").to_dict("records")
    assert (plan["share survived"], plan["worst start"], plan["lasts, h"]) == (1, "2024-01-01T02:00", 2)
    assert (plan["added cost"], plan["compared with"]) == (approx(60), "the best plan without it")
    assert (baseline["share survived"], baseline["worst start"]) == (0, "2024-01-01T02:00")
    assert (baseline["bus"], baseline["shortfall"]) == ("power", approx(6))
    again = hubplan.run(keys, tmp_path)
    assert (again.run.solves, again.sections) == (0, result.sections)


def test_a_design_that_fails_is_infeasible_and_has_its_curve():
    result = hubplan.evaluate(study(SITE, DAY, **blackout()), pd.DataFrame({"battery": [3.5, 6]}))
    failing, surviving = result.solutions
    assert (failing.status, surviving.metrics["cost"]) == ("infeasible", approx(72))
    assert failing.shortfalls[0].message == (
        "in the outage blackout from 2024-01-01T02:00, bus power is short of 2.5 MWh. 4 of 6 starts fail"
    )
    shares = curve(result, "0")
    assert (shares[1], shares[2], shares[3]) == (approx(5 / 6), approx(2 / 6), 0)


def test_a_given_design_holds_its_reserve_also_with_limited_foresight():
    # Of 2 MWh, one must stay. So one of the dear hours is bought: 10 + 3 + 9, where 10 + 4 would be possible.
    data, parts = frame(load=[1] * 4, price=[1, 1, 9, 9]), SITE.replace("fixed_cost: 10", "fixed_cost: 5")
    keys = study(parts, data, **blackout(1), foresight={"hours": 4, "every": 2})
    result = hubplan.evaluate(keys, pd.DataFrame({"battery": [2]}))
    (plan,) = result.solutions
    assert (plan.metrics["cost"], plan.full["rolling"]["cost"]) == (approx(22), approx(22))
    assert result.dispatch.level.min() == approx(1)
    assert result.section("outages")["added cost"][0] == approx(8)


def test_where_no_plan_survives_the_error_names_the_start_and_not_the_limit():
    keys = study(SITE, DAY, **blackout(), capacity_limits={"room": {"components": ["battery"], "max": 5.5}})
    with pytest.raises(
        hubplan.InfeasibleError, match="outage blackout from 2024-01-01T02:00, bus power is short of 0.5 MWh\n"
    ):
        hubplan.run(keys)


def test_other_goals_and_an_export_keep_the_rule():
    problem = hubplan.open_problem(study(SITE, DAY, **blackout()))
    smallest, cleanest, too_cheap = problem.minimise_all(
        [Goal(order=((1.0,),), dispatch=False), Goal(order=("co2", "cost")), Goal(bounds={"cost": (0, 71)})]
    )
    assert (smallest.design, smallest.values) == (approx([6]), None)
    assert (cleanest.metrics["cost"], too_cheap.status) == (approx(72), "infeasible")
    assert any(name.startswith("outage blackout") for name in problem.program().rows)


def test_a_shadow_price_counts_what_surviving_costs():
    # A MW more of the engine, at 4, saves 2 MWh of battery, at 10 each.
    engine = "\nengine: {type: generator, bus: power, marginal_cost: 50, capacity: {max: 1, fixed_cost: 4}}"
    plan = hubplan.open_problem(study(SITE + engine, DAY, **blackout())).minimise(Goal())
    assert (plan.metrics["cost"], plan.shadow_prices["engine.max"]) == (approx(12 + 4 + 40), approx(16))


def test_benders_proves_the_same_plan():
    result = hubplan.run(study(SITE, DAY, **blackout(), optimizer={"type": "benders", "gap": 1e-7}))
    assert (result.status, result.solutions[0].metrics["cost"]) == ("optimal", approx(72))
    assert result.section("outages")["added cost"][0] == approx(60)


def test_a_baseline_that_is_bound_cannot_run():
    result = hubplan.run(study(SITE, DAY, **blackout(in_baseline=True), baseline={}), validate=False)
    assert result.baseline is None
    assert result.no_baseline.startswith("in the outage blackout from 2024-01-01T02:00")


def test_repair_adds_an_outage_that_runs_into_the_next_day():
    # No day has more than 5 in two steps, even where it wraps. Midnight has 4 + 4. `exclusive` bars the full data.
    data = frame(load=[1, 1, 4, 4, 1, 1, 1, 1, 1], price=[1] * 9)
    parts = components(SITE)
    parts["battery"]["exclusive"] = True
    reducer = {"type": "kmedoids", "periods": 3, "period_hours": 3}
    unrepaired = hubplan.run(study(parts, data, **blackout(), reducer=reducer))
    assert unrepaired.solutions[0].capacities["battery"] == approx(5)
    assert "from 2024-01-01T02:00, bus power is short of 3 MWh" in unrepaired.solutions[0].full["train"]["summary"]
    assert unrepaired.section("outages")["share survived"][0] == approx(8 / 9)
    (plan,) = hubplan.run(study(parts, data, **blackout(), reducer=reducer, repair=True)).solutions
    assert (plan.capacities["battery"], plan.full["train"]["cost"]) == (approx(8), approx(15 + 80))


def test_repair_asks_no_store_to_recharge_within_an_outages_own_steps():
    # The grid's 2.5 cannot serve 3 and 3 as a cycle. The real data recharges before, so 6 MWh do and no diesel.
    data = frame(load=[1, 1, 1, 3, 3, 1], price=[1] * 6)
    parts = components(SITE + "\ndiesel: {type: generator, bus: power, marginal_cost: 99, capacity: {fixed_cost: 99}}")
    parts["grid"]["buy_limit"] = 2.5
    reducer = {"type": "kmedoids", "periods": 1, "period_hours": 2}
    (plan,) = hubplan.run(study(parts, data, **blackout(), reducer=reducer, repair=True)).solutions
    assert (plan.capacities["battery"], plan.capacities["diesel"]) == approx((6, 0))


def test_a_design_that_misses_a_limit_anyway_keeps_its_reserve():
    parts = components(SITE)
    parts["grid"]["emissions"] = "dirt"
    data = frame(load=[1] * 4, price=[1] * 4, dirt=[0, 0, 0.1, 0.1])
    keys = {"limits": {"co2": {"max": 0.05}}, **blackout(1)}
    result = hubplan.evaluate(study(parts, data, **keys), pd.DataFrame({"battery": [1]}))
    assert (result.section("outages")["share survived"][0], result.solutions[0].violation) == approx((1, 0.15))


def test_the_cleanest_plan_is_compared_with_one_that_is_as_clean():
    # The reserve keeps the battery from shifting sun, so 1 t is the least. Without the event, 1 t costs the same.
    parts = components(SITE + "\npv: {type: generator, bus: power, availability: sun, capacity: {fixed_cost: 10}}")
    parts["battery"]["capacity"] = 1
    event = {"type": "outages", "events": {"dark": {"out": ["grid", "pv"], "hours": 1}}}
    data = frame(load=[1, 1], price=[1, 1], sun=[1, 0])
    result = hubplan.run(study(parts, data, formulations=[event], objectives=["co2", "cost"]))
    assert result.section("outages")["added cost"][0] == approx(0, abs=1e-5)


def test_an_outage_may_outlast_a_typical_day():
    # 36 hours from the second step need 3, 1 and 3 MW for 12 hours each.
    data = frame(12, load=[1, 3], price=[1, 1]).assign(day="any")
    days = {"typical_days": {"by": "day", "days": {"any": 365}}}
    (plan,) = hubplan.run(study(SITE, data, **blackout(36), **days), validate=False).solutions
    assert plan.capacities["battery"] == approx(84)


def test_a_missed_least_level_counts_as_the_energy_that_it_is():
    # At its least level of 5, the store loses 0.5 in the hour. The load needs 1 more.
    parts = components(SITE)
    parts["battery"] |= {"capacity": 10, "min_level": 0.5, "loss_per_hour": 0.1}
    result = hubplan.run(study(parts, frame(load=[1, 1], price=[1, 1]), **blackout(1), baseline={}))
    assert result.section("outages").set_index("plan").shortfall["baseline"] == approx(1.5)


def test_a_window_sees_the_reserve_of_its_last_step():
    # The second window buys one more at 1, since it may not spend the reserve. Only the last hour is bought at 9.
    parts = components(SITE)
    parts["battery"]["capacity"] = 3
    keys = {"foresight": {"hours": 2, "every": 1}, **blackout(1)}
    (plan,) = hubplan.run(study(parts, frame(load=[1] * 4, price=[1, 1, 9, 9]), **keys)).solutions
    assert plan.full["rolling"]["cost"] == approx(12)


def test_a_baseline_that_cannot_run_at_all_has_no_row():
    parts = components(SITE)
    parts["grid"]["buy_limit"] = 3.5  # the load of 4 needs the battery
    assert hubplan.run(study(parts, DAY, **blackout(), baseline={})).section("outages").plan.tolist() == ["0"]


def test_starts_count_by_their_hours_and_weights():
    # 2 MWh last half an hour but from the third row, which stands for 2 x 3 of the 1 + 2 + 6 + 1 hours.
    data = frame(load=[1, 1, 5, 1], price=[1] * 4, length=[1, 2, 2, 1], count=[1, 1, 3, 1])
    keys = study(SITE, data, **blackout(0.5), steps={"hours": "length", "weight": "count"})
    (row,) = hubplan.evaluate(keys, pd.DataFrame({"battery": [2]})).section("outages").to_dict("records")
    assert (row["share survived"], row["shortfall"]) == (approx(0.4), approx(0.5))


def test_many_starts_are_all_checked():
    load = np.random.default_rng(0).uniform(1, 2, 400)
    plan = hubplan.open_problem(study(SITE, frame(load=load, price=load * 0 + 1), **blackout(12))).minimise(Goal())
    assert plan.design == approx([max(np.roll(load, -start)[:12].sum() for start in range(400))])


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"out": ["gird"], "hours": 1}, "is no component of this study. Did you mean grid"),
        ({"out": ["grid"], "hours": 7}, "hours is 7, but the data covers only 6 h"),
        ({"hours": 1}, "names nothing that fails"),
        ({"out": ["grid"], "hours": 1, "serve": {"site": 40}}, "For 40 %, write 0.4"),
        ({"out": ["grid"], "hours": 1, "serve": {"battery": 1}}, "serve.battery has no demand"),
    ],
)
def test_a_wrong_event_is_refused(event, words):
    assert words in faults(SITE, DAY, formulations=[{"type": "outages", "events": {"storm": event}}])


@pytest.mark.long
def test_workers_keep_the_rule():
    result = hubplan.evaluate(study(SITE, DAY, **blackout()), pd.DataFrame({"battery": [3.5, 6]}), workers=2)
    failing, surviving = result.solutions
    assert (failing.status, surviving.metrics["cost"]) == ("infeasible", approx(72))
