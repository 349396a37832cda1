"""Each field in a system small enough to work by hand, in which that field alone moves the answer."""

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from systems import cost, faults, frame, solve, study

import hubplan
from hubplan_standard import Converter

TOWN = "town: {type: demand, bus: power, profile: load}\n"
BACKUP = "backup: {type: market, bus: power, buy_price: 100}\n"
GRID = "grid: {type: market, bus: power, buy_price: price}\n"
GAS = "gas: {type: market, bus: gas, buy_price: 10}\n"


def test_unserved_is_priced_and_never_exceeds_the_profile():
    plan = solve("""
    town: {type: demand, bus: power, profile: 3, unserved_cost: 10}
    export: {type: market, bus: power, sell_price: 50, sell_limit: 9}""")
    assert (plan.metrics["cost"], plan.metrics["unserved"]) == approx((60, 6))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("buy_price: 10", 2 * 50),
        ("buy_price: 10, buy_limit: 2", 2 * (20 + 300)),
        ("buy_price: 10, sell_limit: 4", 2 * 50),  # no price, so closed
        ("buy_price: 10, sell_price: 12, sell_limit: 4", 2 * (90 - 48)),
        ("buy_price: {column: load, scale: 2}, buy_limit: load", 2 * 50),
    ],
)
def test_market(keys, expected):
    assert cost(TOWN + BACKUP + f"grid: {{type: market, bus: power, {keys}}}", frame(load=[5, 5])) == approx(expected)


def test_emissions_are_per_energy_bought_generated_and_burnt():
    plan = solve(
        """
        town: {type: demand, bus: power, profile: 10}
        gas: {type: market, bus: gas, buy_price: 1, emissions: 0.01}
        coal: {type: generator, bus: power, capacity: 4, emissions: 1}
        engine: {type: converter, input: gas, outputs: {power: 0.5}, capacity: 9, emissions: 0.2,
                 capture: 0.75, capture_cost: 10}""",
        frame(2, one=[1, 1]),
    )
    assert plan.metrics["co2"] == approx(4 * (4 * 1 + 12 * 0.01 + 12 * 0.2 * 0.25))
    assert plan.metrics["cost"] == approx(4 * (12 + 12 * 0.2 * 0.75 * 10))


@pytest.mark.parametrize(
    ("keys", "step", "expected"),
    [
        ("", 1, 12 * 10),
        ("availability: 0.5", 1, 7 * 10 + 5 * 100),
        ("ramp_up: 0.3", 1, 6 * 10 + 6 * 100),
        ("ramp_up: 0.3", 2, 2 * (9 * 10 + 3 * 100)),
        ("ramp_down: 0.2", 1, 5 * 10 + 7 * 100),
    ],
)
def test_generator(keys, step, expected):
    plant = f"plant: {{type: generator, bus: power, capacity: 10, marginal_cost: 10, {keys}}}"
    assert cost(TOWN + BACKUP + plant, frame(step, load=[1, 10, 1])) == approx(expected)


def test_no_ramp_binds_the_first_step_unless_the_period_repeats():
    parts = TOWN + BACKUP + "plant: {type: generator, bus: power, capacity: 10, ramp_up: 0.2}"
    assert cost(parts, frame(load=[10, 1])) == approx(0)
    assert cost(parts, frame(load=[10, 1]), reducer={"type": "kmedoids", "period_hours": 2}) == approx(700)


def test_min_load_always_holds_without_commitment():
    parts = "plant: {type: generator, bus: power, capacity: 10, min_load: 0.4, marginal_cost: 30}\n"
    assert cost(parts + "grid: {type: market, bus: power, sell_price: 20}") == approx(2 * 4 * 10)


def test_free_wind_is_not_burnt_in_storage_and_goes_before_other_free_power():
    plan = solve(
        TOWN
        + """hydro: {type: generator, bus: power, capacity: 50}
wind: {type: generator, bus: power, capacity: 20, availability: 0.5, renewable: true}
battery: {type: storage, bus: power, capacity: 10, charge_efficiency: 0.8, loss_per_hour: 0.1}""",
        frame(load=[4, 6]),
    )
    assert (plan.metrics["renewable_used"], plan.metrics["curtailed"]) == approx((10, 10))


