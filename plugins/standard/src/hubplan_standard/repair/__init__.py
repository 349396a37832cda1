"""`repair: true`: planning again, with what hurt on the full data, until the plans hold there."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import evolve, field, frozen

from hubplan import Answer, Fault, Operation, Periods, Plan, Problem, Section, Study, hookimpl, report_progress
from hubplan_standard.exact import Exact
from hubplan_standard.repair.harm import harm_of, margins_for
from hubplan_standard.repair.periods import with_worst

_TOLERANCE = 0.02  # by which a plan may cost more on the full data than planned
_ROUNDS = 6
_FIRST_PERIODS = 2  # that each failing plan adds; each later round adds twice as many
_EXTRA_MARGIN = 1.1  # on what a limit was missed by, since the next plan will be another; each round adds 1


@frozen
class Given:
    """A reducer whose periods are known."""

    _periods: Periods = field(eq=False, repr=False)

    @hookimpl
    def reduce(self) -> Periods:
        return self._periods


class _Round(NamedTuple):
    steps: int
    failures: int
    excess: float | None  # the largest cost on the full data over the planned one, as a share
    remedy: str


@frozen
class Repair:
    """Adds the real periods that hurt, and tightens limits that were missed. A linear model ends on the full data."""

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        if study.repair and study.reducer is None and isinstance(study.optimizer, Exact):
            yield Fault("does nothing here, since there is no reducer.", ("repair",))

    @hookimpl
    def revise(self, problem: Problem, answer: Answer, seed: int) -> Answer | None:
        planned, rounds = answer.problem or problem, list[_Round]()
        if not problem.study.repair or planned.study.reducer is None:
            return None
        # An optimizer that chose its own periods would only choose them again.
        optimizer = Exact() if answer.problem else problem.study.optimizer
        years = list(problem.splits["train"].frames)
        while True:
            problem.keep(evolve(answer, problem=planned))
            operations = planned.operate(answer.plans, "train", series=years)
            hurt = [pair for pair in zip(answer.plans, operations, strict=True) if _is_hurt(*pair)]
            remedies = _remedies(problem, planned, hurt, len(rounds)) if hurt else iter(())
            outcome, mended = "gave up" if hurt else "it holds", None
            for again, remedy in remedies:
                report_progress(f"repair, round {len(rounds) + 1}: {remedy}")
                if (found := _planned_again(optimizer, again, seed)).plans:
                    outcome, mended = remedy, again
                    break
                outcome = f"{remedy}, which left no plan"
            rounds.append(_round(planned, answer.plans, operations, outcome))
            if mended is None:
                break
            planned, answer = mended, evolve(found, sections={**answer.sections, **found.sections})
            if planned.study.reducer is None:
                hurt, rounds = [], [*rounds, _round(planned, answer.plans, (), "it holds")]
                break
        return _reported(evolve(answer, problem=planned), rounds, holds=not hurt)


def _planned_again(optimizer: object, problem: Problem, seed: int) -> Answer:
    found = problem.optimized(optimizer, seed)
    return evolve(found, plans=[plan for plan in found.plans if plan.feasible])


def _excess(plan: Plan, operation: Operation) -> float:
    return (operation.metrics["cost"] - plan.metrics["cost"]) / (abs(plan.metrics["cost"]) or 1)


def _is_hurt(plan: Plan, operation: Operation) -> bool:
    return not operation.feasible or _excess(plan, operation) > _TOLERANCE


def _remedies(
    problem: Problem, planned: Problem, hurt: Sequence[tuple[Plan, Operation]], done: int
) -> Iterator[tuple[Problem, str]]:
    """The problems to plan on next, and what is new in each. A later one is for when those before leave no plan."""
    if done < _ROUNDS:
        train = problem.splits["train"]
        harms = [harm_of(operation, train) for _, operation in hurt]
        periods, count = with_worst(planned.periods, train, problem.study, harms, _FIRST_PERIODS * 2**done)
        added = [f"added {count} real period{'s' if count > 1 else ''}"] if count else []
        if margins := margins_for(hurt, periods.margins, _EXTRA_MARGIN + done):
            tightened = [f"tightened {name} by {margin:.4g}" for name, margin in margins.items()]
            yield (
                problem.reduced(Given(evolve(periods, margins=periods.margins | margins))),
                ", ".join(added + tightened),
            )
        if added:
            yield problem.reduced(Given(periods)), added[0]
    if not (problem.whole_operation or problem.study.scenario_generator):
        yield problem.reduced(None), "went on to the full data"


def _round(planned: Problem, plans: Sequence[Plan], operations: Sequence[Operation], remedy: str) -> _Round:
    excess = [
        _excess(plan, operation) for plan, operation in zip(plans, operations, strict=False) if operation.feasible
    ]
    steps = sum(len(period.series) for period in planned.periods.periods)
    return _Round(steps, sum(not operation.feasible for operation in operations), max(excess, default=None), remedy)


def _reported(answer: Answer, rounds: Sequence[_Round], holds: bool) -> Answer:
    steps, failures, excess, remedies = zip(*rounds, strict=True)
    columns = {"round": range(1, len(rounds) + 1), "steps planned on": steps, "plans that cannot run": failures}
    percents = [None if share is None else 100 * share for share in excess]
    columns |= {"full data over plan, %": percents, "then": remedies}
    text = "Each round's plans were operated on the full training data, to see whether they run and what they cost."
    section = Section(title="Repair", text=text, columns=columns)
    if holds:
        warnings = [f"repair took {len(rounds)} rounds of planning."] if len(rounds) > 1 else []
    else:
        warnings = [f"after {len(rounds)} rounds of repair, a plan still fails or costs over 2 % more than planned."]
    return evolve(answer, sections={**answer.sections, "repair": section}, warnings=[*warnings, *answer.warnings])
