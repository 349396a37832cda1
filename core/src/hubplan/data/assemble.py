"""From a study's data files to the scenarios of each split."""

import hashlib
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan.data.reading import HOUR, Reading, Table
from hubplan.data.scenarios import DAY, Scenarios
from hubplan.data.tariffs import with_tariffs
from hubplan.messages.errors import Fault, StudyError, listing, refuse, suggest
from hubplan.plugins.hooks import call
from hubplan.study.given_series import GivenSeries, folded
from hubplan.study.inputs import SPLITS, default_reader
from hubplan.study.study import Study


def digest(reading: Reading) -> str:
    """A hash of what the study uses of a file."""
    found = hashlib.sha256()
    for group, table in reading.tables.items():
        found.update(repr((group, table.step, list(table.frame))).encode())
        found.update(pd.util.hash_pandas_object(table.frame).to_numpy().tobytes())
    return found.hexdigest()


def read_files(
    study: Study, wanted: Collection[str], series: Sequence[GivenSeries] = ()
) -> tuple[list[Reading], list[Fault]]:
    """Read each file as far as it goes. One that cannot be opened is left out. The last entries are the `series`."""
    series_at = dict(enumerate(series, len(study.data) - len(series)))
    by = [part.by for part in (study.scenarios, study.typical_days) if part and part.by]
    readings, faults = [], []
    for at, entry in enumerate(study.data):
        file = study.path(entry.file) if isinstance(entry.file, str) else entry.file
        name = str(file) if isinstance(entry.file, str) else f"data[{at}]"
        columns = list(wanted)
        if study.steps:
            entry = evolve(entry, hours_column=study.steps.hours)
        if given := series_at.get(at):
            name, columns = given.label, [column for column in wanted if folded(column) == folded(given.column)]
        try:
            reader = entry.reader or default_reader()
            readings.append(call(reader, "read", file=file, entry=entry, columns=columns, by=by, name=name))
            found = readings[-1].faults
        except StudyError as error:
            found = error.faults
        faults += [
            fault if fault.line or given else Fault(f"{fault.file or ''} {fault.message}".strip(), ("data", at, "file"))
            for fault in found
        ]
    return readings, faults


def with_typical_years(study: Study, files: list[Reading]) -> list[Reading]:
    others = [file for entry, file in zip(study.data, files, strict=True) if not entry.typical_year]
    return [
        call(default_reader(), "lay_year", reading=file, others=others or files[:1]) if entry.typical_year else file
        for entry, file in zip(study.data, files, strict=True)
    ]


def _fault(reading: Reading, message: str, line: int | None = None) -> StudyError:
    return StudyError(Fault(message, file=reading.file, line=line))


def _align(files: list[Reading], group: dict[str, str]) -> Table:
    """Join the files' tables for one scenario or typical day, at the finest step among them."""
    tables = []
    for file in files:
        if (table := file.tables.get(tuple(group[name] for name in file.by))) is None:
            raise _fault(file, f"has no rows for {listing(f'{name} {group[name]}' for name in file.by)}. Add them.")
        tables.append((file, table))
    timed = [pair for pair in tables if pair[0].timed] or tables
    leader, clock = min(timed, key=lambda pair: pair[1].step)
    clock = clock.at_step(min(table.step for _, table in tables))
    frames = [_on_clock(file, table, leader, clock) for file, table in tables]
    return evolve(clock, frame=pd.concat(frames, axis=1).rename_axis("time"))


