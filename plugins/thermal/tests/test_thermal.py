import clarabel
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from pytest import approx
from systems import cost, faults, frame, solve, study

import hubplan

HEAT = "town: {type: demand, bus: heat, profile: load}\n"
GRID = "grid: {type: market, bus: power, buy_price: price}\n"
CHP = "type: extraction_chp, power_bus: power, heat_bus: heat, capacity: 100, power_to_heat: 0.5, power_loss: 0.2"


def run(parts, data, **keys):
    return hubplan.run(study(parts, data, **keys))


@pytest.mark.parametrize(
    ("keys", "price", "power"),
    [
        ("", 1, [100, 92]),
        ("", -1, [0, 20]),
        ("backpressure_offset: 0.1", -1, [10, 30]),
        ("condensing_min: 0.4", -1, [40, 32]),
        ("condensing_min: 0.4, min_power_loss: 0.1", -1, [40, 36]),
        ("min_load: 0.25", -1, [25, 25]),
        ("ramp_up: 0.05", -1, [15, 20]),
    ],
)
def test_operating_region(keys, price, power):
    result = run(
        HEAT + f"grid: {{type: market, bus: power, sell_price: {price}}}\nchp: {{{CHP}, {keys}}}", frame(load=[0, 40])
    )
    assert result.dispatch.flow.sel(solution=0, component="chp", bus="power").values == approx(power)
    assert result.solutions[0].metrics["chp_heat"] == approx(40)


@pytest.mark.parametrize(
    ("keys", "price", "heat"), [("max_heat: 0.3", 1, 30), ("min_heat: 0.2", -1, 20), ("", 1, 100 / 0.7)]
)
def test_heat_limits(keys, price, heat):
    markets = (
        f"grid: {{type: market, bus: power, sell_price: 0}}\nnet: {{type: market, bus: heat, sell_price: {price}}}\n"
    )
    assert solve(markets + f"chp: {{{CHP}, {keys}}}").metrics["chp_heat"] == approx(2 * heat)


def test_committed_chp_burns_fuel_and_leaves_its_region_when_off():
    parts = HEAT + "grid: {type: market, bus: power, sell_price: 0}\ncoal: {type: market, bus: coal, buy_price: 10}\n"
    parts += f"chp: {{{CHP}, condensing_min: 0.4, input: coal, efficiency: 0.5, emissions: 2, idle_cost: 7, commitment: {{start_fuel: 5}}}}"
    plan = solve(parts, frame(load=[0, 40]), formulations=["unit_commitment"])
    assert (plan.metrics["cost"], plan.metrics["co2"]) == approx((10 * 85 + 7, 2 * 85))


@pytest.mark.parametrize("seed", range(3))
def test_quadratic_costs_with_cross_term_are_within_a_tenth_of_a_percent_of_clarabel(seed):
    rng, steps = np.random.default_rng(seed), 3
    data = frame(load=rng.uniform(20, 150, steps), power=rng.uniform(110, 160, steps))
    parts = {
        bus: {"type": "demand", "bus": bus, "profile": column} for bus, column in (("heat", "load"), ("power", "power"))
    }
    blocks, linear = [], []
    for name in "ab":
        square, heat_square = rng.uniform(0.01, 1, 2)
        cross = [0.9, 0.2, -0.6][seed] * 2 * np.sqrt(square * heat_square)
        slopes = rng.uniform(10, 40, 2)
        parts[name] = {
            "type": "extraction_chp", "power_bus": "power", "heat_bus": "heat", "capacity": 100, "power_to_heat": 0.5, "power_loss": 0.2,
            "marginal_cost": slopes[0], "heat_cost": slopes[1], "quadratic_cost": square, "heat_quadratic_cost": heat_square, "cross_cost": cross,
        }  # fmt: skip
        blocks.append([[2 * square, cross], [cross, 2 * heat_square]])
        linear += list(slopes)
    region = sp.block_diag([[[1, 0.2], [-1, 0.5], [0, -1]]] * 2)
    rows = sp.vstack([sp.csc_matrix([[1, 0, 1, 0], [0, 1, 0, 1]]), region], format="csc")
    settings, cones = clarabel.DefaultSettings(), [clarabel.ZeroConeT(2), clarabel.NonnegativeConeT(6)]
    settings.verbose = False
    squares = sp.triu(sp.block_diag(blocks), format="csc")
    exact = sum(
        clarabel.DefaultSolver(
            squares, np.array(linear), rows, np.r_[row.power, row.load, [100, 0, 0] * 2], cones, settings
        )
        .solve()
        .obj_val
        for row in data.itertuples()
    )
    assert exact * (1 - 1e-7) <= cost(parts, data) <= exact * 1.001


