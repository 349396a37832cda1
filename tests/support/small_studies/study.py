"""Draws a whole study: a demand, a market and one to three other components, with few optional keys each."""

import pandas as pd

from small_studies import grids, plant, stores
from small_studies.axes import draw_axis
from small_studies.dice import Dice
from small_studies.draft import MAINS, Draft
from small_studies.finance import add_finance
from small_studies.rules import add_rules

# A reducer's periods hold columns of the data. Equipment that works its series out from the weather is kept from them.
ON_ANY_PERIODS = {
    plant.generator: 7,
    plant.converter: 3,
    plant.electric_chiller: 1,
    plant.waste_heat_boiler: 1,
    plant.extraction_chp: 1,
    plant.cchp: 1,
    stores.storage: 4,
    stores.tank: 1.2,
    stores.storage_heater: 1.2,
    grids.line: 1.5,
    grids.heat_network: 0.5,
}
ON_THE_WEATHER = {
    plant.heat_pump: 1,
    plant.pv: 1,
    plant.solar_thermal: 1,
    plant.wind_turbine: 1,
    grids.weather_demand: 0.5,
}
RANGES = {
    "load": (2, 10),
    "price": (0.4, 1.6),
    "share": (0.1, 0.98),
    "side price": (0.4, 1.2),
    "air": (-5, 30),
    "sun": (0, 950),
    "wind": (1, 14),
}


def small_study(seed):
    """The keys of a study, in plain lists and dicts apart from one DataFrame."""
    dice = Dice(seed)
    axis = draw_axis(dice)
    keys = {"reporters": [], "solver": {"mip_gap": 1e-9, "time_limit": 20}} | axis.keys
    keys |= dice.some(0.8, discount_rate=dice.between(0.01, 0.1))
    keys |= dice.some(0.05, name="A small study", seed=7, units={"power": "kW", "currency": "USD", "emissions": "kg"})
    keys |= _stages(dice) | _reducer(dice, axis)
    cases = _add_scenarios(dice, axis, keys)
    keys["data"] = [{"file": _data(dice, axis, keys, cases)} | ({"timezone": axis.timezone} if axis.timezone else {})]
    keys |= dice.some(0.12 if "stages" in keys else 0.5, appraisal_years=dice.whole(1, 25))
    keys |= dice.some(0.12, finance={"residual": dice.pick("straight_line", "none")})

    stages = [stage["name"] for stage in keys.get("stages", [])]
    draft = Draft(dice, axis, keys, stages, max(len(stages), 1) * len(cases), has_memory=dice.chance(0.45))
    _add_components(draft)
    add_rules(draft)
    _add_goals(draft)
    if not any(name in keys for name in ("scenarios", "stages", "reducer")):
        stores = [name for name, part in draft.components.items() if part["type"] == "storage"]
        keys |= dice.some(0.1, foresight={"hours": axis.hours / 2, "every": axis.hours / 4, "guide": stores[:1]})
    keys = keys | {"buses": _buses(draft), "components": draft.components}
    add_finance(Dice(f"{seed} finance"), keys, draft.must_build)
    return keys


def _stages(dice):
    """Each has prices of its own, or else a plan could move what it does between them at no cost."""
    names = dice.weighted({(): 5, ("early",): 0.7, ("early", "late"): 3, ("early", "middle", "late"): 1.5})
    stages = []
    for name in names:
        scale = {"price": dice.between(0.8, 1.3)} | dice.some(0.5, load=dice.between(0.5, 1.3))
        stage = {"name": name, "years": dice.pick(1, 2, 3, 5, 5, 8), "scale": scale}
        stages.append(stage | dice.some(0.04, cost_weight=dice.between(1, 5)))
    return {"stages": stages} if stages else {}


def _reducer(dice, axis):
    rows = len(axis.times)
    if axis.is_typical or "steps" in axis.keys or rows < 6 or not dice.chance(0.22):
        return {}
    if rows % 2 == 0 and dice.chance(0.65):
        reducer = {"type": "kmedoids", "periods": 2 if rows < 12 else 3, "period_hours": 2 * axis.step_hours}
        return {"reducer": reducer} | dice.some(0.2, repair=True)
    return {"reducer": {"type": "segments", "steps": dice.whole(3, min(rows - 1, 10))}}


