import os
from types import SimpleNamespace

import highspy
import linopy
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from systems import faults, frame, random_system, solve

import hubplan
from hubplan import Bounds, LinearProgram, SolverSettings, Task
from hubplan.engine.solving.highs import Highs, HighsEngine
from hubplan.testing import SolverChecks
from hubplan_solvers.decomposition.lp import loaded, use_threads
from hubplan_solvers.glpk import Glpk, GlpkEngine
from hubplan_solvers.gurobi import Gurobi
from hubplan_solvers.rounding import RoundingEngine
from hubplan_solvers.through_linopy import LinopyEngine, ThroughLinopy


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
@pytest.mark.long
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


# The least of 2 x with x >= 3 is 6.
SMALL = LinearProgram(
    matrix=sp.csr_array([[1.0]]),
    row_lower=np.array([3.0]),
    row_upper=np.array([np.inf]),
    lower=np.zeros(1),
    upper=np.full(1, 9.0),
    integer=np.zeros(1, bool),
)
LEAST = Task(np.array([2.0]), 0, Bounds.of(SMALL))


@pytest.fixture
def fresh_scheduler():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


def test_highs_takes_other_threads_than_the_runs_before_it(fresh_scheduler):
    loaded(LEAST.costs, SMALL.matrix, LEAST.bounds).run()  # as a block does, with the default
    engines = [HighsEngine(SMALL, SolverSettings(options={"threads": count})) for count in (3, 1, 0, 2)]
    assert [engine.run(LEAST).objective for engine in engines * 2] == [6] * 8


def test_the_blocks_keep_to_the_threads_that_are_asked_for(fresh_scheduler):
    for count in (2, 3):
        use_threads(count)
        assert loaded(LEAST.costs, SMALL.matrix, LEAST.bounds, threads=5).run() == highspy.HighsStatus.kError
        assert loaded(LEAST.costs, SMALL.matrix, LEAST.bounds, threads=count).run() == highspy.HighsStatus.kOk


@pytest.mark.parametrize(
    ("method", "answer"),
    [
        ("run", highspy.HighsStatus.kError),
        ("getModelStatus", highspy.HighsModelStatus.kNotset),
        ("getModelStatus", highspy.HighsModelStatus.kSolveError),
    ],
)
def test_an_error_of_highs_is_not_taken_for_a_limit(method, answer, monkeypatch):
    engine = HighsEngine(SMALL, SolverSettings())
    engine.run(LEAST)
    monkeypatch.setattr(highspy.Highs, method, lambda self: answer)
    with pytest.raises(hubplan.HubplanError, match="HiGHS failed with an error of its own"):
        engine.run(LEAST)


def test_a_program_that_highs_cannot_decide_is_no_error(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: highspy.HighsModelStatus.kUnknown)
    assert HighsEngine(SMALL, SolverSettings()).run(LEAST).status == "stopped"


def test_an_error_of_glpk_is_not_taken_for_a_limit(monkeypatch):
    def run(log):
        monkeypatch.setattr(GlpkEngine, "_solve", lambda *_: (log, [["s", "bas", "1", "1", "u", "u", "0"]]))
        return GlpkEngine(SMALL, SolverSettings()).run(LEAST)

    assert run("TIME LIMIT EXCEEDED; SEARCH TERMINATED").status == "stopped"
    with pytest.raises(hubplan.HubplanError, match="glpk failed: Error: basis matrix is singular"):
        run("Error: basis matrix is singular")


def test_an_error_of_cbc_is_not_taken_for_a_limit(monkeypatch):
    def run(words):
        status = linopy.constants.Status.from_termination_condition("unknown")
        status.legacy_status = words
        monkeypatch.setattr(LinopyEngine, "_solve", lambda *_: SimpleNamespace(status=status, solution=None))
        return LinopyEngine(SMALL, SolverSettings(name="cbc")).run(LEAST)

    assert run("Stopped on time").status == "stopped"
    with pytest.raises(hubplan.HubplanError, match=r"cbc gave up \(stopped on difficulties"):
        run("Stopped on difficulties")
