import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog
from systems import cost, faults, frame, solve, study

import hubplan

COMMITTED = {"formulations": ["unit_commitment"], "solver": {"mip_gap": 0}}
SALES = "exchange: {type: market, bus: power, sell_price: price}\n"


def runs_of(schedule, wraps, initial):
    """Each finished run as (on, steps). One that the end of a one-off horizon cuts is not finished."""
    if wraps:
        if len(set(schedule)) == 1:
            return []
        turn = next(at for at in range(len(schedule)) if schedule[at] != schedule[at - 1])
        return [(on, len(list(run))) for on, run in itertools.groupby(schedule[turn:] + schedule[:turn])]
    return [(on, len(list(run))) for on, run in itertools.groupby([initial[0]] * initial[1] + schedule)][:-1]


def keeps_minimum_times(schedule, unit, hours, wraps):
    rules = unit["commitment"]
    initial = int(rules["initial"]["on"]), round(rules["initial"]["hours"] / hours)
    least = [math.ceil(rules[name] / hours - 1e-9) for name in ("min_down_hours", "min_up_hours")]
    return all(steps >= least[on] for on, steps in runs_of(list(schedule), wraps, initial))


def schedule_cost(schedule, unit, size, prices, hours, wraps):
    """The best dispatch of one schedule, by a linear program of its own."""
    rules, count = unit["commitment"], len(schedule)
    before = [schedule[-1] if wraps else int(rules["initial"]["on"]), *schedule[:-1]]
    after = [*schedule[1:], schedule[0] if wraps else 1]
    bounds, rows, sides, fixed = [], [], [], 0.0
    for at, on in enumerate(schedule):
        top = min(1 if before[at] else rules["start_limit"], 1 if after[at] else rules["stop_limit"])
        bounds.append((on * size * unit["min_load"], on * size * top))
        fixed += on * hours * rules["running_cost"]
        if on and not before[at]:
            past = schedule[:at][::-1] + (schedule[::-1] if wraps else ())
            off = hours * len(list(itertools.takewhile(lambda state: not state, past)))
            off += rules["initial"]["hours"] * (not wraps and not any(past) and not rules["initial"]["on"])
            cold = rules["cold_starts"][0]
            fixed += cold["cost"] if off >= cold["after_hours"] else rules["start_cost"]
        if on and before[at] and (at or wraps):
            change = np.eye(count)[at] - np.eye(count)[at - 1]
            rows += [change, -change]
            sides += [size * hours * unit["ramp_up"], size * hours * unit["ramp_down"]]
    best = linprog(hours * (unit["marginal_cost"] - prices), rows or None, sides or None, bounds=bounds)
    return fixed + best.fun if best.success else math.inf


@pytest.mark.parametrize("seed", [7, 59, 96, 103])
def test_random_units_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    hours, wraps, steps = [0.5, 1, 2][seed % 3], seed % 4 == 3, 6
    prices = rng.choice([0, 10, 45, 70], steps) + rng.random(steps)
    parts, expected = {"exchange": {"type": "market", "bus": "power", "sell_price": "price"}}, 0.0
    for name in ("fixed", "decided", "fleet"):
        rules = {name: rng.uniform(0, 3.2) * hours for name in ("min_up_hours", "min_down_hours")}
        rules |= {name: rng.choice([1, rng.uniform(0.4, 1)]) for name in ("start_limit", "stop_limit")}
        rules |= {"start_cost": rng.uniform(0, 40), "running_cost": rng.uniform(0, 20)}
        rules["cold_starts"] = [{"after_hours": hours * rng.integers(2, 4), "cost": rng.uniform(40, 90)}]
        rules["initial"] = {"on": bool(rng.integers(2)), "hours": hours * rng.integers(1, 4)}
        ramps = {name: rng.uniform(0.1, 0.7) / hours for name in ("ramp_up", "ramp_down")}
        size = {
            "fixed": 10,
            "decided": {"min": 10, "max": 25, "fixed_cost": 1e4},
            "fleet": {"existing": 10, "max": 10, "unit_size": 10},
        }
        unit = {"type": "generator", "bus": "power", "min_load": 0.4, "marginal_cost": 30, **ramps, "commitment": rules}
        parts[name] = unit | {"capacity": size[name]}
        allowed = (s for s in itertools.product((0, 1), repeat=steps) if keeps_minimum_times(s, unit, hours, wraps))
        expected += min(schedule_cost(schedule, unit, 10, prices, hours, wraps) for schedule in allowed)
    reducer = {"type": "kmedoids", "period_hours": steps * hours} if wraps else None
    result = hubplan.run(study(parts, frame(hours, price=prices), reducer=reducer, **COMMITTED), validate=False)
    assert result.solutions[0].metrics["operating_cost"] == approx(expected, abs=1e-5)
    for name in ("fixed", "decided", "fleet"):
        schedule = result.dispatch.on.sel(solution=0, on_of=name).values
        assert schedule == approx(schedule.round(), abs=1e-6)
        assert keeps_minimum_times(schedule.round().astype(int).tolist(), parts[name], hours, wraps)


