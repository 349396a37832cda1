"""One failure as a lazy rule: from every start, the shortfall must be 0.

The least shortfall of a start is convex in the capacities and in the states at that start. So each start that fails
gives a row that all surviving plans keep, and finitely many of them settle it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hubplan import Breach, LazyRule, Rule, Shortfall, Study
from hubplan_outages.blocks import Blocks
from hubplan_outages.events import Failure
from hubplan_outages.operating import Batch, Operator, Stretches, spread
from hubplan_outages.starts import Starts

_NOISE, _ROUNDING = 1e-6, 1e-8  # a shortfall that counts as none: in all, and as a share of the energy that is due
_AT_A_TIME = 1500  # starts, so that whoever needs only the first that fails does not wait for all
_GROUP_SIZES = (7.0, 0.25)  # of starts that are tried together, in lengths of the outage
_ROWS_ON_CAPACITIES = 2  # from each batch. Most others follow from those, and any that does not comes a round later
_STARTS_NAMED = 3


class Miss(NamedTuple):
    """A start that fails: its shortfall in all, in each of its steps, and by the rules that are missed."""

    start: int
    amount: float
    by_step: np.ndarray
    by_rule: dict[Rule, float]


def is_short(short: np.ndarray, due: np.ndarray, leniency: float = 1.0) -> np.ndarray:
    return short > leniency * (_NOISE + _ROUNDING * due)


class Outage(LazyRule):
    """`counts` are the steps that it reaches into from each start, and `possible` the starts that it has."""

    def __init__(self, failure: Failure, blocks: Blocks, starts: Starts, study: Study, in_baseline: bool) -> None:
        super().__init__(Rule(kind="event", name=f"outage {failure.name}", in_baseline=in_baseline))
        self.failure, self.blocks, self.starts, self._energy = failure, blocks, starts, study.units.of("energy")
        self.hours = failure.event.hours
        self.counts = starts.counts(self.hours)
        self.possible = starts.possible(self.counts)

    def operator(self, values: np.ndarray, absent: Sequence[int]) -> Operator:
        return Operator(self.blocks, self.starts, values, absent)

    def breaches(self, values: np.ndarray, absent: Sequence[int]) -> Iterator[Breach]:
        for batch in self._operate(self.operator(values, absent), self.possible):
            short = batch.by_stretch(batch.short)
            if (fails := is_short(short, batch.by_stretch(batch.due))).any():
                rows, reads_a_state = batch.cuts()
                on_capacities = np.flatnonzero(fails & ~reads_a_state)
                worst = on_capacities[np.argsort(-short[on_capacities], kind="stable")[:_ROWS_ON_CAPACITIES]]
                kept = np.union1d(np.flatnonzero(fails & reads_a_state), worst)
                yield Breach(rows[kept], batch.stretches.start[kept])

    def _operate(self, operator: Operator, starts: np.ndarray) -> Iterator[Batch]:
        """The outage from each of the starts that may fail, on its own."""
        for first in range(0, len(starts), _AT_A_TIME):
            doubtful = self.doubtful(operator, starts[first : first + _AT_A_TIME], self.counts)
            yield from operator.operate(self._from(doubtful))

    def _from(self, starts: np.ndarray) -> Stretches:
        return Stretches(starts, self.counts[starts], np.ones_like(starts), self.starts.last_block[self.hours][starts])

    def doubtful(self, operator: Operator, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The starts, but for those that one longer outage shows to last for their `counts` of steps.

        That one never has more in a store than normal operation has at any of them. So each could do the same.
        """
        if not self.blocks.is_store.all() or not len(starts):
            return starts
        usual = np.median(counts[starts])
        for size in (round(share * usual) for share in _GROUP_SIZES):
            if size > 1 and len(starts):
                batches = operator.operate(self._in_groups(starts, counts, size))
                starts = np.concatenate([_not_shown(batch, counts) for batch in batches])
        return starts

    def _in_groups(self, starts: np.ndarray, counts: np.ndarray, size: int) -> Stretches:
        """A stretch for every `size` starts that follow each other."""
        breaks = (np.diff(starts, prepend=-2) != 1) | (np.diff(self.starts.period_of(starts), prepend=-1) != 0)
        _, within_run = spread(np.diff(np.flatnonzero(breaks), append=len(starts)))
        firsts = np.flatnonzero(within_run % size == 0)
        members = np.diff(firsts, append=len(starts))
        reach = np.maximum.reduceat(within_run % size + counts[starts], firsts)
        return Stretches(starts[firsts], reach, members, np.full(len(firsts), -1))

    def shortfall_by_start(self, operator: Operator, starts: np.ndarray, leniency: float = 1.0) -> np.ndarray:
        """It is 0 but for those of the starts that fail."""
        amounts = np.zeros(len(self.starts))
        for batch in self._operate(operator, starts):
            short = batch.by_stretch(batch.short)
            amounts[batch.stretches.start] = np.where(is_short(short, batch.by_stretch(batch.due), leniency), short, 0)
        return amounts

    def miss_at(self, operator: Operator, start: int) -> Miss:
        (batch,) = operator.operate(self._from(np.array([start])))
        missed = batch.missed_by_place()
        return Miss(start, float(missed.sum()), missed, batch.missed_by_rule())

    def due_from(self, starts: np.ndarray) -> np.ndarray:
        """The energy that the demands need in the outage from each of these starts."""
        stretch, _, block = self._from(starts).places(self.starts)
        return np.bincount(stretch, self.blocks.due[block])

    def shortfalls(self, values: np.ndarray, absent: Sequence[int]) -> Iterator[Shortfall]:
        """The worst start, and the next worst ones whose outages do not overlap."""
        operator = self.operator(values, absent)
        amounts = self.shortfall_by_start(operator, self.possible)
        failing = np.count_nonzero(amounts)
        for rank in range(_STARTS_NAMED):
            if not amounts.any():
                return
            start = worst_of(amounts)
            steps = self.starts.step_at(np.full(self.counts[start], start), np.arange(self.counts[start]))
            others = f". {failing:,} of {len(self.possible):,} starts fail" if failing > 1 and not rank else ""
            yield self._shortfall(self.miss_at(operator, start), steps, others)
            amounts[steps] = 0
            amounts[self.starts.step_at(np.full(len(steps), start), -np.arange(len(steps)))] = 0

    def _shortfall(self, miss: Miss, steps: np.ndarray, more: str) -> Shortfall:
        causes = [
            f"{rule} is short of {amount:.6g} {self._energy}" if rule.kind == "balance" else f"{rule} cannot be kept"
            for rule, amount in miss.by_rule.items()
            if amount > _ROUNDING * miss.amount
        ]
        summary = f"in the {self.rule} from {self.starts.label(miss.start)}, {' and '.join(causes)}"
        return Shortfall(
            subject=str(self.rule),
            amount=miss.amount,
            message=summary + more,
            times=tuple(map(self.starts.label, steps)),
            sizes=tuple(miss.by_step.tolist()),
            steps=tuple(steps.tolist()),
            rule=self.rule,
            summary=summary,
        )


def worst_of(amounts: np.ndarray) -> int:
    """The first of the largest, whatever a solver's noise says."""
    return int(np.argmax(amounts >= amounts.max() * (1 - 1e-7)))


def _not_shown(batch: Batch, counts: np.ndarray) -> np.ndarray:
    """The starts of some groups, in whose steps there was a shortfall."""
    stretches = batch.stretches
    places = np.flatnonzero(batch.later < stretches.starts[batch.stretch])
    starts = stretches.start[batch.stretch[places]] + batch.later[places]
    short, due = (np.append(0, amounts.cumsum()) for amounts in (batch.short, batch.due))
    ends = places + counts[starts]
    return starts[is_short(short[ends] - short[places], due[ends] - due[places])]
