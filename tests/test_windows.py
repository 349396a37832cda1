"""Windows of a few steps, against solving the program whole and against the replay."""

import os
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from stored_runs import run_and_replay
from tiers import long_after

import hubplan
from hubplan.model import program
from hubplan_solvers import decomposition, windows
from hubplan_solvers.windows import linear, pieces
from hubplan_solvers.windows.checkpoints import Checkpoints

pytestmark = pytest.mark.usefixtures("build_once")

SEEDS = range(*map(int, os.environ.get("HUBPLAN_SEEDS", "0:4").split(":")))
WHOLE = {"methods": [], "mip_gap": 1e-7}
STEPS = 24
TINY_BLOCKS = {
    "_BLOCK_COLUMNS": 1,
    "_LEAST_STEPS": 5,
    "_LEAST_BLOCKS": 2,
    "_MOST_LINKS": 9,
    "_STEPS_A_SQUARED_LEVEL": 0,
}


@pytest.fixture(autouse=True)
def tiny_weeks(monkeypatch):
    monkeypatch.setattr(program, "_LONG_SCHEDULES", [(1, 0)])
    monkeypatch.setattr(windows, "_LEAST_WEEKS", 2)
    monkeypatch.setattr(windows, "usual_length", lambda lp: 7)
    monkeypatch.setattr(linear, "_QUICK_COLUMNS", 0)


def with_a_quick_relaxation(monkeypatch):
    """Prices are then renewed. Rounding would settle so small a study, and is left out."""
    monkeypatch.setattr(linear, "_QUICK_COLUMNS", np.inf)
    monkeypatch.setattr(windows.RoundingEngine, "without_branching", lambda *_: hubplan.Run("stopped"))


def committed_study(seed):
    dice, cases = random.Random(seed), ["a", "b"] if seed % 4 == 1 else ["a"]

    def some(share, **keys):
        return {key: value for key, value in keys.items() if dice.random() < share}

    def committed(**keys):
        rules = {"start_cost": dice.uniform(0, 150)} | some(0.6, min_up_hours=3, min_down_hours=2, running_cost=15)
        return {"type": "generator", "bus": "power", "min_load": dice.uniform(0.3, 0.9), "commitment": rules} | keys

    def size(capex, **keys):
        return {"capex": capex * dice.uniform(0.3, 1.5), "lifetime": 2} | keys

    times = pd.date_range("2030-01-31 12:00", periods=STEPS, freq="h")
    series = {"load": (1, 9), "price": (20, 160)}
    days = [{name: [dice.uniform(*span) for _ in times] for name, span in series.items()} for case in cases]
    store = {"type": "storage", "bus": "power", "capacity": size(40, max=12), "hours": 2, "charge_efficiency": 0.9}
    grid = {"type": "market", "bus": "power", "buy_price": "price", "emissions": 0.1}
    components = {
        "site": {"type": "demand", "bus": "power", "profile": "load"},
        "grid": grid | some(0.4, peak_charge=30, buy_limit=6, sell_price=5),
        "coal": committed(capacity=5, marginal_cost=40, emissions=1) | some(0.4, ramp_up=0.3),
        "engines": committed(capacity=size(500, unit_size=2, max=6), marginal_cost=55, emissions=0.4),
        "store": store | some(0.4, exclusive=True, loss_per_hour=0.02),
    }
    keys = {"buses": ["power"], "components": components, "formulations": [{"type": "unit_commitment"}]}
    frames = [pd.DataFrame(day, times) for day in days]
    data = (
        pd.concat(frame.assign(case=case) for frame, case in zip(frames, cases, strict=True))
        if frames[1:]
        else frames[0]
    )
    keys |= {"data": [data], "repeats_per_year": 1, "baseline": False, "break_even": False}
    if len(cases) > 1:
        keys["scenarios"] = {"by": "case"}
    if seed % 4 == 2:
        keys["stages"] = [{"name": "now", "years": 1}, {"name": "later", "years": 1, "scale": {"load": 1.2}}]
    if seed % 3 == 0:
        keys["limits"] = {"co2": {"max": 50}}
    return keys | {"reporters": []}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_plan_keeps_every_rule_and_the_bound_never_passes_the_optimum(seed, tmp_path, monkeypatch):
    keys = committed_study(seed)
    if seed % 2 == 0:  # the relaxation is then loosened, and solved in blocks
        for name, value in TINY_BLOCKS.items():
            monkeypatch.setattr(decomposition, name, value)
    if seed % 6 == 3:
        with_a_quick_relaxation(monkeypatch)
    optimum = hubplan.run(hubplan.Study(**keys, solver=WHOLE), validate=False).solutions[0].metrics["cost"]
    assert len(run_and_replay(keys, tmp_path, validate=False)) == 1
    (plan,) = hubplan.Result.load(tmp_path).solutions
    assert plan.method.endswith("windows of time")
    assert plan.bound <= optimum * (1 + 1e-7) <= plan.metrics["cost"] * (1 + 1e-6)
    assert (plan.status == "optimal") == (plan.gap <= 1e-4) and plan.gap < 0.05