def _on_clock(file: Reading, table: Table, leader: Reading, clock: Table) -> pd.DataFrame:
    hours, clock_hours = (len(timed.frame) * timed.step / HOUR for timed in (table, clock))
    if not file.timed and file is not leader:
        if hours != clock_hours:
            raise _fault(file, f"covers {hours:g} h, but {leader.file} covers {clock_hours:g} h. Make them equal.")
        return table.at_step(clock.step).frame.set_axis(clock.times)
    if (table.times.tz is None) != (clock.times.tz is None):
        naive = file if table.times.tz is None else leader
        raise _fault(naive, "has times without a zone, but another file has one. Set its timezone.")
    if table.span != clock.span or abs(hours - clock_hours) > 1:
        message = f"runs from {_extent(table)}, but {leader.file} from {_extent(clock)}."
        remedy = "Cut them to one span with from and to."
        if table.span[1] <= clock.span[0] or clock.span[1] <= table.span[0]:
            remedy = "They do not overlap. To lay one on the other's calendar, give it typical_year: true."
        elif (table.span[0] - clock.span[0]).total_seconds() % clock.step:
            remedy = (
                "Their steps do not line up. Check labels and timezone, or move the file that is off the clock's "
                f"steps onto them with uneven: nearest. {remedy}"
            )
        raise _fault(file, f"{message} {remedy}", int(table.lines[0]))
    return table.at_times(clock.times, clock.step, file.metered_hours).frame


def _extent(table: Table) -> str:
    first, last = (table.times[at].isoformat(timespec="minutes") for at in (0, -1))
    return f"{first} to {last} ({len(table.frame)} rows)"


def assemble(study: Study, files: list[Reading]) -> dict[str, Scenarios]:
    """The scenarios of each split that has any."""
    leader = max(files, key=lambda file: len(file.by))
    by_year = bool(study.scenarios and study.scenarios.by == "year" and "year" not in leader.by)
    for key, part in (("scenarios", study.scenarios), ("typical_days", study.typical_days)):
        if part and part.by not in leader.by and not (by_year and key == "scenarios"):
            raise StudyError(
                Fault(f"{part.by} is no column. {suggest(part.by, [*leader.titles, 'year'])}", (key, "by"))
            )
    groups = [dict(zip(leader.by, group, strict=True)) for group in leader.tables]
    for file in files:
        if list(file.by) == list(leader.by):
            groups += [dict(zip(file.by, group, strict=True)) for group in file.tables if group not in leader.tables]
    tables = [_align(files, group) for group in groups]
    if zone := next((entry.timezone for entry in study.data if entry.timezone), None):
        tables = [evolve(table, frame=table.frame.tz_convert(zone)) if table.times.tz else table for table in tables]
    if len(steps := {table.step / HOUR for table in tables}) > 1 and not (study.steps and study.steps.hours):
        raise _fault(leader, f"has steps of {listing(sorted(steps))} h in different parts. Set step_hours.")
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for group, table in zip(groups, tables, strict=True):
        day = group[study.typical_days.by] if study.typical_days else ""
        names = table.times.year.astype(str) if by_year else [group[study.scenarios.by] if study.scenarios else ""]
        for name, frame in table.frame.groupby(np.broadcast_to(names, len(table.frame)), sort=False):
            parts.setdefault(str(name), {})[day] = frame
    refuse(_day_faults(study, parts))
    frames = {name: pd.concat(days, names=[DAY]) if study.typical_days else days[""] for name, days in parts.items()}
    return _split(study, with_tariffs(Scenarios(_with_values(study, frames), min(steps)), study))


def _with_values(study: Study, frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Add the columns that have one number for each scenario."""
    if study.scenarios is None:
        return frames
    values = study.scenarios.values
    stated: dict[tuple[str, ...], Mapping[str, float]] = {("weights",): study.scenarios.weights}
    stated |= {("values", column): by_scenario for column, by_scenario in values.items()}
    faults = [
        Fault(f"is no scenario of the data. {suggest(name, frames)}", ("scenarios", *key, name))
        for key, entries in stated.items()
        for name in entries.keys() - frames.keys()
    ]
    for column, by_scenario in values.items():
        if lacking := [name for name in frames if name not in by_scenario]:
            faults.append(Fault(f"lacks {listing(lacking)}. Give each a number.", ("scenarios", "values", column)))
    refuse(faults)
    return {name: frame.assign(**{column: values[column][name] for column in values}) for name, frame in frames.items()}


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
