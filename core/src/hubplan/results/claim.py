"""Holding a folder for one run: which study may write to it, and how it replaces an earlier result."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from attrs import evolve, frozen
from filelock import FileLock, Timeout

from hubplan.messages.errors import Fault, HubplanError, InfeasibleError, StudyError, listing
from hubplan.results.folder import INPUTS, JOURNAL, RESULT_FILES, publish, write_result
from hubplan.results.own_files import LOCK, OwnFiles, copies, remove_runs
from hubplan.results.result import FORMAT, Result
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

_MAY_CHANGE = ("study.optimizer.evaluations", "study.reporters", "stated")
_NEXT = ".hubplan-next"
_EMPTY_JOURNAL_BYTES = 20  # it starts with its format


def fingerprint(study: Study, data_hashes: list[str], **more: str) -> dict[str, Any]:
    """What makes two runs the same. Data counts by its content, wherever it lies."""
    keys, stated = (unstructure(evolve(study, data=()), defaults=defaults) for defaults in (True, False))
    del keys["data"]
    return json.loads(json.dumps({"format": FORMAT, "study": keys, "stated": stated, "data": data_hashes, **more}))


def _changes(old: Any, new: Any, stated: Any, key: str = "") -> Iterator[str]:
    """`stated` is the part of `new` that is not at its defaults. A default that `old` did not have is no change."""
    if key.startswith(_MAY_CHANGE) or old == new:
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new, stated = (dict(enumerate(values or ())) for values in (old, new, stated))
    if isinstance(old, dict) and isinstance(new, dict):
        stated = stated or {}
        for name in old | stated:
            yield from _changes(old.get(name), new.get(name), stated.get(name), f"{key}.{name}".lstrip("."))
    elif key.startswith("study."):
        yield f"{key.removeprefix('study.')} was {old!s:.40}, now {new!s:.40}"
    else:
        yield f"the content of {key} changed"


def _refusal(folder: Path, reason: str) -> StudyError:
    return StudyError(Fault(f"{reason} Choose another folder with --out.", file=str(folder)))


@frozen
class Claim:
    """`work` takes the journal and a generator's files. It is the folder itself, unless that holds the result of
    another study, which stays whole until the new one is there.
    """

    folder: Path
    work: Path
    overwrite: bool

    @property
    def replaces(self) -> bool:
        return self.work != self.folder

    def store(self, result: Result, study: Study) -> None:
        """Write the result. With `overwrite`, whatever else an earlier run wrote is removed."""
        tables = {
            f"study.data{at}.csv": source.file
            for at, source in enumerate(study.data)
            if not isinstance(source.file, str)
        }
        data = OwnFiles(self.folder, "data")
        places = {name: data.place_for(name) for name in tables}
        made = copies(self.work) if self.replaces else {}
        moved = {name: made.pop(name) for name in (JOURNAL, INPUTS) if name in made}
        generator = OwnFiles(self.folder, "generator")  # while the earlier fingerprint says whether it had one
        write_result(self.folder, result, study, places, moved)
        data.record(places.values())
        if self.overwrite:
            read = [study.path(source.file) for source in study.data if isinstance(source.file, str)]
            data.remove(keep=[*read, *(self.folder / name for name in places.values())])
            OwnFiles(self.folder, "reports").remove(keep=read)
            remove_runs(self.folder, keep=[path.parent for path in read])
            OwnFiles(self.folder, "sweep").remove(keep=read)
        if self.replaces:
            generator.remove(keep=[study.path(text) for text in _texts(unstructure(study.scenario_generator))])
            generator.add(made)


def _texts(settings: Any) -> list[str]:
    """Any of a plugin's settings may name a file that it reads."""
    return [value for value in settings.values() if isinstance(value, str)] if isinstance(settings, dict) else []


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK).acquire(blocking=False)
    except Timeout:
        raise _refusal(folder, "is in use by another run. Wait for it to end.") from None
    except OSError as error:
        raise _refusal(folder, f"cannot be used for results ({error.strerror}).") from None
    with lock:
        yield


@contextmanager
def claimed(folder: Path, mine: dict[str, Any], overwrite: bool) -> Iterator[Claim]:
    """Hold a folder for one run. It must be free, or hold this same study, or a result that may be overwritten."""
    with _locked(folder):
        changes, has_work = _earlier_run(folder, mine)
        if changes and not overwrite:
            reason = f"holds the results of another study: {listing(changes, 8)}. To replace them, add --overwrite."
            raise _refusal(folder, reason)
        claim = Claim(folder, folder / _NEXT if changes else folder, overwrite)
        if claim.replaces:
            abandoned, has_work = _earlier_run(claim.work, mine)
            if abandoned:  # a third study was to replace it
                shutil.rmtree(claim.work)
                has_work = False
            claim.work.mkdir(exist_ok=True)
        publish(claim.work, {INPUTS: partial(Path.write_text, data=json.dumps(mine), encoding="utf-8")})
        try:
            yield claim
        except HubplanError as error:
            # Where nothing is worth keeping, leave the folder as it was, or free for the mended study.
            is_final = isinstance(error, StudyError | InfeasibleError)
            if not has_work and (is_final or not _has_plans(claim.work / JOURNAL)):
                for name in (JOURNAL, INPUTS):
                    (claim.work / name).unlink(missing_ok=True)
                with suppress(OSError):
                    (folder / _NEXT).rmdir()
            raise
        if claim.replaces:
            shutil.rmtree(claim.work, ignore_errors=True)


def _earlier_run(folder: Path, mine: dict[str, Any]) -> tuple[list[str], bool]:
    """How the study of the work in a folder differs from this one, and whether there is any work.

    Files of our names without a fingerprint are the user's.
    """
    found = [name for name in (*RESULT_FILES, JOURNAL, INPUTS) if (folder / name).exists()]
    theirs = None
    with suppress(OSError, ValueError):
        theirs = json.loads((folder / INPUTS).read_text("utf-8"))
    if found and not (isinstance(theirs, dict) and "study" in theirs):
        raise _refusal(folder, f"holds {listing(found)} of something else, which would be overwritten.")
    has_solves = JOURNAL in found and (folder / JOURNAL).stat().st_size > _EMPTY_JOURNAL_BYTES
    if not has_solves and not set(found) & set(RESULT_FILES):
        return [], False
    return list(_changes(theirs, mine, mine | {"study": mine["stated"]})), True


def _has_plans(journal: Path) -> bool:
    with suppress(OSError), journal.open("rb") as lines:
        return any(b'"metrics":{"' in line for line in lines)
    return False