@pytest.mark.parametrize(
    ("keys", "fed"),
    [
        ("", [0, 0, 8, 0]),
        ("loss: 0.2", [0, 0, 10, 0]),
        ("delay_hours: 4", [8, 0, 0, 0]),
        ("delay_hours: 6", [0, 0, 0, 8]),
        ("inertia: 6", [3, 0, 5, 0]),
        ("inertia: 60, limit: 5", [5, 3, 0, 0]),
    ],
)
def test_heat_network(keys, fed):
    parts = (
        HEAT
        + f"plant: {{type: market, bus: plant, buy_price: price}}\nnet: {{type: heat_network, from: plant, to: heat, {keys}}}"
    )
    result = run(parts, frame(2, load=[0, 0, 8, 0], price=[1, 2, 3, 4]))
    assert result.dispatch.flow.sel(solution=0, component="plant", bus="plant").values == approx(fed)


def test_a_delay_of_part_of_a_step_spreads_the_heat():
    parts = "plant: {type: demand, bus: plant, profile: load}\nsink: {type: market, bus: heat, sell_price: 0}\n"
    result = run(
        parts + "net: {type: heat_network, from: plant, to: heat, delay_hours: 1.25}", frame(load=[-8, 0, 0, 0])
    )
    assert result.dispatch.flow.sel(solution=0, component="net", bus="heat").values == approx([0, 6, 2, 0])


def test_tank_pumps_draw_power():
    parts = HEAT + GRID + "plant: {type: market, bus: heat, buy_price: price}\n"
    parts += "tank: {type: tank, bus: heat, capacity: 10, pump_bus: power, pump_power: 0.1}"
    assert cost(parts, frame(load=[0, 10], price=[1, 9])) == approx(10 + 1 + 9)


def test_storage_heater_charges_when_cheap_and_passes_heat_through():
    heater = "heater: {type: storage_heater, input: power, bus: heat, capacity: 4, charge_efficiency: 0.8, pump_power: 0.05, input_cost: 1}"
    plan = solve(HEAT + GRID + heater, frame(load=[0, 10], price=[1, 9]))
    assert plan.metrics["cost"] == approx((5 + 0.2) * 1 + (7.5 + 0.05 * 16) * 9 + 12.5)
    assert plan.warnings == ()


@pytest.mark.parametrize(
    ("keys", "cops"),
    [("cop: 4", [4, 4]), ("temperature: air, supply_temperature: 46.85, carnot_share: 0.5", [160 / 40, 7])],
)
def test_heat_pump(keys, cops):
    parts = HEAT + GRID + f"pump: {{type: heat_pump, input: power, bus: heat, capacity: 20, {keys}}}"
    assert cost(parts, frame(load=[12, 14], price=[1, 1], air=[6.85, 45])) == approx(12 / cops[0] + 14 / cops[1])


def test_pv_follows_irradiance_and_cell_temperature():
    parts = "pv: {type: pv, bus: power, capacity: 10, irradiance: sun, temperature: air}\ngrid: {type: market, bus: power, sell_price: 1}"
    plan = solve(parts, frame(sun=[800, 400, -1], air=[20, 12.5, 5]))
    assert plan.metrics["renewable_used"] == approx(8 * (1 - 0.004 * 20) + 4)


def test_weather_demand():
    parts = (
        "site: {type: weather_demand, bus: power, temperature: air, base: 1, heating: 2, cooling: 3, shape: open}\n"
        + GRID
    )
    assert cost(parts, frame(air=[10, 18, 26], open=[1, 1, 0.5], price=[1, 1, 1])) == approx(11 + 1 + 6.5)