@pytest.mark.parametrize(("rated_on", "power"), [("", 6), ("rated_on: heat", 4.8), ("rated_on: gas", 2.4)])
def test_converter_capacity_and_cost_refer_to_the_rated_bus(rated_on, power):
    plan = solve(
        GAS + BACKUP + "town: {type: demand, bus: power, profile: 10}\ndump: {type: market, bus: heat, sell_price: 0}\n"
        f"chp: {{type: converter, input: gas, outputs: {{power: 0.4, heat: 0.5}}, capacity: 6, marginal_cost: 2, {rated_on}}}"
    )
    assert plan.metrics["cost"] == approx(2 * (power / 0.4 * 10 + 6 * 2 + (10 - power) * 100))
    assert plan.metrics["chp_heat"] == approx(2 * power / 0.4 * 0.5)


@pytest.mark.parametrize(
    ("source", "outputs", "counts"),
    [
        ("gas", {"heat": 0.5, "north": 0.4}, True),
        ("gas_grid", {"heat": 0.5, "el": 0.4}, True),
        ("h2", {"heat": 0.4, "Coldstream": 0.5}, True),
        ("power_plant_coal", {"heat": 4, "south": 3}, True),  # from a tonne
        ("yard", {"heat": 0.5, "gas_works_power": 0.3, "cooling": 0.1}, True),
        ("power", {"heat": 4, "cool": 3}, False),
        ("north", {"heat": 4, "rink": 3}, False),
        ("gas", {"heat": 0.9, "CO2": 0.2}, False),
        ("gas", {"heat": 0.5, "steam2": 0.4}, False),
        ("north", {"heat": 0.2, "greenH2": 0.7}, False),
        ("el", {"heat": 0.2, "pipeline": 0.7}, False),
        ("power_hv", {"heat": 0.01, "power_lv": 0.98}, False),
    ],
)
def test_heat_counts_as_cogenerated_only_beside_power_that_is_made(source, outputs, counts):
    assert Converter(input=source, outputs=outputs, capacity=1).cogenerates("heat") == counts
    assert Converter(input=source, outputs=outputs, capacity=1, chp_heat="heat").cogenerates("heat")


def test_converter_efficiency_may_vary_and_fuels_mix():
    plan = solve(
        """
        town: {type: demand, bus: heat, profile: 8}
        gas: {type: market, bus: gas, buy_price: 10, buy_limit: 12}
        oil: {type: market, bus: oil, buy_price: 20}
        boiler: {type: converter, input: [gas, oil], outputs: {heat: eta}, capacity: 9,
                 emissions: {gas: 0.2, oil: 0.3}}""",
        frame(eta=[0.8, 0.5]),
    )
    assert (plan.metrics["cost"], plan.metrics["co2"]) == approx((22 * 10 + 4 * 20, 22 * 0.2 + 4 * 0.3))
    assert plan.metrics["chp_heat"] == 0


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", 100),
        ("hours: 2.5", 40 + 6 * 50),
        ("power: 3", 30 + 7 * 50),
        ("charge_efficiency: 0.8", 125),
        ("discharge_efficiency: 0.8", 100 + 2 * 50),
        ("loss_per_hour: 0.1", 100 + 50),
        ("min_level: 0.3", 70 + 3 * 50),
        ("max_level: 0.6", 60 + 4 * 50),
        ("start: 0.5", 50 + 5 * 50),
        ("marginal_cost: 5", 150),
    ],
)
def test_storage(keys, expected):
    store = f"store: {{type: storage, bus: power, capacity: 10, {keys}}}"
    assert cost(TOWN + GRID + store, frame(load=[0, 10], price=[10, 50])) == approx(expected)


def test_storage_power_and_energy_are_sized_apart():
    store = "store: {type: storage, bus: power, capacity: {capex: 1, lifetime: 1}, power: {capex: 2, lifetime: 1}}"
    plan = solve(TOWN + GRID + store, frame(load=[0, 0, 3, 3], price=[0, 0, 50, 50]))
    assert plan.capacities == approx({"store": 6, "store.power": 3})
    assert plan.components["store"]["investment"] == approx(12)


def test_charging_while_discharging_is_reported():
    plan = solve(
        """
        grid: {type: market, bus: power, buy_price: -100}
        battery: {type: storage, bus: power, capacity: 10, hours: 1, charge_efficiency: 0.9}"""
    )
    assert plan.metrics["cost"] == approx(-200)
    assert "battery charges and discharges at once in" in plan.warnings[0]


