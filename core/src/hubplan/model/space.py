"""The design space: which capacities are decided, and what they may be.

A design is a vector of total capacities, one for each decided capacity and stage, in that order.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from hubplan.messages.errors import Fault, refuse
from hubplan.model.other_lots import nearest_lots
from hubplan.study.capacity import Capacity
from hubplan.study.register import EXISTING, Lots, Register, staged_values
from hubplan.study.study import Study

_SLACK = 1e-6  # how far a given total may be off an allowed one, relatively


class _Followed(NamedTuple):
    """One row for each design."""

    totals: np.ndarray
    points: np.ndarray  # of the unit cube
    added: np.ndarray  # by size and stage
    closed: np.ndarray  # by size, lot and stage


class Space:
    """`names`, `lower`, `upper` and `discrete` describe each entry of a design.

    `decided` holds each decided `Capacity` by name, and `fixed` the other sizes. `existing` is the design that adds and
    closes nothing. `serves[size, built, stage]` says whether what is added in one stage serves another. `register`
    knows the lots. `max_binds` is true where an entry's `upper` is its capacity's `max`, and nothing else holds it
    there.
    """

    def __init__(self, study: Study) -> None:
        sizes = list(study.sizes())
        self._stages, self._staged = len(study.timeline), bool(study.stages)
        self._labels = [label for label, *_ in sizes]
        self.register = register = Register(study)
        self.fixed, self.decided = register.fixed, register.decided
        self._keys = [key for _, key, size, _ in sizes if isinstance(size, Capacity)]
        self.names = [
            f"{label}@{stage.name}" if self._staged else label for label in self.decided for stage in study.timeline
        ]
        decided = list(self.decided.values())
        self.serves, self.existing = register.serves, register.existing.ravel()
        must_stay = ~register.closable[:, None]
        most = staged_values(decided, "max", self._stages)
        reachable = register.existing + np.where(self.serves, register.most_added[:, :, None], 0).sum(axis=1)
        self.lower = np.maximum(staged_values(decided, "min", self._stages), register.existing * must_stay).ravel()
        self.upper, self.max_binds = np.minimum(most, reachable).ravel(), (most < reachable).ravel()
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
        lots = self.lots(design)
        return lots.added.ravel(), lots.closed.sum(axis=1).ravel()

    def lots(self, design: npt.ArrayLike, added: npt.ArrayLike | None = None) -> Lots:
        """Lots that give a design's totals with little change, or that are nearest to what it has `added`."""
        found = self._nearest(design)
        lots = Lots(found.added[0], found.closed[0])
        if added is not None:
            totals, wanted = found.totals.reshape(lots.added.shape), np.reshape(added, lots.added.shape)
            for at in np.flatnonzero(self.register.closable & ~np.isnan(wanted).all(axis=1)).tolist():
                margin = _SLACK * np.maximum(totals[at], 1)
                if other := nearest_lots(
                    self.register, at, totals[at], (totals[at] - margin, totals[at] + margin), wanted[at]
                ):
                    lots.added[at], lots.closed[at] = other
        return lots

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
        return self._follow(np.clip(np.atleast_2d(points), 0, 1), from_cube=True).totals

    def snap(self, points: npt.ArrayLike) -> np.ndarray:
        """One point of the unit cube for each design: the same for all points that give that design."""
        return self._follow(np.clip(np.atleast_2d(points), 0, 1), from_cube=True).points

    def nearest(self, designs: npt.ArrayLike) -> np.ndarray:
        """The allowed designs nearest to these. One that is allowed but for rounding is only rounded."""
        return self._nearest(designs).totals

    def distance(self, designs: npt.ArrayLike) -> np.ndarray:
        """How far each entry of each design is from what is allowed."""
        designs = np.atleast_2d(designs)
        off = np.abs(self.nearest(designs) - designs) + np.abs(designs - designs.clip(self.lower, self.upper))
        return np.where(off <= _SLACK * np.maximum(np.abs(designs), 1), 0, off)

    def _entries(self, at: int) -> slice:
        return slice(at * self._stages, (at + 1) * self._stages)

    def _nearest(self, designs: npt.ArrayLike) -> _Followed:
        given = np.atleast_2d(np.asarray(designs, float))
        found = self._follow(given, from_cube=False)
        for at in np.flatnonzero(self.register.closable).tolist() if self._stages > 1 else ():
            entries = self._entries(at)
            bounds = self.lower[entries], self.upper[entries]
            wanted, totals = given[:, entries], found.totals[:, entries]
            is_off = (np.abs(totals - wanted) > _SLACK * np.maximum(np.abs(wanted), 1)).any(axis=1)
            for row in np.flatnonzero(is_off):
                if other := nearest_lots(self.register, at, wanted[row], bounds):
                    found.added[row, at], found.closed[row, at] = other
                    standing = self.register.standing(Lots(found.added[row], found.closed[row]))
                    totals[row] = standing[at].sum(axis=0).clip(*bounds)
        return found

    def _follow(self, given: np.ndarray, from_cube: bool) -> _Followed:
        """Go through the stages, changing what still stands by an allowed amount."""
        register, shape = self.register, (len(given), len(self.decided))
        totals, points = np.zeros((2, *given.shape))
        added, closed = np.zeros((*shape, self._stages)), np.zeros((*shape, self._stages + 1, self._stages))
        for at, size in enumerate(self.decided.values()):
            left = np.zeros((len(given), self._stages + 1))  # of each lot
            left[:, EXISTING] = size.existing
            for stage in range(self._stages):
                entry, standing = at * self._stages + stage, left @ register.stands[at, :, stage]
                closable = left * register.may_close[at, :, stage]
                bounds = self.lower[entry], self.upper[entry], register.most_added[at, stage]
                choose = _from_catalogue if size.options else _from_range
                change, shut, points[:, entry] = choose(size, given[:, entry], from_cube, standing, closable, *bounds)
                totals[:, entry] = (standing + change).clip(min=0)  # tenths do not add up to the bit
                added[:, at, stage] = (change + shut.sum(axis=1)).clip(min=0)
                closed[:, at, :, stage] = shut
                left -= shut
                left[:, EXISTING + 1 + stage] = added[:, at, stage]
                if not (from_cube or size.unit_size or size.options):  # leave an allowed total as it is, to the bit
                    totals[:, entry] = np.where(change == given[:, entry] - standing, given[:, entry], totals[:, entry])
        return _Followed(totals, points, added, closed)


