import pytest
from pytest import approx
from systems import cost, frame

from hubplan.testing import EquipmentChecks
from hubplan_load_shift import LoadShift


@pytest.mark.parametrize(
    ("keys", "wraps", "price"),
    [
        ("hours: 1.9", False, 9),
        ("hours: 2", False, 5),
        ("hours: 4", False, 2),  # later; the last step is not before the first
        ("hours: 4", True, 1),
        ("hours: 4, share: 0.25", False, 0.25 * 2 + 0.75 * 9),
        ("hours: 4, limit: 3", False, 0.75 * 2 + 0.25 * 5),
        ("hours: 4, cost: 1", False, 3),
    ],
)
def test_load_moves_to_the_cheapest_step_within_reach(keys, wraps, price):
    parts = (
        f"works: {{type: load_shift, bus: b, profile: load, {keys}}}\ngrid: {{type: market, bus: b, buy_price: price}}"
    )
    reducer = {"type": "kmedoids", "period_hours": 12} if wraps else None
    assert cost(parts, frame(2, load=[0, 4, 0, 0, 0, 0], price=[5, 9, 7, 2, 0, 1]), reducer=reducer) == approx(
        8 * price
    )


class TestConformance(EquipmentChecks):
    plugin = LoadShift(bus="power", profile="load", hours=6.0, share=0.5)
