"""From a study's data files to the scenarios of each split."""

import hashlib
from collections.abc import Collection

import numpy as np
import pandas as pd
from attrs import Factory, define, evolve

from hubplan.data.scenarios import DAY, Scenarios, with_tariffs
from hubplan.errors import Fault, StudyError, listing, refuse, suggest
from hubplan.files.labels import read_labels
from hubplan.files.reader import Group, read_columns, read_groups
from hubplan.files.sheet import Sheet, from_frame, read_sheet
from hubplan.files.steps import HOUR, Table, at_step, resample, show, span
from hubplan.study.inputs import SPLITS, DataFile
from hubplan.study.study import Study


@define
class File:
    sheet: Sheet
    source: DataFile
    columns: dict[str, int]  # the wanted columns that it has
    by: dict[str, int]  # the grouping columns that it has
    numbers: pd.DataFrame = Factory(pd.DataFrame)  # in the sheet's own rows
    tables: dict[Group, Table] = Factory(dict)
    timed: bool = True

    def digest(self) -> str:
        """A hash of what the study uses of it."""
        found = hashlib.sha256()
        for group, table in self.tables.items():
            found.update(repr((group, table.step, list(table.frame))).encode())
            found.update(pd.util.hash_pandas_object(table.frame).to_numpy().tobytes())
        return found.hexdigest()


def _grouping(study: Study) -> list[str]:
    return [part.by for part in (study.scenarios, study.typical_days) if part and part.by]


def read_files(study: Study, wanted: Collection[str], faults: list[Fault]) -> list[File]:
    """Read each file as far as it goes. One that cannot be opened is left out."""
    files: list[File] = []
    for at, source in enumerate(study.data):
        try:
            if isinstance(source.file, str):
                sheet = read_sheet(study.path(source.file), source, [*wanted, *_grouping(study)])
            else:
                sheet = from_frame(f"data[{at}]", source.file)
            columns, by = (
                {n: found for n in names if (found := sheet.find(n)) is not None}
                for names in (wanted, _grouping(study))
            )
            files.append(file := File(sheet, source, columns, by))
            file.numbers = read_columns(sheet, columns, source, faults)
            labels = read_labels(sheet, source)
            file.timed = labels is not None
            if study.scenarios and study.scenarios.by == "year" and labels and by.get("year") in labels.columns:
                del by["year"]  # it is part of the date
            file.tables = read_groups(sheet, file.numbers, labels, list(by.values()), source)
        except StudyError as error:
            faults += [
                fault if fault.line else Fault(f"{fault.file} {fault.message}", ("data", at, "file"))
                for fault in error.faults
            ]
    return files


def _align(files: list[File], group: dict[str, str]) -> Table:
    """Join the files' tables for one scenario or typical day, at the finest step among them."""
    tables = []
    for file in files:
        if (table := file.tables.get(tuple(group[name] for name in file.by))) is None:
            raise file.sheet.fault(f"has no rows for {listing(f'{name} {group[name]}' for name in file.by)}. Add them.")
        tables.append((file, table))
    timed = [pair for pair in tables if pair[0].timed] or tables
    leader, finest = min(timed, key=lambda pair: pair[1].step)
    finest = at_step(finest, min(table.step for _, table in tables), leader.sheet)
    frames = []
    for file, table in tables:
        if not file.timed and file is not leader:
            if len(table.frame) * table.step != len(finest.frame) * finest.step:
                hours = [f"{len(t.frame) * t.step / HOUR:g} h" for t in (table, finest)]
                raise file.sheet.fault(
                    f"covers {hours[0]}, but {leader.sheet.name} covers {hours[1]}. Make them equal."
                )
            frames.append(at_step(table, finest.step, file.sheet).frame.set_axis(finest.times))
            continue
        if (table.times.tz is None) != (finest.times.tz is None):
            naive = file if table.times.tz is None else leader
            raise naive.sheet.fault("has times without a zone, but another file has one. Set its timezone.")
        if span(table) != span(finest) or abs(len(table.frame) * table.step - len(finest.frame) * finest.step) > HOUR:
            spans = [f"{show(t.times[0])} to {show(t.times[-1])} ({len(t.frame)} rows)" for t in (table, finest)]
            message = (
                f"runs from {spans[0]}, but {leader.sheet.name} from {spans[1]}. Cut them to one span with from and to."
            )
            raise file.sheet.fault(message, table.rows[0])
        frames.append(resample(table, finest.times, finest.step).frame)
    frame = pd.concat(frames, axis=1).rename_axis("time")
    zone = next((file.source.timezone for file in files if file.source.timezone), None)
    return evolve(finest, frame=frame.tz_convert(zone) if zone and finest.times.tz else frame)


