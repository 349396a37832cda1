import numpy as np
import pandas as pd
from pytest import approx

from hubplan_bgan.coverage import coverage, covered_and_realistic
from hubplan_bgan.days import _clock


def test_balls_by_hand():
    """Of the days 0 to 9, the fifth neighbour is 5 away from 0, 4 from 1, and 3 from 2 to 7."""
    covered, realistic = covered_and_realistic(np.arange(10.0)[:, None], np.array([[-2.5], [15.0]]))
    assert (np.flatnonzero(covered).tolist(), realistic.tolist()) == ([0, 1], [True, False])


def test_a_generator_that_forgets_half_of_the_weather_covers_half_as_much():
    """A ball of a true sample is empty only if a day's five nearest of both samples are all its own: 1 in 32."""
    rng = np.random.default_rng(0)
    real, train, made = rng.normal(size=(3, 1500, 2))
    real[::2] += 50
    train[::2] += 50
    days, weights = (
        {"real": real, "train": train, "made": made},
        dict.fromkeys(("real", "train", "made"), np.ones(1500)),
    )
    found = coverage(days, weights, 0)["coverage"].columns
    assert found["covered"] == approx([0.5, 31 / 32], abs=0.02) and min(found["realistic"]) > 0.95
    weights["real"] = np.tile([3.0, 1], 750)
    assert coverage(days, weights, 0)["coverage"].columns["covered"][0] == approx(0.25, abs=0.01)


def test_days_in_ireland_are_cut_on_the_winter_clock():
    times = pd.date_range("2023-01-01", periods=2, freq="h", tz="Europe/Dublin")
    assert _clock(times)[0] == pd.Timestamp("2023-01-01")
