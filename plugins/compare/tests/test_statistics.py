"""Hypervolumes and verdicts, worked by hand."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from hubplan_compare.hypervolume import hypervolume, reference_point
from hubplan_compare.verdict import duels, verdict


def test_a_staircase_by_hand():
    """Up to (5, 5): 4 x 1, then 3 x 2 more, then 1 x 1 more. A beaten point, a copy and one beyond add nothing."""
    points = np.array([[1, 4], [2, 2], [4, 1], [3, 3], [2, 2], [0, 6]], float)
    assert hypervolume(points, np.array([5.0, 5])) == 4 + 6 + 1
    assert hypervolume(points[:0], np.array([5.0, 5])) == 0


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_a_hypervolume_is_the_count_of_the_unit_cubes_that_are_beaten(objectives):
    cubes = np.array(list(product(range(6), repeat=objectives)))
    for seed in range(10):
        points = np.random.default_rng(seed).integers(0, 8, (12, objectives))
        beaten = (points[:, None] <= cubes).all(axis=2).any(axis=0)
        assert hypervolume(points.astype(float), np.full(objectives, 6.0)) == beaten.sum()


def test_the_reference_point_lies_beyond_every_front_and_ignores_noise():
    fronts = [np.array([[0, 10, 50.0], [10, 0, 50], [99, 99, 50]]), np.array([[20, 30, 50 + 1e-9]])]
    assert reference_point(fronts) == approx([22, 33, 55])


def judged(proved=(), **scores):
    scores = {name: np.array(by_seed, float) for name, by_seed in scores.items()}
    return verdict(scores, list(duels(scores, proved)))


def test_six_wins_of_six_tell_and_five_of_five_do_not():
    """2 / 2**6 is 0.031, and 2 / 2**5 is 0.062. The ranges overlap, so only pairing by seed shows the winner."""
    ours, theirs = [10, 20, 30, 40, 50, 60], [11, 21, 31, 41, 51, 61]
    assert judged(b=theirs, a=ours) == ("a", "a wins. It beats b (6 to 0, p = 0.031).")
    winner, words = judged(a=ours[:5], b=theirs[:5])
    assert winner is None and "cannot tell" in words and "p = 0.062" in words and "at least 6 seeds" in words


def test_one_loss_in_six_is_too_many_and_a_winner_must_beat_all():
    """2 x (1 + 6) / 2**6 is 0.22."""
    winner, words = judged(a=[1, 2, 3, 4, 5, 9], b=[2, 3, 4, 5, 6, 7], c=[10, 11, 12, 13, 14, 15])
    assert winner is None and "not shown to beat b (5 to 1, p = 0.22). It beats c (6 to 0" in words


def test_a_seed_without_a_plan_is_a_loss():
    assert judged(a=[1, 2, 3, 4, 5, 6], b=[2, 3, 4, np.inf, np.inf, np.inf])[0] == "a"
    assert judged(a=[1, 2, 3, 4, 5, np.inf], b=[2, 3, 4, 5, 6, 7])[0] is None
    assert judged(a=[1, 2], b=[np.inf, np.inf]) == (None, "only a has a plan that runs.")


def test_differences_within_a_solvers_gap_are_ties():
    winner, words = judged(a=[1000] * 6, b=[1000.05] * 6)
    assert winner is None and "ties with b on every seed" in words


def test_few_seeds_tell_only_where_chance_has_no_part():
    assert judged(a=[1, 1], b=[2, 2])[0] == "a"
    assert judged(a=[1], b=[2])[0] is None
    assert judged(a=[1, 1], b=[2, 3])[0] is None
    assert judged([("a", "b")], a=[1, 1], b=[1, 3])[0] == "a"
    assert judged([("a", "b")], a=[1, 1], b=[1, 1])[0] is None


def test_among_equal_pipelines_a_winner_is_seldom_named():
    """With two, it is 2 / 2**6 of the races, or 6 in 200."""
    rng = np.random.default_rng(0)
    for count in (2, 4):
        races = (judged(**dict(zip("abcd", rng.random((count, 6)), strict=False))) for _ in range(200 // (count - 1)))
        assert sum(winner is not None for winner, _ in races) <= 10
