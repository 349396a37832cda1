"""Decomposition in time, with blocks of a few steps, against solving the program whole."""

import os
import re

import numpy as np
import outages_written_out
import pytest
from pytest import approx
from random_studies import Variant, random_study, run
from systems import frame, random_system, study
from tiers import long_after

import hubplan
import hubplan_solvers.decomposition as decomposition
from hubplan.model import program
from hubplan.solving import interrupt
from hubplan_solvers.decomposition import search
from hubplan_solvers.decomposition.interior import interior_point

pytestmark = pytest.mark.usefixtures("build_once")

SEEDS = range(*map(int, os.environ.get("HUBPLAN_SEEDS", "1:4").split(":")))
WHOLE = {"methods": [], "mip_gap": 1e-7}


@pytest.fixture(autouse=True)
def tiny_blocks(monkeypatch):
    monkeypatch.setattr(program, "_LONG_PROGRAM", 0)
    settings = {"_BLOCK_COLUMNS": 1, "_LEAST_STEPS": 3, "_LEAST_BLOCKS": 2, "_MOST_LINKS": 9, "_USUAL_SAMPLE": 2}
    settings |= {"_LEAST_SAMPLE": 2, "_SAMPLE_SHARES": (0.05, 0.5), "_LONG_OPERATION": 0, "_STEPS_A_SQUARED_LEVEL": 0}
    for name, value in settings.items():
        monkeypatch.setattr(decomposition, name, value)


def agrees(plan, direct):
    optimum = direct.metrics["cost"]
    assert plan.status == "optimal" and plan.method.startswith("decomposition")
    assert plan.bound <= optimum + 1e-6 * abs(optimum) and plan.metrics["cost"] == approx(optimum, rel=1.01e-4)


def system(seed=0, steps=48, **more):
    keys, series = random_system(seed, steps)
    return keys | {"data": [series], "reporters": []} | more


@pytest.mark.parametrize("seed", long_after(1, SEEDS))
def test_the_cost_is_that_of_the_direct_solve_and_the_bound_never_passes_it(seed, monkeypatch):
    monkeypatch.setattr(decomposition.blocks, "_LOADED_COLUMNS", 1e9 * (seed % 5 > 0))
    keys = random_study(seed, Variant(whole=False, most=[1, 1, 1e6][seed % 3]), repeats=2)
    parts = keys["components"]
    if seed % 2:  # all demand must be served, and the backups are no longer enough alone
        for name in ("north", "south", "east", "heat", "cold"):
            parts[f"load {name}"].pop("unserved_cost")
            parts[f"backup {name}"] = {"type": "generator", "bus": name, "marginal_cost": 150, "emissions": 0.5}
            parts[f"backup {name}"]["capacity"] = {"capex": 1e5, "lifetime": 20}
    if seed % 4 < 2:
        keys["formulations"] = [{"type": "unit_commitment", "relaxed": True}]
        fleet = {"unit_size": 2, "max": 10, "capex": 2e5, "lifetime": 20}
        rules = {"start_cost": 200, "min_up_hours": 3}
        parts["fleet"] = {"type": "generator", "bus": "north", "capacity": fleet, "min_load": 0.4, "commitment": rules}
    try:
        direct = run(keys, solver=WHOLE).solutions[0]
        if seed % 3 == 1:
            keys["limits"] = {"co2": {"max": 0.9 * direct.metrics["co2"]}}
            direct = run(keys, solver=WHOLE).solutions[0]
    except hubplan.InfeasibleError:
        with pytest.raises(hubplan.InfeasibleError):
            run(keys, solver={})
    else:
        agrees(run(keys, solver={}).solutions[0], direct)


def test_an_infeasible_study_is_explained():
    parts = """
    town: {type: demand, bus: b, profile: load}
    sun: {type: generator, bus: b, availability: sun, capacity: {max: 5, capex: 1, lifetime: 1}}
    store: {type: storage, bus: b, capacity: {capex: 1, lifetime: 1}}"""
    with pytest.raises(hubplan.InfeasibleError, match=r"bus b is short of .* \(6 MWh in all\)"):
        hubplan.run(study(parts, frame(load=[3] * 12, sun=[1] * 6 + [0] * 6)))  # 36 needed, 30 to be had


