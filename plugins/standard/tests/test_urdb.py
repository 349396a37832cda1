"""Records of the Utility Rate Database: against PySAM, against known bills, and by hand."""

import json
import os

import pandas as pd
import pytest
from pytest import approx
from ruamel.yaml import YAML
from systems import faults, frame, measured, study, write
from urdb_records import pysam_bills, random_load, random_record, schedule

import hubplan

USUAL_SEEDS = [0, 44, 192]  # the last two: a minimum under net metering, and a lookback into the year before
SPANS = [range(*map(int, span.split(":"))) for span in os.environ.get("HUBPLAN_SEEDS", "").split()]
SEEDS = [seed for span in SPANS for seed in span] or USUAL_SEEDS
DOLLARS = {"power": "kW", "currency": "USD"}
FLAT = {"energyratestructure": [[{"rate": 0.1}]]}
NOON = schedule(lambda month, hour: int(hour >= 12))
TWO_PERIODS = {"energyweekdayschedule": NOON, "energyweekendschedule": NOON}
ENGINE = {"type": "generator", "bus": "b", "capacity": 100, "marginal_cost": 0.5}
DAY = frame(12, load=[10, 30])


def site(record, **others):
    grid = {"type": "market", "bus": "b", "urdb": record} | others.pop("grid", {})
    return {"site": {"type": "demand", "bus": "b", "profile": "load"}, "grid": grid, **others}


def run(record, data=DAY, units=DOLLARS, **others):
    return hubplan.run(study(site(record, **others), data, units=units))


def cost(*arguments, **keys):
    return run(*arguments, **keys).solutions[0].metrics["cost"]


@pytest.mark.parametrize(
    ("name", "bill"),
    [("sce-gs2-tou-b", 269_738.29), ("entergy-ar-lps-tou", 167_935.18), ("south-central-lp1", 143_766.40)],
)
def test_a_public_record_gives_its_bill_to_the_cent(name, bill):
    result = run(str(measured(f"urdb/{name}.json")), str(measured("urdb/load.csv")))
    assert result.solutions[0].metrics["cost"] == approx(bill, abs=0.005)
    assert result.section("bills").amount.sum() == approx(bill, abs=0.005)
    assert "has remarks" in " ".join(result.warnings)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_record_gives_the_bills_of_pysam(seed):
    pytest.importorskip("PySAM")
    record, data = random_record(seed), random_load(seed, exports=seed % 3 == 2)
    record |= {"dgrules": "Net Metering"} if seed % 3 == 2 else {}
    result = run(record, data)
    expected, bills = pysam_bills(record, data.load), result.section("bills")
    assert result.status == "optimal"
    assert result.solutions[0].metrics["cost"] == approx(expected.sum(), abs=0.005)
    if record.get("fixedchargeunits") != "$/day":  # PySAM gives all months the same days, and December the year's items
        assert bills.amount.groupby(bills.month.fillna(12)).sum().tolist() == approx(expected, abs=0.005)


def test_it_is_converted_to_the_units_of_the_study():
    # 480 kWh at 0.1, of which 380 cost 0.1 more. A peak of 30 kW at 2, of which 10 cost 1 more. And 7 fixed.
    record = {"energyratestructure": [[{"rate": 0.1, "max": 100}, {"rate": 0.2}]], "fixedmonthlycharge": 7}
    record |= {"flatdemandstructure": [[{"rate": 2, "max": 20}, {"rate": 3}]]}
    result = run(record, DAY / 1000, {"power": "MW", "currency": "kUSD"})
    assert (result.solutions[0].metrics["cost"], result.warnings) == (approx((48 + 38 + 60 + 10 + 7) / 1000), ())
    warnings = " ".join(hubplan.check(study(site(record), DAY)))
    assert "taken as MW" in warnings and "taken as EUR" in warnings
    assert "cannot be converted to horses" in faults(site(record), DAY, units={"power": "horses"})


