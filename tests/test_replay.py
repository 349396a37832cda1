"""The replay accepts a true result, and fails on each figure that is tampered with."""

import json
import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
import xarray as xr
from pytest import approx
from replay.baseline import check_baseline
from replay.bills import monthly_bills
from replay.business import check_business
from replay.compare import Mismatch
from replay.inputs import training_rows
from replay.plans import replay, stored_result
from stored_runs import replayed_baseline, run_and_replay
from systems import components, frame

KEYS = {
    "data": [frame(876, "2025-07-16", load=[4, 9, 3, 8, 5, 7, 2, 9, 6, 4], price=[60, 140] * 5)],
    "discount_rate": 0.05,
    "stages": [{"name": "early", "years": 3}, {"name": "late", "years": 5, "scale": {"price": 1.2}}],
    "buses": ["mains"],
    "components": components("""
        site: {type: demand, bus: mains, profile: load}
        grid: {type: market, bus: mains, buy_price: price, emissions: 0.5, peak_charge: 2000, escalation: 0.02,
               tiers: [{above: 1500, surcharge: 10}]}
        store: {type: storage, bus: mains, capacity: 1000, hours: 876, charge_efficiency: 0.9}
        engine: {type: generator, bus: mains, marginal_cost: 70,
                 capacity: {existing: 1, existing_stages: [early], max: 3, capex: 2e5, lifetime: 4, fixed_cost: 1000}}
    """),
    "limits": {"co2": {"max": 1e5}},
    "reporters": [],
}


@pytest.fixture(scope="module")
def true_result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("true")
    run_and_replay(KEYS, folder / "plan")
    return folder / "plan", replayed_baseline(KEYS, folder / "baseline")


@pytest.fixture
def folder(true_result, tmp_path):
    return shutil.copytree(true_result[0], tmp_path / "copy")


@pytest.fixture
def replay_all(true_result, folder):
    def check(keys=KEYS):
        (plan,) = replay(keys, folder)
        check_baseline(keys, stored_result(folder), true_result[1])
        check_business(keys, plan, true_result[1])
        return plan

    return check


def test_a_true_result_passes(replay_all):
    assert replay_all().stored["changes"]["engine"]["added"] == approx([2, 3])


@pytest.mark.parametrize(
    ("path", "complaint"),
    [
        ("solutions.0.metrics.cost", "the cost of the plan"),
        ("solutions.0.metrics.capital", "the capital of the plan"),
        ("solutions.0.components.grid.operating_cost", "the operating_cost of grid"),
        ("solutions.0.components.grid.co2", "the co2 of grid"),
        ("solutions.0.components.engine.investment", "the investment of engine"),
        ("solutions.0.capacities.engine.0", "the total of engine"),
        ("solutions.0.changes.engine.ended.1", "what has ended of engine"),
        ("solutions.0.cash_flows.operation.5", "cash flow operation of year 5"),
        ("solutions.0.cash_flows.replacement.7", "cash flow replacement of year 7"),
        ("solutions.0.cash_flows.residual.3", "cash flow residual of year 3"),
        ("solutions.0.business.npv", "the npv is"),
        ("solutions.0.business.irr", "the npv at the irr"),
        ("solutions.0.business.payback_years", "the payback"),
        ("solutions.0.business.cost_per_co2", "the cost of a tonne"),
        ("baseline.operating_cost", "the operating_cost of the baseline"),
    ],
)
def test_a_figure_that_is_half_a_percent_off_fails(folder, replay_all, path, complaint):
    holder = result = stored_result(folder)
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        holder = holder[key]
    holder[last] *= 1.005
    (folder / "result.json").write_text(json.dumps(result), "utf-8")
    with pytest.raises(Mismatch, match=complaint):
        replay_all()


@pytest.mark.parametrize(
    ("series", "complaint"), [("flow", "the surplus of bus mains in step 3"), ("level", "the level of store in step 3")]
)
def test_a_dispatch_that_is_off_in_one_step_fails(folder, replay_all, series, complaint):
    dispatch = xr.load_dataset(folder / "dispatch.nc")
    dispatch[series][0, 0, 3] += 0.1
    dispatch.to_netcdf(folder / "dispatch.nc")
    with pytest.raises(Mismatch, match=complaint):
        replay_all()


def test_a_rule_that_the_plan_does_not_keep_fails(replay_all):
    rule = {"flows": [{"component": "grid", "into": "mains"}], "per": "month", "max": 2000}
    with pytest.raises(Mismatch, match="breaks a rule.*constraint contract"):
        replay_all(KEYS | {"formulations": [{"type": "constraints", "rules": {"contract": rule}}]})


def test_a_baseline_that_hides_a_broken_rule_fails(folder, replay_all):
    assert stored_result(folder)["baseline_breaks"]
    (folder / "result.json").write_text(json.dumps(stored_result(folder) | {"baseline_breaks": []}), "utf-8")
    with pytest.raises(Mismatch, match="the baseline breaks"):
        replay_all()


def test_the_two_parts_of_july_share_a_bill():
    bills = monthly_bills(KEYS, training_rows(KEYS)[""])
    (july,) = (bill for bill in bills if bill.month == 7)
    assert len(bills) == 12
    assert july.counted == {0: (datetime(2025, 8, 1) - datetime(2025, 7, 16)).days * 24, 9: 15 * 24}


def test_the_replay_imports_nothing_of_hubplan():
    script = "import sys, replay.plans, replay.baseline, replay.business; print('hubplan' in str(list(sys.modules)))"
    support = Path(__file__).parent / "support"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=support, text=True).strip() == "False"
