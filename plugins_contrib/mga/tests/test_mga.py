from pytest import approx
from systems import study

import hubplan
from hubplan.testing import OptimizerChecks
from hubplan_mga import MGA


def test_alternatives_reach_the_edge_of_the_slack():
    parts = """
    town: {type: demand, bus: b, profile: 10}
    cheap: {type: generator, bus: b, capacity: {max: 10, capex: 10, lifetime: 1}}
    dear: {type: generator, bus: b, capacity: {max: 10, capex: 12, lifetime: 1}}"""
    table = hubplan.run(study(parts, optimizer={"type": "mga", "slack": 0.1})).table()
    assert table[["cheap", "dear", "cost"]].to_numpy().ravel() == approx([10, 0, 100, 5, 5, 110], abs=1e-5)


def test_the_alternative_that_differs_most_is_kept():
    """Doing without the spare changes one capacity. Trading cheap for dear changes two."""
    parts = """
    town: {type: demand, bus: b, profile: 10}
    shed: {type: demand, bus: c, profile: 1, unserved_cost: 1}
    spare: {type: generator, bus: c, capacity: {max: 1, capex: 1, lifetime: 1}}
    cheap: {type: generator, bus: b, capacity: {max: 10, capex: 10, lifetime: 1}}
    dear: {type: generator, bus: b, capacity: {max: 10, capex: 12, lifetime: 1}}"""
    table = hubplan.run(study(parts, optimizer={"type": "mga", "slack": 0.1, "alternatives": 1})).table()
    assert table.loc[1, ["spare", "cheap", "dear"]].tolist() == approx([1, 4.95, 5.05], abs=1e-4)


class TestConformance(OptimizerChecks):
    plugin = MGA(alternatives=2)
