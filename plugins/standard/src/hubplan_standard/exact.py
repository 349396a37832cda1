from attrs import frozen

from hubplan import Answer, Goal, Problem, hookimpl


@frozen
class Exact:
    """Solves capacities and operation as one program, to proven optimality.

    Several objectives are taken in order: each is optimised without worsening those before it. Cost comes last
    where it is not among them.
    """

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        objectives = problem.objectives
        plan = problem.minimise(Goal(order=tuple(dict.fromkeys([*objectives, "cost"]))))
        note = f"exact gives one plan, best in {', then '.join(objectives)}. For the trade-off, use an optimizer such as e2b."
        return Answer([plan], proved=True, warnings=[note] * (len(objectives) > 1))
