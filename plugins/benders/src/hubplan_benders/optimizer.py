from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from hubplan import (
    Answer,
    Fault,
    Goal,
    Operation,
    Plan,
    Problem,
    Result,
    Section,
    Space,
    Study,
    StudyError,
    hookimpl,
    setting,
)
from hubplan_benders.master import Master

_LEVEL = 0.3  # how far from the lower to the upper bound the next design aims
_GROWTH = 10.0


@frozen(kw_only=True)
class Benders:
    """The least-cost plan over all scenarios, each of which is only ever operated on its own.

    Each round operates one design in every scenario, and adds one cut for each: of cost, or of feasibility. The next
    design is the one nearest to the best so far that the cuts promise a set level for.
    """

    gap: float | None = setting(None, above=0, max=1, unit="share", doc="Stop at this gap. Default: `solver.mip_gap`.")
    rounds: int = setting(300, min=1, doc="Most rounds.")
    compare: str | None = setting(
        None,
        doc="Another run's folder. Its first plan is operated first, and the result says how far from the best it is.",
    )

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        if study.objectives != ("cost",):
            yield Fault("must be [cost] for benders. Make other metrics limits.", ("objectives",))
        for name in (name for name in study.limits if study.all_metrics()[name].is_risk):
            yield Fault("ties the scenarios together, but benders takes them one by one. Use exact.", ("limits", name))
        try:
            self._compared(study)
        except StudyError as error:
            yield from error.faults

    def _compared(self, study: Study) -> np.ndarray | None:
        if self.compare is None:
            return None
        space, totals = Space(study), Result.load(study.path(self.compare)).solutions[0].capacities
        design = np.concatenate([[], *(np.atleast_1d(totals.get(name, [])) for name in space.decided)])
        if len(design) != len(space) or space.distance(design).any():
            raise StudyError(
                Fault(
                    "holds a plan that this study's capacities do not allow. Name a run of the same system.",
                    ("optimizer", "compare"),
                )
            )
        return design

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        if rules := problem.whole_operation:
            named = ", ".join(rule for rule in rules if not rule.startswith(("bus ", "limit ")))[:200]
            message = f"benders needs operation without whole numbers, but these take some: {named}."
            raise StudyError(
                Fault(f"{message} Set relaxed: true on unit_commitment, drop the others, or use exact.", ("optimizer",))
            )
        search = _Search(problem, self._compared(problem.study))
        gap = self.gap or max(problem.study.solver.mip_gap, 1e-7)
        for _ in range(self.rounds):
            if not search.step(gap):
                break
        return search.answer(gap, compared=self.compare is not None)


class _Search:
    def __init__(self, problem: Problem, first: np.ndarray | None) -> None:
        self._problem, space = problem, problem.space
        # A capacity without a max gets one that grows whenever it holds the search back.
        self._open = np.isinf(space.upper)
        self._upper = np.where(self._open, 2 * space.lower + 1000, space.upper)
        self._sizes = np.maximum(self._upper - space.lower, 1e-6)
        self._next = space.nearest((space.lower + self._upper) / 2 if first is None else first)[0]
        self._master: Master | None = None
        self._best: Plan | None = None
        self._miss: Plan | None = None
        self._lower, self._ruled_out = -np.inf, False
        self._rounds: list[tuple[float | None, float, float]] = []

    @property
    def _cost(self) -> float:
        return self._best.metrics["cost"] if self._best else np.inf

    def _gap(self) -> float:
        return (
            max(self._cost - self._lower, 0) / max(abs(self._cost), abs(self._lower), 1e-9)
            if self._best and np.isfinite(self._lower)
            else np.inf
        )

    def step(self, gap: float) -> bool:
        """Operate the next design and choose another. False when there is no more to do."""
        design = self._next
        (operation,) = self._problem.by_scenario(
            [Goal(order=("operating_cost",), design=design, gradient=True, dispatch=False)]
        )
        master = self._master = self._master or Master(self._problem, len(operation.scenarios), self._sizes)
        if not self._learn(master, design, operation):
            return False
        lowest = master.lowest(self._upper) if master.bounded else None
        held = self._open & (lowest[1] >= self._upper * (1 - 1e-6)) if lowest else np.zeros(len(design), bool)
        bound = lowest[0] if lowest else -np.inf
        self._lower = self._lower if held.any() else max(self._lower, bound)
        self._rounds.append((operation.metrics.get("cost"), self._cost, self._lower))
        if self._gap() <= gap:
            return False
        centre = np.array(self._best.design) if self._best else design
        if held.any() and self._best and self._cost - bound <= 0.05 * abs(self._cost):
            self._upper[held] *= _GROWTH
        level = bound + _LEVEL * (self._cost - bound) if lowest and self._best else np.inf
        while (chosen := master.nearest(centre, level, self._upper) if self._best or not lowest else lowest[1]) is None:
            if lowest:  # rounding has hidden the level set
                chosen = lowest[1]
                break
            if not self._open.any() or self._upper.max() > 1e11:
                self._ruled_out = True
                return False
            self._upper[self._open] *= _GROWTH
        self._next = self._problem.space.nearest(chosen)[0]
        return True

    def _learn(self, master: Master, design: np.ndarray, operation: Operation) -> bool:
        """Add a round's cuts. False if a scenario gave none, as when time ran out."""
        for at, plan in enumerate(operation.scenarios.values()):
            self._miss = (
                self._miss if plan.feasible or (self._miss and self._miss.violation <= plan.violation) else plan
            )
            if plan.gradient is None:
                return False
            if plan.feasible:
                master.cut(at, design, plan.metrics["operating_cost"], np.array(plan.gradient))
            else:
                master.cut(None, design, plan.violation * (1 + 1e-6), np.array(plan.gradient))
        if operation.feasible and operation.metrics["cost"] < self._cost:
            self._best = Plan(status="feasible", goal=Goal(design=design), design=design, metrics=operation.metrics)
            master.scale = 1e-3 * max(abs(self._cost), 1e-6)
            self._problem.keep(Answer([self._best], by_scenario=True))
        return True

    def answer(self, gap: float, compared: bool) -> Answer:
        if self._best is None:
            return Answer([self._miss] if self._miss else [], proved=self._ruled_out)
        # Once more with ties broken, which the cuts had to do without.
        (final,) = self._problem.by_scenario([self._best.goal])
        warnings = list(next((own.warnings for own in final.scenarios.values() if own.warnings), ()))
        plan = evolve(self._best, metrics=final.metrics or self._best.metrics)
        bound = min(self._lower, plan.metrics["cost"])
        if np.isfinite(bound):
            plan = evolve(plan, bound=bound, gap=self._gap())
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
            [evolve(plan, status="optimal" if self._gap() <= gap else "feasible")],
            proved=True,
            by_scenario=True,
            sections=sections,
            warnings=warnings,
        )
