import heapq

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import Calendar, ColumnName, Period, Periods, Scenarios, Study, hookimpl, setting


@frozen(kw_only=True)
class Segments:
    """Uneven steps: neighbours that are alike are merged into their mean, the most alike first (Ward's rule).

    The order of time, each scenario and every series' total are kept, so storage needs nothing special.
    """

    steps: int = setting(1000, min=1, tune=(100, 2000), doc="How many steps each scenario keeps.")
    weights: dict[ColumnName, float] = setting(
        {}, min=0, tune=(0, 1), doc="Factors on each series' squared distance. Default: 1."
    )

    @hookimpl(specname="reduce")
    def _reduce(self, scenarios: Scenarios, study: Study) -> Periods:
        return self.reduce(scenarios, study)

    def reduce(self, scenarios: Scenarios, study: Study | None = None) -> Periods:
        """Without the study, all scenarios are equally likely."""
        pooled = scenarios.pooled()
        spread = pooled.std(ddof=0).to_numpy()
        if study and study.scenarios and study.scenarios.weights:
            likely = Calendar.of(study, scenarios).probability[: len(pooled)]
            deviations = pooled.to_numpy() - np.average(pooled, axis=0, weights=likely)
            spread = np.where(np.ptp(pooled.to_numpy(), axis=0) > 0, np.sqrt(likely @ deviations**2), 0)
        factors = np.sqrt([self.weights.get(name, 1) for name in scenarios.columns]) / np.where(spread > 0, spread, 1)
        periods = []
        for name, frame in scenarios.frames.items():
            starts = _merge(frame.to_numpy() * factors, self.steps)
            lengths = np.diff(starts, append=len(frame))
            means = pd.DataFrame(
                np.add.reduceat(frame.to_numpy(), starts) / lengths[:, None], frame.index[starts], frame.columns
            )
            periods.append(Period(series=means, hours=lengths * scenarios.step_hours, scenario=name))
        return Periods(periods)


def _merge(values: np.ndarray, count: int) -> np.ndarray:
    """The first step of each of `count` segments. A segment goes by its first step, and ends where the next begins."""
    size = len(values)
    sums, ends, before = (
        np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)]),
        list(range(1, size + 1)),
        list(range(-1, size)),
    )

    def offer(left: int) -> tuple[float, int, int, int, int]:
        """What merging a segment with the next would add to the squared error. Among equals, short ones go first."""
        middle, right = ends[left], ends[ends[left]]
        difference = (sums[middle] - sums[left]) / (middle - left) - (sums[right] - sums[middle]) / (right - middle)
        return (
            round((middle - left) * (right - middle) / (right - left) * float(difference @ difference), 12),
            right - left,
            left,
            middle,
            right,
        )

    offers = [offer(left) for left in range(size - 1)]
    heapq.heapify(offers)
    alive = np.ones(size, bool)
    for _ in range(size - count):
        *_, left, middle, right = heapq.heappop(offers)
        while not (alive[left] and ends[left] == middle and ends[middle] == right):  # one of the two has merged since
            *_, left, middle, right = heapq.heappop(offers)
        alive[middle], ends[left], before[right] = False, right, left
        if left > 0:
            heapq.heappush(offers, offer(before[left]))
        if right < size:
            heapq.heappush(offers, offer(left))
    return np.flatnonzero(alive)
