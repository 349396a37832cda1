"""The capex below which an unbuilt capacity would be built: by arithmetic, and by planning again on both sides of it."""

import pandas as pd
import pytest
import systems
from pytest import approx
from systems import components, frame

import hubplan
from hubplan.jobs import break_even

pytestmark = pytest.mark.usefixtures("build_once")
SITE = """
site: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: price}
"""
DATA = frame(load=[1, 3], price=[10, 100])  # the first MW of steady supply saves 110, and the next two 100 each


def hydro(**size):
    size = {"capex": 1000, "lifetime": 1, "max": 8} | size
    return components(SITE) | {"hydro": {"type": "generator", "bus": "power", "capacity": size}}


def solve(parts, data, **keys):
    """With the study's own default, in place of the tests'."""
    return systems.solve(parts, data, **{"break_even": None, **keys})


def figures(parts, data=DATA, **keys):
    return solve(parts, data, **keys).break_even


@pytest.mark.parametrize(
    ("size", "capex"),
    [
        ({"existing": 1}, 100),  # at a kink, where a dual may be anything from 100 to 110
        ({"unit_size": 4}, 310 / 4),
        ({"options": [2, 5]}, 210 / 2),
        ({"build_cost": 40}, (310 - 40) / 3),  # the best size is neither the least nor the most
        ({"grant": 0.5, "fixed_cost": 30, "lifetime": 2}, (110 - 30) * 2 / 0.5),
        ({"fixed_cost": 200}, 0),
    ],
    ids=str,
)
def test_by_arithmetic(size, capex):
    assert figures(hydro(**size)) == {"hydro": approx(capex)}


def test_a_stores_energy_and_power_pay_only_together():
    sizes = {"capacity": {"capex": 70, "lifetime": 1}, "power": {"capex": 50, "lifetime": 1}}
    store = {"type": "storage", "bus": "power", **sizes}
    assert figures(components(SITE) | {"store": store}) == approx({"store": 90 - 50, "store.power": 90 - 70})


def test_plant_that_it_would_displace_is_planned_again():
    parts = hydro() | {"engine": {"type": "generator", "bus": "power", "capacity": {"capex": 60, "lifetime": 1}}}
    assert figures(parts) == {"hydro": approx(60)}


def test_planning_again_with_stages_tax_and_a_closing():
    keys = {
        "stages": [{"name": "a", "years": 3}, {"name": "b", "years": 4, "scale": {"price": 1.5}}],
        "discount_rate": 0.06,
        "finance": {"tax_rate": 0.3, "inflation": 0.02},
    }
    size = {"lifetime": 7, "tax_credit": 0.2, "degradation": 0.03, "build_cost": 90, "retire_cost": 5, "fixed_cost": 4}
    capex = figures(hydro(**size, capex=[3000, 2000]), **keys)["hydro"]
    below, above = (solve(hydro(**size, capex=share * capex), DATA, **keys) for share in (0.999, 1.001))
    assert sum(below.changes["hydro"]["added"]) > 0.5 and not any(above.changes["hydro"]["added"])
    assert (below.break_even, above.break_even) == ({}, {"hydro": approx(capex)})


@pytest.mark.parametrize(("budget", "capex"), [(400, 310 / 4), (300, 300 / 4)])
def test_a_budget_counts_a_whole_unit_at_the_lower_capex(budget, capex):
    assert figures(hydro(unit_size=4), limits={"capital": {"max": budget}}) == {"hydro": approx(capex)}


def test_under_a_budget_it_must_beat_what_the_money_buys_now():
    # The budget buys half a MW of the engine, which saves 110 - 20 a MW for 40: 2.25 for each unit of money.
    engine = {"type": "generator", "bus": "power", "capacity": {"capex": 40, "lifetime": 2}}
    found = figures(hydro() | {"engine": engine}, limits={"capital": {"max": 20}})
    assert found == {"hydro": approx(110 / (1 + 2.25))}


def test_a_figure_that_a_chance_constraint_would_change_is_left_out():
    parts = hydro() | {"engine": {"type": "generator", "bus": "power", "capacity": {"capex": 500, "lifetime": 1}}}
    parts["grid"]["buy_limit"] = 3  # a mean of 2 and three deviations of 1 need 5
    plan = solve(parts, DATA, formulations=[{"type": "chance", "group_by": []}])
    assert (plan.capacities["engine"], plan.break_even) == (approx(2, rel=1e-3), {})


def test_scenarios_count_by_their_weights():
    cases = pd.concat([DATA.assign(case="dear"), DATA.assign(case="free", price=0.0)])
    assert figures(hydro(), cases, scenarios={"by": "case", "weights": {"dear": 3}}) == {"hydro": approx(82.5)}


def test_it_is_left_out_where_it_is_not_quick_unless_the_study_asks(monkeypatch):
    assert figures(hydro(), break_even=False) == {}
    monkeypatch.setattr(break_even, "_COLUMNS", 1)
    assert figures(hydro()) == {}
    assert figures(hydro(), break_even=True) == {"hydro": approx(110)}


def test_only_a_proved_plan_of_least_cost_has_it():
    assert figures(hydro(), objectives=["unserved"]) == {}
    design = hubplan.evaluate(systems.study(hydro(), DATA, break_even=True), pd.DataFrame({"hydro": [0.0]}))
    assert design.solutions[0].break_even == {}
