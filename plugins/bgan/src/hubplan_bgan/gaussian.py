"""The Gaussian copula: a day's scores are a linear function of the days before, plus correlated noise."""

import numpy as np

from hubplan_bgan.days import Days

_WARM_UP, _MEMORY = 20, 0.85  # days; and how much of the slow mean a day keeps


class GaussianDays:
    """It remembers yesterday's main patterns, each series' last step, and each series' mean over about a week."""

    def __init__(self, days: Days, scores: np.ndarray) -> None:
        self._steps, self._centre = days.steps, np.average(scores, 0, days.weights)
        scores = scores - self._centre
        root_weights = np.sqrt(days.weights)[:, None]  # least squares on rows times these are weighted
        self._patterns = np.linalg.svd(root_weights * scores, full_matrices=False)[2][
            : max(min(len(days) // 30, 40), 1)
        ].T
        slow = np.zeros((len(days), days.values.shape[2]))
        for day in range(len(days)):
            follows = day > 0 and days.run[day - 1] == days.run[day]
            slow[day] = self._slow(slow[day - 1] if follows else np.zeros_like(slow[day]), scores[day])
        pairs = days.stretches(2)
        known, following = (root_weights * self._known(scores, slow))[pairs], (root_weights * scores)[pairs + 1]
        self._forecast = np.linalg.solve(known.T @ known + 2 * np.eye(known.shape[1]), known.T @ following)
        _, sizes, shapes = np.linalg.svd(following - known @ self._forecast, full_matrices=False)
        self._noise = sizes[:, None] * shapes / np.sqrt(days.weights[pairs].sum())

    def _slow(self, slow: np.ndarray, day: np.ndarray) -> np.ndarray:
        return _MEMORY * slow + (1 - _MEMORY) * day.reshape(*day.shape[:-1], self._steps, -1).mean(axis=-2)

    def _known(self, day: np.ndarray, slow: np.ndarray) -> np.ndarray:
        return np.hstack([day @ self._patterns, day[:, -slow.shape[1] :], slow])

    def draw(self, count: int, length: int, rng: np.random.Generator) -> np.ndarray:
        """`scores[scenario, day, step x series]`."""
        day = np.zeros((count, len(self._centre)))
        slow, drawn = self._slow(np.zeros(1), day), []
        for _ in range(_WARM_UP + length):
            day = self._known(day, slow) @ self._forecast + rng.normal(size=(count, len(self._noise))) @ self._noise
            slow = self._slow(slow, day)
            drawn.append(day)
        return np.stack(drawn[_WARM_UP:], axis=1) + self._centre
