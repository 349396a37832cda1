"""A pandas Series stands wherever a column's name does."""

import numpy as np
import pandas as pd
import pytest
from attrs import frozen
from pytest import approx
from systems import frame, hubplan_command

import hubplan
from hubplan_standard import Demand, Market

pytestmark = pytest.mark.usefixtures("build_once")
QUIET = {"buses": ["b"], "repeats_per_year": 1, "baseline": False, "reporters": []}


def series(values, name=None, step="1h", start="2024-01-01", tz=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=tz), name=name)


def keys(load, price=1, **more):
    town, grid = {"type": "demand", "bus": "b", "profile": load}, {"type": "market", "bus": "b", "buy_price": price}
    return QUIET | {"components": {"town": town, "grid": grid}} | more


def cost(study, *out, **options):
    return hubplan.run(study, *out, **options).solutions[0].metrics["cost"]


def faults(study):
    with pytest.raises(hubplan.StudyError) as error:
        hubplan.check(study)
    return str(error.value)


LOAD, PRICE = series([1, 2, 3, 4], "load"), series([10, 20], step="2h")  # together they cost 3 * 10 + 7 * 20
BY_YEAR = pd.concat({"mild": LOAD, "cold": 3 * LOAD}, names=["weather"])
TWO_STAGES = [{"name": "now", "years": 1}, {"name": "later", "years": 1, "scale": {"load": 2}}]
NIGHT_RATE = {"rate": {"default": 10, "rates": [{"value": 1, "hours": [0, 3]}]}}
STUDIES = {
    "different steps": (keys(LOAD, PRICE), 170),
    "beside a table": (keys("load", PRICE, data=[frame(load=[1, 2, 3, 4])]), 170),
    "in a sum": (keys({"column": LOAD, "scale": 2, "plus": LOAD}, PRICE), 3 * 170),
    "one name for two": (keys(LOAD, 2 * LOAD), 2 * (1 + 4 + 9 + 16)),
    "weights": (keys(LOAD, steps={"weight": series([True] * 4) * 2}), 20),
    "scenarios": (keys(BY_YEAR, PRICE, scenarios={"by": "weather"}), (170 + 3 * 170) / 2),
    "stages": (keys(LOAD, [PRICE, 1], stages=TWO_STAGES), 170 + 20),
    "a unit in the name": (keys(1000 * LOAD.rename("load (kW)"), units={"power": "MW"}), 10),
    "single precision": (keys(series(np.float32([0.1, 0.1])), 1e9), 2e9 * float(np.float32(0.1))),
    # The clock shows 01:00, 02:00, 02:00 and 03:00.
    "a clock that goes back": (
        keys(series([1, 2, 3, 4], start="2024-10-27 01:00", tz="Europe/Berlin"), "rate", tariffs=NIGHT_RATE),
        6 + 40,
    ),
    # The first Series sets the clock, though the second has the finer steps. In London, three hours are at night.
    "two zones": (
        keys(
            LOAD.tz_localize("Europe/London"),
            {"column": "rate", "plus": series([0] * 8, step="30min", start="2024-01-01 01:00", tz="Europe/Berlin")},
            tariffs=NIGHT_RATE,
        ),
        6 + 40,
    ),
}


@pytest.mark.parametrize(("study", "expected"), STUDIES.values(), ids=STUDIES)
def test_series_are_planned_on_and_stored_so_that_the_resolved_study_is_the_same(study, expected, tmp_path):
    assert cost(study, tmp_path) == approx(expected, rel=1e-12)
    code, printed = hubplan_command("run", tmp_path / "study.resolved.yaml", "--out", tmp_path)
    assert code == 0, printed
    again = hubplan.Result.load(tmp_path)
    assert (again.solutions[0].metrics["cost"], again.run.solves) == (approx(expected, rel=1e-12), 0)


@frozen(kw_only=True)
class Leak:
    """An outsider's equipment."""

    bus: hubplan.BusName = hubplan.setting(doc="Where it draws.")
    losses: dict[str, hubplan.Series] = hubplan.setting(unit="power", doc="What each pipe loses.")
    share: hubplan.Series = 1  # a plain attrs field

    @staticmethod
    @hubplan.hookimpl
    def build(units, model):
        model.feed(units, "bus", -units.get(lambda unit: unit.losses["north"]) * units.get("share"))


