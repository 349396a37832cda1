"""The files of a result, and how each is written."""

import json
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from ruamel.yaml import YAML

from hubplan.results.result import BASELINE_DISPATCH, DISPATCH, FULL_DISPATCH, RESULT, Result
from hubplan.results.writing import Writers, check_replaceable, explaining, move, write_through
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

INPUTS, JOURNAL, SOLUTIONS, STUDY = "inputs.json", "journal.jsonl", "solutions.csv", "study.resolved.yaml"
RESULT_FILES = (RESULT, SOLUTIONS, DISPATCH, FULL_DISPATCH, BASELINE_DISPATCH, STUDY)
_MANY_COMPONENTS = 200  # the YAML library takes seconds over more


def publish(folder: Path, writers: Mapping[str, Callable[[Path], object]]) -> None:
    """Write all the files aside, then move them into place, in order. If one cannot be replaced, none is."""
    drafts = {folder / name: (folder / name).with_name(f".{Path(name).name}.part") for name in writers}
    try:
        with explaining(folder):
            for draft, write in zip(drafts.values(), writers.values(), strict=True):
                draft.unlink(missing_ok=True)  # a link of that name would be written through
                write_through(draft, write)
            for target in filter(Path.exists, drafts):
                check_replaceable(target)
            for target, draft in drafts.items():
                move(draft, target)
    finally:
        for draft in filter(Path.exists, drafts.values()):
            draft.unlink()


def write_table(frame: pd.DataFrame, file: str | os.PathLike[str]) -> None:
    """Write a table as results are written: whole or not at all, and with no name that a spreadsheet would run."""
    path = Path(file)
    publish(path.parent, {path.name: partial(write_csv, frame)})


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    def text(cell: Any) -> Any:
        """A name's own leading apostrophe is doubled, so that a reader may always drop the first."""
        return f"'{cell}" if isinstance(cell, str) and re.match(r"'|\s*[=+\-@]", cell) else cell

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
        as_named = os.path.relpath(file, folder)
        holds = (folder / as_named).resolve() == file.resolve()  # it may not, where the folder is behind a link
        return Path(as_named if holds else os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return str(file.resolve())


def _relocated(study: Study, folder: Path, file: str) -> str:
    return file if Path(file).is_absolute() else _from_folder(study.path(file), folder)


def result_files(folder: Path, result: Result, study: Study, places: Mapping[str, str]) -> Writers:
    """A writer for each file of a result in this folder. `places` has the file for each `study.dataN.csv`."""
    keys = unstructure(study, relocate=partial(_relocated, study, folder))
    writers: dict[str, Callable[[Path], object]] = {SOLUTIONS: partial(write_csv, result.table().reset_index())}
    for at, source in enumerate(keys["data"]):
        if isinstance(frame := source["file"], pd.DataFrame):
            source["file"] = places[f"study.data{at}.csv"]
            source["timezone"] = source["timezone"] or getattr(getattr(frame.index, "tz", None), "key", None)
            writers[source["file"]] = partial(frame.to_csv, index=not isinstance(frame.index, pd.RangeIndex))
        else:
            source["file"] = _from_folder(study.path(frame), folder)
    writers |= {STUDY: partial(_write_yaml, keys), DISPATCH: partial(_write_series, result.dispatch)}
    optional = {FULL_DISPATCH: result.full_dispatch, BASELINE_DISPATCH: result.baseline_dispatch}
    writers |= {name: partial(_write_series, series) for name, series in optional.items() if series is not None}
    writers[RESULT] = lambda path: path.write_text(result.to_json(), "utf-8")
    return writers


def _write_yaml(keys: dict[str, Any], path: Path) -> None:
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output, yaml.width = False, 120  # type: ignore[assignment]
    with path.open("w", encoding="utf-8") as file:
        if len(keys["components"]) <= _MANY_COMPONENTS:
            yaml.dump(keys, file)
            return
        yaml.dump({key: value for key, value in keys.items() if key != "components"}, file)
        file.write("components:\n")
        file.writelines(
            f"  {_one_line(name)}: {_one_line(component)}\n" for name, component in keys["components"].items()
        )


def _one_line(value: Any) -> str:
    """JSON is YAML too, but for how it spells infinity."""
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(r'("(?:[^"\\]|\\.)*")|Infinity', lambda found: found[1] or ".inf", text)
