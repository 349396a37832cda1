"""Operating a front's plans on other data: they pay for CO2 what they paid at the margin, and no more."""

import pandas as pd
import pytest
from pytest import approx
from systems import frame, hubplan_command, study, write

import hubplan
from hubplan.engine.running import by_scenario

pytestmark = pytest.mark.usefixtures("build_once")

PLANTS = """
town: {type: demand, bus: b, profile: load}
coal: {type: generator, bus: b, capacity: 20, marginal_cost: 10, emissions: 1}
clean: {type: generator, bus: b, capacity: 6, marginal_cost: 30}
dear: {type: generator, bus: b, capacity: 20, marginal_cost: 300}
"""
FRONT = {"objectives": ["cost", "co2"], "optimizer": {"type": "e1", "cells": 2}}


def years(*loads, **columns):
    return pd.concat(
        frame(load=[load] * 2, case=[at] * 2, **{n: [v[at]] * 2 for n, v in columns.items()})
        for at, load in enumerate(loads)
    )


def figures(result, split):
    return [(plan.full[split]["cost"], plan.full[split]["co2"]) for plan in result.solutions]


def expect(*pairs):
    return [approx(pair, rel=1e-5, abs=1e-4) for pair in pairs]


def test_it_pays_its_margin_and_no_more():
    # Planned for 10 MWh, with 10, 5 and 0 t at 20 a tonne. With 20 MWh, `clean` can abate 12 t, and `dear` is left off.
    scenarios = {"by": "case", "train": [0], "validation": [1], "test": [2]}
    result = hubplan.run(study(PLANTS, years(5, 10, 2), scenarios=scenarios, **FRONT))
    assert figures(result, "validation") == expect((200, 20), (440, 8), (440, 8))
    assert figures(result, "test") == expect((40, 4), (40, 4), (120, 0))


def test_the_margin_may_lie_in_a_capacity():
    # The plan abates by building wind, at (90 / 2 - 10) a tonne. In a calm year `clean` costs only 30, and is worth it.
    parts = PLANTS.replace("marginal_cost: 30}", "marginal_cost: price}")
    parts += "wind: {type: generator, bus: b, availability: wind, capacity: {fixed_cost: 90}}"
    data = years(5, 5, wind=[1, 0], price=[100, 30])
    result = hubplan.run(study(parts, data, scenarios={"by": "case", "test": [1]}, **FRONT))
    assert figures(result, "test") == expect((100, 10), (225 + 200, 5), (450 + 300, 0))


@pytest.mark.parametrize("together", [True, False])
def test_the_bound_is_on_the_mean_of_the_scenarios(together, monkeypatch):
    monkeypatch.setattr(by_scenario, "_TOGETHER", 1e6 * together)
    reducer = {"type": "kmedoids", "period_hours": 2}
    result = hubplan.run(study(PLANTS, years(4, 6), scenarios={"by": "case"}, reducer=reducer, **FRONT))
    assert figures(result, "train")[1:] == expect((200, 5), (300, 0))
    assert all(plan.stands for plan in result.solutions)


def test_a_committed_plan_repeats_its_figures():
    # Its bound has no dual: `clean` is on or off, and its start costs 400.
    parts = PLANTS.replace("capacity: 6,", "capacity: 5, min_load: 1, commitment: {start_cost: 400},").replace(
        "300", "900"
    )
    keys = {"formulations": ["unit_commitment"], "reducer": {"type": "segments", "steps": 2}, **FRONT}
    result = hubplan.run(study(parts, years(5), **keys))
    assert figures(result, "train") == expect((100, 10), (600, 5), (700, 0))


def test_a_front_shows_the_load_that_it_sheds(tmp_path):
    parts = {
        "town": {"type": "demand", "bus": "b", "profile": "load", "unserved_cost": 99},
        "coal": {"type": "generator", "bus": "b", "capacity": 9, "emissions": 1},
    }
    path = write(tmp_path, {"buses": ["b"], "components": parts, **FRONT}, frame(load=[5, 5]))
    _, printed = hubplan_command("run", path, "--out", tmp_path / "out")
    assert "Unserved" in printed.partition("Note")[0]
    assert "plans 1, 2 leave up to 10 MWh of demand unserved" in printed


def test_a_plan_that_fails_in_a_held_out_year_is_warned_of():
    # The plan builds 5 MW, which serves the validation year's 4 MW and not the test year's 6 MW.
    parts = """
    town: {type: demand, bus: b, profile: load}
    coal: {type: generator, bus: b, capacity: {fixed_cost: 1}}
    """
    result = hubplan.run(study(parts, years(5, 4, 6), scenarios={"by": "case", "validation": [1], "test": [2]}))
    (warning,) = [warning for warning in result.warnings if "cannot run" in warning]
    assert warning.startswith("the plan cannot run on the full test data")
