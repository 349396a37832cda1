import math
from xml.etree import ElementTree

import pandas as pd
import pytest
from pytest import approx
from systems import components, frame, hubplan_command, study, write

import hubplan

pytestmark = pytest.mark.usefixtures("build_once")

# The first 2 of the plant save 2 x 10 each, and the next 2 save 10. Each costs 30 over two years, so the plan has 2.
# It saves 40 a year for an outlay of 60: an NPV of 20.
PARTS = """
town: {type: demand, bus: b, profile: load}
grid: {type: market, bus: b, buy_price: 10}
plant: {type: generator, bus: b, capacity: {max: 9, capex: 30, lifetime: 2}}"""
LOAD = frame(load=[2, 4])
QUICK = {"reporters": [], "break_even": False}
PRICE, CAPEX = "components.grid.buy_price", "components.plant.capacity.capex"


def held(vary, parts=PARTS, data=LOAD, out=None, **keys):
    return hubplan.sweep(study(parts, data, **{"baseline": {}, **QUICK, **keys}), vary, out, hold=True)


def texts(folder):
    return [element.text for element in ElementTree.parse(folder / "tornado.svg").findall("{*}text")]


def test_the_command_keeps_the_plan_charts_its_npv_and_resumes(tmp_path):
    keys = {"buses": ["b"], "repeats_per_year": 1, **QUICK, "components": components(PARTS)}
    path, out = write(tmp_path, keys, LOAD), tmp_path / "out"
    words = ("sweep", path, "--out", out, "--vary", f"{CAPEX}=[12]", "--vary", f"{PRICE}=+-60%")
    code, printed = hubplan_command(*words, "--hold")
    table = pd.read_csv(out / "sweep.csv")
    assert (code, "net present value is 20 EUR" in " ".join(printed.split())) == (0, True), printed
    assert table["plant"].tolist() == approx([2, 2, 2, 2])  # planned anew, it would be 4, 0, 2 and 4
    assert table["business.npv"].tolist() == approx([80 - 24, 32 - 60, 20, 128 - 60])
    assert table["npv_change"].tolist() == approx([36, -48, 0, 48])
    assert texts(out)[1:6] == ["grid.buy_price", "-60 %: -28", "+60 %: 68", "plant.capacity.capex", "12: 56"]

    assert hubplan_command(*words, "--hold")[0] == 0
    assert [hubplan.Result.load(run).run.solves for run in out.glob("*/")] == [0] * 6
    assert "holds the results of another study" in hubplan_command(*words)[1]
    assert hubplan_command(*words[:6], "--overwrite")[0] == 0
    assert {file.name for file in out.glob("[!.]*")} == {"sweep.csv", "run-001"}


def test_a_change_that_the_plan_or_the_baseline_cannot_bear_says_so(tmp_path):
    vary = {
        "components.grid.buy_limit": [3, 1],
        "components.plant.capacity.max": [1],
        "limits": [{"capital": {"max": 50}}],
    }
    table = held(vary, out=tmp_path)
    assert table["status"].tolist() == ["feasible", "infeasible", "infeasible", "infeasible"]
    assert table["npv_change"].isna().all() and table["cost_change"][0] == approx(0)
    assert "doing nothing is no option" in table["notes"][0]
    assert "cannot run: " in table["cause"][1] and "capital" in table["cause"][3]
    assert "plant is 2 where the nearest allowed total is 1" in table["cause"][2]
    assert "has no baseline at 3; cannot run at 1" in texts(tmp_path)


def test_without_a_baseline_the_chart_shows_the_cost(tmp_path):
    assert held({PRICE: [20]}, out=tmp_path, baseline=False)["cost_change"].tolist() == approx([20])
    assert texts(tmp_path) == ["Cost of the held plan (EUR a year)", "grid.buy_price", "20: 70", "unchanged: 50"]


def test_after_a_reducer_it_is_appraised_on_the_full_data():
    """On the mean load of 3 the plan has 3. On the full data that saves 50 a year, and not 60."""
    vary = {PRICE: [10, 20], "components.grid.buy_limit": [0.5]}
    table = held(vary, reducer={"type": "segments", "steps": 1})
    assert table["business.npv"].tolist() == approx([100 - 90, 200 - 90, math.nan], nan_ok=True)
    assert (table["status"][2], "on the full data" in table["cause"][2]) == ("infeasible", True)


