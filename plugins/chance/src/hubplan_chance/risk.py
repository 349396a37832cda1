from functools import partial

import numpy as np
import xarray as xr
from attrs import evolve, field, frozen

from hubplan import NO_LIMIT, Fault, Metric, Model, Scenarios, Study, StudyError, hookimpl, setting


def quantile(alpha: float, costs: np.ndarray, probabilities: np.ndarray | None = None) -> float:
    """The least cost that is kept to with a probability of alpha."""
    order = np.argsort(costs)
    reached = np.cumsum(np.full(len(costs), 1 / len(costs)) if probabilities is None else probabilities[order])
    return float(costs[order[np.searchsorted(reached, alpha - 1e-9)]])


def cvar(alpha: float, costs: np.ndarray, probabilities: np.ndarray | None = None) -> float:
    """The mean cost of the worst share 1 - alpha."""
    threshold = quantile(alpha, costs, probabilities)
    return threshold + float(np.average((costs - threshold).clip(0), weights=probabilities)) / (1 - alpha)


@frozen(kw_only=True)
class Risk:
    """Adds the metrics `cost_quantile` and `cost_cvar` over the scenarios, to report, minimise or limit.

        cost_cvar = least t + mean of max(cost - t, 0) / (1 - alpha)

    That is linear. The quantile takes a binary for each scenario, and only where it is an objective or a limit.
    """

    alpha: float = setting(0.9, min=0, max=0.9999, unit="share", doc="The confidence.")
    _scenarios: int = field(default=1, repr=False)

    @hookimpl
    def declare_metrics(self) -> dict[str, Metric]:
        measures = {"cost_quantile": quantile, "cost_cvar": cvar}
        return {
            name: Metric(unit="currency", of_costs=partial(measure, self.alpha)) for name, measure in measures.items()
        }

    @hookimpl
    def check(self, study: Study) -> list[Fault]:
        floors = [
            name for name in self.declare_metrics() if name in study.limits and study.limits[name].min is not None
        ]
        staged = [at for at, stage in enumerate(study.stages) if stage.limits.keys() & self.declare_metrics()]
        return [Fault("cannot be asked of a risk. Give only a max.", ("limits", name, "min")) for name in floors] + [
            Fault(
                "cannot hold a risk, which is over all stages. Move it to the study's limits.", ("stages", at, "limits")
            )
            for at in staged
        ]

    @hookimpl
    def fit(self, scenarios: Scenarios) -> "Risk":
        return evolve(self, scenarios=len(scenarios.frames))

    @hookimpl(trylast=True)  # every cost must be booked by now
    def formulate(self, model: Model) -> None:
        scenarios, used = model.time.scenarios, {*model.study.objectives, *model.study.limits}
        if self._scenarios > 1 and list(scenarios) == [""]:
            raise StudyError(
                Fault(
                    "pools the scenarios, which leaves risk nothing to compare. Use segments, or no reducer.",
                    ("reducer",),
                )
            )
        if len(scenarios) < self._scenarios:  # one scenario, operated on its own, has no risk to limit
            return
        costs, chance = model.totals("cost"), xr.DataArray(model.study.probabilities(scenarios), [scenarios])
        if "cost_cvar" in used:
            threshold, excess = (
                model.variable(None, "threshold", -np.inf, over=[]),
                model.variable(None, "excess", over=[scenarios]),
            )
            model.constrain("cost_cvar", excess >= costs - threshold)
            model.book_total("cost_cvar", threshold + (chance * excess).sum() / (1 - self.alpha))
        if "cost_quantile" in used:
            threshold, beyond = (
                model.variable(None, "threshold", -np.inf, over=[]),
                model.variable(None, "beyond", 0, 1, integer=True, over=[scenarios]),
            )
            model.constrain("cost_quantile", costs <= threshold + _widest_spread(model) * beyond)
            # In units of the least likely scenario, so that a solver's tolerance cannot let one more slip out.
            rarest = float(chance.min())
            model.constrain("cost_quantile", (chance / rarest * beyond).sum() <= (1 - self.alpha + 1e-9) / rarest)
            model.constrain("cost_quantile", beyond.sum() <= len(scenarios) - 1)
            model.book_total("cost_quantile", threshold)


def _widest_spread(model: Model) -> float:
    """How far one scenario's cost can lie above another's. They share the investment."""
    least, most = model.reach(model.totals("operating_cost"))
    return min(float(most.max() - least.min()), NO_LIMIT)
