import math
from collections.abc import Iterator
from typing import Any, Literal

from attrs import evolve, fields, frozen

from hubplan import Answer, Fault, Goal, Problem, Section, Space, Study, hookimpl, relative_gap, setting
from hubplan_evolutionary import evolve_designs, one_objective
from hubplan_seagull.flock import PaperFlock, RepairedFlock

_QUICK_STEPS = 3000  # up to here, a linear model's exact optimum takes seconds


def _is_quick(problem: Problem) -> bool:
    steps = sum(len(period.series) for period in problem.periods.periods) * len(problem.study.timeline)
    return steps <= _QUICK_STEPS and not problem.whole_operation


def _built_at_the_start(study: Study) -> Study:
    """The study, with each capacity built as early as it may be, and later only where its life has ended."""
    space, early = Space(study), {}
    for size, serves in zip(space.decided.values(), space.serves, strict=True):
        built: list[int] = []
        for at, stage in enumerate(study.stages):
            if (size.build_stages is None or stage.name in size.build_stages) and not serves[built, at].any():
                built.append(at)
        early[id(size)] = evolve(size, build_stages=tuple(study.stages[at].name for at in built))

    def restricted(unit: Any) -> Any:
        settings = {field.alias: getattr(unit, field.name) for field in fields(type(unit))}
        return evolve(unit, **{name: early[id(value)] for name, value in settings.items() if id(value) in early})

    return evolve(study, components={name: restricted(unit) for name, unit in study.components.items()})


@frozen(kw_only=True)
class Seagull:
    """A flock of designs migrates towards the best ones, and attacks around them in a spiral."""

    evaluations: int = setting(10_000, min=1, doc="How many designs are tried: birds times steps.")
    birds: int = setting(50, min=4, doc="The size of the flock, which is one batch.")
    variant: Literal["repaired", "paper"] = setting("repaired", doc="`paper` is as printed, and does not converge.")
    attacks: float = setting(0.2, min=0, max=1, unit="share", doc="Of the repaired flock's moves. The others migrate.")
    gap: bool | None = setting(
        None, doc="Also solve exactly, to report the gap. Default: where operation is linear and short."
    )

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        return one_objective(study)

    @hookimpl
    def assess(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        """Compare a staged plan with the best that builds only at the start, which is the paper's Condition II."""
        (plan,) = answer.plans
        if len(problem.study.stages) < 2:
            return {}
        at_once = problem.variant(_built_at_the_start(problem.study))
        if _is_quick(problem):
            rival, how = at_once.minimise(Goal(order=problem.objectives, dispatch=False)), "solved exactly"
        else:
            rival, how = self._search(at_once, problem.study.seed).plans[0], "searched with the same budget"
        names = ("cost", "investment", "operating_cost")
        costs = {name: [compared.metrics.get(name) for compared in (plan, rival)] for name in names}
        text = f"This plan, beside the best that builds all at the start and only renews it, {how}."
        if not rival.feasible:
            text += " None of those can run through all stages."
        columns = {"built": ["by stages", "all at the start"], **costs}
        return {
            "staging": Section(
                title="What building by stages saves", text=text, columns=columns, chart="bar", x="built", y=("cost",)
            )
        }

    def _search(self, problem: Problem, seed: int) -> Answer:
        flock: PaperFlock | RepairedFlock
        if self.variant == "paper":
            flock = PaperFlock(self.birds, steps=math.ceil(self.evaluations / self.birds))
        else:
            flock = RepairedFlock(self.birds, problem.space.snap, self.attacks)
        return evolve_designs(problem, flock, self.evaluations, seed)

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        answer = self._search(problem, seed)
        (plan,), (objective,) = answer.plans, problem.objectives
        wanted = _is_quick(problem) if self.gap is None else self.gap
        if not (plan.feasible and wanted) or (bound := problem.minimise(Goal(order=(objective,))).bound) is None:
            return answer
        sign = problem.signs[objective]
        gap = relative_gap(sign * plan.metrics[objective], sign * bound)
        return evolve(answer, plans=[evolve(plan, bound=bound, gap=gap)])
