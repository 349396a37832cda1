"""Public PyPSA networks from the file to the plan, in Hubplan and in PyPSA, on one core.

Hubplan runs `import` and then `run`, which writes its result but no report. PyPSA reads the file and optimises, with
each of HiGHS's methods, and writes nothing. Each is a fresh process, so starting Python and its imports count.
Name networks on the command line to run only those. `scigrid-de:ipx,hipo` also names the methods to try, and
`pypsa-more/demand-elasticity:choose` another folder of networks.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import command, measured, one_core, table

METHODS = ("ipx", "simplex", "hipo")
REPEATS = int(os.environ.get("HUBPLAN_REPEATS", "1"))  # the least time of them counts
PATIENCE = 1.2  # a method is stopped once it has taken this many times as long as the best so far
TOLERANCE = 1e-6
IN_PYPSA = """
import sys, pypsa
pypsa.options.general.allow_network_requests = False
network = pypsa.Network(sys.argv[1])
options = {"solver": sys.argv[2], "threads": 1, "output_flag": False}
status = network.optimize(solver_options=options, include_objective_constant=False, io_api="direct")
sys.exit(status != ("ok", "optimal"))
"""


def in_hubplan(file: Path) -> tuple[float, float, float]:
    """The seconds of each command, and the cost."""
    with tempfile.TemporaryDirectory() as folder:
        importing = command("-m", "hubplan", "import", file, folder).cpu
        options = "--out", Path(folder, "plan"), "--set", "reporters=[]"
        running = command("-m", "hubplan", "run", Path(folder, "study.yaml"), *options).cpu
        result = json.loads(Path(folder, "plan", "result.json").read_text("utf-8"))
    return importing, running, result["solutions"][0]["metrics"]["cost"]


def in_pypsa(file: Path, methods: tuple[str, ...]) -> tuple[float, str]:
    """The least seconds, and the method that took them."""
    best = 3600.0, "none"
    for method in methods:
        use = command("-c", IN_PYPSA, file, method, cpu_limit=PATIENCE * best[0] + 1)
        best = best if use.was_stopped else min(best, (use.cpu, method))
    return best


def file_of(name: str) -> Path:
    folder, _, stem = name.rpartition("/")
    return measured(folder or "pypsa-networks") / f"{stem}.nc"


def row(file: Path, methods: tuple[str, ...]) -> list[object]:
    expected = pd.read_csv(file.with_name("expected.csv"), index_col=0).cost.get(file.name, float("nan"))
    ours, theirs = [in_hubplan(file)], [in_pypsa(file, methods)]
    for _ in range(REPEATS - 1):
        ours.append(in_hubplan(file))
        theirs.append(in_pypsa(file, (theirs[0][1],)))
    (importing, running, cost), (seconds, method) = min(ours, key=lambda run: run[0] + run[1]), min(theirs)
    error = abs(cost / expected - 1)
    if error > TOLERANCE:
        sys.exit(f"{file.name} costs {cost}, but should cost {expected}.")
    return [file.stem, f"{error:.0e}", importing, running, seconds, method, f"{(importing + running) / seconds:.2f}"]


if __name__ == "__main__":
    one_core()
    public = pd.read_csv(measured("pypsa-networks") / "expected.csv").file
    asked = [word.partition(":") for word in sys.argv[1:] or [Path(name).stem for name in public]]
    table(
        "From the file to the plan, in CPU seconds",
        ["Network", "Error in cost", "`import`", "`run`", "PyPSA", "Its best method", "Hubplan / PyPSA"],
        (row(file_of(name), tuple(methods.split(",")) if methods else METHODS) for name, _, methods in asked),
    )
