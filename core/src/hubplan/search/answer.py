"""What optimizers and the check on the full data give back."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from attrs import field, frozen

from hubplan.messages.section import Section
from hubplan.solving.plan import Plan

if TYPE_CHECKING:
    from hubplan.search.problem import Problem


@frozen(eq=False)
class Answer:
    """What an optimizer returns.

    `proved` claims that plans with the status `optimal` are optimal among all designs. `problem` is the one
    that they were planned on, if that is not the one given. With no feasible plan, give the nearest miss.
    """

    plans: Sequence[Plan]
    proved: bool = field(default=False, kw_only=True)
    sections: Mapping[str, Section] = field(factory=dict, kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)
    problem: "Problem | None" = field(default=None, kw_only=True)
    by_scenario: bool = field(default=False, kw_only=True)  # its plans were only ever operated scenario by scenario
    notes: Any = field(default=None, kw_only=True)  # for the optimizer's own `assess`


@frozen(eq=False)
class Operation:
    """One plan, operated in each scenario of a split. `metrics` are the means; there are none unless it runs in all.

    `yearly` are the means of the plans' own, and `dispatch` has the series of the scenarios that were asked for.
    """

    scenarios: dict[str, Plan]
    metrics: dict[str, float]
    yearly: dict[str, dict[str, list[float]]] | None = field(default=None, kw_only=True)
    dispatch: xr.Dataset | None = field(default=None, kw_only=True, repr=False)
    probabilities: np.ndarray | None = field(default=None, kw_only=True)  # default: all are equally likely

    @property
    def feasible(self) -> bool:
        """Whether it runs in every scenario."""
        return all(plan.feasible for plan in self.scenarios.values())

    @property
    def violation(self) -> float:
        """The mean of the scenarios' violations."""
        return float(np.average([plan.violation for plan in self.scenarios.values()], weights=self.probabilities))


def weighted_sum(parts: Sequence[dict[str, dict[str, Any]]], weights: Any) -> dict[str, dict[str, Any]]:
    """Of amounts by component and metric."""
    if len(parts) == 1:
        return dict(parts[0])
    sums: dict[str, dict[str, Any]] = {}
    for part, weight in zip(parts, weights, strict=True):
        for name, amounts in part.items():
            totals = sums.setdefault(name, {})
            totals |= {key: (totals.get(key, 0) + weight * np.array(value)).tolist() for key, value in amounts.items()}
    return sums
