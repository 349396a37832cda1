"""Operating outages for one plan: many stretches of blocks at once, side by side in one linear program."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from hubplan import HubplanError, Rule
from hubplan_outages.blocks import Blocks
from hubplan_outages.starts import Starts

_BATCH = 500  # blocks in one program: a simplex iteration costs more in a larger one, and each run has its overhead
_TOLERANCE = 1e-7  # the solver's own
_NO_DUAL = 1e-10


class Stretches(NamedTuple):
    """Each runs through so many `steps` from its `start`, and its last block is `last` unless that is -1.

    In its first `starts` steps, no store has more than in normal operation. So it holds that many outages at once.
    """

    start: np.ndarray
    steps: np.ndarray
    starts: np.ndarray
    last: np.ndarray

    def places(self, starts: Starts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each step of each stretch in turn: that stretch, the steps since its start, and the block."""
        stretch, later = spread(self.steps)
        is_part = (later == self.steps[stretch] - 1) & (self.last[stretch] >= 0)
        return stretch, later, np.where(is_part, self.last[stretch], starts.block_at(self.start[stretch], later))

    def batches(self) -> Iterator["Stretches"]:
        edges = np.flatnonzero(np.diff(self.steps.cumsum() // _BATCH)) + 1
        if len(self.start):
            yield from map(Stretches, *(np.split(part, edges) for part in self))


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, laid end to end: each member's group, and its position in that."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


class _Side(NamedTuple):
    """One bound of each column, and the row that sets it with its factor there. The row is -1 for its own bound."""

    bound: np.ndarray
    row: np.ndarray
    factor: np.ndarray


class _Known:
    """The blocks once normal operation is known. Most rows are then bounds."""

    def __init__(self, blocks: Blocks, values: np.ndarray, absent: Sequence[int]) -> None:
        lp, values = blocks.lp, values[: blocks.given.shape[1]]
        shift, lapses = blocks.given @ values, np.isin(blocks.row_needs, absent)
        self.blocks, self.values = blocks, values
        self.row_lower = np.where(lapses, -np.inf, lp.row_lower - shift)
        self.row_upper = np.where(lapses, np.inf, lp.row_upper - shift)
        self.opening = blocks.normal_opening @ values

        rows = blocks.singles
        column, factor = lp.matrix.indices[lp.matrix.indptr[rows]], lp.matrix.data[lp.matrix.indptr[rows]]
        sides = self.row_lower[rows] / factor, self.row_upper[rows] / factor
        below, above = np.where(factor > 0, sides, sides[::-1])
        self.lower = _tightest(np.maximum, lp.lower, below, rows, column, factor)
        self.upper = _tightest(np.minimum, lp.upper, above, rows, column, factor)


def _tightest(
    pick: np.ufunc, own: np.ndarray, implied: np.ndarray, rows: np.ndarray, column: np.ndarray, factor: np.ndarray
) -> _Side:
    side = _Side(own.copy(), np.full(len(own), -1), np.ones(len(own)))
    pick.at(side.bound, column, implied)
    sets = np.isfinite(implied) & (implied == side.bound[column])
    side.row[column[sets]], side.factor[column[sets]] = rows[sets], factor[sets]
    return side


class Operator:
    """For one plan's values."""

    def __init__(self, blocks: Blocks, starts: Starts, values: np.ndarray, absent: Sequence[int]) -> None:
        self._blocks, self._starts, self._values, self._absent = blocks, starts, values, absent
        self._plain = _Known(blocks, values, absent)
        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)

    @cached_property
    def _elastic(self) -> _Known:
        return _Known(self._blocks.elastic, self._values, self._absent)

    def operate(self, stretches: Stretches, *, as_long_as_possible: bool = False) -> Iterator["Batch"]:
        """Each with the least shortfall. With `as_long_as_possible`, an early one counts more than a late one."""
        for part in stretches.batches():
            batch = Batch(self._plain, self._starts, part, as_long_as_possible)
            if not batch.solve(self._highs):
                batch = Batch(self._elastic, self._starts, part, as_long_as_possible)
                if not batch.solve(self._highs):
                    raise HubplanError("An outage could not be operated. Look for extreme numbers in the study.")
            yield batch


class Batch:
    """Some stretches as one program. Each of its *places* is a block in one of them, and they lie end to end.

    Once it is solved, `short` is the shortfall in each place, and `due` what the demands need there.
    """

    def __init__(self, known: _Known, starts: Starts, stretches: Stretches, as_long_as_possible: bool) -> None:
        self._known, self.stretches, blocks = known, stretches, known.blocks
        stretch, later, block = stretches.places(starts)
        self.stretch, self.later, self.due = stretch, later, blocks.due[block]

        widths = np.diff(blocks.column_edges)[block]
        self._column_place, within = spread(widths)
        self._columns = blocks.column_edges[block][self._column_place] + within
        moved_by = widths.cumsum() - widths - blocks.column_edges[block]
        self._row_place, within = spread(np.diff(blocks.row_edges)[block])
        proper = blocks.row_edges[block][self._row_place] + within
        self._rows, self._matrix = blocks.proper_rows[proper], blocks.proper_matrix[proper]
        self._indices = self._matrix.indices + np.repeat(moved_by[self._row_place], np.diff(self._matrix.indptr))

        opening, closing = (columns[block] + moved_by[:, None] for columns in (blocks.opening, blocks.closing))
        follows = np.flatnonzero(later > 0)
        self._links = np.stack([opening[follows], closing[follows - 1]], axis=-1).reshape(-1, 2)
        self._link_lower = np.tile(np.where(blocks.is_store, -np.inf, 0.0), len(follows))

        begins = np.flatnonzero(later < stretches.starts[stretch])
        start = starts.step_at(stretches.start[stretch[begins]], later[begins])
        self._held = opening[begins].ravel()
        self._held_at = (np.arange(len(blocks.is_store)) * len(starts) + start[:, None]).ravel()
        self._held_exactly = np.tile(~blocks.is_store, len(begins))

        urgency = 2 - later / stretches.steps[stretch] if as_long_as_possible else np.ones(len(later))
        self._costs = blocks.costs[self._columns] * urgency[self._column_place]

    def _column_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        known, held = self._known, self._held
        lower, upper, level = (
            known.lower.bound[self._columns],
            known.upper.bound[self._columns],
            known.opening[self._held_at],
        )
        upper[held] = np.minimum(upper[held], level)
        lower[held] = np.where(self._held_exactly, np.maximum(lower[held], level), lower[held])
        is_noise = (lower > upper) & (lower - upper <= _TOLERANCE * (1 + np.abs(upper.clip(-1e300, 1e300))))
        return lower, np.where(is_noise, lower, upper)

    def solve(self, highs: Any) -> bool:
        """False if even serving nothing leaves no way to operate one of the stretches."""
        known, matrix, links = self._known, self._matrix, len(self._links)
        lower, upper = self._column_bounds()
        if (lower > upper).any():
            return False
        row_lower = np.append(known.row_lower[self._rows], self._link_lower)
        row_upper = np.append(known.row_upper[self._rows], np.zeros(links))
        if not len(lower):  # nothing can be decided, and nothing is due
            self.short = np.zeros(len(self.due))
            return bool((row_lower <= _TOLERANCE).all() and (row_upper >= -_TOLERANCE).all())
        firsts = np.append(matrix.indptr, matrix.nnz + 2 * np.arange(1, links + 1)).astype(np.int32)
        indices = np.append(self._indices, self._links).astype(np.int32)
        factors = np.append(matrix.data, np.tile([1.0, -1.0], links))
        sizes = (len(lower), len(row_lower), len(factors))
        layout = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
        sides = (self._costs, lower, upper, row_lower, row_upper)
        highs.passModel(*sizes, *layout, *sides, firsts, indices, factors, np.zeros(len(lower), np.int32))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        self._amounts = known.blocks.costs[self._columns] * np.array(solution.col_value).clip(min=0)
        self.short = np.bincount(self._column_place, self._amounts, len(self.due)).astype(float)
        self._solution = solution
        return True

    def by_stretch(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self.stretch, amounts, len(self.stretches.start))

    @property
    def _missed(self) -> np.ndarray:
        """By column. Unlike in `short`, a row of the equipment counts as it is missed, and no more."""
        return self._amounts / self._known.blocks.strain[self._columns]

    def missed_by_place(self) -> np.ndarray:
        return np.bincount(self._column_place, self._missed, len(self.due))

    def missed_by_rule(self) -> dict[Rule, float]:
        blocks, missed = self._known.blocks, self._missed
        amounts = np.bincount(blocks.column_rule[self._columns[missed > 0]], missed[missed > 0])
        return {blocks.rules[at]: float(amounts[at]) for at in np.flatnonzero(amounts)}

    def cuts(self) -> tuple[sp.csr_array, np.ndarray]:
        """For each stretch, a row over normal operation that is at most its shortfall, and equal to it here.

        And whether that row reads a state.
        """
        known, count = self._known, len(self.stretches.start)
        reduced_costs = np.array(self._solution.col_dual)
        reduced_costs[np.abs(reduced_costs) < _NO_DUAL] = 0
        stretch_of_column, columns = self.stretch[self._column_place], self._columns

        # A bound's dual belongs to what set it: the state at the start, or else a row.
        level, of_held = known.opening[self._held_at], reduced_costs[self._held]
        from_below = self._held_exactly & (level >= known.lower.bound[columns[self._held]])
        is_set = (of_held != 0) & np.where(of_held < 0, level <= known.upper.bound[columns[self._held]], from_below)
        places = stretch_of_column[self._held[is_set]], self._held_at[is_set]
        by_states = sp.csr_array((of_held[is_set], places), (count, len(known.opening)))
        reduced_costs[self._held[is_set]] = 0

        setter = np.where(reduced_costs > 0, known.lower.row[columns], known.upper.row[columns])
        factor = np.where(reduced_costs > 0, known.lower.factor[columns], known.upper.factor[columns])
        duals = np.append(np.array(self._solution.row_dual)[: len(self._rows)], reduced_costs / factor)
        rows, stretches = np.append(self._rows, setter), np.append(self.stretch[self._row_place], stretch_of_column)
        counts = (np.abs(duals) >= _NO_DUAL) & (rows >= 0)
        by_rows = sp.csr_array((duals[counts], (stretches[counts], rows[counts])), (count, len(known.row_lower)))

        slopes = by_states @ known.blocks.normal_opening - by_rows @ known.blocks.given
        slopes.data[np.abs(slopes.data) < _NO_DUAL] = 0
        constants = self.by_stretch(self.short) - slopes @ known.values
        first_column = sp.csr_array((constants, (np.arange(count), np.zeros(count, int))), slopes.shape)
        return sp.csr_array(slopes + first_column), np.diff(by_states.indptr) > 0
