"""The keys that a study stated, each with the unit and the meaning that its settings class declares."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args

import attrs
import pandas as pd

from hubplan.messages.errors import Key
from hubplan.plugins.discovery import PluginError, load_plugin
from hubplan.plugins.specs.traits import StatesUnits
from hubplan.study.capacity import Capacity
from hubplan.study.declaring import description_of
from hubplan.study.fields import Column, Setting, Spec, settings_of
from hubplan.study.hints import base, members
from hubplan.study.metrics import CapacityLimit, Limit, Metric
from hubplan.study.structure import Walk
from hubplan.study.study import Study, UnitLabels

COLUMNS = ("key", "of", "setting", "value", "unit", "meaning")
_SIZES = ("existing", "min", "max", "unit_size", "options")  # of a capacity, in its own unit
_PER_SIZE = ("capex", "fixed_cost", "retire_cost")


class _Place(NamedTuple):
    """Where a value stands: its `key`, the part of the study that it is `of`, and the `words` that lead on to it."""

    key: Key
    of: str
    words: tuple[str, ...] = ()
    unit: str = ""
    meaning: str = ""

    def within(self, key: str | int, word: str) -> "_Place":
        return self._replace(key=(*self.key, key), words=(*self.words, word))


def stated_settings(
    assumptions: Mapping[str, Any], metrics: Mapping[str, Metric], decided: Mapping[str, str]
) -> pd.DataFrame:
    """One row for each value. The settings of a plugin that is not installed have no unit and no meaning."""
    rows = list(_Reader(assumptions, metrics, decided).settings(assumptions, Study, _Place((), "")))
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)


class _Reader:
    def __init__(
        self, assumptions: Mapping[str, Any], metrics: Mapping[str, Metric], decided: Mapping[str, str]
    ) -> None:
        self._labels, self._metrics, self._decided = UnitLabels(**assumptions.get("units", {})), metrics, decided

    def settings(self, raw: Mapping[str, Any], cls: type | None, place: _Place) -> Iterator[tuple[Any, ...]]:
        known = {found.key: found for found in settings_of(cls)} if cls else {}
        for key, value in raw.items():
            inner = place.within(key, key.replace("_", " "))
            if found := known.get(key):
                inner = inner._replace(unit=self._unit(found, raw, cls, place), meaning=found.spec.doc)
                yield from self._value(value, found.hint, found.spec, inner)
            else:
                yield from self._value(value, Any, Spec(), inner._replace(unit="", meaning=""))

    def _value(self, raw: Any, hint: Any, spec: Spec, place: _Place) -> Iterator[tuple[Any, ...]]:
        cls = _class_of(raw, hint)
        if spec.plugin and hint is Any and isinstance(raw, dict):
            yield from self._plugin(raw, spec.plugin, place)
        elif cls and cls is not Column:
            yield from self.settings(raw, cls, _as_part(place, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cls.__name__)))
        elif isinstance(raw, dict) and raw and cls is None:
            for name, item in raw.items():
                inner = place.within(name, name)
                yield from self._value(item, _inner(hint, dict), spec, inner._replace(unit=self._unit_by_name(inner)))
        elif isinstance(raw, list) and any(isinstance(item, dict) and "column" not in item for item in raw):
            for at, item in enumerate(raw):
                name = item.get("name", item.get("type")) if isinstance(item, dict) else None
                yield from self._value(item, _inner(hint, tuple), spec, place.within(at, str(name or at + 1)))
        else:
            yield self._row(place, raw)

    def _plugin(self, raw: Mapping[str, Any], kind: str, place: _Place) -> Iterator[tuple[Any, ...]]:
        try:
            cls = load_plugin(kind, raw["type"])
        except PluginError:
            cls = None
        place = _as_part(place, kind.replace("_", " "))
        first_paragraph = " ".join(description_of(cls).partition("\n\n")[0].split()) if cls else ""
        described = place.within("type", "type")._replace(unit="", meaning=re.split(r"(?<=\.) ", first_paragraph)[0])
        yield self._row(described, raw["type"])
        yield from self.settings({key: value for key, value in raw.items() if key != "type"}, cls, place)

    def _row(self, place: _Place, value: Any) -> tuple[Any, ...]:
        unit = re.sub(r"\b(power|energy|currency|emissions)\b", lambda word: self._labels.of(word[0]), place.unit)
        return place.key, place.of or "Study", ", ".join(place.words), value, unit, place.meaning

    def _unit(self, found: Setting, raw: Mapping[str, Any], cls: Any, place: _Place) -> str:
        """Some settings take their unit from what they belong to."""
        is_bound = found.name in ("min", "max")
        if cls is Capacity and found.name in _SIZES:
            return place.unit
        if cls is Capacity and found.name in _PER_SIZE:
            money, slash, time = found.spec.unit.partition("/")
            return f"{money}/{place.unit or 'power'}{slash}{time}"
        if cls is Limit and is_bound:
            return "share" if "share_of" in raw else self._unit_of_metric(place.key[-1])
        if cls is CapacityLimit and is_bound:
            summed = raw["components"]
            is_weighted = isinstance(summed, dict) and set(summed.values()) != {1}
            units = {self._decided[name] for name in summed if name in self._decided}
            return units.pop() if len(units) == 1 and not is_weighted else ""
        if is_bound and not found.spec.unit and issubclass(cls, StatesUnits):
            return str(Walk().settings(raw, cls, ()).unit_of(found.name))
        return found.spec.unit

    def _unit_by_name(self, place: _Place) -> str:
        """That of an entry in a mapping by metric, or by capacity."""
        if place.key[:-1] == ("prices",):
            return f"currency/{self._unit_of_metric(place.key[-1])}"
        return self._decided.get(str(place.key[-1]), "") if place.key[:-1] == ("baseline",) else place.unit

    def _unit_of_metric(self, name: str | int) -> str:
        return self._metrics[str(name)].unit if name in self._metrics else ""


def _class_of(raw: Any, hint: Any) -> Any:
    """The settings class that a mapping was written from, if any."""
    classes = filter(attrs.has, members(hint)) if isinstance(raw, dict) else ()
    return next((cls for cls in classes if raw.keys() <= {found.key for found in settings_of(cls)}), None)


def _inner(hint: Any, container: type) -> Any:
    """What a mapping or a list holds."""
    holders = (member for member in members(hint) if base(member) is container and get_args(member))
    return next((get_args(member)[1 if container is dict else 0] for member in holders), Any)


def _as_part(place: _Place, kind: str) -> _Place:
    """Settings that the study holds itself, such as a stage or a component, are a part of their own."""
    if place.of:
        return place
    first, *names = place.words
    return place._replace(of=f"{kind.capitalize()}: {names[0]}" if names else first.capitalize(), words=())
