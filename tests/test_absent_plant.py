"""What is not built, is closed or is in an outage does nothing, and costs nothing."""

import pytest
from pytest import approx
from systems import cost, faults, frame, solve, study

import hubplan

COMMITTED = {"formulations": ["unit_commitment"]}
SUPPLIED = "town: {type: demand, bus: b, profile: 5}\ngrid: {type: market, bus: b, buy_price: 30}\n"
TURBINE = "chp: {type: extraction_chp, power_bus: b, heat_bus: heat, power_to_heat: 0.5, %s}"
ABSENT = [
    "0",
    "{max: 9, fixed_cost: 1000}",
    "{fixed_cost: 1000, max: 9, unit_size: 3}",
    "{options: [4, 6], fixed_cost: 1000}",
    "{existing: 5, max: 5, retire_cost: 0, fixed_cost: 1000}",
]


@pytest.mark.parametrize(
    "costs",
    [
        "idle_cost: 7",
        "commitment: {must_run: true, running_cost: 7, start_cost: 3}",
        "idle_cost: 7, commitment: {min_up_hours: 9, initial: {on: true, hours: 1}}",
    ],
)
def test_absent_plant_pays_nothing(costs):
    turbines = [(TURBINE % f"{costs}, capacity: {own}").replace(":", f"{at}:", 1) for at, own in enumerate(ABSENT)]
    assert cost(SUPPLIED + "\n".join(turbines), **COMMITTED) == approx(300)


@pytest.mark.parametrize(("capacity", "units"), [("5", 1), ("{fixed_cost: 0}", 1), ("{max: 9, unit_size: 2}", 3)])
def test_each_unit_that_exists_pays_its_idle_cost(capacity, units):
    assert cost(SUPPLIED + TURBINE % f"idle_cost: 7, capacity: {capacity}") == approx(2 * 7 * units)


def test_plant_pays_only_in_the_stages_in_which_it_exists():
    parts = SUPPLIED.replace("profile: 5", "profile: [0, 5]") + TURBINE % "idle_cost: 7, capacity: {max: 9}"
    assert cost(parts, stages=[{"name": name, "years": 1} for name in "ab"]) == approx(14)


@pytest.mark.parametrize(
    "line",
    [
        "capacity: {max: 100, fixed_cost: 1000}, disconnects: true",
        "capacity: {existing: 5, max: 5, retire_cost: 0}, disconnects: true",
        "capacity: {existing: 5, max: 9, unit_size: 2, retire_cost: 0}",
        "capacity: {existing: 5, options: [1], retire_cost: 0, fixed_cost: 1000}",
        "capacity: {max: 0}",
    ],
)
def test_an_absent_line_blocks_nothing(line):
    line = line.replace("existing: 5, max: 9", "existing: 4, max: 9")
    parts = f"""
    town: {{type: demand, bus: b, profile: 50}}
    cheap: {{type: market, bus: a, buy_price: 10}}
    dear: {{type: market, bus: b, buy_price: 100}}
    main: {{type: line, from: a, to: b, capacity: 100, reactance: 1}}
    other: {{type: line, from: a, to: b, reactance: 1, {line}}}"""
    plan = solve(parts)
    assert (plan.metrics["cost"], plan.warnings) == (approx(1000), ())


def test_a_store_of_size_zero_burns_nothing():
    parts = SUPPLIED.replace("buy_price: 30", "buy_price: -1, buy_limit: 50")
    assert cost(parts + "store: {type: storage, bus: b, capacity: 0, charge_efficiency: 0.5}") == approx(-10)


@pytest.mark.parametrize(
    "plant",
    [
        "type: generator, bus: b, min_load: 0.3, ramp_up: 0.1, ramp_down: 0.1",
        "type: generator, bus: b, min_load: 0.3, part_load: [{load: 0.3}, {load: 1}], quadratic_cost: 1e-12",
        "type: generator, bus: b, min_load: 0.3, commitment: {must_run: true, min_down_hours: 3, min_up_hours: 3}",
        "type: generator, bus: b, min_load: 0.3, commitment: {min_up_hours: 3, initial: {on: true, hours: 0}}",
        "type: extraction_chp, power_bus: b, heat_bus: heat, power_to_heat: 0.5, condensing_min: 0.4",
    ],
)
@pytest.mark.parametrize("left", [0, 0.2])
def test_a_unit_is_off_where_less_than_its_least_load_is_available(plant, left):
    parts = SUPPLIED + f"plant: {{{plant}, availability: up, capacity: {{max: 20, fixed_cost: 1}}}}"
    plan = solve(parts, frame(up=[1, left, 1]), **COMMITTED)
    assert plan.metrics["cost"] == approx(5 + 150)
    assert any("below its min_load" in warning for warning in plan.warnings) == (left > 0 and "commitment" not in plant)


@pytest.mark.parametrize(
    "tie",
    [
        "tie: {type: line, from: spare, to: b, capacity: 9}",
        "tie: {type: converter, input: spare, outputs: {c: 1}, capacity: 9}",
        "other: {type: generator, bus: spare, capacity: 9, reserve: more}",
    ],
)
def test_reserve_never_reaches_a_bus_of_energy(tie):
    parts = SUPPLIED + "gas: {type: generator, bus: b, capacity: 9, reserve: spare}\n" + tie
    assert "gas.reserve names a bus that carries energy" in faults(parts)


def test_closing_tenths_leaves_no_negative_capacity():
    size = "{existing: 0.3, max: 0.3, unit_size: 0.1, retire_cost: 0}"
    space = hubplan.open_problem(study(f"old: {{type: generator, bus: b, capacity: {size}}}")).space
    assert space.designs([[0.0]]).tolist() == [[0.0]]