@pytest.mark.parametrize("seed", SEEDS[:: 1 if "HUBPLAN_SEEDS" in os.environ else len(SEEDS)])
@pytest.mark.long
def test_a_front_keeps_its_cuts_and_is_the_direct_one(seed, monkeypatch):
    inherited, inherit = [], search.Master.inherit
    monkeypatch.setattr(search.Master, "inherit", lambda master, cuts: inherited.append(cuts) or inherit(master, cuts))
    keys = system(seed, objectives=["cost", "co2"], optimizer={"type": "e1", "cells": 3})
    plans, direct = run(keys).solutions, run(keys, solver=WHOLE).solutions
    assert {plan.status for plan in plans} == {"optimal"}
    assert (plans[0].metrics["cost"], plans[-1].metrics["co2"]) == approx(
        (direct[0].metrics["cost"], direct[-1].metrics["co2"]), rel=2e-4, abs=1e-3
    )
    middle = plans[len(plans) // 2]
    capped = system(seed, limits={"co2": {"max": middle.metrics["co2"]}})
    assert middle.metrics["cost"] == approx(run(capped, solver=WHOLE).solutions[0].metrics["cost"], rel=2e-4)
    assert len(inherited) >= len(plans) - 1


def test_an_equality_has_one_price(pytestconfig):
    case = pytestconfig.rootpath / "tests/cases/decomposed-price-of-an-equality/study.yaml"
    plan = hubplan.run(case, overrides={"baseline": False}).solutions[0]
    assert plan.method.startswith("decomposition")
    assert plan.shadow_prices["constraint take or pay"] == approx(100 - 70, rel=0.01)


def rounds(plan):
    return int(plan.method.split()[-2])


@pytest.mark.parametrize("optimizer", long_after(1, ["benders", {"type": "mga", "alternatives": 1}]), ids=str)
def test_other_optimizers_use_it(optimizer):
    keys = system(2, 12)
    optimum = run(keys, solver=WHOLE).solutions[0].metrics["cost"]
    plan = run(keys, optimizer=optimizer).solutions[0]
    assert plan.bound <= optimum * (1 + 1e-7) and plan.metrics["cost"] == approx(optimum, rel=3e-4)


def test_ctrl_c_keeps_the_best_plan_and_the_run_resumes_with_its_cuts(tmp_path, monkeypatch):
    planned, solve = hubplan.Study(**system()), search.Search._round
    unbroken = hubplan.run(planned).solutions[0]

    def interrupted(self, point):
        if self._blocks.structure.count > 2 and self._rounds == rounds(unbroken) // 2:
            interrupt.requested.set()
        return solve(self, point)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search.Search, "_round", interrupted)
        hubplan.run(planned, tmp_path)
    so_far = hubplan.Result.load(tmp_path).solutions[0]
    assert so_far.status == "feasible" and so_far.gap > 1e-4
    assert so_far.bound < unbroken.metrics["cost"] < so_far.metrics["cost"]
    resumed = hubplan.run(planned, tmp_path).solutions[0]
    assert resumed.metrics["cost"] == approx(unbroken.metrics["cost"], rel=1e-4)
    assert rounds(resumed) < rounds(unbroken) and not (tmp_path / ".hubplan-checkpoints").exists()


@pytest.mark.parametrize("last_round", [1, 3])
def test_a_time_limit_keeps_an_early_plan_within_its_cap(last_round, monkeypatch):
    keys = system(1)
    cap = 0.9 * run(keys, solver=WHOLE).solutions[0].metrics["co2"]

    def inexact(matrix, bounds):  # as the interior point method leaves it on a large master
        if (values := interior_point(matrix, bounds)) is None:
            return None
        return (values * (1 + 1e-5 * np.cos(np.arange(len(values))))).clip(bounds.lower, bounds.upper)

    monkeypatch.setattr(decomposition.master, "interior_point", inexact)
    monkeypatch.setattr(
        search.Search, "_is_out_of_time", lambda self: self._blocks.structure.count > 2 and self._rounds >= last_round
    )
    plan = run(keys, limits={"co2": {"max": cap}}).solutions[0]
    assert plan.status == "feasible" and plan.metrics["co2"] <= cap * (1 + 1e-7)


def test_workers_hold_the_blocks_and_give_the_same_plan(monkeypatch):
    planned = hubplan.Study(**system())
    alone, sizes = hubplan.run(planned), []
    block = decomposition.block.Block
    monkeypatch.setattr(decomposition.crew, "_groups", here := {})
    monkeypatch.setattr(
        block, "solve", lambda *args, solve=block.solve: sizes.extend(map(len, here.values())) or solve(*args)
    )
    shared = hubplan.run(planned, workers=2)
    assert shared.solutions == alone.solutions and not sizes
    assert np.array_equal(shared.dispatch.flow, alone.dispatch.flow)


def test_a_time_limit_keeps_a_plan_in_whole_units(monkeypatch):
    keys = system(1)
    keys["components"]["wind"]["capacity"]["unit_size"] = 7
    optimum = run(keys, solver=WHOLE).solutions[0].metrics["cost"]
    monkeypatch.setattr(
        search.Search, "_is_out_of_time", lambda self: self._blocks.structure.count > 2 and self._rounds >= 6
    )
    plan = run(keys).solutions[0]
    units = plan.capacities["wind"] / 7
    assert plan.status == "feasible" and units == approx(round(units))
    assert plan.bound < optimum < plan.metrics["cost"] < 1.2 * optimum


