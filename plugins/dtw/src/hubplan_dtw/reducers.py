import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from hubplan import Calendar, Candidates, ColumnName, Periods, Scenarios, Study, hookimpl, setting, track

_LEAST_ROOM = 500  # for copies of periods; beyond that there is room for twice as many as there are periods


@frozen(kw_only=True)
class _ByShape:
    periods: int = setting(12, min=1, tune=(5, 80), doc="How many typical periods.")
    period_hours: float = setting(24.0, above=0, unit="hours", doc="The length of one.")
    rounds: int = setting(10, min=1, doc="Most rounds of assigning and averaging.")

    def reduce(self, scenarios: Scenarios, seed: int, study: Study | None = None) -> Periods:
        """Without the study, all scenarios are equally likely."""
        raise NotImplementedError

    @hookimpl(specname="reduce")
    def _reduce(self, scenarios: Scenarios, study: Study, seed: int) -> Periods:
        """A hook is not given those of its arguments that have a default."""
        return self.reduce(scenarios, seed, study)

    def _candidates(self, scenarios: Scenarios, study: Study | None) -> Candidates:
        return Candidates(scenarios, self.period_hours, Calendar.of(study, scenarios) if study else None)

    def _represent(self, candidates: Candidates, cluster: Callable[[int, np.ndarray], np.ndarray]) -> Periods:
        """Each cluster is stood for by its real member nearest to its weighted mean.

        The cluster's own centre is warped or normalised, and would hold the wrong energy.
        """
        features = candidates.standardised().reshape(len(candidates), -1)
        _, labels = np.unique(features, axis=0, return_inverse=True)
        if len(candidates) <= self.periods:
            labels = np.arange(len(candidates))
        elif labels.max() >= self.periods:
            with track("Grouping periods by shape"), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # tslearn's hints on optional packages
                labels = cluster(self.periods, _sample(candidates.weights, labels, self.periods))
        stands_for = np.zeros(len(candidates), int)
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            mean = np.average(features[members], 0, candidates.weights[members])
            stands_for[members] = members[np.linalg.norm(features[members] - mean, axis=1).argmin()]
        picks, clusters = np.unique(stands_for, return_inverse=True)
        return candidates.represent(picks.tolist(), clusters.tolist())


def _sample(weights: np.ndarray, kinds: np.ndarray, clusters: int) -> np.ndarray:
    """The periods to learn from, each about as often as its weight says, since tslearn takes no weights.

    Equal periods have the same number in `kinds`. The sample has more kinds than there are clusters.
    """
    size = min(weights.sum() / weights.min(), max(2 * len(weights), _LEAST_ROOM))
    copies = np.diff(np.round(weights.cumsum() * size / weights.sum()), prepend=0).astype(int)
    if len(np.unique(kinds[copies > 0])) <= clusters:
        copies = copies.clip(1)
    return np.arange(len(weights)).repeat(copies)


def _labels(fitted: Any, series: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """The cluster of each period, also of those that the sample leaves out."""
    labels = np.full(len(series), -1)
    labels[sample] = fitted.labels_
    if (is_left_out := labels < 0).any():
        labels[is_left_out] = fitted.predict(series[is_left_out])
    return labels


@frozen(kw_only=True)
class DTWKMeans(_ByShape):
    """k-means under dynamic time warping, so that a peak which comes an hour later still counts as the same.

    One warp applies to all series of a period together.
    """

    band_hours: float = setting(1.0, min=0, unit="hours", doc="How far time may be warped.")
    weights: dict[ColumnName, float] = setting(
        {}, min=0, tune=(0, 1), doc="Factors on each series' squared distance. Default: 1."
    )

    def reduce(self, scenarios: Scenarios, seed: int, study: Study | None = None) -> Periods:
        candidates = self._candidates(scenarios, study)
        series = candidates.standardised() * np.sqrt([self.weights.get(name, 1) for name in candidates.columns])
        band = {
            "global_constraint": "sakoe_chiba",
            "sakoe_chiba_radius": int(self.band_hours / scenarios.step_hours + 1e-9),
        }

        def cluster(count: int, sample: np.ndarray) -> np.ndarray:
            from tslearn.clustering import TimeSeriesKMeans

            means = TimeSeriesKMeans(
                count, metric="dtw", metric_params=band, max_iter=self.rounds, max_iter_barycenter=3, random_state=seed
            )
            return _labels(means.fit(series[sample]), series, sample)

        return self._represent(candidates, cluster)


@frozen(kw_only=True)
class KShape(_ByShape):
    """Paparrizos and Gravano's k-Shape: by cross-correlation, with one shift for all series of a period.

    It sees shapes and not levels, so it groups a mild day with a cold one of the same form.
    """

    def reduce(self, scenarios: Scenarios, seed: int, study: Study | None = None) -> Periods:
        candidates = self._candidates(scenarios, study)

        def cluster(count: int, sample: np.ndarray) -> np.ndarray:
            from tslearn import clustering, preprocessing

            shapes = preprocessing.TimeSeriesScalerMeanVariance().fit_transform(candidates.values)
            # tslearn gives up when a cluster runs empty, as it must where there are fewer shapes than clusters.
            for fewer in range(count, 1, -1):
                fitted = clustering.KShape(fewer, max_iter=self.rounds, random_state=seed).fit(shapes[sample])
                if getattr(fitted, "cluster_centers_", None) is not None:
                    return _labels(fitted, shapes, sample)
            return np.zeros(len(shapes), int)

        return self._represent(candidates, cluster)
