"""The Series of a study's settings as a part of its data, and their faults as faults of those settings."""

from collections.abc import Iterator, Sequence

import pandas as pd
from attrs import evolve

from hubplan.data.reading import Reading
from hubplan.messages.errors import Fault, listing
from hubplan.study.fields import ColumnName
from hubplan.study.given_series import GivenSeries, folded, label_levels, times_of, zone_of
from hubplan.study.inputs import DataFile
from hubplan.study.structure import Reference
from hubplan.study.study import Study

_NO_UNIT = "-"
_REMEDY = "Keys such as fill are for entries of data: mend the Series in pandas, or list series.to_frame() there."


def with_series_as_data(study: Study, series: Sequence[GivenSeries]) -> Study:
    """The study with one more entry of data for each Series, after its own."""
    if not series:
        return study
    entries = [
        # One without a name goes by its setting, and the kW in a component's name is not its unit.
        DataFile(file=given.table(), decimal=".", units={} if given.name else {given.column: _NO_UNIT})
        for given in series
    ]
    return evolve(study, data=tuple(map(_with_its_zone, (*study.data, *entries))))


def _with_its_zone(entry: DataFile) -> DataFile:
    """The first zone that is stated is the study's clock. A stored table states its own, so this one must too."""
    if entry.timezone or not isinstance(entry.file, pd.DataFrame):
        return entry
    return evolve(entry, timezone=zone_of(entry.file.index))


def level_faults(study: Study, series: Sequence[GivenSeries]) -> Iterator[Fault]:
    """Levels of an index that name neither scenarios nor typical days."""
    by = [folded(part.by) for part in (study.scenarios, study.typical_days) if part and part.by]
    for given in series:
        if unknown := [name for name in label_levels(given.series.index) if folded(name) not in by]:
            message = (
                f"is a Series whose index has the level {listing(unknown)} beside its times. "
                "Drop it, or give it as by under scenarios or typical_days."
            )
            yield Fault(message, given.keys[0])


def clash_faults(
    study: Study, series: Sequence[GivenSeries], references: Sequence[Reference], readings: Sequence[Reading]
) -> Iterator[Fault]:
    """Names that could mean a Series or something else."""
    labels = {given.label for given in series}
    holders = {folded(name): file.file for file in readings if file.file not in labels for name in file.numbers}
    holders |= {folded(name): "tariffs" for name in study.tariffs}
    holders |= {folded(name): "scenarios.values" for name in (study.scenarios.values if study.scenarios else ())}
    holders |= {folded(study.scenarios.by): "scenarios.by"} if study.scenarios and study.scenarios.by else {}
    namesakes: dict[str, list[GivenSeries]] = {}
    for given in series:
        namesakes.setdefault(folded(given.name), []).append(given)
        if holder := holders.get(folded(given.column)):
            message = (
                f"is a Series that goes by the name {given.column}, but {holder} has a column of that name too. "
                'Give it another, as with series.rename("other").'
            )
            yield Fault(message, given.keys[0])

    held = {key for given in series for key in given.keys}
    for use in references if series else ():
        is_by_name = use.kind is ColumnName and use.key not in held
        if is_by_name and use.name and len(meant := namesakes.get(folded(use.name), ())) > 1:
            choices = " or ".join(given.label for given in meant)
            yield Fault(f"names {use.name}, which could be {choices}. They differ, so rename all but one.", use.key)


def at_its_setting(fault: Fault, series: Sequence[GivenSeries]) -> Fault:
    """A reader's fault in a Series, as a fault of the setting that holds it. Any other fault stays as it is."""
    given = next((given for given in series if given.label == fault.file), None)
    if given is None:
        return fault
    times = times_of(given.series.index)
    where = f", line {fault.line}, at {times[fault.line - 1]}" if fault.line and times is not None else ""
    return Fault(f"(a Series{where}): {fault.message} {_REMEDY}", given.keys[0])
