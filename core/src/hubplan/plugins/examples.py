"""Examples. A plugin offers one as a function that returns its files, by name."""

import os
from pathlib import Path

from hubplan.messages.errors import Fault, refuse
from hubplan.plugins.discovery import needed_plugin


def write_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Write an example into a folder, and return the path of its study. No file of the user's is replaced."""
    write_new({Path(folder, file): text for file, text in needed_plugin("example", name)().items()})
    return Path(folder, "study.yaml")


def write_new(files: dict[Path, str]) -> None:
    """Write text files. If any of them exists with other content, none is written."""
    differing = (path for path, text in files.items() if path.exists() and path.read_bytes() != text.encode())
    refuse(Fault("exists already, with other content. Choose another folder.", file=str(path)) for path in differing)
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
