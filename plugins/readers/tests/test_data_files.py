"""Data files as people save them. Each respelling must read as the clean file does, or name what settles it."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from systems import frame, hubplan_command, measured, study

import hubplan
from hubplan.testing import ReaderChecks
from hubplan_readers import Tables

TIMES = pd.date_range("2024-02-28", periods=72, freq="h", name="time")
CLEAN = pd.DataFrame({"load": np.arange(72) * 37.25 + 900, "price": np.arange(72) * -0.5 + 9}, TIMES)

DATES = [
    "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M", "%m/%d/%Y %I:%M %p",
    "%Y/%m/%d %H:%M", "%Y%m%d:%H%M", "%Y%m%d%H", "%d-%b-%Y %H:%M", "%A, %B %d, %Y %H:%M", "%Y年%m月%d日 %H:%M", "%d.%m.%Y %H.%M",
    "%Y-%m-%d{s}%H:%M", "%Y{s}%m{s}%d{s}%H",
]  # fmt: skip
NUMBERS = {".": ["", ",", " ", "'"], ",": ["", ".", "\u202f"]}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    date=st.sampled_from(DATES),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(decimal, thousands) for decimal, own in NUMBERS.items() for thousands in own]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gb18030"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    above=st.sampled_from(["", "Meter export", "Site{s}North\nCreated{s}2024-03-05\n", "# 3 days, in MW"]),
    units=st.booleans(),
    below=st.sampled_from(["", "Total{s}1{s}2", "1) provisional\nSource: the operator"]),
)
def test_respellings(tmp_path_factory, date, separator, marks, encoding, newline, above, units, below):
    def cell(text):
        return f'"{text}"' if separator in text else text

    names = {1: ["Time"], 2: ["Date", "Time"], 4: ["Year", "Month", "Day", "Hour"]}[date.count("{s}") + 1]
    rows = [[*names, " LOAD ", "price"], *[[*[""] * len(names), "MW", "EUR/MWh"]] * units]
    for time, values in CLEAN.iterrows():
        numbers = [f"{value:,.2f}".translate({46: marks[0], 44: marks[1]}) for value in values]
        rows.append([*map(cell, time.strftime(date).split("{s}")), *map(cell, numbers)])
    text = newline.join([above, *map(separator.join, rows), below]).replace("{s}", separator)
    if encoding == "gb18030":
        text = text.replace("\u202f", " ")
    path = tmp_path_factory.mktemp("data") / "export.csv"
    path.write_bytes(text.encode(encoding))
    found = hubplan.inspect(path)
    assert (found["rows"], found["step_hours"], found["first"][:16]) == (72, 1, "2024-02-28T00:00")
    assert [own["sum"] for own in found["columns"].values()] == approx(CLEAN.sum().tolist())


@settings(max_examples=200, derandomize=True, deadline=None)
@given(place=st.integers(0, 400), length=st.integers(0, 30), noise=st.text(' ,;.:-+"\n\t0129aTZe/#', max_size=6))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, place, length, noise):
    text = CLEAN[:12].to_csv()
    path = tmp_path_factory.mktemp("data") / "export.csv"
    path.write_text(text[:place] + noise + text[place + length :])
    try:
        found = hubplan.inspect(path)
    except hubplan.StudyError as error:
        assert "export.csv" in str(error)
    else:
        assert found["rows"] >= 10 or found["notes"]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv.gz", lambda path: path.write_bytes(gzip.compress(CLEAN.to_csv().encode()))),
        ("a.xlsx", lambda path: CLEAN.to_excel(path, startrow=3, startcol=1)),
        ("a.parquet", lambda path: CLEAN.to_parquet(path)),
        ("a.nc", lambda path: CLEAN.to_xarray().to_netcdf(path)),
        ("newest first.csv", lambda path: CLEAN[::-1].to_csv(path)),
        ("unix.csv", lambda path: CLEAN.set_axis(pd.Index(TIMES.as_unit("s").asi8, name="timestamp")).to_csv(path)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_formats(tmp_path, name, write):
    write(tmp_path / name)
    code, printed = hubplan_command("inspect", tmp_path / name, "--json")
    found = json.loads(printed)
    assert (code, found["rows"], found["first"][:16]) == (0, 72, "2024-02-28T00:00")
    assert found["columns"]["load"] == approx({"sum": CLEAN.load.sum(), "min": 900, "max": CLEAN.load.max()})


def inspected(tmp_path, text, **keys):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    return hubplan.inspect(tmp_path / "a.csv", **keys)


EPW = (
    "LOCATION,Town,-,-,-,-,45,8,1,250\n"
    + "COMMENTS\n" * 7
    + "".join(f"2018,1,1,{hour},60,?,{hour}" + ",0" * 28 + "\n" for hour in (1, 2, 3))
)
BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("text", "keys", "first", "values"),
    [
        ("t,x\n27.10.2019 01:00,1\n27.10.2019 02:00,2\n27.10.2019 02:00,3\n27.10.2019 03:00,4", BERLIN, "2019-10-27T01:00:00+02:00", [1, 2, 3, 4]),
        ("t,x\n31.03.2019 01:00 - 31.03.2019 02:00,1\n31.03.2019 02:00 - 31.03.2019 03:00,\n31.03.2019 03:00 - 31.03.2019 04:00,2", BERLIN, "2019-03-31T01:00:00+01:00", [1, 2]),
        ("Hour Ending,x\n11/07/2021 01:00,1\n11/07/2021 02:00,2\n11/07/2021 02:00 DST,3\n11/07/2021 03:00,4", {"timezone": "America/Chicago", "day_first": False}, "2021-11-07T00:00:00-05:00", [1, 2, 3, 4]),
        ("t,x\n2024-01-01 23:00,1\n2024-01-01 24:00,2\n2024-01-02 01:00,3", {}, "2024-01-01T22:00:00", [1, 2, 3]),
        ("title\nMM  DD  HH   x\n***\n 1   1  23  1.5\n 1   1  24  2\n 1   2   1  3", {}, "2010-01-01T22:00:00", [1.5, 2, 3]),
        ("month,year\n1,2018\n2,2007\ntime(UTC),x\n20180131:2300,1\n20070201:0000,2\n20070201:0100,3\n\nx: a note", {}, "2018-01-31T23:00:00+00:00", [1, 2, 3]),
        ("Source,Time Zone\nOurs,-7\nYear,Month,Day,Hour,Minute,x,,\n2017,1,1,0,0,1,,\n2017,1,1,0,30,2,,", {}, "2017-01-01T00:00:00-07:00", [1, 2]),
        ("latitude,utc_offset_seconds\n54.9,0\n\ntime,x\n2016-01-01T00:00,1\n2016-01-01T01:00,2", {}, "2016-01-01T00:00:00+00:00", [1, 2]),
        ("# time in UTC\ntime,local_time,x\n2014-03-30 00:00,2014-03-30 01:00,1\n2014-03-30 01:00,2014-03-30 03:00,2", {}, "2014-03-30T00:00:00+00:00", [1, 2]),
        ("date,x\n2024-02-27,1\n2024-02-28,2\n2024-03-01,3", {}, "2024-02-27T00:00:00", [1, 2, 3]),
        ("x\n1,5\n2,5\n", {"step_hours": 2}, None, [1.5, 2.5]),
        (EPW, {}, "2018-01-01T00:00:00", [1, 2, 3]),
        ("t,x\n2024-01-01 00:00,1\n2024-01-01 01:00,\n2024-01-01 03:00,7", {"fill": "linear"}, "2024-01-01T00:00:00", [1, 3, 5, 7]),
        ("t,x\n2024-01-01 00:00,1\n2024-01-01 00:00,3\n2024-01-01 01:00,7", {"duplicates": "mean"}, "2024-01-01T00:00:00", [2, 7]),
        (CLEAN.to_csv(), {"from": "2024-02-29", "to": "2024-02-29", "step_hours": 12}, "2024-02-29T00:00:00", [CLEAN.load[24:36].mean(), CLEAN.load[36:48].mean()]),
    ],
    ids=["autumn", "spring", "hour ending", "24:00", "spaces", "typical year", "zone above", "facts above", "two clocks", "no leap day", "no time", "epw", "fill", "repeats", "cut"],
)  # fmt: skip
def test_exports(tmp_path, text, keys, first, values):
    found = inspected(tmp_path, text, **keys)
    assert (found["rows"], found["first"]) == (len(values), first)
    assert next(iter(found["columns"].values())) == approx({"sum": sum(values), "min": min(values), "max": max(values)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x\n01/02/2024 00:00,1\n01/02/2024 01:00,2", r"a.csv:2: .*Set day_first"),
        ("t;x\n2024-01-01;1,234\n2024-01-02;2,345", r"a.csv:2: x has 1,234.*Set decimal"),
        ("t,x\n2024-01-01,1\n2024-01-02,1\n2024-01-04,1", r"a.csv:3: has a gap.*2024-01-03.*set fill"),
        ("t,x\n2024-01-01,1\n2024-01-02,1\n2024-01-03,1\n2024-01-03,1", r"a.csv:5: repeats the time 2024-01-03"),
        ("t,x\n2024-01-01,1\n2024-01-02,about 2\n2024-01-03,1", r"a.csv:3: x is about 2, which is no number"),
        ("t,x\n2024-01-01,1\n2024-13-02,2\n2024-01-03,1", r"a.csv:3: t is 2024-13-02, which is no valid time"),
        ("t,x\n,1\n2024-01-02,2\n2024-01-03,1", r"a.csv:2: t is empty"),
        ("t,x\n2024-01-01,1\n2024-01-02,2\n2024-01-0", r"a.csv:4: t is 2024-01-0,"),
        ("t,x\n2024-01-01,1\n2024-01-02,2\n2024-01-03,2,5", r"a.csv:4: has 3 cells"),
        ("x\n1\n\n2\n", "no time column.*Set step_hours"),
        ("t,x,x\n2024-01-01,1,2\n2024-01-02,1,2", "2 columns named x"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(tmp_path, text, message):
    with pytest.raises(hubplan.StudyError, match=message):
        inspected(tmp_path, text)


def test_a_file_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("hubplan_readers.formats.MAX_BYTES", 2**20)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0" * 2**21))
    with pytest.raises(hubplan.StudyError, match="larger than the limit"):
        hubplan.inspect(tmp_path / "a.gz")


BUYER = "town: {type: demand, bus: b, profile: Wärme 热}\ngrid: {type: market, bus: b, buy_price: price}"


def joined(*data):
    keys = {"buses": ["b"], "components": study(BUYER).components}
    return hubplan.open_problem(hubplan.Study(data=data, **keys)).scenarios.frames[""]


def test_files_of_different_zones_steps_and_code_pages_are_aligned(tmp_path):
    (tmp_path / "a.csv").write_bytes("时间,wärme  热\n2024-01-01 01:00,1\n2024-01-01 03:00,2".encode("gb18030"))
    found = joined({"file": tmp_path / "a.csv", **BERLIN}, frame(price=[1, 2, 3, 4]).tz_localize("UTC"))
    assert (found.values.tolist(), found.index[0].hour) == ([[1, 1], [1, 2], [2, 3], [2, 4]], 1)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (frame(start="2024-01-01T01:00", price=[1, 2]), "runs from 2024-01-01T01:00 .* Cut them to one span"),
        (frame(price=[1, 2]).tz_localize("UTC"), "Set its timezone"),
        (frame(**{"price": [1, 2], "Wärme 热": [1, 2]}), r"stands in data\[0\], data\[1\]"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(other, message):
    with pytest.raises(hubplan.StudyError, match=message):
        joined(frame(**{"Wärme 热": [1, 2]}), other)


def test_ten_real_exports():
    zones = {"entsoe": "Europe/Berlin", "smard": "Europe/Berlin", "ercot": "America/Chicago"}
    for expected in pd.read_csv(measured("raw-exports/expected.csv")).itertuples():
        found = hubplan.inspect(
            measured(f"raw-exports/{expected.file}"), timezone=zones.get(expected.file.split("_")[0])
        )
        assert len(found["notes"]) <= 4
        assert {name for name, column in found["columns"].items() if column.get("unit") == "W"} <= {"W"}
        assert (found["rows"], 60 * found["step_hours"]) == (expected.rows, expected.step_minutes)
        assert pd.Timestamp(found["first"]) == pd.Timestamp(expected.first_start)
        assert found["columns"]["temp_air" if expected.file.endswith("epw") else expected.column]["sum"] == approx(
            expected.column_sum
        )


class TestConformance(ReaderChecks):
    plugin = Tables()

    def write(self, series, folder):
        series.to_csv(folder / "series.csv")
        return folder / "series.csv"
