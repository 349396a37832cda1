"""The ledger: every entry of every metric. Objectives, limits and reported figures all read it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from attrs import frozen

from hubplan.model.invoices import Invoices

# `cost` has no entries of its own.
COST_PARTS = ("investment", "operating_cost")


@frozen(eq=False)
class Ledger:
    """Amounts a year, as rows by (metric, component, scenario, stage).

    One more component stands for the system as a whole, and one more scenario for what holds in all.
    """

    entries: sp.csr_array
    metrics: tuple[str, ...]
    components: tuple[str, ...]
    probabilities: np.ndarray  # of the scenarios
    factors: np.ndarray  # by metric and stage
    invoices: Invoices  # those of its entries that are items of bills

    @property
    def scenarios(self) -> int:
        return len(self.probabilities)

    def _parts(self, metric: str) -> np.ndarray:
        return np.isin(self.metrics, COST_PARTS if metric == "cost" else metric)

    def _shares(self, scenario: int | None) -> np.ndarray:
        weights = self.probabilities if scenario is None else np.eye(self.scenarios)[scenario]
        return np.append(weights, 1.0)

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

    def _by_stage(self, values: np.ndarray) -> np.ndarray:
        amounts = (self.entries @ values).reshape(len(self.metrics), -1, self.scenarios + 1, self.factors.shape[1])
        return np.einsum("mcsg,s->cmg", amounts, self._shares(None))

    def _named(self, amounts: np.ndarray, components: Sequence[str]) -> dict[str, dict[str, Any]]:
        parts: dict[str, dict[str, Any]] = {}
        is_booked = amounts.reshape(*amounts.shape[:2], -1)[: len(components)].any(axis=2)
        for component, metric in np.argwhere(is_booked).tolist():
            parts.setdefault(components[component], {})[self.metrics[metric]] = amounts[component, metric].tolist()
        return parts

    def by_component(self, values: np.ndarray) -> dict[str, dict[str, float]]:
        """Each component's part in each metric, where it has one."""
        return self._named((self._by_stage(values) * self.factors).sum(axis=2), self.components)

    def yearly(self, values: np.ndarray) -> dict[str, dict[str, list[float]]]:
        """The same in a year of each stage. What belongs to no component is under an empty name."""
        return self._named(self._by_stage(values), (*self.components, ""))