def test_a_time_limit_before_any_plan_still_gives_the_bound(monkeypatch):
    optimum = run(system(1), solver=WHOLE).solutions[0].metrics["cost"]
    monkeypatch.setattr(search.BestPlan, "offer", lambda *_: None)
    monkeypatch.setattr(search.Search, "_is_out_of_time", lambda self: self._rounds >= 12)
    with pytest.raises(hubplan.HubplanError, match="Time ran out") as error:
        run(system(1))
    (bound,) = re.findall(r"no plan's cost is better than (\S+)\. ", str(error.value))
    assert 0.8 * optimum < float(bound.replace(",", "")) <= optimum


def test_a_resumed_run_takes_the_price_of_its_limit_from_its_cuts(tmp_path, monkeypatch):
    keys, solve, overdrafts = system(1), search.Search._round, []
    keys["limits"] = {"co2": {"max": 0.9 * run(keys, solver=WHOLE).solutions[0].metrics["co2"]}}

    def killed(self, point):
        if self._rounds == 12:
            raise MemoryError
        return solve(self, point)

    def watched(self, point):
        overdrafts.append(self._penalties.allow_overdrafts)
        return solve(self, point)

    monkeypatch.setattr(search.Search, "_round", killed)
    with pytest.raises(MemoryError):
        hubplan.run(hubplan.Study(**keys), tmp_path)
    monkeypatch.setattr(search.Search, "_round", watched)
    agrees(hubplan.run(hubplan.Study(**keys), tmp_path).solutions[0], run(keys, solver=WHOLE).solutions[0])
    assert overdrafts[0]


def test_an_optimum_of_zero_is_proved():
    plan = run(system(1, objectives=["co2"])).solutions[0]  # shedding load emits nothing
    assert plan.method.startswith("decomposition")
    assert (plan.status, plan.metrics["co2"]) == ("optimal", approx(0, abs=1e-5))


@pytest.mark.parametrize(("least_columns", "method"), [(0, "decomposition"), (1e4, "the simplex method")])
def test_a_given_design_is_decomposed_only_from_a_greater_length(least_columns, method, monkeypatch):
    monkeypatch.setattr(decomposition, "_LONG_OPERATION", least_columns)
    problem = hubplan.open_problem(hubplan.Study(**system(2, 12)))
    plan = problem.minimise(hubplan.Goal())
    operated = problem.minimise(hubplan.Goal(design=plan.design))
    assert plan.method.startswith("decomposition") and operated.method.startswith(method)


@pytest.mark.parametrize(
    "tariff",
    [
        {"net_metering": "year", "demand_charges": {"a": {"rate": 4000, "per": "year", "hours": [8, 20]}}},
        {
            "net_metering": "month",
            "minimum_bill": 30_000,
            "demand_charges": {
                "a": {"rate": 900, "ratchet": {"share": 0.9, "previous": 1}, "tiers": [{"above": 4, "surcharge": -300}]}
            },
        },
    ],
    ids=["yearly", "monthly"],
)
def test_a_tariff_spans_the_blocks(tariff):
    dice = np.random.default_rng(0)
    data = frame(6, "2024-01-28", load=dice.uniform(2, 9, 32), sun=np.tile([0, 0.7, 1, 0], 8), price=[60, 90] * 16)
    parts = {
        "site": {"type": "demand", "bus": "b", "profile": "load"},
        "grid": {"type": "market", "bus": "b", "buy_price": "price", "sell_price": 10, **tariff},
        "pv": {"type": "generator", "bus": "b", "availability": "sun", "capacity": {"max": 20, "fixed_cost": 4000}},
        "battery": {"type": "storage", "bus": "b", "hours": 8, "capacity": {"max": 60, "fixed_cost": 120}},
    }
    result = hubplan.run(study(parts, data))
    agrees(result.solutions[0], hubplan.run(study(parts, data, solver=WHOLE)).solutions[0])
    assert result.section("bills").cost.sum() == approx(result.solutions[0].metrics["operating_cost"])


@pytest.mark.parametrize("seed", long_after(1, SEEDS))
def test_outages_cost_what_they_do_with_every_start_written_out(seed):
    keys = outages_written_out.random_system(seed)
    if (expected := outages_written_out.least_cost(keys)) is None:
        with pytest.raises(hubplan.InfeasibleError):
            hubplan.run(hubplan.Study(**keys), validate=False)
        return
    (plan,) = hubplan.run(hubplan.Study(**keys), validate=False).solutions
    assert (plan.status, plan.metrics["cost"]) == ("optimal", approx(expected, rel=1.01e-4))
    assert plan.method.startswith("decomposition")
