"""Changing several files of a folder as one, whenever the process is stopped.

The new files are first written aside. A list of what goes and what comes is written last, and from then on the change
counts: if the process is killed, whoever next opens the folder completes it. All old files go before any new one comes,
so the folder never has some of each.
"""

import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from hubplan.messages.errors import Fault, HubplanError, StudyError
from hubplan.results.writing import Writers, check_replaceable, digest, explaining, move, unless_open, write_through

LOCK = ".lock"
_ASIDE = ".hubplan-swap"
_NEW, _LIST, _DRAFT = (Path(_ASIDE, name) for name in ("new", "list.json", "draft"))
_WAIT_SECONDS, _LOOK_SECONDS = 60.0, 0.05  # for another process that is in the middle of a swap


class Swap:
    """The files that are to come and go in a folder that is `held`. Nothing there changes before `commit`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._coming: list[str] = []
        self._going: list[str] = []

    def write(self, writers: Writers) -> None:
        """Each file takes the place of any of its name."""
        with explaining(self.folder):
            for name, write in writers.items():
                if not _is_inside(self.folder, name):
                    raise HubplanError(f"{self.folder / name} lies behind a link that leaves the folder.")
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / _NEW / name).parent.mkdir(parents=True, exist_ok=True)
                write_through(self.folder / _DRAFT, write)  # a writer that fails must not spoil an earlier one's file
                (self.folder / _DRAFT).replace(self.folder / _NEW / name)
        self._coming += [name for name in writers if name not in self._coming]

    def remove(self, names: Iterable[str]) -> None:
        """One that is also written is replaced."""
        self._going += names

    def path(self, name: str) -> Path | None:
        """Where the file is that the folder will have under this name, if it will have one."""
        if name in self._coming:
            return self.folder / _NEW / name
        return self.folder / name if name not in self._going and (self.folder / name).exists() else None

    def commit(self, last: str = "") -> None:
        """`last` names the file that says that all is there: it is the first to go, and the last to come."""
        folder = self.folder
        coming = sorted(self._coming, key=lambda name: name == last)
        touched = sorted(dict.fromkeys([*self._going, *coming]), key=lambda name: name != last)
        with explaining(folder):
            going = {name: digest(folder / name) for name in touched if (folder / name).is_file()}
            for name in going:
                check_replaceable(folder / name)
            if not (going or coming):
                return
            text = json.dumps({"going": going, "coming": coming})
            write_through(folder / _DRAFT, lambda path: path.write_text(text, "utf-8"))
            try:
                (folder / _DRAFT).replace(folder / _LIST)
                _complete(folder)
            except KeyboardInterrupt:  # what is left takes only a moment
                _complete(folder)
                raise


@contextmanager
def swapping(folder: Path) -> Iterator[Swap]:
    """A swap in a folder that is `held`. What is not committed is dropped."""
    try:
        yield Swap(folder)
    finally:
        if not is_under_way(folder):
            shutil.rmtree(folder / _ASIDE, ignore_errors=True)


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Keep other commands from writing to a folder. A swap that was cut off there is completed first."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK).acquire(blocking=False)
    except Timeout:
        raise refusal(folder, "is in use by another run. Wait for it to end.") from None
    except OSError as error:
        raise refusal(folder, f"cannot be used for results ({error.strerror}).") from None
    with lock:
        with explaining(folder):
            _complete(folder)
        yield


def is_under_way(folder: Path) -> bool:
    """Whether a swap counts, but is not complete."""
    with suppress(OSError):  # whoever reads the folder says what is wrong with it
        return (folder / _LIST).exists()
    return False


def settled(folder: str | os.PathLike[str]) -> Path:
    """The folder, once no swap is under way in it. One that was cut off is completed; else nothing is written."""
    folder, deadline = Path(folder), time.monotonic() + _WAIT_SECONDS
    while is_under_way(folder):
        with explaining(folder), suppress(Timeout), FileLock(folder / LOCK).acquire(timeout=_LOOK_SECONDS):
            _complete(folder)
        if time.monotonic() > deadline:
            raise HubplanError(f"{folder} is being written by another run. Wait for it to end.")
    return folder


def _complete(folder: Path) -> None:
    """Do what is left of a committed swap, and drop an uncommitted one. It can itself be stopped at any point."""
    if (folder / _ASIDE).is_symlink():
        raise refusal(folder, f"has a link called {_ASIDE}, which Hubplan did not make.")
    if is_under_way(folder):
        going, coming = _read_list(folder)
        waiting = [name for name in coming if (folder / _NEW / name).exists()]
        arrived = set(coming) - set(waiting)
        for name in [name for name, old in going.items() if name not in arrived and digest(folder / name) == old]:
            with unless_open(folder / name):
                (folder / name).unlink(missing_ok=True)
        for name in waiting:
            if (folder / name).exists():  # the user has put it there, or edited it, since the swap was cut off
                move(folder / name, _free_name(folder / name))
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            move(folder / _NEW / name, folder / name)
        (folder / _LIST).unlink()
    shutil.rmtree(folder / _ASIDE, ignore_errors=True)


def _read_list(folder: Path) -> tuple[dict[str, str], list[str]]:
    """The digest of each file that goes, and the names of those that come. The folder may be from anyone."""
    with suppress(ValueError, LookupError, TypeError):
        listed = json.loads((folder / _LIST).read_bytes())
        going, coming = dict(listed["going"]), list(listed["coming"])
        if all(_is_inside(folder, place) for name in (*going, *coming) for place in (name, _NEW / name)):
            return going, coming
    message = "is damaged, or names files outside its folder. Remove it, and run the study again."
    raise StudyError(Fault(message, file=str(folder / _LIST)))


def _is_inside(folder: Path, name: str | Path) -> bool:
    path = folder / name
    return path.name != ".." and path.parent.resolve().is_relative_to(folder.resolve())


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-yours-{number}") for number in count(1))
    return next(other for other in names if not other.exists())


def refusal(folder: Path, reason: str) -> StudyError:
    return StudyError(Fault(f"{reason} Choose another folder with --out.", file=str(folder)))
