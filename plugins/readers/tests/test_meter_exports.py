"""Layouts and times as utilities export them. The files in `exports` are synthetic, with one trait each."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import hubplan_command

import hubplan
from hubplan_readers import Tables

EXPORTS = Path(__file__).with_name("exports")
BERLIN, LONDON = {"timezone": "Europe/Berlin"}, {"timezone": "Europe/London"}
READING = "Meter reading (kWh)"


@pytest.mark.parametrize(
    ("file", "keys", "rows", "step_hours", "first", "sums", "note"),
    [
        ("space_date_time.txt", {}, 6, 1, "2024-01-15T00:00", {"Load": 75, "Price": 615}, None),
        ("kwh_per_quarter_hour.csv", {}, 8, 0.25, "2024-01-15T00:00", {"Consumption (kWh)": 4}, None),
        ("kw_in_mw_study.csv", {}, 6, 1, "2024-01-15T00:00", {"Load [kW]": 6000}, None),
        ("cumulative_meter.csv", {"cumulative": [READING]}, 12, 1, "2024-01-15T00:00", {READING: 24}, "differences"),
        ("cumulative_meter.csv", {}, 13, 1, "2024-01-15T00:00", {}, "under cumulative"),
        ("realtime_title.csv", {}, 6, 1, "2024-01-15T00:00", {"Real-time load (MW)": 272055}, None),
        ("scenario_named_average.csv", {}, 12, 1, "2024-01-15T00:00", {"load": 240}, "for each weather"),
        ("titled_utc_with_timezone.csv", BERLIN, 6, 1, "2024-07-15T02:00+02:00", {"load": 75}, "skipped"),
        ("title_utc_plus_1.csv", {}, 6, 1, "2024-01-15T00:00+01:00", {"load": 75}, None),
        ("title_from_to.csv", {}, 6, 1, "2024-01-15T00:00", {"load": 75}, None),
        ("publish_time_first.csv", {}, 6, 0.5, "2024-01-15T00:00+00:00", {"Demand": 75}, "from StartTime"),
        ("publish_time_first.csv", {"time": "publishtime"}, 6, 0.5, "2024-01-15T00:30+00:00", {"Demand": 75}, None),
        ("untimed_empty_row.csv", {"step_hours": 1, "fill": "linear"}, 5, 1, None, {"load": 60}, "filled"),
        ("missing_as_999.csv", {}, 6, 1, "2024-01-15T00:00", {"price": 25 - 999}, "-999 in price (lines 6)"),
        ("missing_as_999.csv", {"fill": "linear"}, 6, 1, "2024-01-15T00:00", {"price": 30}, "-999"),
        ("half_hour_number_one_day.csv", {}, 48, 0.5, "2024-01-15T00:00", {"kW": 96}, None),
        ("ends_of_steps_unmarked.csv", {}, 96, 0.25, "2024-01-15T00:15", {"load": 96}, "labels: end"),
        ("settlement_periods.csv", LONDON, 142, 0.5, "2024-03-29T00:00+00:00", {"ND": 14200}, None),
        ("hours_1_to_25.csv", {"timezone": "Europe/Madrid"}, 73, 1, "2024-10-26T00:00+02:00", {"load": 925}, "end"),
        ("day_by_half_hour.csv", {}, 144, 0.5, "2024-01-15T00:00", {"value": 72}, "a row for each day"),
        ("nem12_like.csv", {}, 96, 0.5, "2024-01-15T00:00", {"E1": 24}, "NEM12"),
        ("long_table.csv", {}, 4, 1, "2024-01-15T00:00", {"north": 4, "south": 40}, "long table"),
        ("hourly_then_quarter_hourly.csv", {"step_hours": 1}, 26, 1, "2025-09-30T00:00", {"price": 260}, "changes"),
        ("seconds_jitter.csv", {"step_hours": 0.25}, 6, 0.25, "2024-01-15T00:00", {"load": 75}, "2 s off"),
        ("spring_gap_one_hour_late.csv", {"timezone": "America/Los_Angeles"}, 6, 1, "2024-03-10T00:00-08:00", {"USAGE": 6}, "late"),
        ("hour_ranges.csv", {}, 6, 1, "2024-01-15T00:00", {"price": 318}, None),
        ("iso_interval.csv", {}, 6, 1, "2024-01-15T00:00", {"load": 75}, None),
        ("unused_column_with_holes.csv", {}, 6, 1, "2024-01-15T00:00", {"load": 75}, "other is empty"),
        ("excel_2400.xlsx", {}, 48, 1, "2024-01-15T00:00", {"load": 600}, "end of each step"),
        ("zipped.zip", {}, 6, 1, "2024-01-15T00:00", {"load": 75}, None),
    ],
    ids=lambda value: value if isinstance(value, str) and "_" in value else "",
)  # fmt: skip
def test_small_exports(file, keys, rows, step_hours, first, sums, note):
    found = hubplan.inspect(EXPORTS / file, **keys)
    assert (found["rows"], found["step_hours"]) == (rows, step_hours)
    assert found["first"] == (first and f"{first[:16]}:00{first[16:]}")
    assert {name: found["columns"][name]["sum"] for name in sums} == approx(sums)
    assert note in " ".join(found["notes"]) if note else not found["notes"]


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ("space_empty_cell.txt", {}, ":5: Load is empty"),
        ("untimed_empty_row.csv", {"step_hours": 1}, ":4: has a row of empty cells"),
        ("hours_1_to_25.csv", {}, "Hour 25 on 2024-10-27.*set timezone"),
        ("hours_1_to_25.csv", {"timezone": "Asia/Tokyo"}, "No clock goes back then in Asia/Tokyo"),
        ("cumulative_meter.csv", {"cumulative": ["Meter reading"]}, r"which cumulative names. Did you mean Meter"),
        ("long_table.csv", {"units": {"nort": "kW"}}, "which units names. Did you mean north"),
    ],
)
def test_small_exports_that_are_refused(file, keys, message):
    with pytest.raises(hubplan.StudyError, match=message):
        hubplan.inspect(EXPORTS / file, **keys)


def test_a_scenario_may_be_named_average():
    frames = hubplan.open_problem(EXPORTS / "scenario_named_average.yaml").scenarios.frames
    assert {name: own["load"].sum() for name, own in frames.items()} == {"cold": 120, "warm": 40, "average": 80}


def test_the_command_shows_unit_energy_and_peak():
    code, printed = hubplan_command("inspect", EXPORTS / "kwh_per_quarter_hour.csv")
    assert (code, "4.00 kWh" in printed, "2.00 kW" in printed) == (0, True, True)
    sets = ["--set", f"cumulative={READING}", "--set", f"units.{READING}=MWh"]
    assert "24.00 MWh" in hubplan_command("inspect", EXPORTS / "cumulative_meter.csv", *sets)[1]


def read(folder, content, *columns, by=(), **keys):
    """The reader's tables for a file's text, or for a workbook's rows."""
    file = folder / "export"
    if isinstance(content, str):
        file.write_text(content, "utf-8")
    elif content is not None:
        with file.open("wb") as stream:
            pd.DataFrame(content).to_excel(stream, header=False, index=False)
    reading = Tables().read(file, hubplan.DataFile(file="", **keys), columns, by, "export")
    hubplan.refuse(reading.faults)
    return reading