def test_the_full_data_decides_where_the_reducers_periods_rule_it_out():
    """With a plant of 1, the typical load of 4 buys 3 x 3, where the full data buys 3 + 3 + 1."""
    parts = components(PARTS)
    parts["grid"]["emissions"], parts["plant"]["capacity"]["max"] = 1, 1
    reducer = {"type": "kmedoids", "periods": 1, "period_hours": 1}
    table = held({"limits": [{"co2": {"max": 8}}]}, parts, frame(load=[4, 4, 2]), reducer=reducer)
    assert (table["status"][0], table["npv_change"][0], table["co2"][0]) == ("feasible", approx(0), approx(7))


def test_its_lots_stay_where_others_would_be_cheaper():
    """The old plant ends after the first stage. Replacing it at once costs 4 x 2, and later 40 x 2 / 2 for half a life.

    At a first capex of 100, later would be cheaper, with the same totals. With half the life, it must be bought twice.
    """
    parts, stages = components(PARTS), [{"name": name, "years": 2} for name in ("now", "later")]
    size = {"existing": 2, "existing_stages": ["now"], "retire_cost": 0, "min": 2, "max": 2}
    parts["plant"]["capacity"] = size | {"capex": [4, 40], "lifetime": 4}
    table = held({CAPEX: [[100, 40]], "components.plant.capacity.lifetime": [2]}, parts, stages=stages)
    assert table[["added.plant@now", "added.plant@later"]].to_numpy().ravel() == approx([2, 0, 2, 2])
    assert table["npv_change"].tolist() == approx([-2 * 96, -2 * 40])
    assert table["notes"].tolist() == ["", "to keep its totals, the held plan adds 2 of plant@later in place of 0."]
    with pytest.raises(hubplan.StudyError, match="stages are 1 in one run, but the plan to hold has 2"):
        held({"stages": [stages[:1]]}, stages=stages)


def test_it_is_operated_for_the_studys_own_objective():
    """For the least CO2 the plan has 4, which runs even where the grid is cheaper."""
    parts = components(PARTS)
    parts["grid"]["emissions"], parts["plant"]["marginal_cost"] = 1, 15
    table = held({PRICE: [5]}, parts, objectives=["co2"])
    assert (table["co2"][0], table["business.npv"][0]) == approx((0, 2 * 6 * (5 - 15) - 120))


def test_a_share_of_a_series_keeps_its_conversion_of_units():
    data = frame(0.5, **{"load (kWh)": [1, 2]})  # 2 and 4 kW
    parts = "town: {type: demand, bus: b, profile: load (kWh)}\ngrid: {type: market, bus: b}"
    parts = components(parts)
    parts["grid"]["buy_price"] = pd.Series([100, 100], data.index, name="price (ct/kWh)")
    keys = study(parts, data, units={"power": "kW"}, **QUICK)
    table = hubplan.sweep(keys, {"components.town.profile": "+-50%", PRICE: "+-0%"}, validate=False)
    assert table["cost"].tolist() == approx([1.5, 3, 4.5, 3, 3, 3])


def test_the_life_of_an_option_left_unbuilt_moves_no_npv():
    parts = PARTS + "\nspare: {type: generator, bus: b, capacity: {capex: 9000, lifetime: 2}}"
    assert held({"components.spare.capacity.lifetime": [30]}, parts)["business.npv"].tolist() == approx([20])


def test_plant_that_exists_is_not_closed_to_make_room_for_the_plans_lots():
    """The plan adds 1 to the 1 that exists, and gains 40 - 30. Where 2 exist, it is the baseline."""
    parts = PARTS.replace("max: 9", "existing: 1, retire_cost: 5, max: 9")
    (row,) = held({"components.plant.capacity.existing": [2]}, parts).to_dict("records")
    assert (row["capital"], row["npv_change"]) == approx((0, -10))
    assert "adds 0 of plant in place of 1" in row["notes"]


def test_a_rate_that_moves_the_steady_share_says_so():
    """The two years have 1 and 0.8. That is 0.9 at a rate of 0, and (1 + 0.8 / 2) / 1.5 at a rate of 1."""
    table = held({"discount_rate": [1]}, PARTS.replace("max: 9", "degradation: 0.2, max: 9"))
    assert "plant works at 93.33% of its size in place of 90.00%" in table["notes"][0]