@pytest.mark.parametrize("keys", ["", "loss_per_hour: 0.05", "start: 0.3, min_level: 0.1, max_level: 0.9"])
def test_seasonal_storage_with_every_period_kept_equals_the_real_year(keys):
    rng = np.random.default_rng(1)
    data = frame(load=rng.uniform(0, 9, 13), price=np.linspace(5, 90, 13) + rng.uniform(0, 20, 13))
    parts = (
        TOWN
        + GRID
        + f"pit: {{type: storage, bus: power, seasonal: true, hours: 3, capacity: {{capex: 30, lifetime: 1}}, {keys}}}"
    )
    assert cost(parts, data, reducer={"type": "kmedoids", "periods": 9, "period_hours": 3}) == approx(cost(parts, data))


def test_seasonal_storage_decays_through_periods_that_share_one():
    # Three equal charging hours, then 7 drawn: c (0.5^2 + 0.5 + 1) x 0.5 = 7 gives c = 8 and a peak of 14.
    parts = (
        TOWN
        + GRID
        + "pit: {type: storage, bus: power, seasonal: true, loss_per_hour: 0.5, capacity: {capex: 1, lifetime: 1}}"
    )
    data = frame(load=[0, 0, 0, 7], price=[1, 1, 1, 99])
    plan = solve(parts, data, reducer={"type": "kmedoids", "periods": 2, "period_hours": 1})
    assert (plan.capacities["pit"], plan.metrics["cost"]) == approx((14, 14 + 24))


NETWORK = """
town: {type: demand, bus: c, profile: 90}
cheap: {type: generator, bus: a, capacity: 200, marginal_cost: 10}
dear: {type: generator, bus: c, capacity: 200, marginal_cost: 50}
ab: {type: line, from: a, to: b, capacity: 100, reactance: 0.1}
bc: {type: line, from: b, to: c, capacity: 80, reactance: 0.1}
"""


@pytest.mark.parametrize(
    ("line", "carried", "investment"),
    [
        ("from: a, to: c, capacity: 5", 85, 0),
        ("from: c, to: a, capacity: 5", 85, 0),
        ("from: c, to: a, capacity: 5, one_way: true", 80, 0),
        ("from: a, to: c, capacity: 30, reactance: 0.2", 60, 0),
        ("from: a, to: c, capacity: 0, reactance: 0.2", 80, 0),
        ("from: a, to: c, capacity: {options: [30], capex: 1, lifetime: 1}, reactance: 0.2", 80, 0),  # would congest
        ("from: a, to: c, capacity: {options: [30, 50], capex: 1, lifetime: 1}, reactance: 0.2", 90, 50),
    ],
)
def test_line(line, carried, investment):
    expected = 2 * (carried * 10 + (90 - carried) * 50) + investment
    assert cost(NETWORK + f"new: {{type: line, {line}}}") == approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_quadratic_costs_are_within_a_tenth_of_a_percent_of_the_exact_program(seed):
    rng = np.random.default_rng(seed)
    size, slope, square = rng.uniform(50, 2000, 3), rng.uniform(0, 30, 3) * (seed > 0), rng.uniform(0.01, 0.5, 3)
    load = rng.uniform(5, 140, 4)
    parts = {"town": {"type": "demand", "bus": "power", "profile": "load"}}
    for at in range(3):
        parts[f"g{at}"] = {
            "type": "generator",
            "bus": "power",
            "capacity": size[at],
            "marginal_cost": slope[at],
            "quadratic_cost": square[at],
        }
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    rows, cones = (
        sp.csc_matrix(np.vstack([np.ones(3), np.eye(3), -np.eye(3)])),
        [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(6)],
    )
    exact = sum(
        clarabel.DefaultSolver(
            sp.csc_matrix(np.diag(2 * square)), slope, rows, np.r_[need, size, np.zeros(3)], cones, settings
        )
        .solve()
        .obj_val
        for need in load
    )
    assert exact * (1 - 1e-7) <= cost(parts, frame(load=load)) <= exact * 1.001


