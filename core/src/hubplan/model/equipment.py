"""Adding a study's equipment to a model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hubplan.messages.errors import Fault, StudyError
from hubplan.plugins.hooks import call

if TYPE_CHECKING:
    from hubplan.model.model import Model


def add_equipment(model: "Model") -> Iterator[Fault]:
    """Build each type, and go on after one that has faults."""
    for example in model.study.equipment_types():
        units = model.units(type(example)).where(lambda unit: type(unit) is type(example))
        try:
            call(example, "build", units=units, model=model)
        except StudyError as error:
            yield from error.faults
