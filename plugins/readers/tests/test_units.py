"""Columns in the study's units, and a typical year on its calendar."""

from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from ruamel.yaml import YAML
from systems import frame

import hubplan
from hubplan.jobs.loading import prepare
from hubplan_readers.title_units import unit_in

EXPORTS = Path(__file__).with_name("exports")
KW, MW = {"power": "kW"}, {"power": "MW"}


@pytest.mark.parametrize(
    ("title", "label", "size"),
    [
        ("Load (kWh)", "kWh", 1), ("Bezug [Wh]", "Wh", 1e-3), ("import_mwh", "MWh", 1e3), ("electricity_kw", "kW", 1),
        ("Overall heat load in MW", "MW", 1e3), ("Netzlast [MWh] Berechnete Auflösungen", "MWh", 1e3), ("UsageKwh", "kWh", 1),
        ("kWh Delivered", "kWh", 1), ("Heat (MWth)", "MW", 1e3), ("用电量(千瓦时)", "kWh", 1), ("power_w", "W", 1e-3), ("p_kw", "kW", 1),
        ("Gas (GJ)", "GJ", 1e6 / 3600), ("gas_mmbtu_per_day", "MMBtu/day", 293.07107 / 24), ("Bezug (kWh/15min)", "kWh/15min", 4),
        ("energy(kWh/hh)", "kWh", 1), ("Preis [ct/kWh]", "ct/kWh", 0.01), ("price_eur_mwh", "EUR/MWh", 1e-3), ("LMP $/MWh", "$/MWh", 1e-3),
        ("rate_p_kwh", "p/kWh", 0.01), ("usd_per_kwh", "USD/kWh", 1), ("Intensity (gCO₂eq/kWh)", "g/kWh", 1e-3), ("grid_co2_de_kg_mwh", "kg/MWh", 1e-3),
        ("ghi_w_m2", None, 0), ("G (W/m²)", None, 0), ("yield (kWh/kWp)", None, 0), ("load_w", None, 0), ("pv_10kw", None, 0),
        ("Price per kWh", None, 0), ("kvarh", None, 0), ("Kwame", None, 0),
    ],
)  # fmt: skip
def test_the_unit_of_a_title(title, label, size):
    unit = unit_in(title)
    assert (unit.label, unit.size) == (label, approx(size)) if label else unit is None


def buyer(data, profile, price=1, market=None, **keys):
    parts = {"d": {"type": "demand", "bus": "b", "profile": profile}}
    parts["g"] = {"type": "market", "bus": "b", "buy_price": price, **(market or {})}
    return hubplan.Study(data=data if isinstance(data, list) else [data], buses=["b"], components=parts, **keys)


def solved(study, out=None):
    result = hubplan.run(study, out)
    return result.solutions[0].metrics, " ".join(result.warnings)


def first_step(study):
    """The load in the first step, and the warnings."""
    problem = hubplan.open_problem(study)
    load = problem.study.series(problem.study.components["d"].profile, problem.scenarios.frames[""])
    return load[0], " ".join(hubplan.check(study))


def test_energy_prices_and_emission_factors_are_converted_and_so_is_the_resolved_study(tmp_path):
    # 2 MWh and 1 MWh, at 100 and 200 EUR/MWh plus fees of 20 and 5, and at 0.4 t/MWh.
    columns = {"Use (kWh)": [2000, 1000], "Spot (ct/kWh)": [10, 20], "Fee (EUR/kWh)": [0.02] * 2, "g/kWh": [400] * 2}
    price = {"column": "Spot (ct/kWh)", "plus": {"column": "Fee (EUR/kWh)", "plus": 5}}
    study = buyer(frame(0.25, **columns), "Use (kWh)", price, {"emissions": "g/kWh"}, units=MW, reporters=())
    metrics, warnings = solved(hubplan.load(study), tmp_path)
    assert (metrics["cost"], metrics["co2"]) == approx((2 * 125 + 225, 1.2))
    assert "Use (kWh), which is in kWh per step of 0.25 h. It was converted to MW, by a factor of 0.004" in warnings
    assert solved(tmp_path / "study.resolved.yaml", tmp_path)[0] == approx(metrics)


