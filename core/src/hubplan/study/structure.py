"""Turning plain data into settings classes and back, by their type hints.

The walk never stops at a fault, and it notes every name that must exist elsewhere, so that one pass
finds all that is wrong.
"""

import datetime
import math
import numbers
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, NewType, get_args

import attrs
import numpy as np
import pandas as pd

from hubplan.messages.errors import Fault, Key, suggest
from hubplan.plugins.discovery import PluginError, load_plugin, name_of
from hubplan.plugins.hooks import KINDS, lacking_hook
from hubplan.plugins.specs.traits import ChecksItself
from hubplan.study.fields import Column, ColumnName, Spec, settings_of
from hubplan.study.given_series import SeriesInSettings, objection_to
from hubplan.study.hints import base, describe, members

LARGEST = 1e14  # Solvers fail on numbers much beyond this.
OPTIONAL_KINDS = ("reader", "reducer", "scenario_generator")
BAD: Any = object()  # stands for a value whose fault has been noted


@attrs.frozen
class Reference:
    """A name used at `key`. For a column, `spec` bounds the values of the `series` that it is part of."""

    kind: Any
    name: Any
    key: Key
    spec: Spec
    series: Any = None


def _fits(raw: Any, hint: Any) -> bool:
    cls = base(hint)
    if cls is Literal:
        return any(type(raw) is type(choice) and raw == choice for choice in get_args(hint))
    if cls in (int, float):
        return isinstance(raw, numbers.Real) and not isinstance(raw, bool) and (cls is float or raw % 1 == 0)
    if attrs.has(cls):
        return isinstance(raw, (Mapping, cls))
    return cls is Any or isinstance(raw, list | tuple if cls is tuple else Mapping if cls is dict else cls)


