"""Discounting: what money at one time is worth at another. Times are in years."""

import math
from typing import Any

import numpy as np

# Where an internal rate of return is sought, as log(1 + rate): from -99.9 % up, and most finely near 0.
_GROWTHS = 0.01 * np.sinh(np.linspace(math.asinh(-700), math.asinh(2500), 1500))
_NOISE = 1e-9  # of the largest flow


def worth(rate: float, time: Any) -> Any:
    """What 1 at that time is worth at time 0."""
    return (1.0 + rate) ** -np.asarray(time, float)


def worth_of_years(rate: float, years: float) -> float:
    """What 1 at the end of each of so many years is worth at their start. They need not be whole."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def annuity(rate: float, years: float) -> float:
    """What is paid at the end of each of so many years, to be worth 1 at their start."""
    return 1 / worth_of_years(rate, years)


def steady_share(rate: float, years: float, loss: float) -> float:
    """The share that is worth as much over so many years as one which starts at 1 and loses `loss` of itself a year."""
    whole, kept = math.floor(years), 1 - loss
    in_whole_years = worth_of_years((rate + loss) / kept, whole) / kept
    in_the_rest = kept**whole * (worth_of_years(rate, years) - worth_of_years(rate, whole))
    return (in_whole_years + in_the_rest) / worth_of_years(rate, years)


def internal_rate(flows: np.ndarray) -> float | None:
    """The rate at which yearly flows are worth 0. None where there is none, or more than one."""
    from scipy.optimize import brentq

    years = np.flatnonzero(np.abs(flows) > _NOISE * np.abs(flows).max())
    if not len(years):
        return None

    def value(growth: float) -> float:
        """Taken in the first or the last year, whichever keeps it from overflowing."""
        return float(flows[years] @ np.exp(-growth * (years - years[0 if growth > 0 else -1])))

    is_gain = np.array([value(growth) > 0 for growth in _GROWTHS])
    roots = [math.expm1(brentq(value, *_GROWTHS[at : at + 2], xtol=1e-15)) for at in np.flatnonzero(np.diff(is_gain))]
    if len(roots) > 1:  # a late replacement adds a root far below 0
        roots = [rate for rate in roots if rate >= -_NOISE]
    return roots[0] if len(roots) == 1 else None
