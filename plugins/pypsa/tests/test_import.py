"""The command, its refusals, and the way back."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from systems import hubplan_command, measured

import hubplan
from hubplan_pypsa import apply_plan, write_study

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
pypsa.options.general.allow_network_requests = False  # it would look for a newer PyPSA
NAMES = ["Bus #2", "1", "007", "1.50", "1e3", "1_000", "yes", "null", "a: b", "it's, [odd]", '"x"', "# note", "Köln", "a.bus", "a", "2030-01-01", "NA", "1,5", "-", "time", "x (kW)"]  # fmt: skip


def town():
    """Two hours that count twice. A MW of sun saves 2 x 50 in the second, so 10 are built, for 300 + 2 x 10 x 50."""
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=2, freq="h"))
    network.snapshot_weightings[["objective", "generators"]] = 2.0
    network.add("Carrier", ["AC", "gas", "sun"], co2_emissions=[0, 0.2, 0])
    network.add("Bus", ["north", "south"])
    network.add("Line", "line", bus0="north", bus1="south", x=1, s_nom=50)
    network.add("Load", "town", bus="south", p_set=10)
    network.add("Generator", "gas", bus="south", carrier="gas", p_nom=20, marginal_cost=50, efficiency=0.5)
    network.add("Generator", "sun", bus="north", carrier="sun", p_nom_extendable=True, capital_cost=30, p_max_pu=[0, 1])
    return network


def refusal(network, folder):
    with pytest.raises(hubplan.StudyError) as error:
        write_study(network, folder / "study")
    assert not (folder / "study").exists()
    return str(error.value)


def test_pypsas_statistics_work_on_a_plan(tmp_path, build_once):
    network = town()
    result = hubplan.run(write_study(network, tmp_path))
    assert result.solutions[0].metrics["co2"] == approx(2 * 10 * 0.2 / 0.5)
    apply_plan(network, result)
    assert (network.is_solved, network.objective) == (True, approx(1300))
    assert network.generators.p_nom_opt.to_dict() == approx({"gas": 20, "sun": 10})
    assert network.lines_t.p0["line"].tolist() == approx([0, 10])
    assert network.buses_t.p["north"].tolist() == approx([0, 10])
    assert network.buses_t.marginal_price["south"].tolist() == approx([50, 30 / 2])
    assert (network.statistics.capex().sum(), network.statistics.opex().sum()) == approx((300, 1000))
    assert network.statistics.revenue()["Generator"].to_dict() == approx({"gas": 1000, "sun": 300})

    network.add("Generator", "new", bus="south", p_nom=1)
    with pytest.raises(hubplan.HubplanError, match="nothing for Generator new"):
        apply_plan(network, result)
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    with pytest.raises(hubplan.HubplanError, match="for every snapshot"):
        apply_plan(network, result)


def test_a_plan_leaves_nothing_of_an_earlier_solve(tmp_path, build_once):
    network = town()
    result = hubplan.run(write_study(network, tmp_path))
    network.add("GlobalConstraint", "cap", sense="<=", constant=99, mu=-5)
    old = {"buses": ("v_ang", "v_mag_pu"), "lines": ("mu_upper", "q0"), "generators": ("mu_lower", "mu_own", "status")}
    for table, attributes in old.items():
        component = network.components[table]
        component.dynamic.update({name: pd.DataFrame(7.0, network.snapshots, component.names) for name in attributes})
    apply_plan(network, result)
    assert [name for table in old for name in old[table] if not network.components[table].dynamic[name].empty] == []
    assert network.global_constraints.mu["cap"] == 0 and network.generators_t.p_max_pu["sun"].tolist() == [0, 1]


def test_a_delay_comes_back_at_the_time_of_arrival(tmp_path):
    """The town needs 9 in the first of three hours, which must leave in the last: 10, at a price of 3."""
    network = pypsa.Network(snapshots=range(3))
    network.add("Bus", ["well", "town"])
    network.add("Generator", "pump", bus="well", p_nom=99, marginal_cost=[1, 2, 3])
    network.add("Link", "pipe", bus0="well", bus1="town", p_nom=99, efficiency=0.9, delay=1)
    network.add("Load", "homes", bus="town", p_set=[9, 0, 0])
    study = write_study(network, tmp_path)
    apply_plan(network, hubplan.run(study))
    assert network.objective == approx(30)
    assert [network.links_t[port]["pipe"].tolist() for port in ("p0", "p1")] == [approx([0, 0, 10]), approx([-9, 0, 0])]


@pytest.mark.filterwarnings("ignore:GlobalConstraint")
@pytest.mark.parametrize(("at_first", "cost"), [(0, 15 * 10 + 5 * 50), (1, 10 * 10 + 10 * 50)])
def test_pypsa_eurs_limit_caps_the_last_level_of_the_atmosphere(at_first, cost, tmp_path):
    """Of 20 MWh, gas at 10 gives as many as the air has room for, at 0.2 t each. The rest costs 50."""
    network = pypsa.Network(snapshots=range(2))
    network.add("Carrier", "co2", co2_emissions=-1)
    network.add("Bus", ["gas", "power", "air"], carrier=["gas", "AC", "co2"])
    network.add("Generator", ["well", "clean"], bus=["gas", "power"], p_nom=99, marginal_cost=[10, 50])
    network.add("Link", "turbine", bus0="gas", bus1="power", bus2="air", efficiency2=0.2, p_nom=99)
    network.add("Load", "town", bus="power", p_set=10)
    network.add("Store", "air", bus="air", e_nom=np.inf, e_min_pu=-1, e_initial=at_first)
    network.add("GlobalConstraint", "cap", type="co2_atmosphere", sense="<=", constant=3)
    plan = hubplan.run(write_study(network, tmp_path)).solutions[0]
    assert (plan.metrics["cost"], plan.metrics["co2"]) == approx((cost, 3 - at_first))
    assert ("co2" in plan.shadow_prices) == (not at_first)  # only then is it a limit on the metric


def test_a_load_with_an_empty_build_year_is_refused_since_pypsa_would_drop_it(tmp_path):
    network = town()
    network.investment_periods = [2030, 2040]
    network.add("Load", "factory", bus="south", p_set=5, build_year=2040, lifetime=30)
    assert "Load town: build_year is empty" in refusal(network, tmp_path)


@pytest.mark.filterwarnings("ignore:The snapshots")
def test_steps_keep_a_length_that_no_clock_shows(tmp_path):
    network = town()
    network.snapshot_weightings["stores"] = 1 / 7
    assert hubplan.run(write_study(network, tmp_path)).solutions[0].metrics["cost"] == approx(1300, rel=1e-9)


def test_names_survive_and_a_shared_one_gets_its_kind(tmp_path):
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", NAMES)
    network.add(
        "Generator",
        NAMES,
        bus=NAMES,
        marginal_cost=pd.DataFrame(np.arange(2.0 * len(NAMES)).reshape(2, -1), columns=NAMES),
    )
    network.add("Link", NAMES, suffix=" link", bus0=NAMES, bus1=np.roll(NAMES, 1))
    network.add("Load", "1", bus="1", p_set=1)
    study = hubplan.load(write_study(network, tmp_path))
    data = pd.read_csv(tmp_path / "series.csv")
    assert list(study.buses) == NAMES
    for at, name in enumerate(NAMES):
        generator, link = study.components["Generator 1" if name == "1" else name], study.components[f"{name} link"]
        assert (generator.bus, link.input, link.outputs) == (name, name, {NAMES[at - 1]: 1})
        assert data[generator.marginal_cost].tolist() == [at, at + len(NAMES)]
    assert study.components["Load 1"].bus == "1"


def test_all_that_cannot_be_carried_over_is_refused_at_once(tmp_path):
    network = town()
    network.add("Generator", "serviced", bus="south", p_nom=1, maintainable=True, maintenance_duration=1)
    network.add("Generator", "curved", bus="south", p_nom=1, marginal_cost={0.0: 0.0, 0.5: 10.0, 1.0: 30.0})
    network.add("Generator", "lost", bus="nowhere")
    network.add("Link", "pipe", bus0="north", bus1="south", bus2="south", efficiency2=0.1, delay2=4)
    network.add("Link", "turning", bus0="north", bus1="south", efficiency=[1, -1])
    network.add("Transformer", "shifter", bus0="north", bus1="south", x=0.1, s_nom=9, phase_shift=10)
    network.add("Line", "short", bus0="north", bus1="south", s_nom=9)
    network.add("Store", "odd", bus="south", sign=2, marginal_cost_quadratic=1, committable=True)
    network.lines["sign"] = [np.nan, 1]
    network.add("GlobalConstraint", "mine", type="co2_budget")
    network.buses["nom_max_sun"] = [5, np.nan]
    network.export_to_netcdf(tmp_path / "network.nc")
    expected = {
        "Generator serviced: maintainable", "Generator curved: marginal_cost", "Generator lost: bus", "Link pipe: delay2",
        "Link turning: efficiency", "Transformer shifter: phase_shift", "Line short: x", "Store odd: sign",
        "Store odd: marginal_cost_quadratic", "GlobalConstraint mine: type", "Bus north: nom_max_sun",
        "Store odd: committable", "Line line: sign",
    }  # fmt: skip
    for source in (network, tmp_path / "network.nc"):
        assert set(re.findall(r"[A-Z]\w+ \w+: \w+", refusal(source, tmp_path))) == expected


def test_an_attribute_that_a_later_pypsa_adds_is_refused(tmp_path, monkeypatch):
    from hubplan_pypsa import network as tables

    monkeypatch.setitem(tables._inputs("Generator"), "wear", 0.0)
    network = town()
    network.generators["wear"], network.generators["owner"] = [0.0, 0.1], "the town"
    assert refusal(network, tmp_path).startswith("Generator sun: wear would change the optimum")
    tables.default_of.cache_clear()


def test_time_and_risk_that_a_study_cannot_state_are_refused(tmp_path):
    network = town()
    network.snapshot_weightings["objective"] = [1.0, 0.0]
    assert "snapshot_weightings.objective must be above 0" in refusal(network, tmp_path)
    network.set_scenarios({"a": 0.5, "b": 0.5})
    network.set_risk_preference(alpha=0.5, omega=0.5)
    assert "risk_preference" in refusal(network, tmp_path)


def test_one_snapshot_with_a_quadratic_cost(tmp_path):
    network = pypsa.Network()
    network.add("Bus", "b")
    network.add("Load", "town", bus="b", p_set=10)
    network.add("Generator", ["x", "y"], bus="b", p_nom=20, marginal_cost=[2, 10], marginal_cost_quadratic=[1, 0])
    with pytest.warns(UserWarning, match="straight pieces"):
        study = write_study(network, tmp_path)
    assert hubplan.run(study).solutions[0].metrics["cost"] == approx(2 * 4 + 4**2 + 10 * 6, rel=1e-6)


def test_the_command_takes_a_csv_folder_and_replaces_nothing(tmp_path):
    town().export_to_csv_folder(tmp_path / "network")
    study = write_study(town(), tmp_path / "study")
    assert hubplan_command("import", tmp_path / "network", study.parent)[0] == 0  # the same files
    study.write_text("mine")
    for source, message in ((tmp_path / "network", "exists already"), (study, "no netCDF"), (study.parent, "no buses.csv"), (tmp_path / "x", "not exist")):  # fmt: skip
        code, printed = hubplan_command("import", source, study.parent)
        assert (code, message in printed) == (2, True), printed
    assert study.read_text() == "mine"


def test_neither_the_help_nor_a_netcdf_file_imports_pypsa(tmp_path):
    town().export_to_netcdf(tmp_path / "network.nc")
    script = (
        "import sys, atexit, hubplan.cli; atexit.register(lambda: print('pypsa' in sys.modules)); hubplan.cli.main()"
    )
    for words in (["--help"], ["import", "network.nc", "study"]):
        done = subprocess.run(
            [sys.executable, "-c", script, *words], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert done.stdout.split()[-1] == "False"


def test_the_docs_lead_from_a_network_to_a_front(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/pypsa.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in re.findall(r"(?ms)^```(python|sh)\n(.*?)^```", page):
        if language == "python":
            exec(text, names)
        for line in text.splitlines() if language == "sh" else ():
            code, printed = hubplan_command(*shlex.split(line)[1:], *["--set", "reporters=[]"] * (" run " in line))
            assert code == 0, printed
    front = hubplan.Result.load("town/front").table()
    assert len(front) >= 3 and front.cost.is_monotonic_increasing and front.co2.is_monotonic_decreasing
    statistics = names["network"].statistics
    assert statistics.capex().sum() + statistics.opex().sum() == approx(front.cost[2])


@pytest.mark.parametrize(  # benchmarks/pypsa_networks.py checks all the others
    "file", ["pypsa-networks/ac-dc-meshed.nc", "pypsa-networks/storage-hvdc.nc", "pypsa-more/demand-elasticity.nc"]
)
@pytest.mark.filterwarnings("ignore:The snapshots", "ignore:marginal_cost_quadratic")
def test_a_public_network_gives_its_cost(file, tmp_path):
    network = measured(file)
    expected = pd.read_csv(network.with_name("expected.csv"), index_col=0).cost[network.name]
    assert hubplan.run(write_study(network, tmp_path)).solutions[0].metrics["cost"] == approx(expected, rel=1e-6)
