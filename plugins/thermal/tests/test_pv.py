import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import faults, frame, measured, study

import hubplan
from hubplan_standard import as_standard

PHOENIX = {"latitude": 33.45, "longitude": -111.98}
ALL_THREE = {"direct": "dni", "diffuse": "dhi"}
COLD_CELLS = {"noct": 20, "temperature_coefficient": 0}


def system(**keys):
    array = {"type": "pv", "bus": "b", "capacity": 1, "irradiance": "ghi", "losses": 0, "tilt": 30, **PHOENIX}
    return {"pv": array | keys, "buyer": {"type": "market", "bus": "b", "sell_price": 1}}


def clear_days(start="2023-03-10", days=14, zone="Etc/GMT+7", latitude=33.45, longitude=-111.98):
    """Synthetic: 800 W/m² of direct light and a tenth as much diffuse, by the textbook's path of the sun."""
    times = pd.date_range(start, periods=24 * days, freq="h", tz=zone, name="time")
    middle = times.tz_convert("UTC") + pd.Timedelta(minutes=30)
    year = 2 * np.pi * (middle.dayofyear.to_numpy() - 80) / 365
    ahead = (9.87 * np.sin(2 * year) - 7.53 * np.cos(year) - 1.5 * np.sin(year)) / 60
    angle = np.radians(15 * (middle.hour.to_numpy() + 0.5 + ahead - 12) + longitude)
    declination, north = np.radians(23.45) * np.sin(year), np.radians(latitude)
    height = (np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(angle)).clip(0)
    dni = 800 * np.minimum(3 * height, 1)
    return pd.DataFrame({"ghi": 1.1 * dni * height, "dni": dni, "dhi": 0.1 * dni * height}, times)


def shares(parts, data, stage=0, **keys):
    """The output per capacity in each step that a model is built on, and the hours that each counts."""
    problem = hubplan.open_problem(study(parts, data, **keys))
    availability, periods = as_standard(problem.study.components["pv"]).availability, problem.periods.periods
    values = [problem.study.series(availability, period.series, stage) for period in periods]
    hours = [np.broadcast_to(period.hours * period.weight, len(period.series)) for period in periods]
    return np.concatenate(values), np.concatenate(hours)


def energy(parts, data, **keys):
    return np.dot(*shares(parts, data, **keys))


def warnings(parts, data, **keys):
    return " ".join(hubplan.check(study(parts, data, **keys)))


def test_without_the_new_keys_it_warns_and_losses_take_their_share():
    flat = {"type": "pv", "bus": "b", "capacity": 1, "irradiance": 800, "temperature": 0}
    assert energy({"pv": flat}, frame()) == approx(2 * 0.8)
    assert energy({"pv": flat | {"losses": 0.25}}, frame()) == approx(2 * 0.6)
    found = hubplan.check(study({"stated": flat | {"losses": 0}, "roof": flat}))
    assert [warning.split(",")[0] for warning in found] == ["roof has no losses"]


@pytest.mark.parametrize(("azimuth", "hour"), [(90, 9), (270, 15)])
def test_the_sun_is_at_the_middle_of_each_step(azimuth, hour):
    """On the equator at the equinox, the sun is 45° up three hours from its noon, which is 7.5 minutes late then.

    So a wall gets 0.707 of the direct light, less 0.05 x (1 - 0.707) that the glass reflects, and a tenth of the global.
    """
    data = frame(0.5, f"2023-03-20 {hour - 1}:45", ghi=[707, 707]).tz_localize("UTC")
    parts = system(latitude=0, longitude=1.875, tilt=90, azimuth=azimuth, direct=1000, diffuse=0, **COLD_CELLS)
    assert shares(parts, {"file": data, "labels": "start"})[0][0] == approx(0.707 - 0.05 * 0.293 + 0.0707, abs=0.002)


@pytest.mark.parametrize("given", [{}, {"direct": "dni"}, {"diffuse": "dhi"}, ALL_THREE])
def test_flat_modules_get_the_global_light_but_for_what_their_glass_reflects(given):
    data = clear_days()
    reflected = 0.05 * (data.dni - (data.ghi - data.dhi))  # of the direct light, 0.05 x (1 - the sun's height)
    expected = (data.ghi - reflected).sum() / 1000
    assert energy(system(tilt=0, **given, **COLD_CELLS), data) == approx(expected, rel=0.015)  # 3 % is reflected


def test_the_clock_does_not_move_the_sun():
    data = clear_days()  # Denver's clocks go forward on 12 March
    expected, _ = shares(system(azimuth=90), data)
    for zone in ("America/Denver", "Asia/Kolkata"):
        local = {"file": data.tz_convert(zone).tz_localize(None), "timezone": zone, "labels": "start"}
        assert shares(system(azimuth=90), local)[0] == approx(expected)


