"""Checks for what adds to the model."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd

from hubplan.jobs.run import run
from hubplan.plugins.hooks import call, implemented
from hubplan.study.fields import BusName, Column, ColumnName, settings_of
from hubplan.study.structure import Reference, Walk
from hubplan.testing.effects import Effects
from hubplan.testing.sample import Checks, Site, close, other_numbers, series, study, with_values, years

_EXACT = {"mip_gap": 0}
_DRAWN_ON = ("input", "from", "fuel")  # the keys by which equipment names a bus that it draws on
_UNIT = "unit 0"


class _ModelChecks(Checks):
    """`keys` are added to the study, such as the `formulations` that a component's settings need."""

    keys: ClassVar[Mapping[str, Any]] = {}
    _hook: ClassVar[str]

    def _system(self) -> dict[str, Any]:
        raise NotImplementedError

    def _effects(self) -> Effects:
        return Effects(self.plugin, self._hook, {**self._system(), **self.keys})

    def _may_act_elsewhere(self) -> bool:
        """Whether a setting may matter in a way that the samples' programs cannot show."""
        return self._once(self._effects).adds_remarks()

    def test_its_settings_reach_the_model(self) -> None:
        if implemented(type(self.plugin)) - {self._hook}:  # the settings may be for its other hooks
            return
        names = [found.name for found in settings_of(type(self.plugin))]
        numbers = {name: other_numbers(self.plugin, name) for name in names}
        columns = {name: _other_series(self.plugin, name) for name in names}
        for variants, remedy in ((numbers, "Build it from the settings"), (columns, "Read the columns that they name")):
            tried = [name for name in names if variants[name]]
            is_ignored = self._once(self._effects).is_the_same_with(
                [other for name in tried for other in variants[name]]
            )
            assert not is_ignored or self._may_act_elsewhere(), (
                f"The model is the same whatever the settings {tried} are. {remedy}, with units.get or time.series."
            )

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
        flat = [frame * 0 + series().iloc[0] for frame in (series(step_hours=6), series(step_hours=3))]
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

    _hook = "build"

    def _system(self, copies: int = 1) -> dict[str, Any]:
        named = _references(self.plugin, BusName)
        buses = sorted(dict.fromkeys(found.name for found in named), key=lambda bus: bus not in _inputs(self.plugin))
        parts: dict[str, Any] = {}
        for copy in range(copies):
            parts[f"unit {copy}"] = self.plugin
            for at, bus in enumerate(buses):  # what it draws on is cheap, so that it runs
                parts[f"site {bus} {copy}"] = Site(bus=bus, load="load", price={"column": "price", "scale": 0.05 + at})  # type: ignore[arg-type]
        return {"buses": buses, "components": parts}

    def test_it_acts_on_the_system(self) -> None:
        effects = self._once(self._effects)
        if not _references(self.plugin, BusName):
            assert effects.changes_anything(), "`build` leaves the model as it is. Feed a bus, or book an amount."
            return
        running = next((footprint for footprint in effects.footprints() if footprint.can_flow(_UNIT)), None)
        if running is None:
            is_stuck = any(footprint.has_flow(_UNIT) for footprint in effects.footprints())
            assert not is_stuck and effects.changes_flows(), (
                "No power can flow between this component and its buses, and it acts on no other flow. "
                "Call model.feed in `build`, and give `plugin` settings under which it can run."
            )
            return
        unused = sorted(_inputs(self.plugin) - running.buses_of(_UNIT))
        assert not unused, f"It draws nothing from its input {unused}. Feed that bus a negative power."
        assert not effects.is_the_same_with(other_numbers(self.plugin, "capacity")), (
            "The model is the same whatever its `capacity` is. Bound its flow by model.capacity(units)."
        )

    def test_all_components_are_built(self) -> None:
        close(
            self._cost(series(), **self._system(copies=2)),
            2 * self._once(self._plain),
            "`units` holds all components of the type.",
        )


class FormulationChecks(_ModelChecks):
    """`keys` can bring the `buses` and `components` that the formulation acts on."""

    _hook = "formulate"

    def _system(self) -> dict[str, Any]:
        return {"formulations": [self.plugin]}

    def _may_act_elsewhere(self) -> bool:
        return self._once(self._effects).looks_for_more() or super()._may_act_elsewhere()

    def test_it_acts_on_the_system(self) -> None:
        effects = self._once(self._effects)
        declared = call(self.plugin, "declare_metrics") or {}
        if any(metric.is_risk for metric in declared.values()) or effects.changes_anything():
            return
        remedy = "give the test class `keys` with the components that it acts on"
        assert effects.looks_for_more(), (
            f"`formulate` leaves the model as it is. Constrain or book on the system's flows, or {remedy}."
        )
        warnings.warn(f"The formulation finds nothing to act on, so these checks prove little: {remedy}.", stacklevel=1)


def _references(plugin: Any, kind: Any) -> list[Reference]:
    walk = Walk()
    walk.settings(plugin, type(plugin), ())
    return [found for found in walk.references if found.kind is kind]


def _inputs(plugin: Any) -> set[str]:
    return {found.name for found in _references(plugin, BusName) if found.key[0] in _DRAWN_ON}


def _other_series(plugin: Any, name: str) -> list[Any]:
    """Copies of a plugin with other data in a setting, if that names a column."""
    value = getattr(plugin, name)
    if not isinstance(value, str) or value not in [found.name for found in _references(plugin, ColumnName)]:
        return []
    return with_values(plugin, name, [Column(value, 0.5), "load" if value == "share" else "share"])
