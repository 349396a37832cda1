"""Draws and statistics of weighted values. With equal weights they are numpy's own."""

from typing import Any, Literal

import numpy as np


def are_equal(weights: np.ndarray) -> bool:
    return bool((weights == weights[0]).all())


def draw(rng: np.random.Generator, items: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Items by their weights. Unequal ones are drawn evenly through their sum, so that even few draws keep to them."""
    if are_equal(weights):
        return rng.choice(items, count)
    places = (rng.permutation(count) + rng.random(count)) / count
    return items[np.searchsorted(weights.cumsum(), places * weights.sum()).clip(max=len(items) - 1)]


def spread(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The standard deviation of each column."""
    return np.sqrt(np.average((values - np.average(values, 0, weights)) ** 2, 0, weights))


def quantiles(
    values: np.ndarray, weights: np.ndarray, levels: Any, method: Literal["linear", "hazen"] = "linear"
) -> np.ndarray:
    """Along the first axis. With unequal weights, each value stands at the middle of its weight."""
    if are_equal(weights):
        return np.quantile(values, levels, axis=0, method=method)

    def of_column(column: np.ndarray) -> np.ndarray:
        order = column.argsort()
        middles = weights[order].cumsum() - weights[order] / 2
        return np.interp(levels, middles / weights.sum(), column[order])

    return np.apply_along_axis(of_column, 0, values)
