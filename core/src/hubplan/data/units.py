"""Putting a study's columns into its units. The reader knows the units; a conversion becomes the series' `scale`."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from attrs import evolve, has

from hubplan.data.reading import Reading
from hubplan.messages.errors import Fault, Key, refuse
from hubplan.plugins.hooks import call
from hubplan.plugins.specs.traits import StatesUnits
from hubplan.study.fields import Column, ColumnName, Setting, settings_of
from hubplan.study.structure import Reference, Walk
from hubplan.study.study import Study


def keep_stated_scales(raw: Mapping[str, Any], study: Study, references: Sequence[Reference]) -> None:
    """A `scale: 1` equals the default, yet says that nothing is to be converted. The study's source remembers it."""
    for use in references:
        if use.kind is Column and isinstance(series := _at(raw, use.key), Mapping) and "scale" in series:
            place = study.source.locate(Fault("", use.key))
            study.source.places.setdefault((*use.key, "scale"), (place.file or "", place.line))


def converted(
    reader: object, study: Study, references: list[Reference], readings: Sequence[Reading]
) -> tuple[Study, list[Reference], list[Fault]]:
    """The study with its conversions, its references, and the notes on what was converted and what was not."""
    series = {use.key: use for use in references if use.kind is Column}
    series |= {use.key: use for use in references if use.kind is ColumnName and not _is_own_name(use, series)}
    uses = []
    for key, use in series.items():
        outermost = key
        while outermost[-1] == "plus" and outermost[:-1] in series:  # what is added has the unit of the sum
            outermost = outermost[:-1]
        unit = _unit(study, series[outermost])
        is_scaled = use.series and (use.series.scale != 1 or (*key, "scale") in study.source.places)
        if unit is not None:
            uses.append((key, use.name, unit, _first(use.series.scale) if is_scaled else None))

    factors, notes = call(reader, "convert", study=study, readings=readings, uses=uses) or ({}, [])
    for key, factor in factors.items():
        old = _at(study, key)
        study = _replaced(study, key, evolve(old if isinstance(old, Column) else Column(old), scale=factor))
    if not factors:
        return study, references, notes
    walk = Walk()
    walk.settings(study, Study, ())
    message = "takes a column as it stands, and this one is in another unit. Convert it in its file."
    refuse(Fault(message, fault.key) if fault.key in factors else fault for fault in walk.faults)
    return study, walk.references, notes


def settled(study: Study) -> Study:
    """The study such that it means the same once all its defaults are spelt out, `units.power` among them."""
    if study.units.states_power:
        return study
    data = tuple(evolve(entry, convert=bool(entry.convert)) for entry in study.data)
    return evolve(study, data=data, units=evolve(study.units, power=str(study.units.power)))


def with_values(study: Study, values: Mapping[Key, Any]) -> Study:
    """The study with other values at these keys."""
    for key, value in values.items():
        study = _replaced(study, key, value)
    return study


def _unit(study: Study, use: Reference) -> str | None:
    """That of the setting in which a column is used. None where it is only named, as in a reducer's weights."""
    if use.spec.unit:
        return use.spec.unit
    depth = next(at for at in reversed(range(len(use.key))) if has(type(_at(study, use.key[:at]))))
    settings = _at(study, use.key[:depth])
    found = _setting(settings, use.key[depth])
    if not _takes_series(found.hint):
        return None
    return settings.unit_of(found.name) if isinstance(settings, StatesUnits) else ""


def _takes_series(hint: Any) -> bool:
    return hint is Column or any(map(_takes_series, get_args(hint)))


def _is_own_name(use: Reference, series: Mapping[Key, Reference]) -> bool:
    return use.key[-1] == "column" and use.key[:-1] in series


def _first(scale: float | tuple[float, ...]) -> float:
    return scale[0] if isinstance(scale, tuple) else scale


def _setting(settings: Any, key: str | int) -> Setting:
    return next(found for found in settings_of(type(settings)) if found.key == key)


def _at(value: Any, key: Key) -> Any:
    """None where a short form or a default stands in its place."""
    for part in key:
        if has(type(value)):
            value = getattr(value, _setting(value, part).name)
        elif isinstance(value, Mapping):
            value = value.get(part)
        else:
            value = value[part] if isinstance(value, list | tuple) and isinstance(part, int) else None
    return value


def _replaced(value: Any, key: Key, new: Any) -> Any:
    if not key:
        return new
    inner = _replaced(_at(value, key[:1]), key[1:], new)
    if isinstance(value, tuple):
        return tuple(inner if at == key[0] else item for at, item in enumerate(value))
    return evolve(value, **{_setting(value, key[0]).name: inner}) if has(type(value)) else value | {key[0]: inner}
