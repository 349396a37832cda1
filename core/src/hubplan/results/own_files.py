"""Which of the other files in a result's folder Hubplan wrote. Only those are ever replaced or removed.

A record holds the digest of each. So a file that the user has edited since is the user's.
"""

import json
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, count
from pathlib import Path

from hubplan.messages.errors import HubplanError
from hubplan.results.folder import INPUTS, JOURNAL, RESULT_FILES
from hubplan.results.result import RESULT
from hubplan.results.swap import LOCK, Swap, held, settled, swapping
from hubplan.results.writing import Writers, digest

SWEEP = "sweep.csv"
_RECORD, _MODEL = ".hubplan-files.json", "generator.npz"


class OwnFiles:
    """The files of one kind: `reports`, `data`, `generator`, `sweep`, or the fingerprints of a sweep's `runs`."""

    def __init__(self, folder: Path, kind: str) -> None:
        self._folder, self._kind = settled(folder), kind
        recorded = _read(folder / _RECORD).get(kind, {})
        known = _known_by_content(folder, kind) if kind == "reports" or not recorded else []
        self._digests = {name: digest(folder / name) for name in known} | recorded

    def names(self) -> list[str]:
        """Those that are still as Hubplan wrote them."""
        return list(filter(self._is_ours, self._digests))

    def _is_ours(self, name: str) -> bool:
        path, written = self._folder / name, self._digests.get(name)
        return written is not None and path.resolve().is_relative_to(self._folder.resolve()) and digest(path) == written

    def place_for(self, name: str) -> str:
        """The name itself, or where the user has a file of that name, the next that is free: `report-2.html`."""
        others = (Path(name).with_stem(f"{Path(name).stem}-{number}").as_posix() for number in count(2))
        return next(file for file in chain([name], others) if not (self._folder / file).exists() or self._is_ours(file))

    def add(self, swap: Swap, writers: Writers) -> dict[str, str]:
        """Write files, each at the place for its name. Returns those places."""
        places = {name: self.place_for(name) for name in writers}
        swap.write({places[name]: write for name, write in writers.items()})
        self.record(swap, places.values())
        return places

    def record(self, swap: Swap, names: Iterable[str]) -> None:
        """Note files as ours, as they will be after the swap."""
        if new := {name: digest(path) for name in names if (path := swap.path(name))}:
            record = _read(swap.path(_RECORD))
            record[self._kind] = self._digests | record.get(self._kind, {}) | new
            swap.write({_RECORD: partial(Path.write_text, data=json.dumps(record), encoding="utf-8")})

    def remove(self, swap: Swap, keep: Iterable[Path] = ()) -> None:
        kept = {path.resolve() for path in keep}
        swap.remove(name for name in self.names() if (self._folder / name).resolve() not in kept)


def _read(record: Path | None) -> dict[str, dict[str, str | None]]:
    with suppress(OSError, ValueError, AttributeError, TypeError):
        return {kind: dict(files) for kind, files in json.loads(record.read_bytes()).items()} if record else {}
    return {}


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
    shown = (name for name in names if not re.fullmatch(r"\.hubplan-.*|\..*\.part", name))
    return {name: partial(shutil.copyfile, folder / name) for name in shown}


def store_sweep(folder: Path, files: Writers, runs: Sequence[Path], overwrite: bool) -> None:
    """Swap in a sweep's own files for the earlier ones.

    `runs` are the folders that now hold a result. With `overwrite`, the other runs are removed.
    """
    with held(folder), swapping(folder) as swap:
        OwnFiles(folder, "runs").record(swap, (f"{run.name}/{INPUTS}" for run in runs))
        own = OwnFiles(folder, "sweep")
        own.remove(swap)
        own.add(swap, files)
        swap.commit(last=SWEEP)
    if overwrite:
        remove_runs(sweep_runs(folder), keep=runs)


def sweep_runs(folder: Path) -> set[Path]:
    """The folders that a sweep made here."""
    return {(folder / name).parent.resolve() for name in OwnFiles(folder, "runs").names()} - {folder.resolve()}


def remove_runs(runs: Iterable[Path], keep: Iterable[Path] = ()) -> None:
    """Remove what a sweep wrote for each run but those to `keep`. One that is in use is left whole."""
    for run in set(runs) - {path.resolve() for path in keep}:
        with suppress(HubplanError, OSError):
            with held(run), swapping(run) as swap:
                for kind in ("reports", "data", "generator"):
                    OwnFiles(run, kind).remove(swap)
                swap.remove((*RESULT_FILES, JOURNAL, INPUTS))
                swap.commit(last=RESULT)
            if all(path.name == LOCK or path.name.startswith(".hubplan-") for path in run.iterdir()):
                shutil.rmtree(run)
