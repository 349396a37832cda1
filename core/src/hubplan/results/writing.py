"""Writing and moving single files, with advice where that fails."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from hubplan.messages.errors import HubplanError

Writers = Mapping[str, Callable[[Path], object]]


def digest(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def write_through(path: Path, write: Callable[[Path], object]) -> None:
    """Write a file as far as the disk itself."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write(path)
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def check_replaceable(path: Path) -> None:
    with unless_open(path):
        path.replace(path)  # this changes nothing, but Windows refuses it for a file that is held open
        if os.name == "nt" and not os.access(path, os.W_OK):
            raise PermissionError


def move(source: Path, target: Path) -> None:
    with unless_open(target):
        source.replace(target)


@contextmanager
def unless_open(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise _unwritten(f"{path} is open in another program, such as Excel, or is read-only. Close it") from None


@contextmanager
def explaining(folder: Path) -> Iterator[None]:
    """Say what to do about a folder that cannot be written."""
    try:
        yield
    except PermissionError as error:
        raise _unwritten(f"{folder} cannot be written ({error}). Check its permissions") from None
    except OSError as error:
        raise _unwritten(f"{folder} cannot be written ({error}). Free some space") from None


def _unwritten(problem: str) -> HubplanError:
    return HubplanError(f"{problem}, then run the same command to continue. No solve is lost.")