CCHP = """
gas: {type: market, bus: gas, buy_price: 1}
site: {type: demand, bus: power, profile: 10}
heating: {type: demand, bus: heat, profile: load, unserved_cost: 100}
cooling: {type: demand, bus: cold, profile: cool, unserved_cost: 100}
engine: {type: cchp, input: gas, power_bus: power, heat_bus: heat, cooling_bus: cold, capacity: 20, emissions: 1,
         fuel: {slope: 2, offset: 0.25}, exhaust: {slope: 0.5, offset: 0.05}, jacket: {slope: 0.4}, %s}
"""


@pytest.mark.parametrize(
    ("keys", "unserved"),
    [("absorption: 99", 20 - (4 + 6 * 0.9) + 20 - 10 * 1.2), ("absorption: 3", 20 - 7 + 20 - 3)],
)
def test_cchp(keys, unserved):
    plan = solve(CCHP % keys, frame(load=[20, 0], cool=[0, 20]))
    assert (plan.metrics["co2"], plan.metrics["unserved"]) == approx((2 * 25, unserved))


def test_waste_heat_boiler_fires_what_the_engine_lacks_and_sizes_come_from_catalogues():
    parts = CCHP % "waste_heat_bus: waste, absorption: {options: [2, 9], capex: 5, lifetime: 1}"
    parts += "boiler: {type: waste_heat_boiler, input: waste, fuel: gas, bus: heat, efficiency: 0.8, emissions: 1, capacity: {options: [10, 30], fixed_cost: 1}}"
    plan = solve(parts, frame(load=[20, 0], cool=[0, 2]))
    assert plan.capacities == approx({"engine": 20, "engine.absorption": 2, "boiler": 30})
    assert plan.metrics["co2"] == approx(50 + 14 / 0.8 - (6 - 2 / 0.9))


def test_a_chiller_covers_the_extreme_that_the_reducer_left_out():
    parts = "site: {type: demand, bus: cold, profile: load}\n" + GRID
    parts += "chiller: {type: electric_chiller, input: power, bus: cold, cop: 4, capacity: {options: [5, 12, 20], capex: 1, lifetime: 1}}"
    keys = {"reducer": {"type": "kmedoids", "periods": 1, "period_hours": 1}}
    plan = solve(parts, frame(load=[4, 4, 11], price=[1, 1, 1]), **keys)
    assert (plan.capacities["chiller"], plan.metrics["cost"], plan.full["train"]["cost"]) == approx(
        (12, 15, 12 + 19 / 4)
    )
    with pytest.raises(hubplan.InfeasibleError, match="chiller cannot reach the extreme load of bus cold, 25 MW"):
        hubplan.evaluate(study(parts, frame(load=[4, 25], price=[1, 1])), pd.DataFrame({"chiller": [20]}))


def chillers(cheap, dear):
    parts = "site: {type: demand, bus: cold, profile: load}\n" + GRID
    for name, keys in (("cheap", cheap), ("dear", dear)):
        parts += f"{name}: {{type: electric_chiller, input: power, bus: cold, cop: 4, {keys}}}\n"
    return parts


PEAK_OF_11 = frame(load=[4, 4, 11], price=[1, 1, 1])
CHEAP, DEAR = "capacity: {max: 8, capex: 1, lifetime: 1}", "capacity: {max: 20, capex: 2, lifetime: 1}"


@pytest.mark.parametrize(
    ("dear", "sizes"), [(DEAR, (8, 3)), (DEAR + ", extreme_share: 2", (8, 14)), ("capacity: 5", (6, 5))]
)
def test_chillers_on_one_bus_cover_the_extreme_together(dear, sizes):
    reducer = {"type": "kmedoids", "periods": 1, "period_hours": 1}
    problem = hubplan.open_problem(study(chillers(CHEAP, dear), PEAK_OF_11, reducer=reducer))
    built = problem.space.capacities(problem.minimise(hubplan.Goal()).design)
    assert (built["cheap"], built["dear"]) == approx(sizes)


def test_chillers_that_are_too_small_together_are_refused():
    with pytest.raises(hubplan.InfeasibleError, match="cheap and dear cannot reach the extreme load of bus cold, 11"):
        hubplan.check(study(chillers(CHEAP, "capacity: 2"), PEAK_OF_11))


def test_shares_of_the_extreme_that_seem_meant_to_add_up_get_a_warning():
    parts = chillers(CHEAP + ", extreme_share: 0.6", DEAR + ", extreme_share: 0.4")
    assert "Together they must meet 0.6" in " ".join(hubplan.check(study(parts, PEAK_OF_11)))


