import moocore
import numpy as np
import pandas as pd
import pytest
import torch
from attrs import evolve
from botorch.acquisition.multi_objective import logei
from pytest import approx
from systems import faults, frame, study, trade_off
from tiers import long_after

import hubplan
from hubplan.testing import OptimizerChecks, ReducerChecks
from hubplan_ambo import AMBO, NEHVI, ParEGO, search
from hubplan_ambo.reducer import MonthlyMedoids, adjusted
from hubplan_ambo.search import adaptive_reference
from hubplan_ambo.surrogate import Surrogate
from hubplan_evolutionary import NSGA2
from hubplan_standard import synthetic_series

TWO = {"objectives": ["cost", "co2"]}


@pytest.mark.long
def test_known_noise_and_front_are_learned(monkeypatch):
    """f = (x + y, (1 - x)^2 + y) has its front at y = 0, and is seen through noise of 0.02 and 0.04."""
    problem, rng = (
        hubplan.open_problem(study(*trade_off(wind={"max": 1}, sun={"max": 1}), **TWO)),
        np.random.default_rng(0),
    )

    def truth(design):
        return np.array([design[0] + design[1], (1 - design[0]) ** 2 + design[1]])

    def evaluate(designs):
        noisy = [truth(design) + rng.normal(0, [0.02, 0.04]) for design in designs]
        return [
            hubplan.Plan(status="optimal", design=design, metrics=dict(zip(TWO["objectives"], own, strict=True)))
            for design, own in zip(designs, noisy, strict=True)
        ]

    monkeypatch.setattr(problem, "evaluate", evaluate)
    answer = AMBO(evaluations=70, initial=50, batch=4).optimize(problem, 0)
    assert answer.sections["noise"].columns["standard deviation"] == approx([0.02, 0.04], rel=0.3)
    true = np.array([truth(plan.design) for plan in answer.plans])
    assert moocore.hypervolume(true, ref=[1.1, 1.1]) > 0.92 * (1.21 - 1 / 3)
    believed = np.array([list(plan.extra.values()) for plan in answer.plans])
    assert np.abs(believed - true).mean() < np.abs(problem.scores(answer.plans) - true).mean()
    assert logei._load_attempted is False  # nothing was compiled


def test_each_objective_learns_its_own_smoothness():
    """A random walk is a draw with a smoothness of 0.5, and a sine is smoother than any."""
    points = np.linspace(0, 1, 120)[:, None]
    walk, sine = np.random.default_rng(0).normal(size=120).cumsum(), np.sin(6 * points[:, 0])
    values, between = np.column_stack([walk, sine]), torch.tensor(points[::7] + 0.004)
    learnt = Surrogate(points, values, 1e-3, (0.5, 2.5))
    assert learnt.smoothness == [0.5, 2.5]
    belief = learnt.model.posterior(between)
    for at, smoothness in enumerate(learnt.smoothness):  # against GPyTorch's own kernel
        fixed = Surrogate(points, values, 1e-3, [smoothness]).model.posterior(between)
        for ours, theirs in ((belief.mean, fixed.mean), (belief.variance, fixed.variance)):
            assert ours[:, at].tolist() == approx(theirs[:, at].tolist(), rel=1e-3, abs=1e-6)


def test_only_the_papers_variant_learns_the_smoothness(monkeypatch):
    offered = []
    monkeypatch.setattr(search.Search, "run", lambda self, *_: offered.append(list(self._smoothnesses)))
    problem = hubplan.open_problem(study(*trade_off(), **TWO))
    for optimizer in (AMBO(), AMBO(variant="paper"), AMBO(variant="paper", smoothness=1.5)):
        optimizer.optimize(problem, 0)
    assert offered == [[2.5], [0.5, 1.5, 2.5], [1.5]]
    assert "must be 0.5, 1.5 or 2.5" in faults(*trade_off(), optimizer={"type": "ambo", "smoothness": 2})


