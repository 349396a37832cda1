"""A study may come from anyone. Running it writes into its result's folder, and nowhere else."""

import re
from importlib.metadata import entry_points

import highspy
import pytest
from pytest import approx
from systems import study

import hubplan
from hubplan_solvers.options import option_faults

pytestmark = pytest.mark.usefixtures("build_once")

PARTS = "town: {type: demand, bus: b, profile: 3}\ngrid: {type: market, bus: b, buy_price: 10}"
OURS = sorted({entry.name for entry in entry_points(group="hubplan.solver") if entry.module.startswith("hubplan")})
# For each solver, options that write a file, and options that only tune it.
OPTIONS = {
    "cbc": (
        {"export": 1, "saveS": 1, "SOLU": "x", "basisO": 1, "cpp": 0, "preprocess": "save", "presolve": "file"}
        | {"dualS": "export", "sec": "1 -export x", "sec 1 -export": 1, "cuts": "export=x"},
        {"ratioGap": 1e-05, "cuts": "off", "direction": "min", "maxSavedSolutions": 2, "dualSimplex": ""},
    ),
    "copt": ({"LogFile": "x"}, {"Threads": 1, "LpMethod": 2}),
    "cplex": (
        {"workdir": "x", "output.clonelog": 1, "mip.strategy.file": 2, "record": 1, "_env.x": 1},
        {"threads": 1, "mip.tolerances.mipgap": 0.1, "mip.cuts.pathcut": 1, "mip.strategy.branch": 1},
    ),
    "cupdlpx": ({"LogFile": "x"}, {"TimeLimit": 5}),
    "glpk": ({"wlp": 1, "log": "x", "output": 1, "cuts": "--log", "o": "../x"}, {"cuts": True, "tmlim": 5, "dual": ""}),
    "gurobi": (
        {"LogFile": "x", "result_file": "x.sol", "SolFiles": "x", "NodefileStart": 0, "Record": 1, "Log*": "x"}
        | {"GURO_PAR_DUMP": 1},
        {"Threads": 4, "BranchDir": 1, "ZeroHalfCuts": 0, "TokenServer": "localhost:41954"},
    ),
    "highs": (
        {"log_file": "x", "solution_file": "x", "write_model_to_file": True, "write_matrix_image": True},
        {"presolve": "off", "write_solution_to_file": False, "log_file": "", "write_solution_style": 1},
    ),
    "knitro": ({"outmode": 1, "outdir": "x", "newpoint": 1, "mip_debug": 1}, {"algorithm": "direct", "outlev": 0}),
    "mindopt": ({"LogFile": "x"}, {"NumThreads": 1}),
    "mosek": ({"MSK_SPAR_DATA_FILE_NAME": 1, "MSK_SPAR_STAT_NAME": "x"}, {"MSK_IPAR_INTPNT_BASIS": "MSK_BI_NEVER"}),
    "scip": (
        {"visual/vbcfilename": "x", "heuristics/alns/rewardfilename": "x", "nlpi/ipopt/hsllib": "x"},
        {"limits/nodes": 5, "estimation/treeprofile/enabled": True, "lp/initalgorithm": "d"},
    ),
    "xpress": ({"tuneroutputpath": "x", "autosave": 1}, {"threads": 1, "barorder": 1}),
}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def refused(name, options):
    """The options for which a study is refused, whether or not its solver is installed."""
    try:
        hubplan.load(study(PARTS, solver={"name": name, "options": options}))
    except hubplan.StudyError as error:
        return {fault.key[2] for fault in error.faults if "only into its result's folder" in fault.message}
    return set()


@pytest.mark.parametrize("name", OURS)
def test_each_solver_refuses_the_options_that_write_and_no_others(name, here):
    writing, tuning = OPTIONS[name]
    assert (refused(name, writing), refused(name, tuning), list(here.iterdir())) == (writing.keys(), set(), [])


def test_every_option_of_highs_that_takes_a_path_to_write_is_refused(here):
    highs = highspy.Highs()
    highs.silent()
    highs.writeOptions("all.txt")
    takes_a_path = re.findall(r"^(\w+) = $", (here / "all.txt").read_text("utf-8"), re.MULTILINE)  # no default
    writing = {name for name in takes_a_path if not name.startswith("read_")}
    assert len(writing) >= 7 and refused("highs", dict.fromkeys(takes_a_path, "x")) == writing
    assert [path.name for path in here.iterdir()] == ["all.txt"]


def test_of_all_options_of_scip_only_texts_are_refused_and_all_that_name_a_file():
    defaults = pytest.importorskip("pyscipopt").Model().getParams()
    found = {fault.key[2] for fault in option_faults(hubplan.SolverSettings(name="scip", options=defaults))}
    named = {name for name in defaults if name.endswith(("filename", "optfile"))}
    assert len(named) >= 5 and named <= found and all(isinstance(defaults[name], str) for name in found)


def test_a_run_writes_only_into_its_folder(here):
    solver = {"options": {"output_flag": True, "log_to_console": False, "mip_improving_solution_save": True}}
    result = hubplan.run(study(PARTS, name="../x", solver=solver, reporters=[]), here / "out")
    assert (result.solutions[0].metrics["cost"], list(here.iterdir())) == (approx(60), [here / "out"])


@pytest.mark.parametrize("link", ["journal.jsonl", ".hubplan-checkpoints", ".hubplan-next", ".hubplan-swap"])
def test_a_folder_that_came_with_links_is_refused(link, here):
    mine, planned = here / "mine", study(PARTS, reporters=[])
    mine.mkdir()
    (mine / "notes.txt").write_bytes(b"mine")
    (here / "out").mkdir()
    try:
        (here / "out" / link).symlink_to(mine / "notes.txt" if link == "journal.jsonl" else mine)
    except OSError:
        pytest.skip("this user may not make links")
    with pytest.raises(hubplan.StudyError, match="link"):
        hubplan.run(planned, here / "out", overwrite=True)
    assert [(path.name, path.read_bytes()) for path in mine.iterdir()] == [("notes.txt", b"mine")]
