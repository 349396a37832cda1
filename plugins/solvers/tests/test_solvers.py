import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from systems import faults, frame, solve

from hubplan import Bounds, LinearProgram, SolverSettings, Task
from hubplan.solving.highs import Highs, HighsEngine
from hubplan.testing import SolverChecks
from hubplan_solvers.rounding import RoundingEngine
from hubplan_solvers.through_linopy import ThroughLinopy


class TestHighs(SolverChecks):
    plugin = Highs()


class TestScip(SolverChecks):
    plugin, name = ThroughLinopy(), "scip"


def test_scip_gives_its_own_bound():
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
    rough, best = solve(parts, data, solver={"name": "scip", "mip_gap": 0.9}, **keys), solve(parts, data, **keys)
    assert rough.bound <= best.metrics["cost"] < rough.metrics["cost"]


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
