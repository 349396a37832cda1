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


def in_stages(study: Study, sizes: Sequence[Capacity], field: str) -> np.ndarray:
    """[size, stage]: whether a field names the stage, or names none."""
    named = [getattr(size, field) for size in sizes]
    found = [[own is None or stage.name in own for stage in study.timeline] for own in named]
    return np.array(found, bool).reshape(-1, len(study.timeline))


def served_stages(study: Study, sizes: Sequence[Capacity]) -> np.ndarray:
    """[size, built, stage]: what is added at a stage serves it, and each later one that it outlives whole."""
    ends = np.cumsum([stage.years for stage in study.timeline])
    starts, stage = np.append(0, ends[:-1]), np.arange(len(ends))
    lives = np.array([size.lifetime or np.inf for size in sizes])[:, None, None]
    outlives = starts[:, None] + lives >= ends
    return (stage[:, None] == stage) | ((stage[:, None] < stage) & outlives)


class Space:
    """`names`, `lower`, `upper` and `discrete` describe each entry of a design.

    `decided` holds each decided `Capacity` by name, and `fixed` the other sizes. `existing` is the design that adds and
    closes nothing. `serves[size, built, stage]` says whether what is added in one stage serves another.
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
        self.serves, self._is_there = served_stages(study, decided), in_stages(study, decided, "existing_stages")
        existing = np.array([size.existing for size in decided])[:, None] * self._is_there
        must_stay = np.array([size.retire_cost is None for size in decided], bool)[:, None]
        largest = np.array([_largest_addition(size) for size in decided])[:, None]
        self._most_added = np.where(in_stages(study, decided, "build_stages"), largest, 0)
        reachable = existing + np.where(self.serves, self._most_added[:, :, None], 0).sum(axis=1)
        self.existing = existing.ravel()
        self.lower = np.maximum(staged_values(decided, "min", self._stages), existing * must_stay).ravel()
        self.upper = np.minimum(staged_values(decided, "max", self._stages), reachable).ravel()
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

    def changes(self, design: npt.ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """What a design adds, and what it closes, in each of its entries."""
        _, _, added, closed = self._follow(np.atleast_2d(design), from_cube=False)
        return added[0], closed[0]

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

    def _follow(self, given: np.ndarray, from_cube: bool) -> np.ndarray:
        """Go through the stages, changing what still stands by an allowed amount.

        Returns the totals, the points of the cube, what is added and what is closed.
        """
        totals, points, added, closed = found = np.zeros((4, *given.shape))
        for at, size in enumerate(self.decided.values()):
            own = slice(at * self._stages, (at + 1) * self._stages)
            for stage, entry in enumerate(range(own.start, own.stop)):
                old = (size.existing - closed[:, own].sum(axis=1)) * self._is_there[at, stage]
                standing = old + added[:, own] @ self.serves[at, :, stage]
                closable = old * (size.retire_cost is not None)
                bounds = self.lower[entry], self.upper[entry], self._most_added[at, stage]
                choose = _from_catalogue if size.options else _from_range
                change, shut, points[:, entry] = choose(size, given[:, entry], from_cube, standing, closable, *bounds)
                totals[:, entry], added[:, entry], closed[:, entry] = standing + change, change + shut, shut
                if not (from_cube or size.unit_size or size.options):  # leave an allowed total as it is, to the bit
                    totals[:, entry] = np.where(change == given[:, entry] - standing, given[:, entry], totals[:, entry])
        return found


def _largest_addition(size: Capacity) -> float:
    return min(max(size.options, default=np.inf), size.capex_curve[-1][0] if size.capex_curve else np.inf)


_Choice = tuple[np.ndarray, np.ndarray, np.ndarray]  # the change of the total, what closes, and the point


def _from_range(
    size: Capacity,
    given: np.ndarray,
    from_cube: bool,
    standing: np.ndarray,
    closable: np.ndarray,
    lower: float,
    upper: float,
    most_added: float,
) -> _Choice:
    unit = size.unit_size or 0.0
    least, most = np.maximum(lower - standing, -closable), np.minimum(upper - standing, most_added)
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
    most_added: float,
) -> _Choice:
    sizes, rows = np.unique([0.0, *(own for own in size.options if own <= most_added)]), np.arange(len(given))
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
