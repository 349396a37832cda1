import itertools

import numpy as np
import pytest
from pytest import approx
from systems import faults, frame, study, trade_off

import hubplan
from hubplan.testing import OptimizerChecks
from hubplan_e2b import E2B

pytestmark = pytest.mark.usefixtures("build_once")

# Units that run at their size or not at all: (size, cost, emissions, renewable). The rest is bought.
UNITS = [(3, 12, 0, True), (4, 9, 2, False), (2, 17, 0, True), (5, 6, 3, False), (3, 11, 4, True)]
LOAD, PRICE, FACTOR = 9, 10, 1
THREE = ["cost", "co2", "renewable_used"]


def integer_study(objectives, optimizer):
    parts = {
        "town": {"type": "demand", "bus": "b", "profile": LOAD},
        "grid": {"type": "market", "bus": "b", "buy_price": PRICE, "emissions": FACTOR},
    }
    for at, (size, cost, emissions, renewable) in enumerate(UNITS):
        own = {"capacity": size, "marginal_cost": cost, "emissions": emissions, "renewable": renewable}
        parts[f"u{at}"] = {"type": "generator", "bus": "b", "min_load": 1, "commitment": {}, **own}
    data = {"file": frame(one=[1]), "step_hours": 1}
    return study(
        parts, data, formulations=["unit_commitment"], objectives=objectives, optimizer=optimizer, reporters=[]
    )


def enumerated(count):
    points = set()
    for on in itertools.product((0, 1), repeat=len(UNITS)):
        sizes, costs, emissions, renewable = np.transpose(UNITS)
        if (rest := LOAD - sizes @ on) >= 0:
            flows = sizes * on
            points.add(
                (int(flows @ costs + rest * PRICE), int(flows @ emissions + rest * FACTOR), -int(flows @ renewable))[
                    :count
                ]
            )
    return {p for p in points if not any(q != p and all(np.less_equal(q, p)) for q in points)}


def found(result):
    return [
        tuple(round(plan.metrics[name]) * (-1 if name == "renewable_used" else 1) for name in result.objectives)
        for plan in result.solutions
    ]


@pytest.mark.parametrize(
    ("count", "optimizer", "fine"),
    [
        (3, {"type": "e1", "cells": 2}, False),
        (3, {"type": "e2b", "splits": 2}, False),
        (3, {"type": "e1", "cells": 18}, True),
        (2, {"type": "e2a", "resolution": 0.03}, True),
        (2, {"type": "e2b", "resolution": 0.03, "splits": 200}, True),
        (3, {"type": "e2b", "resolution": 0.05, "splits": 200}, True),
    ],
    ids=str,
)
def test_every_point_is_on_the_enumerated_front_and_a_fine_grid_finds_all(count, optimizer, fine):
    result, front = hubplan.run(integer_study(THREE[:count], optimizer)), enumerated(count)
    assert len(front) >= 5 and result.status == "optimal"
    assert found(result) == sorted(found(result)) and set(found(result)) <= front
    cheapest = min(front)
    assert not fine or set(found(result)) >= {point for point in front if all(np.less_equal(point[1:], cheapest[1:]))}


def test_ranges_and_caps_narrow_the_front():
    def points(**settings):
        return set(found(hubplan.run(integer_study(THREE[:2], {"type": "e1", "cells": 18, **settings}))))

    front = enumerated(2)
    assert points(ranges={"co2": {"min": 5, "max": 15}}) == {point for point in front if 5 <= point[1] <= 15}
    assert points(max_cost=90) == {point for point in front if point[0] <= 90}
    assert points(max_extra_cost=0.1) == {point for point in front if point[0] <= 1.1 * min(front)[0]}
    with pytest.raises(hubplan.InfeasibleError, match="the cheapest costs"):
        points(max_cost=1)


