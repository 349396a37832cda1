"""The public surface of what is installed. At a release: python surface.py COMMANDS > COMMIT/surface.json"""

import importlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys
from importlib.metadata import distributions

import attrs


def _entries():
    return [entry for own in distributions() for entry in own.entry_points if entry.group.startswith("hubplan.")]


def _parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[own.name, own.kind.name, own.default is not own.empty] for own in found if own.name != "self"]


def _members(cls):
    names = {name for base in cls.__mro__ if base.__module__.startswith("hubplan") for name in vars(base)}
    names |= {field.name for field in attrs.fields(cls)} if attrs.has(cls) else set()
    for base in (base for base in cls.__mro__ if base.__module__.startswith("hubplan") and not attrs.has(base)):
        names |= set(re.findall(r"self\.(\w+)", inspect.getsource(base)))
    return sorted(name for name in names if not name.startswith("_"))


def _described(title, cls):
    members = {name: getattr(cls, name, None) for name in _members(cls)}
    return {
        f"{title}.{name}": _parameters(member) if inspect.isroutine(member) else [] for name, member in members.items()
    }


def names():
    """Each exported name and public member, with its parameters."""
    packages = [own.name for own in pkgutil.iter_modules() if own.name.startswith("hubplan_")]
    packages += [entry.module.partition(".")[0] for entry in _entries()]
    found = {}
    for package in ("hubplan", "hubplan.testing", *sorted(set(packages))):
        module = importlib.import_module(package)
        own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == package]
        for name in getattr(module, "__all__", own):
            value = getattr(module, name)
            found[f"{package}.{name}"] = _parameters(value) if callable(value) else []
            found |= _described(f"{package}.{name}", value) if inspect.isclass(value) else {}
    # These classes are not exported, but plugins are handed them and the reference lists their members.
    timeline = importlib.import_module("hubplan.model.timeline")
    found |= _described("model.time", timeline.Timeline) | _described("model.time.history()", timeline.History)
    hooks = importlib.import_module("hubplan.plugins.hooks").Hooks
    return found | {
        f"hook {name}": _parameters(hook)
        for name, hook in vars(hooks).items()
        if inspect.isfunction(hook) and name[0] != "_"
    }


def flags(command):
    printed = subprocess.run(
        [sys.executable, "-m", "hubplan", command, "--help"], capture_output=True, text=True, check=True
    )
    return sorted(set(re.findall(r"--[a-z][a-z-]*", printed.stdout)))


def plugins():
    return sorted(f"{entry.group} {entry.name}" for entry in _entries())


if __name__ == "__main__":
    commands = {command: flags(command) for command in sys.argv[1:]}
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(own)}" for name, own in names().items())
    print(f'{{"plugins": {json.dumps(plugins())},\n "commands": {json.dumps(commands)},\n "names": {{\n{lines}\n}}}}')