def test_settings_keep_their_series_as_it_was_given():
    load, price, loss, share = LOAD.copy(), PRICE.copy(), series([2, 2, 2, 2]), series([0.5] * 4)
    parts = {"town": Demand(bus="b", profile=load), "leak": Leak(bus="b", losses={"north": loss}, share=share)}
    study = hubplan.Study(**QUIET, components=parts | {"grid": {"type": "market", "bus": "b", "buy_price": price}})
    for given in (load, price, loss, share):
        given.iloc[0] = 100
    assert cost(study) == approx(170 + 60)


def test_a_changed_series_is_another_study(tmp_path):
    assert cost(keys(LOAD), tmp_path) == approx(10)
    with pytest.raises(hubplan.StudyError, match="holds the results of another study"):
        hubplan.run(keys(LOAD + 1), tmp_path)
    assert cost(keys(LOAD + 1), tmp_path, overwrite=True) == approx(14)
    assert cost(tmp_path / "study.resolved.yaml") == approx(14)


def test_a_loaded_study_takes_another_series_of_the_same_name():
    study = hubplan.load(keys(LOAD))
    assert cost(study, overrides={"components.town.profile": LOAD + 1}) == approx(14)


def test_a_sweep_scales_a_series_or_tries_several():
    vary = {"components.town.profile": "+-10%", "components.grid.buy_price": [PRICE.rename("spot")]}
    table = hubplan.sweep(keys(LOAD), vary)
    assert table["cost"].tolist() == approx([9, 10, 11, 170])
    assert table["components.grid.buy_price"].iloc[-1] == "spot"


def test_designs_are_evaluated_on_a_reducers_periods():
    load = series([2] * 4, "load", step="12h")
    reducer = {"type": "kmedoids", "periods": 1, "weights": {"load": 2}}
    plant = {"type": "generator", "bus": "b", "capacity": {"fixed_cost": 1}}
    result = hubplan.evaluate(
        keys(load, reducer=reducer), pd.DataFrame({"plant": [1]}), overrides={"components.plant": plant}
    )
    assert result.solutions[0].metrics["cost"] == approx(1 + 48)


def test_a_unit_in_a_components_name_is_not_that_of_its_series():
    parts = {"Hall (kW)": Demand(bus="b", profile=LOAD.rename(None)), "grid": Market(bus="b", buy_price=1)}
    assert cost(hubplan.Study(**QUIET, components=parts, units={"power": "MW"})) == approx(10)


LONG = series([1] * 8)
FAULTY = {
    "town.profile is a Series that is not on times": keys(pd.Series([1, 2])),
    "town.profile is an empty Series": keys(LOAD[:0]),
    "town.profile (a Series, line 2, at 2024-01-01 01:00:00): load is empty or NaN": keys(LOAD.where(LOAD != 2)),
    "town.profile (a Series, line 3, at 2024-01-01 02:00:00): has a gap": keys(LONG.drop(LONG.index[3])),
    "town.profile (a Series, line 5, at 2024-01-01 03:00:00): repeats the time": keys(pd.concat([LOAD, LOAD[-1:]])),
    "town.profile is x, which is no number": keys(series([1, "x"])),
    "grid.buy_price (a Series, line 1, at 2024-01-01 00:00:00): runs from": keys(LOAD, LONG),
    "grid.buy_price (a Series): has times without a zone": keys(LOAD.tz_localize("UTC"), PRICE),
    "town.profile is a Series that goes by the name load, but data[0] has": keys(LOAD, data=frame(Load=[1] * 4)),
    "but tariffs has a column of that name": keys(LOAD.rename("rate"), tariffs=NIGHT_RATE),
    "names load, which could be the Series of town.profile or the Series of grid.buy_price": keys(
        LOAD, 2 * LOAD, stages=TWO_STAGES
    ),
    "town.profile is a Series whose index has the level weather": keys(BY_YEAR),
    "steps.weight is -1 at the Series of steps.weight:1": keys(LOAD, steps={"weight": -LOAD.rename(None)}),
    "discount_rate is a Series, but must be a number": keys(LOAD, discount_rate=LOAD),
    "data[0] is a Series. Give it to the setting": keys("load", data=LOAD),
    "lacks the key data": keys(1, data=None),
    "town.profile is a DataFrame, but must be a number": keys(LOAD.to_frame()),
    "components is a Series, but must be a mapping": keys(1, components=LOAD),
    "goes by the name year, but scenarios.by": keys(LOAD.rename("year"), scenarios={"by": "year"}),
}


@pytest.mark.parametrize("message", FAULTY)
def test_a_faulty_series_gets_one_fault_that_names_its_setting(message):
    found = faults(FAULTY[message])
    assert message in found and "\n" not in found, found
