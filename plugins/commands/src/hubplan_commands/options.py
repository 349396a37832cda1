"""The arguments that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

import hubplan
from hubplan import Fault, StudyError, setting


def pairs(texts: Sequence[str], option: str) -> dict[str, str]:
    for text in texts:
        if not text.partition("=")[0] or "=" not in text:
            raise StudyError(Fault(f"{text} is not KEY=VALUE. Write, for example, seed=3.", file=option))
    return dict(text.split("=", 1) for text in texts)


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
        return {key: hubplan.parse_value(text) for key, text in pairs(self.set, "--set").items()}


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
