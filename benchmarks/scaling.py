"""Workers, memory over a long search, and starting the command line."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import command, main, table, timed
from systems import random_system, trade_off, write

import hubplan


def workers() -> None:
    keys, series = random_system(1, 2200, step_hours=1)
    study = hubplan.Study(data=[series], reporters=[], **keys)
    space = hubplan.open_problem(study).space
    designs = pd.DataFrame(space.designs(np.random.default_rng(0).random((80, len(space)))), columns=space.names)
    one, two = (timed(lambda: hubplan.evaluate(study, designs, workers=count))[0] for count in (1, 2))
    table(
        "80 designs, start-up included",
        ["One worker, s", "Two workers, s", "Speed-up"],
        [[one, two, f"{one / two:.2f}x"]],
    )


def memory() -> None:
    parts, series = trade_off()
    keys = {
        "buses": ["power"],
        "components": parts,
        "repeats_per_year": 1,
        "objectives": ["cost", "co2"],
        "reporters": [],
    }

    def row(count: int, folder: Path) -> list[Any]:
        study = write(folder, keys | {"optimizer": {"type": "sobol", "evaluations": count}}, series)
        return [count, *command("-m", "hubplan", "run", study, "--out", folder / "out")[1:3]]

    with tempfile.TemporaryDirectory() as folder:
        table(
            "A long search",
            ["Evaluations", "Seconds", "Peak MB"],
            (row(count, Path(folder, str(count))) for count in (5000, 50_000)),
        )


def starting() -> None:
    table(
        "Starting",
        ["Command", "Seconds"],
        ([f"`hubplan {word}`", command("-m", "hubplan", word).wall] for word in ("--help", "plugins")),
    )


if __name__ == "__main__":
    main(workers, memory, starting)