def test_by_default_it_faces_the_equator():
    sydney = {"latitude": -33.9, "longitude": 151.2}
    data = clear_days("2023-06-10", zone="Australia/Sydney", **sydney)
    default, north, flat, south = (
        energy(system(**sydney, **keys), data) for keys in ({}, {"azimuth": 0}, {"tilt": 0}, {"azimuth": 180})
    )
    assert default == north and south < flat / 2 and north > 1.5 * flat  # it is winter, and the sun is under 33° up
    assert "pv.azimuth faces away from the equator" in warnings(system(**sydney, azimuth=180), data)


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({"reducer": {"type": "segments", "steps": 5}}, 1e-9),
        ({"reducer": {"type": "kmedoids", "periods": 1}}, 0.01),
        ({"reducer": {"type": "monthly_medoids"}}, 1e-6),
        ({"scenario_generator": {"type": "bootstrap", "count": 1, "block_days": 2, "shift_days": 2}}, 0.01),
        ({"scenario_generator": {"type": "copula", "count": 1}}, 0.02),
    ],
)
def test_reducers_and_generators_keep_the_yield(keys, tolerance):
    parts, data = system(azimuth=100, **ALL_THREE), clear_days()
    assert energy(parts, data, **keys) == approx(energy(parts, data), rel=tolerance)


@pytest.mark.parametrize("hours", [0.25, 3, 24])
def test_other_steps_keep_the_yield(hours):
    parts, data = system(azimuth=100, **ALL_THREE), clear_days()
    assert energy(parts, {"file": data, "step_hours": hours}) == approx(energy(parts, data), rel=0.025)


def test_each_scenario_and_dated_day_has_its_own_sun():
    days = {"winter": clear_days("2023-01-15", 1), "summer": clear_days("2023-07-15", 1)}
    data = pd.concat(day.assign(season=name) for name, day in days.items())
    expected = np.concatenate([shares(system(), day)[0] for day in days.values()])
    typical = {"by": "season", "days": {"winter": 180, "summer": 185}}
    assert shares(system(), data, typical_days=typical)[0] == approx(expected)
    assert shares(system(), data, scenarios={"by": "season", "test": ["winter"]})[0] == approx(expected[24:])


def test_a_stage_scales_the_weather_and_split_steps_keep_their_yield():
    data = clear_days(days=1)
    stages = [{"name": "now", "years": 1}, {"name": "hazy", "years": 1, "scale": {"ghi": 0.5}}]
    expected = energy(system(), data) + energy(system(), data / 2)
    split = [{"name": "b", "balance_hours": 1.5}]
    plan = hubplan.run(study(system(), data, stages=stages, buses=split)).solutions[0]
    assert plan.metrics["renewable_used"] == approx(expected)
    assert "in stage hazy does not fit direct and diffuse" in warnings(system(**ALL_THREE), data, stages=stages)


@pytest.mark.parametrize(
    ("keys", "data", "words"),
    [
        (ALL_THREE, clear_days(), ""),
        ({}, clear_days().shift(freq="h"), "is centred 1.0 h after the sun's noon"),
        ({"longitude": 111.98}, clear_days(), "west is negative"),
        ({"latitude": -33.45}, clear_days("2023-06-10", 1), "beyond what the sun can give"),
        ({}, {"file": clear_days(days=1).reset_index(drop=True), "step_hours": 1, "timezone": "UTC"}, "1 January"),
    ],
)
def test_irradiance_that_does_not_fit_the_sun_gets_a_warning(keys, data, words):
    found = warnings(system(**keys), data)
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("keys", "data", "more", "words"),
    [
        ({"tilt": None}, clear_days(days=1), {}, "pv.latitude is read only with tilt"),
        ({"longitude": None}, clear_days(days=1), {}, "Add the site's longitude"),
        ({}, clear_days(days=1).tz_localize(None), {}, "times have no zone. Set its timezone"),
        ({}, {"file": clear_days(), "step_hours": 168}, {}, "a step lasts 168 h"),
        ({}, clear_days(days=1).assign(length=3), {"steps": {"hours": "length"}}, "do not fit their lengths"),
        ({}, clear_days(days=1).assign(day="all"), {"typical_days": {"by": "day", "days": {"all": 365}}}, "no dates"),
    ],
)
def test_what_has_no_sun_is_refused(keys, data, more, words):
    assert words in faults(system(**keys), data, **more)


@pytest.mark.parametrize("azimuth", [180, 90, 270])
def test_a_year_in_phoenix_is_within_three_percent_of_pvwatts(azimuth):
    file = measured("nsrdb-phoenix/nsrdb_phoenix.csv")
    pvwatts = pytest.importorskip("PySAM.Pvwattsv8").default("PVWattsNone")
    pvwatts.SolarResource.solar_resource_file = str(file)
    design = {"tilt": 20, "azimuth": azimuth, "array_type": 0, "losses": 14, "inv_eff": 96, "dc_ac_ratio": 1.2}
    pvwatts.SystemDesign.assign(design | {"system_capacity": 1})
    pvwatts.execute()

    keys = {"tilt": 20, "azimuth": azimuth, "irradiance": "GHI", "temperature": "Temperature", "losses": 0.1744}
    for given in ({"direct": "DNI", "diffuse": "DHI"}, {}):
        assert energy(system(**keys, **given), str(file)) == approx(pvwatts.Outputs.ac_annual, rel=0.03)
