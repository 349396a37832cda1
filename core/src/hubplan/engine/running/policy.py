"""How a plan's owner would operate it on other data.

A plan from a front gave up cost to reach its other figures. Its owner goes on paying for those what the plan paid
at the margin, and no more. So each such figure becomes a bound that may be missed at that price.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from attrs import evolve

from hubplan.search.answer import Operation
from hubplan.solving.plan import Goal, Plan
from hubplan.study.study import Study

_LOOSENING = 1e-4  # of a figure, to see what its last part cost
_PREMIUM = 1.02  # on a price, so that the plan's own operation wins where it would only tie
_ROUNDS = 20
# Prices as shares of the plan's cost for each unit of its figure: the least, which only breaks ties, and the one
# from which a solver is sure to notice.
_LEAST_PRICE, _NOTICED_PRICE = 1e-5, 1e-3
_NOISE = 1e-7  # of a figure

Solve = Callable[[Sequence[Goal]], list[Plan]]


def policies(study: Study, plans: Sequence[Plan], solve: Solve, is_linear: Callable[[], bool]) -> list[Goal]:
    """For each plan, the goal to operate it by. `solve` solves on the periods that they were planned on."""
    goals = [_unpriced(study, plan) for plan in plans]
    priced = [at for at, goal in enumerate(goals) if goal.bounds]
    if not priced:
        return goals
    signs = {name: metric.sign for name, metric in study.all_metrics().items()}
    sizes = {name: max(abs(plans[at].metrics[name]) for at in priced) or 1.0 for name in signs}
    pricing = _Pricing(signs, sizes, solve)
    priced_plans = [plans[at] for at in priced]
    first = pricing.at_the_margin(priced_plans, [goals[at] for at in priced], is_linear())
    for at, goal in zip(priced, pricing.until_repeated(priced_plans, first), strict=True):
        goals[at] = goal
    return goals


def _unpriced(study: Study, plan: Plan) -> Goal:
    """The plan's design, with the figures that it holds on to as bounds."""
    metrics, asked = study.all_metrics(), plan.goal
    objectives = [objective for objective in asked.order if isinstance(objective, str)] or ["cost"]
    bounds = dict(asked.bounds)
    if len(study.objectives) > 1:
        traded = [name for name in objectives if name not in ("cost", "investment", "operating_cost", "capital")]
        for name in traded if plan.feasible else ():
            figure = plan.metrics[name]
            bounds[name] = (figure, np.inf) if metrics[name].maximise else (-np.inf, figure)
        objectives = ["cost"]
    # The design settles the investment, and the least cost in each scenario is also the least risk.
    settled = {objectives[0], "investment", "capital", *(name for name, metric in metrics.items() if metric.is_risk)}
    bounds = {name: sides for name, sides in bounds.items() if name not in settled and plan.feasible}
    order, added = tuple(dict.fromkeys(objectives)), plan.lots.added.ravel() if plan.lots else asked.added
    return Goal(order=order, bounds=bounds, design=plan.design, added=added, baseline=asked.baseline, dispatch=False)


