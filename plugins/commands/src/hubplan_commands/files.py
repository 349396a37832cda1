"""The commands that show or write files, without a study."""

import json
from pathlib import Path
from typing import Any

from attrs import frozen

import hubplan
from hubplan import Fault, HubplanError, StudyError, hookimpl, setting
from hubplan_commands.options import pairs


@frozen(kw_only=True)
class Inspect:
    """Show how a data file is read."""

    file: Path = setting(positional=True, doc="The data file.")
    timezone: str | None = setting(None, unit="ZONE", doc="The file's local clock.")
    set: tuple[str, ...] = setting((), unit="KEY=YAML", doc="Any other key of a data entry.")
    as_json: bool = setting(False, key="json", doc="Print JSON.")

    @hookimpl
    def execute(self) -> None:
        keys: dict[str, Any] = {"timezone": self.timezone}
        for key, text in pairs(self.set, "--set").items():
            mapping, _, name = key.partition(".")
            if name:
                value = text if mapping == "units" else hubplan.parse_value(text)
                keys[mapping] = keys.get(mapping, {}) | {name: value}
            elif key in ("cumulative", "missing", "series_by", "skip_lines") and not text.startswith("["):
                keys[key] = [*keys.get(key, ()), text]
            else:
                keys[key] = text if key in ("decimal", "separator", "time", "sheet") else hubplan.parse_value(text)
        found = hubplan.inspect(self.file, **keys)
        if self.as_json:
            print(json.dumps(found, indent=1))
            return
        from hubplan_commands.terminal import print_table

        print(
            f"{found['rows']:,} rows in steps of {found['step_hours']:g} h, from {found['first'] or 'an unstated time'}"
        )
        has_units = any("unit" in column for column in found["columns"].values())
        header = ["Column", "sum", "min", "max", *(("unit", "energy", "peak") if has_units else ())]

        def cell(column: dict[str, Any], title: str) -> Any:
            unit = column.get(f"{title}_unit")
            return f"{column[title]:,.{0 if abs(column[title]) >= 1000 else 2}f} {unit}" if unit else column.get(title)

        print_table(
            header,
            ([name, *(cell(column, title) for title in header[1:])] for name, column in found["columns"].items()),
        )
        print(*found["notes"], sep="\n")


@frozen(kw_only=True)
class Example:
    """List the installed examples, or write one out with its synthetic data."""

    name: str | None = setting(None, positional=True, doc="The example.")
    folder: Path | None = setting(None, positional=True, unit="[DIR]", doc="Default: its name.")

    @hookimpl
    def execute(self) -> None:
        if self.name is None:
            print(*hubplan.installed_plugins()["example"], sep="\n")
            return
        folder = self.folder or Path(self.name)
        study = hubplan.write_example(self.name, folder)
        print(f"Wrote the example. Run it with: hubplan run {study} --out {folder / 'result'}")


@frozen(kw_only=True)
class Report:
    """Write a result's report again."""

    folder: Path = setting(positional=True, unit="DIR", doc="The result's folder.")

    @hookimpl
    def execute(self) -> None:
        result = hubplan.Result.load(self.folder)
        if not hubplan.installed_plugins()["reporter"]:
            raise StudyError(Fault('no reporter is installed. In the Hubplan checkout, run: pip install ".[report]"'))
        if failures := hubplan.write_reports(result, self.folder):
            raise HubplanError("\n".join(failures))
        print(f"The report is in {self.folder}.")
