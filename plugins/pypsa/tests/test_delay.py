"""The equipment `delay` where a study asks more of it than an imported network does."""

import pytest
from pytest import approx
from systems import faults, frame, study

import hubplan

SOURCE = """
river: {type: demand, bus: up, profile: flow}
sea: {type: market, bus: down, buy_price: 9, sell_price: 0}
"""


@pytest.mark.parametrize(
    ("keys", "arrivals"),
    [("hours: 5.25", [8 * 0.75, 8 * 0.25, 0, 0]), ("hours: 0.5, cyclic: false, efficiency: 0.5", [0, 0, 0, 2])],
)
def test_a_part_of_a_step_spreads_what_arrives(keys, arrivals):
    """8 leave in the last of four hours. 5.25 hours are once round, and then one and a quarter more."""
    parts = SOURCE + f"bed: {{type: delay, from: up, to: down, {keys}}}"
    assert hubplan.run(study(parts, frame(flow=[0, 0, 0, -8]))).flows("down")["bed"].tolist() == approx(arrivals)


def test_steps_are_refused_where_a_reducer_changes_them():
    parts = SOURCE + "bed: {type: delay, from: up, to: down, steps: 1}"
    found = faults(parts, frame(flow=[0, 0, 0, -8]), reducer={"type": "segments", "steps": 2})
    assert "bed.steps counts the data's own steps" in found
