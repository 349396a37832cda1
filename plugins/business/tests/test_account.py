"""The cash flows against the cost that is optimised, and which rules bind the baseline."""

from functools import partial

import openpyxl
import pandas as pd
import pytest
import systems
from pytest import approx
from systems import frame

import hubplan
from hubplan.engine.solving import solver
from hubplan_business.decision import summary

pytestmark = pytest.mark.usefixtures("build_once")
study = partial(systems.study, data=frame(load=[1, 1]), baseline={})


def site(hydro):
    return f"""
    site: {{type: demand, bus: power, profile: load}}
    grid: {{type: market, bus: power, buy_price: 500, emissions: 1}}
    hydro: {{type: generator, bus: power, capacity: {{{hydro}}}}}"""


@pytest.mark.parametrize(
    ("residual", "left"), [("annuity", (1 - 1.1**-1) / (1 - 1.1**-2.5)), ("straight_line", 0.4), ("none", 0)]
)
def test_a_life_of_two_and_a_half_years(residual, left):
    keys = {"discount_rate": 0.1, "appraisal_years": 4, "finance": {"residual": residual}}
    result = hubplan.run(study(site("capex: 1000, lifetime: 2.5"), **keys))
    savings = sum(1000 / 1.1**year for year in range(1, 5))
    assert result.solutions[0].business["npv"] == approx(savings - 1000 - 1000 / 1.1**2.5 + 1000 * left / 1.1**4)
    assert any("finance.residual" in warning for warning in result.warnings) == (residual != "annuity")


def test_the_result_names_each_key_that_breaks_the_identity():
    stages = [{"name": "a", "years": 2, "cost_weight": 3}]
    (warning,) = hubplan.run(
        study(site("capex: 9, lifetime: 2, discount_rate: 0.2"), stages=stages, appraisal_years=5)
    ).warnings
    assert all(key in warning for key in ("discount_rate of hydro", "cost_weight of stage a", "appraisal_years"))


def import_cap(model):
    model.constrain("import cap", model.flows("power", ["grid"]) <= 0.5, limit=True)


def rules(in_baseline):
    stays = {"in_baseline": in_baseline}
    cap = {"flows": [{"component": "grid", "into": "power"}], "max": 0.5, **stays}
    return {
        "limit co2 (max 1)": {"limits": {"co2": {"max": 1, **stays}}},
        "capacity limit room": {"capacity_limits": {"room": {"components": ["hydro"], "min": 0.5, **stays}}},
        "constraint cap": {"formulations": [{"type": "constraints", "rules": {"cap": cap}}]},
    }


@pytest.mark.parametrize("name", rules(False))
def test_a_rule_binds_the_baseline_only_if_it_is_marked_to(name):
    dropped, kept = (hubplan.run(study(site("capex: 9, lifetime: 1"), **rules(stays)[name])) for stays in (False, True))
    assert (dropped.baseline["cost"], dropped.baseline_breaks) == (approx(1000), (name,))
    assert kept.baseline is None and f"{name} is missed by" in kept.no_baseline


def test_the_baseline_drops_a_function_a_min_and_chance():
    parts = site("capex: 9, lifetime: 1, min: 0.1").replace("emissions: 1", "buy_limit: 3.5")
    chance = {"type": "chance", "group_by": []}  # a mean of 2 and three deviations of 1 need 5
    result = hubplan.run(study(parts, data=frame(load=[1, 3]), formulations=[chance, import_cap]))
    assert result.baseline["cost"] == approx(2000)
    assert result.baseline_breaks == ("grid.import cap", "the chance constraint on bus power (beta 0.9)", "hydro.min")


@pytest.mark.parametrize("stays", [False, True])
def test_the_baseline_is_checked_against_a_limit_on_risk(stays):
    cases = pd.concat(frame(load=[load, load]).assign(case=load) for load in (1, 3))
    keys = {"scenarios": {"by": "case"}, "formulations": [{"type": "risk", "alpha": 0.5}]}
    limits = {"cost_cvar": {"max": 2500, "in_baseline": stays}}  # the dearer case costs 3,000
    result = hubplan.run(study(site("capex: 9, lifetime: 1"), data=cases, limits=limits, **keys))
    assert "limit cost_cvar (max 2500)" in (result.no_baseline if stays else result.baseline_breaks)


def test_a_solvers_error_on_the_baseline_is_an_error(monkeypatch):
    def failing(program, values, goal, reached):
        if goal.baseline:
            raise hubplan.HubplanError("the solver broke")

    monkeypatch.setattr(solver, "verify", failing)
    with pytest.raises(hubplan.HubplanError, match="the solver broke"):
        hubplan.run(study(site("capex: 9, lifetime: 1")))


def test_a_relaxed_plan_is_not_called_proved():
    parts = site("capex: 9, lifetime: 1, unit_size: 4, max: 4}, min_load: 0.5, commitment: {relaxed: true")
    sentences = " ".join(summary(hubplan.run(study(parts, formulations=["unit_commitment"]))))
    assert "only a lower bound" in sentences and "proved" not in sentences


def test_limits_of_one_name_keep_their_own_prices():
    # A tonne less takes 0.5 MW of hydro, at 3,000 - 1,000 a MW. The roof does not bind.
    keys = {"limits": {"co2": {"max": 1}}, "capacity_limits": {"co2": {"components": ["hydro"], "max": 9}}}
    plan = hubplan.run(study(site("capex: 3000, lifetime: 1"), baseline=False, **keys)).solutions[0]
    assert plan.shadow_prices == approx({"co2": 1000, "capacity limit co2": 0})


@pytest.mark.parametrize(
    ("case", "sheet", "expected"),
    [
        ("stage-share-in-the-table", "Shadow prices", [("1 percentage point", 4380)]),
        ("workbook-months-of-merged-steps", "Months", [("2030-01", 744), ("2030-02", 672)]),
        (
            "workbook-undated-days-delay",
            "Months",
            [("summer", 5880 / (12 * 245 / 365)), ("winter", 3840 / (12 * 120 / 365))],
        ),
        ("workbook-ignores-scenario-weights", "Dispatch", [(4380, 1), (4380, 1)]),
    ],
)
def test_the_workbooks_tables(case, sheet, expected, tmp_path, pytestconfig):
    path = pytestconfig.rootpath / "tests/cases" / case / "study.yaml"
    hubplan.run(path, tmp_path, overrides={"reporters": ["xlsx"], "baseline": False}, validate=False)
    rows = list(openpyxl.load_workbook(tmp_path / "result.xlsx", read_only=True)[sheet].values)[1:]
    found = {
        "Shadow prices": [row[2:] for row in rows],
        "Months": [(row[0], row[3]) for row in rows if row[2] == "grid"],
        "Dispatch": [(row[2], abs(row[3])) for row in rows if sheet == "Dispatch"],
    }
    assert found[sheet] == [approx(row) for row in expected]