def test_the_result_keeps_the_grid_and_its_infeasible_cells():
    result = hubplan.run(integer_study(THREE, {"type": "e1", "cells": 3}))
    grid, front = result.section("grid"), enumerated(3)
    reachable = [
        any(p[1] <= cell["co2 to"] + 1e-6 and -p[2] >= cell["renewable_used from"] - 1e-6 for p in front)
        for _, cell in grid.iterrows()
    ]
    assert (grid["state"] != "infeasible").tolist() == reachable
    assert len(grid) == 9 and not all(reachable)


def test_a_cell_that_an_earlier_answer_settles_is_not_solved():
    """The cheapest plan emits 1, and so is also the answer for every cell above that."""
    parts = "town: {type: demand, bus: b, profile: 1}\ngrid: {type: market, bus: b, buy_price: 1, emissions: 0.5}"
    optimizer = {"type": "e1", "cells": 8, "ranges": {"co2": {"min": 0.9, "max": 5}}}
    result = hubplan.run(study(parts, objectives=THREE[:2], optimizer=optimizer))
    assert (len(result.section("grid")), result.run.solves) == (8, 1)


def test_the_sweep_order_steers_where_the_grid_is_refined():
    """Either source gives one of the two further objectives, so the best corner is out of reach and its neighbours not."""
    parts = """
    town: {type: demand, bus: b, profile: 1}
    cheap: {type: generator, bus: b, capacity: 1, emissions: 1}
    clean: {type: generator, bus: b, capacity: 1, marginal_cost: 1}
    green: {type: generator, bus: b, capacity: 1, marginal_cost: 1, emissions: 1.4, renewable: true}"""
    ticks = [
        sorted(
            set(
                hubplan.run(
                    study(parts, objectives=THREE, optimizer={"type": "e2b", "splits": 2, "sweep": name})
                ).section("grid")["co2 to"]
            )
        )
        for name in THREE[1:]
    ]
    assert ticks == [approx([1, 1.5, 2], abs=1e-4), approx([0.5, 1, 2], abs=1e-4)]


def test_e2b_refines_a_region_of_an_e1_front_of_investments(tmp_path):
    keys = {"objectives": ["cost", "co2"], "reporters": []}
    coarse = hubplan.run(study(*trade_off(), optimizer={"type": "e1", "cells": 4}, **keys), tmp_path)
    refine = {"type": "e2b", "refine": {"result": str(tmp_path), "solutions": [1]}}
    fine, edges = hubplan.run(study(*trade_off(), optimizer=refine, **keys)).table(), coarse.table()["co2"]
    assert len(fine) > 5 and fine["co2"].between(edges[2] - 1e-4, edges[0] + 1e-4).all()
    limited = hubplan.run(study(*trade_off(), limits={"co2": {"max": fine["co2"][3]}})).solutions[0]
    assert fine["cost"][3] == approx(limited.metrics["cost"], rel=1e-5)


def test_a_plan_keeps_its_trade_off_on_the_full_data():
    parts = """
    town: {type: demand, bus: b, profile: load}
    dirty: {type: market, bus: b, buy_price: 1, emissions: 1}
    clean: {type: market, bus: b, buy_price: 3}"""
    keys = {"reducer": {"type": "kmedoids", "periods": 1, "period_hours": 1}, "objectives": ["cost", "co2"]}
    plan = hubplan.run(study(parts, frame(load=[2, 2, 5]), optimizer={"type": "e1", "cells": 2}, **keys)).solutions[1]
    assert (plan.metrics["co2"], plan.full["train"]["co2"], plan.full["train"]["cost"]) == approx(
        (3, 3, 3 + 18), rel=1e-5
    )


def test_faults():
    assert "must be two or three" in faults(*trade_off(), optimizer="e1")
    assert "an objective after the first" in faults(
        *trade_off(), objectives=["cost", "co2"], optimizer={"type": "e2b", "sweep": "cost"}
    )


class TestConformance(OptimizerChecks):
    plugin, objectives = E2B(splits=2), ("cost", "co2")
