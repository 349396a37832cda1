"""Which of the other files in a result's folder Hubplan wrote. Only those are ever replaced or removed.

A record holds the digest of each. So a file that the user has edited since is the user's.
"""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, count
from pathlib import Path

from filelock import FileLock, Timeout

from hubplan.results.folder import INPUTS, JOURNAL, RESULT_FILES, Writers, publish

LOCK, SWEEP = ".lock", "sweep.csv"
_RECORD, _MODEL = ".hubplan-files.json", "generator.npz"


class OwnFiles:
    """The files of one kind: `reports`, `data`, `generator`, `sweep`, or the fingerprints of a sweep's `runs`."""

    def __init__(self, folder: Path, kind: str) -> None:
        self._folder, self._kind = folder, kind
        recorded = self._read().get(kind, {})
        known = _known_by_content(folder, kind) if kind == "reports" or not recorded else []
        self._digests = {name: _digest(folder / name) for name in known} | recorded

    def _read(self) -> dict[str, dict[str, str | None]]:
        with suppress(OSError, ValueError, AttributeError, TypeError):
            return {kind: dict(files) for kind, files in json.loads((self._folder / _RECORD).read_bytes()).items()}
        return {}

    def paths(self) -> list[Path]:
        """Those that are still as Hubplan wrote them."""
        return [self._folder / name for name in self._digests if self._is_ours(name)]

    def _is_ours(self, name: str) -> bool:
        path, digest = self._folder / name, self._digests.get(name)
        return digest is not None and path.resolve().is_relative_to(self._folder.resolve()) and _digest(path) == digest

    def place_for(self, name: str) -> str:
        """The name itself, or where the user has a file of that name, the next that is free: `report-2.html`."""
        others = (Path(name).with_stem(f"{Path(name).stem}-{number}").as_posix() for number in count(2))
        return next(file for file in chain([name], others) if not (self._folder / file).exists() or self._is_ours(file))

    def add(self, writers: Writers) -> dict[str, str]:
        """Write files, each at the place for its name. Returns those places."""
        places = {name: self.place_for(name) for name in writers}
        publish(self._folder, {places[name]: write for name, write in writers.items()})
        self.record(places.values())
        return places

    def record(self, names: Iterable[str]) -> None:
        if new := {name: _digest(self._folder / name) for name in names}:
            self._digests |= new
            text = json.dumps(self._read() | {self._kind: self._digests})
            publish(self._folder, {_RECORD: partial(Path.write_text, data=text, encoding="utf-8")})

    def remove(self, keep: Iterable[Path] = ()) -> None:
        kept = {path.resolve() for path in keep}
        for path in self.paths():
            if path.resolve() not in kept:
                with suppress(OSError):  # it is held open
                    path.unlink()


def _digest(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _known_by_content(folder: Path, kind: str) -> list[str]:
    """What the first release wrote, which kept no record, and the model that our generators keep as they train."""
    with suppress(OSError, ValueError, LookupError):
        if kind == "reports" and b"Made with hubplan-core" in (folder / "report.html").read_bytes():
            return ["report.html"]
        if kind == "generator":
            settings = json.loads((folder / INPUTS).read_bytes())["study"]["scenario_generator"]
            was_trained = settings and _MODEL not in str(settings)  # a model that the study names is the user's
            return [_MODEL] if was_trained else []
        if kind in ("sweep", "runs"):
            runs = [path.relative_to(folder).as_posix() for path in folder.glob(f"run-[0-9][0-9][0-9]/{INPUTS}")]
            titles = (folder / SWEEP).read_text("utf-8-sig").partition("\n")[0].split(",")
            if runs and titles[0] == "run" and {"solution", "status"} <= set(titles):
                return runs if kind == "runs" else [SWEEP]
    return []


def copies(folder: Path) -> dict[str, Callable[[Path], object]]:
    """A writer for each file below a folder, but for Hubplan's hidden ones."""
    names = (path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*")) if path.is_file())
    return {name: partial(shutil.copyfile, folder / name) for name in names if not name.startswith(".hubplan-")}


def store_sweep(folder: Path, write_table: Callable[[Path], object], runs: Sequence[Path], overwrite: bool) -> None:
    """Write a sweep's table. `runs` are the folders that now hold a result; with `overwrite`, others are removed."""
    own_runs, own_table = OwnFiles(folder, "runs"), OwnFiles(folder, "sweep")
    own_runs.record(f"{run.name}/{INPUTS}" for run in runs)
    own_table.add({SWEEP: write_table})
    if overwrite:
        remove_runs(folder, keep=runs)


def remove_runs(folder: Path, keep: Iterable[Path] = ()) -> None:
    """Remove what a sweep wrote for each run but those to `keep`. One that another command holds now is left."""
    runs = {path.parent.resolve() for path in OwnFiles(folder, "runs").paths()}
    for run in runs - {path.resolve() for path in keep}:
        with suppress(Timeout, OSError):
            with FileLock(run / LOCK).acquire(blocking=False):
                for kind in ("reports", "data", "generator"):
                    OwnFiles(run, kind).remove()
                for name in (*RESULT_FILES, JOURNAL, INPUTS):
                    (run / name).unlink(missing_ok=True)
            if all(path.name == LOCK or path.name.startswith(".hubplan-") for path in run.iterdir()):
                shutil.rmtree(run)