def lines(*rows):
    return "\n".join(",".join(map(str, row)) if isinstance(row, tuple) else str(row) for row in rows)


def numbered_days(start, zone, minutes):
    """Three days on a local clock. Each step has its position, and its number within its day."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(first, first + pd.DateOffset(days=3), freq=f"{minutes}min", inclusive="left")
    steps = pd.DataFrame({"time": times, "date": times.strftime("%d/%m/%Y"), "x": np.arange(len(times))})
    return steps.assign(number=steps.groupby("date").cumcount() + 1)


def day_rows(steps, title):
    wide = steps.pivot(index="date", columns="number", values="x").loc[steps.date.unique()]
    return wide.rename(columns=title).assign(Total=wide.sum(axis=1)).to_csv()


def long_rows(steps):
    both = pd.concat([steps.assign(meter=7, kW=1), steps.assign(meter=12, kW=steps.x)]).sort_values("x", kind="stable")
    return both.assign(time=both.time.dt.tz_localize(None))[["time", "meter", "kW"]].to_csv(index=False)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(
    ("minutes", "write", "name"),
    [
        (30, lambda s: s[["date", "number", "x"]].to_csv(index=False, header=["Date", "Settlement Period", "x"]), "x"),
        (15, lambda s: s[["number", "date", "x"]].to_csv(index=False, header=["k", "Date", "x"]), "x"),
        (60, lambda s: s[["date", "number", "x"]].to_csv(index=False, header=["Fecha", "Hora", "x"], sep=";"), "x"),
        (60, lambda s: s.assign(number=s.number - 1)[["date", "number", "x"]].to_csv(index=False, header=["date", "hour", "x"]), "x"),
        (60, lambda s: s.assign(hour=s.time.dt.hour + 1)[["date", "hour", "x"]].to_csv(index=False), "x"),
        (60, lambda s: s.assign(h=[f"{t.hour:02}-{(t.hour + 1) % 24:02}" for t in s.time])[["h", "date", "x"]].to_csv(index=False), "x"),
        (15, lambda s: s.assign(hour=(s.number + 3) // 4, interval=(s.number - 1) % 4 + 1)[["date", "hour", "interval", "x"]].to_csv(index=False), "x"),
        (30, lambda s: s.assign(time=s.time.dt.strftime("%H%M"))[["date", "time", "x"]].to_csv(index=False), "x"),
        (60, lambda s: s.assign(time=[f"{t.isoformat()}/PT1H" for t in s.time])[["time", "x"]].to_csv(index=False), "x"),
        (60, lambda s: s.assign(time=s.time.dt.tz_localize(None))[["time", "x"]].to_csv(index=False, header=["Time (UTC+1)", "x"]), "x"),
        (60, lambda s: day_rows(s, "H{}".format), "value"),
        (30, lambda s: day_rows(s, str), "value"),
        (30, long_rows, "12"),
    ],
    ids=["periods", "untitled", "from one", "from zero", "by the clock", "ranges", "within hours", "hhmm", "iso", "false zone", "day of hours", "day of periods", "long"],
)  # fmt: skip
def test_each_step_keeps_its_time_through_a_clock_change(tmp_path, start, minutes, write, name):
    steps = numbered_days(start, "Europe/Berlin", minutes)
    table = read(tmp_path, write(steps), name, **BERLIN).tables[()]
    assert (list(table.times), table.frame[name].tolist()) == (list(steps.time), steps.x.tolist())


HALVES = [f"{at // 2}:{at % 2 * 30:02}" for at in range(1, 49)]
NEM12 = lines(
    "100,NEM12,202401180000,A,B",
    "200,111,E1B1,1,E1,N1,9,WH,720,", "300,20240115,1,2,A,,,,", "300,20240116,3,4,V,,,,", "400,1,1,A,,", "400,2,2,E52,,",
    "200,222,E1,1,E1,N1,9,KWH,720,", "300,20240115,5,0,V,,,,", "400,2,2,N,,", "300,20240116,7,8,A,,,,", "900",
)  # fmt: skip
GREEN_BUTTON = lines(
    "Name,A Customer", 'Address,"1 Main St, Town"', "Account Number,123", "",
    "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
    *(f"Electric usage,2024-01-15,00:{at * 15:02},00:{at * 15 + 14},{at},kWh,$0.0{at}," for at in range(4)),
)  # fmt: skip
IN_BLOCKS = lines(
    "Energy Usage Information", "",
    *(row for day, hours in ((15, (22, 23)), (16, (0, 1))) for row in (
        f"Data for period starting: 2024-01-{day} 00:00:00  for 24 hours",
        "Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality",
        *(f'"2024-01-{day} {hour:02}:00:00\xa0to\xa02024-01-{day} {hour:02}:59:59","{hour}",""' for hour in hours), "",
    )),
)  # fmt: skip
T = ["2024-01-15 00:00", "2024-01-15 01:00", "2024-01-15 02:00", "2024-01-15 03:00"]
QUARTERS = [f"2024-01-15 03:{minute:02}" for minute in (0, 15, 30, 45)]


@pytest.mark.parametrize(
    ("content", "keys", "name", "first", "values", "unit"),
    [
        (NEM12, {}, "111.E1", T[0], [1, 2, 3, 4], "WH"),
        (NEM12, {"fill": "linear", "timezone": "Australia/Sydney"}, "222.E1", "2024-01-15 01:00+11:00", [5, 6, 7, 8], "KWH"),
        (GREEN_BUTTON, {}, "USAGE", T[0], [0, 1, 2, 3], "kWh"),
        (GREEN_BUTTON, {}, "COST", T[0], [0, 0.01, 0.02, 0.03], None),
        (IN_BLOCKS, {}, "Usage(Real energy in kilowatt-hours)", "2024-01-15 22:00", [22, 23, 0, 1], "kWh"),
        (lines("UOM,kWh", "Meter Number,Date,Start Time,Duration,Net", "05,1/15/2024,12:00 AM,15,1", "05,1/15/2024,12:15 AM,15,2"), {}, "Net", T[0], [1, 2], "kWh"),
        (lines("Meter,4711", "time,kWh", (T[0], 1), (T[1], 2)), {}, "kWh", T[0], [1, 2], "kWh"),
        (lines("time,a,b", ",[MW],ct/kWh", (T[0], 1, 5), (T[1], 2, 6)), {}, "b", T[0], [5, 6], "ct/kWh"),
        (lines("Site in kWh", ("Date", *HALVES[:-1], "0:00"), ("15/01/2024", *range(48))), {}, "value", T[0], list(range(48)), "kWh"),
        (lines(("Customer", "Kind", "date", *HALVES), *((c, k, "2024-01-15", *[c * len(k)] * 48) for c in (1, 2) for k in ("G", "CL"))), {}, "2.CL", T[0], [4] * 48, None),
        ([["Day", *(datetime.time(hour) for hour in range(0, 24, 6))], [datetime.date(2024, 1, 15), 1.125, 2, 3, 4]], {}, "value", T[0], [1.125, 2, 3, 4], None),
        (lines(("date", *range(1, 25)), ("2024-01-15", *range(24)), ("2024-01-16", *range(1, 25))), {}, "3", T[0], [2, 3], None),
        (lines("site,time,kWh,kvarh", *((site, time, at, 9) for site in ("depot", "Total") for at, time in enumerate(T))), {}, "total.kWh", T[0], [0, 1, 2, 3], "kWh"),
        (lines("time,meter,value,unit", *((time, m, 2, u) for time in T for m, u in (("a", "kW"), ("b", "MWh")))), {}, "b", T[0], [2] * 4, "MWh"),
        (lines("time,meter,value", (T[0], "only", 1), (T[1], "only", 2)), {}, "only", T[0], [1, 2], None),
        (lines("time,kWh", *((time, 8) for time in T[:3]), *((time, 1) for time in QUARTERS)), {}, "kWh", T[0], [2] * 12 + [1] * 4, "kWh"),
        (lines("End time,kW", *((time, 8) for time in T), *((time, 1) for time in QUARTERS[1:])), {}, "kW", "2024-01-14 23:00", [8] * 16 + [1] * 3, "kW"),
        (lines("time,x", ("2024-01-14 23:59:58", 1), ("2024-01-15 00:10:03", 2), ("2024-01-15 00:19:59", 3)), {}, "x", T[0], [1, 2, 3], None),
        (lines("Date,End,x", "2024-01-15,00:59,1", "2024-01-15,01:59,2"), {}, "x", T[0], [1, 2], None),
        (lines("time,x", *((f"2024-01-15 0{at}:00-0{at + 1}:00", at) for at in range(5))), {}, "x", T[0], [0, 1, 2, 3, 4], None),
        (lines("Time (UTC−5),x", (T[0], 1), (T[1], 2)), {}, "x", "2024-01-15 00:00-05:00", [1, 2], None),
        (lines("Time (GMT/BST),x", "2024-07-15 00:00,1", "2024-07-15 01:00,2"), {}, "x", "2024-07-15 00:00+01:00", [1, 2], None),
        (lines("b,a,x", *zip(T[1:], T, (1, 2, 3), strict=False)), {}, "x", T[0], [1, 2, 3], None),
        (lines("b,a,x", *zip((T[3], T[3], T[3]), T, (1, 2, 3), strict=False)), {}, "x", T[0], [1, 2, 3], None),
        (lines("time,x", (T[0], 1), "2024-01-15 00:14,2", "2024-01-15 00:30,3", "2024-01-15 00:46,4"), {}, "x", T[0], [1, 2, 3, 4], None),
        (lines("date,hour,x", *((f"2024-01-{15 + at // 24}", at + 1, 1) for at in range(48))), {}, "x", T[0], [1] * 48, None),
        (lines("date,period,x", *((f"2024-01-{15 + at // 48}", at + 1, 1) for at in range(96))), {}, "x", T[0], [1] * 96, None),
        (lines("date,meter,x", *((f"2024-01-{15 + at // 24}", at % 24 + 1, at) for at in range(48))), {}, "2", T[0], [1, 25], None),
        (lines("Date,Sunrise,Stored,Clock,x", *(("2024-01-15", "07:30", T[3], time[-5:], 1) for time in T)), {}, "x", T[0], [1] * 4, None),
        (lines("time,Period,x,meter", *((time, at, meter + at, meter) for at, time in enumerate(T) for meter in (7, 8))), {}, "8", T[0], [8, 9, 10, 11], None),
        (lines("Point,Unit", "123,W", "Hour,x", "2024-01-15 00 - 01,1", "2024-01-15 01 - 02,2"), {}, "x", T[0], [1, 2], "W"),
        (lines("Contract: 50 kW", ("Date", "Total kWh", *HALVES), ("15/01/2024", 48, *[1] * 48)), {}, "value", T[0], [1] * 48, "kWh"),
        (lines("Daytime load", 45000, 45001, 45002), {"step_hours": 1}, "Daytime load", "2010-01-01", [45000, 45001, 45002], None),
        (lines("date,hour,x", "2024-01-15,7,1", "2024-01-16,3,2", "2024-01-17,9,3"), {}, "x", T[0], [1, 2, 3], None),
        (lines("Date Time Load (kW)", "1/15/2024 12:00 AM 1", "1/15/2024 1:00 AM 2"), {}, "Load (kW)", T[0], [1, 2], "kW"),
        (lines("time              Heat load  Price", f"{T[0]}          1     10", f"{T[1]}                20"), {}, "Price", T[0], [10, 20], None),
        (lines("case,x", "low,1", "high,5", "average,2"), {"step_hours": 1}, "x", "2010-01-01", [1, 5, 2], None),
        (lines("case,x", "low,1", "high,5", "Total,6", "Average,3"), {"step_hours": 1}, "x", "2010-01-01", [1, 5], None),
        (lines("time,x", *zip(T, (10.1, 10.3, "", 10.9), strict=True)), {"cumulative": ("x",), "fill": "zero"}, "x", T[0], [0.2, 0.3, 0.3], None),
        (lines("time,x", *zip(T, (1, 2, 4, 8), strict=True)), {"cumulative": ("x",), "labels": "end"}, "x", T[0], [1, 2, 4], None),
        (lines("time,x", *zip(T[::-1], (8, 4, 2, 1), strict=True)), {"cumulative": ("x",), "first": T[1], "last": T[1]}, "x", T[1], [2], None),
        (lines("time,x", *zip(T, (-400, -999, 20, 30), strict=True)), {"fill": "zero"}, "x", T[0], [-400, -999, 20, 30], None),
        (lines("time,x", *zip(T, (1, -9999, 9999, 4), strict=True)), {"fill": "linear"}, "x", T[0], [1, 2, 3, 4], None),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)  # fmt: skip
def test_layouts(tmp_path, content, keys, name, first, values, unit):
    reading = read(tmp_path, content, name, **keys)
    table = reading.tables[()]
    assert (table.times[0].isoformat(), reading.units.get(name)) == (pd.Timestamp(first).isoformat(), unit)
    assert table.frame[name].tolist() == approx(values)


@pytest.mark.parametrize(
    ("content", "keys", "name", "message"),
    [
        (NEM12, {}, "222.E1", ":8: 222.E1 is empty"),
        (NEM12.replace("1,2,A", "1,A"), {}, "111.E1", ":3: is no sound NEM12 record"),
        ((EXPORTS / "long_table.csv").read_text(), {}, "kW", "name one of the series north, south"),
        (lines("time,x,unit", (T[0], 1, "kWh"), (T[1], 900, "kW")), {}, "x", "gives x in kWh, kW"),
        (lines("a,b,x", (T[0], T[2], 1), (T[1], T[3], 2)), {}, "x", "columns a, b. Set time"),
        (lines("time Load Price", f"{T[0]} 1 10", f"{T[1]} 20", f"{T[2]} 3 30"), {}, "Load", ":3: has 2 cells for 3"),
        (lines("time,x,note", (T[0], 1, ""), (T[1], '"2', ""), (T[2], 3, "")), {}, "x", ":3: opens a quote"),
        (lines("time,x", *zip(T, (5, 6, 0, 1), strict=True)), {"cumulative": ("x",)}, "x", ":4: x falls from 6 to 0"),
        (lines("time,x", *zip(T, (5, 6, 7, ""), strict=True)), {"cumulative": ("x",)}, "x", "lacks the reading"),
        (
            lines("time,x", *((f"2024-03-31 0{at}:00", 1) for at in range(5))),
            BERLIN,
            "x",
            r"file_timezone: UTC\+01:00\.",
        ),
        (lines("time,x", *((time, 1) for time in (*T, T[1]))), BERLIN, "x", r"\)\. To keep one row"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_the_values_do_not_confirm_is_refused(tmp_path, content, keys, name, message):
    with pytest.raises(hubplan.StudyError, match=message):
        read(tmp_path, content, name, **keys)


def test_a_long_table_by_scenario_whose_meters_differ_in_step(tmp_path):
    rows = [(year, time, "gas", year) for year in (1, 2) for time in T[::2]]
    rows += [(year, time, "power", year * at) for year in (1, 2) for at, time in enumerate(T)]
    reading = read(tmp_path, lines("weather,time,meter,kWh", *rows), "gas", "power", by=["weather"])
    assert reading.tables[("2",)].frame.to_dict("list") == {"gas": [2] * 4, "power": [0, 2, 4, 6]}
    assert reading.metered_hours == {"gas": 2, "power": 1}


def test_a_file_is_chosen_from_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "export", "w") as archive:
        for name, value in (("a.csv", 1), ("b.csv", 2), ("README.txt", 3)):
            archive.writestr(name, lines("time,x", (T[0], value), (T[1], value)))
    with pytest.raises(hubplan.StudyError, match=r"a\.csv, b\.csv\. Set sheet"):
        read(tmp_path, None, "x")
    assert read(tmp_path, None, "x", sheet="b.csv").numbers["x"].tolist() == [2, 2]


def test_many_columns_of_three_decimals(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 99, (24, 100)).round(3)).add_prefix("m")
    table.set_axis(pd.date_range(T[0], periods=24, freq="h")).to_csv(tmp_path / "a.csv", float_format="%.3f")
    found = hubplan.inspect(tmp_path / "a.csv")["columns"]
    assert {name: own["sum"] for name, own in found.items()} == approx(table.sum().to_dict())


@pytest.mark.parametrize("flaw", ["", "\n", '"a\nb"', "German"])
def test_a_large_file_reads_as_written_and_its_faults_keep_their_lines(tmp_path, monkeypatch, flaw):
    monkeypatch.setattr("hubplan_readers.delimited._LARGE", 0)
    values = np.random.default_rng(0).uniform(0, 99, 600)
    times = pd.date_range(T[0], periods=600, freq="h")
    rows = [
        f"01;{time};{value!r};{1 if at != 400 else ''};"
        for at, (time, value) in enumerate(zip(times, values.tolist(), strict=True))
    ]
    rows[300] += flaw
    text = lines("A title", "case;time;x;y;note", *rows, "Total;;1;1;")
    text = text.replace(".", ",") if flaw == "German" else text
    assert read(tmp_path, text, "x", by=["case"]).tables[("01",)].frame["x"].tolist() == values.tolist()
    with pytest.raises(hubplan.StudyError, match=f":{403 + flaw.count(chr(10))}: y is empty"):
        read(tmp_path, text, "y")
