"""Random small systems with outages, and their least cost from one program that has every start written out.

The program is written from the manual, and imports nothing of Hubplan.
"""

import math
from collections import defaultdict

import numpy as np
import pandas as pd
from linear import Program

KINDS = ("two stores", "heat from a CHP", "a line out", "a loop", "stages", "fleet", "uneven steps", "scenarios")


def random_system(seed):
    """The keys of a study of the kind `KINDS[seed % len(KINDS)]`, whose data is in `data[0]`."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    draw, steps = rng.uniform, int(rng.integers(5, 9))
    cases = ["dry", "wet"] if kind == "scenarios" else [""]
    times = pd.date_range("2030-01-07", periods=steps, freq="h", name="time")
    ranges = {"load": (1, 6), "warmth": (1, 6), "price": (1, 9), "sun": (-0.5, 1), "length": (0.5, 2.5)}
    data = pd.DataFrame({name: draw(*span, steps * len(cases)).clip(0) for name, span in ranges.items()})
    data = data.set_axis(times.append([times] * (len(cases) - 1)))

    def size(least, most, **keys):
        return {"max": 200, "fixed_cost": draw(least, most), **keys}

    def store(bus):
        losses = {
            "charge_efficiency": draw(0.8, 1),
            "discharge_efficiency": draw(0.8, 1),
            "loss_per_hour": draw(0, 0.05),
        }
        keys = {"type": "storage", "bus": bus, "hours": draw(1, 4), "capacity": size(1, 6), **losses}
        return keys | {"min_level": rng.choice([0, 0.1]).item()} | ({"start": 0.8} if rng.random() < 0.3 else {})

    parts = {
        "site": {"type": "demand", "bus": "power", "profile": "load"},
        "grid": {"type": "market", "bus": "power", "buy_price": "price"},
        "pv": {"type": "generator", "bus": "power", "availability": "sun", "capacity": size(5, 25)},
        "engine": {"type": "generator", "bus": "power", "marginal_cost": 12, "min_load": 0.1, "capacity": size(10, 40)},
        "battery": store("power"),
    }
    hours = rng.choice([1, 2, 2.5, 3, 4]).item()
    events = {"blackout": {"out": ["grid"], "hours": hours, "serve": {"site": draw(0.3, 1)}}}
    keys = {"repeats_per_year": 1, "baseline": False, "solver": {"mip_gap": 1e-9}, "buses": ["power"]}
    if kind == "two stores":
        parts["flywheel"] = store("power") | {"hours": 0.5}
    if kind == "heat from a CHP":
        keys["buses"] += ["heat", "gas"]
        chp = {"input": "gas", "outputs": {"power": 0.35, "heat": 0.5}, "ramp_up": 0.2, "capacity": size(5, 20)}
        parts |= {
            "radiators": {"type": "demand", "bus": "heat", "profile": "warmth"},
            "gas grid": {"type": "market", "bus": "gas", "buy_price": 2, "buy_limit": draw(8, 14)},
            "chp": {"type": "converter", **chp},
            "pump": {"type": "converter", "input": "power", "outputs": {"heat": 3}, "capacity": size(2, 8)},
            "tank": store("heat"),
        }
        del events["blackout"]["serve"]
        events["n-1"] = {"any_one_of": ["chp", "pump", "tank"], "hours": 2, "serve": {"radiators": 1}}
    if kind in ("a line out", "a loop"):
        keys["buses"] += ["town", "hill"]
        parts["grid"]["bus"], parts["pv"]["bus"] = "town", "hill"
        ends = {
            "main": ("town", "power"),
            "up": ("town", "hill"),
            "down": ("hill", "power"),
            "spare": ("town", "power"),
        }
        for name, (source, to) in ends.items():
            physics = {"reactance": draw(0.1, 0.5)} if kind == "a loop" else {"loss": draw(0, 0.1)}
            parts[name] = {"type": "line", "from": source, "to": to, "capacity": size(0.5, 6, min=0.5), **physics}
        events = {"n-1": {"any_one_of": ["main", "down"], "hours": hours}}
    if kind == "stages":
        keys["stages"] = [{"name": "now", "years": 2}, {"name": "later", "years": 3, "scale": {"load": draw(0.6, 1.6)}}]
    if kind == "fleet":
        parts["engine"]["capacity"] = size(1, 14, unit_size=2, max=12)
        events = {"worse": {"out": ["grid"], "any_one_of": ["engine", "pv"], "hours": hours}}
    if kind == "uneven steps":
        keys["steps"] = {"hours": "length"}
    if kind == "scenarios":
        keys["scenarios"] = {"by": "case", "weights": {"dry": 3}}
        data["case"] = np.repeat(cases, steps)
    return keys | {"data": [data], "components": parts, "formulations": [{"type": "outages", "events": events}]}


def least_cost(keys):
    program, parts, cost, before = Program(), keys["components"], 0, {}
    (data,) = keys["data"]
    cases = [rows for _, rows in data.groupby("case")] if "scenarios" in keys else [data]
    for stage in keys.get("stages", [{"years": 1}]):
        sizes = {name: _size(program, part["capacity"]) for name, part in parts.items() if "capacity" in part}
        for name, size in sizes.items():
            program.at_most(before.get(name, 0), size)
            cost += stage["years"] * parts[name]["capacity"]["fixed_cost"] * size
        before = sizes
        for rows, probability in zip(cases, [0.75, 0.25] if len(cases) > 1 else [1], strict=True):
            rows = rows.assign(load=rows.load * stage.get("scale", {}).get("load", 1))
            rows = (rows if "steps" in keys else rows.assign(length=1.0)).to_dict("records")
            running, levels = _normal_operation(program, parts, sizes, rows)
            cost += stage["years"] * probability * running
            for event in keys["formulations"][0]["events"].values():
                for standing, left in _failures(program, parts, sizes, event):
                    for start in range(len(rows)):
                        _outage(program, standing, left, rows[start:] + rows[:start], levels[start], event)
    return program.least(cost)


def _size(program, capacity):
    if unit := capacity.get("unit_size"):
        return unit * program.variable(0, capacity["max"] / unit, whole=True)
    return program.variable(capacity.get("min", 0), capacity["max"])


def _failures(program, parts, sizes, event):
    """The components that still stand in each, and their sizes."""
    for failed in event.get("any_one_of", [None]):
        standing = {name: part for name, part in parts.items() if name not in event.get("out", [])}
        if failed and (unit := parts[failed]["capacity"].get("unit_size")):
            is_used = program.variable(0, 1, whole=True)
            left = program.up_to(sizes[failed] - unit * is_used)
            program.at_most(left, parts[failed]["capacity"]["max"] * is_used)
            yield standing, sizes | {failed: left}
        else:
            yield {name: part for name, part in standing.items() if name != failed}, sizes


def _normal_operation(program, parts, sizes, rows):
    """Its cost, and the stores' levels as each step begins."""
    stores = {name: part for name, part in parts.items() if part["type"] == "storage"}
    levels = [
        {name: part["start"] * sizes[name] if "start" in part else program.variable() for name, part in stores.items()}
    ]
    cost, flows_before = 0, {}
    for row in rows:
        fed, flows, closing = _step(program, parts, sizes, row, row["length"], levels[-1], serve={})
        levels.append(closing)
        for power in fed.values():
            program.equal(power, 0)
        for name, flow in flows.items():
            part = parts[name]
            cost += row["length"] * flow * _read(part.get("buy_price", part.get("marginal_cost", 0)), row)
            if "min_load" in part:
                program.at_most(part["min_load"] * sizes[name], flow)
            if "ramp_up" in part and flows_before:
                program.at_most(flow - flows_before[name], part["ramp_up"] * sizes[name])
        flows_before = flows
    for name, part in stores.items():
        (program.at_most if "start" in part else program.equal)(levels[0][name], levels[-1][name])
    return cost, levels


