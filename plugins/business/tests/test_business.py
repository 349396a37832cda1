"""The baseline, cash flows and shadow prices, against calculations that share no code with them."""

from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
import systems
from measured_systems import CAMBRIDGE_FILE, cambridge
from pytest import approx
from scipy.optimize import brentq
from systems import faults, frame, hubplan_command, measured, random_system, trade_off, write
from tiers import long_after

import hubplan
from hubplan.testing import ReporterChecks
from hubplan_business import Workbook
from hubplan_business.decision import summary

YEAR = {"repeats_per_year": 4380}
study = partial(systems.study, baseline={})


def site(hydro, grid="buy_price: 100"):
    return f"""
    site: {{type: demand, bus: power, profile: load}}
    grid: {{type: market, bus: power, emissions: 0.5, {grid}}}
    hydro: {{type: generator, bus: power, capacity: {{{hydro}}}}}"""


def worth(flows, rate):
    return sum(flow / (1 + rate) ** year for year, flow in enumerate(flows))


def test_cash_flows_with_a_grant_replacements_and_growing_prices():
    parts = site(
        "capex: 4e6, build_cost: 1e6, grant: 0.2, lifetime: 8, fixed_cost: 50000", "buy_price: 100, escalation: 0.03"
    )
    keys = {"discount_rate": 0.05, "appraisal_years": 20, "prices": {"co2": 20}, **YEAR}
    result = hubplan.run(study(parts, frame(load=[1, 1]), **keys))
    flows = [-4e6, *(876_000 * 1.03**year + 4380 * 20 - 50_000 for year in range(20))]
    flows[8] -= 4e6
    flows[16] -= 4e6
    flows[20] += 4e6 * (1 - 1.05**-4) / (1 - 1.05**-8)  # four of the third life's eight annuities are left
    plan = result.solutions[0]
    assert plan.cash_flows["net"] == approx(flows)
    assert plan.business == approx(
        {
            "outlay": 4e6,
            "saving": 913_600,
            "payback_years": 4e6 / 913_600,
            "npv": worth(flows, 0.05),
            "irr": brentq(lambda rate: worth(flows, rate), 0, 1),
            "co2_avoided": 4380,
            "cost_per_co2": (plan.metrics["cost"] - result.baseline["cost"]) / 4380,
        }
    )


def test_cash_flows_over_stages_with_a_closing():
    # The load doubles after five years. Each MW is built when it is needed, and the idle old plant closes at once.
    parts = site("capex: [3e6, 2e6], lifetime: 15, discount_rate: 0.1")
    parts += "\n    old: {type: generator, bus: power, marginal_cost: 200, capacity: {existing: 1, max: 1, fixed_cost: 9000, retire_cost: 7000}}"
    stages = [{"name": "now", "years": 5}, {"name": "then", "years": 10, "scale": {"load": 2}}]
    plan = hubplan.run(study(parts, frame(load=[1, 1]), discount_rate=0.05, stages=stages, **YEAR)).solutions[0]
    flows = np.array([-3e6 - 7000, *[885_000] * 5, *[1_761_000] * 10])
    flows[5] -= 2e6
    flows[15] += 2e6 * (1 - 1.1**-5) / (1 - 1.1**-15)
    assert plan.cash_flows["net"] == approx(flows) and plan.business["npv"] == approx(worth(flows, 0.05))
    assert plan.metrics["capital"] == approx(5e6) and plan.changes["old"]["closed"] == approx([1, 0])
    annuity, years = 0.1 / (1 - 1.1**-15), 1.05 ** -np.arange(15)
    assert plan.metrics["cost"] == approx(7000 * 1.05 + annuity * (3e6 * years.sum() + 2e6 * years[5:].sum()))


def test_a_baseline_that_cannot_run_is_null_and_another_can_be_named():
    parts, data = site("capex: 1e5, lifetime: 10", "buy_price: 100, buy_limit: 0.5"), frame(load=[1, 1])
    result = hubplan.run(study(parts, data, **YEAR))
    assert result.baseline is None is result.solutions[0].business and "bus power is short" in " ".join(summary(result))
    named = hubplan.run(study(parts, data, baseline={"hydro": 0.5}, limits={"co2": {"max": 0}}, **YEAR))
    assert named.baseline["cost"] == approx(438_000 + 5000)
    assert named.solutions[0].business["payback_years"] == approx(50_000 / 438_000)
    assert "does not allow" in faults(site("unit_size: 1"), data, baseline={"hydro": 0.5})


def test_a_plan_without_a_saving_has_no_payback():
    parts = site("min: 1, capex: 1e5, lifetime: 10, fixed_cost: 1e6")
    case = hubplan.run(study(parts, frame(load=[1, 1]), **YEAR)).solutions[0].business
    assert (case["saving"], case["payback_years"], case["irr"]) == (approx(-124_000), None, None)


