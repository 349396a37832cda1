"""The register of assets: the lots that each capacity is made of, when each comes, and when it goes.

A decided capacity has one lot for the plant that exists, and one for what each stage adds. Totals follow from those:

    total[s] = sum over the lots that stand in s of (their size - what was closed of them up to s)
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hubplan.study.capacity import Capacity
from hubplan.study.fields import by_stage

if TYPE_CHECKING:
    from hubplan.study.study import Study

EXISTING = 0  # the position of the lot that exists. That which stage b adds is at b + 1
_NOISE = 1e-7  # of a total: a smaller change is the solver's


class Lots(NamedTuple):
    """What a plan does: `added[size, stage]`, and `closed[size, lot, stage]`. Both happen at the stage's start."""

    added: np.ndarray
    closed: np.ndarray


def staged_values(sizes: Sequence[Capacity], field: str, stages: int) -> np.ndarray:
    return np.array([by_stage(getattr(size, field), stages) for size in sizes], float).reshape(-1, stages)


class Register:
    """`decided` holds each decided `Capacity` by name, and `fixed` the other sizes. Arrays follow `decided`.

    `owners` are their components. `starts` and `ends` are the stages' years. `stands[size, lot, stage]` says whether a
    lot is there unless it is closed, and `may_close` whether it can close then. `existing[size, stage]` is what stands
    of the plant that exists. `most_added[size, stage]` is the largest lot that a stage can add, whatever the `max`.
    """

    def __init__(self, study: "Study") -> None:
        sizes, self._names = list(study.sizes()), [stage.name for stage in study.timeline]
        self.fixed = {label: size for label, _, size, _ in sizes if not isinstance(size, Capacity)}
        self.decided = {label: size for label, _, size, _ in sizes if isinstance(size, Capacity)}
        self.owners = [str(key[1]) for label, key, *_ in sizes if label in self.decided]
        self.ends = np.cumsum([stage.years for stage in study.timeline])
        self.starts = np.append(0, self.ends[:-1])

        decided, stage = list(self.decided.values()), np.arange(len(self.ends))
        self._lives = np.array([size.lifetime or np.inf for size in decided])
        self._exists = np.array([size.existing for size in decided], float)
        outlives = self.starts[:, None] + self._lives[:, None, None] >= self.ends
        is_later = stage[:, None] < stage
        serves = (stage[:, None] == stage) | (is_later & outlives)
        is_there = self._in_stages([size.existing_stages for size in decided])
        self.stands = np.concatenate([is_there[:, None], serves], axis=1)
        self.existing = self._exists[:, None] * is_there

        largest = np.array([_largest_addition(size) for size in decided], float)
        self.most_added = np.where(self._in_stages([size.build_stages for size in decided]), largest[:, None], 0)
        has_lot = np.column_stack([self._exists > 0, self.most_added > 0])
        can_retire = np.array([size.retire_cost is not None for size in decided], bool)
        came_before = np.vstack([np.ones(len(stage), bool), is_later])
        self.may_close = self.stands & came_before & has_lot[..., None] & can_retire[:, None, None]

    def _in_stages(self, named: Sequence[Sequence[str] | None]) -> np.ndarray:
        """[size, stage]: whether each list names the stage, or is not given."""
        found = [[stages is None or name in stages for name in self._names] for stages in named]
        return np.array(found, bool).reshape(-1, len(self._names))

    @property
    def serves(self) -> np.ndarray:
        """[size, built, stage]: what is added at a stage serves it, and each later one that it outlives whole."""
        return self.stands[:, EXISTING + 1 :]

    @property
    def closable(self) -> np.ndarray:
        """For each size, whether any of it can close. Only then can different lots give the same totals."""
        return np.asarray(self.may_close.any(axis=(1, 2)))

    @property
    def has_whole_choices(self) -> bool:
        """Whether the cost of the lots depends on whole numbers even when the totals are known."""
        return any(
            np.any(size.build_cost) or size.capex_curve or (closable and (size.options or size.unit_size))
            for size, closable in zip(self.decided.values(), self.closable, strict=True)
        )

    def sizes(self, lots: Lots) -> np.ndarray:
        """[size, lot]: how large each lot comes."""
        return np.column_stack([self._exists, lots.added])

    def standing(self, lots: Lots) -> np.ndarray:
        """[size, lot, stage]: how much of each lot is there."""
        return (self.sizes(lots)[..., None] - lots.closed.cumsum(axis=2)) * self.stands

    def ended(self, lots: Lots) -> np.ndarray:
        """[size, stage]: what is gone by age at the stage's start."""
        before = np.concatenate([np.zeros_like(lots.closed[..., :1]), self.standing(lots)[..., :-1]], axis=2)
        ended = (before * ~self.stands).sum(axis=1)
        return np.where(ended > self._noise(lots)[:, None], ended, 0.0)

    def _noise(self, lots: Lots) -> np.ndarray:
        return _NOISE * self.standing(lots).sum(axis=1).max(axis=1).clip(min=1)

    def without_noise(self, lots: Lots) -> Lots:
        """The lots, without amounts that are only rounding."""
        least = self._noise(lots)
        added = np.where(lots.added > least[:, None], lots.added, 0.0)
        return Lots(added, np.where(lots.closed > least[:, None, None], lots.closed, 0.0))

    def last_stage(self, size: int, built: int) -> int:
        """The last that a lot serves, unless it is closed."""
        return int(np.flatnonzero(self.serves[size, built])[-1])

    def purchases(self, size: int, built: int, until: float) -> tuple[np.ndarray, float]:
        """When a lot is bought if it must serve until that year, and how many years of life it then has left."""
        start, life = self.starts[built], self._lives[size]
        times = start + life * np.arange(max(np.ceil((until - start) / life - 1e-9), 1))
        return times, max(float(times[-1] + life - until), 0.0)

    def cut_lives(self, size: int) -> Iterator[tuple[int, int, float]]:
        """For each lot whose life ends inside a later stage: its stage, that one, and the years that go unused."""
        for built in np.flatnonzero(self.most_added[size]).tolist():
            last = self.last_stage(size, built)
            unused = self.starts[built] + self._lives[size] - self.ends[last]
            if last + 1 < len(self.ends) and unused > 0:
                yield built, last + 1, float(unused)


def _largest_addition(size: Capacity) -> float:
    if size.is_only_kept_or_closed:
        return 0.0
    return min(max(size.options, default=np.inf), size.capex_curve[-1][0] if size.capex_curve else np.inf)
