"""Tables of components and of designs, as people save them."""

from pathlib import Path

import pandas as pd
import pytest
from systems import frame, study

import hubplan
from hubplan_readers import Tables

EXPORTS = Path(__file__).with_name("exports")
STUDY = EXPORTS / "table_study.yaml"
BUSES = ["Bus", "Bus #2", "1", "1.10", "007", "true", "A: 1", "Шина"]


def loaded(file):
    return hubplan.load(STUDY, {"component_tables": [str(file)], "buses": BUSES})


def saved(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_text(text, encoding)
    return folder / "table.csv"


@pytest.mark.parametrize(
    ("file", "key", "value"),
    [
        ("table_hash_in_name.csv", "bus", "Bus #2"),
        ("table_decimal_comma.csv", "marginal_cost", 30.5),
        ("table_header_case.csv", "capacity", 5),
    ],
)
def test_small_tables(file, key, value):
    assert loaded(EXPORTS / file).get(f"components.coal.{key}") == value


def test_a_guessed_code_page_is_noted_and_the_buses_settle_it(tmp_path):
    assert "is not UTF-8" in hubplan.check(STUDY, {"component_tables": ["table_cp1251.csv"]})[0]
    file = saved(tmp_path, "name,type,bus,capacity\nКотел,generator,Шина,5", "cp1251")
    assert loaded(file).components["Котел"].bus == "Шина"


def test_names_stay_text(tmp_path):
    rows = [f"{bus},generator,{bus},1.200,load" for bus in BUSES]
    found = loaded(saved(tmp_path, "\n".join(["name,type,bus,capacity,marginal_cost", *rows]))).components
    assert [(found[bus].bus, found[bus].capacity, found[bus].marginal_cost) for bus in BUSES] == [
        (bus, 1.2, "load") for bus in BUSES
    ]


ROWS = [
    ["Plants of the site"],
    ["Name", "Type", "Input", "Outputs.1.10", "outputs.Bus #2.column", "Capacity.Max", "Capacity.Options", "Marginal Cost", "Remarks"],
    [1, "Converter", 1, 0.125, "load", 1200, "[600, 1200]", -2.5, "checked"],
]  # fmt: skip


@pytest.mark.parametrize("form", ["workbook", "German"])
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, form):
    file = tmp_path / "table.xlsx"
    pd.DataFrame(ROWS).to_excel(file, header=False, index=False)
    if form == "German":
        last = "1;Converter;1;12,5 %;load;1.200;[600, 1200];-2,5;checked"
        file = saved(tmp_path, "\r\n".join([*map(";".join, ROWS[:2]), last]), "utf-16")
    found = loaded(file).components["1"]
    assert (found.input, found.outputs) == ("1", {"1.10": 0.125, "Bus #2": hubplan.Column("load")})
    assert (found.capacity.max, found.capacity.options, found.marginal_cost) == (1200, (600, 1200), -2.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((EXPORTS / "table_thousands.csv").read_text(), ":2: coal.capacity is 1.200, whose mark"),
        ((EXPORTS / "table_error_cell.csv").read_text(), ":2: grid.sell_price is #REF!"),
        ('name,type,bus,capacity\n"coal,generator,Bus,5\n' + "g,generator,Bus,5\n" * 9000, ":2: opens a quote"),
        ('name,type,bus,capacity\n"a,generator,Bus,5\nb",generator,Bus,5', ":2: has a cell of several lines"),
        ('name,type,bus,remarks\na,generator,Bus,"old\nb,generator,Bus,new"', ":2: has a cell of several lines"),
        ("name,type,bus,capacity\n#REF!,generator,Bus,5", ":2: name is #REF!"),
        ("name,type,bus,capacity\na,generator,Bus,5,5", ":2: row a needs a name, and no more cells"),
        ("name,type,bus,capacity\na,generator,Bus,5\na,generator,Bus,5", ":3: row a needs a name of its own"),
        ("name,type,bus,capacity,capacity.max\na,generator,Bus,5,6", ":2: a.capacity.max lies within capacity"),
    ],
    ids=lambda value: value if value.startswith(":") else "",
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(hubplan.StudyError, match=message):
        loaded(saved(tmp_path, text))


@pytest.mark.parametrize(("cell", "message"), [("#REF!", "is #REF!"), ("=1+1", "is a formula without a value")])
def test_a_formula_without_a_value_does_not_unset_a_key(tmp_path, cell, message):
    rows = [["name", "type", "bus", "buy_price", "sell_price"], ["grid", "market", "Bus", 5, cell]]
    pd.DataFrame(rows).to_excel(tmp_path / "table.xlsx", header=False, index=False, engine="openpyxl")
    with pytest.raises(hubplan.StudyError, match=f":2: grid.sell_price {message}"):
        loaded(tmp_path / "table.xlsx")


def test_remarks_and_untitled_columns_may_hold_anything(tmp_path):
    rows = [["name", "type", "bus", "capacity", "Remarks", "Remarks", None]]
    rows += [["coal", "generator", "Bus", 5, "offer of May\nask again", "#REF!", "=1+1"], [None] * 4 + ["closed"]]
    pd.DataFrame(rows).to_excel(tmp_path / "table.xlsx", header=False, index=False, engine="openpyxl")
    assert loaded(tmp_path / "table.xlsx").components["coal"].capacity == 5


@pytest.mark.parametrize(
    ("names", "header"),
    [
        (["'t Hooft", "t Hooft", "=x"], "'t Hooft,t Hooft,'=x"),  # as earlier releases wrote it
        (["'t Hooft", "t Hooft", "=x"], "''t Hooft,t Hooft,'=x"),
        (["'=x", "=x", "''=x"], "''=x,'=x,'''=x"),
    ],
)
def test_a_name_may_start_with_an_apostrophe(tmp_path, names, header):
    plants = {name: {"type": "generator", "bus": "b", "capacity": {"max": 9}} for name in names}
    system = hubplan.load(study(plants | {"d": {"type": "demand", "bus": "b", "profile": "load"}}, frame(load=[1, 1])))
    assert Tables().read_designs(saved(tmp_path, f"{header}\n1,2,3"), system, ()).tolist() == [[1, 2, 3]]


def test_designs_as_people_save_them(tmp_path):
    plants = {name: {"type": "generator", "bus": "b", "capacity": {"max": 2000}} for name in ("1", "wind")}
    system = study(plants | {"d": {"type": "demand", "bus": "b", "profile": "load"}}, frame(load=[1, 1]))
    for text in ("1;WIND\n1.200;0,5\n3;4", "Name,1,wind,Remarks\nbig,1200,0.5,new\naverage,3,4,"):
        solutions = hubplan.evaluate(system, saved(tmp_path, text)).solutions
        assert [own.capacities for own in solutions] == [{"1": 1200, "wind": 0.5}, {"1": 3, "wind": 4}]
    with pytest.raises(hubplan.StudyError, match=r":2: 1 has 1\.200.*Write it without"):
        hubplan.evaluate(system, saved(tmp_path, "1;wind\n1.200;5"))
