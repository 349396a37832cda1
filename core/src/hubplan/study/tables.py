"""Components that stand in a table, one a row."""

import re
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, get_args

from attrs import has

from hubplan.messages.errors import Fault, Key, StudyError
from hubplan.plugins.discovery import PluginError, load_plugin
from hubplan.plugins.hooks import call
from hubplan.study.fields import settings_of
from hubplan.study.hints import base, members
from hubplan.study.inputs import default_reader
from hubplan.study.source import Source

KEY = "component_tables"


def expand_tables(raw: dict[str, Any], source: Source) -> None:
    """Move the rows of the study's tables into its components.

    A table has the column `name`, and one column for each key, dotted where it is nested. An entry under
    `components` without a `type` changes the row of that name.
    """
    files = raw.pop(KEY, None) or []
    if not isinstance(files, list | tuple) or not all(isinstance(file, str) for file in files):
        source.faults.append(Fault("must be a list of files.", (KEY,)))
        return
    inline = {} if raw.get("components") is None else raw["components"]
    if not files or not isinstance(inline, dict):
        return
    tabled: dict[str, Any] = {}
    for at, file in enumerate(files):
        try:
            _read(source.resolve(file), raw.get("buses"), tabled, source)
        except StudyError as error:
            source.faults += [f if f.line else Fault(f"{f.file} {f.message}", (KEY, at)) for f in error.faults]
    for name, component in inline.items():
        row = tabled.get(name)
        if row is not None and (not isinstance(component, dict) or "type" in component):
            source.faults.append(Fault("is a duplicate: a table has this name too. Rename one.", ("components", name)))
        tabled[name] = _merged(row, component)
    raw["components"] = tabled


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new


def _read(file: Path, buses: Any, tabled: dict[str, Any], source: Source) -> None:
    names = [bus for bus in buses if isinstance(bus, str)] if isinstance(buses, list | tuple) else []
    arguments = {"file": file, "key_of": cache(_key_of), "buses": names, "faults": source.faults, "notes": source.notes}
    for line, name, keys in call(default_reader(), "read_components", **arguments):
        if name in tabled:
            source.faults.append(Fault(f"row {name} needs a name of its own. Rename one.", (), str(file), line))
        else:
            tabled[name] = keys
            source.places.setdefault(("components", name), (str(file), line))


def _key_of(equipment: str, title: str) -> tuple[Key, type]:
    try:
        return _key_in(load_plugin("equipment", equipment), title) if title != "type" else (("type",), str)
    except PluginError:  # which is reported with the row's type
        return (title,), str


def _key_in(hint: Any, title: str) -> tuple[Key, type]:
    """The key that a dotted title means, in any letter case, and whether it takes only a `str` or a `bool`."""
    options = [option for option in members(hint) if option is not NoneType]
    if not title:
        return (), next((only for only in (str, bool) if all(base(option) is only for option in options)), object)
    first, _, rest = title.partition(".")
    for found in (found for option in options if has(option) for found in settings_of(option)):
        if found.key.casefold() == "_".join(first.casefold().split()):
            key, takes = _key_in(found.hint, rest)
            return (found.key, *key), takes
    for inner in (get_args(option)[1] for option in options if base(option) is dict):
        # A name may hold dots itself, so it runs up to a key of its value.
        keys = [found.key for option in members(inner) if has(option) for found in settings_of(option)]
        name, *rests = re.split(rf"\.(?=(?:{'|'.join(keys)})\b)", title, maxsplit=1) if keys else [title]
        key, takes = _key_in(inner, "".join(rests))
        return (name, *key), takes
    return tuple(title.split(".")), object
