"""The reference for plugin authors, from the docstrings. docs/generate.py writes it."""

import inspect
import re
from functools import cached_property
from typing import Any

import attrs

import hubplan
from hubplan.model.timeline import History, Timeline
from hubplan.plugins.hooks import KINDS, SPECS
from hubplan.plugins.specs.running import Ranked
from hubplan.study.register import Register
from hubplan_commands.scaffold import filled

# What a plugin of each kind works with, beyond what the kinds before it do.
USES: dict[str, dict[str, Any]] = {
    "equipment": {
        "Model": hubplan.Model,
        "Units": hubplan.Units,
        "model.time": Timeline,
        "model.time.history()": History,
        "Bills": hubplan.Bills,
    },
    "formulation": {},
    "reducer": {name: getattr(hubplan, name) for name in ("Scenarios", "Candidates", "Periods", "Period", "Calendar")},
    "scenario_generator": {},
    "optimizer": {
        name: getattr(hubplan, name)
        for name in ("Problem", "Space", "Goal", "Plan", "Lots", "Rule", "Answer", "Operation")
    }
    | {"space.register": Register},
    "reporter": {name: getattr(hubplan, name) for name in ("Result", "Solution", "Section", "Account")},
    "reader": {name: getattr(hubplan, name) for name in ("Reading", "Table")},
    "solver": {name: getattr(hubplan, name) for name in ("LinearProgram", "Engine", "Task", "Bounds", "Run", "Session")}
    | {"A ranked method": Ranked},
    "command": {},
}
FUNCTIONS = [name for name in sorted(hubplan.__all__) if inspect.isfunction(getattr(hubplan, name))]


def _row(name: str, member: Any) -> str:
    function = member.func if isinstance(member, cached_property) else getattr(member, "fget", None)
    if function is None:
        function = getattr(member, "__func__", member)
        parameters = [own for own in inspect.signature(function).parameters.values() if own.name not in ("self", "cls")]
        name += str(inspect.Signature([own.replace(annotation=own.empty) for own in parameters]))
    return f"| `{name}` | {' '.join((function.__doc__ or '').split())} |"


def _table(members: dict[str, Any]) -> list[str]:
    rows = [_row(name, member) for name, member in members.items() if not name.startswith("_")]
    return ["\n".join(["| Member | What it is |", "|---|---|", *rows])] if rows else []


def _class(title: str, cls: Any) -> list[str]:
    fields = [field.alias for field in attrs.fields(cls)] if attrs.has(cls) else getattr(cls, "_fields", [])
    kinds = (property, cached_property, classmethod, staticmethod)
    members = {name: own for name, own in vars(cls).items() if inspect.isfunction(own) or isinstance(own, kinds)}
    listed = [f"Fields: {', '.join(f'`{name}`' for name in fields)}."] if fields else []
    return [f"### `{title}`", inspect.cleandoc(cls.__doc__ or ""), *listed, *_table(members)]


def page() -> str:
    hooks = {name: hook for spec in SPECS for name, hook in vars(spec).items() if inspect.isfunction(hook)}
    parts = [
        "# Python and plugins",
        "All names are imported from `hubplan`. Each example is what `hubplan new-plugin` writes for its kind.",
        "## Hooks",
        *_table(hooks),
    ]
    for kind in KINDS:
        example = re.sub(r"\n+$", "", filled(kind, "my", kind))
        parts += [f"## {kind.replace('_', ' ').capitalize()}", f"```python\n{example}\n```"]
        parts += [part for title, cls in USES[kind].items() for part in _class(title, cls)]
    parts += ["## Functions", *_table({name: getattr(hubplan, name) for name in FUNCTIONS})]
    return "\n\n".join(parts) + "\n"
