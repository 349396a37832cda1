"""What each kind of equipment can do in an outage. Each expected value is worked out beside it."""

import pytest
from attrs import frozen
from pytest import approx
from systems import components, frame, study

import hubplan
from hubplan import BusName, Goal, Size, hookimpl, setting


def plan_for(parts, data, events, formulations=(), **keys):
    formulations = [*formulations, {"type": "outages", "events": events}]
    problem = hubplan.open_problem(study(parts, data, formulations=formulations, **keys))
    return problem.space.capacities(problem.minimise(Goal()).design)


def test_least_loads_commitment_ramps_and_own_rules_do_not_apply():
    # In normal operation the engine could not run at all. With 10 MW of gas it gives 4 MW at full-load efficiency.
    parts = """
    site: {type: demand, bus: power, profile: load, unserved_cost: 2}
    grid: {type: market, bus: power, buy_price: 1}
    gas: {type: market, bus: gas, buy_price: 1, buy_limit: 10}
    engine: {type: converter, input: gas, outputs: {power: 0.3}, capacity: 40, availability: 0.2, min_load: 0.5, ramp_up: 0.01,
             part_load: [{load: 1, outputs: {power: 0.4}}], commitment: {min_down_hours: 5}}
    backup: {type: generator, bus: power, marginal_cost: 9, capacity: {fixed_cost: 1}}"""
    rule = {"flows": [{"component": "engine", "into": "power"}], "max": 0}
    others = ["unit_commitment", {"type": "constraints", "rules": {"quiet": rule}}]
    sizes = plan_for(parts, frame(load=[1, 5, 1]), {"blackout": {"out": ["grid"], "hours": 2}}, others)
    assert sizes["backup"] == approx(1)


def test_a_heat_network_has_its_inertia_but_no_delay_and_a_chp_no_least_flows():
    # Two hours need 8 MWh: 2 from the pipes, and 3 MW from the turbine, which gives 1.5 MW for each MW of its size.
    # Without gas it must be able to stand still.
    parts = """
    homes: {type: demand, bus: town, profile: 4}
    pipes: {type: heat_network, from: works, to: town, inertia: 2, delay_hours: 0.5}
    boiler: {type: market, bus: works, buy_price: 1}
    gas: {type: market, bus: gas, buy_price: 9}
    grid: {type: market, bus: power, sell_price: 0}
    chp: {type: extraction_chp, input: gas, power_bus: power, heat_bus: works, power_to_heat: 0.5, power_loss: 0.1,
          backpressure_offset: 0.1, min_heat: 0.1, commitment: {}, capacity: {max: 50, fixed_cost: 10}}"""
    events = {"cold": {"any_one_of": ["boiler", "gas"], "hours": 2}}
    sizes = plan_for(parts, frame(one=[1] * 3), events, ["unit_commitment"])
    assert sizes["chp"] == approx(2)


def test_a_line_whose_only_unit_fails_no_longer_ties_the_angles():
    # The spare line alone carries 4 MW. Still tied to the dead one it could carry nothing, and a second unit would be built.
    parts = """
    site: {type: demand, bus: town, profile: 4}
    grid: {type: market, bus: power, buy_price: 1}
    main: {type: line, from: power, to: town, reactance: 0.1, capacity: {existing: 5, unit_size: 5, max: 10, fixed_cost: 9}}
    spare: {type: line, from: power, to: town, reactance: 0.1, capacity: {min: 1, max: 10, fixed_cost: 1}}"""
    assert plan_for(parts, frame(), {"n-1": {"any_one_of": ["main"], "hours": 1}}) == approx({"main": 5, "spare": 4})


def test_a_store_that_loses_a_unit_keeps_what_fits_into_the_others():
    # 5 MWh take three units of 2, and one more to lose.
    parts = """
    site: {type: demand, bus: power, profile: 2.5}
    grid: {type: market, bus: power, buy_price: 1}
    battery: {type: storage, bus: power, hours: 1, capacity: {max: 20, unit_size: 2, fixed_cost: 1}}"""
    sizes = plan_for(parts, frame(), {"both": {"out": ["grid"], "any_one_of": ["battery"], "hours": 2}})
    assert sizes["battery"] == approx(8)


def test_a_seasonal_store_holds_its_reserve_on_every_real_day():
    # It loses 2 MWh on each of the two dark days and makes up for that on the third. An outage needs 1 MWh more.
    parts = """
    site: {type: demand, bus: power, profile: 1}
    pv: {type: generator, bus: power, availability: sun, capacity: 3}
    pit: {type: storage, bus: power, seasonal: true, capacity: {fixed_cost: 1}}"""
    reducer = {"type": "kmedoids", "periods": 2, "period_hours": 2}
    sizes = plan_for(parts, frame(sun=[0, 0, 0, 0, 1, 1]), {"hail": {"out": ["pv"], "hours": 1}}, reducer=reducer)
    assert sizes["pit"] == approx(5)


@frozen(kw_only=True)
class Flywheel:
    """An outsider's store, which records nothing, opens half full, and has a ramp and a yearly limit of its own."""

    bus: BusName = setting(doc="Where it is.")
    capacity: Size = setting(doc="What it holds.")

    @staticmethod
    @hookimpl
    def build(units, model):
        time, capacity = model.time, model.capacity(units)
        spin, power = model.variable(units, "spin"), model.variable(units, "power", -100)
        before = time.before(spin) * (1.0 * time.follows) + capacity * (0.5 * ~time.follows)
        model.constrain("spin", spin == before - time.hours * power)
        model.constrain("capacity", spin <= capacity)
        model.constrain("ramp", power - time.before(power) <= 0.01)
        model.constrain("wear", model.yearly(power) <= 0)
        model.feed(units, "bus", power)


@frozen(kw_only=True)
class Furnace:
    """An outsider's load, without any trait."""

    on: BusName = setting(doc="Where it draws.")

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "on", -units.get(lambda _: 4.0))


@frozen(kw_only=True)
class SlowPipe:
    bus: BusName = setting(doc="Where it takes, and gives back a step later.")

    @staticmethod
    @hookimpl
    def build(units, model):
        sent = model.variable(units, "sent")
        model.feed(units, "bus", model.time.before(sent) - sent)


GRID = {"grid": {"type": "market", "bus": "power", "buy_price": 1}}


def outsiders(parts, events):
    formulations = [{"type": "outages", "events": events}]
    data = [frame(one=[1] * 3)]
    return hubplan.Study(
        data=data, repeats_per_year=1, buses=["power"], components=GRID | parts, formulations=formulations
    )


def test_an_outsiders_store_and_loads_take_part_without_a_line_for_it():
    # Two hours at 1 + 0.5 MW take 3 MWh, which is half of the flywheel at the first start.
    parts = components("shifting: {type: load_shift, bus: power, profile: 1, hours: 2}")
    parts |= {"furnace": Furnace(on="power"), "wheel": Flywheel(bus="power", capacity=hubplan.Capacity(fixed_cost=1.0))}
    events = {"blackout": {"out": ["grid"], "hours": 2, "serve": {"furnace": 0.25, "shifting": 0.5}}}
    assert hubplan.open_problem(outsiders(parts, events)).minimise(Goal()).design == approx([6])


def test_an_outsiders_delay_is_refused_with_its_remedy():
    with pytest.raises(hubplan.StudyError, match="pipe feeds power with a delay.*in_an_outage"):
        hubplan.check(outsiders({"pipe": SlowPipe(bus="power")}, {"blackout": {"out": ["grid"], "hours": 1}}))