def _add_scenarios(dice, axis, keys):
    if not dice.chance(0.25):
        return [None]
    cases = ["dry", "wet"]
    splits = {"by": "case"} | dice.some(0.85, weights={dice.pick(*cases): dice.pick(3, 3, 3, 2, 0.4)})
    if dice.chance(0.15):
        splits |= {dice.pick("validation", "test"): ["mild"]} | dice.some(0.5, train=list(cases))
        cases.append("mild")
    keys["scenarios"] = splits
    is_whole_days = axis.step_hours <= 24 and axis.step_hours * len(axis.times) >= 96 and not axis.timezone
    if is_whole_days and axis.keys.keys() == {"repeats_per_year"} and "reducer" not in keys and dice.chance(0.15):
        keys["scenario_generator"] = {"type": "bootstrap", "count": 2, "block_days": 2}
    return cases


def _data(dice, axis, keys, cases):
    def draw_row():
        row = {name: dice.between(*bounds) for name, bounds in RANGES.items()}
        return row | {"up": dice.pick(1, 1, 1, 0.7, 0.1, 0)}

    def nearly(row):
        return row | {name: row[name] * dice.between(0.99, 1.01) for name in ("load", "price")}

    count = len(axis.times) * len(cases)
    if keys.get("reducer", {}).get("type") == "kmedoids":  # in clear groups, so that the replay can tell them too
        groups = [[draw_row() | {"load": 3 + 3 * group}, draw_row()] for group in range(keys["reducer"]["periods"])]
        order = groups + [dice.pick(*groups) for _ in range(count // 2 - len(groups))]
        rows = [nearly(row) for period in dice.sample(order, len(order)) for row in period]
    else:
        rows = [draw_row() for _ in range(count)]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    columns |= {name: values * len(cases) for name, values in axis.columns.items()}
    if "scenarios" in keys:
        columns["case"] = [case for case in cases for _ in axis.times]
    return pd.DataFrame(columns, pd.DatetimeIndex(axis.times * len(cases), name="time"))


def _add_components(draft):
    draft.components["site"] = grids.site(draft)
    draft.components["grid"] = grids.grid(draft)
    offered = ON_ANY_PERIODS if draft.reducer else ON_ANY_PERIODS | ON_THE_WEATHER
    for number in range(1, 1 + draft.dice.weighted({1: 70, 2: 25, 3: 5})):
        draw = draft.dice.weighted(offered)
        name = f"{draw.__name__} {number}"
        draft.components[name] = {"type": draw.__name__} | draw(draft, name)
        if draw in (plant.electric_chiller, grids.line):  # a second one would share a rule with the first
            offered = {other: weight for other, weight in offered.items() if other is not draw}


def _add_goals(draft):
    dice, keys = draft.dice, draft.keys
    if dice.chance(0.02):
        keys["objectives"] = ["co2", "cost"]
    elif not draft.reducer and dice.chance(0.02):
        keys |= {"objectives": ["cost", "co2"], "optimizer": {"type": "e1", "cells": 2}}

    if dice.chance(0.04):
        keys["baseline"] = False
    for name, usual in draft.usual_sizes.items():
        capacity = draft.components.get(name, {}).get("capacity", {"options": []})
        takes_any_total = not {"options", "unit_size", "build_stages"} & capacity.keys()
        if takes_any_total and "baseline" not in keys and dice.chance(0.08):
            keys["baseline"] = {name: 0.6 * usual}


def _buses(draft):
    """The mains may balance over two steps."""
    has_windows = draft.has_memory and draft.has_even_steps and not draft.reducer and draft.dice.chance(0.1)
    if not has_windows or any(part["type"] == "line" for part in draft.components.values()):
        return draft.buses
    return [{"name": MAINS, "balance_hours": 2 * draft.axis.step_hours}, *draft.buses[1:]]
