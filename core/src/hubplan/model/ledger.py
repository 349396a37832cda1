"""The ledger: every entry of every metric. Objectives, limits and reported figures all read it."""

from collections.abc import Mapping

import numpy as np
import scipy.sparse as sp
from attrs import frozen

from hubplan.study.study import Study

# `cost` has no entries of its own.
COST_PARTS = ("investment", "operating_cost")


def stage_factors(study: Study, discounted: bool) -> np.ndarray:
    """What one unit a year is worth over each stage."""
    years = np.array([stage.years for stage in study.timeline])
    worth = (1 + study.discount_rate * discounted) ** -np.arange(years.sum(), dtype=float)
    return np.add.reduceat(worth, years.cumsum() - years)


@frozen(eq=False)
class Ledger:
    """Amounts a year, as rows by (metric, component, scenario, stage).

    One more component stands for the system as a whole, and one more scenario for what holds in all.
    """

    entries: sp.csr_array
    metrics: tuple[str, ...]
    components: tuple[str, ...]
    scenarios: int
    factors: np.ndarray  # by metric and stage

    def _parts(self, metric: str) -> np.ndarray:
        return np.isin(self.metrics, COST_PARTS if metric == "cost" else metric)

    def _shares(self, scenario: int | None) -> np.ndarray:
        own = np.full(self.scenarios, 1 / self.scenarios) if scenario is None else np.eye(self.scenarios)[scenario]
        return np.append(own, 1.0)

    def row(self, weights: Mapping[str, float], scenario: int | None = None, stage: int | None = None) -> sp.csr_array:
        """A weighted sum of metrics: the mean or one scenario's, over all stages or in a year of one."""
        stages = self.factors if stage is None else np.eye(self.factors.shape[1])[stage]
        by_metric = sum(weight * self._parts(name) for name, weight in weights.items())
        selector = np.einsum(
            "mg,c,s->mcsg",
            np.asarray(by_metric)[:, None] * stages,
            np.ones(len(self.components) + 1),
            self._shares(scenario),
        )
        return sp.csr_array(selector.reshape(1, -1)) @ self.entries

    def owners(self) -> np.ndarray:
        """For each column, the position of a component that books it, or -1."""
        entries, owners = self.entries.tocoo(), np.full(self.entries.shape[1], -1)
        owners[entries.col] = entries.row // ((self.scenarios + 1) * self.factors.shape[1]) % (len(self.components) + 1)
        return owners

    def by_component(self, values: np.ndarray) -> dict[str, dict[str, float]]:
        """Each component's part in each metric, where it has one."""
        amounts = (self.entries @ values).reshape(len(self.metrics), -1, self.scenarios + 1, self.factors.shape[1])
        totals = np.einsum("mcsg,s,mg->mc", amounts, self._shares(None), self.factors)
        parts = {
            name: {m: float(totals[at, c]) for at, m in enumerate(self.metrics) if totals[at, c]}
            for c, name in enumerate(self.components)
        }
        return {name: part for name, part in parts.items() if part}
