"""Small systems for tests: written by hand in a line or two, or drawn at random."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import hubplan
from hubplan.cli import main


def frame(step_hours=1.0, start="2024-01-01", **columns):
    length = len(next(iter(columns.values()))) if columns else 2
    times = pd.date_range(start, periods=length, freq=pd.Timedelta(hours=step_hours), name="time")
    return pd.DataFrame(columns or {"one": 1.0}, times, dtype=float)


def components(text):
    return YAML(typ="safe").load(text) if isinstance(text, str) else text


def study(parts, data=None, **keys):
    """A study from components in YAML. Its buses are those that they name, and its data is a year.

    It has no baseline and no break-even unless a test asks for them, since each can take as long as all the rest.
    """
    parts = components(parts)
    ports = ("bus", "input", "outputs", "from", "to", "reserve")
    named = [entry for part in parts.values() for key, entry in part.items() if key.endswith(ports)]
    buses = [bus for entry in named if entry for bus in ([entry] if isinstance(entry, str) else entry)]
    keys = {"buses": list(dict.fromkeys(buses)), "repeats_per_year": 1, "baseline": False, "break_even": False, **keys}
    return hubplan.Study(data=[frame() if data is None else data], components=parts, **keys)


def solve(parts, data=None, **keys):
    return hubplan.run(study(parts, data, **keys)).solutions[0]


def cost(parts, data=None, **keys):
    return solve(parts, data, **keys).metrics["cost"]


def faults(parts, data=None, **keys):
    with pytest.raises(hubplan.StudyError) as error:
        hubplan.check(study(parts, data, **keys))
    return str(error.value)


def write(folder, keys, series):
    """A study file with its data beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    series.to_csv(folder / "series.csv")
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False
    yaml.dump({"format": 1, **keys, "data": [{"file": "series.csv"}]}, folder / "study.yaml")
    return folder / "study.yaml"


def measured(name):
    """A file of the public measured data, which is not part of the project."""
    if not os.environ.get("HUBPLAN_DATA"):
        pytest.skip("needs measured data: HUBPLAN_DATA is not set")
    return Path(os.environ["HUBPLAN_DATA"]) / name


def random_system(seed, steps=12, step_hours=None):
    """A meshed power network with heat, gas, storage and investment. Returns the study's keys and its series."""
    rng = np.random.default_rng(seed)
    nodes = [f"node{at}" for at in range(rng.integers(2, 5))]
    names = [*nodes, "heat", "wind", "price"]
    series = frame(
        step_hours or [0.25, 0.5, 1, 2, 3][seed % 5], **{name: rng.uniform(0.05, 1, steps) for name in names}
    )

    def draw(low, high):
        return float(rng.uniform(low, high))

    def node():
        return nodes[rng.integers(len(nodes))]

    def size(most, capex, decided=0.6):
        if rng.random() > decided:
            return draw(0.2, 0.6) * most
        optional = {"existing": draw(0, 0.1) * most, "min": draw(0, 0.15) * most, "fixed_cost": draw(0, 0.02) * capex}
        chosen = {key: value for key, value in optional.items() if rng.random() < 0.4}
        return {"max": most, "capex": draw(0.3, 1.5) * capex, "lifetime": int(rng.integers(10, 40)), **chosen}

    parts = {
        f"load {bus}": {
            "type": "demand",
            "bus": bus,
            "profile": {"column": bus, "scale": draw(20, 60)},
            "unserved_cost": draw(400, 900),
        }
        for bus in [*nodes, "heat"]
    }
    prices = {"buy_price": {"column": "price", "scale": 150}, "sell_price": {"column": "price", "scale": 40}}
    ramps = {"ramp_up": draw(0.1, 0.3), "ramp_down": draw(0.1, 0.3)}
    parts |= {
        "grid": {"type": "market", "bus": node(), **prices, "buy_limit": 30, "sell_limit": 25, "emissions": 0.4},
        "gas grid": {"type": "market", "bus": "gas", "buy_price": draw(15, 40), "emissions": 0.2},
        "wind": {"type": "generator", "bus": node(), "availability": "wind", "renewable": True, "capacity": size(150, 1e6, 1)},
        "coal": {"type": "generator", "bus": node(), "marginal_cost": draw(20, 60), "emissions": 0.9, "min_load": 0.01, **ramps, "capacity": size(60, 1e6)},
        "chp": {
            "type": "converter", "input": "gas", "outputs": {node(): draw(0.3, 0.4), "heat": draw(0.4, 0.5)},
            "rated_on": ["gas", "heat"][seed % 2], "marginal_cost": 3, **ramps, "capacity": size(80, 5e5),
        },
        "pump": {"type": "converter", "input": node(), "outputs": {"heat": draw(2, 4)}, "capacity": size(60, 5e5)},
    }  # fmt: skip
    for name, bus, capex in (("battery", node(), 6e4), ("tank", "heat", 1e4)):
        losses = {
            "charge_efficiency": draw(0.8, 1),
            "discharge_efficiency": draw(0.8, 1),
            "loss_per_hour": draw(0, 0.03),
        }
        parts[name] = {
            "type": "storage",
            "bus": bus,
            "hours": draw(1, 5),
            "marginal_cost": draw(0, 2),
            **losses,
            "capacity": size(200, capex),
        }
    for at, (start, end) in enumerate(zip(nodes, [*nodes[1:], nodes[0]], strict=True)):
        physics = {"reactance": draw(0.05, 0.4)} if seed % 3 or at else {}
        parts[f"line {at}"] = {"type": "line", "from": start, "to": end, **physics, "capacity": size(50, 2e5, 0.4)}
    hours = len(series) * (series.index[1] - series.index[0]) / pd.Timedelta(hours=1)
    keys = {
        "discount_rate": [0, 0.03, 0.08][seed % 3],
        "repeats_per_year": 8760 / hours,
        "buses": [*nodes, "heat", "gas"],
        "baseline": False,
    }
    return keys | {"components": parts} | ({"limits": {"co2": {"max": 1.5e5}}} if seed % 4 == 0 else {}), series


def hubplan_command(*words):
    """Run the command line in this process. Returns the exit code and all that was printed."""
    with mock.patch.object(sys, "argv", ["hubplan", *map(str, words)]), pytest.raises(SystemExit) as done:
        printed = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        with redirect_stdout(printed), redirect_stderr(printed):
            main()
    return done.value.code, printed.buffer.getvalue().decode()


def trade_off(**sizes):
    """Clean capacity that gets dearer with each step of the load that it serves: a front of cost against co2."""
    parts = components("""
    town: {type: demand, bus: power, profile: load}
    grid: {type: market, bus: power, buy_price: 10, emissions: 1}
    wind: {type: generator, bus: power, renewable: true, availability: wind, capacity: {max: 12, capex: 30, lifetime: 1}}
    sun: {type: generator, bus: power, renewable: true, availability: sun, capacity: {max: 12, capex: 25, lifetime: 1}}""")
    for name, size in sizes.items():
        parts[name]["capacity"] |= size
    return parts, frame(load=[3, 5, 6, 4], wind=[0.9, 0.6, 0.2, 0.7], sun=[0, 0.5, 1, 0.3])
