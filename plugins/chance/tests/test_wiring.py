"""The constraint and its measured rate, on systems of several buses. Cantelli's factor is 2 at a beta of 0.8."""

import os

import numpy as np
import pandas as pd
import pytest
from attrs import frozen
from pytest import approx
from systems import components, faults, frame, solve, study

import hubplan
from hubplan_chance.supply import margins

PLANT = "\nplant: {type: generator, bus: power, capacity: {max: 99, capex: 1, lifetime: 1}}"


def weather(**columns):
    """Each value is one scenario of two equal hours."""
    rows = pd.DataFrame(columns).to_dict("records")
    return pd.concat(frame(**{name: [own[name]] * 2 for name in own}).assign(weather=at) for at, own in enumerate(rows))


def keys(scenarios=None, **settings):
    chance = {"type": "chance", "beta": 0.8, **settings}
    return {"formulations": [chance], "scenarios": {"by": "weather", **(scenarios or {})}}


def least_plant(parts, data, **more):
    """The smallest plant that the constraint allows, from how far two smaller ones miss it."""
    problem = hubplan.open_problem(study(parts + PLANT, data, **more))
    none, small = (plan.violation for plan in problem.evaluate([[0], [0.1]]))
    return 0.1 * none / (none - small)


CHILLED = """
works: {type: weather_demand, bus: power, base: 3, temperature: 15, unserved_cost: 0}
offices: {type: demand, bus: cooling, profile: load, unserved_cost: 0}
chiller: {type: electric_chiller, input: power, bus: cooling, cop: cop, capacity: 50}"""


@pytest.mark.parametrize(
    ("cop", "more", "plant"),
    [
        ([4, 4], keys(buses=["power"]), 3 + (10 + 2 * 2) / 4),  # a bus that is not named draws all the same
        ([4, 2], keys(), 3 + 4 + 2 * 2),  # the chiller draws 2 or 6
        ([4, 4], keys({"weights": {0: 9, 1: 1}}), 3 + (8.4 + 2 * 1.2) / 4),
    ],
)
def test_a_chillers_draw_counts(cop, more, plant):
    assert least_plant(CHILLED, weather(load=[8, 12], cop=cop), **more) == approx(plant)


def test_a_load_behind_a_heat_network_counts_with_its_loss():
    parts = """
homes: {type: demand, bus: far, profile: load, unserved_cost: 0}
pipes: {type: heat_network, from: near, to: far, loss: 0.2}
boiler: {type: converter, input: power, outputs: {near: 0.5}, capacity: 50}"""
    assert least_plant(parts, weather(load=[8, 12]), **keys()) == approx(14 / 0.8 / 0.5)


def test_a_chp_counts_only_as_far_as_its_heat_is_taken():
    parts = """
works: {type: demand, bus: power, profile: 10, unserved_cost: 0}
homes: {type: demand, bus: heat, profile: load, unserved_cost: 0}
gas: {type: market, bus: gas, buy_price: 1}
chp: {type: converter, input: gas, outputs: {power: 0.3, heat: 0.6}, capacity: 50}
boiler: {type: market, bus: heat, buy_price: 1}"""
    assert least_plant(parts, weather(load=[8, 12]), **keys()) == approx(10 - (10 - 2 * 2) / 2)


def test_a_line_is_sized_for_the_town_behind_it():
    parts = """
town: {type: demand, bus: far, profile: load, unserved_cost: 0}
tie: {type: line, from: far, to: power, loss: 0.3, availability: 0.5, capacity: {max: 99, capex: 1, lifetime: 1}}"""
    assert solve(parts + PLANT, weather(load=[8, 12]), **keys()).capacities == approx({"tie": 40, "plant": 20})


