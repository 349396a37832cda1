"""A plan is its lots: what is added and closed survives wherever a design goes."""

import pandas as pd
import pytest
from pytest import approx
from systems import frame, solve, study

import hubplan

pytestmark = pytest.mark.usefixtures("build_once")

STAGES = [{"name": "a", "years": 5}, {"name": "b", "years": 5}]
REPLACED = "existing: 1, existing_stages: [a], retire_cost: 1, max: 1, fixed_cost: 5, lifetime: 10"


def plant(capacity, load=1):
    return f"""
    town: {{type: demand, bus: power, profile: {load}}}
    plant: {{type: generator, bus: power, capacity: {{{capacity}}}}}"""


def changes(plan):
    return {kind: plan.changes["plant"][kind] for kind in ("added", "closed", "ended")}


EARLY = {"added": approx([1, 0]), "closed": approx([1, 0]), "ended": approx([0, 0])}
LATE = {"added": approx([0, 1]), "closed": approx([0, 0]), "ended": approx([0, 1])}


def test_the_lots_of_least_capital_survive_the_journal_the_full_data_and_evaluate(tmp_path):
    # Built early it takes 100 of capital and costs 100 + 1. Built late it takes 120, and costs half of that.
    keys = {"stages": STAGES, "objectives": ["capital"], "reducer": {"type": "segments", "steps": 1}, "reporters": []}
    system = study(plant(f"{REPLACED}, capex: [100, 120]"), **keys)
    hubplan.run(system, tmp_path)
    resumed = hubplan.run(system, tmp_path)
    plan = resumed.solutions[0]
    assert (resumed.run.solves, changes(plan), plan.full["train"]["cost"]) == (0, EARLY, approx(151))

    again = hubplan.evaluate(system, tmp_path / "solutions.csv").solutions[0]
    assert (changes(again), again.metrics["cost"]) == (EARLY, approx(151))
    cheapest = hubplan.evaluate(system, pd.DataFrame({"plant@a": [1], "plant@b": [1]})).solutions[0]
    assert (changes(cheapest), cheapest.metrics["cost"]) == (LATE, approx(110))
    with pytest.raises(hubplan.StudyError, match="no lots with that give these totals"):
        hubplan.evaluate(system, pd.DataFrame({"plant@a": [1], "plant@b": [1], "added.plant@a": [2]}))


@pytest.mark.parametrize("sizes", ["min: 0", "unit_size: 0.5", "options: [1, 3]"])
def test_totals_that_need_an_earlier_replacement_are_allowed(sizes):
    system = study(plant(f"{REPLACED}, capex: 100, build_stages: [a], {sizes}"), stages=STAGES)
    plan = hubplan.evaluate(system, pd.DataFrame({"plant@a": [1], "plant@b": [1]})).solutions[0]
    assert (changes(plan), plan.metrics["cost"]) == (EARLY, approx(151))
    assert hubplan.open_problem(system).space.distance([0.5, 1]).any()


def test_a_lot_from_a_catalogue_closes_whole():
    # In b, 1 of the 3 would do. Closing 2 would save 2 x 25, but all 3 must close, for a new 1 at 20 + 25.
    parts = plant("options: [1, 3], capex: 40, lifetime: 10, fixed_cost: 5, retire_cost: 0", load="[3, 1]")
    plan = solve(parts, stages=STAGES)
    assert (plan.changes["plant"]["closed"], plan.metrics["cost"]) == (approx([0, 3]), approx(120 + 75 + 45))


def test_plant_without_a_price_does_not_come_back_after_its_life():
    parts = plant("existing: 1, max: 1, existing_stages: [a]") + "\n    grid: {type: market, bus: power, buy_price: 7}"
    assert solve(parts, stages=STAGES).metrics["cost"] == approx(5 * 2 * 7)
    roomy = study(parts.replace("max: 1", "max: 2"), stages=STAGES)
    assert "can come back for nothing" in hubplan.check(roomy)[0]


def test_a_line_that_a_design_lacks_ties_no_angles():
    parts = """
    town: {type: demand, bus: b, profile: load}
    cheap: {type: market, bus: a, buy_price: 10}
    dear: {type: market, bus: b, buy_price: 100}
    main: {type: line, from: a, to: b, capacity: 9, reactance: 1}
    new: {type: line, from: a, to: b, reactance: 1, capacity: {max: 9, capex: 1, lifetime: 1}}"""
    without, small = hubplan.evaluate(study(parts, frame(load=[4, 4])), pd.DataFrame({"new": [0, 1]})).solutions
    assert (without.metrics["cost"], without.warnings) == (approx(80), ())
    assert small.metrics["cost"] == approx(1 + 2 * (2 * 10 + 2 * 100))  # the two carry the same


def test_a_search_can_close_a_lot_from_a_catalogue():
    space = hubplan.Space(
        hubplan.open_problem(study(plant("options: [1, 3], max: 3, retire_cost: 1"), stages=STAGES)).study
    )
    points = [[first / 20, second / 20] for first in range(21) for second in range(21)]
    reached = {tuple(design) for design in space.designs(points).tolist()}
    assert reached == {(0, 0), (0, 1), (0, 3), (1, 0), (1, 1), (1, 2), (1, 3), (3, 0), (3, 1), (3, 3)}


def test_a_shortfall_is_energy_and_is_not_discounted():
    with pytest.raises(hubplan.InfeasibleError, match=r"\(10 MWh in all\)"):
        solve(plant("max: 0.5"), stages=STAGES, discount_rate=0.1)
