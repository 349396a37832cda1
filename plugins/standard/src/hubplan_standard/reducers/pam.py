"""Partitioning around medoids.

The swaps follow Schubert and Rousseeuw, "Fast and eager k-medoids clustering": one pass over the points prices a
candidate against all medoids at once, and any swap that helps is made at once.
"""

import numpy as np


def euclidean(features: np.ndarray) -> np.ndarray:
    squares = (features**2).sum(axis=1)
    distances = np.sqrt((squares[:, None] + squares - 2 * features @ features.T).clip(0))
    np.fill_diagonal(distances, 0)
    return distances


def medoids(
    distances: np.ndarray, count: int, rng: np.random.Generator, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The medoids in ascending order, and each point's cluster. `weights` are factors on the points' distances."""
    weights = np.ones(len(distances)) if weights is None else weights / weights.max()
    count = min(count, len(distances))
    starts = 1 if len(distances) > 1000 or count == len(distances) else 4
    chosen = np.sort(
        min(
            (_swap(distances, weights, _seed(distances, weights, count, rng)) for _ in range(starts)),
            key=lambda m: (weights * distances[m].min(axis=0)).sum(),
        )
    )
    clusters = distances[chosen].argmin(axis=0)
    clusters[chosen] = np.arange(count)  # equal medoids each keep themselves
    return chosen, clusters


def _seed(distances: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw each next medoid with a chance in proportion to its weighted distance from those so far."""
    chosen, nearest = np.zeros(count, int), np.full(len(distances), distances.max() + 1.0)
    for at in range(count):
        chances = weights * nearest + 1e-12
        chances[chosen[:at]] = 0
        chosen[at] = rng.choice(len(chances), p=chances / chances.sum())
        nearest = np.minimum(nearest, distances[chosen[at]])
    return chosen


def _swap(distances: np.ndarray, weights: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    size, count = len(distances), len(chosen)
    if count == 1:
        return np.argmin([(weights * row).sum() for row in distances], keepdims=True)
    cluster, nearest, second = np.zeros(size, int), np.zeros(size), np.zeros(size)

    def assign(points: np.ndarray) -> None:
        to_medoids = distances[np.ix_(points, chosen)]
        cluster[points] = to_medoids.argmin(axis=1)
        nearest[points], second[points] = np.partition(to_medoids, 1, axis=1)[:, :2].T

    assign(np.arange(size))
    candidate, tried = 0, 0
    while tried < size:
        row = distances[candidate]
        with_it = np.minimum(row, nearest)
        losses = np.bincount(cluster, weights * (np.minimum(row, second) - with_it), count)  # if each medoid left
        leaving = int(losses.argmin())
        tried += 1
        if (weights * (with_it - nearest)).sum() + losses[leaving] < -1e-9 and candidate not in chosen:
            affected = np.flatnonzero((distances[chosen[leaving]] <= second) | (row < second))
            chosen[leaving], tried = candidate, 0
            assign(affected)
        candidate = (candidate + 1) % size
    return chosen
