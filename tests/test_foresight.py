"""Operation with limited foresight, worked by hand and against perfect foresight."""

import os

import numpy as np
import pytest
from pytest import approx
from seed_case import study_of
from stored_runs import without_rules
from systems import faults, frame, study

import hubplan
from hubplan.engine.solving.rolling import Rolling

pytestmark = pytest.mark.usefixtures("build_once")

SEEDS = range(*map(int, os.environ.get("HUBPLAN_SEEDS", "0:3").split(":")))
SITE = "site: {type: demand, bus: b, profile: load}\ngrid: {type: market, bus: b, buy_price: price%s}\n"
STORE = "tank: {type: storage, bus: b, capacity: 2, charge_power: 1%s}"
RISING = frame(load=[0, 0, 0, 2], price=[10, 20, 30, 100])


def rolled(parts, data, hours, every=1, guide=(), **keys):
    result = hubplan.run(study(parts, data, foresight={"hours": hours, "every": every, "guide": guide}, **keys))
    plan = result.solutions[0]
    return plan.full["rolling"], " ".join((*result.warnings, *plan.warnings))


@pytest.mark.parametrize(
    ("hours", "guide", "cost"), [(1, (), 200), (2, (), 130), (3, (), 50), (4, (), 30), (1, ["tank"], 30)]
)
def test_a_store_charges_only_for_a_load_that_it_sees_or_is_guided_to(hours, guide, cost):
    assert rolled(SITE % "" + STORE % ", start: 0", RISING, hours, guide=guide)[0]["cost"] == approx(cost)


def test_a_cyclic_store_starts_as_planned_and_closes_as_far_as_it_can():
    """It starts full, and serves the first hour. It sees the end only in the last, when it can take 1 of its 2."""
    data = frame(load=[2, 0, 0, 0], price=[100, 10, 10, 50])
    figures, warnings = rolled(SITE % "" + STORE % "", data, 1)
    assert figures["cost"] == approx(50) and "cannot end as asked by tank.level" in warnings
    figures, warnings = rolled(SITE % "" + STORE % "", data, 2)
    assert figures["cost"] == approx(10 + 50) and not warnings


def test_a_peak_that_is_paid_for_is_free_for_the_rest_of_the_bill():
    """After a peak of 3, the grid at 10 beats the engine at 20. A new peak would not: 3 x 50 + 6 x 10."""
    engine = "engine: {type: generator, bus: b, capacity: 5, availability: up, marginal_cost: 20}"
    data = frame(load=[3, 3], price=[10, 10], up=[0, 1])
    assert rolled(SITE % ", peak_charge: 50" + engine, data, 1)[0]["cost"] == approx(210)


def test_a_tier_counts_the_energy_so_far():
    """The second hour would cost 10 + 30 from the grid, so the engine takes it at 20."""
    parts = (
        SITE % ", tiers: [{above: 1, surcharge: 30}]"
        + "engine: {type: generator, bus: b, capacity: 5, marginal_cost: 20}"
    )
    assert rolled(parts, frame(load=[1, 1], price=[10, 10]), 1)[0]["cost"] == approx(30)


def test_a_unit_that_was_started_stays_on_though_the_price_falls():
    """It starts for 50 against 100, and then has to run two hours against 10. With foresight it stays off, for 120."""
    unit = (
        "engine: {type: generator, bus: b, capacity: 1, min_load: 1, marginal_cost: 50, commitment: {min_up_hours: 3}}"
    )
    data = frame(load=[1, 1, 1], price=[100, 10, 10])
    assert rolled(SITE % "" + unit, data, 1, formulations=["unit_commitment"])[0]["cost"] == approx(150)


def test_a_window_sees_a_balance_over_hours_whole():
    """It buys the load of 2 in the cheapest hour. Without that balance, it would sell without end."""
    buses = [{"name": "b", "balance_hours": 4}]
    assert rolled(SITE % ", sell_price: 5", RISING, 1, buses=buses)[0]["cost"] == approx(20)


def test_a_limit_is_not_imposed_but_named():
    parts = SITE % ", emissions: 1" + "clean: {type: generator, bus: b, capacity: 5, marginal_cost: 500}"
    figures, warnings = rolled(parts, RISING, 2, limits={"co2": {"max": 1}})
    assert figures["co2"] == approx(2) and "with limited foresight, it does not keep limit co2" in warnings


def test_a_window_that_cannot_run_has_its_time_and_shortfall():
    figures, warnings = rolled(SITE % ", buy_limit: 1" + STORE % ", start: 0", RISING, 1)
    assert (figures["status"], figures["shortfall"]) == ("infeasible", approx(1))
    assert "T03:00, bus b is short of up to 1" in figures["causes"][0] and "cannot run with limited" in warnings


def test_bad_settings_are_refused():
    assert "foresight.every" in faults(SITE % "", RISING, foresight={"hours": 1, "every": 2})
    with pytest.raises(hubplan.StudyError, match="grid, which has no level"):
        rolled(SITE % "", RISING, 1, guide=["grid"])


def test_the_data_beyond_a_window_changes_nothing_that_it_kept(monkeypatch):
    kept, figures = [], Rolling._misses
    monkeypatch.setattr(
        Rolling,
        "_misses",
        lambda self, values: kept.append(values[(self._step >= 0) & (self._step < 4)]) or figures(self, values),
    )
    dice = np.random.default_rng(0)
    seen = {"load": dice.uniform(0, 2, 7), "price": dice.uniform(10, 90, 7)}
    for later in (0.1, 30):
        data = frame(**{name: [*values, *later * dice.uniform(1, 2, 5)] for name, values in seen.items()})
        rolled(SITE % ", peak_charge: 5" + STORE % ", start: 0.5", data, hours=5, every=2)
    assert kept[0].any() and kept[0] == approx(kept[1])


@pytest.mark.parametrize("seed", SEEDS)
def test_seeing_everything_is_perfect_foresight_and_seeing_less_is_no_cheaper(seed):
    keys = without_rules(study_of(seed)) | {"limits": {}, "baseline": False, "reporters": []}
    keys["formulations"] = [entry for entry in keys["formulations"] if entry["type"] not in ("constraints", "chance")]
    keys["stages"] = [stage | {"limits": {}} for stage in keys.get("stages", [])]
    plans = [
        hubplan.run(hubplan.Study(**keys | {"foresight": {"hours": hours, "every": every}})).solutions[0]
        for hours, every in ((1e5, 500), (12, 6))
    ]
    cost, noise = plans[0].metrics["cost"], 3e-4 * (abs(plans[0].metrics["cost"]) + plans[0].metrics["investment"])
    assert plans[0].full["rolling"]["cost"] == approx(cost, abs=noise)
    if "cost" in plans[1].full["rolling"] and not any("cannot end" in warning for warning in plans[1].warnings):
        assert plans[1].full["rolling"]["cost"] >= cost - noise
