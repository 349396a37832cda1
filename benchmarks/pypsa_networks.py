"""Public PyPSA networks from the file to the plan, in Hubplan and in PyPSA, on one core.

Hubplan runs `import` and then `run`, which writes its result but no report. PyPSA reads the file and optimises, with
each of HiGHS's methods, and writes nothing. Each is a fresh process, so starting Python and its imports count.
Name networks on the command line to run only those. `scigrid-de:ipx,hipo` also names the methods to try, and
`pypsa-more/demand-elasticity:choose` another folder of networks.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import measured, one_core, table

METHODS = ("ipx", "simplex", "hipo")
REPEATS = int(os.environ.get("HUBPLAN_REPEATS", "1"))  # the least time of them counts
PATIENCE = 1.2  # a method is stopped once it has taken this many times as long as the best so far
TOLERANCE = 1e-6
IN_PYPSA = """
import resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[3]),) * 2)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import pypsa
pypsa.options.general.allow_network_requests = False
network = pypsa.Network(sys.argv[1])
options = {"solver": sys.argv[2], "threads": 1, "output_flag": False}
status = network.optimize(solver_options=options, include_objective_constant=False, io_api="direct")
sys.exit(status != ("ok", "optimal"))
"""


def cpu_seconds(*words: object) -> float:
    """Of Python with these arguments. They are infinite where it fails or is stopped."""
    child = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    return usage.ru_utime + usage.ru_stime if status == 0 else float("inf")


def in_hubplan(file: Path) -> tuple[float, float, float]:
    """The seconds of each command, and the cost."""
    with tempfile.TemporaryDirectory() as folder:
        importing = cpu_seconds("-m", "hubplan", "import", file, folder)
        options = "--out", Path(folder, "plan"), "--set", "reporters=[]"
        running = cpu_seconds("-m", "hubplan", "run", Path(folder, "study.yaml"), *options)
        result = json.loads(Path(folder, "plan", "result.json").read_text("utf-8"))
    return importing, running, result["solutions"][0]["metrics"]["cost"]


def in_pypsa(file: Path, methods: tuple[str, ...]) -> tuple[float, str]:
    """The least seconds, and the method that took them."""
    best = 3600.0, "none"
    for method in methods:
        best = min(best, (cpu_seconds("-c", IN_PYPSA, file, method, int(PATIENCE * best[0]) + 1), method))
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
