from collections.abc import Iterator
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from hubplan import Answer, Fault, Goal, Problem, Section, Study, hookimpl, setting
from hubplan_evolutionary import evolve_designs, one_objective
from hubplan_seagull.flock import PaperFlock, RepairedFlock

_QUICK_STEPS = 3000  # up to here, a linear model's exact optimum takes seconds


@frozen(kw_only=True)
class Seagull:
    """A flock of designs migrates towards the best ones, and attacks around them in a spiral."""

    evaluations: int = setting(10_000, min=1, doc="How many designs are tried: birds times steps.")
    birds: int = setting(50, min=4, doc="The size of the flock, which is one batch.")
    variant: Literal["repaired", "paper"] = setting("repaired", doc="`paper` is as printed, and does not converge.")
    gap: bool | None = setting(
        None, doc="Also solve exactly, to report the gap. Default: where operation is linear and short."
    )

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        return one_objective(study)

    @hookimpl
    def assess(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        """Compare a staged plan with building its greatest capacities all at the start."""
        stages, (plan,) = len(problem.study.stages), answer.plans
        if stages < 2:
            return {}
        greatest = np.reshape(plan.design or (), (-1, stages)).max(axis=1).repeat(stages)
        at_once = problem.minimise(Goal(design=problem.space.nearest(greatest)[0], dispatch=False))
        names = ("cost", "investment", "operating_cost")
        costs = {name: [own.metrics.get(name) for own in (plan, at_once)] for name in names}
        text = "The same final capacities, built stage by stage or all in the first year."
        columns = {"built": ["by stages", "all at the start"], **costs}
        return {
            "staging": Section(
                title="What building by stages saves", text=text, columns=columns, chart="bar", x="built", y=("cost",)
            )
        }

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        steps = -(-self.evaluations // self.birds)
        flock = (
            PaperFlock(self.birds, steps) if self.variant == "paper" else RepairedFlock(self.birds, problem.space.snap)
        )
        answer = evolve_designs(problem, flock, self.evaluations, seed)
        (plan,), (objective,) = answer.plans, problem.objectives
        length = sum(len(period.series) for period in problem.periods.periods) * len(problem.study.timeline)
        wanted = length <= _QUICK_STEPS and not problem.whole_operation if self.gap is None else self.gap
        if not (plan.feasible and wanted) or (bound := problem.minimise(Goal(order=(objective,))).bound) is None:
            return answer
        value = plan.metrics[objective]
        gap = max(problem.signs[objective] * (value - bound), 0) / (max(abs(value), abs(bound)) or 1)
        return evolve(answer, plans=[evolve(plan, bound=bound, gap=gap)])
