from collections.abc import Iterator
from typing import Literal

from attrs import frozen

from hubplan import Answer, Fault, MetricName, Problem, Space, Study, hookimpl, setting

_SMOOTHNESSES = (0.5, 1.5, 2.5)  # those for which the Matérn kernel needs no Bessel function


@frozen(kw_only=True)
class _Bayesian:
    evaluations: int = setting(60, min=1, max=2000, doc="How many designs are tried.")
    initial: int | None = setting(
        None, min=2, doc="How many of them are spread evenly first. Default: two for each capacity, and two more."
    )
    batch: int = setting(1, min=1, max=64, doc="Designs chosen at a time, for workers to share.")

    def _referenced(self) -> set[str]:
        """The metrics that its settings give a reference point for."""
        return set()

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        yield from Space(study).search_faults()
        if len(study.objectives) > 3:
            yield Fault("are more than three, for which hypervolumes take too long. Use nsga2.", ("objectives",))
        for name in self._referenced() - set(study.objectives):
            yield Fault(f"is no objective. Name {' or '.join(study.objectives)}.", ("optimizer", "reference", name))


@frozen(kw_only=True)
class AMBO(_Bayesian):
    """Noisy expected hypervolume improvement, with the noise and the reference point learned as it goes."""

    variant: Literal["focused", "paper"] = setting(
        "focused", doc="The reference point follows the worst of the front, or as printed the worst of all designs."
    )
    smoothness: float | None = setting(
        None, doc="Of the Matérn kernel: 0.5, 1.5 or 2.5. Default: 2.5, but `paper` learns it for each objective."
    )

    def faults(self) -> Iterator[Fault]:
        if self.smoothness not in (None, *_SMOOTHNESSES):
            yield Fault(f"is {self.smoothness:g}, but must be 0.5, 1.5 or 2.5.", ("smoothness",))

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        from hubplan_ambo.search import Search

        learns_smoothness = self.variant == "paper" and self.smoothness is None
        smoothnesses = _SMOOTHNESSES if learns_smoothness else [self.smoothness or 2.5]
        search = Search(problem, seed, focus=self.variant == "focused", smoothnesses=smoothnesses)
        return search.run(self.evaluations, self.initial, self.batch)


@frozen(kw_only=True)
class NEHVI(_Bayesian):
    """The same search with a fixed reference point and a fixed noise."""

    reference: dict[MetricName, float] = setting(
        {}, doc="The worst value of interest in each objective. Default: a little beyond the initial designs."
    )
    noise: float = setting(
        0.05, above=0, max=1, unit="share", doc="Its standard deviation, as a share of each objective's."
    )

    def _referenced(self) -> set[str]:
        return set(self.reference)

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        from hubplan_ambo.search import Search

        search = Search(
            problem, seed, noise=self.noise, reference={str(name): value for name, value in self.reference.items()}
        )
        return search.run(self.evaluations, self.initial, self.batch)


@frozen(kw_only=True)
class ParEGO(_Bayesian):
    """Expected improvement of a Chebyshev sum of the objectives, with new random weights at each step."""

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        from hubplan_ambo.search import Search

        return Search(problem, seed, scalarise=True).run(self.evaluations, self.initial, self.batch)
