"""Weather files: times in the middle of their steps, and typical years beside a meter's local clock."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import measured

import hubplan
from hubplan.jobs.loading import prepare

YEAR = pd.date_range("2010-01-01", periods=8760, freq="h")
SOURCE_YEARS = np.array([2012, 2001, 2016, 2011, 2001, 2013, 2017, 2006, 2003, 2016, 2005, 2009])


def beside_a_meter(times, weather, column="x", **keys):
    """The weather at each of the meter's times, and the warnings."""
    parts = {"site": {"type": "demand", "bus": "b", "profile": "load"}}
    parts["grid"] = {"type": "market", "bus": "b", "buy_price": column}
    data = [pd.DataFrame({"load": 1.0}, times), {"file": weather, "typical_year": True, **keys}]
    inputs = prepare(hubplan.Study(data=data, buses=["b"], components=parts))
    return inputs.splits["train"].frames[""][column], " ".join(inputs.warnings)


@pytest.mark.parametrize(
    ("title", "first", "minutes", "keys", "start", "note"),
    [
        ("time", "00:30", 60, {}, "00:00", "taken as middles"),
        ("time", "00:15", 30, {}, "00:00", "taken as middles"),
        ("time", "01:30", 180, {}, "00:00", "taken as middles"),
        ("time", "00:30", 60, {"labels": "start"}, "00:30", ""),
        ("time", "01:00", 120, {}, "01:00", ""),
        ("time", "01:00", 120, {"labels": "middle"}, "00:00", ""),
        ("time", "12:00", 1440, {}, "12:00", "labels: middle"),
        ("time", "05:30", 60, {"timezone": "Asia/Kolkata"}, "05:30", "labels: middle"),
        ("Start", "00:30", 60, {}, "00:30", ""),
        ("time (UTC)", "00:30", 60, {"timezone": "Asia/Kolkata"}, "06:00", ""),
        ("time (UTC)", "00:30", 60, {"timezone": "Europe/Berlin"}, "01:00", "taken as middles"),
    ],
)
def test_times_in_the_middle_of_their_steps(tmp_path, title, first, minutes, keys, start, note):
    times = pd.date_range(f"2024-01-15 {first}", periods=4, freq=f"{minutes}min", name=title)
    pd.DataFrame({"x": [1, 3, 2, 1]}, times).to_csv(tmp_path / "a.csv")
    found = hubplan.inspect(tmp_path / "a.csv", **keys)
    assert found["first"][:16] == f"2024-01-15T{start}"
    assert note in found["notes"][0] if note else not found["notes"]


@pytest.mark.parametrize(("offset", "zone"), [(-7, "America/Denver"), (9, "Asia/Tokyo"), (0, "Europe/Dublin")])
def test_a_typical_year_whose_months_were_cut_in_utc(tmp_path, offset, zone):
    years = SOURCE_YEARS[(YEAR - pd.Timedelta(hours=offset)).month - 1]
    parts = {"Year": years, "Month": YEAR.month, "Day": YEAR.day, "Hour": YEAR.hour, "Minute": 30, "x": range(8760)}
    (tmp_path / "a.csv").write_text(f"Source,Time Zone\nOurs,{offset}\n{pd.DataFrame(parts).to_csv(index=False)}")
    times = pd.date_range("2022-01-01", periods=8760, freq="h", tz=zone)
    assert beside_a_meter(times, tmp_path / "a.csv")[0].tolist() == list(range(8760))


def test_irelands_standard_time_is_its_winter_time():
    times = pd.date_range("2022-01-01", periods=3, freq="h", tz="Europe/Dublin")
    assert beside_a_meter(times, pd.DataFrame({"x": range(8760)}, YEAR))[0].tolist() == [0, 1, 2]


def test_a_step_that_lies_across_two_rows_gets_their_mean():
    weather = pd.DataFrame({"x": [0, 60, 0, 0]}, YEAR[:4] + pd.Timedelta(minutes=10))
    found, warnings = beside_a_meter(YEAR[1:4], weather)
    assert found.tolist() == approx([50, 10, 0]) and "10 min after" in warnings


def test_the_typical_year_of_phoenix():
    file = measured("nsrdb-phoenix/nsrdb_phoenix.csv")
    times = pd.date_range("2022-01-01", periods=8760, freq="h", tz="America/Phoenix")
    assert beside_a_meter(times, file, "GHI")[0].tolist() == pd.read_csv(file, skiprows=2)["GHI"].tolist()
