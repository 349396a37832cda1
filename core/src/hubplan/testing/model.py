"""Checks for what adds to the model."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd

from hubplan.jobs.run import run
from hubplan.study.fields import BusName
from hubplan.study.structure import Walk
from hubplan.testing.sample import Checks, Site, close, series, study, years

_EXACT = {"mip_gap": 0}


class _ModelChecks(Checks):
    """`keys` are added to the study, such as the `formulations` that a component's settings need."""

    keys: ClassVar[Mapping[str, Any]] = {}

    def _system(self) -> dict[str, Any]:
        raise NotImplementedError

    def _cost(self, data: pd.DataFrame, **keys: Any) -> float:
        return (
            run(study(data, solver=_EXACT, **{**self._system(), **self.keys, **keys}))
            .solutions[0]
            .metrics["operating_cost"]
        )

    def _plain(self) -> float:
        return self._cost(series())

    def test_weight_scales_what_is_booked_and_nothing_else(self) -> None:
        close(
            self._cost(series(), repeats_per_year=7),
            7 * self._once(self._plain),
            "Book amounts per hour; leave weights to the model, and out of the physics.",
        )

    def test_halving_the_step_on_flat_data_changes_nothing(self) -> None:
        flat = [own * 0 + series().iloc[0] for own in (series(step_hours=6), series(step_hours=3))]
        close(
            self._cost(flat[1]), self._cost(flat[0]), "Flows are power. Multiply by time.hours only to get an energy."
        )

    def test_scenarios_do_not_leak_into_each_other(self) -> None:
        alone = [self._cost(years(2), scenarios={"by": "weather", "train": [name]}) for name in "01"]
        close(
            self._cost(years(2), scenarios={"by": "weather"}),
            sum(alone) / 2,
            "Reach other steps through time.before and time.history only.",
        )

    def test_equal_stages_add_up(self) -> None:
        stages = [{"name": "first", "years": 1}, {"name": "second", "years": 2}]
        close(
            self._cost(series(), stages=stages),
            3 * self._once(self._plain),
            "Each stage runs through every period on its own.",
        )


class EquipmentChecks(_ModelChecks):
    """`plugin` is one component with a fixed capacity.

    It may name any buses, and the columns `load`, `price` and `share`.
    """

    def _system(self, copies: int = 1) -> dict[str, Any]:
        walk = Walk()
        walk.settings(self.plugin, type(self.plugin), ())
        buses = list(dict.fromkeys(found.name for found in walk.references if found.kind is BusName))
        buses.sort(
            key=lambda bus: not any(f.name == bus and f.key[0] in ("input", "from", "fuel") for f in walk.references)
        )
        parts: dict[str, Any] = {}
        for copy in range(copies):
            parts[f"unit {copy}"] = self.plugin
            for at, bus in enumerate(buses):  # what it draws on is cheap, so that it runs
                parts[f"site {bus} {copy}"] = Site(bus=bus, load="load", price={"column": "price", "scale": 0.05 + at})  # type: ignore[arg-type]
        return {"buses": buses, "components": parts}

    def test_all_components_are_built(self) -> None:
        close(
            self._cost(series(), **self._system(copies=2)),
            2 * self._once(self._plain),
            "`units` holds all components of the type.",
        )


class FormulationChecks(_ModelChecks):
    """`keys` can bring the `buses` and `components` that the formulation acts on."""

    def _system(self) -> dict[str, Any]:
        return {"formulations": [self.plugin]}
