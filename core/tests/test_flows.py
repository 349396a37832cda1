"""`result.flows`: one bus as a table of times by components."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from systems import frame, study

import hubplan

pytestmark = pytest.mark.usefixtures("build_once")
PARTS = """
town: {type: demand, bus: heat, profile: load}
pump: {type: converter, input: power, outputs: {heat: 2}, capacity: {max: 20, fixed_cost: 1}}
grid: {type: market, bus: power, buy_price: 1}"""


@pytest.fixture
def fresh_and_stored(tmp_path):
    def run(data, **keys):
        return hubplan.run(study(PARTS, data, reporters=[], **keys), tmp_path), hubplan.Result.load(tmp_path)

    return run


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "UTC", "+05:30"])
def test_flows_are_on_the_times_of_the_data_and_positive_into_the_bus(fresh_and_stored, zone):
    times = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz=zone)  # Berlin has 02:00 twice
    for result in fresh_and_stored(pd.DataFrame({"load": [2, 4, 6, 8]}, times)):
        power = result.flows("power")
        assert [time.isoformat() for time in power.index] == [time.isoformat() for time in times]
        assert power.to_dict("list") == {"pump": approx([-1, -2, -3, -4]), "grid": approx([1, 2, 3, 4])}
        assert result.flows("heat").to_dict("list") == {"town": approx([-2, -4, -6, -8]), "pump": approx([2, 4, 6, 8])}


def test_stages_scenarios_and_typical_days_are_levels_of_the_index(fresh_and_stored):
    days = {"summer": frame(12, load=[1, 2]), "winter": frame(12, load=[3, 4])}
    year = pd.concat(days, names=["day"])
    keys = {
        "stages": [{"name": "now", "years": 1}, {"name": "later", "years": 1, "scale": {"load": 2}}],
        "scenarios": {"by": "weather"},
        "typical_days": {"by": "day", "days": {"summer": 200, "winter": 165}},
    }
    for result in fresh_and_stored(pd.concat({"mild": year, "cold": year + 4}, names=["weather"]), **keys):
        heat = result.flows("heat")
        assert heat.index.names == ["stage", "scenario", "period", "time"]
        assert heat["pump"].to_dict()["later", "cold", "winter", pd.Timestamp("2024-01-01 12:00")] == approx(2 * 8)
        assert heat.sum(axis=1).tolist() == approx([0] * 16)


def test_a_reducers_periods_are_numbered(fresh_and_stored):
    stages = [{"name": "now", "years": 1}, {"name": "later", "years": 1}]
    data = frame(12, load=[1, 2, 1, 2, 7, 8])
    for result in fresh_and_stored(data, reducer={"type": "kmedoids", "periods": 2}, stages=stages):
        by_day = result.flows("heat")["pump"].groupby(["stage", "period"]).sum()["later"]
        assert (list(by_day.index), sorted(by_day)) == ([0, 1], approx([3, 15]))


def test_each_solution_has_its_flows_and_what_is_unknown_gets_the_choices():
    parts = PARTS + "\nboiler: {type: generator, bus: heat, capacity: 3, marginal_cost: 9}"
    result = hubplan.evaluate(study(parts, frame(load=[4, 4])), pd.DataFrame({"pump": [20, 0, 1]}))
    assert result.flows("heat", 0)["boiler"].tolist() == approx([0, 0])
    assert result.flows("heat", solution=2)["boiler"].tolist() == approx([3, 3])
    for bus, solution, message in [
        ("steam", 0, "steam is no bus of this result. Choose from: heat, power."),
        ("heat", 3, "3 is no solution of this result. Choose from: 0, 1, 2."),
        ("heat", -1, "-1 is no solution"),
        ("heat", 1, "solution 1 has no flows: .* Choose from: 0, 2."),
    ]:
        with pytest.raises(hubplan.StudyError, match=message):
            result.flows(bus, solution)


@pytest.mark.parametrize(("name", "levels"), [("front", ["stage", "time"]), ("generated", ["period", "time"])])
def test_a_result_of_the_first_release_has_flows(name, levels):
    power = hubplan.Result.load(Path(__file__).parents[2] / "tests/released/75b443d" / name / "result").flows("power")
    assert power.index.names == levels
    assert power.sum(axis=1).tolist() == approx([0] * len(power), abs=1e-6)
