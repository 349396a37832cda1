import numpy as np
import pandas as pd
import pytest
from systems import frame, study

import hubplan
from hubplan.testing import ReducerChecks
from hubplan_dtw import DTWKMeans, KShape


def weights(days, **reducer):
    data = frame(3, load=np.ravel(days))
    periods = hubplan.open_problem(
        study("a: {type: demand, bus: b, profile: load}", data, reducer=reducer | {"periods": 2})
    ).periods
    return [cluster for cluster, _ in periods.order[""]]


def test_a_peak_that_moves_within_the_band_stays_in_its_cluster():
    peak = 9 * np.eye(8)
    clusters = weights([peak[1], peak[2], peak[2], peak[5], peak[6], peak[6]], type="dtw_kmeans", band_hours=3)
    assert clusters == [0, 0, 0, 1, 1, 1]


def test_warping_groups_by_height_what_plain_distance_groups_by_hour():
    early, late = np.eye(8)[3], np.eye(8)[4]
    days = [9 * early, 9 * late, 6 * early, 6 * late]
    warped, plain = (weights(days, type="dtw_kmeans", band_hours=hours) for hours in (3, 0))
    assert warped[0] == warped[1] != warped[2] == warped[3]
    assert plain[0] == plain[2] != plain[1] == plain[3]


def test_k_shape_groups_by_form_and_not_by_level():
    rise, wave = np.arange(8.0), np.array([0, 1.0] * 4)
    clusters = weights([rise, wave, 50 + 9 * rise, 50 + 9 * wave, 2 * rise], type="kshape")
    assert clusters[0] == clusters[2] == clusters[4] != clusters[1] == clusters[3]


def chosen(cases, **reducer):
    data = pd.concat(frame(3, load=np.ravel(days)).assign(case=name) for name, days in cases.items())
    keys = {"scenarios": {"by": "case", "weights": {"usual": 50}}, "reducer": reducer}
    periods = hubplan.open_problem(study("a: {type: demand, bus: b, profile: load}", data, **keys)).periods.periods
    return sorted(period.series["load"].max() for period in periods)


@pytest.mark.parametrize("reducer", ["dtw_kmeans", "kshape"])
def test_a_cluster_is_stood_for_by_the_day_nearest_to_its_weighted_mean(reducer):
    peak = np.eye(8)[3]  # the mean height is (50 x 1 + 5 + 9) / 52
    assert chosen({"usual": [peak], "rare": [5 * peak], "rarer": [9 * peak]}, type=reducer, periods=1) == [1]


def test_clusters_are_spent_on_the_likely_scenario():
    peak = np.eye(8)[3]  # merging 1 and 5 would cost 100 x 2 ** 2, and merging 5 with both 12s under 2 x 7 ** 2
    assert chosen({"usual": [peak, 5 * peak], "rare": [12 * peak] * 2}, type="dtw_kmeans", periods=2) == [1, 5]


class TestDTW(ReducerChecks):
    plugin = DTWKMeans(periods=3)


class TestKShape(ReducerChecks):
    plugin = KShape(periods=3)
