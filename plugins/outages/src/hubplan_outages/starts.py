"""When an outage can start, and which steps it then runs through.

The equipment is built once more for outages, on *blocks*: one for each step, and a few more in each period.

    every step | the first step, reached from the last | each last step that an outage ends inside | a spare

An outage is a row of those blocks, each joined to the one before. The spare takes what equipment asks of a last step.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from attrs import evolve

from hubplan import Model, Period, Periods

A_MOMENT = 1e-9  # hours


class Starts:
    """Each whole step of the model is a start. `periods` hold the blocks, for outages of the given lengths."""

    def __init__(self, model: Model, lengths: Iterable[float]) -> None:
        time, stages = model.time, len(model.time.stages)
        table = time.table()
        self.hours, self.stage = table.hours.to_numpy(), np.repeat(np.arange(stages), len(table) // stages)
        self.labels = table[["time", "origin", "stage"]]
        self.chance = self.hours * table.weight.to_numpy() * self._likelihoods(model, table.scenario.to_numpy())

        # Where the model has split a step, it begins with its first part.
        self.model_step = np.unique(time.whole_step, return_index=True)[1]
        self.model_step_before = time.before(xr.DataArray(time.steps, [time.steps])).values[self.model_step]

        period = table.period.to_numpy()
        sizes = np.bincount(period)
        self._period_starts, self._sizes = sizes.cumsum() - sizes, sizes
        self._first, self._size = self._period_starts[period], sizes[period]
        self._is_excerpt = time.is_excerpt[self.model_step]
        self._lay_blocks(model.periods, sorted(set(lengths)))

    def __len__(self) -> int:
        return len(self.hours)

    def _likelihoods(self, model: Model, scenarios: np.ndarray) -> np.ndarray:
        years = np.array([stage.years for stage in model.study.timeline])[self.stage]
        names = model.time.scenarios
        return years * model.study.probabilities(names)[names.get_indexer(scenarios)]

    def _lay_blocks(self, periods: Periods, lengths: list[float]) -> None:
        last_parts = {hours: self._last_parts(hours) for hours in lengths}
        self._block, self._wrapped_block = np.zeros(len(self), int), np.zeros(len(self), int)
        self.last_block = {hours: np.full(len(self), -1) for hours in lengths}  # where it is a part of a step
        laid: list[Period] = []
        done = 0
        for at, (first, size) in enumerate(zip(self._period_starts, self._sizes, strict=True)):
            own = np.arange(first, first + size)
            steps, durations = [*own, first], [*self.hours[own], self.hours[first]]
            self._block[own], self._wrapped_block[own] = done + np.arange(size), done + size
            for hours, (last_step, part) in last_parts.items():
                partial = own[part[own] < self.hours[last_step[own]] - A_MOMENT]
                self.last_block[hours][partial] = done + len(steps) + np.arange(len(partial))
                steps += last_step[partial].tolist()
                durations += part[partial].tolist()
            done += len(steps) + 1
            if at < len(periods.periods):  # later stages have the same
                series = periods.periods[at].series.iloc[np.array([*steps, first]) - first]
                laid.append(evolve(periods.periods[at], series=series, hours=[*durations, self.hours[first]]))
        self.periods = Periods(laid)
        sizes = np.array([len(period.series) for period in laid] * (self.stage[-1] + 1))
        self.block_hours = np.concatenate([period.hours for period in laid] * (self.stage[-1] + 1))
        self.block_stage = np.arange(done) // sum(len(period.series) for period in laid)
        self.is_spare = np.isin(np.arange(done), sizes.cumsum() - 1)
        self.block_before = np.arange(done) - 1
        self.block_before[sizes.cumsum() - sizes] = sizes.cumsum() - 1

    def _last_parts(self, hours: float) -> tuple[np.ndarray, np.ndarray]:
        """For each start: the last step of an outage, and the hours of it that the outage takes."""
        starts, counts = np.arange(len(self)), self.counts(hours)
        return self.step_at(starts, counts - 1), hours - self.elapsed(starts, counts - 1)

    def counts(self, hours: float) -> np.ndarray:
        """For each start: how many steps an outage of so many hours reaches into."""
        counts = np.zeros(len(self), int)
        for first, size in zip(self._period_starts, self._sizes, strict=True):
            own = self.hours[first : first + size]
            ends = np.tile(own, int(hours // own.sum()) + 2).cumsum()
            last = np.searchsorted(ends, ends[:size] - own + hours - A_MOMENT)
            counts[first : first + size] = np.maximum(last - np.arange(size) + 1, 1)
        return counts

    def possible(self, counts: np.ndarray) -> np.ndarray:
        """The starts of outages over so many steps. An excerpt does not wrap, so it has only those that fit."""
        return np.flatnonzero(~self._is_excerpt | (np.arange(len(self)) - self._first + counts <= self._size))

    def period_of(self, starts: np.ndarray) -> np.ndarray:
        """A number that the starts of one period share."""
        return self._first[starts]

    def step_at(self, starts: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The step so many after each start. A period's end wraps to its beginning."""
        return self._first[starts] + (starts - self._first[starts] + later) % self._size[starts]

    def block_at(self, starts: np.ndarray, later: np.ndarray) -> np.ndarray:
        steps = self.step_at(starts, later)
        return np.where((steps == self._first[steps]) & (later > 0), self._wrapped_block[steps], self._block[steps])

    def elapsed(self, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The hours of so many whole steps from each start."""
        clock, first, size = np.append(0, self.hours.cumsum()), self._first[starts], self._size[starts]
        turns, rest = np.divmod(starts - first + counts, size)
        return turns * (clock[first + size] - clock[first]) + clock[first + rest] - clock[starts]

    def label(self, step: int) -> str:
        time, origin, stage = self.labels.iloc[step]
        return f"{time:%Y-%m-%dT%H:%M}" + (f" of {origin}" if origin else "") + (f" in stage {stage}" if stage else "")
