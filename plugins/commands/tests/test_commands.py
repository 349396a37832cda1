import importlib.util
from pathlib import Path

import highspy
import pytest
from pytest import approx
from random_studies import Variant, random_study
from systems import components, frame, hubplan_command, write

import hubplan
from hubplan import testing
from hubplan_commands.files import Example
from hubplan_commands.planning import Run
from hubplan_commands.scaffold import KINDS

pytestmark = pytest.mark.usefixtures("build_once")

CASES = Path(__file__).parents[3] / "tests/cases"


class TestExample(testing.CommandChecks):
    plugin = Example()


class TestRun(testing.CommandChecks):
    plugin = Run(study=Path("study.yaml"), out=Path("out"))


def exported(study, file):
    code, printed = hubplan_command("export", study, "--out", file)
    assert code == 0, printed
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    assert highs.readModel(str(file)) != highspy.HighsStatus.kError
    highs.run()
    return highs


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(("case", "cost"), [("commitment-with-huge-max", 1998), ("candidate-line-with-huge-max", 7310)])
def test_an_exported_model_gives_the_studys_cost(case, cost, ending, tmp_path):
    assert exported(CASES / case / "study.yaml", tmp_path / f"a.{ending}").getObjectiveValue() == approx(cost)


@pytest.mark.parametrize(("seed", "ending"), [(3, "lp"), (4, "mps")])
def test_so_does_a_random_one(seed, ending, tmp_path):
    keys = random_study(seed, Variant(whole=False)) | {"limits": {"co2": {"max": 1e6}}}
    path = write(tmp_path, keys, keys["data"][0])
    assert exported(path, tmp_path / f"a.{ending}").getObjectiveValue() == approx(
        hubplan.run(path).solutions[0].metrics["cost"]
    )


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_rows_and_columns_have_the_studys_names(ending, tmp_path):
    parts = components("""
    town: {type: demand, bus: heat, profile: 2}
    Kessel Süd: {type: generator, bus: heat, emissions: 0.5, capacity: {fixed_cost: 3}}
    Kessel+Süd: {type: generator, bus: heat, marginal_cost: 9, capacity: 5}
    2nd: {type: market, bus: heat, buy_price: 99}""")
    path = write(tmp_path, {"buses": ["heat"], "components": parts, "limits": {"co2": {"max": 1}}}, frame())
    highs = exported(path, tmp_path / f"a.{ending}")
    lp, solution = highs.getLp(), highs.getSolution()
    columns, rows = (
        dict(zip(lp.col_names_, solution.col_value, strict=True)),
        dict(zip(lp.row_names_, solution.row_value, strict=True)),
    )
    assert (columns["Kessel_Sud.capacity"], columns["Kessel_Sud.flow(1)#2"], columns["_2nd.bought(0)"]) == approx(
        (1, 1, 0)
    )
    assert rows["limit_co2_(max_1)"] == approx(1)
    assert {"bus_heat(0)", "Kessel_Sud.availability(1)"} <= rows.keys()


def test_every_kind_has_a_scaffold():
    assert set(KINDS) == hubplan.installed_plugins().keys() - {"example", "extension", "solver_method"}


@pytest.mark.parametrize("kind", ["reader", "solver", "command"])
def test_a_new_plugin_passes_its_checks(kind, tmp_path, monkeypatch):
    assert hubplan_command("new-plugin", tmp_path / f"my_{kind}", "--kind", kind)[0] == 0
    monkeypatch.syspath_prepend(tmp_path / f"my_{kind}/src")
    spec = importlib.util.spec_from_file_location("tried", tmp_path / f"my_{kind}/tests/test_my_{kind}.py")
    spec.loader.exec_module(tried := importlib.util.module_from_spec(spec))
    checks = tried.TestConformance()
    for name in (name for name in dir(checks) if name.startswith("test_")):
        getattr(checks, name)(*[tmp_path] * (kind == "reader" and "setting" not in name))


def test_version():
    assert hubplan_command("--version") == (0, "hubplan 0.1.0\n")
