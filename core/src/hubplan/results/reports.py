"""Letting the reporters write their files. No reporter may cost the user a result."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hubplan.plugins.discovery import load_plugin, name_of, usable_names
from hubplan.plugins.hooks import call
from hubplan.results.result import Result


def write_reports(result: Result, folder: str | os.PathLike[str], reporters: Sequence[Any] | None = None) -> list[str]:
    """Call these reporters, or all that are installed. Returns what went wrong."""
    failures = []
    for reporter in [name for name, _ in usable_names("reporter")] if reporters is None else reporters:
        name = reporter if isinstance(reporter, str) else name_of(type(reporter))
        try:
            plugin = load_plugin("reporter", name)() if isinstance(reporter, str) else reporter
            call(plugin, "report", result=result, folder=Path(folder))
        except Exception as error:
            failures.append(f"the reporter {name} failed: {error}")
    return failures
