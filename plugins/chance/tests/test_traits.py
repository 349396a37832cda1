"""Equipment from outside counts under `chance` by its traits. The load is 10 +- 2, so 14 must be there."""

import numpy as np
import pandas as pd
import pytest
from attrs import frozen
from pytest import approx
from systems import components, frame

import hubplan
from hubplan import Activity, BusName, Series, Size, hookimpl, setting
from hubplan_standard import Storage

PLANT = "plant: {type: generator, bus: power, capacity: {max: 99, capex: 1, lifetime: 1}}"
TOWN = "\ntown: {type: demand, bus: power, profile: load}"


def study(parts, loads=(8, 12), test=(), **more):
    data = pd.concat(frame(load=[load] * 2).assign(weather=at) for at, load in enumerate(loads))
    return hubplan.Study(
        data=[data],
        buses=["power", "heat"],
        components=components(PLANT + parts) | more.pop("outsiders"),
        scenarios={"by": "weather", "test": test},
        formulations=[{"type": "chance", "beta": 0.8, **more}],
        repeats_per_year=1,
        baseline=False,
    )


def plant(parts, **outsiders):
    return hubplan.run(study(parts, outsiders=outsiders)).solutions[0].capacities["plant"]


@frozen(kw_only=True)
class Works:
    bus: BusName = setting("power", doc="Where it draws.")
    profile: Series = setting("load", doc="Its load.")

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "bus", -units.get("profile"))


@frozen(kw_only=True)
class Fleet(Storage):
    profile: Series = setting("load", doc="What driving takes.")

    @staticmethod
    @hookimpl
    def build(units, model):
        Storage.build(units, model)
        Works.build(units, model)


@pytest.mark.parametrize("load", [Works(), Fleet(bus="power", capacity=1.0, hours=1.0)], ids=["plain", "store"])
def test_a_profile_on_one_bus_is_a_load(load):
    assert plant("", load=load) == approx(14)


@frozen(kw_only=True)
class Mill:
    bus: BusName = setting("power", doc="Where it feeds.")
    capacity: Size = setting(6.0, doc="Its size.")
    renewable: bool = setting(False, doc="It follows the weather.")

    def offers(self):
        return {self.bus: 0.5}

    @staticmethod
    @hookimpl
    def build(units, model):
        output = model.variable(units, "output")
        model.constrain("capacity", output <= 0.5 * model.capacity(units))
        model.feed(units, "bus", output)


def test_what_a_plant_offers_is_supply():
    assert plant(TOWN, mill=Mill()) == approx(14 - 3)


@pytest.mark.parametrize(("renewable", "load", "firm"), [(False, 10, 3), (True, 10 - 3, 0)])
def test_a_renewable_plant_is_not_firm(renewable, load, firm):
    """With s the firm supply, 2^2 + (load - s / 2)^2 = 0.2 (s / 2)^2."""
    result = hubplan.run(study(TOWN, method="chebyshev", outsiders={"mill": Mill(renewable=renewable)}))
    supply = 2 * min(np.roots([0.8, -2 * load, 4 + load**2]))
    assert result.solutions[0].capacities["plant"] == approx(supply - firm, rel=1e-4)


@frozen(kw_only=True)
class Weir(Mill):
    profile: Series = setting(0.5, doc="Its flow, which is no load.")
    size_key: str = setting("capacity", doc="What its activity is sized by.")
    node: str = setting("power", doc="What its activity feeds.")

    def step_activities(self, series):
        yield Activity(modes=[{}, {self.node: 1.0}], share=series(self.profile), capacity=self.size_key)


def test_activities_of_its_own_come_before_a_profile():
    assert plant(TOWN, weir=Weir()) == approx(14 - 3)


@pytest.mark.parametrize(
    ("weir", "message"),
    [
        (Weir(size_key="size"), "weir has an activity on the capacity weir.size"),
        (Weir(node="dam"), "dam, which is no bus"),
    ],
)
def test_an_activity_with_a_wrong_name_is_refused(weir, message):
    with pytest.raises(hubplan.StudyError, match=message):
        hubplan.check(study(TOWN, outsiders={"weir": weir}))


@frozen(kw_only=True)
class Dairy:
    power: BusName = setting("power", doc="Where it draws its load.")
    heat: BusName = setting("heat", doc="Where it draws half as much.")
    load: Series = setting("load", doc="Its load.")

    def step_activities(self, series):
        yield Activity(modes=[{self.power: -1.0, self.heat: -0.5}], share=series(self.load), is_load=True)

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "power", -units.get("load"))
        model.feed(units, "heat", -0.5 * units.get("load"))


def test_a_load_on_two_buses_is_covered_and_measured():
    """It takes 1.5 x its load in all. The plant is 21, which serves a load of 13 and not one of 15."""
    boiler = "\nboiler: {type: converter, input: power, outputs: {heat: 1}, capacity: 50}"
    result = hubplan.run(study(boiler, loads=[8, 12, 13, 15], test=[2, 3], outsiders={"dairy": Dairy()}))
    assert result.solutions[0].capacities["plant"] == approx(21)
    assert result.section("chance")["measured"].tolist() == [0, 0.5]


def test_a_load_cannot_choose_between_modes():
    with pytest.raises(ValueError, match="one mode and no capacity"):
        Activity(modes=[{}, {"power": -1.0}], is_load=True)
