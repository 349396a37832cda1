"""The rounds: operate a design, add its cuts, and choose the next."""

import numpy as np
from attrs import evolve

from hubplan import Answer, Fault, Goal, Operation, Plan, Problem, Section, StudyError, relative_gap, report_progress
from hubplan_benders.master import Lowest, Master

_LEVEL = 0.3  # how far from the lower to the upper bound the next design aims
# Designs are tried within a box, since cuts from far away say little. It bounds the search alone, never the proof.
_GENEROUS, _FIRST_BOX = 100.0, 4.0  # in peak loads: a range beyond the first starts as the second
_GROWTH, _NEARLY_DONE = 10.0, 0.05  # the box grows by this factor, once its own gap is this small
_ENDLESS = 1e9  # peak loads; a best design beyond this shows that the study is unbounded


class Search:
    def __init__(self, problem: Problem, first: np.ndarray | None) -> None:
        self._problem, space = problem, problem.space
        generous = space.upper - space.lower > _GENEROUS * problem.peak_load
        self._box = np.where(generous, space.lower.max(initial=0) + _FIRST_BOX * problem.peak_load, space.upper)
        self._box = np.minimum(self._box, space.upper)
        self._sizes = np.maximum(self._box - space.lower, 1e-6 * problem.peak_load)
        self._next = space.nearest((space.lower + self._box) / 2 if first is None else first)[0]
        self._master: Master | None = None
        self._best: Plan | None = None
        self._miss: Plan | None = None
        self._refused: list[np.ndarray] = []
        self._lower, self._ruled_out, self._stopped = -np.inf, False, False
        self._rounds: list[tuple[float | None, float, float]] = []

    @property
    def _cost(self) -> float:
        return self._best.metrics["cost"] if self._best else np.inf

    def _gap(self, bound: float) -> float:
        if not self._best:
            return np.inf
        return relative_gap(self._cost, bound, noise=1e-9 * _turnover(self._best.metrics) + 1e-12)

    def step(self, gap: float) -> bool:
        """Operate the next design and choose another. False when there is no more to do."""
        design = self._next
        goal = Goal(order=("operating_cost",), design=design, gradient=True, dispatch=False)
        (operation,) = self._problem.by_scenario([goal])
        master = self._master = self._master or Master(self._problem, list(operation.scenarios), self._sizes)
        self._learn(master, design, operation)
        operation = self._with_true_lots(master, design, operation)
        self._keep_if_best(master, design, operation)
        lowest = master.lowest(self._problem.space.upper)
        self._ruled_out = lowest is None and self._best is None
        self._lower = max(self._lower, lowest.bound if lowest else -np.inf)
        self._rounds.append((operation.metrics.get("cost"), self._cost, self._lower))
        report_progress(f"round {len(self._rounds)}", self._lower, self._cost)
        if lowest is None or self._stopped or self._gap(self._lower) <= gap:
            return False
        chosen = self._choose(master, lowest, np.array(self._best.design) if self._best else design)
        if chosen is None:
            return False
        self._next = self._problem.space.nearest(chosen)[0]
        return not any(np.allclose(self._next, refused) for refused in self._refused)

    def _with_true_lots(self, master: Master, design: np.ndarray, operation: Operation) -> Operation:
        """A solve for slopes relaxes the whole numbers among the capacities, and does not care what its lots cost.

        So a design that may be the best is operated once more. If it then breaks a limit, no cut can tell why.
        """
        register = self._problem.space.register
        if not operation.feasible or not (register.has_whole_choices or register.closable.any()):
            return operation
        investment = master.investment(design)
        cost = investment + operation.metrics["operating_cost"]
        if cost >= self._cost:
            return evolve(operation, metrics=operation.metrics | {"investment": investment, "cost": cost})
        (operation,) = self._problem.by_scenario([Goal(design=design, as_planned=True, dispatch=False)])
        if not operation.feasible:
            self._refused.append(design)
            self._miss = self._miss or next(plan for plan in operation.scenarios.values() if not plan.feasible)
        return operation

    def _learn(self, master: Master, design: np.ndarray, operation: Operation) -> None:
        """Add a round's cuts. Only a solve that ran to its end, with duals that prove it, gives one."""
        for at, plan in enumerate(operation.scenarios.values()):
            if not plan.feasible and (self._miss is None or plan.violation < self._miss.violation):
                self._miss = plan
            if plan.gradient is None:
                self._stopped = True
            elif plan.feasible:
                least = plan.metrics["operating_cost"] if plan.bound is None else plan.bound
                master.cut(at, design, least, np.array(plan.gradient))
                if self._best is None:
                    master.scale = 1e-3 * _turnover(plan.metrics) or master.scale
            else:
                master.cut(None, design, plan.violation if plan.bound is None else plan.bound, np.array(plan.gradient))

    def _keep_if_best(self, master: Master, design: np.ndarray, operation: Operation) -> None:
        if operation.feasible and operation.metrics["cost"] < self._cost:
            self._best = Plan(
                status="feasible", goal=Goal(design=design, as_planned=True), design=design, metrics=operation.metrics
            )
            master.scale = 1e-3 * _turnover(operation.metrics) or master.scale
            self._problem.keep(Answer([self._best], by_scenario=True))

    def _choose(self, master: Master, lowest: Lowest, centre: np.ndarray) -> np.ndarray | None:
        """The next design. `lowest` is the master's optimum without the box."""
        upper = self._problem.space.upper
        if (centre[np.isinf(upper)] > _ENDLESS * self._problem.peak_load).any():
            name = self._problem.space.names[int(centre.argmax())]
            message = f"make the study unbounded: cost improves without end as {name} grows. Give it a max."
            raise StudyError(Fault(message, ("components",)))
        boxed = lowest if (self._box >= upper).all() else master.lowest(self._box)
        if boxed and self._gap(boxed.bound) <= _NEARLY_DONE and lowest.bound < boxed.bound:
            boxed = self._grow(master, lowest)
        while boxed is None:
            boxed = self._grow(master, lowest)
        if boxed.design is not None and not self._best:
            return boxed.design
        level = boxed.bound + _LEVEL * (self._cost - boxed.bound) if boxed.design is not None else np.inf
        nearest = master.nearest(centre, level, self._box)
        return boxed.design if nearest is None else nearest  # rounding can hide the level set

    def _grow(self, master: Master, lowest: Lowest) -> Lowest | None:
        upper = self._problem.space.upper
        beyond = lowest.design > self._box if lowest.design is not None else self._box < upper
        if not beyond.any() or self._box.max() > 1e18:
            return lowest
        self._box = np.where(beyond, np.minimum(_GROWTH * self._box, upper), self._box)
        return master.lowest(self._box)

    def answer(self, gap: float, compared: bool) -> Answer:
        if self._best is None and self._stopped and not (self._miss and self._miss.status == "infeasible"):
            return Answer([Plan(status="unknown")])
        if self._best is None:
            return Answer([self._miss] if self._miss else [], proved=self._ruled_out)
        # Once more with ties broken, which the cuts had to do without.
        (final,) = self._problem.by_scenario([self._best.goal])
        warnings = list(next((outcome.warnings for outcome in final.scenarios.values() if outcome.warnings), ()))
        if self._stopped:
            warnings.append("benders ended early, because a scenario's solve was stopped and gave no cut.")
        if self._refused and self._gap(self._lower) > gap:
            warnings.append("benders ended early, because a limit ties operation to the cost of whole lots. Use exact.")
        plan = evolve(self._best, metrics=final.metrics or self._best.metrics)
        bound = min(self._lower, plan.metrics["cost"])
        if np.isfinite(bound):
            plan = evolve(plan, bound=bound, gap=self._gap(self._lower))
        tried, upper, lower = zip(*self._rounds, strict=True)
        columns = {"round": range(1, len(tried) + 1), "tried": tried, "upper bound": upper, "lower bound": lower}
        sections = {
            "history": Section(
                title="Convergence", columns=columns, chart="line", x="round", y=("upper bound", "lower bound")
            )
        }
        if compared:
            excess = None if tried[0] is None else (tried[0] - bound) / abs(bound or 1)
            warnings.append(
                "the compared plan cannot run on this data."
                if excess is None
                else f"the compared plan costs at most {excess:.3%} more than the best possible."
            )
            columns = {"its cost here": [tried[0]], "lower bound": [bound], "excess": [excess]}
            sections["comparison"] = Section(title="What the compared plan leaves on the table", columns=columns)
        return Answer(
            [evolve(plan, status="optimal" if self._gap(self._lower) <= gap else "feasible")],
            proved=True,
            by_scenario=True,
            sections=sections,
            warnings=warnings,
        )


def _turnover(metrics: dict[str, float]) -> float:
    """The size of a plan's cost, which stays positive where earnings cancel it."""
    return abs(metrics["investment"]) + abs(metrics["operating_cost"])