def test_start_fuel_is_drawn_and_emits():
    plan = solve(
        """
        town: {type: demand, bus: heat, profile: load}
        gas: {type: market, bus: gas, buy_price: 10}
        boiler: {type: converter, input: gas, outputs: {heat: 1}, capacity: 5, min_load: 0.5, emissions: 0.5,
                 commitment: {start_fuel: 3}}""",
        frame(2, load=[4, 0, 4]),
        **COMMITTED,
    )
    assert (plan.metrics["cost"], plan.metrics["co2"]) == approx((10 * (16 + 6), 0.5 * (16 + 6)))


@pytest.mark.parametrize(
    ("formulation", "keys", "expected"),
    [
        ("unit_commitment", "", 2 * 300),
        ({"type": "unit_commitment", "relaxed": True}, "", 2 * (30 + 0.3 * 50)),
        ("unit_commitment", "relaxed: true", 2 * (30 + 0.3 * 50)),
    ],
)
def test_relaxed_units_may_be_partly_on(formulation, keys, expected):
    parts = f"""
    town: {{type: demand, bus: power, profile: 3}}
    backup: {{type: market, bus: power, buy_price: 100}}
    unit: {{type: generator, bus: power, capacity: 10, min_load: 0.5, marginal_cost: 10,
           commitment: {{running_cost: 50, {keys}}}}}"""
    assert cost(parts, formulations=[formulation]) == approx(expected)


def test_a_fleet_switches_unit_by_unit():
    parts = """
    town: {type: demand, bus: power, profile: load}
    fleet: {type: generator, bus: power, min_load: 0.8, capacity: {unit_size: 10, max: 90, capex: 1, lifetime: 1},
            commitment: {start_cost: 100, running_cost: 7}}"""
    assert cost(parts, frame(load=[9, 28, 17]), **COMMITTED) == approx(30 + 3 * 100 + 6 * 7)


def test_a_decided_capacity_stays_small_enough_for_its_min_load():
    parts = """
    town: {type: demand, bus: power, profile: load}
    backup: {type: market, bus: power, buy_price: 100}
    unit: {type: generator, bus: power, min_load: 0.5, capacity: {max: 50, capex: 1, lifetime: 1}, commitment: {}}"""
    assert solve(parts, frame(load=[4, 4, 10]), **COMMITTED).capacities["unit"] == approx(8)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("must_run: true", 2 * 5 * 10),
        ("initial: {on: true, load: 1}", 0),  # ramps do not bind a stop
        ("initial: {on: true, load: 1}, stop_limit: 0.6", 8 * 10 + 6 * 10),
    ],
)
def test_must_run_and_the_load_before_the_horizon(keys, expected):
    unit = f"unit: {{type: generator, bus: power, capacity: 10, min_load: 0.5, marginal_cost: 20, ramp_down: 0.2, commitment: {{{keys}}}}}"
    assert cost(SALES + unit, frame(price=[10, 10]), **COMMITTED) == approx(expected)


def test_only_units_that_are_on_offer_reserve():
    parts = """
    needed: {type: demand, bus: spinning, profile: 3}
    unit: {type: generator, bus: power, capacity: 10, min_load: 0.5, marginal_cost: 20, reserve: spinning, commitment: {}}
    exchange: {type: market, bus: power, sell_price: 10}"""
    assert cost(parts, **COMMITTED) == approx(2 * 5 * 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("capacity: {}, commitment: {}", "needs a max to be committed"),
        ("capacity: 1, commitment: {start_fuel: 1}", "needs an input"),
        ("capacity: 1, min_load: 0.5, commitment: {start_limit: 0.2}", "could never switch"),
    ],
)
def test_faults(keys, message):
    assert message in faults(f"unit: {{type: generator, bus: power, {keys}}}", **COMMITTED)


def test_a_fleet_matches_each_warm_start_with_a_stop_of_its_own():
    # Three units, off for 2 h. A start costs 0, after 3 h off 100, after 5 h 1000. One starts at once for 0 and runs
    # for an hour. At hour 3 two start: it for 0, and another, 5 h off, for 1000.
    cold = "cold_starts: [{after_hours: 3, cost: 100}, {after_hours: 5, cost: 1000}], initial: {hours: 2}"
    parts = f"""
    town: {{type: demand, bus: b, profile: load}}
    fleet: {{type: generator, bus: b, min_load: 1, capacity: {{existing: 30, max: 30, unit_size: 10}}, commitment: {{{cold}}}}}"""
    assert cost(parts, frame(load=[10, 0, 0, 20]), **COMMITTED) == approx(1000)
    assert cost(parts, frame(load=[0, 30, 0, 30]), **COMMITTED) == approx(300)
