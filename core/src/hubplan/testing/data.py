"""Checks for what turns scenarios into others, or into periods."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from hubplan.data.periods import Periods
from hubplan.data.scenarios import Scenarios
from hubplan.jobs.loading import prepare
from hubplan.plugins.hooks import call
from hubplan.testing.sample import Checks, close, study, years


class _DataChecks(Checks):
    """`days` is the length of each of the two scenarios that the plugin gets."""

    days: ClassVar[int] = 12
    hook: ClassVar[str]

    def _given(self) -> tuple[Scenarios, Any]:
        """The input, and what the plugin makes of it. `price` is always ten times `load`."""
        data = years(2, self.days)
        inputs = prepare(study(data.assign(price=10 * data["load"]), scenarios={"by": "weather"}))
        scenarios = inputs.splits["train"]
        self._before = scenarios.pooled()
        return scenarios, call(self.plugin, self.hook, scenarios=scenarios, study=inputs.study, seed=3, folder=None)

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

    def test_weights_sum_to_the_year(self) -> None:
        hours: dict[str, float] = {}
        for period in self._once(self._given)[1].periods:
            own = period.weight * np.broadcast_to(period.hours, len(period.series)).sum()
            hours[period.scenario] = hours.get(period.scenario, 0) + own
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

    def test_it_makes_as_many_as_asked(self) -> None:
        assert len(self._once(self._given)[1].frames) == self.plugin.count, "Offer the setting `count`, and keep to it."
