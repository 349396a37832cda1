"""Workers, memory over a long search, reading large files, and starting the command line."""

import tempfile
import tracemalloc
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
        return [count, *command("-m", "hubplan", "run", study, "--out", folder / "out")[:2]]

    with tempfile.TemporaryDirectory() as folder:
        table(
            "A long search",
            ["Evaluations", "Seconds", "Peak MB"],
            (row(count, Path(folder, str(count))) for count in (5000, 50_000)),
        )


def reading() -> None:
    def row(count: int, path: Path) -> list[Any]:
        values = pd.DataFrame(
            np.random.default_rng(0).random((count, 3)).round(4),
            pd.date_range("2001", periods=count, freq="h"),
            list("abc"),
        )
        values.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
        seconds = timed(lambda: hubplan.inspect(path))[0]
        tracemalloc.start()
        hubplan.inspect(path)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        return [count, seconds, peak]

    with tempfile.TemporaryDirectory() as folder:
        assert hubplan.inspect  # loaded before the clock starts
        table(
            "Reading a German export",
            ["Rows", "Seconds", "Peak MB"],
            (row(count, Path(folder, "a.csv")) for count in (8760, 87_600)),
        )


def starting() -> None:
    table(
        "Starting",
        ["Command", "Seconds"],
        ([f"`hubplan {word}`", command("-m", "hubplan", word)[0]] for word in ("--help", "plugins")),
    )


if __name__ == "__main__":
    main(workers, memory, reading, starting)