@pytest.mark.parametrize("costs", [(10, 20, 40), (40, 22, 15), (10, 30, 24)], ids=["convex", "concave", "neither"])
def test_cost_curves_agree_with_brute_force(costs):
    loads = [0.2, 0.5, 1.0]
    curve = [{"load": load, "cost": own} for load, own in zip(loads, costs, strict=True)]
    plant = {"type": "generator", "bus": "power", "capacity": 10, "part_load": curve}
    needs = [3, 7, 12, 16]

    def hourly(output):
        return np.interp(output, np.r_[0, loads] * 10, np.r_[0, np.multiply(loads, costs)] * 10)

    expected = sum(min(hourly(a) + hourly(need - a) for a in range(11) if 0 <= need - a <= 10) for need in needs)
    parts = {"town": {"type": "demand", "bus": "power", "profile": "load"}, "a": plant, "b": plant}
    assert cost(parts, frame(load=needs), solver={"mip_gap": 0}) == approx(expected)


@pytest.mark.parametrize("price", [10, -10])
def test_part_load_efficiency_holds_even_when_burning_more_would_pay(price):
    parts = f"""
    town: {{type: demand, bus: heat, profile: load}}
    gas: {{type: market, bus: gas, buy_price: {price}}}
    boiler: {{type: converter, input: gas, outputs: {{heat: 0.8}}, capacity: 10,
             part_load: [{{load: 0.4, outputs: {{heat: 0.5}}}}]}}"""
    fuel = 2 / 0.5 + 8 + (8 + 12.5) / 2 + 12.5
    assert cost(parts, frame(load=[2, 4, 7, 10])) == approx(price * fuel)


def test_reserve_keeps_headroom():
    parts = (
        TOWN
        + BACKUP
        + """needed: {type: demand, bus: spinning, profile: 3}
plant: {type: generator, bus: power, capacity: 10, reserve: spinning}"""
    )
    assert cost(parts, frame(load=[6, 9])) == approx(2 * 100)


def test_daily_balance_lets_a_bus_shift_within_the_day_only():
    parts = "town: {type: demand, bus: gas, profile: 1}\nwell: {type: market, bus: gas, buy_price: price}"
    data = frame(12, price=[1, 9, 7, 5])
    assert cost(parts, data, buses=[{"name": "gas", "balance_hours": 24}]) == approx(24 * 1 + 24 * 5)


@pytest.mark.parametrize(("town_hours", "expected"), [(24, 48 * 1 + 48 * 1 + 24 * 100), (None, 24 + 48 + 48 * 100)])
def test_a_pipeline_is_used_all_day_only_where_both_ends_balance_daily(town_hours, expected):
    parts = """
    town: {type: demand, bus: town, profile: load, unserved_cost: 100}
    well: {type: market, bus: field, buy_price: 1}
    pipe: {type: line, from: field, to: town, capacity: 2, one_way: true}"""
    buses = [{"name": "field", "balance_hours": 24}, {"name": "town", "balance_hours": town_hours}]
    assert cost(parts, frame(12, load=[4, 0, 3, 3]), buses=buses) == approx(expected)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ("a: {type: storage, bus: b, capacity: {}, exclusive: true}", "a.capacity needs a max for exclusive"),
        ("a: {type: generator, bus: b, capacity: {}, quadratic_cost: 1}", "a.capacity needs a max"),
        ("a: {type: storage, bus: b, capacity: 1, min_level: 0.6, max_level: 0.5}", "a.min_level is above max_level"),
        ("a: {type: converter, input: b, outputs: {c: 0}, capacity: 1}", "efficiency of 0"),
        ("a: {type: converter, input: b, outputs: {b: 2}, capacity: 1}", "each bus only once"),
        ("a: {type: line, from: b, to: b, capacity: 1}", "a.to is the bus that the line comes from"),
        ("a: {type: generator, bus: b, capacity: 1, commitment: {}}", "a.commitment is read only by unit_commitment"),
    ],
)
def test_faults(parts, message):
    assert message in faults(parts)


def test_dispatch_has_the_flows_and_levels():
    parts = TOWN + GRID + "store: {type: storage, bus: power, capacity: 4}"
    dispatch = hubplan.run(study(parts, frame(load=[0, 10], price=[10, 50]))).dispatch.sel(solution=0)
    assert dispatch.flow.sel(component="grid", bus="power").values == approx([4, 6])
    assert dispatch.level.sel(level_of="store").values == approx([4, 0])
    assert dispatch.flow.sum("port").values == approx([0, 0])
