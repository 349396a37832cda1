"""The design space: which capacities are decided, and what they may be.

A design is a vector of total capacities, one for each decided capacity and stage, in that order.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from hubplan.messages.errors import Fault, refuse
from hubplan.study.capacity import Capacity
from hubplan.study.fields import by_stage
from hubplan.study.study import Study

_SLACK = 1e-6  # how far a given total may be off an allowed one, relatively


def staged_values(sizes: Sequence[Capacity], field: str, stages: int) -> np.ndarray:
    return np.array([by_stage(getattr(size, field), stages) for size in sizes], float).reshape(-1, stages)


def served_stages(study: Study, sizes: Sequence[Capacity]) -> np.ndarray:
    """[size, built, stage]: what is added at a stage serves it, and each later one that it outlives whole."""
    ends = np.cumsum([stage.years for stage in study.timeline])
    starts, stage = np.append(0, ends[:-1]), np.arange(len(ends))
    lives = np.array([size.lifetime or np.inf for size in sizes])[:, None, None]
    outlives = starts[:, None] + lives >= ends
    return (stage[:, None] == stage) | ((stage[:, None] < stage) & outlives)


class Space:
    """`names`, `lower`, `upper` and `discrete` describe each entry of a design.

    `decided` holds each decided `Capacity` by name, and `fixed` the other sizes.
    """

    def __init__(self, study: Study) -> None:
        sizes = list(study.sizes())
        self._stages, self._staged = len(study.timeline), bool(study.stages)
        self._labels = [label for label, *_ in sizes]
        self.fixed = {label: size for label, _, size, _ in sizes if not isinstance(size, Capacity)}
        self.decided = {label: size for label, _, size, _ in sizes if isinstance(size, Capacity)}
        self._keys = [key for _, key, size, _ in sizes if isinstance(size, Capacity)]
        self.names = [
            f"{label}@{stage.name}" if self._staged else label for label in self.decided for stage in study.timeline
        ]
        decided = list(self.decided.values())
        self._serves = served_stages(study, decided)
        self.lower, self.upper = (staged_values(decided, side, self._stages).ravel() for side in ("min", "max"))
        for at, size in enumerate(self.decided.values()):
            own = slice(at * self._stages, (at + 1) * self._stages)
            if size.retire_cost is None:
                self.lower[own] = np.maximum(self.lower[own], size.existing)
            if size.options:
                self.upper[own] = np.minimum(
                    self.upper[own], size.existing + max(size.options) * self._serves[at].sum(axis=0)
                )
        self.discrete = np.repeat(
            [bool(size.unit_size or size.options) for size in self.decided.values()], self._stages
        ).astype(bool)

    def __len__(self) -> int:
        return len(self.names)

    def capacities(self, design: npt.ArrayLike) -> dict[str, Any]:
        """Every capacity by name, as results give them: a total, or a list by stage."""
        totals = dict(zip(self.decided, np.reshape(design, (-1, self._stages)).tolist(), strict=True))
        totals |= {label: [size] * self._stages for label, size in self.fixed.items()}
        return {label: totals[label] if self._staged else totals[label][0] for label in self._labels}

    def search_faults(self) -> Iterator[Fault]:
        """Why an optimizer that tries designs could not search this space."""
        if not len(self):
            yield Fault(
                "searches capacities, but none is to be decided. Give one as a mapping, with a max.", ("optimizer",)
            )
        for key, upper in zip(self._keys, self.upper.reshape(-1, self._stages), strict=True):
            if np.isinf(upper).any():
                yield Fault("needs a max, because this optimizer searches a bounded range. Add one.", key)

    def designs(self, points: npt.ArrayLike) -> np.ndarray:
        """The allowed designs for points of the unit cube, one a row.

        A coordinate places the total within its range. Whole units and catalogue sizes get equal parts of it.
        """
        refuse(self.search_faults())
        return self._follow(np.clip(np.atleast_2d(points), 0, 1), from_cube=True)[0]

    def snap(self, points: npt.ArrayLike) -> np.ndarray:
        """One point of the unit cube for each design: the same for all points that give that design."""
        return self._follow(np.clip(np.atleast_2d(points), 0, 1), from_cube=True)[1]

    def nearest(self, designs: npt.ArrayLike) -> np.ndarray:
        """The allowed designs nearest to these. One that is allowed but for rounding is only rounded."""
        return self._follow(np.atleast_2d(designs), from_cube=False)[0]

    def distance(self, designs: npt.ArrayLike) -> np.ndarray:
        """How far each entry of each design is from what is allowed."""
        designs = np.atleast_2d(designs)
        off = np.abs(self.nearest(designs) - designs) + np.abs(designs - designs.clip(self.lower, self.upper))
        return np.where(off <= _SLACK * np.maximum(np.abs(designs), 1), 0, off)

    def _follow(self, given: np.ndarray, from_cube: bool) -> tuple[np.ndarray, np.ndarray]:
        """Go through the stages, changing what still stands by an allowed amount."""
        totals, points = np.zeros(given.shape), np.zeros(given.shape)
        for at, size in enumerate(self.decided.values()):
            added, old = np.zeros((len(given), self._stages)), np.full(len(given), size.existing)
            for stage in range(self._stages):
                entry = at * self._stages + stage
                standing, closable = old + added @ self._serves[at, :, stage], old * (size.retire_cost is not None)
                bounds = self.lower[entry], self.upper[entry]
                choose = _from_catalogue if size.options else _from_range
                change, closed, points[:, entry] = choose(size, given[:, entry], from_cube, standing, closable, *bounds)
                totals[:, entry] = standing + change
                if (
                    not from_cube and not size.unit_size and not size.options
                ):  # leave an allowed total as it is, to the bit
                    totals[:, entry] = np.where(change == given[:, entry] - standing, given[:, entry], totals[:, entry])
                added[:, stage], old = change + closed, old - closed
        return totals, points


_Choice = tuple[np.ndarray, np.ndarray, np.ndarray]  # the change of the total, what closes, and the point


def _from_range(
    size: Capacity,
    given: np.ndarray,
    from_cube: bool,
    standing: np.ndarray,
    closable: np.ndarray,
    lower: float,
    upper: float,
) -> _Choice:
    unit = size.unit_size or 0.0
    least, most = np.maximum(lower - standing, -closable), upper - standing
    if unit:  # count in whole units from what exists
        least, most = unit * np.ceil(least / unit - 1e-9), unit * np.floor(most / unit + 1e-9)
        lower = size.existing + unit * np.ceil((lower - size.existing) / unit - 1e-9)
        upper = size.existing + unit * np.floor((upper - size.existing) / unit + 1e-9)
    origin, width = lower - unit / 2, upper - lower + unit
    change = (origin + given * width if from_cube else given) - standing
    change = np.clip(unit * np.round(change / unit) if unit else change, least, np.maximum(most, least))
    return change, np.maximum(-change, 0), (standing + change - origin) / (width or 1)


def _from_catalogue(
    size: Capacity,
    given: np.ndarray,
    from_cube: bool,
    standing: np.ndarray,
    closable: np.ndarray,
    lower: float,
    upper: float,
) -> _Choice:
    sizes, rows = np.unique([0.0, *size.options]), np.arange(len(given))
    if not from_cube:  # with any part of the old plant closed
        changes = np.clip((given - standing)[:, None], sizes - closable[:, None], sizes)
        outside = np.abs(
            changes - np.clip(changes, (lower - standing)[:, None] - 1e-9, (upper - standing)[:, None] + 1e-9)
        )
        pick = np.lexsort((np.abs(changes - (given - standing)[:, None]), outside > 0))[:, 0]
        return changes[rows, pick], sizes[pick] - changes[rows, pick], np.zeros(len(given))
    closings = (
        np.repeat([1.0, 0.0] if size.retire_cost is not None else [0.0], len(sizes)) * closable[:, None]
    )  # all or none
    changes = np.resize(sizes, closings.shape[1]) - closings
    outside = np.abs(standing[:, None] + changes - np.clip(standing[:, None] + changes, lower - 1e-9, upper + 1e-9))
    count = np.maximum((outside == 0).sum(axis=1), 1)
    rank = np.minimum(given * count, count - 1).astype(int)
    pick = np.lexsort((changes, outside))[rows, rank]
    return changes[rows, pick], closings[rows, pick], (rank + 0.5) / count