@pytest.mark.parametrize("buy_limit", [9, 1])
def test_nsga2_can_begin_with_the_same_designs(buy_limit, monkeypatch):
    """With the lower limit, building nothing is not feasible."""
    parts, data = trade_off()
    parts["grid"]["buy_limit"] = buy_limit
    problem, tried = hubplan.open_problem(study(parts, data, **TWO)), []
    evaluate = problem.evaluate
    monkeypatch.setattr(problem, "evaluate", lambda designs: tried.extend(designs) or evaluate(designs))
    AMBO(evaluations=6, initial=6).optimize(problem, 3)
    NSGA2(evaluations=10, population=4, initial=6).optimize(problem, 3)
    assert len(tried) == 16 and np.array(tried[6:12]) == approx(np.array(tried[:6]))


def test_the_reference_point_of_equation_38():
    assert adaptive_reference(np.array([[2.0, -1.0], [-1.5, 0.5]])) == approx([-1.7, -1.05])


def formula(monkeypatch, objectives):
    """A problem in two capacities from 0 to 1, whose objectives are a function of the design."""
    problem = hubplan.open_problem(study(*trade_off(wind={"max": 1}, sun={"max": 1}), **TWO))

    def plan(design):
        figures = dict(zip(TWO["objectives"], objectives(*design), strict=True))
        return hubplan.Plan(status="optimal", design=design, metrics=figures)

    monkeypatch.setattr(problem, "evaluate", lambda designs: list(map(plan, designs)))
    return problem


@pytest.mark.parametrize("optimizer", long_after(1, [AMBO, NEHVI, ParEGO]))
def test_the_acquisition_finds_a_valley_that_even_spreading_misses(optimizer, monkeypatch):
    """The front lies at y = 0.7. A random design comes within 0.1 of that once in five times."""
    problem = formula(monkeypatch, lambda x, y: (x + 4 * (y - 0.7) ** 2, (1 - x) ** 2 + 4 * (y - 0.7) ** 2))
    history = optimizer(evaluations=18, initial=12).optimize(problem, 0).sections["history"].columns
    cost, co2 = (np.array(history[name][12:]) for name in TWO["objectives"])
    x = (3 - np.sqrt(5 - 4 * (cost - co2))) / 2  # from cost - co2 = x - (1 - x)^2
    assert (cost - x < 4 * 0.1**2).sum() >= 5
    assert np.ptp(x) > 0.1


def test_ambo_moves_its_reference_point_and_nehvi_does_not(monkeypatch):
    problem, seen = formula(monkeypatch, lambda x, y: (x + y, 1 - x + y)), []

    def noted(surrogate, reference, pending):
        seen.append(-surrogate.unstandardised(reference))
        return lambda points: points[:, 0]

    monkeypatch.setattr(search, "hypervolume_gain", noted)
    for optimizer in (AMBO(), AMBO(variant="paper"), NEHVI(reference={"cost": 3})):
        evolve(optimizer, evaluations=8, initial=6).optimize(problem, 0)
    focused, printed, fixed = np.reshape(seen, (3, 2, 2))
    assert focused[0, 0] < 2 < printed[0, 0]  # the dearest design costs 2, and none on the front over 1
    assert printed[0, 0] != approx(printed[1, 0])
    assert fixed[0] == approx(fixed[1]) and fixed[0, 0] == approx(3)


@pytest.mark.long
def test_the_front_comes_near_the_exact_one():
    exact = hubplan.run(study(*trade_off(), optimizer={"type": "e1", "cells": 30}, **TWO)).table()[["cost", "co2"]]
    result = hubplan.run(study(*trade_off(), optimizer={"type": "ambo", "evaluations": 16}, **TWO))
    volumes = [
        moocore.hypervolume(own.to_numpy(), ref=1.1 * exact.max()) for own in (result.table()[["cost", "co2"]], exact)
    ]
    assert (result.status, result.run.evaluations) == ("feasible", 16)
    assert 0.85 < volumes[0] / volumes[1] < 1.01


