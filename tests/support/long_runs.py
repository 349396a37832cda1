"""A small study for each optimizer, and ways to watch a run from outside."""

import subprocess
import sys
import time

import pandas as pd
from systems import trade_off, write

TWO = ["cost", "co2"]
OPTIMIZERS = {
    "exact": ({}, ["cost"]),
    "benders": ({}, ["cost"]),
    "mga": ({}, ["cost"]),
    "e1": ({"cells": 5}, TWO),
    "e2a": ({"resolution": 0.2}, TWO),
    "e2b": ({"splits": 3}, TWO),
    "bo_aggregation": ({"evaluations": 3, "initial": 2, "ranges": {"periods": [1, 3]}}, ["cost"]),
    "ambo": ({"evaluations": 8}, TWO),
    "nehvi": ({"evaluations": 8}, TWO),
    "parego": ({"evaluations": 8}, TWO),
    "seagull": ({"evaluations": 100, "birds": 10}, ["cost"]),
    "nsga2": ({"evaluations": 100, "front_size": 5}, TWO),
    "ga": ({"evaluations": 100, "population": 10}, ["cost"]),
    "sobol": ({"evaluations": 100, "front_size": 5}, TWO),
}


def saved(folder, name, **more):
    (parts, data), (settings, objectives) = trade_off(), OPTIMIZERS[name]
    keys = {"buses": ["power"], "components": parts, "repeats_per_year": 1, "reporters": [], "objectives": objectives}
    keys |= {
        "scenarios": {"by": "weather", "validation": [1]},
        "reducer": {"type": "kmedoids", "periods": 3, "period_hours": 1},
    }
    years = pd.concat(data.assign(weather=at, load=data.load + at) for at in range(2))
    return write(folder, keys | {"optimizer": {"type": name, **settings, **more}}, years)


def same(first, second):
    return (first.solutions, first.sections, first.status) == (second.solutions, second.sections, second.status)


def records(folder):
    path = folder / "journal.jsonl"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


def start(*words):
    return subprocess.Popen(
        [sys.executable, "-m", "hubplan", *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
