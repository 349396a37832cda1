"""Evaluating, planning and building, beside PyPSA and bare HiGHS, on one core."""

import json
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pandas as pd
from common import ROOT, command, main, measured, one_core, table, timed
from measured_systems import FLENSBURG_FILE, flensburg
from pypsa_twin import from_file
from systems import random_system, write

import hubplan
from hubplan.engine.compiling.build import build
from hubplan.engine.compiling.program import Program

DESIGNS = 2000


def _flensburg(folder: Path, steps: int) -> Path:
    series = pd.read_csv(measured(FLENSBURG_FILE), index_col=0, parse_dates=True)[:steps]
    return write(folder, flensburg() | {"repeats_per_year": 8759 / steps}, series)


def _bare_highs(program: Program, designs: np.ndarray) -> float:
    """Seconds for changing the capacities' bounds and solving, with nothing read or checked."""
    lp, highs, columns = program.lp, highspy.Highs(), program.design.astype(np.int32)
    highs.silent()
    highs.addVars(len(lp.lower), lp.lower, lp.upper)
    highs.changeColsCost(len(lp.lower), np.arange(len(lp.lower)), program.metrics[[0]].toarray()[0])
    highs.addRows(
        len(lp.row_lower),
        lp.row_lower,
        lp.row_upper,
        lp.matrix.nnz,
        lp.matrix.indptr,
        lp.matrix.indices,
        lp.matrix.data,
    )

    def loop() -> None:
        for design in designs:
            highs.changeColsBounds(len(columns), columns, design, design)
            highs.run()

    return timed(loop)[0]


def evaluation() -> None:
    def row(steps: int, folder: Path) -> list[Any]:
        study = _flensburg(folder, steps)
        problem = hubplan.open_problem(study)
        designs = problem.space.designs(np.random.default_rng(0).random((DESIGNS, len(problem.space))))
        pd.DataFrame(designs, columns=problem.space.names).to_csv(folder / "designs.csv", index=False)
        ours = command(
            "-m", "hubplan", "evaluate", study, "--designs", folder / "designs.csv", "--out", folder / "out"
        ).wall
        found = [plan["metrics"]["cost"] for plan in json.loads((folder / "out/result.json").read_text())["solutions"]]
        twin, named = from_file(study), [dict(zip(problem.space.names, design, strict=True)) for design in designs]
        twin.cost(named[-1])  # its first call is slower
        theirs, costs = timed(lambda: [twin.cost(design) for design in named[:10]])
        np.testing.assert_allclose(found[:10], costs, rtol=1e-6)
        bare, inside = (
            _bare_highs(build(problem.study, problem.periods), designs),
            timed(lambda: problem.evaluate(designs))[0],
        )
        rates = [10 / theirs, DESIGNS / ours]
        return [
            steps,
            *rates,
            f"{rates[1] / rates[0]:.0f}x",
            1e3 * bare / DESIGNS,
            1e3 * inside / DESIGNS,
            f"{inside / bare:.2f}x",
            f"{ours / bare:.2f}x",
        ]

    header = [
        "Steps",
        "PyPSA, designs/s",
        "`hubplan evaluate`, designs/s",
        "Speed-up",
        "Bare HiGHS, ms",
        "`Problem.evaluate`, ms",
        "Time against bare",
        "The same for the command",
    ]
    with tempfile.TemporaryDirectory() as folder:
        table("Evaluating designs", header, (row(steps, Path(folder, str(steps))) for steps in (48, 144)))


def whole_run() -> None:
    def row(name: str, steps: int, folder: Path) -> list[Any]:
        study = _flensburg(folder, steps)
        plain = command("-m", "hubplan", "run", study, "--out", folder / "out", "--set", "reporters=[]")
        reported = command("-m", "hubplan", "run", study, "--out", folder / "reported")
        theirs = command(ROOT / "tests/support/pypsa_twin.py", study)
        ours = hubplan.Result.load(folder / "out").solutions[0].metrics["cost"]
        np.testing.assert_allclose(ours, float(theirs.printed.split()[-1]), rtol=1e-6)
        return [name, *(figure for use in (plain, reported, theirs) for figure in (use.wall, use.megabytes))]

    header = ["Span", "Hubplan, s", "MB", "With the HTML report, s", "MB", "PyPSA, s", "MB"]
    with tempfile.TemporaryDirectory() as folder:
        table(
            "One whole run",
            header,
            (row(name, steps, Path(folder, name)) for name, steps in (("week", 168), ("year", 8759))),
        )


def building() -> None:
    def rows() -> Iterator[list[Any]]:
        for copies, steps in ((1, 168), (10, 168), (1, 876), (1, 8760), (10, 876), (10, 8760)):
            keys, series = random_system(1, steps, step_hours=1)
            names = ["load heat", "load node0", "grid", "wind", "coal", "chp", "pump", "battery", "tank", "line 1"]
            ten = {name: keys["components"][name] for name in names}
            keys["components"] = {f"{name} {copy}": part for copy in range(copies) for name, part in ten.items()}
            problem = hubplan.open_problem(hubplan.Study(data=[series], **keys))
            seconds = min(timed(lambda: build(problem.study, problem.periods))[0] for _ in range(3))
            tracemalloc.start()
            build(problem.study, problem.periods)
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            yield [len(keys["components"]), steps, seconds, peak]

    table("Building the model", ["Components", "Steps", "Seconds", "Peak MB"], rows())


if __name__ == "__main__":
    one_core()
    main(evaluation, whole_run, building)
