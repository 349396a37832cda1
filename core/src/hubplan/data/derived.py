"""Series that equipment works out from the real time of each step, as further columns of the data."""

from collections.abc import Mapping

from attrs import evolve

from hubplan.data.scenarios import Scenarios
from hubplan.messages.errors import Fault, StudyError, refuse
from hubplan.plugins.hooks import call
from hubplan.study.study import Study


def with_derived(study: Study, splits: Mapping[str, Scenarios]) -> tuple[Study, dict[str, Scenarios], list[Fault]]:
    """The study with the settings that read those columns, the splits with them, and the warnings."""
    frames = {name: frame for split in splits.values() for name, frame in split.frames.items()}
    scenarios = evolve(splits["train"], frames=frames)
    components, warnings, faults = dict(study.components), list[Fault](), list[Fault]()
    for name, unit in study.components.items():
        try:
            if derived := call(unit, "derive", study=study, scenarios=scenarios, name=name):
                components[name], scenarios, doubts = derived
                warnings += doubts
        except StudyError as error:
            faults += error.faults
    refuse(faults)
    extended = {name: scenarios.only(*split.frames) for name, split in splits.items()}
    return evolve(study, components=components), extended, warnings
