"""Seeded random studies that mix all equipment with stages, scenarios, commitment and uneven steps.

Every draw comes from the seed alone, so a study can be drawn again in other units, or with other generous numbers.
"""

import numpy as np
import pandas as pd
from attrs import frozen
from random_terms import with_terms
from systems import frame

import hubplan

STEPS = 6
BUSES = ["north", "south", "east", "plant", "heat", "cold", "gas", "spare"]


@frozen(kw_only=True)
class Variant:
    power: float = 1  # units of power in a MW
    money: float = 1  # units of currency in a euro
    most: float = 1  # a factor on each max
    penalty: float = 1  # a factor on each unserved_cost
    whole: bool = True  # whole numbers in operation
    memory: bool = True  # rules between steps that merging or cutting them would change


class Drawing:
    def __init__(self, seed, variant):
        self.rng, self.variant = np.random.default_rng(seed), variant
        self.mw, self.euro, self.price = variant.power, variant.money, variant.money / variant.power
        self.hours = self.pick(0.5, 1, 1, 2, 6)
        self.stages = self.pick(0, 0, 2)
        self.scenarios = self.pick(1, 1, 2, 3)
        self.whole = self.chance(0.55) and variant.whole
        self.discrete = self.chance(0.5)
        if self.whole:  # small enough to prove within seconds
            self.scenarios = 1 if self.stages else min(self.scenarios, 2)

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def chance(self, share):
        return bool(self.rng.random() < share)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, share, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def node(self):
        return self.pick("north", "south", "east")

    def series(self, column, scale):
        return {"column": column, "scale": scale}

    def size(self, usual, capex, *, smooth=True):
        """Fixed, continuous, in whole units or from a catalogue; with or without plant that may close."""
        usual, capex = usual * self.mw, capex * self.price * self.between(0.2, 1.5)
        kind = self.pick("fixed", "free", "free", *["units", "options"] * self.discrete)
        if kind == "fixed" or (kind == "free" and not smooth):
            return usual * self.between(0.3, 1)
        size = {"max": 4 * usual * self.variant.most, "capex": capex, "lifetime": self.pick(5, 10, 20)}
        size |= self.some(0.3, fixed_cost=0.03 * capex)
        size |= {"units": {"unit_size": usual / 2}, "options": {"options": [usual / 3, usual]}}.get(kind, {})
        if self.chance(0.3):
            size |= {"existing": usual / 2} | self.some(0.7, retire_cost=0.02 * capex, fixed_cost=0.1 * capex)
        return size

    def rated(self, usual, capex):
        """The keys that all equipment with a rated flow shares."""
        keys = {"capacity": self.size(usual, capex)} | self.some(0.25, availability="up")
        if self.variant.memory:
            keys |= self.some(0.25, ramp_up=self.between(0.1, 0.6), ramp_down=self.between(0.1, 0.6))
        if self.whole and self.chance(0.4):
            rules = self.some(
                0.5, start_cost=self.between(0, 300) * self.euro, running_cost=self.between(0, 60) * self.euro
            )
            rules |= self.some(
                0.3, min_up_hours=2 * self.hours, min_down_hours=2 * self.hours, start_limit=0.6, stop_limit=0.7
            )
            rules |= self.some(0.15, must_run=True, initial={"on": True, "hours": self.hours})
            rules |= self.some(0.2, cold_starts=[{"after_hours": 3 * self.hours, "cost": 500 * self.euro}])
            return keys | {"min_load": self.between(0.1, 0.5), "commitment": rules}
        return keys | self.some(0.2, min_load=self.between(0.05, 0.3))

    def stored(self, usual, capex):
        keys = {"capacity": self.size(usual * self.hours, capex / self.hours)}
        keys |= self.some(0.6, charge_efficiency=self.between(0.7, 1), discharge_efficiency=self.between(0.7, 1))
        keys |= self.some(0.2, marginal_cost=self.price, min_level=0.1)
        if self.variant.memory:
            keys |= self.some(0.3, loss_per_hour=self.between(0, 0.03), start=0.5)
        if self.whole and self.chance(0.25):
            keys["exclusive"] = True
        if self.chance(0.25):
            return keys | {"power": self.size(usual / 2, capex)}
        return keys | (
            {"hours": self.between(1, 4) * self.hours} if self.chance(0.8) or not self.variant.memory else {}
        )

    def line(self, start, end):
        keys = {"type": "line", "from": start, "to": end}
        if self.chance(0.3):
            return keys | {"capacity": self.size(8, 1e5)} | self.some(0.3, one_way=True)
        keys["reactance"] = self.between(0.1, 1)
        if self.whole:
            return keys | {"capacity": self.size(8, 1e5), "disconnects": True}
        return keys | {"capacity": self.between(2, 8) * self.mw}

    def always(self):
        """Loads that may go unserved, and an outlet on each bus, so that every study can run."""
        price, mw, parts = self.price, self.mw, {}
        for bus, load in (("north", 8), ("south", 6), ("east", 4), ("heat", 10), ("cold", 3)):
            penalty = self.between(1000, 3000) * price * self.variant.penalty
            parts[f"load {bus}"] = {
                "type": "demand",
                "bus": bus,
                "profile": self.series(bus, load * mw),
                "unserved_cost": penalty,
            }
            parts[f"backup {bus}"] = {
                "type": "market",
                "bus": bus,
                "buy_price": self.between(200, 400) * price,
                "emissions": 0.5 / mw,
            }
        for bus in ("north", "south", "east", "plant", "heat", "cold"):
            parts[f"dump {bus}"] = {"type": "market", "bus": bus, "sell_price": -self.between(1, 30) * price}
        parts["gas"] = {
            "type": "market",
            "bus": "gas",
            "buy_price": self.series("east", 50 * price),
            "emissions": 0.2 / mw,
        }
        return parts

    def equipment(self):
        price, mw, node, rated = self.price, self.mw, self.node, self.rated
        curve = [{"load": 0.5, "cost": self.pick(2, 2 + 18 * self.whole) * price}, {"load": 1, "cost": 8 * price}]
        trade = {
            "buy_price": self.series("price", 120 * price),
            "buy_limit": 6 * mw,
            "sell_price": 30 * price,
            "sell_limit": 5 * mw,
        }
        delay = self.pick(0, 1, 2, 0.5, 1.5) * self.hours
        return {
            "grid": lambda: {"type": "market", "bus": node(), "emissions": 0.4 / mw, **trade, "exclusive": self.whole and self.chance(0.5)},
            "wind": lambda: {"type": "generator", "bus": node(), "availability": "wind", "renewable": True, "capacity": self.size(15, 1e6)},
            "pv": lambda: {"type": "pv", "bus": node(), "irradiance": self.series("south", 900), "capacity": self.size(10, 8e5)},
            "coal": lambda: {"type": "generator", "bus": node(), "marginal_cost": 30 * price, "emissions": 0.9 / mw, **rated(10, 1e6)} | self.some(0.3, quadratic_cost=price / mw, part_load=curve),
            "peaker": lambda: {"type": "generator", "bus": node(), "marginal_cost": 90 * price, "reserve": "spare", **rated(8, 3e5)},
            "reserve": lambda: {"type": "demand", "bus": "spare", "profile": mw, "unserved_cost": 40 * price},
            "chp": lambda: {"type": "converter", "input": "gas", "outputs": {node(): 0.35, "heat": 0.5}, **rated(8, 7e5)},
            "boiler": lambda: {"type": "converter", "input": "gas", "outputs": {"plant": 0.9}, **rated(12, 1e5)} | self.some(0.3 * self.whole, part_load=[{"load": 0.5, "outputs": {"plant": 0.8}}]),
            "pump": lambda: {"type": "heat_pump", "input": node(), "bus": self.pick("plant", "heat"), "cop": 3, **rated(8, 5e5)},
            "chiller": lambda: {"type": "electric_chiller", "input": node(), "bus": "cold", "cop": 4, "extreme_share": 0, **rated(3, 3e5)},
            "turbine": lambda: {"type": "extraction_chp", "power_bus": node(), "heat_bus": "plant", "input": "gas", "power_to_heat": 0.6, **rated(8, 8e5)} | self.some(0.4, condensing_min=0.2) | self.some(0.5 * self.whole, idle_cost=40 * self.euro),
            "engine": lambda: {"type": "cchp", "input": "gas", "power_bus": node(), "heat_bus": "heat", "cooling_bus": "cold", "absorption": self.size(3, 1e5), **rated(5, 7e5)},
            "battery": lambda: {"type": "storage", "bus": node(), "seasonal": True, **self.stored(10, 1e5)},
            "tank": lambda: {"type": "tank", "bus": "heat", "pump_bus": node(), "pump_power": 0.02, "seasonal": True, **self.stored(15, 2e4)},
            "heater": lambda: {"type": "storage_heater", "input": node(), "bus": "heat", "seasonal": True, **self.stored(10, 4e4)},
            "pipes": lambda: {"type": "heat_network", "from": "plant", "to": "heat", "loss": 0.05, "delay_hours": delay} | self.some(0.5 * self.variant.memory, inertia=5 * mw),
            "works": lambda: {"type": "load_shift", "bus": node(), "profile": self.series("heat", 2 * mw), "hours": 2 * self.hours * self.variant.memory, "share": 0.5},
            "line 1": lambda: self.line("north", "south"),
            "line 2": lambda: self.line("south", "east"),
            "line 3": lambda: self.line("east", "north"),
            "line 4": lambda: self.line("north", "south"),
        }  # fmt: skip

    def data(self, repeats):
        frames = []
        for at in range(self.scenarios):
            columns = {
                name: self.rng.uniform(0.1, 1, STEPS)
                for name in ("north", "south", "east", "heat", "cold", "wind", "price")
            }
            columns["up"] = self.rng.choice([1, 1, 1, 0.7, 0.2, 0], STEPS)
            frames.append(
                frame(self.hours, **{name: np.repeat(own, repeats) for name, own in columns.items()}).assign(case=at)
            )
        return pd.concat(frames)


