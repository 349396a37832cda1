import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import components, frame, random_system, solve, study

import hubplan
from hubplan.engine.solving.highs import HighsEngine

pytestmark = pytest.mark.usefixtures("build_once")


def stochastic(seed):
    keys, _ = random_system(seed, 6, 2)
    data = pd.concat(random_system(seed, 18, 2)[1][6 * at : 6 * at + 6].assign(weather=at) for at in range(3))
    parts = keys["components"]
    if seed % 2:  # whole units, and loads that must be served: feasibility cuts
        parts["wind"]["capacity"]["unit_size"] = 10
        parts["load heat"].pop("unserved_cost")
        parts["pump"]["capacity"] = {"capex": 4e5, "lifetime": 20}
        parts["grid"]["buy_limit"] = 200
    stages = [{"name": "a", "years": 2, "scale": {"heat": 0.5}}, {"name": "b", "years": 9}] * (seed == 2)
    return hubplan.Study(
        data=[data], scenarios={"by": "weather"}, stages=stages, solver={"mip_gap": 1e-6}, reporters=[], **keys
    )


@pytest.mark.parametrize("seed", [1])
def test_it_agrees_with_exact(seed):
    best = hubplan.run(stochastic(seed)).solutions[0].metrics["cost"]
    result = hubplan.run(stochastic(seed), overrides={"optimizer": {"type": "benders", "gap": 1e-5}})
    plan = result.solutions[0]
    assert (result.status, plan.metrics["cost"]) == ("optimal", approx(best, rel=2e-5))
    assert plan.bound <= best * (1 + 1e-7) and plan.gap <= 1e-5
    assert sum(own.get("investment", 0) + own.get("operating_cost", 0) for own in plan.components.values()) == approx(
        best, rel=2e-5
    )
    assert set(result.dispatch.origin.values) == {"0", "1", "2"}


def test_it_bounds_a_plan_from_typical_days(tmp_path):
    reducer = {"type": "kmedoids", "periods": 1, "period_hours": 4}
    rough = hubplan.run(stochastic(2), tmp_path, overrides={"reducer": reducer}).solutions[0].full["train"]["cost"]
    result = hubplan.run(
        stochastic(2), overrides={"optimizer": {"type": "benders", "compare": str(tmp_path), "gap": 1e-4}}
    )
    assert result.section("comparison")["excess"][0] == approx(
        rough / result.solutions[0].metrics["cost"] - 1, abs=2e-4
    )


PLANT = (
    "town: {type: demand, bus: b, profile: load}\nplant: {type: generator, bus: b, capacity: {capex: 2, lifetime: 1}}"
)


def test_a_capacity_without_a_max_may_grow_far():
    assert solve(PLANT, frame(load=[1, 7e5]), optimizer="benders").metrics["cost"] == approx(14e5, rel=2e-4)
    cheap = PLANT + "\ngrid: {type: market, bus: b, buy_price: 5}"
    assert solve(cheap, frame(load=[7e5, 7e5]), optimizer="benders").metrics["cost"] == approx(14e5, rel=2e-4)


def test_an_infeasible_study_is_explained():
    with pytest.raises(hubplan.InfeasibleError, match="The study is infeasible:\n  bus b is short"):
        solve(PLANT.replace("capex", "max: 5, capex"), frame(load=[1, 7]), optimizer="benders")


def test_whole_operation_is_refused_by_name():
    parts = components(PLANT) | components("store: {type: storage, bus: b, capacity: 1, exclusive: true}")
    with pytest.raises(hubplan.StudyError, match="benders needs operation without whole numbers.*store"):
        hubplan.run(study(parts, frame(load=[1, 7]), optimizer="benders"))


OPEN = """
town: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: 5, buy_limit: %s}
plant: {type: generator, bus: power, availability: 0.001, capacity: {fixed_cost: 0.002, %s}}"""


@pytest.mark.parametrize("size", ["", "max: 1e12", "unit_size: 3000", "unit_size: 3000, max: 1e12"])
@pytest.mark.parametrize("limit", [".inf", "0"])
def test_no_cap_of_its_own_enters_the_bound(size, limit):
    # It takes 1,000 times the peak load, at 2 for each MW served against the grid's 10.
    plan = solve(OPEN % (limit, size), frame(load=[6, 6]), optimizer="benders")
    assert (plan.status, plan.metrics["cost"]) == ("optimal", approx(12, rel=1e-4))
    assert plan.bound <= 12 * (1 + 1e-9)


def test_an_unbounded_study_is_called_so():
    parts = "sales: {type: market, bus: b, sell_price: 5}\nplant: {type: generator, bus: b, capacity: {fixed_cost: 1}}"
    with pytest.raises(hubplan.StudyError, match="unbounded"):
        solve(parts, optimizer="benders")


def test_a_stopped_solve_gives_no_cut(monkeypatch):
    honest = HighsEngine.run
    monkeypatch.setattr(HighsEngine, "run", lambda *given: honest(*given)._replace(status="stopped"))
    result = hubplan.run(study(OPEN % (".inf", ""), frame(load=[6, 6]), optimizer="benders"))
    assert (result.status, result.solutions[0].bound) == ("feasible", None)
    assert "gave no cut" in result.warnings[-1]


def test_wrong_duals_give_no_cut(monkeypatch):
    honest = HighsEngine.duals
    monkeypatch.setattr(HighsEngine, "duals", lambda self: np.zeros_like(honest(self)))
    assert solve(OPEN % (".inf", ""), frame(load=[6, 6]), optimizer="benders").bound is None
