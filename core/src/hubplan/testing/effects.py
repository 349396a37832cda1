"""What a component or a formulation does to the model: the same study is built with it, without it, and with others.

An honest plugin may do nothing on one winter's day, so there are more samples. Each is built only if those before it
leave the question open.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from hubplan.jobs.footprint import Footprint
from hubplan.messages.errors import StudyError
from hubplan.model.model import Model
from hubplan.plugins.hooks import call, method_name
from hubplan.testing.sample import Watched, series, study, years

Sample = tuple[pd.DataFrame, dict[str, Any]]  # the data, and keys of the study


@cache
def _samples() -> list[Sample]:
    """A day, a week of hours, scenarios in stages, each column over five magnitudes, negative prices, and a year."""
    day, stages = series(step_hours=1), [{"name": "first", "years": 1}, {"name": "second", "years": 2}]
    factors = np.resize([100, 10, 1, 0.1, 0.01], len(day))
    return [
        (series(), {}),
        (series(days=7, step_hours=1), {}),
        (years(2), {"scenarios": {"by": "weather"}, "stages": stages}),
        *((day.assign(**{name: factors * day[name]}), {}) for name in day),
        (day.assign(price=day["price"] - 50), {}),
        (series(days=366), {}),
    ]


class Effects:
    """`keys` are those of a study that holds `plugin`, which acts through `hook`."""

    def __init__(self, plugin: Any, hook: str, keys: Mapping[str, Any]) -> None:
        self._plugin, self._hook, self._keys = plugin, hook, keys
        self._built: dict[tuple[int, str], Footprint | None] = {(0, ""): Footprint(study(series(), **keys))}

    def footprints(self) -> Iterator[Footprint]:
        return (footprint for _, footprint in self._each())

    def changes_flows(self) -> bool:
        return self._differs_without(Footprint.of_flows)

    def changes_anything(self) -> bool:
        return self._differs_without(Footprint.of_everything)

    def adds_remarks(self) -> bool:
        return self._differs_without(lambda footprint: footprint.remarks)

    def is_the_same_with(self, variants: Sequence[Any]) -> bool:
        """Whether each of these in the plugin's place gives the same model. It takes one that is allowed to tell."""
        parts = [*self._keys.get("components", {}).values(), *self._keys.get("formulations", ())]
        if not variants or not any(part is self._plugin for part in parts):
            return False
        is_any_allowed = False
        for at, footprint in self._each():
            for variant in variants:
                if other := self._with(variant, at):
                    is_any_allowed = True
                    if other.of_everything() != footprint.of_everything():
                        return False
        return is_any_allowed

    def looks_for_more(self) -> bool:
        """Whether a formulation asks for what the samples may lack: other equipment, or other keys of the study."""
        searches = []

        def again(model: Model) -> None:
            fitted = next(other for other in model.study.formulations if type(other) is type(self._plugin))
            watched = _Searched(model)
            searches.append(watched)
            call(fitted, "formulate", model=watched)

        with suppress(Exception):  # it need not bear being called twice
            Footprint(study(series(), **{**self._keys, "formulations": [*self._keys["formulations"], again]}))
        return any(watched.found_none or watched.asked & {"study", "shared"} for watched in searches)

    def _each(self) -> Iterator[tuple[int, Footprint]]:
        """The samples that the plugin takes, by their position."""
        for at in range(len(_samples())):
            if footprint := self._with(self._plugin, at):
                yield at, footprint

    def _with(self, variant: Any, at: int) -> Footprint | None:
        key = at, "" if variant is self._plugin else repr(variant)
        if key not in self._built:
            data, more = _samples()[at]
            self._built[key] = None
            with suppress(Exception):  # no plugin has promised to take these values
                self._built[key] = Footprint(study(data, **{**more, **_replaced(self._keys, self._plugin, variant)}))
        return self._built[key]

    def _differs_without(self, measure: Callable[[Footprint], object]) -> bool:
        for at, footprint in self._each():
            data, more = _samples()[at]
            try:
                with patch.object(type(self._plugin), method_name(self._plugin, self._hook), lambda *_: None):
                    without = Footprint(study(data, **{**more, **self._keys}))
            except StudyError:  # something else needs what it adds
                return True
            if measure(without) != measure(footprint):
                return True
        return False


class _Searched(Watched):
    """A model that notes whether a search for components came up empty."""

    found_none = False

    def units(self, cls: type) -> Any:
        units = self._original.units(cls)
        self.found_none |= not units
        return units

    def flows(self, bus: str, components: Any = None) -> Any:
        return self._noted(self._original.flows(bus, components))

    def recorded(self, quantity: str, components: Any = None) -> Any:
        return self._noted(self._original.recorded(quantity, components))

    def _noted(self, series_of_components: Any) -> Any:
        self.found_none |= not len(series_of_components.indexes["component"])
        return series_of_components


def _replaced(keys: Mapping[str, Any], plugin: Any, variant: Any) -> dict[str, Any]:
    def swap(part: Any) -> Any:
        return variant if part is plugin else part

    changed = dict(keys)
    if "components" in keys:
        changed["components"] = {name: swap(unit) for name, unit in keys["components"].items()}
    if "formulations" in keys:
        changed["formulations"] = [swap(formulation) for formulation in keys["formulations"]]
    return changed
