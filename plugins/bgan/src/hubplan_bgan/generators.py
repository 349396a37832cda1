import hashlib
from pathlib import Path
from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from hubplan import Problem, Scenarios, Section, Study, hookimpl, setting
from hubplan_bgan import storage, weighted
from hubplan_bgan.days import Days, NewYear, days_apart, refusal, tariff_kinds
from hubplan_bgan.fidelity import fidelity, training
from hubplan_bgan.gaussian import GaussianDays
from hubplan_bgan.scores import Scores


@frozen(kw_only=True)
class _FromDays:
    least_days: ClassVar[int] = 2
    count: int = setting(10, min=1, max=1000, doc="How many scenarios to make.")

    def _days(self, scenarios: Scenarios, study: Study) -> Days:
        days = Days(scenarios, study)
        if len(days) < self.least_days or not len(days.stretches(min(self.least_days, 7))):
            raise refusal(
                f"needs at least {self.least_days} whole days to learn from, a week of them in a row, "
                f"but has {len(days)}. Give it more data."
            )
        return days

    @hookimpl
    def assess(self, problem: Problem) -> dict[str, Section]:
        return fidelity(problem.scenarios, problem.splits, problem.study.seed, problem.study)


@frozen(kw_only=True)
class Bootstrap(_FromDays):
    """Blocks of real days, each from about the same time of year in a scenario that is drawn by its weight.

    Where tariffs name hours or weekdays, a block keeps its place on the clock and in the week as far as the data
    allows.
    """

    block_days: int = setting(7, min=1, unit="days", doc="The length of a block.")
    shift_days: int = setting(10, min=0, unit="days", doc="How far from its own date a block may be used.")

    @hookimpl
    def generate(self, scenarios: Scenarios, study: Study, seed: int) -> Scenarios:
        days, year, rng = self._days(scenarios, study), NewYear(scenarios, study), np.random.default_rng(seed)
        length = min(self.block_days, np.bincount(days.run).max())
        starts, picked = days.stretches(length), []
        real_kinds, new_kinds = (tariff_kinds(study, part.dates, part.summer_time) for part in (days, year))
        for first in range(0, len(year.dates), length):
            apart = days_apart(days.dates.dayofyear.to_numpy()[starts], year.dates[first].dayofyear)
            near = starts[apart <= max(self.shift_days, apart.min())]
            wanted = new_kinds[first : first + length]
            misfits = (real_kinds[near[:, None] + np.arange(len(wanted))] != wanted).sum(axis=1)
            near = near[misfits == misfits.min()]
            picked.append(weighted.draw(rng, near, days.weights[near], self.count)[:, None] + np.arange(length))
        return year.scenarios(days.values[np.hstack(picked)])


@frozen(kw_only=True)
class Copula(_FromDays):
    """A Gaussian copula that carries each day's weather into the next."""

    least_days: ClassVar[int] = 14

    @hookimpl
    def generate(self, scenarios: Scenarios, study: Study, seed: int) -> Scenarios:
        days, year, rng = self._days(scenarios, study), NewYear(scenarios, study), np.random.default_rng(seed)
        scores = Scores(days, rng)
        drawn = GaussianDays(days, scores.of_days).draw(self.count, len(year.dates), rng)
        return year.scenarios(scores.values(drawn, year.dates))


@frozen(kw_only=True)
class GAN(_FromDays):
    """One generator, trained to a single set of weights by the ordinary adversarial loss."""

    least_days: ClassVar[int] = 180
    steps: int = setting(1500, min=2, doc="Training steps.")
    model: str | None = setting(
        None, is_path=True, doc="An earlier run's `generator.npz`, trained on the same data with the same settings."
    )

    def _sampled_generators(self) -> int:
        """How many generators have their weights sampled. With none, one is trained to a single set."""
        return 0

    @hookimpl
    def generate(self, scenarios: Scenarios, study: Study, seed: int, folder: Path | None) -> Scenarios:
        days, year, rng = self._days(scenarios, study), NewYear(scenarios, study), np.random.default_rng(seed)
        from hubplan_bgan.networks import generate, train

        scores, generators = Scores(days, rng), self._sampled_generators()
        noise = GaussianDays(days, scores.of_days)
        data = days.values.tobytes()
        if not weighted.are_equal(days.weights):
            data += days.weights.astype("<f4").tobytes()
        fingerprint = hashlib.sha256(data + repr((self.steps, generators, seed)).encode()).hexdigest()
        kept = folder / storage.FILE if folder else None
        trained = self._stored(study, kept, fingerprint)
        if trained is None:
            samples, curves = train(
                days,
                scores.of_days,
                noise,
                steps=self.steps,
                generators=generators or 1,
                bayesian=generators > 0,
                seed=seed,
            )
            trained = storage.Trained(samples, curves)
            if trained.has_diverged:
                raise refusal("diverged in training, so it cannot make scenarios. Try another seed, or use copula.")
            if kept:
                storage.save(kept, trained, fingerprint)
        drawn = generate(trained.samples, noise, year.dates, self.count, rng)
        return evolve(year.scenarios(scores.values(drawn, year.dates)), sections=training(trained.curves))

    def _stored(self, study: Study, kept: Path | None, fingerprint: str) -> storage.Trained | None:
        """The model that the study names, or else the one in the result's folder if that can be used."""
        if not self.model:
            trained = storage.load(kept, fingerprint) if kept and kept.exists() else None
            return None if trained is None or trained.has_diverged else trained
        trained = storage.load(study.path(self.model), fingerprint)
        if trained is None:
            raise refusal(f"has a model, {self.model}, from other data, settings or seed. Remove model to train again.")
        if trained.has_diverged:
            raise refusal(f"has a model, {self.model}, whose training diverged. Remove model to train again.")
        return trained


@frozen(kw_only=True)
class BGAN(GAN):
    """Several generators against a Wasserstein critic, with weights sampled from their posterior.

    Each scenario comes from another sample, so the scenarios also differ by what the data leaves uncertain.
    """

    generators: int = setting(3, min=1, max=16, doc="How many are sampled side by side.")

    def _sampled_generators(self) -> int:
        return self.generators