_Choice = tuple[np.ndarray, np.ndarray, np.ndarray]  # the change of the total, what closes of each lot, and the point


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
    closable = unit * np.floor(closable / unit + 1e-9) if unit else closable
    least, most = np.maximum(lower - standing, -closable.sum(axis=1)), np.minimum(upper - standing, most_added)
    if unit:  # count in whole units from what exists
        least, most = unit * np.ceil(least / unit - 1e-9), unit * np.floor(most / unit + 1e-9)
        lower = size.existing + unit * np.ceil((lower - size.existing) / unit - 1e-9)
        upper = size.existing + unit * np.floor((upper - size.existing) / unit + 1e-9)
    origin, width = lower - unit / 2, upper - lower + unit
    change = (origin + given * width if from_cube else given) - standing
    change = np.clip(unit * np.round(change / unit) if unit else change, least, np.maximum(most, least))
    shut = np.clip(-change[:, None] - (closable.cumsum(axis=1) - closable), 0, closable)  # the oldest lots first
    return change, shut, (standing + change - origin) / (width or 1)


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
    sizes, rows = np.unique([0.0, *(option for option in size.options if option <= most_added)]), np.arange(len(given))
    if not from_cube:  # with any part of the old plant closed
        changes = np.clip((given - standing)[:, None], sizes - closable[:, [EXISTING]], sizes)
        outside = np.abs(
            changes - np.clip(changes, (lower - standing)[:, None] - 1e-9, (upper - standing)[:, None] + 1e-9)
        )
        pick = np.lexsort((np.abs(changes - (given - standing)[:, None]), outside > 0))[:, 0]
        shut = np.zeros(closable.shape)
        shut[:, EXISTING] = sizes[pick] - changes[rows, pick]
        return changes[rows, pick], shut, np.zeros(len(given))

    # Lots close whole: none, any one, or all up to one. The totals that differ share the range equally.
    lots = closable.shape[1]
    shuts = closable[:, None] * np.vstack([np.zeros(lots), np.eye(lots), np.tri(lots)])
    changes = (sizes - shuts.sum(axis=2)[..., None]).reshape(len(given), -1)
    totals = standing[:, None] + changes
    outside = np.abs(totals - np.clip(totals, lower - 1e-9, upper + 1e-9))
    order = np.lexsort((changes, outside))
    is_new = np.diff(np.take_along_axis(changes, order, 1), prepend=np.nan) != 0
    is_choice = is_new & (np.take_along_axis(outside, order, 1) == 0)
    count = np.maximum(is_choice.sum(axis=1), 1)
    rank = np.minimum(given * count, count - 1).astype(int)
    pick = order[rows, (is_choice.cumsum(axis=1) > rank[:, None]).argmax(axis=1)]
    return changes[rows, pick], shuts[rows, pick // len(sizes)], (rank + 0.5) / count
