import pytest
from pytest import approx
from systems import cost, frame

from hubplan.testing import FormulationChecks
from hubplan_seasonal_cap import SeasonalCap

PARTS = """
town: {type: demand, bus: b, profile: 2}
north: {type: market, bus: b, buy_price: 1, buy_limit: 1}
south: {type: market, bus: b, buy_price: 1, buy_limit: 1}
dear: {type: market, bus: b, buy_price: 10}"""


@pytest.mark.parametrize("reducer", [None, {"type": "kmedoids", "periods": 1}, {"type": "segments", "steps": 1}])
def test_it_caps_the_sum_in_its_months(reducer):
    # Two days in January and two in February, of 48 MWh each. Only 24 MWh may come cheaply in February. One period
    # for all four days must hold back in January too.
    cap = {"type": "seasonal_cap", "bus": "b", "components": ["north", "south"], "months": [2, 3], "max": 24}
    found = cost(PARTS, frame(12, "2023-01-30", one=[1] * 8), formulations=[cap], reducer=reducer)
    assert found == approx(2 * (24 + 720) if reducer else 96 + 24 + 720)


class TestConformance(FormulationChecks):
    plugin = SeasonalCap(bus="here", components=("site",), months=(1,), max=1.0)
