"""Faults that lie between a study and its data, and what is allowed but more often a slip."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hubplan.data.reading import Reading
from hubplan.data.scenarios import Scenarios
from hubplan.messages.errors import Fault, Key, listing, suggest
from hubplan.plugins.specs.traits import Escalating
from hubplan.study.capacity import Capacity
from hubplan.study.checks import finance_warnings
from hubplan.study.fields import Column, ColumnName, by_stage
from hubplan.study.metrics import Limit
from hubplan.study.register import Register
from hubplan.study.structure import LARGEST, Reference
from hubplan.study.study import Study


def column_faults(study: Study, references: Sequence[Reference], files: Sequence[Reading]) -> Iterator[Fault]:
    """Columns that are missing, stand in two files, or hold values out of range."""
    titles = [title for file in files for title in file.titles if title]
    made = {"tariffs": set(study.tariffs), "scenarios.values": set(study.scenarios.values if study.scenarios else ())}
    titles += [name for names in made.values() for name in sorted(names)]
    for use in (use for use in references if use.kind in (ColumnName, Column)):
        holders = [file for file in files if use.name in file.numbers]
        places = [file.file for file in holders] + [key for key, names in made.items() if use.name in names]
        if use.kind is ColumnName and len(places) > 1:
            yield Fault(
                f"is {use.name}, which stands in {listing(places)}. Rename all but one, in its file or under rename.",
                use.key,
            )
        elif use.kind is ColumnName and not places and len(files) == len(study.data) > 0:
            number = " Write a number with a decimal point and no quotes or unit." if use.name[:1].isdigit() else ""
            yield Fault(f"is {use.name}, which is no column of the data.{number} {suggest(use.name, titles)}", use.key)
        if holders and not (use.series and use.series.plus):
            yield from _range_faults(study, use, holders[0])


def _range_faults(study: Study, use: Reference, file: Reading) -> Iterator[Fault]:
    cells = file.numbers[use.name]
    scales = zip(by_stage(use.series.scale if use.series else 1.0, len(study.timeline)), study.timeline, strict=False)
    for factor in {scale * stage.scale.get(use.name, 1) for scale, stage in scales}:
        values = factor * cells.to_numpy()
        wrong = factor * cells[~(use.spec.allows(values) & (np.abs(values) <= LARGEST))].dropna()
        if len(wrong) and file.tables:  # rows that from and to cut off do not count
            wrong = wrong[wrong.index.isin(np.concatenate([table.lines for table in file.tables.values()]))]
        if len(wrong):
            value = wrong.iloc[0]
            rule = "is too large to solve with." if use.spec.allows(value) else use.spec.objection(value)
            where = f"{file.file}:{wrong.index[0]} (column {use.name}, {len(wrong)} rows in all)"
            yield Fault(f"is {value:g} at {where}, but {rule} Correct the data, or scale the column.", use.key)
            return


def made_faults(study: Study, references: Sequence[Reference], splits: Mapping[str, Scenarios]) -> Iterator[Fault]:
    """Values out of range in series that stand in no file as they are: sums, and numbers by scenario."""
    by_scenario = study.scenarios.values if study.scenarios else {}
    frames = [frame for part in splits.values() for frame in part.frames.values()]
    for use in (use for use in references if use.kind in (ColumnName, Column)):
        if use.name in by_scenario or (use.series and use.series.plus):
            stages = range(len(study.timeline))
            series = use.series or use.name
            values = np.concatenate([study.series(series, frame, at) for frame in frames for at in stages])
            if len(wrong := values[~use.spec.allows(values)]):
                yield Fault(f"comes to {wrong[0]:g}, but {use.spec.objection(wrong[0])}", use.key)


def warnings(study: Study, splits: Mapping[str, Scenarios]) -> Iterator[Fault]:
    """What is allowed, but is more often a slip."""
    decided = [(key, size) for _, key, size, _ in study.sizes() if isinstance(size, Capacity)]
    spans = {name: len(frame) * part.step_hours for part in splits.values() for name, frame in part.frames.items()}
    hours = 24 * sum(study.typical_days.days.values()) if study.typical_days else max(spans.values())
    if decided and study.repeats_per_year is None and study.steps is None and not 0.9 < hours / 8760 < 1.1:
        yield Fault(
            f"covers {hours:g} hours, but investment is charged for a whole year. Set repeats_per_year: "
            f"{8760 / hours:.4g} to scale operation to a year, or 1 if this is all of it.",
            ("data",),
        )
    if min(spans.values()) < 0.9 * max(spans.values()):
        shortest = min(spans, key=spans.__getitem__)
        yield Fault(
            f"differ in length: {shortest} has only {spans[shortest]:g} hours, yet counts as a whole one. "
            "That makes operation look cheap against investment. Cut the data to equal spans with from and to.",
            ("scenarios",),
        )
    yield from _levelled_limits(study)
    yield from finance_warnings(study)
    register = Register(study)
    for at, (key, size) in enumerate(decided):
        if size.existing and not size.outlay(1) and register.most_added[at].any():
            yield from _free_growth(study, key, size)
        for built, cut, years in itertools.islice(register.cut_lives(at), 1):
            yield Fault(
                f"ends inside stage {study.stages[cut].name} for what is built in stage {study.stages[built].name}. "
                f"Its last {years:g} years are neither used nor paid for, which may favour it. "
                "Let a stage end where its life does.",
                (*key, "lifetime"),
            )


def _levelled_limits(study: Study) -> Iterator[Fault]:
    growing = [name for name, unit in study.components.items() if isinstance(unit, Escalating) and unit.escalation]
    scopes: dict[Key, Mapping[str, Limit]] = {("limits",): study.limits}
    scopes |= {("stages", at, "limits"): stage.limits for at, stage in enumerate(study.stages) if stage.years > 1}
    for key, limits in scopes.items() if growing else ():
        for name, limit in limits.items():
            if {name, limit.share_of} & {"cost", "operating_cost"}:
                message = (
                    f"holds at levelled prices. As those of {listing(growing)} escalate, single years may break it."
                )
                yield Fault(f"{message} To hold each year, make it a stage.", (*key, name))


def _free_growth(study: Study, key: Key, size: Capacity) -> Iterator[Fault]:
    if by_stage(size.max, 1)[-1] == np.inf:
        yield Fault("can grow at no capex and without a max. To only keep or close it, set max to what exists.", key)
    elif len(study.stages) > 1 and (size.retire_cost is not None or size.existing_stages is not None):
        yield Fault("can grow at no capex, so what closes or ends can come back for nothing. Give it a capex.", key)
