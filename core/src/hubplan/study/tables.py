"""Components that stand in a table, one a row."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from hubplan.messages.errors import Fault, StudyError
from hubplan.plugins.discovery import needed_plugin
from hubplan.plugins.hooks import call
from hubplan.study.inputs import DEFAULT_READER
from hubplan.study.source import Source, override, parse_value

KEY = "component_tables"


def expand_tables(raw: dict[str, Any], source: Source) -> None:
    """Move the rows of the study's tables into its components.

    A table has the column `name`, and one column for each key, dotted where it is nested. An entry under
    `components` without a `type` changes the row of that name.
    """
    files = raw.pop(KEY, None) or []
    if not isinstance(files, list | tuple) or not all(isinstance(file, str) for file in files):
        source.faults.append(Fault("must be a list of CSV files.", (KEY,)))
        return
    own = raw.get("components") or {}
    if not files or not isinstance(own, dict):
        return
    tabled: dict[str, Any] = {"components": {}}
    for at, file in enumerate(files):
        try:
            _read(str(source.resolve(file)), tabled, source)
        except StudyError as error:
            source.faults += [f if f.line else Fault(f"{f.file} {f.message}", (KEY, at)) for f in error.faults]
    for name, component in own.items():
        row = tabled["components"].get(name)
        if row is not None and (not isinstance(component, dict) or "type" in component):
            source.faults.append(Fault("is a duplicate: a table has this name too. Rename one.", ("components", name)))
        tabled["components"][name] = _merged(row, component)
    raw["components"] = tabled["components"]


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new


def _read(name: str, tabled: dict[str, Any], source: Source) -> None:
    reader = needed_plugin("reader", DEFAULT_READER)()
    for line, cells in call(reader, "read_cells", file=Path(name)):
        place, too_long, cells = (name, line), cells is None, dict(cells or {})
        component = cells.pop("name", "")
        if too_long or not component or component in tabled["components"]:
            message = f"row {component} needs a name of its own and no more cells than the header. Mend it."
            source.faults.append(Fault(message, (), *place))
            continue
        tabled["components"][component] = {}
        source.places.setdefault(("components", component), place)
        for key, cell in cells.items():
            value: Any = cell
            with suppress(StudyError):  # what is no YAML is a name
                value = parse_value(cell)
            try:
                override(tabled, f"components.{component}.{key}", value)
            except StudyError:
                source.faults.append(Fault(f"gives both {key} and the key around it. Empty one.", (), *place))