def assemble(study: Study, files: list[File]) -> dict[str, Scenarios]:
    """The scenarios of each split that has any."""
    leader = max(files, key=lambda file: len(file.by))
    by_year = bool(study.scenarios and study.scenarios.by == "year" and "year" not in leader.by)
    for key, part in (("scenarios", study.scenarios), ("typical_days", study.typical_days)):
        if part and part.by not in leader.by and not (by_year and key == "scenarios"):
            raise StudyError(
                Fault(f"{part.by} is no column. {suggest(part.by, [*leader.sheet.header, 'year'])}", (key, "by"))
            )
    groups = [dict(zip(leader.by, group, strict=True)) for group in leader.tables]
    for file in files:
        if list(file.by) == list(leader.by):
            groups += [dict(zip(file.by, group, strict=True)) for group in file.tables if group not in leader.tables]
    tables = [_align(files, group) for group in groups]
    if len(steps := {table.step / HOUR for table in tables}) > 1:
        raise leader.sheet.fault(f"has steps of {listing(sorted(steps))} h in different parts. Set step_hours.")
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for group, table in zip(groups, tables, strict=True):
        day = group[study.typical_days.by] if study.typical_days else ""
        names = table.times.year.astype(str) if by_year else [group[study.scenarios.by] if study.scenarios else ""]
        for name, frame in table.frame.groupby(np.broadcast_to(names, len(table.frame)), sort=False):
            parts.setdefault(str(name), {})[day] = frame
    refuse(_day_faults(study, parts))
    frames = {name: pd.concat(days, names=[DAY]) if study.typical_days else days[""] for name, days in parts.items()}
    return _split(study, with_tariffs(Scenarios(frames, steps.pop()), study.tariffs))


def _day_faults(study: Study, parts: dict[str, dict[str, pd.DataFrame]]) -> list[Fault]:
    given = study.typical_days.days if study.typical_days else {"": 1.0}
    key = ("typical_days", "days")
    faults = [
        Fault(f"is not in the data. {suggest(day, days)}", (*key, day))
        for days in parts.values()
        for day in given
        if day not in days
    ]
    faults += [
        Fault(f"lacks {day}, which is in the data. Give its days.", key)
        for days in parts.values()
        for day in days
        if day not in given
    ]
    return faults


def _split(study: Study, scenarios: Scenarios) -> dict[str, Scenarios]:
    if study.scenarios is None:
        return {"train": scenarios}
    names = {split: getattr(study.scenarios, split) for split in SPLITS}
    if names["train"] is None:
        names["train"] = [name for name in scenarios.frames if name not in (*names["validation"], *names["test"])]
        if not names["train"]:
            raise StudyError(Fault("leaves nothing to plan on. Keep a scenario for train.", ("scenarios",)))
    refuse(
        Fault(f"{name} is no scenario of the data. {suggest(name, scenarios.frames)}", ("scenarios", split, at))
        for split in SPLITS
        for at, name in enumerate(names[split])
        if name not in scenarios.frames
    )
    return {split: scenarios.only(*names[split]) for split in SPLITS if names[split]}
