"""A comparison's folder: one comparison writes there at a time, and replaces only what a comparison wrote."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

import hubplan
from hubplan import Fault, StudyError, listing
from hubplan_compare.pipelines import Pipeline

TABLE, PLANS, CURVES, PAGE = "compare.csv", "compare-plans.csv", "compare-budgets.csv", "compare.html"
_RECORD, _LOCK = ".hubplan-compare.json", ".hubplan-compare.lock"


def _refusal(path: Path, reason: str) -> StudyError:
    return StudyError(Fault(reason, file=str(path)))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _record(out: Path) -> dict[str, dict[str, str]]:
    """The digest of each file that was written, and the fingerprint of each pipeline in them."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = json.loads((out / _RECORD).read_bytes())
        return {part: dict(stored[part]) for part in ("files", "pipelines")}
    return {"files": {}, "pipelines": {}}


def _write_record(out: Path, record: Mapping[str, Mapping[str, str]]) -> None:
    hubplan.publish(out, {_RECORD: partial(Path.write_text, data=json.dumps(record), encoding="utf-8")})


def _refuse_files_of_the_user(out: Path) -> None:
    written = _record(out)["files"]
    message = "is a file of your own, or one that you edited. Rename it, or choose another folder with --out."
    hubplan.refuse(
        Fault(message, file=str(out / name))
        for name in (TABLE, PLANS, CURVES, PAGE)
        if (out / name).exists() and _digest(out / name) != written.get(name)
    )


@contextmanager
def held(out: Path, pipelines: Sequence[Pipeline], overwrite: bool) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / _LOCK).acquire(blocking=False)
    except Timeout:
        raise _refusal(out, "is in use by another comparison. Wait for it to end.") from None
    except OSError as error:
        raise _refusal(out, f"cannot be used for results ({error.strerror}). Choose another with --out.") from None
    with lock:
        _refuse_files_of_the_user(out)
        earlier = _record(out)["pipelines"]
        changed = [
            pipeline.name
            for pipeline in pipelines
            if pipeline.study and earlier.get(pipeline.name, pipeline.fingerprint) != pipeline.fingerprint
        ]
        if changed and not overwrite:
            raise _refusal(
                out,
                f"holds a comparison with other settings, data or code for {listing(changed)}. "
                "To run those again and keep the others, add --overwrite. Or choose another folder with --out.",
            )
        yield


def write(out: Path, tables: Mapping[str, pd.DataFrame], page: str, fingerprints: Mapping[str, str]) -> None:
    """Each file is recorded as soon as it is there, so that one which cannot be written disowns no other."""
    _refuse_files_of_the_user(out)
    record = _record(out) | {"pipelines": dict(fingerprints)}
    for name in (TABLE, PLANS, CURVES, PAGE):
        if name == PAGE:
            hubplan.publish(out, {PAGE: partial(Path.write_text, data=page, encoding="utf-8")})
        elif name in tables:
            hubplan.write_table(tables[name], out / name)
        else:
            (out / name).unlink(missing_ok=True)
            continue
        record["files"][name] = _digest(out / name)
        _write_record(out, record)
