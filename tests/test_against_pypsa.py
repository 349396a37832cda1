import os

import numpy as np
import pytest
from pypsa_twin import Twin
from systems import random_system

import hubplan


@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("HUBPLAN_SEEDS", "3:4").split(":"))))
def test_random_system_costs_what_pypsa_finds(seed):
    keys, series = random_system(seed)
    result = hubplan.run(hubplan.Study(data=[series], **keys))
    assert result.status == "optimal"
    assert result.solutions[0].metrics["cost"] == pytest.approx(Twin(keys, series).cost(), rel=1e-6)


@pytest.mark.parametrize("seed", [11])
@pytest.mark.long
def test_random_designs_cost_what_pypsa_finds(seed):
    keys, series = random_system(seed)
    problem, twin = hubplan.open_problem(hubplan.Study(data=[series], **keys)), Twin(keys, series)
    designs = problem.space.designs(np.random.default_rng(seed).uniform(0.2, 1, (2, len(problem.space))))
    for design, plan in zip(designs, problem.evaluate(designs), strict=True):
        expected = twin.cost(dict(zip(problem.space.names, design, strict=True)))
        assert plan.metrics["cost"] == pytest.approx(expected, rel=1e-6)