@attrs.define
class Walk:
    faults: list[Fault] = attrs.Factory(list)
    references: list[Reference] = attrs.Factory(list)
    series: SeriesInSettings = attrs.Factory(SeriesInSettings)

    def fail(self, key: Key, message: str) -> Any:
        self.faults.append(Fault(message, key))
        return BAD

    def value(self, raw: Any, hint: Any, key: Key, spec: Spec) -> Any:
        raw = raw.tolist() if isinstance(raw, np.generic | np.ndarray) else raw
        options = members(hint)
        if isinstance(raw, pd.Series) and pd.Series not in options and not (hint is Any and spec.plugin):
            return self.column_of(raw, hint, key, spec)
        fitting = [option for option in options if _fits(raw, option)]
        if isinstance(raw, Mapping):  # a class that knows none of the keys gives way to a free mapping
            fitting.sort(key=lambda o: attrs.has(o) and not any(found.key in raw for found in settings_of(o)))
        member = fitting[0] if fitting else BAD
        if member is BAD:
            textual = next((option for option in options if base(option) is str), None)
            if textual and type(raw) is not bool and isinstance(raw, int | float | datetime.date | os.PathLike):
                return self.value(str(raw), textual, key, spec)  # a bus 7, a scenario 2019
            shown = "empty" if raw is None else f"{raw!r:.60}"
            shown = "a DataFrame" if isinstance(raw, pd.DataFrame) else shown
            choices = [str(c) for option in options if base(option) is Literal for c in get_args(option)]
            hint_text = f" {suggest(raw, choices)}" if isinstance(raw, str) and raw not in choices and choices else ""
            return self.fail(key, f"is {shown}, but must be {describe(hint)}.{hint_text}")
        if isinstance(member, NewType):
            self.references.append(Reference(member, raw, key, spec))
            member = member.__supertype__
        cls = base(member)
        if cls is Any:
            may_be_absent = spec.plugin in OPTIONAL_KINDS or len(key) == 1
            return self.plugin(raw, spec.plugin, key) if spec.plugin and (raw is not None or not may_be_absent) else raw
        if cls in (int, float):
            return self.number(raw, cls, key, spec)
        if cls is tuple:
            items = [self.value(item, get_args(member)[0], (*key, at), spec) for at, item in enumerate(raw)]
            return tuple(item for item in items if item is not BAD)
        if cls is dict:
            names, values = get_args(member)
            pairs = [
                (self.value(name, names, (*key, str(name)), Spec()), self.value(item, values, (*key, str(name)), spec))
                for name, item in raw.items()
            ]
            return {name: item for name, item in pairs if name is not BAD and item is not BAD}
        if not attrs.has(cls):
            return raw
        built = self.settings(raw, cls, key)
        if isinstance(built, Column) and built.column:
            self.references.append(Reference(Column, built.column, key, spec, built))
        return built

    def column_of(self, series: pd.Series, hint: Any, key: Key, spec: Spec) -> Any:
        """The name of the column that a pandas Series becomes."""
        if key in (("scenarios", "by"), ("typical_days", "by")):
            return self.fail(key, "is a Series. Make it a level of the other Series' index, and name that level here.")
        if key[:1] == ("data",):
            return self.fail(key, "is a Series. Give it to the setting that uses it, or list series.to_frame() here.")
        if ColumnName not in members(hint):
            takes = "takes no column" if hint is Any else f"must be {describe(hint)}"
            return self.fail(key, f"is a Series, but {takes}.")
        if objection := objection_to(series):
            return self.fail(key, objection)
        return self.value(self.series.add(series, key), ColumnName, key, spec)

    def number(self, raw: Any, cls: type, key: Key, spec: Spec) -> Any:
        if raw != raw:
            return self.fail(key, "is NaN. Write a number.")
        if abs(raw) > LARGEST and not (spec.endless and raw == math.inf):
            remedy = "For no limit, leave it out." if spec.endless else "Use larger units."
            return self.fail(key, f"is beyond {LARGEST:g}, which is too large to solve with. {remedy}")
        return cls(raw) if spec.allows(raw) else self.fail(key, f"is {raw:g}, but {spec.objection(raw)}")

    def settings(self, raw: Any, cls: type, key: Key) -> Any:
        """Build a class. A faulty field gets its default, or None, so that the other checks can go on."""
        known = {found.key: found for found in settings_of(cls)}
        original: Any = raw if isinstance(raw, cls) else None
        raw = {name: getattr(raw, found.name) for name, found in known.items()} if original is not None else raw
        before, values = len(self.faults), {}
        for name in (name for name in raw if name not in known):
            self.fail((*key, str(name)), f"is an unknown key. {suggest(name, known)}")
        for name, found in known.items():
            required = found.default is attrs.NOTHING
            if required and name not in raw:
                value = self.fail(key, f"lacks the key {name}. Add it: {found.spec.doc or describe(found.hint)}")
            else:
                value = self.value(raw.get(name, found.default), found.hint, (*key, name), found.spec)
            if found.spec.read_by and value != found.default:
                self.references.append(Reference("read_by", found.spec.read_by, (*key, name), found.spec))
            empty: Any = {tuple: (), dict: {}}.get(base(found.hint))
            values[found.name] = value if value is not BAD else empty if required else found.default
        built = cls(**values) if original is None else attrs.evolve(original, **values)
        if len(self.faults) == before and isinstance(built, ChecksItself):
            self.faults += [attrs.evolve(fault, key=(*key, *fault.key)) for fault in built.faults()]
        return built

    def plugin(self, raw: Any, kind: str, key: Key) -> Any:
        if attrs.has(type(raw)) or hasattr(raw, KINDS[kind]):
            cls = raw if isinstance(raw, type) else type(raw)
            if reason := lacking_hook(cls, kind):
                return self.fail(key, f"is a {cls.__name__}, which {reason}.")
            return self.settings({} if raw is cls else raw, cls, key)
        raw = {"type": raw} if isinstance(raw, str) else raw
        if not isinstance(raw, Mapping) or not isinstance(raw.get("type"), str):
            return self.fail(key, "needs a type. Write {type: NAME, ...}; `hubplan plugins` lists the names.")
        try:
            cls = load_plugin(kind, raw["type"])
        except PluginError as error:
            return self.fail((*key, "type"), f"{raw['type']} {error}")
        return self.settings({name: item for name, item in raw.items() if name != "type"}, cls, key)


def unstructure(settings: Any, defaults: bool = True, relocate: Callable[[str], str] = str) -> Any:
    """Settings as a study file would write them.

    With `defaults`, every default is spelt out. Each path among them goes through `relocate`.
    """

    def written(value: Any, spec: Spec) -> Any:
        if attrs.has(type(value)):
            given = [(field, getattr(value, field.name)) for field in settings_of(type(value))]
            given = [(field, item) for field, item in given if defaults or not _is_default(item, field.default)]
            keys = {field.key: written(item, field.spec) for field, item in given}
            return {"type": name_of(type(value)), **keys} if spec.plugin else keys
        if isinstance(value, Mapping):
            inner = Spec() if spec.is_path else spec  # it stands in place of the file, and holds no paths
            return {name: written(item, inner) for name, item in value.items()}
        if isinstance(value, tuple | list):
            return [written(item, spec) for item in value]
        return relocate(value) if spec.is_path and isinstance(value, str) else value

    return written(settings, Spec())


def _is_default(value: Any, default: Any) -> bool:
    return not isinstance(value, pd.DataFrame | pd.Series) and value == default
