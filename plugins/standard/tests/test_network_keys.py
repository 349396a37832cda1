"""The keys that real networks need. Each alone moves a cost that is worked by hand.

A model takes a second to build, so many small systems stand side by side in one study.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import components, cost, faults, frame, solve, study

import hubplan

DATA = frame(
    price=[10, 50], late=[0, 10], early=[10, 0], low=[0.25, 1], half=[0.5, 1], fading=[1, 0.5], tight=[1, 0.3], rising=[6, 10], ending=[6, 0]
)  # fmt: skip
STAGES = [{"name": "early", "years": 1}, {"name": "late", "years": 1}]

# In each system, `it` is the component that gets the key.
TWO_BUSES = """
town: {type: demand, bus: b, profile: 10}
far: {type: market, bus: a, buy_price: 1}
near: {type: market, bus: b, buy_price: 10}
"""
LINE = TWO_BUSES + "it: {type: line, from: a, to: b, capacity: 20}"
LINE_BACK = TWO_BUSES + "it: {type: line, from: b, to: a, capacity: 20, reactance: 1}"
TRIANGLE = (
    TWO_BUSES
    + """it: {type: line, from: a, to: b, capacity: 4}
out: {type: line, from: c, to: a, capacity: 99, reactance: 1}
in: {type: line, from: c, to: b, capacity: 99, reactance: 1}"""
)
LINK = (
    TWO_BUSES
    + "it: {type: converter, input: a, outputs: {b: 1}, capacity: 10}\nwater: {type: market, bus: c, buy_price: 4}"
)
LINK_BACK = TWO_BUSES + "it: {type: converter, input: b, outputs: {a: 1}, capacity: 10}"
EVENING = "town: {type: demand, bus: b, profile: late}\ngrid: {type: market, bus: b, buy_price: price}\n"
STORE = EVENING + "it: {type: storage, bus: b, capacity: 10}"
SINK = "grid: {type: market, bus: b, buy_price: -1}\nit: {type: storage, bus: b, capacity: 99, power: 6, charge_efficiency: 0.5}"
PLANT = EVENING + "it: {type: generator, bus: b, capacity: 10, marginal_cost: 1}"


def plant(load):
    return PLANT.replace("profile: late", f"profile: {load}").replace("buy_price: price", "buy_price: 10")


def given(system, keys):
    parts = components(system) if isinstance(system, str) else system
    return parts | {"it": parts["it"] | components(f"{{{keys}}}")}


# A system, the key, and the cost without it and with it. A tonne of CO2 costs 1.
FLOWS = [
    (LINE, "availability: low", 20, 5 + 50 + 10),
    (LINE, "loss: 0.2", 20, 2 * 12.5),
    (LINE, "marginal_cost: 2", 20, 20 + 40),
    (LINE_BACK, "availability: low", 20, 5 + 50 + 10),
    (LINE_BACK, "loss: 0.2", 20, 2 * 12.5),
    (LINE_BACK, "marginal_cost: 2", 20, 20 + 40),
    (TRIANGLE, "reactance: 1", 20, 2 * (6 + 40)),  # two thirds take the direct line
    (LINK, "also_draws: {c: 0.5}", 20, 20 + 40),
    (LINK_BACK, "reverse: 0.4", 200, 2 * (4 + 60)),
    (given(PLANT, "marginal_cost: 30"), "reverse: 0.5", 300, 300 + 5 * (10 - 30)),
    (PLANT, "ramp_up: tight", 10, 3 + 7 * 50),
    (plant("early"), "ramp_down: tight", 10, 3 + 7 * 10),
    (STORE, "inflow: 2", 100, 60),
    (given(STORE, "inflow: 20"), "spill_cost: 1", 0, 30),
    (STORE, "charge_power: 4", 100, 40 + 6 * 50),
    (STORE, "discharge_power: 3", 100, 30 + 7 * 50),
    (given(STORE, "hours: 1"), "charge_availability: half", 100, 50 + 5 * 50),
    (given(STORE, "hours: 1"), "discharge_availability: tight", 100, 30 + 7 * 50),
    (SINK, "shared_power: true", -2 * (6 - 3), -2 * (4 - 2)),
    (STORE, "start_energy: 4", 100, 60 + 4 * 50),
    (STORE, "start_energy: rising", 100, 40 + 6 * 50),
    (given(STORE, "start_energy: 4"), "free_end: true", 260, 60),
    (given(STORE, "start_energy: 4, free_end: true"), "emissions: 2", 60, 60 + 8),
    (STORE, "min_energy: 3", 100, 70 + 3 * 50),
    (STORE, "max_energy: rising", 100, 60 + 4 * 50),
    (STORE, "charge_cost: 2", 100, 120),
    (STORE, "holding_cost: 3", 100, 130),
    (given(STORE, "capacity: 4"), "min_level: -0.5", 40 + 6 * 50, 60 + 4 * 50),
    (STORE, "charge_efficiency: half", 100, 200),
    (STORE, "discharge_efficiency: fading", 100, 100 + 5 * 50),
]
UNIT = "min_load: 0.5, commitment: {}"
FLEET = given(plant(10), "capacity: {existing: 20, max: 20, unit_size: 5}, commitment: {start_cost: 4}")
CANDIDATE = LINE_BACK.replace("it:", "old:") + "\nit: {type: line, from: a, to: b, reactance: 1, capacity: {unit_size: 5, max: 5, fixed_cost: 999}}"  # fmt: skip
WHOLE_NUMBERS = [
    (given(plant("early"), UNIT), "commitment: {stop_cost: 7}", 10, 17),
    (given(plant("early"), UNIT), "commitment: {running_emissions: 3}", 10, 13),
    (given(plant("late"), UNIT), "commitment: {start_cost: price}", 10, 60),
    (given(plant("rising"), UNIT), "commitment: {start_floor: 0.8}", 16, 60 + 10),
    (given(plant("ending"), UNIT), "commitment: {stop_floor: 0.8}", 6, 60),
    (FLEET, "commitment: {start_cost: 4, initial: {units: 1}}", 20 + 8, 20 + 4),
    (CANDIDATE, "always_tied: true", 20, 200),
]
FREE_PLANT = given(plant(10), "marginal_cost: 0, capacity: {fixed_cost: 1}")
OLD = "existing: 4, build_stages: []"
DEARER_LATER = STORE.replace("profile: late", "profile: 10").replace("buy_price: price", "buy_price: [1, 10]")
IN_STAGES = [
    (FREE_PLANT, "capacity: {fixed_cost: 1, build_stages: [late]}", 20, 200 + 10),
    (given(FREE_PLANT, f"capacity: {{{OLD}}}"), f"capacity: {{{OLD}, existing_stages: [early]}}", 2 * 120, 120 + 200),
    (FREE_PLANT, "availability: [half, low]", 20, 20 + 40),
    (given(TRIANGLE, "reactance: 1"), f"capacity: {{{OLD}, existing_stages: [early]}}", 2 * 92, 92 + 20),
    (DEARER_LATER, "across_stages: true", 20 + 200, 30 + 100),
    (given(DEARER_LATER, "start_energy: 4, free_end: true"), "across_stages: true", 16 + 160, 26 + 100),
]


def apart(parts, label):
    """The same components under names and on buses of their own."""

    def moved(key, value):
        if key in ("outputs", "also_draws"):
            return {f"{label} {bus}": share for bus, share in value.items()}
        return f"{label} {value}" if key in ("bus", "input", "from", "to") else value

    return {f"{label}: {name}": {key: moved(key, value) for key, value in part.items()} for name, part in parts.items()}


@pytest.mark.parametrize(
    ("cases", "keys"),
    [(FLOWS, {}), (WHOLE_NUMBERS, {"formulations": ["unit_commitment"]}), (IN_STAGES, {"stages": STAGES})],
    ids=["flows", "whole numbers", "stages"],
)
def test_each_key_alone_moves_the_cost(cases, keys):
    parts, expected = {}, {}
    for at, (system, key, *costs) in enumerate(cases):
        for word, own, worked in zip(("without", "with"), (given(system, ""), given(system, key)), costs, strict=True):
            label = f"{at} {word} {key.split(':')[0]}"
            parts, expected[label] = parts | apart(own, label), worked
    found = dict.fromkeys(expected, 0.0)
    for name, amounts in solve(parts, DATA, prices={"co2": 1}, solver={"mip_gap": 0}, **keys).components.items():
        found[name.split(":")[0]] += amounts.get("operating_cost", 0) + amounts.get("investment", 0)
    assert found == approx(expected, abs=1e-5)


def test_power_flow_in_a_mesh_is_that_of_the_angles():
    rng = np.random.default_rng(0)
    ends = [(at, rng.integers(at)) for at in range(1, 12)] + [
        tuple(rng.choice(12, 2, replace=False)) for _ in range(14)
    ]
    reactances, incidence = rng.uniform(0.1, 2, len(ends)), np.zeros((len(ends), 12))
    parts = components("town: {type: demand, bus: '11', profile: 10}\ngrid: {type: market, bus: '0', buy_price: 1}")
    for at, (start, end) in enumerate(ends):
        parts[f"line {at}"] = {
            "type": "line",
            "from": str(start),
            "to": str(end),
            "capacity": 99,
            "reactance": reactances[at],
        }
        incidence[at, [start, end]] = 1, -1
    angles = np.linalg.pinv(incidence.T / reactances @ incidence) @ np.array([10, *[0] * 10, -10])
    flow = hubplan.run(study(parts)).dispatch.flow.isel(solution=0, step=0).to_series()
    assert [flow[f"line {at}", str(end)] for at, (_, end) in enumerate(ends)] == approx(
        incidence @ angles / reactances, abs=1e-6
    )


def test_designs_keep_to_the_stages_that_may_build_and_to_the_end_of_a_life():
    parts = given(
        FREE_PLANT, "capacity: {existing: 4, existing_stages: [early], build_stages: [late], max: 8, fixed_cost: 1}"
    )
    keys = {"stages": [STAGES[0] | {"cost_weight": 3}, STAGES[1] | {"cost_weight": 0.5}]}
    space = hubplan.open_problem(study(parts, **keys)).space
    assert space.designs([[0, 0], [1, 1]]).tolist() == [[4, 0], [4, 8]]
    assert space.existing.tolist() == [4, 0]
    assert np.array(space.changes([4, 6])).tolist() == [[0, 6], [0, 0]]
    evaluated = hubplan.evaluate(study(parts, **keys), pd.DataFrame({"it@early": [4], "it@late": [6]}))
    assert evaluated.solutions[0].metrics["cost"] == approx(3 * (4 + 120) + 0.5 * (6 + 80))
    with pytest.raises(hubplan.StudyError, match="it@early"):
        hubplan.evaluate(study(parts, **keys), pd.DataFrame({"it@early": [6], "it@late": [6]}))


def test_a_rule_can_span_the_horizon_and_differ_by_scenario():
    rules = components("""
    fuel: {flows: [{component: it, into: b}], per: horizon, max: stock}
    land: {capacities: {it: [0, 2]}, per: horizon, min: 24}""")
    keys = {
        "stages": [STAGES[0], STAGES[1] | {"years": 3}],
        "scenarios": {"by": "case", "values": {"stock": {"a": 60, "b": 20}}},
        "formulations": [{"type": "constraints", "rules": rules}],
    }
    # Four years need 80 MWh, of which the grid gives 20 and 60. The plant is built late, at 12 MW for three years.
    assert cost(FREE_PLANT, pd.concat(DATA.assign(case=case) for case in "ab"), **keys) == approx(10 * 40 + 36)
    rules["fuel"]["max"] = "price"
    assert "varies within that time" in faults(FREE_PLANT, pd.concat(DATA.assign(case=case) for case in "ab"), **keys)


@pytest.mark.parametrize(
    ("steps", "worked"),
    [({"weight": "fading"}, 100 + 0.5 * 500 - 10 * (25 - 10)), ({"hours": "rising"}, 600 + 5000 - 10 * (50 - 10))],
)
def test_steps_have_their_own_weight_and_length(steps, worked):
    """Without them it costs 600, less the 400 that the store saves."""
    assert cost(STORE.replace("profile: late", "profile: 10"), DATA, steps=steps) == approx(worked)


# The second 10 MW of the plant cost 80, and save 200 in the scenario `peak`. At equal weights they are built, for 160.
YEARS = pd.concat(frame(load=[load] * 2).assign(case=case) for case, load in (("calm", 10), ("peak", 20)))
UNCERTAIN = given(plant("load"), "marginal_cost: 0, capacity: {fixed_cost: 8, max: 30}")
WEIGHTED = {"by": "case", "weights": {"calm": 3}}


@pytest.mark.parametrize(
    "keys", [{}, {"optimizer": "benders"}, {"reducer": {"type": "kmedoids", "periods": 2, "period_hours": 2}}], ids=str
)
def test_scenario_weights_move_the_plan_and_its_check(keys):
    plan = solve(UNCERTAIN, YEARS, scenarios=WEIGHTED, **keys)
    assert plan.capacities["it"] == approx(10, abs=1e-2)
    assert plan.metrics["cost"] == approx(80 + 200 / 4, rel=1e-3)
    assert "reducer" not in keys or plan.full["train"]["cost"] == approx(80 + 200 / 4)


def test_risk_follows_the_weights():
    keys = {"formulations": [{"type": "risk", "alpha": 0.2}], "objectives": ["cost_cvar"]}
    metrics = solve(UNCERTAIN, YEARS, scenarios=WEIGHTED, **keys).metrics
    assert (metrics["cost_cvar"], metrics["cost_quantile"]) == approx((80 + 200 * 0.25 / 0.8, 80))


def test_a_cost_can_differ_by_scenario():
    parts = UNCERTAIN | {"grid": UNCERTAIN["grid"] | {"buy_price": "fee"}}
    assert cost(parts, YEARS, scenarios=WEIGHTED | {"values": {"fee": {"calm": 10, "peak": 12}}}) == approx(
        80 + 240 / 4
    )
