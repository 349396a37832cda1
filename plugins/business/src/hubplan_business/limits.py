"""Shadow prices in words: which limit, loosened by how much, and with what else held as it is."""

from functools import cached_property

from hubplan import Result, Rule, Solution
from hubplan_business import decision
from hubplan_business.tables import Table
from hubplan_business.words import NOISE, Wording, capacity_name, listed, name_of, number, price


class Limits:
    """The limits of one result."""

    def __init__(self, result: Result, wording: Wording) -> None:
        self._result, self._wording = result, wording
        self._others = [name for name in result.objectives if name != "cost"]
        self._traded, self._chain = decision.trade_off(result)

    def table(self, at: int) -> Table:
        """The limits that bind, the dearest first. A plan that gave up cost has the cheapest one's prices beside."""
        result, money = self._result, f"{self._wording.currency} {self._wording.span_of('cost')}"
        plans = {f"Saves ({money})": result.solutions[at]}
        if self.holds_other_figures(at):
            plans = {f"Saves at the same {listed(list(map(name_of, self._others)))} ({money})": result.solutions[at]}
            if self._chain:
                plans[f"Saves in plan {self._chain[0]}, the cheapest ({money})"] = result.solutions[self._chain[0]]
        rows = []
        for name, saved in sorted(result.solutions[at].shadow_prices.items(), key=lambda item: -item[1]):
            limit, step, size = self._described(name)
            if saved * size > NOISE:
                rows.append([limit, step, *(self._price(plan, name, size) for plan in plans.values())])
        return [["Limit", "Loosened by", *plans], *rows] if rows else []

    def _price(self, plan: Solution, name: str, size: float) -> float | None:
        """A max that is not reached has no entry. Any other price that is missing is not known."""
        if name in plan.shadow_prices:
            return plan.shadow_prices[name] * size
        rule = self._result.limits.get(name)
        return (
            0.0
            if rule and rule.kind == "max" and not any(plan.changes.get(rule.name, {}).get("at_max", [True]))
            else None
        )

    def holds_other_figures(self, at: int) -> bool:
        """Whether it was planned at least cost for given other figures, which its prices then keep."""
        result = self._result
        is_planned = bool(result.run.optimizer) and result.solutions[at].status == "optimal"
        return bool(self._others) and is_planned and [at] != self._chain[:1]

    def meaning(self, at: int) -> str:
        """What the plan's prices are prices of."""
        result, small = self._result, "Each holds for small changes, on the periods that were planned on"
        if not result.run.optimizer:
            return f"{small}, with the capacities as they are."
        if not self._others or [at] == self._chain[:1]:
            return f"{small}."
        figures = result.solutions[at].metrics
        held = listed([f"{name_of(name)} at {self._wording.amount(name, figures[name])}" for name in self._others])
        if not self.holds_other_figures(at):
            return f"{small}. This plan is not proved to be the best. They hold for its capacities, or for its {held}."
        return f"{small}, and keeps {held}. A looser limit then replaces the dearest means to that. {self.margin(at)}"

    def margin(self, at: int) -> str:
        """What the plan pays for the last of the figure that cost is traded for."""
        if at not in self._chain[1:]:
            return ""
        place, traded = self._chain.index(at), name_of(self._traded)
        before = f"{self._step(place)} from plan {self._chain[place - 1]}"
        if at != self._chain[-1]:
            return f"Here {traded} costs {before}, and {self._step(place + 1)} on to plan {self._chain[place + 1]}."
        return (
            f"This is the end of the front. On the way, {traded} costs {before}, but the very last of it can cost any "
            "amount. So can this plan's prices, which are no guide to what is worth paying."
        )

    def _step(self, place: int) -> str:
        before, after = (decision.checked(self._result.solutions[self._chain[at]]) for at in (place - 1, place))
        rate = (after["cost"] - before["cost"]) / abs(after[self._traded] - before[self._traded])
        return price(rate, self._wording.currency, self._result.metrics[self._traded].unit)

    def _described(self, name: str) -> tuple[str, str, float]:
        """What a shadow price is the price of, the step to show it for, and the size of that step."""
        result, rule = self._result, self._result.limits.get(name)
        if rule is None:
            return f"The limit {name}", "1 in the sum that it bounds", 1
        if rule.kind == "max":
            return f"The max of {capacity_name(result, rule.name)}", f"1 {result.decided[rule.name]}", 1
        if rule.kind == "limit":
            limit = f"The limit on {name_of(rule.name)}" + (f" in {rule.stage}" if rule.stage else "")
            unit, size = ("percentage point", 0.01) if rule.share_of else (result.metrics[rule.name].unit, 1)
            return limit, f"1 {unit}", size
        if rule.kind == "capacity limit":
            return f"The limit {rule.name}", self._room(rule), 1
        unit = self._units_of_constraints.get(rule.name, "")
        return f"The rule {str(rule).removeprefix('constraint ')}", f"1 {unit or 'in the sum that it bounds'}", 1

    def _room(self, rule: Rule) -> str:
        """A weighted sum has no unit that the study names, so it goes by what one more makes room for."""
        result = self._result
        summed = result.assumptions["capacity_limits"][rule.name]["components"]
        weights = summed if isinstance(summed, dict) else dict.fromkeys(summed, 1.0)
        weights = {name: weight for name, weight in weights.items() if weight and name in result.decided}
        units = {result.decided[name] for name in weights}
        if set(weights.values()) == {1} and len(units) == 1:
            return f"1 {units.pop()}"
        sizes = [
            f"{number(1 / weight)} {result.decided[name]} of {capacity_name(result, name)}"
            for name, weight in weights.items()
        ]
        return f"1, which is {' or '.join(sizes[:3])}" if sizes else "1 in the sum that it bounds"

    @cached_property
    def _units_of_constraints(self) -> dict[str, str]:
        """By the names of their rules."""
        settings = self._result.settings()
        return {
            f"constraint {key[-2]}": unit
            for key, unit in zip(settings["key"], settings["unit"], strict=True)
            if key[0] == "formulations" and key[-1] in ("min", "max")
        }