@pytest.mark.parametrize("seed", long_after(1, [9, 21]))
def test_renewed_prices_bring_a_capped_plan_near_the_optimum(seed, tmp_path, monkeypatch):
    """At the first relaxation's price of CO2, both plans cost over 1 % more than the optimum."""
    keys = committed_study(seed)
    optimum = hubplan.run(hubplan.Study(**keys, solver=WHOLE), validate=False).solutions[0].metrics["cost"]
    with_a_quick_relaxation(monkeypatch)
    assert len(run_and_replay(keys, tmp_path, validate=False)) == 1
    (plan,) = hubplan.Result.load(tmp_path).solutions
    assert plan.bound <= optimum * (1 + 1e-7) and plan.metrics["cost"] == approx(optimum, rel=2e-3)


def test_weeks_raise_the_bound_where_the_relaxation_runs_a_unit_in_part():
    """A unit that gives 4 to 5 cannot serve a load of 1. Relaxed, a fifth of it would, for 24 x 10."""
    engine = {
        "type": "generator",
        "bus": "power",
        "capacity": 5,
        "min_load": 0.8,
        "marginal_cost": 10,
        "commitment": {},
    }
    keys = committed_study(4)
    keys["components"] = {
        "site": {"type": "demand", "bus": "power", "profile": 1},
        "grid": {"type": "market", "bus": "power", "buy_price": 100},
        "engine": engine,
    }
    (plan,) = hubplan.run(hubplan.Study(**keys)).solutions
    assert plan.method.endswith("windows of time")
    assert (plan.status, plan.bound) == ("optimal", approx(STEPS * 100))
    del keys["components"]["grid"]
    with pytest.raises(hubplan.InfeasibleError):
        hubplan.run(hubplan.Study(**keys))


def test_a_quick_relaxation_is_rounded_first(monkeypatch):
    """The engine runs at its full 5 throughout, so the relaxation is whole already."""
    monkeypatch.setattr(linear, "_QUICK_COLUMNS", 10_000)
    engine = {"type": "generator", "bus": "power", "capacity": 5, "min_load": 1, "marginal_cost": 10, "commitment": {}}
    parts = {"site": {"type": "demand", "bus": "power", "profile": 5}, "engine": engine}
    (plan,) = hubplan.run(hubplan.Study(**committed_study(4) | {"components": parts})).solutions
    assert (plan.method, plan.status, plan.bound) == ("rounding the relaxation", "optimal", approx(STEPS * 50))


def test_a_row_loses_only_the_terms_over_an_edge_that_tighten_it():
    """Columns: a start in each of four steps, and a level in the second. The edge lies after that step."""
    rows = [[1, 0, 1, 0, 0], [0, -1, 1, 0, 0], [0, 0, 1, 0, 1], [0, 1, 0, 1, 0]]
    lp = hubplan.LinearProgram(
        matrix=pieces.sp.csr_array(np.array(rows, float)),
        row_lower=np.full(4, -np.inf),
        row_upper=np.ones(4),
        lower=np.zeros(5),
        upper=np.ones(5),
        integer=np.arange(5) < 4,
        column_step=np.array([0, 1, 2, 3, 1]),
        row_step=np.array([2, 2, 2, 3]),
        period_starts=np.array([0, 2]),
    )
    assert linear.loosened(lp, 2, lp.integer).matrix.toarray().tolist() == [[0, 0, 1, 0, 0], *rows[1:]]


def test_a_run_that_was_killed_solves_no_piece_twice(tmp_path, monkeypatch):
    solve, solved, study = pieces.solve_piece, [], hubplan.Study(**committed_study(4))

    def killed_at_the_fourth(piece):
        solved.append(pieces._key(piece))
        if len(solved) == 4:
            raise SystemExit
        return solve(piece)

    monkeypatch.setattr(pieces, "solve_piece", killed_at_the_fourth)
    with pytest.raises(SystemExit):
        hubplan.run(study, tmp_path)
    hubplan.run(study, tmp_path)
    assert [solved.count(key) for key in solved[:4]] == [1, 1, 1, 2]


def test_the_pieces_of_a_lost_worker_are_solved_by_the_rest():
    def at_least(side):
        bounds = hubplan.Bounds(np.zeros(1), np.full(1, 9.0), np.array([side]), np.full(1, np.inf))
        return pieces.Piece(np.ones(1), pieces.sp.csc_array([[1.0]]), bounds, np.ones(1, bool), 0)

    with ThreadPoolExecutor(1) as sound, ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as lost:
        solver = pieces.PieceSolver([lost, sound], Checkpoints(None), lambda done, count: True)
        solved = solver.solve([at_least(side) for side in (0.5, 1.5, 2.5, 3.5, 9.5)])
    assert [piece.bound for piece in solved] == [1, 2, 3, 4, np.inf]


@pytest.mark.parametrize("seed", long_after(1, SEEDS))
def test_a_plan_by_windows_survives_its_outages(seed):
    """Without the grid and the coal plant, the engines and the store must carry 60 % of the load for two hours."""
    keys, event = committed_study(seed), {"out": ["grid", "coal"], "hours": 2, "serve": {"site": 0.6}}
    keys["formulations"].append({"type": "outages", "events": {"storm": event}})
    optimum = hubplan.run(hubplan.Study(**keys, solver=WHOLE), validate=False).solutions[0].metrics["cost"]
    result = hubplan.run(hubplan.Study(**keys))
    (plan,) = result.solutions
    assert plan.method.endswith("windows of time") and result.section("outages")["share survived"][0] == 1
    assert plan.bound <= optimum * (1 + 1e-7) <= plan.metrics["cost"] * (1 + 1e-6)
