"""How the tuner picks its next settings where costs have a cliff and scatter."""

import numpy as np
import pandas as pd
from pytest import approx
from systems import frame, study

import hubplan
from hubplan_bo_aggregation import TunedAggregation, optimizer
from hubplan_bo_aggregation.acquisition import lower_bounds, normal_scores
from hubplan_bo_aggregation.line_search import next_on_axis
from hubplan_bo_aggregation.tuning import MARGIN

GRID = np.linspace(0, 1, 21)[:, None]


def test_the_bound_does_not_depend_on_how_dear_a_failure_is():
    tried = np.linspace(0, 1, 6)[:, None]
    mild = lower_bounds(tried, np.array([106, 105, 101, 102, 103, 104.0]), GRID, 2)
    steep = lower_bounds(tried, np.array([np.inf, 1e6, 101, 102, 103, 104]), GRID, 2)
    assert steep == approx(mild)


def test_the_mean_does_not_pass_through_costs_that_scatter():
    """Half of the costs' variance is noise. A process that expects none fits every cost, in eight dimensions."""
    rng = np.random.default_rng(1)
    tried = rng.random((20, 8))
    costs = tried[:, 0] + rng.normal(0, 0.3, 20)
    assert np.std(lower_bounds(tried, costs, tried, 0) - normal_scores(costs)) > 0.05


def test_a_step_on_the_axis_halves_the_wider_gap_among_points_of_the_same_periods():
    tried = np.array([[0.3, 0.5], [0.3, 0.48], [0.3, 0.54], [0.9, 0.51]])
    assert next_on_axis(tried, np.array([1, 9, 2, 3]), 1) == approx([0.3, 0.52])


def test_the_last_evaluations_keep_the_periods_and_bring_the_margin_to_the_cliff(monkeypatch):
    """Each choice of periods has its own cost by chance, and a margin under 0.1 sheds load."""

    def on_a_cliff(method, point, tuning, problem):
        margin = tuning.settings(point)[MARGIN]
        luck = np.random.default_rng(tuning.reducer(point).periods).random()
        cost = 100 + luck + 100 * max(margin - 0.1, 100 * (0.1 - margin))
        plan = hubplan.Plan(status="optimal")
        return optimizer._Trial(method, point, problem, plan, hubplan.Operation({"1": plan}, {"cost": cost}), cost)

    monkeypatch.setattr(optimizer, "_try", on_a_cliff)
    parts = """
    town: {type: demand, bus: b, profile: load}
    gas: {type: generator, bus: b, capacity: 10, emissions: 1}"""
    data = pd.concat(frame(24, load=[1, 2]).assign(weather=year) for year in range(2))
    capped = study(parts, data, scenarios={"by": "weather", "validation": [1]}, limits={"co2": {"max": 100}})
    answer = TunedAggregation(evaluations=48, initial=42).optimize(hubplan.open_problem(capped), 0)

    history = pd.DataFrame(answer.sections["history"].columns)
    before, after = history.loc[history.validation[:42].idxmin()], history.loc[history.validation.idxmin()]
    reducer = ["periods", "extreme_periods", "scarce_periods"]
    assert (history[reducer][42:] == before[reducer]).all(axis=None)
    assert 0.1 <= after[MARGIN] < 0.1 + (before[MARGIN] - 0.1) / 2
