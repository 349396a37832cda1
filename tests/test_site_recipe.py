"""The recipe from a meter file, a tariff record and a weather file to a decision, on synthetic ones."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import hubplan_command
from urdb_records import schedule

RECIPE = (Path(__file__).parents[1] / "docs/recipes.md").read_text("utf-8").split("\n## ")[1]
# The meter has two days, which stand for the year.
SHORTER = ["--set", "repeats_per_year=182.5", "--set", "reporters=[]"]
PEAK_HOURS = range(12, 18)


def write_meter():
    """100 kW, and 200 kW in one quarter of an hour of each evening."""
    times = pd.date_range("2023-04-03", periods=2 * 96, freq="15min")
    usage = np.where((times.hour == 20) & (times.minute == 0), 50, 25)
    columns = {"Date": times.strftime("%Y-%m-%d"), "Start time": times.strftime("%I:%M %p"), "Usage (kWh)": usage}
    pd.DataFrame(columns).to_csv("meter.csv", index=False)


def write_tariff():
    periods = schedule(lambda _, hour: int(hour in PEAK_HOURS))
    record = {
        "name": "A synthetic rate",
        "energyratestructure": [[{"rate": 0.08, "unit": "kWh"}], [{"rate": 0.16, "unit": "kWh"}]],
        "energyweekdayschedule": periods,
        "energyweekendschedule": periods,
        "flatdemandstructure": [[{"rate": 15}]],
        "flatdemandmonths": [0] * 12,
        "fixedchargefirstmeter": 200,
        "fixedchargeunits": "$/month",
    }
    Path("tariff.json").write_text(json.dumps({"items": [record]}))


def write_weather():
    """In the NSRDB's layout, with the same clear day all year."""
    times = pd.date_range("2012-01-01 00:30", "2012-12-31 23:30", freq="h")
    height = (0.88 * np.cos(np.pi * (times.hour.to_numpy() - 12) / 12.5)).clip(0)
    clock = {"Year": times.year, "Month": times.month, "Day": times.day, "Hour": times.hour, "Minute": times.minute}
    sky = {"DNI": 850 * (height > 0), "DHI": 100 * height, "GHI": 950 * height, "Temperature": 20}
    titles = "Source,Latitude,Longitude,Time Zone\nSynthetic,33.45,-111.98,-7\n"
    Path("weather.csv").write_text(titles + pd.DataFrame(clock | sky).round().to_csv(index=False, lineterminator="\n"))


@pytest.mark.usefixtures("build_once")
def test_the_recipe_leads_to_a_decision_after_tax(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for write in (write_meter, write_tariff, write_weather):
        write()
    names = {}
    for language, text in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", RECIPE):
        if language == "yaml":
            Path("site.yaml").write_text(text)
        elif language == "python":
            exec(text, names)
        else:
            code, printed = hubplan_command(*shlex.split(text)[1:], *(SHORTER if "--out" in text else ()))
            assert code == 0, printed
    result, plan = names["result"], names["plan"]
    assert not [warning for warning in result.warnings if "solar" in warning]

    a_day = 0.08 * (18 * 100 + 25) + 0.16 * 6 * 100
    a_month = 365 / 12 * a_day + 15 * 200 + 200
    assert names["invoices"].sum(axis=1).tolist() == approx([a_month] * 12)
    assert result.baseline["cost"] == approx((1 - 0.26) * 12 * a_month)

    sizes, flows = plan.capacities, plan.cash_flows
    assert sizes["solar"] > 100 and sizes["battery.power"] > 90  # the evening's peak costs 180 a kW and year
    outlay = 1600 * sizes["solar"] + 350 * sizes["battery"] + 500 * sizes["battery.power"]
    assert (plan.business["outlay"], flows["tax_credit"][1]) == approx((outlay, 0.3 * outlay))
    assert flows["depreciation"][1] == approx(0.26 * 0.2 * (1 - 0.3 / 2) * outlay / 1.025)
    saved = result.baseline["cost"] - plan.metrics["cost"]
    assert plan.business["npv"] == approx(saved * (1 - 1.06**-25) / 0.06)

    # Without its credit, all of the array is depreciated.
    macrs = (
        sum(share / (1.06 * 1.025) ** year for year, share in enumerate([20, 32, 19.2, 11.52, 11.52, 5.76], 1)) / 100
    )
    lost = 1600 * sizes["solar"] * (0.3 / 1.06 - 0.15 * 0.26 * macrs)
    falling, rising, without_credit = pd.read_csv("what-if/sweep.csv")["npv_change"]
    assert falling < 0 < rising and without_credit == approx(-lost)
    assert Path("what-if/tornado.svg").exists()
