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


class TestConformance(OptimizerChecks):
    plugin = MGA(alternatives=2)