@pytest.mark.long
def test_three_objectives_with_whole_units_a_catalogue_and_infeasible_designs():
    parts, data = trade_off(wind={"unit_size": 4}, sun={"options": [3, 9]})
    parts["grid"]["buy_limit"] = 2.9
    keys = {"objectives": ["cost", "co2", "curtailed"], "optimizer": {"type": "ambo", "evaluations": 30, "batch": 3}}
    result = hubplan.run(study(parts, data, **keys))
    every = (
        hubplan.evaluate(
            study(parts, data),
            pd.DataFrame([(w, s) for w in (0, 4, 8, 12) for s in (0, 3, 9)], columns=["wind", "sun"]),
        )
        .table()
        .dropna(subset="cost")
    )
    assert result.run.evaluations == 12 > len(every)
    front = every[moocore.is_nondominated(every[keys["objectives"]].to_numpy())]
    assert result.table()["cost"].tolist() == approx(sorted(front["cost"]))


def test_a_capacity_without_a_max_is_refused():
    assert "wind.capacity needs a max" in faults(*trade_off(wind={"max": np.inf}), optimizer="ambo", **TWO)


@pytest.mark.parametrize("name", ["heat", "power", "wind", "sun", "temperature"])
def test_an_adjusted_day_has_the_moments_of_its_month(name):
    month = synthetic_series("2024-03-01", 31, seed=0)[name].to_numpy().reshape(31, 24)
    day = month[np.abs(month.var(axis=1) / month.var() - 0.6).argmin()]
    new = adjusted(day, month.ravel())
    assert (new.mean(), new.var()) == approx((month.mean(), month.var()), rel=1e-5)
    assert month.min() <= new.min() and new.max() <= month.max()
    assert name != "sun" or not new[day == 0].any()


def test_the_reducer_keeps_each_months_mean_and_variance():
    load = synthetic_series("2024-03-01", 31, seed=0)["heat"].to_frame("load")
    parts = "town: {type: demand, bus: heat, profile: load}"
    (day,) = hubplan.open_problem(study(parts, load, reducer="monthly_medoids")).periods.periods
    assert (day.series["load"].mean(), day.series["load"].var(ddof=0)) == approx(
        (load.values.mean(), load.values.var())
    )


def test_each_month_gets_its_medoid_day():
    levels = np.r_[np.arange(1.0, 32), np.arange(100.0, 129)]
    data = pd.DataFrame({"load": levels}, pd.date_range("2024-01-01", periods=60))
    parts = "town: {type: demand, bus: heat, profile: load}"
    periods = hubplan.open_problem(
        study(parts, data, reducer={"type": "monthly_medoids", "adjust": False})
    ).periods.periods
    assert [(own.series["load"].item(), own.weight) for own in periods] == [(16, 31), (114, 29)]


class TestOptimizer(OptimizerChecks):
    plugin, objectives = AMBO(evaluations=7), ("cost", "co2")


class TestReducer(ReducerChecks):
    plugin, days = MonthlyMedoids(), 40


@pytest.mark.parametrize(("adjust", "load"), [(True, (9 * 1 + 2 + 3) / 11), (False, 1)])
def test_a_months_day_follows_the_weights_of_the_scenarios(adjust, load):
    cases = {"mild": 1, "cool": 2, "cold": 3}
    data = pd.concat(frame(12, load=[value] * 4).assign(case=name) for name, value in cases.items())
    keys = {"scenarios": {"by": "case", "weights": {"mild": 9}}, "reducer": MonthlyMedoids(adjust=adjust)}
    (day,) = hubplan.open_problem(study("a: {type: demand, bus: b, profile: load}", data, **keys)).periods.periods
    assert day.series["load"].tolist() == approx([load] * 2)