def test_amounts_by_the_day_follow_the_month_and_fuel_is_adjusted():
    # February 2024 has 29 days. The day's 480 kWh cost 0.1 + 0.02, which with 29 fixed is 86.6.
    record = FLAT | {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/day", "mincharge": 3, "minchargeunits": "$/day"}
    record["fueladjustmentsmonthly"] = [0, 0.02, *[0] * 10]
    bills = run(record, frame(12, "2024-02-05", load=[10, 30])).section("bills")
    assert bills.set_index("item").amount.to_dict() == approx({"energy": 57.6, "fixed charge": 29, "minimum bill": 0.4})


def test_blocks_per_kw_are_planned_exactly():
    """The grid costs 0.8 for 12 kWh a kW of peak, and then 0.1. Buying a flat 10 kW costs 108, and the rest 120.

    Buying all costs 288 + 12, and nothing 240. A relaxed model would claim the discount on a part of a lower load.
    """
    record = {"energyratestructure": [[{"rate": 0.8, "max": 12, "unit": "kWh/kW"}, {"rate": 0.1}]]}
    assert cost(record, engine=ENGINE) == approx(228)


def test_blocks_per_kw_carry_over_under_limited_foresight():
    record = {"energyratestructure": [[{"rate": 0.11, "max": 30, "unit": "kWh/kW"}, {"rate": 0.06}]]}
    keys = {"units": DOLLARS, "foresight": {"hours": 24, "every": 24}}
    plan = hubplan.run(study(site(record), frame(24, load=[20, 10]), **keys)).solutions[0]
    assert plan.full["rolling"]["cost"] == approx(600 * 0.11 + 120 * 0.06)


def test_a_peak_is_not_inflated_to_widen_a_cheap_block():
    # 12 x 30 kWh cost 0.1, and the other 120 cost 0.9.
    record = {"energyratestructure": [[{"rate": 0.1, "max": 12, "unit": "kWh/kW"}, {"rate": 0.9}]]}
    assert cost(record) == approx(144)
    assert "a higher peak lowers the bill" in faults(site(record, engine=ENGINE), DAY, units=DOLLARS)


def test_tiers_of_several_periods():
    def record(tops, rates):
        tiers = [
            [{"rate": first, "max": top}, {"rate": second}] for top, (first, second) in zip(tops, rates, strict=True)
        ]
        return TWO_PERIODS | {"energyratestructure": tiers}

    # Half of all 480 kWh are in the second tier, and so half of each period's 120 and 360.
    uneven = record([240, 240], [(0.1, 0.2), (0.2, 0.5)])
    assert cost(uneven) == approx(120 * 0.15 + 360 * 0.35)
    assert "changes the price by different amounts" in faults(site(uneven, engine=ENGINE), DAY, units=DOLLARS)
    result = run(record([100, 300], [(0.1, 0.2), (0.2, 0.4)]), engine=ENGINE)
    assert result.solutions[0].metrics["cost"] == approx(10 + 4 + 60 + 24)
    assert "count only that period's energy" in result.warnings[0]


def test_what_is_sold():
    sun = {"type": "generator", "bus": "b", "capacity": 50, "availability": "sun"}
    data, selling = DAY.assign(sun=[0, 1]), {"energyratestructure": [[{"rate": 0.1, "sell": 0.3}]]}
    # 120 kWh are bought, and 240 can be sold. Buying in order to sell would pay without end.
    assert cost(selling, data, sun=sun) == approx(12 - 72)
    netted = run(FLAT | {"usenetmetering": True}, data, sun=sun, grid={"sell_price": 0.01}).solutions[0]
    assert netted.metrics["cost"] == approx(-1.2) and "Set net_metering" in netted.warnings[0]
    assert "Buy All Sell All" in faults(site(FLAT | {"dgrules": "Buy All Sell All"}, sun=sun), data, units=DOLLARS)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"coincidentratestructure": [[{"rate": 4}]]}, "has a coincidentratestructure"),
        ({"demandreactivepowercharge": 0.4}, "has a demandreactivepowercharge"),
        ({"demandratchetpercentage": [0.5] * 12}, "has a demandratchetpercentage"),
        ({"flatdemandstructure": [[{"rate": 4}]], "flatdemandunit": "kVA"}, "in kva (flatdemandunit)"),
        ({"demandratestructure": [[{"rate": -4}]]}, "a credit in demandratestructure"),
        ({"flatdemandstructure": [[{"rate": 4}], [{"rate": 5}]]}, "but no flatdemandmonths"),
        (TWO_PERIODS, "period 1 in energyweekdayschedule"),
        ({"energyweekendschedule": NOON[:11]}, "not 12 rows of 24"),
        ({"energyweekendschedule": [*NOON[:11], [0]]}, "not 12 rows of 24"),
        ({"energyratestructure": [{"rate": 1}]}, "not a list of periods"),
        ({"energyratestructure": [[{"rate": "cheap"}]]}, "'cheap' as energyratestructure[0][0].rate"),
        ({"energyratestructure": [[{"unit": "kWh"}]]}, "no rate in"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "max does not rise"),
        ({"energyratestructure": [[{"rate": 1, "max": 5, "unit": "kWh/hp"}, {"rate": 2}]]}, "tiers in kwh/hp"),
        ({"energyratestructure": []}, "no charge at all"),
        ({"lookbackPercent": 80, "lookbackRange": 11}, "lookbackpercent of 80"),
        ({"lookbackpercent": 0.8}, "no lookbackrange"),
        ({"mincharge": 5, "minchargeunits": "$/week"}, "$/week as minchargeunits"),
        ({"fixedmonthlycharge": 5, "fixedchargefirstmeter": 6}, "which differ"),
        ({"ridercharge": 5}, "unknown ridercharge"),
        ({"items": [FLAT, FLAT]}, "2 records"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_record_is_refused_by_name(change, words):
    assert words in faults(site(FLAT | change), DAY, units=DOLLARS)


def test_what_is_not_billed_is_named():
    record = FLAT | {"flatdemandstructure": [[{"rate": 4, "max": 9}]], "demandwindow": 15, "fixedchargeeaaddl": 3}
    record |= {"colour": "red", "energycomments": "Plus riders", "coincidentratestructure": [[{"rate": 0}]], "eiaid": 1}
    warnings = hubplan.check(study(site(record), DAY, units=DOLLARS))
    named = ["last tier", "fixedchargeeaaddl", "energycomments (Plus riders)", "colour", "demandwindow of 15 minutes"]
    assert all(words in warning for words, warning in zip(named, warnings, strict=True))
    assert "cannot be combined with urdb" in faults(site(FLAT, grid={"buy_price": 1}), DAY, units=DOLLARS)


def test_a_site_of_another_size_gets_a_warning():
    result = run(FLAT | {"peakkwcapacitymin": 40, "peakkwcapacitymax": 20})
    assert "peakkwcapacitymin of 40 kW" in result.warnings[0]
    assert "peakkwcapacitymax of 20 kW in 1 steps" in result.solutions[0].warnings[0]


def test_its_file_is_an_input_of_the_run(tmp_path):
    file = write(tmp_path, {"units": DOLLARS, "buses": ["b"], "components": site("rate.json"), "reporters": []}, DAY)
    for text, words in ((None, "rate.json, which does not exist"), ("<html>", "is not JSON")):
        if text:
            (tmp_path / "rate.json").write_text(text)
        with pytest.raises(hubplan.StudyError, match=words):
            hubplan.check(file)
    (tmp_path / "rate.json").write_text(json.dumps({"items": [FLAT]}))
    first = hubplan.run(file, tmp_path / "out")
    resolved = tmp_path / "out/study.resolved.yaml"
    assert YAML(typ="safe").load(resolved)["components"]["grid"]["urdb"] == "../rate.json"
    again = hubplan.run(resolved, tmp_path / "out")
    assert again.run.solves == 0 and "rate.json" in first.run.inputs
    pd.testing.assert_frame_equal(hubplan.Result.load(tmp_path / "out").section("bills"), first.section("bills"))

    (tmp_path / "rate.json").write_text(json.dumps({"energyratestructure": [[{"rate": 0.2}]]}))
    with pytest.raises(hubplan.StudyError, match=r"another study: components\.grid\.urdb"):
        hubplan.run(file, tmp_path / "out")
    assert hubplan.run(file, tmp_path / "out", overwrite=True).solutions[0].metrics["cost"] == approx(96)