def test_a_cross_cost_that_is_not_convex_is_refused():
    assert "at most 4" in faults(f"chp: {{{CHP}, quadratic_cost: 1, heat_quadratic_cost: 4, cross_cost: 5}}")


PIPED = HEAT + "boiler: {type: generator, bus: plant, capacity: {capex: 100, lifetime: 1}}\n"


@pytest.mark.parametrize("delay", [0.25, 0.5, 1.5, 2.7])
@pytest.mark.parametrize("reducer", [None, {"type": "segments", "steps": 5}])
def test_a_delay_neither_sharpens_nor_smooths_the_load(delay, reducer):
    parts = PIPED + f"net: {{type: heat_network, from: plant, to: heat, delay_hours: {delay}}}"
    assert cost(parts, frame(load=[0, 0, 9, 1, 1, 4, 0, 0]), reducer=reducer) == approx(900)


def test_delays_add_up_along_a_chain():
    parts = PIPED + "a: {type: heat_network, from: plant, to: middle, delay_hours: 1}\n"
    parts += "b: {type: heat_network, from: middle, to: heat, delay_hours: 2}"
    assert cost(parts, frame(load=[1] * 6 + [9] + [1] * 5), reducer={"type": "segments", "steps": 3}) == approx(900)


def test_a_start_limit_lasts_a_whole_step_where_a_delay_splits_it():
    # From cold the boiler gives 2 for an hour, then 10 for two. The rest of 30 MWh costs 1 each.
    parts = """
    town: {type: demand, bus: heat, profile: 10, unserved_cost: 1}
    net: {type: heat_network, from: plant, to: heat, delay_hours: 0.1}
    boiler: {type: generator, bus: plant, capacity: 10, commitment: {start_limit: 0.2}}"""
    assert cost(parts, frame(load=[0, 0, 0]), formulations=["unit_commitment"]) == approx(8)


@pytest.mark.parametrize(
    ("plant", "shares"),
    [
        # At the hub the speeds are doubled: 2, 8, 16 and 30 m/s.
        ("type: wind_turbine, wind_speed: wind, hub_height: 40, shear: 0.5", [0, (8**3 - 27) / (12**3 - 27), 1, 0]),
        ("type: wind_turbine, wind_speed: wind, hub_height: 10, power_curve: [[2, 0], [10, 0.8]]", [0, 0.2, 0.6, 0]),
        # At 8 m/s the wind has 1.225 / 2 x 512 = 313.6 W/m², of which the rotor takes 0.43. At 2 m/s it stands still.
        (
            "type: wind_turbine, wind_speed: wind, hub_height: 40, shear: 0.5, power_curve: low_wind, losses: 0.1",
            [0, 0.9 * 0.43 * 313.6 / 240, 0.9, 0],
        ),
        # 40 K above the air, a m² loses 3.5 x 40 + 0.015 x 1600 = 164 W, which is the gain of 205 W/m².
        ("type: solar_thermal, irradiance: sun, temperature: 10", [0, 0, 0.295, 0.795]),
    ],
)
def test_wind_turbines_and_collectors_follow_the_weather(plant, shares):
    parts = f"""
    plant: {{{plant}, bus: b, capacity: 2}}
    buyer: {{type: market, bus: b, sell_price: 1}}"""
    result = hubplan.run(study(parts, frame(wind=[1, 4, 8, 15], sun=[0, 200, 500, 1000])))
    assert result.dispatch.flow.sel(component="plant").values.ravel() / 2 == approx(shares)


def test_only_the_default_curve_of_a_turbine_gets_a_warning():
    turbine = {"type": "wind_turbine", "bus": "b", "capacity": 1, "wind_speed": 5}
    stated = {"named": {"power_curve": "cubic"}, "own": {"rated_speed": 10}, "plain": {}}
    (warning,) = hubplan.check(study({name: turbine | keys for name, keys in stated.items()}))
    assert warning.startswith("plain has the default curve")
    assert "Did you mean low_wind" in faults({"t": turbine | {"power_curve": "low wind"}})
    assert "rated_speed is not read" in faults({"t": turbine | {"power_curve": "low_wind", "rated_speed": 10}})
