"""Keeping one study's plan under another study's keys."""

import hashlib
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from hubplan.engine.running.workers import Workers
from hubplan.jobs.job import PathLike, open_job
from hubplan.jobs.loading import Inputs
from hubplan.jobs.problems import fitted, planning_scenarios
from hubplan.jobs.run import concluded
from hubplan.messages.errors import Fault, InfeasibleError, listing
from hubplan.model.space import Space
from hubplan.results.result import Result, Solution
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.solving.plan import Goal
from hubplan.study.account import Account
from hubplan.study.study import Study

_NOISE = 1e-5  # of a total


def stage_faults(planned: Study, changed: Study) -> Iterator[Fault]:
    """A plan has a total for each of its stages, and for no other."""
    before, after = len(planned.timeline), len(changed.timeline)
    if before != after:
        yield Fault(f"are {after} in one run, but the plan to hold has {before}. Keep their number.", ("stages",))


@frozen(eq=False)
class Held:
    """A `plan` of the `result` of a `study`."""

    study: Study
    result: Result
    plan: Solution

    def run(
        self, workers: Workers | None, inputs: Inputs, out: PathLike | None, validate: bool, overwrite: bool
    ) -> Result:
        """Operate and appraise it in a study, on the data on which that study's own plan would be."""
        inputs = self._over_the_same_years(inputs)
        design, added = self._lots(Space(inputs.study))
        order = self._order(inputs.study)
        digest = hashlib.sha256(design.tobytes() + added.tobytes() + repr(order).encode()).hexdigest()
        with open_job(inputs, out, workers, "", overwrite, **{"the held plan": digest}) as job:
            scenarios = planning_scenarios(inputs, job.folder)
            problem = Problem(fitted(inputs.study, scenarios), scenarios, inputs.splits, job.runner)
            space = problem.space
            if causes := list(_out_of_bounds(space, design)):
                raise InfeasibleError(f"The held plan is out of bounds: {listing(causes, 4)}.")
            possible = self._possible_additions(space, design, added)
            goal = Goal(order=order, design=space.nearest(design)[0], added=possible, explained=True)

            job.runner.count_evaluations(1)
            plan = problem.minimise(goal)
            if not plan.feasible and validate and not job.is_on_full_data(problem):  # the full data decides
                problem = problem.full("train")
                plan = problem.minimise(goal)
            notes = [*_other_lots(space, design, added, possible), *_other_terms(self.study, inputs.study)]
            answer = Answer([plan], warnings=notes)
            return concluded(job, problem, answer, validate and plan.feasible, assess=False)

    def _over_the_same_years(self, inputs: Inputs) -> Inputs:
        """By default the years appraised follow the longest life on offer, even that of an option left unbuilt."""
        study, span = inputs.study, Account(self.study).span
        if study.stages or study.appraisal_years or self.study.appraisal_years or Account(study).span == span:
            return inputs
        return evolve(inputs, study=evolve(study, appraisal_years=span))

    def _possible_additions(self, space: Space, design: np.ndarray, added: np.ndarray) -> np.ndarray:
        """What the plan adds, except where it would have to close more than it did only to make room for that."""
        lots = space.lots(design, added)
        wanted = added.reshape(lots.added.shape).copy()
        for at, name in enumerate(space.decided):
            closed = sum(self.plan.changes.get(name, {}).get("closed", ()))
            if lots.closed[at].sum() > closed + _NOISE * max(closed, 1):
                wanted[at] = np.nan
        return space.lots(design, wanted).added.ravel()

    def _lots(self, space: Space) -> tuple[np.ndarray, np.ndarray]:
        """Its totals and what it adds, as a design of this space. A capacity that is new to it stays as it exists."""
        totals, added = space.register.existing.copy(), np.full(space.register.existing.shape, np.nan)
        for at, name in enumerate(space.decided):
            totals[at] = self.plan.capacities.get(name, totals[at])
            if name in self.plan.changes:
                added[at] = self.plan.changes[name]["added"]
        return totals.ravel(), added.ravel()

    def _order(self, study: Study) -> tuple[str, ...]:
        """What its operation optimises. A search operates the designs that it tries at least cost."""
        objectives = () if self.result.run.evaluations else study.objectives
        return tuple(dict.fromkeys([*objectives, "cost"]))


def _out_of_bounds(space: Space, design: np.ndarray) -> Iterator[str]:
    entries = zip(space.names, design, space.distance(design)[0], space.nearest(design)[0], strict=True)
    for name, total, distance, nearest in entries:
        if distance:
            yield f"{name} is {total:g} where the nearest allowed total is {nearest:g}"


def _other_lots(space: Space, design: np.ndarray, added: np.ndarray, possible: np.ndarray) -> Iterator[str]:
    """Another lifetime, or another size of what exists, takes other lots for the same totals."""
    differs = np.abs(possible - added) > _NOISE * design.clip(min=1)
    changes = [f"{possible[at]:g} of {space.names[at]} in place of {added[at]:g}" for at in np.flatnonzero(differs)]
    if changes:
        yield f"to keep its totals, the held plan adds {listing(changes, 4)}."


def _other_terms(planned: Study, changed: Study) -> Iterator[str]:
    """The stages' years set the span. The steady share of `degradation` follows the discount rate and the lifetime."""
    span, old_span = Account(changed).span, Account(planned).span
    if span != old_span:
        yield f"it is appraised over {span} years in place of {old_span}."
    before = {name: size.steady_share(planned.discount_rate) for name, size in Space(planned).decided.items()}
    for name, size in Space(changed).decided.items():
        share = size.steady_share(changed.discount_rate)
        if share != before.get(name, share):
            yield f"after its degradation, {name} works at {share:.2%} of its size in place of {before[name]:.2%}."
