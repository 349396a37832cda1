from collections.abc import Iterator

import numpy as np
from attrs import frozen

from hubplan import Answer, Fault, Problem, Result, Space, Study, StudyError, hookimpl, listing, setting
from hubplan_benders.search import Search

_GENEROUS = 1e3  # peak loads: beyond this, a solver can no longer tell a little of a capacity from none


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
        is_path=True,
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
            named = listing(rules, 6)
            message = f"benders needs operation without whole numbers, but these take some: {named}."
            raise StudyError(
                Fault(f"{message} Use exact, or drop them. For commitment, relaxed: true does.", ("optimizer",))
            )
        largest = problem.space.capacities(problem.space.upper)
        for name, size in problem.space.decided.items():
            if np.any(size.build_cost) and np.max(largest[name]) > _GENEROUS * problem.peak_load:
                message = f"benders cannot prove {name}'s build_cost without a modest max. Give one, or use exact."
                raise StudyError(Fault(message, ("optimizer",)))
        search = Search(problem, self._compared(problem.study))
        gap = self.gap or max(problem.study.solver.mip_gap, 1e-7)
        for _ in range(self.rounds):
            if not search.step(gap):
                break
        return search.answer(gap, compared=self.compare is not None)
