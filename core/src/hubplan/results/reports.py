"""Letting the reporters write their files. No reporter may cost the user a result, or a file of their own."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hubplan.messages.errors import HubplanError
from hubplan.plugins.discovery import load_plugin, name_of, usable_names
from hubplan.plugins.hooks import call
from hubplan.results.folder import RESULT_FILES
from hubplan.results.own_files import OwnFiles, copies
from hubplan.results.result import Result
from hubplan.results.swap import Swap, held, swapping

_STAND_IN = ".hubplan-report-"


def write_reports(result: Result, folder: str | os.PathLike[str], reporters: Sequence[Any] | None = None) -> list[str]:
    """Call these reporters, or all that are installed. Returns what went wrong."""
    try:
        with held(Path(folder)), swapping(Path(folder)) as swap:
            failures = add_reports(swap, result, reporters)
            swap.commit()
    except HubplanError as error:
        return [f"no report was written: {error}"]
    return failures


def add_reports(swap: Swap, result: Result, reporters: Sequence[Any] | None) -> list[str]:
    """As `write_reports`, but as part of a swap."""
    for abandoned in swap.folder.glob(f"{_STAND_IN}*"):  # by a run that was killed
        shutil.rmtree(abandoned, ignore_errors=True)
    failures = []
    for reporter in [name for name, _ in usable_names("reporter")] if reporters is None else reporters:
        name = reporter if isinstance(reporter, str) else name_of(type(reporter))
        try:
            plugin = load_plugin("reporter", name)() if isinstance(reporter, str) else reporter
            places = _report(plugin, result, swap)
        except Exception as error:
            failures.append(f"the reporter {name} failed: {error}")
            continue
        failures += [
            f"{file} is a file of your own, or one that you edited, so it was kept. Hubplan's is {place}."
            for file, place in places.items()
            if place != file
        ]
    return failures


def _report(reporter: Any, result: Result, swap: Swap) -> dict[str, str]:
    """The reporter writes into a stand-in for the folder, which holds only the result. Returns where each file went."""
    with TemporaryDirectory(prefix=_STAND_IN, dir=swap.folder, ignore_cleanup_errors=True) as aside:
        stand_in = Path(aside, swap.folder.resolve().name)
        stand_in.mkdir(exist_ok=True)
        for name in RESULT_FILES:
            if path := swap.path(name):
                shutil.copyfile(path, stand_in / name)
        call(reporter, "report", result=result, folder=stand_in)
        written = {name: copy for name, copy in copies(stand_in).items() if name not in RESULT_FILES}
        return OwnFiles(swap.folder, "reports").add(swap, written)
