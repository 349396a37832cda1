"""Equipment that a standard type can say, once some of its series are worked out."""

from typing import Any, TypeVar

from attrs import fields

from hubplan import Model, Study, Units, hookimpl
from hubplan_standard import Dispatchable, as_standard

T = TypeVar("T")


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


def of_own_type(unit: T, study: Study) -> dict[str, T]:
    """The components that a hook such as `warn` answers for, since it is asked of only one of each type."""
    return {name: other for name, other in study.components.items() if type(other) is type(unit)}
