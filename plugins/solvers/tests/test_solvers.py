import os

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from systems import faults, frame, random_system, solve

import hubplan
from hubplan import Bounds, LinearProgram, SolverSettings, Task
from hubplan.solving.highs import Highs, HighsEngine
from hubplan.testing import SolverChecks
from hubplan_solvers.glpk import Glpk
from hubplan_solvers.gurobi import Gurobi
from hubplan_solvers.rounding import RoundingEngine
from hubplan_solvers.through_linopy import ThroughLinopy


class TestHighs(SolverChecks):
    plugin = Highs()


class TestScip(SolverChecks):
    plugin, name = ThroughLinopy(), "scip"


def needs(name):
    """SCIP is installed with the tests. The others are tried on request, since some take a licence."""
    is_asked = name in os.environ.get("HUBPLAN_SOLVERS", "").split(",")
    return pytest.mark.skipif(not is_asked, reason="this solver is not named in HUBPLAN_SOLVERS")


@needs("gurobi")
class TestGurobi(SolverChecks):
    plugin, name = Gurobi(), "gurobi"

    def test_a_restart_from_a_basis_needs_no_iteration(self):
        keys = {"name": "gurobi", "options": {"Presolve": 0}}
        rng = np.random.default_rng(0)
        sides = {"row_lower": np.ones(9), "row_upper": np.full(9, 1.5), "lower": np.zeros(30), "upper": np.ones(30)}
        lp = LinearProgram(matrix=sp.csr_array(rng.random((9, 30))), integer=np.zeros(30, bool), **sides)
        engine, task = self._load(lp, SolverSettings(**keys)), Task(rng.normal(size=30), 0, Bounds.of(lp))
        cold, basis, iterations = engine.run(task), engine.basis(), engine._model.IterCount
        engine.run(task._replace(costs=-task.costs))
        engine.restart(basis)
        assert engine.run(task).objective == approx(cold.objective) and engine._model.IterCount == 0 < iterations
        highs = HighsEngine(lp, SolverSettings())
        assert (cold.objective, engine.duals()) == (approx(highs.run(task).objective), approx(highs.duals()))

    def test_a_misspelt_option_is_refused(self):
        solver = {"name": "gurobi", "options": {"Treads": 1}}
        assert "Treads" in faults("town: {type: demand, bus: b, profile: 0}", solver=solver)


@needs("cplex")
class TestCplex(SolverChecks):
    plugin, name = ThroughLinopy(), "cplex"


@needs("cbc")
class TestCbc(SolverChecks):
    plugin, name = ThroughLinopy(), "cbc"


@needs("glpk")
class TestGlpk(SolverChecks):
    plugin, name = Glpk(), "glpk"


OPTIONAL = [pytest.param(name, marks=needs(name)) for name in ("gurobi", "cplex", "cbc", "glpk")]


@pytest.mark.parametrize("name", OPTIONAL)
def test_a_network_costs_the_same_as_with_highs(name):
    keys, series = random_system(0)
    ours, theirs = (
        hubplan.run(hubplan.Study(**keys, data=[series], solver={"name": own})).solutions[0] for own in ("highs", name)
    )
    assert theirs.status == "optimal" and theirs.metrics["cost"] == approx(ours.metrics["cost"], rel=1e-7)
    assert theirs.shadow_prices == approx(ours.shadow_prices, rel=1e-5)


@pytest.mark.parametrize("name", ["scip", *OPTIONAL])
def test_a_wide_gap_gives_a_true_bound(name):
    rng = np.random.default_rng(0)
    parts = {"town": {"type": "demand", "bus": "b", "profile": "load", "unserved_cost": 500}}
    for at in range(3):
        rules = {"start_cost": rng.uniform(50, 500), "min_up_hours": 4, "min_down_hours": 3}
        parts[f"u{at}"] = {
            "type": "generator",
            "bus": "b",
            "capacity": rng.uniform(9, 30),
            "min_load": 0.99,
            "commitment": rules,
        }
    data, keys = frame(load=rng.uniform(10, 70, 24)), {"formulations": ["unit_commitment"]}
    rough, best = solve(parts, data, solver={"name": name, "mip_gap": 0.9}, **keys), solve(parts, data, **keys)
    assert rough.bound - 1e-4 <= best.metrics["cost"] <= rough.metrics["cost"] + 1e-4
    assert name != "scip" or best.metrics["cost"] < rough.metrics["cost"]  # so its objective would be no bound


@pytest.mark.parametrize(
    ("solver", "message"),
    [({"name": "mosek"}, "mosek is not installed"), ({"methods": ["roundin"]}, "Did you mean rounding")],
)
def test_what_is_not_there_is_refused(solver, message):
    assert message in faults("town: {type: demand, bus: b, profile: 0}", solver=solver)


def test_rounding_does_not_close_a_pipeline_of_which_a_little_is_needed():
    # Four towns each need a tenth of a pipeline that costs 1. What it does not carry is short, at 100.
    count = 4
    lp = LinearProgram(
        matrix=sp.csr_array(np.hstack([np.eye(count)] * 2)),
        row_lower=np.full(count, 0.1),
        row_upper=np.full(count, np.inf),
        lower=np.zeros(2 * count),
        upper=np.ones(2 * count),
        integer=np.arange(2 * count) < count,
    )
    task = Task(np.repeat([1.0, 100.0], count), 0, Bounds.of(lp), whole=True, prove=False)
    run = RoundingEngine(HighsEngine(lp, SolverSettings()), lp.integer, 0).run(task)
    assert (run.objective, run.bound) == approx((4, 0.4))
