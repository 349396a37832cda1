"""Equipment from outside counts by its traits, whatever it derives from."""

import pytest
from attrs import frozen
from pytest import approx
from systems import components, frame

import hubplan
from hubplan import BusName, Size, hookimpl, setting
from hubplan_standard import Dispatchable, Line, rate


def study(parts, data, buses, **outsiders):
    return hubplan.Study(
        data=[data], buses=buses, components=components(parts) | outsiders, repeats_per_year=1, baseline=False
    )


def cost(*arguments, **outsiders):
    return hubplan.run(study(*arguments, **outsiders)).solutions[0].metrics["cost"]


@frozen(kw_only=True)
class Tie:
    here: BusName = setting(doc="One end.")
    there: BusName = setting(doc="The other.")
    capacity: Size = setting(9.0, doc="Most flow.")

    def as_standard(self):
        return Line(source=self.here, to=self.there, capacity=self.capacity)

    @staticmethod
    @hookimpl
    def build(units, model):
        Line.build(units.map(Tie.as_standard), model)


def test_what_stands_for_a_line_can_carry_reserve():
    """The plant holds 3 of its 10 back for the far bus, so 1 of the load of 8 is bought in each of two hours."""
    parts = """
town: {type: demand, bus: power, profile: 8}
needed: {type: demand, bus: far, profile: 3}
grid: {type: market, bus: power, buy_price: 5}
plant: {type: generator, bus: power, capacity: 10, reserve: near}"""
    buses = ["power", "near", "far"]
    assert cost(parts, frame(), buses, tie=Tie(here="near", there="far")) == approx(2 * 5)
    with pytest.raises(hubplan.StudyError, match="names a bus that carries energy"):
        cost(parts, frame(), buses, tie=Tie(here="near", there="power"))


@frozen(kw_only=True)
class Interconnector(Dispatchable):
    bus: BusName = setting(doc="Where it feeds.")
    reverse = 1.0

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "bus", rate(units, model, reverse=units.get("reverse")).flow)


def test_a_ramp_binds_over_the_range_of_a_flow_that_reverses():
    """From -10 it can rise by 15 to 5, so the other 5 are bought."""
    parts = "town: {type: demand, bus: b, profile: load}\ngrid: {type: market, bus: b, buy_price: 1}"
    link = Interconnector(bus="b", capacity=10.0, ramp_up=1.5)
    assert cost(parts, frame(load=[-10, 10]), ["b"], link=link) == approx(5)
