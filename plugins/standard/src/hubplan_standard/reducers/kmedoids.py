from typing import Literal

import numpy as np
from attrs import frozen

from hubplan import Calendar, Candidates, ColumnName, Fault, Periods, Scenarios, Study, StudyError, hookimpl, setting
from hubplan_standard.reducers.loads import net_loads, network_loads
from hubplan_standard.reducers.pam import euclidean, medoids

MAX_PERIODS = 20_000  # their distances take 3 GB


@frozen(kw_only=True)
class Extreme:
    """What makes a period extreme."""

    of: tuple[ColumnName, ...] = setting(doc="The columns whose sum is judged.")
    by: Literal["total", "peak", "lowest"] = setting(
        "total", doc="The highest total, the highest step, or the lowest total."
    )


@frozen(kw_only=True)
class KMedoids:
    """Typical periods: the real ones that lie nearest to all the others.

    Periods of all training scenarios are pooled, each with its scenario's weight, and all series of one stay together.
    The distance is Euclidean, with each series scaled to a standard deviation of 1. An extreme period stands for itself
    alone.
    """

    periods: int = setting(12, min=1, tune=(5, 80), doc="How many typical periods.")
    period_hours: float = setting(24.0, above=0, unit="hours", doc="The length of one.")
    weights: dict[ColumnName, float] = setting(
        {}, min=0, tune=(0, 1), doc="Factors on each series' squared distance. Default: 1."
    )
    extreme_periods: int = setting(0, min=0, tune=(0, 10), doc="How many to add for each of `extremes`.")
    extremes: tuple[Extreme, ...] = setting((), doc="Default: the total demand of each network of buses and lines.")
    scarce_periods: int = setting(
        0,
        min=0,
        tune=(0, 30),
        doc="How many to add in each network where demand most exceeds wind and sun, by total and by peak in turn.",
    )

    @hookimpl
    def check(self) -> list[Fault]:
        unread = self.extremes and not self.extreme_periods
        return (
            [Fault("is not read while extreme_periods is 0. Set that to 1 or more.", ("reducer", "extremes"))]
            if unread
            else []
        )

    @hookimpl
    def reduce(self, scenarios: Scenarios, study: Study, seed: int) -> Periods:
        candidates = Candidates(scenarios, self.period_hours, Calendar.of(study, scenarios))
        if len(candidates) > MAX_PERIODS:
            raise StudyError(
                Fault(
                    f"cuts the data into more than {MAX_PERIODS:,} periods. Lengthen them.", ("reducer", "period_hours")
                )
            )
        extreme = self._extreme(candidates, study) + self._scarce(candidates, study)
        rest = np.setdiff1d(np.arange(len(candidates)), extreme)
        weighted = candidates.standardised() * np.sqrt([self.weights.get(name, 1) for name in candidates.columns])
        stands_for = np.arange(len(candidates))
        if len(rest):
            distances = euclidean(weighted[rest].reshape(len(rest), -1))
            chosen, clusters = medoids(distances, self.periods, np.random.default_rng(seed), candidates.weights[rest])
            stands_for[rest] = rest[chosen[clusters]]
        picks, clusters = np.unique(stands_for, return_inverse=True)
        return candidates.represent(picks.tolist(), clusters.tolist())

    def _scarce(self, candidates: Candidates, study: Study) -> list[int]:
        found: list[int] = []
        for series in net_loads(study, candidates) if self.scarce_periods else ():
            rankings = np.argsort([-series.sum(axis=1), -series.max(axis=1)], kind="stable")
            found += list(dict.fromkeys(rankings.T.ravel().tolist()))[: self.scarce_periods]
        return found

    def _extreme(self, candidates: Candidates, study: Study) -> list[int]:
        if not self.extreme_periods:
            return []
        rules = [(dict.fromkeys(rule.of, 1.0), rule.by) for rule in self.extremes] or [
            (load, "total") for load in network_loads(study).values()
        ]
        if not rules:
            raise StudyError(
                Fault(
                    "finds no demand that varies. Say under extremes what makes a period extreme.",
                    ("reducer", "extreme_periods"),
                )
            )
        found: list[int] = []
        for factors, by in rules:
            series = candidates.values @ [factors.get(name, 0) for name in candidates.columns]
            severity = {"total": series.sum(axis=1), "peak": series.max(axis=1), "lowest": -series.sum(axis=1)}[by]
            found += np.argsort(-severity, kind="stable")[: self.extreme_periods].tolist()
        return found