MESH = """
town: {type: demand, bus: c, profile: power, unserved_cost: 1}
village: {type: demand, bus: b, profile: cooling, unserved_cost: 1}
plant: {type: generator, bus: a, capacity: 14}
wind: {type: generator, bus: b, capacity: 8, availability: share}
ab: {type: line, from: a, to: b, reactance: 1, capacity: 5}
bc: {type: line, from: b, to: c, reactance: 2, capacity: 4}
ca: {type: line, from: c, to: a, reactance: 1, capacity: 5}"""
PARK = """
works: {type: demand, bus: power, profile: power, unserved_cost: 1}
halls: {type: demand, bus: heat, profile: heat, unserved_cost: 1}
offices: {type: demand, bus: cooling, profile: cooling, unserved_cost: 1}
grid: {type: market, bus: power, buy_price: 1, buy_limit: 4}
gas: {type: market, bus: gas, buy_price: 1, buy_limit: 14}
cchp: {type: cchp, input: gas, power_bus: power, heat_bus: heat, cooling_bus: cooling, waste_heat_bus: waste,
       capacity: 5, absorption: 3, fuel: {slope: 2.3, offset: 0.2}}
boiler: {type: waste_heat_boiler, input: waste, fuel: gas, bus: heat, capacity: 4}
chiller: {type: converter, input: power, outputs: {cooling: {column: share, scale: 3, plus: 1}}, capacity: 7}"""
TURBINE = """
works: {type: demand, bus: power, profile: power, unserved_cost: 1}
halls: {type: demand, bus: heat, profile: heat, unserved_cost: 1}
exchange: {type: market, bus: power, sell_price: 0}
turbine: {type: extraction_chp, power_bus: power, heat_bus: heat, capacity: 9, power_to_heat: 1.2, power_loss: 0.3,
          condensing_min: 0.2}
pump: {type: converter, input: power, outputs: {heat: 2}, capacity: 3, availability: share}"""
SEEDS = range(*map(int, os.environ.get("HUBPLAN_SEEDS", "0:1").split(":")))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("parts", [MESH, PARK, TURBINE], ids=["mesh", "park", "turbine"])
def test_a_margin_is_negative_in_just_the_steps_in_which_the_model_sheds_load(parts, seed):
    rng = np.random.default_rng(seed)
    data = frame(share=rng.random(300), **{name: rng.uniform(0.1, 10, 300) for name in ("power", "heat", "cooling")})
    problem = hubplan.open_problem(study(parts, data, objectives=["unserved"]))
    least = np.min([own.values[:, 0] for own in margins(problem.study, problem.scenarios.pooled(), None)], axis=0)
    plan = problem.minimise(hubplan.Goal(order=("unserved",)))
    (operation,) = problem.operate([plan], "train", series=list(problem.scenarios.frames))
    sheds = operation.dispatch.unserved.sum("unserved_of").values > 1e-6
    assert 30 < sheds.sum() < 270
    assert ((least < -1e-6) == sheds).all()


def test_the_rate_is_measured_by_operation_and_not_by_the_margin():
    """The plant is 14. Of the test hours, a store bridges the 15, but not the jump from 2 to 14."""
    parts = components("town: {type: demand, bus: power, profile: load, unserved_cost: 0}" + PLANT)
    parts["plant"] |= {"ramp_up": 0.5, "marginal_cost": 1}
    parts["store"] = {"type": "storage", "bus": "power", "capacity": 1, "hours": 1}
    loads = [[8, 8], [12, 12], [12, 15], [2, 14]]
    data = pd.concat(frame(load=own).assign(weather=at) for at, own in enumerate(loads))
    result = hubplan.run(study(parts, data, **keys({"test": [2, 3], "weights": {3: 3}})))
    assert result.section("chance").set_index("data")["measured"].to_dict() == approx({"train": 0, "test": 3 / 8})
    assert "more than was promised" in result.sections["chance"].text


def test_power_that_a_chiller_takes_is_a_shortage_of_power():
    data = weather(load=[8, 12, 16], cop=[4] * 3)
    rates = hubplan.run(study(CHILLED + PLANT, data, **keys({"test": [2]}, buses=["power"]))).section("chance")
    assert rates["measured"].tolist() == [0, 1]


@pytest.mark.parametrize(("wind", "side"), [(0, "lower side"), (40, "upper side")])
def test_an_unreachable_two_sided_beta_names_the_side(wind, side):
    parts = f"""
town: {{type: demand, bus: power, profile: load}}
plant: {{type: generator, bus: power, capacity: {{max: 12, fixed_cost: 1}}}}
wind: {{type: generator, bus: power, capacity: {wind}, availability: 0.5, renewable: true}}"""
    with pytest.raises(hubplan.InfeasibleError, match=f"bus power.* fails on its {side}"):
        solve(parts, weather(load=[8, 12]), **keys(method="chebyshev"))


@frozen(kw_only=True)
class Kiln:
    bus: hubplan.BusName = hubplan.setting(doc="Where it draws.")

    @staticmethod
    @hubplan.hookimpl
    def build(units, model):
        model.feed(units, "bus", -units.get(lambda _: 5.0))


def test_what_cannot_be_covered_is_refused_by_name():
    data = weather(load=[8, 12], cop=[4, 4], power=[1, 1], cooling=[1, 1], share=[1, 1])
    problem = hubplan.Study(
        data=[data],
        buses=["power", "cooling"],
        components=components(CHILLED + PLANT) | {"kiln": Kiln(bus="power")},
        **keys(),
    )
    with pytest.raises(hubplan.StudyError, match="kiln is equipment that chance cannot cover"):
        hubplan.check(problem)
    candidate = MESH.replace("capacity: 4", "capacity: {options: [4], fixed_cost: 1}")
    assert "bc may or may not close a loop" in faults(candidate, data, **keys())
    endless = CHILLED + "\ngrid: {type: market, bus: power, buy_price: 1}"
    assert "cannot bind on power" in faults(endless, data, **keys(buses=["power"]))