@pytest.mark.parametrize("optimizer", ["exact", "benders"])
def test_a_build_cost_a_curve_and_a_budget_together(optimizer):
    # For 2 h the grid costs 20 a MW. Of 150 to spend, building a takes 60, and its 90 left buy 9 MW: it saves 30.
    # With b, 150 buy 7 MW along the curve, which saves nothing.
    parts = """
    site: {type: demand, bus: power, profile: 10}
    grid: {type: market, bus: power, buy_price: 10}
    a: {type: generator, bus: power, capacity: {max: 20, capex: 10, build_cost: 60, lifetime: 1}}
    b: {type: generator, bus: power, capacity: {capex_curve: [[4, 120], [20, 280]], lifetime: 1}}"""
    plan = hubplan.run(study(parts, limits={"capital": {"max": 150}}, optimizer=optimizer)).solutions[0]
    assert (plan.metrics["cost"], plan.capacities["a"], plan.status) == (
        approx(170, rel=1e-4),
        approx(9, rel=1e-3),
        "optimal",
    )


@pytest.mark.parametrize("staged", long_after(1, [False, True]))
def test_shadow_prices_are_finite_differences(staged):
    keys, series = random_system(4)
    keys["components"]["wind"]["capacity"] = {"max": 40, "capex": 2e5, "lifetime": 20, "build_cost": 1000.0 * staged}
    for name in ("pump", "tank"):
        keys["components"][name]["capacity"] = {"capex": 1e4, "lifetime": 20}
    keys["components"]["load heat"]["profile"]["plus"] = "more"
    years = 5 if staged else 1
    keys |= {
        "data": [series.assign(more=0.0)],
        "stages": [{"name": "a", "years": 2}, {"name": "b", "years": 3}] * staged,
        "limits": {"co2": {"max": 1.5e5 * years}},
        "capacity_limits": {"room": {"components": {"pump": 2, "tank": 0.5}, "max": 4}},
    }
    base = hubplan.Study(**keys)
    result = hubplan.run(base)
    plan = result.solutions[0]

    def saved(overrides, step):
        return (plan.metrics["cost"] - hubplan.run(base, overrides=overrides).solutions[0].metrics["cost"]) / step

    for name, key, value, step in (
        ("co2", "limits.co2.max", 1.5e5 * years, 1),
        ("room", "capacity_limits.room.max", 4, 1e-3),
        ("wind.max", "components.wind.capacity.max", 40, 1e-3),
    ):
        assert 0 < plan.shadow_prices[name] == approx(saved({key: value + step}, step), rel=1e-3), name
    more = series.assign(more=1e-3 * (np.arange(len(series)) == 5))
    steps = result.dispatch.isel(step=[5, 5 + len(series)][: 1 + staged])
    factors = np.add.reduceat((1 + keys["discount_rate"]) ** -np.arange(years), [0, 2][: 1 + staged])
    price = steps.price.sel(solution=0, price_of="heat") * steps.hours * steps.weight * factors
    assert float(price.sum()) == approx(-saved({"data": [more]}, 1e-3), rel=1e-3)


def sheet(folder, name):
    rows = list(openpyxl.load_workbook(folder / "result.xlsx", read_only=True)[name].values)
    return pd.DataFrame(rows[1:], columns=rows[0])


def test_names_in_the_workbook_stay_text(tmp_path):
    parts, data = trade_off()
    hubplan.run(study({"=1+1" if name == "sun" else name: own for name, own in parts.items()}, data), tmp_path)
    cells = [cell for own in openpyxl.load_workbook(tmp_path / "result.xlsx") for row in own for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}


def test_the_terminal_leads_with_the_decision_and_hints_know_the_fields_words(tmp_path):
    parts = hubplan.parse_value(site("capex: 4e6, lifetime: 20, fixed_cost: 76000"))
    path = write(tmp_path, {"buses": ["power"], "components": parts, "reporters": [], **YEAR}, frame(load=[1, 1]))
    printed = " ".join(hubplan_command("run", path, "--out", tmp_path / "out")[1].split())
    assert "adds 1 MW of hydro. That takes 4 million EUR of one-off outlay" in printed
    assert "saves 800,000 EUR a year, and pays back in 5.0 years" in printed
    hints = faults(site("opex: 1") + "\n    store: {type: battery, bus: power}", frame(load=[1, 1]))
    assert "Did you mean fixed_cost?" in hints and "Did you mean storage?" in hints


@pytest.mark.long
def test_the_cambridge_bill_is_that_of_its_exported_hourly_imports(tmp_path):
    path = measured(CAMBRIDGE_FILE)
    result = hubplan.run(hubplan.Study(**cambridge(path), reporters=["xlsx"]), tmp_path)
    hourly, plan = sheet(tmp_path, "Dispatch"), result.solutions[0]
    months = pd.to_datetime(hourly.iloc[:, 0]).dt.month
    bought, gas = hourly["grid into power (kW)"], hourly["gas supply into gas (kW)"]
    bill = 0.14 * bought.sum() + 11 * bought.groupby(months).max().sum() + 15_000
    carbon = 0.08 * (0.23 * bought.sum() + 0.184 * gas.sum())
    assert len(hourly) == 8760 and bill + 0.035 * gas.sum() + carbon == approx(
        plan.full["train"]["operating_cost"], rel=1e-8
    )
    assert plan.metrics["capital"] == approx(3e6) and plan.shadow_prices["capital"] > 0
    peaks = sheet(tmp_path, "Months").query("Component == 'grid'")["Peak into it (kW)"]
    assert list(peaks) == approx(list(bought.groupby(months).max()))


class TestConformance(ReporterChecks):
    plugin = Workbook()
