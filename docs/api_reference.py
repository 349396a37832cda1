"""The reference for plugin authors, from the docstrings. docs/generate.py writes it."""

import inspect
import re
from functools import cached_property
from typing import Any

import attrs

import hubplan
from hubplan.model.billing import Billing
from hubplan.model.timeline import History, Timeline
from hubplan.plugins.hooks import KINDS, SPECS
from hubplan.plugins.specs import traits
from hubplan.plugins.specs.running import Ranked
from hubplan.study.declaring import description_of
from hubplan.study.register import Register
from hubplan_chance import traits as chance_traits
from hubplan_commands.scaffold import filled
from hubplan_outages.traits import RunsInOutages
from hubplan_standard import traits as standard_traits

# What a plugin of each kind works with, beyond what the kinds before it do.
USES: dict[str, dict[str, Any]] = {
    "equipment": {
        "Model": hubplan.Model,
        "Units": hubplan.Units,
        "model.time": Timeline,
        "model.time.history()": History,
        "Bills": hubplan.Bills,
        "Window": hubplan.Window,
        "model.billing": Billing,
    },
    "formulation": {name: getattr(hubplan, name) for name in ("Cut", "LazyRule", "Breach", "Shortfall", "Equations")},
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
    "command": {"NamedProgram": hubplan.NamedProgram},
}
EVERY_KIND = [
    *("Study", "Capacity", "Column", "Derived", "DataFile", "SolverSettings", "Metric"),
    *("Fault", "HubplanError", "StudyError", "InfeasibleError"),
]
# What can have no docstring of its own.
VALUES = {
    "hookimpl": "Marks a method as a hook. `tryfirst=True` or `trylast=True` gives its turn, and `specname` its hook.",
    "Series": "The type of a setting that may vary in time: a number, a column, or one of those for each stage.",
    "Staged": "The type of a setting that is a number, or one for each stage.",
    "Size": "The type of a setting that is a fixed capacity, or a `Capacity` to decide.",
    "BusName": "The type of a setting that must name a bus.",
    "CapacityName": "The type of a setting that must name a capacity, such as `battery.power`.",
    "ColumnName": "The type of a setting that must name a column of the data.",
    "ComponentName": "The type of a setting that must name a component.",
    "MetricName": "The type of a setting that must name a metric.",
    "NO_LIMIT": "A factor on a binary that stands for no limit at all. The solver never sees it.",
    "HEADROOM": "On a bound that follows from a capacity's max, so that the max itself binds and has the price.",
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
    return [f"### `{title}`", description_of(cls), *listed, *_table(members)]


def _traits() -> list[str]:
    """With `Activity`, which one of them gives."""
    found = {
        name: member
        for module in (traits, standard_traits, chance_traits)
        for name, member in vars(module).items()
        if inspect.isclass(member) and member.__module__ == module.__name__
    }
    found |= {"RunsInOutages": RunsInOutages, "Activity": hubplan.Activity}
    return [part for name, cls in found.items() for part in _class(name, cls)]


def page() -> str:
    hooks = {name: hook for spec in SPECS for name, hook in vars(spec).items() if inspect.isfunction(hook)}
    parts = [
        "# Python and plugins",
        "All names are imported from `hubplan`. Each example is what `hubplan new-plugin` writes for its kind.",
        "## Hooks",
        *_table(hooks),
        "## Traits",
        "A class has a [trait](../traits.md) if it has the members. It need not import it, and `hubplan` exports only "
        "`Capable`, `Escalating`, `Renewable` and `Activity`.",
        *_traits(),
        "## For every kind",
        "\n".join(["| Name | What it is |", "|---|---|", *(f"| `{name}` | {text} |" for name, text in VALUES.items())]),
        *(part for name in EVERY_KIND for part in _class(name, getattr(hubplan, name))),
    ]
    for kind in KINDS:
        example = re.sub(r"\n+$", "", filled(kind, "my", kind))
        parts += [f"## {kind.replace('_', ' ').capitalize()}", f"```python\n{example}\n```"]
        parts += [part for title, cls in USES[kind].items() for part in _class(title, cls)]
    parts += ["## Functions", *_table({name: getattr(hubplan, name) for name in FUNCTIONS})]
    return "\n\n".join(parts) + "\n"
