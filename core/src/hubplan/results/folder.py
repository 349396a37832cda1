"""A run's folder: who may write to it, and writing so that a crash leaves no half of a file."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout
from ruamel.yaml import YAML

from hubplan.messages.errors import Fault, HubplanError, InfeasibleError, StudyError, listing
from hubplan.results.result import DISPATCH, FORMAT, RESULT, Result
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

INPUTS, JOURNAL, SOLUTIONS, STUDY = "inputs.json", "journal.jsonl", "solutions.csv", "study.resolved.yaml"
_MAY_CHANGE = ("study.optimizer.evaluations", "study.reporters")


def fingerprint(study: Study, data_hashes: list[str], **more: str) -> dict[str, Any]:
    """What makes two runs the same. Data counts by its content, wherever it lies."""
    keys = unstructure(study)
    del keys["data"]
    return json.loads(json.dumps({"format": FORMAT, "study": keys, "data": data_hashes, **more}))


def _changes(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if key.startswith(_MAY_CHANGE) or old == new:
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        # A setting that an earlier version did not have yet is no change; an entry that the user added is.
        later = "type" in old or key in ("study", "study.solver") or key.endswith(".capacity")
        for name in old if later else old | new:
            yield from _changes(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif key.startswith("study."):
        yield f"{key.removeprefix('study.')} was {old!s:.40}, now {new!s:.40}"
    else:
        yield f"the content of {key} changed"


@contextmanager
def claimed(folder: Path, mine: dict[str, Any]) -> Iterator[None]:
    """Hold a folder for one run. It must be free, or hold this same study."""

    def refusal(reason: str) -> StudyError:
        return StudyError(Fault(f"{reason} Choose another folder with --out.", file=str(folder)))

    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise refusal("is in use by another run. Wait for it to end.") from None
    except OSError as error:
        raise refusal(f"cannot be used for results ({error.strerror}).") from None
    with lock:
        work = [name for name in (RESULT, SOLUTIONS, DISPATCH, STUDY) if (folder / name).exists()]
        work += [JOURNAL] * ((folder / JOURNAL).exists() and (folder / JOURNAL).stat().st_size > 20)
        theirs = None
        with suppress(OSError, ValueError):
            theirs = json.loads((folder / INPUTS).read_text("utf-8"))
        if not (isinstance(theirs, dict) and "study" in theirs):
            if work or (folder / INPUTS).exists():
                raise refusal(f"holds {listing(work or [INPUTS])} of something else, which would be overwritten.")
        elif work and (changes := list(_changes(theirs, mine))):
            raise refusal(f"holds the results of another study: {listing(changes, 8)}.")
        publish(folder, {INPUTS: lambda path: path.write_text(json.dumps(mine), "utf-8")})
        try:
            yield
        except HubplanError as error:
            # Where nothing is worth keeping, leave the folder free for the mended study.
            if not work and (isinstance(error, StudyError | InfeasibleError) or not _has_plans(folder / JOURNAL)):
                for name in (JOURNAL, INPUTS):
                    (folder / name).unlink(missing_ok=True)
            raise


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
    except (OSError, RuntimeError) as error:  # netCDF raises the second when the disk is full
        raise HubplanError(
            f"{folder} cannot be written ({error}). Free some space, then run the same command to continue."
        ) from None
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
    frame.to_csv(path, index=False)


def write_result(folder: Path, result: Result, study: Study) -> None:
    keys = unstructure(study)
    writers: dict[str, Callable[[Path], object]] = {}
    for at, source in enumerate(keys["data"]):
        if isinstance(frame := source["file"], pd.DataFrame):
            source["file"] = f"study.data{at}.csv"
            source["timezone"] = source["timezone"] or getattr(getattr(frame.index, "tz", None), "key", None)
            writers[source["file"]] = lambda path, frame=frame: frame.to_csv(
                path, index=not isinstance(frame.index, pd.RangeIndex)
            )  # type: ignore[misc]
        else:
            source["file"] = str(study.path(frame).resolve())
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output, yaml.width = False, 120  # type: ignore[assignment]
    writers |= {
        STUDY: lambda path: yaml.dump(keys, path),
        SOLUTIONS: lambda path: _write_csv(result.table().reset_index(), path),
        DISPATCH: lambda path: result.dispatch.reset_index("port").to_netcdf(path, engine="netcdf4"),
        RESULT: lambda path: path.write_text(result.to_json(), "utf-8"),  # last: it says that all is there
    }
    publish(folder, writers)
