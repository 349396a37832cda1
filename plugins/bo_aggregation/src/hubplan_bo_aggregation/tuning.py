"""A reducer's settings as points of a unit cube."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

MARGIN = "margin on limits"
_NOT_IN_THE_PAPER = (MARGIN, "scarce_periods")


def inferred_groups(columns: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Columns whose names begin with the same word, such as `load_MA` and `load_ME`, are one group."""
    groups: dict[str, tuple[str, ...]] = {}
    for column in columns:
        stem = next(iter(re.findall(r"[^\W\d_]+", column)), column)
        groups[stem] = (*groups.get(stem, ()), column)
    return groups


class Tuning:
    """Each number has one coordinate. A mapping of series to weights has one for each group, on a simplex.

    The margin on the limits is one more number, up to `margin`. A range of one value needs no coordinate.
    """

    def __init__(
        self,
        reducer: Any,
        ranges: Mapping[str, Sequence[float]],
        groups: Mapping[str, Sequence[str]],
        margin: float = 0.0,
    ) -> None:
        numbers = {name: limits for name, limits in ranges.items() if not isinstance(getattr(reducer, name), dict)}
        fixed = {name: type(getattr(reducer, name))(least) for name, (least, most) in numbers.items() if least == most}
        self._reducer, self._groups = evolve(reducer, **fixed), groups
        self._numbers = {name: limits for name, limits in numbers.items() if name not in fixed}
        self._numbers |= {MARGIN: (0, margin)} if margin else {}
        self._weighted = [name for name in ranges if name not in numbers and len(groups) > 1]
        self.size = len(self._numbers) + (len(groups) if self._weighted else 0)
        self.margin_axis = list(self._numbers).index(MARGIN) if margin else None

    def settings(self, point: np.ndarray) -> dict[str, float]:
        """What a point means, by name."""
        found = {}
        for (name, (least, most)), share in zip(self._numbers.items(), point, strict=False):
            value = least + share * (most - least)
            found[name] = round(value) if isinstance(getattr(self._reducer, name, None), int) else float(value)
        weights = point[len(self._numbers) :]
        weights = weights / weights.sum() if weights.sum() > 1e-9 else np.ones(len(weights)) / max(len(weights), 1)
        return found | {
            f"weight of {group}": round(float(weight), 3) for group, weight in zip(self._groups, weights, strict=False)
        }

    def features(self, points: np.ndarray) -> np.ndarray:
        """Points with their weights scaled to a sum of 1, so that equal settings lie in one place."""
        weights = points[:, len(self._numbers) :] + 1e-9
        return np.hstack([points[:, : len(self._numbers)], weights / weights.sum(axis=1, keepdims=True)])

    def reducer(self, point: np.ndarray) -> Any:
        settings = self.settings(point)
        changes: dict[str, Any] = {name: settings[name] for name in self._numbers if name != MARGIN}
        for name in self._weighted:  # a group's weight is shared among its series
            shares = {
                column: settings[f"weight of {group}"] * len(self._groups) / len(columns)
                for group, columns in self._groups.items()
                for column in columns
            }
            changes[name] = getattr(self._reducer, name) | shares
        return evolve(self._reducer, **changes)

    def baselines(self, tuned: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The paper's two: equal weights and the most periods, with the fewest extreme ones and with the most.

        One more has the margin and the scarce periods of the point `tuned`, to show what those alone are worth.
        """
        names = [*self._numbers, *[""] * (self.size - len(self._numbers))]
        is_added = np.array([name in _NOT_IN_THE_PAPER for name in names], bool)
        is_extreme = np.array([name.startswith("extreme") for name in names], bool)
        most = 1.0 * ~is_added
        points = {"baseline 1": most * ~is_extreme, "baseline 2": most} if is_extreme.any() else {"baseline": most}
        if tuned is not None and is_added.any():
            points["baseline with the tuned margin and scarce periods"] = np.where(is_added, tuned, most)
        return points
