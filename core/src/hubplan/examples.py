"""Examples. A plugin offers one as a function that returns its files, by name."""

import os
from pathlib import Path

from hubplan.errors import Fault, StudyError, refuse
from hubplan.plugins.discovery import PluginError, load_plugin, usable_names


def examples() -> list[str]:
    return [name for name, _ in usable_names("example")]


def write_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Write an example into a folder, and return the path of its study. No file of the user's is replaced."""
    try:
        files = {Path(folder, file): text for file, text in load_plugin("example", name)().items()}
    except PluginError as error:
        raise StudyError(Fault(f"{name} {error}")) from None
    write_new(files)
    return Path(folder, "study.yaml")


def write_new(files: dict[Path, str]) -> None:
    differing = (path for path, text in files.items() if path.exists() and path.read_bytes() != text.encode())
    refuse(Fault("exists already, with other content. Choose another folder.", file=str(path)) for path in differing)
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
