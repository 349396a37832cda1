"""What a file says is used or named, each guess has a key, and advice works when it is followed. All is synthetic."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from ruamel.yaml import YAML

import hubplan
from hubplan.jobs.loading import prepare
from hubplan_readers import Tables
from hubplan_readers.title_units import unit_in, unit_text_in

EXPORTS = Path(__file__).with_name("exports")
BERLIN, TOKYO, ZERO = {"timezone": "Europe/Berlin"}, {"timezone": "Asia/Tokyo"}, {"fill": "zero"}
T = [f"2024-01-15 {hour:02}:00" for hour in range(6)]


def served(file, *columns, **keys):
    """The load of each column in a study in kW, and the warnings."""
    loads = {name: {"type": "demand", "bus": "b", "profile": name} for name in columns}
    inputs = prepare(
        {"data": [{"file": str(file), **keys}], "buses": ["b"], "components": loads, "units": {"power": "kW"}}
    )
    steps = inputs.splits["train"].frames[""]
    kw = {name: inputs.study.series(inputs.study.components[name].profile, steps) for name in columns}
    return pd.DataFrame(kw, steps.index), " ".join(inputs.warnings)


def saved(folder, *rows):
    text = "\n".join(",".join(map(str, row)) if isinstance(row, tuple) else row for row in rows)
    (folder / "a.csv").write_text(text, "utf-8")
    return folder / "a.csv"


def advised(message, key):
    """The first value that a message gives a key."""
    return YAML(typ="safe").load(re.search(rf"{key}(?::| to) (\[.*?\]|\{{.*?\}}|[\w+:/-]+)", str(message))[1])


@pytest.mark.parametrize(
    ("file", "keys", "column", "rows", "first", "kwh"),
    [
        ("ten_thousand_kwh_zh.csv", {}, "负荷(万千瓦)", 6, T[0], 200_000),
        ("ten_thousand_kwh_zh.csv", {}, "用电量(万kWh)", 6, T[0], 200_000),
        ("unit_with_a_factor.csv", {}, "Use (100 Wh)", 6, T[0], 1.2),
        ("unit_with_a_factor.csv", {}, "Load (1000 kW)", 6, T[0], 12_000),
        ("unit_with_a_factor.csv", {}, "Use (thousand kWh)", 6, T[0], 12_000),
        ("unit_with_a_factor.csv", {}, "電力量(千kWh)", 6, T[0], 12_000),
        ("unit_with_a_factor.csv", {}, "电量(万千瓦时)", 6, T[0], 12e4),
        ("unit_with_a_factor.csv", {}, "电量(亿千瓦时)", 6, T[0], 12e8),
        ("unit_in_read_type.csv", {}, "Read Value", 8, T[0], 4),
        ("unit_line_ja.csv", {}, "エリア需要", 6, T[0], 100_000),
        ("utc_in_header_line.csv", TOKYO, "ALLSKY_SFC_SW_DWN", 6, "2024-01-15 09:00+09:00", 75),
        ("utc_in_a_column.csv", TOKYO, "load", 6, "2024-01-15 09:00+09:00", 75),
        ("registers_take_turns.csv", ZERO, "Afname Dag", 48, T[0], 30),
        ("registers_take_turns.csv", ZERO, "Afname Nacht", 48, T[0], 18),
        ("high_and_low_rate_columns.csv", ZERO, "HT [kWh]", 48, T[0], 32),
        ("day_rows_numbered_kwh.csv", {}, "value", 144, T[0], 72),
        ("day_rows_numbered_kwh.csv", {}, "kWh", 144, T[0], 72),
        ("date_parts_in_finnish.csv", {}, "Ilman lämpötila (degC)", 48, "2024-01-31 00:00Z", 168),
        ("date_parts_in_polish.csv", {}, "Moc [kW]", 48, "2024-01-31", 96),
        ("hour_with_am_and_zone.csv", {}, "Demand (MWh)", 6, "2024-04-15 09:00-07:00", 75_000),
        ("month_names_in_a_column.csv", {}, "Energy Production [kWh]", 6, "2010-01-01 01:00", 75),
        ("same_title_two_intervals.csv", {"columns": {"Usage": 5}}, "Usage", 8, T[0], 4),
        ("same_title_two_intervals.csv", {"columns": {"hourly": 2}}, "hourly", 2, T[0], 4),
        ("one_extra_row_between_steps.csv", {"step_hours": 1}, "load", 24, T[0], 240),
        ("one_time_five_minutes_late.csv", {"step_hours": 1}, "load", 24, T[0], 240),
        ("blocks_with_rule_lines.csv", {}, "Usage (kWh)", 6, T[0], 6),
        ("trend_log_unit_in_cells.csv", {}, "Value", 6, "2024-01-15 11:30", 75 / 4),
        ("green_button.xml", {}, "value (Wh)", 6, "2024-01-15 00:00Z", 3),
        ("end_labels_in_autumn.csv", BERLIN, "Last [kW]", 13, "2024-10-27 01:15+02:00", 13),
        ("autumn_row_starts_on_old_clock.csv", {"timezone": "America/Chicago", "day_first": False}, "USAGE_KWH", 12, "2024-11-03 00:30-05:00", 6),
        ("shift_jis.csv", {}, "エリア需要", 6, T[0], 75),
        ("min_column.csv", {}, "Mean", 6, T[0], 75),
        ("off.parquet", {}, "x", 4, "2024-01-01 00:00+05:30", 7),
        ("cfzone.nc", BERLIN, "x", 4, "2024-01-01 00:00+01:00", 7),
        ("d1904_plain.xlsx", {}, "load", 4, "2024-01-01", 6),
        ("stray_space_in_Z1048576.xlsx", {}, "load", 24, "2023-01-01", 300),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isascii() and "_" in value else "",
)  # fmt: skip
def test_small_exports(file, keys, column, rows, first, kwh):
    load = served(EXPORTS / file, column, **keys)[0][column]
    hours = (load.index[1] - load.index[0]) / pd.Timedelta(hours=1)
    assert (len(load), load.index[0].isoformat()) == (rows, pd.Timestamp(first).isoformat())
    assert load.sum() * hours == approx(kwh)
    assert hubplan.inspect(EXPORTS / file, **keys)["first"] == pd.Timestamp(first).isoformat()


def test_a_price_in_yen():
    parts = {"grid": {"type": "market", "bus": "b", "buy_price": "価格(円/kWh)"}}
    units = {"power": "MW", "currency": "JPY"}
    inputs = prepare({"data": [str(EXPORTS / "price_in_yen.csv")], "buses": ["b"], "components": parts, "units": units})
    assert inputs.study.components["grid"].buy_price.scale == approx(1000)


@pytest.mark.parametrize(
    ("encoding", "title"),
    [("cp932", "需要電力"), ("cp1251", "Мощность сети"), ("gb18030", "用电量"), ("cp1252", "Größe")],
)
def test_a_code_page_is_told_without_a_name_to_look_for(tmp_path, encoding, title):
    (tmp_path / "a.csv").write_bytes(f"time,{title}\n{T[0]},1\n{T[1]},2".encode(encoding))
    assert list(hubplan.inspect(tmp_path / "a.csv")["columns"]) == [title]


@pytest.mark.parametrize(
    ("title", "size"),
    [
        ("负荷（万千瓦）", 1e4), ("用电量万kWh", 1e4), ("电量kWh", 1), ("E (百万kWh)", 1e6), ("E (10³ kWh)", 1e3), ("E [10^-3 MWh]", 1),
        ("E (x1000 kWh)", 1e3), ("kWh (thousands)", 1e3), ("E (kWh, thousands)", 1e3), ("Load in 1000 kW", 1e3), ("E ('000 kWh)", 1e3),
        ("E (1,000 kWh)", 1e3), ("E (0,1 kWh)", 0.1), ("E (1/10 kWh)", 0.1), ("E (100Wh)", 0.1), ("E (Mio. kWh)", 1e6), ("E (тыс. кВт*ч)", 1e3),
        ("E (net kWh)", 1), ("E (kW h)", 1), ("E (1-1:1.29.0 kWh)", 1), ("Leistung/kW", 1), ("Meter 2 kW", 1), ("load_100_kw", 1),
        ("Thousand Oaks kW", 1), ("PV (10 MW) [kW]", 1), ("P (€/100 kWh)", 0.01), ("电价(万元/MWh)", 10), ("电价(元/度)", 1),
        ("E (dozen kWh)", None), ("E (kWh x 1000)", None), ("kW (x10)", None), ("E (kWh/1000)", None), ("Load 1000 kW", None),
        ("PV (50 kW)", None), ("PV (100 kW)", None), ("Load (kVA)", None), ("Gas (m³)", None), ("E (kW/h)", None), ("P (XYZ/kWh)", None),
    ],
)  # fmt: skip
def test_a_unit_counts_only_if_all_of_it_is_understood(title, size):
    assert unit_text_in(title)
    assert unit_in(title) is None if size is None else unit_in(title).size == approx(size)


def halves(*cells, above=(), header="time,x", below=()):
    """Rows of half an hour."""
    return (*above, header, *(f"2024-01-15 00:{30 * at:02},{cell}" for at, cell in enumerate(cells or (1, 3))), *below)


@pytest.mark.parametrize(
    ("rows", "keys", "kw", "note"),
    [
        (halves(above=["All values in MW"]), {}, [1e3, 3e3], "converted"),
        (halves(above=["Lastgang (kWh)"]), {}, [2, 6], "converted"),
        (halves(above=["单位：万千瓦"]), {}, [1e4, 3e4], "converted"),
        (halves(above=["Meter: 7; Unit: 100 Wh"]), {}, [0.2, 0.6], "converted"),
        (halves(above=["Price unit: EUR/MWh", "Energy unit: MWh"]), {}, [2e3, 6e3], "converted"),
        (halves(above=["# y in MW, x in W"], header="time,x"), {}, [1e-3, 3e-3], "converted"),
        (halves(below=["x: power of the site (W)"]), {}, [1e-3, 3e-3], "converted"),
        (halves("1,0", "3,0", above=[",MW,kvar"], header="time,x,y"), {}, [1e3, 3e3], "converted"),
        (halves(above=["All values in MW"]), {"units": {"x": "kW"}}, [1, 3], "skipped"),
        (halves(above=["Contract: 100 MW"]), {}, [1, 3], "skipped"),
        (halves("w,1", "w,3", header="time,season,x"), {}, [1, 3], ""),
        (halves("MW,1", "MW,3", header="time,region,x"), {}, [1, 3], "mentions MW"),
        (halves("w,x,1", "w,x,3", header="time,season,meter,value"), {}, [1, 3], ""),
        (halves(above=["Longitude,West,W"]), {}, [1, 3], "skipped"),
        (["W Weather of the hour", "MM DD HH W x", "1 1 23 7 1", "1 1 24 7 3"], {}, [1, 3], "skipped"),
        (halves(above=["Total (MWh),4"]), {}, [1, 3], "mentions MWh, but states no unit for x"),
        (halves(above=["Values in MW", "Values in kWh"]), {}, [1, 3], "mentions MW, kWh"),
        (halves(above=["Unit: kVA"]), {}, [1, 3], "is in kVA. That cannot be converted"),
        (halves("1,0", "3,0", header="time,x,y\n,dozen kWh,kW"), {}, [1, 3], "cannot be converted"),
        (halves(header="time,x\n,Consumption (Wh)"), {}, [2e-3, 6e-3], "converted"),
        (halves("Import [Wh],1", "Import [Wh],3", header="time,kind,x"), {}, [2e-3, 6e-3], "converted"),
        (halves("1,kWh", "900,Wh", header="time,x,unit"), {}, [2, 1.8], "All were converted to kWh"),
        (halves("900 W", "1.2 kW"), {}, [0.9, 1.2], "All were converted to W"),
        (halves('"0,5 kWh"', "3kWh"), {}, [1, 6], "converted"),
        (halves("1 kVA", "3 kVA"), {}, [1, 3], "is in kVA"),
        (halves(above=["Multiplier: 40"]), {}, [1, 3], "states Multiplier 40, which was not applied"),
        (halves("1,60", "3,60", header="time,x,倍率"), {}, [1, 3], "states 倍率 60"),
        (halves(above=["Figures in thousands"]), {}, [1, 3], "values in thousands"),
        (halves("1,A", "3,E", header="time,x,Status"), {}, [1, 3], "marks values of x: 1 as E (lines 3)"),
        (halves("1", "#DIV/0!"), ZERO, [1, 0], "has #DIV/0! in x (lines 3)"),
        (halves("1", "Bad"), ZERO | {"missing": ["bad"]}, [1, 0], "filled"),
        (halves("1", "77"), ZERO | {"missing": [77]}, [1, 0], "filled"),
        (halves("1", "9999"), ZERO | {"missing": []}, [1, 9999], ""),
        (halves("1,a,7,b", "3,a,8,b", header="time,x,,,"), {}, [1, 3], ""),
        (halves("1,7,7", "3,8,9", header="time,x,y,y"), {}, [1, 3], ""),
        (halves("1,1", "3,3", header="time,x,x"), {}, [1, 3], ""),
        (halves("1,ok", "3,late, checked", header="time,x,note"), {}, [1, 3], "beyond its last title"),
        (halves('1,"a\nb"', "3,#REF!", header='time,x,"long\ntitle"'), {}, [1, 3], ""),
        (halves('1,"5 pipe', "3,", header="time,x,note"), {}, [1, 3], ""),
        (halves("1,,5", "3,,", header="time,x,,", below=[",,,7"]), {}, [1, 3], "skipped"),
    ],
)
def test_what_bears_on_a_value_is_used_or_named(tmp_path, rows, keys, kw, note):
    load, warnings = served(saved(tmp_path, *rows), "x", **keys)
    assert load["x"].tolist() == approx(kw)
    assert note in warnings if note else not warnings


@pytest.mark.parametrize("name", ["w", "MWh", "UTC"])
def test_the_name_of_a_typical_day_is_neither_a_unit_nor_a_zone(tmp_path, name):
    file = saved(tmp_path, "time,season,x", (T[0], name, 1), (T[1], name, 3))
    reading = Tables().read(file, hubplan.DataFile(file=""), ["x"], ["season"], "a")
    assert (reading.units, reading.notes, reading.tables[(name,)].times.tz) == ({}, [], None)


def summer(title="time", suffix="", above=(), column=None):
    more = ("", "") if column is None else (f",{column[0]}", f",{column[1]}")
    return (*above, f"{title},x{more[0]}", *(f"2024-07-15 {hour}:00{suffix},1{more[1]}" for hour in (10, 11)))


@pytest.mark.parametrize(
    ("rows", "keys", "utc", "note"),
    [
        (summer(above=["All times are GMT"]), BERLIN, 10, "skipped"),
        (summer(above=["Time zone,America/Chicago"]), BERLIN, 15, "skipped"),
        (summer(above=["UTC offset: -5"]), BERLIN, 15, "skipped"),
        (summer(above=["Zeitangaben in MESZ"]), TOKYO, 8, "skipped"),
        (summer(above=["Times in Eastern Time"]), BERLIN, 14, "skipped"),
        (summer(above=["Created 2024-08-01 09:00 UTC"]), BERLIN, 8, "skipped"),
        (summer(above=["Local time, not UTC"]), BERLIN, 8, "mentions UTC, which was not applied"),
        (summer(above=["Time zone: Atlantis"]), BERLIN, 8, "mentions Atlantis"),
        (summer(above=["Dates in LST"]), BERLIN, 8, "mentions lst"),
        (summer(above=["All times are GMT"]), BERLIN | {"file_timezone": "Europe/London"}, 9, "skipped"),
        (summer(), BERLIN | {"file_timezone": "UTC-03:30"}, 13.5, ""),
        (summer(suffix="Z"), {"file_timezone": "Europe/Berlin"}, 8, ""),
        (summer("MTU (CET)"), BERLIN, 8, "may be Europe/Berlin or UTC+01:00"),
        (summer("time (UTC+1)"), BERLIN, 9, "may be UTC+01:00 or Europe/Berlin"),
        (summer(above=["Time zone: (UTC+01:00) Amsterdam, Berlin"]), BERLIN, 8, "may be Europe/Berlin or"),
        (summer("时间(北京时间)"), BERLIN, 2, ""),
        (summer(above=["Times mark the end of each interval"]), BERLIN, 8, "set labels: end"),
        (summer("MTU (CET/CEST)"), TOKYO, 8, ""),
        (summer("datetime_beginning_ept"), BERLIN, 14, ""),
        (summer(suffix=" PDT"), {}, 17, ""),
        (summer(suffix=" AEST"), {"timezone": "Australia/Brisbane"}, 0, ""),
        (summer(suffix=" CST"), {"timezone": "Asia/Shanghai"}, 2, ""),
        (summer(suffix=" XYZT"), BERLIN, 8, "has XYZT in time"),
        (summer(suffix="+02:00[Europe/Berlin]"), {}, 8, ""),
        (summer(column=("TZ", "EDT")), BERLIN, 14, ""),
        (summer(column=("UTC offset", "-4")), BERLIN, 14, ""),
        (summer(column=("Vyöhyke", "Europe/Helsinki")), BERLIN, 7, ""),
        (summer(column=("Zone", "WEST")), BERLIN, 8, ""),
    ],
)
def test_a_zone_is_used_or_named(tmp_path, rows, keys, utc, note):
    load, warnings = served(saved(tmp_path, *rows), "x", **keys)
    assert load.index[0] == pd.Timestamp("2024-07-15", tz="UTC") + pd.Timedelta(hours=utc)
    assert note in warnings if note else not warnings


AUTUMN = pd.date_range("2024-11-02 22:00", periods=32, freq="15min", tz="America/Chicago")
STEP = pd.Timedelta(minutes=15)


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("time,x", AUTUMN.strftime("%Y-%m-%d %I:%M %p %Z"), {}),
        ("time,zone,x", AUTUMN.strftime("%Y-%m-%d %H:%M,%Z"), {}),
        ("time (CST),x", AUTUMN.tz_convert("Etc/GMT+6").strftime("%Y-%m-%d %H:%M"), {"timezone": "America/Chicago"}),
        ("time (CST),x", AUTUMN.strftime("%Y-%m-%d %H:%M"), {"timezone": "America/Chicago"}),
        ("time,x", ((AUTUMN.tz_localize(None)) + STEP).strftime("%Y-%m-%d %H:%M"), {"timezone": "America/Chicago"}),
    ],
    ids=["in cells", "in a column", "standard time", "local time", "ends"],
)
def test_the_hour_that_comes_twice(tmp_path, header, cells, keys):
    load = served(saved(tmp_path, header, *zip(cells, [1, 2] * 16, strict=True)), "x", **keys)[0]
    assert (list(load.index), load["x"].tolist()) == (list(AUTUMN), [1, 2] * 16)


def test_ends_show_in_spring_too(tmp_path):
    file = saved(tmp_path, "time,x", *((f"2024-03-31 {time}", 1) for time in ("01:45", "02:00", "03:15", "03:30")))
    assert served(file, "x", **BERLIN)[0].index.strftime("%H:%M").tolist() == ["01:30", "01:45", "03:00", "03:15"]


HOURS = pd.date_range("2023-12-30", periods=96, freq="h")


@pytest.mark.parametrize(
    ("header", "form", "keys"),
    [
        ("An,Luna,Zi,Ora", "%Y,%m,%d,%H", {}),
        ("a,b,c,d,e", "%d,%m,%Y,%H,%M", {}),
        ("a,b,c,d", "2.0%y,%m,%d,%H", {}),
        ("a,b,c,d", "%Y,%b,%d,%I %p", {}),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M", {}),
        ("YYYYMMDD,HH", "%Y%m%d,%H", {}),
        ("YEAR,DOY,HR", "%Y,%j,%H", {}),
        ("Date,Hour,Min", "%Y-%m-%d,%H,%j", {}),
        ("Date,Hour,Minute", "%Y-%m-%d,%H,%d", {"time_parts": {"minute": None}}),
        ("a,b,c,d", "%H:%M,%d,%y,%m", {"time_parts": {"year": "c", "month": "d", "day": "b"}}),
        ("a,b", "%H,%Y%m%d", {"time_parts": {"date": "b", "hour": "a"}}),
    ],
)
def test_a_split_date(tmp_path, header, form, keys):
    file = saved(tmp_path, f"{header},x", *zip(HOURS.strftime(form), np.arange(96) % 7, strict=True))
    assert list(served(file, "x", **keys)[0].index) == list(HOURS)


LATE = ("00:00", "01:00", "02:15", "03:00", "04:00", "05:00")
EXTRA = ("00:00", "01:00", "01:30", "02:00", "03:00", "04:00", "05:00", "06:00")


@pytest.mark.parametrize(
    ("title", "clock", "values", "keys", "expected"),
    [
        ("kW", LATE, (1, 8, 4, 1, 1, 1), {"step_hours": 1}, [1, 8, 5, 1, 1, 1]),
        ("kWh", LATE, (1, 10, 4, 1, 1, 1), {"uneven": "hold"}, [1, 8, 6, 1, 1, 1]),
        ("kWh", LATE, (1, 2, 10, 4, 1, 1), {"uneven": "hold", "labels": "end"}, [1, 2, 8, 6, 1, 1]),
        ("kWh", LATE, (1, 10, 4, 1, 1, 1), {"uneven": "nearest"}, [1, 10, 4, 1, 1, 1]),
        ("kWh", LATE, (1, 10, 4, 1, 1, 1), {"uneven": "hold", "from": T[2], "to": T[3]}, [6, 1]),
        ("kWh", EXTRA, (1, 2, 3, 1, 1, 1, 1, 1), {"step_hours": 1}, [1, 5, 1, 1, 1, 1, 1]),
        ("kWh", EXTRA, (1, 2, 3, 1, 1, 1, 1, 1), {"uneven": "nearest"}, [1, 2, 1, 1, 1, 1, 1]),
        ("kW", ("00:00", "00:20", "03:45"), (3, 6, 2), {"uneven": "hold", "step_hours": 2, "to": T[3]}, [5.5, 5.5]),
        ("kW", ("00:10", "01:10", "02:10"), (1, 3, 2), {"uneven": "nearest"}, [1, 3, 2]),
        ("kW", (*LATE, "08:00"), (1, 4, 4, 1, 1, 1, 9), {"step_hours": 1, **ZERO}, [1, 4, 4, 1, 1, 1, 0, 0, 9]),
    ],
)
def test_uneven_times(tmp_path, title, clock, values, keys, expected):
    file = saved(tmp_path, f"time,{title}", *((f"2024-01-15 {time}", x) for time, x in zip(clock, values, strict=True)))
    load = served(file, title, **keys)[0][title]
    assert load.tolist() == approx(expected) and not load.index.minute.any()


def test_a_clock_that_drifts_and_resets_has_no_step_of_its_own(tmp_path):
    file = saved(tmp_path, "time,kW", *((f"2024-01-15 {hour:02}:{7 * hour % 11:02}", hour) for hour in range(24)))
    assert served(file, "kW", uneven="nearest", step_hours=1)[0]["kW"].tolist() == approx(range(24))


def test_ends_that_holding_passes_over_are_named(tmp_path):
    rows = [(f"2024-01-15 {start}:00", f"2024-01-15 {end}:00", 1) for start, end in ((10, 16), (16, 18), (18, 23))]
    notes = served(saved(tmp_path, "start,end,kW", *rows), "kW", uneven="hold", step_hours=1)[1]
    assert "has the column end, which was not used" in notes and "The last was given 4 h" in notes


def test_the_middles_of_quarter_hours(tmp_path):
    times = pd.date_range("2024-01-15 00:07:30", periods=8, freq="15min")
    load = served(saved(tmp_path, "time,kW", *((time, 1) for time in times)), "kW")[0]
    assert load.index[0] == pd.Timestamp("2024-01-15")


def test_a_day_of_23_hours_keeps_its_energy(tmp_path):
    file = saved(tmp_path, "date,kWh", "2024-03-30,24", "2024-03-31,46", "2024-04-01,24")
    assert served(file, "kWh", step_hours=1, **BERLIN)[0]["kWh"].tolist() == approx([1] * 24 + [2] * 23 + [1] * 24)


def test_rows_of_their_own_lengths_may_be_stamped_at_their_ends(tmp_path):
    rows = [(f"2024-01-15 {end:02}:00", hours, 1) for end, hours in ((6, 6), (8, 2), (20, 12))]
    data = {"file": str(saved(tmp_path, "time,length,load", *rows)), "labels": "end"}
    parts = {"site": {"type": "demand", "bus": "b", "profile": "load"}}
    inputs = prepare({"data": [data], "buses": ["b"], "components": parts, "steps": {"hours": "length"}})
    assert inputs.splits["train"].frames[""].index.hour.tolist() == [0, 6, 8]


def test_a_files_unit_is_that_of_its_only_series_whatever_its_title(tmp_path):
    file = saved(tmp_path, "Unit: ct/kWh", "time,spot", (T[0], 2), (T[1], 2))
    parts = {"grid": {"type": "market", "bus": "b", "buy_price": "spot"}}
    units = {"power": "kW", "currency": "EUR"}
    inputs = prepare({"data": [str(file)], "buses": ["b"], "components": parts, "units": units})
    price = inputs.study.series(inputs.study.components["grid"].buy_price, inputs.splits["train"].frames[""])
    assert list(price) == approx([0.02, 0.02])


def test_bare_clock_times_are_held_too(tmp_path):
    file = saved(tmp_path, "time,kW", ("00:00", 1), ("02:00", 2), ("03:00", 3), ("04:00", 4))
    assert served(file, "kW", uneven="hold", step_hours=1)[0]["kW"].tolist() == approx([1, 1, 2, 3, 4])


def test_monthly_energy_is_spread_over_its_days(tmp_path):
    file = saved(tmp_path, "month,kWh", "2024-01-01,744", "2024-02-01,1392", "2024-03-01,744", "2024-04-01,2160")
    load = served(file, "kWh", step_hours=24, uneven="hold", **BERLIN)[0]["kWh"]
    assert load.tolist() == approx([1] * 31 + [2] * 29 + [1] * 31 + [3] * 30)


ROWS = [(time, x) for time, x in zip(T, (1, 3, 2, 5, 4, 6), strict=True)]
SKIPPED_HOUR = [(f"2024-10-06 0{at}:00", x) for at, (_, x) in enumerate(ROWS)]


@pytest.mark.parametrize(
    ("rows", "keys", "key"),
    [
        (["time,x,x", *((*row, 9) for row in ROWS)], {}, "columns"),
        (["time,x", *ROWS[:3], "2024-13-15 00:00,9", *ROWS[3:]], {}, "skip_lines"),
        (["time,x", *ROWS[:3], "2042-01-15 00:00,9", *ROWS[3:]], ZERO, "skip_lines"),
        (["time,x", *ROWS[:3], "2024-01-25 00:00,9", "2024-01-25 01:00,9", *ROWS[3:]], ZERO, "skip_lines"),
        (["time,x", *ROWS, "time,y (MWh)", "2024-01-15 06:00,9"], {}, "skip_lines"),
        (["time,x", *ROWS[:2], ("2024-01-15 02:07", 2), *ROWS[3:]], {}, "or uneven"),
        (["time,x", *SKIPPED_HOUR], {"timezone": "Australia/Adelaide"}, "file_timezone"),
        (["a,b,c,d,x", *((1, 2, 2024, time[-5:], x) for time, x in ROWS)], {}, "time_parts"),
    ],
)
def test_a_refusal_gives_the_key_that_reads_the_file(tmp_path, rows, keys, key):
    with pytest.raises(hubplan.StudyError) as refusal:
        served(saved(tmp_path, *rows), "x", **keys)
    keys = keys | {key.split()[-1]: advised(refusal.value, key)}
    assert served(tmp_path / "a.csv", "x", **keys)[0]["x"].tolist() == [x for _, x in ROWS]


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        (["Meter,7", *ROWS], {"header": 0, "columns": {"x": 2}}),
        ([f"{time} {x}" for time, x in ROWS], {"header": 0, "columns": {"x": 2}}),
        (["time,x", *["a note"] * 5, *ROWS], {"header": 1}),
        ([*["a note"] * 300, "time,x", *ROWS], {"header": 301}),
        (["t,x", *((*row, 7) for row in ROWS)], {"header": 1}),
        (["time|x", *(f"{time}|{x}" for time, x in ROWS)], {"separator": "|"}),
        (
            ["time,kind,x", *((time, kind, x) for time, x in ROWS for kind in "ab")],
            {"series_by": [], "duplicates": "mean"},
        ),
        (["time,unit,v", *((time, key, x) for time, x in ROWS for key in ("Gen 1", "Market 2", "x"))], {}),
        (["time,id,kind,v", *((time, *key, x) for time, x in ROWS for key in ("1x", "2y"))], {"series_by": ["kind"]}),
    ],
)
def test_a_key_overrules_the_guess(tmp_path, rows, keys):
    assert served(saved(tmp_path, *rows), "x", **keys)[0]["x"].tolist() == [x for _, x in ROWS]


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("registers_take_turns.csv", ["Afname Dag", "Afname Nacht"]),
        ("high_and_low_rate_columns.csv", ["HT [kWh]", "NT [kWh]"]),
    ],
)
def test_registers_that_take_turns_are_told_to_fill_with_zero(file, columns):
    with pytest.raises(hubplan.StudyError, match=f"takes turns with {re.escape(columns[1])}") as refusal:
        served(EXPORTS / file, *columns)
    assert "linear" not in str(refusal.value)
    assert served(EXPORTS / file, *columns, fill=advised(refusal.value, "fill"))[0].sum(axis=1).tolist() == [1] * 48
    assert "counts energy twice" in served(EXPORTS / file, *columns, fill="linear")[1]


def test_registers_that_change_over_once(tmp_path):
    rows = [(time, x, "") if at < 2 else (time, "", x) for at, (time, x) in enumerate(ROWS)]
    with pytest.raises(hubplan.StudyError, match=r"takes turns with y.*Set fill: zero\.$"):
        served(saved(tmp_path, "time,x,y", *rows), "x")


def test_sensors_that_are_logged_one_after_the_other_do_not_take_turns(tmp_path):
    rows = [(time, x, "") if at % 2 else (time, "", x) for at, (time, x) in enumerate(ROWS)]
    with pytest.raises(hubplan.StudyError, match="linear"):
        served(saved(tmp_path, "time,x,y", *rows), "x")


@pytest.mark.parametrize("title", ["{stem}_{n}", "HH{n:02} ({stem})", "{clock} {stem}"])
def test_a_row_for_each_day_with_several_channels(tmp_path, title):
    cells = {"Date": ["2024-01-15", "2024-01-16"]}
    for n in range(1, 49):
        for stem, value in (("kVArh", 9), ("kWh", n), ("Flag", "A")):
            cells[title.format(stem=stem, n=n, clock=f"{n // 2:02}:{n % 2 * 30:02}")] = value
    pd.DataFrame(cells).to_csv(tmp_path / "a.csv", index=False)
    load = served(tmp_path / "a.csv", "value")[0]["value"]
    assert (load.index[0], load.tolist()) == (pd.Timestamp(T[0]), [2 * n for n in range(1, 49)] * 2)


def test_nem12_names_its_estimates(tmp_path):
    days = ["300,20240115,1,2,S14,,,,", "300,20240116,3,4,V,,,,", "400,1,1,A,,", "400,2,2,E52,,"]
    other = ["200,111,E1B1,2,B1,N1,9,KWH,720,", "300,20240115,1,2,A,,,,", "300,20240116,1,2,A,,,,"]
    file = saved(tmp_path, "100,NEM12,202401180000,A,B", "200,111,E1B1,1,E1,N1,9,KWH,720,", *days, *other, "900")
    assert "E1: 2 as substituted, 1 as estimated (lines 3, 4)" in served(file, "E1")[1]
    assert "marks" not in served(file, "B1")[1]


def test_green_button_xml_with_two_directions(tmp_path):
    def entry(body, **links):
        linked = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, hrefs in links.items() for href in hrefs.split())
        return f"<entry>{linked}<content>{body}</content></entry>"

    entries = []
    for way, power in ((1, 3), (19, -1)):
        kind = f"<e:flowDirection>{way}</e:flowDirection><e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
        period = "<e:IntervalReading><e:timePeriod><e:start>{}</e:start></e:timePeriod><e:value>5</e:value></e:IntervalReading>"
        entries += [
            entry(f"<e:ReadingType>{kind}<e:uom>72</e:uom></e:ReadingType>", self=f"type{way}"),
            entry("<e:MeterReading/>", related=f"type{way} blocks{way}"),
            entry(f"<e:IntervalBlock>{period.format(0)}{period.format(900)}</e:IntervalBlock>", up=f"blocks{way}"),
        ]
    file = saved(
        tmp_path, '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">', *entries, "</feed>"
    )
    assert served(file, "delivered", "received")[0].iloc[0].tolist() == approx([20, 0.002])


@pytest.mark.parametrize(
    ("text", "kind"), [('<?xml version="1.0"?>\n<a>\n<b>1</b>\n</a>', "XML"), ('{"a": [1, 2]}', "JSON")]
)
def test_another_format_is_named(tmp_path, text, kind):
    with pytest.raises(hubplan.StudyError, match=f"is {kind}, which is not read"):
        hubplan.inspect(saved(tmp_path, text))


def test_netcdf_attributes(tmp_path):
    ends = pd.date_range(T[1], periods=2, freq="h")
    bounds = np.column_stack([ends - pd.Timedelta(hours=1), ends])
    data = xr.Dataset({"x": ("time", [1, 3], {"units": "MW h"}), "edges": (("time", "two"), bounds)}, {"time": ends})
    data["time"].attrs, data.attrs = {"bounds": "edges"}, {"time_zone": "Asia/Tokyo"}
    data.to_netcdf(tmp_path / "a.nc", encoding={"time": {"units": "hours since 2024-01-01"}})
    assert served(tmp_path / "a.nc", "x")[0]["x"].to_dict() == {
        pd.Timestamp(time, tz="Asia/Tokyo"): kw for time, kw in zip(T, (1000, 3000), strict=False)
    }


def test_an_error_in_a_workbook_keeps_its_line_beside_a_stray_cell(tmp_path):
    rows = [["time", "x"], *map(list, ROWS[:2]), [T[2], "#REF!"]]
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as book:
        pd.DataFrame(rows).to_excel(book, header=False, index=False, startrow=99)
        book.sheets["Sheet1"]["XFD1048576"] = 7
    assert b"XFD1048576" in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")
    with pytest.raises(hubplan.StudyError, match=":103: x is #REF!"):
        served(tmp_path / "a.xlsx", "x")
