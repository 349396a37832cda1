"""Faults that lie between the parts of a study, or between it and its data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hubplan.data.assemble import File
from hubplan.data.scenarios import Scenarios
from hubplan.errors import Fault, Key, listing, suggest
from hubplan.plugins.discovery import name_of
from hubplan.study.capacity import Capacity
from hubplan.study.fields import (
    BusName,
    CapacityName,
    Column,
    ColumnName,
    ComponentName,
    MetricName,
    PerStage,
    by_stage,
)
from hubplan.study.metrics import METRICS
from hubplan.study.structure import LARGEST, Reference
from hubplan.study.study import Study


def name_faults(study: Study, references: Sequence[Reference], broken: set[str]) -> Iterator[Fault]:
    """Names that refer to nothing, or stand twice. Parts in `broken` have faults of their own."""
    buses = [bus.name for bus in study.balances if bus.name]
    known: dict[Any, tuple[str, str, list[str]]] = {
        BusName: ("bus", "buses", buses),
        CapacityName: ("capacity", "components", [label for label, *_ in study.sizes()]),
        ComponentName: ("component", "components", list(study.components)),
        MetricName: ("metric", "metrics", list(study.all_metrics())),
    }
    formulations = [name_of(type(formulation)).rpartition(":")[2] for formulation in study.formulations]
    for found in references:
        if found.kind in known:
            what, part, names = known[found.kind]
            if found.name not in names and not (part in broken and (part != "buses" or not names)):
                named = "" if found.key[-1] == found.name else f"is {found.name}, which "
                yield Fault(f"{named}is no {what} of this study. {suggest(found.name, names)}", found.key)
        elif found.kind is PerStage and len(found.name) != len(study.timeline) and "stages" not in broken:
            message = (
                f"lists {len(found.name)} values, but the study has {len(study.stages)} stages. "
                "Give one value, or one a stage."
            )
            yield Fault(message, found.key)
        elif found.kind == "read_by" and found.name not in formulations and "formulations" not in broken:
            yield Fault(f"is read only by {found.name}. Add that to formulations, or remove this key.", found.key)
    lists = {"buses": buses, "stages": [stage.name for stage in study.stages], "objectives": list(study.objectives)}
    for part, names in (lists | {"formulations": formulations}).items():
        for at, name in enumerate(names):
            if name in names[:at]:
                yield Fault(f"{name} is a duplicate. List it once.", (part, at))


def study_faults(study: Study, references: Sequence[Reference], broken: set[str]) -> Iterator[Fault]:
    for part in ("data", "buses", "components", "objectives"):
        if not getattr(study, part) and part not in broken:
            yield Fault("is empty. Give at least one entry.", (part,))
    for name in study.metrics.keys() & METRICS.keys():
        yield Fault("is the name of a standard metric. Choose another.", ("metrics", name))
    for part in ("reducer", "scenario_generator"):
        if study.typical_days and getattr(study, part):
            yield Fault(
                "needs consecutive data, but this is typical days already. Remove it, or typical_days.", (part,)
            )
    days = study.typical_days.days if study.typical_days else {}
    for name, tariff in study.tariffs.items():
        for at, rate in enumerate(tariff.rates):
            for season in set(rate.seasons) - set(days):
                message = f"names {season}, which is no typical day. {suggest(season, days) if days else 'Use months.'}"
                yield Fault(message, ("tariffs", name, "rates", at, "seasons"))
    used = {
        found.name
        for found in references
        if found.kind is ColumnName and found.key[0] not in ("stages", "reducer", "optimizer")
    }
    for found in references if "components" not in broken else ():
        if found.kind is ColumnName and found.name not in used:
            yield Fault(
                f"names the column {found.name}, which no component uses. {suggest(found.name, sorted(used))}",
                found.key,
            )


def column_faults(study: Study, references: Sequence[Reference], files: Sequence[File]) -> Iterator[Fault]:
    """Columns that are missing, stand in two files, or hold values out of range."""
    titles = [title for file in files for title in file.sheet.header if title] + list(study.tariffs)
    for found in (found for found in references if found.kind in (ColumnName, Column)):
        holders = [file for file in files if found.name in file.columns]
        tariff = study.tariffs.get(found.name)
        if found.kind is ColumnName and len(holders) + bool(tariff) > 1:
            places = listing([file.sheet.name for file in holders] + ["tariffs"] * bool(tariff))
            yield Fault(f"is {found.name}, which stands in {places}. Rename all but one.", found.key)
        elif found.kind is ColumnName and not holders and not tariff and len(files) == len(study.data) > 0:
            number = " Write a number with a decimal point and no quotes or unit." * (found.name[:1].isdigit())
            yield Fault(
                f"is {found.name}, which is no column of the data.{number} {suggest(found.name, titles)}", found.key
            )
        for file in holders[:1]:
            if found.name not in file.numbers:
                continue
            rows = np.unique(np.concatenate([table.rows for table in file.tables.values()] or [file.numbers.index]))
            scales = zip(by_stage(found.scale, len(study.timeline)), study.timeline, strict=False)
            for factor in {scale * stage.scale.get(found.name, 1) for scale, stage in scales}:
                values = factor * file.numbers[found.name].to_numpy()[rows]
                wrong = ~np.isnan(values) & ~(found.spec.allows(values) & (np.abs(values) <= LARGEST))
                if wrong.any():
                    value, lines = values[wrong][0], file.sheet.lines[rows[wrong]]
                    rule = "is too large to solve with." if found.spec.allows(value) else found.spec.objection(value)
                    where = f"{file.sheet.name}:{lines[0]} (column {found.name}, {len(lines)} rows in all)"
                    yield Fault(
                        f"is {value:g} at {where}, but {rule} Correct the data, or scale the column.", found.key
                    )
                    break


def warnings(study: Study, splits: Mapping[str, Scenarios]) -> Iterator[Fault]:
    """What is allowed, but is more often a slip."""
    decided = [(key, size) for _, key, size, _ in study.sizes() if isinstance(size, Capacity)]
    spans = {name: len(frame) * part.step_hours for part in splits.values() for name, frame in part.frames.items()}
    hours = 24 * sum(study.typical_days.days.values()) if study.typical_days else float(np.median(list(spans.values())))
    if decided and study.repeats_per_year is None and not 0.9 < hours / 8760 < 1.1:
        yield Fault(
            f"covers {hours:g} hours, but investment is charged for a whole year. Set repeats_per_year: "
            f"{8760 / hours:.4g} to scale operation to a year, or 1 if this is all of it.",
            ("data",),
        )
    if min(spans.values()) < 0.9 * max(spans.values()):
        shortest = min(spans, key=spans.__getitem__)
        yield Fault(
            f"differ in length: {shortest} has only {spans[shortest]:g} hours, yet counts as much as any.",
            ("scenarios",),
        )
    for key, size in decided:
        if size.existing and not any(by_stage(size.capex, 1)) and by_stage(size.max, 1)[-1] == np.inf:
            yield Fault("can grow at no capex and without a max. To only keep or close it, set max.", key)
        yield from _cut_lives(study, key, size)


def _cut_lives(study: Study, key: Key, size: Capacity) -> Iterator[Fault]:
    """A life that ends inside a later stage. Its last years are neither used nor paid for."""
    ends = np.cumsum([stage.years for stage in study.stages])
    for built, start in zip(study.stages, [0, *ends], strict=False):
        end_of_life = start + (size.lifetime or np.inf)
        last = int(np.searchsorted(ends, end_of_life))
        if last < len(ends) and study.stages[last] is not built and end_of_life < ends[last]:
            yield Fault(
                f"ends inside stage {study.stages[last].name} for what is built in stage {built.name}. "
                f"Its last {end_of_life - ends[last - 1]:g} years are neither used nor paid for, which may favour it. "
                "Let a stage end where its life does.",
                (*key, "lifetime"),
            )
            return
