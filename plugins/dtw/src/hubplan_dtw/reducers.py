import warnings
from collections.abc import Callable

import numpy as np
from attrs import frozen

from hubplan import Candidates, ColumnName, Periods, Scenarios, hookimpl, setting, track


@frozen(kw_only=True)
class _ByShape:
    periods: int = setting(12, min=1, tune=(5, 80), doc="How many typical periods.")
    period_hours: float = setting(24.0, above=0, unit="hours", doc="The length of one.")
    rounds: int = setting(10, min=1, doc="Most rounds of assigning and averaging.")

    def _represent(self, candidates: Candidates, cluster: Callable[[int], np.ndarray]) -> Periods:
        """Each cluster is stood for by its real member nearest to its plain mean.

        The cluster's own centre is warped or normalised, and would hold the wrong energy.
        """
        features = candidates.standardised().reshape(len(candidates), -1)
        _, labels = np.unique(features, axis=0, return_inverse=True)
        if len(candidates) <= self.periods:
            labels = np.arange(len(candidates))
        elif labels.max() >= self.periods:
            with track("Grouping periods by shape"), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # tslearn's hints on optional packages
                labels = cluster(self.periods)
        stands_for = np.zeros(len(candidates), int)
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            stands_for[members] = members[
                np.linalg.norm(features[members] - features[members].mean(axis=0), axis=1).argmin()
            ]
        picks, clusters = np.unique(stands_for, return_inverse=True)
        return candidates.represent(picks.tolist(), clusters.tolist())


@frozen(kw_only=True)
class DTWKMeans(_ByShape):
    """k-means under dynamic time warping, so that a peak which comes an hour later still counts as the same.

    One warp applies to all series of a period together.
    """

    band_hours: float = setting(1.0, min=0, unit="hours", doc="How far time may be warped.")
    weights: dict[ColumnName, float] = setting(
        {}, min=0, tune=(0, 1), doc="Factors on each series' squared distance. Default: 1."
    )

    @hookimpl
    def reduce(self, scenarios: Scenarios, seed: int) -> Periods:
        candidates = Candidates(scenarios, self.period_hours)
        series = candidates.standardised() * np.sqrt([self.weights.get(name, 1) for name in candidates.columns])
        band = {
            "global_constraint": "sakoe_chiba",
            "sakoe_chiba_radius": int(self.band_hours / scenarios.step_hours + 1e-9),
        }

        def cluster(count: int) -> np.ndarray:
            from tslearn.clustering import TimeSeriesKMeans

            means = TimeSeriesKMeans(
                count, metric="dtw", metric_params=band, max_iter=self.rounds, max_iter_barycenter=3, random_state=seed
            )
            return means.fit_predict(series)

        return self._represent(candidates, cluster)


@frozen(kw_only=True)
class KShape(_ByShape):
    """Paparrizos and Gravano's k-Shape: by cross-correlation, with one shift for all series of a period.

    It sees shapes and not levels, so it groups a mild day with a cold one of the same form.
    """

    @hookimpl
    def reduce(self, scenarios: Scenarios, seed: int) -> Periods:
        candidates = Candidates(scenarios, self.period_hours)

        def cluster(count: int) -> np.ndarray:
            from tslearn import clustering, preprocessing

            shapes = preprocessing.TimeSeriesScalerMeanVariance().fit_transform(candidates.values)
            # tslearn gives up when a cluster runs empty, as it must where there are fewer shapes than clusters.
            for fewer in range(count, 1, -1):
                fitted = clustering.KShape(fewer, max_iter=self.rounds, random_state=seed).fit(shapes)
                if getattr(fitted, "cluster_centers_", None) is not None:
                    return fitted.labels_
            return np.zeros(len(shapes), int)

        return self._represent(candidates, cluster)
