"""The arguments that several commands share."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import frozen

import hubplan
from hubplan import Fault, StudyError, setting


def pairs(texts: Sequence[str], option: str, names: Collection[str] = ()) -> dict[str, str]:
    """Split each KEY=VALUE at its first `=` that is neither part of one of the `names` nor written `\\=`."""
    whole_names = "".join(rf"(?<=\.){re.escape(name)}(?=[.=])|" for name in sorted(names, key=len, reverse=True))
    pattern = re.compile(rf"((?:{whole_names}\\=|[^=])++)=(.*)", re.DOTALL)
    found = {}
    for text in texts:
        if not (match := pattern.fullmatch(text)):
            raise StudyError(Fault(f"{text} is not KEY=VALUE. Write, for example, seed=3.", file=option))
        found[match[1].replace("\\=", "=")] = match[2]
    return found


def _names_with_equals(value: Any) -> Iterator[str]:
    """Among the keys of a study, at any depth."""
    if isinstance(value, dict):
        yield from (name for name in value if isinstance(name, str) and "=" in name)
        value = list(value.values())
    for part in value if isinstance(value, list) else ():
        yield from _names_with_equals(part)


@frozen(kw_only=True)
class OnStudy:
    study: Path = setting(positional=True, unit="STUDY", doc="The study file.")
    set: tuple[str, ...] = setting((), unit="KEY=YAML", doc="Override a dotted key of the study.")
    plugin: tuple[Path, ...] = setting(
        (), unit="FILE", doc="Run this Python file, so that the study can name its plugins."
    )

    def prepared(self) -> dict[str, Any]:
        """Load the plugin files. Returns the overrides."""
        for file in self.plugin:
            hubplan.use_plugins(file)
        return {key: hubplan.parse_value(text) for key, text in self.keyed(self.set, "--set").items()}

    def keyed(self, texts: Sequence[str], option: str) -> dict[str, str]:
        """Each text's value by its dotted key. A name in the study may hold `=`, and so may a value."""
        names: list[str] = []
        if any(text.count("=") > 1 for text in texts):
            with suppress(StudyError, OSError, ValueError):  # the study's faults are reported when it is loaded
                names += _names_with_equals(hubplan.parse_value(self.study.read_text("utf-8-sig")))
            with suppress(StudyError):  # components may come from tables
                names += _names_with_equals(dict(hubplan.load(self.study).components))
        return pairs(texts, option, names)


@frozen(kw_only=True)
class Solving(OnStudy):
    out: Path = setting(unit="DIR", doc="The folder for the results.")
    workers: int = setting(1, min=1, unit="N", doc="Solve in this many local processes.")
    scheduler: str | None = setting(None, unit="ADDRESS", doc="Solve on the workers of this Dask scheduler.")
    overwrite: bool = setting(False, doc="Replace an earlier result in the folder, and nothing else.")

    def options(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in ("workers", "scheduler", "overwrite")}
        return {"overrides": self.prepared(), "progress": True, **shared}


@frozen(kw_only=True)
class Planning(Solving):
    validate: bool = setting(True, doc="Operate the plans on the full data of each split.")