def _outage(program, parts, sizes, rows, levels, event):
    serve = dict.fromkeys(parts, 0) | event["serve"] if "serve" in event else {}
    remaining = event["hours"]
    for row in rows:
        if remaining > 1e-9:
            fed, _, levels = _step(program, parts, sizes, row, min(row["length"], remaining), levels, serve)
            for power in fed.values():
                program.at_most(0, power)
        remaining -= row["length"]
    assert remaining <= 1e-9


def _read(setting, row):
    return row[setting] if isinstance(setting, str) else setting


def _step(program, parts, sizes, row, hours, levels, serve):
    """The power into each bus, the rated flows, and the levels at its end."""
    fed, flows, closing = defaultdict(float), {}, {}
    angles = defaultdict(lambda: program.variable(-math.inf))
    for name, part in parts.items():
        if part["type"] == "demand":
            fed[part["bus"]] -= serve.get(name, 1) * row[part["profile"]]
        elif part["type"] in ("market", "generator"):
            most = (
                part.get("buy_limit", 1e4)
                if part["type"] == "market"
                else _read(part.get("availability", 1), row) * sizes[name]
            )
            flows[name] = program.up_to(most)
            fed[part["bus"]] += flows[name]
        elif part["type"] == "converter":
            flows[name] = program.up_to(sizes[name])
            burnt = flows[name] / next(iter(part["outputs"].values()))
            fed[part["input"]] -= burnt
            for bus, efficiency in part["outputs"].items():
                fed[bus] += efficiency * burnt
        elif part["type"] == "line":
            forward, backward, arrives = program.up_to(sizes[name]), program.up_to(sizes[name]), 1 - part.get("loss", 0)
            fed[part["to"]] += arrives * forward - backward
            fed[part["from"]] += arrives * backward - forward
            if "reactance" in part:
                program.equal(part["reactance"] * (forward - backward), angles[part["from"]] - angles[part["to"]])
        else:
            charge, discharge = (program.up_to(sizes[name] / part["hours"]) for _ in range(2))
            closing[name] = program.up_to(sizes[name])
            gained = charge * part["charge_efficiency"] - discharge / part["discharge_efficiency"]
            program.equal(closing[name], levels[name] * (1 - part["loss_per_hour"]) ** hours + hours * gained)
            program.at_most(part["min_level"] * sizes[name], closing[name])
            fed[part["bus"]] += discharge - charge
    return fed, flows, closing
