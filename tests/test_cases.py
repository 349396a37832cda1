"""Studies with known answers. Each study file says what a wrong model would return."""

import json
import os
from pathlib import Path

import pytest
from measured_systems import (
    FLENSBURG_COST,
    FLENSBURG_FILE,
    NEW_ENGLAND_BOUNDS,
    NEW_ENGLAND_FILE,
    flensburg,
    new_england,
)
from systems import measured

import hubplan

CASES = sorted(Path(__file__).with_name("cases").iterdir())
LONG = {"bgan-training-diverges", "highs-threads-after-decomposition"}


def marked(case):
    return pytest.param(case, marks=pytest.mark.long) if case.name in LONG else case


@pytest.mark.parametrize("case", list(map(marked, CASES)), ids=os.path.basename)
def test_case(case, tmp_path):
    """A case has its figures, and any `warning`. `refusal` is a word of the error that goes with an `exit` code."""
    expected = json.loads((case / "expected.json").read_text("utf-8"))
    if "exit" in expected:
        with pytest.raises(hubplan.HubplanError, match=expected.get("refusal")) as error:
            hubplan.run(case / "study.yaml", tmp_path)
        assert error.value.exit_code == expected["exit"]
        return
    no_baseline = {} if expected.keys() & {"baseline", "business"} else {"baseline": False}
    hubplan.run(case / "study.yaml", tmp_path, overrides={"reporters": [], **no_baseline})
    result = hubplan.Result.load(tmp_path)
    plan = result.solutions[expected.get("solution", 0)]
    if "warning" in expected:
        assert any(expected["warning"] in warning for warning in (*result.warnings, *plan.warnings))
    assert result.status == expected.get("status", "optimal")

    def near(figure, rel=1e-7):
        return pytest.approx(figure, rel=expected.get("rtol", rel), abs=1e-6)

    def agree(found, figures):
        for name in figures.keys() & result.metrics.keys():
            assert found[name] == near(figures[name]), name

    agree(plan.metrics, expected)
    for split, figures in expected.get("full", {}).items():
        agree(plan.full[split], figures)
    agree(result.baseline, expected.get("baseline", {}))
    for name, figure in expected.get("business", {}).items():
        found = {part: plan.business[name][part] for part in figure} if name == "equity" else plan.business[name]
        assert found == near(figure, 1e-4 if name == "irr" else 1e-7), name
    for name, figure in expected.get("shadow_prices", {}).items():
        if name in plan.shadow_prices or not expected.get("or_absent"):
            assert plan.shadow_prices[name] == near(figure), name
    for name, capex in expected.get("break_even", {}).items():
        assert plan.break_even[name] == near(capex), name
    for name, total in expected.get("capacities", {}).items():
        assert plan.capacities[name] == pytest.approx(total, rel=expected.get("rtol", 0), abs=1e-7)
    for name, changes in expected.get("changes", {}).items():
        assert {kind: plan.changes[name][kind] for kind in changes} == {kind: near(changes[kind]) for kind in changes}


@pytest.mark.long
def test_flensburg_year_and_its_typical_days():
    study = hubplan.Study(data=[measured(FLENSBURG_FILE)], baseline=False, **flensburg())
    assert hubplan.run(study).solutions[0].metrics["cost"] == pytest.approx(FLENSBURG_COST, rel=1e-8)
    plan = hubplan.run(study, overrides={"reducer": {"type": "kmedoids", "periods": 12}}).solutions[0]
    assert FLENSBURG_COST < plan.full["train"]["cost"] < 1.05 * FLENSBURG_COST


@pytest.mark.long
def test_new_england_reports_held_out_years():
    keys = new_england() | {"baseline": False}
    keys["scenarios"] |= {"validation": [2006], "test": [2016]}
    plan = hubplan.run(hubplan.Study(data=[measured(NEW_ENGLAND_FILE)], **keys)).solutions[0]
    assert plan.full["train"]["cost"] > NEW_ENGLAND_BOUNDS[0]
    assert {split: list(years) for split, years in plan.scenarios.items()} == {
        "train": ["2001", "2002", "2003", "2004", "2005"],
        "validation": ["2006"],
        "test": ["2016"],
    }
    assert all(year["co2"] <= 8.8e6 * (1 + 1e-7) for years in plan.scenarios.values() for year in years.values())
