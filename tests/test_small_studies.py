"""What must hold for the time, the assets and the money of every study, tried on small ones that use every key.

HUBPLAN_SEEDS=100:600 runs those seeds in place of the usual few. A test is skipped where a study gives it nothing to
check, so pytest's summary counts those seeds. With `-n`, add `--dist loadgroup`, since a seed's tests share their runs.
"""

import os
import shutil
from copy import deepcopy

import numpy as np
import pytest
from loosening import limits_by_price, size_of
from pytest import approx
from replay.baseline import check_baseline
from replay.business import check_business
from replay.inputs import stages_of
from replay.lots import decided_capacities, present_value, years_appraised
from rewrites import REWRITES
from seed_case import PRICE_TOLERANCE, STEP, Case, with_all_rewrites
from stored_runs import replayed_baseline

import hubplan

USUAL_SEEDS = [*range(6), 792, 832]  # the last two: segments under weights, and two years with a leap day
SPANS = [range(*map(int, span.split(":"))) for span in os.environ.get("HUBPLAN_SEEDS", "").split()]
SEEDS = [seed for span in SPANS for seed in span] or USUAL_SEEDS
pytestmark = pytest.mark.usefixtures("build_once")


@pytest.fixture(scope="module", params=[pytest.param(seed, marks=pytest.mark.xdist_group(str(seed))) for seed in SEEDS])
def case(request, tmp_path_factory, built_programs):
    folder, built_earlier = tmp_path_factory.mktemp("seed"), set(built_programs)
    yield Case(request.param, folder)
    shutil.rmtree(folder)
    for key in built_programs.keys() - built_earlier:  # thousands of seeds would fill the memory
        del built_programs[key]


def test_the_replay_agrees_with_the_plan(case):
    assert len(case.replayed_plans) == len(case.result["solutions"]) > 0


def test_the_replay_agrees_with_the_baseline_and_the_business_case(case):
    if case.keys.get("baseline") is False:
        pytest.skip("the study asks for no baseline")
    plans, baseline = case.replayed_plans, replayed_baseline(case.keys, case.folder / "baseline")
    check_baseline(case.keys, case.result, baseline)
    if baseline is None:
        pytest.skip("the baseline cannot run, as the result says")
    for plan in plans:
        if "cost" in plan.full_metrics:
            check_business(case.keys, plan, baseline)


def exceptions_to_the_identity(keys):
    rate, decided = keys.get("discount_rate", 0), decided_capacities(keys).values()
    uses = {
        "discount_rate": any(setting.get("discount_rate", rate) != rate for setting in decided),
        "cost_weight": any("cost_weight" in stage for stage in keys.get("stages", [])),
        "appraisal_years": "stages" in keys and years_appraised(keys) != stages_of(keys)[-1].end,
        "residual": keys.get("finance", {}).get("residual", "annuity") != "annuity",
    }
    return [key for key, is_used in uses.items() if is_used]


def test_the_npv_follows_from_the_costs_or_a_warning_says_why_not(case):
    keys, plan = case.keys, case.plan
    if not plan.get("business"):
        pytest.skip("there is no business case")
    saving = case.result["baseline"]["cost"] - plan["full"].get("train", plan["metrics"])["cost"]
    rate, years = keys.get("discount_rate", 0), years_appraised(keys) or 1
    factor = 1 / (1 + rate) if "stages" in keys else present_value(rate, years)
    expected = approx(factor * saving, abs=factor * case.noise, rel=1e-6)
    if (exceptions := exceptions_to_the_identity(keys)) and plan["business"]["npv"] != expected:
        warnings = " ".join(case.result["warnings"] + plan.get("warnings", []))
        assert [key for key in exceptions if key not in warnings] == []
        pytest.skip("the study has a key that breaks the identity, and a warning names it")
    assert plan["business"]["npv"] == expected


def test_a_capacity_is_built_just_below_its_break_even_and_not_just_above(case):
    figures = case.plan.get("break_even", {})
    if not figures or case.keys.get("repair"):
        pytest.skip("there is no break-even on periods that stay as they are")
    name = sorted(figures)[case.seed % len(figures)]

    def is_built(capex):
        keys = deepcopy(case.keys) | {"baseline": False, "break_even": False}
        decided_capacities(keys)[name]["capex"] = capex
        return any(hubplan.run(hubplan.Study(**keys), validate=False).solutions[0].changes[name]["added"])

    stated = np.max(decided_capacities(case.keys)[name]["capex"])
    assert not is_built(1.002 * figures[name] or 0.002 * stated)
    assert figures[name] == 0 or is_built(0.998 * figures[name])


def test_awkward_names_change_nothing_even_with_all_rewrites(case):
    if not case.twin_agrees:
        case.check_same(case.renamed(with_all_rewrites(case.keys)[0]), "renamed")


@pytest.mark.parametrize("rewrite", REWRITES, ids=lambda rewrite: rewrite.__name__)
def test_a_rewrite_changes_nothing(case, rewrite):
    if rewrite not in case.rewrites:
        pytest.skip(f"{rewrite.__name__} does not apply")
    if not case.twin_agrees and (rewritten := rewrite(case.keys)):
        case.check_same(rewritten, rewrite.__name__)


def test_a_shadow_price_lies_between_its_finite_differences(case):
    """Cost is convex in a limit. So if loosening saves just the price, tightening costs at least that."""
    prices, limits = case.plan.get("shadow_prices", {}), limits_by_price(case.keys)
    assert [name for name in prices if name not in limits and "chance" not in name] == []
    if not (name := case.priced_limit):
        pytest.skip("there is no price of a plan of least cost")
    if case.twin_agrees:
        return
    for share in (STEP, STEP / 50):  # with whole numbers a price holds only as far as they stay
        step = share * size_of(case.keys, name)
        slack = 0.01 * case.noise / step + PRICE_TOLERANCE * abs(prices[name])
        least, most = -case.extra_cost(step) / step, case.extra_cost(-step) / step
        if least - slack <= prices[name] <= most + slack:
            return
    pytest.fail(f"{name} has the price {prices[name]}, but loosening saves {least} and tightening costs {most}")
