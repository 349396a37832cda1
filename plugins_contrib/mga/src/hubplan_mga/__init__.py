"""Modelling to generate alternatives."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from hubplan import Answer, Fault, Goal, Problem, Space, Study, hookimpl, setting


@frozen(kw_only=True)
class MGA:
    """The best plan, and others that are nearly as good and differ from it as much as possible.

    It first finds the least and the most of each capacity that keep the objective within the slack. Of those
    plans it keeps, one by one, the one that is farthest from all that are kept already.
    """

    slack: float = setting(0.05, above=0, max=1, unit="share", doc="How much worse than the best a plan may be.")
    alternatives: int = setting(6, min=1, doc="Most plans beside the best.")

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        yield from Space(study).search_faults()
        if len(study.objectives) > 1:
            yield Fault("are several, but mga takes one. Make the others limits.", ("objectives",))

    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        (objective,), space = problem.objectives, problem.space
        order = tuple(dict.fromkeys([objective, "cost"]))
        best = problem.minimise(Goal(order=order))
        if not best.feasible:
            return Answer([best], proved=True)
        sign, value = problem.signs[objective], best.metrics[objective]
        edge = value + sign * self.slack * abs(value)
        bounds = {objective: (-np.inf, edge) if sign > 0 else (edge, np.inf)}
        directions = np.vstack([np.eye(len(space)), -np.eye(len(space))]).tolist()
        extremes = problem.minimise_all(
            Goal(order=(tuple(direction), *order), bounds=bounds, start=best) for direction in directions
        )
        plans = [best, *(plan for plan in extremes if plan.feasible)]

        designs = np.array([plan.design for plan in plans])
        noise = 1e-4 * designs.max(axis=0) + 1e-6
        shares, kept = designs / np.ptp(designs, axis=0).clip(noise), [0]
        while len(kept) <= self.alternatives:
            distances = np.linalg.norm(shares[:, None] - shares[kept], axis=2).min(axis=1)
            if distances.max() < 1e-2:
                break
            kept.append(int(distances.argmax()))
        chosen = [
            evolve(plans[at], extra={"worse by": abs(plans[at].metrics[objective] - value) / abs(value or 1)})
            for at in kept
        ]
        return Answer(sorted(chosen, key=lambda plan: sign * plan.metrics[objective]))
