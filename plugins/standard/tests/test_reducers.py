import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import cost, faults, frame, study

import hubplan
from hubplan_standard.reducers.pam import euclidean, medoids

BUYER = "town: {type: demand, bus: power, profile: load}\ngrid: {type: market, bus: power, buy_price: price}"


def periods(data, **reducer):
    return hubplan.open_problem(study(BUYER, data, reducer=reducer)).periods.periods


@pytest.mark.parametrize("seed", range(5))
def test_medoids_are_as_good_as_brute_force(seed):
    distances = euclidean(np.random.default_rng(seed).normal(size=(14, 3)))
    best = min(distances[list(chosen)].min(axis=0).sum() for chosen in itertools.combinations(range(14), 3))
    chosen, clusters = medoids(distances, 3, np.random.default_rng(0))
    assert distances[chosen[clusters], np.arange(14)].sum() == approx(best)


@pytest.mark.parametrize(("weights", "kept"), [({"price": 0}, "load"), ({"load": 0}, "price")])
def test_weights_choose_which_series_is_kept_apart(weights, kept):
    data = frame(load=[1, 1, 9, 9], price=[1, 9, 1, 9])
    chosen = periods(data, type="kmedoids", periods=2, period_hours=1, weights=weights)
    assert sorted(period.series[kept].item() for period in chosen) == [1, 9]


@pytest.mark.parametrize(
    ("extremes", "start"),
    [([], 2), ([{"of": ["load"], "by": "peak"}], 4), ([{"of": ["load"], "by": "lowest"}], 6)],
)
def test_an_extreme_period_stands_for_itself(extremes, start):
    data = frame(load=[3, 3, 7, 7, 9, 1, 0, 1, 3, 3], price=[1] * 10)
    chosen = periods(data, type="kmedoids", periods=1, period_hours=2, extreme_periods=1, extremes=extremes)
    assert {period.weight: period.series.index[0].hour for period in chosen}[1] == start
    assert sorted(period.weight for period in chosen) == [1, 4]


@pytest.mark.parametrize(("most", "count", "starts"), [(99, 1, [2]), (99, 2, [2, 4]), (0.1, 1, [0])])
def test_a_scarce_period_is_one_in_which_demand_most_exceeds_the_wind(most, count, starts):
    # Sized for the mean load of 5, the wind has 10: the net loads are (-2, -2), (5, 5), (7, -9) and twice (-1, -1).
    parts = f"""
    town: {{type: demand, bus: power, profile: load}}
    mill: {{type: generator, bus: power, availability: wind, capacity: {{max: {most}}}}}"""
    data = frame(load=[8, 8, 5, 5, 7, 1, 4, 4, 4, 4], wind=[1, 1, 0, 0, 0, 1, 0.5, 0.5, 0.5, 0.5])
    reducer = {"type": "kmedoids", "periods": 1, "period_hours": 2, "scarce_periods": count}
    chosen = hubplan.open_problem(study(parts, data, reducer=reducer)).periods.periods
    assert [period.series.index[0].hour for period in chosen if period.weight == 1] == starts


def test_the_hours_after_the_last_whole_period_keep_their_weight():
    chosen = periods(frame(load=[1, 1, 9, 9, 1, 1, 9], price=[1] * 7), type="kmedoids", periods=2, period_hours=2)
    assert {period.series["load"].iloc[0]: period.weight for period in chosen} == {1: 2, 9: 1.5}


IMPORT_CAP = {"flows": [{"component": "grid", "into": "power"}], "per": "year", "max": 12}


@pytest.mark.parametrize(
    "cap", [{"limits": {"co2": {"max": 12}}}, {"formulations": [{"type": "constraints", "rules": {"cap": IMPORT_CAP}}]}]
)
@pytest.mark.parametrize(("cold", "mild", "count"), [([9, 11], [1, 3], 4), ([18, 2], [2, 2], 2)])
def test_under_a_reducer_that_loses_nothing_a_limit_holds_in_each_scenario(cap, cold, mild, count):
    """The cold year needs 20 MWh and the mild one 4. Their mean is within the cap, so pooled they would cost 12."""
    parts = """
    town: {type: demand, bus: power, profile: load}
    grid: {type: market, bus: power, buy_price: 1, emissions: 1}
    plant: {type: generator, bus: power, marginal_cost: 3, capacity: 20}"""
    data = pd.concat([frame(load=cold).assign(year_kind="cold"), frame(load=mild).assign(year_kind="mild")])
    reducer = {"type": "kmedoids", "periods": count, "period_hours": 1}
    assert cost(parts, data, scenarios={"by": "year_kind"}, reducer=reducer, **cap) == approx((12 + 3 * 8 + 4) / 2)


def test_a_period_must_be_whole_steps():
    message = faults(BUYER, frame(2, load=[1] * 9, price=[1] * 9), reducer={"type": "kmedoids", "period_hours": 3})
    assert "reducer.period_hours is 3, but the data has steps of 2 h" in message


def test_segments_merge_what_is_alike_and_keep_durations():
    data = frame(load=[1, 1, 1, 8, 8, 2], price=[5, 5, 5, 9, 9, 1])
    (period,) = periods(data, type="segments", steps=3)
    assert (period.hours.tolist(), period.series["load"].tolist(), period.repeats) == ([3, 2, 1], [1, 8, 2], False)
    # The store is filled in the cheap last hour, and serves 10 of the 16 that are needed in the dear ones.
    parts = BUYER + "\nstore: {type: storage, bus: power, capacity: 10}"
    assert cost(parts, data, reducer={"type": "segments", "steps": 3}) == approx(12 * 1 + 3 * 5 + 6 * 9)


def test_a_design_day_that_stands_for_no_real_one_is_kept_in_each_scenario():
    def day(load, weight):
        return hubplan.Period(series=frame(load=[load]), hours=1, weight=weight, repeats=True)

    pooled = hubplan.Periods([day(99, 0), day(1, 2)], {name: [(1, 1.0)] * 2 for name in "ab"})
    kept = [(own.scenario, own.series["load"].item(), own.weight) for own in pooled.by_scenario().periods]
    assert kept == [("a", 99, 0), ("a", 1, 2), ("b", 99, 0), ("b", 1, 2)]


@pytest.mark.parametrize("count", [1, 3])
def test_weighted_medoids_are_as_good_as_brute_force(count):
    rng = np.random.default_rng(0)
    distances, weights = euclidean(rng.normal(size=(14, 3))), rng.choice([1, 20], 14)
    best = min(weights @ distances[list(picks)].min(axis=0) for picks in itertools.combinations(range(14), count))
    chosen, _ = medoids(distances, count, rng, weights)
    assert weights @ distances[chosen].min(axis=0) == approx(best)


def test_medoids_are_spent_on_the_likely_scenario():
    # Merging the usual 1 and 2 would cost 2 x 99 x 1. Merging the rare days with the usual 2 costs only 4 x 8.
    cases = {"rare": [10] * 4, "usual": [1, 1, 2, 2]}
    data = pd.concat(frame(24, load=load, price=[1] * 4).assign(case=name) for name, load in cases.items())
    keys = {"scenarios": {"by": "case", "weights": {"usual": 99}}, "reducer": {"type": "kmedoids", "periods": 2}}
    chosen = hubplan.open_problem(study(BUYER, data, **keys)).periods
    assert {period.series["load"].item(): period.weight for period in chosen.periods} == approx({1: 1.98, 2: 2.02})
    assert list(chosen.sections["periods"].columns["weight"]) == approx([1.98, 2.02])
