"""Study files, and every fault in them at once."""

import json

import pytest
from pytest import approx
from systems import hubplan_command

import hubplan

STUDY = """\
format: 1
data:
  - file: series.csv
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid:
    type: market
    bus: power
    buy_price: 1e1
"""
SERIES = "time,load\n2024-01-01T00:00,1\n2024-01-01T01:00,2\n"


@pytest.fixture
def saved(tmp_path):
    def save(study=STUDY, series=SERIES, encoding="utf-8", **others):
        for name, text in {"series": series, **others}.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        (tmp_path / "study.yaml").write_bytes(study.encode(encoding))
        return tmp_path / "study.yaml"

    return save


def test_all_faults_come_at_once_each_with_its_line_and_remedy(saved):
    study = STUDY.replace("bus: power, profile: load", "bus: powr, profile: laod") + (
        "  tank: {type: storage, bus: power, capacity: -1, loss_per_hour: 5, huors: 2}\n"
        "  town: {type: demand, bus: power, profile: 1}\n"
        "  pump: {type: convertor}\n"
        "  sun: {type: generator, bus: power, capacity: .nan, availability: load}\n"
        "objectives: [cots]\n"
        "optimizer: exakt\n"
        "seeds: 3\n"
    )
    code, printed = hubplan_command("check", saved(study, SERIES + "2024-01-01T02:00,\n"))
    assert code == 2
    for expected in [
        "study.yaml:6: town.bus is powr, which is no bus of this study. Did you mean power?",
        "study.yaml:6: town.profile is laod, which is no column of the data. Did you mean load?",
        "study.yaml:11: tank.capacity is -1, but must be at least 0.",
        "study.yaml:11: tank.loss_per_hour is 5, but must be a share from 0 to 1. For 5 %, write 0.05.",
        "study.yaml:11: tank.huors is an unknown key. Did you mean hours",
        "study.yaml:12: town is a duplicate: it is given on line 6 already.",
        "study.yaml:13: pump.type convertor is no installed equipment. Did you mean converter",
        "study.yaml:14: sun.capacity is NaN.",
        "study.yaml:14: sun.availability is 2 at ",
        "study.yaml:15: objectives[0] is cots, which is no metric of this study. Did you mean cost",
        "study.yaml:16: optimizer.type exakt is no installed optimizer. Did you mean exact?",
        "study.yaml:17: seeds is an unknown key. Did you mean seed",
        "series.csv:4: load is empty or NaN",
    ]:
        assert expected in printed
    assert "Traceback" not in printed


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY, "utf-8-sig"),
        (STUDY, "utf-16"),
        (STUDY.replace("\n", "\r\n"), "utf-8"),
        (STUDY.replace("  ", "\t").replace(": power", ":\tpower"), "utf-8"),
        (STUDY.replace("power", "电力").replace("town", "Städtchen"), "utf-8"),
        (STUDY.replace("power", "电力"), "gb18030"),
        (STUDY.replace("power", "7"), "utf-8"),
        (STUDY.replace("    bus: power\n", "    <<: {bus: power, buy_price: 99}\n"), "utf-8"),
    ],
    ids=["mark", "utf-16", "windows", "tabs", "scripts", "chinese", "number as name", "merge"],
)
def test_a_study_as_people_save_it(saved, text, encoding):
    assert hubplan.run(hubplan.load(saved(text, encoding=encoding))).solutions[0].metrics["cost"] == approx(30)


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "name: !!python/object/apply:os.getcwd []\n", "study.yaml:11: has the tag python/object"),
        (BOMB, "with its aliases"),
        ("a: &a [*a]", "with its aliases"),
        ("a: " + "[" * 5000, "nested more than 32 levels"),
        ("#" * 3_000_000, "larger than the limit of 2 MiB"),
        (STUDY + "  broken: {type: demand\n", "is not valid YAML"),
        ("- 1", "is no study"),
        (STUDY.replace("format: 1", "format: 2"), "this Hubplan reads format 1"),
        (STUDY.replace("series.csv", "serie.csv"), "study.yaml:3: data[0].file"),
        (STUDY.replace("[power]", "[power, power]"), "power is a duplicate"),
        (STUDY.replace("buses: [power]\n", ""), "lacks the key buses"),
        (STUDY + "scenarios: {by: weather}", "weather is no column"),
        (STUDY + "scenarios: {by: year, train: [2024], test: [2042]}", "2042 is no scenario of the data"),
        (STUDY + "scenarios: {by: year, train: [2024], test: [2024]}", "lists 2024 more than once"),
        (STUDY + "reducer: exact", "is a plugin of the kind optimizer"),
        (STUDY + "stages: [{name: a, years: 1, scale: {time: 2}}]", "which no component uses"),
    ],
    ids=lambda value: value[:25] if "\n" not in value else "",
)
def test_a_bad_study_is_refused(saved, text, message):
    code, printed = hubplan_command("check", saved(text))
    assert (code, message in printed) == (2, True), printed


def test_a_model_beyond_the_limit_is_refused_before_it_is_built(saved):
    stages = [{"name": f"s{at}", "years": 1} for at in range(200)]
    series = "load\n" + "1\n" * 60_000
    with pytest.raises(hubplan.StudyError, match="too large: 2 components times 12,000,000 steps"):
        hubplan.check(saved(series=series), {"stages": stages, "data.0.step_hours": 1})


def test_set_overrides_keys(saved, tmp_path):
    sets = ["--set", "components.grid.buy_price=2", "--set", "reducer=kmedoids", "--set", "reducer.period_hours=1"]
    assert hubplan_command("run", saved(), "--out", tmp_path / "out", "--no-validate", *sets)[0] == 0
    plan = json.loads((tmp_path / "out/result.json").read_text("utf-8"))["solutions"][0]
    assert (plan["metrics"]["cost"], plan["full"]) == (6, {})
    assert "--set: seed is -1, but must be" in hubplan_command("check", saved(), "--set", "seed=-1")[1]


TABLE = "name;type;bus;capacity.max;capacity.fixed_cost;renewable\nsun;generator;power;1;3;true\nwind;generator;power;9;50;\n"


def test_components_from_a_table(saved):
    study = STUDY + "  wind: {capacity: {fixed_cost: 4}}\ncomponent_tables: [plants.csv]\n"
    plan = hubplan.run(saved(study, plants=TABLE)).solutions[0]
    assert (plan.capacities, plan.metrics["cost"]) == (approx({"sun": 1, "wind": 1}), approx(7))
    printed = hubplan_command("check", saved(study, plants=TABLE.replace(";1;", ";-1;") + "town;demand\n"))[1]
    assert "plants.csv:2: sun.capacity.max is -1" in printed
    assert "town is a duplicate" in printed
