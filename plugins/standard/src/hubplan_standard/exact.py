from attrs import frozen

from hubplan import Answer, Goal, HubplanError, Problem, hookimpl
from hubplan_standard.reducers.segments import Segments

_LONG = 2000  # steps from which a rough plan first saves time


@frozen
class Exact:
    """Solves capacities and operation as one program, to proven optimality.

    Several objectives are taken in order: each is optimised without worsening those before it. Cost comes last
    where it is not among them.
    """

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        order = tuple(dict.fromkeys([*problem.objectives, "cost"]))
        plan = problem.minimise(Goal(order=order, near=_rough_design(problem, order)))
        note = f"exact gives one plan, best in {', then '.join(problem.objectives)}. For the trade-off, use e2b."
        return Answer([plan], proved=True, warnings=[note] if len(problem.objectives) > 1 else [])


def _rough_design(problem: Problem, order: tuple[str, ...]) -> tuple[float, ...] | None:
    """The plan on a tenth of the steps. A long linear program is solved several times faster from there."""
    steps = min(map(len, problem.scenarios.frames.values()))
    unreduced = problem.study.reducer is None and problem.study.typical_days is None
    has_smooth_sizes = len(problem.space) > 0 and not problem.space.discrete.any()
    if not unreduced or steps < _LONG or not has_smooth_sizes or problem.is_long or problem.whole_operation:
        return None
    try:
        return problem.reduced(Segments(steps=steps // 10)).minimise(Goal(order=order[:1])).design
    except HubplanError:  # merged steps are another study, which may be unbounded or unsound where this one is not
        return None