class _Pricing:
    """`sizes` are the largest that each metric is among the plans."""

    def __init__(self, signs: Mapping[str, float], sizes: Mapping[str, float], solve: Solve) -> None:
        self._signs, self._sizes, self._solve = signs, sizes, solve

    def _saving(self, plan: Plan, other: Plan, goal: Goal) -> float:
        objective = str(goal.order[0])
        return self._signs[objective] * (plan.metrics[objective] - other.metrics[objective]) if other.feasible else 0.0

    def _usual_price(self, goal: Goal, name: str) -> float:
        return self._sizes[str(goal.order[0])] / self._sizes[name]

    def _loosened(self, goal: Goal, name: str) -> dict[str, tuple[float, float]]:
        amounts = {metric: (_LOOSENING if metric == name else 1e-9) * self._sizes[metric] for metric in goal.bounds}
        return {
            metric: (least - amounts[metric], most + amounts[metric]) for metric, (least, most) in goal.bounds.items()
        }

    def at_the_margin(self, plans: Sequence[Plan], goals: Sequence[Goal], is_linear: bool) -> list[Goal]:
        """Price each bound by what planning again would save if it were a little looser.

        With whole numbers that saving comes in jumps, and is no price. Those plans start from the least.
        """
        prices = [{name: _LEAST_PRICE * self._usual_price(goal, name) for name in goal.bounds} for goal in goals]
        probes = {
            (at, name): Goal(order=goal.order[:1], bounds=self._loosened(goal, name), near=goal.design, dispatch=False)
            for at, (plan, goal) in enumerate(zip(plans, goals, strict=True))
            for name in goal.bounds
            if is_linear and _may_have_paid(plan, goal)
        }
        for (at, name), looser in zip(probes, self._solve(list(probes.values())), strict=True):
            margin = self._saving(plans[at], looser, goals[at]) / (_LOOSENING * self._sizes[name])
            prices[at][name] = max(prices[at][name], _PREMIUM * margin)
        return [evolve(goal, prices=plan_prices) for goal, plan_prices in zip(goals, prices, strict=True)]

    def until_repeated(self, plans: Sequence[Plan], goals: Sequence[Goal]) -> list[Goal]:
        """Raise the prices until each plan, operated by them on its own periods, has its figures again."""
        goals, unsettled = list(goals), list(range(len(goals)))
        for _ in range(_ROUNDS):
            operated = zip(unsettled, self._solve([goals[at] for at in unsettled]), strict=True)
            raised = {at: self._raised(plans[at], found, goals[at]) for at, found in operated}
            unsettled = [at for at, prices in raised.items() if prices != goals[at].prices]
            for at in unsettled:
                goals[at] = evolve(goals[at], prices=raised[at])
        return goals

    def _raised(self, plan: Plan, operated: Plan, goal: Goal) -> dict[str, float]:
        """Prices at which missing the bounds as `operated` does would not have paid."""
        prices = dict(goal.prices)
        if not operated.feasible:
            return prices
        beyond = {
            name: max(least - operated.metrics[name], operated.metrics[name] - most)
            for name, (least, most) in goal.bounds.items()
        }
        missed = {name: amount for name, amount in beyond.items() if amount > _NOISE * self._sizes[name]}
        paid, saving = sum(prices[name] * amount for name, amount in missed.items()), self._saving(plan, operated, goal)
        for name, amount in missed.items():
            if saving > paid:
                prices[name] += (_PREMIUM * saving - paid) / (len(missed) * amount)
            elif prices[name] < _NOTICED_PRICE * self._usual_price(goal, name):  # it lay within the solver's gap
                prices[name] *= 10
        return prices


def _may_have_paid(plan: Plan, goal: Goal) -> bool:
    """Whether it is the optimum, over all designs, of something other than the goal's first objective alone."""
    asked = plan.goal
    is_optimum = (
        plan.status == "optimal"
        and asked.design is None
        and all(isinstance(objective, str) for objective in asked.order)
    )
    return is_optimum and (bool(asked.bounds.keys() - {goal.order[0]}) or asked.order[0] != goal.order[0])


def shared_out(goal: Goal, at_full_price: Operation) -> list[Goal]:
    """A goal for each scenario, given the plans that pay the full prices throughout.

    What the mean of those keeps within a bound is given back, to each scenario alike.
    """
    bounds: list[dict[str, tuple[float, float]]] = [{} for _ in at_full_price.scenarios]
    for name, (least, most) in goal.bounds.items():
        figures = np.array([plan.metrics[name] for plan in at_full_price.scenarios.values()])
        for scenario_bounds, shift in zip(bounds, (figures - at_full_price.metrics[name]).tolist(), strict=True):
            scenario_bounds[name] = (least + shift, most + shift)
    return [evolve(goal, bounds=scenario_bounds) for scenario_bounds in bounds]
