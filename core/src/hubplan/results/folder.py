"""A run's folder: who may write to it, and writing so that a crash leaves no half of a file."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from attrs import evolve
from filelock import FileLock, Timeout
from ruamel.yaml import YAML

from hubplan.messages.errors import Fault, HubplanError, InfeasibleError, StudyError, listing
from hubplan.results.result import DISPATCH, FORMAT, FULL_DISPATCH, RESULT, Result
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

INPUTS, JOURNAL, SOLUTIONS, STUDY = "inputs.json", "journal.jsonl", "solutions.csv", "study.resolved.yaml"
_MAY_CHANGE = ("study.optimizer.evaluations", "study.reporters", "stated")


def fingerprint(study: Study, data_hashes: list[str], **more: str) -> dict[str, Any]:
    """What makes two runs the same. Data counts by its content, wherever it lies."""
    keys, stated = (unstructure(evolve(study, data=()), defaults=defaults) for defaults in (True, False))
    del keys["data"], stated["data"]
    return json.loads(json.dumps({"format": FORMAT, "study": keys, "stated": stated, "data": data_hashes, **more}))


def _changes(old: Any, new: Any, stated: Any, key: str = "") -> Iterator[str]:
    """`stated` is the part of `new` that is not at its defaults. A default that `old` did not have is no change."""
    if key.startswith(_MAY_CHANGE) or old == new:
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new, stated = (dict(enumerate(own or ())) for own in (old, new, stated))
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


@contextmanager
def claimed(folder: Path, mine: dict[str, Any], overwrite: bool) -> Iterator[None]:
    """Hold a folder for one run. It must be free, or hold this same study, or a result that may be overwritten."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise _refusal(folder, "is in use by another run. Wait for it to end.") from None
    except OSError as error:
        raise _refusal(folder, f"cannot be used for results ({error.strerror}).") from None

    with lock:
        theirs, has_work = _earlier_run(folder)
        changes = list(_changes(theirs, mine, mine | {"study": mine["stated"]})) if has_work else []
        if changes and not overwrite:
            reason = f"holds the results of another study: {listing(changes, 8)}. To replace them, add --overwrite."
            raise _refusal(folder, reason)
        if overwrite:  # the result itself stays until the new one is there
            (folder / JOURNAL).unlink(missing_ok=True)
        _write_inputs(folder, mine)
        try:
            yield
        except HubplanError as error:
            # Where nothing is worth keeping, leave the folder as it was, or free for the mended study.
            if isinstance(error, StudyError | InfeasibleError) or not _has_plans(folder / JOURNAL):
                if changes:
                    _write_inputs(folder, theirs)
                for name in () if has_work else (JOURNAL, INPUTS):
                    (folder / name).unlink(missing_ok=True)
            raise


def _earlier_run(folder: Path) -> tuple[Any, bool]:
    """Its fingerprint, and whether it left any work. Files of our names without a fingerprint are the user's."""
    work = [name for name in (RESULT, SOLUTIONS, DISPATCH, FULL_DISPATCH, STUDY) if (folder / name).exists()]
    work += [JOURNAL] * ((folder / JOURNAL).exists() and (folder / JOURNAL).stat().st_size > 20)
    theirs = None
    with suppress(OSError, ValueError):
        theirs = json.loads((folder / INPUTS).read_text("utf-8"))
    if not (isinstance(theirs, dict) and "study" in theirs) and (work or (folder / INPUTS).exists()):
        raise _refusal(folder, f"holds {listing(work or [INPUTS])} of something else, which would be overwritten.")
    return theirs, bool(work)


def _write_inputs(folder: Path, identity: Any) -> None:
    publish(folder, {INPUTS: lambda path: path.write_text(json.dumps(identity), "utf-8")})


def _has_plans(journal: Path) -> bool:
    with suppress(OSError), journal.open("rb") as lines:
        return any(b'"metrics":{"' in line for line in lines)
    return False


def publish(folder: Path, writers: Mapping[str, Callable[[Path], object]]) -> None:
    """Write all the files aside, then move them into place, in order."""
    drafts = {name: folder / f".{name}.part" for name in writers}
    try:
        for name, write in writers.items():
            write(drafts[name])
            with drafts[name].open("r+b") as file:
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)
    except OSError as error:
        problem = f"{folder} cannot be written ({error}). Free some space"
        if isinstance(error, PermissionError):
            problem = f"{folder / name} is open in another program, such as Excel, or is read-only. Close it"
        raise HubplanError(f"{problem}, then run the same command to continue. No solve is lost.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def write_table(frame: pd.DataFrame, file: str | os.PathLike[str]) -> None:
    """Write a table as results are written: whole or not at all, and with no name that a spreadsheet would run."""
    path = Path(file)
    path.parent.mkdir(parents=True, exist_ok=True)
    publish(path.parent, {path.name: lambda draft: _write_csv(frame, draft)})


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    def text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    frame = frame.rename(columns=text).apply(
        lambda column: column if column.dtype.kind in "biufM" else column.map(text)
    )
    # With the mark, Excel takes the file for UTF-8.
    content = frame.to_csv(index=False, lineterminator="\n")
    path.write_text(content, "utf-8" if content.isascii() else "utf-8-sig")


def _write_series(series: xr.Dataset, path: Path) -> None:
    """Through memory, since netCDF cannot open every path on Windows."""
    path.write_bytes(series.reset_index("port").to_netcdf(engine="netcdf4"))


def _from_folder(file: Path, folder: Path) -> str:
    """A path that still holds when both are moved together."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return str(file.resolve())


def write_result(folder: Path, result: Result, study: Study) -> None:
    keys = unstructure(study)
    # The table comes first: if a spreadsheet holds it open, nothing else has been replaced.
    writers: dict[str, Callable[[Path], object]] = {SOLUTIONS: partial(_write_csv, result.table().reset_index())}
    for at, source in enumerate(keys["data"]):
        if isinstance(frame := source["file"], pd.DataFrame):
            source["file"] = f"study.data{at}.csv"
            source["timezone"] = source["timezone"] or getattr(getattr(frame.index, "tz", None), "key", None)
            writers[source["file"]] = partial(frame.to_csv, index=not isinstance(frame.index, pd.RangeIndex))
        else:
            source["file"] = _from_folder(study.path(frame), folder)
    writers |= {STUDY: partial(_write_yaml, keys), DISPATCH: partial(_write_series, result.dispatch)}
    if (full := result.full_dispatch) is not None:
        writers[FULL_DISPATCH] = partial(_write_series, full)
    writers[RESULT] = lambda path: path.write_text(result.to_json(), "utf-8")  # last: it says that all is there
    publish(folder, writers)
    if full is None:
        (folder / FULL_DISPATCH).unlink(missing_ok=True)


def _write_yaml(keys: dict[str, Any], path: Path) -> None:
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output, yaml.width = False, 120  # type: ignore[assignment]
    with path.open("w", encoding="utf-8") as file:
        yaml.dump(keys, file)
