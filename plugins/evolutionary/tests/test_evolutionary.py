import moocore
import numpy as np
import pytest
from pytest import approx
from systems import cost, faults, study, trade_off

import hubplan
from hubplan_evolutionary import GA, NSGA2, Sobol

pytestmark = pytest.mark.usefixtures("build_once")


@pytest.mark.long
def test_ga_comes_near_the_exact_optimum_through_infeasible_designs():
    parts, data = trade_off()
    parts["grid"]["buy_limit"] = 0.5
    assert cost(parts, data, optimizer={"type": "ga", "evaluations": 1500, "population": 20}) == approx(
        cost(parts, data), rel=0.01
    )


@pytest.mark.parametrize("name", ["nsga2", "sobol"])
def test_a_front_is_near_the_exact_one_and_keeps_its_size(name):
    keys = {"objectives": ["cost", "renewable_used"]}
    exact, found = (
        hubplan.run(study(*trade_off(), optimizer=own, **keys))
        for own in ({"type": "e1", "cells": 30}, {"type": name, "evaluations": 500, "front_size": 20})
    )
    volumes = [
        moocore.hypervolume(own.table()[keys["objectives"]].to_numpy() * [1, -1], ref=[400, 0])
        for own in (found, exact)
    ]
    assert volumes[0] / volumes[1] == approx(1, abs=0.03)
    assert (len(found.solutions), found.run.evaluations) == (20, 500)
    assert found.section("history")["best cost"].is_monotonic_decreasing


@pytest.mark.parametrize(("optimizer", "objectives"), [(GA, ["cost"]), (NSGA2, ["cost", "co2"])])
def test_selection_gets_nearer_than_spreading_evenly(optimizer, objectives, monkeypatch):
    """In six capacities, with a bowl for each objective. Among 800 random points the least cost is about 0.08."""
    parts = {f"u{at}": {"type": "generator", "bus": "b", "capacity": {"max": 1}} for at in range(6)}
    problem = hubplan.open_problem(study(parts, objectives=objectives))

    def plan(design):
        figures = {"cost": np.sum((design - 0.3) ** 2), "co2": np.sum((design - 0.4) ** 2)}
        return hubplan.Plan(status="optimal", design=design, metrics=figures)

    monkeypatch.setattr(problem, "evaluate", lambda designs: list(map(plan, designs)))
    evolved, spread = (
        own.optimize(problem, 0).plans[0].metrics["cost"]
        for own in (optimizer(evaluations=800, population=20), Sobol(evaluations=800))
    )
    assert evolved < 0.015 < spread


def test_where_nothing_is_feasible_the_nearest_design_is_named():
    parts, data = trade_off(wind={"max": 1}, sun={"max": 1})
    parts["grid"]["buy_limit"] = 1
    with pytest.raises(
        hubplan.InfeasibleError, match="No design that was tried is feasible. The nearest:\n  bus power is short"
    ):
        cost(parts, data, optimizer={"type": "nsga2", "evaluations": 60})


def test_ga_takes_one_objective():
    assert "use nsga2" in faults(*trade_off(), optimizer="ga", objectives=["cost", "co2"])
