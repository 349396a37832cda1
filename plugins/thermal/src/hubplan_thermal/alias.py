"""Equipment that a standard type can say, once some of its series are worked out."""

from typing import Any

from attrs import fields

from hubplan import Model, Units, hookimpl
from hubplan_standard import Dispatchable, as_standard


class Alias:
    """Built as whatever its `as_standard` method returns."""

    @staticmethod
    @hookimpl
    def build(units: Units[Any], model: Model) -> None:
        standard = units.map(as_standard)
        next(iter(standard)).build(standard, model)


def operation(unit: Dispatchable) -> dict[str, Any]:
    """The settings that all equipment with a rated flow shares."""
    return {field.name: getattr(unit, field.name) for field in fields(Dispatchable)}