def test_without_a_stated_unit_nothing_is_converted_even_once_the_default_is_spelt_out(tmp_path):
    study = buyer(str(EXPORTS / "kw_in_mw_study.csv"), "Load [kW]", units={"currency": "USD"}, reporters=())
    metrics, warnings = solved(hubplan.load(study), tmp_path)
    assert (metrics["cost"], "not converted" in warnings, "units: {power: MW}" in warnings) == (6000, True, True)
    assert hubplan.load(study).units.power == "MW"
    assert first_step(attrs.evolve(hubplan.load(study), units=MW))[0] == 1

    resolved = tmp_path / "study.resolved.yaml"
    assert first_step(resolved)[0] == 1000
    keys = YAML(typ="safe").load(resolved)
    for later_key in ("convert", "rename", "units", "cumulative", "typical_year", "time", "reader"):
        del keys["data"][0][later_key]  # as the first release stored it
    YAML(typ="safe").dump(keys, resolved)
    assert (keys["units"]["power"], first_step(resolved)[0]) == ("MW", 1000)


QUARTERS = {"file": str(EXPORTS / "kwh_per_quarter_hour.csv")}
USE, READING = "Consumption (kWh)", "Meter reading (kWh)"


@pytest.mark.parametrize(
    ("data", "profile", "keys", "load", "note"),
    [
        (QUARTERS, USE, {"units": KW}, 2, "converted to kW"),
        (QUARTERS | {"step_hours": 1}, USE, {"units": KW}, 2, "per step of 0.25 h"),
        (QUARTERS | {"step_hours": 1}, {"column": USE, "scale": 4}, {"units": KW}, 2, "Its scale converts it"),
        (QUARTERS, {"column": USE, "scale": 1}, {"units": KW}, 0.5, "taken to include the factor 4"),
        (QUARTERS | {"units": {USE: "MW"}}, [USE], {"units": KW}, 500, "is in MW"),
        (QUARTERS | {"convert": False}, USE, {"units": KW}, 0.5, "change convert to true"),
        (QUARTERS, USE, {"units": KW, "stages": [{"name": "a", "years": 1, "scale": {USE: 4}}]}, 2, "Its scale"),
        (QUARTERS, USE, {"units": {"power": "hp"}}, 0.5, "cannot be converted to hp"),
        ({"file": str(EXPORTS / "cumulative_meter.csv"), "cumulative": [READING]}, READING, {"units": MW}, 0.002, "differences"),
        ({"file": frame(0.5, r=[1, 4, 5]), "cumulative": ["r"]}, "r", {}, 6, "without a unit"),
        ([frame(24, gas_mwh=[48, 48]), frame(x=[0] * 48)], "gas_mwh", {"units": MW}, 2, "per step of 24 h"),
        (str(EXPORTS / "nem12_like.csv"), "E1", {"units": KW}, 0.5, "converted to kW"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " in value else "",
)  # fmt: skip
def test_what_is_converted(data, profile, keys, load, note):
    found, warnings = first_step(hubplan.load(buyer(data, profile, **keys)))
    assert found == approx(load)
    assert note in warnings


@pytest.mark.parametrize(
    ("power", "scales", "load"),
    [("kW", (2, 3), 4), ("kW", (2, 1), 4), ("kW", (2, 2), 2), ("MW", (0.002, 0.003), 0.002)],
)
def test_a_stages_scale_is_growth_unless_it_is_plainly_the_conversion(power, scales, load):
    stages = [{"name": str(at), "years": 1, "scale": {"kWh": scale}} for at, scale in enumerate(scales)]
    found, warnings = first_step(buyer(frame(0.5, kWh=[1, 1]), "kWh", units={"power": power}, stages=stages))
    assert (found, "scale in the stages" in warnings) == (approx(load), True)


def in_units(title, value, parts, setting, **keys):
    """The value that a setting gets from a column of half hours in a study in MW, and the warnings."""
    parts = {"g": {"type": "market", "bus": "b", "buy_price": 50}, **parts}
    data = [frame(0.5, **{title: [value] * 2})]
    inputs = prepare(hubplan.Study(data=data, buses=["b"], components=parts, units=MW, **keys))
    return inputs.study.series(setting(inputs.study), inputs.splits["train"].frames[""])[0], " ".join(inputs.warnings)


BOUGHT = {"flows": [{"component": "g", "into": "b"}]}


@pytest.mark.parametrize(
    ("title", "rule", "bound", "note"),
    [
        ("limit (kW)", BOUGHT, 0.4, "converted to MW,"),
        ("limit (kWh)", {"flows": [{"component": "g", "series": "bought"}]}, 0.8, "per step of 0.5 h"),
        ("limit (kWh)", BOUGHT | {"per": "horizon"}, 0.4, "converted to MWh"),
        ("limit (kWh)", BOUGHT | {"per": "month"}, 0.4, "converted to MWh"),
        ("limit (kWh/month)", BOUGHT | {"per": "month"}, 0.4, "converted to MWh/month"),
        ("limit_gwh_per_year", BOUGHT | {"per": "year"}, 400_000, "converted to MWh/year"),
        ("limit (kWh)", {"flows": [{"component": "tank", "series": "level"}]}, 0.4, "converted to MWh"),
        ("limit (kWh)", {"capacities": {"tank": 1}}, 0.4, "converted to MWh"),
        ("limit (kW)", BOUGHT | {"per": "year"}, 400, "cannot be converted to MWh"),
        ("limit (kg)", BOUGHT | {"per": "year"}, 400, "limit (kg), which is in kg. It was not converted"),
    ],
)
def test_the_bound_of_a_rule_has_the_unit_of_what_it_sums(title, rule, bound, note):
    tank = {"tank": {"type": "storage", "bus": "b", "capacity": 1, "hours": 1}}
    rules = [{"type": "constraints", "rules": {"cap": rule | {"max": title}}}]
    found, warnings = in_units(
        title, 400, tank, lambda study: study.formulations[0].rules["cap"].max, formulations=rules
    )
    assert found == approx(bound) and note in warnings


PLANT, PV = {"type": "generator", "capacity": 1}, {"type": "pv", "capacity": 1, "irradiance": 500, "losses": 0.1}


@pytest.mark.parametrize(
    ("unit", "key", "title", "value", "expected", "note"),
    [
        (PLANT, "availability", "up (%)", 80, 0.8, "converted to shares"),
        (PLANT, "availability", "up (%)", 0.8, 0.8, "up (%), which is in %, but was taken as shares"),
        (PLANT, "availability", "pv (kW)", 0.8, 0.8, "pv (kW), which is in kW. It was not converted"),
        (PLANT, "availability", "pv (MW)", 0.8, 0.8, ""),
        (PLANT, "availability", "pv (kW/kWp)", 0.8, 0.8, ""),
        (PV, "irradiance", "ghi_kw_m2", 0.8, 800, "converted to W/m²"),
        (PV, "irradiance", "sun (Wh/m²)", 100, 200, "per step of 0.5 h"),
        (PV, "temperature", "air (°F)", 50, 50, "is in °F, but was taken as °C"),
        (PV, "temperature", "temperature_c", 20, 20, ""),
        ({"type": "weather_demand", "temperature": 5}, "heating", "slope (kW/K)", 30, 0.03, "converted to MW/K"),
        ({"type": "storage", "capacity": 1, "hours": 1}, "holding_cost", "ct/kWh/h", 2, 20, "to EUR/MWh/hour"),
    ],
)
def test_the_rarer_settings_convert_their_columns_or_say_that_they_do_not(unit, key, title, value, expected, note):
    parts = {"it": unit | {"bus": "b", key: title}}
    found, warnings = in_units(title, value, parts, lambda study: getattr(study.components["it"], key))
    assert found == approx(expected) and (note in warnings if note else not warnings)


def test_a_column_is_converted_for_each_setting_by_itself():
    study = buyer(frame(pv_kw=[0.5, 1]), "pv_kw", units=MW)
    study.components["sun"] = {"type": "generator", "bus": "b", "capacity": 0.0004, "availability": "pv_kw"}
    assert solved(study)[0]["cost"] == approx(0.0015 - 0.0004 * 1.5)


def test_two_files_with_the_same_column_are_told_apart_by_rename():
    days = {"file": str(EXPORTS / "day_by_half_hour.csv"), "units": {"value": "kWh"}}
    with pytest.raises(hubplan.StudyError, match="under rename"):
        hubplan.load(buyer([days, days], "value"))
    profile = {"column": "value", "plus": "heat"}
    heat = days | {"rename": {"value": "heat"}, "units": {"value": "MWh"}}
    assert first_step(buyer([days, heat], profile, units=KW))[0] == approx(1 + 1000)


def test_a_stated_unit_that_is_none_is_refused():
    with pytest.raises(hubplan.StudyError, match=r"d\.profile takes the column x, which is in kwhh"):
        hubplan.load(buyer({"file": frame(x=[1, 2]), "units": {"x": "kwhh"}}, "x", units=KW))


@pytest.mark.parametrize(
    ("units", "capex", "price", "expected"),
    [
        (KW, 850_000, 0.2, "capex is 850,000 EUR/kW, about a thousand times more"),
        (MW, 850, 90, "capex is 850 EUR/MW, about a thousand times less"),
        (KW, 850, "x", "column x, which is typically 90 EUR/kWh"),
        (MW, 850_000, 0.2, "buy_price is 0.2 EUR/MWh"),
        (MW, 850_000, "usd_mwh", "no exchange rate"),
        (KW | {"currency": "JPY"}, 150_000, 30, ""),
        (MW, 850_000, "x", ""),
        ({}, 850, 0.2, ""),
    ],
)
def test_magnitudes(units, capex, price, expected):
    study = buyer(frame(x=[90, 90], usd_mwh=[90, 90]), 1, price, units=units, repeats_per_year=1)
    study.components["pv"] = {"type": "generator", "bus": "b", "capacity": {"capex": capex, "lifetime": 25}}
    warnings = hubplan.check(study)
    assert [expected in warning for warning in warnings] == [True] * bool(expected)


def joined(load, weather, **keys):
    study = buyer([load, {"file": weather, "typical_year": True, **keys}], "load", "code")
    return hubplan.open_problem(study).scenarios.frames[""]


def coded(times):
    return (10_000 * times.month + 100 * times.day + times.hour).tolist()


YEAR = pd.date_range("2010-01-01", periods=8760, freq="h", name="time")
WEATHER = pd.DataFrame({"code": coded(YEAR)}, YEAR)


def test_a_typical_year_covers_a_new_year_and_a_leap_day():
    found = joined(frame(0.5, "2023-12-30", load=np.ones(48 * 65)), WEATHER)
    assert found["code"].tolist() == [code - 100 * (code // 100 == 229) for code in coded(found.index)]


@pytest.mark.parametrize(
    ("weather", "keys", "zone"),
    [
        (WEATHER, {}, "Etc/GMT-1"),
        (WEATHER.tz_localize("UTC"), {}, "UTC"),
        (WEATHER, {"timezone": "Europe/Athens"}, "Etc/GMT-2"),
    ],
)
def test_a_typical_year_has_no_summer_time(weather, keys, zone):
    times = pd.date_range("2023-01-01", periods=24 * 100, freq="h", tz="Europe/Berlin", name="time")
    found = joined(pd.DataFrame({"load": 1.0}, times), weather, **keys)
    assert found["code"].tolist() == coded(times.tz_convert(zone))


def test_another_year_is_refused_with_advice_that_works():
    load = frame(load=[1, 2])
    with pytest.raises(hubplan.StudyError, match="typical_year: true"):
        hubplan.load(buyer([load, WEATHER], "load", "code"))
    with pytest.raises(hubplan.StudyError, match="without the day and time of 2024-01-01T00:00"):
        joined(load, WEATHER[24:])