def random_study(seed, variant=None, repeats=1):
    """The keys of a study. `repeats` says how many steps each value of the data lasts."""
    drawing = Drawing(seed, variant or Variant())
    share = drawing.between(0.15, 0.45)
    offered = drawing.equipment()
    chosen = [name for name in offered if drawing.chance(0.7 if name.startswith("line") else share)]
    parts = drawing.always() | {name: offered[name]() for name in chosen}
    buses = list(BUSES)
    if drawing.chance(0.4):
        buses[BUSES.index("gas")] = {"name": "gas", "balance_hours": drawing.pick(2, 3, 2.5) * drawing.hours}
        parts["well"] = {
            "type": "generator",
            "bus": "gas",
            "capacity": 6 * drawing.mw,
            "marginal_cost": 5 * drawing.price,
        }
    keys = {
        "discount_rate": drawing.pick(0, 0.05),
        "repeats_per_year": 8760 / (drawing.hours * len(np.repeat(np.ones(STEPS), repeats))),
        "buses": buses,
        "components": parts,
        "formulations": ["unit_commitment"],
        "scenarios": {"by": "case"},
        "stages": [{"name": "early", "years": 5, "scale": {"heat": 0.5}}, {"name": "late", "years": 5}][
            : drawing.stages
        ],
        "solver": {"mip_gap": 1e-6, "time_limit": 5},
        "reporters": [],
        "baseline": False,
    }
    keys["data"] = [drawing.data(repeats)]
    drawing.rng = np.random.default_rng([seed, 1])
    return with_terms(keys, drawing)


def run(keys, **changes):
    return hubplan.run(hubplan.Study(**keys | changes))
