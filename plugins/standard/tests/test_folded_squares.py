"""Quadratic costs at a fine tolerance, where the pieces are folded."""

import numpy as np
import pytest
from pytest import approx
from systems import frame, study

import hubplan

FINE = {"curve_tolerance": 1e-6}


@pytest.mark.parametrize("most", [100, 1e9])
def test_two_plants_share_loads_of_any_size_at_equal_slopes(most):
    """x^2 and 3 y^2 have equal slopes at x = 3 y, where a load L costs 0.75 L^2 and one more unit 1.5 L."""
    parts = f"""
    town: {{type: demand, bus: b, profile: load}}
    x: {{type: generator, bus: b, capacity: {most}, quadratic_cost: 1}}
    y: {{type: generator, bus: b, capacity: {most}, quadratic_cost: 3}}
    none: {{type: generator, bus: b, capacity: 0, quadratic_cost: 1}}"""
    loads = np.array([0, 0.1, np.pi, 77.7])
    planned = study(parts, frame(load=loads), solver=FINE)
    result = hubplan.run(planned)
    assert result.solutions[0].metrics["cost"] == approx(0.75 * (loads**2).sum(), rel=1e-6)
    assert result.dispatch.price.values.ravel()[1:] == approx(1.5 * loads[1:], rel=2e-3)
    assert len(hubplan.open_problem(planned).program().columns) < 400 * len(loads)  # not thousands for each plant


def test_a_cross_term_makes_a_square_of_what_can_be_below_0():
    parts = """
    power: {type: demand, bus: p, profile: power}
    heat: {type: demand, bus: h, profile: 4}
    gas: {type: market, bus: g, buy_price: 0}
    chp: {type: extraction_chp, input: g, power_bus: p, heat_bus: h, capacity: 20, power_to_heat: 0.1,
          quadratic_cost: 1, heat_quadratic_cost: 2, cross_cost: -2}"""
    power = np.array([1.3, 9.0])
    cost = hubplan.run(study(parts, frame(power=power), solver=FINE)).solutions[0].metrics["cost"]
    assert cost == approx((power**2 + 2 * 4**2 - 2 * power * 4).sum(), rel=1e-6)
