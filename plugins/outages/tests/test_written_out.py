"""The cost against a program with every start written out. HUBPLAN_SEEDS=100:300 runs those seeds."""

import json
import os
from pathlib import Path

import pytest
from outages_written_out import KINDS, least_cost, random_system
from pytest import approx
from tiers import long_after

import hubplan

SPANS = [range(*map(int, span.split(":"))) for span in os.environ.get("HUBPLAN_SEEDS", "").split()]
SEEDS = [seed for span in SPANS for seed in span] or range(len(KINDS))


@pytest.mark.parametrize("folder", sorted((Path(__file__).parent / "cases").iterdir()), ids=lambda folder: folder.name)
def test_a_case_that_is_worked_by_hand(folder):
    expected, result = (
        json.loads((folder / "expected.json").read_text()),
        hubplan.run(folder / "study.yaml", validate=False),
    )
    (plan,) = result.solutions
    assert (plan.status, plan.metrics["cost"]) == ("optimal", approx(expected["cost"]))
    assert plan.capacities == approx(expected["capacities"], abs=1e-6)
    if "baseline" in expected:
        assert result.baseline["cost"] == approx(expected["baseline"]["cost"])
        assert result.baseline_breaks == ("outage blackout",)


@pytest.mark.parametrize("seed", long_after(4, SEEDS), ids=lambda seed: f"{seed} {KINDS[seed % len(KINDS)]}")
def test_the_cost_is_that_of_every_start_written_out(seed):
    keys = random_system(seed)
    if (expected := least_cost(keys)) is None:
        with pytest.raises(hubplan.InfeasibleError):
            hubplan.run(hubplan.Study(**keys), validate=False)
        return
    (plan,) = hubplan.run(hubplan.Study(**keys), validate=False).solutions
    assert (plan.status, plan.metrics["cost"]) == ("optimal", approx(expected, rel=2e-6))
