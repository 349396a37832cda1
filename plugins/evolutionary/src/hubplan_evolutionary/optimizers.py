from collections.abc import Iterator

import numpy as np
from attrs import frozen
from pymoo.algorithms.moo import nsga2
from pymoo.algorithms.soo.nonconvex import ga
from scipy.stats import qmc

from hubplan import Answer, Fault, Goal, Problem, Space, Study, hookimpl, setting
from hubplan_evolutionary.opening import opening_points
from hubplan_evolutionary.search import Archive, evolve_designs


def one_objective(study: Study) -> Iterator[Fault]:
    """The faults of a study for a search that ranks designs by a single objective."""
    yield from Space(study).search_faults()
    if len(study.objectives) > 1:
        yield Fault("are several, but this optimizer takes one. Make the others limits, or use nsga2.", ("objectives",))


@frozen(kw_only=True)
class _FrontSearch:
    evaluations: int = setting(1000, min=1, doc="How many designs are tried.")
    front_size: int = setting(40, min=3, doc="Most plans to return. Those that add the least hypervolume go first.")

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        return Space(study).search_faults()


@frozen(kw_only=True)
class NSGA2(_FrontSearch):
    """Deb et al.'s genetic algorithm for fronts."""

    population: int = setting(24, min=4, doc="Designs in a generation, which is one batch.")
    initial: int | None = setting(
        None, min=2, max=2000, doc="Begin with this many designs, the same as `ambo`'s first. Default: random ones."
    )

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        start = {"sampling": _opening(problem, self.initial, seed)} if self.initial else {}
        algorithm = nsga2.NSGA2(pop_size=self.population, **start)
        return evolve_designs(problem, algorithm, self.evaluations, seed, self.front_size)


def _opening(problem: Problem, count: int, seed: int) -> np.ndarray:
    space = problem.space
    # It is among the first designs anyway, so this solve is no extra one.
    nothing = problem.minimise(Goal(design=space.designs(np.zeros((1, len(space))))[0], dispatch=False))
    points = space.snap(opening_points(len(space), count, seed, nothing.feasible))
    firsts = np.unique(points.round(6), axis=0, return_index=True)[1]
    return points[np.sort(firsts)[:count]]


@frozen(kw_only=True)
class GA:
    """A genetic algorithm for one objective."""

    evaluations: int = setting(2000, min=1, doc="How many designs are tried.")
    population: int = setting(50, min=4, doc="Designs in a generation, which is one batch.")

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        return one_objective(study)

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        return evolve_designs(problem, ga.GA(pop_size=self.population), self.evaluations, seed)


@frozen(kw_only=True)
class Sobol(_FrontSearch):
    """Designs spread evenly over the space. It learns nothing, which makes it the yardstick for the others."""

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        archive, sequence = Archive(problem, self.front_size), qmc.Sobol(len(problem.space), rng=seed)
        for done in range(0, self.evaluations, 64):
            archive.evaluate(sequence.random(64)[: self.evaluations - done])
        return archive.answer()
