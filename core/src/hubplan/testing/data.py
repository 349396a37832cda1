"""Checks for what turns scenarios into others, or into periods."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan.data.periods import Periods
from hubplan.data.scenarios import Scenarios
from hubplan.jobs.loading import prepare
from hubplan.messages.errors import StudyError
from hubplan.plugins.hooks import call
from hubplan.study.study import Study
from hubplan.testing.sample import Checks, close, other_numbers, study, years

_SEED = 3


def _sample(days: int, step_hours: float = 6) -> tuple[Scenarios, Study]:
    """Two scenarios, in which `price` is always ten times `load`."""
    data = years(2, days, step_hours)
    inputs = prepare(study(data.assign(price=10 * data["load"]), scenarios={"by": "weather"}))
    return inputs.splits["train"], inputs.study


def _scaled(scenarios: Scenarios, factor: float, first_step: int = 0) -> Scenarios:
    frames = {
        name: pd.concat([frame.iloc[:first_step], factor * frame.iloc[first_step:]])
        for name, frame in scenarios.frames.items()
    }
    return evolve(scenarios, frames=frames)


class _DataChecks(Checks):
    """`days` is the length of each of the two scenarios that the plugin gets."""

    days: ClassVar[int] = 12
    hook: ClassVar[str]

    def _given(self) -> tuple[Scenarios, Any]:
        """The input, and what the plugin makes of it."""
        scenarios, its_study = _sample(self.days)
        self._before = scenarios.pooled()
        return scenarios, self._made(scenarios, its_study)

    def _made(self, scenarios: Scenarios, its_study: Study, seed: int = _SEED, plugin: Any = None) -> Any:
        made = call(plugin or self.plugin, self.hook, scenarios=scenarios, study=its_study, seed=seed, folder=None)
        assert made is not None, f"`{self.hook}` gives nothing. Mark it with @hookimpl, and return what it makes."
        return made

    def _frame(self, made: Any) -> pd.DataFrame:
        raise NotImplementedError

    def test_the_same_seed_gives_the_same(self) -> None:
        assert self._frame(self._once(self._given)[1]).equals(self._frame(self._given()[1])), (
            "Draw all that is random from `seed`."
        )

    def test_the_input_is_left_as_it_is(self) -> None:
        assert self._given()[0].pooled().equals(self._before), "The plan is later checked on this data. Change a copy."

    def test_series_stay_together(self) -> None:
        made = self._frame(self._once(self._given)[1])
        assert {"load", "price"} <= set(made), "Keep every series."
        assert made["load"].nunique() > 1, "The series come out flat. Take their values from the data."
        assert made["load"].corr(made["price"]) > 0.9, "Series that move together in the data must still do so."

    def test_values_stay_within_what_was_seen(self) -> None:
        scenarios, made = self._once(self._given)
        load, seen = self._frame(made)["load"], scenarios.pooled()["load"]
        assert load.between(seen.min() - 1e-9, seen.max() + 1e-9).all(), (
            "The study's ranges were checked on the data only."
        )


class ReducerChecks(_DataChecks):
    hook = "reduce"

    def _frame(self, made: Periods) -> pd.DataFrame:
        return pd.concat(period.series.assign(weight=period.weight) for period in made.periods)

    def _samples(self) -> Iterator[tuple[Scenarios, Study, pd.DataFrame]]:
        """With what is made of each. The second is for a reducer that rightly finds the first short enough."""
        yield *_sample(self.days), self._frame(self._once(self._given)[1])
        scenarios, its_study = _sample(366, step_hours=1)
        yield scenarios, its_study, self._frame(self._made(scenarios, its_study))

    def test_it_stands_for_all_the_data_with_fewer_steps(self) -> None:
        is_ever_shorter = False
        for scenarios, its_study, made in self._samples():
            if len(made) < len(scenarios.pooled()):
                is_ever_shorter = True
                if self._looks_beyond_the_start(scenarios, its_study, len(made)):
                    return
        assert is_ever_shorter, "It keeps every step, even of two years of hours. Return fewer periods or longer steps."
        raise AssertionError("Only the first steps of the data matter to it. Choose and weigh periods from all of it.")

    def _looks_beyond_the_start(self, scenarios: Scenarios, its_study: Study, kept_steps: int) -> bool:
        first_step = min(kept_steps, len(scenarios.pooled()) // len(scenarios.frames) - 1)
        for seed in range(_SEED, _SEED + 3):  # a random pick may happen to fall on the start
            lower, higher = (
                self._frame(self._made(_scaled(scenarios, factor, first_step), its_study, seed)) for factor in (0.1, 10)
            )
            if not lower.equals(higher):
                return True
        return False

    def test_the_setting_periods_matters_if_it_has_one(self) -> None:
        variants = [variant for variant in other_numbers(self.plugin, "periods") if variant.periods]
        if not variants:
            return
        for scenarios, its_study, made in self._samples():
            for variant in variants:
                try:
                    if not self._frame(self._made(scenarios, its_study, plugin=variant)).equals(made):
                        return
                except StudyError:  # to refuse a number is to heed it
                    return
        raise AssertionError("It gives the same whatever `periods` is. Make as many as that asks for.")

    def test_weights_sum_to_the_year(self) -> None:
        hours: dict[str, float] = {}
        for period in self._once(self._given)[1].periods:
            period_hours = period.weight * np.broadcast_to(period.hours, len(period.series)).sum()
            hours[period.scenario] = hours.get(period.scenario, 0) + period_hours
        close(list(hours.values()), 24 * self.days, "Weights times durations must add up to one scenario's span.")

    def test_the_real_order_agrees_with_the_weights(self) -> None:
        made = self._once(self._given)[1]
        if made.order:
            at, shares = np.concatenate(list(made.order.values())).T
            counts = np.bincount(at.astype(int), shares, len(made.periods)) / len(made.order)
            close(
                counts,
                [period.weight for period in made.periods],
                "Seasonal storage would see another year than the costs.",
            )


class ScenarioGeneratorChecks(_DataChecks):
    days = 100
    hook = "generate"

    def _frame(self, made: Scenarios) -> pd.DataFrame:
        return made.pooled()

    def test_each_scenario_has_the_span_and_step_of_the_data(self) -> None:
        scenarios, made = self._once(self._given)
        assert made.step_hours == scenarios.step_hours, "Keep the step."
        assert {len(frame) for frame in made.frames.values()} == {4 * self.days}, (
            "Operation is summed over a scenario, so keep its span."
        )

    def test_it_makes_new_scenarios_from_the_data(self) -> None:
        made = self._once(self._given)[1]
        scenarios, its_study = _sample(self.days)
        with suppress(StudyError):  # a stored model may refuse other data
            from_other_data = self._frame(self._made(_scaled(scenarios, 0.5), its_study))
            assert not from_other_data.equals(self._frame(made)), (
                "It makes the same from other data. Learn from `scenarios`."
            )
        if None not in _positions(made, scenarios):  # copies are sound if they are drawn, or chosen for their values
            swapped = evolve(
                scenarios, frames=dict(zip(scenarios.frames, reversed(scenarios.frames.values()), strict=True))
            )
            is_drawn = any(_values(other) != _values(made) for other in self._with_other_seeds())
            is_chosen = _positions(self._made(swapped, its_study), swapped) != _positions(made, scenarios)
            assert is_drawn or is_chosen, "It hands back the scenarios that it got. Make new ones, or draw from `seed`."
        if len(made.frames) > 1 and len(set(_values(made))) == 1:
            assert any(len(set(_values(other))) > 1 for other in self._with_other_seeds()), (
                "All its scenarios are the same. Make one random generator from `seed`, and draw each anew."
            )

    def _with_other_seeds(self) -> Iterator[Scenarios]:
        scenarios, its_study = _sample(self.days)
        return (self._made(scenarios, its_study, seed) for seed in range(_SEED + 1, _SEED + 13))

    def test_it_makes_as_many_as_asked(self) -> None:
        assert len(self._once(self._given)[1].frames) == self.plugin.count, "Offer the setting `count`, and keep to it."


def _values(scenarios: Scenarios) -> list[bytes]:
    return [frame[["load", "price"]].to_numpy().tobytes() for frame in scenarios.frames.values()]


def _positions(made: Scenarios, given: Scenarios) -> list[int | None]:
    """For each scenario that was made, the given one that it is a copy of."""
    position = {values: at for at, values in enumerate(_values(given))}
    return [position.get(values) for values in _values(made)]
