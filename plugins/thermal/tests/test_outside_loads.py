from attrs import frozen
from pytest import approx
from systems import components, frame

import hubplan
from hubplan import Activity, BusName, Series, hookimpl, setting


@frozen(kw_only=True)
class ColdStore:
    bus: BusName = setting("cooling", doc="Where it draws.")
    goods: Series = setting("goods", doc="Each unit of them takes 2 of cooling.")

    def step_activities(self, series):
        yield Activity(modes=[{self.bus: -2.0}], share=series(self.goods), is_load=True)

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "bus", -2 * units.get("goods"))


def test_a_load_from_outside_counts_in_the_extreme_load_of_chillers():
    parts = """
offices: {type: demand, bus: cooling, profile: 1}
grid: {type: market, bus: power, buy_price: 1}
chiller: {type: electric_chiller, input: power, bus: cooling, cop: 4, extreme_share: 1.5, capacity: {max: 99, fixed_cost: 1}}"""
    study = hubplan.Study(
        data=[frame(goods=[1, 3])],
        buses=["power", "cooling"],
        components=components(parts) | {"store": ColdStore()},
        repeats_per_year=1,
        baseline=False,
    )
    assert hubplan.run(study).solutions[0].capacities["chiller"] == approx(1.5 * (1 + 2 * 3))
